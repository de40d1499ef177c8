"""Files that stand for public reports of faults in other tools, each with its right reading."""

import json
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from scipy import stats

import atmrisk
from atmrisk.formats.encounters.loading import load_model
from atmrisk.formats.tables.deviations import read_measured
from tests.formats.test_faulty_files import FAULTS, closest
from tests.support.build import assess
from tests.support.reading import FOOT, minutes, notes_of, warnings_of
from tests.support.recordings import leg_speeds

FILES = FAULTS / "files"


def load(*names, **options):
    return atmrisk.load(*(FILES / name for name in names), **options)


def utc(scenario, time):
    return scenario.epoch + timedelta(minutes=time)


@pytest.mark.parametrize(
    ("name", "duration", "top"),
    [
        ("03-pressure-stuck.igc", 4.9, 6562),
        ("15-before-lock.csv", 2.9, 5912),
        ("16-dji-parser.csv", 2.9, 5913),
        ("16-dji-parser-renamed.csv", 2.9, 5913),
        ("17-time-of-day.csv", 145 / 60, 35_000),
        ("23-negative-altitude.igc", 3.3, 1273),
        ("27-litchi-mission.csv", 3.75, 80 / FOOT),
        ("28-garmin-log.csv", 58 / 60, 6315),
        ("35-route.csv", 17.2, 100 / FOOT),
    ],
)
def test_one_flight(name, duration, top):
    (flight,) = load(name).flights
    assert minutes(flight) == pytest.approx(duration, abs=0.15, rel=0.003)
    assert flight.altitude.max() == pytest.approx(top, abs=3)


def minutes_at(knots, flight):
    """The time that its path would take at one speed, without a slower climb and descent."""
    return leg_speeds(flight) @ np.diff(flight.time) / knots


@pytest.mark.parametrize(
    ("name", "knots", "duration", "top"),
    [
        ("07-dle.txt", 450, 177.4, 35_000),
        ("09-plan-sent-twice.txt", 420, 70.4, 28_000),
        ("10-dest-hill-farm.txt", 100, 25.7, 2500),
        ("20-field-19.txt", 420, 70.4, 28_000),
        ("21-oceanic-shorthand.txt", 470, 231, 36_000),
    ],
)
def test_one_filed_plan(name, knots, duration, top):
    (flight,) = load(name).flights
    assert minutes_at(knots, flight) == pytest.approx(duration, abs=0.15, rel=0.003)
    assert duration < minutes(flight) < duration + 12
    assert flight.altitude.max() == pytest.approx(top, abs=3)


@pytest.mark.parametrize(
    ("name", "start"),
    [
        ("16-dji-parser.csv", datetime(2025, 6, 14, 10, 0, 13, tzinfo=UTC)),
        ("20-field-19.txt", datetime(2026, 3, 14, 9, tzinfo=UTC)),
        ("28-garmin-log.csv", datetime(2025, 6, 14, 21, tzinfo=UTC)),
    ],
)
def test_when_it_starts(name, start):
    scenario = load(name)
    assert abs(utc(scenario, scenario.flights[0].time[0]) - start) <= timedelta(seconds=3)


@pytest.mark.parametrize(
    ("name", "lat", "lon"),
    [("10-dest-hill-farm.txt", 52.667, -0.5), ("15-before-lock.csv", 46.5, 9.8)],
)
def test_where_it_ends(name, lat, lon):
    (flight,) = load(name).flights
    assert (flight.y[-1], flight.x[-1]) == pytest.approx((lat, lon), abs=1e-3)


def test_an_exempt_zone_ends_at_its_ceiling():
    scenario = load("01-exempt-ctr.toml")
    assert scenario.exempt[0].ceiling == 3500
    assert assess(scenario).probability == 1


@pytest.mark.parametrize("name", ["02-litchi-log.csv", "24-height-only.csv"])
def test_heights_above_the_take_off(name):
    assert "above the take-off" in warnings_of(load(name))
    assert load(name).flights[0].altitude.max() == pytest.approx(295, abs=1)
    assert load(name, ground_elevation=5600).flights[0].altitude.max() == pytest.approx(5895, abs=1)


def test_a_stuck_pressure_altitude_gives_way_to_that_of_satellites():
    scenario = load("03-pressure-stuck.igc")
    assert scenario.flights[0].altitude.min() == pytest.approx(5787, abs=1)
    assert "stuck" in warnings_of(scenario)


@pytest.mark.parametrize("name", ["NKN", "D-0QQA"])
def test_two_pilots_with_one_name_for_their_gliders(name, tmp_path):
    paths = [tmp_path / f"04-pilot-{each}.igc" for each in "ab"]
    for path in paths:
        path.write_text((FILES / path.name).read_text().replace("NKN", name))
    scenario = atmrisk.load(*paths)
    assert len(scenario.flights) == 2
    assert closest(scenario)[1:] == [pytest.approx(0.048, abs=0.001), pytest.approx(33, abs=1)]
    assert len(atmrisk.load(paths[0], paths[0]).flights) == 1


def test_rates_of_climb_in_feet_a_second():
    model = load_model(FILES / "05-helicopter-fps.txt")
    assert model.initial["doth"].edges == pytest.approx([-1500, -500, 500, 1500], abs=0.01)
    assert "ft/s" in model.remarks[0].line


@pytest.mark.long
@pytest.mark.parametrize("name", ["05-helicopter-fps.txt", "26-sonde.txt"])
def test_models_with_other_ranges_are_flown(name, cli):
    own = ["--own", "example"] if "sonde" in name else []
    options = "--mitigation avoid --zone nmac --precision 0.3 --seed 1 --no-report --json".split()
    ran = cli("ratio", FILES / name, *own, *options)
    assert ran.code == 0
    assert "climbing or descending" in ran.out
    assert ("read in ft/s" in ran.out) == ("fps" in name)


def test_a_cruise_climb_is_steady_from_its_point_to_the_descent():
    (flight,) = load("06-cruise-climb.txt").flights
    begin = np.hypot(flight.x - 7, flight.y - 48).argmin()
    top = flight.altitude.argmax()
    assert flight.altitude[[begin, top]] == pytest.approx([31_000, 37_000])
    rates = (np.diff(flight.altitude) / np.diff(flight.time))[begin:top]
    # At one Mach number it slows down a little as the air gets colder.
    assert rates == pytest.approx(rates[0], rel=0.03) and 30 < rates[0] < 100


def test_a_plan_with_en_dashes():
    scenario = load("08-en-dashes.txt")
    assert len(scenario.flights) == 2
    assert closest(scenario)[1:] == [pytest.approx(0, abs=0.1), 0]


def test_an_unnamed_aerodrome_is_not_at_sea_level_without_a_word():
    scenario = load("11-zzzz-plateau.txt")
    assert 5500 < scenario.flights[0].altitude.min() < 7000
    assert "--ground-elevation" in warnings_of(scenario)
    stated = load("11-zzzz-plateau.txt", ground_elevation=6100)
    assert stated.flights[0].altitude[[0, -1]].tolist() == [6100, 6100]


def test_a_short_hop_keeps_the_rates_of_its_type():
    scenario = load("12-short-hop.txt")
    (flight,) = scenario.flights
    rates = np.diff(flight.altitude) / np.diff(flight.time)
    assert (rates.min(), rates.max()) == pytest.approx((-2200, 2500))
    assert "too short to reach 23,000 ft" in warnings_of(scenario)


def test_a_track_on_the_ground_is_no_flight():
    with pytest.raises(atmrisk.InputError, match="no altitudes"):
        load("13-clamped.kml")


def test_a_glider_that_lands_and_is_launched_again():
    flights = load("14-relight.igc").flights
    assert len(flights) == 2
    assert sum(map(minutes, flights)) == pytest.approx(6, abs=0.6)


def test_seconds_from_midnight():
    (flight,) = load("17-time-of-day.csv").flights
    assert flight.time[0] == pytest.approx(60, abs=0.01)
    assert leg_speeds(flight) == pytest.approx(450, abs=1)


@pytest.mark.parametrize(("name", "chances"), [("18-gnd.toml", [1]), ("19-circle.toml", [0, 1])])
def test_areas_are_entered(name, chances):
    assert assess(load(name)).area_probability.values.tolist() == chances


def test_an_unknown_airway_between_known_points():
    scenario = load("22-new-airway.txt", fixes=FILES / "22-fixes.csv")
    assert minutes_at(420, scenario.flights[0]) == pytest.approx(70.4, abs=0.1)
    assert "airway Z987" in warnings_of(scenario)


def test_dashes_between_hovers_cast_no_doubt_on_the_speeds():
    assert not warnings_of(load("25-short-dashes.csv"))


def test_a_mission_flies_above_its_home():
    (flight,) = load("27-mission.plan").flights
    is_level = flight.altitude == flight.altitude.max()
    assert flight.altitude.max() == pytest.approx(680 / FOOT)
    assert 60 * np.ptp(flight.time[is_level]) == pytest.approx(225, abs=0.5)


@pytest.mark.parametrize(
    "names",
    [["29-opensky-track-a.json", "29-opensky-track-b.json"], ["30-snapshot-geometric.json"]],
)
def test_two_aircraft_that_meet(names):
    scenario = load(*names, uncertainty="recorded")
    assert len(scenario.flights) == 2
    result = assess(scenario, "nmac", precision=0.01)
    # Two Laplace errors of scale b differ by under h with the chance 1 - (1 + h / 2b) exp(-h / b).
    vertical = 1 - (1 + 50 / 48.59) * np.exp(-100 / 48.59)
    horizontal = 1 - 2 * stats.norm.sf(0.08229 / (0.02043 * np.sqrt(2)))
    assert result.probability.item() == pytest.approx(vertical * horizontal, rel=0.035)
    assert ("only geometric" in warnings_of(scenario)) == (len(names) == 1)


def test_a_lost_fix_is_no_stop():
    (flight,) = load("31-lost-fix.igc").flights
    assert len(flight.time) == 2


def test_deviations_in_height(tmp_path):
    assert "vertical" in read_measured([FILES / "32-deviations.csv"]).columns
    (tmp_path / "levels.csv").write_text("id,lateral (nmi),height (ft)\nA,0.1,35000\nB,-0.2,36000")
    measured = read_measured([tmp_path / "levels.csv"])
    assert list(measured.columns) == ["cross_track"]
    assert measured.remarks[0].line == "warning: these columns were left out: height (ft)"


def test_a_fix_without_a_place_is_not_replaced_by_a_namesake():
    with pytest.raises(atmrisk.InputError, match=r"33-fixes.csv: line 2: 'ALPHA'"):
        load("33-plan.txt", fixes=FILES / "33-fixes.csv")


def test_the_order_of_dates_holds_for_reports(cli):
    command = "assess", FILES / "34-plans.toml", "--observed", FILES / "34-reports.csv"
    assert "--date-order" in cli(*command).err
    ran = cli(*command, *"--date-order dmy --precision 0.3 --no-report --json".split())
    assert ran.code == 0
    assert json.loads(ran.out)["start"] == pytest.approx(1)


@pytest.mark.parametrize("name", ["35-route.geojson", "35-route.kml"])
def test_a_line_is_the_route_of_a_table_once_it_has_a_speed(name):
    with pytest.raises(atmrisk.InputError, match="--speed"):
        load(name)
    scenario = load(name, speed="20 m/s")
    (typed,) = load("35-route.csv").flights
    for key in ("time", "x", "y", "altitude"):
        assert getattr(scenario.flights[0], key) == pytest.approx(getattr(typed, key))
    assert "above the ground" in notes_of(scenario)
