"""The section that shows where and when the risk arises."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import xarray as xr

from atmrisk.report import reading, replay, wording
from atmrisk.report.blocks import Block, Gallery, Heading, Picture
from atmrisk.report.figures import canvas, encounters, overview, risk, traffic
from atmrisk.report.figures.chart import Chart
from atmrisk.report.reading import Encounter
from atmrisk.report.tables import risk_sheets
from atmrisk.report.tables.sheet import Sheet

_MANY = 25
"""A scenario with at least so many flights gets a map of hot spots."""
_CERTAIN = 0.99
"""A ladder is not worth drawing if all of its probabilities are at least this."""
_MOST_PAIRS = 15
_MOST_SPOTS = 8
_LOW = (canvas.PANEL[0], 2.4)


def of_the_flights(result: xr.Dataset) -> Iterator[Block]:
    yield from _overview(result)
    yield from _encounters(result)


def of_an_assessment(result: xr.Dataset) -> Iterator[Block]:
    yield from _overview(result)
    yield from _ladder(result)
    if starts := risk_sheets.starts(result):
        zone = result["zone"].values[reading.leading_zone(result)]
        caption = f"The probability of entering “{zone}”, against the time of the start."
        yield Gallery([Picture(risk.start_times, caption, (canvas.WIDE[0], 3.2))])
        yield starts
    if result.attrs["flights"] >= _MANY and result.sizes["hot_spot"]:
        yield from _traffic(result)
    if result.sizes["pair"] > 1:
        yield risk_sheets.pairs(result, _MOST_PAIRS)
    yield from _encounters(result)


def _encounters(result: xr.Dataset) -> Iterator[Block]:
    for index, each in enumerate(reading.encounters(result)):
        yield from _encounter(result, index, each)


def _ladder(result: xr.Dataset) -> Iterator[Block]:
    """Yields the risk ladder, if it has figures to compare that are not certain or negligible."""
    of = "rate" if reading.is_traffic(result) else "probability"
    steps = reading.rates(result) if of == "rate" else reading.steps(result)
    shown = [each.probability for _, each in steps if each.upper and not each.is_negligible]
    has_limit = reading.options(result)["rate_limit" if of == "rate" else "limit"] is not None
    fewest = 1 if has_limit else 2
    if len(shown) >= fewest and (of == "rate" or min(shown) < _CERTAIN):
        caption = "The risk ladder. Bars around the dots are 95% intervals."
        size = canvas.size_for_rows(len(steps))
        yield Gallery([Picture(partial(risk.ladder, of=of), caption, size, has_rows=True)])


def _overview(result: xr.Dataset) -> Iterator[Block]:
    noun = reading.path_noun(result)
    plans = reading.plans(result)
    above = f"The {noun}s from above"
    if len(reading.framed_plans(result)) < len(plans):
        above += f", around {reading.options(result)['aircraft']}"
    above += "."
    if result["envelope_cross_track"].any():
        above += " Envelopes span two standard deviations of the error to either side."
    if reading.encounters(result):
        above += (
            " Numbers mark the encounters below, with the zones to scale around the first aircraft "
            "at the closest approach."
        )
    above += wording.map_credit(reading.scenario_facts(result)["geodetic"])
    yield Gallery([Picture(overview.plan_view, above, _size(result))])
    planned = sorted(plans.keys() - reading.recorded(result))
    if reading.subject(result) == "any pair" and 0 < len(planned) < len(plans) / 2:
        draw = partial(overview.plan_view, around=planned)
        yield Gallery(
            [Picture(draw, "The same, around the planned flights.", _size(result, planned))]
        )
    if 0 < result.sizes["envelope"] < int(result.attrs["flights"]):
        side = "The vertical profile of the flights in those encounters."
    else:
        side = "The vertical profile."
    height = 4.4 if result.sizes["envelope"] > 4 else 3.0
    yield Gallery([Picture(overview.vertical_profile, side, (canvas.WIDE[0], height))])


def _size(result: xr.Dataset, around: Sequence[str] | None = None) -> tuple[float, float]:
    """Returns a map's size in inches.

    A long, thin scenario needs no tall map, unless it may have insets.
    """
    _, places = Chart.around(result, reading.framed_plans(result, around))
    shape = (np.ptp(places.imag) + 1) / (np.ptp(places.real) + 1)
    least = 3 if len(reading.encounters(result)) < 2 else 4.8
    return canvas.WIDE[0], float(np.clip(1.6 + canvas.WIDE[0] * shape, least, canvas.WIDE[1]))


def _traffic(result: xr.Dataset) -> Iterator[Block]:
    zone = reading.mapped_zone(result)
    if result["hot_spot_entries"].values[:, zone].max() < wording.NEGLIGIBLE:
        return
    yield Heading(f"Hot spots of “{result['zone'].values[zone]}”")
    cell = result["hot_spot_x"].attrs
    width = f"{cell['cell']:g}{' nmi' if cell['units'] == 'nmi' else '°'}"
    caption = f"Expected entries in cells of {width}, over all levels and times."
    yield Gallery([Picture(traffic.hot_spots, caption, _size(result))])
    yield Gallery([Picture(traffic.timeline, "Expected entries by time.", (canvas.WIDE[0], 2.8))])
    entries = result["hot_spot_entries"].values[:, zone]
    rows = []
    count = min(_MOST_SPOTS, np.count_nonzero(entries >= wording.NEGLIGIBLE))
    for spot in np.argsort(-entries)[:count]:
        x, y, altitude, time = (
            float(result[f"hot_spot_{key}"][spot]) for key in ("x", "y", "altitude", "time")
        )
        place = reading.place(result, x, y)
        hour = wording.moment(time, reading.epoch(result))
        rows.append([place, f"{altitude:,.0f} ft", hour, wording.number(entries[spot], 1)])
    headings = [
        "Centre of the cell",
        "Level",
        f"{result['hot_spot_time'].attrs['cell']:g} min from",
        "Expected entries",
    ]
    yield Sheet("The hottest spots", headings, rows)


def _encounter(result: xr.Dataset, index: int, each: Encounter) -> Iterator[Block]:
    yield Heading(f"Encounter {index + 1}: {each.a} and {each.b}")
    size = wording.zone_size(reading.zone_keys(result, "encounter_", index), 3)
    text = f"They are {reading.passing(result, index, 'encounter_')}. "
    text += f"The probability of entering “{each.zone}” ({size}) is {each.estimate.in_words}"
    if each.estimate.status == "unconverged" and not each.estimate.is_negligible:
        text += ", unconverged"
    text += "."
    if each.has_paths and not each.estimate.is_negligible:
        epoch = reading.epoch(result)
        early, late = (wording.moment(time, epoch) for time in (each.entry_early, each.entry_late))
        when = f"at {early}" if early == late else f"between {early} and {late}"
        if reading.is_shown_shifted(result, index):
            text += f" As they are shown, they enter {when}; other shifts give other times."
        else:
            text += f" Nine entries in ten happen {when}."
    gap = result["separation_vertical"].values[index]
    error = result["separation_vertical_deviation"].values[index]
    is_steady = np.ptp(gap) < 1 and gap.max() < each.vertical - 1 and not error.any()
    if is_steady:
        text += " Their vertical separation is steady."
    yield text
    axes = ["horizontal"] if is_steady else ["horizontal", "vertical"]
    yield Gallery([_separation(result, index, axis) for axis in axes])
    yield replay.of_encounter(result, index)


def _separation(result: xr.Dataset, index: int, axis: str) -> Picture:
    caption = f"{axis.capitalize()} separation"
    if result[f"separation_{axis}_deviation"].values[index].any():
        caption += ", with two standard deviations to either side"
    draw = partial(encounters.separation, encounter=index, axis=axis)
    return Picture(draw, f"{caption}.", _LOW)
