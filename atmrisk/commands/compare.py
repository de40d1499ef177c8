"""`compare` runs the methods side by side, as in tables 8.2 to 8.4 of Jacquemart (2014)."""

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
from atmrisk.analysis.execution.options import Options, score_from
from atmrisk.analysis.execution.scope import Zones, leading_zone, only_pairs, zones_of
from atmrisk.analysis.execution.study import METHODS, Progress, Study
from atmrisk.analysis.output import dataset, top_encounters
from atmrisk.engine import Method, Result, Status
from atmrisk.engine.running.parallel import child_seed, fresh_seed
from atmrisk.schema.declarations import Values
from atmrisk.schema.kinds.compare import SCHEMA
from atmrisk.simulation.stepping.scores import ScoreFunction
from atmrisk.simulation.warm_up import warm_up_for

_USUAL_METHODS = ("auto", "monte-carlo", "splitting", "i2s", "wr")
_MOST_RUNS = 10_000


@analysis
def compare(
    scenario: Scenario,
    zones: Zones = None,
    *,
    methods: Sequence[str | Method] | None = None,
    runs: int = 5,
    pair: Sequence[str] | None = None,
    aircraft: str | None = None,
    score: str | ScoreFunction | None = None,
    precision: float = 0.1,
    time_limit: float | str = 5.0,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Repeats an assessment with each method, and measures its spread and its time.

    Args:
        scenario: The flights and their errors, from `load` or `encounter`.
        zones: The zones, as `assess` takes them; by default the scenario's first, or `conflict`.
        methods: Names or estimators, or `["all"]` for every one. By default they are `auto`,
            `monte-carlo`, `splitting`, `i2s` and `wr`.
        runs: The count of independent assessments for each method and zone, from 2 to 10,000.
        pair: The ids of two aircraft. Only that pair counts.
        aircraft: The id of an aircraft. Only its pairs count.
        score: What guides the methods that move particles: `committor`, `distance`, `ladder`, or a
            function as for `problem`.
        precision: The relative standard error at which each run stops.
        time_limit: The seconds after which each run stops anyway, or a text such as `"5 min"`.
        seed: The seed that repeats a run. By default a new one is drawn, and stored in the result.
        workers: The count of threads; all cores by default.
        scheduler: A Dask scheduler's address or a `Client`, to run the same jobs there.
        progress: A function that is called with the stage, the runs done and the runs in all.

    Returns:
        A dataset over `method` and `zone`. `estimate` is the mean of the runs, in which one without
        a hit counts as 0, and `upper` is the mean upper end of their intervals.
        `relative_deviation` is the spread between the runs, `run_time` is their mean duration in
        seconds, and `product` is the two multiplied. `converged` is the share of the runs that
        converged.

    Raises:
        InputError: An argument cannot be used. The message names it.

    Examples:
        >>> import atmrisk
        >>> scenario = atmrisk.load("scenarios/head-on.toml")
        >>> methods = ["auto", "monte-carlo"]
        >>> result = atmrisk.compare(scenario, methods=methods, runs=2, time_limit=1, seed=1)
        >>> result.estimate.dims
        ('method', 'zone')
    """
    if not (isinstance(runs, int) and 2 <= runs <= _MOST_RUNS):
        raise InputError(f"runs: {runs!r} is not a whole number from 2 to {_MOST_RUNS:,}")
    seed = fresh_seed() if seed is None else seed
    options = replace(Options.among(locals()), progress=None)
    studies = _studies(methods or _USUAL_METHODS, options)
    scope = options.scope(scenario)
    fleet, focus, *_ = scope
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
        "score": None if score is None else str(score_from(score)),
        "runs": runs,
        **options.subject,
    }
    result.attrs |= dataset.run_attributes("compare", studies[0], sum(seconds), recorded)
    return result


def _studies(methods: Sequence[str | Method], options: Options) -> list[Study]:
    """Returns a study for each method.

    The score goes only to the methods that use one. If none does, the score is refused.
    """
    methods = [methods] if isinstance(methods, str) else methods
    methods = list(METHODS) if "all" in methods else methods
    plain = [replace(options, method=method, score=None).study() for method in methods]
    any_scored = any(study.moves_particles for study in plain)
    studies = []
    for method, study in zip(methods, plain, strict=True):
        if study.moves_particles or not any_scored:
            studies.append(replace(options, method=method).study())
        else:
            studies.append(study)
    return studies


def _variables(
    results: Sequence[Result], seconds: Sequence[float], shape: tuple[int, ...]
) -> Values:
    """Summarises the runs, which fill a `shape` of methods by zones by runs."""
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
