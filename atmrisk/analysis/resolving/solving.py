"""Solves a puzzle group by group: a small group whole, and a large one a part at a time."""

import math
from dataclasses import replace

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from atmrisk.airspace.geometry.surface import Indices
from atmrisk.analysis.execution.study import Study
from atmrisk.analysis.resolving.annealing import annealed
from atmrisk.analysis.resolving.freedom import Choice
from atmrisk.analysis.resolving.program import Solved, solved
from atmrisk.analysis.resolving.puzzle import Puzzle
from atmrisk.engine.running.clock import Deadline
from atmrisk.engine.running.parallel import child_seed, in_threads

# These are tuned. They trade time against the cost of the plans and the gap to its bound.
_SWEEPS = 16_000
_SWEEPS_FOR_A_FLIGHT = 400
"""A small group gets so many sweeps for each flight, if that is fewer."""
_QUICK = 8
"""A quick choice has so many times fewer sweeps, and no integer program."""
_MOST_WHOLE = 50
_MOST_CURVES = 500
"""A group of up to so many flights and curves is solved whole."""
_NODES = 150
_IN_A_PART = 14
_IN_A_PART_WITH_A_CLASH = 14, 20, 28
_OVERLOADED = 0.1
"""If more than this share of the flights are left in clashes, no part is solved for those."""
_NODES_OF_A_PART = 30
_FLIGHTS_FOR_A_PART = 4
"""A large group is improved in one part for every so many of its flights."""
_IN_A_BOUND = 24
"""The bound of a large group is the sum of those of parts with up to so many flights."""
_NODES_OF_A_BOUND = 10
_IN_THE_WAY = 3.0
"""A part grows by the flights that block options of up to so much more than the present cost."""

# These are the shares of the time that is left for annealing, and then for the parts.
_FOR_ANNEALING = 0.55
_FOR_THE_PARTS = 0.5


def quickly_chosen(puzzle: Puzzle, choice: Choice, study: Study) -> Choice:
    """Improves a choice by a short annealing alone."""
    choice = _without_idle_changes(puzzle, choice)
    groups = puzzle.groups()
    left = sum(map(len, groups))
    for number, group in enumerate(groups):
        until = Deadline.after(study.deadline.left * len(group) / left)
        left -= len(group)
        seed = child_seed(study.seed, number)
        part = puzzle.part(group, choice)
        choice[group] = annealed(part, choice[group], _sweeps(part) // _QUICK, seed, until)
    return choice


def chosen(puzzle: Puzzle, choice: Choice, study: Study) -> Solved:
    """Improves a choice as far as it can, and bounds the least cost."""
    choice = _without_idle_changes(puzzle, choice)
    groups = sorted(puzzle.groups(), key=len)
    total = sum(map(len, groups))
    done = 0
    least = []
    for number, group in enumerate(groups):
        if study.progress:
            study.progress("Choosing", done, total)
        # What small groups do not use passes to the large ones.
        until = Deadline.after(study.deadline.left * len(group) / (total - done))
        seed = child_seed(study.seed, number)
        its_study = replace(study, seed=seed, deadline=until)
        choice[group], bound = _solved_group(puzzle.part(group, choice), choice[group], its_study)
        least.append(bound)
        done += len(group)
    return Solved(choice, math.fsum(least))


def least_cost(puzzle: Puzzle, choice: Choice, study: Study) -> float:
    """Bounds the cost of any choice that leaves no more over the target than this one."""
    least = []
    for group in puzzle.groups():
        part = puzzle.part(group, choice)
        if _is_small(part):
            least.append(solved(part, choice[group], _NODES, study.deadline).least_cost)
        else:
            least.append(_bound(part, choice[group], study))
    return math.fsum(least)


def mended(puzzle: Puzzle, choice: Choice, flights: Indices, study: Study) -> Choice:
    """Chooses anew around each of some flights, and leaves the others as they are."""
    choice = choice.copy()
    rng = np.random.default_rng(study.seed)
    for group in puzzle.groups():
        if len(around := np.flatnonzero(np.isin(group, flights))):
            part = puzzle.part(group, choice)
            its = _by_parts(part, choice[group], around, rng, study.deadline)
            if _is_small(part):
                its = annealed(part, its, _sweeps(part), study.seed, study.deadline)
            choice[group] = its
    return choice


def _without_idle_changes(puzzle: Puzzle, choice: Choice) -> Choice:
    """Returns a copy in which each flight that has no curve is as it was filed."""
    choice = choice.copy()
    choice[np.diff(puzzle.links.firsts) == 0] = puzzle.costs.shape[1] // 2, 0
    return choice


def _sweeps(group: Puzzle) -> int:
    return min(_SWEEPS, _SWEEPS_FOR_A_FLIGHT * len(group)) if len(group) > 1 else 0


def _is_small(group: Puzzle) -> bool:
    return len(group) <= _MOST_WHOLE and len(group.keys) <= _MOST_CURVES


def _solved_group(group: Puzzle, choice: Choice, study: Study) -> Solved:
    seed = study.seed
    deadline = study.deadline
    until = Deadline.after(_FOR_ANNEALING * deadline.left)
    choice = annealed(group, choice, _sweeps(group), seed, until)
    if _is_small(group):
        return solved(group, choice, _NODES, deadline)
    rng = np.random.default_rng(seed)
    until = Deadline.after(_FOR_THE_PARTS * deadline.left)
    if costs := group.costs_at(choice).sum():
        count = len(group) // _FLIGHTS_FOR_A_PART
        dear = rng.choice(len(group), count, p=group.costs_at(choice) / costs)
        choice = _by_parts(group, choice, dear, rng, until)
    for size in _IN_A_PART_WITH_A_CLASH if group.budget is None else ():
        left = group.keys[group.weights_at(choice) > 0, :2].ravel()
        if len(left) > len(group) * _OVERLOADED:
            break
        choice = _by_parts(group, choice, left[: len(group) // size + 2], rng, until, size)
    return Solved(choice, _bound(group, choice, study))


def _by_parts(
    group: Puzzle,
    choice: Choice,
    flights: Indices,
    rng: np.random.Generator,
    deadline: Deadline,
    size: int = _IN_A_PART,
) -> Choice:
    """Solves the part around each of some flights in turn, while all others stay as they are."""
    choice = choice.copy()
    for flight in flights.tolist():
        if deadline.left <= 0:
            break
        members = _around(group, choice, flight, rng, size)
        part = group.part(members, choice)
        choice[members] = solved(part, choice[members], _NODES_OF_A_PART, deadline).choice
    return choice


def _around(
    group: Puzzle, choice: Choice, flight: int, rng: np.random.Generator, size: int
) -> Indices:
    """Returns a flight with those in its way, and those in theirs, in rising order."""
    members = [flight]
    # The list grows while it is walked.
    for member in members:
        entries = group.entries_of(member)
        costs = group.costs[member]
        is_wanted = costs[entries[:, 3]] <= costs[*choice[member]] + _IN_THE_WAY
        blocks = (group.weights_by_delay(entries, choice) * is_wanted).any(axis=1)
        others = rng.permutation(np.setdiff1d(entries[blocks, 1], members))
        members += others[: size - len(members)].tolist()
        if len(members) == size:
            break
    return np.sort(members)


def _bound(group: Puzzle, choice: Choice, study: Study) -> float:
    """Bounds the cost from below, by solving parts as if they had no curves with each other.

    The flights that clash at the least cost are joined first, since their curves bind the most.
    """
    a, b, level_a, level_b = group.keys.T
    most = group.costs.shape[2] - 1
    lags = abs(np.arange(-most, most + 1))
    cheapest = np.where(
        group.weights > 0.5 * group.weights.max(axis=1, keepdims=True), lags, np.inf
    )
    cheapest = cheapest.min(axis=1) + group.costs[a, level_a, 0] + group.costs[b, level_b, 0]
    order = np.lexsort((-group.weights.sum(axis=1), cheapest))
    parts = DisjointSet(range(len(group)))
    for one, other in zip(a[order].tolist(), b[order].tolist(), strict=True):
        if parts.subset_size(one) + parts.subset_size(other) <= _IN_A_BOUND:
            parts.merge(one, other)

    def of_a_part(subset: set[int]) -> float:
        members = np.array(sorted(subset))
        apart = np.tile([-1, 0], (len(group), 1))
        apart[members] = choice[members]
        part = replace(group.part(members, apart, 0.0), budget=group.budget)
        return solved(part, choice[members], _NODES_OF_A_BOUND, study.deadline).least_cost

    return math.fsum(in_threads(of_a_part, parts.subsets(), study.workers))
