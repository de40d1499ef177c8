"""The ground that aircraft fly over: a plane, or the WGS 84 ellipsoid.

A place is `(x, y)`: east and north in nmi, or longitude and latitude in degrees. Tracks are in
degrees clockwise from north. Everything works on arrays.
"""

from typing import Protocol

import numpy as np
import pyproj
from numpy.typing import NDArray
from scipy import special

from atmrisk.airspace.inputs.units import METRES_PER_NMI

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

GEOD = pyproj.Geod(ellps="WGS84")


class Surface(Protocol):
    unit: str
    radius: float
    longest_leg: float
    """Up to this length in nmi, a straight line in space stands for the leg."""

    def between(self, x: Array, y: Array, to_x: Array, to_y: Array) -> tuple[Array, Array]:
        """Returns the first track and the length, in nmi, of the shortest path between places."""

    def onward(
        self, x: Array, y: Array, track: Array, distance: Array
    ) -> tuple[Array, Array, Array]:
        """Returns the place and the track after going straight on for a distance in nmi."""

    def place(self, x: Array, y: Array) -> Array:
        """Returns the places as points in space, in nmi, with a row for each."""

    def coordinates(self, places: Array) -> tuple[Array, Array]:
        """Returns the `x` and `y` of points in space, and so undoes `place`."""

    def frame(self, x: Array, y: Array, track: Array) -> tuple[Array, Array]:
        """Returns the unit vectors in space that point ahead and up."""

    def slide(
        self, x: Array, y: Array, track: Array, pivot: tuple[float, float, float], right: float
    ) -> tuple[Array, Array, Array]:
        """Moves places and tracks as one rigid block, in which `pivot` goes `right` nmi sideways.

        The pivot is a place and a track, and a positive shift is to the right of that track.
        """


class Plane:
    unit = "nmi"
    radius = longest_leg = np.inf

    def between(self, x: Array, y: Array, to_x: Array, to_y: Array) -> tuple[Array, Array]:
        return np.degrees(np.arctan2(to_x - x, to_y - y)), np.hypot(to_x - x, to_y - y)

    def onward(
        self, x: Array, y: Array, track: Array, distance: Array
    ) -> tuple[Array, Array, Array]:
        east, north = _sine_cosine(track)
        return x + distance * east, y + distance * north, track

    def place(self, x: Array, y: Array) -> Array:
        return np.column_stack([x, y, np.zeros_like(x)])

    def coordinates(self, places: Array) -> tuple[Array, Array]:
        return places[:, 0], places[:, 1]

    def frame(self, x: Array, y: Array, track: Array) -> tuple[Array, Array]:
        return self.place(*_sine_cosine(track)), np.tile([0.0, 0.0, 1.0], (len(x), 1))

    def slide(
        self, x: Array, y: Array, track: Array, pivot: tuple[float, float, float], right: float
    ) -> tuple[Array, Array, Array]:
        x, y, _ = self.onward(x, y, np.array(pivot[2] + 90), np.array(right))
        return x, y, track


class Globe:
    """The WGS 84 ellipsoid. Distances are taken at sea level, as separation minima are."""

    unit = "degree"
    radius = 3440.0
    longest_leg = 40.0

    def between(self, x: Array, y: Array, to_x: Array, to_y: Array) -> tuple[Array, Array]:
        # pyproj gets lists, because it takes an array of one element for a scalar.
        track, _, metres = GEOD.inv(x.tolist(), y.tolist(), to_x.tolist(), to_y.tolist())
        return np.array(track), np.array(metres) / METRES_PER_NMI

    def onward(
        self, x: Array, y: Array, track: Array, distance: Array
    ) -> tuple[Array, Array, Array]:
        metres = (distance * METRES_PER_NMI).tolist()
        to_x, to_y, to_track = GEOD.fwd(
            x.tolist(), y.tolist(), track.tolist(), metres, return_back_azimuth=False
        )
        return np.array(to_x), np.array(to_y), np.array(to_track)

    def place(self, x: Array, y: Array) -> Array:
        up = self._up(x, y)
        radius = GEOD.a / METRES_PER_NMI / np.sqrt(1 - GEOD.es * up[:, 2:] ** 2)
        return radius * up * [1, 1, 1 - GEOD.es]

    def coordinates(self, places: Array) -> tuple[Array, Array]:
        level = np.hypot(places[:, 0], places[:, 1]) * (1 - GEOD.es)
        lon = np.arctan2(places[:, 1], places[:, 0])
        lat = np.arctan2(places[:, 2], level)
        return np.degrees(lon), np.degrees(lat)

    def frame(self, x: Array, y: Array, track: Array) -> tuple[Array, Array]:
        sine, cosine = _sine_cosine(x)
        up = self._up(x, y)
        east = np.column_stack([-sine, cosine, np.zeros_like(x)])
        north = self._up(x, y + 90)
        eastward, northward = _sine_cosine(track)
        return eastward[:, None] * east + northward[:, None] * north, up

    def slide(
        self, x: Array, y: Array, track: Array, pivot: tuple[float, float, float], right: float
    ) -> tuple[Array, Array, Array]:
        lon, lat, heading = np.array([pivot]).T
        before = self._up(lon, lat)[0]
        after = self._up(*self.onward(lon, lat, heading + 90, np.array([right]))[:2])[0]
        axis = np.cross(before, after)
        # Rodrigues's formula gives the rotation that takes one unit vector to another.
        ahead, up = (
            v + np.cross(axis, v) + np.cross(axis, np.cross(axis, v)) / (1 + before @ after)
            for v in self.frame(x, y, track)
        )
        x = np.degrees(np.arctan2(up[:, 1], up[:, 0]))
        y = np.degrees(np.arctan2(up[:, 2], np.hypot(up[:, 0], up[:, 1])))
        east = (self.frame(x, y, np.full_like(x, 90))[0] * ahead).sum(axis=1)
        north = (self.frame(x, y, np.zeros_like(x))[0] * ahead).sum(axis=1)
        return x, y, np.degrees(np.arctan2(east, north)) % 360

    @staticmethod
    def _up(x: Array, y: Array) -> Array:
        sine, cosine = _sine_cosine(x)
        rise, level = _sine_cosine(y)
        return np.column_stack([level * cosine, level * sine, rise])


def _sine_cosine(degrees: Array) -> tuple[Array, Array]:
    """Returns values that are exact at right angles, so that a flight due east keeps its `y`."""
    return special.sindg(degrees), special.cosdg(degrees)


def surface_for(geodetic: bool) -> Surface:
    return Globe() if geodetic else Plane()
