"""Cruising levels, and a flight that cruises at another one between the same two ends."""

from dataclasses import replace

import numpy as np

from atmrisk.airspace.geometry.course import course_of
from atmrisk.airspace.geometry.surface import Array, Indices, Surface
from atmrisk.airspace.scenario import Flight

LOWEST_CRUISE = 3000.0
"""The table of cruising levels holds from so many ft above the ground (ICAO Annex 2, 5.3.1)."""

# A leg is cruise if it changes height more slowly than so many ft a minute, near the flight's top.
_LEVEL_RATE = 300.0
_UNDER_THE_TOP = 8000.0
_SHARE_OF_THE_TOP = 0.7
_LEAST_CRUISE = 1.0
"""A flight must hold its level for so many minutes, before and after a change."""
_LAST_FEET = 3000.0
"""A climb goes on at the mean rate of so many ft before its top, and a descent likewise."""
_SECOND = 1 / 60
_FLIGHT_LEVEL = 100.0


def feet_to(level: float, steps: int) -> float:
    """Returns the ft from a level to the one of its direction that is so many steps higher.

    Levels of one direction are 2,000 ft apart, and 4,000 ft above FL410. The two series part
    there, so that FL400 is followed by FL430 (ICAO Annex 2, appendix 3).

    >>> [feet_to(level, 1) for level in (35_000, 40_000, 41_000)], feet_to(45_000, -2)
    ([2000.0, 3000.0, 4000.0], -6000.0)
    """
    feet = 0.0
    for _ in range(abs(steps)):
        edges = (39_500, 40_500) if steps > 0 else (42_500, 44_500)
        step = 2000.0 + 1000 * sum(level + feet >= edge for edge in edges)
        feet += step if steps > 0 else -step
    return feet


def _cruise_legs(flight: Flight) -> Indices:
    """Returns the numbers of the legs that are cruise. Endless flight counts as a last leg."""
    rates = np.diff(flight.altitude) / np.diff(flight.time)
    lows = np.minimum(flight.altitude[1:], flight.altitude[:-1])
    if flight.onward:
        rates = np.append(rates, flight.onward.vertical_rate)
        lows = np.append(lows, flight.altitude[-1])
    top = flight.altitude.max()
    is_high = lows >= max(top - _UNDER_THE_TOP, _SHARE_OF_THE_TOP * top)
    return np.flatnonzero((abs(rates) < _LEVEL_RATE) & is_high)


def cruising_level(flight: Flight) -> float | None:
    """Returns the median altitude of the cruise over time, if the flight has a cruise."""
    legs = _cruise_legs(flight)
    minutes = np.append(np.diff(flight.time), np.inf)[legs]
    if minutes.sum() < _LEAST_CRUISE:
        return None
    ends = np.append(flight.altitude, flight.altitude[-1])
    levels = (ends[legs] + ends[legs + 1]) / 2
    order = np.argsort(levels)
    so_far = np.cumsum(minutes[order])
    return float(levels[order[np.searchsorted(so_far, so_far[-1] / 2)]])


def at_another_level(flight: Flight, steps: int, surface: Surface) -> Flight | None:
    """Returns the flight with its cruise so many steps higher, or None if it cannot fly that.

    Its route and its times stay. It climbs on, or levels off sooner, and begins its descent to
    suit. Only an end that lies in the cruise moves with it.
    """
    level = cruising_level(flight)
    if level is None:
        return None
    feet = feet_to(level, steps)
    ground = flight.ground_at(flight.time, None).max()
    if min(level, level + feet) < ground + LOWEST_CRUISE:
        return None
    legs = _cruise_legs(flight)
    first = legs[0]
    last = min(legs[-1] + 1, len(flight.time) - 1)
    if flight.onward and legs[-1] < len(flight.time) - 1:
        return None
    time = flight.time
    altitude = flight.altitude
    # The descent is a climb in reversed time, so that one rule serves both.
    climb = _new_climb(time[: last + 1], altitude[: last + 1], first, feet)
    descent = _new_climb(-time[first:][::-1], altitude[first:][::-1], len(time) - 1 - last, feet)
    if climb is None or descent is None:
        return None
    begins = climb[0, -1]
    ends = -descent[0, -1]
    if ends - begins < _LEAST_CRUISE and not flight.onward:
        return None
    is_cruise = (time > begins) & (time < ends)
    cruise = np.array([time[is_cruise], altitude[is_cruise] + feet])
    points = np.hstack([climb, cruise, descent[:, ::-1] * [[-1], [1]]])
    times, kept = np.unique(points[0], return_index=True)
    return _through(flight, times, points[1, kept], surface)


def _new_climb(time: Array, altitude: Array, top: int, feet: float) -> Array | None:
    """Returns rows of the times and altitudes up to the new cruise, which is `feet` higher.

    The old cruise begins at the point `top`. A new corner lies on a whole second and a whole
    flight level from there, so that a file of plans can hold it exactly.
    """
    if top == 0:
        return np.array([time[:1], altitude[:1] + feet])
    is_under = altitude[:top] <= altitude[top] + (feet if feet < 0 else -_LAST_FEET)
    if feet < 0:
        if not is_under.any():
            return None
        below = np.flatnonzero(is_under)[-1]
        leg = slice(below, below + 2)
        moment = np.interp(altitude[top] + feet, altitude[leg], time[leg])
        moment = min(_whole_seconds(moment, time[below]), time[top])
        times = np.append(time[: below + 1], [moment, time[top]])
        return np.array([times, np.append(altitude[: below + 1], [altitude[top] + feet] * 2)])
    below = np.flatnonzero(is_under)[-1] if is_under.any() else 0
    rate = (altitude[top] - altitude[below]) / (time[top] - time[below])
    rate = max(rate, (altitude[top] - altitude[top - 1]) / (time[top] - time[top - 1]))
    if rate < _LEVEL_RATE:
        return None
    # The old cruise need not be quite level, so the climb ends where it overtakes the new one.
    lead = altitude[top] + rate * (time[top:] - time[top]) - (altitude[top:] + feet)
    if lead.max() < 0:
        return None
    leg = slice(np.argmax(lead >= 0) - 1, np.argmax(lead >= 0) + 1)
    moment = np.interp(0, lead[leg], time[top:][leg])
    rise = np.interp(moment, time, altitude) + feet - altitude[top]
    rise = _FLIGHT_LEVEL * round(rise / _FLIGHT_LEVEL)
    moment = _whole_seconds(time[top] + rise / rate, time[top])
    on_the_way = time[(time > time[top]) & (time < moment)]
    share = (on_the_way - time[top]) / (moment - time[top])
    rises = _FLIGHT_LEVEL * np.round(share * rise / _FLIGHT_LEVEL)
    times = np.concatenate([time[: top + 1], on_the_way, [moment]])
    altitudes = np.concatenate([altitude[: top + 1], altitude[top] + np.append(rises, rise)])
    return np.array([times, altitudes])


def _whole_seconds(moment: float, since: float) -> float:
    """Returns the first time from a moment on that is whole seconds after another."""
    return since + _SECOND * np.ceil(round((moment - since) / _SECOND, 6))


def _through(flight: Flight, times: Array, altitudes: Array, surface: Surface) -> Flight:
    """Returns the flight on the same route, with points at these times and altitudes."""
    apart = abs(times[:, None] - flight.time)
    is_new = apart.min(axis=1) > _SECOND / 100
    times = np.where(is_new, times, flight.time[apart.argmin(axis=1)])
    altitudes = np.interp(np.union1d(times, flight.time), times, altitudes)
    times = np.union1d(times, flight.time)
    x, y, _, _ = course_of(flight, surface).flown(surface, times)
    old = np.searchsorted(times, flight.time)
    x[old] = flight.x
    y[old] = flight.y
    ground = None if flight.ground is None else flight.ground_at(times, None)
    return replace(flight, time=times, x=x, y=y, altitude=altitudes, ground=ground, reports=None)
