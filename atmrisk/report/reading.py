"""Reads the parts of a result dataset."""

import json
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from atmrisk.report import wording
from atmrisk.report.wording import Estimate

Array = NDArray[np.float64]


class Plan(NamedTuple):
    time: Array
    x: Array
    y: Array
    altitude: Array


def scenario_facts(result: xr.Dataset) -> dict[str, Any]:
    return json.loads(result.attrs["scenario"])


def options(result: xr.Dataset) -> dict[str, Any]:
    return json.loads(result.attrs["options"])


def error_model(result: xr.Dataset) -> list[str]:
    return json.loads(result.attrs["error_model"])


def epoch(result: xr.Dataset) -> datetime | None:
    text = scenario_facts(result)["epoch"]
    return datetime.fromisoformat(text) if text else None


def window(result: xr.Dataset) -> str:
    start, end, first = result.attrs["window_start"], result.attrs["window_end"], epoch(result)
    since = f" from {wording.moment(start, first, dated=True)}" if first or start else ""
    return f"{end - start:.4g} min{since}"


def subject(result: xr.Dataset) -> str:
    """Whose probability the zones' figures are."""
    chosen = options(result)
    if chosen.get("pair"):
        return " and ".join(chosen["pair"])
    return f"{chosen['aircraft']} and any other" if chosen.get("aircraft") else "any pair"


def estimate(result: xr.Dataset, prefix: str = "", *index: int) -> Estimate:
    values = (result.variables[prefix + name].values[index] for name in Estimate._fields)
    probability, lower, upper, status = values
    return Estimate(float(probability), float(lower), float(upper), str(status))


def zone_sizes(result: xr.Dataset) -> list[str]:
    sizes = (result[name].values for name in ("horizontal", "vertical", "look_ahead"))
    return [wording.zone_size(*each) for each in zip(*sizes, strict=True)]


def approach(result: xr.Dataset, pair: int) -> tuple[str, str, str]:
    """The planned closest approach: distance, height and time."""
    horizontal, vertical, time = (
        float(result.variables[f"approach_{name}"].values[pair])
        for name in ("horizontal", "vertical", "time")
    )
    return f"{horizontal:,.2f} nmi", f"{vertical:,.0f} ft", wording.moment(time, epoch(result))


def plans(result: xr.Dataset) -> dict[str, Plan]:
    """The flights of the window."""
    edges = np.cumsum(result["plan_points"].values)[:-1]
    columns = (np.split(result[f"plan_{name}"].values, edges) for name in Plan._fields)
    rows = zip(result["flight"].values, *columns, strict=True)
    return {str(name): Plan(*plan) for name, *plan in rows if len(plan[0])}


def comparison(result: xr.Dataset, zone: int) -> tuple[list[str], list[list[str]]]:
    """The headings and the rows of the methods' table for one zone."""
    rows = []
    for index, method in enumerate(result["method"].values):
        one = result.isel(method=index, zone=zone)
        mean, deviation = float(one["estimate"]), float(one["relative_deviation"])
        margin = 2 * deviation / result.sizes["run"] ** 0.5 if mean else 0.0
        status = "converged" if mean else "bounded" if one["upper"] else "exact"
        upper = mean * (1 + margin) or float(one["upper"])
        rows.append(
            [
                str(method),
                Estimate(mean, mean * (1 - margin), upper, status).value,
                f"{deviation:.1%}" if mean else "",
                f"{float(one['run_time']):.3g} s",
                f"{float(one['product']):.2g} s" if mean else "",
                f"{float(one['converged']):.0%}",
            ]
        )
    return ["Method", "Estimate", "Relative deviation", "Time", "Product", "Converged"], rows
