"""`resolve` delays flights and changes their levels, until their pairs meet a target."""

import itertools
import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

import numpy as np
import xarray as xr

from atmrisk.airspace.inputs import units
from atmrisk.airspace.inputs.errors import InputError, some
from atmrisk.airspace.inputs.remarks import Remark, warning
from atmrisk.airspace.scenario import Scenario, check_is_a_scenario, refuse_chain
from atmrisk.airspace.zones import Zone
from atmrisk.analysis.execution.calling import analysis
from atmrisk.analysis.execution.options import Options
from atmrisk.analysis.execution.scope import Scope, leading_zone, only_pairs
from atmrisk.analysis.execution.study import Progress, Study
from atmrisk.analysis.execution.time_plan import TimePlan, first_part
from atmrisk.analysis.output import dataset, resolutions
from atmrisk.analysis.output.rates import most_per_pair
from atmrisk.analysis.resolving import advice
from atmrisk.analysis.resolving.freedom import Allowance, Freedom
from atmrisk.analysis.resolving.goals import AllPairs, EachPair, Goal
from atmrisk.analysis.resolving.run import Outcome, Resolution
from atmrisk.analysis.stages.assessment import Assessment
from atmrisk.analysis.verdicts.errorless import errorless_pair
from atmrisk.analysis.verdicts.limits import Limits
from atmrisk.analysis.verdicts.resolved import about_close_pairs, verdict_on
from atmrisk.analysis.verdicts.verdict import TARGET_LEVEL_OF_SAFETY
from atmrisk.engine.running.parallel import child_seed
from atmrisk.schema.kinds.resolve import SCHEMA
from atmrisk.simulation.warm_up import warm_up, warm_up_for

_MOST_DELAY = 180
_MOST_LEVELS = 5
_STAGES = {"search": 14, "advice": 1, "assessment": 3, "comparison": 2}
"""These are the weights of the stages in a time limit."""
_AS_FILED = 0.15
"""This share of the search's time may go to finding out whether anything needs to change."""


@analysis
def resolve(
    scenario: Scenario,
    target: float | None = None,
    *,
    rate: float | None = None,
    zone: str | Zone | None = None,
    delay: float | str = 15,
    levels: int = 0,
    level_cost: float | str = 5,
    move: str | Sequence[str] | None = None,
    aircraft: str | None = None,
    precision: float = 0.02,
    time_limit: float | str | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Finds the cheapest delays and changes of level with which no pair is over a target.

    Args:
        scenario: The flights and their errors, from `load`.
        target: The highest probability with which any one pair may enter the zone.
        rate: In place of `target`, the highest rate of all pairs together, in entries per flight
            hour, or for `collision` and `contact` in accidents.
        zone: The zone; by default the scenario's first, or `conflict`.
        delay: The most by which a flight may leave later, in minutes or as text with a unit.
        levels: The most steps by which a flight may cruise higher or lower. A step is to the next
            level of its direction.
        level_cost: The minutes of delay that one step is worth.
        move: The ids of the only flights that may change. For one flight, its few cheapest choices
            are listed too.
        aircraft: The id of an aircraft. Only its pairs count, and by default only it may move.
        precision: The relative standard error of the last assessment.
        time_limit: The seconds after which to give the best plans so far, or a text with a unit.
        seed: The seed that repeats a run. By default a new one is drawn, and stored in the result.
        workers: The count of threads; all cores by default.
        scheduler: A Dask scheduler's address or a `Client`, to run the checks there.
        progress: A function that is called with the stage, the jobs done and the jobs in all.

    Returns:
        A dataset with all that `assess` gives for the new plans, which `moved` returns. It also has
        their `cost` and the bound `least_cost` in minutes, and a `target_verdict`. Over `change` it
        has `change_id`, `change_delay` and `change_level`. The prefix `unresolved_` has the pairs
        that are left over the target, `compared_` the filed plans and first-come-first-served, and
        `choice_` the choices of a single flight.

    Raises:
        InputError: An argument cannot be used, or the scenario has flows or a mitigation.

    Examples:
        >>> import atmrisk
        >>> timing = atmrisk.Uncertainty(timing={"spread": "20 s"})
        >>> scenario = atmrisk.encounter(90).with_uncertainty(timing)
        >>> result = atmrisk.resolve(scenario, 1e-4, zone="separation", move="B", seed=1)
        >>> result.change_id.item(), result.change_delay.item()
        ('B', 3)
    """
    options = Options.among(locals())
    study = options.study()
    began = time.perf_counter()
    _check(scenario, target, rate)
    refuse_chain(scenario, "resolve")
    limit = float(target or rate or 0.0)
    allowance = _allowance(delay, levels, level_cost)
    chosen = leading_zone(scenario) if zone is None else scenario.zone(zone)
    scope = options.scope(scenario)
    only_pairs(scope, "resolve parts pairs")
    movable = _movable(scenario, aircraft if move is None else move)
    set_up = time.perf_counter() - began
    warm_up_for(scope.fleet, False, bool(scenario.areas))
    warm_up("annealing")
    began = time.perf_counter() - set_up
    study = study.started_after_layout(set_up)
    plan = TimePlan(study, _STAGES)

    def stage(name: str) -> Study:
        return replace(plan.begin(name), seed=child_seed(study.seed, list(_STAGES).index(name)))

    def resolved(scope: Scope, allowed: Allowance, study: Study) -> tuple[Resolution, Outcome]:
        freedom = Freedom(scope.scenario, allowed, movable)
        goal: Goal = EachPair(limit)
        if rate:
            goal = AllPairs(limit / most_per_pair(scope, chosen))
        own = None if aircraft is None else [each.id for each in freedom.flights].index(aircraft)
        resolution = Resolution(freedom, chosen, goal, own)
        return resolution, resolution.run(study)

    searching = stage("search")
    remarks = []
    found = None
    if _could_outlast_its_window(scenario, allowance.delay):
        found = resolved(scope, Allowance(0, 0, 0), first_part(searching, _AS_FILED))
        if found[1].unresolved:
            found = None
            start, end = scenario.window
            scope = options.scope(scenario.with_window(duration=end - start + allowance.delay))
            text = f"the window is {allowance.delay} min longer, so that no delay pushes a pair out"
            remarks.append(Remark(text))
    resolution, outcome = found or resolved(scope, allowance, searching)

    freedom = resolution.freedom
    outcome, advised = _advised(resolution, outcome, stage("advice"))
    flown = {flight.id: flight for flight in freedom.flown(outcome.choice)}
    after = freedom.scenario_of(flown[flight.id] for flight in scenario.flights)
    after = replace(after, zones=(chosen, *(z for z in after.zones if z.name != chosen.name)))
    limits = Limits(None, None, TARGET_LEVEL_OF_SAFETY)
    assessment = Assessment(options.scope(after, [chosen]), [chosen], limits)
    assessment.run(stage("assessment"))
    scope = assessment.scope
    sums = assessment.risk.sums(0)
    values = assessment.values | resolutions.change_variables(resolution, outcome)
    values |= resolutions.comparison_variables(
        resolution, outcome, scope, sums, stage("comparison")
    )
    values |= resolutions.trade_variables(outcome, limit)
    values |= resolutions.conflict_variables(resolution) | advised
    errorless = errorless_pair(scope, chosen, resolution.goal.span[1], study.end)
    verdict, reason = verdict_on(resolution, outcome, scope, assessment.risk, errorless)
    values |= {"target_verdict": verdict, "target_reason": reason}

    remarks += [*freedom.remarks(), *_about_the_errors(scope), *assessment.remarks]
    remarks += about_close_pairs(resolution, outcome, assessment.risk)
    remarks += _about_the_window(freedom, outcome)
    if errorless and warning(errorless) not in remarks:
        remarks.append(warning(errorless))
    result = dataset.described(
        SCHEMA, after, scope.fleet, values, remarks, bystanders=scope.bystanders
    )
    moving = np.flatnonzero(freedom.is_movable).tolist()
    are_all_checked = target and len(moving) == 1
    recorded = options.subject | limits._asdict() | allowance._asdict()
    recorded |= {
        "sensitivity": False,
        "target": target and limit,
        "rate": rate and limit,
        "move": movable,
        "winds_change": not are_all_checked and any(map(freedom.meets_other_winds, moving)),
    }
    result.attrs |= dataset.run_attributes("resolve", study, time.perf_counter() - began, recorded)
    result.attrs["command"] = "scenario"
    return result


def _check(scenario: Scenario, target: object, rate: object) -> None:
    check_is_a_scenario(scenario)
    if (target is None) == (rate is None):
        raise InputError("give either a target for each pair, or a rate for all of them")
    if target is not None and not (isinstance(target, Real) and 1e-300 < float(target) < 1):
        raise InputError(f"target: {target!r} is not one probability between 0 and 1, such as 1e-4")
    if rate is not None and not (isinstance(rate, Real) and 1e-300 < float(rate) < math.inf):
        raise InputError(f"rate: {rate!r} is not one rate per flight hour above 0, such as 1e-3")
    if scenario.has_flows:
        raise InputError(
            f"{scenario.label}: resolve changes single flights, and these are flows; "
            "space finds their offset or their headway"
        )
    if scenario.barriers:
        raise InputError(
            f"{scenario.label}: resolve parts the plans themselves, and takes no mitigation; give "
            "--mitigation none, and then assess the new plans with it"
        )


def _allowance(delay: object, levels: object, level_cost: object) -> Allowance:
    minutes = []
    for name, value in (("delay", delay), ("level cost", level_cost)):
        try:
            minutes.append(units.TIME.parse(value))
        except ValueError as error:
            raise InputError(f"{name}: {error}") from None
    longest, cost = minutes
    if not (longest == 0 or 1 <= longest <= _MOST_DELAY):
        raise InputError(f"delay: {delay!r} is neither 0 nor from 1 to {_MOST_DELAY} min")
    if not (isinstance(levels, Integral) and 0 <= int(levels) <= _MOST_LEVELS):
        raise InputError(f"levels: {levels!r} is not a whole number from 0 to {_MOST_LEVELS}")
    if not 0 < cost <= 1000:
        raise InputError(f"level cost: {level_cost!r} is not above 0 and up to 1,000 min")
    return Allowance(math.floor(longest + 1e-9), int(levels), cost)


def _movable(scenario: Scenario, move: str | Sequence[str] | None) -> list[str] | None:
    if move is None:
        return None
    names = [move] if isinstance(move, str) else list(move)
    if not names:
        raise InputError("move: give one id or more, or leave it out")
    return [scenario.flight(name).id for name in names]


def _could_outlast_its_window(scenario: Scenario, delay: int) -> bool:
    """Says whether a delay could take some part of a flight past a stated end."""
    closes = scenario.limits[1]
    ends = (each.end + scenario.uncertainty_of(each).reach for each in scenario.flights)
    return delay > 0 and max(ends) + delay > closes


def _advised(
    resolution: Resolution, outcome: Outcome, study: Study
) -> tuple[Outcome, dict[str, Any]]:
    """Returns the last choice, with the pairs that are left and the choices of a single flight."""
    values = {}
    if resolution.freedom.is_movable.sum() == 1:
        found = advice.alternatives(resolution, outcome.choice, study)
        outcome = advice.with_the_first(resolution, outcome, found)
        values = resolutions.alternative_variables(resolution, found)
    is_movable = resolution.freedom.is_movable
    left = outcome.unresolved
    pairs = sorted(left, key=lambda pair: (not is_movable[list(pair)].any(), -left[pair].upper))
    texts = advice.help_for(resolution, {pair: left[pair] for pair in pairs}, study)
    return outcome, values | resolutions.unresolved_variables(resolution, outcome, pairs, texts)


def _about_the_window(freedom: Freedom, outcome: Outcome) -> Iterator[Remark]:
    """Warns of changed flights that also fly where nothing was looked at."""
    opens, closes = freedom.scenario.limits
    is_changed = (outcome.choice != freedom.as_filed).any(axis=1)
    changed = itertools.compress(freedom.flown(outcome.choice), is_changed)
    if names := [f.id for f in changed if f.time[0] < opens or closes < f.time[-1]]:
        yield warning(
            f"the changes of {some(names, 3)} may bring new conflicts outside the window, where "
            "nothing was looked at; leave the start and the duration out to resolve whole flights"
        )


def _about_the_errors(scope: Scope) -> Iterator[Remark]:
    if not any(scope.scenario.uncertainty_of(each).reach for each in scope.fleet.flights):
        yield warning(
            "no flight has an error in time, so the new plans hold only if all leave to the "
            "second; add a timing error, or give --uncertainty filed"
        )
