"""A flight's plan, cut to a window, as the table of legs that kernels read."""

import math

import numpy as np
from scipy import special

from atmrisk.airspace.barriers import advisories
from atmrisk.airspace.error_models import bands
from atmrisk.airspace.error_models.sources import Speed
from atmrisk.airspace.error_models.uncertainty import Uncertainty
from atmrisk.airspace.geometry.course import Course, course_of, cut, cut_again, times_through
from atmrisk.airspace.geometry.regions import crossings, is_inside
from atmrisk.airspace.geometry.surface import Array, Surface, surface_for
from atmrisk.airspace.scenario import EVERYWHERE, Area, Flight, Region, Scenario
from atmrisk.simulation import sources
from atmrisk.simulation.layout import LEG
from atmrisk.simulation.runtime.records import Record, Table
from atmrisk.simulation.sources.timing import HEAVY_WIDENING, slowness

_MOST_HASTE = 12
"""A flight that can be early gets legs beyond the window, for so many deviations of its pace."""
_MOST_EXTENSION = 4
"""Those legs cover at most so many times the span that the flight has without them."""


def write_flight(
    scenario: Scenario,
    window: tuple[float, float],
    flight: Flight,
    errors: Uncertainty,
    row: Record,
) -> tuple[Table, Uncertainty]:
    """Fills a flight's row, and returns its legs and its errors.

    The errors have the largest sizes of any band of altitude, and each leg has its share of them.
    """
    surface = surface_for(scenario.geodetic)
    edges = [band.below for band in errors.band or ()]
    course = course_of(flight, surface)
    span = _span(course, window, errors)
    lowest = errors.at(flight.altitude[0]) if edges else errors
    is_windy = lowest.wind and lowest.wind.speed
    longest = sources.SHARED.longest_legs(course, span, lowest) if is_windy else math.inf
    course, times = cut(course, surface, *span, longest)
    is_restricted = scenario.region != EVERYWHERE or bool(scenario.exempt)
    spaces: list[Area | Region] = [scenario.region, *scenario.exempt] if is_restricted else []
    more = times_through(course, [*edges, *advisories.TOPS])
    if spaces:
        more = np.append(more, crossings(course, times, spaces, surface))
    if len(more):
        course, times = cut_again(course, times, more)

    legs = _leg_table(course, times, surface)
    legs["counts"] = is_inside(course, times, scenario.region, surface) if spaces else True
    for bit, area in enumerate(scenario.exempt):
        legs["exempt"] |= is_inside(course, times, area, surface) * np.uint64(1 << bit)
    middles = legs["altitude"] + legs["climb"] * np.diff(times) / 2
    legs["layer"] = np.searchsorted(advisories.TOPS, middles)
    errors, legs["navigation_shares"], legs["speed_share"] = bands.scaled(
        errors, middles, f"{scenario.label}: {flight.id!r}"
    )
    row["changes_band"] = bool(edges)
    sources.write(row, errors)
    sources.write_legs(row, legs, errors)
    return legs, errors


def _span(course: Course, window: tuple[float, float], errors: Uncertainty) -> tuple[float, float]:
    """Returns the times of the plan that can be flown in the window.

    A flight that is shifted as a whole begins at its start.
    """
    start, end = (course.start[0], window[1] + errors.reach) if errors.reach else window
    if errors.keeps_route:
        laws = [errors, *(errors.band or ())]
        knots = max(_gaussian_size(each.speed or Speed()) for each in laws)
        knots += max(each.wind.speed if each.wind else 0.0 for each in laws)
        haste = _MOST_HASTE * knots / 60 * slowness(course.speed).max()
        end += (end - start) * min(haste, _MOST_EXTENSION)
    return start, end


def _gaussian_size(speed: Speed) -> float:
    """Returns the deviation in kt of a Gaussian whose tail covers that of this speed error."""
    return speed.largest_size * (HEAVY_WIDENING if speed.is_heavy else 1)


def _leg_table(course: Course, times: Array, surface: Surface) -> Table:
    legs = np.zeros(len(course.start), LEG)
    lapse = np.diff(times)
    legs["start"] = times[:-1]
    legs["end"] = times[1:]
    x, y, _, legs["altitude"] = course.at(surface, times[:-1])
    legs["place"] = surface.place(x, y)
    legs["climb"] = course.climb
    legs["speed"] = course.speed
    legs["pace"] = 1
    x, y, track, _ = course.at(surface, times[:-1] + lapse / 2)
    legs["ahead"], legs["up"] = surface.frame(x, y, track)
    # A leg follows the chord of its arc, which is shorter by a known share.
    arc = course.speed * lapse / surface.radius
    legs["velocity"] = legs["ahead"] * (course.speed * np.sinc(arc / (2 * np.pi)))[:, None]

    legs["axis"] = special.cosdg(course.turn) - 1j * special.sindg(course.turn)
    return legs
