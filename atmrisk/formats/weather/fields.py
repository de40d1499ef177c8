"""Finds the winds and the temperature of a dataset, and their axes, by attributes and units.

Errors are `ValueError`s.
"""

import re
from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from atmrisk.airspace.geometry.surface import Array
from atmrisk.airspace.inputs.units import METRES_PER_NMI

EASTWARD = "eastward_wind"
NORTHWARD = "northward_wind"
TEMPERATURE = "air_temperature"
_NAMES = {
    EASTWARD: re.compile(r"u|ua|uwnd|ugrd(prs)?|u.component.of.wind.*|eastward_wind"),
    NORTHWARD: re.compile(r"v|va|vwnd|vgrd(prs)?|v.component.of.wind.*|northward_wind"),
    TEMPERATURE: re.compile(r"t|ta|air|tmp(prs)?|temperature(_isobaric)?|air_temperature"),
}
"""A variable without a standard name is known by its own."""
_KNOTS = {
    **dict.fromkeys(["m/s", "ms-1", "meter/second", "metre/second"], (3600 / METRES_PER_NMI, 0.0)),
    **dict.fromkeys(["km/h", "kmh-1"], (1000 / METRES_PER_NMI, 0.0)),
    **dict.fromkeys(["kt", "kts", "kn", "knot", "knots"], (1.0, 0.0)),
}
_KELVIN = {
    **dict.fromkeys(["k", "degk", "kelvin"], (1.0, 0.0)),
    **dict.fromkeys(["c", "degc", "°c", "celsius", "degreecelsius"], (1.0, 273.15)),
}
_HPA = {"pa": 0.01, "kpa": 10.0} | dict.fromkeys("hpa mb mbar millibar millibars".split(), 1.0)
_LEVEL_NAMES = re.compile(r"lev(el)?|plev|pressure(_level)?|isobaric.*")
_REGULAR_GRIDS = "regular_ll", "regular_gg"

Choice = dict[Hashable, int]
"""A choice has an index along each of some dimensions."""


class Field(NamedTuple):
    """One quantity of one file, as yet unread."""

    quantity: str
    values: xr.DataArray
    """Its last two dimensions are the latitude and the longitude."""
    factor: float
    offset: float
    """The values times the factor, plus this, are in kt or in K."""
    lats: Array
    lons: Array
    times: dict[float, Choice]
    """Each valid time, in seconds since 1970, is found by this choice."""
    pressures: dict[float, Choice]
    member: str
    """This names the first value of each further dimension, which is the one that is read."""


def fields_of(dataset: xr.Dataset) -> Iterator[Field]:
    """Yields the quantities that the dataset has on levels of pressure."""
    for name, values in dataset.data_vars.items():
        standard_name = values.attrs.get("standard_name")
        if standard_name in ("x_wind", "grid_eastward_wind"):
            raise ValueError(f"{name} is relative to its grid; give eastward and northward winds")
        for quantity, names in _NAMES.items():
            is_named = names.fullmatch(str(name).lower())
            if (standard_name == quantity or is_named) and (level := _level(values)) is not None:
                yield _field(quantity, values, level)


def _unit(values: xr.DataArray) -> str:
    return re.sub(r"[\s*^._]", "", str(values.attrs.get("units", "")).lower())


def _unknown_unit(values: xr.DataArray, example: str) -> ValueError:
    stated = values.attrs.get("units")
    problem = f"the unknown unit {stated!r}" if stated else "no unit"
    return ValueError(f"{values.name} has {problem}; give it the attribute units, as in {example}")


def _level(values: xr.DataArray) -> xr.DataArray | None:
    """Returns the coordinate of pressure, or None for a quantity at another kind of level."""
    coordinates = sorted(values.coords.values(), key=lambda each: each.name not in values.dims)
    for each in coordinates:
        if _unit(each) in _HPA and each.ndim <= 1:
            return each
    for each in coordinates:
        if _LEVEL_NAMES.fullmatch(str(each.name).lower()):
            raise _unknown_unit(each, "hPa")
    return None


def _axis(values: xr.DataArray, name: str, direction: str) -> xr.DataArray:
    """Returns the coordinate of latitude or longitude, which must run along one dimension."""
    is_regular = values.attrs.get("GRIB_gridType", _REGULAR_GRIDS[0]) in _REGULAR_GRIDS
    for each in values.coords.values():
        is_named = str(each.name).lower() in (name, name[:3])
        has_its_unit = _unit(each) in (f"degrees{direction}", f"degree{direction}")
        is_it = is_named or has_its_unit or each.attrs.get("standard_name") == name
        if is_it and each.ndim == 1 and is_regular:
            if _unit(each) and not _unit(each).startswith("deg"):
                raise _unknown_unit(each, f"degrees_{direction}")
            return each
    raise ValueError(f"{values.name} has no axis of {name}; give a regular grid of lat and lon")


def _valid_times(values: xr.DataArray) -> xr.DataArray:
    """Returns the times for which the values hold, and not those at which forecasts began."""
    dates = [each for each in values.coords.values() if each.dtype.kind == "M"]
    leads = [each for each in values.coords.values() if each.dtype.kind == "m"]

    def is_a_start(each: xr.DataArray) -> bool:
        return each.attrs.get("standard_name") == "forecast_reference_time"

    for each in dates:
        if each.name == "valid_time":
            return each
    dates.sort(key=lambda each: (is_a_start(each), each.name not in values.dims))
    if not dates:
        raise ValueError(f"{values.name} has no time that can be read as a date in UTC")
    is_alone = len(dates) == 1
    return dates[0] + leads[0] if leads and (is_a_start(dates[0]) or is_alone) else dates[0]


def _choices(dims: tuple[Hashable, ...], numbers: Array) -> dict[float, Choice]:
    """Returns where each number is. Of two that are alike the later counts, as a newer run's."""
    return {
        float(number): dict(zip(dims, index, strict=True))
        for index, number in np.ndenumerate(numbers)
        if np.isfinite(number)
    }


def _field(quantity: str, values: xr.DataArray, level: xr.DataArray) -> Field:
    units = _KELVIN if quantity == TEMPERATURE else _KNOTS
    if _unit(values) not in units:
        raise _unknown_unit(values, "K" if quantity == TEMPERATURE else "m s-1")
    lats = _axis(values, "latitude", "north")
    lons = _axis(values, "longitude", "east")
    if lats.dims == lons.dims:
        raise ValueError(f"{values.name} is a list of places; give a regular grid of lat and lon")
    times = _valid_times(values)
    known = {*times.dims, *level.dims, *lats.dims, *lons.dims}
    others = [dim for dim in values.dims if dim not in known]
    member = [f"{dim} {values[dim].values[0]}" for dim in others if values.sizes[dim] > 1]
    seconds = (times.values - np.datetime64("1970-01-01")) / np.timedelta64(1, "s")
    pressures = np.round(level.values.astype(float) * _HPA[_unit(level)], 4)
    return Field(
        quantity,
        values.isel(dict.fromkeys(others, 0)).transpose(..., *lats.dims, *lons.dims),
        *units[_unit(values)],
        lats.values.astype(float),
        lons.values.astype(float),
        _choices(times.dims, np.asarray(seconds)),
        _choices(level.dims, np.asarray(pressures)),
        ", ".join(member),
    )
