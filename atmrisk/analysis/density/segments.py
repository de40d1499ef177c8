"""Flights as short straight segments, in the coordinates of a map."""

from typing import NamedTuple

import numpy as np

from atmrisk.airspace.geometry.surface import Array, Indices, Mask
from atmrisk.simulation.fleet import Fleet

_LONGEST = 5.0
"""A segment has at most so many nmi, and then is straight in degrees to about 2 m."""


class Segments(NamedTuple):
    """The columns of `start` and `end` are `x`, `y`, the altitude in ft and the time in minutes."""

    flight: Indices
    start: Array
    end: Array
    speed: Array
    """This is in nmi a minute."""
    climb: Array
    counts: Mask
    """This says which lie in the region that is assessed."""

    @property
    def minutes(self) -> Array:
        return self.end[:, 3] - self.start[:, 3]

    def pick(self, chosen: Indices | Mask) -> "Segments":
        return Segments._make(np.asarray(column)[chosen] for column in self)


def numbered_parts(counts: Indices) -> tuple[Indices, Indices]:
    """Returns for each part, of so many for each row, its row and its number within that row."""
    rows = np.repeat(np.arange(len(counts)), counts)
    return rows, np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]


def middle_longitude(fleet: Fleet) -> float:
    """Returns the mean longitude of a fleet on the globe, and 0 on the plane."""
    x, y, _ = fleet.tables.legs["place"][:-1].sum(axis=0)
    return float(np.degrees(np.arctan2(y, x))) if fleet.scenario.geodetic else 0.0


def segments_of(fleet: Fleet, middle: float) -> Segments:
    """Cuts a fleet's legs. On the globe, longitudes are within half a turn of the `middle`."""
    legs = fleet.tables.legs[:-1]
    lapses = legs["end"] - legs["start"]
    parts = np.ceil(legs["speed"] * lapses / _LONGEST).clip(min=1).astype(int)
    rows, numbers = numbered_parts(parts)

    def points(steps: Indices) -> Array:
        lapse = lapses[rows] * steps / parts[rows]
        x, y = fleet.surface.coordinates(
            legs["place"][rows] + legs["velocity"][rows] * lapse[:, None]
        )
        if fleet.scenario.geodetic:
            x = (x - middle + 180) % 360 - 180 + middle
        altitude = legs["altitude"][rows] + legs["climb"][rows] * lapse
        return np.column_stack([x, y, altitude, legs["start"][rows] + lapse])

    found = Segments(
        np.searchsorted(fleet.last_legs, rows),
        points(numbers),
        points(numbers + 1),
        *(legs[name][rows] for name in ("speed", "climb", "counts")),
    )
    # A segment across the far side of the earth would seem to cross the whole map.
    is_torn = fleet.scenario.geodetic & (abs(found.end[:, 0] - found.start[:, 0]) > 180)
    return found.pick(~is_torn)
