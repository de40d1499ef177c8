"""A route's corners: rounded for fly-by turns, and moved for a parallel route."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from atmrisk.airspace.geometry.course import course_of
from atmrisk.airspace.geometry.surface import Array, Surface
from atmrisk.airspace.scenario import Flight

GRAVITY = 19.0626
"""The acceleration of gravity, in nmi a minute squared."""

CHORD_ERROR = 0.002
"""A turn is flown as chords that stay within this distance of its arc, in nmi."""
_SHARE_OF_RADIUS = 0.002
"""The chords also stay within this share of the radius, which matters in a tight turn."""

_SHARPEST = math.radians(170)
"""A sharper turn is treated as this one, since its parallel's corner would run off to infinity."""


def radius_at(bank: float) -> Callable[[float], float]:
    """Returns a function from the speed, in nmi a minute, to the radius of a level turn in nmi."""
    return lambda speed: speed**2 / (GRAVITY * math.tan(math.radians(bank)))


def _step(surface: Surface, *start: float) -> tuple[float, ...]:
    """Calls `surface.onward` for one `x`, `y`, track and distance."""
    return tuple(each.item() for each in surface.onward(*np.array([start]).T))


def fly_by(
    flight: Flight, surface: Surface, radius: Callable[[float], float], is_timed: NDArray[np.bool_]
) -> Flight:
    """Returns the flight with each corner replaced by an arc that touches both legs.

    The arc passes the corner's altitude midway. Speeds are kept, so that the shorter path gains
    time, except at points whose time `is_timed`. Raises `ValueError` for a turn that has no room.
    """
    return _with_its_ground(flight, lambda each: _rounded(each, surface, radius, is_timed))


def parallel_to(flight: Flight, surface: Surface, right: float) -> Flight:
    """Returns the flight with each leg moved `right` nmi, at the same speeds and start time."""
    return _with_its_ground(flight, lambda each: _beside(each, surface, right))


def _with_its_ground(flight: Flight, reroute: Callable[[Flight], Flight]) -> Flight:
    """Reroutes a flight, and its ground like its altitudes, so that its heights are kept."""
    if flight.ground is None:
        return reroute(flight)
    ground = reroute(replace(flight, altitude=flight.ground)).altitude
    return replace(reroute(flight), ground=ground)


def _rounded(
    flight: Flight, surface: Surface, radius: Callable[[float], float], is_timed: NDArray[np.bool_]
) -> Flight:
    course = course_of(flight, surface)
    lengths = course.speed * (course.end - course.start)
    turns = np.radians(np.diff(course.turn))
    turns *= np.minimum(course.speed[1:], course.speed[:-1]) > 0
    radii = np.array([radius(each) for each in np.maximum(course.speed[1:], course.speed[:-1])])
    leads = np.concatenate([[0], radii * np.tan(abs(turns) / 2), [0]])
    too_short = np.flatnonzero(leads[1:] + leads[:-1] > lengths * (1 + 1e-9))
    if len(too_short):
        leg = too_short[0]
        raise ValueError(
            f"leg {leg + 1} is {lengths[leg]:.3g} nmi long, and its turns need "
            f"{leads[leg] + leads[leg + 1]:.3g}; lengthen it, or give a steeper bank"
        )

    rows: list[tuple[float, ...]] = [(flight.time[0], flight.x[0], flight.y[0], flight.altitude[0])]
    corners = [0]
    gained = 0.0
    for point in range(1, len(flight.time)):
        time = flight.time[point]
        altitude = flight.altitude[point]
        lead = leads[point]
        if lead < 1e-6:
            corners.append(len(rows))
            rows.append((time - gained, flight.x[point], flight.y[point], altitude))
            continue
        turn = turns[point - 1]
        size = radii[point - 1]
        speeds = course.speed[point - 1 : point + 1]
        edges = time + lead / speeds * [-1, 1]
        x, y, track, heights = course.pick(np.array([point - 1, point])).at(surface, edges)
        error = min(CHORD_ERROR / size, _SHARE_OF_RADIUS)
        half = math.ceil(abs(turn) / (4 * math.acos(1 - error)))
        angles = np.linspace(0, abs(turn), 2 * half + 1)
        halves = abs(turn) / 2 * size / speeds
        marks = [0, abs(turn) / 2, abs(turn)]
        times = np.interp(angles, marks, edges[0] - gained + np.cumsum([0, *halves]))
        for angle, moment in zip(angles, times, strict=True):
            bearing = track[0] + math.degrees(math.copysign(angle, turn)) / 2
            place = _step(surface, x[0], y[0], bearing, 2 * size * math.sin(angle / 2))[:2]
            if moment > rows[-1][0] + 1e-9:
                rows.append(
                    (moment, *place, np.interp(angle, marks, [heights[0], altitude, heights[1]]))
                )
        corners.append(len(rows) - 1 - half)
        gained += edges[1] - edges[0] - halves.sum()
    times, x, y, altitudes = np.array(rows).T
    anchors = times[corners][is_timed]
    times = times + np.interp(times, anchors, flight.time[is_timed] - anchors)
    return replace(flight, time=times, x=x, y=y, altitude=altitudes)


def _beside(flight: Flight, surface: Surface, right: float) -> Flight:
    course = course_of(flight, surface)
    count = len(flight.time)
    x = flight.x
    y = flight.y
    lapses = np.diff(flight.time)
    speeds = course.speed[: count - 1]
    turns = np.zeros(count)
    turns[1 : len(course.turn)] = np.radians(np.diff(course.turn)).clip(-_SHARPEST, _SHARPEST)
    cuts = right * np.tan(turns / 2)
    lengths = np.where(speeds > 0, speeds * lapses - cuts[1:] - cuts[:-1], np.inf)
    if count > 2 and lengths.min() < 1e-6:
        return _beside(_without_leg(flight, surface, int(lengths.argmin()), turns), surface, right)
    leaving = (
        course.track
        if flight.onward
        else np.append(course.track, course.at(surface, course.end)[2][-1])
    )
    x, y, track = surface.onward(
        x, y, leaving + 90 - np.degrees(turns) / 2, right / np.cos(turns / 2)
    )
    lapses = np.divide(lengths, speeds, out=lapses, where=speeds > 0)
    onward = flight.onward and flight.onward._replace(
        track=track[-1] - 90 + np.degrees(turns[-1]) / 2
    )
    return replace(
        flight, time=flight.time[0] + np.append(0, np.cumsum(lapses)), x=x, y=y, onward=onward
    )


def _without_leg(flight: Flight, surface: Surface, leg: int, turns: Array) -> Flight:
    """Drops a leg, and extends its neighbours until they meet.

    That happens to a short leg when a route moves towards the inside of a turn.
    """
    columns = np.array([flight.time, flight.x, flight.y, flight.altitude])
    if leg in (0, len(flight.time) - 2):
        time, x, y, altitude = np.delete(columns, 0 if leg == 0 else -1, axis=1)
        return replace(flight, time=time, x=x, y=y, altitude=altitude)
    course = course_of(flight, surface)
    first, second = turns[leg : leg + 2]
    length = course.speed[leg] * (course.end[leg] - course.start[leg])
    # The law of sines gives the point where they meet. Neighbours that turn too far to meet are
    # joined in the middle.
    before = after = 0.5 * length
    bearing = course.track[leg]
    if first * second >= 0 and 0 < abs(first + second) < _SHARPEST:
        before, after = length * np.sin([second, first]) / math.sin(first + second)
        bearing -= math.degrees(first)
    place = _step(surface, course.x[leg], course.y[leg], bearing, before)[:2]
    time = flight.time[leg] + before / max(course.speed[leg - 1], 1e-9)
    columns[0, leg + 2 :] += time + after / max(course.speed[leg + 1], 1e-9) - flight.time[leg + 1]
    columns[:, leg] = time, *place, flight.altitude[leg : leg + 2].mean()
    times, x, y, altitude = np.delete(columns, leg + 1, axis=1)
    return replace(flight, time=times, x=x, y=y, altitude=altitude)
