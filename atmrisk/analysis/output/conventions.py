"""The names, coordinates and times that the CF conventions ask of a dataset.

They only add to it. Released variables keep their values and their `units`.
"""

import json
from collections.abc import Mapping
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from atmrisk._version import __version__
from atmrisk.analysis.output.long_names import long_name

_PLACES = ("waypoint", "plan", "moved", "approach", "encounter_approach", "hot_spot", "event")
_AXES = (("x", "longitude", "degrees_east"), ("y", "latitude", "degrees_north"))
_INSTANTS = {
    **{f"{prefix}_time": f"{prefix}_utc" for prefix in (*_PLACES, "pair", "forecast")},
    **{name: f"{name}_utc" for name in ("start", "event_start", "event_end")},
}
_RAGGED = {"waypoints": "waypoint", "plan_points": "plan_point", "moved_points": "moved_point"}
_UNITS = "The unit nmi is the nautical mile of 1852 m, which UDUNITS calls nmile."


def conventional(
    variables: Mapping[Any, Any], coords: Mapping[Any, Any], attrs: Mapping[str, Any]
) -> xr.Dataset:
    """Takes what `xr.Dataset` does, with each variable as a tuple or as an `xr.Variable`."""
    facts = json.loads(attrs["scenario"])
    own, placed = (
        {name: _variable(each) for name, each in part.items()} for part in (variables, coords)
    )
    known = own | placed
    # With an index on every dimension, results of different sizes can be aligned and joined.
    sizes = {
        dim: size
        for each in known.values()
        for dim, size in zip(each.dims, each.shape, strict=True)
    }
    for dim in sizes.keys() - known.keys():
        described = {"long_name": f"number of the {str(dim).replace('_', ' ')}"}
        placed[dim] = xr.IndexVariable(dim, pd.RangeIndex(sizes[dim]), described, fastpath=True)
    placed |= _geographic(known) if facts.get("geodetic") else {}
    placed |= _dated(known, datetime.fromisoformat(facts["epoch"])) if facts.get("epoch") else {}
    for name, each in (own | placed).items():
        each.attrs = {"long_name": long_name(name)} | each.attrs | _roles(name)
    about = {"Conventions": "CF-1.11", "title": attrs["name"], "source": f"atmrisk {__version__}"}
    return xr.Dataset(own, dict(sorted(placed.items())), {**attrs, **about, "comment": _UNITS})


def made_conventional(result: xr.Dataset) -> xr.Dataset:
    parts = (
        {name: result.variables[name] for name in names}
        for names in (result.data_vars, result.coords)
    )
    return conventional(next(parts), next(parts), result.attrs)


def _variable(given: Any) -> xr.Variable:
    return given if isinstance(given, xr.Variable) else xr.Variable(*given)


def _roles(name: str) -> dict[str, str]:
    if name in _RAGGED:
        return {"sample_dimension": _RAGGED[name]}
    if name.removesuffix("_altitude") in _PLACES and name.endswith("_altitude"):
        return {"standard_name": "barometric_altitude", "positive": "up"}
    return {"cf_role": "trajectory_id"} if name == "flight" else {}


def _geographic(result: Mapping[str, xr.Variable]) -> dict[str, xr.Variable]:
    return {
        f"{prefix}_{name}": xr.Variable(
            result[f"{prefix}_{axis}"].dims,
            result[f"{prefix}_{axis}"].values,
            {"standard_name": name, "units": unit},
        )
        for prefix in _PLACES
        for axis, name, unit in _AXES
        if f"{prefix}_{axis}" in result
    }


def _dated(result: Mapping[str, xr.Variable], epoch: datetime) -> dict[str, xr.Variable]:
    """In whole milliseconds, which a file's floating-point numbers hold exactly."""
    naive = epoch.replace(tzinfo=None, microsecond=0)
    encoding = {"units": f"milliseconds since {naive:%Y-%m-%d %H:%M:%S}", "dtype": "float64"}
    found = {}
    for name, dated in _INSTANTS.items():
        if name in result:
            since = np.round(60_000 * result[name].values + epoch.microsecond / 1000)
            instants = np.datetime64(naive, "ns") + np.where(
                np.isfinite(since),
                np.nan_to_num(since).astype("m8[ms]"),
                np.timedelta64("NaT", "ms"),
            )
            found[dated] = xr.Variable(
                result[name].dims, instants, {"standard_name": "time"}, encoding
            )
    return found
