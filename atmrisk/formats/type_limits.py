"""Warns of plans that their types could not fly. Such a plan is still flown as it is stated."""

from collections.abc import Iterator

import numpy as np

from atmrisk.airspace.air.performance import EDGES, class_of
from atmrisk.airspace.geometry.course import course_of
from atmrisk.airspace.geometry.surface import Surface, surface_for
from atmrisk.airspace.inputs.errors import some
from atmrisk.airspace.inputs.remarks import Remark, warning
from atmrisk.airspace.scenario import Flight, Scenario

_MOST_NAMED = 12
_TAILWIND = 1.4
"""A wind can make a ground speed so many times the airspeed."""
_BRISKEST = 2.5
"""A light aircraft on a cold day climbs at most so many times as fast as its class."""
_BRIEF = 1.0
"""For under so many minutes, speed can be traded for any rate of climb."""


def beyond_their_types(scenario: Scenario) -> Iterator[Remark]:
    surface = surface_for(scenario.geodetic)
    planned = (flight for flight in scenario.flights if not flight.is_recorded)
    found = [
        f"{flight.id} ({flight.type}: {' and '.join(excesses)})"
        for flight in planned
        if (excesses := list(_excesses(flight, surface)))
    ]
    if found:
        yield warning(
            f"these plans are beyond what their types can fly: {some(found, _MOST_NAMED)}"
        )


def _excesses(flight: Flight, surface: Surface) -> Iterator[str]:
    """Names what a flight has beyond the limits of its type, if that is known."""
    known = class_of(flight.airframe)
    if known is None:
        return
    course = course_of(flight, surface)
    airspeed = flight.passage.airspeed if flight.passage else None
    knots = airspeed or 60 * course.speed.max()
    if knots > known.fastest * (1 if airspeed else _TAILWIND):
        yield f"{knots:.0f} kt, where its class reaches {known.fastest:.0f}"
    ceiling = known.ceilings[flight.type]
    if flight.altitude.max() > ceiling + 1:
        yield f"{flight.altitude.max():,.0f} ft, over its ceiling of {ceiling:,.0f}"
    usual = known.performance.climb.rates[np.searchsorted(EDGES, course.altitude, "right")]
    is_too_steep = (course.climb > _BRISKEST * usual) & (course.end - course.start >= _BRIEF)
    if is_too_steep.any():
        yield f"a climb of {course.climb[is_too_steep].max():,.0f} ft/min"
