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
_LOOKS = 4
"""A look-ahead is cut into so many parts."""
_REFINEMENTS = 3
"""The likeliest cells are cut up so many times, since their errors are those of their middles."""
_REFINED = 16
_PARTS = 4
_WITHIN = 18.0
"""A cell is kept if its half squared distance is within this of the least."""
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

    def cut(self, counts: Table) -> "Cells":
        """Cuts the time of each cell into its count of equal parts."""
        rows = np.repeat(np.arange(len(counts)), counts)
        places = np.arange(len(rows)) - np.searchsorted(rows, rows)
        cells = self.take(rows)
        half = cells.half_time / counts[rows]
        first = cells.time - cells.half_time
        return cells._replace(time=first + (2 * places + 1) * half, half_time=half)


class DesignPoints:
    """The cells that matter for a zone, each with its `exponent` and its `direction` `u`."""

    def __init__(self, pieces: Pieces, zone: Volume) -> None:
        self._pieces = pieces
        self._scales = 1 / np.array([zone.radius, zone.radius, zone.half_height])
        factors = pieces.walker.moments.factors
        steps = np.concatenate([factors[:, :-1], factors[:, 1:]], axis=2).swapaxes(0, 1)
        self._covariances = steps.swapaxes(1, 2) @ steps
        cells = self._first_cells(zone.look_ahead)
        exponents, directions = self._solved(cells)
        for _ in range(_REFINEMENTS):
            counts = np.ones(len(exponents), int)
            counts[np.argsort(exponents)[:_REFINED]] = _PARTS
            is_kept = exponents < 2 * exponents.min() + 2 * _WITHIN
            cells = cells.take(is_kept).cut(counts[is_kept])
            exponents, directions = self._solved(cells)
        is_kept = exponents < min(exponents.min() + _WITHIN, _IMPOSSIBLE)
        self.cells = cells.take(is_kept)
        self.exponents = exponents[is_kept]
        self.directions = directions[is_kept]

    def _first_cells(self, look_ahead: float) -> Cells:
        table = self._pieces.table
        half = (table["end"] - table["start"]) / 2
        looks = _LOOKS if look_ahead else 1
        rows = np.repeat(np.arange(len(table)), looks)
        half_look = np.full(len(rows), look_ahead / looks / 2)
        look = (2 * (np.arange(len(rows)) % looks) + 1) * half_look
        cells = Cells(rows, (table["start"] + half)[rows], half[rows], look, half_look)
        return cells.cut(np.ceil(_LEAST_CELLS * half / half.sum()).astype(int)[rows])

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
        early = np.einsum("rcj,cj->cr", factors[:, knots], pull[:, :3])
        return early + np.einsum("rcj,cj->cr", factors[:, knots + 1], pull[:, 3:])


def _in_space(horizontal: Array, vertical: Array) -> Array:
    return np.column_stack([horizontal.real, horizontal.imag, vertical])
