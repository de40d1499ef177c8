"""Keeps estimates in the order that their events have.

Separate estimates of a zone and of one inside it, or of a pair and of a union that holds it, can
cross by chance. The larger event is then raised, never the smaller one lowered, unless the
smaller one is the less trustworthy.
"""

from collections.abc import Sequence
from dataclasses import replace

from atmrisk.airspace.zones import Zone
from atmrisk.engine import Result, Status


def in_order(part: Result, whole: Result) -> tuple[Result, Result]:
    """Two estimates, where the event of `part` implies that of `whole`."""
    if part.status is Status.EXACT and whole.status is Status.EXACT:
        return part, whole
    if whole.upper == 0:
        return whole, whole
    if part.lower == 1 and whole.probability <= 1:
        return part, part
    if whole.status is Status.CONVERGED and part.status is not Status.CONVERGED:
        probability = min(part.probability, whole.probability)
        upper = min(part.upper, whole.upper)
        part = replace(
            part, probability=probability, lower=min(part.lower, probability), upper=upper
        )
    if part.probability > whole.probability == 0:
        message = whole.message or "only the part of it that is listed was estimated"
        upper = max(whole.upper, part.upper)
        return part, replace(part, upper=upper, status=Status.UNCONVERGED, message=message)
    if part.probability == 0:
        return replace(part, upper=min(part.upper, whole.upper)), whole
    if part.probability <= whole.probability and part.upper <= whole.upper:
        return part, whole
    return part, replace(
        whole,
        probability=max(part.probability, whole.probability),
        lower=max(part.lower, whole.lower),
        upper=max(part.upper, whole.upper),
    )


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
