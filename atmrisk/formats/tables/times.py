"""Reads the times of a table's rows. What has to be assumed about them is said in a remark."""

import re

import numpy as np
import pandas as pd

from atmrisk.airspace.inputs import units
from atmrisk.airspace.inputs.remarks import Remark, warning
from atmrisk.formats.merging import FROM_MIDNIGHT
from atmrisk.formats.tables import cells, time_zones
from atmrisk.formats.tables.columns import Columns
from atmrisk.formats.tables.roles import TIMES_OF_DAY

_DAY = 86_400
_SERIAL_DATE_OF_1970 = 25_569
"""A spreadsheet counts dates in days, and gives this number to 1 January 1970."""
_ANY_SECONDS = units.Measure("a time", "s", units.SECONDS.sizes, "30 s", 1e20)
_TIME_WORDS = re.compile(r"time|date|stamp|epoch|utc|zeit|heure|hora|secs?$|seconds|at$|^ts$")
READ_AS_MINUTES = "has no unit, and was read as minutes"
"""The remark that ends with these words is replaced if the speeds show the times to be seconds."""


def seconds_of(table: Columns, order: str | None, remarks: list[Remark]) -> tuple[pd.Series, bool]:
    """Returns when each position was taken, in seconds, and whether those count from 1970.

    The seconds are NaN if no column holds a time.
    """
    if "time" not in table and "date" not in table:
        adopt_a_column(table, remarks)
    role = "time" if "time" in table else "date"
    if role not in table:
        return pd.Series(np.nan, table.index), False
    seconds, dated = _stamps(table, role, order, remarks)
    if not dated and (start := _start_of_a_log(table, seconds, order, remarks)) is not None:
        seconds = seconds + start
        dated = True
    if "fixed_at" in table and dated:
        # A state vector repeats the last position, and says when that was.
        fixed_at = _since_1970(table.columns["fixed_at"], table.commas, order)
        seconds = fixed_at.where((seconds - fixed_at).between(0, 3600), seconds)
    return seconds - table.quantity("age", _ANY_SECONDS).fillna(0), dated


def _since_1970(column: pd.Series, commas: bool, order: str | None) -> pd.Series:
    if not cells.is_numeric(column):
        return cells.date_seconds(column, order)
    values = cells.numbers(column, commas)
    return values if (seconds := cells.epoch_seconds(values)) is None else seconds


def _holds_times(column: pd.Series, name: str) -> bool:
    """Says whether a column has clock times, seconds since 1970, or numbers named like a time."""
    text = cells.texts(column.head(200))
    text = text[text != ""]
    return len(text) > 0 and bool(
        text.str.contains(r"\d:\d\d").all()
        or text.str.fullmatch(r"1\d{9}(?:\d{3})?(?:[.,]\d+)?").all()
        or (_TIME_WORDS.search(name) and cells.is_numeric(column))
    )


def adopt_a_column(table: Columns, remarks: list[Remark]) -> None:
    """Takes the one column that holds times for the time, when no header is known as a time.

    Starting every flight at 0 instead would be a guess.
    """
    found = [each for each in table.others() if _holds_times(*each[:2])]
    if len(found) > 1:
        names = ", ".join(repr(column.name) for column, _, _ in found)
        raise ValueError(
            f"the columns {names} could all hold the time; choose with --column time=NAME"
        )
    if found:
        column = found[0][0]
        table.adopt("time", column)
        table.names["time"] = "time"
        remarks.append(Remark(f"column {column.name!r} was taken for the time"))


def _start_of_a_log(
    table: Columns, elapsed: pd.Series, order: str | None, remarks: list[Remark]
) -> float | None:
    """Returns when a log's elapsed time was 0, in seconds since 1970, or None if nothing shows it.

    A drone's log counts milliseconds, beside a date and time in whole seconds.
    """
    # A log may have its local time beside UTC.
    for column, name, zone in sorted(table.others(), key=lambda each: "utc" not in each[1:]):
        if name in ("datetime", "utc") and not cells.is_numeric(column):
            lead = _in_utc(cells.date_seconds(column, order), column, zone, remarks) - elapsed
            if lead.max() - lead.min() < 5:
                table.adopt("start", column)
                return float(lead.max())
        if name in ("datetime", "utc"):
            remarks.append(
                warning(f"column {column.name!r} gives no start, so the log has no date")
            )
    return None


def _in_utc(seconds: pd.Series, column: pd.Series, zone: str, remarks: list[Remark]) -> pd.Series:
    """Converts seconds to UTC from the `zone` that the header names.

    If the cells name a zone, they have been converted already, and the header does not count.
    """
    if cells.states_a_zone(column):
        return seconds
    if (shifted := time_zones.to_utc(seconds, zone)) is not None:
        return shifted
    if zone in ("local", "lt", "local time"):
        remarks.append(warning(f"column {column.name!r} was read as UTC; {time_zones.ADVICE}"))
    elif re.fullmatch(r"[a-z]{2,4}t|\w+/\w+|(?:utc|gmt).+", zone):
        raise ValueError(f"column {column.name!r}: its time zone is not known; {time_zones.ADVICE}")
    else:
        remarks.append(Remark(f"column {column.name!r} names no time zone, and was read as UTC"))
    return seconds


def _stamps(
    table: Columns, role: str, order: str | None, remarks: list[Remark]
) -> tuple[pd.Series, bool]:
    """Returns the seconds that the column of times states, and whether they count from 1970."""
    column = table.columns[role]
    zone = "utc" if table.names[role] in ("utc", "timeover") else table.units[role]
    if table.names[role] == "lcltime":
        zone = zone or "local"
    if (of_day := _of_the_day(table, role)) is not None:
        zone = "" if zone in ("s", "hhmm") else zone
        if "date" not in table:
            remarks.append(FROM_MIDNIGHT)
            shifted = None if cells.states_a_zone(column) else time_zones.to_utc(of_day, zone)
            seconds = of_day if shifted is None else shifted
            return _past_midnight(seconds, table, False, remarks), False
        seconds = cells.date_seconds(table.columns["date"], order) + of_day
        zone = zone or table.units["date"]
    elif not cells.is_numeric(column):
        seconds = cells.date_seconds(column, order)
    else:
        return _from_numbers(table, role, remarks)
    seconds = _past_midnight(seconds, table, True, remarks)
    if "utc_offset" in table and zone != "utc" and not cells.states_a_zone(column):
        return seconds - _offsets(table.columns["utc_offset"]), True
    return _in_utc(seconds, column, zone, remarks), True


def _of_the_day(table: Columns, role: str) -> pd.Series | None:
    """Returns the seconds since midnight, or None if the column does not hold times of day."""
    column = table.columns[role]
    if table.units[role] == "hhmm":
        digits = cells.numbers(column, table.commas)
        if len(odd := digits.index[(digits < 0) | (digits > 2400) | (digits % 100 >= 60)]):
            raise cells.complain(column, odd, "is no time of day like 1155")
        return 3600 * (digits // 100) + 60 * (digits % 100)
    if table.names[role] in TIMES_OF_DAY.split() and cells.is_numeric(column):
        seconds = table.quantity(role, _ANY_SECONDS, "s")
        if len(odd := seconds.index[(seconds < 0) | (seconds > 2 * _DAY)]):
            raise cells.complain(column, odd, "is no count of seconds from midnight")
        return seconds
    return cells.clock_seconds(column)


def _offsets(column: pd.Series) -> pd.Series:
    """Reads offsets from UTC such as `-07:00`, in seconds. Blanks take their neighbours'."""
    texts = cells.texts(column)
    offsets = {"": np.nan}
    for text in set(texts) - {""}:
        zone = text if text[0] in "+-\N{MINUS SIGN}" else f"+{text}"
        if (shifted := time_zones.to_utc(pd.Series([0.0]), zone)) is None:
            raise cells.complain(column, texts.index[texts == text], "is no offset like -07:00")
        offsets[text] = -shifted.item()
    return texts.map(offsets).astype(float).ffill().bfill()


def _from_numbers(table: Columns, role: str, remarks: list[Remark]) -> tuple[pd.Series, bool]:
    """Reads a column of numbers as seconds, and says whether they count from 1970.

    They may be a count since 1970, a spreadsheet's serial dates, or elapsed times, which are
    minutes unless a unit is given. Numbers that could be meant in two senses raise `ValueError`.
    """
    column = table.columns[role]
    zone = table.units[role]
    unit = table.units[role] = "" if time_zones.is_zone(zone) else zone
    if not cells.texts(column.head(200)).str.contains(r"[A-Za-z]$").any():
        values = cells.numbers(column, table.commas)
        if (since_1970 := cells.epoch_seconds(values)) is not None:
            return since_1970, True
        if not unit and values.dropna().between(32_000, 80_000).all() and (values % 1 > 0).any():
            if role == table.names[role] == "time":
                raise ValueError(
                    f"column {column.name!r} could hold a spreadsheet's serial dates; if so give "
                    f'--column "date={column.name}", and else {_name_a_unit(column, "s")}'
                )
            remarks.append(
                Remark(f"column {column.name!r} was read as a spreadsheet's serial dates")
            )
            seconds = ((values - _SERIAL_DATE_OF_1970) * _DAY).round(3)
            return _in_utc(seconds, column, zone, remarks), True
        if not unit and table.names[role] == "timestamp":
            raise ValueError(
                f"column {column.name!r}: its numbers are no dates; {_name_a_unit(column, 's')}"
            )
        if not unit and ((values >= 100) & (values < 2400) & (values % 100).isin(range(60))).all():
            raise ValueError(
                f"column {column.name!r} could hold times of day; if so give "
                f'--column "time={column.name} (hhmm)", and else {_name_a_unit(column, "min")}'
            )
        if not unit:
            remarks.append(Remark(f"column {column.name!r} {READ_AS_MINUTES}"))
    return table.quantity(role, _ANY_SECONDS, "min"), False


def _name_a_unit(column: pd.Series, unit: str) -> str:
    return f'name their unit, as in --column "time={column.name} ({unit})"'


def _past_midnight(
    seconds: pd.Series, table: Columns, dated: bool, remarks: list[Remark]
) -> pd.Series:
    """Adds a day to the times of each flight that come after it has passed midnight.

    A flight whose clock falls by over half a day has passed midnight. With dates the clock must
    fall by nearly a whole day, and have risen until then. Early flights belong to the next day too,
    if half a day parts them from the others.
    """
    least = 23 * 3600 if dated else _DAY / 2
    if not least < seconds.max() - seconds.min() < (_DAY if dated else np.inf):
        return seconds
    names = table.text("airframe") + table.text("track_number") + table.text("callsign")
    names = names.replace("", None).ffill().fillna("")
    steps = seconds.groupby(names).ffill().groupby(names).diff()
    falls = steps < -least
    if not falls.any() or (dated and (steps < 0).sum() > falls.sum() + 0.05 * len(steps)):
        return seconds
    text = "the times pass midnight, and go on into the next day"
    remarks.append(warning(f"{text}, though their date does not") if dated else Remark(text))
    seconds = seconds + _DAY * falls.groupby(names).cumsum()
    spans = seconds.groupby(names).agg(["min", "max"]).sort_values("min")
    waits = spans["min"] - spans["max"].cummax().shift()
    evening = spans["min"][waits > _DAY / 2].min()
    return seconds + _DAY * (seconds < evening)
