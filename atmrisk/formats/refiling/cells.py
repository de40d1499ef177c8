"""Changes the time or the number in a cell, and keeps the way in which it is written."""

import re
from datetime import date, datetime, time, timedelta
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from atmrisk.airspace.inputs.units import Measure
from atmrisk.formats.tables import cells

_DAY = 86_400
_CLOCK = re.compile(r"(\d{1,3}):(\d\d)(?::(\d\d)([.,]\d+)?)?(\s*[ap]m\b)?", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?\d(?:[\d.,]|[ \u00a0'](?=\d{3}))*(?:e[-+]?\d+)?", re.IGNORECASE)
_DATES = """
    {0:%Y}-{0:%m}-{0:%d} {0:%Y}/{0:%m}/{0:%d} {0:%Y}{0:%m}{0:%d} {0:%d}-{0:%b}-{0:%Y}
    {0:%d}.{0:%m}.{0:%Y} {0:%d}/{0:%m}/{0:%Y} {0:%m}/{0:%d}/{0:%Y} {0:%d}-{0:%m}-{0:%Y}
    {0.day}.{0.month}.{0:%Y} {0.day}/{0.month}/{0:%Y} {0.month}/{0.day}/{0:%Y}
    {0:%d}.{0:%m}.{0:%y} {0:%d}/{0:%m}/{0:%y} {0:%m}/{0:%d}/{0:%y} {0:%d}-{0:%b}-{0:%y}
    """.split()


def is_blank(cell: Any) -> bool:
    return bool(pd.isna(cell)) or not re.search(r"\d", str(cell))


def is_a_clock(cell: Any) -> bool:
    return isinstance(cell, datetime | time) or bool(_CLOCK.search(str(cell)))


def number_in(cell: Any, commas: bool) -> float:
    if isinstance(cell, Real | np.number):
        return float(cell)
    match = _NUMBER.search(cell)
    return float(cells.numbers(pd.Series([match[0] if match else ""]), commas).item())


def written(value: float, like: Any, commas: bool, decimals: int = 3) -> Any:
    """Returns a number in place of that in a cell, with the cell's unit or prefix."""
    value = round(float(value), decimals)
    if isinstance(like, Real | np.number):
        return int(value) if value == int(value) and not isinstance(like, float) else value
    text = f"{value:.{decimals}f}".rstrip("0").rstrip(".")
    text = text.replace(".", ",") if commas else text
    return _NUMBER.sub(text, like, count=1) if _NUMBER.search(like) else text


def added(cell: Any, amount: float, unit: float, measure: Measure, commas: bool) -> Any:
    """Adds an amount in the measure's unit. A bare number is in a `unit` of so many of those."""
    if isinstance(cell, str) and re.search(r"[A-Za-z]", _NUMBER.sub("", cell)):
        name = re.sub(r"(?i)\s*(agl|amsl|msl)\s*$", "", _NUMBER.sub("1", cell, count=1))
        unit = measure.parse(name)
    decimals = 3 if unit <= 1 else 10
    return written(number_in(cell, commas) + amount / unit, cell, commas, decimals)


def later_clock(cell: Any, seconds: int, when: date, has_a_date: bool) -> tuple[Any, int]:
    """Returns a time of day or a date and time so much later, and the days that it leaves over.

    `when` is about the date that the cell has. Without a date in it or beside it, the hours go on
    past 24.
    """
    if isinstance(cell, datetime):
        return cell + timedelta(seconds=seconds), 0
    if isinstance(cell, time):
        moment = datetime.combine(when, cell) + timedelta(seconds=seconds)
        return moment.time(), (moment.date() - when).days
    match = _CLOCK.search(cell)
    assert match is not None
    hours, minutes, whole, fraction, half = match.groups()
    hour = int(hours) % 12 + 12 * ("p" in half.lower()) if half else int(hours)
    total = 3600 * hour + 60 * int(minutes) + int(whole or 0) + seconds
    before = cell[: match.start()]
    is_dated = bool(re.search(r"\d", before))
    days = total // _DAY if is_dated or has_a_date or half else 0
    hour, rest = divmod(total - days * _DAY, 3600)
    if half:
        letter = "ap"[hour // 12]
        half = re.sub("[apAP]", letter.upper() if half.isupper() else letter, half)
        hour = hour % 12 or 12
    text = f"{hour:0{len(hours)}}:{rest // 60:02}"
    if whole or rest % 60:
        text += f":{rest % 60:02}{fraction or ''}"
    after = text + (half or "") + cell[match.end() :]
    return (later_date(before, days, when) + after, 0) if is_dated else (before + after, days)


def later_date(cell: Any, days: int, when: date) -> Any:
    """Returns a date so many days later. It is within a day of `when`, by its time zone."""
    if not days:
        return cell
    if isinstance(cell, date):
        return cell + timedelta(days)
    for form in _DATES:
        for day in (when + timedelta(near) for near in (0, -1, 1)):
            old = re.compile(rf"(?<!\d){re.escape(form.format(day))}(?!\d)", re.IGNORECASE)
            if old.search(str(cell)):
                return old.sub(form.format(day + timedelta(days)), str(cell), count=1)
    raise ValueError(f"the date {str(cell).strip()!r:.30} cannot be written for another day")
