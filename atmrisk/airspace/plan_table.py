"""Gives the plans, as they are flown in a window, as the variables of a dataset."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from atmrisk.airspace.geometry.course import course_of, cut
from atmrisk.airspace.geometry.surface import surface_for
from atmrisk.airspace.scenario import Flight, Scenario

_COLUMNS = ("time", "x", "y", "altitude", "speed")


def plan_values(
    scenario: Scenario, flights: Sequence[Flight], window: tuple[float, float], prefix: str = "plan"
) -> dict[str, Any]:
    """Returns the corners of the plans, as a ragged array over all flights of the scenario.

    Only `flights` have points. `<prefix>_points` counts those of each flight, and the other
    variables give each point's time in minutes, place, altitude in ft and speed in kt.
    """
    surface = surface_for(scenario.geodetic)
    rows = {}
    for flight in flights:
        span = window
        if not max(flight.time[0], span[0]) < min(flight.end, span[1]):
            # Only a shift can bring it into the window.
            span = flight.time[0], min(flight.end, flight.time[0] + span[1] - span[0])
        course, times = cut(course_of(flight, surface), surface, *span)
        # Each point takes the leg that starts at it, and the last point takes the last leg.
        course = course.pick(np.minimum(np.arange(len(times)), len(times) - 2))
        x, y, _, altitude = course.at(surface, times)
        rows[flight.id] = np.array([times, x, y, altitude, 60 * course.speed])
    no_points = np.empty((len(_COLUMNS), 0))
    ordered = [rows.get(flight.id, no_points) for flight in scenario.flights]
    values = {f"{prefix}_points": [each.shape[1] for each in ordered]}
    for name, column in zip(_COLUMNS, np.hstack(ordered), strict=True):
        values[f"{prefix}_{name}"] = column
    return values
