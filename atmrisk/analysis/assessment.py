"""`assess`: how likely aircraft are to enter each zone."""

import os
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr

from atmrisk.airspace.errors import InputError
from atmrisk.airspace.scenario import Scenario
from atmrisk.airspace.zones import Zone
from atmrisk.analysis.estimation.intrusions import intrusions
from atmrisk.analysis.estimation.risk import estimate_risk
from atmrisk.analysis.estimation.sensitivity import sensitivity_variables
from atmrisk.analysis.execution.calling import analysis
from atmrisk.analysis.execution.checkpoint import Checkpoint, source_digest
from atmrisk.analysis.execution.options import study_from
from atmrisk.analysis.execution.scope import Scope, Zones, scope_of, zones_of
from atmrisk.analysis.execution.study import Progress, Study
from atmrisk.analysis.output import dataset, top_encounters
from atmrisk.analysis.output.rates import TARGET_LEVEL_OF_SAFETY, rate_variables, verdict
from atmrisk.analysis.output.risk_variables import risk_variables
from atmrisk.engine import Method
from atmrisk.simulation.warm_up import warm_up


@analysis
def assess(
    scenario: Scenario,
    zones: Zones = None,
    *,
    pair: Sequence[str] | None = None,
    aircraft: str | None = None,
    limit: float | None = None,
    rate_limit: float | None = None,
    tls: float = TARGET_LEVEL_OF_SAFETY,
    sensitivity: bool = False,
    method: str | Method = "auto",
    score: str | None = None,
    precision: float = 0.02,
    time_limit: float | str | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """The probability that some pair is inside each zone at any instant of the window.

    Args:
        scenario: From `load`.
        zones: Names, sizes such as `"5 nmi,1000 ft"`, or `Zone`s; by default the scenario's.
        pair: Count only these two aircraft.
        aircraft: Count only the pairs of this aircraft.
        limit: A probability. Adds a `verdict` for each zone and area, taken from its interval.
        rate_limit: Per flight hour. Adds a `rate_verdict` for each zone: on its entries, or for
            `collision` on its accidents.
        tls: The target level of safety for `collision`, in accidents per flight hour.
        sensitivity: Also estimate the probabilities with each error size changed in turn.
        method: The name of an estimator, or one from `atmrisk.engine` with its settings.
        score: What guides a method that moves particles: `committor`, `distance` or `ladder`.
        precision: The relative standard error to reach.
        time_limit: Seconds after which to give what there is.
        seed: Repeats a run. By default a new one is drawn, and stored in the result.
        workers: Threads; all cores by default.
        scheduler: A Dask scheduler's address or a `Client`, to run the same jobs there.
        checkpoint: A folder in which a long run keeps its progress, and from which the same run
            resumes. A run with a time limit starts afresh.
        progress: Is called with the stage, the jobs done and the jobs in all.

    Returns:
        `probability`, `lower`, `upper`, `relative_error` and `status` over `zone`, and the same
        with the prefixes `pair_` and `aircraft_`. Pairs are ranked, the riskiest first.
    """
    study = study_from(method, score, precision, time_limit, seed, workers, progress)
    limits: dict[str, Any] = {"limit": limit, "rate_limit": rate_limit, "tls": tls}
    _check(limits)
    began = time.perf_counter()
    scope = scope_of(scenario, pair, aircraft)
    chosen, set_up = zones_of(scenario, zones), time.perf_counter() - began
    if tls != TARGET_LEVEL_OF_SAFETY and all(zone.name != "collision" for zone in chosen):
        raise InputError("tls: it judges the zone collision; add that zone, or use a rate limit")
    warm_up(study.moves_particles, scope.fleet.has_jumps, bool(scenario.areas))
    began = time.perf_counter() - set_up
    options = {"pair": pair and list(pair), "aircraft": aircraft, "sensitivity": sensitivity}
    journal = None
    if checkpoint is not None and time_limit is None:
        decisive = [chosen, options, seed, study.method, study.score, precision, source_digest()]
        journal = Checkpoint(Path(checkpoint), scenario.fingerprint(repr(decisive)), study.seed)
        study = replace(study, seed=journal.seed, checkpoint=journal)
    resumed = len(journal or ())

    study = study.started(scheduler)
    rescope = partial(scope_of, pair=pair, aircraft=aircraft) if sensitivity else None
    variables, coords = _variables(scenario, scope, chosen, study, _Limits(**limits), rescope)
    result = dataset.described(scenario, scope.fleet, variables, coords)
    if journal is not None:
        journal.discard()
    seconds = time.perf_counter() - began
    result.attrs |= dataset.run_attributes("assess", study, seconds, options | limits)
    result.attrs["resumed_jobs"] = resumed
    return result


class _Limits(NamedTuple):
    limit: float | None
    rate_limit: float | None
    tls: float


def _variables(
    scenario: Scenario,
    scope: Scope,
    zones: Sequence[Zone],
    study: Study,
    limits: _Limits,
    rescope: Callable[[Scenario], Scope] | None,
) -> tuple[dataset.Variables, dataset.Variables]:
    """`rescope` is given if the sensitivity is wanted."""
    parts = 1 + bool(scenario.areas) + 2 * bool(rescope)
    risk = estimate_risk(scope.fleet, zones, study.with_share(1 / parts), scope.focus)
    variables, coords = risk_variables(risk, scenario, scope.fleet, zones)
    variables |= rate_variables(risk.expected_pairs, scope, zones, limits.tls, limits.rate_limit)
    variables |= top_encounters.top_encounter_variables(scope, zones, risk, study)
    judged = [("verdict", "zone", risk.whole)]
    if scenario.areas:
        wholes, more, more_coords = intrusions(
            scope, scenario.areas, study.with_share(1 / (parts - 1))
        )
        variables, coords = variables | more, coords | more_coords
        judged.append(("area_verdict", "area", wholes))
    if rescope:
        more, more_coords = sensitivity_variables(scenario, rescope, zones, study)
        variables, coords = variables | more, coords | more_coords
    if (limit := limits.limit) is not None:
        for name, dim, results in judged:
            variables[name] = dim, dataset.texts([verdict(each, limit) for each in results])
    return variables, coords


def _check(limits: dict[str, float | None]) -> None:
    for name, value in limits.items():
        if value is not None and not 0 <= value <= (1 if name == "limit" else 1e9):
            kind = "a probability" if name == "limit" else "a rate per flight hour"
            raise InputError(
                f"{name.replace('_', ' ')}: {value!r} is not {kind}; write it like 1e-9"
            )
