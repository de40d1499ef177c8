"""The blocks that a page is made of. A plain string is a paragraph, and a `Sheet` a table."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from atmrisk.report.figures.canvas import PANEL
from atmrisk.report.replay import Replay
from atmrisk.report.tables.sheet import Sheet


class Part(NamedTuple):
    """A heading that names one of several results."""

    text: str


class Heading(NamedTuple):
    text: str


class Lead(NamedTuple):
    """A paragraph whose middle part is the answer."""

    before: str
    answer: str
    after: str


class Verdict(NamedTuple):
    outcome: str
    """It is `met`, `not met` or `inconclusive`."""
    text: str


class Bullets(NamedTuple):
    lines: Sequence[str]


class Caveat(NamedTuple):
    text: str
    is_alarming: bool = False


class Warnings(NamedTuple):
    lines: Sequence[Caveat]


class Facts(NamedTuple):
    """Names with values that are to be copied exactly."""

    rows: Sequence[tuple[str, str]]


class Summary(NamedTuple):
    """Short questions with their answers."""

    rows: Sequence[tuple[str, str]]


class Picture(NamedTuple):
    draw: Callable[..., Any]
    """Takes the result and the axes, and draws the figure."""
    caption: str
    size: tuple[float, float] = PANEL
    """This is in inches. A picture that is wider than a panel is drawn again, for phones."""
    has_rows: bool = False
    """A picture of named rows needs no margin for a vertical scale."""


class Gallery(NamedTuple):
    pictures: Sequence[Picture]


Block = (
    str
    | Part
    | Heading
    | Lead
    | Verdict
    | Bullets
    | Warnings
    | Facts
    | Summary
    | Gallery
    | Replay
    | Sheet
)
