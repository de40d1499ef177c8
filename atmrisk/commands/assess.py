"""`assess` estimates how likely aircraft are to enter each zone."""

import os
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import xarray as xr

from atmrisk.airspace.inputs.errors import InputError
from atmrisk.airspace.scenario import Scenario, refuse_chain
from atmrisk.analysis.execution.calling import analysis
from atmrisk.analysis.execution.options import Options
from atmrisk.analysis.execution.scope import Zones, zones_of
from atmrisk.analysis.execution.study import Progress
from atmrisk.analysis.long_run.recording import is_a_recording
from atmrisk.analysis.output import dataset
from atmrisk.analysis.stages.assessment import Assessment
from atmrisk.analysis.stages.observed import observed_in
from atmrisk.analysis.verdicts.limits import Limits
from atmrisk.analysis.verdicts.verdict import TARGET_LEVEL_OF_SAFETY
from atmrisk.engine import Method
from atmrisk.formats.tables.reports import read_reports
from atmrisk.schema.kinds.assess import SCHEMA
from atmrisk.simulation.stepping.scores import ScoreFunction
from atmrisk.simulation.warm_up import warm_up_for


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
    observed: Any = None,
    observed_error: str | None = None,
    method: str | Method = "auto",
    score: str | ScoreFunction | None = None,
    precision: float = 0.02,
    time_limit: float | str | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Estimates the probability that some pair is inside each zone at any instant of the window.

    Args:
        scenario: The flights and their errors, from `load` or `encounter`.
        zones: Names, sizes such as `"5 nmi,1000 ft"`, or `Zone`s; by default the scenario's.
        pair: The ids of two aircraft. Only that pair counts.
        aircraft: The id of an aircraft. Only its pairs count.
        limit: The highest acceptable probability. It adds a `verdict` for each zone and area,
            which is taken from the interval. An inconclusive verdict has a `reason`.
        rate_limit: The highest acceptable rate per flight hour. It adds a `rate_verdict` for each
            zone, which judges its entries, or for `collision` its accidents.
        tls: The target level of safety for `collision`, in accidents per flight hour.
        sensitivity: Whether also to estimate the probabilities with each error size changed in
            turn.
        observed: A file or a DataFrame of position reports up to the present. The errors are
            conditioned on them, and the time that is left is assessed.
        observed_error: The horizontal and the vertical error of each report; by default
            `"0.02 nmi,25 ft"`.
        method: The name of an estimator, or one from `atmrisk.engine` with its settings.
        score: What guides a method that moves particles: `committor`, `distance`, `ladder`, or a
            function as for `problem`.
        precision: The relative standard error at which to stop.
        time_limit: The seconds after which to give what there is, or a text such as `"5 min"`.
        seed: The seed that repeats a run. By default a new one is drawn, and stored in the result.
        workers: The count of threads; all cores by default.
        scheduler: A Dask scheduler's address or a `Client`, to run the same jobs there.
        checkpoint: A folder in which a long run keeps its progress, and from which the same run
            resumes. A run with a time limit starts afresh.
        progress: A function that is called with the stage, the jobs done and the jobs in all.

    Returns:
        A dataset with `probability`, `lower`, `upper`, `relative_error` and `status` over `zone`,
        and the same with the prefixes `pair_` and `aircraft_`. Pairs are ranked, the riskiest
        first. With a fitted error model, `model_lower` and `model_upper` give its band, and
        verdicts rest on that. With a mitigation, `probability` is the mitigated one, beside
        `unmitigated`, `induced` and `risk_ratio`, and `barrier_probability` has each barrier's
        part.

    Raises:
        InputError: An argument cannot be used. The message names it.

    Examples:
        >>> import atmrisk
        >>> scenario = atmrisk.load("scenarios/three-aircraft.toml")
        >>> result = atmrisk.assess(scenario, zones=["conflict", "collision"], seed=1)
        >>> print(f"{result.probability.sel(zone='conflict'):.0e}")
        7e-05
        >>> result.pair.values.tolist()
        ['A / C', 'A / B', 'B / C']
    """
    options = Options.among(locals())
    limits = Limits(limit, rate_limit, tls)
    study = options.study()
    began = time.perf_counter()
    # Reports can show a flight to be far from its plan, so with them none is a bystander.
    scope = options.scope(scenario, zones_of(scenario, zones) if observed is None else ())
    unsuited = {
        "a sensitivity": sensitivity,
        "a forecast from reports": observed is not None,
        "a restricted area": scenario.areas,
        "a checkpoint": checkpoint is not None,
        "the long run of a recording": is_a_recording(scope),
    }
    for what, is_asked in unsuited.items():
        if is_asked:
            refuse_chain(scenario, what)
    given = None
    if observed is not None:
        reports = read_reports(observed, scenario, observed_error)
        given = observed_in(scenario, reports, study, sensitivity)
        scope = options.scope(given.left)
        checkpoint = None
        scenario = replace(scenario, sources=(*scenario.sources, *reports.sources))
    elif observed_error is not None:
        raise InputError("observed error: it is that of reports; give those too")
    chosen = zones_of(scenario, zones)
    set_up = time.perf_counter() - began
    limits.check(chosen)
    # The run's time leaves out compiling, which only a first run has to do.
    warm_up_for(scope.fleet, study.moves_particles, bool(scenario.areas), given is not None)
    began = time.perf_counter() - set_up
    recorded = options.subject | {"sensitivity": sensitivity}
    study = study.resuming(checkpoint, scenario.fingerprint, [chosen, recorded, seed])
    resumed = len(study.checkpoint or ())

    assessment = Assessment(scope, chosen, limits, given, options.scope if sensitivity else None)
    assessment.run(study.started_after_layout(set_up))
    found = assessment.values, assessment.remarks
    result = dataset.described(SCHEMA, scenario, scope.fleet, *found, bystanders=scope.bystanders)
    if study.checkpoint is not None:
        study.checkpoint.discard()
    seconds = time.perf_counter() - began
    result.attrs |= dataset.run_attributes("assess", study, seconds, recorded | limits._asdict())
    result.attrs["resumed_jobs"] = resumed
    return result
