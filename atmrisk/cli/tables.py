"""Prints a result as tables in the terminal."""

import xarray as xr
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from atmrisk.report import kinds, reading, units, wording
from atmrisk.report.tables.sheet import Sheet

_MOST_ROWS = 10
"""A long table is cut to this many rows, so that the answer stays on the screen."""
_MOST_MODEL_LINES = _MOST_ROWS + 4
"""The description of the error model is cut to this many lines, for the same reason."""
_STYLES = dict.fromkeys(wording.ALARMING, "bold red") | {"bounded": "yellow", "met": "green"}


def print_result(terminal: Console, result: xr.Dataset) -> None:
    with units.in_force(units.system_of(result)):
        _print_result(terminal, result)


def _text(text: str, style: str = "") -> Text:
    return Text(wording.printable(units.shown(text)), style)


def _print_result(terminal: Console, result: xr.Dataset) -> None:
    def say(text: str, style: str = "") -> None:
        terminal.print(_text(text, style), soft_wrap=True)

    kind = kinds.of(result)
    say(result.attrs["name"], "bold")
    say(kind.extent(result, ", "))
    for line in reading.error_model(result)[:_MOST_MODEL_LINES]:
        say(f"  {line}", "dim")
    for text, level in reading.remarks(result, "note", "warning"):
        if level == "warning":
            say(f"  warning: {text}", "yellow")
        else:
            say(f"  {text}", "dim")
    for part in kind.sheets(result, _MOST_ROWS):
        if isinstance(part, str):
            say(part)
            continue
        terminal.print()
        terminal.print(_table(part))
        for line in part.remarks:
            say(line)
    if footnotes := list(kind.footnotes(result)):
        say("")
        for line in footnotes:
            say(line, "dim")


def _table(sheet: Sheet) -> Table:
    title, headings, rows, _ = sheet
    table = Table(
        title=_text(title, "bold"),
        title_justify="left",
        box=box.SIMPLE_HEAD,
        show_edge=False,
        pad_edge=False,
        collapse_padding=True,
        min_width=len(title),
    )
    for heading in headings:
        table.add_column(_text(heading), overflow="fold")
    for row in rows:
        table.add_row(*(_text(cell, _STYLES.get(str(cell), "")) for cell in row))
    return table
