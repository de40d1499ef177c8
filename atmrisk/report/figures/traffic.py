"""Where and when the risk of many flights gathers."""

import math

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize

from atmrisk.report import reading
from atmrisk.report.figures import canvas
from atmrisk.report.figures.canvas import DARK, LIGHT
from atmrisk.report.figures.chart import Chart, pairs_of

_DECADES = 6
_CORNERS = np.array([[-1, 1, 1, -1], [-1, -1, 1, 1]]) / 2


def _entries(result: xr.Dataset, zone: str | None) -> tuple[int, np.ndarray]:
    canvas.require(result, "hot_spot_entries", "hot spots")
    index = reading.mapped_zone(result) if zone is None else reading.zone_index(result, zone)
    entries = result["hot_spot_entries"].values[:, index]
    if not entries.any():
        raise ValueError(f"no pair is estimated to enter {result['zone'].values[index]}")
    return index, entries


def hot_spots(result: xr.Dataset, axes: Axes | None = None, *, zone: str | None = None) -> Axes:
    """Expected entries by place, over all levels and times.

    By default they are those of the largest zone that has no look-ahead.
    """
    (_, entries), axes = _entries(result, zone), canvas.given_or_new(axes, (4.8, 4.4))
    centres = np.column_stack([result["hot_spot_x"], result["hot_spot_y"]])
    cells, cell_of = np.unique(centres, axis=0, return_inverse=True)
    sums = np.bincount(cell_of.ravel(), entries)
    top = math.ceil(math.log10(sums.max()))
    kept = sums >= 10.0 ** (top - _DECADES)
    chart, plans = Chart.of_all(result), reading.plans(result)
    chart.tracks(axes, plans.values(), colors="0.8", linewidths=min(0.6, 4 / len(plans) ** 0.5))
    corners = cells[kept].T[..., None] + result["hot_spot_x"].attrs["cell"] * _CORNERS[:, None]
    squares = PolyCollection(
        [pairs_of(each) for each in chart.places(*corners)],
        array=np.log10(sums[kept]),
        cmap="YlOrBr",
        norm=Normalize(top - _DECADES, top),
        edgecolors="0.35",
        linewidths=0.3,
        zorder=3,
    )
    axes.add_collection(squares)
    chart.finish(axes)
    powers = range(top - _DECADES, top + 1, 2)
    bar = axes.figure.colorbar(squares, axes.inset_axes((0.42, 1.02, 0.54, 0.03)), location="top")
    bar.set_ticks(powers, labels=[f"1e{n}" if n else "1" for n in powers], fontsize="small")
    axes.text(0.37, 1.02, "Expected entries", transform=axes.transAxes, ha="right", size="small")
    return axes


def timeline(result: xr.Dataset, axes: Axes | None = None, *, zone: str | None = None) -> Axes:
    """Each pair's probability at the time of its entry, and the expected entries of each hour."""
    (index, entries), axes = _entries(result, zone), canvas.given_or_new(axes, (4.8, 4.4))
    hours, hour_of = np.unique(result["hot_spot_time"].values, return_inverse=True)
    sums, window = np.bincount(hour_of, entries), reading.span(result)
    canvas.powers_of_ten(axes, "y", sums.max() / 10**_DECADES, sums.max(), "Expected entries")
    ends = (hours + result["hot_spot_time"].attrs["cell"]).clip(max=window[1])
    bars = axes.hlines(sums, hours.clip(min=window[0]), ends, color=LIGHT, linewidth=3)
    chance, time = (result[name].values[:, index] for name in ("pair_probability", "pair_time"))
    time = np.where(np.isnan(time), result["approach_time"].values, time)
    kept = (result["pair_lower"].values[:, index] > 0) & (chance > axes.get_ylim()[0])
    many = kept.sum() > 400
    (dots,) = axes.plot(time[kept], chance[kept], "o", color=DARK, ms=2 if many else 4, mew=0)
    dots.set_rasterized(bool(many))
    canvas.time_axis(axes, result, *window)
    canvas.legend(axes, [(dots, "One pair"), (bars, "All pairs of an hour")])
    return axes
