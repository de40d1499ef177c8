"""Puts edits into a table's file: delimited text, a workbook, Parquet or records of JSON."""

import copy
import io
import json
import re
from typing import Any

import pandas as pd

from atmrisk.formats.files import Document
from atmrisk.formats.refiling.tables import Cells, Edits
from atmrisk.formats.refiling.text import before_another, line_end_of, lines_of
from atmrisk.formats.tables.sheets import DELIMITER, SHEET, read_json


def with_edits(document: Document, frame: pd.DataFrame, edits: Edits) -> bytes:
    """Returns the file of a table with some edits. Raises `ValueError` if it cannot take them."""
    if DELIMITER in frame.attrs:
        return _delimited(document, frame.attrs[DELIMITER], edits)
    if SHEET in frame.attrs:
        name, columns = frame.attrs[SHEET]
        return _workbook(document.content, name, columns, edits)
    if document.content.startswith(b"PAR1"):
        return _parquet(frame, edits)
    return _records(document, frame, edits)


def _rows(number: int, edits: Edits) -> list[Cells]:
    """Returns the new cells of each row that stands in place of one."""
    its = edits.cells.get(number, {})
    return [*edits.rows_before.get(number, ()), its]


def _delimited(document: Document, delimiter: str, edits: Edits) -> bytes:
    text = document.verbatim
    lines = lines_of(text)
    line_end = line_end_of(text)
    mark = re.escape(delimiter)
    cell = re.compile(rf'(?:^|(?<={mark}))( *)("(?:[^"]|"")*"[^{mark}]*|[^{mark}]*)')
    if any(line.count('"') % 2 for line in lines[: max([0, *edits.cells])]):
        raise ValueError("a cell in quotes runs over several lines")
    for number in edits.cells.keys() | edits.rows_before.keys():
        line = lines[number - 1]
        body = line.rstrip("\r\n")
        found = cell.findall(body)
        rows = []
        for new in _rows(number, edits):
            parts = found + [("", "")] * (max(new, default=0) + 1 - len(found))
            for place, value in new.items():
                spaces, old = parts[place]
                is_quoted = old.startswith('"') or delimiter in str(value)
                parts[place] = spaces, f'"{value}"' if is_quoted else str(value)
            rows.append(delimiter.join(map("".join, parts)) + line[len(body) :])
        lines[number - 1] = "".join(before_another(each, line_end) for each in rows[:-1]) + rows[-1]
    return document.encoded("".join(lines))


def _workbook(content: bytes, name: str, columns: list[int], edits: Edits) -> bytes:
    """Returns the workbook with the values of its formulas, which no program here could renew."""
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(content), data_only=True)
    sheet = book[name]
    for number in sorted(map(int, edits.cells.keys() | edits.rows_before.keys()), reverse=True):
        rows = _rows(number, edits)
        added = len(rows) - 1
        if added:
            sheet.insert_rows(number, added)
        for offset, new in enumerate(rows):
            for old in sheet[number + added] if offset < added else ():
                target = sheet.cell(number + offset, old.column, old.value)
                target.data_type = old.data_type
                target._style = copy.copy(old._style)
            for place, value in new.items():
                sheet.cell(number + offset, columns[place]).value = None if value == "" else value
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def _edited(records: list[dict[Any, Any]], names: list[Any], edits: Edits) -> list[dict[Any, Any]]:
    return [
        record | {names[place]: None if value == "" else value for place, value in new.items()}
        for number, record in enumerate(records, start=1)
        for new in _rows(number, edits)
    ]


def _parquet(frame: pd.DataFrame, edits: Edits) -> bytes:
    records = _edited(frame.to_dict("records"), list(frame.columns), edits)
    return pd.DataFrame(records, columns=frame.columns).to_parquet(index=False)


def _records(document: Document, frame: pd.DataFrame, edits: Edits) -> bytes:
    content = read_json(document.text)
    if not (isinstance(content, list) and all(isinstance(each, dict) for each in content)):
        raise ValueError("of the layouts of JSON, only a list of records is written")
    records = _edited(content, list(frame.columns), edits)
    if document.text.lstrip().startswith("["):
        return json.dumps(records, ensure_ascii=False).encode()
    return "".join(json.dumps(each, ensure_ascii=False) + "\n" for each in records).encode()
