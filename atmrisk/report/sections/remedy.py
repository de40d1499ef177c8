"""The section that says what would bring the risk down."""

from collections.abc import Iterator

import xarray as xr

from atmrisk.report import answers
from atmrisk.report.blocks import Block, Gallery, Picture
from atmrisk.report.figures import canvas, risk
from atmrisk.report.tables import risk_sheets


def blocks(result: xr.Dataset) -> Iterator[Block]:
    yield risk_sheets.targets(result)
    if result.sizes["point"] > 1:
        caption = f"The {answers.measure(result)} against the {answers.search_of(result).quantity}."
        yield Gallery([Picture(risk.risk_curve, caption, (canvas.WIDE[0], 4.2))])
