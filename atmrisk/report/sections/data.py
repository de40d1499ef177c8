"""The sections of `observe`, `fit` and `backtest`, which say what the data show."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr

from atmrisk.report import reading, replay, wording
from atmrisk.report.blocks import Block, Bullets, Caveat, Gallery, Heading, Lead, Picture, Warnings
from atmrisk.report.figures import canvas, data
from atmrisk.report.tables import evidence_sheets, risk_sheets

_MOST_EVENTS = 40
_MOST_REPLAYED = 3


def doubts(result: xr.Dataset) -> Iterator[Block]:
    """Yields a result's caveats and warnings as one block, if it has any."""
    lines = [
        Caveat(wording.sentence(each.text), each.level == "warning")
        for each in reading.remarks(result, "caveat", "warning")
    ]
    if lines:
        yield Warnings(lines)


def notes(result: xr.Dataset) -> Iterator[Block]:
    if lines := [each.text for each in reading.remarks(result, "note")]:
        yield Heading("Notes on the data")
        yield Bullets(lines)


def observed(result: xr.Dataset) -> Iterator[Block]:
    for name, count in zip(reading.texts(result, "zone"), result["events"].values, strict=True):
        yield Lead(
            f"In {risk_sheets.flight_hours(result)}, a pair entered the zone “{name}” ",
            wording.counted(count, "time"),
            ".",
        )
    yield (
        "Nothing here is simulated. Positions are those of the cleaned tracks, whose errors "
        "of measurement can make or hide an event at the edge of a zone."
    )
    yield from doubts(result)
    first, *others = evidence_sheets.of_an_observation(result, _MOST_EVENTS)
    yield first
    if result.sizes["event"]:
        caption = (
            "The events, at their closest points. The numbers are their ranks in the table below."
        )
        caption += wording.map_credit(reading.scenario_facts(result)["geodetic"])
        yield Gallery([Picture(data.events, caption, canvas.WIDE)])
    yield from others
    severest_first = np.argsort(-result["event_severity"].values, kind="stable")
    for rank, index in enumerate(severest_first[:_MOST_REPLAYED], start=1):
        shown = replay.of_event(result, index)
        yield shown._replace(caption=f"Event {rank}. {shown.caption}")
    yield from notes(result)


def fitted(result: xr.Dataset) -> Iterator[Block]:
    limits = {each.text for each in reading.remarks(result, "caveat")}
    yield Bullets([line for line in reading.error_model(result) if line not in limits])
    yield from doubts(result)
    yield evidence_sheets.parameters(result)
    if "report" in result.dims:
        if result.sizes["report"]:
            yield evidence_sheets.reports(result)
        yield from notes(result)
        return
    yield Heading("The tails against their laws")
    pictures = []
    for index, name in enumerate(reading.texts(result, "quantity")):
        unit, law, flights, points, step, reach = (
            result[f"quantity_{key}"].values[index]
            for key in ("unit", "law", "flights", "points", "step", "reach")
        )
        caption = f"{wording.sentence(law)} {points:,} points of {flights:,} flights"
        if step:
            caption += f", in steps of {step:.3g} {unit},"
        caption += (
            f" reach {reach:.3g} {unit}. Beyond that, and for less than one flight in "
            f"{flights:,}, the law is an extrapolation."
        )
        pictures.append(Picture(partial(data.tails, quantity=name), caption))
    yield Gallery(pictures)
    yield evidence_sheets.laws(result)
    if "lead" in result.dims:
        yield Heading("How the error grows")
        caption = "Marks are the data, and lines the model, which is fitted at the last lead."
        yield Gallery(
            [
                Picture(partial(data.growth, axis=axis), caption)
                for axis in reading.texts(result, "axis")
            ]
        )
    yield from notes(result)


def backtested(result: xr.Dataset) -> Iterator[Block]:
    decades = zip(evidence_sheets.decade_names(result), result["decade_holds"].values, strict=True)
    failed = [name for name, holds in decades if not holds]
    if failed:
        yield Lead(
            "The forecasts ",
            "did not come true",
            (
                ": the count of pairs that passed is out of its range for chances of "
                f"{', '.join(failed)}."
            ),
        )
    else:
        yield Lead(
            "The forecasts ",
            "came true",
            ": in each decade, the count of pairs that passed is within its range.",
        )
    yield (
        "Level aircraft were taken to fly straight on for "
        f"{reading.options(result)['predict']:g} min. "
        f"{result.sizes['forecast']:,} forecasts cannot confirm a chance much under one in so "
        "many, but a single pass can refute it."
    )
    yield from doubts(result)
    yield from evidence_sheets.of_a_backtest(result, 0)
    caption = "The reliability diagram. Intervals allow for pairs that share a flight."
    yield Gallery([Picture(data.reliability, caption)])
    yield Heading("The error model")
    yield Bullets(reading.error_model(result))
    yield from notes(result)
