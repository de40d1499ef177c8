"""How kernels are compiled, and where the machine code is kept.

The variable `ATMRISK_KERNELS` names the `Mode`. All modes give the same numbers but for rounding.
"""

import hashlib
import os
import warnings
from collections.abc import Callable
from contextlib import suppress
from enum import StrEnum
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar

import numba
import platformdirs

from atmrisk.airspace.inputs.errors import InputError

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "fastmath": {"contract", "nsz"}}
_INTERNALS = "atmrisk.simulation.runtime.internals"


class Mode(StrEnum):
    """A choice of how kernels are compiled. Each has a separate cache."""

    FAST = "fast"
    """Kernels use bare pointers and Numba's internals. This is the default."""
    CHECKED = "checked"
    """Kernels use the internals too, and raise `IndexError` for any index that is out of bounds."""
    PLAIN = "plain"
    """Kernels use only plain `njit`, which is slower to compile and to run."""


def _wanted_mode() -> Mode:
    name = os.environ.get("ATMRISK_KERNELS") or Mode.FAST
    if name not in tuple(Mode):
        raise InputError(f"ATMRISK_KERNELS: {name!r} is none of {', '.join(Mode)}")
    return Mode(name)


def _cache_folder(mode: Mode = Mode.FAST) -> str:
    """Returns a folder for this exact set of sources, or nothing if none can be written.

    Numba notices a change only in the file of a cached function, not in the files of the
    functions that it calls, and would go on running stale code.
    """
    digest = hashlib.sha256(numba.__version__.encode())
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    root = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("atmrisk")
    folder = Path(root) / f"kernels-{digest.hexdigest()[:16]}" / mode
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return str(folder) if os.access(folder, os.W_OK) else ""


def _tested_internals(folder: str) -> Any:
    """Returns the package `internals` if it works with this Numba, and else warns.

    A pass is noted in the cache's folder, so that later runs skip the test.
    """
    passed = Path(folder, "self-test.passed")
    try:
        internals = import_module(_INTERNALS)
        if folder and passed.exists():
            return internals
        if not internals.self_test(numba.njit(**_OPTIONS, **internals.INNER_OPTIONS)):
            raise ValueError("a test kernel gave a wrong answer")
    except Exception as error:  # A change in Numba can show as any error.
        warnings.warn(
            f"atmrisk does not know Numba {numba.__version__} ({type(error).__name__}), and so "
            "compiles its kernels in a slower way; the results are the same",
            RuntimeWarning,
            stacklevel=2,
        )
        return None
    with suppress(OSError):
        if folder:
            passed.touch()
    return internals


MODE = _wanted_mode()
CACHE_FOLDER = _cache_folder(MODE)
INTERNALS = None if MODE is Mode.PLAIN else _tested_internals(CACHE_FOLDER)
if INTERNALS is None:
    MODE = Mode.PLAIN
    CACHE_FOLDER = _cache_folder(MODE)

_ENTRY_OPTIONS = _OPTIONS | {"boundscheck": MODE is Mode.CHECKED}
_INNER_OPTIONS = dict(_ENTRY_OPTIONS)
if INTERNALS:
    _ENTRY_OPTIONS["no_cfunc_wrapper"] = True
    _INNER_OPTIONS |= INTERNALS.INNER_OPTIONS


def inner(function: Function) -> Function:
    """Compiles a function that only other kernels call, and that allocates nothing."""
    return numba.njit(function, forceinline=False, **_INNER_OPTIONS)


def inlined(function: Function) -> Function:
    """Compiles an inner kernel into its callers, for loops in which a call would cost too much."""
    return numba.njit(function, forceinline=MODE is Mode.FAST, **_INNER_OPTIONS)


def entry(function: Function) -> Function:
    """Compiles a function that Python calls. It is cached on disk, and releases the GIL."""
    # Numba reads the folder when it decorates, so that other code's caches stay where they are.
    usual = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = CACHE_FOLDER
    try:
        kernel = numba.njit(function, cache=bool(CACHE_FOLDER), nogil=True, **_ENTRY_OPTIONS)
        if CACHE_FOLDER and INTERNALS:
            INTERNALS.use_checked_cache(kernel)
        return kernel
    finally:
        numba.config.CACHE_DIR = usual
