"""`contain` sizes the volume around each flight's own plan."""

import time
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from atmrisk.airspace.inputs import clock, units
from atmrisk.airspace.inputs.errors import InputError, some
from atmrisk.airspace.inputs.remarks import Remark, warning
from atmrisk.airspace.scenario import (
    EVERYWHERE,
    Flight,
    Scenario,
    check_is_a_scenario,
    refuse_chain,
)
from atmrisk.airspace.zones import Zone
from atmrisk.analysis.containing import grounds, values
from atmrisk.analysis.containing.buffers import Goal
from atmrisk.analysis.containing.ellipsoid import GEOID_RANGE, conversion_for
from atmrisk.analysis.containing.volumes import volumes_of
from atmrisk.analysis.estimation.risk import estimate_risk
from atmrisk.analysis.execution.calling import analysis
from atmrisk.analysis.execution.options import Options
from atmrisk.analysis.execution.scope import scope_of
from atmrisk.analysis.execution.study import Progress
from atmrisk.analysis.execution.time_plan import TimePlan
from atmrisk.analysis.output import dataset
from atmrisk.analysis.output.sizes import about_sizes
from atmrisk.engine.running.parallel import child_seed
from atmrisk.formats.loading import with_any_start
from atmrisk.schema.kinds.contain import SCHEMA
from atmrisk.simulation.containment.lone import part_in_the_window
from atmrisk.simulation.warm_up import warm_up, warm_up_for

_LEAST_TARGET = 1e-30
_MOST_NAMED = 5
_PAIR_PRECISION = 0.1
"""The risk of the pairs is only set beside their volumes, and needs no finer precision."""


@analysis
def contain(
    scenario: Scenario,
    targets: float | Sequence[float],
    *,
    per: str | Sequence[str] = "flight",
    aircraft: str | None = None,
    zone: str | Zone | None = None,
    geoid_height: float | str | None = None,
    take_off: str | datetime | None = None,
    precision: float = 0.05,
    time_limit: float | str | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Finds the buffers around each flight's plan that it leaves with at most a target probability.

    Args:
        scenario: The flights and their errors, from `load`. Among a recording, only the planned
            flights get volumes.
        targets: One probability or several, each of which gives one volume.
        per: With `flight`, a target is the probability of ever being outside. With `time`, it is
            the expected time outside, as a share of the planned time. Give one for all targets,
            or one for each.
        aircraft: The id of the only flight that gets volumes.
        zone: The zone whose risk is set beside the volumes that overlap; `contact` by default.
        geoid_height: The local height of sea level above the ellipsoid, in ft or as text with a
            unit. Without it, the heights of the intents are widened.
        take_off: The date and time at which the first flight starts, if the scenario has no date.
        precision: The relative standard error of the probabilities.
        time_limit: The seconds after which to give what there is, or a text with a unit.
        seed: The seed that repeats a run. By default a new one is drawn, and stored in the result.
        workers: The count of threads; all cores by default.
        scheduler: A Dask scheduler's address or a `Client`, to run the same jobs there.
        progress: A function that is called with the stage, the jobs done and the jobs in all.

    Returns:
        A dataset that has, over `volume`, the `id`, the `target` and `per`, the buffers
        `horizontal` in nmi, `vertical` in ft and `time` in minutes, and the `probability` of being
        outside from a fresh run. The prefix `block_` has the polygons that hold the volumes,
        `touch_` the restricted areas that they touch, and `overlap_` the pairs that overlap.

    Raises:
        InputError: An argument cannot be used, or the scenario has flows.

    Examples:
        >>> import atmrisk
        >>> late = atmrisk.encounter(90).with_uncertainty(atmrisk.Uncertainty(timing={"spread": 1}))
        >>> result = atmrisk.contain(late, 0.05, aircraft="A", seed=1)
        >>> print(f"{result.time.item():.1f} min")
        2.0 min
    """
    study = Options.among(locals()).study()
    began = time.perf_counter()
    check_is_a_scenario(scenario)
    refuse_chain(scenario, "contain")
    goals = _goals(targets, per)
    geoid = _geoid(geoid_height, scenario)
    scenario = _dated(scenario, take_off)
    flights, cut, remarks = _chosen(scenario, aircraft)
    alone = replace(
        scenario, flights=flights, region=EVERYWHERE, exempt=(), start=None, duration=None
    )
    scope = scope_of(alone.with_mitigation("none"), None, None)
    has_pairs = len(flights) > 1
    if zone is not None and not has_pairs:
        raise InputError(
            "zone: it is for the pairs of several flights, and there is one; leave it out"
        )
    chosen = alone.zone(zone or "contact")
    set_up = time.perf_counter() - began
    warm_up("containment")
    if has_pairs:
        warm_up_for(scope.fleet, False)
    began = time.perf_counter() - set_up
    study = study.started_after_layout(set_up)
    plan = TimePlan(study, {"volumes": 3, "pairs": 1} if has_pairs else {"volumes": 1})

    volumes = volumes_of(scope.scenario, goals, plan.begin("volumes"))
    found = values.volume_values(volumes, grounds.reasons_against(volumes, scope, cut))
    found |= values.touch_values(volumes, scenario)
    remarks += grounds.remarks_on(volumes, scope, scenario)
    if has_pairs:
        rough = max(precision, _PAIR_PRECISION)
        pairing = replace(plan.begin("pairs"), precision=rough, seed=child_seed(study.seed, 0))
        risk = estimate_risk(scope.fleet, [chosen], pairing)
        found |= values.overlap_values(volumes, scenario.geodetic, risk, rough)
        remarks += about_sizes(alone, [chosen]) if chosen.is_contact else []
        if scenario.evidence:
            remarks.append(Remark("the risk of the pairs is that of the model as it was fitted"))
    if scenario.geodetic:
        conversion = conversion_for(scenario, geoid)
        found |= values.height_values(conversion)
        remarks += _about_the_intents(scenario, conversion and conversion.remarks)

    result = dataset.described(SCHEMA, _with_only(scenario, flights), scope.fleet, found, remarks)
    recorded = {"aircraft": aircraft, "zone": chosen.model_dump() if has_pairs else None}
    result.attrs |= dataset.run_attributes("contain", study, time.perf_counter() - began, recorded)
    return result


def _goals(targets: object, per: str | Sequence[str]) -> list[Goal]:
    listed = np.ravel(np.array(targets if targets is not None else [], object)).tolist()
    if not listed:
        raise InputError("give a target, which is a probability such as 1e-4")
    for each in listed:
        if not (isinstance(each, Real) and _LEAST_TARGET <= float(each) < 1):
            raise InputError(f"target: {each!r} is not a probability from 1e-30 to under 1")
        if float(each) > 0.5:
            raise InputError(
                f"target: {each!r} is the probability of being outside; for a flight that is "
                f"inside with that probability, give {1 - float(each):.6g}"
            )
    kinds = [per] if isinstance(per, str) else list(per)
    if len(kinds) not in (1, len(listed)):
        raise InputError(f"per: give it once, or once for each of the {len(listed)} targets")
    if wrong := [each for each in kinds if each not in ("flight", "time")]:
        raise InputError(f"per: {wrong[0]!r} is neither flight nor time")
    kinds = kinds * (len(listed) // len(kinds))
    goals = (Goal(float(each), kind == "time") for each, kind in zip(listed, kinds, strict=True))
    return list(dict.fromkeys(goals))


def _geoid(height: float | str | None, scenario: Scenario) -> float | None:
    if height is None:
        return None
    if not scenario.geodetic:
        raise InputError("geoid height: it needs latitudes and longitudes; leave it out")
    try:
        feet = units.ALTITUDE.parse(height)
    except ValueError as error:
        raise InputError(f"geoid height: {error}") from None
    if not GEOID_RANGE[0] <= feet <= GEOID_RANGE[1]:
        raise InputError(f"geoid height: {height!r} is not from -107 to 86 m")
    return feet


def _dated(scenario: Scenario, take_off: str | datetime | None) -> Scenario:
    """Gives a scenario the date at which its first flight starts then."""
    if take_off is None:
        return scenario
    if scenario.epoch:
        raise InputError(f"take off: {scenario.label} has its own date; leave it out")
    try:
        moment = take_off if isinstance(take_off, datetime) else datetime.fromisoformat(take_off)
    except (TypeError, ValueError):
        raise InputError(
            f'take off: {take_off!r} is no date and time, like "2027-05-04 09:30"'
        ) from None
    first = min(float(flight.time[0]) for flight in scenario.flights)
    dated = datetime.fromtimestamp(clock.utc_seconds(moment), UTC)
    return replace(
        with_any_start(scenario), epoch=dated - timedelta(minutes=first), start=scenario.window[0]
    )


def _chosen(
    scenario: Scenario, aircraft: str | None
) -> tuple[tuple[Flight, ...], list[str], list[Remark]]:
    """Returns the flights that get volumes, the ids of those that the window cuts, and remarks."""
    if scenario.has_flows:
        raise InputError(f"{scenario.label}: a flow has no volume of its own; leave per_hour out")
    wanted = [flight for flight in scenario.flights if not flight.is_recorded]
    remarks = []
    if aircraft is not None:
        wanted = [scenario.flight(aircraft)]
    elif wanted and len(wanted) < len(scenario.flights):
        remarks.append(Remark("the recorded flights get no volumes, and play no part"))
    wanted = wanted or list(scenario.flights)
    parts = {flight: part_in_the_window(scenario, flight) for flight in wanted}
    flights = tuple(part for part in parts.values() if part)
    if not flights:
        raise InputError(
            f"{scenario.label}: {wanted[0].id!r} does not fly in the window; change the start or "
            "the duration"
        )
    whole = {flight.id: flight.end - flight.time[0] for flight in wanted}
    cut = [part.id for part in flights if np.ptp(part.time) < whole[part.id] - 1e-6]
    if cut:
        text = f"the volumes hold only the part in the window of {some(cut, _MOST_NAMED)}"
        remarks.append(warning(text))
    if absent := [flight.id for flight, part in parts.items() if not part]:
        text = (
            f"these are not planned in the window, and get no volume: {some(absent, _MOST_NAMED)}"
        )
        remarks.append(warning(text))
    return flights, cut, remarks


def _with_only(scenario: Scenario, flights: Sequence[Flight]) -> Scenario:
    """Returns the scenario without the flights that got no volumes, in the same window."""
    ids = {flight.id for flight in flights}
    kept = scenario.with_flights(flight for flight in scenario.flights if flight.id in ids)
    return replace(kept, region=EVERYWHERE, exempt=()).with_mitigation("none")


def _about_the_intents(scenario: Scenario, converted: list[Remark] | None) -> list[Remark]:
    if converted is None:
        text = f"there are no intents, since the heights are {scenario.datum.in_words}"
        return [warning(f"{text}; give --ground-elevation")]
    if scenario.epoch is None:
        return [Remark("there are no intents, since the flights have no date; give --take-off")]
    return converted
