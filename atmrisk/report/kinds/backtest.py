"""How a result of `backtest` is shown."""

import xarray as xr

from atmrisk.report import reading
from atmrisk.report.kinds.contract import Facts, Kind, Section
from atmrisk.report.tables import evidence_sheets
from atmrisk.schema.kinds.backtest import SCHEMA


def _sections() -> list[Section]:
    from atmrisk.report.sections import data

    return [Section("Whether forecasts came true", data.backtested)]


def _more_json(result: xr.Dataset, tables: Facts) -> Facts:
    return {"predict": reading.options(result)["predict"]}


KIND = Kind(SCHEMA, "Backtest", evidence_sheets.of_a_backtest, _sections, _more_json)
