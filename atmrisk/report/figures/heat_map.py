"""The figure of a sweep, as coloured cells."""

import math

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Normalize

from atmrisk.report import reading, wording
from atmrisk.report.figures import canvas
from atmrisk.report.figures.canvas import INK
from atmrisk.report.tables import sweep_sheets

_MOST_TICKS = 12
_SMALLEST_TEXT = 5.5
"""Cells stay blank if their text would be smaller than so many points."""


def heat_map(
    result: xr.Dataset, axes: Axes | None = None, *, zone: str | None = None, of: str | None = None
) -> Axes:
    """Draws a sweep over one or two parameters as coloured cells.

    Cells that are only bounded or unconverged are hatched.

    Args:
        result: A result of `sweep`. If it has more parameters, choose among them with `sel` first.
        axes: The axes to draw on; by default those of a new figure.
        zone: The name of a zone; by default the first.
        of: `probability`, which is the default, or `rate`, per flight hour. A sweep of `size` or
            `space` has only `value`, and one of `resolve` only `cost`.

    Returns:
        The axes.
    """
    if result.attrs.get("kind") != "sweep":
        raise ValueError(f"this result of {result.attrs.get('kind', 'no analysis')} has no grid")
    if zone is not None or "zone" in result.dims:
        result = result.isel(zone=0 if zone is None else reading.zone_index(result, zone))
    of = sweep_sheets.measure(result, of)
    dims = [dim for dim in result[of].dims if result.sizes[dim] > 1] or list(result[of].dims[:1])
    if not 1 <= len(dims) <= 2:
        raise ValueError(f"a heat map has one or two dimensions, not {len(dims)}; choose with sel")
    single = [dim for dim in result[of].dims if dim not in dims]
    result = result.squeeze(single).transpose(*dims, ...)
    shape = (result.sizes[dims[0]], -1)
    axes = canvas.given_or_new(axes, (6.4, 4.4))
    values = result[of].values.reshape(shape).T
    scale = values
    norm = Normalize()
    is_logarithmic = of not in ("value", "cost")
    if is_logarithmic:
        scale = np.log10(np.where(values >= wording.NEGLIGIBLE, values, np.nan))
        known = scale[np.isfinite(scale)] if np.isfinite(scale).any() else np.zeros(1)
        top = math.ceil(known.max())
        norm = Normalize(min(math.floor(known.min()), top - 1), top)
    mesh = axes.pcolormesh(
        scale, cmap=colormaps["YlOrBr"], norm=norm, edgecolors="0.85", linewidth=0.3
    )
    statuses = result[sweep_sheets.status_of(of)].values.reshape(shape).T
    is_rough = np.isin(statuses, ("bounded", "unconverged", "not met", "inconclusive"))
    for row, column in np.argwhere(is_rough & np.isfinite(scale)):
        axes.fill_between(
            [column, column + 1], row, row + 1, fc="none", ec=(INK, 0.25), hatch="//", lw=0
        )
    darkness = np.ma.filled(norm(np.nan_to_num(scale, nan=norm.vmin or 0)), 0)
    _write_in(axes, sweep_sheets.cells(result, of).reshape(shape).T, darkness)
    axes.set_yticks([])
    for axis, dim in zip((axes.xaxis, axes.yaxis), dims, strict=False):
        names = sweep_sheets.labels(result, str(dim))
        stride = math.ceil(len(names) / _MOST_TICKS)
        axis.set_ticks(
            np.arange(len(names))[::stride] + 0.5,
            [canvas.short(n, 12) for n in names[::stride]],
            parse_math=False,
            fontsize="small",
        )
        axis.set_label_text(canvas.short(dim, 30), parse_math=False)
    canvas.colour_bar(axes, mesh, canvas.short(sweep_sheets.title(result, of), 30), is_logarithmic)
    return axes


def _write_in(axes: Axes, texts: np.ndarray, darkness: np.ndarray) -> None:
    """Writes each cell's text into it, if the cells have room."""
    width, height = np.array(axes.bbox.size) / axes.figure.dpi / texts.shape[::-1]
    letters = max(map(len, texts.flat), default=1)
    # An inch has 72 points, and a letter is about two thirds as wide as its font's size.
    points = min(9, 72 * width / (0.66 * letters + 0.3), 55 * height)
    if points < _SMALLEST_TEXT:
        return
    for (row, column), text in np.ndenumerate(texts):
        colour = "white" if darkness[row, column] > 0.7 else INK
        axes.text(
            column + 0.5, row + 0.5, text, ha="center", va="center", size=points, color=colour
        )
