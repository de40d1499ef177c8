"""ICAO's messages: what changes a plan, and how its route is flown."""

import io
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

import atmrisk
from tests.support.build import from_text
from tests.support.reading import metres_along, minutes, nearest_nmi, notes_of, warnings_of
from tests.support.recordings import GEOD, leg_speeds, reports


def plan(route="DCT 48N010E", other="", time="1200", name="ABC123", cruise="N0420F200"):
    return (
        f"(FPL-{name}-IS\n-A320/M-SDFGW/S\n-LSZH{time}\n-{cruise} {route}\n-EDDM0022\n"
        f"-DOF/240610 {other})\n"
    )


def read(*messages, **options):
    return from_text("\n".join(messages), "a.txt", **options)


def starts(scenario):
    times = (scenario.epoch + timedelta(minutes=flight.time[0]) for flight in scenario.flights)
    return [f"{time:%d %H%M}" for time in times]


@pytest.mark.parametrize(
    ("messages", "expected"),
    [
        ([plan(), "(DLA-ABC123-LSZH1245-EDDM-DOF/240610)"], ["10 1245"]),
        (["(DLA-ABC123-LSZH1245-EDDM-0)", plan()], ["10 1245"]),
        ([plan(), "(DLA-ABC123-LSZH1245-EDDM)", "(DEP-ABC123/A2173-LSZH1238-EDDM-0)"], ["10 1238"]),
        ([plan(time="2330"), "(DLA-ABC123-LSZH0015-EDDM-DOF/240610)"], ["11 0015"]),
        ([plan(time="0005"), "(DEP-ABC123-LSZH2358-EDDM-0)"], ["09 2358"]),
        ([plan(), "(CHG-ABC123-LSZH1200-EDDM-DOF/240610-13/LSZH1400-18/DOF/240611)"], ["11 1400"]),
        ([plan(), plan(time="1500"), "(CNL-ABC123-LSZH1200-EDDM-DOF/240610)"], ["10 1500"]),
        ([plan(), "(CNL-ABC123-LSZH-EDDM)", plan(time="1300")], ["10 1300"]),
        ([plan(), "(DLA-ABC123-LSZH1245-EDDM-DOF/240611)"], ["10 1200"]),
        ([plan(time="2330"), "(CHG-ABC123-LSZH2330-EDDM-0-13/LSZH0020)"], ["11 0020"]),
        ([plan(), plan(time="1500"), "(DLA-ABC123-LSZH1530-EDDM-0)"], ["10 1200", "10 1530"]),
    ],
)
def test_messages_about_a_plan(messages, expected):
    assert starts(read(*messages)) == expected


def test_a_message_may_be_in_another_file(tmp_path):
    (tmp_path / "plan.txt").write_text(plan())
    (tmp_path / "later.txt").write_text(plan() + "(DLA-ABC123-LSZH1245-EDDM-0)")
    assert starts(atmrisk.load(tmp_path / "plan.txt", tmp_path / "later.txt")) == ["10 1245"]


def test_a_change_of_route_and_destination():
    changed = read(plan(), "(CHG-ABC123-LSZH1200-EDDM-0-15/N0420F240 DCT 48N012E-16/LOWW0050)")
    (flight,) = changed.flights
    assert flight.altitude.max() == 24_000
    assert nearest_nmi(flight, 48, 12) < 1e-6 and flight.x[-1] == pytest.approx(16.57, abs=0.01)


@pytest.mark.parametrize(
    ("messages", "words"),
    [
        (
            [plan(), "(DLA-XYZ9-LSZH1245-EDDM-0)"],
            "about no plan here, and were left out: DLA of XYZ9",
        ),
        ([plan(), "(ARR-ABC123-LSZH-EDDM1240)"], "not followed: ARR of ABC123"),
        ([plan(), plan("DCT 47N010E")], "the last plan holds: ABC123"),
        ([plan(other="EET/EDMM0010")], "EET/ are not followed: ABC123"),
        ([plan().replace("-A320", "-2F16")], "formations"),
        ([plan("DCT C/48N010E/M078F200PLUS")], "no upper level"),
        ([plan(), plan(name="B"), "(CNL-B-LSZH1200-EDDM)"], "cancelled): B"),
        ([plan(), plan(name="B")], "stands twice: ABC123 and B"),
        ([plan("DCT 48S010E")], "namesake"),
    ],
)
def test_what_is_not_followed_is_named(messages, words):
    assert words in warnings_of(read(*messages))


@pytest.mark.parametrize(
    ("messages", "words"),
    [
        ([plan(), plan(name="B")[1:]], "line 8: the message has no opening bracket"),
        ([plan().replace(")", ""), plan(name="B")], "line 1: the message has no closing bracket"),
        ([plan(), plan(time="1500"), "(CNL-ABC123-LSZH-EDDM-0)"], "line 15: 2 plans of ABC123"),
        ([plan(), "(CNL-ABC123-LSZH1200-EDDM)"], "no plan is in force"),
        ([plan("DCT CHARL")], "the point CHARL is not known; give a table"),
        ([plan(cruise="N0100VFR")], "--altitude"),
    ],
)
def test_refusals(messages, words, no_navigation_data):
    with pytest.raises(atmrisk.InputError, match=words):
        read(*messages)


@pytest.mark.parametrize(
    "other", ["REG/D-ABCD", "RMK/TEST (NO ALTN) OK", "PBN/B2\n-E/0330 P/3 C/PILOT DOF/990101"]
)
def test_the_rest_of_a_plan_changes_nothing(other):
    scenario = read(plan(other=other))
    assert scenario.epoch == datetime(2024, 6, 10, 12, tzinfo=UTC)
    assert scenario.flights[0].time == pytest.approx(read(plan()).flights[0].time)
    assert "messages were read: 1 FPL" in notes_of(scenario)


@pytest.mark.parametrize(
    ("word", "lat", "lon"),
    [
        ("5275N", 52, -75),
        ("75N70", 75, -170),
        ("5020E", 50, 20),
        ("52W20", -52, -120),
        ("6030S", -60, 30),
    ],
)
def test_the_shorthand_of_arinc(word, lat, lon):
    assert nearest_nmi(read(plan(f"DCT {word} DCT")).flights[0], lat, lon) < 1e-6


def test_coordinates_with_a_space_are_no_shorthand():
    assert nearest_nmi(read(plan("DCT 4815N 01030E")).flights[0], 48.25, 10.5) < 1e-6


@pytest.mark.parametrize(("time", "expected"), [("1130", "14 1130"), ("2350", "13 2350")])
def test_a_plan_without_a_date_takes_that_of_the_traffic(time, expected):
    traffic = reports("abc123", 40, 8, 90, start=-90)
    undated = io.StringIO(plan(time=time).replace("DOF/240610", "0"))
    scenario = atmrisk.load(undated, traffic)
    assert starts(scenario) == [expected, "14 1030"]
    assert "has no date" in warnings_of(scenario)


def test_a_bearing_is_magnetic(tmp_path):
    """The variation at Seattle was 15.2 degrees east in 2024."""
    (tmp_path / "fixes.csv").write_text("name,lat,lon\nSEA,47.45,-122.3\n")
    (flight,) = read(plan("DCT SEA180040"), fixes=tmp_path / "fixes.csv").flights
    lon, lat, _ = GEOD.fwd(-122.3, 47.45, 195.2, 40 * 1852)
    assert nearest_nmi(flight, lat, lon) < 0.15


def test_a_stay_lasts_from_one_point_to_the_next():
    (flight,) = read(plan("DCT 48N010E STAY1/0030 48N011E", "STAYINFO1/PHOTOS")).flights
    entry, leaving = (np.hypot(flight.x - lon, flight.y - 48).argmin() for lon in (10, 11))
    assert flight.time[leaving] - flight.time[entry] == pytest.approx(30)
    assert np.median(leg_speeds(flight)[entry:leaving]) == pytest.approx(420, rel=0.01)


def test_delays_hold_the_flight_near_their_points():
    route = "DCT 48N010E DCT 48N011E"
    (flight,) = read(plan(route, "DLE/48N010E0012 48N011E0005")).flights
    assert minutes(flight) - minutes(read(plan(route)).flights[0]) == pytest.approx(17)
    arrival = flight.time[np.hypot(flight.x - 10, flight.y - 48) < 1e-6][0]
    is_holding = (flight.time >= arrival) & (flight.time <= arrival + 12)
    places = zip(flight.y[is_holding], flight.x[is_holding], strict=True)
    # Each of three laps is 28 nmi long.
    farthest = max(metres_along((48, 10), each) for each in places) / 1852
    assert farthest == pytest.approx(28 / np.pi, rel=1e-3)


def test_altitudes_are_above_the_sea_and_levels_are_not():
    def top(cruise, **options):
        return read(plan(cruise=cruise), qnh=1000, **options).flights[0].altitude.max()

    assert top("N0100F045") == 4500
    assert top("N0100A045") == pytest.approx(4864, abs=1)
    assert top("N0100VFR", altitude="4500 ft AMSL") == top("N0100A045")
