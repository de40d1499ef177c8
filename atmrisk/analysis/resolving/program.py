"""A puzzle as an integer program, for `scipy.optimize.milp`.

Each option of each flight is a binary variable. If a pair may not have the lags from `low` to
`high`, then the first flight's delays from `i` to `i + w` all clash with the second's from
`i + w - high` to `i - low`. At most one of all those options can be taken, which is one row. Such
rows bind the linear relaxation far more tightly than one for each two options, as they do in
time-indexed scheduling (Sousa and Wolsey 1992).
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse

from atmrisk.airspace.geometry.surface import Array, Indices, Mask
from atmrisk.analysis.resolving.freedom import Choice
from atmrisk.analysis.resolving.puzzle import Puzzle
from atmrisk.engine.running.clock import Deadline

_SLIGHT = 1e-4
"""The program leaves out weights under this share of a budget, which are near its tolerance."""
_ROUNDING = 1e-6
_MOST_EXCUSED = 2
"""With more pairs left than this, a program that may excuse any pair takes minutes. It then keeps
those that are left, and only lowers the cost."""


class Solved(NamedTuple):
    choice: Choice
    """This is the best choice that is known, which may be the one that was given."""
    least_cost: float
    """No cheaper choice parts all the pairs that this one parts."""


class _Rows:
    """Collects rows of the form `sum(values * variables) <= limit`."""

    def __init__(self) -> None:
        self._parts: list[tuple[Indices, Indices, Array]] = []
        self.limits: list[float] = []

    def add(self, columns: Indices, values: Array, limit: float) -> None:
        """Adds a row for each row of these tables. A negative column is left out."""
        rows, places = np.nonzero((columns >= 0) & (values != 0))
        values = np.broadcast_to(values, columns.shape)[rows, places]
        self._parts.append((len(self.limits) + rows, columns[rows, places], values))
        self.limits += [limit] * len(columns)

    def matrix(self, variables: int) -> sparse.csr_array:
        rows, columns, values = map(np.concatenate, zip(*self._parts, strict=True))
        indices = rows.astype(np.int32), columns.astype(np.int32)
        return sparse.csr_array((values, indices), (len(self.limits), variables))


def solved(puzzle: Puzzle, choice: Choice, nodes: int, deadline: Deadline) -> Solved:
    """Looks for a better choice in so many nodes, which unlike seconds repeat on any machine."""
    known = puzzle.score(choice)
    if known == (0, 0):
        return Solved(choice, 0.0)
    if deadline.left <= 0 or (puzzle.budget is not None and known.excess):
        return Solved(choice, 0.0)
    if known.excess > _MOST_EXCUSED:
        found, least = solved(_without_its_clashes(puzzle, choice), choice, nodes, deadline)
        return Solved(min(choice, found, key=puzzle.score), least)
    is_open = np.isfinite(puzzle.costs) & (
        puzzle.alone <= (puzzle.budget or known.excess) + _ROUNDING
    )
    if not known.excess:
        is_open &= puzzle.costs <= known.cost + _ROUNDING
    is_open[np.arange(len(puzzle)), *choice.T] = True
    numbers = np.where(is_open, np.cumsum(is_open).reshape(is_open.shape) - 1, -1)
    count = int(is_open.sum())
    # Each pair has one more variable, for whether it is left over the target, or for its weight.
    pairs, owners = np.unique(puzzle.keys[:, :2], axis=0, return_inverse=True)
    extras = count + owners.ravel()
    rows = _Rows()
    rows.add(numbers.reshape(len(puzzle), -1), np.ones(1), 1.0)
    costs = np.append(puzzle.costs[is_open], np.zeros(len(pairs)))
    weights = np.append(puzzle.alone[is_open], np.ones(len(pairs)))
    price = 0.0
    if puzzle.budget is None:
        _add_clashes(rows, puzzle, puzzle.weights > 0, numbers, extras if known.excess else None)
        price = _most_cost(puzzle) + 1 if known.excess else 0.0
    else:
        _add_clashes(rows, puzzle, puzzle.weights > puzzle.budget, numbers, None)
        _add_weights(rows, puzzle, numbers, extras)
        scale = max(puzzle.budget, _SLIGHT)
        rows.add(np.arange(len(costs))[None], weights[None] / scale, puzzle.budget / scale)
    lower = np.where(np.arange(len(rows.limits)) < len(puzzle), 1.0, -np.inf)
    options = {"node_limit": nodes, "mip_rel_gap": 0.0}
    if math.isfinite(deadline.left):
        options["time_limit"] = max(deadline.left, 0.0)
    is_whole = np.arange(len(costs)) < (len(costs) if puzzle.budget is None else count)
    found = optimize.milp(
        costs + price * weights,
        integrality=is_whole,
        bounds=optimize.Bounds(0, 1),
        constraints=optimize.LinearConstraint(rows.matrix(len(costs)), lower, rows.limits),
        options=options,
    )
    if found.x is not None:
        # The solver has a tolerance, so its answer is rounded and scored anew.
        taken = np.where(is_open, found.x[numbers], -1.0).reshape(len(puzzle), -1).argmax(axis=1)
        better = np.column_stack(np.unravel_index(taken, puzzle.costs.shape[1:]))
        choice = min(choice, better, key=puzzle.score)
    excess, cost = puzzle.score(choice)
    bound = found.get("mip_dual_bound")
    if bound is None or not math.isfinite(bound):
        return Solved(choice, 0.0)
    return Solved(choice, min(max(_rounded_up(bound - price * excess, puzzle), 0.0), cost))


def _without_its_clashes(puzzle: Puzzle, choice: Choice) -> Puzzle:
    """Returns a puzzle in which the pairs that a choice leaves over the target do not count."""
    pairs = puzzle.keys[:, 0] * len(puzzle) + puzzle.keys[:, 1]
    is_kept = ~np.isin(pairs, pairs[puzzle.weights_at(choice) > 0])
    alone = puzzle.alone - puzzle.alone[np.arange(len(puzzle)), *choice.T][:, None, None]
    return Puzzle(
        puzzle.costs, puzzle.keys[is_kept], puzzle.weights[is_kept], None, alone.clip(min=0)
    )


def _most_cost(puzzle: Puzzle) -> float:
    return float(np.where(np.isfinite(puzzle.costs), puzzle.costs, 0).max(axis=(1, 2)).sum())


def _rounded_up(bound: float, puzzle: Puzzle) -> float:
    """Raises a bound to a whole number, if all costs are whole."""
    costs = puzzle.costs[np.isfinite(puzzle.costs)]
    return bound if (costs % 1).any() else float(math.ceil(bound - 1000 * _ROUNDING))


def _add_clashes(
    rows: _Rows, puzzle: Puzzle, clashes: Mask, numbers: Indices, extras: Indices | None
) -> None:
    """Adds rows against the lags that clash. With `extras`, a pair's variable can excuse them."""
    delays = np.arange(numbers.shape[2])
    steps = np.diff(clashes.astype(int), axis=1, prepend=0, append=0)
    curves, lows = np.nonzero(steps > 0)
    highs = np.nonzero(steps < 0)[1] - 1
    for curve, low, high in zip(curves, lows - delays[-1], highs - delays[-1], strict=True):
        a, b, level_a, level_b = puzzle.keys[curve]
        first, last = _cliques(int(low), int(high), int(delays[-1]))
        of_a = np.where((delays >= first) & (delays <= last), numbers[a, level_a], -1)
        of_b = np.where((delays >= last - high) & (delays <= first - low), numbers[b, level_b], -1)
        excuse = np.full((len(of_a), 1), -1 if extras is None else extras[curve])
        is_needed = (of_a.max(axis=1) >= 0) & (of_b.max(axis=1) >= 0)
        values = np.append(np.ones(2 * len(delays)), -1.0)
        rows.add(np.hstack([of_a, of_b, excuse])[is_needed], values, 1.0)


@lru_cache(maxsize=4096)
def _cliques(low: int, high: int, most: int) -> tuple[Indices, Indices]:
    """Returns columns with the first and the last delay of the first flight in each row.

    Any one width `w` covers all clashes. Three widths, with all rows that begin without a delay,
    solved as fast as all widths together where that was tried, and take fewer rows.
    """
    width = high - low
    found = {(i, i + w) for w in (0, width // 2, width) for i in range(-w, most + 1)}
    found |= {(0, w) for w in range(width + 1)} | {(high - w, high) for w in range(width + 1)}
    first, last = np.array(sorted(found)).T
    return first[:, None], last[:, None]


def _add_weights(rows: _Rows, puzzle: Puzzle, numbers: Indices, extras: Indices) -> None:
    """Adds rows that hold each pair's variable to its weight, one for each delay of its first.

    A weight over the budget counts as the budget, since the clashes rule it out anyway.
    """
    budget = max(puzzle.budget or 0.0, _SLIGHT)
    delays = np.arange(numbers.shape[2])
    columns = delays[:, None] - delays + delays[-1]
    for curve, (a, b, level_a, level_b) in enumerate(puzzle.keys):
        weights = puzzle.weights[curve, columns] / budget
        weights = np.where((weights > _SLIGHT) & (weights <= 1), weights, 0.0)
        most = weights.max(axis=1)
        for delay in np.flatnonzero((most > 0) & (numbers[a, level_a] >= 0)):
            variables = np.append(numbers[b, level_b], [numbers[a, level_a, delay], extras[curve]])
            values = np.append(weights[delay], [most[delay], -1 / budget])
            rows.add(variables[None], values[None], most[delay])
