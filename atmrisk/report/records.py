"""A result as rows of plain values, in nmi, ft and minutes: the source of JSON and CSV."""

import math
from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType
from typing import Any

import numpy as np
import xarray as xr

from atmrisk.report import reading, wording

_ESTIMATE = ("probability", "lower", "upper", "relative_error", "status")
_SIZES = ("horizontal", "vertical", "look_ahead")


class Rows(list[dict[str, Any]]):
    units: Mapping[str, str] = MappingProxyType({})
    """Of the keys that have one."""


def summarise(result: xr.Dataset) -> dict[str, Any]:
    facts = reading.scenario_facts(result)
    summary = {
        "name": facts["name"],
        "flights": int(result.attrs["flights"]),
        "start": float(result.attrs["window_start"]),
        "duration": float(result.attrs["window_end"] - result.attrs["window_start"]),
        "epoch": facts["epoch"],
        "uncertainty": reading.error_model(result),
        "notes": reading.notes(result),
        "omissions": Rows(reading.omissions(result)),
    }
    if "seed" in result.attrs:
        summary["method"] = reading.options(result)["method"]
        summary |= {"seed": int(result.attrs["seed"]), "seconds": float(result.attrs["seconds"])}
        summary["intervals"] = wording.SIMULATION_ONLY
    return summary | _PARTS[result.attrs["kind"]](result)


def _rows(result: xr.Dataset, dims: Sequence[str], keys: Mapping[str, str]) -> Rows:
    """One object for each point of `dims`, from those of the variables that the result has."""
    shape = {dim: result.sizes[dim] for dim in dims}
    columns = {
        key: np.ravel(result.variables[name].set_dims(shape).values).tolist()
        for key, name in keys.items()
        if name in result.variables
    }
    rows = Rows(
        {key: _strict(value) for key, value in zip(columns, row, strict=True)}
        for row in zip(*columns.values(), strict=True)
    )
    units = {key: result.variables[keys[key]].attrs.get("units", "1") for key in columns}
    rows.units = {key: unit for key, unit in units.items() if unit != "1"}
    return rows


def _strict(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _keys(*names: str, prefix: str = "") -> dict[str, str]:
    return {name: prefix + name for name in names}


def _approaches(result: xr.Dataset) -> list[dict[str, Any]]:
    keys = _keys("a", "b") | _keys(
        "time", "horizontal", "vertical", "x", "y", "altitude", prefix="approach_"
    )
    return _rows(result, ["pair"], keys)


def _check(result: xr.Dataset) -> dict[str, Any]:
    return {
        "zones": _rows(result, ["zone"], {"name": "zone"} | _keys(*_SIZES)),
        "aircraft": [
            {"id": name, "start": plan.time[0], "end": plan.time[-1], "top_speed": plan.speed.max()}
            for name, plan in reading.plans(result).items()
        ],
        "approaches": _approaches(result),
    }


def _assessment(result: xr.Dataset) -> dict[str, Any]:
    extras = (
        "message",
        "verdict",
        "reason",
        "expected_pairs",
        "screened_out",
        "blunder_share",
        *_SIZES,
    )
    rates = ("rate", "rate_lower", "rate_upper", "rate_verdict", "rate_reason")
    pair = _keys("a", "b", "zone") | _keys(
        *_ESTIMATE, "time", "paielli_erzberger", "reich", prefix="pair_"
    )
    aircraft = {"id": "aircraft", "zone": "zone"} | _keys(*_ESTIMATE, prefix="aircraft_")
    parts: dict[str, Any] = {
        "flight_hours": result["flight_hours"].item(),
        "zones": _rows(result, ["zone"], {"name": "zone"} | _keys(*_ESTIMATE, *extras, *rates)),
        "pairs": _rows(result, ["pair", "zone"], pair),
        "aircraft": _rows(result, ["aircraft", "zone"], aircraft),
        "approaches": _approaches(result),
    }
    if "accident_rate" in result:
        keys = {"rate": "accident_rate", "verdict": "accident_verdict", "reason": "accident_reason"}
        (row,) = _rows(
            result, [], keys | _keys("lower", "upper", "status", prefix="accident_rate_")
        )
        parts["accidents"] = row | {"tls": reading.options(result)["tls"]}
    if "dimension" in result.dims:
        keys = _keys("dimension", "zone") | {"rate": "dimension_rate"}
        keys |= _keys("lower", "upper", "status", prefix="dimension_rate_")
        parts["dimensions"] = _rows(result, ["dimension", "zone"], keys)
    if "start" in result.dims:
        keys = _keys("start", "zone") | _keys(*_ESTIMATE, "covered", prefix="start_")
        parts["starts"] = _rows(result, ["start", "zone"], keys)
        keys = _keys("zone") | _keys(*_ESTIMATE, prefix="covered_")
        parts["covered_starts"] = _rows(result, ["zone"], keys)
    if "area" in result.dims:
        keys = {"name": "area"} | _keys(*_ESTIMATE, "message", "verdict", "reason", prefix="area_")
        parts["areas"] = _rows(result, ["area"], keys)
        keys = {"id": "aircraft", "area": "area"} | _keys(*_ESTIMATE, prefix="intrusion_")
        parts["intrusions"] = _rows(result, ["area", "aircraft"], keys)
    if "parameter" in result.dims:
        dims = ["parameter", "factor", "zone"]
        parts["sensitivity"] = _rows(
            result, dims, _keys(*dims) | _keys(*_ESTIMATE, prefix="sensitivity_")
        )
    return parts


def _comparison(result: xr.Dataset) -> dict[str, Any]:
    names = ("method", "zone", "estimate", "upper", "relative_deviation", "product", "converged")
    return {"methods": _rows(result, ["zone", "method"], _keys(*names) | {"seconds": "run_time"})}


def _answers(key: str, *extras: str) -> Callable[[xr.Dataset], dict[str, Any]]:
    names = ("target", "value", "lower", "upper", "status", "outcome", "message", "end_probability")
    curve = _keys("value", "probability", "lower", "upper", "status", prefix="curve_")
    return lambda result: {
        "unit": result["value"].attrs["units"],
        "target_is": reading.options(result).get("target_is", "probability"),
        key: _rows(result, ["target"], _keys(*names, *extras, "rate")),
        "curve": _rows(result, ["point"], curve),
    }


_PARTS = {
    "size": _answers("sizes", *_SIZES),
    "space": _answers("moves", "shift", "direction", "other_way"),
    "compare": _comparison,
    "check": _check,
    "assess": _assessment,
}
