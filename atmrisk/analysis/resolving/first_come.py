"""First come, first served, as flow management hands out slots."""

import numpy as np

from atmrisk.airspace.geometry.surface import Array
from atmrisk.analysis.resolving.freedom import Choice
from atmrisk.analysis.resolving.puzzle import Puzzle

_TIGHTER = 0.5
"""For a rate, each try allows a flight this share of the weight that the one before allowed."""
_MOST_TRIES = 24


def first_come(puzzle: Puzzle, starts: Array) -> Choice:
    """Gives each flight, in the order of their starts, its cheapest option that clears the earlier.

    If there is none, it takes the one that leaves the fewest. Flights that may not move come first.
    For a rate, the weight that a flight may add is lowered until all together keep the budget.
    """
    is_movable = np.isfinite(puzzle.costs).sum(axis=(1, 2)) > 1
    order = np.lexsort((starts, is_movable)).tolist()
    if puzzle.budget is None:
        return _in_turn(puzzle, order, 0.0)
    tries = []
    for number in range(_MOST_TRIES):
        tries.append(_in_turn(puzzle, order, puzzle.budget * _TIGHTER**number))
        if not puzzle.score(tries[-1]).excess:
            break
    return min(tries, key=puzzle.score)


def _in_turn(puzzle: Puzzle, order: list[int], allowed: float) -> Choice:
    # A flight that has not been served has no level, and so no weight with any other.
    choice = np.tile([-1, 0], (len(puzzle), 1))
    for flight in order:
        entries = puzzle.entries_of(flight)
        weights = puzzle.alone[flight].copy()
        np.add.at(weights, entries[:, 3], puzzle.weights_by_delay(entries, choice))
        costs = puzzle.costs[flight]
        excess = np.where(np.isfinite(costs), np.maximum(weights, allowed), np.inf)
        best = np.lexsort((costs.ravel(), excess.ravel()))[0]
        choice[flight] = np.unravel_index(best, costs.shape)
    return choice
