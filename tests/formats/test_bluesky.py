from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import atmrisk
from atmrisk.airspace.air.atmosphere import true_airspeed
from tests.support.build import from_text
from tests.support.recordings import GEOD, leg_speeds

SCRIPTS = Path(__file__).parents[1] / "data/faults/bluesky"
POSITIONS = pd.read_csv(SCRIPTS / "bluesky-positions.csv")


@pytest.mark.parametrize(
    ("speed", "altitude", "mach", "true"),
    [
        (250, 0, False, 250),
        (250, 10000, False, 288.7),
        (280, 35000, False, 473.5),
        (0.8, 40000, True, 458.9),
    ],
)
def test_true_airspeed(speed, altitude, mach, true):
    assert true_airspeed(speed, altitude, mach) == pytest.approx(true, abs=0.3)


def fly(*lines):
    read = from_text("\n".join(lines), "a.scn")
    return read.flights[0], read.notes


def test_timed_commands_in_any_order_and_spelling():
    flight, notes = fly(
        "0:04:00.00>kl1 hdg 0; spd KL1, M.5 # and a comment",
        "0:00:00.00>cre KL1,B744, N0'00'00 E0 \\",
        "  90 FL50 280",
        "0:06:00.00>ALT KL1 FL80; ZOOM 2",
        "0:10:00.00>DEL KL1",
    )
    assert np.interp(4, flight.time, flight.x) * 60.04 == pytest.approx(4 * 300.6 / 60, rel=2e-3)
    assert leg_speeds(flight)[-1] == pytest.approx(0.5 * 643, rel=0.01)
    assert np.interp([6, 7, 8, 10], flight.time, flight.altitude) == pytest.approx(
        [5000, 6500, 8000, 8000], abs=30
    )
    assert flight.end == 10
    assert any("move no aircraft" in note and "ZOOM" in note for note in notes)


@pytest.mark.parametrize("command", ["MOVE A 1 1", "WIND 0 0 90 50", "A RTA X 0:10:00", "MCRE 5"])
def test_a_command_that_is_not_reproduced_is_refused_by_name(command):
    word = max(command.split()[:2], key=len)
    with pytest.raises(atmrisk.InputError, match=f"line 2: .*{word}.*--fly-with bluesky"):
        fly("0:00:00>CRE A B744 0 0 0 FL100 300", f"0:01:00>{command}")


def misses(scenario, truth):
    """In nmi and ft, from rows of an id, a minute and a place."""
    flights = {flight.id: flight for flight in scenario.flights}
    for row in truth.itertuples():
        flight = flights[row.id]
        assert flight.time[0] <= row.minute <= flight.end
        x, y, z = (
            np.interp(row.minute, flight.time, c) for c in (flight.x, flight.y, flight.altitude)
        )
        yield GEOD.inv(x, y, row.lon, row.lat)[2] / 1852, abs(z - row.altitude)


@pytest.mark.parametrize("name", POSITIONS["file"].unique())
def test_aircraft_are_where_bluesky_puts_them(name, no_navigation_data):
    found = misses(atmrisk.load(SCRIPTS / name), POSITIONS[POSITIONS["file"] == name])
    assert (np.max(list(found), axis=0) < [1, 250]).all()


@pytest.mark.parametrize(
    ("name", "ids", "said"),
    [
        ("creconfs", ["T1", "T2"], ""),
        ("pcall", ["T1"], ""),
        ("colon-hundredths", ["T1", "T2"], ""),
        ("slow-drone", ["D1", "D2"], ""),
        ("pushback", ["T2"], "warning: 1 aircraft was dropped (it never flew): T1"),
        ("groundspeed-as-cas", ["T1"], "T1 (Mach 1.37)"),
    ],
)
def test_other_forms(name, ids, said):
    scenario = atmrisk.load(SCRIPTS / f"more/bluesky-{name}.scn")
    assert [flight.id for flight in scenario.flights] == ids
    assert said in "\n".join(scenario.notes)


def test_a_runway_needs_navigation_data(no_navigation_data):
    with pytest.raises(atmrisk.InputError, match=r"line 1: .*runway.*navdata"):
        atmrisk.load(SCRIPTS / "more/bluesky-runway-start.scn")


def random_script(seed, count):
    """Vectors and routes, within the limits of each type."""
    rng, lines = np.random.default_rng(seed), []
    for name in (f"X{number}" for number in range(count)):
        kind, level = rng.choice(["B744", "A320", "B738", "A333"]), rng.integers(8, 28) * 10
        lat, lon, heading = rng.uniform([45, 0, 0], [55, 10, 360])
        lines.append((0, f"CRE {name} {kind} {lat} {lon} {heading} FL{level} 260"))
        if rng.random() < 0.5:
            for _ in range(3):
                heading += rng.uniform(-60, 60)
                lon, lat, _ = GEOD.fwd(lon, lat, heading, rng.uniform(25, 60) * 1852)
                level = np.clip(level + rng.integers(-6, 6) * 10, 60, 280)
                constraints = rng.choice(["", f"FL{level}", f"FL{level},{rng.integers(230, 280)}"])
                lines.append((0, f"ADDWPT {name} {lat},{lon},{constraints}".rstrip(",")))
            lines.append((0, f"VNAV {name} ON"))
        else:
            values = {"HDG": (0, 360), "ALT": (6000, 28_000), "SPD": (220, 290)}
            for word, limits in values.items():
                lines.append((rng.integers(1, 12), f"{word} {name} {rng.integers(*limits)}"))
    return "\n".join(
        f"00:{minute:02}:00.00>{line}" for minute, line in sorted(lines, key=lambda each: each[0])
    )


@pytest.mark.long
def test_the_built_in_reader_agrees_with_bluesky_on_random_scripts():
    script = random_script(0, 60)
    truth = pd.DataFrame(
        [
            each.id,
            minute,
            *(np.interp(minute, each.time, c) for c in (each.y, each.x, each.altitude)),
        ]
        for each in from_text(script, "a.scn", fly_with="bluesky").flights
        for minute in range(1, 25)
    ).set_axis(["id", "minute", "lat", "lon", "altitude"], axis=1)
    assert truth["id"].nunique() == 60
    assert (np.max(list(misses(from_text(script, "a.scn"), truth)), axis=0) < [2, 500]).all()


@pytest.mark.long
def test_bluesky_flies_what_the_built_in_reader_refuses():
    lines = ["0:00:00>CRE A B744 0 0 90 0 0", "0:00:00>MOVE A 0 0 FL100 90 250"]
    calm, windy = (
        from_text("\n".join(lines + more), "a.scn", fly_with="bluesky").flights[0]
        for more in ([], ["0:00:00>WIND 0 0 270 50"])
    )
    assert leg_speeds(windy)[-1] - leg_speeds(calm)[-1] == pytest.approx(50, abs=1)
