"""The figure of how a mitigation fails."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from atmrisk.report import reading
from atmrisk.report.figures import canvas
from atmrisk.report.figures.canvas import DARK, GREY, INK, LIGHT

_MARKS = (("s", "Controller"), ("D", "Avoid"), ("P", "Logic"), ("o", "Advisory"))
_NEAR_FT = 2500
"""A third aircraft is drawn if it alerts, or comes so near in height."""


def failures(result: xr.Dataset, axes: Axes | None = None, *, view: str = "side") -> Axes:
    """Draws equally likely closed-loop paths that enter the zone.

    A mark shows where each barrier first alerts.

    Args:
        result: A result of `assess` with a mitigation.
        axes: The axes to draw on; by default those of a new figure.
        view: `side` for altitude against time, or `above`.

    Returns:
        The axes.
    """
    if view not in ("side", "above"):
        raise ValueError(f"view must be side or above, not {view!r}")
    canvas.require(result, "failure_time", "paths on which a mitigation fails")
    axes = canvas.given_or_new(axes)
    alerts = result["failure_alerts"].values
    if view == "side":
        y = result["failure_altitude"].values
        x = np.broadcast_to(result["failure_time"].values[..., None], y.shape)
    else:
        x = result["failure_ahead"].values
        y = result["failure_left"].values
    entries: dict[str, Any] = {}
    marked: dict[str, Any] = {}
    for member, name in enumerate(reading.texts(result, "failure_flight")):
        if member > 1 and not alerts[..., member].any() and not _is_near(result, member):
            continue
        colour = (DARK, LIGHT, GREY)[min(member, 2)]
        lines = list(np.stack([x[..., member], y[..., member]], axis=-1))
        axes.add_collection(LineCollection(lines, colors=colour, lw=0.8, alpha=0.6))
        # The spaces keep apart names that are the same once they are shortened.
        entries[canvas.short(name, 12) + " " * member] = Line2D([], [], color=colour, lw=1.2)
        for bit, (marker, label) in enumerate(_MARKS):
            is_on = alerts[..., member] & (1 << bit) > 0
            rows = np.flatnonzero(is_on.any(axis=1))
            first = rows, is_on.argmax(axis=1)[rows], member
            axes.plot(x[first], y[first], marker, color=colour, mfc="white", ms=4.5, zorder=4)
            if len(rows):
                marked[label] = Line2D([], [], color=INK, marker=marker, mfc="white", ms=4.5, ls="")
    axes.autoscale_view()
    if view == "side":
        axes.axvline(0, color=INK, linestyle=":", linewidth=0.9)
        canvas.plain_numbers(axes, "x", "Seconds from the entry")
        canvas.plain_numbers(axes, "y", "Altitude (ft)")
    else:
        axes.set_aspect("equal", "datalim")
        canvas.plain_numbers(axes, "x", "Ahead of the entry (nmi)")
        canvas.plain_numbers(axes, "y", "Left of it (nmi)")
    canvas.legend(axes, [(handle, label) for label, handle in (entries | marked).items()])
    return axes


def _is_near(result: xr.Dataset, member: int) -> bool:
    altitude = result["failure_altitude"].values
    return bool((abs(altitude[..., member] - altitude[..., 0]) < _NEAR_FT).any())
