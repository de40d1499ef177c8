"""Draws one band of the map, with the planned routes on top."""

import math

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize, to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from atmrisk.report import reading, units
from atmrisk.report.figures import backdrop, canvas
from atmrisk.report.figures.canvas import DARK
from atmrisk.report.figures.chart import Chart, frame, pairs_of
from atmrisk.report.figures.labels import Labels
from atmrisk.report.reading import Array
from atmrisk.schema.kinds.observe import EMPTY, SEEN

_MOST_ACROSS = 260
"""A map with more cells across is drawn in blocks of them, which are too small to tell apart."""
_MOST_DECADES = 4
_UNKNOWN = to_rgba("0.45", 0.45)
_EMPTY = to_rgba("#d9d2ee", 0.55)


def _in_blocks(cells: Array, stride: int) -> Array:
    """Returns the sums over square blocks of cells."""
    for axis in (0, 1):
        cells = np.add.reduceat(cells, np.arange(0, cells.shape[axis], stride), axis=axis)
    return cells


def _edges(centres: xr.DataArray, stride: int) -> Array:
    numbers = np.append(np.arange(0, centres.size, stride), centres.size)
    return centres.values[0] + centres.attrs["cell"] * (numbers - 0.5)


def shown_values(result: xr.Dataset, band: int) -> Array:
    """Returns the own aircraft's rates in a band, or else the densities in the units in force."""
    if "grid_rate" in result:
        return result["grid_rate"].values[band]
    return units.by_power(1.0, -3)[0] * result["grid_density"].values[band]


def air_risk(result: xr.Dataset, axes: Axes, *, band: int) -> Axes:
    has_own = "grid_rate" in result
    _, unit = units.by_power(1.0, -3)
    figures = shown_values(result, band)
    states = result["grid_state"].values[band]
    stride = math.ceil(max(states.shape) / _MOST_ACROSS)
    known = _in_blocks((states >= EMPTY).astype(float), stride)
    means = _in_blocks(np.where(states == SEEN, figures, 0.0), stride) / known.clip(min=1)
    is_seen = means > 0

    x, y = (_edges(result[name], stride) for name in ("grid_x", "grid_y"))
    chart = Chart(result, x[[0, -1]], y[[0, -1]])
    corners = chart.places(*np.meshgrid(x, y))
    colours = np.where(known[..., None] > 0, _EMPTY, _UNKNOWN)
    if is_seen.any():
        powers = np.log10(means[is_seen])
        top = math.ceil(powers.max())
        bottom = min(max(math.floor(powers.min()), top - _MOST_DECADES), top - 1)
        scale = ScalarMappable(Normalize(bottom, top, clip=True), colormaps["YlOrRd"])
        colours[is_seen] = scale.to_rgba(powers, alpha=0.9)
        title = "Near mid-air collisions an hour" if has_own else f"Aircraft in a cubic {unit}"
        canvas.colour_bar(axes, scale, title)
    axes.pcolormesh(corners.real, corners.imag, colours, rasterized=True, zorder=0.6)
    plans = reading.given_plans(result, reading.texts(result, "route") if "route" in result else [])
    routes = chart.tracks(axes, plans.values(), colors=DARK, linewidths=1.5, zorder=3)
    frame(axes, corners.ravel(), 0.01)
    entries = [(Patch(color=_EMPTY), "None seen"), (Patch(color=_UNKNOWN), "Unknown")]
    if routes.get_paths():
        entries.append((Line2D([], [], color=DARK), "Route"))  # type: ignore[arg-type]
    axes.legend(*zip(*entries, strict=True), loc="lower right", fontsize="small", framealpha=0.9)
    labels = Labels(axes)
    backdrop.finish(chart, axes, labels)
    for name, plan in plans.items():
        labels.name(canvas.short(name), pairs_of(chart.places(plan.x, plan.y)), DARK)
    backdrop.name_places(chart, axes, result, labels)
    return axes
