"""What a flight with an airspeed met on its way, and what was assumed in flying it."""

import math
from typing import NamedTuple, Self

import numpy as np

from atmrisk.airspace.geometry.surface import Array


class Passage(NamedTuple):
    """The figures of the wind are means over time, and are None in still air."""

    wind_speed: float | None = None
    """This is the size of the mean wind, in kt."""
    wind_from: float | None = None
    """The mean wind blows from this direction, in degrees true."""
    tailwind: float | None = None
    """The ground speed is so many kt over the true airspeed."""
    airspeed: float | None = None
    """This is the highest true airspeed that it is told to fly, in kt on a standard day."""
    filed_minutes: float | None = None
    """This is the flying time that the plan states."""
    performance: str | None = None
    """This names what gave the rates and speeds of a climb and a descent that no file states."""

    @classmethod
    def through(cls, minutes: Array, eastward: Array, northward: Array, tailwind: Array) -> Self:
        """Returns the means of winds that each last for some minutes."""
        east, north, gain = np.average([eastward, northward, tailwind], 1, minutes).tolist()
        return cls(math.hypot(east, north), math.degrees(math.atan2(-east, -north)) % 360, gain)
