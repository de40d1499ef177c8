"""The map of the changes, the delays, and the cost against the target."""

import numpy as np
import xarray as xr
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from atmrisk.report import reading
from atmrisk.report.figures import backdrop, canvas
from atmrisk.report.figures.canvas import DARK, GREY, INK, LIGHT
from atmrisk.report.figures.chart import Chart, frame
from atmrisk.report.figures.labels import Labels

_RED = "#c62828"
_MANY = 100
"""Among more flights than this, the map frames the conflicts and not whole routes."""
_OUTLYING = 0.01
"""That frame may leave out this share of the conflicts on each side."""


def changes_map(result: xr.Dataset, axes: Axes) -> Axes:
    plans = reading.plans(result)
    framed = reading.framed_plans(result)
    chart, places = Chart.around(result, framed)
    names = np.array(reading.texts(result, "change_id"), object)
    has_a_new_level = result["change_steps"].values != 0
    width = min(1.4, 7 / len(plans) ** 0.5)
    chart.tracks(axes, plans.values(), colors="0.78", linewidths=0.7 * width, zorder=0.5)
    entries: list[tuple[Line2D, str]] = [(Line2D([], [], color="0.78"), "As filed")]
    for label, colour, chosen in (
        ("Delayed", DARK, ~has_a_new_level),
        ("New level", LIGHT, has_a_new_level),
    ):
        if shown := [plans[name] for name in names[chosen] if name in plans]:
            chart.tracks(axes, shown, colors=colour, linewidths=width, zorder=1)
            entries.append((Line2D([], [], color=colour), label))
    before = chart.places(result["conflict_x"].values, result["conflict_y"].values)
    left = chart.places(result["unresolved_x"].values, result["unresolved_y"].values)
    before, left = (each[np.isfinite(each)] for each in (before, left))
    if len(before):
        size = float(np.clip(60 / len(before) ** 0.5, 2, 7))
        (dots,) = axes.plot(before.real, before.imag, "o", color=INK, ms=size, mew=0, zorder=3)
        entries.append((dots, "Conflict as filed"))
    if len(left):
        (crosses,) = axes.plot(left.real, left.imag, "x", color=_RED, ms=7, mew=1.8, zorder=4)
        entries.append((crosses, "Left"))
    if len(framed) > _MANY and len(before) > _MANY:
        x, y = np.quantile([before.real, before.imag], [_OUTLYING, 1 - _OUTLYING], axis=1).T
        places = np.append(x + 1j * y, left)
    frame(axes, places, 0.04)
    labels = Labels(axes)
    backdrop.finish(chart, axes, labels)
    backdrop.name_places(chart, axes, result, labels)
    canvas.legend(axes, entries)
    return axes


def delays(result: xr.Dataset, axes: Axes) -> Axes:
    most = reading.options(result)["delay"]
    counts = np.bincount(result["change_delay"].values, minlength=most + 1)[1:]
    axes.bar(np.arange(1, most + 1), counts, color=DARK)
    axes.set(xlim=(0.4, most + 0.6), xlabel="Delay (min)", ylabel="Flights")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(ticker.MaxNLocator(8, steps=[1, 2, 5, 10], integer=True))
    return axes


def cost_by_target(result: xr.Dataset, axes: Axes) -> Axes:
    options = reading.options(result)
    targets, costs, is_met = (result[f"trade_{key}"].values for key in ("target", "cost", "met"))
    is_met = is_met.astype(bool)
    asked = options["target"] or options["rate"]
    axes.plot(targets, costs, color=GREY, zorder=1)
    entries = []
    for chosen, fill, label in ((is_met, DARK, "Reached"), (~is_met, "white", "Not reached")):
        if chosen.any():
            (dots,) = axes.plot(targets[chosen], costs[chosen], "o", color=DARK, mfc=fill)
            entries.append((dots, label))
    (square,) = axes.plot(asked, result["compared_cost"].values[1], "s", color=LIGHT, zorder=1.5)
    entries.append((square, "First come"))
    axes.axvline(asked, color=GREY, linestyle=":", zorder=0.5)
    label = "Target per flight hour" if options["rate"] else "Target for each pair"
    canvas.powers_of_ten(axes, "x", targets.min(), targets.max(), label, floor=1e-300)
    axes.set_xlim(targets.min() / 2, 2 * targets.max())
    axes.set_ylim(0, 1.1 * max(costs.max(), result["compared_cost"].values[1], 1))
    canvas.plain_numbers(axes, "y", "Cost (min)")
    canvas.legend(axes, entries)
    return axes
