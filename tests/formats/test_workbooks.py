import tracemalloc

import openpyxl
import pytest

import atmrisk
from atmrisk.formats.tables.workbooks import table_under
from tests.support.build import fault_path

HEADER = ["id", "time (min)", "east (nmi)", "north (nmi)", "altitude (ft)"]
ROWS = [
    ["A", 0, 0, 0, 30000],
    ["A", 5, 30, 0, 30000],
    ["B", 0, 30, 3, 30000],
    ["B", 5, 0, 3, 30000],
]


def workbook(folder, **cells):
    book = openpyxl.Workbook()
    for row in (HEADER, *ROWS):
        book.active.append(row)
    for place, value in cells.items():
        book.active[place] = value
    book.create_sheet("notes")["XFD9000"] = "x"
    book.save(path := folder / "sheet.xlsx")
    return path


def assert_reads_like_a_clean_sheet(path):
    tracemalloc.start()
    try:
        flights = atmrisk.load(path).flights
        _, most_bytes = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    points = [(f.id, f.time, f.x, f.y, f.altitude) for f in flights]
    assert [[name, *row] for name, *rest in points for row in zip(*rest, strict=True)] == ROWS
    assert most_bytes < 50e6


@pytest.mark.parametrize("name", ["wide.xlsx", pytest.param("far.xlsx", marks=pytest.mark.long)])
def test_a_cell_in_the_last_column_costs_nothing(name):
    assert_reads_like_a_clean_sheet(fault_path(name))


@pytest.mark.parametrize("place", ["XFD1", "XFD3", "A9000", "E9000", "F6"])
@pytest.mark.parametrize("value", ["x", 7])
def test_a_stray_cell_is_no_part_of_the_table(tmp_path, place, value):
    assert_reads_like_a_clean_sheet(workbook(tmp_path, **{place: value}))


def test_a_single_column_keeps_the_values_after_its_gaps():
    rows = {1: {1: "cross_track (nmi)"}, 3: {1: 0.1}, 5: {1: 2.5}}
    assert table_under(rows, 1).squeeze().to_dict() == {3: 0.1, 5: 2.5}


def test_a_record_far_below_is_read_and_named_by_its_row(tmp_path):
    far = {"A9000": "B", "B9000": 10, "C9000": -30, "D9000": 3, "E9000": 30000}
    assert atmrisk.load(workbook(tmp_path, **far)).flight("B").time[-1] == 10
    with pytest.raises(atmrisk.InputError, match="row 9000"):
        atmrisk.load(workbook(tmp_path, **far | {"E9000": "high"}))
