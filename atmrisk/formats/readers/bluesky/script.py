"""The lines of a script, and the values in them. Errors are `ValueError`s."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from atmrisk.airspace.inputs import units
from atmrisk.airspace.inputs.errors import some
from atmrisk.airspace.inputs.remarks import Remark, warning
from atmrisk.airspace.scenario import InputFile
from atmrisk.formats.files import Document, read_document
from atmrisk.formats.tables import cells

KNOTS_PER_METRE_A_SECOND = 3600 / units.METRES_PER_NMI

_STAMP = re.compile(r"^\s*(\d{1,4}):(\d{1,4}):(\d{1,6}(?:\.\d*)?)(?::\d+)?\s*>(.*)", re.MULTILINE)
_SEPARATOR = re.compile(r"\s*,\s*|\s+")

# Beyond either of these limits, files are taken to call each other without end.
_DEEPEST_CALL = 20
_MOST_COMMANDS = 5_000_000


class Command(NamedTuple):
    """One command of a script, at its time in minutes."""

    time: float
    place: str
    """Messages name the command by this: its line, and its file if that was called."""
    words: list[str]
    """The words are in capitals. An argument that was skipped is empty."""


def is_script(text: str) -> bool:
    return bool(_STAMP.search(text[:100_000]))


class Script:
    """A script's commands in order of time, with its delayed ones and those of files it calls."""

    def __init__(self, document: Document) -> None:
        self.sources: dict[InputFile, None] = {}
        self._folder = document.path.parent
        self._count = 0
        self._untimed: list[str] = []
        self._missing: dict[str, None] = {}
        self.commands = sorted(self._read(document.text, "", 0.0, 0), key=lambda each: each.time)

    def remarks(self) -> Iterator[Remark]:
        if self._untimed:
            yield warning(
                f"lines without a time were skipped, as BlueSky does: {some(self._untimed, 5)}"
            )
        if self._missing:
            yield warning(
                f"called files were not found, and are left out: {some(self._missing, 5)}"
            )

    def _read(self, text: str, file: str, start: float, depth: int) -> Iterator[Command]:
        """Yields the commands of one file, whose times count from the minute `start`."""
        held = ""
        for number, line in enumerate(text.split("\n"), start=1):
            line = held + line.split("#")[0].strip()
            held = line[:-1] + " " if line.endswith("\\") else ""
            if held or not line:
                continue
            match = _STAMP.match(line)
            if not match:
                self._untimed.append(f"{file}line {number}")
                continue
            time = start + 60 * int(match[1]) + int(match[2]) + float(match[3]) / 60
            for part in filter(None, map(str.strip, match[4].split(";"))):
                yield from self._expand(time, f"{file}line {number}", _SEPARATOR.split(part), depth)

    def _expand(self, time: float, place: str, words: list[str], depth: int) -> Iterator[Command]:
        """Yields a command at the time when it acts, or the commands of the file that it calls."""
        self._count += 1
        if depth > _DEEPEST_CALL or self._count > _MOST_COMMANDS:
            raise ValueError(f"{place}: its files call each other without end")
        word = words[0].upper()
        while word in ("DELAY", "SCHEDULE") and len(words) > 2:
            try:
                time = minutes(words[1]) + time if word == "DELAY" else max(minutes(words[1]), time)
            except ValueError as error:
                raise ValueError(f"{place}: {word}: {error}") from None
            words = words[2:]
            word = words[0].upper()
        if word not in ("PCALL", "CALL") or len(words) < 2:
            yield Command(time, place, [each.upper() for each in words])
        elif words[2:3] and words[2].upper() in ("ABS", "REL"):
            raise ValueError(
                f"{place}: {word} with {words[2]} is not reproduced; leave that word out"
            )
        elif path := self._find(words[1]):
            document = read_document(path)
            self.sources[document.source] = None
            text = document.text
            for index, argument in enumerate(words[2:]):
                text = text.replace(f"%{index}", argument)
            yield from self._read(text, f"{path.name}, ", time, depth + 1)
        else:
            self._missing[words[1]] = None

    def _find(self, name: str) -> Path | None:
        """Returns the path of a called file, or None if it is not found.

        BlueSky looks in its folder of scenarios, which is the script's or one above it.
        """
        name = re.sub(r"(?i)\.scn$", "", name.strip("\"'").replace("\\", "/")) + ".scn"
        paths = (folder / name for folder in (self._folder, *self._folder.absolute().parents[:3]))
        # Unlike `Path.is_file`, this test never raises.
        return next((path for path in paths if os.path.isfile(path)), None)  # noqa: PTH113


def number(word: str, meaning: str, low: float, high: float) -> float:
    """Reads a number from `low` to `high`. For an error, `meaning` says what was expected."""
    try:
        value = float(word)
        if low <= value <= high:
            return value
    except ValueError:
        pass
    raise ValueError(f"{word!r:.30} is not {meaning} from {low:,.0f} to {high:,.0f}")


def minutes(word: str) -> float:
    """Reads seconds, `MM:SS` or `HH:MM:SS`, and returns minutes."""
    parts = word.split(":")[::-1][:3]
    seconds = sum(
        number(each or "0", "a time", 0, 1e6) * 60**power for power, each in enumerate(parts)
    )
    return seconds / 60


def switch(word: str) -> bool:
    if word not in ("ON", "TRUE", "YES", "Y", "1", "OFF", "FALSE", "NO", "N", "0"):
        raise ValueError(f"{word!r:.30} is neither ON nor OFF")
    return word in ("ON", "TRUE", "YES", "Y", "1")


def altitude(word: str) -> float:
    return number(str(units.ALTITUDE.parse(word)), "an altitude in ft", -100_000, 100_000)


def vertical_rate(word: str) -> float:
    return number(word, "a rate in ft/min", -1e5, 1e5)


def heading(word: str) -> float:
    if "M" in word:
        raise ValueError(f"{word!r:.30} is a magnetic heading; give a true one")
    return number(word.strip("T"), "a heading", -720, 720)


def airspeed(word: str) -> float:
    """Reads a speed as BlueSky holds it: a Mach number, or a calibrated airspeed in m/s."""
    if word.startswith("M"):
        return number("." + re.sub(r"^M0?\.?", "", word), "a Mach number", 0, 1)
    value = number(word, "a speed in kt", -1e4, 1e4)
    return value if 0.1 < value < 1 else value / KNOTS_PER_METRE_A_SECOND


def coordinates(words: list[str]) -> tuple[float, float] | None:
    """Reads a latitude and a longitude from the first two words, or None if they are no angles."""
    try:
        lat, lon = map(_angle, words[:2])
    except ValueError:
        return None
    return number(str(lat), "a latitude", -90, 90), number(str(lon), "a longitude", -360, 360)


def _angle(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        return cells.angle(word.lstrip("+"))
