"""Prepares an encounter's replay on a page, which `templates/replay.js` animates."""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from atmrisk.report import reading, units, wording
from atmrisk.report.figures.chart import Chart, Places
from atmrisk.report.reading import Array, Plan

# These are the sizes of each view, in the units of its drawing.
WIDTH = 440
HEIGHT = 280
_MARGIN = 26

_AROUND_AN_EVENT = 1.5
"""The replay of an observed event runs for so many minutes to either side of its closest point."""
_LEAST_CLOSING = 0.1
"""A pair whose relative motion is under this share of the first aircraft's does not close."""


class View(NamedTuple):
    """The pair from above or from the side, in the units of the drawing."""

    title: str
    scale: str
    bar: float
    zone: tuple[float, float]
    """These are half of the zone's width and half of its height."""
    lines: list[str]
    places: list[tuple[float, float]]
    """The aircraft are at these places at the moment that is shown first."""
    levels: list[tuple[float, str]]


class Replay(NamedTuple):
    names: tuple[str, str]
    views: tuple[View, View]
    cases: list[str]
    data: str
    readout: str
    caption: str


class _Case(NamedTuple):
    """One course of events that a replay can show, such as the plans or a simulated entry."""

    name: str
    time: Array
    places: Places
    """The places and the altitudes are by aircraft and time."""
    altitudes: Array
    first: float
    """This is the moment to show first."""


def of_encounter(result: xr.Dataset, index: int) -> Replay:
    each = reading.encounters(result)[index]
    plans = reading.shown_plans(result, index)
    start, end = result["separation_time"].values[index, [0, -1]]
    chart = _chart(result, plans[0], each.approach_time)
    flown = reading.as_flown(result, each.a, each.b)
    if flown == "nominal" or any(reading.delays(result, index)):
        name = "Without errors"
    else:
        name = f"As {flown}"
    cases = [_nominal(name, chart, plans, start, end, each.approach_time)]
    if each.has_paths and not each.estimate.is_negligible and "path_altitude" in result:
        # The path with the median time of entry stands for all.
        path = np.argsort(result["path_time"].values[index, :, -1])[result.sizes["path"] // 2]
        time, x, y, altitude = (
            result[f"path_{n}"].values[index, path].astype(float)
            for n in ("time", "x", "y", "altitude")
        )
        first = min(np.searchsorted(time, start), len(time) - 3)
        if time[-1] > time[first]:
            name = "A simulated entry"
            if reading.barriers(result):
                name += ", without mitigation"
            places = chart.places(x, y)[:, first:]
            cases.append(_Case(name, time[first:], places, altitude[:, first:], time[-1]))
    return _replay(result, (each.a, each.b), cases, each.zone, (each.horizontal, each.vertical))


def of_event(result: xr.Dataset, index: int) -> Replay:
    event = result.isel(event=index)
    names = (event["event_a"].item(), event["event_b"].item())
    known = reading.plans(result)
    plans = [known[name] for name in names]
    nearest = float(event["event_time"])
    start = max(nearest - _AROUND_AN_EVENT, *(plan.time[0] for plan in plans))
    end = min(nearest + _AROUND_AN_EVENT, *(plan.time[-1] for plan in plans))
    case = _nominal("As recorded", _chart(result, plans[0], nearest), plans, start, end, nearest)
    zone = result.sel(zone=event["event_zone"].item())
    return _replay(
        result,
        names,
        [case],
        zone["zone"].item(),
        (float(zone["horizontal"]), float(zone["vertical"])),
    )


def _chart(result: xr.Dataset, plan: Plan, time: float) -> Chart:
    nearest = [abs(plan.time - time).argmin()]
    return Chart(result, plan.x[nearest], plan.y[nearest])


def _nominal(
    name: str, chart: Chart, plans: Sequence[Plan], start: float, end: float, first: float
) -> _Case:
    time = np.unique(
        np.concatenate([[start, end], *(plan.time for plan in plans)]).clip(start, end)
    )
    places = np.array([chart.flown(plan, time) for plan in plans])
    altitudes = np.array([np.interp(time, plan.time, plan.altitude) for plan in plans])
    return _Case(name, time, places, altitudes, first)


def _direction(case: _Case) -> complex:
    """Returns the side view's direction: that in which the pair closes, or the first aircraft's."""
    own, other = case.places[:, -1] - case.places[:, 0]
    closing = own - other
    motion = closing if abs(closing) > _LEAST_CLOSING * abs(own) else own
    return motion / abs(motion) if abs(motion) else 1


def _round_step(span: float) -> float:
    """Returns 1, 2 or 5 times a power of ten, which is at most a third of the span."""
    steps = 10 ** np.floor(np.log10(span / 3)) * np.array([1, 2, 5])
    return float(steps[steps <= span / 3 * (1 + 1e-9)].max())


def _fitted(values: Array, reach: float, room: float) -> tuple[float, float]:
    """Returns the values' middle, and the scale at which they fit with `reach` to either side."""
    middle = (values.max() + values.min()) / 2
    scale = (room - 2 * _MARGIN) / (np.ptp(values) + 2 * reach)
    return middle, scale


def _rules(level: float, per_foot: float) -> list[tuple[float, str]]:
    """Returns the place and the label of each round altitude that the side view has room for."""
    unit, factor = units.scale_for("ft", level)
    step = _round_step(factor * HEIGHT / per_foot) / factor
    rules = []
    for altitude in step * (round(level / step) + np.arange(-4, 5)):
        y = HEIGHT / 2 - per_foot * (altitude - level)
        if 14 < y < HEIGHT - 30:
            # Adding 0 turns a negative zero into a plain one.
            rules.append((round(y, 1), f"{factor * altitude + 0:,.0f} {unit}"))
    return rules


def _replay(
    result: xr.Dataset,
    names: tuple[str, str],
    cases: Sequence[_Case],
    zone: str,
    sizes: tuple[float, float],
) -> Replay:
    places = np.hstack([each.places for each in cases])
    altitudes = np.hstack([each.altitudes for each in cases])
    rotation = _direction(cases[0]).conjugate()
    radius, height = sizes
    east, wide = _fitted(places.real, radius, WIDTH)
    north, tall = _fitted(places.imag, radius, HEIGHT)
    along, per_nmi = _fitted((places * rotation).real, radius, WIDTH)
    level, per_foot = _fitted(altitudes, 1.2 * height, HEIGHT)
    scale = min(wide, tall)
    centre = complex(WIDTH, HEIGHT) / 2

    def drawn(case: _Case) -> Places:
        """Returns the points by view, aircraft and time. A drawing's y runs down."""
        above = scale * (case.places - complex(east, north)).conjugate()
        ahead = (case.places * rotation).real - along
        side = per_nmi * ahead - 1j * per_foot * (case.altitudes - level)
        return centre + np.array([above, side])

    first = cases[0]
    lines = drawn(first)

    def view(
        index: int, title: str, per_mile: float, half_height: float, rules: list[tuple[float, str]]
    ) -> View:
        bar, bar_in_words = units.round_length(WIDTH / per_mile / 3)
        shown_first = np.array([np.interp(first.first, first.time, line) for line in lines[index]])
        return View(
            title=title,
            scale=bar_in_words,
            bar=round(bar * per_mile, 1),
            zone=(round(radius * per_mile, 2), round(half_height, 2)),
            lines=[
                " ".join(f"{point.real:.1f},{point.imag:.1f}" for point in line)
                for line in lines[index]
            ],
            places=[(round(each.real, 1), round(each.imag, 1)) for each in shown_first],
            levels=rules,
        )

    above = view(0, "From above, north up", scale, radius * scale, [])
    side = view(1, "From the side", per_nmi, height * per_foot, _rules(level, per_foot))
    epoch = reading.epoch(result)
    clock = None
    if epoch:
        clock = 60 * epoch.hour + epoch.minute + (epoch.second + epoch.microsecond / 1e6) / 60
    data: dict[str, Any] = {
        "clock": clock,
        "cases": [_as_data(each, drawn(each)) for each in cases],
    }
    if units.is_metric():
        data["metres"] = list(units.METRES.values())
    gap, rise = (
        abs(np.interp(first.first, first.time, each[1] - each[0]))
        for each in (first.places, first.altitudes)
    )
    readout = f"{wording.moment(first.first, epoch)}: {units.apart(gap)} and {rise:,.0f} ft apart"
    caption = (
        f"The shaded shape is the zone “{zone}” around {names[0]}, without any look-ahead or tau."
    )
    return Replay(
        names,
        (above, side),
        [each.name for each in cases],
        json.dumps(data, separators=(",", ":")),
        readout,
        caption,
    )


def _as_data(case: _Case, drawn: Places) -> dict[str, Any]:
    gap = case.places[1] - case.places[0]
    rise = case.altitudes[1] - case.altitudes[0]
    return {
        "time": case.time.round(6).tolist(),
        "first": round(float(case.first), 6),
        "x": drawn.real.round(2).tolist(),
        "y": drawn.imag.round(2).tolist(),
        "gap": np.array([gap.real, gap.imag, rise]).round(4).tolist(),
    }
