"""Figures of the volumes, from above and from the side."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from atmrisk.report import reading
from atmrisk.report.figures import backdrop, canvas
from atmrisk.report.figures.canvas import DARK, GREY, INK
from atmrisk.report.figures.chart import Chart, frame, pairs_of
from atmrisk.report.figures.labels import Labels
from atmrisk.report.volumes.reading import Volume, volumes_of

_MOST_NAMED = 12
_AREA: dict[str, Any] = {"facecolor": "none", "edgecolor": GREY, "hatch": "///", "zorder": 0.8}
_TOUCHED: dict[str, Any] = _AREA | {"edgecolor": "#b3261e"}


def _by_goal(volumes: Sequence[Volume]) -> list[tuple[str, list[Volume], Any]]:
    """Returns each goal with its volumes and its colour, the largest and palest first."""
    goals: dict[str, list[Volume]] = {}
    for each in volumes:
        goals.setdefault(each.goal, []).append(each)
    ordered = sorted(goals, key=lambda goal: -(goals[goal][0].facts["reserved"] or 0))
    colours = colormaps["Blues"](np.linspace(0.2, 0.62, max(len(ordered), 2)))
    return [(goal, goals[goal], colour) for goal, colour in zip(ordered, colours, strict=False)]


def _legend(axes: Axes, volumes: Sequence[Volume], *more: tuple[Any, str]) -> None:
    entries = [(Patch(color=colour), goal) for goal, _, colour in _by_goal(volumes)[:4]]
    canvas.legend(axes, [(Line2D([], [], color=INK, lw=0.8), "Plan"), *entries, *more])


def from_above(result: xr.Dataset, axes: Axes) -> Axes:
    volumes = volumes_of(result)
    plans = reading.plans(result)
    chart, places = Chart.around(result, plans.values())
    for _, its_volumes, colour in _by_goal(volumes):
        outlines = [block.outline for each in its_volumes for block in each.blocks]
        if outlines:
            ground = shapely.union_all(chart.outline(np.array(outlines, object)))
            chart.shape(axes, ground, color=colour, lw=0.3, zorder=1)
            places = np.append(places, shapely.get_coordinates(ground.envelope) @ (1, 1j))
    chart.tracks(axes, plans.values(), colors=INK, linewidths=0.6, zorder=2)
    frame(axes, places, 0.15)
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    view = shapely.box(left, bottom, right, top)
    touched = set(reading.texts(result, "touch_area"))
    seen = {}
    for area in reading.scenario_facts(result)["areas"]:
        outline = chart.outline(shapely.from_wkt(area["outline"]))
        if outline.intersects(view):
            chart.shape(axes, outline, **(_TOUCHED if area["name"] in touched else _AREA))
            seen[area["name"]] = shapely.make_valid(outline).intersection(view)
    more = [(Patch(**_AREA), "Area")] if seen.keys() - touched else []
    _legend(axes, volumes, *more, *([(Patch(**_TOUCHED), "Touched")] if touched else []))
    labels = Labels(axes)
    backdrop.finish(chart, axes, labels)
    for name, plan in list(plans.items())[:_MOST_NAMED]:
        labels.name(canvas.short(name), pairs_of(chart.places(plan.x, plan.y)), DARK)
    for name, part in seen.items():
        labels.name(canvas.short(name, 30), part.representative_point().coords, INK)
    backdrop.name_places(chart, axes, result, labels)
    return axes


def _rise(result: xr.Dataset) -> float:
    """Returns the ft that turn the altitudes into heights above sea level, or 0 if unknown."""
    return result["to_sea_level"].item() if "to_sea_level" in result else 0.0


def about_the_heights(result: xr.Dataset) -> str:
    return "Altitudes are above sea level." if _rise(result) else reading.about_the_datum(result)


def from_the_side(result: xr.Dataset, axes: Axes, *, flight: str) -> Axes:
    volumes = [each for each in volumes_of(result) if each.facts["id"] == flight]
    rise = _rise(result)
    for _, (volume,), colour in _by_goal(volumes):
        for block in volume.blocks:
            times = [block.start, block.end]
            heights = block.floor + rise, block.ceiling + rise
            axes.fill_between(times, *heights, fc=colour, ec="white", lw=0.4)
    plan = reading.plans(result)[flight]
    axes.plot(plan.time, plan.altitude + rise, color=INK, lw=0.8)
    canvas.time_axis(axes, result, *axes.dataLim.intervalx)
    canvas.plain_numbers(axes, "y", "Altitude (ft)")
    _legend(axes, volumes)
    return axes
