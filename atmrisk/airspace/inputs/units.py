"""Quantities as people write them, converted once to nmi, ft, minutes, kt and degrees."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import cast

METRES_PER_NMI = 1852.0
METRES_PER_FOOT = 0.3048

_METRES = {
    **dict.fromkeys(["nmi", "nm"], METRES_PER_NMI),
    **dict.fromkeys(["ft", "feet", "foot"], METRES_PER_FOOT),
    **dict.fromkeys(["m", "metre", "metres", "meter", "meters"], 1.0),
    "km": 1000.0,
}
_MINUTES = {
    **dict.fromkeys(["ms", "millisecond", "milliseconds"], 1 / 60_000),
    **dict.fromkeys(["s", "sec", "second", "seconds"], 1 / 60),
    **dict.fromkeys(["min", "mins", "minute", "minutes"], 1.0),
    **dict.fromkeys(["h", "hr", "hour", "hours"], 60.0),
}
_METRES_PER_MINUTE = {
    **{
        f"{length}/{time}": metres / minutes
        for length, metres in _METRES.items()
        for time, minutes in _MINUTES.items()
    },
    **dict.fromkeys(["kt", "kts", "kn", "knot", "knots"], METRES_PER_NMI / 60),
    "fpm": METRES_PER_FOOT,
    "fps": 60 * METRES_PER_FOOT,
    "mps": 60.0,
    "mph": 1609.344 / 60,
    **dict.fromkeys(["kph", "kmh"], 1000 / 60),
}
_PER_MINUTE = {
    f"{per}{time}": 1 / minutes
    for per in ("/", "per", "perflight", "/flight")
    for time, minutes in _MINUTES.items()
}
_DEGREES = {**dict.fromkeys(["deg", "degree", "degrees", "°"], 1.0), "rad": 180 / math.pi}

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_QUANTITY = re.compile(rf"({_NUMBER})\s*([^\d\s.,].*)?")
_FLIGHT_LEVEL = re.compile(r"fl\s*(\d+(?:\.\d+)?)")


@dataclass(frozen=True)
class Measure:
    """A kind of quantity: the units that it takes, and the one in which a bare number is."""

    name: str
    unit: str
    sizes: Mapping[str, float]
    """The size of each unit that it takes, on any common scale."""
    example: str
    largest: float
    """This limit is far above any real value, and low enough that no arithmetic overflows."""

    def parse(self, value: object) -> float:
        """Reads `"9.3 km"` or a bare number. Raises `ValueError` with the likely fix.

        >>> DISTANCE.parse("9.26 km"), ALTITUDE.parse("FL350")
        (5.0, 35000.0)
        """
        if isinstance(value, str):
            number = self._parse_text(value)
        elif isinstance(value, Real) and not isinstance(value, bool):
            number = float(value) if -1e300 < cast(float, value) < 1e300 else math.inf
        else:
            raise ValueError(f"{value!r} is not {self.name}; {self._hint}")
        if not abs(number) <= self.largest:
            raise ValueError(
                f"{value!r:.40} is not a finite number within {self.largest:,.0f} {self.unit}; "
                f"{self._hint}"
            )
        return number

    @property
    def _hint(self) -> str:
        return f'write it like "{self.example}", or as a bare number in {self.unit}'

    def _parse_text(self, value: str) -> float:
        text = value.strip().lower().replace("\N{MINUS SIGN}", "-")
        # A comma before three digits may part thousands, unless only a zero precedes it.
        text = re.sub(r"^([-+]?0),(?=\d)|^([-+]?\d+),(?=\d)(?!\d{3}(?!\d))", r"\1\2.", text)
        if self.unit == "ft" and (level := _FLIGHT_LEVEL.fullmatch(text)):
            return 100 * float(level[1])
        match = _QUANTITY.fullmatch(text)
        if not match:
            comma = "use a decimal point and no thousands separator; " if "," in text else ""
            raise ValueError(f"{value!r} is not {self.name}; {comma}{self._hint}")
        unit = "".join((match[2] or self.unit).split())
        if unit not in self.sizes:
            raise ValueError(f"{value!r} is not {self.name}; {self._hint}")
        if unit == self.unit:
            return float(match[1])
        return float(match[1]) * self.sizes[unit] / self.sizes[self.unit]


DISTANCE = Measure("a distance", "nmi", _METRES, "5 nmi", 1e5)
ALTITUDE = Measure("a height", "ft", _METRES, "1000 ft", 1e6)
TIME = Measure("a time", "min", _MINUTES, "20 min", 1e6)
SECONDS = Measure("a time", "s", _MINUTES, "30 s", 1e8)
SPEED = Measure("a speed", "kt", _METRES_PER_MINUTE, "480 kt", 1e5)
VERTICAL_RATE = Measure("a vertical rate", "ft/min", _METRES_PER_MINUTE, "1000 ft/min", 1e6)
GROWTH_RATE = Measure("a rate", "nmi/min", _METRES_PER_MINUTE, "0.25 nmi/min", 1e3)
ANGLE = Measure("an angle", "deg", _DEGREES, "90 deg", 720)
FREQUENCY = Measure("a rate", "/h", _PER_MINUTE, "1e-5 /h", 1e4)
