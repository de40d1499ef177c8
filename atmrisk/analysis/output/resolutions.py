"""The values that a result of `resolve` has beside those of an assessment."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from atmrisk.analysis.estimation.candidates import find_candidates
from atmrisk.analysis.estimation.risk import Sums, estimate_sums
from atmrisk.analysis.execution.scope import Scope, scope_of
from atmrisk.analysis.execution.study import Study
from atmrisk.analysis.execution.time_plan import TimePlan
from atmrisk.analysis.output import dataset
from atmrisk.analysis.output.rates import judged_rate
from atmrisk.analysis.resolving.advice import Alternative
from atmrisk.analysis.resolving.checking import Pair
from atmrisk.analysis.resolving.freedom import Choice
from atmrisk.analysis.resolving.goals import EachPair
from atmrisk.analysis.resolving.run import Outcome, Resolution
from atmrisk.engine import Result
from atmrisk.schema.declarations import Values
from atmrisk.schema.kinds import resolve as declared

_MOST_PLACES = 3000
"""The map shows at most so many of the pairs that were over the target, the riskiest first."""


def change_variables(resolution: Resolution, outcome: Outcome) -> Values:
    """Returns the changes in the order in which their flights leave, and what they cost."""
    freedom = resolution.freedom
    choice = outcome.choice
    changed = np.flatnonzero((choice != freedom.as_filed).any(axis=1)).tolist()
    changed.sort(key=lambda number: freedom.flights[number].time[0])
    levels = np.reshape([freedom.level_of(n, choice[n, 0]) for n in changed], (-1, 2))
    return {
        "change_id": [freedom.flights[number].id for number in changed],
        "change_delay": choice[changed, 1],
        "change_steps": choice[changed, 0] - freedom.allowance.levels,
        "change_cruise": levels[:, 0],
        "change_level": levels[:, 1],
        "change_time": np.array(
            [freedom.flights[n].time[0] + choice[n, 1] for n in changed], float
        ),
        "cost": freedom.cost_of(choice),
        "least_cost": outcome.least_cost,
    }


def unresolved_variables(
    resolution: Resolution, outcome: Outcome, pairs: Sequence[Pair], advice: Iterable[str]
) -> Values:
    flights = resolution.freedom.flights
    x, y = _places(resolution, outcome.choice, pairs)
    return dataset.estimates(declared.UNRESOLVED, [outcome.unresolved[each] for each in pairs]) | {
        "unresolved_a": [flights[a].id for a, _ in pairs],
        "unresolved_b": [flights[b].id for _, b in pairs],
        "unresolved_advice": list(advice),
        "unresolved_x": x,
        "unresolved_y": y,
    }


def conflict_variables(resolution: Resolution) -> Values:
    """Returns where the pairs of the filed plans meet that matter to the target."""
    filed = resolution.freedom.as_filed
    chances = resolution.curves.at(filed)
    rows = np.argsort(-chances, kind="stable")[:_MOST_PLACES]
    rows = rows[chances[rows] > resolution.goal.span[0]]
    x, y = _places(resolution, filed, resolution.curves.keys[rows, :2].tolist())
    return {"conflict_x": x, "conflict_y": y}


def _places(
    resolution: Resolution, choice: Choice, pairs: Sequence[Sequence[int]]
) -> tuple[np.ndarray, np.ndarray]:
    """Returns the places of the pairs' planned closest approaches."""
    if not len(pairs):
        return np.empty(0), np.empty(0)
    fleet, rows = resolution.freedom.fleet_of(resolution.freedom.flown(choice))
    numbered = [(int(rows[a]), int(rows[b])) for a, b in pairs]
    is_flown = np.min(numbered, axis=1) >= 0
    found = dataset.approach_values(fleet, [each for each in numbered if min(each) >= 0])
    places = np.full((2, len(pairs)), np.nan)
    places[:, is_flown] = found["approach_x"], found["approach_y"]
    return places[0], places[1]


def comparison_variables(
    resolution: Resolution, outcome: Outcome, after: Scope, sums: Sums, study: Study
) -> Values:
    """Returns the filed plans and first-come-first-served beside the new plans, with these sums."""
    freedom = resolution.freedom
    zone = resolution.zone
    choices = freedom.as_filed, outcome.first_come, outcome.choice
    own = None if resolution.own is None else freedom.flights[resolution.own].id
    plan = TimePlan(study, {0: 1, 1: 1})
    expected = []
    rates = []
    for number, choice in enumerate(choices):
        scope = after
        its_sums = sums
        if (choice != outcome.choice).any():
            its_study = plan.begin(number)
            scope = scope_of(freedom.scenario_of(freedom.flown(choice)), None, own, [zone])
            found = find_candidates(scope.fleet, [zone], scope.focus, study.workers, study.end)
            its_sums = estimate_sums(found, replace(its_study, progress=None))
        expected.append(its_sums.expected_pairs)
        rates.append(judged_rate(its_sums, scope, zone))
    values: Values = {
        "compared_name": list(declared.COMPARED),
        "compared_cost": list(map(freedom.cost_of, choices)),
        "compared_flights": [
            np.count_nonzero((each != freedom.as_filed).any(axis=1)) for each in choices
        ],
        "compared_delay": [each[:, 1].sum() for each in choices],
        **dataset.estimates(declared.COMPARED_PAIRS, expected),
        **dataset.estimates(declared.COMPARED_RATE, rates),
    }
    if isinstance(resolution.goal, EachPair):
        target = resolution.goal.probability
        over = [
            np.count_nonzero(resolution.curves.at(each) > target)
            if (each != outcome.choice).any()
            else len(outcome.unresolved)
            for each in choices
        ]
        values["compared_over"] = over
    return values


def trade_variables(outcome: Outcome, target: float) -> Values:
    factors, costs, excesses = np.transpose(outcome.other_targets)
    is_met = excesses == 0
    is_met[factors == 1] = not outcome.unresolved
    return {"trade_target": target * factors, "trade_cost": costs, "trade_met": is_met}


def alternative_variables(resolution: Resolution, found: Sequence[Alternative]) -> Values:
    freedom = resolution.freedom
    (flight,) = np.flatnonzero(freedom.is_movable).tolist()
    levels = np.reshape([freedom.level_of(flight, each.level) for each in found], (-1, 2))
    riskiest: list[Result] = [each.riskiest for each in found]
    return {
        "choice_id": [freedom.flights[flight].id] * len(found),
        "choice_delay": np.array([each.delay for each in found], int),
        "choice_cruise": levels[:, 0],
        "choice_level": levels[:, 1],
        "choice_cost": np.array([freedom.costs[flight, *each[:2]] for each in found], float),
        **dataset.estimates(declared.CHOICE, riskiest),
        **dataset.estimates(declared.CHOICE_WHOLE, [each.whole for each in found]),
    }
