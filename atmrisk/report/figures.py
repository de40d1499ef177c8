"""Figures of a result."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pyproj
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from atmrisk.report import answers, reading, wording

_MOST_LABELS, _MOST_VECTOR_LINES = 14, 300
_BLUE = "#0072b2"


@contextmanager
def any_script() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def _new_axes(height: float) -> Axes:
    axes = Figure(figsize=(9, height), layout="constrained").add_subplot()
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def ladder(result: xr.Dataset, axes: Axes | None = None) -> Axes:
    """Each zone's probability with its interval. An arrow marks a bound."""
    names = [wording.printable(name) for name in result["zone"].values]
    axes = axes or _new_axes(0.9 + 0.35 * len(names))
    estimates = [reading.estimate(result, "", zone) for zone in range(len(names))]
    known = [each.probability for each in estimates if each.probability and not each.is_bound]
    left = max(min(known, default=1e-9) / 100, 1e-300)
    for row, each in enumerate(estimates):
        place = max(each.probability, 2 * left)
        if each.is_bound:
            axes.plot(place, row, "<", color=_BLUE, markerfacecolor="white")
        elif each.probability:
            axes.plot([max(each.lower, left), each.upper], [row, row], color=_BLUE)
            axes.plot(each.probability, row, "o", color=_BLUE)
        axes.annotate(each.marked, (place, row), xytext=(9, -3), textcoords="offset points")
    axes.set(xscale="log", xlim=(left, 1.5), ylim=(len(names) - 0.5, -0.5), xlabel="Probability")
    axes.set_yticks(range(len(names)), names, parse_math=False)
    axes.grid(axis="x", color="0.92")
    return axes


def curve(result: xr.Dataset, axes: Axes | None = None) -> Axes:
    """The probability against the size or the shift, with its band and the answers."""
    axes = axes or _new_axes(4)
    place, level, lower, upper = (
        result[f"curve_{name}"].values for name in ("value", "probability", "lower", "upper")
    )
    targets = result["target"].values
    floor = targets.min() / 100
    axes.fill_between(place, lower.clip(floor / 10), upper.clip(floor / 10), color="#bcdcee")
    axes.plot(place, level.clip(floor / 10), color=_BLUE, label="Probability, with its 95% band")
    for target in targets:
        axes.axhline(target, color="0.8", linewidth=0.6, zorder=0)
    found = result["shift" if result.attrs["kind"] == "space" else "value"].values
    if np.isfinite(found).any():
        axes.plot(found, targets, "o", color="black", markersize=5, label="Target reached")
    name, unit = answers.quantity(result), result["value"].attrs["units"]
    label = wording.printable(name[0].upper() + name[1:]) + f" ({unit})" * (unit != "level")
    axes.set_xlabel(label, parse_math=False)
    axes.set(yscale="log", ylim=(floor, 2), ylabel="Probability")
    axes.legend(frameon=False, loc="lower left", bbox_to_anchor=(0, 1), ncols=2)
    return axes


def plan_view(result: xr.Dataset, axes: Axes | None = None) -> Axes:
    """The plans from above, with the aircraft of the riskiest pairs named at their starts."""
    axes = axes or _new_axes(5.5)
    plans = reading.plans(result)
    lines = {name: np.column_stack([plan.x, plan.y]) for name, plan in plans.items()}
    if reading.scenario_facts(result)["geodetic"]:
        lon, lat = np.radians(np.concatenate(list(lines.values()))).T
        centre = np.degrees([np.angle(np.exp(1j * lon).sum()), lat.mean()])
        project = pyproj.Proj(proj="aeqd", lon_0=centre[0], lat_0=centre[1], units="kmi")
        lines = {name: np.column_stack(project(*line.T)) for name, line in lines.items()}
    crowded = len(lines) > _MOST_VECTOR_LINES
    width = 0.2 if crowded else 0.7
    tracks = LineCollection(
        list(lines.values()), colors="0.7", linewidths=width, rasterized=crowded
    )
    axes.add_collection(tracks)
    ranked = np.column_stack([result["a"], result["b"]]).ravel() if "a" in result else lines
    for name in list(dict.fromkeys(ranked))[: _MOST_LABELS if len(lines) <= _MOST_LABELS else 4]:
        axes.plot(*lines[name].T, color=_BLUE, marker="o", markevery=[0], markersize=4)
        axes.annotate(
            wording.printable(name),
            lines[name][0],
            xytext=(4, 4),
            textcoords="offset points",
            parse_math=False,
        )
    axes.set(xlabel="East (nmi)", ylabel="North (nmi)")
    axes.set_aspect("equal", adjustable="datalim")
    axes.autoscale()
    return axes
