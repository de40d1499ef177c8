"""The memory in which kernels draw the paths of a few aircraft, with the errors that they share."""

import threading
from collections.abc import Callable, Iterable
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from atmrisk.airspace.scenario import refuse_chain
from atmrisk.engine.running.clock import check_time, cut_off
from atmrisk.simulation import sources
from atmrisk.simulation.fleet import Fleet
from atmrisk.simulation.layout import FLIGHT, KNOT, LOADED, SCRATCH, STRETCH
from atmrisk.simulation.runtime.alarm import stopped_at
from atmrisk.simulation.runtime.jit import entry
from atmrisk.simulation.runtime.records import INDEX, Paths, Table, bare_paths, copied
from atmrisk.simulation.sources.wind_shifts import NODE

_FIRST_KNOTS = 4096
_KNOTS_PER_AIRCRAFT = 64
_BY_THREAD = threading.local()


def sharing_legs(fleet: Fleet, stretches: Table) -> Table:
    """The numbers of the legs on which these stretches need the shared error.

    On a route, that is every leg up to them.
    """
    craft = fleet.tables.craft
    shares = fleet.shares
    legs = np.union1d(*(stretches[f"leg_{side}"][shares[stretches[side]]] for side in "ab"))
    if fleet.drifts or not len(legs):
        return legs
    owners = np.searchsorted(fleet.last_legs, legs)
    is_last = np.append(np.diff(owners) > 0, True)
    firsts = craft["first_leg"][owners[is_last]]
    return np.concatenate(list(map(np.arange, firsts, legs[is_last] + 1)))


class _Memory:
    """One thread's copies of a fleet's tables, in which its samples write.

    They are kept between calls, since making them would cost more than a minor pair's samples.
    """

    def __init__(self, fleet: Fleet) -> None:
        craft, legs = fleet.tables
        is_written = fleet.has_retiming or fleet.has_mixtures
        self.craft = copied(craft) if is_written else craft
        self.legs = copied(legs) if fleet.has_retiming else legs
        self.flights = np.zeros(len(craft), FLIGHT)

    @classmethod
    def fresh_for(cls, fleet: Fleet, rows: Table) -> "_Memory":
        kept = vars(_BY_THREAD).setdefault("memories", WeakKeyDictionary())
        if (memory := kept.get(fleet)) is None:
            memory = kept[fleet] = cls(fleet)
        _rows(memory.flights)[rows] = 0
        if memory.craft is not fleet.tables.craft:
            _rows(memory.craft)[rows] = _rows(fleet.tables.craft)[rows]
        return memory


def _rows(table: Table) -> Table:
    return table.view(np.uint8).reshape(len(table), -1)


def _knots(count: int) -> Table:
    if len(getattr(_BY_THREAD, "knots", ())) != count:
        _BY_THREAD.knots = np.empty(count, KNOT)
    return _BY_THREAD.knots


@entry
def _refine(arrays: Paths, stretches: Table) -> Table:
    paths = bare_paths(arrays)
    out = stretches.copy()
    for index in range(len(out)):
        sources.refine_shared(paths, out[index])
    return out


class Workspace:
    """The shared error is drawn only on the given stretches, and is zero on all others."""

    def __init__(self, fleet: Fleet, members: Iterable[int], stretches: Table) -> None:
        # Kernels know no chain, and would fly its aircraft without any errors.
        refuse_chain(fleet.scenario, "this analysis")
        self._fleet = fleet
        self.members = np.array(sorted(set(members)), int)
        self._rows = np.append(self.members, fleet.ground)
        self._legs = np.empty(0, INDEX)
        self._loads = np.empty(0)
        self._nodes = np.empty(0, NODE)
        self._knots = _FIRST_KNOTS + _KNOTS_PER_AIRCRAFT * len(self.members)
        self.modes = 0
        if fleet.has_shared_error and len(legs := sharing_legs(fleet, stretches)):
            self._load(legs, np.searchsorted(fleet.last_legs, legs))

    def _load(self, legs: Table, owners: Table) -> None:
        """A shift in time changes the shared error only as one flight has it against another."""
        tables = self._fleet.tables
        self._legs = legs
        if owners[0] != owners[-1] and tables.craft["is_shifted"][owners].any():
            self._loads, self._nodes = sources.SHARED.movable_loads(tables, legs, owners)
            self.modes = len(self._nodes)
        else:
            loads = sources.SHARED.loads(tables, legs, owners)
            self._loads = loads.ravel()
            self.modes = loads.shape[1]

    def refined(self, stretches: Table) -> Table:
        """Some of its stretches, of one pair, with the exact variance of the shared error."""
        return self.run(_refine, stretches) if self.modes and self._fleet.drifts else stretches

    def run(self, kernel: Callable[..., Any], *arguments: Any) -> Any:
        """Calls a kernel that draws paths, with more room for knots if it ran out.

        Within `cut_off_at`, the kernel is stopped when the time is up.
        """
        while True:
            check_time()
            knots = self._knots
            memory = _Memory.fresh_for(self._fleet, self._rows)
            paths = Paths(
                memory.craft,
                memory.legs,
                memory.flights,
                _knots(knots),
                np.zeros(1, SCRATCH),
                self._legs.view(LOADED),
                self._loads.copy() if len(self._nodes) else self._loads,
                copied(self._nodes),
                np.empty((self.modes, 3)),
                self._fleet.tables.legs,
                np.empty(1, STRETCH),
            )
            paths.scratch["most_knots"] = knots
            paths.scratch["modes"] = self.modes
            paths.scratch["loaded"] = len(self._legs)
            paths.scratch["moves_loads"] = len(self._nodes) > 0
            paths.scratch["drifts"] = self.modes and self._fleet.drifts
            with stopped_at(cut_off(), paths.scratch):
                out = kernel(paths, *arguments)
            if not paths.scratch["overflowed"][0]:
                return out
            check_time()
            self._knots = 8 * knots
