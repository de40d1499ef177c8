"""What a reader or an analysis has to say beside its numbers."""

from enum import StrEnum
from typing import NamedTuple, Self


class Level(StrEnum):
    NOTE = "note"
    """Something was changed or left out, and the result still stands."""
    CAVEAT = "caveat"
    """The error model assumes or lacks something that a reader must not miss."""
    WARNING = "warning"
    """Something casts doubt on the result."""


class Remark(NamedTuple):
    text: str
    level: Level = Level.NOTE

    @property
    def line(self) -> str:
        """Returns the remark as it stands in `Scenario.notes` and in the `notes` of a result."""
        return f"{Level.WARNING}: {self.text}" if self.level is Level.WARNING else self.text

    @classmethod
    def from_line(cls, line: str) -> Self:
        text = line.removeprefix(f"{Level.WARNING}: ")
        return cls(text, Level.NOTE if text == line else Level.WARNING)


class Fate(StrEnum):
    """What a reader did with an aircraft that it could not take as it was."""

    DROPPED = "dropped"
    MERGED = "merged"
    DISCARDED = "mostly discarded"


class Omission(NamedTuple):
    """An aircraft of the input that is not, or not wholly, a flight of the scenario."""

    id: str
    fate: Fate
    reason: str


def warning(text: str) -> Remark:
    return Remark(text, Level.WARNING)


def caveat(text: str) -> Remark:
    return Remark(text, Level.CAVEAT)
