"""How a result of `observe` is shown."""

import itertools
from collections.abc import Iterable
from typing import Any

import xarray as xr

from atmrisk.report import reading, wording
from atmrisk.report.density import sheets as density_sheets
from atmrisk.report.kinds.contract import Facts, Kind, Section
from atmrisk.report.tables import evidence_sheets
from atmrisk.report.tables.sheet import Sheet
from atmrisk.schema.kinds.observe import SCHEMA


def _sections() -> list[Section]:
    from atmrisk.report.density import section
    from atmrisk.report.sections import data

    def happened(result: xr.Dataset) -> Iterable[Any]:
        return () if density_sheets.is_about_the_own(result) else data.observed(result)

    return [Section("The traffic", section.blocks), Section("What happened", happened)]


def _verdicts(result: xr.Dataset) -> Iterable[Any]:
    from atmrisk.report.density import section

    return section.verdicts(result)


def _sheets(result: xr.Dataset, most: int) -> list[Sheet | str]:
    if density_sheets.is_about_the_own(result):
        return [*evidence_sheets.near(result), *density_sheets.of(result)]
    return [*evidence_sheets.of_an_observation(result, most), *density_sheets.of(result)]


def _more_json(result: xr.Dataset, tables: Facts) -> Facts:
    if epoch := reading.epoch(result):
        for row, key in itertools.product(tables["events"], ("start", "end", "time")):
            row[f"{key}_utc"] = wording.instant(row[key], epoch).isoformat()
    return {}


KIND = Kind(
    SCHEMA,
    "Observation",
    _sheets,
    _sections,
    _more_json,
    verdicts=_verdicts,
    points=lambda result, summary: summary["events"],
)
