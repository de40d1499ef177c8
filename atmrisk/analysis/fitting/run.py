"""`fit`: an error model from measured deviations or from tracks, with its variants."""

import json
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np
import shapely
import xarray as xr

from atmrisk.airspace.data.measured import Measured
from atmrisk.airspace.error_models.sources import AXES
from atmrisk.airspace.error_models.uncertainty import Uncertainty
from atmrisk.airspace.geometry.surface import surface_for
from atmrisk.airspace.inputs.errors import InputError, some
from atmrisk.airspace.inputs.remarks import warning
from atmrisk.airspace.scenario import Flight, InputFile, Scenario
from atmrisk.analysis.evidence import forecasts
from atmrisk.analysis.evidence.recording import traffic_of
from atmrisk.analysis.fitting import deviations, model, parts
from atmrisk.analysis.fitting.blunders import fit_blunders
from atmrisk.analysis.fitting.choosing import LEAST_FLIGHTS, Resampling, Sample, rounding_of
from atmrisk.analysis.fitting.parts import Findings
from atmrisk.analysis.output import dataset
from atmrisk.schema.building import dataset_of
from atmrisk.schema.declarations import Values
from atmrisk.schema.kinds.fit import SCHEMA

_LEADS = np.array([0.25, 0.5, 0.75, 1.0])
"""The growth of forecast errors is shown at these shares of the time that is predicted."""
_QUANTILES = (0.5, 0.95)
"""That growth is shown for these quantiles of the errors' sizes."""
_MOST_NAMED = 3
"""A text names at most this many flights or files, and counts the rest."""
_EXTRAPOLATION = "beyond the largest deviation that was seen, each law is an extrapolation"
_NO_INTENTION = (
    "without plans, a turn cannot be told from an error, and a steady offset from the route does "
    "not show"
)
_NO_CLOCK = (
    "all tracks share one plan, which starts when each does, so the fit says nothing of the time "
    "of the take-off; that needs a timing error from elsewhere"
)
_ONLY_LEVEL = (
    "the errors are those of level aircraft that are assumed to fly straight on, for up to {:g} min"
)


class _Unstamped(NamedTuple):
    values: Values
    attrs: dict[str, Any]


def fit_measured(measured: Measured, seed: int) -> xr.Dataset:
    """Returns the result of `fit` for a table of deviations."""
    began = time.perf_counter()
    count = int(measured.flights.max(initial=-1)) + 1
    _require(measured.label, count, "flights" if measured.has_ids else "measurements")
    found = Findings(Resampling.of(count, seed), remarks=list(measured.remarks))
    for axis, values in measured.columns.items():
        known = np.isfinite(values)
        step = rounding_of(values[known]) if known.any() else 0.0
        parts.navigation(found, axis, Sample(measured.flights[known], values[known, None], step))
    limits = ["a table does not show the correlation time, so 2 min is assumed"]
    if not measured.has_ids:
        limits.append("the table names no flights, so each row is taken to be of another")
    if "vertical" in measured.columns:
        limits.append("the heights are taken to include the error of the altimeter")
    origin = f"measured deviations of {count:,} flights"
    result = _result(found, measured.label, measured.sources, origin, limits, lacks_altimetry=False)
    return _stamped(result, measured.title, count, seed, began, {"data": "deviations"})


def fit_tracks(
    scenario: Scenario, plans: Scenario | None, predict: float | str | None, seed: int
) -> xr.Dataset:
    """Returns the result of `fit` for tracks: alone, against plans, or against forecasts."""
    if plans is not None and predict is not None:
        raise InputError("give plans or a time to predict, not both: a forecast knows no plan")
    began = time.perf_counter()
    flights = [_in_window(each, scenario) for each in traffic_of(scenario)]
    _require(scenario.label, len(flights), "flights")
    found = Findings(Resampling.of(len(flights), seed), remarks=list(scenario.remarks))
    more: Values = {}
    if predict is not None:
        predict = forecasts.read_horizon(predict)
        more = _forecast_errors(found, scenario, flights, predict)
        data = "forecasts"
        limits = [_ONLY_LEVEL.format(predict)]
    else:
        if plans is None:
            data = "tracks"
            limits = [_NO_INTENTION]
            seen = deviations.from_tracks(flights, surface_for(scenario.geodetic))
        else:
            data = "plans"
            limits = ["the wind is not told apart, and is part of the other sources"]
            seen = _from_plans(found, scenario, flights, plans)
            if not seen.has_clock:
                limits.append(_NO_CLOCK)
        parts.along_flights(found, seen)
        limits += fit_blunders(found, seen, seed)
    what = {
        "forecasts": "straight-on forecasts",
        "tracks": "the tracks",
        "plans": "the tracks and plans",
    }
    origin = f"{what[data]} of {len(flights):,} flights"
    if scenario.epoch:
        first, last = (
            f"{scenario.epoch + timedelta(minutes=at):%Y-%m-%d}" for at in scenario.window
        )
        origin += f" on {first}" if first == last else f" from {first} to {last}"
    sources = (*scenario.sources, *(plans.sources if plans else ()))
    guidance = "route" if plans else None
    result = _result(
        found, scenario.label, sources, origin, limits, lacks_altimetry=True, guidance=guidance
    )
    return _stamped(
        result._replace(values=result.values | more),
        scenario.name,
        len(flights),
        seed,
        began,
        {"data": data, "predict": predict},
    )


def _in_window(flight: Flight, scenario: Scenario) -> Flight:
    """Returns the flight with only its reports in the window and in the region."""
    reports = deviations.reports_of(flight)
    start, end = scenario.window
    outline, floor, ceiling = scenario.region
    kept = (
        (reports[0] >= start)
        & (reports[0] <= end)
        & (reports[3] >= floor)
        & (reports[3] <= ceiling)
    )
    if outline is not None:
        kept &= shapely.intersects_xy(outline, *reports[1:3])
    return replace(flight, reports=reports[:, kept] - np.array([flight.time[0], 0, 0, 0])[:, None])


def _require(label: str, count: int, noun: str) -> None:
    """Refuses data that are too few to fit a law."""
    if count < LEAST_FLIGHTS:
        raise InputError(
            f"{label}: {count} {noun} are too few to fit a law; {LEAST_FLIGHTS} are the "
            "least, which give a size to about 25%, and a tail that holds for one flight in a "
            "hundred takes 1,000"
        )


def _from_plans(
    found: Findings, scenario: Scenario, flights: Sequence[Flight], plans: Scenario
) -> deviations.Deviations:
    """Returns the flights' deviations from their plans, and warns of those that are left out."""
    if plans.geodetic != scenario.geodetic:
        raise InputError(
            f"{plans.label}: the plans and the tracks must both have lat and lon, or neither"
        )
    shift = 0.0
    if plans.epoch and scenario.epoch:
        shift = (plans.epoch - scenario.epoch).total_seconds() / 60
    known = {plan.id: replace(plan, time=plan.time + shift) for plan in plans.flights}

    def plan_of(flight: Flight) -> Flight | None:
        return known.get(flight.id) or known.get(flight.id.rpartition("#")[0])

    is_shared = len(known) == 1 and not any(map(plan_of, flights))
    seen = deviations.Deviations(has_plans=True, has_clock=not is_shared)
    surface = surface_for(scenario.geodetic)
    left_out: dict[str, list[str]] = {
        "have no plan of the same id": [],
        "have too few reports": [],
        "do not follow their plans": [],
    }
    unplanned, brief, astray = left_out.values()
    for number, flight in enumerate(flights):
        plan = plan_of(flight)
        if is_shared:
            (plan,) = known.values()
            plan = replace(plan, time=plan.time - plan.time[0] + flight.time[0])
        if plan is None:
            unplanned.append(flight.id)
        elif deviations.reports_of(flight).shape[1] < deviations.LEAST_POINTS:
            brief.append(flight.id)
        elif not deviations.from_plan(seen, number, flight, plan, surface):
            astray.append(flight.id)
    found.remarks += [
        warning(f"left out, since they {why}: {some(ids, _MOST_NAMED)}")
        for why, ids in left_out.items()
        if ids
    ]
    if astray:
        names = some(astray, _MOST_NAMED)
        found.unexplained.append(
            f"the model lacks the flights that did not follow their plans ({names}); "
            "correct those plans, or leave the flights out and state their risk as a blunder"
        )
    return seen


def _forecast_errors(
    found: Findings, scenario: Scenario, flights: Sequence[Flight], predict: float
) -> Values:
    """Fits the errors of straight-on forecasts, and returns the values of their growth."""
    surface = surface_for(scenario.geodetic)
    leads = predict * _LEADS
    rows: list[list[np.ndarray]] = [[np.empty((0, 4))] for _ in leads]
    for number, flight in enumerate(flights):
        for at_lead, lead in zip(rows, leads, strict=True):
            states = forecasts.level_states(
                flight, surface, scenario.window, leads[0] / 2, lead, scenario.region
            )
            if len(states.time):
                errors = forecasts.errors_after(flight, states, lead, surface)
                at_lead.append(np.column_stack([errors, np.full(len(errors), number)]))
    tables = [np.concatenate(at_lead) for at_lead in rows]
    _require(
        scenario.label,
        len(np.unique(tables[-1][:, 3])),
        f"flights that are level and are seen {predict:g} min later",
    )
    # More aircraft have turned as time goes on, so the last lead gives the widest law.
    last = tables[-1]
    scaled = last[:, :3] / forecasts.unit_deviation(predict)
    parts.manoeuvres(found, Sample(last[:, 3].astype(int), scaled, by_flight=False))

    seen = np.array([np.quantile(abs(at_lead[:, :3]), _QUANTILES, axis=0) for at_lead in tables])
    fitted = np.zeros((len(_QUANTILES), len(AXES)))
    for each in found.quantities:
        sizes = np.geomspace(1e-3, 1e5, 2000)
        shares = 1 - each.candidates[0].beyond(each.axis, sizes)
        column = AXES.index(each.name.removeprefix("manoeuvre."))
        fitted[:, column] = np.interp(_QUANTILES, shares, sizes) / (60 if each.unit == "kt" else 1)
    return {
        "lead": leads,
        "level": list(_QUANTILES),
        "axis": AXES,
        "growth_observed": seen,
        "growth_fitted": forecasts.unit_deviation(leads)[:, None, None] * fitted,
    }


def _result(
    found: Findings,
    label: str,
    sources: Sequence[InputFile],
    origin: str,
    limits: Sequence[str],
    lacks_altimetry: bool,
    guidance: str | None = None,
) -> _Unstamped:
    """Returns the values and attributes of a fit, which hold the error model and its evidence."""
    if not found.parts:
        raise InputError(
            f"{label}: nothing could be fitted: "
            f"{'; '.join(each.text for each in found.remarks[-4:])}"
        )
    files = [f"{each.name} (SHA-256 {each.sha256[:12]})" for each in sources]
    fitted = model.sources_of(found.parts, 0)
    reaches = [
        f"{each.name} {abs(each.sample.values[:, each.axis]).max():.3g} {each.unit}"
        for each in found.quantities
    ]
    if files:
        origin += f", from {some(files, _MOST_NAMED)}"
    evidence = {
        "origin": origin,
        "limits": [f"{_EXTRAPOLATION} ({', '.join(reaches)})", *limits],
        "lacks_altimetry": lacks_altimetry,
        "may_be_too_small": found.may_be_too_small,
        "unexplained": found.unexplained,
        "fitted": fitted,
        "variants": model.variants_of(found.parts),
    }
    errors = Uncertainty.model_validate(fitted | {"guidance": guidance, "evidence": evidence})
    variables = model.parameter_variables([*found.parts, [found.summaries]])
    variables |= model.quantity_variables(found.quantities)
    facts = {"sources": [each._asdict() for each in sources], "epoch": None}
    attrs = dataset.remark_attributes(errors.remarks(), found.remarks)
    attrs |= {
        "uncertainty": errors.model_dump_json(exclude_unset=True, exclude_none=True),
        "scenario": json.dumps(facts),
    }
    return _Unstamped(variables, attrs)


def _stamped(
    result: _Unstamped,
    name: str,
    flights: int,
    seed: int,
    began: float,
    options: Mapping[str, object],
) -> xr.Dataset:
    attrs = result.attrs | {"name": name, "flights": flights}
    attrs |= dataset.stamp("fit", seed, time.perf_counter() - began, options)
    return dataset_of(SCHEMA, result.values, attrs)
