"""The cells of an Excel workbook that hold something, however far apart they lie."""

import io
import math
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from typing import Any

import pandas as pd

from atmrisk.formats.files import MOST_BYTES

Rows = dict[int, dict[int, Any]]
"""A sheet's values are held by the numbers of their row and of their column."""

_LAST_ROW = 2**20
"""A sheet of Excel has no more rows than this."""
_MOST_CELLS = MOST_BYTES // 8
_WIDE = 4
"""Under a table of so many columns, a lone cell is a stray key press or a footnote. Under a
narrower one it may be a measurement."""


def filled_rows(content: bytes) -> dict[str, Rows]:
    """Returns the filled rows of each sheet, by its name.

    Raises `ValueError` if the workbook is damaged or too large.
    """
    import openpyxl

    try:
        parts = zipfile.ZipFile(io.BytesIO(content)).infolist()
        if sum(part.file_size for part in parts) <= MOST_BYTES:
            with warnings.catch_warnings(action="ignore"):
                book = openpyxl.load_workbook(
                    io.BytesIO(content), read_only=True, data_only=True, keep_links=False
                )
                with closing(book):
                    return {sheet.title: dict(_rows_of(sheet)) for sheet in book.worksheets}
    except Exception:  # openpyxl has many ways to fail on a damaged file.
        raise ValueError("this zip file is no Excel workbook, or is damaged; unpack it") from None
    raise ValueError("it unpacks to more than 1 GiB; split it into several files")


def _rows_of(sheet: Any) -> Iterator[tuple[int, dict[int, Any]]]:
    # Otherwise each row would be padded to the width that the sheet claims to have.
    sheet.reset_dimensions()
    for number, row in enumerate(sheet.iter_rows(), start=1):
        if number > _LAST_ROW:
            raise ValueError("there are more rows than Excel allows")
        if filled := {cell.column: _value(cell) for cell in row if cell.value not in (None, "")}:
            yield number, filled


def _value(cell: Any) -> Any:
    """Returns a cell's value, which is NaN for an error such as #N/A.

    A whole number is an `int`, since an id such as 7 must not become 7.0.
    """
    if cell.data_type == "e":
        return math.nan
    if isinstance(cell.value, float) and cell.value.is_integer():
        return int(cell.value)
    return cell.value


def table_under(rows: Rows, top: int) -> pd.DataFrame:
    """Returns the table whose header is the row `top`.

    A cell without a heading is no part of it.
    """
    header = rows[top]
    body = {
        number: row
        for number, row in rows.items()
        if number > top and not header.keys().isdisjoint(row)
    }
    while body and len(header) >= _WIDE:
        last = next(reversed(body))
        if not _is_lone(body, last, top):
            break
        del body[last]
    if len(body) * len(header) > _MOST_CELLS:
        raise ValueError("it holds too many cells; split it into several files")
    values = [[row.get(column, "") for column in header] for row in body.values()]
    index = pd.Index(list(body), name="row", dtype=int)
    return pd.DataFrame(values, index, list(header.values()), dtype=object)


def _is_lone(body: Rows, number: int, top: int) -> bool:
    """Says whether the row has one cell, and a gap above it."""
    return len(body[number]) == 1 and number - 1 != top and number - 1 not in body
