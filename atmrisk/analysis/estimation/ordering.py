"""Keeps estimates in the order that their events have.

Separate estimates of a zone and of one inside it, or of a pair and of a union that holds it, can
cross by chance. The larger event is then raised, and shares the doubt of the smaller. The smaller
one is lowered only to a better estimate that it agrees with.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from atmrisk.airspace.zones import Zone
from atmrisk.analysis.estimation.doubt import distrusted, doubt_of, no_surer_than
from atmrisk.engine import Result, Status

_CONTRADICTION = 5.0
"""Joint standard errors. Chance does not part two sound estimates by so many."""


def in_order(part: Result, whole: Result) -> tuple[Result, Result]:
    """Two estimates, where the event of `part` implies that of `whole`."""
    if part.status is Status.EXACT and whole.status is Status.EXACT:
        return part, whole
    if whole.upper == 0:
        return whole, whole
    if part.lower == 1 and whole.probability <= 1:
        return part, part
    is_better = whole.status is Status.CONVERGED and part.status is not Status.CONVERGED
    if not doubt_of(whole) and part.lower <= whole.upper and (is_better or not part.probability):
        probability = min(part.probability, whole.probability)
        upper = min(part.upper, whole.upper)
        part = replace(
            part, probability=probability, lower=min(part.lower, probability), upper=upper
        )
    if part.probability > whole.probability:
        return part, raised_to(whole, part)
    if part.probability and part.upper > whole.upper:
        return part, replace(whole, upper=part.upper)
    return part, whole


def raised_to(whole: Result, part: Result) -> Result:
    upper = max(part.upper, whole.upper)
    if whole.probability == 0:
        message = whole.message or "only the part of it that is listed was estimated"
        return replace(part, upper=upper, status=Status.UNCONVERGED, message=message)
    raised = replace(
        whole, probability=part.probability, lower=max(part.lower, whole.lower), upper=upper
    )
    gap = math.log(part.probability / whole.probability)
    if gap < 1e-9:  # It is only rounding.
        return raised
    raised = no_surer_than(raised, part)
    if raised.trusted and gap > _CONTRADICTION * math.hypot(
        part.relative_error, whole.relative_error
    ):
        return distrusted(raised, "it came out under the estimate of an event that implies it")
    return raised


def nestings(zones: Sequence[Zone]) -> list[tuple[int, int]]:
    """Each inner zone with each zone around it, the innermost first."""
    depth = [sum(other.contains(zone) for other in zones) for zone in zones]
    order = sorted(range(len(zones)), key=lambda index: -depth[index])
    return [(i, o) for i in order for o in order if i != o and zones[o].contains(zones[i])]


def nest(results: list[Result], nested: Sequence[tuple[int, int]]) -> None:
    """Orders one event's results, which are by zone."""
    for _ in results:
        before = list(results)
        for inner, outer in nested:
            results[inner], results[outer] = in_order(results[inner], results[outer])
        if all(old is new or old == new for old, new in zip(before, results, strict=True)):
            break
