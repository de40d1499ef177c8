"""A result as rows of plain values, in nmi, ft and minutes: the source of JSON and CSV."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType
from typing import Any

import numpy as np
import xarray as xr

from atmrisk.report import ratio_sheets, reading, wording

_ESTIMATE = ("probability", "lower", "upper", "relative_error", "status")
_BAND = ("model_lower", "model_upper")
_MITIGATED = ("unmitigated", "induced", "risk_ratio")
_SIZES = ("horizontal", "vertical", "look_ahead", "tau")


class Rows(list[dict[str, Any]]):
    units: Mapping[str, str] = MappingProxyType({})
    """Of the keys that have one."""


def summarise(result: xr.Dataset) -> dict[str, Any]:
    summary: dict[str, Any] = {"name": result.attrs["name"]}
    if "flights" in result.attrs:
        summary["flights"] = int(result.attrs["flights"])
    if "window_start" in result.attrs:
        start, end = reading.span(result)
        summary |= {"start": start, "duration": end - start}
        summary["epoch"] = reading.scenario_facts(result)["epoch"]
    summary |= {
        "uncertainty": reading.error_model(result),
        "notes": reading.notes(result),
        "omissions": Rows(reading.omissions(result)),
    }
    if "seed" in result.attrs:
        summary |= {"seed": int(result.attrs["seed"]), "seconds": float(result.attrs["seconds"])}
    if reading.is_estimated(result):
        summary["method"] = reading.options(result)["method"]
        summary["intervals"] = wording.SIMULATION_ONLY
        summary["error_origin"] = result.attrs.get("error_origin")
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


def hot_spots(result: xr.Dataset) -> Rows:
    """For each zone, the cells that have any entries."""
    keys = {"zone": "zone"} | _keys("x", "y", "altitude", "time", "entries", prefix="hot_spot_")
    rows = _rows(result, ["zone", "hot_spot"], keys)
    sizes = {"width": "hot_spot_x", "height": "hot_spot_altitude", "duration": "hot_spot_time"}
    cell = {key: float(result[name].attrs["cell"]) for key, name in sizes.items()}
    rows[:] = [row | cell for row in rows if row["entries"]]
    rows.units = {**rows.units, **{key: result[name].attrs["units"] for key, name in sizes.items()}}
    return rows


def _sweep(result: xr.Dataset) -> dict[str, Any]:
    """A table for each of the zones, the areas and the targets, with a row for each point."""
    grid = [dim for dim in reading.options(result)["parameters"] if dim in result.dims]
    return {
        f"{dim}s": _rows(
            result,
            [*grid, dim],
            _keys(
                *grid,
                dim,
                *(
                    str(name)
                    for name, each in result.variables.items()
                    if set(each.dims) <= {*grid, dim}
                ),
            ),
        )
        for dim in ("zone", "area", "target")
        if dim in result.dims
    }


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
        *(name + end for name in _MITIGATED for end in ("", "_lower", "_upper")),
        "unmitigated_status",
        "unmitigated_rate",
        *_SIZES,
    )
    rates = (
        "rate",
        "rate_lower",
        "rate_upper",
        "rate_verdict",
        "rate_reason",
        *_BAND,
        *(f"rate_{end}" for end in _BAND),
        "model_message",
        "nominal_pairs",
    )
    pair = _keys("a", "b", "zone") | _keys(
        *_ESTIMATE, "time", "induced", "paielli_erzberger", "reich", "estimate", prefix="pair_"
    )
    aircraft = {"id": "aircraft", "zone": "zone"} | _keys(
        *_ESTIMATE, "estimate", prefix="aircraft_"
    )
    parts: dict[str, Any] = {
        "flight_hours": result["flight_hours"].item(),
        "zones": _rows(result, ["zone"], {"name": "zone"} | _keys(*_ESTIMATE, *extras, *rates)),
        "pairs": _rows(result, ["pair", "zone"], pair),
        "aircraft": _rows(result, ["aircraft", "zone"], aircraft),
        "approaches": _approaches(result),
        "hot_spots": hot_spots(result),
    }
    if "accident_rate" in result:
        keys = {"rate": "accident_rate", "verdict": "accident_verdict", "reason": "accident_reason"}
        (row,) = _rows(
            result, [], keys | _keys("lower", "upper", "status", *_BAND, prefix="accident_rate_")
        )
        parts["accidents"] = row | {"tls": reading.options(result)["tls"]}
    if "barrier" in result.dims:
        keys = _keys("barrier", "zone") | _keys(*_ESTIMATE, "rate", prefix="barrier_")
        parts["barriers"] = _rows(result, ["barrier", "zone"], keys)
    if "filtered" in result.dims:
        axes = (axis + end for axis in ("ahead", "left", "above") for end in ("", "_error"))
        parts["filtered"] = _rows(
            result, ["filtered"], {"id": "filtered"} | _keys(*axes, prefix="filtered_")
        )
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
        keys = {"name": "area"} | _keys(
            *_ESTIMATE, "message", "verdict", "reason", *_BAND, prefix="area_"
        )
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
        key: _rows(result, ["target"], _keys(*names, *extras, "rate", *_BAND)),
        "curve": _rows(result, ["point"], curve),
    }


def _observation(result: xr.Dataset) -> dict[str, Any]:
    names = "a b zone start end duration time horizontal vertical severity x y altitude".split()
    events = _rows(result, ["event"], _keys(*names, prefix="event_"))
    if epoch := reading.epoch(result):
        for row, key in itertools.product(events, ("start", "end", "time")):
            row[f"{key}_utc"] = wording.instant(row[key], epoch).isoformat()
    names = (
        "spacing same opposite proximity speed passing_frequency same_passings opposite_passings "
        "crossings"
    ).split()
    parts = {
        "flight_hours": result["flight_hours"].item(),
        "zones": _rows(
            result,
            ["zone"],
            {"name": "zone"} | _keys(*_SIZES, "events", "rate", "rate_lower", "rate_upper"),
        ),
        "events": events,
        "occupancies": _rows(result, ["spacing"], _keys(*names)),
    }
    for key, dims in (
        (("near", ["height", "hour"]), ("near_height", ["height"]), ("near_hour", ["hour"]))
        if "route" in result.dims
        else ()
    ):
        keys = _keys("route", *dims) | _keys("passes", "rate", "lower", "upper", prefix=f"{key}_")
        parts[key] = _rows(result, ["route", *dims], keys)
    return parts


def _fit(result: xr.Dataset) -> dict[str, Any]:
    facts = _keys("unit", "law", "flights", "points", "step", "reach", prefix="quantity_")
    parts = {
        "parameters": _rows(
            result, ["parameter"], {"name": "parameter"} | _keys("value", "lower", "upper", "unit")
        ),
        "quantities": _rows(result, ["quantity"], {"name": "quantity"} | facts),
        "laws": _rows(
            result, ["law"], _keys("quantity", "name", "standing", "loss", "error", prefix="law_")
        ),
    }
    if "lead" in result.dims:
        dims = ["axis", "level", "lead"]
        parts["growth"] = _rows(
            result, dims, _keys(*dims) | _keys("observed", "fitted", prefix="growth_")
        )
    return parts


def _backtest(result: xr.Dataset) -> dict[str, Any]:
    (scores,) = _rows(
        result,
        [],
        _keys(*(name + end for name in ("log_loss", "brier") for end in ("", "_lower", "_upper"))),
    )
    tables = {
        "decades": ("decade", "from to forecasts expected observed lower upper holds"),
        "reliability": ("reliability", "forecasts forecast observed lower upper"),
        "forecasts": ("forecast", "a b time probability miss distance happened"),
    }
    rows = {
        key: _rows(result, [dim], _keys(*names.split(), prefix=f"{dim}_"))
        for key, (dim, names) in tables.items()
    }
    return {"predict": reading.options(result)["predict"], **scores, **rows}


def _ratio(result: xr.Dataset) -> dict[str, Any]:
    def ranges(*names: str, prefix: str = "") -> dict[str, str]:
        ends = ("", "_lower", "_upper", "_status")
        return _keys(*(name + end for name in names for end in ends), prefix=prefix)

    keys = {"name": "zone"} | ranges("risk_ratio", "unresolved_ratio", "induced_ratio")
    keys |= _keys(*_ESTIMATE, "message", *_SIZES)
    keys |= ranges("unmitigated", "unresolved", "induced", "rate", "unmitigated_rate")
    limits = _keys("standard", "zone", "ratio", "verdict", "reason", prefix="limit_")
    parts = {
        "method": reading.options(result)["method"],
        "intervals": ratio_sheets.SIMULATION_ONLY,
        "samples": result["samples"].item(),
        "zones": _rows(result, ["zone"], keys),
        "limits": _rows(result, ["limit"], limits),
    }
    for key, dim in (("geometries", "geometry"), ("altitudes", "altitude")):
        own = ranges("risk_ratio", "probability", "unmitigated", "induced", prefix=f"{dim}_")
        parts[key] = (
            _rows(result, ["zone", dim], _keys(dim, "zone") | own) if dim in result.dims else []
        )
    if "density" in result:
        names = "density", "encounter_rate", "collision_rate", "unmitigated_collision_rate"
        (parts["air_risk"],) = _rows(result, [], ranges(*names))
    return parts


_PARTS = {
    "sweep": _sweep,
    "ratio": _ratio,
    "observe": _observation,
    "fit": _fit,
    "backtest": _backtest,
    "size": _answers("sizes", *_SIZES),
    "space": _answers("moves", "shift", "direction", "other_way"),
    "compare": _comparison,
    "check": _check,
    "assess": _assessment,
}
