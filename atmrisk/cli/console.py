"""Prints to the terminal. Users' text is printed as it is, never as markup."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

from rich.console import Console

from atmrisk.airspace.inputs.errors import InputError
from atmrisk.report.wording import printable

_STANDARD_OUTPUT = 1
_WIDTH_OF_A_PIPE = 200
"""Output that goes to no terminal has this many columns, so that tables are seldom folded."""


def console(stderr: bool = False) -> Console:
    stream = sys.stderr if stderr else sys.stdout
    if hasattr(stream, "reconfigure"):
        stream.reconfigure(errors="backslashreplace")
    width = None if stream.isatty() else _WIDTH_OF_A_PIPE
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=width)


def tell(text: str) -> None:
    """Prints a message on standard error, unbroken, so that a path in it can be copied."""
    try:
        console(stderr=True).print(printable(text), soft_wrap=True)
    except OSError:
        # A log on a full disk is no reason to stop saving to another.
        _abandon(sys.stderr)


@contextmanager
def printing() -> Iterator[None]:
    """Flushes what is printed inside, or raises an `InputError` that says why it cannot."""
    try:
        yield
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader has seen enough, and Typer ends the command quietly.
        raise
    except OSError as error:
        _abandon(sys.stdout)
        raise InputError(f"the answer cannot be printed ({error.strerror})") from None


@contextmanager
def nothing_printed() -> Iterator[None]:
    """Drops what a library writes straight to the standard output, which would spoil `--json`.

    The solver of integer programs can write such a line.
    """
    try:
        kept = os.dup(_STANDARD_OUTPUT)
    except OSError:
        yield
        return
    nowhere = os.open(os.devnull, os.O_WRONLY)
    try:
        os.dup2(nowhere, _STANDARD_OUTPUT)
        yield
    finally:
        os.dup2(kept, _STANDARD_OUTPUT)
        os.close(kept)
        os.close(nowhere)


def _abandon(stream: TextIO) -> None:
    """Sends a stream that has failed to the null device.

    Python would otherwise try again at its exit to write what the stream holds, and fail noisily.
    """
    with suppress(OSError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
