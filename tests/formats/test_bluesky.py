import numpy as np
import pytest

from atmrisk.formats.readers.bluesky.airspeed import true_airspeed
from tests.support.build import from_text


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
        "  90 0 360",
        "0:06:00.00>ALT KL1 FL30; ZOOM 2; MOVE KL1 1 1",
        "0:10:00.00>DEL KL1",
    )
    assert flight.x[-1] * 60.108 == pytest.approx(24, rel=1e-3)
    assert np.interp(6, flight.time, flight.y) * 59.705 == pytest.approx(661.48 / 60, rel=1e-3)
    assert np.interp([6, 7, 8, 10], flight.time, flight.altitude) == pytest.approx(
        [0, 1500, 3000, 3000]
    )
    assert flight.end == 10
    assert any(note.startswith("warning") and "MOVE" in note for note in notes)
    assert any("move no aircraft" in note and "ZOOM" in note for note in notes)


def test_a_route_ends_at_its_last_waypoint():
    flight, _ = fly(
        "0:00:00>DEFWPT TOP 0 1",
        "0:00:00>CRE A B744 0 0 0 FL100 300",
        "0:00:00>ADDWPT A TOP FL200",
        "0:00:00>ADDWPT A 1 1,,250",
        "0:00:00>A VNAV ON",
    )
    assert (flight.x[-1], flight.y[-1], flight.altitude[-1]) == pytest.approx((1, 1, 20000))
    assert np.interp(0.5, flight.x[:-1], flight.altitude[:-1]) == pytest.approx(15000, rel=1e-3)
