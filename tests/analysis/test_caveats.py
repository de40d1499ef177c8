"""Ordinary slips that would otherwise end in a confident low risk."""

import json

import pytest

import atmrisk
from atmrisk.report import reading
from tests.support.build import assess, example, from_text, plane, scenario

A = plane("A", -80, 0, 90)


def notes(result):
    return " ".join(json.loads(result.attrs["notes"]))


@pytest.mark.parametrize(
    ("other", "words"),
    [
        (plane("B", 80, 9, 270, start=25), "outside the window, and so left out: B"),
        (plane("B", 280, 9, 270), "A and B are still closing"),
        (plane("B", 80, 9, 270, altitude=350), "B: under 600 ft"),
        (plane("B", 0, 9, 270, speed=0.78), "not Mach"),
        (plane("B", 80, 9, 270, speed=4800), "B: faster than"),
    ],
)
def test_a_slip_gets_a_warning(other, words):
    for result in (atmrisk.check(scenario(A, other)), assess(scenario(A, other), precision=0.3)):
        assert notes(result).startswith("warning")
        assert words in notes(result)


@pytest.mark.parametrize("name", ["abreast", "crossing", "climb", "drone-near-approach"])
def test_a_sound_scenario_gets_none(name):
    assert notes(atmrisk.check(example(name))) == ""


def test_a_delay_past_the_window_is_no_remedy():
    head_on = scenario(A, plane("B", 80, 0, 270), uncertainty="rnp1", duration=12)
    result = atmrisk.space(head_on, 1e-9, move="B", by="time", precision=0.2, seed=1, workers=1)
    assert result.status.item() == "unconverged"
    assert "still closing" in result.message.item()


def test_keys_add_to_a_preset():
    errors = scenario(A, uncertainty={"preset": "rnp1", "navigation": {"vertical": 80}}).uncertainty
    assert errors.navigation.sizes == pytest.approx((1 / 1.96, 1 / 1.96, 80), rel=1e-4)


def test_one_aircraft_can_have_no_errors():
    both = scenario(A, plane("B", 80, 9, 270, uncertainty="none"))
    result = assess(both, "conflict", precision=0.3)
    assert result.envelope_cross_track.max("instant").values.tolist() == pytest.approx([4, 0])
    assert "no horizontal error for B" in result.attrs["error_model"]


def waypoints(*rows, header="id,time,east,north,altitude"):
    return from_text("\n".join([header, *rows]), "plan.csv").flights


def test_times_of_day_pass_midnight():
    a, b = waypoints(
        "A,23:50,-80,0,FL350", ",00:10,80,0,FL350", "B,00:02,0,9,FL350", "B,00:20,0,99,FL350"
    )
    assert (a.time.tolist(), a.x.tolist()) == ([1430, 1450], [-80, 80])
    assert b.time.tolist() == [1442, 1460]


def test_a_long_flight_by_day_does_not():
    (flight,) = waypoints("A,05:00,0,0,FL350", "A,19:00,6000,0,FL350")
    assert flight.time.tolist() == [300, 1140]


def test_times_without_a_colon_are_ambiguous():
    with pytest.raises(atmrisk.InputError, match="could hold times of day"):
        waypoints("A,1155,0,0,FL350", "A,1210,120,0,FL350")


def test_a_blank_altitude_keeps_the_turn():
    (flight,) = waypoints("A,0,0,0,FL350", "A,10,70,30,", "A,20,140,0,FL370")
    assert (flight.y.tolist(), flight.altitude.tolist()) == ([0, 30, 0], [35000, 35000, 37000])
    with pytest.raises(atmrisk.InputError, match="line 2: the first point"):
        waypoints("A,0,0,0,", "A,10,70,30,FL350")


def test_places_as_in_a_flight_plan():
    rows = "A,0,473000N,0081530E,FL350", "A,10,4730S,00815W,FL350"
    (flight,) = waypoints(*rows, header="id,time,lat,lon,altitude")
    assert [*flight.y, *flight.x] == pytest.approx([47.5, -47.5, 8.25 + 1 / 120, -8.25])


def test_the_level_of_a_remark_does_not_depend_on_its_first_words():
    named = plane("no 7", 80, 9, 270, uncertainty={"speed": {"along_track": 5}})
    read = from_text(
        "id,time,east,north,altitude\né,0,0,0,FL350\né,9,9,9,FL350".encode("cp1252"), "warnings.csv"
    )
    assert not any(
        "no 7" in each.text for each in reading.remarks(atmrisk.check(scenario(A, named)), "caveat")
    )
    assert "Windows-1252" in read.notes[0]
    assert not reading.remarks(atmrisk.check(read), "warning")


def test_a_file_without_typed_remarks_has_the_same_ones():
    result = atmrisk.check(scenario(A, plane("B", 280, 9, 270), uncertainty=None))
    typed = reading.remarks(result, "caveat", "warning")
    del result.attrs["remarks"]
    assert reading.remarks(result, "caveat", "warning") == typed
    assert [each.level for each in typed] == ["caveat", "caveat", "warning"]
