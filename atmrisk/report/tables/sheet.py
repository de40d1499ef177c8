"""A table of text."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple


class Sheet(NamedTuple):
    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    remarks: Sequence[str] = ()


def from_columns(
    title: str, columns: Mapping[str, Sequence[str]], remarks: Sequence[str] = ()
) -> Sheet:
    """Makes a sheet of the columns that are not empty."""
    filled = {heading: cells for heading, cells in columns.items() if any(cells)}
    return Sheet(title, list(filled), list(zip(*filled.values(), strict=True)), remarks)


def with_count(title: str, count: int, most: int) -> str:
    """Says in a title how many rows are shown, if some are left out."""
    return title if count <= most else f"{title} ({most} of {count:,})"
