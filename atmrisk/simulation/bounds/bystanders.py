"""Finds the flights that cannot touch a studied one, before any of them is laid out in tables.

A *bystander* stays farther from the studied flight than any zone, with the widest margin of
screening added, or never flies at the same time. Its chance of an entry is under 1e-300. Heights
are left out of this, so that a flight at a misread altitude is still looked at.
"""

from collections.abc import Sequence

import numpy as np

from atmrisk.airspace.barriers import advisories
from atmrisk.airspace.geometry.course import course_of, cut
from atmrisk.airspace.geometry.surface import Array, Surface, surface_for
from atmrisk.airspace.scenario import Flight, Scenario
from atmrisk.airspace.zones import Zone
from atmrisk.simulation import shapes, sources
from atmrisk.simulation.bounds.screening import ALL_DEVIATIONS, MAP_MARGIN, margins_of
from atmrisk.simulation.layout import CRAFT
from atmrisk.simulation.runtime.records import Table
from atmrisk.simulation.sources.timing import SLOWEST

_LEAST_KEPT = 100
"""So many flights are kept in any case, the nearest first. Fewer would save no time."""
_LEAST_MARGIN = 20.0
"""No flight gets a margin under so many nmi, since a verdict also tries errors that it lacks."""
_PIECE = 5.0
"""The studied flight is compared in pieces of at most so many minutes."""


def bystanders_of(scenario: Scenario, studied: Flight, zones: Sequence[Zone]) -> set[Flight]:
    """Returns the flights that cannot enter any of the zones with the `studied` one.

    There are none where a manoeuvre can pass an effect on, or where the sizes of errors vary
    or are unknown.
    """
    flights = scenario.flying()
    if len(flights) <= _LEAST_KEPT or scenario.has_flows or scenario.barriers or scenario.evidence:
        return set()
    if scenario.chain:
        return set()
    flights = (studied, *(each for each in flights if each is not studied and not each.onward))
    if studied.onward or any(scenario.uncertainty_of(each).band for each in flights):
        return set()
    surface = surface_for(scenario.geodetic)
    craft = _rows_of(scenario, flights)
    shift, speed_error = sources.RETIMING.reaches(craft, ALL_DEVIATIONS)
    longest = (craft["end"] - craft["start"]) / np.where(speed_error > 0, SLOWEST, 1)
    earliest = craft["start"] - shift
    latest = craft["start"] + shift + longest

    volumes = [shapes.volume_of(zone, len(advisories.TOPS)) for zone in zones]
    look = max(each.reach for each in volumes)
    speeds = np.array([course_of(each, surface).speed.max() for each in flights]) + speed_error
    margin = margins_of(craft, craft["start"] + longest, look, ALL_DEVIATIONS)[:, 0]
    margin += sources.JUMP.detour(craft, speeds, look)[0] + look * speeds
    margin = MAP_MARGIN * (margin.clip(min=_LEAST_MARGIN) + max(v.radius for v in volumes) / 2)
    gaps = _distances(flights, surface) - margin - margin[0]
    gaps[(earliest > latest[0]) | (latest < earliest[0])] = np.inf
    farthest = np.argsort(gaps, kind="stable")[_LEAST_KEPT:]
    return {flights[one] for one in farthest.tolist() if gaps[one] > 0}


def _rows_of(scenario: Scenario, flights: Sequence[Flight]) -> Table:
    """Returns a row for each flight, with its errors and its planned times."""
    errors = [scenario.uncertainty_of(each) for each in flights]
    distinct = {id(each): each for each in errors}
    rows = np.zeros(len(distinct), CRAFT)
    for row, each in zip(rows, distinct.values(), strict=True):
        sources.write(row, each)
    places = {key: place for place, key in enumerate(distinct)}
    craft = rows.take([places[id(each)] for each in errors])
    craft["start"] = [each.time[0] for each in flights]
    craft["end"] = [each.end for each in flights]
    return craft


def _distances(flights: Sequence[Flight], surface: Surface) -> Array:
    """Returns at most the least distance in nmi from each flight's route to that of the first.

    A leg lies within the ball that has its chord as a diameter.
    """
    x, y = (np.concatenate([getattr(each, name) for each in flights]) for name in "xy")
    centres, radii = _balls(surface.place(x, y))
    studied = flights[0]
    course = course_of(studied, surface)
    _, times = cut(course, surface, studied.time[0], studied.end, _PIECE)
    least = np.full(len(radii), np.inf)
    pieces = _balls(surface.place(*course.flown(surface, times)[:2]))
    for centre, radius in zip(*pieces, strict=True):
        least = np.minimum(least, np.linalg.norm(centres - centre, axis=1) - radii - radius)
    firsts = np.cumsum([0, *(len(each.time) for each in flights[:-1])])
    # The step from one flight's last point to the next one's first is no leg.
    least[firsts[1:] - 1] = np.inf
    return np.minimum.reduceat(least, firsts)


def _balls(points: Array) -> tuple[Array, Array]:
    """Returns the centre and the radius of the ball between each point and the next."""
    return (points[1:] + points[:-1]) / 2, np.linalg.norm(np.diff(points, axis=0), axis=1) / 2
