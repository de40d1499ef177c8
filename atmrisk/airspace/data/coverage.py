"""Whether a recording covers a planned flight. Where it does not, the empty sky is no evidence.

A file does not say what its receivers could see, so that is taken from the traffic in it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from atmrisk.airspace.error_models.sources import Timing
from atmrisk.airspace.geometry.course import course_of
from atmrisk.airspace.geometry.surface import Array, Surface, surface_for
from atmrisk.airspace.inputs import clock
from atmrisk.airspace.scenario import Flight, Scenario

_LONGEST_LULL = 10.0
"""After more minutes than this without any flight, the recording is taken to have stopped."""
_SPARE_TIME = 0.5
"""A flight may reach this many minutes beyond either end of the recording."""
_RANGE = 250.0
"""This is a receiver's range, in nmi. Traffic that is farther away says nothing of a place."""
_SPARE_DISTANCE = 5.0
"""A flight may be this many nmi outside the area that the recorded traffic spans."""
_SPARE_HEIGHT = 2000.0
"""A flight may be this many ft above or below all the recorded traffic near it."""
_ROUNDING = 1e-6
_SHIFTS = 2
"""So many deviations of a flight's timing must be covered."""
_STEP = 50.0
"""Flights are compared at points that are about this many nmi apart."""
_TIME_SQUEEZE = 1e-3
"""A route's times shrink by this factor, so that even a short recording lasts as long as it."""


def spells_of(recorded: Sequence[Flight]) -> Array:
    """Returns the start and the end of each time in which the recording runs without a break."""
    starts, ends = np.transpose(sorted((flight.time[0], flight.end) for flight in recorded))
    ends = np.maximum.accumulate(ends)
    firsts = np.flatnonzero(np.append(True, starts[1:] - ends[:-1] > _LONGEST_LULL))
    return np.column_stack([starts[firsts], ends[np.append(firsts[1:], len(recorded)) - 1]])


class Coverage:
    """What a scenario's recording has seen. Each check returns its complaint, or an empty text."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._recorded = [flight for flight in scenario.flights if flight.is_recorded]
        self._surface = surface_for(scenario.geodetic)
        self._spells = spells_of(self._recorded) if self._recorded else np.empty((0, 2))
        self._traffic: dict[int, Array] = {}

    def gap_in(self, flight: Flight, in_space: bool = True) -> str:
        """Says why the recording tells nothing of part of a planned flight.

        Without `in_space`, only the times are checked.
        """
        if flight.is_recorded or not self._recorded:
            return ""
        scenario = self._scenario
        spells = self._spells
        shift = _likely_shift(scenario.uncertainty_of(flight).timing)
        limits = scenario.limits if shift else scenario.window
        start, end = np.clip([flight.time[0] - shift, flight.end + shift], *limits)
        spell = int(np.argmin(np.maximum(spells[:, 0] - start, end - spells[:, 1])))
        opens, closes = spells[spell]
        if start < opens - _SPARE_TIME or end > closes + _SPARE_TIME:
            times = (clock.show(each, scenario.epoch) for each in (start, end, opens, closes))
            return (
                "{} flies between {} and {}, but the recording covers only {} to {}; give a "
                "recording of that time, or change the flight's start"
            ).format(flight.id, *times)
        if not in_space:
            return ""
        # A flight that is early or late can be anywhere on its route at these times.
        route = _points(flight, self._surface, start - shift, end + shift)
        where = _outside(route, self._traffic_in(spell), self._surface)
        if where:
            return f"{flight.id} flies {where}; give a recording that covers all of its route"
        return ""

    def cut_start_of(self, flight: Flight) -> str:
        """Says why the window leaves out part of a planned flight that has a `timing.window`."""
        timing = self._scenario.uncertainty_of(flight).timing
        if flight.is_recorded or not (self._recorded and timing and timing.window):
            return ""
        start = flight.time[0] - timing.window / 2
        end = flight.time[-1] + timing.window / 2
        opens, closes = self._scenario.limits
        if start > opens - _ROUNDING and end < closes + _ROUNDING:
            return ""
        times = (clock.show(each, self._scenario.epoch) for each in (start, end))
        return (
            "{} may fly between {} and {}, but the stated start and duration leave out part of "
            "that time; widen them, or leave them out"
        ).format(flight.id, *times)

    def _traffic_in(self, spell: int) -> Array:
        if spell not in self._traffic:
            opens, closes = self._spells[spell]
            flights = (each for each in self._recorded if opens <= each.time[0] <= closes)
            points = [_points(each, self._surface, each.time[0], each.end) for each in flights]
            self._traffic[spell] = np.hstack(points)
        return self._traffic[spell]


def uncovered(scenario: Scenario, flights: Sequence[Flight], in_space: bool = True) -> str:
    """Says why part of a planned flight is not judged against the recording, if any part is not."""
    coverage = Coverage(scenario)
    gaps = (coverage.cut_start_of(each) or coverage.gap_in(each, in_space) for each in flights)
    return next(filter(None, gaps), "")


def uncovered_route(scenario: Scenario, planned: Sequence[Flight]) -> str:
    """Says why the recording does not cover part of a planned route, whenever it is flown."""
    exact = scenario.with_uncertainty("none")
    first = min((each.time[0] for each in exact.flying() if each.is_recorded), default=0.0)
    squeezed = [
        replace(each, time=first + (each.time - each.time[0]) * _TIME_SQUEEZE, uncertainty=None)
        for each in planned
        if not each.onward
    ]
    return uncovered(exact, squeezed)


def _likely_shift(timing: Timing | None) -> float:
    return timing.window / 2 + _SHIFTS * timing.spread if timing else 0.0


def _points(flight: Flight, surface: Surface, start: float, end: float) -> Array:
    """Returns rows of `x`, `y` and the altitude, at a flight's corners and along its legs."""
    course = course_of(flight, surface)
    start, end = np.clip([start, end], flight.time[0], flight.end)
    count = 2 + int(course.speed.max() * (end - start) / _STEP)
    times = np.union1d(np.linspace(start, end, count), flight.time.clip(start, end))
    x, y, _, altitude = course.flown(surface, times)
    return np.array([x, y, altitude])


def _outside(points: Array, traffic: Array, surface: Surface) -> str:
    """Says where the points leave the airspace that the traffic spans, if they do."""
    places = surface.place(*traffic[:2])
    for x, y, altitude in points.T[:, :, None]:
        apart = places - surface.place(x, y)
        near = np.linalg.norm(apart, axis=1) < _RANGE
        axes = np.concatenate([surface.frame(x, y, 0 * x + track)[0] for track in (90, 0)])
        hull = shapely.multipoints(apart[near] @ axes.T).convex_hull if near.any() else None
        if not shapely.dwithin(hull, shapely.Point(0, 0), _SPARE_DISTANCE):
            return "outside the area that the recorded traffic spans"
        lowest = traffic[2, near].min()
        highest = traffic[2, near].max()
        if not lowest - _SPARE_HEIGHT <= altitude[0] <= highest + _SPARE_HEIGHT:
            return (
                f"at {altitude[0]:,.0f} ft, but the recorded traffic there is from {lowest:,.0f} "
                f"to {highest:,.0f} ft"
            )
    return ""
