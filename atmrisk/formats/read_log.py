"""A log of the files that a command has read, so that its output never overwrites one."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_read: ContextVar[list[os.stat_result]] = ContextVar("read")


@contextmanager
def kept() -> Iterator[None]:
    """Keeps a log of the files that are read in this block. Outside it nothing is noted."""
    token = _read.set([])
    try:
        yield
    finally:
        _read.reset(token)


def note(status: os.stat_result) -> None:
    """Notes that the file with this status was read, if a log is being kept."""
    _read.get([]).append(status)


def has(path: Path) -> bool:
    """Says whether this file was read, under any name or through any link."""
    try:
        status = path.stat()
    except OSError:
        return False
    return any(os.path.samestat(status, each) for each in _read.get([]))
