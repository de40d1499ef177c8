"""How kernels are compiled, and where the machine code is kept."""

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import numba
import platformdirs

from atmrisk.simulation.runtime import fragments, kernel_cache

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "fastmath": {"contract", "nsz"}, "no_cfunc_wrapper": True}
_INNER = _OPTIONS | {"_nrt": False, "no_cpython_wrapper": True}
if fragments.IS_SUPPORTED:
    _INNER["pipeline_class"] = fragments.FragmentCompiler


def _cache_folder() -> str:
    """A folder for this exact set of sources, or nothing if none can be written.

    Numba notices a change only in the file of a cached function, not in the files of the
    functions that it calls, and would go on running stale code.
    """
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    root = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("atmrisk")
    folder = Path(root) / f"kernels-{digest.hexdigest()[:16]}"
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return str(folder) if os.access(folder, os.W_OK) else ""


CACHE_FOLDER = _cache_folder()


def inner(function: Function) -> Function:
    """Compiles a function that only other kernels call, and that allocates nothing.

    Without the runtime, passing an array costs no atomic reference count.
    """
    return numba.njit(function, forceinline=False, **_INNER)


def inlined(function: Function) -> Function:
    """The same for a part of the innermost loop, where a call would cost more than it saves."""
    return numba.njit(function, forceinline=True, **_INNER)


def entry(function: Function) -> Function:
    """Compiles a function that Python calls. It is cached on disk, and releases the GIL."""
    # Numba reads the folder when it decorates, so that other code's caches stay where they are.
    usual = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = CACHE_FOLDER
    try:
        kernel = numba.njit(function, cache=bool(CACHE_FOLDER), nogil=True, **_OPTIONS)
        if CACHE_FOLDER and kernel_cache.IS_SUPPORTED:
            kernel._cache = kernel_cache.CheckedCache(function)
        return kernel
    finally:
        numba.config.CACHE_DIR = usual
