"""`change` says whether the risk is lower or higher after a change, and what has moved."""

import json
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import xarray as xr

from atmrisk.airspace.inputs.errors import InputError
from atmrisk.airspace.inputs.remarks import Level, Remark, caveat
from atmrisk.airspace.scenario import Scenario, check_is_a_scenario, refuse_chain
from atmrisk.airspace.zones import LADDER
from atmrisk.analysis.change import moves
from atmrisk.analysis.change.sides import parts_of, unchanged_ids
from atmrisk.analysis.execution.calling import analysis
from atmrisk.analysis.execution.options import Options
from atmrisk.analysis.execution.scope import Zones, zones_of
from atmrisk.analysis.execution.study import Progress
from atmrisk.analysis.execution.time_plan import TimePlan
from atmrisk.analysis.output import caveats, dataset
from atmrisk.analysis.stages.assessment import Assessment
from atmrisk.analysis.verdicts.grounds import gaps_of
from atmrisk.analysis.verdicts.limits import Limits
from atmrisk.analysis.verdicts.verdict import TARGET_LEVEL_OF_SAFETY
from atmrisk.engine import Method
from atmrisk.schema.kinds.change import SCHEMA
from atmrisk.simulation.stepping.scores import ScoreFunction
from atmrisk.simulation.warm_up import warm_up_for


@analysis
def change(
    before: Scenario,
    after: Scenario,
    zones: Zones = None,
    *,
    pair: Sequence[str] | None = None,
    aircraft: str | None = None,
    limit: float | None = None,
    rate_limit: float | None = None,
    tls: float = TARGET_LEVEL_OF_SAFETY,
    method: str | Method = "auto",
    score: str | ScoreFunction | None = None,
    precision: float = 0.02,
    time_limit: float | str | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Compares the rates per flight hour of two scenarios. Flights of the same id are paired.

    Args:
        before: The flights and their errors before the change.
        after: Those after it.
        zones: The zones, as `assess` takes them; by default those that either scenario states.
        pair: The ids of two aircraft that both scenarios have. Only that pair counts.
        aircraft: The id of an aircraft that both have. Only its pairs count.
        limit: The highest acceptable probability after the change.
        rate_limit: The highest acceptable rate per flight hour after it.
        tls: The target level of safety after it, in accidents per flight hour.
        method: The estimator, as for `assess`.
        score: What guides a method that moves particles.
        precision: The relative standard error at which to stop, on each side.
        time_limit: The seconds after which to give what there is, for both sides together.
        seed: The seed that repeats a run. Both sides use it.
        workers: The count of threads; all cores by default.
        scheduler: A Dask scheduler's address or a `Client`.
        progress: A function that is called with the stage, the jobs done and the jobs in all.

    Returns:
        A dataset with all that `assess` gives for `after`. Over `zone` it also has `before_rate`,
        the `rate_ratio` of after over before with `rate_ratio_lower` and `rate_ratio_upper`, and a
        `finding`: `lower`, `higher` or `no change shown`. For recordings the interval is for the
        long run. The prefixes `moved_` and `place_` say which pairs and places have changed.

    Raises:
        InputError: An argument cannot be used, or the scenarios cannot be compared.

    Examples:
        >>> import atmrisk
        >>> before, after = (atmrisk.encounter(90, miss=miss) for miss in (5, 7))
        >>> atmrisk.change(before, after, "separation", seed=1).finding.item()
        'lower'
    """
    options = Options.among(locals())
    limits = Limits(limit, rate_limit, tls)
    study = options.study()
    began = time.perf_counter()
    _check(before, after, zones)
    wanted = zones_of(before if after.zones == LADDER else after, zones)
    limits.check(wanted)
    sides = []
    for scenario, its_limits in ((before, Limits(None, None, tls)), (after, limits)):
        refuse_chain(scenario, "change")
        chosen = zones_of(scenario, wanted)
        sides.append(Assessment(options.scope(scenario, chosen), chosen, its_limits))
    set_up = time.perf_counter() - began
    for side in sides:
        warm_up_for(side.scope.fleet, study.moves_particles, bool(side.scope.scenario.areas))
    began = time.perf_counter() - set_up

    same = unchanged_ids(before, after)
    weights = {"before": 1, "after": 1, "parts": 1 if same else 0.01}
    study = study.started_after_layout(set_up)
    plan = TimePlan(study, weights)
    earlier, later = sides
    earlier.run_for_its_rates(plan.begin("before"))
    later.run(plan.begin("after"))
    parts = parts_of(earlier, later, same, plan.begin("parts"))
    values = later.values | moves.zone_variables(earlier, later, parts, study)
    values |= moves.pair_variables(earlier, later, same) | moves.place_variables(earlier, later)

    remarks = [*later.remarks, *_about_the_sides(earlier, later, same)]
    both = replace(after, sources=tuple(dict.fromkeys((*before.sources, *after.sources))))
    if not after.title_block.stated:
        both = replace(both, title_block=before.title_block)
    scope = later.scope
    result = dataset.described(
        SCHEMA, both, scope.fleet, values, remarks, bystanders=scope.bystanders
    )
    recorded = options.subject | {"sensitivity": False} | limits._asdict()
    result.attrs |= dataset.run_attributes("change", study, time.perf_counter() - began, recorded)
    result.attrs["before"] = json.dumps(_facts(earlier, later))
    result.attrs["command"] = "before, after"
    return result


def _check(before: Scenario, after: Scenario, zones: Zones) -> None:
    for scenario in (before, after):
        check_is_a_scenario(scenario)
    label = f"{before.label}, {after.label}"
    if before.geodetic != after.geodetic:
        raise InputError(f"{label}: one has lat and lon, and one east and north; use one kind")
    if before.has_flows != after.has_flows:
        raise InputError(f"{label}: one has flows, and one single flights; use one kind")
    if zones is None and len({before.zones, after.zones} - {LADDER}) > 1:
        raise InputError(f"{label}: they state different zones; choose some with --zone")


def _about_the_sides(before: Assessment, after: Assessment, same: set[str]) -> Iterator[Remark]:
    """Yields the warnings about the side before, and remarks on what the ratio rests on."""
    scenario = before.scope.scenario
    known = {each.text for each in after.scope.scenario.remarks}
    for remark in (*scenario.remarks, *caveats.scope_remarks(scenario, before.scope.fleet)):
        if remark.level is Level.WARNING and remark.text not in known:
            yield remark._replace(text=f"before: {remark.text}")
    gaps = gaps_of(before.scope)
    for gap in filter(None, (gaps.uncovered, gaps.unstated)):
        yield Remark(f"before: {gap}", Level.WARNING)
    if scenario.fingerprint() == after.scope.scenario.fingerprint():
        yield Remark(
            "the two sides are alike in all; an option such as --uncertainty replaces what both "
            "files state",
            Level.WARNING,
        )
    if same:
        yield Remark(f"{len(same):,} flights are the same on both sides, and so are their pairs")
    if (before.long_runs or after.long_runs) and not moves.is_for_the_long_run(before, after):
        yield caveat("the ratio is that of these very flights, and says nothing of the long run")
    if scenario.evidence or after.scope.scenario.evidence:
        yield caveat("the ratio is for the error model as it was fitted, without its band")


def _facts(before: Assessment, after: Assessment) -> dict[str, Any]:
    """Returns what a report says of the side before."""
    scenario = before.scope.scenario
    return {
        "name": scenario.name,
        "flights": len(before.scope.fleet) + len(before.scope.bystanders),
        "window": before.scope.fleet.window,
        "epoch": scenario.epoch and scenario.epoch.isoformat(),
        "error_model": [each.line for each in caveats.error_model(scenario)],
        "long_run": moves.is_for_the_long_run(before, after),
    }
