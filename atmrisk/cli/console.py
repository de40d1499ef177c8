"""The terminal. Users' text is printed as it is, never as markup."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

from rich.console import Console

from atmrisk.airspace.inputs.errors import InputError
from atmrisk.report.wording import printable

_WIDTH_OF_A_PIPE = 200


def console(stderr: bool = False) -> Console:
    stream = sys.stderr if stderr else sys.stdout
    if hasattr(stream, "reconfigure"):
        stream.reconfigure(errors="backslashreplace")
    width = None if stream.isatty() else _WIDTH_OF_A_PIPE
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=width)


def tell(text: str) -> None:
    """On standard error, and unbroken, so that a path in it can be copied."""
    try:
        console(stderr=True).print(printable(text), soft_wrap=True)
    except OSError:
        # A log on a full disk is no reason to stop saving to another.
        _abandon(sys.stderr)


@contextmanager
def printing() -> Iterator[None]:
    """What is printed inside has left the process by the end, or else the error says why."""
    try:
        yield
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader has seen enough, and Typer ends the command quietly.
        raise
    except OSError as error:
        _abandon(sys.stdout)
        raise InputError(f"the answer cannot be printed ({error.strerror})") from None


def _abandon(stream: TextIO) -> None:
    """Python would try again at its exit to write what the stream holds, and fail noisily."""
    with suppress(OSError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
