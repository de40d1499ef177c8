"""Vectors and covariances in the horizontal plane, and straight lines past a cylinder."""

import math
from typing import NamedTuple

from atmrisk.simulation.runtime.jit import inlined, inner
from atmrisk.simulation.runtime.records import Cylinder


class Spread(NamedTuple):
    """The covariance of a horizontal vector, and the variance of an independent height.

    The variance along a unit vector `n` is `mean + Re(skew * conj(n)**2)`.
    """

    mean: float
    skew: complex
    vertical: float


@inner
def dot(one: complex, other: complex) -> float:
    return one.real * other.real + one.imag * other.imag


@inner
def length(vector: complex) -> float:
    return math.sqrt(dot(vector, vector))


@inner
def times(factor: float, vector: complex) -> complex:
    """`factor * vector`, without the cost of a complex product."""
    return complex(factor * vector.real, factor * vector.imag)


@inner
def unit(vector: complex) -> complex:
    size = length(vector)
    return times(1 / size, vector) if size > 0 else 1 + 0j


@inner
def stretched(along: float, cross: float, vector: complex) -> complex:
    return complex(along * vector.real, cross * vector.imag)


@inner
def on_axes(along: float, cross: float, vertical: float, squared_axis: complex) -> Spread:
    """From variances along and across an axis."""
    return Spread(0.5 * (along + cross), times(0.5 * (along - cross), squared_axis), vertical)


@inner
def plus(one: Spread, other: Spread) -> Spread:
    return Spread(one.mean + other.mean, one.skew + other.skew, one.vertical + other.vertical)


@inner
def scaled(factor: float, spread: Spread) -> Spread:
    return Spread(factor * spread.mean, times(factor, spread.skew), factor * spread.vertical)


@inner
def covering(one: Spread, other: Spread) -> Spread:
    """A covariance that is at least both in every direction, and no wider than their shapes ask.

    It is the larger of the two on each of the axes that make both of them diagonal.
    """
    excess, vertical = plus(one, scaled(-1.0, other)), max(one.vertical, other.vertical)
    determinant = excess.mean**2 - dot(excess.skew, excess.skew)
    if determinant >= 0:
        larger = one if excess.mean > 0 else other
        return Spread(larger.mean, larger.skew, vertical)
    both = Spread((1 + 1e-9) * (one.mean + other.mean), one.skew + other.skew, 0.0)
    size = both.mean**2 - dot(both.skew, both.skew)
    mixed = excess.mean * both.mean - dot(excess.skew, both.skew)
    root = math.sqrt(mixed * mixed - determinant * size)
    lowest = determinant / (mixed + root) if mixed > 0 else (mixed - root) / size
    total = plus(other, scaled(0.5 + 0.5 * mixed / root, plus(excess, scaled(-lowest, both))))
    return Spread(total.mean, total.skew, vertical)


@inner
def turned(turn: complex, spread: Spread) -> Spread:
    return Spread(spread.mean, spread.skew * turn * turn, spread.vertical)


@inner
def variance(spread: Spread, direction: complex) -> float:
    """Along a unit vector. What is only rounding error comes out as zero."""
    along = spread.mean + dot(spread.skew, direction * direction)
    return along if along > 1e-14 * spread.mean else 0.0


@inner
def apply(spread: Spread, vector: complex) -> complex:
    """The covariance matrix times a vector."""
    return times(spread.mean, vector) + spread.skew * vector.conjugate()


@inner
def solve(spread: Spread, ridge: float, vector: complex) -> complex:
    """The inverse of the covariance, with `ridge` added to its diagonal, times a vector."""
    mean = spread.mean * (1 + 1e-12) + ridge
    determinant = mean * mean - dot(spread.skew, spread.skew)
    if determinant <= 0:
        return 0j
    return times(1 / determinant, times(mean, vector) - spread.skew * vector.conjugate())


@inner
def coloured(spread: Spread, noise: complex) -> complex:
    """Gives white noise this covariance, through its symmetric square root."""
    root = math.sqrt(max(spread.mean**2 - dot(spread.skew, spread.skew), 0.0))
    scale = 2 * (spread.mean + root)
    if scale <= 0:
        return 0j
    return times(1 / math.sqrt(scale), apply(spread, noise) + times(root, noise))


@inner
def nearest(start: complex, shift: complex, low: float, high: float) -> float:
    """The `s` from `low` to `high` that brings `start + s * shift` nearest to the origin."""
    square = dot(shift, shift)
    return min(max(-dot(start, shift) / square, low), high) if square > 0 else 0.5 * (low + high)


@inner
def level_span(
    height: float, climb: float, limit: float, low: float, high: float
) -> tuple[float, float]:
    """The `s` from `low` to `high` with `|height + s * climb| < limit`; reversed if none."""
    if climb == 0:
        return (low, high) if abs(height) < limit else (math.inf, -math.inf)
    middle, half = -height / climb, limit / abs(climb)
    return max(low, middle - half), min(high, middle + half)


@inlined
def pierces(
    position: complex,
    height: float,
    velocity: complex,
    climb: float,
    near: float,
    far: float,
    zone: Cylinder,
) -> bool:
    """Whether one look-ahead from `near` to `far` is inside both horizontally and vertically."""
    if far > near:
        near, far = level_span(height, climb, zone.half_height, near, far)
        if near > far:
            return False
        near = nearest(position, velocity, near, far)
    elif abs(height + near * climb) >= zone.half_height:
        return False
    closest = position + times(near, velocity)
    return dot(closest, closest) < zone.radius**2
