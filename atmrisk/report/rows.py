"""Reads the declared tables of a result as rows of plain values, in nmi, ft and minutes."""

import math
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any

import numpy as np
import xarray as xr

from atmrisk.schema.declarations import Schema, Table


class Rows(list[dict[str, Any]]):
    units: Mapping[str, str] = MappingProxyType({})
    """This gives the unit of each key that has one."""


def rows_of(result: xr.Dataset, table: Table) -> Rows:
    return rows_over(result, table.row_order or table.dims, table.names_by_key)


def rows_over(result: xr.Dataset, dims: Sequence[str], names_by_key: Mapping[str, str]) -> Rows:
    """Makes one row for each point of `dims`, from those of the variables that the result has."""
    shape = {dim: result.sizes[dim] for dim in dims}
    variables = {
        key: result.variables[name]
        for key, name in names_by_key.items()
        if name in result.variables
    }
    columns = [np.ravel(each.set_dims(shape).values).tolist() for each in variables.values()]
    rows = Rows(
        dict(zip(variables, map(_strict, row), strict=True)) for row in zip(*columns, strict=True)
    )
    units = {key: each.attrs.get("units", "1") for key, each in variables.items()}
    rows.units = {key: unit for key, unit in units.items() if unit != "1"}
    return rows


def _strict(value: Any) -> Any:
    """Replaces NaN and infinity by `None`, since JSON has neither."""
    return None if isinstance(value, float) and not math.isfinite(value) else value


def tables_of(result: xr.Dataset, schema: Schema) -> dict[str, Any]:
    """Returns every table that has a key, and whose variables the result has."""
    found: dict[str, Any] = {}
    for table in schema.tables:
        if table.key is None:
            continue
        if not any(column.name in result.variables for column in table.columns):
            if table.is_always_listed:
                found[table.key] = []
        elif table.dims:
            found[table.key] = rows_of(result, table)
        elif table.key:
            (found[table.key],) = rows_of(result, table)
        else:
            found |= rows_of(result, table)[0]
    return found
