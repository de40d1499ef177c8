"""How a result of `observe` is shown."""

import itertools

import xarray as xr

from atmrisk.report import reading, wording
from atmrisk.report.kinds.contract import Facts, Kind, Section
from atmrisk.report.tables import evidence_sheets
from atmrisk.schema.kinds.observe import SCHEMA


def _sections() -> list[Section]:
    from atmrisk.report.sections import data

    return [Section("What happened", data.observed)]


def _more_json(result: xr.Dataset, tables: Facts) -> Facts:
    if epoch := reading.epoch(result):
        for row, key in itertools.product(tables["events"], ("start", "end", "time")):
            row[f"{key}_utc"] = wording.instant(row[key], epoch).isoformat()
    return {}


KIND = Kind(
    SCHEMA,
    "Observation",
    evidence_sheets.of_an_observation,
    _sections,
    _more_json,
    points=lambda result, summary: summary["events"],
)
