"""Figures of data: tails against their laws, forecasts against outcomes, and observed events."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from atmrisk.report import reading
from atmrisk.report.figures import backdrop, canvas
from atmrisk.report.figures.canvas import DARK, GREY, INK, LIGHT, WASH
from atmrisk.report.figures.chart import Chart, frame
from atmrisk.report.figures.labels import Labels

_STANDINGS: dict[str, dict[str, Any]] = {
    "chosen": {"color": DARK, "zorder": 3},
    "possible": {"color": LIGHT, "linestyle": "--"},
    "ruled out": {"color": GREY, "linestyle": ":"},
}
_MOST_NUMBERED = 9


def tails(result: xr.Dataset, axes: Axes | None = None, *, quantity: str | None = None) -> Axes:
    """Draws the share of deviations beyond each size beside the fitted laws, on a log axis.

    Args:
        result: A result of `fit`.
        axes: The axes to draw on; by default those of a new figure.
        quantity: The name of a fitted quantity; by default the first.

    Returns:
        The axes.
    """
    canvas.require(result, "tail_observed", "fitted laws")
    names = reading.texts(result, "quantity")
    axes = canvas.given_or_new(axes)
    if (quantity := quantity or names[0]) not in names:
        raise ValueError(
            f"this result has no quantity {quantity!r}; choose from {', '.join(names)}"
        )
    chosen = result.isel(quantity=names.index(quantity))
    distance = chosen["tail_distance"].values
    seen = chosen["tail_observed"].values
    canvas.powers_of_ten(axes, "y", 0.01 / float(chosen["quantity_points"]), 1, "Share beyond")
    entries: dict[str, Any] = {
        "Data": axes.plot(distance[seen > 0], seen[seen > 0], "o", color=INK, ms=3, zorder=4)[0]
    }
    for law in np.flatnonzero(result["law_quantity"].values == quantity):
        standing = result["law_standing"].values[law]
        (entries[standing.capitalize()],) = axes.plot(
            distance, result["law_tail"].values[law].clip(1e-30), **_STANDINGS[standing]
        )
    entries["No data"] = axes.axvspan(
        float(chosen["quantity_reach"]), distance[-1], color=WASH, zorder=0
    )
    axes.set_xlim(0, distance[-1])
    canvas.plain_numbers(axes, "x", f"{quantity} ({chosen['quantity_unit'].item()})")
    canvas.legend(axes, [(handle, label) for label, handle in entries.items()])
    return axes


def growth(result: xr.Dataset, axes: Axes | None = None, *, axis: str = "cross_track") -> Axes:
    """Draws the median and the 95% error of a straight-on forecast against its lead.

    Args:
        result: A result of `fit` that has forecast errors.
        axes: The axes to draw on; by default those of a new figure.
        axis: The name of one of the result's axes, such as `cross_track`.

    Returns:
        The axes.
    """
    canvas.require(result, "growth_observed", "forecast errors")
    if axis not in (names := reading.texts(result, "axis")):
        raise ValueError(f"axis must be one of {', '.join(names)}, not {axis!r}")
    chosen = result.sel(axis=axis)
    axes = canvas.given_or_new(axes)
    entries = []
    for index, (colour, marker) in enumerate(((LIGHT, "^"), (DARK, "s"))):
        (line,) = axes.plot(
            [0, *chosen["lead"].values],
            [0, *chosen["growth_fitted"].values[:, index]],
            color=colour,
        )
        (dots,) = axes.plot(
            chosen["lead"],
            chosen["growth_observed"][:, index],
            marker,
            color=colour,
            mec=INK,
            mew=0.5,
        )
        entries.append(((line, dots), f"{chosen['level'].values[index]:.0%} within"))
    canvas.plain_numbers(axes, "x", "Lead (min)")
    unit = "ft" if axis == "vertical" else "nmi"
    canvas.plain_numbers(axes, "y", f"{axis.replace('_', '-').capitalize()} ({unit})")
    canvas.legend(axes, entries)
    return axes


def reliability(result: xr.Dataset, axes: Axes | None = None) -> Axes:
    """Draws how often pairs passed, against the chance that was forecast for them.

    Args:
        result: A result of `backtest`.
        axes: The axes to draw on; by default those of a new figure.

    Returns:
        The axes.
    """
    canvas.require(result, "reliability_forecast", "forecasts")
    forecast, seen, lower, upper = (
        result[f"reliability_{name}"].values for name in ("forecast", "observed", "lower", "upper")
    )
    axes = canvas.given_or_new(axes)
    (ideal,) = axes.plot([0, 1], [0, 1], color=GREY, linestyle="--", linewidth=1)
    axes.vlines(forecast, lower, upper, color=DARK, linewidth=1)
    (dots,) = axes.plot(forecast, seen, "o", color=DARK, markersize=5)
    canvas.plain_numbers(axes, "x", "Forecast")
    canvas.plain_numbers(axes, "y", "Share that passed")
    canvas.legend(axes, [(dots, "Observed, 95% interval"), (ideal, "A true forecast")])
    return axes


def events(result: xr.Dataset, axes: Axes | None = None) -> Axes:
    """Draws the recorded tracks from above, with each event. The severest are numbered.

    Args:
        result: A result of `observe`.
        axes: The axes to draw on; by default those of a new figure.

    Returns:
        The axes.
    """
    canvas.require(result, "event_severity", "observed events")
    plans = reading.plans(result)
    axes = canvas.given_or_new(axes, canvas.WIDE)
    chart, everywhere = Chart.around(result, plans.values())
    lines = chart.tracks(
        axes, plans.values(), colors="0.7", linewidths=min(0.7, 5 / len(plans) ** 0.5), zorder=0.5
    )
    places = chart.places(result["event_x"].values, result["event_y"].values)
    (dots,) = axes.plot(places.real, places.imag, "o", color=DARK, markersize=4)
    frame(axes, everywhere, 0.02)
    canvas.legend(axes, [(lines, "Track"), (dots, "Event")])
    labels = Labels(axes)
    order = np.argsort(-result["event_severity"].values, kind="stable")
    backdrop.finish(chart, axes, labels)
    for number, place in enumerate(places[order[:_MOST_NUMBERED]], start=1):
        labels.number(number, (place.real, place.imag))
    backdrop.name_places(chart, axes, result, labels)
    return axes
