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
"""The velocity is the mean over this many minutes before the forecast."""

# An aircraft is level under this many ft/min, and has a track above this many nmi a minute.
_LEVEL = 300.0
_SLOWEST = 0.5


class States(NamedTuple):
    """These are an aircraft's states at the times of its forecasts. Speeds are for a minute."""

    time: Array
    x: Array
    y: Array
    altitude: Array
    track: Array
    speed: Array
    climb: Array


def read_horizon(predict: float | str) -> float:
    """Returns the time to predict in minutes, or refuses it."""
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
    """Returns the states from which a flight is forecast.

    They are at those multiples of `every` minutes at which it is level in the region, and is still
    seen `lead` minutes later.
    """
    first = max(flight.time[0] + PAST, window[0])
    last = min(flight.time[-1], window[1]) - lead
    time = every * np.arange(np.ceil(first / every), np.floor(last / every) + 1)
    if not len(time):
        return States(*[time] * len(States._fields))
    course = course_of(flight, surface)
    x, y, _, altitude = course.flown(surface, time)
    before = course.flown(surface, time - PAST)
    back, distance = surface.between(x, y, *before[:2])
    track = (back + 180) % 360
    climb = (altitude - before[3]) / PAST
    states = States(time, x, y, altitude, track, distance / PAST, climb)
    is_level = (abs(states.climb) < _LEVEL) & (states.speed > _SLOWEST)
    is_level &= (altitude >= region.floor) & (altitude <= region.ceiling)
    if region.outline is not None:
        is_level &= shapely.intersects_xy(region.outline, x, y)
    return States(*(column[is_level] for column in states))


def errors_after(flight: Flight, states: States, lead: float, surface: Surface) -> Array:
    """Returns by state how far the flight is ahead of its forecast, to the right and above."""
    x, y, _, altitude = course_of(flight, surface).flown(surface, states.time + lead)
    bearing, distance = surface.between(states.x, states.y, x, y)
    place = distance * np.exp(1j * np.radians(bearing - states.track)) - states.speed * lead
    return np.column_stack(
        [place.real, place.imag, altitude - states.altitude - states.climb * lead]
    )


def unit_deviation(lead: float | Array) -> Array:
    """Returns the standard deviation of a `manoeuvre` error of size 1, after `lead` minutes.

    It allows for the velocity being a mean over the past, and so already a little wrong.
    """
    return np.sqrt(np.square(lead) * np.add(lead, PAST) / 3)
