"""A route, and bearings on BlueSky's spherical earth. Distances are in nmi."""

import itertools
import math
from dataclasses import dataclass, field
from typing import NamedTuple

from atmrisk.airspace.inputs.units import METRES_PER_NMI

RADIUS = 6_371_000 / METRES_PER_NMI


class Waypoint(NamedTuple):
    name: str
    lat: float
    lon: float
    altitude: float | None = None
    speed: float | None = None
    """The speed is a Mach number or a calibrated airspeed in m/s, as `script.airspeed` gives it."""
    is_flown_over: bool = False
    bank: float | None = None
    """The angle of bank for the turn at this waypoint, in degrees, if the script sets one."""


def towards(lat: float, lon: float, goal_lat: float, goal_lon: float) -> tuple[float, float]:
    """Returns the bearing in degrees and the distance in nmi along the great circle to a goal."""
    one = math.radians(lat)
    other = math.radians(goal_lat)
    turn = math.radians(goal_lon - lon)
    east = math.cos(other) * math.sin(turn)
    north = math.cos(one) * math.sin(other) - math.sin(one) * math.cos(other) * math.cos(turn)
    up = math.sin(one) * math.sin(other) + math.cos(one) * math.cos(other) * math.cos(turn)
    return math.degrees(math.atan2(east, north)), RADIUS * math.atan2(math.hypot(east, north), up)


def turn_between(one: float, other: float) -> float:
    """Returns the turn to the right from one heading to the other, from -180 to 180 degrees."""
    return (other - one + 180) % 360 - 180


@dataclass
class Route:
    """An aircraft's waypoints. They stay after they are passed, so that commands can name them."""

    points: list[Waypoint] = field(default_factory=list)
    active: int = 0
    """The index of the waypoint that the aircraft flies to."""
    has_origin: bool = False
    has_destination: bool = False
    flies_over: bool = False
    bank: float | None = None
    """This and `flies_over` hold for the waypoints that are added next."""

    def index(self, name: str) -> int | None:
        return next((at for at, point in enumerate(self.points) if point.name == name), None)

    def free_name(self, stem: str, is_numbered: bool) -> str:
        """Returns a name that no waypoint has yet.

        A place without a name is called after its aircraft and numbered, as in KL204001. A name
        that is taken gets a number in place of its last two letters.
        """
        taken = {point.name for point in self.points}
        if not is_numbered and stem not in taken:
            return stem
        names = (
            f"{stem}{n:03}" if is_numbered else f"{stem[:-2]}{n:02}" for n in itertools.count(1)
        )
        return next(name for name in names if name not in taken)

    def bearing_onward(self) -> float | None:
        """Returns the bearing from the active waypoint to the next, or None at the last one."""
        if self.active + 1 >= len(self.points):
            return None
        return towards(*self.points[self.active][1:3], *self.points[self.active + 1][1:3])[0]

    def next_altitude(self) -> tuple[float | None, float]:
        """Returns the first altitude that is set from the active waypoint on, and how far on it is.

        The distance is from the active waypoint. The altitude is None if none is set.
        """
        ahead = self.points[self.active :]
        at = next((at for at, point in enumerate(ahead) if point.altitude is not None), None)
        if at is None:
            return None, 0.0
        legs = itertools.pairwise(ahead[: at + 1])
        return ahead[at].altitude, sum(towards(*one[1:3], *other[1:3])[1] for one, other in legs)
