"""Cuts the volume around a plan into *blocks*, each a polygon with two heights and two times.

Together the blocks hold the whole volume. Each takes as much of the flight as it can while it
reserves at most twice the space and time that this part needs.
"""

import math
from typing import NamedTuple

import numpy as np
import shapely

from atmrisk.airspace.geometry.course import course_of, cut
from atmrisk.airspace.geometry.surface import Array, surface_for
from atmrisk.airspace.inputs.errors import InputError
from atmrisk.airspace.inputs.units import METRES_PER_FOOT, METRES_PER_NMI
from atmrisk.airspace.scenario import Flight
from atmrisk.simulation.containment.layout import Buffers

_THINNEST = Buffers(0.5 / METRES_PER_NMI, 0.5 / METRES_PER_FOOT, 1 / 60)
"""A service refuses a volume without extent, so no buffer counts as less than this."""
_SPARE = Buffers(0.0, 10 / METRES_PER_FOOT, 1.0)
"""A block may be so much taller and longer than its buffers before that counts as waste."""
_MOST_WASTE = 2.0
_HALVINGS = 4
"""The end of a block is placed to one part in `2**_HALVINGS` of its time."""
_LOOSENINGS = 4

# A service takes at most so many corners in all of an intent, and a polygon of 2,500 km².
MOST_CORNERS = 10_000
LARGEST_AREA = 2500 / (METRES_PER_NMI / 1000) ** 2

_QUARTER = 5
"""A quarter of a circle has so many sides."""
_ROUND = 1 / math.cos(1.5 * math.pi / (4 * _QUARTER))
"""Shapely's corners lie on the circle, up to 1.5 sides apart. This moves its sides outside."""
_SLACK = 0.01
"""Each of four shortcuts may cut this share off the radius, which is therefore made larger. They
are Shapely's own thinning of a line, ours, the flat map, and edges that are straight in degrees."""
_LONGEST = 300.0
"""A block reaches at most so many nmi from its start, where the flat map is right to 0.4%."""
_NEAR_A_POLE = 88.0


class Block(NamedTuple):
    """A part of the volume, in minutes and ft. Its outline is in the scenario's `x` and `y`."""

    start: float
    end: float
    floor: float
    ceiling: float
    outline: shapely.Polygon
    """It is anticlockwise and has no holes. Its longitudes may run on past 180 degrees."""
    area: float
    """This is in square nmi."""


class _Cutter:
    """The plan of one flight, from which blocks are cut in order of time."""

    def __init__(self, flight: Flight, geodetic: bool, buffers: Buffers) -> None:
        self._surface = surface_for(geodetic)
        self._is_geodetic = geodetic
        self._buffers = Buffers(*np.maximum(buffers, _THINNEST).tolist())
        self._course = course_of(flight, self._surface)
        self._times = cut(self._course, self._surface, flight.time[0], flight.end)[1]
        self._x, self._y, _, self._altitudes = self._course.flown(self._surface, self._times)
        reach = self._buffers.horizontal / 60
        if geodetic and (abs(self._y).max() + reach > _NEAR_A_POLE or 60 * reach > _LONGEST):
            raise InputError(
                f"{flight.id}: its volume comes within {90 - _NEAR_A_POLE:g} degrees of a pole, or "
                f"is over {2 * _LONGEST:g} nmi wide, and cannot be drawn as polygons"
            )

    def blocks(self, waste: float) -> list[Block]:
        found = []
        start = float(self._times[0])
        last = float(self._times[-1])
        lapse = 2 * self._buffers.time + _SPARE.time
        while start < last:
            lapse = self._longest(start, lapse, waste)
            end = last if start + lapse >= last - 1e-9 else start + lapse
            found.append(self._block(start, end))
            start = end
        return found

    def _longest(self, start: float, guess: float, waste: float) -> float:
        """Returns about the longest time from `start` that is tight as one block."""
        left = self._times[-1] - start
        low = 0.0
        high = min(guess, left)
        while self._is_tight(start, start + high, waste):
            if high == left:
                return left
            low = high
            high = min(2 * high, left)
        while high - low > high / 2**_HALVINGS and high > _THINNEST.time:
            middle = (low + high) / 2
            if self._is_tight(start, start + middle, waste):
                low = middle
            else:
                high = middle
        return low or high

    def _part(self, start: float, end: float) -> tuple[tuple[Array, Array], Array, Array]:
        """Returns the first place of a part, its points on a flat map from there, and altitudes."""
        inner = slice(*np.searchsorted(self._times, [start, end]))
        *ends, _, heights = self._course.flown(self._surface, np.array([start, end]))
        x, y, altitudes = (
            np.concatenate([each[:1], known[inner], each[1:]])
            for each, known in zip(
                (*ends, heights), (self._x, self._y, self._altitudes), strict=True
            )
        )
        track, nmi = self._surface.between(x[0] + 0 * x, y[0] + 0 * y, x, y)
        angles = np.radians(track)
        return (
            (x[:1], y[:1]),
            nmi[:, None] * np.column_stack([np.sin(angles), np.cos(angles)]),
            altitudes,
        )

    def _swept(self, points: Array) -> shapely.Polygon:
        radius = self._buffers.horizontal
        line = shapely.linestrings(points).simplify(_SLACK * radius)
        return line.buffer(radius * (1 + 4 * _SLACK) * _ROUND, quad_segs=_QUARTER)

    def _is_tight(self, start: float, end: float, waste: float) -> bool:
        _, points, altitudes = self._part(start, end)
        horizontal, vertical, time = self._buffers
        swept = self._swept(points)
        area = shapely.Polygon(swept.exterior).area
        disc = math.pi * horizontal**2
        # If one disc is nearly too large for a service, no cutting will help.
        is_too_large = area > 0.98 * LARGEST_AREA > 1.5 * disc
        if is_too_large or np.hypot(*points.T).max() > _LONGEST:
            return False
        # Height that is to spare may not be spent on more time.
        height = max(np.ptp(altitudes), _SPARE.vertical) + 2 * vertical
        reserved = area * height * (end - start + 2 * time)
        passing = swept.area * (2 * time + _SPARE.time) + disc * (end - start)
        return bool(reserved <= waste * passing * (2 * vertical + _SPARE.vertical))

    def _block(self, start: float, end: float) -> Block:
        (x, y), points, altitudes = self._part(start, end)
        horizontal, vertical, time = self._buffers
        flat = shapely.Polygon(self._swept(points).exterior.coords[::-1])
        if self._is_geodetic:
            # An edge of the length L that is straight in degrees bends by L² tan(latitude) / 8 R.
            slope = max(math.tan(math.radians(abs(self._y).max() + horizontal / 60)), 1.0)
            flat = flat.segmentize(
                math.sqrt(4 * self._surface.radius * _SLACK * horizontal / slope)
            )
        east, north = shapely.get_coordinates(flat).T
        track = np.degrees(np.arctan2(east, north))
        to_x, to_y, _ = self._surface.onward(
            x + 0 * east, y + 0 * east, track, np.hypot(east, north)
        )
        if self._is_geodetic:
            to_x = (to_x - x + 180) % 360 - 180 + x
        return Block(
            start - time,
            end + time,
            float(altitudes.min()) - vertical,
            float(altitudes.max()) + vertical,
            _simple(to_x, to_y),
            flat.area,
        )


def _simple(x: Array, y: Array) -> shapely.Polygon:
    """Returns a polygon whose rounded corners neither repeat nor let its edges cross."""
    outline = shapely.Polygon(np.column_stack([x, y]).round(9))
    if not outline.is_valid:
        outline = shapely.make_valid(outline).buffer(2e-9, join_style="mitre")
    ring = shapely.remove_repeated_points(outline.exterior, 1e-8)
    return shapely.Polygon(ring if ring.is_ccw else ring.reverse())


def corner_count(blocks: list[Block]) -> int:
    return sum(len(each.outline.exterior.coords) - 1 for each in blocks)


def blocks_of(flight: Flight, geodetic: bool, buffers: Buffers) -> list[Block]:
    """Returns blocks that hold the volume. They are looser if a service would not take so many."""
    cutter = _Cutter(flight, geodetic, buffers)
    for loosening in range(_LOOSENINGS):
        blocks = cutter.blocks(_MOST_WASTE * 2**loosening)
        if corner_count(blocks) <= MOST_CORNERS:
            break
    return blocks
