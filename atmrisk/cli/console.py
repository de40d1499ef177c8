"""The terminal. Users' text is printed as it is, never as markup."""

import sys

from rich.console import Console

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
    console(stderr=True).print(printable(text), soft_wrap=True)
