"""A plan as it was filed, which can be flown again at another time and other levels."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from atmrisk.airspace.air.levels import LOWEST_CRUISE, feet_to
from atmrisk.airspace.air.passage import Passage
from atmrisk.airspace.airframes import airframe_of
from atmrisk.airspace.inputs.units import METRES_PER_FOOT
from atmrisk.airspace.scenario import Flight
from atmrisk.formats.options import ReadOptions
from atmrisk.formats.readers.fixes import Fixes
from atmrisk.formats.readers.icao.plans import Plan
from atmrisk.formats.readers.icao.profile import flown
from atmrisk.formats.readers.icao.routes import CRUISE, Route, RouteReader
from atmrisk.formats.readers.icao.types import performance_for

SPEED_AND_LEVEL = re.compile(rf"(?<![A-Z0-9]){CRUISE.pattern}(?![A-Z0-9])", re.IGNORECASE)
_METRES_FOR_1000_FT = 300
"""Metric cruising levels are so many metres apart where the others are 1,000 ft apart."""
_REACHED = 100.0
"""A flight reaches its level if it comes within so many ft of it."""


@dataclass(frozen=True)
class Filed:
    """This is the `Origin` of a flight that was read from messages."""

    name: str
    plan: Plan
    fixes: Fixes
    options: ReadOptions
    midnight: float
    """The plan's day begins so many seconds after 1970, as far as the weather is concerned."""

    def flight(self, warn: Callable[[str], None]) -> Flight:
        """Returns the flight, in minutes from the midnight of its day. Raises `ValueError`."""
        return self._along(self._route(warn), warn)

    def changed(self, delay: float, steps: int) -> Flight | None:
        """Flies the plan that a message would file with this delay and these steps of level."""
        plan = self.plan
        if delay and (plan.has_left or plan.departure.code == "AFIL"):
            return None
        if steps and any(match[2] == "VFR" for match in SPEED_AND_LEVEL.finditer(plan.route)):
            return None
        try:
            text = at_other_levels(plan.route, steps)
        except ValueError:
            return None
        filed = replace(self, plan=replace(plan, route=text, delay=plan.delay + round(delay)))
        route = filed._route(_ignore)
        flight = filed._along(route, _ignore)
        levels = [point.level for point in route.points]
        ground = route.last if plan.departure.code == "AFIL" else max(route.first, route.last)
        is_too_low = min(levels) < ground + LOWEST_CRUISE
        if steps and (is_too_low or flight.altitude.max() < max(levels) - _REACHED):
            return None
        return flight

    def _route(self, warn: Callable[[str], None]) -> Route:
        file = Path(self.plan.message.file).name
        return RouteReader(self.plan, self.fixes, self.options, file, warn).route()

    def _along(self, route: Route, warn: Callable[[str], None]) -> Flight:
        plan = self.plan
        aloft = self.options.aloft
        airframe = airframe_of(plan.aircraft)
        fastest = max(point.speed for point in route.points)
        performance = performance_for(airframe, fastest, aloft.library)
        seconds = self.midnight + 60 * plan.start
        flight = flown(self.name, route, performance, aloft.open(), seconds, warn)
        passage = (flight.passage or Passage())._replace(
            filed_minutes=plan.destination.minutes, performance=performance.name, airspeed=fastest
        )
        time = plan.start + flight.time
        return replace(flight, time=time, airframe=airframe, passage=passage, origin=self)


def at_other_levels(route: str, steps: int) -> str:
    """Returns a field 15 with each of its levels so many steps higher.

    Raises `ValueError` if one would not be above 0.

    >>> at_other_levels("N0450F390 DCT KPT/M078F410 DCT", 1)
    'N0450F410 DCT KPT/M078F450 DCT'
    """

    def stepped(level: str | None) -> str:
        if not level or not level[1:].isdigit():
            return level or ""
        number = int(level[1:])
        if level[0].upper() in "FA":
            number += round(feet_to(100 * number, steps) / 100)
        else:
            thousands = feet_to(10 * number / METRES_PER_FOOT, steps) / 1000
            number += round(thousands * _METRES_FOR_1000_FT / 10)
        if number <= 0:
            raise ValueError(f"there is no level so far under {level}")
        return f"{level[0]}{number:0{len(level) - 1}}"

    if not steps:
        return route
    return SPEED_AND_LEVEL.sub(
        lambda match: match[1] + stepped(match[2]) + stepped(match[3]), route
    )


def _ignore(warning: str) -> None:
    """Drops a warning, which was given when the plan was first read."""
