"""`compare`: the methods side by side, as in tables 8.2 to 8.4 of Jacquemart (2014)."""

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from atmrisk.airspace.inputs.errors import InputError
from atmrisk.airspace.scenario import Scenario
from atmrisk.analysis.estimation.risk import estimate_risk
from atmrisk.analysis.execution.calling import analysis
from atmrisk.analysis.execution.options import Options
from atmrisk.analysis.execution.scope import Zones, leading_zone, only_pairs, zones_of
from atmrisk.analysis.execution.study import METHODS, Progress, Study
from atmrisk.analysis.output import dataset, top_encounters
from atmrisk.engine import Method, Result, Status
from atmrisk.engine.running.parallel import child_seed, fresh_seed
from atmrisk.schema.declarations import Values
from atmrisk.schema.kinds.compare import SCHEMA
from atmrisk.simulation.warm_up import warm_up_for

_USUAL = ("auto", "monte-carlo", "splitting", "i2s", "wr")


@analysis
def compare(
    scenario: Scenario,
    zones: Zones = None,
    *,
    methods: Sequence[str | Method] | None = None,
    runs: int = 5,
    pair: Sequence[str] | None = None,
    aircraft: str | None = None,
    score: str | None = None,
    precision: float = 0.1,
    time_limit: float | str = 5.0,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Repeats an assessment with each method, and measures its spread and its time.

    Args:
        zones: By default the scenario's first, or `conflict`.
        methods: Names or estimators; `["all"]` for every one.
        runs: Independent assessments for each method and zone.
        score: For those of the methods that use one.
        time_limit: Seconds for each run. The other arguments are those of `assess`.

    Returns:
        Over `method` and `zone`: `estimate`, the mean of the runs, in which one without a hit
        counts as 0; `relative_deviation` between runs; `run_time`; their `product`;
        `converged`, the share of the runs; and `upper`, the mean upper end of their intervals.
    """
    if not (isinstance(runs, int) and 2 <= runs <= 10_000):
        raise InputError(f"runs: {runs!r} is not a whole number from 2 to 10,000")
    seed = fresh_seed() if seed is None else seed
    options = replace(Options.among(locals()), progress=None)
    studies = _studies(methods or _USUAL, options)
    fleet, focus, _ = scope = options.scope(scenario)
    remarks = only_pairs(scope, "compare estimates the risk between aircraft")
    chosen = [leading_zone(scenario)] if zones is None else zones_of(scenario, zones)
    warm_up_for(fleet, any(study.moves_particles for study in studies))

    shape = (len(studies), len(chosen), runs)
    results = []
    seconds = []
    for done, (method, zone, run) in enumerate(np.ndindex(shape)):
        study = studies[method]
        if progress:
            progress(f"{study.method_name}, {chosen[zone].name}", done, int(np.prod(shape)))
        began = time.perf_counter()
        study = replace(study, seed=child_seed(seed, zone, run)).started()
        results += estimate_risk(fleet, [chosen[zone]], study, focus).whole
        seconds.append(time.perf_counter() - began)

    variables = dataset.zone_values(chosen) | _variables(results, seconds, shape)
    variables["method"] = [study.method_name for study in studies]
    variables |= top_encounters.rough_variables(scope, chosen[0], studies[0].started())
    result = dataset.described(SCHEMA, scenario, fleet, variables, remarks)
    recorded = {
        "method": ", ".join(study.method_name for study in studies),
        "method_settings": [vars(study.method) for study in studies],
        "score": score,
        "runs": runs,
        **options.subject,
    }
    result.attrs |= dataset.run_attributes("compare", studies[0], sum(seconds), recorded)
    return result


def _studies(methods: Sequence[str | Method], options: Options) -> list[Study]:
    """The score goes to the methods that use one. If none does, it is refused."""
    methods = [methods] if isinstance(methods, str) else methods
    methods = list(METHODS) if "all" in methods else methods
    plain = [replace(options, method=method, score=None).study() for method in methods]
    any_scored = any(study.moves_particles for study in plain)
    return [
        replace(options, method=method).study()
        if study.moves_particles or not any_scored
        else study
        for method, study in zip(methods, plain, strict=True)
    ]


def _variables(
    results: Sequence[Result], seconds: Sequence[float], shape: tuple[int, ...]
) -> Values:
    estimates = np.reshape([each.probability for each in results], shape)
    settled = [each.status in (Status.CONVERGED, Status.EXACT) for each in results]
    mean = estimates.mean(axis=-1)
    time_taken = np.reshape(seconds, shape).mean(axis=-1)
    with np.errstate(invalid="ignore"):
        deviation = (estimates / mean[..., None]).std(axis=-1, ddof=1)
    return {
        "estimate": mean,
        "upper": np.reshape([each.upper for each in results], shape).mean(axis=-1),
        "relative_deviation": deviation,
        "run_time": time_taken,
        "product": deviation * time_taken,
        "converged": np.reshape(settled, shape).mean(axis=-1),
        "run_estimate": estimates,
    }
