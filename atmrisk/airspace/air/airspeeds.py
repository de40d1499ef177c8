"""An airspeed as people write it: in a unit of speed, or as a Mach number."""

import math
import re
from typing import NamedTuple, Self

from atmrisk.airspace.air.atmosphere import true_airspeed
from atmrisk.airspace.inputs import units

_MACH = re.compile(r"m(?:ach)?\s*(?:(\d?[.,]\d+|[1-3])|(\d{2,3}))", re.IGNORECASE)
_FASTEST_MACH = 4.0
_SLOWEST = 1.0
"""An airspeed of up to so many kt is a Mach number that lacks its letter."""


class Airspeed(NamedTuple):
    """A true airspeed in kt, or a Mach number. The other one is NaN."""

    knots: float = math.nan
    mach: float = math.nan

    @classmethod
    def parse(cls, value: object) -> Self:
        """Reads a speed such as `"450 kt"`, or `"M0.78"`, which a flight plan writes `M078`.

        >>> Airspeed.parse("M0.78").mach, Airspeed.parse("M078").mach, Airspeed.parse(450).knots
        (0.78, 0.78, 450.0)
        """
        if isinstance(value, str) and (match := _MACH.fullmatch(value.strip())):
            mach = float(match[1].replace(",", ".")) if match[1] else int(match[2]) / 100
            if not 0 < mach <= _FASTEST_MACH:
                raise ValueError(f'{value!r} is no Mach number; write it like "M0.78"')
            return cls(mach=mach)
        try:
            knots = units.SPEED.parse(value)
        except ValueError as error:
            raise ValueError(f'{error}, or like "M0.78"') from None
        if knots <= _SLOWEST:
            raise ValueError(f'{value!r} is not over 1 kt; write a Mach number like "M0.78"')
        return cls(knots)

    def standard_at(self, altitude: float) -> float:
        """Returns the true airspeed in kt at an altitude in ft, on a standard day."""
        return self.knots if math.isnan(self.mach) else true_airspeed(self.mach, altitude, True)
