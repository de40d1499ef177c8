"""Covariances of an error in the horizontal plane and in height."""

import math
from typing import NamedTuple

from atmrisk.simulation.runtime.jit import inner
from atmrisk.simulation.runtime.plane import dot, length, multiply


class Covariance(NamedTuple):
    """The covariance of a horizontal vector, and the variance of an independent height.

    The variance along a unit vector `n` is `mean + Re(skew * conj(n)**2)`.
    """

    mean: float
    skew: complex
    vertical: float


NO_COVARIANCE = Covariance(0.0, 0j, 0.0)


@inner
def on_axes(along: float, cross: float, vertical: float, squared_axis: complex) -> Covariance:
    """Returns the covariance that has these variances along and across an axis."""
    return Covariance(
        0.5 * (along + cross), multiply(0.5 * (along - cross), squared_axis), vertical
    )


@inner
def plus(one: Covariance, other: Covariance) -> Covariance:
    return Covariance(one.mean + other.mean, one.skew + other.skew, one.vertical + other.vertical)


@inner
def scaled(factor: float, covariance: Covariance) -> Covariance:
    return Covariance(
        factor * covariance.mean, multiply(factor, covariance.skew), factor * covariance.vertical
    )


@inner
def covering(one: Covariance, other: Covariance) -> Covariance:
    """Returns a covariance that is at least both in every direction, and no wider than it must be.

    It is the larger of the two on each of the axes that make both of them diagonal.
    """
    excess = plus(one, scaled(-1.0, other))
    vertical = max(one.vertical, other.vertical)
    determinant = excess.mean**2 - dot(excess.skew, excess.skew)
    if determinant >= 0:
        larger = one if excess.mean > 0 else other
        return Covariance(larger.mean, larger.skew, vertical)
    both = Covariance((1 + 1e-9) * (one.mean + other.mean), one.skew + other.skew, 0.0)
    size = both.mean**2 - dot(both.skew, both.skew)
    mixed = excess.mean * both.mean - dot(excess.skew, both.skew)
    root = math.sqrt(mixed * mixed - determinant * size)
    lowest = determinant / (mixed + root) if mixed > 0 else (mixed - root) / size
    total = plus(other, scaled(0.5 + 0.5 * mixed / root, plus(excess, scaled(-lowest, both))))
    return Covariance(total.mean, total.skew, vertical)


@inner
def turned(turn: complex, covariance: Covariance) -> Covariance:
    """Returns the covariance of the error times the unit vector `turn`."""
    return Covariance(covariance.mean, covariance.skew * turn * turn, covariance.vertical)


@inner
def variance(covariance: Covariance, direction: complex) -> float:
    """Returns the variance along a unit vector. What is only rounding error comes out as zero."""
    along = covariance.mean + dot(covariance.skew, direction * direction)
    return along if along > 1e-14 * covariance.mean else 0.0


@inner
def widest(covariance: Covariance) -> float:
    """Returns the largest horizontal variance in any direction."""
    return covariance.mean + length(covariance.skew)


@inner
def apply(covariance: Covariance, vector: complex) -> complex:
    """Returns the covariance matrix times a vector."""
    return multiply(covariance.mean, vector) + covariance.skew * vector.conjugate()


@inner
def solve(covariance: Covariance, ridge: float, vector: complex) -> complex:
    """Returns the inverse of the covariance, with `ridge` added to its diagonal, times a vector.

    The result is zero if that matrix is singular.
    """
    mean = covariance.mean * (1 + 1e-12) + ridge
    determinant = mean * mean - dot(covariance.skew, covariance.skew)
    if determinant <= 0:
        return 0j
    return multiply(1 / determinant, multiply(mean, vector) - covariance.skew * vector.conjugate())


@inner
def coloured(covariance: Covariance, noise: complex) -> complex:
    """Gives white noise this covariance, through its symmetric square root."""
    root = math.sqrt(max(covariance.mean**2 - dot(covariance.skew, covariance.skew), 0.0))
    scale = 2 * (covariance.mean + root)
    if scale <= 0:
        return 0j
    return multiply(1 / math.sqrt(scale), apply(covariance, noise) + multiply(root, noise))
