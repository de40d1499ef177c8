"""The names, coordinates and times that the CF conventions ask of a dataset.

They only add to it. Released variables keep their values and their `units`.
"""

import json
from datetime import datetime

import numpy as np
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


def conventional(result: xr.Dataset) -> xr.Dataset:
    facts = json.loads(result.attrs.get("scenario", "{}"))
    # With an index on every dimension, results of different sizes can be aligned and joined.
    coords = {
        str(dim): xr.Variable(
            dim, np.arange(size), {"long_name": f"number of the {str(dim).replace('_', ' ')}"}
        )
        for dim, size in result.sizes.items()
        if dim not in result.variables
    }
    coords |= _geographic(result) if facts.get("geodetic") else {}
    coords |= _dated(result, datetime.fromisoformat(facts["epoch"])) if facts.get("epoch") else {}
    result = result.assign_coords(coords).copy()
    for name, variable in result.variables.items():
        variable.attrs = {"long_name": long_name(str(name))} | variable.attrs | _roles(str(name))
    return result.assign_attrs(
        Conventions="CF-1.11",
        title=result.attrs["name"],
        source=f"atmrisk {__version__}",
        comment=_UNITS,
    )


def _roles(name: str) -> dict[str, str]:
    if name in _RAGGED:
        return {"sample_dimension": _RAGGED[name]}
    if name.removesuffix("_altitude") in _PLACES and name.endswith("_altitude"):
        return {"standard_name": "barometric_altitude", "positive": "up"}
    return {"cf_role": "trajectory_id"} if name == "flight" else {}


def _geographic(result: xr.Dataset) -> dict[str, xr.Variable]:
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


def _dated(result: xr.Dataset, epoch: datetime) -> dict[str, xr.Variable]:
    """In whole milliseconds, which a file's floating-point numbers hold exactly."""
    naive = epoch.replace(tzinfo=None, microsecond=0)
    encoding = {"units": f"milliseconds since {naive:%Y-%m-%d %H:%M:%S}", "dtype": "float64"}
    found = {}
    for name, dated in _INSTANTS.items():
        if name in result.variables:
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
