"""Numba's disk cache, with a checksum at the end of each file.

Numba trusts what it finds there, so that one damaged file would stop every later run, or crash it.
Here such a file counts as missing, and its kernel is compiled again.
"""

import hashlib
import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from numba.core import caching

_USED = "_data_path _load_data _load_index _open_for_write load save".split()
if not all(hasattr(caching.IndexDataCacheFile, name) for name in _USED):
    raise ImportError("Numba's cache is not as expected")

_CHECKSUM_SIZE = hashlib.sha256().digest_size


def _is_whole(path: str) -> bool:
    """Says whether a file can be read, and ends with the checksum of what comes before."""
    try:
        content = Path(path).read_bytes()
    except OSError:
        return False
    return hashlib.sha256(content[:-_CHECKSUM_SIZE]).digest() == content[-_CHECKSUM_SIZE:]


class _CheckedFiles(caching.IndexDataCacheFile):
    """The files of a kernel's cache. They are pickles, whose reader ignores the checksum."""

    @contextmanager
    def _open_for_write(self, filepath: str) -> Iterator[IO[bytes]]:
        buffer = io.BytesIO()
        yield buffer
        content = buffer.getvalue()
        with super()._open_for_write(filepath) as file:
            file.write(content + hashlib.sha256(content).digest())

    def _load_index(self) -> dict[Any, str]:
        return super()._load_index() if _is_whole(self._index_path) else {}

    def _load_data(self, name: str) -> Any:
        return super()._load_data(name) if _is_whole(self._data_path(name)) else None

    def save(self, key: Any, data: Any) -> None:
        super().save(key, {key: data})

    def load(self, key: Any) -> Any:
        """Returns the stored code, but only if it was saved with this key.

        A new index numbers its files afresh, and so may point at the code for other types.
        """
        stored = super().load(key) or {}
        return stored.get(key)


class _CheckedCache(caching.FunctionCache):
    """A kernel's cache, which keeps its code in checked files."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Saves the code if it can. A full disk should not cost this run its answer."""
        with suppress(OSError):
            super().save_overload(signature, compiled)


def use_checked_cache(kernel: Any) -> None:
    """Replaces the disk cache of a kernel by one with checksums."""
    kernel._cache = _CheckedCache(kernel.py_func)
