"""How a result of `resolve` is shown."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import xarray as xr

from atmrisk.report import reading
from atmrisk.report.kinds import assess, estimated
from atmrisk.report.kinds.contract import Facts, Section
from atmrisk.report.resolution import sheets
from atmrisk.report.tables import risk_sheets
from atmrisk.report.tables.sheet import Sheet
from atmrisk.schema.kinds.resolve import SCHEMA


def _sheets(result: xr.Dataset, most: int) -> Iterator[Sheet | str]:
    found = [
        sheets.comparison(result),
        sheets.choices(result) or sheets.changes(result, most),
        sheets.unresolved(result, most),
        risk_sheets.areas(result),
    ]
    yield from filter(None, found)
    yield ""
    yield f"The new plans {sheets.what_changes(result)}. {sheets.about_the_cost(result)}".strip()
    yield f"{sheets.target(result)}: {result['target_verdict'].item()}; {sheets.outcome(result)}"


def _sections() -> list[Section]:
    from atmrisk.report.resolution import sections

    every = assess.sections_after(sections.found, Section("What has changed", sections.changed))
    # The passes of resolved plans were chosen, and so are no random sample of other days.
    return [each for each in every if each.title != estimated.LONG_RUN]


def _verdicts(result: xr.Dataset) -> Iterable[Any]:
    from atmrisk.report.resolution import sections

    return sections.verdicts(result)


def _more_json(result: xr.Dataset, tables: Facts) -> Facts:
    options = reading.options(result)
    return assess.KIND.more_json(result, tables) | {key: options[key] for key in ("target", "rate")}


KIND = replace(
    assess.KIND,
    schema=SCHEMA,
    title="Resolution of plans",
    sheets=_sheets,
    sections=_sections,
    more_json=_more_json,
    verdicts=_verdicts,
)
