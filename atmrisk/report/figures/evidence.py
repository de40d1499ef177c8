"""Figures that show why the numbers can be believed."""

import numpy as np
import xarray as xr
from matplotlib import ticker
from matplotlib.axes import Axes

from atmrisk.report import reading
from atmrisk.report.figures import canvas
from atmrisk.report.figures.canvas import DARK, GREY, INK, LIGHT, WASH

_FACTOR_STYLES = (("<", LIGHT, 7), ("<", LIGHT, 4), (">", DARK, 4), (">", DARK, 7))


def convergence(result: xr.Dataset, axes: Axes | None = None, *, encounter: int = 0) -> Axes:
    """Draws a featured pair's estimate and its 95% band as samples were added.

    Args:
        result: A result of `assess`.
        axes: The axes to draw on; by default those of a new figure.
        encounter: The index of a featured encounter. The riskiest is 0.

    Returns:
        The axes.
    """
    canvas.require(result, "convergence_samples", "history of an estimate")
    count, level, error = (
        result[f"convergence_{name}"].values[encounter]
        for name in ("samples", "probability", "relative_error")
    )
    if not (known := np.isfinite(error)).any():
        raise ValueError(f"encounter {encounter} was not simulated")
    axes = canvas.given_or_new(axes)
    count = count[known]
    level = level[known] / level[known][-1]
    width = np.exp(1.96 * error[known])
    band = axes.fill_between(count, level / width, level * width, color=WASH, linewidth=0)
    (line,) = axes.plot(count, level, "o-", color=DARK, markersize=3)
    final = axes.axhline(1, color=INK, linestyle="--", linewidth=1)
    axes.set(xscale="log", xlabel="Samples", ylabel="Share of the final estimate")
    steps = (1, 2, 5) if count[-1] < 40 * count[0] else (1,)
    axes.xaxis.set(major_locator=ticker.LogLocator(subs=steps), minor_locator=ticker.NullLocator())
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.yaxis.set_major_formatter(ticker.PercentFormatter(1))
    canvas.legend(axes, [((band, line), "Estimate, 95% band"), (final, "Final")])
    return axes


def sensitivity(result: xr.Dataset, axes: Axes | None = None, *, zone: str | None = None) -> Axes:
    """Draws a zone's probability with each error size changed in turn.

    Args:
        result: A result of `assess` with a sensitivity study.
        axes: The axes to draw on; by default those of a new figure.
        zone: The name of a zone; by default the smallest whose risk is not negligible.

    Returns:
        The axes.
    """
    canvas.require(result, "sensitivity_probability", "sensitivity")
    index = reading.leading_zone(result) if zone is None else reading.zone_index(result, zone)
    levels = result["sensitivity_probability"].values[..., index]
    base = result["probability"].values[index]
    axes = canvas.given_or_new(axes, canvas.size_for_rows(len(levels)))
    known = np.append(levels[levels > 0], base or 1)
    canvas.powers_of_ten(axes, "x", known.min() / 1.5, known.max(), "Probability")
    places = np.arange(len(levels))
    levels = levels.clip(min=axes.get_xlim()[0])
    axes.hlines(places, levels.min(axis=1), levels.max(axis=1), color=GREY, linewidth=1)
    entries = [(axes.axvline(float(base), color=INK, linestyle="--", linewidth=1), "As given")]
    for factor, column, style in zip(
        result["factor"].values, levels.T, _FACTOR_STYLES, strict=True
    ):
        (marks,) = axes.plot(column, places, style[0], color=style[1], markersize=style[2])
        entries.append((marks, f"{factor - 1:+.0%}".replace("-", "\u2212")))
    canvas.rows(axes, reading.texts(result, "parameter"))
    canvas.legend(axes, entries)
    return axes


def comparison(result: xr.Dataset, axes: Axes | None = None, *, zone: str | None = None) -> Axes:
    """Draws the estimates of each method's runs, and their mean.

    Args:
        result: A result of `compare`.
        axes: The axes to draw on; by default those of a new figure.
        zone: The name of a zone; by default the first.

    Returns:
        The axes.
    """
    canvas.require(result, "run_estimate", "comparison of methods")
    column = 0 if zone is None else reading.zone_index(result, zone)
    runs = result["run_estimate"].values[:, column]
    axes = canvas.given_or_new(axes, canvas.size_for_rows(len(runs)))
    known = runs[runs > 0] if runs.any() else np.ones(1)
    canvas.powers_of_ten(axes, "x", known.min() / 1.5, known.max(), "Probability")
    places = np.arange(len(runs))
    dots = axes.plot(np.where(runs > 0, runs, np.nan), places, "o", color=DARK, mfc="none", ms=5)
    mean = np.where(runs.any(axis=1), runs.mean(axis=1), np.nan)
    (means,) = axes.plot(mean, places, "|", color=INK, markersize=11, mew=1.5)
    names = []
    for method, misses in zip(result["method"].values, (runs == 0).sum(1), strict=True):
        remark = f":  {misses} of {runs.shape[1]} without a hit" if misses else ""
        names.append(f"{method}{remark}")
    canvas.rows(axes, names)
    canvas.legend(axes, [(dots[0], "One run"), (means, "Mean")])
    return axes
