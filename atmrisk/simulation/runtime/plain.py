"""The operations of `pointers.py`, written with Numba's public interface alone."""

from typing import Any

import numba
import numpy as np
from numba.extending import overload


@numba.njit
def rows(table: Any) -> Any:
    """Returns the elements of a contiguous array, in one dimension."""
    return table.reshape(table.size)


def clear(record: Any) -> None:
    """Sets every field of a record to zero. Kernels get the overload below."""
    raise NotImplementedError("only kernels call this")


def copy_fields(source: Any, target: Any) -> None:
    """Copies the fields that two records have in common. Kernels get the overload below."""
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
    """Returns the text by which a field is assigned, which is a slice if it is an array."""
    return f"{record}.{name}[:]" if kind[name].shape else f"{record}.{name}"


def _function(parameters: str, lines: list[str]) -> Any:
    """Returns a function with these lines, since Numba cannot loop over a record's fields."""
    body = "".join(f"    {line}\n" for line in lines)
    namespace: dict[str, Any] = {}
    exec(f"def kernel({parameters}):\n{body}", namespace)
    return namespace["kernel"]
