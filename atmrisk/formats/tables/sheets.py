"""Reads a table's cells, as text or with their stored types, from CSV, JSON, Excel or Parquet."""

import csv
import io
import itertools
import json
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from importlib import import_module
from typing import Any

import pandas as pd

from atmrisk.airspace.inputs.errors import some
from atmrisk.airspace.inputs.remarks import Remark
from atmrisk.formats.files import MOST_BYTES, Document
from atmrisk.formats.tables import workbooks

_ROWS_ABOVE_HEADER = 60
"""The header is looked for among so many rows at the top of a file."""
_DELIMITERS = ",;\t|"
_COMMENT = r"#(?!N/A|[A-Z/0]+[!?])"
"""A spreadsheet's errors, such as #DIV/0!, begin like a comment."""
_LEFT_OUT = "atmrisk left out"
DELIMITER = "atmrisk delimiter"
SHEET = "atmrisk sheet"
"""A table from a text has its delimiter among its `attrs`. One from a workbook has the name of its
sheet and the numbers of its columns there."""

Recognise = Callable[[Sequence[Any]], int]
"""Such a function counts the known column names in a row. The best row is the header."""


def read_sheet(document: Document, recognise: Recognise) -> pd.DataFrame:
    """Returns a file's table, indexed by the line or the row that a user would see.

    Raises `ValueError` if the file cannot be read.
    """
    if document.content.startswith(b"PAR1"):
        return numbered(_parquet(document.content))
    if document.content.startswith(b"PK\x03\x04"):
        return _workbook(document.content, recognise)
    if is_json(document.text):
        return json_table(read_json(document.text))
    return _delimited(document.text, recognise)


def numbered(frame: pd.DataFrame) -> pd.DataFrame:
    """Numbers the rows from 1. A named index becomes a column, unless it already is one."""
    if any(frame.index.names):
        frame = frame.reset_index(drop=all(name in frame for name in frame.index.names))
    return frame.set_axis(pd.RangeIndex(1, len(frame) + 1, name="row"))


def _needs(module: str, extra: str) -> Any:
    """Imports an optional module, or raises a `ValueError` that names the extra to install."""
    try:
        return import_module(module)
    except ImportError:
        raise ValueError(f'reading it needs {module}; install atmrisk with ".[{extra}]"') from None


def is_json(text: str) -> bool:
    return bool(re.match(r'\s*(\{\s*["}]|\[\s*[\[{\]])', text))


def read_json(text: str) -> Any:
    """Returns the text's one JSON value, or a list of the values if each line holds one."""
    first_line = 1
    try:
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
        values = []
        for first_line, line in enumerate(text.split("\n"), start=1):  # noqa: B007 (for the error)
            if line.strip():
                values.append(json.loads(line))
        return values
    except json.JSONDecodeError as error:
        raise ValueError(
            f"line {first_line + error.lineno - 1}: not valid JSON ({error.msg})"
        ) from None
    except RecursionError:
        raise ValueError("the JSON is nested too deeply") from None


def json_table(content: Any) -> pd.DataFrame:
    """Returns the table that a list of records or an object of columns holds.

    Any other content gives a table without columns.
    """
    try:
        if isinstance(content, dict) and isinstance(content.get("data"), list):
            return numbered(pd.DataFrame(content["data"], columns=content.get("columns")))
        return numbered(pd.DataFrame(content))
    except (TypeError, ValueError, AttributeError, OverflowError):
        return pd.DataFrame()


def _parquet(content: bytes) -> pd.DataFrame:
    parquet = _needs("pyarrow.parquet", "parquet")
    try:
        file = parquet.ParquetFile(io.BytesIO(content))
        if 8 * file.metadata.num_rows * file.metadata.num_columns <= 4 * MOST_BYTES:
            return file.read().to_pandas()
    except Exception as error:  # Arrow has many ways to fail on a damaged file.
        raise ValueError(f"the Parquet data is damaged ({error}); copy it again") from None
    raise ValueError("it holds too many rows; split it into several files")


def _workbook(content: bytes, recognise: Recognise) -> pd.DataFrame:
    """Returns the table under the best header of any sheet, and refuses a tie between sheets."""
    _needs("openpyxl", "excel")
    sheets = workbooks.filled_rows(content)
    found = [
        (recognise(list(row.values())), name, number)
        for name, rows in sheets.items()
        for number, row in itertools.islice(rows.items(), _ROWS_ABOVE_HEADER)
    ]
    if not found:
        return pd.DataFrame()
    score, name, top = max(found, key=lambda each: each[0])
    full = dict.fromkeys(each[1] for each in found if each[0] == score)
    if score > 2 and len(full) > 1:
        raise ValueError(
            f"the sheets {', '.join(map(repr, full))} all hold tables; keep one a file"
        )
    table = workbooks.table_under(sheets[name], top)
    table.attrs[SHEET] = name, list(sheets[name][top])
    if others := [repr(each) for each, rows in sheets.items() if rows and each != name]:
        table.attrs[_LEFT_OUT] = f"the sheet {name!r} was read, and not {some(others, 5)}"
    return table


def left_out_of(table: pd.DataFrame) -> Iterator[Remark]:
    """Yields a remark on the part of a file that `read_sheet` has left out of its table."""
    if text := table.attrs.get(_LEFT_OUT):
        yield Remark(str(text))


def _split(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line[:5000]], delimiter=delimiter, skipinitialspace=True), [])


def _delimited(text: str, recognise: Recognise) -> pd.DataFrame:
    """Reads CSV, with the header and the delimiter that give the most known names.

    The table is empty if no line has two known names. Rows that start with `#` are comments.
    """
    lines = text.split("\n", _ROWS_ABOVE_HEADER)[:_ROWS_ABOVE_HEADER]
    # The number is negated so that the first of equally good lines is the header.
    known, top, delimiter = max(
        (recognise(_split(line, delimiter)), -number, delimiter)
        for number, line in enumerate(lines)
        for delimiter in _DELIMITERS
    )
    top = -top
    if known < 2:
        return pd.DataFrame()
    body = io.StringIO(text.split("\n", top)[-1])
    names = _split(lines[top], delimiter)
    try:
        # One more column than the header has takes a trailing delimiter, or shows a stray one.
        with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
            cells = pd.read_csv(
                body,
                sep=delimiter,
                names=range(len(names) + 1),
                index_col=False,
                dtype=str,
                keep_default_na=False,
                skip_blank_lines=False,
                skipinitialspace=True,
            )
    except (pd.errors.ParserError, pd.errors.ParserWarning) as error:
        line = re.search(r"(?:line|row) (\d+)", str(error))
        place = f"line {int(line[1]) + top}: " if line else ""
        raise ValueError(
            f"{place}the cells do not line up with the header; check the quotes and the delimiters"
        ) from None
    cells = cells.set_axis(pd.RangeIndex(top + 1, top + 1 + len(cells), name="line")).iloc[1:]
    is_comment = cells[0].fillna("").str.match(_COMMENT)
    cells = cells[~is_comment]
    if len(extra := cells.index[cells[len(names)].fillna("").str.strip() != ""]):
        raise ValueError(f"line {extra[0]}: there are more cells than the header has names")
    table = cells.iloc[:, :-1].set_axis(names, axis=1)
    table.attrs[DELIMITER] = delimiter
    if is_comment.any():
        table.attrs[_LEFT_OUT] = f"{is_comment.sum():,} lines began with # and were skipped"
    return table
