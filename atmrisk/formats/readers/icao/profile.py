"""Flies the route of a plan: its airspeeds, its holds, and its way through the wind."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from atmrisk.airspace.air.atmosphere import speed_of_sound, standard_kelvin
from atmrisk.airspace.air.flying import AirPlan
from atmrisk.airspace.air.performance import EDGES, Performance
from atmrisk.airspace.air.weather import Weather
from atmrisk.airspace.geometry.surface import Array, Globe
from atmrisk.airspace.scenario import Flight
from atmrisk.formats.readers.icao.climbs import profile_of
from atmrisk.formats.readers.icao.routes import Point, Route

_LAP = 4.0
"""A hold is flown in circles of about so many minutes, which a standard pattern takes."""
_CORNERS_OF_A_LAP = 16
_SAME_PLACE = 1e-6
_ROUNDS = 4
"""The wind decides where a climb ends, and that decides the wind. So many rounds settle both, and
the minutes that a stay has left for its hold."""
_CRUISE_CLIMB = 0.5
"""A leg that changes height at under this share of its type's rate is flown as filed."""


class _Progress(NamedTuple):
    """The nmi over the ground and through the air, and the minutes, at some points of a flight."""

    ground: Array
    air: Array
    minutes: Array


def flown(
    name: str,
    route: Route,
    performance: Performance,
    weather: Weather | None,
    seconds: float,
    warn: Callable[[str], None],
) -> Flight:
    """Returns the flight from minute 0, which is so many `seconds` after 1970 for the weather."""
    lat, lon, speeds = np.array([[*point.fix[1:], point.speed] for point in route.points]).T
    tracks, lengths = Globe().between(lon[:-1], lat[:-1], lon[1:], lat[1:])
    distances = np.append(0, np.cumsum(lengths))
    if distances[-1] < 0.01:
        raise ValueError("the route goes nowhere; give its points")
    progress = _Progress(distances, distances, np.append(0, np.cumsum(60 * lengths / speeds[:-1])))
    must_settle = weather or any(point.stay for point in route.points)
    for _ in range(_ROUNDS if must_settle else 1):
        warnings: list[str] = []
        through_the_air = np.interp(distances, progress.ground, progress.air)
        miles, heights = profile_of(route, through_the_air, performance, warnings.append)
        miles = np.interp(miles, progress.air, progress.ground)
        lapses = np.diff(np.interp(distances, progress.ground, progress.minutes))
        holds = list(_holds(route.points, distances, lapses))
        along = np.unique([*distances, *miles, *(distance for distance, _ in holds)])
        along = along[np.append(True, np.diff(along) > _SAME_PLACE)]
        leg = np.searchsorted(distances, along + _SAME_PLACE, "right") - 1
        leg = leg.clip(max=len(lengths) - 1)
        x, y, track = Globe().onward(lon[leg], lat[leg], tracks[leg], along - distances[leg])
        altitude = np.interp(along, miles, heights)
        points = [route.points[each] for each in leg[:-1]]
        standard, knots, mach = _airspeeds(points, np.diff(along), altitude, performance)
        time = np.append(0, np.cumsum(60 * np.diff(along) / standard))
        # Each point has the airspeed of the leg that leads to it, and those of a hold have none.
        rows = np.array([time, x, y, altitude, np.append(0, knots), np.append(0, mach)])
        for distance, minutes in sorted(holds, reverse=True):
            at = int(abs(along - distance).argmin())
            circles = _circles(rows[:4, at], track[at], speeds[leg[at]], minutes)
            circles = np.pad(circles, ((0, 2), (0, 0)), constant_values=np.nan)
            rows[0, at + 1 :] += minutes
            rows = np.concatenate([rows[:, : at + 1], circles, rows[:, at + 1 :]], axis=1)
        still = Flight(name, rows[0], rows[1], rows[2], rows[3])
        untimed = np.full(len(still.time) - 1, np.nan)
        plan = AirPlan(still, Globe(), rows[4, 1:], rows[5, 1:], untimed, weather, seconds)
        flight, *sums = plan.flown()
        progress = _Progress(*sums)
    if holds:
        held = sum(each for _, each in holds)
        warnings.append(
            f"its {held:.0f} min of DLE or STAY are flown in circles to the right, at its level"
        )
    for text in warnings:
        warn(text)
    return flight


def _airspeeds(
    points: list[Point], lengths: Array, altitude: Array, performance: Performance
) -> tuple[Array, Array, Array]:
    """Returns each leg's true airspeed on a standard day, and the kt or the Mach that it keeps.

    A leg has what is filed from its one of the `points` on, unless its type climbs or descends
    more slowly.
    """
    middles = (altitude[1:] + altitude[:-1]) / 2
    mach = np.array([point.mach for point in points])
    filed = np.array([point.speed for point in points])
    filed = np.where(np.isnan(mach), filed, mach * speed_of_sound(standard_kelvin(middles)))
    rises = np.diff(altitude)
    bands = np.searchsorted(EDGES, middles)
    phases = zip(performance.climb, performance.descent, strict=True)
    rates, usual = (np.where(rises > 0, up[bands], down[bands]) for up, down in phases)
    is_steep = abs(rises) * filed / (60 * lengths) > _CRUISE_CLIMB * rates
    is_slower = is_steep & (usual < filed)
    standard = np.where(is_slower, usual, filed)
    mach[is_slower] = np.nan
    return standard, np.where(np.isnan(mach), standard, np.nan), mach


def _holds(points: list[Point], distances: Array, lapses: Array) -> Iterator[tuple[float, float]]:
    """Yields the distance along the route and the minutes of each hold.

    A stay is flown midway between the points at which it begins and ends.
    """
    for index, point in enumerate(points):
        if point.delay:
            yield distances[index], point.delay
        if point.stay and point.stay > lapses[index] + _SAME_PLACE:
            yield distances[index : index + 2].mean(), point.stay - lapses[index]


def _circles(start: Array, track: float, knots: float, minutes: float) -> Array:
    """Returns the rows of whole circles to the right, which begin and end at the `start`."""
    time, lon, lat, altitude = start
    laps = max(round(minutes / _LAP), 1)
    radius = knots * minutes / 60 / laps / math.tau
    centre = Globe().onward(*np.array([[lon], [lat], [track + 90], [radius]]))
    shares = np.linspace(0, 1, laps * _CORNERS_OF_A_LAP + 1)[1:]
    ones = np.ones(len(shares))
    bearings = centre[2] + 180 + 360 * laps * shares
    x, y, _ = Globe().onward(centre[0] * ones, centre[1] * ones, bearings, radius * ones)
    return np.array([time + minutes * shares, x, y, altitude * ones])
