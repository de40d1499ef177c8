"""Reads where a plan leads: its aerodromes, the route in field 15, and its delays on the way."""

import math
import re
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from atmrisk.airspace.air.atmosphere import true_airspeed
from atmrisk.airspace.geometry.surface import Array, Globe
from atmrisk.airspace.heights import Datum
from atmrisk.airspace.inputs.units import METRES_PER_FOOT, METRES_PER_NMI
from atmrisk.formats.options import ReadOptions
from atmrisk.formats.readers import navigation_data
from atmrisk.formats.readers.fixes import WHERE_FROM, Fixes
from atmrisk.formats.readers.icao import places
from atmrisk.formats.readers.icao.plans import Plan
from atmrisk.formats.readers.navigation_data import Fix

_LEVEL = r"[FA]\d{3}|[SM]\d{4}"
CRUISE = re.compile(rf"([NK]\d{{4}}|M\d{{3}})({_LEVEL}|VFR)({_LEVEL}|PLUS)?")
_AIRWAY = re.compile(r"[A-Z]{1,3}\d{1,4}[A-Z]?|NAT[A-Z]")
_PROCEDURE = re.compile(r"[A-Z]{3,6}\d[A-Z]?|SID|STAR")
_STAY = re.compile(r"STAY\d?/(\d\d)([0-5]\d)")
_DELAY = re.compile(r"(\w+?)(\d\d)([0-5]\d)")
_NO_POINTS = ("DCT", "VFR", "IFR", "OAT", "GAT", "IFPSTOP", "IFPSTART", "T")
"""These words of a route name no place, and are skipped."""
_UNNAMED = ("ZZZZ", "AFIL")
_NEARBY = 50.0
"""An unnamed aerodrome is taken to lie as high as the nearest airport within so many nmi."""
_SAME_PLACE = 1.5
"""A delay is at a point of the route if it is within so many nmi, which allows for rounding."""


class Point(NamedTuple):
    """A point of a route, with the true airspeed in kt and the level in ft that hold from it on."""

    fix: Fix
    speed: float
    level: float
    mach: float = math.nan
    """If a Mach number was filed, `speed` is what it gives at the level on a standard day."""
    top: float | None = None
    """If a cruise climb begins here, it ends at this level."""
    delay: int = 0
    """The flight holds here for so many minutes."""
    stay: int = 0
    """If this is above 0, the way to the next point takes so many minutes."""


class Route(NamedTuple):
    points: list[Point]
    first: float
    """The flight starts at this altitude in ft. It is NaN if the plan was filed in the air."""
    last: float


class RouteReader:
    """Reads the route of one plan. Its errors are `ValueError`s."""

    def __init__(
        self, plan: Plan, fixes: Fixes, options: ReadOptions, file: str, warn: Callable[[str], None]
    ) -> None:
        self._plan = plan
        self._fixes = fixes
        self._options = options
        self._file = file
        self._warn = warn

    def route(self) -> Route:
        plan = self._plan
        known = navigation_data.airports().get(plan.destination.code)
        origin = self._aerodrome(plan.departure.code, "DEP", known[0] if known else Fix("", 0, 0))
        points = self._points(places.words_of(plan.route), origin)
        goal = self._aerodrome(plan.destination.code, "DEST", points[-1].fix)
        points.append(_onward(points[-1], goal))
        for word in plan.other.get("DLE", "").split():
            self._delay(word, points)
        first = math.nan if plan.departure.code == "AFIL" else self._elevation(origin)
        return Route(points, first, self._elevation(goal))

    def _aerodrome(self, code: str, key: str, near: Fix) -> Fix:
        """Returns an aerodrome's place. Field 18 describes that of ZZZZ or AFIL under the `key`."""
        words = places.words_of(self._plan.other.get(key, "")) if code in _UNNAMED else [code]
        # A word of the aerodrome's name may well be the code of another place.
        stated = [*filter(places.in_coordinates, words), *filter(places.is_by_bearing, words)]
        stated += [word for word in words if word in self._fixes.defined or len(words) == 1]
        for word in stated:
            if fix := self._place(word, near):
                return fix
        raise ValueError(
            f"the aerodrome {code} is not known; write ZZZZ, and {key}/4728N00833E in field 18, "
            "or give its name and place with --fixes"
        )

    def _elevation(self, fix: Fix) -> float:
        """Returns the pressure altitude of an aerodrome, as far as the QNH is known."""
        site = self._options.datums.site
        airport = navigation_data.airports().get(fix.name)
        feet = airport[1] if airport else site.ground
        if feet is None:
            codes, elevations, airports = _airports()
            nmi = np.linalg.norm(
                airports - Globe().place(*np.array([[fix.lon], [fix.lat]])), axis=1
            )
            nearest = nmi.argmin()
            is_near = nmi[nearest] < _NEARBY
            feet = float(elevations[nearest]) if is_near else 0.0
            why = f", like {codes[nearest]}, {nmi[nearest]:.0f} nmi away" if is_near else ""
            self._warn(
                f"the elevation of {fix.name} is taken to be {feet:,.0f} ft{why}; "
                "--ground-elevation states it"
            )
        # Without a QNH, an elevation among flight levels is not worth a warning.
        return self._options.datums.converted(feet, Datum.SEA, self._file) if site.qnh else feet

    def _place(self, word: str, near: Fix) -> Fix | None:
        return places.place_of(word, near, self._fixes, self._plan.day)

    def _known(self, word: str, near: Fix) -> Fix:
        if fix := self._place(word, near):
            return fix
        raise ValueError(f"the point {word[:20]} is not known; {WHERE_FROM}")

    def _points(self, words: list[str], origin: Fix) -> list[Point]:
        """Returns the points of field 15, from the origin on, without the destination."""
        points = [Point(origin, *self._cruise("".join(words[:1])))]
        airway = ""
        for index, word in enumerate(words[1:], start=1):
            name, _, change = word.removeprefix("C/").partition("/")
            is_a_place = name in self._fixes.defined or places.in_coordinates(name)
            if stay := _STAY.fullmatch(word):
                points[-1] = points[-1]._replace(stay=60 * int(stay[1]) + int(stay[2]))
            elif name in _NO_POINTS:
                if change:
                    raise ValueError(f"{word[:20]} changes the speed or the level at no point")
            elif not is_a_place and _PROCEDURE.fullmatch(name) and index in (1, len(words) - 1):
                self._warn(f"the procedure {name} is not known, and is flown as a straight line")
            elif not is_a_place and _AIRWAY.fullmatch(name) and not airway:
                airway = name
            else:
                for fix in self._way_to(name, airway, points[-1].fix):
                    points.append(_onward(points[-1], fix))
                if change:
                    points[-1] = Point(points[-1].fix, *self._cruise(change))
                airway = ""
        if airway:
            raise ValueError(f"the airway {airway} has no point at its end")
        return points

    def _way_to(self, name: str, airway: str, start: Fix) -> list[Fix]:
        if airway and (along := self._fixes.along(airway, start, name)):
            return along
        end = self._known(name, start)
        if airway:
            self._warn(
                f"the airway {airway} is not known from {start.name} to {name}, "
                "and is flown as a straight line"
            )
        return [end]

    def _cruise(self, word: str) -> tuple[float, float, float, float | None]:
        """Reads a word such as N0450F350 as the `speed`, `level`, `mach` and `top` of a point."""
        match = CRUISE.fullmatch(word)
        if not match or not int(match[1][1:]):
            raise ValueError(f"{word[:20]!r} is not a speed and a level, like N0450F350")
        level = self._level(match[2])
        top = self._level(match[3]) if match[3] not in (None, "PLUS") else None
        if match[3] == "PLUS":
            self._warn(f"the cruise climb {word} has no upper level, and stays at its lower one")
        speed: float = int(match[1][1:])
        mach = speed / 100 if match[1][0] == "M" else math.nan
        if match[1][0] == "M":
            speed = true_airspeed(mach, (level + (top or level)) / 2, mach=True)
        elif match[1][0] == "K":
            speed *= 1000 / METRES_PER_NMI
        return speed, level, mach, top

    def _level(self, word: str) -> float:
        """Returns a level in ft. F and S mark flight levels, and A and M those above the sea."""
        if word == "VFR":
            if not self._options.altitude:
                raise ValueError(
                    'VFR gives no level; give the planned one with --altitude, as in "3500 ft AMSL"'
                )
            self._options.read.add("altitude")
            return self._options.datums.converted(*self._options.altitude, self._file)
        feet = int(word[1:]) * (100.0 if word[0] in "FA" else 10 / METRES_PER_FOOT)
        datum = Datum.PRESSURE if word[0] in "FS" else Datum.SEA
        return self._options.datums.converted(feet, datum, self._file)

    def _delay(self, word: str, points: list[Point]) -> None:
        """Adds a delay of DLE/, such as MDG0030, to the nearest point of the route."""
        match = _DELAY.fullmatch(word)
        if not match:
            raise ValueError(f"DLE/{word[:20]} is not a point and a time, like DLE/MDG0030")
        on_the_route = (point.fix for point in points if point.fix.name == match[1])
        fix = next(on_the_route, None) or self._known(match[1], points[len(points) // 2].fix)
        _, lats, lons = zip(fix, *(point.fix for point in points), strict=True)
        here, *others = Globe().place(np.array(lons), np.array(lats))
        nmi = np.linalg.norm(np.array(others) - here, axis=1)
        nearest = points[nmi.argmin()]
        if nmi.min() > _SAME_PLACE:
            self._warn(
                f"{fix.name} is no point of the route, so its delay is at {nearest.fix.name}"
            )
        minutes = 60 * int(match[2]) + int(match[3])
        points[nmi.argmin()] = nearest._replace(delay=nearest.delay + minutes)


def _onward(point: Point, fix: Fix) -> Point:
    """Returns the next point, to which the speed, the level and a cruise climb go on."""
    return Point(fix, point.speed, point.level, point.mach, point.top)


@cache
def _airports() -> tuple[list[str], Array, Array]:
    """Returns the codes of all airports, their elevations and their points in space."""
    fixes, elevations = zip(*navigation_data.airports().values(), strict=True)
    codes, lats, lons = zip(*fixes, strict=True)
    return list(codes), np.array(elevations), Globe().place(np.array(lons), np.array(lats))
