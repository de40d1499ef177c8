"""What a kind of result says of itself: its tables, its sections and its exports."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import xarray as xr

from atmrisk.report import reading
from atmrisk.report.tables.sheet import Sheet
from atmrisk.schema.declarations import Schema

Facts = dict[str, Any]


class Section(NamedTuple):
    title: str
    blocks: Callable[[xr.Dataset], Iterable[Any]]
    """Gives the section's `Block`s. Results whose sections have one title share that section."""
    shows_the_flights: bool = False
    """Such a section is left out if an assessment of the same flights is in the same report."""


@dataclass(frozen=True)
class Kind:
    schema: Schema
    title: str
    sheets: Callable[[xr.Dataset, int], Iterable[Sheet | str]]
    """Gives the terminal's tables and lines, with so many rows of a long table."""
    sections: Callable[[], Sequence[Section]] | None = None
    """Gives the page's sections. It is a function, so that only a page imports Matplotlib."""
    more_json: Callable[[xr.Dataset, Facts], Facts] = lambda result, tables: {}
    """Takes the rows of the schema's tables, and gives the keys of JSON to add or to replace."""
    extent: Callable[[xr.Dataset, str], str] = reading.traffic
    """Says how much was studied. It takes the words that join a count and a time."""
    footnotes: Callable[[xr.Dataset], Iterable[str]] = lambda result: ()
    """Gives the terminal's last lines."""
    points: Callable[[xr.Dataset, Facts], Iterable[Facts]] | None = None
    """Takes the JSON, and gives the facts of each encounter for a map, with its `x` and `y`."""
    verdicts: Callable[[xr.Dataset], Iterable[Any]] = lambda result: ()
    """Gives its `Verdict`s. The page opens with those of all its results, the worst first."""
    assesses: bool = False
    """Such a result has all the variables of an assessment."""
    has_barriers: bool = True
    """If this is false, it is about no risk that a controller or TCAS could lower."""
    cites_papers: bool = False
