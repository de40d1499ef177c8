"""Wraps every call of an analysis, in order to connect to its cluster and to record the call."""

import inspect
import os
from collections.abc import Callable
from dataclasses import is_dataclass
from functools import wraps
from typing import Any, ParamSpec

import numpy as np
import pandas as pd
import xarray as xr

from atmrisk.airspace.zones import Zone
from atmrisk.analysis.execution.cluster import connected

Arguments = ParamSpec("Arguments")
INCIDENTAL = ("scenario", "before", "after", "workers", "scheduler", "checkpoint", "progress")
"""These arguments are left out of the record of a call."""


def analysis(run: Callable[Arguments, xr.Dataset]) -> Callable[Arguments, xr.Dataset]:
    """Connects to a `scheduler` that is an address, and writes the call into the result."""
    signature = inspect.signature(run)

    @wraps(run)
    def call(*arguments: Arguments.args, **options: Arguments.kwargs) -> xr.Dataset:
        given = signature.bind(*arguments, **options).arguments
        with connected(options.get("scheduler")) as client:
            options["scheduler"] = client
            result = run(*arguments, **options)
        given = {
            name: literal(value)
            for name, value in (given | {"seed": result.attrs["seed"]}).items()
            if name not in INCIDENTAL and repr(value) != repr(signature.parameters[name].default)
        }
        words = "".join(f", {name}={value}" for name, value in given.items())
        # An analysis whose result cannot stand in for its input has named that input here.
        data = result.attrs.get("command", "atmrisk.load('result.nc')")
        result.attrs["command"] = f"atmrisk.{run.__name__}({data}{words})"
        return result

    return call


def literal(value: Any) -> str:
    """Returns an argument as Python code. A data frame is written as the name `table`."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, pd.DataFrame):
        return "table"
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(literal, value))}]"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{key!r}: {literal(each)}' for key, each in value.items())}}}"
    if isinstance(value, Zone):
        return repr(value.name) if value.is_contact else f"atmrisk.{value!r}"
    if is_dataclass(value):
        return f"atmrisk.engine.{value!r}"
    return getattr(value, "__name__", None) or repr(value)
