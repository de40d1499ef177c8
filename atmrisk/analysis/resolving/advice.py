"""What a user can do next: the few cheapest choices of one flight, and help for pairs left over."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from atmrisk.analysis.estimation.risk import estimate_risk
from atmrisk.analysis.execution.study import Study
from atmrisk.analysis.resolving.checking import Pair
from atmrisk.analysis.resolving.freedom import Choice
from atmrisk.analysis.resolving.goals import EachPair
from atmrisk.analysis.resolving.run import Outcome, Resolution
from atmrisk.analysis.resolving.sampled import Option, bounded_options
from atmrisk.engine import Result
from atmrisk.engine.running.clock import cut_off_at
from atmrisk.engine.running.parallel import child_seed

_MOST_CHOICES = 5
_MOST_TRIED = 40
"""So many of the pairs that are left get a search for the delay that would part them."""
_FURTHER = 1, 2, 3, 5, 8, 12, 20, 30, 45, 60, 90, 120
"""That search tries so many minutes more than are allowed."""


class Alternative(NamedTuple):
    """One option that meets the target for the only flight that may move."""

    level: int
    delay: int
    riskiest: Result
    """This is the probability of the flight's riskiest pair."""
    whole: Result
    """This is the probability that any of its pairs enters the zone."""


def alternatives(resolution: Resolution, choice: Choice, study: Study) -> list[Alternative]:
    """Lists the cheapest options of the only flight that may move, each with a fresh estimate.

    An option is left out if a minute less would do at the same level. Of two that cost the same,
    the safer is first.
    """
    freedom = resolution.freedom
    (flight,) = np.flatnonzero(freedom.is_movable).tolist()
    costs = freedom.costs[flight]
    chosen = tuple(choice[flight].tolist())
    options = [(level, delay) for level, delay in np.argwhere(np.isfinite(costs)).tolist()]
    options.sort(key=lambda option: (costs[option], option != chosen))
    # The curves are for the winds of the filed time. If those change, the check alone decides.
    trusts_curves = not (
        isinstance(resolution.goal, EachPair) and freedom.meets_other_winds(flight)
    )
    clear: set[tuple[int, int]] = set()
    found: list[Alternative] = []
    for number, (level, delay) in enumerate(options):
        if len(found) == _MOST_CHOICES or study.deadline.left <= 0:
            break
        tried = choice.copy()
        tried[flight] = level, delay
        seeded = replace(study, seed=child_seed(study.seed, number))
        if trusts_curves and not _seems_clear(resolution, tried, flight):
            continue
        if not trusts_curves and resolution.checker.failing(tried, flight, seeded):
            continue
        if (level, delay - 1) not in clear:
            if trusts_curves and not _is_clear(resolution, tried, flight, seeded):
                continue
            found.append(Alternative(level, delay, *_risk_of(resolution, tried, flight, seeded)))
        clear.add((level, delay))
    return sorted(found, key=lambda each: (costs[each.level, each.delay], each.whole.probability))


def with_the_first(
    resolution: Resolution, outcome: Outcome, found: Sequence[Alternative]
) -> Outcome:
    """Takes the first of the alternatives, which may be safer or cheaper than the search's."""
    freedom = resolution.freedom
    (flight,) = np.flatnonzero(freedom.is_movable).tolist()
    is_listed = tuple(outcome.choice[flight]) in [(each.level, each.delay) for each in found]
    if not (is_listed or (found and isinstance(resolution.goal, EachPair))):
        return outcome
    choice = outcome.choice.copy()
    choice[flight] = found[0].level, found[0].delay
    left = outcome.unresolved
    least = outcome.least_cost
    if isinstance(resolution.goal, EachPair):
        left = {pair: each for pair, each in left.items() if flight not in pair}
        # Every cheaper option has been tried.
        least = freedom.cost_of(choice)
    return outcome._replace(choice=choice, least_cost=least, unresolved=left)


def _seems_clear(resolution: Resolution, choice: Choice, flight: int) -> bool:
    curves = resolution.curves
    chances = curves.at(choice)
    if not isinstance(resolution.goal, EachPair):
        return bool(chances.sum() <= resolution.goal.span[1])
    is_its = (curves.keys[:, :2] == flight).any(axis=1)
    return not (chances[is_its] > resolution.goal.probability).any()


def _is_clear(resolution: Resolution, choice: Choice, flight: int, study: Study) -> bool:
    resolution.learn(choice, study, flight)
    if not _seems_clear(resolution, choice, flight):
        return False
    is_for_pairs = isinstance(resolution.goal, EachPair)
    return not (is_for_pairs and resolution.checker.failing(choice, flight, study))


def _risk_of(
    resolution: Resolution, choice: Choice, flight: int, study: Study
) -> tuple[Result, Result]:
    fleet, rows = resolution.freedom.fleet_of(resolution.freedom.flown(choice))
    study = replace(study, detailed=1, progress=None)
    risk = estimate_risk(fleet, [resolution.zone], study, (int(rows[flight]),))
    (whole,) = risk.whole
    numbers = np.flatnonzero(rows >= 0).tolist()
    pairs = []
    for (a, b), (estimate,) in risk.pairs.items():
        # Close to the target, the check's estimate is the finer one.
        checked = resolution.checker.estimate_of((numbers[a], numbers[b]), choice)
        is_finer = checked is not None and checked.samples > estimate.samples
        pairs.append(checked if checked and is_finer else estimate)
    return max(pairs, key=lambda each: (each.probability, each.upper), default=whole), whole


def help_for(resolution: Resolution, left: Mapping[Pair, Result], study: Study) -> Iterator[str]:
    """Says for each pair that is left why it is, and what would part it."""
    freedom = resolution.freedom
    is_movable = freedom.is_movable
    levels = freedom.allowance.levels
    more = f"allow a longer --delay, or --levels {levels + 1}"
    tried = 0
    for pair, result in left.items():
        if not (result.samples or result.probability):
            yield "the time ran out before it was checked; allow a longer --time-limit"
        elif not is_movable[list(pair)].any():
            yield "neither may move"
        elif not isinstance(resolution.goal, EachPair):
            yield more
        elif result.probability <= resolution.goal.probability:
            yield "it is too near the target to be shown under it; aim at a lower one"
        elif _can_be_parted(resolution, pair):
            yield f"other flights are in the way; {more}"
        else:
            tried += 1
            enough = _enough_delay(resolution, pair, study) if tried <= _MOST_TRIED else ""
            yield f"no allowed change parts them; {enough or more}"


def _can_be_parted(resolution: Resolution, pair: Pair) -> bool:
    """Says whether any two allowed options of a pair would meet the target, by the curves."""
    a, b = pair
    curves = resolution.curves
    is_open = np.isfinite(resolution.freedom.costs)
    are_clear = is_open[a][:, :, None, None] & is_open[b]
    delays = np.arange(is_open.shape[2])
    columns = delays[:, None] - delays + delays[-1]
    for row in np.flatnonzero((curves.keys[:, :2] == pair).all(axis=1)):
        _, _, level_a, level_b = curves.keys[row]
        are_clear[level_a, :, level_b] &= curves.chances[row, columns] <= resolution.goal.span[0]
    return bool(are_clear.any())


def _enough_delay(resolution: Resolution, pair: Pair, study: Study) -> str:
    """Names a delay that the pair's bound proves to be enough, if there is one."""
    freedom = resolution.freedom
    most, filed, _ = freedom.allowance
    is_movable = freedom.is_movable
    wanted: list[tuple[Option, Option]] = [
        ((late, filed, most + further), (other, filed, 0))
        for further in _FURTHER
        for late, other in (pair, pair[::-1])
        if is_movable[late]
    ]
    with cut_off_at(study.deadline):
        found, kept = bounded_options(freedom, wanted, resolution.zone, study)
        for row in kept[found.bounds(0) <= resolution.goal.span[0]][:1]:
            (late, _, delay), _ = wanted[row]
            return f"a delay of {delay} min for {freedom.flights[late].id} would"
    return ""
