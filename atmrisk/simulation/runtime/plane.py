"""Vectors and straight lines in the horizontal plane."""

import math

from atmrisk.simulation.runtime.jit import inner


@inner
def dot(one: complex, other: complex) -> float:
    return one.real * other.real + one.imag * other.imag


@inner
def length(vector: complex) -> float:
    return math.sqrt(dot(vector, vector))


@inner
def multiply(factor: float, vector: complex) -> complex:
    """Returns `factor * vector`, without the cost of a complex product."""
    return complex(factor * vector.real, factor * vector.imag)


@inner
def unit(vector: complex) -> complex:
    """Returns the vector's direction, which is 1 for a vector of no length."""
    size = length(vector)
    return multiply(1 / size, vector) if size > 0 else 1 + 0j


@inner
def stretched(along: float, cross: float, vector: complex) -> complex:
    """Returns the vector with its real part times `along`, and the other times `cross`."""
    return complex(along * vector.real, cross * vector.imag)


@inner
def nearest(start: complex, shift: complex, low: float, high: float) -> float:
    """Returns the `s` from `low` to `high` that brings `start + s * shift` nearest to zero."""
    square = dot(shift, shift)
    return min(max(-dot(start, shift) / square, low), high) if square > 0 else 0.5 * (low + high)


@inner
def level_span(
    height: float, climb: float, limit: float, low: float, high: float
) -> tuple[float, float]:
    """Returns the first and last `s` from `low` to `high` with `|height + s * climb| < limit`.

    If there is none, the first is greater than the last.
    """
    if climb == 0:
        return (low, high) if abs(height) < limit else (math.inf, -math.inf)
    middle = -height / climb
    half = limit / abs(climb)
    return max(low, middle - half), min(high, middle + half)
