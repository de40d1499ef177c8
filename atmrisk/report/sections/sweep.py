"""The section of `sweep`."""

import itertools
from collections.abc import Iterator
from typing import Any

import xarray as xr
from matplotlib.axes import Axes

from atmrisk.report import reading, wording
from atmrisk.report.blocks import Block, Bullets, Gallery, Heading, Picture
from atmrisk.report.figures import canvas
from atmrisk.report.figures.heat_map import heat_map
from atmrisk.report.sections.data import doubts
from atmrisk.report.tables import sweep_sheets

_MOST_MAPS = 12
_MOST_ROWS = 200
_MOST_LINES = 40


def blocks(result: xr.Dataset) -> Iterator[Block]:
    if sweep_sheets.measure(result) == "cost":
        yield "A cost with * is of plans that are not shown to meet their target, and is hatched."
    else:
        yield (
            "A figure with < is only an upper bound, and one with ~ has not converged. Both are "
            f"hatched. {wording.SIMULATION_ONLY}"
        )
    yield from doubts(result)
    dims = [str(dim) for dim in result[sweep_sheets.measure(result)].dims]
    others = [dim for n, dim in enumerate(dims) if n > 1 or dim == "zone"]
    choices = itertools.product(*(enumerate(sweep_sheets.labels(result, dim)) for dim in others))
    for choice in itertools.islice(choices, _MOST_MAPS):
        where = {dim: index for dim, (index, _) in zip(others, choice, strict=True)}
        words = ", ".join(f"{dim} {label}" for dim, (_, label) in zip(others, choice, strict=True))

        def draw(swept: xr.Dataset, axes: Axes, where: dict[str, Any] = where) -> None:
            heat_map(swept.isel(where), axes)

        yield Gallery(
            [Picture(draw, wording.sentence(words or "all points"), (canvas.WIDE[0], 4.4))]
        )
    yield sweep_sheets.points(result, _MOST_ROWS)
    yield Heading("The error model")
    yield Bullets(reading.error_model(result)[:_MOST_LINES])
