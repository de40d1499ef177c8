"""One aircraft, flown from event to event by the rules of BlueSky's autopilot.

Distances are in nmi, altitudes in ft, speeds in kt and times in minutes. The rates at which it
accelerates and climbs are those of BlueSky's default type. A speed or an altitude that the script
selects is flown, even if the type could not.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

from atmrisk.airspace.air.atmosphere import calibrated_airspeed, true_airspeed
from atmrisk.formats.readers.bluesky.envelopes import ROTORCRAFT, Envelope, envelope_of
from atmrisk.formats.readers.bluesky.route import RADIUS, Route, towards, turn_between
from atmrisk.formats.readers.bluesky.script import KNOTS_PER_METRE_A_SECOND
from atmrisk.formats.readers.bluesky.wind import Windward

_USUAL_CLIMB = 1500.0
"""An aircraft climbs and descends at so many ft/min, unless a rate is selected."""
_GRADIENT = 300.0
"""VNAV plans climbs and descents of so many ft in a nmi."""
_PER_METRE_A_SECOND_SQUARED = 60 * KNOTS_PER_METRE_A_SECOND
"""An acceleration of one metre a second squared is so many kt a minute."""
_GRAVITY = 9.80665 * _PER_METRE_A_SECOND_SQUARED

# Accelerations, in metres a second squared.
_IN_THE_AIR = 0.5
_ON_THE_GROUND = 2.0
_OF_A_ROTOR = 3.5

_GROUND = 75.0
"""An aircraft is on the ground at or below so many ft."""
_LIFT_OFF = 154.0
"""An aeroplane cannot leave the ground under so many kt."""

_LOW = 1000.0
"""BlueSky slows an aeroplane that rolls, climbs or descends below so many ft."""
_FASTEST_WHEN_LOW = 190.0
"""An aeroplane that is slowed for being low flies at most so many kt."""

_NOTABLE_GAIN = 5
"""An aircraft counts as changing its speed while it is more than so many kt from its aim."""

# Shorter steps follow BlueSky more closely, but take longer and make more points.
_LONGEST_STEP = 3.0
"""A step in steady flight lasts at most so many minutes."""
_STEP_IN_WIND = 2.0
"""A step through a wind lasts at most so many minutes."""
_CHANGING_STEP = 0.2
"""A step lasts at most so many minutes while the speed changes. Steps in a climb scale with it."""
_SHORTEST_STEP = 1 / 60
"""No event cuts a step below a tenth of this many minutes, so that time always moves on."""
_TURN_STEP = 10.0
"""An aircraft turns by at most so many degrees in one step."""


@dataclass
class Autopilot:
    """An aircraft's state, what its autopilot has selected, and the points that it has flown."""

    name: str
    kind: str
    time: float
    lat: float
    lon: float
    heading: float
    altitude: float
    mach_below: float
    """A selected speed under this many metres a second is a Mach number."""
    wind: Windward | None = None
    """In a wind, the aircraft keeps its heading as its track."""
    speed: float = 0.0
    """The true airspeed on a standard day, in kt."""
    selected_speed: float = 0.0
    """This is a Mach number or a calibrated airspeed in m/s, as `script.airspeed` gives it."""
    selected_heading: float = 0.0
    selected_altitude: float = 0.0
    selected_rate: float = 0.0
    bank: float = 25.0
    route: Route = field(default_factory=Route)
    lnav: bool = False
    """Whether the route sets the heading."""
    vnav: bool = False
    """Whether the route sets the altitude."""
    vnav_speed: bool = False
    """Whether the route sets the speed."""
    has_arrived: bool = False
    keeps_a_turn_speed: bool = False
    """BlueSky 1.1.1 takes the true airspeed for a calibrated one in the first turn under VNAV.
    Without a speed at that waypoint, the aircraft then stays so fast."""
    points: list[tuple[float, float, float, float]] = field(default_factory=list)
    """The time, the longitude, the latitude and the altitude, at the start and after each step."""

    # Most of these are settled when a waypoint becomes active.
    _onward: float | None = None
    """The bearing of the leg after the active waypoint, if there is one."""
    _leg_bearing: float = 0.0
    _turn_distance: float = 0.0
    """The turn to the next leg starts so far before the active waypoint."""
    _turn_bank: float | None = None
    _turn_speed: float = 0.0
    _speed_in_this_turn: float = 0.0
    _is_limited: bool = False
    """Whether a mistaken speed was ever selected, after which the type's limits hold it back."""
    _distance: float = 0.0
    """The distance to the active waypoint."""
    _passed_speed: float | None = None
    _next_speed: float | None = None
    _next_altitude: float | None = None
    _descent_distance: float = -math.inf
    """VNAV starts its descent so far before the turn at the active waypoint."""
    _planned_rate: float = 0.0
    _rate: float = 0.0
    """The feet that were climbed in the last step. Only its sign is used."""
    _tailwind: float = 0.0
    """In the last step, the ground speed was so many kt over `speed`."""
    _excess: str = ""
    """The first speed or altitude that was beyond the limits of the type, in words."""

    def begin(self, speed: float) -> None:
        """Starts the flight at a speed as `script.airspeed` gives it.

        BlueSky holds the calibrated airspeed of the start, even if a Mach number gave it.
        """
        self.speed = self.true_speed(speed)
        self.selected_speed = (
            calibrated_airspeed(self.speed, self.altitude) / KNOTS_PER_METRE_A_SECOND
        )
        self.selected_heading = self.heading
        self.selected_altitude = self.altitude
        self.points.append((self.time, self.lon, self.lat, self.altitude))

    @property
    def is_rotor(self) -> bool:
        return self.kind in ROTORCRAFT

    def beyond_its_type(self) -> str:
        """Returns its name and what it flew beyond the limits of its type, or "" if nothing."""
        return f"{self.name} ({self._excess})" if self._excess else ""

    @cached_property
    def _envelope(self) -> Envelope:
        return envelope_of(self.kind)

    def true_speed(self, speed: float) -> float:
        """Returns the true airspeed in kt here, of a speed as `script.airspeed` gives it."""
        is_mach = 0.1 < speed < self.mach_below
        value = speed if is_mach else max(speed, 0) * KNOTS_PER_METRE_A_SECOND
        return true_airspeed(value, self.altitude, is_mach)

    def route_has_grown(self) -> None:
        """Switches LNAV on and aims at the active waypoint afresh, as any new waypoint does."""
        self._onward = self.route.bearing_onward()
        self.go_direct(self.route.active)

    def go_direct(self, index: int) -> None:
        """Makes this waypoint the active one, and flies straight to it under LNAV."""
        point = self.route.points[index]
        self.route.active = index
        self.plan_vertically()
        self._next_speed = point.speed
        if point.speed and point.speed < 2:
            height = self.altitude if point.altitude is None else point.altitude
            knots = calibrated_airspeed(true_airspeed(point.speed, height, True), height)
            self._next_speed = knots / KNOTS_PER_METRE_A_SECOND
        self._begin_leg()
        self.lnav = True
        self._turn_speed = self.speed / KNOTS_PER_METRE_A_SECOND

    def rejoin(self) -> None:
        """Rejoins the route at the nearest waypoint, or at the active one if that comes later.

        If there is no room to turn to that waypoint, it takes the next.
        """
        lines = [towards(self.lat, self.lon, *point[1:3]) for point in self.route.points]
        nearest = min(range(len(lines)), key=lambda at: lines[at][1])
        index = max(self.route.active, nearest)
        bearing, distance = lines[index]
        arc = self._radius(self.bank) * math.radians(abs(turn_between(self.heading, bearing)))
        if arc > distance and index + 1 < len(lines):
            index += 1
        self.go_direct(index)

    def _radius(self, bank: float) -> float:
        """Returns the radius in nmi of a turn at this bank and the present speed."""
        return self.speed**2 / (60 * _GRAVITY * math.tan(math.radians(bank)))

    def _begin_leg(self) -> None:
        """Settles the bearing to the active waypoint, and how far before it the turn starts."""
        point = self.route.points[self.route.active]
        self._leg_bearing, _ = towards(self.lat, self.lon, point.lat, point.lon)
        turn = 0.0 if self._onward is None else abs(turn_between(self._leg_bearing, self._onward))
        self._turn_bank = point.bank or self.bank
        if point.is_flown_over:
            self._turn_distance = 0.0
        else:
            self._turn_distance = self._radius(self._turn_bank) * math.tan(math.radians(turn / 2))

    def plan_vertically(self) -> None:
        """Plans for the route's next altitude. VNAV climbs at once, and descends as late as it can.

        If the usual gradient would reach that altitude too late, it plans a steeper one.
        """
        self._descent_distance = -math.inf
        self._next_altitude, beyond = self.route.next_altitude() if self.vnav else (None, 0.0)
        if self._next_altitude is None:
            return
        rise = self._next_altitude - self.altitude
        miles_a_minute = max((self.speed + self._tailwind) / 60, 1e-6)
        if rise * self._rate < 0:
            self.selected_altitude = self.altitude
        if rise > 10:
            self._descent_distance = math.inf
            needed_gradient = rise / max(self._distance + beyond, 1e-4)
            self._planned_rate = miles_a_minute * max(_GRADIENT, needed_gradient)
        elif rise < -2:
            _, self._distance = towards(
                self.lat, self.lon, *self.route.points[self.route.active][1:3]
            )
            self._descent_distance = -rise / _GRADIENT - beyond
            self._planned_rate = _GRADIENT * miles_a_minute if self._descent_distance > 0 else 0.0
            if self._distance - 1.02 * self._turn_distance < self._descent_distance:
                self._planned_rate = -rise * miles_a_minute / max(self._distance, 1e-4)

    def _pass_waypoint(self) -> None:
        """Makes the next waypoint active. At a destination, an aircraft that is low has arrived."""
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
        """Flies up to this time, or until the aircraft arrives.

        The function `room` gives the minutes that the next step may last, or 0 to end the flight.
        """
        while not self.has_arrived:
            longest = _LONGEST_STEP if room is None else min(room(self), _LONGEST_STEP)
            self.has_arrived = longest == 0
            if self.has_arrived or time - self.time <= 1e-7:
                return
            self._step(min(time - self.time, longest))

    def _guide(self) -> float:
        """Selects what the route asks for, and returns the distance until that may change."""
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
            if self.lnav:
                self.selected_heading = self._leg_bearing
            self._mistake_the_speed()
            return self._distance - self._turn_distance if self.lnav else math.inf
        self.selected_heading = bearing
        # A mark is a distance from the waypoint at which a turn, a descent or a new speed starts.
        marks = [self._turn_distance]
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
        """Selects the true airspeed as a calibrated one in a turn under VNAV, as BlueSky does."""
        if abs(turn_between(self.heading, self.selected_heading)) < 2:
            self._speed_in_this_turn = 0.0
        elif self._speed_in_this_turn and self.vnav and self.vnav_speed:
            self.selected_speed = self._speed_in_this_turn
            self._is_limited = True
            self.keeps_a_turn_speed |= self._passed_speed is None

    @property
    def _wanted_speed(self) -> float:
        """The true airspeed in kt that the aircraft tries to reach, after any limits."""
        is_low = self.altitude <= (_LOW if self._rate else _GROUND) and not self.is_rotor
        speed = self.true_speed(self.selected_speed)
        if (self._rate or self._is_limited) and not (self._excess or is_low or self.is_rotor):
            return self._envelope.on_the_way_to(self.selected_altitude, speed)
        return min(speed, _FASTEST_WHEN_LOW if is_low else math.inf)

    @property
    def _acceleration(self) -> float:
        """The rate at which the aircraft changes its speed, in kt a minute."""
        usual = _ON_THE_GROUND if self.altitude <= _GROUND else _IN_THE_AIR
        return (_OF_A_ROTOR if self.is_rotor else usual) * _PER_METRE_A_SECOND_SQUARED

    def _climb_rate(self, gain: float) -> float:
        """Returns the size of the vertical rate in ft/min, while it wants `gain` kt more speed.

        It also selects the route's next altitude, once VNAV is due to fly to it.
        """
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
        if rate <= steepest:
            return rate
        if gain < -_NOTABLE_GAIN:
            return 2 * steepest
        if gain > _NOTABLE_GAIN:
            return 0.0
        return steepest

    def _step(self, most: float) -> None:
        """Flies one step of at most so many minutes, which ends early where anything changes."""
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
        if ahead > 4:
            ahead -= 2
        limits = [60 * ahead / max(self.speed + self._tailwind + max(gain, 0), 1e-6)]
        if self.wind:
            limits.append(_STEP_IN_WIND)
        if abs(turn) > 1:
            limits.append(min(abs(turn), _TURN_STEP) / turning)
        if abs(gain) > _NOTABLE_GAIN or (rise and rate and not self._rate):
            limits.append(min(max(abs(gain), _NOTABLE_GAIN) / acceleration, _CHANGING_STEP))
        if rise and rate:
            is_low = self.altitude < 3 * _LOW
            limits.append(min(abs(rise) / rate, _CHANGING_STEP * (0.5 if is_low else 4)))
        lapse = min(most, max(min(limits), _SHORTEST_STEP / 10))

        climb = math.copysign(min(rate * lapse, abs(rise)), rise)
        self.altitude = (
            self.selected_altitude if abs(rise - climb) < 1e-6 else self.altitude + climb
        )
        if climb:
            gain = self._wanted_speed - self.speed
        gain = math.copysign(min(acceleration * lapse, abs(gain)), gain)
        turn = math.copysign(min(turning * lapse, abs(turn)), turn)
        course = self.heading + turn * (1 - 0.5 * abs(turn) / (turning * lapse))
        speed = self.speed + gain / 2
        self._feel_the_wind(speed, course, self.altitude - climb / 2, lapse)
        self._move(course, (speed + self._tailwind) * lapse / 60)
        self.heading += turn
        self.speed += gain
        self._rate = climb
        self.time += lapse
        if not (self._excess or self._is_limited) and (gain or climb or len(self.points) == 1):
            self._excess = self._envelope.excess(self.speed, self.altitude)
        self.points.append((self.time, self.lon, self.lat, self.altitude))

    def _feel_the_wind(self, speed: float, course: float, altitude: float, lapse: float) -> None:
        """Finds the tailwind at the middle of the next step. None moves an aircraft that taxis."""
        if not self.wind or altitude <= _GROUND or not speed:
            self._tailwind = 0.0
            return
        here = self.lat, self.lon
        self._move(course, (speed + self._tailwind) * lapse / 120)
        middle = self.time + lapse / 2, self.lon, self.lat, altitude
        self.lat, self.lon = here
        try:
            self._tailwind = self.wind.ground_speed(speed, course, middle, lapse) - speed
        except ValueError as error:
            raise ValueError(f"{self.name}: {error}") from None

    def _move(self, course: float, distance: float) -> None:
        """Moves the aircraft by a distance in nmi, on a course in degrees."""
        arc = math.degrees(distance / RADIUS)
        course = math.radians(course)
        if self.lnav:
            # A great circle turns by so much within half of the step.
            course += 0.5 * math.radians(arc) * math.sin(course) * math.tan(math.radians(self.lat))
        north = min(max(self.lat + arc * math.cos(course), -89.99), 89.99)
        east = arc * math.sin(course) / math.cos(math.radians((self.lat + north) / 2))
        self.lat, self.lon = north, (self.lon + east + 180) % 360 - 180
