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

from atmrisk.airspace.geometry.surface import Array
from atmrisk.simulation.layout import CHOICE
from atmrisk.simulation.runtime.records import Table
from atmrisk.simulation.sampling.given_blunders import BOX, NO_BLUNDER
from atmrisk.simulation.sources.blunder import earliest_starts, shares_of

_NO_BLUNDER = (0.0, 1.0, NO_BLUNDER)

# Every box keeps a chance, so these tuned numbers trade only cost against variance.
_FIRST_SPANS = {1: 12, 2: 4}
"""An aircraft's starts are first cut into so many spans, by the count of aircraft that blunder."""
_TIGHT = {1: 2.0, 2: 6.0}
"""Halving ends when the wide bound is within this factor of the central one, by the same count."""

_HALVED_AT_ONCE = 48
"""A round halves at most so many boxes."""
_MOST_ROUNDS = 60
"""Halving ends after so many rounds, however loose the bound still is."""
_SHORTEST = 1e-7
"""A box whose sides are under so many minutes is not halved."""
_DEFENSIVE = 0.1
"""This share of the chances follows the true law, and the rest follows the wide bounds."""
_BY_MASS = 0.6
"""With one blunder, this share of the final chances follows the masses of surveys."""
_MASS_ROUNDS = 4
"""The boxes that the masses make likely are halved up to so many more times."""


def choose_boxes(
    craft: Table,
    who: tuple[bool, ...],
    until: float,
    bounds: Callable[[Table, bool], Array],
    log_negligible: float,
) -> tuple[Table, Table, float]:
    """Gives the boxes, a choice for each, and a rough log bound on a hit with such blunders.

    Args:
        craft: The rows of the pair.
        who: Whether each of them blunders.
        until: When the encounter ends.
        bounds: Gives the wide and the central log bounds of boxes, or if asked their log masses.
        log_negligible: A bound under which nothing is gained by more work. If it is infinite,
            the starts follow their true law.
    """
    sides = [
        _spans(row, until, _FIRST_SPANS[sum(who)]) if blunders else [_NO_BLUNDER]
        for row, blunders in zip(craft, who, strict=True)
    ]
    boxes = np.array([list(pair) for pair in itertools.product(*sides)], BOX)
    log_rate = sum(math.log(row["jump_rate"]) for row in craft[list(who)])
    logs = bounds(boxes, False) if log_negligible < math.inf else np.zeros((2, len(boxes)))
    for _ in range(_MOST_ROUNDS):
        wide, central = logs + _log_priors(boxes, craft, who)
        tight = np.logaddexp.reduce(central) + math.log(_TIGHT[sum(who)])
        if np.logaddexp.reduce(wide) <= max(tight, log_negligible - log_rate):
            break
        excess = np.exp(wide - wide.max()) - np.exp(central - wide.max())
        excess *= _sides(boxes, who).max(axis=1) > _SHORTEST
        worst = np.argsort(-excess, kind="stable")[:_HALVED_AT_ONCE]
        worst = worst[excess[worst] > 0.01 * excess.max()]
        if not len(worst):
            break
        halves = _halved(boxes[worst], who)
        boxes = np.concatenate([np.delete(boxes, worst, axis=0), halves], dtype=BOX)
        logs = np.concatenate([np.delete(logs, worst, axis=1), bounds(halves, False)], axis=1)

    priors = _log_priors(boxes, craft, who)
    chances = special.softmax(priors)
    log_total = np.logaddexp.reduce(logs[0] + priors)
    if log_total > -math.inf:
        chances = _DEFENSIVE * chances + (1 - _DEFENSIVE) * special.softmax(logs[0] + priors)
    # Two blunders leave too many boxes for their middles to speak for them.
    if log_total + log_rate > log_negligible and sum(who) == 1:
        boxes, chances = _leaning_on_masses(boxes, chances, craft, who, bounds)
    log_sizes = _log_sizes(boxes, craft, who)
    choices = np.empty(len(boxes), CHOICE)
    choices["end"] = np.cumsum(chances)
    choices["log_weight"] = log_rate + log_sizes - np.log(chances)
    return boxes, choices, float(log_rate + log_total)


def _leaning_on_masses(
    boxes: Table,
    chances: Array,
    craft: Table,
    who: tuple[bool, ...],
    bounds: Callable[[Table, bool], Array],
) -> tuple[Table, Array]:
    """Returns finer boxes, with chances that lean on the masses of surveys.

    A bound is near 1 wherever a hit is not rare, and so cannot tell 1e-4 from 0.1.
    """
    masses = np.full(len(boxes), -np.inf)
    likely = np.argsort(-chances, kind="stable")[: 2 * _HALVED_AT_ONCE]
    masses[likely] = bounds(boxes[likely], True)[0]
    if masses.max() == -math.inf:
        return boxes, chances
    for number in range(_MASS_ROUNDS + 1):
        by_mass = special.softmax(masses + _log_priors(boxes, craft, who))
        mixed = (1 - _BY_MASS) * chances + _BY_MASS * by_mass
        large = np.flatnonzero(mixed > 1 / _HALVED_AT_ONCE)
        if number == _MASS_ROUNDS or not len(large):
            break
        halves = _halved(boxes[large], who)
        finer = bounds(halves, True)[0]
        boxes = np.concatenate([np.delete(boxes, large, axis=0), halves], dtype=BOX)
        chances = np.append(np.delete(chances, large), np.tile(chances[large] / 2, 2))
        # A mass that both halves miss may still lie between their middles.
        finer = np.maximum(finer, np.tile(masses[large] - 2, 2))
        masses = np.append(np.delete(masses, large), finer)
    return boxes, mixed


def _spans(row: Table, until: float, count: int) -> list[tuple[float, float, int]]:
    """Returns one aircraft's first spans: `count` of each kind up to `until`, and one after it."""
    end = float(row["end"])
    spans = []
    for sort, start in enumerate(earliest_starts(row).tolist()):
        edges = np.unique([*np.linspace(start, min(end, until), count + 1), end])
        for kind in (2 * sort, 2 * sort + 1):
            spans += [(*span, kind) for span in itertools.pairwise(edges)]
    return spans


def _log_sizes(boxes: Table, craft: Table, who: tuple[bool, ...]) -> Array:
    """Returns the log of each box's lengths, times its kinds' shares of all blunders."""
    logs = np.log(boxes["last"] - boxes["first"]).sum(axis=1)
    for side in np.flatnonzero(who):
        logs += np.log(shares_of(craft[side]) / 2)[boxes["kind"][:, side] // 2]
    return logs


def _log_priors(boxes: Table, craft: Table, who: tuple[bool, ...]) -> Array:
    """Returns the rough log chance of each box, without the rates of the blunders.

    A late start is less likely, since a flight blunders only once.
    """
    ages = (boxes["first"] - craft["start"]).clip(min=0)
    return _log_sizes(boxes, craft, who) - (craft["jump_rate"] * ages) @ who


def _sides(boxes: Table, who: tuple[bool, ...]) -> Array:
    """Returns the minutes that each box spans for each aircraft, or 0 if that does not blunder."""
    return (boxes["last"] - boxes["first"]) * who


def _halved(boxes: Table, who: tuple[bool, ...]) -> Table:
    """Halves each box across its longer side. All early halves come before the late ones."""
    side = _sides(boxes, who).argmax(axis=1)
    early = boxes.copy()
    late = boxes.copy()
    rows = np.arange(len(boxes))
    middles = (boxes["first"] + boxes["last"])[rows, side] / 2
    early["last"][rows, side] = late["first"][rows, side] = middles
    return np.concatenate([early, late], dtype=BOX)
