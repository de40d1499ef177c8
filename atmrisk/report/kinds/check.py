"""How a result of `check` is shown."""

import xarray as xr

from atmrisk.report import reading
from atmrisk.report.kinds.contract import Facts, Kind
from atmrisk.report.tables import check_sheets, passage_sheets
from atmrisk.schema.kinds.check import SCHEMA


def _more_json(result: xr.Dataset, tables: Facts) -> Facts:
    passages = passage_sheets.passages(result)
    flights = [
        {"id": name, "start": plan.time[0], "end": plan.time[-1], "top_speed": plan.speed.max()}
        | passages.get(name, {})
        for name, plan in reading.plans(result).items()
    ]
    return {"aircraft": flights}


KIND = Kind(SCHEMA, "Check", check_sheets.of, more_json=_more_json)
