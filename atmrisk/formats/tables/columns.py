"""Finds which column of a table plays which role, and in what unit."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from atmrisk.airspace.inputs import units
from atmrisk.formats.tables import cells, time_zones
from atmrisk.formats.tables.roles import DESCRIPTIVE, NAMES

_KNOWN = {name for role in NAMES.keys() - DESCRIPTIVE for name in NAMES[role]} | {"height"}
_MAKERS_PREFIX = re.compile(r"^(?:osd|custom)\.")
"""DJI's parsers put the name of a record before each heading."""
_UNIT_NAMES = "ft|feet|m|metres|meters|km|nmi|nm|kt|kts|mph|s|sec|ms|min|h|deg|utc"
_UNIT = re.compile(rf"(.*?)\s*[(\[]\s*(.*?)\s*[)\]]|(.*?)[\s_,/]+(?:in )?({_UNIT_NAMES})")
_LAST_BRACKETS = re.compile(r"(.*?)\s*\(\s*([^()]*?)\s*\)")
_ZONED = re.compile(r"(\w*time\w*|date)[\s_]+((?:utc|gmt)\s*[-+\u2212][\d:]+|local|[a-z]{2,3}t)")


def heading(text: Any) -> tuple[str, str]:
    """Splits a column's heading into its name and its unit or time zone, which may be empty.

    Both are in lower case, and the name has no spaces, hyphens or underscores.
    """
    text = _MAKERS_PREFIX.sub("", _folded(text))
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


def _folded(text: Any) -> str:
    return unicodedata.normalize("NFKC", str(text)).strip().lstrip("#").strip().lower()


def count_known(row: Sequence[Any], chosen: Mapping[str, str] | None = None) -> int:
    """Counts the known or `chosen` column names in a row, which shows whether it is the header."""
    known = _KNOWN | {heading(name)[0] for name in (chosen or {}).values()}
    return len({heading(cell)[0] for cell in row} & known)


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
    `places` has the number of its column, from 0. `commas` says whether the table has decimal
    commas.
    """

    def __init__(self, frame: pd.DataFrame, chosen: Mapping[str, str] | None = None) -> None:
        self._frame = frame = with_units_in_header(frame)
        self._headings = [heading(name) for name in frame.columns]
        self.places: dict[str, int] = {}
        self.columns: dict[str, pd.Series] = {}
        self.names: dict[str, str] = {}
        self.units: dict[str, str] = {}
        self.is_from_dji = any(_folded(name).startswith("osd.") for name in frame.columns)
        for role, name in (chosen or {}).items():
            self._choose(role, name)
        self.chosen = set(self.places)
        """The user has chosen the columns of these roles."""
        self._find_the_others()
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
        places = [self.columns[role] for role in ("lat", "lon", "east", "north") if role in self]
        self.commas = cells.uses_decimal_commas(places)

    def _give(self, role: str, place: int) -> None:
        self.places[role] = place
        self.columns[role] = self._frame.iloc[:, place]
        self.names[role], self.units[role] = self._headings[place]

    def _choose(self, role: str, given: str) -> None:
        """Gives the role to the column with this heading or number, if the table has one.

        A unit after the heading is that of the column.
        """
        name, unit = heading(given)
        whole = [_folded(each) for each in self._frame.columns]
        names = [each for each, _ in self._headings]
        with_a_unit = _LAST_BRACKETS.fullmatch(_folded(given))
        if _folded(given) in whole:
            self._give(role, whole.index(_folded(given)))
        elif with_a_unit and with_a_unit[1] in whole:
            self._give(role, whole.index(with_a_unit[1]))
            unit = with_a_unit[2]
        elif name in names:
            self._give(role, names.index(name))
        elif name.isdecimal() and len(name) < 5 and 0 < int(name) <= len(names):
            self._give(role, int(name) - 1)
        else:
            return
        self.units[role] = unit or self.units[role]

    def _find_the_others(self) -> None:
        """Gives each role that the user has not chosen to the column with the best name for it."""
        names = [name for name, _ in self._headings]
        for place in self.places.values():
            names[place] = ""
        is_flat = {"east", "north"} <= self.chosen
        for role, choices in NAMES.items():
            name = next((each for each in choices if each in names), None)
            if not name or role in self.chosen or (is_flat and role in ("lat", "lon")):
                continue
            if names.count(name) > 1 and role not in DESCRIPTIVE:
                raise ValueError(
                    f"two columns are called {name!r}; remove one, or choose it by its number, "
                    f"as in --column ROLE={names.index(name) + 1}"
                )
            self._give(role, names.index(name))

    def adopt(self, role: str, column: pd.Series) -> None:
        """Gives a role to one of the `others`."""
        self._give(role, list(self._frame.columns).index(column.name))
        self.columns[role] = column

    def has_a_column_called(self, *names: str) -> bool:
        return any(name in names for name, _ in self._headings)

    @property
    def headings(self) -> list[str]:
        return [str(name).strip() for name in self._frame.columns]

    def __contains__(self, role: str) -> bool:
        return role in self.columns

    def others(self) -> Iterator[tuple[pd.Series, str, str]]:
        """Yields the columns that have no role, each with its name and its unit."""
        for index, (name, unit) in enumerate(self._headings):
            if index not in self.places.values():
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
