import codecs
from dataclasses import replace

import numpy as np
import pytest

import atmrisk
from atmrisk.airspace.error_models.presets import PRESETS
from atmrisk.airspace.zones import NAMED_ZONES
from atmrisk.formats.scenario.writer import write_scenario
from tests.support.build import from_text, globe, plane, scenario, scenario_path, toml

A, B = plane("A", 0, 0, 90), plane("B", 50, 9, 270)
START = {"id": "R", "east": 0, "north": 0, "altitude": "FL100", "speed": 360}


def test_a_route_gives_timed_points():
    route = [
        {"east": 12, "north": 0, "altitude": "FL120"},
        {"east": 12, "north": "18.52 km", "speed": "600 kt"},
        {"east": 12, "north": 10, "time": "480 s"},
        {"east": 12, "north": 30},
    ]
    (flight,) = scenario(START | {"route": route, "start": 2}, duration=None).flights
    assert flight.time == pytest.approx([2, 4, 5, 8, 10])
    assert flight.altitude.tolist() == [10000, 12000, 12000, 12000, 12000]


def test_an_aircraft_replaces_only_the_sources_that_it_states():
    own = {"speed": {"along_track": 5}, "brownian": {"vertical": 10}}
    both = {"preset": "rnp2", "brownian": {"along_track": 1}}
    mixed = scenario(A | {"uncertainty": own}, B, uncertainty=both)
    errors = mixed.uncertainty_of(mixed.flight("A"))
    assert (errors.brownian.along_track, errors.brownian.vertical) == (0, 10)
    assert errors.navigation == PRESETS["rnp2"].navigation
    assert mixed.uncertainty_of(mixed.flight("B")).speed is None


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (toml(A, B | {"sped": 480}), ["aircraft 2 ('B'), sped", "did you mean 'speed'"]),
        (toml(A, duration=-5), ["duration", "above 0"]),
        (toml(A, A), ["aircraft 2 ('A'), id", "unique"]),
        (toml(globe("A", 95, 0, 0)), ["lat", "at most 90", "swapped"]),
        (toml(A | {"east": float("nan")}), ["east", "finite"]),
        (toml(A | {"north": "5 kt"}), ["north", "not a distance", '"5 nmi"']),
        (toml(A | {"north": "1,500 nmi"}), ["north", "decimal point"]),
        (toml(A | {"speed": True}), ["speed", "not a speed"]),
        (toml(A, globe("B", 1, 1, 0)), ["aircraft 2", "one kind"]),
        (toml(START), ["track", "missing"]),
        (toml(START | {"route": [{"east": 1}]}), ["route 1, north", "missing"]),
        (toml(START | {"route": [{"east": 1, "north": 1, "time": 0}]}), ["route 1, time", "after"]),
        (toml(A | {"route": [{"east": 1, "north": 1}]}), ["track", "route decides"]),
        (toml(A, uncertainty="rpn1"), ["uncertainty", "did you mean 'rnp1'"]),
        (toml(A, uncertainty={"brownian": {"along": 1}}), ["brownian, along", "'along_track'"]),
        (toml(A, zone=[{"name": "z", "horizontal": 0, "vertical": 1}]), ["zone 1", "horizontal"]),
        (toml(A, version=2), ["version 2", "upgrade"]),
        (toml(A, traffic="absent.csv"), ["traffic", "absent.csv"]),
        ("duration = 20 min\n", ["line 1", "quotes"]),
        ("", ["empty"]),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else "",
)
def test_a_mistake_is_named_with_its_place_and_its_fix(cli, tmp_path, text, words):
    (tmp_path / "plan.toml").write_text(text)
    ran = cli("assess", "plan.toml", "--json")
    assert (ran.code, ran.out, ran.err.count("\n")) == (2, "", 1)
    for word in ["plan.toml", *words]:
        assert word in ran.err


@pytest.mark.parametrize(
    "save",
    [
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.encode("cp1252"),
        lambda text: text.replace(" = ", " =\N{NO-BREAK SPACE}").encode(),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
    ],
)
def test_however_it_was_saved(save):
    read = from_text(save(toml(A | {"id": "Zürich 1"}, B)), name="plan.txt")
    assert [flight.id for flight in read.flights] == ["Zürich 1", "B"]


def test_uncertainty_from_a_file(tmp_path):
    (tmp_path / "errors.toml").write_text('[speed]\nalong_track = "9 kt"\n')
    for path, knots in ((tmp_path / "errors.toml", 9), (scenario_path("crossing-speed-error"), 15)):
        errors = atmrisk.load(scenario_path("head-on"), uncertainty=path).uncertainty
        assert (errors.speed.along_track, errors.brownian) == (knots, None)


def test_several_files_make_one_scenario(tmp_path):
    (tmp_path / "a.toml").write_text(toml(A))
    (tmp_path / "b.toml").write_text(toml(B | {"start": 3}, uncertainty=None, duration=None))
    both = atmrisk.load(tmp_path / "a.toml", tmp_path / "b.toml")
    assert both.window == (0, 20)
    assert np.concatenate([flight.time for flight in both.flights]).tolist() == [0, 3]
    (tmp_path / "b.toml").write_text(toml(B, uncertainty="rnp4"))
    with pytest.raises(atmrisk.InputError, match="uncertainty: the files disagree"):
        atmrisk.load(tmp_path / "a.toml", tmp_path / "b.toml")


def test_a_written_scenario_reads_back_with_every_kind_of_zone(tmp_path):
    stated = replace(scenario(A, B), zones=tuple(NAMED_ZONES.values()))
    write_scenario(stated, tmp_path / "written.toml")
    assert atmrisk.load(tmp_path / "written.toml").zones == stated.zones


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"qnh": "30 hPa"}, "no pressure at sea level"),
        (
            {"region": {"floor": 0, "holes": [[{"east": 0, "north": 0}] * 3]}},
            "give either an outline",
        ),
    ],
)
def test_a_unit_or_a_hole_that_cannot_hold_is_refused(keys, words):
    with pytest.raises(atmrisk.InputError, match=words):
        scenario(plane("A", 0, 0, 90), **keys)
