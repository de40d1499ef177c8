"""How a result of `sweep` is shown."""

import xarray as xr

from atmrisk.report import reading, wording
from atmrisk.report.kinds.contract import Facts, Kind, Section
from atmrisk.report.rows import rows_over
from atmrisk.report.tables import sweep_sheets
from atmrisk.schema.kinds.sweep import KEPT_DIMS, SCHEMA


def _sections() -> list[Section]:
    from atmrisk.report.sections import sweep

    return [Section("The sweep", sweep.blocks)]


def _more_json(result: xr.Dataset, tables: Facts) -> Facts:
    """Makes a table for each of the zones, the areas and the targets, with a row for each point."""
    grid = [dim for dim in reading.options(result)["parameters"] if dim in result.dims]
    more = {}
    for dim in KEPT_DIMS:
        if dim in result.dims and dim not in grid:
            dims = [*grid, dim]
            others = [
                str(name) for name, each in result.variables.items() if set(each.dims) <= set(dims)
            ]
            more[f"{dim}s"] = rows_over(result, dims, {name: name for name in (*dims, *others)})
    return more


KIND = Kind(
    SCHEMA,
    "Sweep",
    lambda result, most: [sweep_sheets.points(result, most)],
    _sections,
    _more_json,
    extent=lambda result, joint: wording.counted(result["seed"].size, "point"),
)
