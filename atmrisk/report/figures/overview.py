"""Figures of all flights, from above and from the side, with the featured encounters numbered."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from atmrisk.report import reading
from atmrisk.report.figures import backdrop, canvas, insets
from atmrisk.report.figures.canvas import DARK, GREY, INK, LIGHT, WASH, WIDE
from atmrisk.report.figures.chart import Chart, frame, pairs_of
from atmrisk.report.figures.labels import Labels
from atmrisk.report.reading import Plan

_FEW = 12
"""Without envelopes, flights are named only if there are at most so many."""
_MOST_NAMED_IN_PROFILE = 24
_NONE = xr.DataArray([])
_SHARES = np.array([0, 0.1, 0.2, 0.9, 0.8, 0.3, 0.7, 0.4, 0.6, 1])
"""A flight's name is tried at these shares of its duration, in this order."""
_AREA: dict[str, Any] = {"facecolor": "none", "edgecolor": GREY, "hatch": "///"}
_MOVED: dict[str, Any] = {"color": LIGHT, "linestyle": "--", "linewidth": 1.6}


def _shown(result: xr.Dataset) -> dict[str, Plan]:
    """Returns the flights to name: those that have an envelope, or without envelopes a few."""
    canvas.require(result, "plan_x", "flight plans")
    plans = reading.plans(result)
    if "envelope_flight" not in result:
        planned = plans.keys() - reading.recorded(result) if len(plans) > _FEW else plans.keys()
        return {name: plans[name] for name in plans if name in planned and len(planned) <= _FEW}
    return {name: plans[name] for name in reading.texts(result, "envelope_flight")}


def _moved(result: xr.Dataset, from_above: bool) -> list[Plan]:
    """Returns the plans that `space` has shifted, if the shift can be seen in this view."""
    visible = ("lateral", "offset") if from_above else ("vertical", "time")
    if "moved_x" not in result or reading.options(result)["by"] not in visible:
        return []
    return list(reading.plans(result, "moved").values())


def _legend(axes: Axes, result: xr.Dataset, from_above: bool) -> None:
    axis, zone = ("cross_track", "o") if from_above else ("vertical", "|")
    entries: list[tuple[object, str]] = [
        (Line2D([], [], color=DARK), reading.path_noun(result).capitalize())
    ]
    if result.get(f"envelope_{axis}", _NONE).values.any():
        entries.append((Patch(color=WASH), "Envelope"))
    if reading.encounters(result):
        entries.append((Line2D([], [], color=INK, marker=zone, mfc="none", ms=9, ls=""), "Zones"))
    if not from_above and result.get("encounter_delay", _NONE).values.any():
        entries.append((Line2D([], [], color=DARK, linestyle=":"), "Shifted"))
    if _moved(result, from_above):
        entries.append((Line2D([], [], **_MOVED), "Moved"))
    if from_above and reading.scenario_facts(result)["areas"]:
        entries.append((Patch(**_AREA), "Area"))
    canvas.legend(axes, entries)


def _times(plan: Plan) -> np.ndarray:
    return plan.time[0] + _SHARES * (plan.time[-1] - plan.time[0])


def plan_view(
    result: xr.Dataset, axes: Axes | None = None, *, around: Sequence[str] | None = None
) -> Axes:
    """Draws the flights on a map, with cross-track envelopes and each closest approach's zones.

    Encounters that would overlap get an inset each.

    Args:
        result: A result that has flight plans.
        axes: The axes to draw on; by default those of a new figure.
        around: The ids of the flights to frame; by default those that were studied.

    Returns:
        The axes.
    """
    shown = _shown(result)
    axes = canvas.given_or_new(axes, WIDE)
    plans = reading.plans(result)
    framed = reading.framed_plans(result, around)
    chart, places = Chart.around(result, framed)
    width = min(0.7, 5 / len(framed) ** 0.5)
    chart.tracks(axes, plans.values(), colors="0.7", linewidths=width, zorder=0.5)
    areas = {}
    held = [places]
    for area in reading.scenario_facts(result)["areas"]:
        areas[area["name"]] = chart.outline(shapely.from_wkt(area["outline"]))
        chart.shape(axes, areas[area["name"]], **_AREA)
        if len(framed) == len(plans):
            held.append(shapely.get_coordinates(areas[area["name"]]) @ (1, 1j))
    for name, plan in shown.items():
        chart.envelope(axes, name, plan)
        line = chart.places(plan.x, plan.y)
        axes.plot(line.real, line.imag, "o-", color=DARK, lw=1.1, ms=3.5, markevery=[0])
        _arrow(axes, line)
    moved = _moved(result, from_above=True)
    chart.tracks(axes, moved, **_MOVED)
    held += [chart.places(plan.x, plan.y) for plan in moved]
    centres = {}
    for index, each in enumerate(reading.encounters(result)):
        if around is None or {each.a, each.b} & set(around):
            centres[index], widest = insets.draw_zones(chart, axes, result, index)
            held.append(centres[index] + widest * np.array([1, 1j, -1, -1j]))
    places = np.concatenate(held)
    margin = 0.04 if len(framed) == len(plans) else 0.25
    frame(axes, places, margin)
    crowded = insets.overlapping(axes, centres)
    frame(axes, places, margin, insets.room_for(axes, len(crowded)))
    _legend(axes, result, from_above=True)
    labels = Labels(axes)
    insets.add(chart, axes, result, crowded, labels)
    backdrop.finish(chart, axes, labels)
    for index, centre in centres.items():
        labels.number(index + 1, (centre.real, centre.imag))
    for name, outline in areas.items():
        labels.name(canvas.short(name), outline.representative_point().coords, INK)
    for name, plan in shown.items():
        along = np.concatenate([_times(plan), np.linspace(plan.time[0], plan.time[-1], 200)])
        places = chart.flown(plan, along)
        labels.name(canvas.short(name), pairs_of(places), DARK, side=places[0] - places[1])
    backdrop.name_places(chart, axes, result, labels)
    return axes


def _arrow(axes: Axes, line: np.ndarray) -> None:
    last_leg = line[-1] - line[-2]
    if abs(last_leg) > 0:
        head = (3, 0, np.angle(last_leg, deg=True) - 90)
        axes.plot(line[-1].real, line[-1].imag, marker=head, color=DARK, markersize=7)


def vertical_profile(result: xr.Dataset, axes: Axes | None = None) -> Axes:
    """Draws altitude against time, with vertical envelopes and each closest approach's zones.

    Args:
        result: A result that has flight plans.
        axes: The axes to draw on; by default those of a new figure.

    Returns:
        The axes.
    """
    shown = _shown(result)
    axes = canvas.given_or_new(axes, (WIDE[0], 3.6))
    shown = shown or reading.plans(result)
    for name, plan in shown.items():
        time, size = reading.envelope(result, name, "vertical", plan)
        level = np.interp(time, plan.time, plan.altitude)
        half = canvas.DEVIATIONS * size
        axes.fill_between(time, level - half, level + half, color=WASH, linewidth=0)
        axes.plot(plan.time, plan.altitude, color=DARK, linewidth=1.1)
    for plan in _moved(result, from_above=False):
        axes.plot(plan.time, plan.altitude, **_MOVED)
    centres = []
    for index, each in enumerate(reading.encounters(result)):
        when = each.approach_time
        plan = reading.shown_plans(result, index)[0]
        delays = reading.delays(result, index)
        for shifted in itertools.compress(reading.shown_plans(result, index), delays):
            axes.plot(shifted.time, shifted.altitude, color=DARK, linewidth=0.9, linestyle=":")
        centres.append((when, float(np.interp(when, plan.time, plan.altitude))))
        heights = np.array(sorted({height for _, height in reading.outlines(result, each)}))
        edges = centres[-1][1] + np.concatenate([-heights[::-1], heights])
        axes.plot(0 * edges + when, edges, "_-", color=INK, linewidth=0.8, markersize=8)
    start, end = axes.dataLim.intervalx
    low, high = axes.dataLim.intervaly
    if len(framed := reading.framed_plans(result)) < len(reading.plans(result)):
        times = np.concatenate([*(plan.time for plan in framed), [when for when, _ in centres]])
        start, end = np.array([times.min(), times.max()]) + np.array([-0.1, 0.1]) * np.ptp(times)
        levels = np.concatenate([plan.altitude for plan in framed])
        reach = 1.5 * max((each.vertical for each in reading.encounters(result)), default=0) + 500
        low, high = levels.min() - reach, levels.max() + reach
    margin = max(0.1 * (high - low), 300)
    axes.set_ylim(low - margin, high + margin)
    canvas.time_axis(axes, result, start, end)
    canvas.plain_numbers(axes, "y", "Altitude (ft)")
    _legend(axes, result, from_above=False)
    labels = Labels(axes)
    for number, place in enumerate(centres, start=1):
        labels.number(number, place)
    for name, plan in list(shown.items())[:_MOST_NAMED_IN_PROFILE]:
        times = np.concatenate(
            [_times(plan), np.linspace(max(start, plan.time[0]), min(end, plan.time[-1]), 12)]
        )
        levels = np.interp(times, plan.time, plan.altitude)
        labels.inline(canvas.short(name), zip(times, levels, strict=True), DARK)
    return axes
