"""Which files a command has read, so that its output never costs one of them."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_read: ContextVar[list[os.stat_result]] = ContextVar("read")


@contextmanager
def kept() -> Iterator[None]:
    """Outside this block nothing is noted."""
    token = _read.set([])
    try:
        yield
    finally:
        _read.reset(token)


def note(status: os.stat_result) -> None:
    _read.get([]).append(status)


def has(path: Path) -> bool:
    """Whether this file was read, under any name or through any link."""
    try:
        status = path.stat()
    except OSError:
        return False
    return any(os.path.samestat(status, each) for each in _read.get([]))
