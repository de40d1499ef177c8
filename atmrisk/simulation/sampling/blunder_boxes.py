"""Which blunders to draw: boxes of start times, small and likely where they are dangerous.

A box has a span of starts and a kind for each aircraft that blunders. Its *wide* bound holds for
all of it, and its *central* bound for its middle. Boxes are halved until the two nearly agree, so
that no narrow set of fatal starts can hide among harmless ones.
"""

import itertools
import math
from collections.abc import Callable

import numpy as np
from scipy import special

from atmrisk.airspace.surface import Array
from atmrisk.simulation.runtime.records import Table
from atmrisk.simulation.sampling.given_blunders import Choices
from atmrisk.simulation.sources.blunder import KINDS

_NO_BLUNDER = (0.0, 1.0, -1.0)
_FIRST_SPANS, _TIGHT = {1: 12, 2: 4}, {1: 2.0, 2: 6.0}
"""By the count of aircraft that blunder. `_TIGHT` is a ratio of the wide bound to the central."""
_HALVED_AT_ONCE, _MOST_ROUNDS, _SHORTEST = 48, 60, 1e-7
_DEFENSIVE = 0.1


def choose_boxes(
    craft: Table,
    who: tuple[bool, ...],
    until: float,
    bounds: Callable[[Array], Array],
    log_negligible: float,
) -> tuple[Choices, float]:
    """Also gives a rough log bound on the chance of a hit with such blunders.

    Args:
        craft: The rows of the pair.
        who: Whether each of them blunders.
        until: When the encounter ends.
        bounds: Gives the wide and the central log bounds of boxes.
        log_negligible: A bound under which nothing is gained by more work.
    """
    sides = [
        _spans(row, until, _FIRST_SPANS[sum(who)]) if blunders else [_NO_BLUNDER]
        for row, blunders in zip(craft, who, strict=True)
    ]
    boxes = np.array(list(itertools.product(*sides)))
    log_rate = sum(math.log(row["blunder_rate"] / _kinds(row)) for row in craft[list(who)])
    logs = bounds(boxes)
    for _ in range(_MOST_ROUNDS):
        wide, central = logs + _log_sizes(boxes)
        tight = np.logaddexp.reduce(central) + math.log(_TIGHT[sum(who)])
        if np.logaddexp.reduce(wide) <= max(tight, log_negligible - log_rate):
            break
        slack = np.exp(wide - wide.max()) - np.exp(central - wide.max())
        slack *= _sides(boxes, who).max(axis=1) > _SHORTEST
        worst = np.argsort(-slack, kind="stable")[:_HALVED_AT_ONCE]
        if not len(worst := worst[slack[worst] > 0.01 * slack.max()]):
            break
        halves = _halved(boxes[worst], who)
        boxes = np.concatenate([np.delete(boxes, worst, axis=0), halves])
        logs = np.concatenate([np.delete(logs, worst, axis=1), bounds(halves)], axis=1)

    log_sizes = _log_sizes(boxes)
    chances, log_total = special.softmax(log_sizes), np.logaddexp.reduce(logs[0] + log_sizes)
    if log_total > -math.inf:
        chances = _DEFENSIVE * chances + (1 - _DEFENSIVE) * special.softmax(logs[0] + log_sizes)
    log_weights = log_rate + log_sizes - np.log(chances)
    return Choices(boxes, np.cumsum(chances), log_weights), float(log_rate + log_total)


def _kinds(row: Table) -> int:
    return KINDS if row["blunder_turn"] and row["blunder_level"] else KINDS // 2


def _spans(row: Table, until: float, count: int) -> list[tuple[float, float, float]]:
    start, end = float(row["start"]), float(row["end"])
    edges = np.unique([*np.linspace(start, min(end, until), count + 1), end])
    return [(*span, kind) for kind in range(_kinds(row)) for span in itertools.pairwise(edges)]


def _log_sizes(boxes: Array) -> Array:
    return np.log(boxes[:, :, 1] - boxes[:, :, 0]).sum(axis=1)


def _sides(boxes: Array, who: tuple[bool, ...]) -> Array:
    return (boxes[:, :, 1] - boxes[:, :, 0]) * who


def _halved(boxes: Array, who: tuple[bool, ...]) -> Array:
    """Each across its longer side."""
    side = _sides(boxes, who).argmax(axis=1)
    early, late, rows = boxes.copy(), boxes.copy(), np.arange(len(boxes))
    early[rows, side, 1] = late[rows, side, 0] = boxes[rows, side, :2].mean(axis=1)
    return np.concatenate([early, late])
