"""The `brownian` source: `dE = R(t) diag(rate) sqrt(2t) dW` (Jacquemart 2014, section 8.2).

On one leg it is a Brownian motion on each axis whose clock is the square of the time.
"""

import math

from atmrisk.simulation.runtime.jit import inlined, inner
from atmrisk.simulation.runtime.plane import (
    Spread,
    apply,
    coloured,
    dot,
    on_axes,
    plus,
    scaled,
    solve,
    stretched,
    times,
)
from atmrisk.simulation.runtime.random import normals
from atmrisk.simulation.runtime.records import Record, Table


@inner
def _clock(craft: Record, start: float, end: float) -> float:
    start, end = max(start, craft.start), max(end, craft.start)
    return (end - start) * (end + start - 2 * craft.start)


@inner
def _rate(craft: Record, leg: Record) -> Spread:
    along, cross, vertical = craft.brownian_along, craft.brownian_cross, craft.brownian_vertical
    return on_axes(along**2, cross**2, vertical**2, leg.axis * leg.axis)


@inner
def spread(craft: Record, leg: Record, time: float) -> Spread:
    """The covariance gathered by `time`, which lies on `leg`."""
    along, cross = craft.brownian_along**2, craft.brownian_cross**2
    clock = _clock(craft, craft.start, time)
    axes = leg.squared_run + times(_clock(craft, leg.start, time), leg.axis * leg.axis)
    skew = times(0.5 * (along - cross), axes)
    return Spread(0.5 * (along + cross) * clock, skew, craft.brownian_vertical**2 * clock)


@inner
def wander(craft: Record, leg: Record, start: float, end: float) -> Spread:
    """The covariance that this time would add at the rate of its end, which is the highest."""
    return scaled(2 * (end - craft.start) * (end - start), _rate(craft, leg))


@inner
def lag(craft: Record, start: float, end: float) -> float:
    """The largest share of its change by which a bridge's mean trails the straight line."""
    return 0.25 * (end - start) / (end + start - 2 * craft.start)


@inlined
def fill(
    craft: Record, legs: Table, scratch: Record, before: Record, knot: Record, after: Record
) -> None:
    """Draws the error at a new knot, given the knots on either side."""
    leg = legs[knot.leg]
    since = _clock(craft, before.time, knot.time)
    pinned = after.time < math.inf and since > 0
    share = since / (since + _clock(craft, knot.time, after.time)) if pinned else 0.0
    deviation = math.sqrt(since * (1 - share))

    rise = after.brownian_height - before.brownian_height
    knot.brownian_height = before.brownian_height + share * rise
    if craft.brownian_vertical > 0:
        knot.brownian_height += craft.brownian_vertical * deviation * normals(scratch).real

    noise, change = normals(scratch), after.brownian - before.brownian
    if max(before.time, craft.start) >= leg.start and (not pinned or after.time <= leg.end):
        noise = leg.axis * stretched(craft.brownian_along, craft.brownian_cross, noise)
        knot.brownian = before.brownian + times(share, change) + times(deviation, noise)
    else:
        _fill_across_turns(craft, legs, before, knot, after, noise, pinned)


@inner
def _fill_across_turns(
    craft: Record,
    legs: Table,
    before: Record,
    knot: Record,
    after: Record,
    noise: complex,
    pinned: bool,
) -> None:
    leg, change = legs[knot.leg], after.brownian - before.brownian

    earlier = scaled(-1.0, spread(craft, legs[before.leg], max(before.time, craft.start)))
    gathered = plus(spread(craft, leg, knot.time), earlier)
    knot.brownian = before.brownian
    if pinned:
        whole = plus(spread(craft, legs[after.leg], after.time), earlier)
        knot.brownian += apply(gathered, solve(whole, 0.0, change))
        gathered = _unexplained(gathered, whole)
    knot.brownian += coloured(gathered, noise)


@inner
def _unexplained(part: Spread, whole: Spread) -> Spread:
    """The covariance of a part of a sum of independent terms, given the whole sum."""
    first, second = apply(part, 1 + 0j), apply(part, 1j)
    gain_first, gain_second = solve(whole, 0.0, first), solve(whole, 0.0, second)
    xx, xy, yy = dot(first, gain_first), dot(first, gain_second), dot(second, gain_second)
    return Spread(part.mean - 0.5 * (xx + yy), part.skew - complex(0.5 * (xx - yy), xy), 0.0)


@inner
def nudge(craft: Record, leg: Record, knot: Record, pull: complex, lift: float) -> None:
    """Moves a lone knot by its covariance with the position error, times a pull and a lift."""
    gathered = spread(craft, leg, knot.time)
    knot.brownian += apply(gathered, pull)
    knot.brownian_height += gathered.vertical * lift
