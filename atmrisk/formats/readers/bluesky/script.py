"""The lines of a script, and the values in them. Errors are `ValueError`s."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from atmrisk.airspace import units
from atmrisk.formats.readers.bluesky.airspeed import is_mach

_STAMP = re.compile(r"^\s*(\d{1,4}):(\d{1,2}):(\d{1,2}(?:\.\d*)?)\s*>(.*)", re.MULTILINE)
_SEPARATOR = re.compile(r"\s*,\s*|\s+")


class Command(NamedTuple):
    time: float
    line: int
    words: list[str]
    """In capitals. An argument that was skipped is empty."""


class Airspeed(NamedTuple):
    value: float
    mach: bool


def is_script(text: str) -> bool:
    return bool(_STAMP.search(text[:100_000]))


def commands(text: str) -> list[Command]:
    """In order of time, as BlueSky sorts them."""
    return sorted(_commands(text), key=lambda command: command.time)


def _commands(text: str) -> Iterator[Command]:
    held = ""
    for number, line in enumerate(text.split("\n"), start=1):
        line = held + line.split("#")[0].strip()
        held = line[:-1] + " " if line.endswith("\\") else ""
        if held or not line:
            continue
        if not (match := _STAMP.match(line)):
            raise ValueError(f"line {number}: it needs a time, as in 00:05:00.00>{line[:30]}")
        time = 60 * int(match[1]) + int(match[2]) + float(match[3]) / 60
        for part in filter(None, map(str.strip, match[4].upper().split(";"))):
            yield Command(time, number, _SEPARATOR.split(part))


def number(word: str, meaning: str, low: float, high: float) -> float:
    try:
        if low <= (value := float(word)) <= high:
            return value
    except ValueError:
        pass
    raise ValueError(f"{word!r} is not {meaning} from {low:,.0f} to {high:,.0f}")


def altitude(word: str) -> float:
    return number(str(units.ALTITUDE.parse(word)), "an altitude in ft", -5000, 100_000)


def vertical_rate(word: str) -> float:
    """Without its sign, which the cleared altitude decides."""
    return abs(number(word, "a rate in ft/min", -1e5, 1e5))


def heading(word: str) -> float:
    if word.endswith("M"):
        raise ValueError(f"{word!r} is a magnetic heading; give a true one")
    return number(word.removesuffix("T"), "a heading", -720, 720)


def airspeed(word: str) -> Airspeed:
    if not word.startswith("M"):
        value = number(word, "a speed in kt", 0, 2000)
        return Airspeed(value, is_mach(value))
    value = number(word[1:], "a Mach number", 0, 999)
    return Airspeed(value / 100 if value > 5 else value, True)
