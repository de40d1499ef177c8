"""The `speed` source: one Gaussian ground-speed error per flight (Paielli and Erzberger 1997).

The position error is that error times the integral of the direction of flight.
"""

from atmrisk.simulation.runtime.jit import inner
from atmrisk.simulation.runtime.plane import Spread, dot, length, on_axes, plus, scaled, times
from atmrisk.simulation.runtime.records import Record


@inner
def run(leg: Record, time: float) -> complex:
    """The position error for a unit speed error. A time beyond the leg looks ahead along it."""
    return leg.run + times(time - leg.start, leg.axis)


@inner
def _outer(vector: complex) -> Spread:
    return Spread(0.5 * dot(vector, vector), times(0.5, vector * vector), 0.0)


@inner
def spread(craft: Record, leg: Record, start: float, end: float) -> Spread:
    """A covariance that is at least that of any time from `start` to `end`."""
    middle, half = run(leg, 0.5 * (start + end)), 0.5 * (end - start)
    size = length(middle)
    # (f + g)(f + g)' is at most (1 + e) f f' + (1 + 1/e) g g' for any e, here |g| / |f|.
    total = scaled(half * (half + size), _outer(leg.axis))
    if size > 0:
        total = plus(total, scaled(1 + half / size, _outer(middle)))
    return scaled(craft.speed_error**2, total)


@inner
def wander(craft: Record, leg: Record, lapse: float) -> Spread:
    return on_axes((craft.speed_error * lapse) ** 2, 0.0, 0.0, leg.axis * leg.axis)
