"""Joins the fields of some files into one `Weather`."""

import shutil
import tempfile
import uuid
import weakref
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from atmrisk.airspace.air.weather import Grid, Weather, in_utc
from atmrisk.airspace.geometry.surface import Array, Indices
from atmrisk.airspace.inputs.errors import InputError
from atmrisk.airspace.inputs.remarks import Remark, warning
from atmrisk.airspace.scenario import InputFile
from atmrisk.formats.weather.fields import EASTWARD, NORTHWARD, TEMPERATURE, Field, fields_of
from atmrisk.formats.weather.opening import datasets_in, source_of

_STRONGEST = 400.0
"""No wind has so many kt. A larger value marks a gap."""
_KELVIN_RANGE = 150.0, 350.0
_WIDEST_GAP = 1.5
"""A grid is global if no gap between its longitudes is over so many usual steps."""


class WeatherFiles(NamedTuple):
    weather: Weather
    sources: tuple[InputFile, ...]
    remarks: tuple[Remark, ...]


def read_weather(paths: Sequence[Path]) -> WeatherFiles:
    """Opens files that may each have some of the times, levels or quantities of one grid."""
    sources = tuple(map(source_of, paths))
    label = ", ".join(map(str, paths))
    shelf = _Shelf()
    for path in paths:
        try:
            for dataset in datasets_in(path, shelf.scratch):
                shelf.add(dataset)
        except ValueError as error:
            raise InputError(f"{path}: {error}") from None
    try:
        grid = shelf.arranged()
    except ValueError as error:
        raise InputError(f"{label}: {error}") from None
    name = " and ".join(path.name for path in paths)
    weather = Weather(name, grid, shelf.read, shelf.has_temperature)
    members = dict.fromkeys(field.member for field in shelf.fields if field.member)
    remarks = [warning(f"{name} has several members, and {each} is used") for each in members]
    first, last = map(in_utc, grid.seconds[[0, -1]])
    when = (
        f"{first}, which is taken to hold throughout" if weather.is_steady else f"{first} to {last}"
    )
    remarks.append(Remark(f"the mean wind is that of {name}, for {when}"))
    return WeatherFiles(weather, sources, tuple(remarks))


class _Shelf:
    """Keeps the files open for as long as the weather is in use, and reads parts of them."""

    def __init__(self) -> None:
        self.scratch = Path(tempfile.gettempdir(), f"atmrisk-{uuid.uuid4().hex}")
        self.fields: list[Field] = []
        self.has_temperature = False
        self._datasets: list[xr.Dataset] = []
        self._holders: dict[tuple[str, float, float], Field] = {}
        weakref.finalize(self, _close, self._datasets, self.scratch)

    def add(self, dataset: xr.Dataset) -> None:
        self._datasets.append(dataset)
        for field in fields_of(dataset):
            self.fields.append(field)
            for time in field.times:
                for pressure in field.pressures:
                    self._holders[field.quantity, time, pressure] = field

    def arranged(self) -> Grid:
        """Returns the grid on which both winds are known, and notes where its points lie."""
        both = [
            (time, pressure)
            for quantity, time, pressure in self._holders
            if quantity == EASTWARD and (NORTHWARD, time, pressure) in self._holders
        ]
        if not both:
            raise ValueError(
                "there is no eastward and northward wind on levels of pressure; "
                "the variables may be called u and v"
            )
        first = self.fields[0]
        for field in self.fields:
            if not all(map(np.array_equal, (field.lats, field.lons), (first.lats, first.lons))):
                raise ValueError("the latitudes or longitudes differ; give all on one grid")
        if not (np.isfinite(first.lons).all() and (abs(first.lats) <= 90).all()):
            raise ValueError("a latitude or a longitude is missing, or out of range")
        self.has_temperature = all((TEMPERATURE, *each) in self._holders for each in both)
        lats, self._rows = np.unique(first.lats, return_index=True)
        lons, self._columns, is_global = _from_west_to_east(first.lons)
        seconds, pressures = map(np.unique, zip(*both, strict=True))
        self._grid = Grid(seconds, pressures, lats, lons, is_global)
        return self._grid

    def read(self, time: int, level: int, lats: slice, lons: slice) -> Array:
        """Reads one part of the grid, as a `ReadField` does. What a file lacks is NaN."""
        seconds = float(self._grid.seconds[time])
        pressure = float(self._grid.pressures[level])
        rows = self._rows[lats]
        columns = self._columns[lons]
        quantities = [EASTWARD, NORTHWARD, TEMPERATURE]
        values = np.full((len(rows), len(columns), len(quantities)), np.nan)
        for number, quantity in enumerate(quantities):
            if field := self._holders.get((quantity, seconds, pressure)):
                plane = field.values.isel(field.times[seconds] | field.pressures[pressure])
                values[..., number] = field.factor * _part(plane, rows, columns) + field.offset
        coldest, warmest = _KELVIN_RANGE
        is_sound = (values >= [-_STRONGEST, -_STRONGEST, coldest]) & (
            values <= [_STRONGEST, _STRONGEST, warmest]
        )
        return np.where(is_sound, values, np.nan)


def _part(plane: xr.DataArray, rows: Indices, columns: Indices) -> Array:
    """Reads some rows and columns by one slice around them, which every backend does quickly."""
    box = plane[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1]
    try:
        return box.values[np.ix_(rows - rows.min(), columns - columns.min())]
    except Exception as error:  # A damaged file can show as any error.
        raise ValueError(
            f"the weather's {plane.name} cannot be read ({error!s:.120}); fetch the file again"
        ) from None


def _from_west_to_east(lons: Array) -> tuple[Array, Indices, bool]:
    """Returns the longitudes in order, their places in the file, and whether they are global.

    A regional grid begins after its widest gap, wherever 0 and 180 lie.
    """
    turned, order = np.unique(lons.round(6) % 360, return_index=True)
    gaps = np.diff(turned, append=turned[0] + 360)
    if len(gaps) > 2 and gaps.max() <= _WIDEST_GAP * np.median(gaps):
        return turned, order, True
    west = (gaps.argmax() + 1) % len(gaps)
    turned = np.roll(turned, -west)
    return turned[0] + (turned - turned[0]) % 360, np.roll(order, -west), False


def _close(datasets: list[xr.Dataset], scratch: Path) -> None:
    for dataset in datasets:
        dataset.close()
    shutil.rmtree(scratch, ignore_errors=True)
