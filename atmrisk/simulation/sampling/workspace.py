"""The memory in which kernels draw the paths of a few aircraft, with the errors that they share."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from atmrisk.airspace.surface import Array
from atmrisk.simulation import sources
from atmrisk.simulation.fleet import Fleet
from atmrisk.simulation.layout import FLIGHT, KNOT, LOADED, SCRATCH
from atmrisk.simulation.runtime.records import INDEX, Paths, Table

_FIRST_KNOTS, _KNOTS_PER_AIRCRAFT = 4096, 64


def sharing_legs(fleet: Fleet, stretches: Table) -> Table:
    """The numbers of the legs in these stretches whose aircraft have the shared error."""
    shares = sources.shares(fleet.tables.craft)
    return np.union1d(*(stretches[f"leg_{side}"][shares[stretches[side]]] for side in "ab"))


class Workspace:
    """The shared error is drawn only on the given stretches, and is zero on all others."""

    def __init__(self, fleet: Fleet, members: Iterable[int], stretches: Table) -> None:
        self._fleet, self.members = fleet, np.unique(list(members))
        self._legs, self._loads = np.empty(0, INDEX), np.empty((0, 0, 0))
        if fleet.has_shared_error and len(legs := sharing_legs(fleet, stretches)):
            self._legs, self._loads = legs, sources.SHARED.loads(fleet.tables, legs)

    @property
    def modes(self) -> int:
        return self._loads.shape[1]

    def refined(self, stretches: Table) -> Table:
        """Some of its stretches, of one pair, with the exact variance of the shared error."""
        if not self.modes:
            return stretches
        # An area repeats each stretch for each of its triangles.
        _, firsts, repeats = np.unique(stretches["start"], return_index=True, return_inverse=True)
        distinct, out = stretches[firsts], stretches.copy()
        loads = (self._loads_on(distinct[name]) for name in ("leg_a", "leg_b"))
        sources.SHARED.refine(distinct, self._fleet.tables.legs, *loads)
        for name in sources.fields("stretch"):
            out[name] = distinct[name][repeats]
        return out

    def _loads_on(self, legs: Table) -> Array:
        rows = np.searchsorted(self._legs, legs).clip(max=len(self._legs) - 1)
        return self._loads[rows] * (self._legs[rows] == legs)[:, None, None]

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
                self._legs.view(LOADED),
                self._loads,
                np.empty((self.modes, 3)),
            )
            paths.scratch["most_knots"], paths.scratch["modes"] = knots, self.modes
            paths.scratch["loaded"] = len(self._legs)
            out = kernel(paths, *arguments)
            if not paths.scratch["overflowed"][0]:
                return out
            knots *= 8
