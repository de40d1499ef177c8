"""Carries out a script's commands on the built-in autopilot. Errors are `ValueError`s."""

import cmath
import math
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from atmrisk.airspace.air.atmosphere import calibrated_airspeed
from atmrisk.airspace.air.weather import Weather
from atmrisk.airspace.inputs.errors import some
from atmrisk.airspace.inputs.remarks import Remark, warning
from atmrisk.formats.options import MOST_FLIGHTS
from atmrisk.formats.readers import navigation_data
from atmrisk.formats.readers.bluesky import commands, script
from atmrisk.formats.readers.bluesky.autopilot import Autopilot
from atmrisk.formats.readers.bluesky.route import Route, Waypoint, towards
from atmrisk.formats.readers.bluesky.script import KNOTS_PER_METRE_A_SECOND, Command
from atmrisk.formats.readers.bluesky.wind import Windward
from atmrisk.formats.readers.fixes import WHERE_FROM, Fixes
from atmrisk.formats.readers.navigation_data import Fix

_MOST_NAMED = 12
"""A remark lists at most so many names."""
_STEP_AT_AN_EDGE = 0.15
"""Steps near an area's edge shrink to so many minutes. Shorter ones end a flight more exactly, but
take longer."""
_BRISK_CLIMB = 3000
"""The time to an area's top or bottom is judged at this vertical rate, in ft/min."""

# BlueSky's protected zone, in nmi and ft, at which `CRECONFS` aims an aircraft.
_PROTECTED_RADIUS = 5.0
_PROTECTED_HEIGHT = 1000.0

_TURN_SETTINGS = ("TURNRAD", "TURNSPD", "TURNSPEED", "TURNHDG", "TAKEOFF")
_ONLY_BLUESKY = "is not reproduced by the built-in reader; remove it, or use --fly-with bluesky"

_IDLE = Remark("{} commands that move no aircraft were skipped")
_UNKNOWN = warning("BlueSky 1.1.1 does not know these commands either, and skips them ({})")
_ORPHANED = warning("{} commands were for no aircraft that flies, and were skipped")
_TWICE = warning("these were created twice, and the first one counts ({})")
_NO_DESTINATION = warning("destinations that --fixes does not define are not flown to ({})")
_LEFT = warning("aircraft that leave the AREA are deleted there, as in BlueSky ({})")
_ONE_LEVEL = warning(
    "a lone altitude of an AREA ({}) is left out; old scripts mean a floor, and BlueSky a ceiling"
)
_UNRESOLVED = warning(
    "conflict resolution ({}) is left out, so the risk is unmitigated; --fly-with bluesky flies it"
)


class _Box(NamedTuple):
    """The area of an `AREA` command, in degrees and ft."""

    south: float
    west: float
    north: float
    east: float
    bottom: float
    top: float

    def holds(self, aircraft: Autopilot) -> bool:
        is_over = (
            self.south <= aircraft.lat <= self.north and self.west <= aircraft.lon <= self.east
        )
        return is_over and self.bottom <= aircraft.altitude <= self.top

    def minutes_from_its_edge(self, aircraft: Autopilot) -> float:
        """Returns about the least time in which an aircraft, inside or outside, reaches an edge."""
        narrowing = math.cos(math.radians(aircraft.lat))
        north = max(self.south - aircraft.lat, aircraft.lat - self.north)
        east = max(self.west - aircraft.lon, aircraft.lon - self.east) * narrowing
        sideways = 3600 * abs(max(north, east)) / max(aircraft.speed, 1)
        if aircraft.altitude == aircraft.selected_altitude:
            return sideways
        height = abs(max(self.bottom - aircraft.altitude, aircraft.altitude - self.top))
        return min(sideways, height / _BRISK_CLIMB)


class Sky:
    """All the aircraft of a script. Each is flown on only when a command needs its state."""

    def __init__(self, fixes: Fixes, weather: Weather | None, zero: float) -> None:
        """Makes an empty sky, whose minute 0 is `zero` seconds after 1970 for the weather."""
        self.flown: list[Autopilot] = []
        self.undefined: dict[str, str] = {}
        """The fixes that are not defined, each with the line that first names it."""
        self._fixes = fixes
        self._weather = weather
        self._zero = zero
        self._flying = dict[str, Autopilot]()
        self._created: set[str] = set()
        self._skipped: dict[Remark, Counter[str]] = defaultdict(Counter)
        self._mach_below = 2.0
        self._inside = set[str]()
        self._area: _Box | None = None

    def remarks(self) -> Iterator[Remark]:
        for kind, counts in sorted(self._skipped.items()):
            text = kind.text.format(f"{counts.total():,}")
            yield kind._replace(text=f"{text}: {some(counts, _MOST_NAMED)}")

    def finish(self, time: float) -> None:
        """Flies all aircraft up to this time."""
        for name in list(self._flying):
            self._up_to(name, time)

    def carry_out(self, command: Command) -> None:
        word, *rest = command.words
        if word in self._created and word not in commands.WITH_AN_ID:
            # The aircraft comes before the command here. Alone, it asks for its position.
            word, rest = (rest[0], [word, *rest[1:]]) if rest else ("POS", [])
        word = commands.SYNONYMS.get(word, word)
        time = command.time
        if word in commands.FOR_AN_AIRCRAFT:
            self._for_an_aircraft(word, rest, command)
        elif word == "CRE":
            self._create_at(time, rest)
        elif word == "CRECONFS":
            self._create_conflict(time, rest)
        elif word == "DEFWPT" and (place := script.coordinates(rest[1:])):
            self._fixes.defined[rest[0]].append(Fix(rest[0], *place))
        elif word == "CASMACHTHR" and rest:
            self.finish(time)
            self._mach_below = script.number(rest[0], "a speed", 0, 1000)
            for aircraft in self._flying.values():
                aircraft.mach_below = self._mach_below
        elif word == "AREA" and rest:
            self._set_area(time, rest)
        elif word == "RESO" and rest[:1] not in ([], ["OFF"]):
            self._skipped[_UNRESOLVED][f"RESO {rest[0]}"] += 1
        elif self._moves_aircraft(word, rest):
            raise ValueError(f"it {_ONLY_BLUESKY}")
        elif word in commands.IDLE or word[:1] in "+-=":
            self._skipped[_IDLE][word] += 1
        else:
            self._skipped[_UNKNOWN][word] += 1

    def _moves_aircraft(self, word: str, rest: list[str]) -> bool:
        """Says whether a command that is not carried out here would change any flight."""
        if word == "TAXI":
            return bool(rest) and not script.switch(rest[0])
        return word in commands.NOT_REPRODUCED or (word == "RESET" and bool(self._created))

    def _set_area(self, time: float, words: list[str]) -> None:
        """Carries out `AREA`. An aircraft that leaves the area is deleted."""
        self.finish(time)
        if words[0].startswith("OF"):
            self._area = None
            return
        if len(words) < 4:
            raise ValueError(f"an area by name {_ONLY_BLUESKY}")
        lats = sorted(script.number(word, "an angle", -360, 360) for word in words[0:4:2])
        lons = sorted(script.number(word, "an angle", -360, 360) for word in words[1:4:2])
        levels = sorted(script.altitude(word) for word in words[4:6] if word)
        if len(levels) == 1:
            self._skipped[_ONE_LEVEL][words[4]] += 1
        levels = levels if len(levels) == 2 else [-math.inf, math.inf]
        self._area = _Box(lats[0], lons[0], lats[1], lons[1], *levels)

    def _room(self, aircraft: Autopilot) -> float:
        """Returns the minutes that an aircraft's next step may last, or 0 once it leaves the area.

        It also notes which aircraft have been inside, as only those can leave.
        """
        if self._area is None:
            return math.inf
        if self._area.holds(aircraft):
            self._inside.add(aircraft.name)
        elif aircraft.name in self._inside:
            self._skipped[_LEFT][aircraft.name] += 1
            return 0.0
        return max(self._area.minutes_from_its_edge(aircraft), _STEP_AT_AN_EDGE)

    def _up_to(self, name: str, time: float) -> Autopilot | None:
        """Flies an aircraft up to this time and returns it, or None if it does not fly then.

        The names `*` and `#` stand for the aircraft that was created last.
        """
        if name in ("*", "#") and self._flying:
            name = next(reversed(self._flying))
        if aircraft := self._flying.get(name):
            if aircraft.time < time:
                aircraft.fly_until(time, self._room if self._area else None)
            if aircraft.has_arrived:
                self._delete(name)
        return self._flying.get(name)

    def _delete(self, name: str) -> None:
        del self._flying[name]
        self._inside.discard(name)

    def _create(self, time: float, name: str, kind: str, *state: float) -> Autopilot | None:
        """Creates an aircraft and returns it, or returns None if one of that name still flies."""
        if self._up_to(name, time):
            self._skipped[_TWICE][name] += 1
            return None
        if len(self.flown) >= MOST_FLIGHTS:
            raise ValueError(f"more than {MOST_FLIGHTS:,} flights; assess a part at a time")
        lat, lon, heading, altitude, speed = state
        aircraft = Autopilot(name, kind, time, lat, lon, heading, altitude, self._mach_below)
        if self._weather:
            aircraft.wind = Windward(self._weather, self._zero)
        aircraft.begin(speed)
        self._flying[name] = aircraft
        self._created.add(name)
        self.flown.append(aircraft)
        return aircraft

    def _create_at(self, time: float, words: list[str]) -> None:
        """Carries out `CRE`, which starts an aircraft at a place or on a runway."""
        name, kind, *rest = words
        fix, heading = _runway(rest)
        if fix:
            rest = rest[1 if "/" in rest[0] else 2 :]
        else:
            fix, rest = self._place(rest, time, 52.0, 4.0)
        if fix is None:
            raise ValueError(f"the fix {words[2]} is not defined; {WHERE_FROM}")
        course, altitude, speed = [*rest, "", "", ""][:3]
        heading = self._heading(course, time, fix.lat, fix.lon) if course else heading
        state = heading, script.altitude(altitude or "0"), script.airspeed(speed or "0")
        self._create(time, name, kind, fix.lat, fix.lon, *state)

    def _create_conflict(self, time: float, words: list[str]) -> None:
        """Carries out `CRECONFS`, whose aircraft enters a target's protected zone at a given time.

        The target is taken to fly straight on.
        """
        name, kind, other, turn, miss, lead, above, vertical_lead, speed = [*words, *[""] * 9][:9]
        target = self._up_to(other, time)
        if target is None:
            self._skipped[_ORPHANED][other] += 1
            return
        heading = target.heading + script.heading(turn)
        wait = script.minutes(lead)
        gap = script.number(miss, "a distance", -1e3, 1e3)
        rise = script.altitude(above or "0")
        altitude = target.altitude + rise
        true = target.speed
        if speed:
            true = replace(target, altitude=altitude).true_speed(script.airspeed(speed))
        # North is the real axis, and east the imaginary one.
        target_velocity = cmath.rect(target.speed, math.radians(target.heading))
        closing = target_velocity - cmath.rect(true, math.radians(heading))
        if abs(closing) < 1e-6:
            raise ValueError("the two aircraft would have the same velocity, and never meet")
        along = wait * abs(closing) / 60 + math.sqrt(max(_PROTECTED_RADIUS**2 - gap**2, 0))
        offset = complex(along, -gap) * closing / abs(closing)
        lat = script.number(str(target.lat + offset.real / 60), "a latitude", -90, 90)
        lon = target.lon + offset.imag / 60 / max(math.cos(math.radians(target.lat)), 0.01)
        held = calibrated_airspeed(true, altitude) / KNOTS_PER_METRE_A_SECOND
        if aircraft := self._create(time, name, kind, lat, lon, heading, altitude, held):
            wait = script.minutes(vertical_lead) if vertical_lead else wait
            aircraft.selected_altitude = target.altitude
            to_the_zone = math.copysign(abs(rise) - _PROTECTED_HEIGHT, rise)
            aircraft.selected_rate = -to_the_zone / max(wait, 1e-3)

    def _for_an_aircraft(self, word: str, words: list[str], command: Command) -> None:
        """Carries out a command whose first argument names an aircraft."""
        name, *words = words or ["*" if word == "DELRTE" else ""]
        aircraft = self._up_to(name, command.time)
        if aircraft is None:
            if name not in self._created:
                self._skipped[_ORPHANED][name] += 1
        elif word == "DEL":
            for each in (aircraft.name, *words):
                if other := self._up_to(each, command.time):
                    self._delete(other.name)
        elif word == "DELRTE" or (word == "DELWPT" and words == ["*"]):
            aircraft.route = Route()
            aircraft.lnav = aircraft.vnav = aircraft.vnav_speed = False
        elif not words:
            self._skipped[_IDLE][word] += 1
        elif word == "HDG":
            aircraft.selected_heading = self._heading(
                words[0], command.time, aircraft.lat, aircraft.lon
            )
            aircraft.lnav = False
        elif word in ("ALT", "VS", "SPD", "BANK", "LNAV", "VNAV"):
            _select(aircraft, word, words)
        elif word in ("ORIG", "DEST"):
            self._set_an_end(aircraft, word, words, command.time)
        elif word == "ADDWPT":
            self._add_waypoint(aircraft, words, command)
        else:
            self._at_a_waypoint(aircraft, word, words, command)

    def _at_a_waypoint(
        self, aircraft: Autopilot, word: str, words: list[str], command: Command
    ) -> None:
        """Carries out `DIRECT`, `DELWPT`, `AFTER` or `BEFORE`, which name a point of the route."""
        route = aircraft.route
        index = route.index(words[0])
        if index is None:
            if words[0] not in self.undefined:
                raise ValueError(f"{words[0]} is not on the route of {aircraft.name}")
            if word in ("AFTER", "BEFORE"):
                self._add_waypoint(aircraft, words[2:], command)
        elif word == "DIRECT":
            aircraft.go_direct(index)
        elif word == "DELWPT":
            if route.active == index < len(route.points) - 1:
                aircraft.go_direct(index + 1)
            elif route.active == index:
                raise ValueError(f"deleting the last waypoint while it is active {_ONLY_BLUESKY}")
            del route.points[index]
            if route.active > index:
                route.active -= 1
            route.has_destination &= index < len(route.points)
            route.has_origin &= index > 0
        else:
            beside = [words[0], ""] if word == "AFTER" else ["", words[0]]
            self._add_waypoint(aircraft, words[2:], command, beside)

    def _add_waypoint(
        self, aircraft: Autopilot, words: list[str], command: Command, beside: Sequence[str] = ()
    ) -> None:
        """Carries out `ADDWPT`, which adds a waypoint or sets how the next ones are turned at.

        If `beside` is given, it names the waypoints that the new one comes after and before.
        """
        route = aircraft.route
        mode = words[0].replace("-", "")
        if mode.startswith(_TURN_SETTINGS) or "/RW" in mode or "".join(words[1:2]).startswith("RW"):
            raise ValueError(f"{words[0]} {_ONLY_BLUESKY}")
        if mode in ("FLYBY", "FLYOVER", "FLYTURN", "TURNBANK", "TURNPHI"):
            route.flies_over = mode == "FLYOVER"
            route.bank = None if mode in ("FLYBY", "FLYOVER") else route.bank or aircraft.bank
            if mode.startswith("TURN"):
                route.bank = script.number(words[1], "a bank angle", 1, 89)
            return
        last = len(route.points) - route.has_destination
        near = route.points[max(last - 1, 0)] if route.points else aircraft
        fix, rest = self._place(words, command.time, near.lat, near.lon)
        if fix is None:
            self.undefined.setdefault(words[0], command.place)
            return
        altitude, speed, *named = [*rest, "", "", "", ""][:4]
        after, before = (route.index(name) if name else None for name in beside or named)
        if after is not None:
            index = after + 1
        elif before is not None:
            index = before
        else:
            index = last
        name = route.free_name(fix.name or aircraft.name, not fix.name)
        constraints = _constraint(script.altitude, altitude), _constraint(script.airspeed, speed)
        route.points.insert(
            index, Waypoint(name, *fix[1:], *constraints, route.flies_over, route.bank)
        )
        if after is not None and route.active >= index:
            route.active += 1
        aircraft.route_has_grown()
        if len(route.points) - route.has_origin - route.has_destination == 1:
            aircraft.go_direct(int(route.has_origin))
        _refuse_turn_speeds(aircraft)

    def _set_an_end(self, aircraft: Autopilot, word: str, words: list[str], time: float) -> None:
        """Carries out `ORIG` or `DEST`. A runway is taken as its airport."""
        route = aircraft.route
        if "/RW" in words[0] or "".join(words[1:2]).startswith("RW"):
            words = [words[0].split("/")[0]]
        near = route.points[-1] if route.points else aircraft
        fix, rest = self._place(words, time, near.lat, near.lon)
        if fix is None and word == "DEST":
            self._skipped[_NO_DESTINATION][words[0]] += 1
            aircraft.vnav |= len(route.points) == route.has_origin
        elif fix is None:
            self._skipped[_IDLE][word] += 1
        elif word == "ORIG":
            held = calibrated_airspeed(aircraft.speed, aircraft.altitude) / KNOTS_PER_METRE_A_SECOND
            if route.points and not route.has_origin:
                route.active += 1
            route.points[: route.has_origin] = [Waypoint(words[0], *fix[1:], 0.0, held or None)]
            route.has_origin = True
            aircraft.route_has_grown()
        else:
            point = Waypoint(
                words[0], *fix[1:], 0.0, _constraint(script.airspeed, "".join(rest[:1]))
            )
            route.points[len(route.points) - route.has_destination :] = [point]
            route.has_destination = True
            aircraft.route_has_grown()
            if len(route.points) == 1 + route.has_origin:
                aircraft.vnav = True
                aircraft.go_direct(len(route.points) - 1)

    def _place(
        self, words: list[str], time: float, lat: float, lon: float
    ) -> tuple[Fix | None, list[str]]:
        """Reads a place from an aircraft, a fix or two coordinates, and returns the words left too.

        Of several fixes with one name, it takes the nearest to `lat` and `lon`. The place is None
        if it is not known.
        """
        if words[0] in self._flying and (other := self._up_to(words[0], time)):
            return Fix("", other.lat, other.lon), words[1:]
        if words[0] not in self._fixes.defined and (place := script.coordinates(words)):
            return Fix("", *place), words[2:]
        return self._fixes.nearest(words[0], lat, lon), words[1:]

    def _heading(self, word: str, time: float, lat: float, lon: float) -> float:
        """Reads a heading in degrees: a number, or the bearing of an aircraft or a fix."""
        if not word.strip("0123456789TME.+-") and word not in self._flying and word.strip("TME"):
            return script.heading(word)
        fix, _ = self._place([word], time, lat, lon)
        if fix is None:
            raise ValueError(f"{word!r:.30} is no heading, aircraft or fix")
        return towards(lat, lon, fix.lat, fix.lon)[0]


def _runway(words: list[str]) -> tuple[Fix | None, float]:
    """Returns the threshold and heading of the runway that the words begin with, or None and 0."""
    match = re.match(r"(\w+)[/ ]RWY?(\w+)", " ".join(words[:2]))
    if not match:
        return None, 0.0
    place = navigation_data.folder()
    if place is None:
        raise ValueError(
            f"the runway {match[0]} is not known; give its place, or {navigation_data.INSTALL}"
        )
    if (match[1], match[2]) not in navigation_data.runways_in(place):
        raise ValueError(f"the runway {match[0]} is not known; give its place")
    return navigation_data.runways_in(place)[match[1], match[2]]


def _constraint(read: Callable[[str], float], word: str) -> float | None:
    """Reads a waypoint's altitude or speed. Returns None if it is left out, or is 0 or less."""
    if not word:
        return None
    value = read(word)
    return value if value > 0 else None


def _select(aircraft: Autopilot, word: str, words: list[str]) -> None:
    """Carries out `ALT`, `VS`, `SPD`, `BANK`, `LNAV` or `VNAV`, which set the autopilot."""
    if word == "ALT":
        aircraft.selected_altitude = script.altitude(words[0])
        aircraft.vnav = False
        rate = script.vertical_rate("".join(words[1:2]) or "0")
        if rate:
            aircraft.selected_rate = rate
        elif aircraft.selected_rate * (aircraft.selected_altitude - aircraft.altitude) < 0:
            aircraft.selected_rate = 0.0
    elif word == "VS":
        aircraft.selected_rate = script.vertical_rate(words[0])
        aircraft.vnav = False
    elif word == "SPD":
        aircraft.selected_speed = script.airspeed(words[0])
        aircraft.vnav_speed = False
    elif word == "BANK":
        aircraft.bank = script.number(words[0], "a bank angle", 1, 89)
    elif not script.switch(words[0]):
        if word == "LNAV":
            aircraft.lnav = False
        else:
            aircraft.vnav = aircraft.vnav_speed = False
    elif word == "LNAV" and aircraft.route.points and not aircraft.lnav:
        aircraft.rejoin()
    elif word == "VNAV" and aircraft.lnav:
        aircraft.vnav = aircraft.vnav_speed = True
        aircraft.plan_vertically()
        _refuse_turn_speeds(aircraft)


def _refuse_turn_speeds(aircraft: Autopilot) -> None:
    """Refuses a turn with a set bank under VNAV, for which BlueSky would change the speed."""
    if aircraft.vnav_speed and any(point.bank for point in aircraft.route.points):
        raise ValueError(f"FLYTURN or TURNBANK with VNAV {_ONLY_BLUESKY}")
