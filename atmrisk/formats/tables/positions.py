"""Tables of positions: `traffic`, OpenSky, Flightradar24, EUROCONTROL points, or typed waypoints.

They differ only in the names of their columns, and in what those names imply.
"""

import numpy as np
import pandas as pd

from atmrisk.airspace import units
from atmrisk.airspace.remarks import Remark
from atmrisk.formats.options import FEET, ReadOptions
from atmrisk.formats.tables import cells
from atmrisk.formats.tables.columns import Columns
from atmrisk.formats.tracks.recording import Kind, Recording

_HIGHEST_METRES, _DAY = 20_000, 86_400
_ANY_SECONDS = units.Measure("a time", "s", units.SECONDS.sizes, "30 s", 1e20)


def recording_from(frame: pd.DataFrame, title: str, options: ReadOptions) -> Recording:
    """Raises `ValueError` with the place that is wrong."""
    options.read.add("table")
    table, notes = Columns(frame), list[str]()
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
    return Recording(
        pd.DataFrame(reports), title, kind, geodetic, dated, remarks=tuple(map(Remark, notes))
    )


def _places(table: Columns, geodetic: bool) -> tuple[pd.Series, pd.Series]:
    if not geodetic:
        return table.quantity("east", units.DISTANCE), table.quantity("north", units.DISTANCE)
    if "lat" in table and "lon" in table:
        lat, lon = table.columns["lat"], table.columns["lon"]
    else:
        parts = table.text("position").str.extract(r"^(.*?)\s*(?:[,;]\s*(.*))?$")
        lat, lon = (parts[index].rename(table.columns["position"].name) for index in (0, 1))
    factor = 180 / np.pi if table.units.get("lat") == "rad" else 1.0
    return tuple(factor * cells.numbers(c, table.commas, cells.angle) for c in (lon, lat))


def _altitudes(table: Columns, chosen: str | None, is_recording: bool) -> pd.Series:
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


def _seconds(table: Columns, order: str | None, notes: list[str]) -> tuple[pd.Series, bool]:
    """Also says whether they count from 1970."""
    role = "time" if "time" in table else "date"
    if role not in table:
        return pd.Series(np.nan, table.index), False
    column = table.columns[role]
    if (of_day := cells.clock_seconds(column)) is not None:
        if "date" in table:
            return cells.date_seconds(table.columns["date"], order) + of_day, True
        notes.append("the times have no date, and count as minutes from midnight")
        return _past_midnight(of_day, table, notes), False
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
        if not unit and ((values >= 100) & (values < 2400) & (values % 100).isin(range(60))).all():
            raise ValueError(
                f"column {column.name!r} could hold times of day; if so write them like 11:55, "
                "and else name their unit, as in time (min)"
            )
        if not unit:
            notes.append(f"column {column.name!r} has no unit, and was read as minutes")
    return table.quantity(role, _ANY_SECONDS, "min"), False


def _past_midnight(seconds: pd.Series, table: Columns, notes: list[str]) -> pd.Series:
    """A flight whose clock falls by over half a day has passed midnight.

    Early flights then belong to the next day too, if half a day parts them from the others.
    """
    names = (table.text("airframe") + table.text("callsign")).replace("", None).ffill().fillna("")
    falls = seconds.groupby(names).ffill().groupby(names).diff() < -_DAY / 2
    if not falls.any():
        return seconds
    notes.append("the times pass midnight, and go on into the next day")
    seconds = seconds + _DAY * falls.groupby(names).cumsum()
    spans = seconds.groupby(names).agg(["min", "max"]).sort_values("min")
    waits = spans["min"] - spans["max"].cummax().shift()
    evening = spans["min"][waits > _DAY / 2].min()
    return seconds + _DAY * (seconds < evening)
