"""Zones with a modified tau: well clear, and the regions of TCAS's two advisories.

A closing pair has `(D**2 - |s|**2) / (s . v)` under `tau` just when `|s + tau v / 2|**2` is under
`D**2 + |tau v / 2|**2` (Muñoz, Narkawicz and Chamberlain 2013). So each zone is the disc of radius
`D` and that larger disc ahead. All but the traffic advisory also need a miss distance under `D`,
and so lie within the cylinder that looks `tau` ahead. The traffic advisory lies within the larger
disc, swept over a look-ahead of `tau / 2`.
"""

import math

import numpy as np

from atmrisk.airspace.barriers import advisories
from atmrisk.airspace.zones import Zone
from atmrisk.simulation.runtime.covariance import Covariance, widest
from atmrisk.simulation.runtime.geometry import Cell, Motion, Sweep, Volume, resized
from atmrisk.simulation.runtime.jit import inner
from atmrisk.simulation.runtime.plane import dot, length, level_span, multiply, nearest, unit
from atmrisk.simulation.runtime.records import Record
from atmrisk.simulation.shapes import cylinder
from atmrisk.simulation.shapes.clearance import (
    Plane,
    Segment,
    chord_of,
    stays_beyond,
    with_straying,
)
from atmrisk.simulation.shapes.contract import Base, Enclosure, Shape

_TABLES = np.array([advisories.RESOLUTION, advisories.TRAFFIC])
"""These are the advisories' sizes by layer. A volume's `swell_share`, 0 or 1, picks the table."""


@inner
def _sizes(stretch: Record, zone: Volume) -> tuple[float, float, float]:
    """Returns `D`, the half height and `tau` on a stretch.

    An advisory has the sizes of the higher aircraft's layer, which are the larger ones.
    """
    tau = zone.look_ahead * (1 + zone.swell_share)
    if zone.climb_share == 0:
        return zone.radius, zone.half_height, tau
    table = _TABLES[int(zone.swell_share)]
    row = table[min(stretch.layer, zone.layer)]
    top = table[zone.layer]
    return zone.radius * row[0] / top[0], zone.half_height * row[1] / top[1], tau * row[2] / top[2]


@inner
def _swept_radius(zone: Volume, size: float, tau: float, speed: float) -> float:
    """Returns the radius that the look-ahead sweeps: `D`, or a traffic advisory's larger disc."""
    return math.hypot(size, zone.swell_share * 0.5 * tau * speed)


@inner
def _extent(stretch: Record, zone: Volume, direction: complex) -> tuple[float, float]:
    """Returns what the planned speed adds to the radius. A volume's margin is no part of `D`."""
    size, _, tau = _sizes(stretch, zone)
    size *= zone.least_radius / zone.radius
    return 0.0, _swept_radius(zone, size, tau, length(stretch.velocity)) - size


@inner
def _distance(
    stretch: Record, zone: Volume, line: Sweep, covariance: Covariance
) -> tuple[float, complex]:
    swell = _extent(stretch, zone, 1 + 0j)[1]
    wider = resized(zone, zone.radius + swell, zone.half_height, zone.look_ahead)
    return cylinder.distance(stretch, wider, line, covariance)


@inner
def _inside(stretch: Record, zone: Volume, motion: Motion, cell: Cell) -> bool:
    position, height, velocity, climb = motion
    size, half_height, tau = _sizes(stretch, zone)
    meets = zone.climb_share > 0 and height * climb < 0 and abs(height) <= tau * abs(climb)
    if not (abs(height) < half_height or meets):
        return False
    if dot(position, position) + tau * min(dot(position, velocity), 0.0) >= size * size:
        return False
    closest = position + multiply(nearest(position, velocity, cell.near, cell.far), velocity)
    return length(closest) < _swept_radius(zone, size, tau, length(velocity))


@inner
def _disc_span(position: complex, velocity: complex, radius: float) -> tuple[float, float]:
    """Returns the lapses between which a straight path is within the radius, reversed if none."""
    square = dot(velocity, velocity)
    if square == 0:
        return (-math.inf, math.inf) if length(position) < radius else (math.inf, -math.inf)
    middle = -dot(position, velocity) / square
    room = radius**2 - dot(position, 1j * velocity) ** 2 / square
    if room <= 0:
        return math.inf, -math.inf
    return middle - math.sqrt(room / square), middle + math.sqrt(room / square)


@inner
def _entered(stretch: Record, zone: Volume, cell: Cell) -> bool:
    size, half_height, tau = _sizes(stretch, zone)
    position = stretch.position
    velocity = stretch.velocity
    now = _disc_span(position, velocity, size)
    ahead = multiply(0.5 * tau, velocity)
    soon = _disc_span(position + ahead, velocity, math.hypot(size, length(ahead)))
    swept = _disc_span(position, velocity, _swept_radius(zone, size, tau, length(velocity)))
    low, high = level_span(stretch.height, stretch.climb, half_height, -math.inf, math.inf)
    if zone.climb_share > 0 and stretch.climb != 0:
        low = min(low, -stretch.height / stretch.climb - tau)
    first = max(min(now[0], soon[0]), swept[0] - cell.far, low)
    last = min(max(now[1], soon[1]), swept[1] - cell.near, high)
    return first < last and first < cell.end - stretch.origin and last > cell.start - stretch.origin


@inner
def _stays_outside(radius: float, segment: Segment, cell: Cell) -> bool:
    """Says whether the segment stays horizontally outside a disc of this radius."""
    start, shift, _, _, _ = chord_of(segment, cell)
    closest = start + multiply(nearest(start, shift, 0.0, 1.0), shift)
    return stays_beyond(Plane(unit(closest), 1.0, 0.0), radius, 0.0, segment, cell)


@inner
def _clearance(stretch: Record, zone: Volume, segment: Segment, cell: Cell) -> float:
    """Returns 0 if the segment is clear of the zone, and else the share at which to look next.

    Each test takes the straying of the look-ahead that it needs. A position is smooth, while a far
    look-ahead is as rough as the velocity. Judged by the latter, a path that grazes the zone would
    have to be drawn in millions of steps.
    """
    size, half_height, tau = _sizes(stretch, zone)
    present = with_straying(segment, segment.present)
    farthest = with_straying(segment, segment.farthest)
    now = Cell(0.0, 0.0, 0.0, 0.0)
    level = Plane(1 + 0j, 0.0, math.copysign(1.0, segment.early.height))
    if size == 0 or (
        stays_beyond(level, 0.0, half_height, present, now)
        and (
            zone.climb_share == 0
            or stays_beyond(level, 0.0, 0.0, farthest, Cell(0.0, 0.0, tau, tau))
        )
    ):
        return 0.0
    # Half of `tau v` is the difference of two look-aheads, each of which strays by at most this.
    variance = widest(segment.farthest.covariance)
    margin = segment.farthest.slack + math.sqrt(0.5 * segment.certainty * variance)
    speed = max(length(segment.early.velocity), length(segment.late.velocity))
    lead = 0.5 * tau * speed + 2 * margin
    if _stays_outside(math.hypot(size, zone.swell_share * lead), segment, cell):
        return 0.0
    halfway = Cell(0.0, 0.0, 0.5 * tau, 0.5 * tau)
    is_clear = _stays_outside(size, present, now) and _stays_outside(
        math.hypot(size, lead), farthest, halfway
    )
    return 0.0 if is_clear else 0.5


def _of_an_advisory(zone: Zone, layer: int) -> Enclosure:
    """Returns the enclosure of an advisory's region, with the sizes of this layer.

    A resolution advisory has no size in the lowest layer, and so takes that of the next.
    """
    table = advisories.SIZES[zone.advisory or "traffic"]
    layer = max(layer, 1)
    factors = table[layer] / table[advisories.NOMINAL]
    size, height, tau = factors * (zone.horizontal, zone.vertical, zone.tau)
    if zone.advisory == "traffic":
        return Enclosure(size, height, tau / 2, climb_share=2.0, swell_share=1.0, layer=layer)
    return Enclosure(size, height, tau, climb_share=1.0, layer=layer)


SHAPE = Shape(
    name="tau",
    enclosure=lambda zone, layer: (
        _of_an_advisory(zone, layer)
        if zone.advisory
        else Enclosure(zone.horizontal, zone.vertical, zone.tau, climb_share=0.0)
    ),
    base=Base(extent=_extent, distance=_distance),
    inside=_inside,
    clearance=_clearance,
    entered=_entered,
)
