"""An encounter as data for the replay on a page, which `templates/replay.js` animates."""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from atmrisk.report import reading, wording
from atmrisk.report.figures.chart import Chart, Places
from atmrisk.report.reading import Array, Plan

WIDTH, HEIGHT = 440, 280
"""Of each view, in the units of its drawing."""
_MARGIN = 26
_AROUND_AN_EVENT = 1.5
"""Minutes."""


class View(NamedTuple):
    """The pair from above or from the side, in the units of the drawing."""

    title: str
    scale: str
    bar: float
    zone: tuple[float, float]
    """Half of its width and of its height."""
    lines: list[str]
    places: list[tuple[float, float]]
    """At the moment that is shown first."""
    levels: list[tuple[float, str]]


class Replay(NamedTuple):
    names: tuple[str, str]
    views: tuple[View, View]
    cases: list[str]
    data: str
    readout: str
    caption: str


class _Case(NamedTuple):
    name: str
    time: Array
    places: Places
    """By aircraft and time."""
    altitudes: Array
    first: float
    """The moment to show first."""


def of_encounter(result: xr.Dataset, index: int) -> Replay:
    each = reading.encounters(result)[index]
    plans = reading.shown_plans(result, index)
    start, end = result["separation_time"].values[index, [0, -1]]
    chart = _chart(result, plans[0], each.approach_time)
    flown = reading.as_flown(result, each.a, each.b)
    name = (
        "Without errors"
        if flown == "nominal" or any(reading.delays(result, index))
        else f"As {flown}"
    )
    cases = [_nominal(name, chart, plans, start, end, each.approach_time)]
    if each.has_paths and not each.estimate.is_negligible and "path_altitude" in result:
        # The path whose entry is in the middle of all.
        path = np.argsort(result["path_time"].values[index, :, -1])[result.sizes["path"] // 2]
        time, x, y, altitude = (
            result[f"path_{n}"].values[index, path].astype(float)
            for n in ("time", "x", "y", "altitude")
        )
        first = min(np.searchsorted(time, start), len(time) - 3)
        if time[-1] > time[first]:
            name = "A simulated entry" + ", without mitigation" * bool(reading.barriers(result))
            cases.append(
                _Case(
                    name, time[first:], chart.places(x, y)[:, first:], altitude[:, first:], time[-1]
                )
            )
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
    return _Case(
        name, time, places, np.array([np.interp(time, p.time, p.altitude) for p in plans]), first
    )


def _direction(case: _Case) -> complex:
    """Of the side view: that in which the pair closes, or else that of the first aircraft."""
    own, other = case.places[:, -1] - case.places[:, 0]
    way = own - other if abs(own - other) > 0.1 * abs(own) else own
    return way / abs(way) if abs(way) else 1


def _round_step(span: float) -> float:
    """1, 2 or 5 times a power of ten, and at most a third of the span."""
    steps = 10 ** np.floor(np.log10(span / 3)) * np.array([1, 2, 5])
    return float(steps[steps <= span / 3 * (1 + 1e-9)].max())


def _fitted(values: Array, reach: float, room: float) -> tuple[float, float]:
    """The middle, and the scale at which the values fit with `reach` to either side."""
    return (values.max() + values.min()) / 2, (room - 2 * _MARGIN) / (np.ptp(values) + 2 * reach)


def _replay(
    result: xr.Dataset,
    names: tuple[str, str],
    cases: Sequence[_Case],
    zone: str,
    sizes: tuple[float, float],
) -> Replay:
    places = np.hstack([each.places for each in cases])
    altitudes = np.hstack([each.altitudes for each in cases])
    way = _direction(cases[0]).conjugate()
    radius, height = sizes
    east, wide = _fitted(places.real, radius, WIDTH)
    north, tall = _fitted(places.imag, radius, HEIGHT)
    along, per_nmi = _fitted((places * way).real, radius, WIDTH)
    level, per_foot = _fitted(altitudes, 1.2 * height, HEIGHT)
    scale = min(wide, tall)
    centre = complex(WIDTH, HEIGHT) / 2

    def drawn(case: _Case) -> Places:
        """By view, aircraft and time. The second coordinate of a drawing runs down."""
        above = scale * (case.places - complex(east, north)).conjugate()
        side = per_nmi * ((case.places * way).real - along) - 1j * per_foot * (
            case.altitudes - level
        )
        return centre + np.array([above, side])

    first = cases[0]
    lines = drawn(cases[0])
    now = np.array([[np.interp(first.first, first.time, line) for line in view] for view in lines])
    feet = _round_step(HEIGHT / per_foot)
    levels = feet * (round(level / feet) + np.arange(-4, 5))
    rules = [
        (round(y, 1), f"{each + 0:,.0f} ft")
        for each in levels
        if 14 < (y := HEIGHT / 2 - per_foot * (each - level)) < HEIGHT - 30
    ]
    above, side = (
        View(
            title,
            f"{(bar := _round_step(WIDTH / per_mile)):,g} nmi",
            round(bar * per_mile, 1),
            (round(radius * per_mile, 2), round(half, 2)),
            [
                " ".join(f"{point.real:.1f},{point.imag:.1f}" for point in line)
                for line in lines[view]
            ],
            [(round(each.real, 1), round(each.imag, 1)) for each in now[view]],
            rules * view,
        )
        for view, (title, per_mile, half) in enumerate(
            (
                ("From above, north up", scale, radius * scale),
                ("From the side", per_nmi, height * per_foot),
            )
        )
    )
    epoch = reading.epoch(result)
    data = {
        "clock": epoch
        and 60 * epoch.hour + epoch.minute + (epoch.second + epoch.microsecond / 1e6) / 60,
        "cases": [_as_data(each, drawn(each)) for each in cases],
    }
    gap, rise = (
        abs(np.interp(first.first, first.time, each[1] - each[0]))
        for each in (first.places, first.altitudes)
    )
    readout = f"{wording.moment(first.first, epoch)}: {gap:,.2f} nmi and {rise:,.0f} ft apart"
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
    return {
        "time": case.time.round(6).tolist(),
        "first": round(float(case.first), 6),
        "x": drawn.real.round(2).tolist(),
        "y": drawn.imag.round(2).tolist(),
        "gap": np.array([gap.real, gap.imag, case.altitudes[1] - case.altitudes[0]])
        .round(4)
        .tolist(),
    }
