"""Makes a dataset of values, with what their schema and the CF conventions say of each."""

import json
from collections.abc import Mapping
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from atmrisk._version import __version__
from atmrisk.schema.declarations import Column, Schema, Values, Varying, WithAttrs

_UNITS = "The unit nmi is the nautical mile of 1852 m, which UDUNITS calls nmile."


def dataset_of(
    schema: Schema, values: Values, attrs: Mapping[str, Any], answer_unit: str = ""
) -> xr.Dataset:
    """Returns a result that follows the CF conventions. A variable must be declared."""
    facts = json.loads(attrs["scenario"])
    is_geodetic = bool(facts.get("geodetic"))
    units = {Varying.PLACE: "degree" if is_geodetic else "nmi", Varying.ANSWER: answer_unit}
    data = {}
    coords = {}
    for name, variable in variables_of(schema, values, units).items():
        column, _ = schema.variables[name]
        if column.is_coordinate:
            coords[name] = variable
        else:
            data[name] = variable
        if column.geographic and is_geodetic:
            coords[column.geographic.name] = _geographic(column, variable)
        if column.utc and facts.get("epoch"):
            coords[column.utc] = _dated(column, variable, datetime.fromisoformat(facts["epoch"]))
    return conventional(data, coords, attrs)


def variables_of(
    schema: Schema, values: Values, units: Mapping[Varying, str]
) -> dict[str, xr.Variable]:
    """Returns the values as variables, with their declared dimensions, units and long names."""
    variables = {}
    for name, given in values.items():
        column, table = schema.variables[name]
        data, more = given if isinstance(given, WithAttrs) else (given, {})
        if column.kind is str and table.dims:
            data = np.array(data, dtype=object)
        attrs = {"long_name": column.long_name}
        if column.unit is not None:
            attrs["units"] = units[column.unit] if isinstance(column.unit, Varying) else column.unit
        variables[name] = xr.Variable(table.dims, data, {**attrs, **more, **column.attrs})
    return variables


def conventional(
    data: Mapping[Any, xr.Variable], coords: Mapping[Any, xr.Variable], attrs: Mapping[str, Any]
) -> xr.Dataset:
    """Adds the global attributes of CF, and an index for each dimension that has none.

    With those indexes, results of different sizes can be aligned and joined.
    """
    known = {**data, **coords}
    coords = dict(coords)
    for variable in known.values():
        for dim, size in variable.sizes.items():
            if dim not in known and dim not in coords:
                described = {"long_name": f"number of the {str(dim).replace('_', ' ')}"}
                coords[dim] = xr.IndexVariable(dim, pd.RangeIndex(size), described, fastpath=True)
    about = {
        "Conventions": "CF-1.11",
        "title": attrs["name"],
        "source": f"atmrisk {__version__}",
        "comment": _UNITS,
    }
    return xr.Dataset(data, dict(sorted(coords.items())), {**attrs, **about})


def _geographic(column: Column, variable: xr.Variable) -> xr.Variable:
    """Returns a place's `x` or `y` as a coordinate of longitude or latitude."""
    assert column.geographic is not None
    _, standard_name, unit = column.geographic
    attrs = {"long_name": column.long_name, "standard_name": standard_name, "units": unit}
    return xr.Variable(variable.dims, variable.values, attrs)


def _dated(column: Column, minutes: xr.Variable, epoch: datetime) -> xr.Variable:
    """Returns minutes on the scenario's clock as dates in UTC.

    They are in whole milliseconds, which a file's floating-point numbers hold exactly.
    """
    naive = epoch.replace(tzinfo=None, microsecond=0)
    since = np.round(60_000 * minutes.values + epoch.microsecond / 1000)
    lapses = np.where(
        np.isfinite(since), np.nan_to_num(since).astype("m8[ms]"), np.timedelta64("NaT", "ms")
    )
    attrs = {"long_name": f"{column.long_name}, in UTC", "standard_name": "time"}
    encoding = {"units": f"milliseconds since {naive:%Y-%m-%d %H:%M:%S}", "dtype": "float64"}
    return xr.Variable(minutes.dims, np.datetime64(naive, "ns") + lapses, attrs, encoding)
