"""`assess`: how likely aircraft are to enter each zone."""

import os
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import xarray as xr

from atmrisk.airspace.inputs.errors import InputError
from atmrisk.airspace.inputs.remarks import Remark, caveat
from atmrisk.airspace.scenario import Scenario
from atmrisk.airspace.zones import Zone
from atmrisk.analysis.estimation.candidates import observed_candidates
from atmrisk.analysis.estimation.risk import Sums, estimate_risk, risk_of
from atmrisk.analysis.execution.calling import analysis
from atmrisk.analysis.execution.options import Options
from atmrisk.analysis.execution.scope import Scope, Zones, zones_of
from atmrisk.analysis.execution.study import Progress, Study
from atmrisk.analysis.output import dataset, top_encounters
from atmrisk.analysis.output.mitigation import mitigation_variables
from atmrisk.analysis.output.rates import band_variables, dimension_variables, rate_variables
from atmrisk.analysis.output.risk_variables import risk_variables
from atmrisk.analysis.stages.intrusions import area_candidates, intrusions
from atmrisk.analysis.stages.model_band import Band, Chances, band_of, for_zone
from atmrisk.analysis.stages.observed import Observed, observed_in
from atmrisk.analysis.stages.sensitivity import sensitivity_variables, unvaried_axes
from atmrisk.analysis.stages.starts import start_variables, starting_flight
from atmrisk.analysis.verdicts.limits import Limits, judge, verdict_variables
from atmrisk.analysis.verdicts.verdict import TARGET_LEVEL_OF_SAFETY, verdict
from atmrisk.engine import Method, Result
from atmrisk.formats.tables.reports import read_reports
from atmrisk.simulation.warm_up import warm_up_for

_FOR_ESTIMATES = 0.9
"""Of a time limit. The rest is for the checks on verdicts, and for sample paths."""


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
            An inconclusive one has a `reason`.
        rate_limit: Per flight hour. Adds a `rate_verdict` for each zone: on its entries, or for
            `collision` on its accidents.
        tls: The target level of safety for `collision`, in accidents per flight hour.
        sensitivity: Also estimate the probabilities with each error size changed in turn.
        observed: A file or a DataFrame of position reports up to now. The errors are conditioned
            on them, and the time that is left is assessed.
        observed_error: Of each report, horizontally and vertically; by default `"0.02 nmi,25 ft"`.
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
        with the prefixes `pair_` and `aircraft_`. Pairs are ranked, the riskiest first. With a
        fitted error model, `model_lower` and `model_upper` give its band, and verdicts rest on
        that. With a mitigation, `probability` is the mitigated one, beside `unmitigated`,
        `induced` and `risk_ratio`, and `barrier_probability` has each barrier's part.
    """
    options = Options.among(locals())
    limits = Limits(limit, rate_limit, tls)
    study = options.study()
    began = time.perf_counter()
    scope = options.scope(scenario)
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
    warm_up_for(scope.fleet, study.moves_particles, bool(scenario.areas))
    began = time.perf_counter() - set_up
    recorded = options.subject | {"sensitivity": sensitivity}
    study = study.resuming(checkpoint, scenario.fingerprint, [chosen, recorded, seed])
    resumed = len(study.checkpoint or ())

    rescope = options.scope if sensitivity else None
    if given:
        variables, coords, remarks = _observed_variables(
            given, scope, chosen, study.started(), limits
        )
    else:
        variables, coords, remarks = _variables(
            scenario, scope, chosen, study.started(), limits, rescope
        )
    result = dataset.described(scenario, scope.fleet, variables, coords, remarks)
    if study.checkpoint is not None:
        study.checkpoint.discard()
    seconds = time.perf_counter() - began
    result.attrs |= dataset.run_attributes("assess", study, seconds, recorded | limits._asdict())
    result.attrs["resumed_jobs"] = resumed
    return result


def _variables(
    scenario: Scenario,
    scope: Scope,
    zones: Sequence[Zone],
    study: Study,
    limits: Limits,
    rescope: Callable[[Scenario], Scope] | None,
) -> tuple[dataset.Variables, dataset.Variables, list[Remark]]:
    """`rescope` is given if the sensitivity is wanted."""
    starting = starting_flight(scope)
    parts = 1 + bool(scenario.areas) + 2 * bool(rescope) + (starting is not None)
    is_fitted = bool(scope.fleet.scenario.evidence)
    parts += 2 * is_fitted + scope.fleet.is_mitigated
    risk = estimate_risk(scope.fleet, zones, study.with_share(_FOR_ESTIMATES / parts), scope.focus)
    variables, coords = risk_variables(risk, scenario, scope.fleet, zones)
    variables |= rate_variables(risk, scope, zones)
    bands = []
    for index, zone in enumerate(zones if is_fitted else ()):
        fitted = Band(risk.whole[index], risk.sums(index))
        own = study.with_share(1.8 / (parts - 1) / (len(zones) - index))
        known: Chances = {
            risk.sampled.get(pair, pair): row[index].probability for pair, row in risk.pairs.items()
        }
        bands.append(band_of(scope, for_zone(zone, study.workers), fitted, own, known))
    variables |= band_variables(bands, scope, zones)
    verdicts, remarks = judge(risk, scope, zones, limits, bands, study)
    remarks += [_of_a_poll([zones[index].name for index in risk.polls])] if risk.polls else []
    variables |= verdicts | top_encounters.top_encounter_variables(scope, zones, risk, study)
    if scope.fleet.is_mitigated:
        more, more_coords = mitigation_variables(
            scope, zones, risk, study.with_share(1 / (parts - 1))
        )
        variables = variables | more
        coords = coords | more_coords
    if risk.dimensions:
        more, more_coords = dimension_variables(risk.dimensions, scope)
        variables = variables | more
        coords = coords | more_coords
    if starting is not None:
        own = study.with_share(1 / (parts - 1))
        more, more_coords = start_variables(scope, starting, zones, risk, own)
        variables = variables | more
        coords = coords | more_coords
    if scenario.areas:
        wholes, more, more_coords = intrusions(
            scope, scenario.areas, study.with_share(1 / (parts - 1))
        )
        variables = variables | more
        coords = coords | more_coords
        variables |= _area_verdicts(scope, wholes, limits.limit, study)
    if rescope:
        more, more_coords = sensitivity_variables(scenario, rescope, zones, study)
        variables = variables | more
        coords = coords | more_coords
        remarks += unvaried_axes(scope)
    return variables, coords, remarks


def _of_a_poll(zones: Sequence[str]) -> Remark:
    return caveat(
        f"for {', '.join(zones)}, a random sample stands for most pairs. Rates and hot spots are "
        "of all traffic, but the lists may lack the riskiest pairs and aircraft; --aircraft "
        "assesses one in full"
    )


def _observed_variables(
    given: Observed, scope: Scope, zones: Sequence[Zone], study: Study, limits: Limits
) -> tuple[dataset.Variables, dataset.Variables, list[Remark]]:
    risk = risk_of(observed_candidates(scope.fleet, zones, scope.focus, given.filtered), study)
    variables, coords = risk_variables(risk, given.left, scope.fleet, zones)
    verdicts, remarks = judge(risk, scope, zones, limits, [], study)
    variables |= rate_variables(risk, scope, zones) | verdicts | given.variables
    variables |= top_encounters.top_encounter_variables(scope, zones, risk, study)
    return variables, coords, [*given.remarks, *remarks]


def _area_verdicts(
    scope: Scope, wholes: Sequence[Result], limit: float | None, study: Study
) -> dataset.Variables:
    variables: dataset.Variables = {}
    bands: Sequence[Result | None] = [None] * len(wholes)
    if scope.fleet.scenario.evidence:
        bands = known = [
            band_of(
                scope, partial(area_candidates, [area]), Band(whole, Sums(whole, whole)), study
            ).whole
            for area, whole in zip(scope.scenario.areas, wholes, strict=True)
        ]
        variables |= dataset.band_ends("area_model_", "area", known, "1")
    if limit is not None:
        verdicts = [
            verdict(whole, limit, band=band) for whole, band in zip(wholes, bands, strict=True)
        ]
        variables |= verdict_variables("area_", "area", verdicts)
    return variables
