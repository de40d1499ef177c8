"""Shows lengths and speeds in metric units, if a result asks for them.

A result always holds nmi, ft and kt, in its numbers and in its remarks. So text is converted as it
is shown, and only a figure that would lose digits that way is worded here from its number.
"""

import json
import math
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

import xarray as xr

from atmrisk.report import wording

SYSTEMS = ("aviation", "metric")
METRES = {"nmi": 1852.0, "ft": 0.3048}
_METRES_A_SECOND = {"kt": 1852 / 3600, "nmi/min": 1852 / 60, "ft/min": 0.3048 / 60}
_KILOMETRES_FROM = 10_000.0
"""A distance of so many metres or more is shown in km. A height never is."""
_SECONDS_UNDER = 2.0
"""A time of under so many minutes is shown in seconds, unless it is a whole minute."""
_LEAST_DIGITS = 3

_NUMBER = r"\d(?:[\d,]*\d)?(?:\.\d+)?(?:e[-+]?\d+)?"
_QUANTITY = re.compile(
    rf"(?<![\w.:/])(?:({_NUMBER})( to | and ))?({_NUMBER}) "
    r"(nmi/min|ft/min|nmi|ft|kt|min)(?![\w/²³])"
)
_is_metric = ContextVar("is_metric", default=False)


class Scale(NamedTuple):
    """The unit that is shown in place of another, and how many of it make one of that."""

    unit: str
    factor: float = 1.0


def system_of(result: xr.Dataset) -> str | None:
    """Returns the units that a result's command or its scenario has stated, if either has."""
    return result.attrs.get("shown_units") or json.loads(result.attrs["scenario"]).get("units")


@contextmanager
def in_force(system: str | None) -> Iterator[None]:
    if system not in (None, *SYSTEMS):
        raise ValueError(f"units must be {' or '.join(SYSTEMS)}, not {system!r}")
    token = _is_metric.set(system == "metric")
    try:
        yield
    finally:
        _is_metric.reset(token)


def is_metric() -> bool:
    return _is_metric.get()


def scale_for(unit: str, largest: float) -> Scale:
    """Returns the unit in which to show values up to the `largest`."""
    if not is_metric():
        return Scale(unit)
    if unit == "nmi" and abs(largest) * METRES[unit] >= _KILOMETRES_FROM:
        return Scale("km", METRES[unit] / 1000)
    if unit in METRES:
        return Scale("m", METRES[unit])
    if unit in _METRES_A_SECOND:
        return Scale("m/s", _METRES_A_SECOND[unit])
    return Scale(unit)


def _plain(value: float, digits: int, rounding: Callable[[float], int] = round) -> str:
    """Words a number to so many digits, without zeros at the end of its decimals."""
    text = wording.number(abs(value), digits, rounding)
    if "." in text and "e" not in text:
        text = text.rstrip("0").rstrip(".")
    return f"-{text}" if value < 0 else text


def amount(value: float, unit: str, rounding: Callable[[float], int] = round) -> str:
    """Words a length or a speed to three digits.

    >>> with in_force("metric"):
    ...     amount(0.0243, "nmi"), amount(12.44, "nmi", math.ceil)
    ('45 m', '23.1 km')
    """
    scale = scale_for(unit, value)
    return f"{_plain(value * scale.factor, _LEAST_DIGITS, rounding)} {scale.unit}"


def apart(nmi: float) -> str:
    """Words the distance between two aircraft."""
    return amount(nmi, "nmi") if is_metric() else f"{nmi:,.2f} nmi"


def by_power(nmi: float, power: int) -> tuple[float, str]:
    """Converts a number in nmi to this power, and returns it with the unit of length."""
    return (nmi * (METRES["nmi"] / 1000) ** power, "km") if is_metric() else (nmi, "nmi")


def _digits_of(number: str) -> int:
    digits = number.partition("e")[0].replace(",", "").replace(".", "").lstrip("0")
    return len(digits if "." in number else digits.rstrip("0"))


def _converted(match: re.Match[str]) -> str:
    first, joint, last, unit = match.groups()
    numbers = [each for each in (first, last) if each]
    values = [float(each.replace(",", "")) for each in numbers]
    scale = scale_for(unit, max(values))
    if unit == "min":
        if max(values) >= _SECONDS_UNDER or all(each == round(each) for each in values):
            return match[0]
        scale = Scale("s", 60.0)
    digits = max(_LEAST_DIGITS, *map(_digits_of, numbers))
    words = (_plain(each * scale.factor, digits) for each in values)
    return f"{(joint or '').join(words)} {scale.unit}"


def shown(text: object) -> str:
    """Returns a text with each quantity in the units that are in force.

    >>> with in_force("metric"):
    ...     shown("5 nmi, 1,000 ft, 0.25 to 0.5 min and 20 kt")
    '9,260 m, 305 m, 15 to 30 s and 10.3 m/s'
    """
    return _QUANTITY.sub(_converted, str(text)) if is_metric() else str(text)


def round_length(nmi: float) -> tuple[float, str]:
    """Returns the longest round length that is at most this one, in nmi and in words."""
    scale = scale_for("nmi", 10 * nmi)
    most = nmi * scale.factor * (1 + 1e-9)
    power = 10.0 ** math.floor(math.log10(most))
    length = power * max(step for step in (1, 2, 5) if step * power <= most)
    return length / scale.factor, f"{length:,g} {scale.unit}"
