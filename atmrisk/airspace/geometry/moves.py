"""Shifts of whole flights: sideways, vertically or in time."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from atmrisk.airspace.geometry.surface import surface_for
from atmrisk.airspace.geometry.turns import parallel_to
from atmrisk.airspace.inputs.errors import InputError, suggestion
from atmrisk.airspace.scenario import Flight, Scenario


class ShiftAxis(NamedTuple):
    """A kind of shift that `space` can search along. Its numbers are in its `unit`."""

    name: str
    unit: str
    directions: tuple[str, str]
    """The words for a negative and a positive shift."""
    step: float
    """The step of a search, which can overlook a narrower gap between two conflicts."""
    farthest: float
    """The largest shift that a search tries."""
    scale: float
    """A shift's standard error should be at most this times the precision."""


SHIFT_AXES = {
    axis.name: axis
    for axis in (
        ShiftAxis("lateral", "nmi", ("left", "right"), 0.5, 100.0, 0.8),
        ShiftAxis("vertical", "ft", ("down", "up"), 100.0, 10_000.0, 160.0),
        ShiftAxis("time", "min", ("earlier", "later"), 0.05, 60.0, 0.2),
        ShiftAxis("offset", "nmi", ("left", "right"), 0.5, 40.0, 0.8),
        ShiftAxis("headway", "min", ("", "apart"), 0.05, 60.0, 0.2),
    )
}


def find_axis(name: str) -> ShiftAxis:
    if name not in SHIFT_AXES:
        raise InputError(f"by: {name!r} is unknown; {suggestion(name, SHIFT_AXES)}")
    return SHIFT_AXES[name]


@dataclass(frozen=True)
class Move:
    """Some flights, and the axis along which they are to be shifted.

    Sideways, the flights move as one rigid block, so that each keeps its shape and its timing. A
    headway is set, and not added to. A headway that is not a number means that there is none.
    """

    ids: Collection[str]
    axis: ShiftAxis
    pivot: tuple[float, float, float]
    """The place and the track from which sideways is reckoned."""

    def apply(self, scenario: Scenario, shift: float) -> Scenario:
        flights = (
            self._shifted(f, scenario, shift) if f.id in self.ids else f for f in scenario.flights
        )
        return scenario.with_flights(flights, same_end=False)

    def _shifted(self, flight: Flight, scenario: Scenario, shift: float) -> Flight:
        flight = replace(flight, origin=None)
        if self.axis.name == "time":
            return replace(flight, time=flight.time + shift)
        if self.axis.name == "vertical":
            return replace(flight, altitude=flight.altitude + shift)
        if self.axis.name == "headway" and flight.flow:
            return replace(flight, flow=flight.flow._replace(headway=shift if shift >= 0 else None))
        if self.axis.name == "offset":
            return parallel_to(flight, surface_for(scenario.geodetic), shift)
        track = np.full(len(flight.x), flight.onward.track if flight.onward else 0.0)
        x, y, track = surface_for(scenario.geodetic).slide(
            flight.x, flight.y, track, self.pivot, shift
        )
        onward = flight.onward and flight.onward._replace(track=float(track[-1]))
        return replace(flight, x=x, y=y, onward=onward)
