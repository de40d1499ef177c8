"""Figures of the probabilities themselves."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from atmrisk.report import answers, reading, wording
from atmrisk.report.figures import canvas
from atmrisk.report.figures.canvas import DARK, GREY, INK, LIGHT, WASH
from atmrisk.report.figures.labels import Labels

_BOUND_BELOW = 1e-4
"""A bound is drawn at the edge if it is this far under everything else."""
_STARTS_BELOW = 1e-8
"""The figure of start times reaches this far under the worst."""


def ladder(result: xr.Dataset, axes: Axes | None = None, *, of: str = "probability") -> Axes:
    """Draws each zone's risk with its 95% interval, on a logarithmic axis.

    Args:
        result: A result of `assess`.
        axes: The axes to draw on; by default those of a new figure.
        of: `probability`, which shows the areas too, or `rate`, per flight hour.

    Returns:
        The axes.
    """
    if of not in ("probability", "rate"):
        raise ValueError(f"of must be probability or rate, not {of!r}")
    canvas.require(result, "probability", "probabilities of zones")
    if of == "probability":
        steps = reading.steps(result)
        limit = reading.options(result)["limit"]
        label = "Probability"
    else:
        steps = reading.rates(result)
        limit = reading.options(result)["rate_limit"]
        label = "Entries per flight hour"
    axes = canvas.given_or_new(axes, canvas.size_for_rows(len(steps)))
    shown = [each for _, each in steps if each.upper and not each.is_negligible]
    least = min([*(each.probability for each in shown if not each.is_bound), limit or 1.0])
    bounds = [max(each.upper, _BOUND_BELOW * least) for each in shown if each.is_bound]
    most = 1.0
    if of == "rate":
        most = max([*(each.upper for each in shown), limit or 0, 1e-2 * least])
    canvas.powers_of_ten(axes, "x", min([least, *bounds, 1e-2]) / 5, most, label)
    left = axes.get_xlim()[0]
    entries = {}
    for row, (_, each) in enumerate(steps):
        place = max(each.upper, 3 * left) if each.is_bound else each.probability
        if each.is_negligible:
            continue
        if each.is_bound:
            (entries["Upper bound"],) = axes.plot(place, row, "<", color=DARK, mfc="white")
        elif each.probability:
            rough = each.status == "unconverged"
            axes.plot([left, place], [row, row], color=WASH, linewidth=5, solid_capstyle="butt")
            axes.plot([max(each.lower, left), each.upper], [row, row], "|-", color=DARK, ms=8)
            (entries["Unconverged" if rough else "Estimate"],) = axes.plot(
                place, row, "o", color=DARK, mfc="white" if rough else DARK, markersize=5
            )
    if limit:
        entries["Limit"] = axes.axvline(limit, color=INK, linestyle="--", linewidth=1)
    names = (f"{canvas.short(name, 30)}:  {each.marked}" for name, each in steps)
    canvas.rows(axes, list(names))
    if entries:
        canvas.legend(axes, [(handle, label) for label, handle in entries.items()])
    return axes


def risk_curve(result: xr.Dataset, axes: Axes | None = None) -> Axes:
    """Draws the risk against the size or the shift, with its 95% band and the answers.

    Args:
        result: A result of `size` or `space`.
        axes: The axes to draw on; by default those of a new figure.

    Returns:
        The axes.
    """
    canvas.require(result, "curve_value", "risk curve")
    axes = canvas.given_or_new(axes)
    place, level, lower, upper = (
        result[f"curve_{name}"].values for name in ("value", "probability", "lower", "upper")
    )
    targets = result["target"].values
    search = answers.search_of(result)
    found = result[search.answer].values
    floor = max(targets.min() / 30, 1e-4 * min(level[level > 0], default=1))
    measure = answers.measure(result).capitalize()
    canvas.powers_of_ten(
        axes,
        "y",
        floor,
        max(upper.max(), targets.max()),
        measure,
        min(targets.min() / 30, wording.NEGLIGIBLE),
    )
    floor = axes.get_ylim()[0] / 10
    band = axes.fill_between(place, lower.clip(floor), upper.clip(floor), color=WASH)
    (line,) = axes.plot(place, level.clip(floor), color=DARK)
    for target in targets[targets > floor]:
        rule = axes.axhline(target, color=INK, linewidth=0.8, linestyle=":")
    entries: list[tuple[object, str]] = [((band, line), "Estimate, 95% band")]
    if (targets > floor).any():
        entries.append((rule, "Target"))
    if np.isfinite(found).any():
        entries.append((axes.plot(found, targets, "o", color=INK, markersize=4.5)[0], "Answer"))
    visible = np.flatnonzero(np.convolve(level > floor, [1, 1, 1])[1:-1])
    if len(visible) > 1:
        margin = 0.04 * np.ptp(place[visible])
        axes.set_xlim(place[visible[0]] - margin, place[visible[-1]] + margin)
    canvas.plain_numbers(axes, "x", search.axis_label)
    canvas.legend(axes, entries)
    labels = Labels(axes)
    for index in np.flatnonzero(result["outcome"].values == "solved"):
        text = answers.amount(result.isel(target=index))
        falls = -np.sign(np.interp(found[index], place[1:], np.diff(level)))
        labels.name(
            wording.printable(text), [(found[index], targets[index])], INK, side=1 + 1j * falls
        )
    return axes


def start_times(result: xr.Dataset, axes: Axes | None = None, *, zone: str | None = None) -> Axes:
    """Draws a planned flight's risk among recorded traffic, against the time at which it starts.

    Args:
        result: A result of `assess` that has start times.
        axes: The axes to draw on; by default those of a new figure.
        zone: The name of a zone; by default the smallest whose risk is not negligible.

    Returns:
        The axes.
    """
    canvas.require(result, "start_probability", "risk against a start time")
    axes = canvas.given_or_new(axes)
    column = reading.leading_zone(result) if zone is None else reading.zone_index(result, zone)
    middles = result["start"].values
    width = result["start"].attrs["width"]
    edges = np.append(middles - width / 2, middles[-1] + width / 2)
    level = np.nan_to_num(result["start_probability"].values[:, column])
    top = max(level.max(), wording.NEGLIGIBLE)
    least = max(level[level > 0].min(initial=top) / 10, _STARTS_BELOW * top)
    canvas.powers_of_ten(axes, "y", least, top, "Probability")
    floor = axes.get_ylim()[0]
    entries: dict[str, object] = {}
    is_bound = np.nan_to_num(result["start_lower"].values[:, column]) == 0
    for label, which, colour in (("Estimate", ~is_bound, DARK), ("Upper bound", is_bound, WASH)):
        heights = (level * which).clip(floor)
        if heights.max() > floor or not entries:
            entries[label] = axes.stairs(heights, edges, baseline=floor, fill=True, color=colour)
    if (mean := result["covered_probability"].values[column]) > floor:
        entries["Mean"] = axes.axhline(mean, color=LIGHT, linestyle="--")
    for index in np.flatnonzero(~result["start_covered"].values):
        entries["Not recorded"] = axes.axvspan(
            *edges[index : index + 2], facecolor="none", edgecolor=GREY, hatch="///", linewidth=0
        )
    canvas.time_axis(axes, result, edges[0], edges[-1])
    axes.set_xlabel(axes.get_xlabel().replace("Time", "Start"))
    canvas.legend(axes, [(handle, label) for label, handle in entries.items()])
    return axes
