"""Figures of one featured encounter: as planned, and as it goes wrong."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Patch

from atmrisk.report import reading
from atmrisk.report.figures import backdrop, canvas
from atmrisk.report.figures.canvas import DARK, GREY, INK, LIGHT, WASH
from atmrisk.report.figures.chart import Chart, frame
from atmrisk.report.figures.labels import Labels
from atmrisk.report.reading import Encounter

_SIDES = ((DARK, "s"), (LIGHT, "^"))
_DEPARTURES = {
    "along_track": "Ahead (nmi)",
    "cross_track": "To the right (nmi)",
    "vertical": "Above (ft)",
}


def _pick(result: xr.Dataset, encounter: int, with_paths: bool = False) -> Encounter:
    canvas.require(result, "encounter_pair", "encounters")
    found = reading.encounters(result)
    if not 0 <= encounter < len(found):
        raise ValueError(f"encounter must be from 0 to {len(found) - 1}, not {encounter}")
    if with_paths and not found[encounter].has_paths:
        raise ValueError(
            f"{found[encounter].pair} has no sample paths, since none entered the zone"
        )
    return found[encounter]


def separation(
    result: xr.Dataset, axes: Axes | None = None, *, encounter: int = 0, axis: str = "horizontal"
) -> Axes:
    """Draws a pair's planned separation against time, and when its entries happen.

    Args:
        result: A result with featured encounters, such as one of `assess`.
        axes: The axes to draw on; by default those of a new figure.
        encounter: The index of a featured encounter. The riskiest is 0.
        axis: `horizontal`, in nmi, or `vertical`, in ft.

    Returns:
        The axes.
    """
    if axis not in ("horizontal", "vertical"):
        raise ValueError(f"axis must be horizontal or vertical, not {axis!r}")
    each = _pick(result, encounter)
    axes = canvas.given_or_new(axes)
    time, gap, deviation = (
        result[f"separation_{name}"].values[encounter]
        for name in ("time", axis, f"{axis}_deviation")
    )
    half = canvas.DEVIATIONS * deviation
    size = getattr(each, axis)
    band = axes.fill_between(time, (gap - half).clip(0), gap + half, color=WASH, linewidth=0)
    (line,) = axes.plot(time, gap, color=DARK)
    handle = (band, line) if half.any() else line
    flown = reading.as_flown(result, each.a, each.b)
    entries: list[tuple[Any, str]] = [(handle, flown.capitalize())]
    entries.append((axes.axhline(size, color=INK, ls="--", lw=1, zorder=3), "Zone"))
    if each.has_paths:
        span = axes.axvspan(
            each.entry_early, each.entry_late, fc=(LIGHT, 0.25), ec=LIGHT, zorder=1.5
        )
        entries.append((span, "90% of entries"))
    top = max((gap + half).max(), size)
    axes.set_ylim(-0.05 * top, 1.1 * top)
    canvas.time_axis(axes, result, time[0], time[-1])
    canvas.plain_numbers(axes, "y", "Horizontal (nmi)" if axis == "horizontal" else "Vertical (ft)")
    canvas.legend(axes, entries)
    return axes


def _draw_paths(axes: Axes, x: np.ndarray, y: np.ndarray, side: int, name: str) -> tuple[Any, str]:
    colour, marker = _SIDES[side]
    lines = LineCollection(list(np.stack([x, y], axis=-1)), colors=colour, lw=0.6, alpha=0.55)
    axes.add_collection(lines)
    axes.plot(
        x[:, -1],
        y[:, -1],
        marker,
        color=colour,
        markersize=5 - 0.8 * side,
        mec="white",
        mew=0.4,
        zorder=4,
    )
    return Line2D([], [], color=colour, marker=marker, markersize=4.5, lw=1), canvas.short(name, 12)


def sample_paths(result: xr.Dataset, axes: Axes | None = None, *, encounter: int = 0) -> Axes:
    """Draws equally likely paths of a pair that enters the zone, from above, up to the entry.

    Args:
        result: A result with featured encounters, such as one of `assess`.
        axes: The axes to draw on; by default those of a new figure.
        encounter: The index of a featured encounter. The riskiest is 0.

    Returns:
        The axes.
    """
    each = _pick(result, encounter, with_paths=True)
    axes = canvas.given_or_new(axes, (4.8, 4.4))
    x, y = result["path_x"].values[encounter], result["path_y"].values[encounter]
    chart = Chart(result, x[..., -1], y[..., -1])
    plans = reading.shown_plans(result, encounter)
    paths = chart.places(x, y)
    entries = []
    planned = []
    for side, name in enumerate((each.a, each.b)):
        chart.envelope(axes, name, plans[side])
        chart.tracks(axes, [plans[side]], colors=INK, linewidths=0.9, linestyles="--", zorder=3)
        entries.append(_draw_paths(axes, paths[:, side].real, paths[:, side].imag, side, name))
        planned.append(complex(chart.flown(plans[side], each.entry_median)))
        style: dict[str, Any] = {"color": INK, "mfc": "white", "markersize": 7, "zorder": 5}
        axes.plot(planned[-1].real, planned[-1].imag, _SIDES[side][1], **style)
    typical = paths[len(paths) // 2, 0, -1]
    ring = Circle((typical.real, typical.imag), each.horizontal, fill=False, color=INK, zorder=5)
    axes.add_patch(ring)
    rim = typical + each.horizontal * np.array([1, 1j, -1, -1j])
    core = np.concatenate([paths[..., -1].ravel(), planned, rim])
    frame(axes, core, 0.35)
    backdrop.finish(chart, axes, Labels(axes))
    noun = reading.path_noun(result).capitalize()
    entries.append((Line2D([], [], color=INK, linestyle="--", linewidth=0.9), f"{noun}s"))
    entries.append((Line2D([], [], color=INK, marker="o", mfc="none", ms=10, ls=""), "Zone"))
    canvas.legend(axes, entries)
    return axes


def departures(
    result: xr.Dataset, axes: Axes | None = None, *, encounter: int = 0, axis: str = "cross_track"
) -> Axes:
    """Draws the errors of a pair's sample paths against time, up to the entry.

    Args:
        result: A result with featured encounters, such as one of `assess`.
        axes: The axes to draw on; by default those of a new figure.
        encounter: The index of a featured encounter. The riskiest is 0.
        axis: `along_track` or `cross_track`, in nmi, or `vertical`, in ft.

    Returns:
        The axes.
    """
    if axis not in _DEPARTURES:
        raise ValueError(f"axis must be one of {', '.join(_DEPARTURES)}, not {axis!r}")
    each = _pick(result, encounter, with_paths=True)
    axes = canvas.given_or_new(axes)
    time = result["path_time"].values[encounter]
    errors = result[f"path_{axis}"].values[encounter]
    plans = reading.shown_plans(result, encounter)
    entries = []
    span = np.linspace(time.min(), time.max(), 30)
    for side, name in enumerate((each.a, each.b)):
        entries.append(_draw_paths(axes, time, errors[:, side], side, name))
        deviation = np.interp(span, *reading.envelope(result, name, axis, plans[side]))
        half = canvas.DEVIATIONS * deviation
        axes.fill_between(span, -half, half, color=WASH, linewidth=0, zorder=0.5)
    axes.axhline(0, color=GREY, linewidth=0.8, zorder=0.7)
    axes.autoscale_view()
    canvas.time_axis(axes, result, time.min(), time.max())
    canvas.plain_numbers(axes, "y", _DEPARTURES[axis])
    canvas.legend(axes, [*entries, (Patch(color=WASH), "Envelope")])
    return axes
