"""How a result of `compare` is shown."""

import xarray as xr

from atmrisk.report.kinds import estimated
from atmrisk.report.kinds.contract import Kind, Section
from atmrisk.report.tables import risk_sheets
from atmrisk.report.tables.sheet import Sheet
from atmrisk.schema.kinds.compare import SCHEMA


def _sheets(result: xr.Dataset, most: int) -> list[Sheet]:
    return [risk_sheets.methods(result, zone) for zone in range(result.sizes["zone"])]


def _sections() -> list[Section]:
    from atmrisk.report.sections import evidence, finding, whereabouts

    return estimated.sections(
        finding.of_a_comparison, whereabouts.of_the_flights, evidence.of_a_comparison
    )


KIND = Kind(
    SCHEMA,
    "Comparison of methods",
    _sheets,
    _sections,
    estimated.more_json,
    footnotes=estimated.footnotes,
    cites_papers=True,
)
