"""Straight-on forecasts of level aircraft, from nothing but their past."""

from typing import NamedTuple

import numpy as np
import shapely

from atmrisk.airspace.geometry.course import course_of
from atmrisk.airspace.geometry.surface import Array, Surface
from atmrisk.airspace.inputs import units
from atmrisk.airspace.inputs.errors import InputError
from atmrisk.airspace.scenario import Flight, Region

PAST = 0.5
"""The velocity is the mean over so many minutes before the forecast."""

# The most ft/min of an aircraft that is level, and the least nmi a minute of one that has a track.
_LEVEL = 300.0
_SLOWEST = 0.5


class States(NamedTuple):
    time: Array
    x: Array
    y: Array
    altitude: Array
    track: Array
    speed: Array
    climb: Array


def read_horizon(predict: float | str) -> float:
    try:
        minutes = units.TIME.parse(predict)
    except ValueError as error:
        raise InputError(f"predict: {error}") from None
    if not 0.5 <= minutes <= 60:
        raise InputError(f"predict: {predict!r} must be from 30 s to 60 min, such as 8min")
    return minutes


def level_states(
    flight: Flight,
    surface: Surface,
    window: tuple[float, float],
    every: float,
    lead: float,
    region: Region,
) -> States:
    """At the multiples of `every` at which it is level in the region, and is seen `lead` later."""
    first, last = max(flight.time[0] + PAST, window[0]), min(flight.time[-1], window[1]) - lead
    time = every * np.arange(np.ceil(first / every), np.floor(last / every) + 1)
    if not len(time):
        return States(*[time] * len(States._fields))
    course = course_of(flight, surface)
    x, y, _, altitude = course.flown(surface, time)
    before = course.flown(surface, time - PAST)
    back, distance = surface.between(x, y, *before[:2])
    states = States(
        time, x, y, altitude, (back + 180) % 360, distance / PAST, (altitude - before[3]) / PAST
    )
    is_level = (abs(states.climb) < _LEVEL) & (states.speed > _SLOWEST)
    is_level &= (altitude >= region.floor) & (altitude <= region.ceiling)
    if region.outline is not None:
        is_level &= shapely.intersects_xy(region.outline, x, y)
    return States(*(column[is_level] for column in states))


def errors_after(flight: Flight, states: States, lead: float, surface: Surface) -> Array:
    """By state: ahead of the forecast, to its right, and above it."""
    x, y, _, altitude = course_of(flight, surface).flown(surface, states.time + lead)
    bearing, distance = surface.between(states.x, states.y, x, y)
    place = distance * np.exp(1j * np.radians(bearing - states.track)) - states.speed * lead
    return np.column_stack(
        [place.real, place.imag, altitude - states.altitude - states.climb * lead]
    )


def unit_deviation(lead: float | Array) -> Array:
    """Of a `manoeuvre` error of size 1. A velocity from the past is already a little wrong."""
    return np.sqrt(np.square(lead) * np.add(lead, PAST) / 3)
