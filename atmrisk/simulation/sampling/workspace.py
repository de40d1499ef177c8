"""The memory in which kernels draw the paths of a few aircraft, with the errors that they share."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from atmrisk.simulation import sources
from atmrisk.simulation.fleet import Fleet
from atmrisk.simulation.layout import FLIGHT, KNOT, SCRATCH
from atmrisk.simulation.runtime.records import Paths

_FIRST_KNOTS, _KNOTS_PER_AIRCRAFT = 4096, 64


class Workspace:
    def __init__(self, fleet: Fleet, members: Iterable[int]) -> None:
        self._fleet, (craft, legs) = fleet, fleet.tables
        self.members = np.unique(list(members))
        self._sharing = self.members[sources.shares(craft)[self.members]]
        own = [legs[row["first_leg"] : row["last_leg"] + 1] for row in craft[self._sharing]]
        self._first_loads = np.cumsum([0, *map(len, own)])[:-1]
        self._loads = (
            sources.SHARED.loads(craft[self._sharing], own) if own else np.empty((0, 0, 0))
        )

    @property
    def modes(self) -> int:
        return self._loads.shape[-1]

    def run(self, kernel: Callable[..., Any], *arguments: Any) -> Any:
        """Calls a kernel that draws paths, with more room for knots if it ran out."""
        craft, legs = self._fleet.tables
        knots = _FIRST_KNOTS + _KNOTS_PER_AIRCRAFT * len(self.members)
        while True:
            paths = Paths(
                craft.copy() if self._fleet.has_mixtures else craft,
                legs,
                np.zeros(len(craft), FLIGHT),
                np.empty(knots, KNOT),
                np.zeros(1, SCRATCH),
                self._loads,
                np.empty((self.modes, 3)),
            )
            paths.scratch["most_knots"], paths.scratch["modes"] = knots, self.modes
            paths.flights["first_load"][self._sharing] = self._first_loads
            out = kernel(paths, *arguments)
            if not paths.scratch["overflowed"][0]:
                return out
            knots *= 8
