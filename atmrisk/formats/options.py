"""What a reader must be told, because a file cannot say it."""

from dataclasses import dataclass, field
from pathlib import Path

from atmrisk.airspace.inputs.errors import InputError
from atmrisk.airspace.inputs.units import METRES_PER_FOOT

MOST_FLIGHTS = 200_000
FEET = {"ft": 1.0, "m": 1 / METRES_PER_FOOT, "fl": 100.0}
"""The feet in each unit that an altitude can have."""


@dataclass(frozen=True)
class ReadOptions:
    """The options of `load` that readers need, and a note of which kinds of input were read."""

    altitude_unit: str | None = None
    date_order: str | None = None
    fixes: Path | None = None
    until: float = 0.0
    """Aircraft that a simulation script never stops are flown at least up to this minute."""
    fly_with: str | None = None
    read: set[str] = field(default_factory=set)
    """Readers add `table`, `script`, `routes` or `states` when they meet such an input."""

    def __post_init__(self) -> None:
        if self.altitude_unit not in (None, *FEET):
            raise InputError(f"altitude unit: {self.altitude_unit!r} is not ft, m or fl")
        if self.date_order not in (None, "dmy", "mdy"):
            raise InputError(f"date order: {self.date_order!r} is not dmy or mdy")
        if self.fly_with not in (None, "bluesky"):
            raise InputError(f"fly with: {self.fly_with!r} is not bluesky")

    def refuse_unused(self) -> None:
        """Raises an `InputError` for an option that was given but applies to no input."""
        for name, value, reader, what in (
            ("altitude unit", self.altitude_unit, "table", "a table of positions"),
            ("date order", self.date_order, "table", "a table of positions"),
            ("fixes", self.fixes, "routes", "a BlueSky scenario or a flight plan"),
            ("fly with", self.fly_with, "script", "a BlueSky scenario"),
        ):
            if value and reader not in self.read:
                raise InputError(f"{name}: this is for {what}, and no input is one; leave it out")
