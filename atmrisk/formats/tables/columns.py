"""Finds which column of a table plays which role, and in what unit."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from atmrisk.airspace.inputs import units
from atmrisk.formats.tables import cells, time_zones

_NAMES = {
    "airframe": "icao24 icao hex ectrlid hexident icaoaddress modes",
    "callsign": "callsign id flightid flight aircraft aircraftid acid name",
    "time": "timestamp time timeover datetime utc t networktime now timeposition",
    "date": "date day",
    "lat": "latitude lat",
    "lon": "longitude lon long lng",
    "position": "position",
    "east": "east x",
    "north": "north y",
    "altitude": "altitude baroaltitude altbaro alt flightlevel fl level "
    "altitudeabovesealevel height",
    "geometric": "geoaltitude altgeom",
    "speed": "groundspeed velocity speed gs",
    "track": "track truetrack direction heading",
    "climb": "verticalrate vertrate barorate",
    "on_ground": "onground isonground",
    "fixed_at": "lastposupdate timeposition lastposition",
    "age": "seenpos",
    "ascent": "ascent heightabovetakeoff",
}
"""A column plays a role if it has one of these names, which stand in order of preference."""
_DESCRIPTIVE = ("geometric", "track", "climb", "age", "ascent")
"""A table can do without these roles, so that a second column of the same name does no harm."""
_KNOWN = {name for role in _NAMES.keys() - _DESCRIPTIVE for name in _NAMES[role].split()}
_UNIT_NAMES = "ft|feet|m|metres|meters|km|nmi|nm|kt|kts|mph|s|sec|ms|min|h|deg|utc"
_UNIT = re.compile(rf"(.*?)\s*[(\[]\s*(.*?)\s*[)\]]|(.*?)[\s_,/]+(?:in )?({_UNIT_NAMES})")
_ZONED = re.compile(r"(\w*time\w*|date)[\s_]+((?:utc|gmt)\s*[-+\u2212][\d:]+|local|[a-z]{2,3}t)")


def heading(text: Any) -> tuple[str, str]:
    """Splits a column's heading into its name and its unit or time zone, which may be empty.

    Both are in lower case, and the name has no spaces, hyphens or underscores.
    """
    text = (
        unicodedata.normalize("NFKC", str(text))
        .strip()
        .lstrip("#")
        .strip()
        .lower()
        .removeprefix("osd.")
    )
    if match := _UNIT.fullmatch(text):
        text, unit = (match[1], match[2]) if match[1] is not None else (match[3], match[4])
    elif (match := _ZONED.fullmatch(text)) and (
        match[2] == "local" or time_zones.is_zone(match[2])
    ):
        text = match[1]
        unit = match[2]
    else:
        unit = ""
    return re.sub(r"[\s_-]", "", text), unit


def count_known(row: Sequence[Any]) -> int:
    """Counts the known column names in a row, which shows whether it is the header."""
    return len({heading(cell)[0] for cell in row} & _KNOWN)


def with_units_in_header(frame: pd.DataFrame) -> pd.DataFrame:
    """Moves the units into the header, if they have a row to themselves under the names."""
    if not len(frame):
        return frame
    first = cells.texts(frame.iloc[0]).str.strip("()[] ")
    is_unit = first.str.lower().str.fullmatch(f"{_UNIT_NAMES}|fl|°|m/s|km/h")
    if not (is_unit | (first == "-")).any() or first.str.contains(r"\d").any():
        return frame
    names = [
        f"{name} ({unit})" if known and not heading(name)[1] else name
        for name, unit, known in zip(frame.columns, first, is_unit, strict=True)
    ]
    return frame.iloc[1:].set_axis(names, axis=1)


class Columns:
    """The columns of a table, by the role that each plays.

    `columns`, `names` and `units` hold each role's cells, and the two parts of its `heading`.
    `commas` says whether the table has decimal commas.
    """

    def __init__(self, frame: pd.DataFrame) -> None:
        frame = with_units_in_header(frame)
        headings = [heading(name) for name in frame.columns]
        names = [name for name, _ in headings]
        self.columns = {}
        self.names = {}
        self.units = {}
        for role, choices in _NAMES.items():
            if name := next((each for each in choices.split() if each in names), None):
                if names.count(name) > 1 and role not in _DESCRIPTIVE:
                    raise ValueError(f"two columns are called {name!r}; remove one")
                index = names.index(name)
                self.columns[role] = frame.iloc[:, index]
                self.names[role], self.units[role] = headings[index]
        filled = pd.Series(False, frame.index)
        for column in self.columns.values():
            if filled.all():
                break
            filled |= cells.texts(column) != ""
        if self.columns:
            # Where files were joined, the header stands again. It is dropped like a blank row.
            first = next(iter(self.columns.values()))
            filled &= cells.texts(first) != str(first.name).strip()
        self.columns = {role: column[filled] for role, column in self.columns.items()}
        self.index = frame.index[filled]
        self._frame = frame
        self._headings = headings
        places = [self.columns[role] for role in ("lat", "lon", "east", "north") if role in self]
        self.commas = cells.uses_decimal_commas(places)

    def __contains__(self, role: str) -> bool:
        return role in self.columns

    def others(self) -> Iterator[tuple[pd.Series, str, str]]:
        """Yields the columns that have no role, each with its name and its unit."""
        for index, (name, unit) in enumerate(self._headings):
            if name not in self.names.values():
                yield self._frame.iloc[:, index].loc[self.index], name, unit

    def text(self, role: str) -> pd.Series:
        """Returns a role's cells as text, which is empty if the table lacks that role."""
        return cells.names(self.columns[role]) if role in self else pd.Series("", self.index)

    def quantity(self, role: str, measure: units.Measure, unit: str = "") -> pd.Series:
        """Returns a role's cells in the measure's unit, or NaN if the table lacks that role.

        A unit in a cell overrides that in the header, which overrides `unit`.
        """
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
