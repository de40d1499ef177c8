"""Where and when the risk arises."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr

from atmrisk.report import reading, sheets, wording
from atmrisk.report.blocks import Block, Gallery, Heading, Picture
from atmrisk.report.figures import canvas, encounters, overview, risk, traffic
from atmrisk.report.figures.chart import Chart
from atmrisk.report.reading import Encounter
from atmrisk.report.sheets import Sheet

_TRAFFIC = 25
"""Flights, from which on there is a map of hot spots."""
_MOST_PAIRS, _MOST_SPOTS = 15, 8
_LOW = (canvas.PANEL[0], 2.4)


def blocks(result: xr.Dataset) -> Iterator[Block]:
    yield from _overview(result)
    if result.attrs["kind"] == "assess":
        if result["upper"].any() or ("area" in result.dims and result["area_upper"].any()):
            size = canvas.size_for_rows(len(reading.steps(result)))
            caption = "The risk ladder. Bars around the dots are 95% intervals."
            yield Gallery([Picture(risk.ladder, caption, size, has_rows=True)])
        if starts := sheets.starts(result):
            zone = result["zone"].values[reading.leading_zone(result)]
            caption = f"The probability of entering “{zone}”, against the time of the start."
            yield Gallery([Picture(risk.start_times, caption, (canvas.WIDE[0], 3.2))])
            yield starts
        if result.attrs["flights"] >= _TRAFFIC and result.sizes["hot_spot"]:
            yield from _traffic(result)
        if result.sizes["pair"] > 1:
            yield sheets.pairs(result, _MOST_PAIRS)
    for index, each in enumerate(reading.encounters(result)):
        yield from _encounter(result, index, each)


def _overview(result: xr.Dataset) -> Iterator[Block]:
    above = (
        "The plans from above. Envelopes span two standard deviations of the error to either "
        "side. Numbers mark the encounters below, with the zones to scale around the first "
        "aircraft at the planned closest approach."
    )
    some = 0 < result.sizes["envelope"] < int(result.attrs["flights"])
    height = 4.4 if result.sizes["envelope"] > 4 else 3.0
    side = f"The vertical profile{' of the flights in those encounters' * some}."
    yield Gallery([Picture(overview.plan_view, above, (canvas.WIDE[0], _height(result)))])
    yield Gallery([Picture(overview.vertical_profile, side, (canvas.WIDE[0], height))])


def _height(result: xr.Dataset) -> float:
    """A long, thin scenario needs no tall map."""
    places = Chart.of_all(result).places(result["plan_x"].values, result["plan_y"].values)
    shape = (np.ptp(places.imag) + 1) / (np.ptp(places.real) + 1)
    return float(np.clip(1.6 + canvas.WIDE[0] * shape, 3, canvas.WIDE[1]))


def _traffic(result: xr.Dataset) -> Iterator[Block]:
    zone = reading.mapped_zone(result)
    name, size = result["zone"].values[zone], (canvas.PANEL[0], 4.2)
    yield Heading(f"Hot spots of “{name}”")
    yield Gallery(
        [
            Picture(traffic.hot_spots, "Expected entries by place, over all levels.", size),
            Picture(traffic.timeline, "Expected entries by time.", size),
        ]
    )
    entries, rows = result["hot_spot_entries"].values[:, zone], []
    for spot in np.argsort(-entries)[: min(_MOST_SPOTS, np.count_nonzero(entries))]:
        x, y, altitude, time = (
            float(result[f"hot_spot_{key}"][spot]) for key in ("x", "y", "altitude", "time")
        )
        place = f"{y:,g} nmi north, {x:,g} nmi east"
        if reading.scenario_facts(result)["geodetic"]:
            place = f"{wording.degrees(y, 'NS')} {wording.degrees(x, 'EW')}"
        hour = wording.moment(time, reading.epoch(result))
        rows.append([place, f"{altitude:,.0f} ft", hour, wording.number(entries[spot], 1)])
    headings = ["Centre of the cell", "Level", "Hour from", "Expected entries"]
    yield Sheet("The hottest spots", headings, rows)


def _encounter(result: xr.Dataset, index: int, each: Encounter) -> Iterator[Block]:
    yield Heading(f"Encounter {index + 1}: {each.a} and {each.b}")
    size = wording.zone_size(reading.zone_keys(result, "encounter_", index), 3)
    text = f"They are {reading.passing(result, index, 'encounter_')}. "
    text += f"The probability of entering “{each.zone}” ({size}) is {each.estimate.in_words}"
    text += ", unconverged." if each.estimate.status == "unconverged" else "."
    if each.has_paths:
        epoch = reading.epoch(result)
        early, late = (wording.moment(time, epoch) for time in (each.entry_early, each.entry_late))
        when = f"at {early}" if early == late else f"between {early} and {late}"
        text += f" Nine entries in ten happen {when}."
    gap, error = (result[f"separation_vertical{end}"].values[index] for end in ("", "_deviation"))
    steady = np.ptp(gap) < 1 and gap.max() < each.vertical - 1 and not error.any()
    yield text + " Their planned vertical separation is steady." * bool(steady)
    yield Gallery(
        [
            Picture(
                partial(encounters.separation, encounter=index, axis=axis),
                f"{axis.capitalize()} separation, with two standard deviations to either side."
                if result[f"separation_{axis}_deviation"].values[index].any()
                else f"{axis.capitalize()} separation.",
                _LOW,
            )
            for axis in ("horizontal", "vertical")[: 1 if steady else 2]
        ]
    )
