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
    """As `script.airspeed` gives it."""
    is_flown_over: bool = False
    bank: float | None = None


def towards(lat: float, lon: float, goal_lat: float, goal_lon: float) -> tuple[float, float]:
    """The bearing and the distance along the great circle."""
    one = math.radians(lat)
    other = math.radians(goal_lat)
    turn = math.radians(goal_lon - lon)
    east = math.cos(other) * math.sin(turn)
    north = math.cos(one) * math.sin(other) - math.sin(one) * math.cos(other) * math.cos(turn)
    up = math.sin(one) * math.sin(other) + math.cos(one) * math.cos(other) * math.cos(turn)
    return math.degrees(math.atan2(east, north)), RADIUS * math.atan2(math.hypot(east, north), up)


def turn_between(one: float, other: float) -> float:
    """To the right, from -180 to 180 degrees."""
    return (other - one + 180) % 360 - 180


@dataclass
class Route:
    """Waypoints stay in it after they are passed, so that commands can still name them."""

    points: list[Waypoint] = field(default_factory=list)
    active: int = 0
    has_origin: bool = False
    has_destination: bool = False
    flies_over: bool = False
    bank: float | None = None
    """Both hold for the waypoints that are added next."""

    def index(self, name: str) -> int | None:
        return next((at for at, point in enumerate(self.points) if point.name == name), None)

    def free_name(self, stem: str, is_numbered: bool) -> str:
        """A place without a name is called after its aircraft, as in KL204001."""
        taken = {point.name for point in self.points}
        if not is_numbered and stem not in taken:
            return stem
        names = (
            f"{stem}{n:03}" if is_numbered else f"{stem[:-2]}{n:02}" for n in itertools.count(1)
        )
        return next(name for name in names if name not in taken)

    def bearing_onward(self) -> float | None:
        """From the active waypoint to the next."""
        if self.active + 1 >= len(self.points):
            return None
        return towards(*self.points[self.active][1:3], *self.points[self.active + 1][1:3])[0]

    def next_altitude(self) -> tuple[float | None, float]:
        """The first constraint from the active waypoint on, and its distance from there."""
        ahead = self.points[self.active :]
        at = next((at for at, point in enumerate(ahead) if point.altitude is not None), None)
        if at is None:
            return None, 0.0
        legs = itertools.pairwise(ahead[: at + 1])
        return ahead[at].altitude, sum(towards(*one[1:3], *other[1:3])[1] for one, other in legs)
