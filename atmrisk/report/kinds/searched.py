"""The parts that `size` and `space` share in showing a result."""

import xarray as xr

from atmrisk.report import reading
from atmrisk.report.kinds import estimated
from atmrisk.report.kinds.contract import Facts, Kind, Section
from atmrisk.report.tables import risk_sheets
from atmrisk.schema.declarations import Schema


def _sections() -> list[Section]:
    from atmrisk.report.sections import evidence, finding, remedy, whereabouts

    return estimated.sections(
        finding.of_a_search, whereabouts.of_the_flights, evidence.of_a_search, remedy.blocks
    )


def _more_json(result: xr.Dataset, tables: Facts) -> Facts:
    return estimated.more_json(result, tables) | {
        "unit": result["value"].attrs["units"],
        "target_is": reading.options(result).get("target_is", "probability"),
    }


def kind(schema: Schema, title: str) -> Kind:
    return Kind(
        schema,
        title,
        lambda result, most: [risk_sheets.targets(result)],
        _sections,
        _more_json,
        footnotes=estimated.footnotes,
        cites_papers=True,
    )
