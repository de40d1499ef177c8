"""The operations of `pointers.py`, written with Numba's public interface alone."""

from typing import Any

import numba
import numpy as np
from numba.extending import overload


@numba.njit
def rows(table: Any) -> Any:
    return table.reshape(table.size)


def clear(record: Any) -> None:
    raise NotImplementedError("only kernels call this")


def copy_fields(source: Any, target: Any) -> None:
    raise NotImplementedError("only kernels call this")


@overload(clear)
def _clear(record):  # type: ignore[no-untyped-def]  # Numba compares the annotations too.
    lines = [f"{_field('record', record.dtype, name)} = 0" for name in record.dtype.names]
    return _function("record", lines)


@overload(copy_fields)
def _copy_fields(source, target):  # type: ignore[no-untyped-def]
    shared = [name for name in source.dtype.names if name in target.dtype.names]
    lines = [f"{_field('target', target.dtype, name)} = source.{name}" for name in shared]
    return _function("source, target", lines)


def _field(record: str, kind: np.dtype[np.void], name: str) -> str:
    return f"{record}.{name}[:]" if kind[name].shape else f"{record}.{name}"


def _function(parameters: str, lines: list[str]) -> Any:
    """Numba cannot loop over the fields of a record, so the loop is written out as text."""
    body = "".join(f"    {line}\n" for line in lines)
    namespace: dict[str, Any] = {}
    exec(f"def kernel({parameters}):\n{body}", namespace)
    return namespace["kernel"]
