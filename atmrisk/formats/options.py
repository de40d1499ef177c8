"""What a reader must be told, because a file cannot say it."""

from dataclasses import dataclass
from pathlib import Path

from atmrisk.airspace.errors import InputError

MOST_FLIGHTS = 200_000
FEET = {"ft": 1.0, "m": 1 / 0.3048, "fl": 100.0}


@dataclass(frozen=True)
class ReadOptions:
    altitude_unit: str | None = None
    date_order: str | None = None
    fixes: Path | None = None
    until: float = 0.0
    """The minute up to which aircraft must be flown that a simulation script never stops."""

    def __post_init__(self) -> None:
        if self.altitude_unit not in (None, *FEET):
            raise InputError(f"altitude unit: {self.altitude_unit!r} is not ft, m or fl")
        if self.date_order not in (None, "dmy", "mdy"):
            raise InputError(f"date order: {self.date_order!r} is not dmy or mdy")
