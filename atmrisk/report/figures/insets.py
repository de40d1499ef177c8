"""Close-ups of the encounters that would lie on top of each other on a map."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patches import Circle

from atmrisk.report import reading
from atmrisk.report.figures import backdrop, canvas
from atmrisk.report.figures.canvas import DARK, GREY, INK, LIGHT
from atmrisk.report.figures.chart import Chart, frame
from atmrisk.report.figures.labels import Labels

_APART = 0.3
"""Two encounters can be told apart if they are so many inches from each other."""
_IN_A_COLUMN = 3
_GAP = 0.015
_NARROWEST = 6.0
"""Only a map that is wider than so many inches gets insets. One on a phone has no room."""


def draw_zones(chart: Chart, axes: Axes, result: xr.Dataset, index: int) -> tuple[complex, float]:
    """Draws the zones around an encounter's first aircraft, at the closest approach.

    It returns that place, and the largest radius.
    """
    each = reading.encounters(result)[index]
    centre = complex(chart.flown(reading.shown_plans(result, index)[0], each.approach_time))
    radii = {radius for radius, _ in reading.outlines(result, each)}
    for radius in radii:
        axes.add_patch(
            Circle((centre.real, centre.imag), radius, fill=False, color=INK, lw=0.8, zorder=3)
        )
    return centre, max(radii)


def overlapping(axes: Axes, centres: Mapping[int, complex]) -> list[int]:
    """Returns the encounters that need an inset, since they are too near to another."""
    inches = axes.bbox.width / axes.figure.dpi
    if inches <= _NARROWEST:
        return []
    near = _APART * np.ptp(axes.get_xlim()) / inches
    return [
        index
        for index, centre in centres.items()
        if sum(abs(centre - other) < near for other in centres.values()) > 1
    ]


def _size(axes: Axes) -> tuple[float, float]:
    """Returns an inset's width and height, as shares of the map's."""
    height = (1 - _GAP) / _IN_A_COLUMN - _GAP
    return min(1.15 * height * axes.bbox.height / axes.bbox.width, 0.22), height


def room_for(axes: Axes, count: int) -> tuple[float, float]:
    """Returns the shares of the width that so many insets take on the left and on the right."""
    columns = math.ceil(count / _IN_A_COLUMN)
    width, _ = _size(axes)
    return 0.0, columns * (width + _GAP / 2)


def add(
    chart: Chart, axes: Axes, result: xr.Dataset, chosen: Sequence[int], labels: Labels
) -> None:
    width, height = _size(axes)
    left = 1 - room_for(axes, len(chosen))[1]
    for place, index in enumerate(chosen):
        column, row = divmod(place, _IN_A_COLUMN)
        corner = left + column * (width + _GAP / 2), 1 - (row + 1) * (height + _GAP)
        inset = axes.inset_axes((*corner, width, height), xticks=[], yticks=[], zorder=7)
        inset.spines[:].set_color(GREY)
        _close_up(chart, inset, result, index)
        labels.keep_clear(inset.get_window_extent())


def _close_up(chart: Chart, axes: Axes, result: xr.Dataset, index: int) -> None:
    each = reading.encounters(result)[index]
    plans = reading.shown_plans(result, index)
    centre, _ = draw_zones(chart, axes, result, index)
    places = [complex(chart.flown(plan, each.approach_time)) for plan in plans]
    rim = centre + max(each.horizontal, abs(places[1] - centre)) * np.array([1, 1j, -1, -1j])
    frame(axes, rim, 0.45)
    labels = Labels(axes)
    title = axes.text(0.05, 0.94, str(index + 1), transform=axes.transAxes, va="top", weight="bold")
    labels.keep_clear(title.get_window_extent())
    backdrop.scale_bar(axes, labels)
    for plan, place, name, colour in zip(
        plans, places, (each.a, each.b), (DARK, LIGHT), strict=True
    ):
        chart.tracks(axes, [plan], colors=colour, linewidths=1.1)
        axes.plot(place.real, place.imag, "o", color=colour, ms=4, zorder=4)
        labels.name(canvas.short(name, 10), [(place.real, place.imag)], INK, size="x-small")
