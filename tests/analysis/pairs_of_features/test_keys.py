"""No key and no option is ignored: with another value and the same seed, the result is another."""

import copy
import inspect
import typing
from functools import cache

import numpy as np
import pandas as pd
import pydantic
import pytest

import atmrisk
from atmrisk.airspace.barriers.mitigation import Mitigation
from atmrisk.formats.scenario.schema import Aircraft, ScenarioFile
from tests.support.build import assess
from tests.support.features import plain_job

AXES = {"along_track": 0.3, "cross_track": 0.3, "vertical": 90}
SHARES = {"share": 0.2} | {f"{axis}_share": 0.1 for axis in AXES}
BUST = {"share": 0.3, "level": 400, "vertical_rate": 600}
TURN = {"share": 0.1, "along_track": 9, "cross_track": 9}
STEERING = {
    "delay": 0.1, "more_delay": 0.2, "horizontal": 1.5, "vertical": 300, "look_ahead": 0.6,
    "cycle": 0.1, "position_error": 0.3, "height_error": 100, "manoeuvre": "horizontal",
    "turn": 5, "turn_rate": 0.5, "level": 200, "vertical_rate": 300,
}  # fmt: skip
TABLES = {
    "uncertainty": {
        "brownian": {"along_track": 0.1, "cross_track": 0.1, "vertical": 20},
        "speed": {"along_track": 9, "tails": "gaussian", "tail": {"share": 0.2, "along_track": 20}},
        "navigation": AXES
        | {"correlation_time": 2, "tails": dict.fromkeys(AXES, "gaussian")}
        | {"tail": AXES | SHARES},
        "wind": {"speed": 15, "correlation_distance": 40, "correlation_time": 10}
        | {"correlation_height": 500},
        "blunder": {"rate": 3, "heading": 10, "level": 300, "vertical_rate": 500, "duration": 0.8}
        | {"kind": [{"share": 0.3, "heading": 5, "duration": 1}, BUST]},
        "manoeuvre": {"along_track": 4, "cross_track": 6, "vertical": 20}
        | {"turn": TURN, "sharp_turn": TURN | {"cross_track": 20}}
        | {"level_change": {"share": 0.2, "vertical": 100}},
        "timing": {"spread": 0.1, "window": 0.5, "tails": "gaussian"},
    },
    "mitigation": {
        "tcas": {"delay": 0.3, "more_delay": 0.1, "responds": 0.5, "range_error": 0.05}
        | {"bearing_error": 10, "altitude_step": 100, "altimetry": 100},
        "controller": STEERING | {"lost": 0.4, "repeat": 0.15},
        "avoid": STEERING | {"range": 6, "field_of_view": 30, "detects": 0.4},
    },
}  # fmt: skip
OTHER_WORDS = {"gaussian": "laplace", "horizontal": "vertical"}
NEEDS = {
    **{(barrier, key): {"manoeuvre": "vertical"} for barrier in ("controller", "avoid")
       for key in ("level", "vertical_rate")},
    ("speed", "tails"): {"tail": None},
    **{("navigation", "tails", axis): {"tail": None} for axis in AXES},
    ("navigation", "tail", "share"): {"tail": AXES | {"share": 0.2}},
}  # fmt: skip
"""Where a key has a meaning only beside others, or without them."""


def leaves(table, path=()):
    for key, value in enumerate(table) if isinstance(table, list) else table.items():
        is_table = isinstance(value, dict | list)
        yield from leaves(value, (*path, key)) if is_table else [(*path, key)]


def models_in(annotation):
    if inspect.isclass(annotation) and issubclass(annotation, pydantic.BaseModel):
        return [annotation]
    return [model for each in typing.get_args(annotation) for model in models_in(each)]


def keys_in(model, path=()):
    for key, field in model.model_fields.items():
        inner = models_in(field.annotation)
        yield from keys_in(inner[0], (*path, key)) if inner else [(*path, key)]


def test_the_tables_hold_every_key_of_every_source_and_barrier():
    """`guidance` and `band` are features of the laws. `evidence` and `logic` are no figures.

    `at_most` changes only verdicts, as `test_where_features_meet.py` shows.
    """
    known = {*keys_in(atmrisk.Uncertainty, ("uncertainty",)), *keys_in(Mitigation, ("mitigation",))}
    known = {key for key in known if key[1] not in ("guidance", "band", "evidence", "logic")}
    known.remove(("uncertainty", "navigation", "at_most"))
    assert {tuple(key for key in path if isinstance(key, str)) for path in leaves(TABLES)} == known


def _numbers(result):
    return {
        name: repr(each.values.tolist())
        for name, each in result.data_vars.items()
        if name != "run_time"
    }


def _answer_with(part, name, table):
    job = plain_job(np.random.default_rng(0))
    del job.flights["C"]
    if part == "mitigation":
        job.keys["mitigation"] = {name: table}
        # Two counts can tie, but the paths that a result shows cannot.
        return _numbers(assess(job.scenario(), precision=0.1))
    # In so small a zone the samples have weights, and two answers cannot tie as counts can.
    job.zone, job.errors[name] = {"horizontal": 0.2, "vertical": 40}, table
    return assess(job.scenario(), precision=0.3).probability.item()


@pytest.mark.long
@pytest.mark.parametrize("path", list(leaves(TABLES)), ids=lambda path: ".".join(map(str, path)))
def test_each_key_of_a_source_or_a_barrier_changes_the_answer(path):
    part, name, *inner, last = path
    stated = TABLES[part][name] | NEEDS.get(path[1:], {})
    stated = {key: value for key, value in stated.items() if value is not None}
    holder = changed = copy.deepcopy(stated)
    for key in inner:
        holder = holder[key]
    holder[last] = OTHER_WORDS.get(holder[last]) or 0.4 * holder[last]
    assert _answer_with(part, name, changed) != _answer_with(part, name, stated)


def _flying(a=(), point=(), **keys):
    """A turns at a point of its route, and B comes the other way, near the ground."""
    corner = {"east": 0, "north": 0} | dict(point)
    first = {"id": "A", "east": -9, "north": 5, "altitude": 2000, "speed": 300}
    second = {"id": "B", "east": 10, "north": 0.6, "altitude": 2100, "speed": 300, "track": 270}
    return {
        "aircraft": [first | {"route": [corner, {"east": 9, "north": 0}]}, second | dict(a)],
        "duration": 4,
        "uncertainty": {"navigation": AXES},
        "zone": [{"name": "zone", "horizontal": 0.5, "vertical": 100}],
    } | keys


def _zone(**keys):
    return {"zone": [{"name": "zone", "horizontal": 0.5, "vertical": 100} | keys]}


SQUARE = [{"east": x, "north": y} for x, y in ((-3, -3), (0.2, -3), (0.2, 3), (-3, 3))]
ROUTE = {"track": None, "route": [{"east": 0, "north": 0.6}, {"east": -7, "north": -7}]}
LOW = {"a": {"altitude": "700 ft AGL"}, "qnh": 1013.25, "ground_elevation": 1400}
FILES = {
    **{key: ({}, {"a": {key: value}}) for key, value in {
        "east": 9, "north": 0.8, "altitude": 2200, "speed": 250, "track": 268, "vertical_rate": 50,
        "start": 0.3, "uncertainty": {"brownian": {"vertical": 30}},
        "mitigation": {"avoid": {"detects": 0.1}},
    }.items()},
    "airspeed": ({}, {"a": {"speed": None, "airspeed": 250}}),
    "type": ({"zone": "contact"}, {"zone": "contact", "a": {"type": "A388"}}),
    "size": ({"zone": "contact"}, {"zone": "contact", "a": {"size": {"height": 20}}}),
    "route": ({}, {"a": ROUTE}),
    "bank": ({"a": ROUTE}, {"a": ROUTE | {"bank": 15}}),
    "turn_radius": ({"a": ROUTE}, {"a": ROUTE | {"turn_radius": 3}}),
    **{f"route.{key}": ({}, {"point": {key: value}})
       for key, value in {"altitude": 2200, "speed": 200, "time": 1.9}.items()},
    **{f"file.{key}": ({}, {key: value}) for key, value in {
        "bank": 15, "turn_radius": 3, "start": 2, "duration": 2, "region": {"outline": SQUARE[:3]},
        "exempt": [{"outline": SQUARE}], "area": [{"outline": SQUARE, "floor": 0, "ceiling": 1900}],
        "uncertainty": {"navigation": {"vertical": 50}}, "mitigation": {"avoid": {"detects": 0.1}},
    }.items()},
    **{f"zone.{key}": ({}, _zone(**{key: value}))
       for key, value in {"horizontal": 0.6, "vertical": 120, "look_ahead": 1, "tau": 1}.items()},
    "ground_elevation": (LOW, LOW | {"a": LOW["a"] | {"ground_elevation": 1500}}),
    "file.ground_elevation": (LOW, LOW | {"ground_elevation": 1500}),
    "file.qnh": (LOW, LOW | {"qnh": 1010}),
}  # fmt: skip
TESTED_ELSEWHERE = {
    "id", "lat", "lon", "per_hour", "headway", "version", "name", "epoch", "traffic", "zone",
    "aircraft", "report", "weather", "performance", "units",
}  # fmt: skip
"""Labels, and what makes another kind of scenario."""


def test_every_key_of_a_file_and_of_an_aircraft_is_tried():
    of_the_file = {key.removeprefix("file.") for key in FILES if key.startswith("file.")}
    assert set(ScenarioFile.model_fields) <= of_the_file | TESTED_ELSEWHERE
    assert set(Aircraft.model_fields) <= set(FILES) | TESTED_ELSEWHERE


def _risks_of(changes, **options):
    keys = _flying(**changes)
    keys["aircraft"] = [{k: v for k, v in a.items() if v is not None} for a in keys["aircraft"]]
    result = assess(atmrisk.load(keys), **{"precision": 0.3} | options)
    return result.probability.item(), "area_probability" in result


@pytest.mark.long
@pytest.mark.parametrize("key", FILES)
def test_each_key_of_a_file_changes_the_answer(key):
    before, after = map(_risks_of, FILES[key])
    assert before != after


REPORT = pd.DataFrame(
    {"id": ["A"], "time (min)": [1], "east (nmi)": [-4.5], "north (nmi)": [2.7]}
    | {"altitude (ft)": [2000]}
)
OPTIONS = {
    "zones": ({}, "conflict"),
    "pair": ({}, ("A", "B")),
    "aircraft": ({}, "A"),
    "limit": ({}, 0.5),
    "rate_limit": ({}, 0.5),
    "tls": ({"zones": "collision"}, 0.5),
    "sensitivity": ({}, True),
    "observed": ({}, REPORT),
    "observed_error": ({"observed": REPORT}, "0.3 nmi, 100 ft"),
    "method": ({"precision": 0.5}, "splitting"),
    "score": ({"method": "splitting", "precision": 0.5}, "distance"),
    "precision": ({}, 0.02),
    "time_limit": ({"precision": 0.01}, 1e-3),
    "seed": ({}, 2),
}
MUST_CHANGE_NOTHING = {"scenario", "workers", "scheduler", "checkpoint", "progress"}


@cache
def _three_aircraft():
    return plain_job(np.random.default_rng(0)).scenario()


def test_every_option_is_tried():
    assert set(inspect.signature(atmrisk.assess).parameters) == set(OPTIONS) | MUST_CHANGE_NOTHING


@pytest.mark.long
@pytest.mark.parametrize("option", OPTIONS)
def test_each_option_changes_the_answer(option):
    beside, value = OPTIONS[option]
    scenario = _three_aircraft() if option in ("pair", "aircraft") else atmrisk.load(_flying())
    before, after = (
        assess(scenario, **{"precision": 0.3} | beside | more) for more in ({}, {option: value})
    )
    assert _numbers(before) != _numbers(after)


def test_a_run_repeats_itself():
    """Else all of the above would hold by chance."""
    first, second = (assess(_three_aircraft(), precision=0.3) for _ in range(2))
    assert _numbers(first) == _numbers(second)
    for part, name in (("uncertainty", "navigation"), ("mitigation", "avoid")):
        first, second = (_answer_with(part, name, TABLES[part][name]) for _ in range(2))
        assert first == second
