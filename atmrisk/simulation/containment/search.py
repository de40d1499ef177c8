"""Follows one flight's path in continuous time: how far it strays, and whether it is ever outside.

As in `sampling/search.py`, a step between two knots is clear if the bridge between them is very
unlikely to cross a limit, and is halved if not.
"""

import math
from typing import NamedTuple

from atmrisk.simulation import sources
from atmrisk.simulation.containment.anchors import error_at
from atmrisk.simulation.containment.layout import ALONE, Buffers, Question
from atmrisk.simulation.runtime.covariance import widest
from atmrisk.simulation.runtime.jit import inner
from atmrisk.simulation.runtime.plane import length, level_span, multiply, nearest
from atmrisk.simulation.runtime.records import Paths, leg_at
from atmrisk.simulation.sampling.paths import is_full, knot_at
from atmrisk.simulation.stretches import seen_in, view_from

CERTAINTY = 14.0
"""A step is clear when its chance to cross a limit is under `exp(-CERTAINTY)`."""
TOLERANCE = 2e-4
"""A peak is found to within this share of itself."""
_SHORTEST = 1e-9
"""A step of fewer minutes than this is taken to be clear."""

# So many nmi, ft and minutes are added to the buffers, so that rounding leaves no flight outside.
_HAIR = Buffers(1e-9, 1e-6, 1e-9)


class Spot(NamedTuple):
    """Where a flight is at one knot."""

    knot: int
    time: float
    planned: float
    """The plan has this time at the place from which the error is measured."""
    error: complex
    rise: float


class Wander(NamedTuple):
    """How far one part of the error can be from its chord between two knots."""

    slack: float
    """The mean is at most so far from the chord."""
    variance: float
    """A Brownian bridge of this variance strays no less around that mean."""


@inner
def spot_at(paths: Paths, question: Question, leg: int, time: float) -> Spot:
    knot = knot_at(paths, ALONE, leg, time)
    error = error_at(paths, question, leg, time)
    planned = paths.plans[leg].start + (time - paths.legs[leg].start) * paths.legs[leg].pace
    return Spot(knot, time, planned, error.position, error.height)


@inner
def size_of(question: Question, error: complex, rise: float) -> float:
    """Returns the size of that part of an error whose buffer is finite."""
    return length(error) if question.buffers.horizontal < math.inf else abs(rise)


@inner
def _wanders(paths: Paths, leg: int, early: Spot, late: Spot) -> tuple[Wander, Wander]:
    """Returns the horizontal and the vertical straying. `late` must be the last spot looked at."""
    knots = paths.knots
    craft = paths.craft[ALONE]
    found = sources.straying(craft, paths.legs[leg], knots[early.knot], knots[late.knot], 0.0)
    slack = found.slack + length(found.bend)
    if paths.scratch[0].drifts:
        slack += sources.shared_slack(paths.scratch[0], early.time, late.time, 0.0)
    return (
        Wander(slack, widest(found.covariance)),
        Wander(found.slack_height + abs(found.bend_height), found.covariance.vertical),
    )


@inner
def _stays_within(limit: float, early: float, late: float, wander: Wander) -> bool:
    """A bridge whose ends are `a` and `b` from a plane crosses it with `exp(-2 a b / variance)`."""
    a = limit - wander.slack - early
    b = limit - wander.slack - late
    return min(a, b) >= 0 and 2 * a * b >= CERTAINTY * wander.variance


@inner
def _margin(wander: Wander) -> float:
    return wander.slack + math.sqrt(0.5 * CERTAINTY * wander.variance)


@inner
def _holds(paths: Paths, other: int, leg: int, spot: Spot, delay: float, buffers: Buffers) -> bool:
    """Says whether the volume around the plan's leg `other` holds a spot that lies on `leg`."""
    flown = paths.plans[leg]
    plan = paths.plans[other]
    now = spot.time + delay - plan.start
    low = max(now - buffers.time - _HAIR.time, 0.0)
    high = min(now + buffers.time + _HAIR.time, plan.end - plan.start)
    lapse = spot.planned - flown.start
    height = flown.altitude - plan.altitude + lapse * flown.climb + spot.rise
    low, high = level_span(height, -plan.climb, buffers.vertical + _HAIR.vertical, low, high)
    if low > high:
        return False
    view = view_from(flown)
    apart = seen_in(view, flown.place) - seen_in(view, plan.place)
    apart += multiply(lapse, seen_in(view, flown.velocity)) + spot.error
    velocity = seen_in(view, plan.velocity)
    gap = apart - multiply(nearest(apart, -velocity, low, high), velocity)
    return length(gap) <= buffers.horizontal + _HAIR.horizontal


@inner
def one_leg_holds(
    paths: Paths, leg: int, early: Spot, late: Spot, delay: float, buffers: Buffers
) -> bool:
    """Says whether the volume around some leg holds both spots.

    That volume is convex in space and time, so it then holds the chord between them too.
    """
    if min(buffers.horizontal, buffers.vertical) < 0:
        return False
    craft = paths.craft[ALONE]
    first = leg_at(craft, paths.plans, late.time + delay - buffers.time - _HAIR.time)
    last = leg_at(craft, paths.plans, early.time + delay + buffers.time + _HAIR.time)
    count = last - first + 1
    # The flight's own leg is the likeliest, and is tried first.
    skipped = min(max(leg - first, 0), count - 1)
    for step in range(count):
        other = first + (skipped + step) % count
        holds_early = _holds(paths, other, leg, early, delay, buffers)
        if holds_early and _holds(paths, other, leg, late, delay, buffers):
            return True
    return False


@inner
def _is_plainly_inside(spot: Spot, delay: float, buffers: Buffers) -> bool:
    """Says whether each error is within its own buffer, which is enough but is not needed."""
    is_in_time = abs(spot.time + delay - spot.planned) <= buffers.time + _HAIR.time
    is_near = length(spot.error) <= buffers.horizontal and abs(spot.rise) <= buffers.vertical
    return is_in_time and is_near


@inner
def is_outside(paths: Paths, leg: int, spot: Spot, delay: float, buffers: Buffers) -> bool:
    if _is_plainly_inside(spot, delay, buffers):
        return False
    return not one_leg_holds(paths, leg, spot, spot, delay, buffers)


@inner
def _stays_inside(
    paths: Paths, leg: int, early: Spot, late: Spot, delay: float, buffers: Buffers
) -> bool:
    wide, tall = _wanders(paths, leg, early, late)
    if (
        _is_plainly_inside(early, delay, buffers)
        and _is_plainly_inside(late, delay, buffers)
        and _stays_within(buffers.horizontal, length(early.error), length(late.error), wide)
        and _stays_within(buffers.vertical, abs(early.rise), abs(late.rise), tall)
    ):
        return True
    horizontal = buffers.horizontal - _margin(wide)
    shrunk = Buffers(horizontal, buffers.vertical - _margin(tall), buffers.time)
    return one_leg_holds(paths, leg, early, late, delay, shrunk)


@inner
def _stays_under(
    paths: Paths, question: Question, leg: int, early: Spot, late: Spot, limit: float
) -> bool:
    wide, tall = _wanders(paths, leg, early, late)
    wander = wide if question.buffers.horizontal < math.inf else tall
    first = size_of(question, early.error, early.rise)
    return _stays_within(limit, first, size_of(question, late.error, late.rise), wander)


@inner
def follow(paths: Paths, question: Question, delay: float, peak: float) -> float:
    """Walks along the whole flight, and returns its peak, which is at least the given one.

    The peak is only right if it exceeds the buffer. For a whole volume, it is infinite if the
    flight is ever outside.
    """
    craft = paths.craft[ALONE]
    buffers = question.buffers
    floor = min(buffers.horizontal, buffers.vertical)
    for leg in range(craft.last_leg + 1):
        end = paths.legs[leg].end
        early = spot_at(paths, question, leg, paths.legs[leg].start)
        if question.is_whole and is_outside(paths, leg, early, delay, buffers):
            return math.inf
        while early.time < end and not is_full(paths):
            # A step passes no knot and no corner, and lasts at most one correlation time.
            known = paths.knots[paths.knots[early.knot].later].time
            corner = sources.next_change(craft, paths.flights[ALONE], early.time)
            time = min(end, known, corner, early.time + craft.memory)
            late = spot_at(paths, question, leg, time)
            while not is_full(paths):
                if question.is_whole:
                    if is_outside(paths, leg, late, delay, buffers):
                        return math.inf
                    is_clear = _stays_inside(paths, leg, early, late, delay, buffers)
                else:
                    peak = max(peak, size_of(question, late.error, late.rise))
                    limit = max(peak * (1 + TOLERANCE), floor)
                    is_clear = _stays_under(paths, question, leg, early, late, limit)
                if is_clear or late.time - early.time < _SHORTEST:
                    break
                late = spot_at(paths, question, leg, 0.5 * (early.time + late.time))
            early = late
    return peak
