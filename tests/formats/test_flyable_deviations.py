"""Cleaning may hide noise, and never a deviation that an aircraft could have flown."""

import numpy as np
import pytest

import atmrisk
from atmrisk.analysis.fitting.deviations import reports_of
from tests.support.build import assess, fault_path, scenario
from tests.support.recordings import reports, table

LAPSES = [1, 2, 5, 10, 20, 30, 60, 120]
WIDTHS = [1, 2, 3, 12]
G = 32.174
FEET = 1852 / 0.3048
NMI_IN_A_DEGREE = 59.705
"""Northwards, at the equator."""
LEVEL = 20_000


def eastbound(lapse, knots=480, **columns):
    """Forty minutes along the equator, and the seconds from the middle one."""
    rows = reports("4b0001", 0, 0, 90, minutes=40, step=lapse, altitude=float(LEVEL), **columns)
    rows["longitude"] *= knots / 480
    rows["groundspeed"] = float(knots)
    return rows, lapse * (rows.index.to_numpy() - len(rows) // 2)


def excursion(seconds, width, lapse, acceleration, rate, most):
    """The largest raised cosine within these limits that shows in `width` reports."""
    lasts = (width + 1) * lapse
    phase = ((seconds + lapse) / lasts).clip(0, 1)
    size = min(acceleration * lasts**2 / (2 * np.pi**2), rate * lasts / np.pi, most)
    return size * np.sin(np.pi * phase) ** 2


def cleaned(rows):
    """The longitude, latitude and altitude of the one flight, at the time of each report."""
    (flight,) = atmrisk.load(rows).flights
    minutes = (rows["timestamp"] - rows["timestamp"].min()).dt.total_seconds() / 60
    return [np.interp(minutes, flight.time, each) for each in (flight.x, flight.y, flight.altitude)]


def in_steps(altitude, step=25):
    return step * np.round(altitude / step)


def flicker(rng, count):
    return rng.choice([-25, 0, 0, 0, 25], count)


@pytest.mark.parametrize("width", WIDTHS)
@pytest.mark.parametrize("lapse", LAPSES)
@pytest.mark.parametrize(("flickers", "tolerance"), [(False, 45), (True, 75)])
def test_a_level_bust_is_kept(lapse, width, flickers, tolerance):
    """Up to 0.35 g and 6,000 ft/min. Half a step of rounding adds to the 30 ft of thinning."""
    rng = np.random.default_rng([lapse, width])
    for most in (300, 1000, 4000):
        rows, seconds = eastbound(lapse)
        true = LEVEL + rng.choice([-1, 1]) * excursion(seconds, width, lapse, 0.35 * G, 100, most)
        rows["altitude"] = in_steps(true) + flickers * flicker(rng, len(rows))
        assert abs(cleaned(rows)[2] - true).max() <= tolerance, most


@pytest.mark.parametrize("width", WIDTHS)
@pytest.mark.parametrize("lapse", LAPSES)
@pytest.mark.parametrize(("noise", "tolerance"), [(0, 0.03), (0.02, 0.1)])
def test_a_lateral_excursion_is_kept(lapse, width, noise, tolerance):
    """Up to 45 degrees of bank and 30 degrees off the track, with and without reported speeds."""
    rng = np.random.default_rng([lapse, width])
    for knots, most in ((480, 0.5), (480, 8), (100, 2)):
        rows, seconds = eastbound(lapse, knots)
        fine = np.arange(seconds[0], seconds[-1] + 0.05, 0.1)
        north = excursion(fine, width, lapse, G / FEET, 0.5 * knots / 3600, most)
        east = np.append(0, np.cumsum(np.sqrt((0.1 * knots / 3600) ** 2 - np.diff(north) ** 2)))
        true = np.array([np.interp(seconds, fine, each) for each in (east, north)])
        scales = np.array([[60.108], [NMI_IN_A_DEGREE]])
        rows["longitude"], rows["latitude"] = rng.normal(true, noise) / scales
        if rng.random() < 0.5:
            rows = rows.drop(columns="groundspeed")
        misses = np.hypot(*(cleaned(rows)[:2] * scales - true))
        assert misses[abs(seconds) <= (width + 1) * lapse].max() <= tolerance, (knots, most)


@pytest.mark.parametrize("lapse", LAPSES)
@pytest.mark.parametrize("offset", [30, -50, 75, -100])
def test_a_steady_offset_is_kept(lapse, offset):
    rows, seconds = eastbound(lapse)
    for is_off in (np.isfinite(seconds), seconds > 0, abs(seconds) < 150):
        true = LEVEL + offset * is_off
        assert cleaned(rows.assign(altitude=true))[2] == pytest.approx(true, abs=10)


@pytest.mark.parametrize("lapse", LAPSES)
@pytest.mark.parametrize("offset", [-50, 75, -100])
def test_a_steady_offset_is_kept_under_flicker(lapse, offset):
    rows, _ = eastbound(lapse)
    rows["altitude"] += offset + flicker(np.random.default_rng(lapse), len(rows))
    assert cleaned(rows)[2].mean() == pytest.approx(LEVEL + offset, abs=12.5)


@pytest.mark.parametrize("lapse", LAPSES)
@pytest.mark.parametrize("drift", [60, -95, 250])
def test_a_slow_drift_is_kept(lapse, drift):
    rows, seconds = eastbound(lapse)
    true = LEVEL + drift * (1 - abs(seconds) / 900).clip(min=0)
    found = cleaned(rows.assign(altitude=true))[2]
    assert found == pytest.approx(true, abs=30)


@pytest.mark.parametrize("width", WIDTHS)
@pytest.mark.parametrize("lapse", LAPSES)
def test_a_short_excursion_from_a_held_level_is_kept(lapse, width):
    rows, seconds = eastbound(lapse)
    for most in (40, -50, 75, -95):
        true = LEVEL + np.sign(most) * excursion(seconds, width, lapse, 0.35 * G, 100, abs(most))
        found = cleaned(rows.assign(altitude=true))[2]
        assert found == pytest.approx(true, abs=25.5)
        if abs(true - LEVEL).max() > 25.5:
            assert abs(found - LEVEL).max() == pytest.approx(abs(true - LEVEL).max(), abs=10)


@pytest.mark.parametrize("lapse", [5, 10, 20, 30, 45, 55, 60, 75])
@pytest.mark.parametrize("knots", [90, 250])
def test_orbits_are_kept(lapse, knots):
    """Five turns at 3 degrees a second, which look like jumps to and fro if reports are rare."""
    rows, seconds = eastbound(lapse, knots)
    turned = np.radians(3 * seconds.clip(0, 600))
    radius = knots / 3600 / np.radians(3)
    east = knots / 3600 * (seconds - seconds.clip(0, 600)) + radius * np.sin(turned)
    true = np.array([east, radius * (1 - np.cos(turned))])
    rows["longitude"], rows["latitude"] = true / 60
    assert np.hypot(*(60 * np.array(cleaned(rows)[:2]) - true)).max() < 0.1 * radius


@pytest.mark.parametrize("lapse", LAPSES)
def test_the_one_dash_of_a_loitering_helicopter_is_kept(lapse):
    """It goes a mile and a half aside at up to 70 kt, and comes back. No speed is reported."""
    rows, seconds = eastbound(lapse, 10)
    true = 1.5 * np.cos(np.pi * (seconds / 240).clip(-0.5, 0.5)) ** 2
    rows["latitude"] = true / NMI_IN_A_DEGREE
    rows["altitude"] = 3000 + seconds / 2
    found = cleaned(rows.drop(columns="groundspeed"))[1] * NMI_IN_A_DEGREE
    assert found == pytest.approx(true, abs=0.03)


@pytest.mark.parametrize("lapse", [10, 60])
def test_a_bust_that_only_the_second_record_shows_is_kept(lapse):
    """The first record has no report for three minutes, or few reports all along."""
    rows, seconds = eastbound(10)
    true = LEVEL + excursion(seconds, 4, 10, 0.35 * G, 100, 1000)
    rows["altitude"] = true
    first = rows[((seconds + 10) % lapse == 0) & ((abs(seconds) > 90) | (lapse == 60))]
    second = rows[abs(seconds) < 170].assign(icao24="~4b0001", callsign="")
    second["latitude"] += 0.05 / 60
    (flight,) = atmrisk.load(table(first, second)).flights
    assert flight.altitude.max() == pytest.approx(true.max(), abs=30)
    assert abs(flight.y).max() < 0.02 / 60


@pytest.mark.parametrize("width", [1, 2, 3])
@pytest.mark.parametrize(
    ("lapse", "feet", "nmi"), [(1, 300, 1), (2, 500, 1), (5, 1000, 1), (10, 3000, 2), (30, 9000, 9)]
)
def test_a_glitch_is_still_removed(lapse, width, feet, nmi):
    rows, _ = eastbound(lapse)
    rows.loc[10 : 9 + width, "altitude"] += feet
    rows.loc[30 : 29 + width, "latitude"] += nmi / 60
    _, latitude, altitude = cleaned(rows)
    assert (altitude == LEVEL).all()
    assert abs(latitude).max() < 0.02 / 60


@pytest.mark.parametrize("lapse", LAPSES)
@pytest.mark.parametrize("steps", [[-25, 0, 25], [0, 25], [-50, -25, 0, 25, 50], [0, 0, 0, 0, 100]])
def test_flicker_is_no_loss_of_separation(lapse, steps):
    """The two fly one above the other all the time, so that any report that stays off counts.

    The steps come in shuffled rounds, since a long run of one step would be a steady offset.
    """
    rng = np.random.default_rng(lapse)
    low, _ = eastbound(lapse)
    high = low.assign(icao24="4b0002", callsign="HIGH", altitude=LEVEL + 1000)
    for rows, side in ((low, 1), (high, -1)):
        rounds = rng.permuted(np.tile(steps, (len(rows), 1)), axis=1)
        rows["altitude"] += side * rounds.ravel()[: len(rows)]
    one, other = atmrisk.load(table(low, high)).flights
    assert {*one.altitude, *other.altitude} == {LEVEL, LEVEL + 1000}


def test_flicker_about_a_shared_offset_is_no_loss_of_separation():
    """Both fly on one QNH, which puts their altitudes 75 ft off the pressure levels."""
    rng = np.random.default_rng(1)
    low, _ = eastbound(5)
    high = low.assign(icao24="4b0002", callsign="HIGH", altitude=LEVEL + 1000)
    for rows in (low, high):
        rows["altitude"] += 75 + flicker(rng, len(rows))
    one, other = atmrisk.load(table(low, high)).flights
    assert {*one.altitude, *other.altitude} == {LEVEL + 75, LEVEL + 1075}


def test_a_fit_gets_the_reports_of_a_bust():
    traffic = atmrisk.load(fault_path("bust60.csv"))
    assert reports_of(traffic.flight("AAA1"))[3].max() == 36_000


@pytest.mark.long
@pytest.mark.parametrize(("name", "feet", "right"), [("spike", 0, 0.79), ("hold", 850, 1.5e-6)])
def test_the_risk_of_a_recorded_deviation(name, feet, right):
    traffic = atmrisk.load(fault_path(f"{name}.toml"))
    assert abs(np.subtract(*(np.interp(10, f.time, f.altitude) for f in traffic.flights))) == feet
    found = assess(traffic, "collision", precision=0.02)
    # The right values have two digits, and are good to 3%.
    assert found["probability"].item() == pytest.approx(right, rel=3.5 * np.hypot(0.02, 0.015))


def doubts(traffic):
    return [note for note in traffic.notes if note.startswith("warning") and "closer" in note]


@pytest.mark.parametrize("change", [{"altitude": 36_000}, {"altitude": 36_000, "latitude": None}])
def test_a_skipped_report_that_would_bring_a_pair_together_gets_a_warning(change):
    low = reports("a", 0, -0.665, 90)
    high = reports("b", 0, 0.665, 270, altitude=36_000.0)
    for row, count in ((30, 1), (10, 0)):
        changed = low.copy()
        changed.loc[row, list(change)] = list(change.values())
        found = doubts(atmrisk.load(table(changed, high)))
        assert len(found) == count
        assert all("Xa and Xb at" in each and "12:05" in each for each in found)


def test_a_skipped_position_is_compared_with_planned_flights_too(tmp_path):
    rows = reports("a", 0, -0.665, 90)
    rows.loc[30, "latitude"] += 0.1
    rows.to_csv(path := tmp_path / "a.csv")
    hovering = {"id": "Own", "lat": 0.1, "lon": 0, "altitude": 35_000, "speed": 0}
    (found,) = doubts(scenario(hovering, traffic=str(path)))
    assert "Xa and Own" in found
    assert not doubts(scenario(hovering | {"lat": -0.1}, traffic=str(path)))
