"""Finds the likeliest errors with which a pair enters its zone, for each cell of time.

In a cell the pair's relative place is taken to be Gaussian, with the mean `m` and the covariance
`S`. The zone is the unit cylinder, swept along the motion `s` of half a cell either way. Half the
squared distance to it, in deviations, is by convex duality the maximum over `u` of

    u.m - |u_horizontal| - |u_vertical| - |u.s| - u.S.u / 2

and the likeliest error is `-S u`. Each norm is bounded by a square that touches it at the last `u`,
which turns the search into a series of linear systems (iteratively reweighted least squares).
"""

from typing import NamedTuple

import numpy as np

from atmrisk.airspace.geometry.surface import Array
from atmrisk.simulation.chained.pieces import Pieces
from atmrisk.simulation.runtime.geometry import Volume
from atmrisk.simulation.runtime.records import Table

_ITERATIONS = 60
_LEAST_CELLS = 64
_ZOOMS = 5
"""Each cell is halved so many times towards its likeliest point."""
_WITHIN = 18.0
"""A cell is kept if its half squared distance is within this of the least."""
_CHUNK = 256
_IMPOSSIBLE = 1e7
"""Such a half squared distance means that no error points towards the zone."""
_RIDGE = 1e-14


class Cells(NamedTuple):
    """Parts of pieces, each with a range of times and a range of look-aheads."""

    piece: Table
    time: Array
    half_time: Array
    look: Array
    half_look: Array

    def take(self, rows: Table) -> "Cells":
        return Cells(*(each[rows] for each in self))

    def narrowed(self, axis: str) -> "Cells":
        """Returns four parts of each cell in a row: its two ends and its two halves on an axis."""
        cells = self.take(np.repeat(np.arange(len(self.piece)), 4))
        middle = getattr(self, axis)[:, None]
        half = getattr(self, f"half_{axis}")[:, None]
        parts = {axis: middle + half * [-1, 1, -0.5, 0.5], f"half_{axis}": half * [0, 0, 0.5, 0.5]}
        return cells._replace(**{name: each.ravel() for name, each in parts.items()})


class DesignPoints:
    """The likeliest point of each cell that matters, with its half squared distance and its `u`."""

    def __init__(self, pieces: Pieces, zone: Volume) -> None:
        self._pieces = pieces
        self._scales = 1 / np.array([zone.radius, zone.radius, zone.half_height])
        factors = pieces.walker.moments.factors
        steps = np.concatenate([factors[:, :-1], factors[:, 1:]], axis=2).swapaxes(0, 1)
        self._covariances = steps.swapaxes(1, 2) @ steps
        cells = self._first_cells(zone.look_ahead)
        # The variance can peak at either end of a cell, and the plan be nearest within it. All
        # cells are searched alike, or those that were searched would hide the others.
        for axis in (["time", "look"] if zone.look_ahead else ["time"]) * _ZOOMS:
            parts = cells.narrowed(axis)
            exponents, directions = self._solved(parts)
            best = 4 * np.arange(len(cells.piece)) + exponents.reshape(-1, 4).argmin(axis=1)
            best = best[exponents[best] < 4 * (exponents.min() + _WITHIN)]
            cells = parts.take(best)
        exponents = exponents[best]
        directions = directions[best]
        is_kept = exponents < min(exponents.min() + _WITHIN, _IMPOSSIBLE)
        self.cells = cells.take(is_kept)
        self.pairs = pieces.table["pair"][self.cells.piece]
        self.exponents = exponents[is_kept]
        self.directions = directions[is_kept]
        self.least = float(self.exponents.min(initial=np.inf))

    def _first_cells(self, look_ahead: float) -> Cells:
        table = self._pieces.table
        lengths = table["end"] - table["start"]
        counts = np.ceil(_LEAST_CELLS * lengths / lengths.sum()).astype(int).clip(min=2)
        rows = np.repeat(np.arange(len(table)), counts)
        places = np.arange(len(rows)) - np.searchsorted(rows, rows)
        half = (lengths / counts / 2)[rows]
        time = table["start"][rows] + (2 * places + 1) * half
        looks = look_ahead * np.array([0.25, 0.75] if look_ahead else [0.0])
        rows, time, half = (np.tile(each, len(looks)) for each in (rows, time, half))
        half_look = np.full(len(rows), look_ahead / 4)
        return Cells(rows, time, half, np.repeat(looks, len(places)), half_look)

    def loads(self, cells: Cells, side: int) -> Array:
        """Returns the matrices from a flight's errors at two knots to the scaled relative place."""
        pieces = self._pieces.table[cells.piece]
        share = (cells.time + cells.look - pieces["since"][:, side]) / pieces["step"][:, side]
        heading = pieces["heading"][:, side]
        turn = np.zeros((len(pieces), 3, 3))
        turn[:, 0, 0] = turn[:, 1, 1] = heading.real
        turn[:, 1, 0] = heading.imag
        turn[:, 0, 1] = -heading.imag
        turn[:, 2, 2] = 2 * side - 1
        turn *= self._scales[:, None]
        share = share[:, None, None]
        return np.concatenate([(1 - share) * turn, share * turn], axis=2)

    def plan(self, cells: Cells) -> tuple[Array, Array]:
        """Returns the planned relative place and velocity in each cell, in sizes of the zone."""
        pieces = self._pieces.table[cells.piece]
        velocity = _in_space(pieces["velocity"], pieces["climb"])
        lapse = cells.time + cells.look - pieces["start"]
        place = _in_space(pieces["position"], pieces["height"]) + lapse[:, None] * velocity
        return place * self._scales, velocity * self._scales

    def _solved(self, cells: Cells) -> tuple[Array, Array]:
        """Returns each cell's half squared distance, and its `u`."""
        mean, velocity = self.plan(cells)
        covariance = np.tile(_RIDGE * np.eye(3), (len(mean), 1, 1))
        usual = self._pieces.walker.moments.mean
        for side in range(2):
            knots = self._pieces.table["knot"][cells.piece, side]
            loads = self.loads(cells, side)
            mean += np.einsum("cij,cj->ci", loads, np.hstack([usual[knots], usual[knots + 1]]))
            drift = (usual[knots + 1] - usual[knots]) / np.diff(self._pieces.walker.times)[
                knots, None
            ]
            velocity += np.einsum("cij,cj->ci", loads[..., :3] + loads[..., 3:], drift)
            covariance += loads @ self._covariances[knots] @ loads.swapaxes(1, 2)
        sweep = velocity * (cells.half_time + cells.half_look)[:, None]
        swept = sweep[:, :, None] * sweep[:, None]
        # The search starts with norms that are far too large, and so with no zone at all.
        norms = np.ones((3, len(mean))) * 1e3 / np.trace(covariance, axis1=1, axis2=2) ** 0.5
        for _ in range(_ITERATIONS):
            system = covariance + swept / norms[2][:, None, None]
            system[:, [0, 1, 2], [0, 1, 2]] += 1 / norms[[0, 0, 1]].T
            u = np.linalg.solve(system, mean[..., None])[..., 0]
            norms = abs(np.array([np.hypot(*u.T[:2]), u[:, 2], (u * sweep).sum(axis=1)]))
            exact = norms.sum(axis=0)
            norms = norms.clip(min=1e-7 * exact + 1e-9)
        square = np.einsum("ci,cij,cj->c", u, covariance, u)
        gap = ((u * mean).sum(axis=1) - exact).clip(min=0)
        stretch = gap / square.clip(min=1e-300)
        return 0.5 * gap * stretch, u * stretch[:, None]

    def shifts(self, side: int) -> Array:
        """Returns the noise of one side's flight at each design point of a linear chain."""
        factors = self._pieces.walker.moments.factors
        knots = self._pieces.table["knot"][self.cells.piece, side]
        pull = -np.einsum("ci,cij->cj", self.directions, self.loads(self.cells, side))
        shifts = np.empty((len(knots), len(factors)))
        for first in range(0, len(knots), _CHUNK):
            rows = slice(first, first + _CHUNK)
            around = np.concatenate([factors[:, knots[rows]], factors[:, knots[rows] + 1]], axis=2)
            shifts[rows] = np.einsum("rcj,cj->cr", around, pull[rows])
        return shifts


def _in_space(horizontal: Array, vertical: Array) -> Array:
    return np.column_stack([horizontal.real, horizontal.imag, vertical])
