"""What a reader must be told, because a file cannot say it."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any, Self, TypeVar

from atmrisk.airspace.heights import Height, Site, read_qnh
from atmrisk.airspace.inputs import units
from atmrisk.airspace.inputs.errors import InputError
from atmrisk.airspace.inputs.units import METRES_PER_FOOT
from atmrisk.airspace.inputs.validation import listed
from atmrisk.formats.datums import Datums
from atmrisk.formats.tables.roles import chosen_columns
from atmrisk.formats.weather.aloft import LIBRARIES, Aloft

MOST_FLIGHTS = 200_000
FEET = {"ft": 1.0, "m": 1 / METRES_PER_FOOT, "fl": 100.0}
"""The feet in each unit that an altitude can have."""

Value = TypeVar("Value")


@dataclass(frozen=True)
class ReadOptions:
    """The options of `load` that readers need, and a note of which of them have served."""

    altitude_unit: str | None = None
    date_order: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    """This has the heading that the user has chosen for each of some roles."""
    fixes: Path | None = None
    until: float = 0.0
    """Aircraft that a simulation script never stops are flown at least up to this minute."""
    fly_with: str | None = None
    speed: float | None = None
    """A route that states no speed is flown at so many kt."""
    altitude: Height | None = None
    select: Sequence[str] = ()
    datums: Datums = field(default_factory=Datums)
    aloft: Aloft = field(default_factory=Aloft)
    epoch: datetime | None = None
    """A scenario file gives this date to the traffic that it names, if that has none."""
    read: set[str] = field(default_factory=set)
    """Readers add `table`, `script`, `routes`, `messages` or `states` when they meet such an input.
    They add `speed`, `altitude`, `column ROLE` or `select NAME` when they use that option."""
    untimed: list[str] = field(default_factory=list)
    """Readers add the name of each mission or line, which starts at minute 0 for want of a time."""

    def __post_init__(self) -> None:
        if self.altitude_unit not in (None, *FEET):
            raise InputError(f"altitude unit: {self.altitude_unit!r} is not ft, m or fl")
        if self.date_order not in (None, "dmy", "mdy"):
            raise InputError(f"date order: {self.date_order!r} is not dmy or mdy")
        if self.fly_with not in (None, "bluesky"):
            raise InputError(f"fly with: {self.fly_with!r} is not bluesky")
        if self.aloft.library not in (None, *LIBRARIES):
            raise InputError(f"performance: {self.aloft.library!r} is not openap")
        if self.speed is not None and self.speed <= 0:
            raise InputError("speed: it must be above 0")

    @classmethod
    def among(cls, given: Mapping[str, Any]) -> Self:
        """Reads the options among the arguments of `load`."""

        def read(name: str, parse: Callable[[Any], Value]) -> Value | None:
            try:
                return None if given.get(name) is None else parse(given[name])
            except ValueError as error:
                raise InputError(f"{name.replace('_', ' ')}: {error}") from None

        site = Site(read("qnh", read_qnh), read("ground_elevation", _elevation))
        return cls(
            altitude_unit=read("altitude_unit", _word) or None,
            date_order=read("date_order", _word) or None,
            columns=read("columns", chosen_columns) or {},
            fixes=read("fixes", lambda path: Path(os.fspath(path))),
            until=_minutes(given.get("start")) + _minutes(given.get("duration")),
            fly_with=read("fly_with", _word) or None,
            speed=read("speed", units.SPEED.parse),
            altitude=read("altitude", Height.parse),
            select=read("select", lambda names: list(map(str, listed(names)))) or (),
            datums=Datums(site),
            aloft=Aloft(read("weather", _paths) or (), read("performance", _word) or None),
        )

    def refuse_unused(self) -> None:
        """Raises an `InputError` for an option that was given but applies to no input."""
        for name, value, reader, what in (
            ("altitude unit", self.altitude_unit, "table", "a table of positions"),
            ("date order", self.date_order, "table", "a table of positions"),
            ("column", self.columns, "table", "a table of positions"),
            ("fixes", self.fixes, "routes", "a BlueSky scenario or a flight plan"),
            ("fly with", self.fly_with, "script", "a BlueSky scenario"),
            ("speed", self.speed, "speed", "a mission or a line that states no speed"),
            ("altitude", self.altitude, "altitude", "a line, or a flight plan without a level"),
            ("performance", self.aloft.library, "messages", "a flight plan in ICAO's format"),
        ):
            if value and reader not in self.read:
                raise InputError(f"{name}: this is for {what}, and no input is one; leave it out")
        self.aloft.refuse_unused()
        for role, heading in self.columns.items():
            if f"column {role}" not in self.read:
                raise InputError(f"column: no table has a column called {heading!r}")

    def refuse_unselected(self) -> None:
        for name in self.select:
            if f"select {name}" not in self.read:
                raise InputError(
                    f"select: no airspace that was given has the name or class {name!r}"
                )


def _word(value: object) -> str:
    return str(value).lower()


def _paths(value: object) -> list[Path]:
    try:
        return [Path(os.fspath(each)) for each in listed(value)]
    except TypeError:
        raise ValueError("give the path of a netCDF or GRIB file, or a list of them") from None


def _elevation(value: object) -> float:
    feet = Height.parse(value).feet
    if not -1500 <= feet <= 30_000:
        raise ValueError(f'no ground lies at {feet:,.0f} ft; write it like "1400 ft" or "430 m"')
    return feet


def _minutes(value: object) -> float:
    """Returns a time in minutes, or 0 for anything else, such as a date.

    Such a value is judged later, when the scenario's clock is known.
    """
    try:
        return units.TIME.parse(value)
    except ValueError:
        return 0.0
