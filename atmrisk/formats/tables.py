"""Tables of positions: `traffic`, OpenSky, Flightradar24, EUROCONTROL points, or typed waypoints.

They differ only in the names of their columns, and in what those names imply.
"""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from atmrisk.airspace import units
from atmrisk.formats import cells
from atmrisk.formats.options import FEET, ReadOptions
from atmrisk.formats.recorded import Kind, Recording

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
_HIGHEST_METRES = 20_000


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


class _Table:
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


def recording_from(frame: pd.DataFrame, title: str, options: ReadOptions) -> Recording:
    """Raises `ValueError` with the place that is wrong."""
    table, notes = _Table(frame), list[str]()
    geodetic = not ("east" in table and "north" in table) or "lat" in table
    needs = {
        "lat and lon, or east and north": ("lat" in table and "lon" in table)
        or "position" in table
        or not geodetic,
        "altitude": "altitude" in table,
        "time": "time" in table or "date" in table or "speed" in table,
        "id, callsign or icao24": "airframe" in table or "callsign" in table,
    }
    if missing := [name for name, present in needs.items() if not present]:
        raise ValueError(
            f"there is no column for {'; none for '.join(missing)}. This is not a scenario, nor "
            "any format that atmrisk reads; a table of waypoints needs id, time, lat, lon, altitude"
        )
    if not len(table.index):
        raise ValueError("the table has no rows")
    is_archive = table.names.get("airframe") == "ectrlid"
    seconds, dated = _seconds(table, "dmy" if is_archive else options.date_order, notes)
    kind = Kind.SPARSE if is_archive else Kind.PLAN
    typical_step = seconds.groupby(table.text("callsign")).diff().abs().median()
    is_dense = table.names.get("time") == "timestamp" and typical_step <= 60
    if not is_archive and geodetic and ("airframe" in table or "position" in table or is_dense):
        kind = Kind.DENSE

    x, y = _places(table, geodetic)
    altitude = _altitudes(table, options.altitude_unit, kind is Kind.DENSE)
    on_ground = (
        table.text("on_ground")
        .str.lower()
        .isin(["true", "1", "1.0", "yes", "y", "t", "wahr", "vrai"])
    )
    if "position" in table or is_archive:
        on_ground |= altitude == 0
    if "fixed_at" in table:
        # A state vector repeats the last position, and says when that was.
        fixed_at = table.quantity("fixed_at", _ANY_SECONDS)
        if (since_1970 := cells.epoch_seconds(fixed_at)) is not None:
            fixed_at = since_1970
        seconds = fixed_at.where((seconds - fixed_at).between(0, 3600), seconds)
    speed = table.quantity(
        "speed",
        units.SPEED,
        "m/s" if table.names.get("speed") == "velocity" and "airframe" in table else "kt",
    )
    reports = {
        "airframe": table.text("airframe"),
        "callsign": table.text("callsign"),
        "seconds": seconds,
    }
    reports |= {"x": x, "y": y, "altitude": altitude, "speed": speed, "on_ground": on_ground}
    return Recording(pd.DataFrame(reports), title, kind, geodetic, dated, notes=tuple(notes))


_ANY_SECONDS = units.Measure("a time", "s", units.SECONDS.sizes, "30 s", 1e20)


def _places(table: _Table, geodetic: bool) -> tuple[pd.Series, pd.Series]:
    if not geodetic:
        return table.quantity("east", units.DISTANCE), table.quantity("north", units.DISTANCE)
    if "lat" in table and "lon" in table:
        lat, lon = table.columns["lat"], table.columns["lon"]
    else:
        parts = table.text("position").str.extract(r"^(.*?)\s*(?:[,;]\s*(.*))?$")
        lat, lon = (parts[index].rename(table.columns["position"].name) for index in (0, 1))
    factor = 180 / np.pi if table.units.get("lat") == "rad" else 1.0
    return tuple(factor * cells.numbers(c, table.commas, cells.angle) for c in (lon, lat))


def _altitudes(table: _Table, chosen: str | None, is_recording: bool) -> pd.Series:
    name, column = table.names["altitude"], table.columns["altitude"]
    unit = table.units["altitude"] or chosen
    unit = unit or {"baroaltitude": "m", "flightlevel": "fl", "fl": "fl"}.get(name)
    if "position" in table and unit in (None, "ft") and cells.has_point_groups(column):
        # Flightradar24 gives whole feet, and a spreadsheet leaves the points in its positions.
        return cells.numbers(column, commas=True)
    if unit is None and not is_recording:
        bare = column[~cells.texts(column).str.contains(r"[A-Za-z]")]
        sizes = cells.numbers(bare, table.commas).dropna()
        if 0 < sizes.abs().max() <= _HIGHEST_METRES:
            problem = "could be in feet, metres or flight levels; give --altitude-unit ft, m or fl"
            raise cells.complain(column, sizes.index[sizes != 0], problem)
    if unit in FEET:
        factor = FEET[unit]
        return factor * cells.numbers(
            column, table.commas, lambda cell: units.ALTITUDE.parse(cell) / factor
        )
    return table.quantity("altitude", units.ALTITUDE)


def _seconds(table: _Table, order: str | None, notes: list[str]) -> tuple[pd.Series, bool]:
    """Also says whether they count from 1970."""
    role = "time" if "time" in table else "date"
    if role not in table:
        return pd.Series(np.nan, table.index), False
    column = table.columns[role]
    if (of_day := cells.clock_seconds(column)) is not None:
        if "date" in table:
            return cells.date_seconds(table.columns["date"], order) + of_day, True
        notes.append("the times have no date, and count as minutes from midnight")
        return of_day, False
    if not cells.is_numeric(column):
        return cells.date_seconds(column, order), True
    unit, bare = table.units[role], ~cells.texts(column.head(200)).str.contains(r"[A-Za-z]$").any()
    if bare:
        values = cells.numbers(column, table.commas)
        if (since_1970 := cells.epoch_seconds(values)) is not None:
            return since_1970, True
        if unit == "ms":
            return values / 1000, False
        if not unit and values.dropna().between(32_000, 80_000).all() and (values % 1 > 0).any():
            if table.names[role] == "time":
                raise ValueError(
                    f"column {column.name!r} could hold a spreadsheet's serial dates; if so call "
                    "it datetime, and else name its unit, as in time (s)"
                )
            notes.append(f"column {column.name!r} was read as a spreadsheet's serial dates")
            return ((values - 25_569) * 86_400).round(3), True
        if not unit and table.names[role] == "timestamp":
            raise ValueError(
                f"column {column.name!r}: its numbers are no dates; name their unit, as in time (s)"
            )
        if not unit:
            notes.append(f"column {column.name!r} has no unit, and was read as minutes")
    return table.quantity(role, _ANY_SECONDS, "min"), False
