"""What would bring the risk down."""

from collections.abc import Iterator

import xarray as xr

from atmrisk.report import answers, sheets
from atmrisk.report.blocks import Block, Gallery, Picture
from atmrisk.report.figures import canvas, risk


def blocks(result: xr.Dataset) -> Iterator[Block]:
    if result.attrs["kind"] in ("size", "space"):
        yield sheets.targets(result)
        if result.sizes["point"] > 1:
            caption = f"The {answers.measure(result)} against the {answers.quantity(result)}."
            yield Gallery([Picture(risk.risk_curve, caption, (canvas.WIDE[0], 4.2))])
