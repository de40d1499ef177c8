"""How a result of `contain` is shown."""

from collections.abc import Iterable, Iterator
from typing import Any

import xarray as xr

from atmrisk.report import reading, wording
from atmrisk.report.kinds import estimated
from atmrisk.report.kinds.contract import Kind, Section
from atmrisk.report.tables.sheet import Sheet
from atmrisk.report.volumes import sheets
from atmrisk.report.volumes.reading import about_the_nearest
from atmrisk.schema.kinds.contain import SCHEMA


def _sheets(result: xr.Dataset, most: int) -> Iterator[Sheet | str]:
    yield from sheets.of(result, most)
    yield ""
    if reading.scenario_facts(result)["areas"] and not result.sizes["touch"]:
        yield f"No volume touches a restricted area.{about_the_nearest(result)}"
    for reason in dict.fromkeys(filter(None, reading.texts(result, "reason"))):
        yield f"There is no verdict, since {reason}."
    model = reading.error_model(result)
    for each in reading.remarks(result, "caveat"):
        if each.text not in model:
            yield wording.sentence(each.text)


def _sections() -> list[Section]:
    from atmrisk.report.volumes import sections

    return [Section("The volumes", sections.blocks), Section("What it assumes", sections.assumed)]


def _verdicts(result: xr.Dataset) -> Iterable[Any]:
    from atmrisk.report.volumes import sections

    return sections.verdicts(result)


KIND = Kind(
    SCHEMA,
    "Containment",
    _sheets,
    _sections,
    estimated.more_json,
    verdicts=_verdicts,
    has_barriers=False,
    footnotes=lambda result: [estimated.method_and_seed(result)],
)
