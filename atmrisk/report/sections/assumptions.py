"""The section that says what the numbers rest on."""

import math
from collections.abc import Iterator

import xarray as xr

from atmrisk.report import reading, wording
from atmrisk.report.blocks import Block, Bullets, Heading
from atmrisk.report.tables import passage_sheets
from atmrisk.report.tables.sheet import Sheet

_MOST_LINES = 40
_ALWAYS = (
    "Aircraft fly straight between the points of their plans, and exist only from the first point "
    "to the last. Without a bank or a radius, turns take no time. A recorded track is taken as "
    "the plan.",
    "Errors of different aircraft are independent, except through the wind.",
    "A pair is inside a zone when it is within both of its sizes at once, at any instant of the "
    "window, or is predicted to be within the zone's look-ahead. Exactly at a size is outside.",
    "Rates describe traffic like that which was given, and not all that the airspace may see.",
)


def _operations(result: xr.Dataset) -> Iterator[str]:
    facts = reading.scenario_facts(result)
    for name, flow in facts.get("flows", {}).items():
        gap = "" if flow["headway"] is None else f", at least {flow['headway']:.3g} min apart"
        yield f"{name} is a flow of {flow['per_hour']:g} aircraft an hour{gap}."
    if reading.has_flows(result):
        yield "Flows are independent. Pairs within one count only if it has a headway."
    if region := facts.get("region"):
        limits = []
        if "outline" in region:
            limits.append("within the stated outline")
        sides = {"floor": "above", "ceiling": "below"}
        limits += [f"{side} {region[key]:,.0f} ft" for key, side in sides.items() if key in region]
        yield f"Events and flight hours count only {' and '.join(limits)}."
    for area in facts.get("exempt", ()):
        yield f"A pair does not count while both of its aircraft are in “{area['name']}”."
    if qnh := facts.get("qnh"):
        yield f"Heights were converted with a QNH of {qnh:.5g} hPa, in the standard atmosphere."


def blocks(result: xr.Dataset) -> Iterator[Block]:
    yield Heading("Error model")
    yield "Sizes are standard deviations."
    lines = reading.error_model(result)
    if (more := len(lines) - _MOST_LINES) > 0:
        lines[_MOST_LINES:] = [f"And {more:,} more lines, in the result file."]
    yield Bullets(lines)
    yield Heading("Operations")
    yield Bullets(
        [
            reading.intervention(result),
            *_ALWAYS,
            reading.about_the_datum(result),
            *_operations(result),
        ]
    )
    yield from filter(None, [passage_sheets.sheet(result, _MOST_LINES)])
    if notes := reading.notes(result):
        yield Heading("What was cleaned or left out")
        yield Bullets(notes)
    if "screened_out" in result and result["screened_out"].max() >= wording.NEGLIGIBLE:
        bounds = (wording.number(each, 1, math.ceil) for each in result["screened_out"].values)
        remark = "These pairs were not simulated. Their bound is part of each zone's upper end."
        rows = list(zip(reading.texts(result, "zone"), bounds, strict=True))
        yield Sheet("Pairs that were screened out", ["Zone", "Bound on them all"], rows, [remark])
