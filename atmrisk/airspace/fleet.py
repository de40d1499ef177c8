"""The flights of a window, as tables for the kernels."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from atmrisk.airspace.kernels import records
from atmrisk.airspace.kernels.records import Cylinder, Paths, Table, Tables
from atmrisk.airspace.kernels.stretches import stretches_of
from atmrisk.airspace.legs import course_of, cut, leg_table
from atmrisk.airspace.scenario import Scenario
from atmrisk.airspace.surface import surface_for
from atmrisk.airspace.uncertainty import Brownian, Navigation, Speed, Uncertainty
from atmrisk.airspace.zones import Zone

_NO_BROWNIAN, _NO_NAVIGATION, _NO_SPEED = Brownian(), Navigation(), Speed()


class Fleet:
    """Aircraft are numbered in order of id, so that no result depends on the order of a file."""

    def __init__(self, scenario: Scenario) -> None:
        self.flights = sorted(scenario.flying(), key=lambda flight: flight.id)
        self.window = scenario.window
        self.surface = surface_for(scenario.geodetic)
        craft, legs, first = np.zeros(len(self.flights), records.CRAFT), [], 0
        for flight, row in zip(self.flights, craft, strict=True):
            _write_errors(row, scenario.uncertainty_of(flight))
            course, times = cut(course_of(flight, self.surface), self.surface, *self.window)
            round_errors = row["navigation_along"] == row["navigation_cross"]
            legs.append(leg_table(course, times, self.surface, round_errors))
            row["first_leg"], row["last_leg"] = first, first + len(legs[-1]) - 1
            row["start"], row["end"] = times[0], times[-1]
            first += len(legs[-1])
        self.tables = Tables(craft, np.concatenate(legs, dtype=records.LEG))

    def __len__(self) -> int:
        return len(self.flights)

    def cylinder(self, zone: Zone) -> Cylinder:
        """A hair smaller than the zone, so that rounding leaves a pair at the minimum outside."""
        hair = 1e-9 if self.surface.radius == math.inf else 1e-6
        return Cylinder(zone.horizontal * (1 - hair), zone.vertical * (1 - 1e-9), zone.look_ahead)

    def stretches(self, a: int, b: int, start: float = -math.inf, end: float = math.inf) -> Table:
        return stretches_of(self.tables, int(a), int(b), float(start), float(end))

    def run(self, kernel: Callable[..., Table], *arguments: Any) -> Table:
        """Calls a kernel that draws paths, with more room for knots if it ran out."""
        knots = 4096 + 4 * len(self)
        while True:
            paths = Paths(
                *self.tables,
                np.zeros(len(self), records.TRACK),
                np.empty(knots, records.KNOT),
                np.zeros(1, records.SCRATCH),
            )
            out = kernel(paths, *arguments)
            if not paths.scratch["overflowed"][0]:
                return out
            knots *= 8


def _write_errors(row: records.Record, errors: Uncertainty) -> None:
    navigation = errors.navigation or _NO_NAVIGATION
    for name, source in (("brownian", errors.brownian or _NO_BROWNIAN), ("navigation", navigation)):
        sizes = source.along_track, source.cross_track, source.vertical
        row[f"{name}_along"], row[f"{name}_cross"], row[f"{name}_vertical"] = sizes
        row[f"has_{name}"] = any(sizes)
    row["correlation_time"] = navigation.correlation_time
    row["speed_error"] = (errors.speed or _NO_SPEED).along_track / 60
