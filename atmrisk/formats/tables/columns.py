"""Finds which column of a table plays which role, and in what unit."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from atmrisk.airspace import units
from atmrisk.formats.tables import cells

_NAMES = {
    # For each role, in order of preference.
    "airframe": "icao24 icao hex ectrlid",
    "callsign": "callsign id flightid flight aircraft aircraftid acid name",
    "time": "timestamp time timeover datetime utc t",
    "date": "date day",
    "lat": "latitude lat",
    "lon": "longitude lon long lng",
    "position": "position",
    "east": "east x",
    "north": "north y",
    "altitude": "altitude baroaltitude alt flightlevel fl level height",
    "speed": "groundspeed velocity speed gs",
    "on_ground": "onground",
    "fixed_at": "lastposupdate",
}
_KNOWN = {name for names in _NAMES.values() for name in names.split()}
_UNIT_NAMES = "ft|feet|m|metres|meters|km|nmi|nm|kt|kts|s|sec|ms|min|h|deg|utc"
_UNIT = re.compile(rf"(.*?)\s*[(\[]\s*(.*?)\s*[)\]]|(.*?)[\s_,/]+(?:in )?({_UNIT_NAMES})")


def _heading(text: Any) -> tuple[str, str]:
    """The name without its spaces, and the unit."""
    text = str(text).strip().lstrip("#").strip().lower()
    if match := _UNIT.fullmatch(text):
        text, unit = (match[1], match[2]) if match[1] is not None else (match[3], match[4])
    else:
        unit = ""
    return re.sub(r"[\s_-]", "", text), "" if unit == "utc" else unit


def count_known(row: Sequence[Any]) -> int:
    return len({_heading(cell)[0] for cell in row} & _KNOWN)


def _with_units_in_header(frame: pd.DataFrame) -> pd.DataFrame:
    """Some people give the units a row of their own, under the names."""
    if not len(frame):
        return frame
    first = cells.texts(frame.iloc[0]).str.strip("()[] ")
    is_unit = first.str.lower().str.fullmatch(f"{_UNIT_NAMES}|fl|°|m/s|km/h")
    if not (is_unit | (first == "-")).any() or first.str.contains(r"\d").any():
        return frame
    names = [
        f"{name} ({unit})" if known and not _heading(name)[1] else name
        for name, unit, known in zip(frame.columns, first, is_unit, strict=True)
    ]
    return frame.iloc[1:].set_axis(names, axis=1)


class Columns:
    def __init__(self, frame: pd.DataFrame) -> None:
        frame = _with_units_in_header(frame)
        headings = [_heading(name) for name in frame.columns]
        names = [name for name, _ in headings]
        self.columns, self.names, self.units = {}, {}, {}
        for role, choices in _NAMES.items():
            if name := next((each for each in choices.split() if each in names), None):
                if names.count(name) > 1:
                    raise ValueError(f"two columns are called {name!r}; remove one")
                index = names.index(name)
                self.columns[role], (self.names[role], self.units[role]) = (
                    frame.iloc[:, index],
                    headings[index],
                )
        filled = pd.Series(False, frame.index)
        for column in self.columns.values():
            if filled.all():
                break
            filled |= cells.texts(column) != ""
        # Blank rows, and the header again where files were joined.
        for column in list(self.columns.values())[:1]:
            filled &= cells.texts(column) != str(column.name).strip()
        self.columns = {role: column[filled] for role, column in self.columns.items()}
        self.index = frame.index[filled]
        places = [self.columns[role] for role in ("lat", "lon", "east", "north") if role in self]
        self.commas = cells.uses_decimal_commas(places)

    def __contains__(self, role: str) -> bool:
        return role in self.columns

    def text(self, role: str) -> pd.Series:
        return cells.names(self.columns[role]) if role in self else pd.Series("", self.index)

    def quantity(self, role: str, measure: units.Measure, unit: str = "") -> pd.Series:
        """A cell's own unit comes before the header's, and that before `unit`."""
        if role not in self:
            return pd.Series(np.nan, self.index)
        try:
            factor = measure.parse(f"1 {self.units[role] or unit}")
        except ValueError:
            raise ValueError(
                f"column {self.columns[role].name!r}: its unit is not one of {measure.name}"
            ) from None
        return factor * cells.numbers(
            self.columns[role], self.commas, lambda cell: measure.parse(cell) / factor
        )
