"""The test of whether a path stays on the far side of a plane between two of its knots.

A Brownian bridge of variance `v` that starts `a` and ends `b` beyond a plane crosses it with the
chance `exp(-2 a b / v)`. "Between two knots" in `docs/theory/search.md` carries that over to each
source, through its `Straying`.
"""

import math
from typing import NamedTuple

from atmrisk.simulation.runtime.covariance import variance
from atmrisk.simulation.runtime.geometry import Cell, Motion, Straying, Sweep, Volume
from atmrisk.simulation.runtime.jit import inlined, inner
from atmrisk.simulation.runtime.plane import dot, multiply


class Segment(NamedTuple):
    """A pair's path between two knots."""

    early: Motion
    late: Motion
    straying: Straying
    """It holds for the look-aheads of the cell."""
    certainty: float
    """The segment is clear when its chance of a hit is below `exp(-certainty)`."""
    present: Straying
    """It holds without a look-ahead. Only a zone with a tau needs it."""
    farthest: Straying
    """It holds for the whole tau of such a zone."""


@inner
def with_straying(segment: Segment, straying: Straying) -> Segment:
    early, late, _, certainty, present, farthest = segment
    return Segment(early, late, straying, certainty, present, farthest)


class Plane(NamedTuple):
    """The points with `outward * dot(direction, position) + upward * height` at some level."""

    direction: complex
    outward: float
    upward: float


@inner
def _level(motion: Motion, cell: Cell, normal: complex, upward: float) -> float:
    """Returns the lowest level, across a plane, that any look-ahead of the cell has."""
    rate = dot(normal, motion.velocity) + upward * motion.climb
    level = dot(normal, motion.position) + upward * motion.height
    return level + min(cell.near * rate, cell.far * rate)


@inlined
def stays_beyond(
    plane: Plane, radius: float, half_height: float, segment: Segment, cell: Cell
) -> bool:
    """Says whether the segment stays beyond the plane that touches a cylinder of these sizes."""
    direction, outward, upward = plane
    early, late, straying, certainty = segment[:4]
    normal = multiply(outward, direction)
    edge = outward * (radius + straying.slack)
    edge += abs(upward) * (half_height + straying.slack_height)
    edge -= min(dot(normal, straying.bend) + upward * straying.bend_height, 0.0)
    first = _level(early, cell, normal, upward) - edge
    last = _level(late, cell, normal, upward) - edge
    across = outward**2 * variance(straying.covariance, direction)
    across += upward**2 * straying.covariance.vertical
    return first >= 0 and last >= 0 and 2 * first * last >= certainty * across


@inner
def chord_of(segment: Segment, cell: Cell) -> Sweep:
    """Returns the line from the first knot's nearest look-ahead to the last knot's farthest."""
    early, late = segment.early, segment.late
    start = early.position + multiply(cell.near, early.velocity)
    height = early.height + cell.near * early.climb
    shift = late.position + multiply(cell.far, late.velocity) - start
    return Sweep(start, shift, height, late.height + cell.far * late.climb - height, True)


@inlined
def stays_above_or_below(zone: Volume, segment: Segment, cell: Cell) -> bool:
    height = segment.early.height + cell.near * segment.early.climb
    level = Plane(1 + 0j, 0.0, math.copysign(1.0, height))
    return abs(height) >= zone.half_height and stays_beyond(
        level, zone.radius, zone.half_height, segment, cell
    )
