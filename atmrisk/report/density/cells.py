"""The cells of a map as features of GeoJSON."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from atmrisk.report import reading, wording
from atmrisk.schema.kinds import observe as declared

_STATES = ("unknown", "none seen", "seen")
_DIGITS = 5


def features(result: xr.Dataset) -> Iterator[tuple[Any, dict[str, Any]]]:
    """Yields the shape and the properties of each cell that had traffic.

    Other cells of one row and one state have the same figures, so a run of them is one rectangle.
    """
    states = result["grid_state"].values
    is_first = (states == declared.SEEN) | (np.diff(states, axis=2, prepend=-1) != 0)
    firsts = np.flatnonzero(is_first)
    bands, rows, columns = np.unravel_index(firsts, states.shape)
    widths = np.diff(firsts, append=states.size)
    x, y, heights = (result[f"grid_{name}"] for name in ("x", "y", "height"))
    west = x.values[columns] - x.attrs["cell"] / 2
    west -= 360 * np.floor((west + 180) / 360)
    sides = (
        west,
        west + widths * x.attrs["cell"],
        *(y.values[rows] + s * y.attrs["cell"] for s in (-0.5, 0.5)),
    )
    facts = {
        "floor": (heights.values[bands] - heights.attrs["cell"] / 2).round(1).tolist(),
        "ceiling": (heights.values[bands] + heights.attrs["cell"] / 2).round(1).tolist(),
        "state": [_STATES[each] for each in states.flat[firsts].tolist()],
        "passes": result["grid_passes"].values.flat[firsts].tolist(),
    }
    for column in (*declared.DENSITY.columns, *declared.OWN_RATE.columns):
        if column.name in result:
            facts[column.name.removeprefix("grid_")] = _short(
                result[column.name].values.flat[firsts]
            )
    by_hour = _by_hour(result)
    boxes = np.round(sides, 7).T.tolist()
    for cell, (left, right, low, high), *row in zip(
        firsts.tolist(), boxes, *facts.values(), strict=True
    ):
        ring = [[left, low], [right, low], [right, high], [left, high], [left, low]]
        properties = dict(zip(facts, row, strict=True)) | {"density_by_hour": by_hour.get(cell)}
        yield {"type": "Polygon", "coordinates": [ring]}, properties


def _short(values: np.ndarray) -> list[float | None]:
    return [None if math.isnan(each) else float(f"{each:.{_DIGITS}g}") for each in values.tolist()]


def _by_hour(result: xr.Dataset) -> dict[int, dict[str, float | None]]:
    """Returns the density of each cell in the hours in which it had traffic."""
    epoch = reading.epoch(result)
    names = [wording.moment(each, epoch, dated=True) for each in result["hour"].values.tolist()]
    places = tuple(result[f"visit_{name}"].values for name in ("band", "row", "column"))
    cells = np.ravel_multi_index(places, result["grid_state"].shape).tolist()
    hours = result["visit_hour"].values.tolist()
    found: dict[int, dict[str, float | None]] = defaultdict(dict)
    for cell, hour, density in zip(
        cells, hours, _short(result["visit_density"].values), strict=True
    ):
        found[cell][names[hour]] = density
    return found
