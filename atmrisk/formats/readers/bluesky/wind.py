"""The wind that one aircraft of a script meets, step by step."""

import math
from dataclasses import dataclass, field

import numpy as np

from atmrisk.airspace.air.atmosphere import standard_kelvin
from atmrisk.airspace.air.flying import ground_speed, refuse_no_headway
from atmrisk.airspace.air.passage import Passage
from atmrisk.airspace.air.weather import Weather


@dataclass
class Windward:
    """Turns an aircraft's airspeeds into ground speeds, and keeps account of the winds."""

    weather: Weather
    zero: float
    """Minute 0 is so many seconds after 1970."""
    _steps: list[tuple[float, ...]] = field(default_factory=list)
    """Each step has its minutes, the two parts of its wind, and what that adds to its speed."""

    def ground_speed(
        self, standard: float, track: float, point: tuple[float, ...], lapse: float
    ) -> float:
        """Returns the kt over the ground, for the true airspeed of a standard day.

        The `point` has the minute, longitude, latitude and altitude at the middle of a step of
        `lapse` minutes. A calibrated airspeed is a fixed Mach number at each pressure, so warm air
        speeds it up as it does Mach.
        """
        minute, lon, lat, altitude = np.array([point]).T
        air = self.weather.at(self.zero + 60 * minute, lon, lat, altitude)
        airspeed = standard * np.sqrt(air.kelvin / standard_kelvin(altitude))
        speed = ground_speed(airspeed, np.array([track]), air)
        refuse_no_headway(speed, airspeed, air, altitude)
        self._steps.append((lapse, air.eastward[0], air.northward[0], speed[0] - airspeed[0]))
        return float(speed[0])

    def passage(self, start: float, end: float) -> Passage:
        """Sums up a flight between two minutes. Raises `ValueError` unless the weather has them."""
        self.weather.check_times(self.zero + 60 * start, self.zero + 60 * end)
        if not math.fsum(step[0] for step in self._steps):
            return Passage(0.0, 0.0, 0.0)
        return Passage.through(*np.transpose(self._steps))
