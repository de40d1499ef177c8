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
"""Chance does not part two sound estimates by so many joint standard errors."""
_ROUNDING = 1e-9
"""A smaller gap between the logs of two estimates is only rounding."""


def in_order(part: Result, whole: Result) -> tuple[Result, Result]:
    """Returns two estimates in order, given that the event of `part` implies that of `whole`."""
    if part.status is Status.EXACT and whole.status is Status.EXACT:
        return part, whole
    if whole.upper == 0:
        return whole, whole
    if part.lower == 1 and whole.probability <= 1:
        return part, part
    is_better = whole.status is Status.CONVERGED and part.status is not Status.CONVERGED
    agrees = part.lower <= whole.upper
    if not doubt_of(whole) and agrees and (is_better or not part.probability):
        probability = min(part.probability, whole.probability)
        lower = min(part.lower, probability)
        upper = min(part.upper, whole.upper)
        part = replace(part, probability=probability, lower=lower, upper=upper)
    if part.probability > whole.probability:
        return part, raised_to(whole, part)
    if part.probability and part.upper > whole.upper:
        return part, replace(whole, upper=part.upper)
    return part, whole


def raised_to(whole: Result, part: Result) -> Result:
    """Returns `whole` with the higher probability of its `part`, and with that part's doubt."""
    upper = max(part.upper, whole.upper)
    if whole.probability == 0:
        message = whole.message or "only the part of it that is listed was estimated"
        return replace(part, upper=upper, status=Status.UNCONVERGED, message=message)
    raised = replace(
        whole, probability=part.probability, lower=max(part.lower, whole.lower), upper=upper
    )
    gap = math.log(part.probability / whole.probability)
    if gap < _ROUNDING:
        return raised
    raised = no_surer_than(raised, part)
    joint_error = math.hypot(part.relative_error, whole.relative_error)
    if raised.trusted and gap > _CONTRADICTION * joint_error:
        return distrusted(raised, "it came out under the estimate of an event that implies it")
    return raised


def nestings(zones: Sequence[Zone]) -> list[tuple[int, int]]:
    """Returns the index of each zone with that of each zone around it, the innermost first."""
    depth = [sum(other.contains(zone) for other in zones) for zone in zones]
    order = sorted(range(len(zones)), key=lambda index: -depth[index])
    return [
        (inner, outer)
        for inner in order
        for outer in order
        if inner != outer and zones[outer].contains(zones[inner])
    ]


def nest(results: list[Result], nested: Sequence[tuple[int, int]]) -> None:
    """Orders one event's results in place, until none changes. They are by zone."""
    for _ in results:
        before = list(results)
        for inner, outer in nested:
            results[inner], results[outer] = in_order(results[inner], results[outer])
        if all(old is new or old == new for old, new in zip(before, results, strict=True)):
            break
