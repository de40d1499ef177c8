"""All that leans on the internals of Numba. Only `jit.py` imports this.

The internals make kernels quicker to compile and to run, but a new Numba may change them. So they
are used only if this package imports, and if `self_test` passes.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from atmrisk.simulation.runtime.internals.bare import checked_rows, clear, copy_fields, rows
from atmrisk.simulation.runtime.internals.fragments import FragmentCompiler
from atmrisk.simulation.runtime.internals.kernel_cache import use_checked_cache

__all__ = [
    "INNER_OPTIONS",
    "checked_rows",
    "clear",
    "copy_fields",
    "rows",
    "self_test",
    "use_checked_cache",
]

INNER_OPTIONS = {
    "_nrt": False,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "pipeline_class": FragmentCompiler,
}
"""An inner kernel has no wrappers, and no runtime, so passing an array counts no references."""

_SOURCE = np.dtype(
    [("flag", "?"), ("place", "c16"), ("triple", "f8", 3), ("count", "i8")], align=True
)
_TARGET = np.dtype(
    [("count", "i8"), ("kept", "f8"), ("triple", "f8", 3), ("place", "c16")], align=True
)


def self_test(inner: Callable[[Any], Any]) -> bool:
    """Compiles and runs a tiny kernel that uses each internal, and checks what it wrote."""

    @inner
    def move(sources: Any, targets: Any, row: int) -> None:
        copy_fields(sources[row], targets[row])
        clear(sources[row])

    @inner
    def add(numbers: Any, row: int) -> float:
        numbers[row] += numbers[row - 1]
        return numbers[row]

    @numba.njit
    def kernel(sources: Any, targets: Any, numbers: Any) -> float:
        move(rows(sources), rows(targets), 1)
        return add(rows(numbers), 2)

    sources = np.array([(True, 1 + 2j, (3, 4, 5), 6), (True, 7 + 8j, (9, 10, 11), 12)], _SOURCE)
    targets = np.ones(2, _TARGET)
    numbers = np.array([1.0, 2.0, 4.0])
    wanted_sources = np.array([sources[0], (False, 0, (0, 0, 0), 0)], _SOURCE)
    wanted_targets = np.array([targets[0], (12, 1, (9, 10, 11), 7 + 8j)], _TARGET)
    return bool(
        kernel(sources, targets, numbers) == 6
        and numbers.tolist() == [1, 2, 6]
        and (sources == wanted_sources).all()
        and (targets == wanted_targets).all()
    )
