"""The cylinder: within a horizontal and a vertical size at one and the same look-ahead."""

import math

from atmrisk.simulation.runtime.covariance import Covariance, solve, variance
from atmrisk.simulation.runtime.geometry import Cell, Motion, Sweep, Volume, gap_along
from atmrisk.simulation.runtime.jit import inlined, inner
from atmrisk.simulation.runtime.plane import dot, length, level_span, multiply, nearest, unit
from atmrisk.simulation.runtime.records import Record
from atmrisk.simulation.shapes.clearance import (
    Plane,
    Segment,
    chord_of,
    stays_above_or_below,
    stays_beyond,
)
from atmrisk.simulation.shapes.contract import Base, Enclosure, Shape

# These three end the search for the nearest direction. Any direction gives a valid bound, so they
# trade only its tightness against its cost.
_MOST_ITERATIONS = 12
_LEAST_GAIN = 0.1
"""The search stops once a step adds less than this to the squared distance in deviations."""
_ROUND = 1e-5
"""A covariance whose squared skew is under this share of its squared mean needs no search."""

_LEAST_SHARE = 0.2
"""A segment is cut no nearer to its end than this, so that every cut shortens it well."""


@inner
def _extent(stretch: Record, zone: Volume, direction: complex) -> tuple[float, float]:
    return 0.0, 0.0


@inner
def distance(
    stretch: Record, zone: Volume, line: Sweep, covariance: Covariance
) -> tuple[float, complex]:
    """Bounds the squared distance from a sweep to the disc, in deviations, from below.

    It also returns the direction along which that holds. The search starts from the direction of
    the nearest point, which is the best one for a round covariance.
    """
    direction = unit(line.start + multiply(nearest(line.start, line.shift, 0.0, 1.0), line.shift))
    gap = gap_along(direction, line, (0.0, 0.0), zone)
    if gap <= 0:
        return 0.0, unit(1j * line.shift)
    along = variance(covariance, direction)
    is_round = dot(covariance.skew, covariance.skew) < _ROUND * covariance.mean**2
    if is_round:
        return gap * gap / along, direction
    for _ in range(_MOST_ITERATIONS):
        if along == 0:
            break
        # At the optimum the plan is `radius * n + gap * covariance @ n / along` from the origin.
        ridge = zone.radius * along / gap
        start = solve(covariance, ridge, line.start)
        shift = solve(covariance, ridge, line.shift)
        square = dot(shift, line.shift)
        share = min(max(-dot(start, line.shift) / square, 0.0), 1.0) if square > 0 else 0.0
        better = unit(start + multiply(share, shift))
        new_gap = gap_along(better, line, (0.0, 0.0), zone)
        new_along = variance(covariance, better)
        gain = new_gap**2 / new_along - gap**2 / along
        if not (new_gap > 0 and gain > 0):
            break
        direction = better
        gap = new_gap
        along = new_along
        if gain < _LEAST_GAIN:
            break
    return gap * gap / along, direction


@inlined
def _inside(stretch: Record, zone: Volume, motion: Motion, cell: Cell) -> bool:
    position, height, velocity, climb = motion
    near, far = cell.near, cell.far
    if far > near:
        near, far = level_span(height, climb, zone.half_height, near, far)
        if near > far:
            return False
        near = nearest(position, velocity, near, far)
    elif abs(height + near * climb) >= zone.half_height:
        return False
    closest = position + multiply(near, velocity)
    return dot(closest, closest) < zone.radius**2


@inner
def _entered(stretch: Record, zone: Volume, cell: Cell) -> bool:
    """Says whether the plan is inside within a cell, where a later time is a longer look-ahead."""
    lapse = cell.start - stretch.origin
    position = stretch.position + multiply(lapse, stretch.velocity)
    plan = Motion(position, stretch.height + lapse * stretch.climb, stretch.velocity, stretch.climb)
    ahead = Cell(cell.start, cell.start, cell.near, cell.end - cell.start + cell.far)
    return _inside(stretch, zone, plan, ahead)


@inner
def _rim(
    start: complex, shift: complex, height: float, rise: float, share: float
) -> tuple[float, Plane]:
    """Finds where a line, in units of the zone, passes its rim, and the plane that parts them.

    At `share` the line is horizontally nearest, but farther out vertically.
    """
    level = min(max(-height / rise, 0.0), 1.0)
    # Between there and `level`, the two distances become equal.
    square = dot(shift, shift) - rise * rise
    half = dot(start, shift) - height * rise
    rest = dot(start, start) - height * height
    root = math.copysign(math.sqrt(max(half * half - square * rest, 0.0)), level - share)
    equal = -rest / (half + root) if half * root > 0 else (root - half) / square
    share = (
        min(max(equal, min(share, level)), max(share, level)) if abs(equal) < math.inf else level
    )
    direction = unit(start + multiply(share, shift))
    sign = math.copysign(1.0, height + share * rise)
    return share, Plane(direction, abs(rise), sign * abs(dot(direction, shift)))


@inlined
def _clearance(stretch: Record, zone: Volume, segment: Segment, cell: Cell) -> float:
    """Tries a plane that touches the top or the bottom, then the side, and then the rim."""
    if stays_above_or_below(zone, segment, cell):
        return 0.0
    start, shift, height, rise, _ = chord_of(segment, cell)
    share = nearest(start, shift, 0.0, 1.0)
    closest = start + multiply(share, shift)
    if stays_beyond(Plane(unit(closest), 1.0, 0.0), zone.radius, zone.half_height, segment, cell):
        return 0.0

    wide, tall = 1 / zone.radius, 1 / zone.half_height
    if rise != 0 and abs(height + share * rise) * tall > length(closest) * wide:
        share, rim = _rim(
            multiply(wide, start), multiply(wide, shift), tall * height, tall * rise, share
        )
        plane = Plane(rim.direction, wide * rim.outward, tall * rim.upward)
        if stays_beyond(plane, zone.radius, zone.half_height, segment, cell):
            return 0.0
    return min(max(share, _LEAST_SHARE), 1 - _LEAST_SHARE)


POINT = Base(extent=_extent, distance=distance)

SHAPE = Shape(
    name="cylinder",
    enclosure=lambda zone, layer: Enclosure(zone.horizontal, zone.vertical, zone.look_ahead),
    base=POINT,
    inside=_inside,
    clearance=_clearance,
    entered=_entered,
)
