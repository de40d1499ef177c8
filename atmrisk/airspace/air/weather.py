"""The mean wind and the temperature on a grid, which is read a tile at a time as flights ask."""

import itertools
from collections.abc import Callable
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from atmrisk.airspace.air.atmosphere import altitude_at, pressure_at, standard_kelvin
from atmrisk.airspace.geometry.surface import Array, Indices

_TILE = 64
"""A tile has so many latitudes and longitudes, at one time and one level."""
STEADY_HOURS = 6
"""A file with only one time serves the flights that start within so many hours of it."""
_EDGE = 1e-4
"""A place that is so many degrees outside the grid is on its edge, but for rounding."""
_MOMENT = 0.5
"""A time that is so many seconds outside the grid's is on its edge, but for rounding."""

ReadField = Callable[[int, int, slice, slice], Array]
"""Such a function takes a time, a level, some latitudes and some longitudes, all as indices. It
returns for each place the eastward and the northward wind in kt, and the temperature in K."""


class Grid(NamedTuple):
    """The axes of a weather file. Each rises."""

    seconds: Array
    """These count from 1970."""
    pressures: Array
    """These are in hPa."""
    lats: Array
    lons: Array
    """These may pass 180 or 360, and span under a whole turn."""
    is_global: bool
    """If this is true, the first longitude follows the last."""


class Air(NamedTuple):
    """The wind in kt and the temperature in K, at some points."""

    eastward: Array
    northward: Array
    kelvin: Array


def still_air(altitude: Array) -> Air:
    return Air(np.zeros_like(altitude), np.zeros_like(altitude), standard_kelvin(altitude))


def in_utc(seconds: float) -> str:
    return f"{datetime.fromtimestamp(round(seconds), UTC):%Y-%m-%d %H:%M} UTC"


class Weather:
    """A field that is linear in time, pressure, latitude and longitude between its points."""

    def __init__(self, name: str, grid: Grid, read: ReadField, has_temperature: bool) -> None:
        self.name = name
        self.grid = grid
        self.has_temperature = has_temperature
        self._read = read
        self._shape = tuple(len(axis) for axis in grid[:4])
        tiles = [-(-count // _TILE) for count in self._shape[2:]]
        self._slots = np.full((*self._shape[:2], *tiles), -1, np.int32)
        """Each tile has its place in `_tiles` here, or -1 until it is read."""
        sizes = [min(count, _TILE) for count in self._shape[2:]]
        self._tiles = np.empty((1, *sizes, len(Air._fields)), np.float32)
        self.tiles_read = 0

    @property
    def is_steady(self) -> bool:
        return len(self.grid.seconds) == 1

    @property
    def altitudes(self) -> tuple[float, float]:
        """Returns the pressure altitudes of the lowest and the highest level, in ft."""
        return altitude_at(self.grid.pressures[-1]), altitude_at(self.grid.pressures[0])

    def at(self, seconds: Array, lon: Array, lat: Array, altitude: Array) -> Air:
        """Returns the air at some points. Beyond the grid's times and levels the nearest holds.

        Raises `ValueError` for a place outside the grid, or one at which the file has a gap.
        """
        grid = self.grid
        lons = np.append(grid.lons, grid.lons[0] + 360) if grid.is_global else grid.lons
        east = (lon - lons[0] + _EDGE) % 360 + lons[0] - _EDGE
        self._check_places(east > lons[-1] + _EDGE, lon, lat)
        axes = grid.seconds, grid.pressures, grid.lats, lons
        found = list(map(_between, axes, (seconds, pressure_at(altitude), lat, east)))
        corners = np.array(list(itertools.product((0, 1), repeat=len(axes)))).T
        indices = [index[corner] for (index, _), corner in zip(found, corners, strict=True)]
        shares = [share[corner] for (_, share), corner in zip(found, corners, strict=True)]
        times, levels, rows, columns = indices
        values = self._values(times, levels, rows, columns % len(grid.lons))
        weights = np.prod(shares, axis=0)[..., None]
        air = Air(*np.where(weights > 0, weights * values, 0.0).sum(axis=0).T)
        if not self.has_temperature:
            air = air._replace(kelvin=standard_kelvin(altitude))
        for gap in np.flatnonzero(~np.isfinite(sum(air)))[:1]:
            raise ValueError(
                f"{self.name} has no values near {_place(lon[gap], lat[gap])} and "
                f"{altitude[gap]:,.0f} ft at {in_utc(seconds[gap])}; fetch the file again"
            )
        return air

    def check_times(self, start: float, end: float) -> None:
        """Raises `ValueError` unless the grid covers a flight between these two seconds."""
        first, last = self.grid.seconds[[0, -1]]
        if self.is_steady and abs(start - first) > 3600 * STEADY_HOURS:
            raise ValueError(
                f"it starts at {in_utc(start)}, over {STEADY_HOURS} hours from {in_utc(first)}, "
                f"which is the only time of {self.name}; give the weather of its day"
            )
        if not self.is_steady and (start < first - _MOMENT or end > last + _MOMENT):
            raise ValueError(
                f"it flies from {in_utc(start)} to {in_utc(end)}, which is outside the times of "
                f"{self.name}, {in_utc(first)} to {in_utc(last)}; give weather that covers it"
            )

    def _check_places(self, is_beyond_the_lons: NDArray[np.bool_], lon: Array, lat: Array) -> None:
        lats = self.grid.lats
        lons = self.grid.lons
        is_outside = is_beyond_the_lons | (lat < lats[0] - _EDGE) | (lat > lats[-1] + _EDGE)
        for point in np.flatnonzero(is_outside)[:1]:
            raise ValueError(
                f"it passes {_place(lon[point], lat[point])}, which is outside the area of "
                f"{self.name}, {_place(lons[0], lats[0])} to {_place(lons[-1], lats[-1])}; "
                "give weather that covers it"
            )

    def _values(self, times: Indices, levels: Indices, rows: Indices, columns: Indices) -> Array:
        """Returns the values at points of the grid, and first reads the tiles that they need."""
        tiles = times, levels, rows // _TILE, columns // _TILE
        is_unread = self._slots[tiles] < 0
        if is_unread.any():
            unread = np.column_stack([each[is_unread] for each in tiles])
            for tile in np.unique(unread, axis=0).tolist():
                self._read_tile(*tile)
        return self._tiles[self._slots[tiles], rows % _TILE, columns % _TILE].astype(float)

    def _read_tile(self, time: int, level: int, row: int, column: int) -> None:
        lats = slice(row * _TILE, (row + 1) * _TILE)
        lons = slice(column * _TILE, (column + 1) * _TILE)
        values = self._read(time, level, lats, lons)
        if self.tiles_read == len(self._tiles):
            self._tiles = np.concatenate([self._tiles, np.empty_like(self._tiles)])
        self._tiles[self.tiles_read, : values.shape[0], : values.shape[1]] = values
        self._slots[time, level, row, column] = self.tiles_read
        self.tiles_read += 1


def _between(axis: Array, values: Array) -> tuple[Indices, Array]:
    """Returns two rows with the points of an axis around each value, and two with their weights."""
    place = np.interp(values, axis, np.arange(len(axis)))
    share = place % 1
    return np.array([np.floor(place), np.ceil(place)], np.intp), np.array([1 - share, share])


def _place(lon: float, lat: float) -> str:
    east = (lon + 180) % 360 - 180
    return f"{abs(lat):.4g}{'S' if lat < 0 else 'N'} {abs(east):.4g}{'W' if east < 0 else 'E'}"
