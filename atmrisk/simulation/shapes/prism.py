"""The prism: one triangle of a restricted area, between the area's floor and its ceiling.

The stretch holds the triangle, which takes the place of a second aircraft. The zone's radius is
only a hair, which closes the seams between neighbouring triangles.
"""

import math

from atmrisk.simulation.runtime.covariance import NO_COVARIANCE, Covariance, solve, variance
from atmrisk.simulation.runtime.geometry import (
    Cell,
    Motion,
    Sweep,
    Volume,
    gap_along,
    planned_sweep,
)
from atmrisk.simulation.runtime.jit import inner
from atmrisk.simulation.runtime.plane import dot, unit
from atmrisk.simulation.runtime.records import VECTOR, Record
from atmrisk.simulation.shapes.clearance import (
    Plane,
    Segment,
    chord_of,
    stays_above_or_below,
    stays_beyond,
)
from atmrisk.simulation.shapes.contract import Base, Enclosure, Shape


@inner
def _extent(stretch: Record, zone: Volume, direction: complex) -> tuple[float, float]:
    a = dot(direction, stretch.corners[0])
    b = dot(direction, stretch.corners[1])
    c = dot(direction, stretch.corners[2])
    return 0.5 * (max(a, b, c) + min(a, b, c)), 0.5 * (max(a, b, c) - min(a, b, c))


@inner
def _parting(
    stretch: Record, zone: Volume, line: Sweep, covariance: Covariance
) -> tuple[complex, float]:
    """Returns the direction that parts a line from the triangle by most deviations, and the gap.

    The direction is across the line, across an edge, or from a corner to an end of the line.
    """
    start = line.start
    shift = line.shift
    best = unit(1j * shift)
    best_gap = -math.inf
    best_score = -math.inf
    # The ridge lets a covariance be inverted that is flat, or zero.
    ridge = 1e-9 * covariance.mean + 1e-30
    for candidate in range(14):
        corner = stretch.corners[candidate % 3]
        if candidate < 6:
            # These six cross the three edges, in both senses.
            direction = 1j * (corner - stretch.corners[(candidate + 1) % 3])
            direction = direction if candidate < 3 else -direction
        elif candidate < 12:
            # These six lead from each corner to the line's start, and then to its end.
            direction = solve(covariance, ridge, start + shift * (candidate >= 9) - corner)
        else:
            # The last two cross the line.
            direction = 1j * shift if candidate == 12 else -1j * shift
        direction = unit(direction)
        gap = gap_along(direction, line, _extent(stretch, zone, direction), zone)
        score = gap if gap <= 0 else gap * gap / (variance(covariance, direction) + 1e-100)
        if score > best_score:
            best = direction
            best_gap = gap
            best_score = score
    return best, best_gap


@inner
def _distance(
    stretch: Record, zone: Volume, line: Sweep, covariance: Covariance
) -> tuple[float, complex]:
    direction, gap = _parting(stretch, zone, line, covariance)
    return gap * gap / variance(covariance, direction) if gap > 0 else 0.0, direction


@inner
def _inside(stretch: Record, zone: Volume, motion: Motion, cell: Cell) -> bool:
    if abs(motion.height) >= zone.half_height:
        return False
    for corner in range(3):
        across = unit(1j * (stretch.corners[corner] - stretch.corners[(corner + 1) % 3]))
        middle, half = _extent(stretch, zone, across)
        if abs(dot(across, motion.position) - middle) > half + 2 * zone.radius:
            return False
    return True


@inner
def _entered(stretch: Record, zone: Volume, cell: Cell) -> bool:
    line = planned_sweep(stretch, Cell(cell.start, cell.end, 0.0, 0.0), zone, True)
    return line.possible and _parting(stretch, zone, line, NO_COVARIANCE)[1] < 0


@inner
def _clearance(stretch: Record, zone: Volume, segment: Segment, cell: Cell) -> float:
    if stays_above_or_below(zone, segment, cell):
        return 0.0
    direction, _ = _parting(stretch, zone, chord_of(segment, cell), segment.straying.covariance)
    middle, half = _extent(stretch, zone, direction)
    wall = Plane(direction, 1.0, 0.0)
    distance = zone.radius + middle + half
    return 0.0 if stays_beyond(wall, distance, zone.half_height, segment, cell) else 0.5


SHAPE = Shape(
    name="prism",
    enclosure=lambda zone, layer: Enclosure(zone.horizontal, zone.vertical, 0.0),
    base=Base(extent=_extent, distance=_distance),
    inside=_inside,
    clearance=_clearance,
    entered=_entered,
    stretch_fields={"corners": (VECTOR, 3)},
)
