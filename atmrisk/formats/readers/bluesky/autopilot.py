"""One aircraft, flown from event to event by the rules of BlueSky's autopilot.

Distances are in nmi, altitudes in ft, speeds in kt and times in minutes. The rates at which it
accelerates and climbs are those of BlueSky's default type. A speed or an altitude
that the script selects is flown, even if the type could not.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

from atmrisk.formats.readers.airspeed import calibrated_airspeed, true_airspeed
from atmrisk.formats.readers.bluesky.envelopes import ROTORCRAFT, Envelope, envelope_of
from atmrisk.formats.readers.bluesky.route import RADIUS, Route, towards, turn_between
from atmrisk.formats.readers.bluesky.script import KNOTS_PER_METRE_A_SECOND

_USUAL_CLIMB = 1500.0
_GRADIENT = 300.0
"""Feet in a mile, of the climbs and descents that VNAV plans."""
_PER_METRE_A_SECOND_SQUARED = 60 * KNOTS_PER_METRE_A_SECOND
_GRAVITY = 9.80665 * _PER_METRE_A_SECOND_SQUARED

# Accelerations, in metres a second squared.
_IN_THE_AIR = 0.5
_ON_THE_GROUND = 2.0
_OF_A_ROTOR = 3.5

_GROUND = 75.0
_LIFT_OFF = 154.0

# BlueSky slows an aeroplane that rolls, climbs or descends below this altitude.
_LOW = 1000.0
_FASTEST_WHEN_LOW = 190.0

_LONGEST_STEP = 3.0
_CHANGING_STEP = 0.2
_SHORTEST_STEP = 1 / 60
_TURN_STEP = 10.0


@dataclass
class Autopilot:
    name: str
    kind: str
    time: float
    lat: float
    lon: float
    heading: float
    altitude: float
    mach_below: float
    """A selected speed under this many metres a second is a Mach number."""
    speed: float = 0.0
    """The true airspeed. The selected one is as `script.airspeed` gives it."""
    selected_speed: float = 0.0
    selected_heading: float = 0.0
    selected_altitude: float = 0.0
    selected_rate: float = 0.0
    bank: float = 25.0
    route: Route = field(default_factory=Route)
    lnav: bool = False
    vnav: bool = False
    vnav_speed: bool = False
    has_arrived: bool = False
    keeps_a_turn_speed: bool = False
    """BlueSky 1.1.1 takes the true airspeed for a calibrated one in the first turn under VNAV.
    Without a speed at that waypoint, the aircraft then stays so fast."""
    points: list[tuple[float, float, float, float]] = field(default_factory=list)

    # What is settled when a waypoint becomes active.
    _onward: float | None = None
    _leg_bearing: float = 0.0
    _turn_distance: float = 0.0
    _turn_bank: float | None = None
    _turn_speed: float = 0.0
    _speed_in_this_turn: float = 0.0
    _is_limited: bool = False
    _distance: float = 0.0
    _passed_speed: float | None = None
    _next_speed: float | None = None
    _next_altitude: float | None = None
    _descent_distance: float = -math.inf
    _planned_rate: float = 0.0
    _rate: float = 0.0
    _excess: str = ""

    def begin(self, speed: float) -> None:
        """BlueSky holds the calibrated airspeed at the start, even if a Mach number gave it."""
        self.speed = self.true_speed(speed)
        self.selected_speed = (
            calibrated_airspeed(self.speed, self.altitude) / KNOTS_PER_METRE_A_SECOND
        )
        self.selected_heading, self.selected_altitude = self.heading, self.altitude
        self.points.append((self.time, self.lon, self.lat, self.altitude))

    @property
    def is_rotor(self) -> bool:
        return self.kind in ROTORCRAFT

    def beyond_its_type(self) -> str:
        """Its name and the excess, if it has flown where BlueSky's performance model may not."""
        return f"{self.name} ({self._excess})" if self._excess else ""

    @cached_property
    def _envelope(self) -> Envelope:
        return envelope_of(self.kind)

    def true_speed(self, speed: float) -> float:
        is_mach = 0.1 < speed < self.mach_below
        value = speed if is_mach else max(speed, 0) * KNOTS_PER_METRE_A_SECOND
        return true_airspeed(value, self.altitude, is_mach)

    def route_has_grown(self) -> None:
        """Any new waypoint switches LNAV on, and aims at the active one afresh."""
        self._onward = self.route.bearing_onward()
        self.go_direct(self.route.active)

    def go_direct(self, index: int) -> None:
        self.route.active, point = index, self.route.points[index]
        self.plan_vertically()
        self._next_speed = point.speed
        if point.speed and point.speed < 2:
            height = self.altitude if point.altitude is None else point.altitude
            knots = calibrated_airspeed(true_airspeed(point.speed, height, True), height)
            self._next_speed = knots / KNOTS_PER_METRE_A_SECOND
        self._begin_leg()
        self.lnav, self._turn_speed = True, self.speed / KNOTS_PER_METRE_A_SECOND

    def rejoin(self) -> None:
        """At the nearest waypoint that is not yet passed, unless there is no room to turn to it."""
        ways = [towards(self.lat, self.lon, *point[1:3]) for point in self.route.points]
        index = max(self.route.active, min(range(len(ways)), key=lambda at: ways[at][1]))
        bearing, distance = ways[index]
        arc = self._radius(self.bank) * math.radians(abs(turn_between(self.heading, bearing)))
        self.go_direct(index + (arc > distance and index + 1 < len(ways)))

    def _radius(self, bank: float) -> float:
        return self.speed**2 / (60 * _GRAVITY * math.tan(math.radians(bank)))

    def _begin_leg(self) -> None:
        point = self.route.points[self.route.active]
        self._leg_bearing, _ = towards(self.lat, self.lon, point.lat, point.lon)
        turn = 0.0 if self._onward is None else abs(turn_between(self._leg_bearing, self._onward))
        self._turn_bank = point.bank or self.bank
        self._turn_distance = self._radius(self._turn_bank) * math.tan(math.radians(turn / 2))
        self._turn_distance *= not point.is_flown_over

    def plan_vertically(self) -> None:
        """VNAV climbs at once and descends as late as it can, to the route's next constraint."""
        self._descent_distance = -math.inf
        self._next_altitude, beyond = self.route.next_altitude() if self.vnav else (None, 0.0)
        if self._next_altitude is None:
            return
        rise = self._next_altitude - self.altitude
        pace = max(self.speed / 60, 1e-6)
        if rise * self._rate < 0:
            self.selected_altitude = self.altitude
        if rise > 10:
            self._descent_distance = math.inf
            self._planned_rate = pace * max(_GRADIENT, rise / max(self._distance + beyond, 1e-4))
        elif rise < -2:
            _, self._distance = towards(
                self.lat, self.lon, *self.route.points[self.route.active][1:3]
            )
            self._descent_distance = -rise / _GRADIENT - beyond
            self._planned_rate = _GRADIENT * pace * (self._descent_distance > 0)
            if self._distance - 1.02 * self._turn_distance < self._descent_distance:
                self._planned_rate = -rise * pace / max(self._distance, 1e-4)

    def _pass_waypoint(self) -> None:
        route = self.route
        self._passed_speed = self._next_speed
        if route.active + 1 >= len(route.points):
            self.lnav = self.vnav = self.vnav_speed = False
            self.has_arrived = route.has_destination and self.altitude < 10 * _GROUND
            return
        route.active += 1
        self._speed_in_this_turn = self._turn_speed
        self._turn_speed = 0.0
        self._onward = route.bearing_onward()
        self._next_speed = route.points[route.active].speed
        _, self._distance = towards(self.lat, self.lon, *route.points[route.active][1:3])
        self._begin_leg()
        self.plan_vertically()

    def fly_until(self, time: float, room: Callable[["Autopilot"], float] | None = None) -> None:
        """It stops early on arrival. `room` gives the longest next step, or 0 to stop it."""
        while not self.has_arrived:
            longest = _LONGEST_STEP if room is None else min(room(self), _LONGEST_STEP)
            self.has_arrived = longest == 0
            if self.has_arrived or time - self.time <= 1e-7:
                return
            self._step(min(time - self.time, longest))

    def _guide(self) -> float:
        """Selects what the route asks for. Gives the distance until that may change."""
        if not self.lnav:
            return math.inf
        bearing, self._distance = towards(
            self.lat, self.lon, *self.route.points[self.route.active][1:3]
        )
        is_behind = (
            abs(turn_between(self.heading, bearing)) > 90 and self._distance < self.speed / 900
        )
        is_passed = abs(turn_between(self._leg_bearing, bearing)) > 90 or is_behind
        if is_passed or self._distance <= self._turn_distance + 1e-4:
            self._pass_waypoint()
            self.selected_heading = self._leg_bearing if self.lnav else self.selected_heading
            self._mistake_the_speed()
            return self._distance - self._turn_distance if self.lnav else math.inf
        self.selected_heading, marks = bearing, [self._turn_distance]
        if self.vnav and self._next_altitude is not None:
            marks.append(self._descent_distance + self._turn_distance)
        if self.vnav_speed and self._passed_speed is not None:
            self.selected_speed = self._passed_speed
        if self.vnav_speed and self.vnav and self._next_speed is not None:
            change = abs(self.true_speed(self._next_speed) ** 2 - self.speed**2)
            marks.append(change / (120 * self._acceleration))
            if self._distance <= marks[-1] + 1e-3:
                self.selected_speed = self._passed_speed = self._next_speed
        self._mistake_the_speed()
        return min(self._distance - mark for mark in marks if mark < self._distance - 1e-4)

    def _mistake_the_speed(self) -> None:
        if abs(turn_between(self.heading, self.selected_heading)) < 2:
            self._speed_in_this_turn = 0.0
        elif self._speed_in_this_turn and self.vnav and self.vnav_speed:
            self.selected_speed = self._speed_in_this_turn
            self._is_limited = True
            self.keeps_a_turn_speed |= self._passed_speed is None

    @property
    def _wanted_speed(self) -> float:
        is_low = self.altitude <= (_LOW if self._rate else _GROUND) and not self.is_rotor
        speed = self.true_speed(self.selected_speed)
        if (self._rate or self._is_limited) and not (self._excess or is_low or self.is_rotor):
            return self._envelope.on_the_way_to(self.selected_altitude, speed)
        return min(speed, _FASTEST_WHEN_LOW if is_low else math.inf)

    @property
    def _acceleration(self) -> float:
        usual = _ON_THE_GROUND if self.altitude <= _GROUND else _IN_THE_AIR
        return (_OF_A_ROTOR if self.is_rotor else usual) * _PER_METRE_A_SECOND_SQUARED

    def _climb_rate(self, gain: float) -> float:
        rate = abs(self.selected_rate) or _USUAL_CLIMB
        goal = self._next_altitude
        if self.vnav and goal is not None:
            is_due = (
                self.lnav and self._distance <= self._descent_distance + self._turn_distance + 1e-3
            )
            if (self.lnav and self.altitude < goal) or (is_due and self.altitude > goal):
                rate = self._planned_rate
                self.selected_altitude = goal
        if self.is_rotor:
            return min(rate, self._envelope.steepest)
        if self.altitude <= _GROUND and self.speed < _LIFT_OFF:
            return 0.0
        # Past its limit an aircraft trades climb for speed, and speed for climb.
        steepest = self._envelope.steepest
        return rate if rate <= steepest else steepest * (1 + (gain < -5) - (gain > 5))

    def _step(self, most: float) -> None:
        ahead = self._guide()
        acceleration = self._acceleration
        if self.has_arrived:
            return
        gain = self._wanted_speed - self.speed
        rate = self._climb_rate(gain)
        rise = self.selected_altitude - self.altitude
        turn = turn_between(self.heading, self.selected_heading)
        turning = math.degrees(_GRAVITY * math.tan(math.radians(self._turn_bank or self.bank)))
        turning /= max(self.speed, 0.01)

        # A long step ends short of its mark, so that a short one can meet it exactly.
        limits = [60 * (ahead - 2 * (ahead > 4)) / max(self.speed + max(gain, 0), 1e-6)]
        if abs(turn) > 1:
            limits.append(min(abs(turn), _TURN_STEP) / turning)
        if abs(gain) > 5 or (rise and rate and not self._rate):
            limits.append(min(max(abs(gain), 5) / acceleration, _CHANGING_STEP))
        if rise and rate:
            is_low = self.altitude < 3 * _LOW
            limits.append(min(abs(rise) / rate, _CHANGING_STEP * (0.5 if is_low else 4)))
        lapse = min(most, max(min(limits), _SHORTEST_STEP / 10))

        climb = math.copysign(min(rate * lapse, abs(rise)), rise)
        self.altitude = (
            self.selected_altitude if abs(rise - climb) < 1e-6 else self.altitude + climb
        )
        gain = self._wanted_speed - self.speed if climb else gain
        gain = math.copysign(min(acceleration * lapse, abs(gain)), gain)
        turn = math.copysign(min(turning * lapse, abs(turn)), turn)
        course = self.heading + turn * (1 - 0.5 * abs(turn) / (turning * lapse))
        self._move(course, (self.speed + gain / 2) * lapse / 60)
        self.heading, self.speed, self._rate = self.heading + turn, self.speed + gain, climb
        self.time += lapse
        if not (self._excess or self._is_limited) and (gain or climb or len(self.points) == 1):
            self._excess = self._envelope.excess(self.speed, self.altitude)
        self.points.append((self.time, self.lon, self.lat, self.altitude))

    def _move(self, course: float, distance: float) -> None:
        arc = math.degrees(distance / RADIUS)
        course = math.radians(course)
        if self.lnav:
            # A great circle turns by so much within half of the step.
            course += 0.5 * math.radians(arc) * math.sin(course) * math.tan(math.radians(self.lat))
        north = min(max(self.lat + arc * math.cos(course), -89.99), 89.99)
        east = arc * math.sin(course) / math.cos(math.radians((self.lat + north) / 2))
        self.lat, self.lon = north, (self.lon + east + 180) % 360 - 180
