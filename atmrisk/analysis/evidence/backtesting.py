"""`backtest`: what an error model forecasts for a recording, beside what happened in it."""

import math
import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from atmrisk.airspace.error_models.uncertainty import Uncertainty
from atmrisk.airspace.geometry.surface import Surface, surface_for
from atmrisk.airspace.inputs.errors import InputError
from atmrisk.airspace.inputs.remarks import Remark
from atmrisk.airspace.scenario import Flight, Onward, Scenario
from atmrisk.airspace.zones import Zone
from atmrisk.analysis.evidence import forecasts
from atmrisk.analysis.evidence.recording import traffic_of
from atmrisk.analysis.evidence.scores import LEAST_CHANCE, Outcomes, score_variables
from atmrisk.analysis.execution.study import Share, Study
from atmrisk.analysis.output import dataset
from atmrisk.engine import Result
from atmrisk.engine.running.parallel import child_seed
from atmrisk.schema.kinds.backtest import FORECASTS, SCHEMA
from atmrisk.simulation.approach import least_distance
from atmrisk.simulation.fleet import Fleet
from atmrisk.simulation.pairing import encounter_of, pair_log_bounds
from atmrisk.simulation.runtime.records import Table
from atmrisk.simulation.warm_up import warm_up_for

_FORECASTS = 2
"""This many forecasts are made within the time that is predicted."""

# A pair counts if it could meet at this many times its speeds, and is at least this many ft apart.
_REACH = 1.5
_OTHER_LEVEL = 900.0

_SAMPLES = 512
"""Each forecast takes this many samples, which trades its precision against time."""
_LEAST_FORECASTS = 30
"""Fewer forecasts than this are refused, as their scores would say little."""
_ANY_HEIGHT = 1e6
"""A zone of this many ft holds a pair at any heights."""
_WHY_OTHER_LEVELS = (
    "only pairs on different levels count: a controller turns away those on one level, so that a "
    "true warning would look false, and nobody keeps the others apart horizontally"
)


class _Forecast(NamedTuple):
    time: float
    a: int
    b: int
    miss: float
    """This is the least distance in nmi, if both fly straight on."""


def backtest_tracks(
    scenario: Scenario, predict: float | str, zone: Zone, study: Study
) -> xr.Dataset:
    """Returns the result of `backtest`. The scenario's `uncertainty` is the model under test."""
    predict = forecasts.read_horizon(predict)
    flights = sorted(traffic_of(scenario), key=lambda each: each.id)
    if scenario.uncertainty is None:
        raise InputError(
            "give the error model to test: --uncertainty, with a preset or a file from fit"
        )
    if zone.look_ahead or zone.shape != "cylinder":
        raise InputError(
            f"zone {zone.name}: a backtest is of passing within a distance; take a zone "
            "without a look-ahead or a tau"
        )
    began = time.perf_counter()
    flown = Fleet(replace(scenario.with_flights(flights).with_uncertainty("none"), exempt=()))
    errors = _seen_from_above(scenario.uncertainty)
    surface = surface_for(scenario.geodetic)
    zone = zone.model_copy(update={"vertical": _ANY_HEIGHT})

    skies = {}
    near: list[_Forecast] = []
    for moment, aloft in sorted(_skies(scenario, flights, predict).items()):
        found = _pairs(moment, aloft, predict, zone.horizontal, surface)
        near += found
        if numbers := sorted({one for each in found for one in (each.a, each.b)}):
            sky = Scenario(
                "",
                tuple(aloft[one] for one in numbers),
                scenario.geodetic,
                errors,
                start=moment,
                duration=predict,
            )
            skies[moment] = Fleet(sky), numbers
    if len(near) < _LEAST_FORECASTS:
        raise InputError(
            f"{scenario.label}: {len(near)} forecasts are too few; {_LEAST_FORECASTS} are the "
            "least. Each takes two level aircraft on different levels, which come near each other "
            f"and are both seen {predict:g} min later"
        )
    warm_up_for(next(iter(skies.values()))[0], False)
    results = study.run("Forecasting", _forecast, (skies, zone), near)

    def passed(each: _Forecast) -> float:
        return least_distance(flown.stretches(each.a, each.b, each.time, each.time + predict))

    rows: list[dict[str, Any]] = [
        each._asdict()
        | {
            "a": flights[each.a].id,
            "b": flights[each.b].id,
            "probability": _chance(result),
            "distance": passed(each),
        }
        for each, result in zip(near, results, strict=True)
    ]
    for row in rows:
        row["happened"] = row["distance"] < zone.horizontal
    variables = dataset.from_rows(FORECASTS, rows)
    members = np.array([(each.a, each.b) for each in near])
    outcomes = Outcomes(members, variables["forecast_probability"], variables["forecast_happened"])
    variables |= score_variables(outcomes, study.seed)
    result = dataset.described(SCHEMA, scenario, flown, variables, [Remark(_WHY_OTHER_LEVELS)])
    options = {"predict": predict, "horizontal": zone.horizontal}
    result.attrs |= dataset.stamp("backtest", study.seed, time.perf_counter() - began, options)
    return result


def _seen_from_above(errors: Uncertainty) -> Uncertainty:
    """Returns the model without its evidence, and without vertical manoeuvres.

    A change of level plays no part in a pass, and would only cost time.
    """
    errors = errors.variant(None)
    manoeuvre = errors.manoeuvre and errors.manoeuvre.model_copy(
        update={"level_change": None, "vertical": 0.0}
    )
    return errors.model_copy(update={"manoeuvre": manoeuvre})


def _skies(
    scenario: Scenario, flights: Sequence[Flight], predict: float
) -> dict[float, dict[int, Flight]]:
    """Returns the level aircraft as they would fly straight on, by time and flight number."""
    skies: dict[float, dict[int, Flight]] = defaultdict(dict)
    surface = surface_for(scenario.geodetic)
    for number, flight in enumerate(flights):
        states = forecasts.level_states(
            flight, surface, scenario.window, predict / _FORECASTS, predict, scenario.region
        )
        for *point, track, speed, climb in np.transpose(states).tolist():
            moment, x, y, altitude = np.array([point]).T
            skies[point[0]][number] = Flight(
                flight.id, moment, x, y, altitude, Onward(track, 60 * speed, climb)
            )
    return skies


def _pairs(
    moment: float, aloft: dict[int, Flight], predict: float, radius: float, surface: Surface
) -> list[_Forecast]:
    """Returns the pairs on different levels that are outside the radius, and could come in."""
    numbers = np.array(list(aloft))
    x, y, altitude, track, speed, _ = np.transpose(
        [(f.x[0], f.y[0], f.altitude[0], *(f.onward or ())) for f in aloft.values()]
    )
    places = surface.place(x, y)
    moves = surface.place(*surface.onward(x, y, track, speed * predict / 60)[:2]) - places
    a, b = np.triu_indices(len(numbers), 1)
    apart = places[b] - places[a]
    closing = moves[b] - moves[a]
    share = (-np.vecdot(apart, closing) / np.vecdot(closing, closing).clip(min=1e-12)).clip(0, 1)
    now = np.linalg.norm(apart, axis=1)
    miss = np.linalg.norm(apart + share[:, None] * closing, axis=1)
    counts = (abs(altitude[a] - altitude[b]) >= _OTHER_LEVEL) & (now >= radius)
    counts &= now < radius + _REACH * (speed[a] + speed[b]) * predict / 60
    return [
        _Forecast(moment, *row)
        for row in zip(
            numbers[a[counts]].tolist(),
            numbers[b[counts]].tolist(),
            miss[counts].tolist(),
            strict=True,
        )
    ]


def _forecast(
    shared: tuple[dict[float, tuple[Fleet, list[int]]], Zone],
    study: Study,
    task: _Forecast,
    share: Share,
) -> Result:
    """Estimates the chance that one pair passes within the zone, in the time that is predicted."""
    skies, zone = shared
    fleet, numbers = skies[task.time]
    pair: Table = np.array([[numbers.index(task.a), numbers.index(task.b)]])
    (log_bound,) = pair_log_bounds(fleet, pair, np.array([fleet.limits]), fleet.volume(zone))
    if log_bound == math.inf or (bound := math.exp(log_bound)) < LEAST_CHANCE:
        return Result.exact(1.0) if log_bound > 0 else Result.bounded(bound)
    encounter = encounter_of(fleet, zone, pair[0, 0], pair[0, 1], rough_bound=bound)
    seed = child_seed(study.seed, task.a, task.b, round(600 * abs(task.time)))
    return study.estimate([encounter], share, samples=_SAMPLES, seed=seed)


def _chance(result: Result) -> float:
    """Returns the chance that a result forecasts.

    It stays half a sample under 1, since the samples cannot show that it is any nearer. Without a
    hit, it is the upper end over the count of samples.
    """
    most = 1 - 0.5 / result.samples if result.samples else 1.0
    return min(result.probability or result.upper / max(result.samples, 1), most)
