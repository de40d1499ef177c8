"""Improves a choice by simulated annealing (Kirkpatrick, Gelatt and Vecchi 1983).

One flight at a time draws a new option, with a chance that falls with its cost plus the price of
its weights. Clashes are cheap at first, so that flights can pass through each other, and each gets
dearer for as long as it lasts (Morris 1993). The integer program has no way to take a first
solution, but with a good one in hand it needs to look only at a few flights at a time.
"""

import math

import numpy as np

from atmrisk.analysis.resolving.curves import values_at
from atmrisk.analysis.resolving.freedom import Choice
from atmrisk.analysis.resolving.puzzle import Puzzle
from atmrisk.engine.running.clock import Deadline
from atmrisk.simulation.annealing import sweep

# These are tuned, in shares of the dearest option's cost. They trade only the cost of the plans.
_HOTTEST = 0.12
_COLDEST = 0.02
_FIRST_PRICE = 0.35
_RISE_IN_PRICE = 0.02
"""After each stage, a curve whose pair is over the target gets dearer by so much."""
_STAGES = 400
_LAST_SWEEPS = 8
"""So many sweeps without heat end a run. Each flight then has its best option, as a rule."""

# The price of a budget is searched between these, in minutes for all of it.
_PRICES = 1e-1, 1e7
_HALVINGS = 10


def annealed(puzzle: Puzzle, choice: Choice, sweeps: int, seed: int, deadline: Deadline) -> Choice:
    """Returns the better of a choice and of what so many sweeps over all flights make of it."""
    if puzzle.budget is None:
        return _cooled(puzzle, choice, sweeps, seed, deadline, None)
    low, high = _PRICES
    best = choice
    for left in range(_HALVINGS, 0, -1):
        price = math.sqrt(low * high)
        until = Deadline.after(deadline.left / left)
        found = _cooled(puzzle, choice, sweeps // _HALVINGS, seed, until, price)
        best = min(best, found, key=puzzle.score)
        if puzzle.score(found).excess:
            low = price
        else:
            high = price
    return best


def descended(puzzle: Puzzle, choice: Choice, price: float | None = None) -> Choice:
    """Gives each flight in turn its best option, at a price of weight that is by default dear."""
    found = choice.copy()
    price = price or _dearest(puzzle) + 1
    penalties = (price * puzzle.weights).astype(np.float32)
    sweep(
        puzzle.costs + price * puzzle.alone, *puzzle.links, penalties, found, _LAST_SWEEPS, 0.0, 0
    )
    return found


def _dearest(puzzle: Puzzle) -> float:
    return max(float(puzzle.costs[np.isfinite(puzzle.costs)].max()), 1.0)


def _cooled(
    puzzle: Puzzle, choice: Choice, sweeps: int, seed: int, deadline: Deadline, price: float | None
) -> Choice:
    """Runs all stages, with fewer sweeps in each if the time is short.

    For a budget, all weight has one `price`, and the rising ones only cap what each curve costs.
    """
    found = choice.copy()
    dearest = _dearest(puzzle)
    stages = min(_STAGES, max(sweeps, 1))
    rise = dearest * _RISE_IN_PRICE * _STAGES / stages
    caps = np.full(len(puzzle.keys), dearest * _FIRST_PRICE)
    full_price = price or 2 * stages * rise
    full = full_price * puzzle.weights
    penalties = np.minimum(full, caps[:, None]).astype(np.float32)
    own = puzzle.costs + full_price * puzzle.alone
    count = max(sweeps // stages, 1)
    for stage, temperature in enumerate(dearest * np.geomspace(_HOTTEST, _COLDEST, stages)):
        before = deadline.left
        if before <= 0:
            break
        sweep(own, *puzzle.links, penalties, found, count, temperature, (seed + stage) % 2**32)
        capped = np.flatnonzero(values_at(puzzle.keys, full, found) > caps)
        caps[capped] += rise
        penalties[capped] = np.minimum(full[capped], caps[capped, None])
        if math.isfinite(before):
            needed = (before - deadline.left) * (stages - stage)
            count = max(int(count * min(deadline.left / max(needed, 1e-9), 1)), 1)
    found = descended(puzzle, found, price)
    return found if price else min(choice, found, key=puzzle.score)
