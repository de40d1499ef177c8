"""The section of `ratio`."""

from collections.abc import Iterator
from functools import partial

import xarray as xr

from atmrisk.report import reading, wording
from atmrisk.report.blocks import Block, Bullets, Gallery, Heading, Lead, Picture
from atmrisk.report.figures import canvas
from atmrisk.report.figures.ratios import ratios
from atmrisk.report.sections.data import doubts
from atmrisk.report.tables import ratio_sheets
from atmrisk.schema.kinds import ratio as declared


def blocks(result: xr.Dataset) -> Iterator[Block]:
    for zone, name in enumerate(reading.texts(result, "zone")):
        if found := ratio_sheets.ratio(result, declared.RISK_RATIO, zone):
            yield Lead(f"The risk ratio for “{name}” is ", found.stated, f"{found.aside}.")
    if "collision_rate" in result:
        rate = ratio_sheets.per_hour(result, declared.COLLISION_RATE)
        yield Lead("The rate of collisions is ", rate.stated, f" per flight hour{rate.aside}.")
    yield "A risk ratio is the chance of an entry with the mitigation, over that without it."
    yield from doubts(result)
    yield from ratio_sheets.of(result)
    zone = result["zone"].values[0]
    pictures = [
        Picture(
            partial(ratios, by=dim),
            f"The risk ratio for “{zone}” by {dim}, with 95% intervals.",
            (canvas.PANEL[0], canvas.size_for_rows(max(result.sizes[dim], 6))[1]),
            has_rows=True,
        )
        for dim in ("geometry", "altitude")
        if result.sizes.get(dim, 0) > 1
    ]
    if pictures:
        yield Gallery(pictures)
    yield Heading("What it assumes")
    caveats = {each.text for each in reading.remarks(result, "caveat")}
    lines = [line for line in reading.error_model(result) if line not in caveats]
    lines += [each.text for each in reading.remarks(result, "note")]
    yield Bullets(list(map(wording.sentence, lines)))
    yield (
        f"The method {reading.options(result)['method']} flew {result['samples'].item():,} "
        "encounters, each with the mitigation and without it."
    )
