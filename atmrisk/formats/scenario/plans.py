"""Turns an aircraft of a scenario file into timed points."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

import numpy as np

from atmrisk.airspace.air.airspeeds import Airspeed
from atmrisk.airspace.air.flying import AirPlan
from atmrisk.airspace.air.passage import Passage
from atmrisk.airspace.geometry.course import course_of
from atmrisk.airspace.geometry.surface import Array, surface_for
from atmrisk.airspace.geometry.turns import fly_by, radius_at
from atmrisk.airspace.heights import Datum, Site, pressure_altitude
from atmrisk.airspace.inputs import clock
from atmrisk.airspace.scenario import Flight, Flow, Onward
from atmrisk.formats.scenario.schema import Aircraft, Place, Point, RoutePoint, ScenarioFile
from atmrisk.formats.weather.aloft import Aloft

_SAME_PLACE = 1e-9
"""Two points that are fewer nmi apart than this are at the same place."""


def is_geodetic(aircraft: Aircraft) -> bool:
    """Says whether an aircraft's first point has a latitude or a longitude."""
    first = aircraft if _has_place(aircraft) or not aircraft.route else aircraft.route[0]
    return first.lat is not None or first.lon is not None


class Setting(NamedTuple):
    """What all aircraft of a file have in common."""

    file: ScenarioFile
    geodetic: bool
    epoch: datetime | None
    end: float
    """An aircraft without a route is flown through the wind up to this minute."""
    aloft: Aloft
    title: str


class _Leg(NamedTuple):
    """What a leg keeps to in a wind. If it has none of these, it keeps its ground speed."""

    knots: float = math.nan
    mach: float = math.nan
    time: float = math.nan


def flight_from(aircraft: Aircraft, setting: Setting, route: Flight | None) -> Flight:
    """Returns an aircraft's flight, with its fly-by turns, its flow and its wind.

    `route` is what the file of its route holds, if it has one. Raises `ValueError` with the key
    that is wrong.
    """
    file, geodetic, epoch, *_ = setting
    surface = surface_for(geodetic)
    if route:
        flight = _along(route, aircraft, epoch)
        legs = _legs_of_a_file(flight, aircraft, geodetic)
        is_timed = [True] + [False] * (len(flight.time) - 1)
    else:
        flight, legs = _with_corners(aircraft, file, geodetic, epoch)
        is_timed = [True] + [math.isfinite(leg.time) for leg in legs]
    turning = file if aircraft.bank is None and aircraft.turn_radius is None else aircraft
    if len(flight.time) > 2 and (turning.bank or turning.turn_radius):
        radius = radius_at(turning.bank) if turning.bank else lambda _: turning.turn_radius or 0.0
        # The numbers of the points are rounded like altitudes, and so say which leg a chord is of.
        numbered = replace(flight, altitude=np.arange(len(flight.time), dtype=float), ground=None)
        numbers = fly_by(numbered, surface, radius, np.array(is_timed)).altitude
        legs = [legs[int(middle)] for middle in (numbers[1:] + numbers[:-1]) / 2]
        flight = fly_by(flight, surface, radius, np.array(is_timed))
    flight = _as_a_flow(flight, aircraft, file, geodetic)
    if all(math.isnan(leg.knots) and math.isnan(leg.mach) for leg in legs):
        return flight
    return _through_the_air(flight, legs, setting)


def _through_the_air(flight: Flight, legs: Sequence[_Leg], setting: Setting) -> Flight:
    """Flies a flight that has airspeeds. Without a route, it has the one leg that it flies on."""
    surface = surface_for(setting.geodetic)
    if setting.aloft.paths and not setting.geodetic:
        raise ValueError("airspeed: the weather needs places with lat and lon")
    weather = setting.aloft.open()
    if onward := flight.onward:
        is_steady = not weather and not (onward.vertical_rate and math.isfinite(legs[0].mach))
        if is_steady or setting.end <= flight.time[0]:
            return replace(flight, passage=Passage(airspeed=onward.speed))
    knots, mach, times = np.array(legs).T
    seconds = setting.aloft.zero_of(setting.title, setting.epoch) + 60 * flight.time[0]
    plan = AirPlan(flight, surface, knots, mach, times - flight.time[0], weather, seconds)
    try:
        flown = plan.flown_on(setting.end - flight.time[0]) if onward else plan.flown().flight
    except ValueError as error:
        raise ValueError(f"airspeed: {error}") from None
    if not flight.passage or not flown.passage:
        return flown
    filed = {key: getattr(flight.passage, key) for key in ("filed_minutes", "performance")}
    return replace(flown, passage=flown.passage._replace(**filed))


def _as_a_flow(flight: Flight, aircraft: Aircraft, file: ScenarioFile, geodetic: bool) -> Flight:
    if aircraft.per_hour is None:
        if aircraft.headway is not None:
            raise ValueError("headway: only a flow has one; add per_hour")
        return flight
    if (aircraft.headway or 0) >= 60 / aircraft.per_hour:
        raise ValueError(f"headway: must be under the mean gap, {60 / aircraft.per_hour:.4g} min")
    if flight.onward:
        if file.duration is None:
            raise ValueError("per_hour: a flow needs an end; add a route, or a duration")
        time = flight.time[0] + np.array([0, file.duration])
        surface = surface_for(geodetic)
        x, y, _, altitude = course_of(flight, surface).flown(surface, time)
        ground = None if flight.ground is None else flight.ground.repeat(len(time))
        flight = replace(flight, time=time, x=x, y=y, altitude=altitude, onward=None, ground=ground)
    return replace(flight, flow=Flow(aircraft.per_hour, aircraft.headway))


def _along(route: Flight, aircraft: Aircraft, epoch: datetime | None) -> Flight:
    """Returns the flight of a file as that of the aircraft, from its start."""
    for key in ("east", "north", "lat", "lon", "track", "vertical_rate"):
        if getattr(aircraft, key) is not None:
            raise ValueError(f"{key}: the route decides this; remove one of the two")
    time = route.time - route.time[0] + _start(aircraft, epoch)
    return replace(route, id=aircraft.id, time=time, is_recorded=False, origin=None)


def _legs_of_a_file(flight: Flight, aircraft: Aircraft, geodetic: bool) -> list[_Leg]:
    """Returns what the legs of a route from a file keep to. It was read in still air."""
    speeds = course_of(flight, surface_for(geodetic)).speed.tolist()
    if aircraft.airspeed and math.isfinite(aircraft.airspeed.mach):
        raise ValueError("airspeed: the route of a file takes no Mach number; give it in kt")
    has_airspeeds = aircraft.airspeed or flight.passage
    return [_Leg(60 * speed) if has_airspeeds else _Leg() for speed in speeds]


def _speed_of(point: Point) -> float | Airspeed | None:
    """Returns the ground speed in kt or the airspeed that a point states."""
    return point.airspeed or point.speed


def _knots(speed: float | Airspeed | None, altitude: float) -> float | None:
    """Returns the ground speed in still air."""
    return speed.standard_at(altitude) if isinstance(speed, Airspeed) else speed


def _leg(speed: float | Airspeed | None) -> _Leg:
    return _Leg(*speed) if isinstance(speed, Airspeed) else _Leg()


def _with_corners(
    aircraft: Aircraft, file: ScenarioFile, geodetic: bool, epoch: datetime | None
) -> tuple[Flight, list[_Leg]]:
    """Returns the flight in still air with instant turns, and what each of its legs keeps to."""
    route = list(enumerate(aircraft.route or (), start=1))
    first: Point = aircraft
    start = _start(aircraft, epoch)
    if route and not _has_place(aircraft):
        first = point = route.pop(0)[1]
        start = start if point.time is None else point.time
    place = place_of(first, geodetic, "" if first is aircraft else "route 1, ")
    altitude = aircraft.altitude if first.altitude is None else first.altitude
    speed = _speed_of(aircraft if _speed_of(first) is None else first)
    if altitude is None:
        raise ValueError('altitude: this key is missing; add it, as in altitude = "FL350"')
    rows = [(start, *place, altitude, _elevation(first))]
    onward = None

    if aircraft.route is None:
        knots = _knots(speed, altitude)
        if knots is None:
            raise ValueError('speed: this key is missing; add it, as in speed = "480 kt"')
        if aircraft.track is None and knots > 0:
            raise ValueError("track: this key is missing; add it in degrees true, or add a route")
        onward = Onward(aircraft.track or 0.0, knots, aircraft.vertical_rate or 0.0)
        legs = [_leg(speed)]
    else:
        for key in ("track", "vertical_rate"):
            if getattr(aircraft, key) is not None:
                raise ValueError(f"{key}: the route decides this; remove one of the two")
        rows, legs = _follow(route, rows[0], speed, geodetic)
    time, x, y, altitudes, elevations = np.array(rows).T
    ground = _ground(elevations, aircraft, file)
    flight = Flight(aircraft.id, time, x, y, altitudes, onward, ground=ground)
    return flight, legs


def _elevation(point: Point) -> float:
    return np.nan if point.ground_elevation is None else point.ground_elevation


def _ground(elevations: Array, aircraft: Aircraft, file: ScenarioFile) -> Array | None:
    """Returns the pressure altitude of the ground under each point, or None if none is stated.

    A point without an elevation has the aircraft's, the file's, or that of the point before.
    """
    usual = (
        file.ground_elevation if aircraft.ground_elevation is None else aircraft.ground_elevation
    )
    if usual is not None:
        elevations = np.nan_to_num(elevations, nan=usual)
    stated = np.flatnonzero(np.isfinite(elevations))
    if not len(stated):
        return None
    last = (np.searchsorted(stated, np.arange(len(elevations)), "right") - 1).clip(min=0)
    return pressure_altitude(elevations[stated[last]], Datum.SEA, Site(file.qnh))[0]


Row = tuple[float, float, float, float, float]
"""A row has a point's time, `x`, `y` and altitude, and the elevation of its ground or NaN."""


def _follow(
    route: Sequence[tuple[int, RoutePoint]],
    first: Row,
    speed: float | Airspeed | None,
    geodetic: bool,
) -> tuple[list[Row], list[_Leg]]:
    """Returns the rows and legs of a flight from its first row through the numbered points.

    A point's altitude is reached at it, and its speed or time is for the leg that ends there.
    """
    rows = [first]
    legs = []
    surface = surface_for(geodetic)
    implied = None
    for number, point in route:
        key = f"route {number}, "
        time, *last, altitude, _ = rows[-1]
        place = place_of(point, geodetic, key)
        length = float(surface.between(*np.array([[*last, *place]]).T)[1][0])
        goal = altitude if point.altitude is None else point.altitude
        speed = speed if _speed_of(point) is None else _speed_of(point)
        if point.time is not None:
            if _speed_of(point) is not None:
                raise ValueError(f"{key}time: give a speed or a time, not both")
            if point.time == time and length < _SAME_PLACE and goal == altitude:
                continue
            if point.time <= time:
                raise ValueError(f"{key}time: must be after the point before, at {time:.6g} min")
            arrival = point.time
            legs.append(_Leg(time=point.time))
            implied = 60 * length / (point.time - time)
        elif length < _SAME_PLACE:
            if goal != altitude:
                raise ValueError(f"{key}altitude: a climb on the spot needs a time; add one")
            continue
        else:
            knots = implied if speed is None else _knots(speed, (altitude + goal) / 2)
            if not knots:
                raise ValueError(f"{key}speed: this leg needs a speed above 0, or a time; add one")
            arrival = time + 60 * length / knots
            legs.append(_leg(speed))
        rows.append((arrival, *place, goal, _elevation(point)))
    if len(rows) < 2:
        raise ValueError("route: it leads nowhere; add a point at another place or a later time")
    return rows, legs


def _start(aircraft: Aircraft, epoch: datetime | None) -> float:
    try:
        return 0.0 if aircraft.start is None else clock.read(aircraft.start, epoch)
    except ValueError as error:
        raise ValueError(f"start: {error}") from None


def _has_place(point: Point) -> bool:
    return any(value is not None for value in (point.east, point.north, point.lat, point.lon))


def place_of(point: Place, geodetic: bool, key: str) -> tuple[float, float]:
    """Returns a point's longitude and latitude, or else its east and north.

    Raises `ValueError`, with `key` at the start of its message, unless the point has just those
    two.
    """
    wanted = ("lon", "lat")
    other = ("east", "north")
    if not geodetic:
        wanted, other = other, wanted
    for name in other:
        if getattr(point, name) is not None:
            raise ValueError(
                f"{key}{name}: other places have {' and '.join(wanted)}; use one kind throughout"
            )
    for name in wanted:
        if getattr(point, name) is None:
            raise ValueError(f"{key}{name}: this key is missing; give {' and '.join(wanted)}")
    return getattr(point, wanted[0]), getattr(point, wanted[1])
