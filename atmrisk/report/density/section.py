"""The section of the map."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr

from atmrisk.report import reading, wording
from atmrisk.report.blocks import Block, Gallery, Picture, Verdict
from atmrisk.report.density import figure, sheets
from atmrisk.report.figures import canvas
from atmrisk.report.sections import data
from atmrisk.report.tables import evidence_sheets
from atmrisk.schema.kinds.observe import EMPTY, UNKNOWN

_MOST_MAPS = 2
_LEAST_FLOWN = 0.1
"""A band is drawn if the own aircraft spends this share of its time there."""


def _bands_to_draw(result: xr.Dataset) -> list[int]:
    if "band_flown" not in result:
        return [int(result["band_passes"].values.argmax())]
    flown = result["band_flown"].values
    first, *others = np.argsort(-flown, kind="stable")[:_MOST_MAPS].tolist()
    return [first, *(band for band in others if flown[band] >= _LEAST_FLOWN)]


def verdicts(result: xr.Dataset) -> Iterator[Verdict]:
    """A recording that does not cover the route is no evidence, whatever else a report finds."""
    if "own_known" in result and (known := result["own_known"].item()) < sheets.WHOLE:
        yield Verdict(
            "inconclusive",
            f"Traffic along the route of {result['own_id'].item()}: the recording does not cover "
            f"{math.ceil(100 - 100 * known)}% of its flight, and the risk there is unknown.",
        )


def blocks(result: xr.Dataset) -> Iterator[Block]:
    if "grid_density" not in result:
        return
    table, *sentences = sheets.of(result)
    yield from sentences
    for band in _bands_to_draw(result):
        caption = (
            f"The traffic from {sheets.band_in_words(result, band)}, in cells of "
            f"{sheets.cell_in_words(result)}."
        )
        if "grid_rate" in result:
            caption += f" The rate is that of {result['own_id'].item()}, without mitigation."
        is_empty = result["grid_state"].values[band] == EMPTY
        if is_empty.any():
            bound = wording.number(figure.shown_values(result, band)[is_empty].max(), 2, math.ceil)
            caption += f" A cell in which none was seen may have up to {bound}"
            caption += " an hour." if "grid_rate" in result else "."
        if (result["grid_state"].values[band] == UNKNOWN).any():
            caption += " A cell is unknown unless it has traffic, or traffic as low surrounds it."
        caption += wording.map_credit(reading.scenario_facts(result)["geodetic"])
        yield Gallery([Picture(partial(figure.air_risk, band=band), caption, canvas.WIDE)])
    yield table
    if sheets.is_about_the_own(result):
        yield from data.doubts(result)
        yield from evidence_sheets.near(result)
        yield from data.notes(result)
