"""Restricted areas, as triangles. A stretch then has one triangle in place of a second aircraft."""

import math

from atmrisk.simulation.runtime.jit import inner
from atmrisk.simulation.runtime.plane import Spread, dot, solve, unit, variance
from atmrisk.simulation.runtime.records import Record


@inner
def extent(stretch: Record, direction: complex) -> tuple[float, float]:
    """The middle and the half width of the stretch's triangle along a direction, if it has one."""
    if not stretch.is_area:
        return 0.0, 0.0
    a, b, c = (
        dot(direction, stretch.corners[0]),
        dot(direction, stretch.corners[1]),
        dot(direction, stretch.corners[2]),
    )
    return 0.5 * (max(a, b, c) + min(a, b, c)), 0.5 * (max(a, b, c) - min(a, b, c))


@inner
def gap(
    stretch: Record, start: complex, shift: complex, direction: complex, radius: float
) -> float:
    """How far a line stays beyond the zone, along a direction."""
    middle, half = extent(stretch, direction)
    return dot(direction, start) + min(dot(direction, shift), 0.0) - middle - half - radius


@inner
def parting(
    stretch: Record, start: complex, shift: complex, spread: Spread, radius: float
) -> tuple[complex, float]:
    """The direction that parts a line from the triangle by the most deviations, and the gap.

    It is across the line, across an edge, or from a corner to an end of the line.
    """
    best, best_gap, best_score = unit(1j * shift), -math.inf, -math.inf
    ridge = 1e-9 * spread.mean + 1e-30
    for candidate in range(14):
        corner = stretch.corners[candidate % 3]
        if candidate < 6:
            direction = 1j * (corner - stretch.corners[(candidate + 1) % 3])
            direction = direction if candidate < 3 else -direction
        elif candidate < 12:
            direction = solve(spread, ridge, start + shift * (candidate >= 9) - corner)
        else:
            direction = 1j * shift if candidate == 12 else -1j * shift
        direction = unit(direction)
        found = gap(stretch, start, shift, direction, radius)
        score = found if found <= 0 else found * found / (variance(spread, direction) + 1e-100)
        if score > best_score:
            best, best_gap, best_score = direction, found, score
    return best, best_gap


@inner
def holds(stretch: Record, point: complex, radius: float) -> bool:
    for corner in range(3):
        edge = stretch.corners[corner] - stretch.corners[(corner + 1) % 3]
        middle, half = extent(stretch, unit(1j * edge))
        if abs(dot(unit(1j * edge), point) - middle) > half + 2 * radius:
            return False
    return True
