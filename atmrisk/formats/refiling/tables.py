"""Finds the cells of a table of positions that a change replaces, and the rows that it adds."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

import numpy as np
import pandas as pd

from atmrisk.airspace.inputs import units
from atmrisk.airspace.scenario import Scenario
from atmrisk.formats.options import FEET, ReadOptions
from atmrisk.formats.refiling import cells
from atmrisk.formats.refiling.changes import Change, rows_of_changes
from atmrisk.formats.tables import times
from atmrisk.formats.tables.altitudes import role_of_the_heights
from atmrisk.formats.tables.columns import Columns
from atmrisk.formats.tables.positions import recording_from
from atmrisk.formats.tracks.recording import Kind

_SECONDS = 1e-9, 1e-6, 1e-3, 1.0, 60.0, 3600.0, 86_400.0
"""A bare number of time has one of these units."""

_BARE_NUMBER = r"[\d\s.,'+-]*\d(?:e[-+]?\d+)?\s*"

Cells = dict[int, Any]
"""These are new values by the places of their columns."""


@dataclass
class Edits:
    """What changes in a table, by the numbers of its rows."""

    cells: dict[int, Cells] = field(default_factory=lambda: defaultdict(dict))
    rows_before: dict[int, list[Cells]] = field(default_factory=lambda: defaultdict(list))
    """Each new row is a copy of the row that it comes before, but for these cells."""


def edits_of(
    frame: pd.DataFrame, filed: Scenario, changes: Mapping[str, Change], options: ReadOptions
) -> Edits:
    """Returns the edits of a table. Raises `ValueError` if it cannot hold a change."""
    editor = _Editor(frame, options)
    for change, minutes in rows_of_changes(editor.recording, filed, changes):
        editor.apply(change, minutes.sort_values(kind="stable"))
    return editor.edits


class _Editor:
    def __init__(self, frame: pd.DataFrame, options: ReadOptions) -> None:
        self.recording = recording_from(frame, "table", "the table", options)
        self.edits = Edits()
        self._width = len(frame.columns)
        self._table = table = Columns(frame, options.columns)
        if "time" not in table and "date" not in table:
            times.adopt_a_column(table, [])
        self._time = "time" if "time" in table else "date"
        self._height = role_of_the_heights(table, self.recording.kind)
        self._units: dict[str, float] = {}

    def apply(self, change: Change, minutes: pd.Series) -> None:
        """Edits the rows of one flight, which are in order of time."""
        if change.delay:
            self._delay(minutes.index, change.delay)
        if not change.steps:
            return
        heights = self._table.columns[self._height][minutes.index]
        is_blank = heights.map(cells.is_blank)
        is_typed = self.recording.kind is Kind.PLAN
        if is_typed:
            heights = heights.mask(is_blank).ffill()
        altitudes = self.recording.reports["altitude"][minutes.index].ffill()
        feet = change.rise_at(minutes.to_numpy(), altitudes.to_numpy())
        rises = pd.Series(feet.round(1), minutes.index)
        # A blank height repeats the one above, and stays blank if both rise alike.
        is_edited = np.where(is_blank, is_typed & (rises.diff() != 0), rises != 0)
        for row in minutes.index[is_edited]:
            self.edits.cells[row] |= self._higher(heights[row], rises[row])
        if self.recording.kind in (Kind.PLAN, Kind.SPARSE):
            for row in self._add_corners(change, minutes, heights, altitudes):
                # The row that follows a new one can no longer take its height from the one above.
                self.edits.cells[row] |= self._higher(heights[row], rises[row])

    def _add_corners(
        self, change: Change, minutes: pd.Series, heights: pd.Series, altitudes: pd.Series
    ) -> list[int]:
        """Adds a row for each new corner, and returns the rows that follow those."""
        following = []
        for minute, x, y, altitude in change.new_points(minutes.to_numpy()).tolist():
            row = minutes.index[np.searchsorted(minutes, minute)]
            added = dict.fromkeys(set(range(self._width)) - set(self._table.places.values()), "")
            added |= self._place(row, x, y) | self._higher(heights[row], altitude - altitudes[row])
            if self._time in self._table and not cells.is_blank(self._cell(self._time, row)):
                seconds = 60 * (minute - minutes[row] + change.delay)
                added |= self._later(self._time, row, self._cell(self._time, row), seconds)
            self.edits.rows_before[row].append(added)
            following.append(row)
        return following

    def _delay(self, rows: pd.Index, delay: int) -> None:
        if self._time not in self._table:
            raise ValueError("it has no column of times, which a delay needs")
        for role in (self._time, "fixed_at"):
            for row in rows if role in self._table else ():
                if not cells.is_blank(cell := self._cell(role, row)):
                    self.edits.cells[row] |= self._later(role, row, cell, 60 * delay)
        if self.recording.kind is Kind.PLAN and cells.is_blank(self._cell(self._time, rows[0])):
            # A flight without a first time starts at 0.
            self.edits.cells[rows[0]][self._table.places[self._time]] = f"{delay} min"

    def _cell(self, role: str, row: int) -> Any:
        return self._table.columns[role][row]

    def _later(self, role: str, row: int, cell: Any, seconds: float) -> Cells:
        table = self._table
        place = table.places[role]
        has_a_date = role != "date" and "date" in table
        when = datetime.fromtimestamp(self.recording.reports["seconds"][row], UTC).date()
        if table.units[role] == "hhmm":
            hours, minutes = divmod(cells.number_in(cell, table.commas), 100)
            days, minutes = divmod(60 * hours + minutes + seconds / 60, 1440)
            new = cells.written(100 * (minutes // 60) + minutes % 60, cell, table.commas)
            new = new.zfill(len(cell.strip())) if isinstance(new, str) else new
        elif cells.is_a_clock(cell):
            new, days = cells.later_clock(cell, round(seconds), when, has_a_date)
        else:
            usual = units.SECONDS.sizes.get(table.units[role], 1.0) * 60
            unit = self._unit(role, "seconds", _SECONDS, usual)
            return {place: cells.added(cell, seconds, unit, units.SECONDS, table.commas)}
        if not (days and has_a_date):
            return {place: new}
        day = cells.later_date(self._cell("date", row), int(days), when)
        return {place: new, table.places["date"]: day}

    def _higher(self, cell: Any, feet: float) -> Cells:
        unit = self._unit(self._height, "altitude", tuple(FEET.values()), 1.0)
        new = cells.added(cell, feet, unit, units.ALTITUDE, self._table.commas) if feet else cell
        new = new.item() if isinstance(new, np.generic) else new
        return {self._table.places[self._height]: new}

    def _place(self, row: int, x: float, y: float) -> Cells:
        table = self._table
        if "position" in table:
            return {table.places["position"]: f"{y:.7f},{x:.7f}"}
        roles = ("lon", "lat") if self.recording.geodetic else ("east", "north")
        measure = units.ANGLE if self.recording.geodetic else units.DISTANCE
        placed = {}
        for role, value in zip(roles, (x, y), strict=True):
            unit = (
                measure.parse(f"1 {table.units[role]}") if table.units[role] in measure.sizes else 1
            )
            like = "" if isinstance(self._cell(role, row), str) else 0.0
            placed[table.places[role]] = cells.written(value / unit, like, table.commas, 7)
        return placed

    def _unit(self, role: str, read: str, sizes: tuple[float, ...], usual: float) -> float:
        """Returns the unit in which a column's bare numbers were read, as its rows show.

        Where all are 0, they show nothing, and the `usual` unit holds.
        """
        if role not in self._units:
            column = self._table.columns[role]
            is_bare = column.astype(str).str.fullmatch(_BARE_NUMBER)
            values = self.recording.reports[read][column.index[is_bare]].dropna()
            ratio = 0.0
            if len(values):
                ends = values.idxmin(), values.idxmax()
                low, high = (cells.number_in(column[row], self._table.commas) for row in ends)
                ratio = (
                    np.ptp(values) / (high - low) if high != low else high and values.max() / high
                )
            self._units[role] = min(sizes, key=lambda size: abs(np.log(size / abs(ratio or usual))))
        return self._units[role]
