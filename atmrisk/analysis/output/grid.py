"""Joins the results at the points of a grid into one dataset."""

import json
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from atmrisk.airspace.inputs.errors import InputError
from atmrisk.airspace.inputs.remarks import Level, Remark
from atmrisk.analysis.output import dataset
from atmrisk.schema.building import conventional, variables_of
from atmrisk.schema.kinds import sweep

_KEPT = set(sweep.KEPT_DIMS)
_POINT = "point of the grid"


def axes_of(
    parameters: Mapping[str, Sequence[Any]], passed_on: Collection[str] = ()
) -> dict[str, list[Any]]:
    """Checks the parameters of a sweep, and returns the values of each as a plain list.

    Those that are `passed_on` to the analysis may have any name.
    """
    if not isinstance(parameters, Mapping) or not parameters:
        raise InputError('parameters: give a dict of values, such as {"angle": [30, 90]}')
    axes = {}
    for name, values in parameters.items():
        if name in _KEPT and name not in passed_on:
            raise InputError(f"{name}: results have a dimension of this name; choose another")
        if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
            raise InputError(f"{name}: {values!r} is one value; give a list, such as [{values!r}]")
        given = values.values if isinstance(values, xr.DataArray) else values
        axis = [
            each.tolist() if isinstance(each, np.generic | np.ndarray) else each for each in given
        ]
        if not axis or len(set(_labels(axis).tolist())) != len(axis):
            raise InputError(f"{name}: give one value or more, and each only once")
        axes[name] = axis
    return axes


def _labels(values: Sequence[Any]) -> np.ndarray:
    """Returns the coordinate of an axis: numbers, or else text, which a file can hold."""
    are_numbers = all(isinstance(each, Real) for each in values)
    return np.array(values) if are_numbers else np.array(list(map(str, values)), object)


def totals(result: xr.Dataset) -> xr.Dataset:
    """Returns the part of one point's result that a sweep keeps."""
    if result.attrs.get("kind") not in ("assess", "size", "space", "resolve"):
        raise InputError("analysis: a sweep runs assess, size, space or resolve")
    remarks = json.loads(result.attrs["remarks"])
    warnings = "; ".join(each["text"] for each in remarks if each["level"] == Level.WARNING)
    about = {"seed": result.attrs["seed"], "warnings": np.array(warnings, object)}
    kept = result.drop_dims(set(result.dims) - _KEPT).assign(variables_of(sweep.SCHEMA, about, {}))
    names = ("kind", "name", "options", "error_model", "remarks")
    return kept.drop_attrs(deep=False).assign_attrs({name: result.attrs[name] for name in names})


def joined(results: Sequence[xr.Dataset], axes: Mapping[str, Sequence[Any]]) -> xr.Dataset:
    """Returns one dataset that has a dimension for each parameter.

    The results must be in the order of the grid, whose last parameter changes fastest.
    """
    for dim in _KEPT & {dim for each in results for dim in each.dims}:
        if len({tuple(each[dim].values) if dim in each.dims else () for each in results}) > 1:
            raise InputError(f"the points differ in their {dim}s; give all the same names")
    flat = xr.concat(
        results, _POINT, data_vars="all", coords="different", compat="equals", join="exact"
    )
    # A parameter such as `vertical` or `rate` keeps its name.
    flat = flat.rename({name: f"result_{name}" for name in axes if name in flat.variables})
    shape = [len(values) for values in axes.values()]
    points = xr.DataArray(np.arange(len(results)).reshape(shape), dims=list(axes))
    swept = flat.isel({_POINT: points})
    for name, values in axes.items():
        swept.coords[name] = name, _labels(values), {"long_name": name.replace("_", " ")}
    for key, variable in list(swept.data_vars.items()):
        if variable.dtype == object:
            swept[key] = variable.fillna("")
    names = {each.attrs["name"] for each in results}
    title = f"{names.pop() if len(names) == 1 else 'Sweep'} over {', '.join(axes)}"
    attrs = {"name": title, "scenario": json.dumps({"sources": []})} | _remarks(results)
    return conventional(swept.data_vars.variables, swept.coords.variables, attrs)


def _remarks(results: Sequence[xr.Dataset]) -> dict[str, Any]:
    """Returns the attributes of all remarks. One that holds only at some points counts them."""

    def with_counts(found: Iterable[Remark]) -> list[Remark]:
        counted = []
        for each, count in Counter(found).items():
            text = each.text
            if count < len(results):
                text += f" (at {count} of {len(results)} points)"
            counted.append(each._replace(text=text))
        return counted

    lines = (line for each in results for line in json.loads(each.attrs["error_model"]))
    remarks = (
        Remark(remark["text"], Level(remark["level"]))
        for each in results
        for remark in json.loads(each.attrs["remarks"])
    )
    return dataset.remark_attributes(with_counts(map(Remark, lines)), with_counts(remarks))
