"""Brackets the union of mitigated pairs that are too many to fly in one closed loop.

A pair's *group* is the aircraft that are flown with it. Pairs are independent if their groups share
no aircraft and no wind, and the others form clusters. So the union is at most that of the clusters,
each with the sum of its pairs. It is at least the union of any pairs that share nothing.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from atmrisk.analysis.estimation.candidates import FEW_AIRCRAFT
from atmrisk.analysis.estimation.doubt import judged
from atmrisk.engine import Result, Status
from atmrisk.simulation.encounter import Encounter, flown_together

_MOST_TOGETHER = 6
"""At most so many aircraft are flown in the closed loop of a union. More would cost too much."""
_LOOSE_ERRORS = 3
"""A union is unconverged if its bracket is wider than so many allowed errors."""
_TOO_MANY = (
    "too many aircraft affect each other to fly them all together, so pairs that share one are "
    "added in full and the figure can only be too high; the rates are not affected"
)


def can_fly_together(encounters: Sequence[Encounter]) -> bool:
    is_few = len(encounters[0].fleet) <= FEW_AIRCRAFT
    return is_few and len(flown_together(encounters)) <= _MOST_TOGETHER


def judged_apart(
    encounters: Sequence[Encounter], results: Sequence[Result], whole: Result, precision: float
) -> Result:
    """Returns the top of the union's bracket, with an interval that reaches down to its bottom.

    The pairs come riskiest first, and `whole` is their sum.
    """
    groups = [flown_together([each]) for each in encounters]
    fleet = encounters[0].fleet
    if fleet.has_shared_error:
        groups = [[*each, fleet.ground] for each in groups]
    links = np.array([(group[0], one) for group in groups for one in group]).T
    graph = sparse.coo_array((np.ones(links.shape[1]), links), shape=(len(fleet) + 1,) * 2)
    clusters = sparse.csgraph.connected_components(graph, directed=False)[1]
    chances = np.array([each.probability for each in results])
    sums = np.bincount(clusters[[group[0] for group in groups]], chances)
    most = _any_of(sums) + max(whole.probability - chances.sum(), 0.0)

    taken: set[int] = set()
    apart = []
    for group, chance in zip(groups, chances, strict=True):
        if taken.isdisjoint(group):
            taken.update(group)
            apart.append(chance)
    # A union changes by no more, in proportion, than its parts do.
    below = whole.lower / whole.probability
    above = whole.upper / whole.probability
    least = _any_of(np.array(apart))
    most = min(most, 1.0)
    lower = _any_of(below * np.array(apart))
    upper = min(most * above, 1.0)
    result = judged(replace(whole, probability=most, lower=lower, upper=upper, marks={}), precision)
    if result.trusted and most - least > _LOOSE_ERRORS * precision * most:
        return replace(result, status=Status.UNCONVERGED, message=_TOO_MANY)
    return result


def _any_of(chances: np.ndarray) -> float:
    """Returns the chance that any of some independent events happens."""
    if chances.max() >= 1:
        return 1.0
    return -math.expm1(np.log1p(-chances).sum())
