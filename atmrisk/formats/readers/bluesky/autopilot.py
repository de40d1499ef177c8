"""One aircraft, flown from command to command. Turns and changes of speed take no time."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pyproj

from atmrisk.airspace.scenario import Flight
from atmrisk.airspace.units import METRES_PER_NMI
from atmrisk.formats.readers.bluesky.airspeed import true_airspeed
from atmrisk.formats.readers.bluesky.script import Airspeed

USUAL_CLIMB = 1500.0
"""ft/min: BlueSky's own default."""

_GEOD = pyproj.Geod(ellps="WGS84")
_LONGEST_STEP, _INSTANT = 2.0, 1e-7


class Waypoint(NamedTuple):
    name: str
    lat: float
    lon: float
    altitude: float | None = None
    speed: Airspeed | None = None


@dataclass
class Autopilot:
    name: str
    time: float
    lat: float
    lon: float
    heading: float
    altitude: float
    speed: Airspeed
    cleared: float
    """The altitude to hold, or to go to."""
    climb: float = USUAL_CLIMB
    route: list[Waypoint] = field(default_factory=list)
    has_destination: bool = False
    lnav: bool = False
    vnav: bool = False
    arrived: int | None = None
    """How many points there were when the route ended, unless a command has come since."""
    points: list[tuple[float, float, float, float]] = field(default_factory=list)

    def fly_until(self, time: float, stop_on_arrival: bool = False) -> None:
        if not self.points:
            self._mark()
        while time - self.time > _INSTANT and not (stop_on_arrival and self.arrived):
            self._step(time - self.time)

    def flight(self, name: str) -> Flight | None:
        points = self.points[: self.arrived]
        if len(points) < 2:
            return None
        time, x, y, altitude = np.array(points).T
        return Flight(name, time, x, y, altitude)

    def _mark(self) -> None:
        if self.points and self.time - self.points[-1][0] < _INSTANT:
            self.points.pop()
        self.points.append((self.time, self.lon, self.lat, self.altitude))

    def _step(self, most: float) -> None:
        """A heading is held in short geodesic steps, and so is a speed that altitude changes."""
        goal, distance = self.route[0] if self.lnav and self.route else None, math.inf
        if goal:
            self.heading, _, metres = _GEOD.inv(self.lon, self.lat, goal.lon, goal.lat)
            distance = metres / METRES_PER_NMI
        bound = next((point for point in self.route[:1] if point.altitude is not None), None)
        profile = bound.altitude if goal and bound and self.vnav else None
        rise = (self.cleared if profile is None else profile) - self.altitude

        pace = max(self._pace(self.altitude), 1e-9)
        rate = (
            math.copysign(self.climb, rise)
            if profile is None
            else rise * pace / max(distance, 1e-9)
        )
        lapse = most if goal and not rise else min(most, _LONGEST_STEP)
        lapse = min(lapse, distance / pace, rise / rate if rise and rate else math.inf)
        pace = max(self._pace(self.altitude + (0.5 * rate * lapse if rise else 0.0)), 1e-9)
        share = 1.0 if lapse * max(pace, self._pace(self.altitude)) >= distance - 1e-9 else 0.0
        lapse = distance / pace if share else lapse

        if profile is not None:
            self.cleared = self.altitude = self.altitude + rise * (share or pace * lapse / distance)
        elif abs(rate * lapse) >= abs(rise) - 1e-6:
            self.altitude = self.cleared
        else:
            self.altitude += rate * lapse
        self.lon, self.lat, back = _GEOD.fwd(
            self.lon, self.lat, self.heading, pace * lapse * METRES_PER_NMI
        )
        self.time += lapse
        self._mark()
        if goal and share:
            self.heading = back + 180
            self.speed = (self.vnav and self.route[0].speed) or self.speed
            del self.route[0]
            self.arrived = None if self.route else len(self.points)

    def _pace(self, altitude: float) -> float:
        return true_airspeed(self.speed.value, altitude, self.speed.mach) / 60
