"""Runs kernels on the paths of a few aircraft, with the wind that they share."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from atmrisk.airspace.errors import InputError
from atmrisk.airspace.surface import Array
from atmrisk.simulation.fleet import Fleet
from atmrisk.simulation.runtime import records
from atmrisk.simulation.runtime.records import Paths, Table

_MOST_LOADS = 40_000_000


class Workspace:
    def __init__(self, fleet: Fleet, members: Iterable[int]) -> None:
        self._fleet, (craft, legs) = fleet, fleet.tables
        self.members = np.unique(list(members))
        self._blown = self.members[craft["wind_error"][self.members] > 0]
        own = [legs[row["first_leg"] : row["last_leg"] + 1] for row in craft[self._blown]]
        self._rows = np.cumsum([0, *map(len, own)])
        self.modes = np.empty((0, 2, 0))
        if own:
            winds = np.split(
                _factorise(np.concatenate([each["wind_point"] for each in own])), self._rows[1:-1]
            )
            parts = zip(own, winds, craft["wind_error"][self._blown], strict=True)
            self.modes = np.concatenate([_loads(each, size * wind) for each, wind, size in parts])

    def run(self, kernel: Callable[..., Table], *arguments: Any) -> Table:
        """Calls a kernel that draws paths, with more room for knots if it ran out."""
        craft, legs = self._fleet.tables
        knots = 4096 + 64 * len(self.members)
        while True:
            paths = Paths(
                craft.copy() if self._fleet.has_tails else craft,
                legs,
                np.zeros(len(craft), records.TRACK),
                np.empty(knots, records.KNOT),
                np.zeros(1, records.SCRATCH),
                self.modes,
                np.empty((self.modes.shape[2], 3)),
            )
            paths.scratch["most_knots"], paths.scratch["modes"] = knots, self.modes.shape[2]
            paths.tracks["mode_row"][self._blown] = self._rows[:-1]
            out = kernel(paths, *arguments)
            if not paths.scratch["overflowed"][0]:
                return out
            knots *= 8


def _factorise(points: Array) -> Array:
    """Pivoted Cholesky of the winds' correlations, which are smooth and so need few columns."""
    columns, rest = np.empty((16, len(points))), np.ones(len(points))
    rank = 0
    while rest.max() > 1e-11:
        if rank == len(columns):
            if 2 * columns.size > _MOST_LOADS:
                raise InputError("too many flights share the wind; assess a shorter time or a part")
            columns = np.concatenate([columns, columns])
        pivot = rest.argmax()
        column = np.exp(-0.5 * ((points - points[pivot]) ** 2).sum(axis=1))
        columns[rank] = (column - columns[:rank, pivot] @ columns[:rank]) / np.sqrt(rest[pivot])
        rest -= columns[rank] ** 2
        rank += 1
    return columns[:rank].T


def _loads(legs: Table, winds: Array) -> Array:
    gathered = winds * (legs["end"] - legs["start"])[:, None]
    return np.ascontiguousarray(np.stack([np.cumsum(gathered, axis=0) - gathered, winds], axis=1))
