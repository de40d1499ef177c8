"""Importance sampling of discrete choices, each of which may depend on those before it.

A tilt multiplies the chance of each cell of a choice by a factor, whatever came before.
The proposal is a mixture of tilts, and a sample is weighed against the whole mixture.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from atmrisk.airspace.geometry.surface import Array
from atmrisk.simulation.runtime.records import Table

Tilt = Mapping[str, Array]
"""A tilt has a factor for each cell, by the name of a choice. Other choices keep their law."""
Tilts = Sequence[tuple[float, Tilt]]
"""In a mixture, each tilt comes after its share of the samples."""

GROUPS = 9
"""The cells of a choice can be gathered into so many groups."""
_GAUSSIAN_EDGES = np.array([0, 0.7, 1.3, 1.9, 2.5, 3.1, 3.8, 4.6, 5.5, 6.5, np.inf])
_TAILS = special.ndtr(-_GAUSSIAN_EDGES)
GAUSSIAN_CELLS = np.tile(-np.diff(_TAILS), 2)
"""These are the chances of the cells above 0, from the inside out, and then of those below."""


class Choice(NamedTuple):
    """The cells that some samples have picked for one choice."""

    samples: Table
    """These samples had to make the choice."""
    chances: Array
    """The true chances are by sample and cell, or in one row for all samples."""
    cells: Table


class Chooser:
    """Makes the choices of a batch of samples, each under one tilt, and keeps their weights."""

    def __init__(self, tilts: Tilts, rng: np.random.Generator, count: int) -> None:
        shares = np.array([share for share, _ in tilts])
        self.rng = rng
        self.made = dict[str, Choice]()
        self._tilts = tilts
        self._tilt_numbers = rng.choice(len(tilts), count, p=shares / shares.sum())
        self._log_ratios = np.tile(np.log(shares / shares.sum()), (count, 1))

    @property
    def log_weights(self) -> Array:
        """Returns each sample's log weight, for the choices that it has made so far."""
        return -special.logsumexp(self._log_ratios, axis=1)

    def pick(self, name: str, chances: Array, samples: Table) -> Table:
        """Picks a cell for each of these samples, given the true chances of the cells."""
        chances = np.atleast_2d(chances)
        if not any(name in tilt for _, tilt in self._tilts):
            cells = _drawn(chances, self.rng.random(len(samples)))
        else:
            factors = np.array(
                [tilt.get(name, np.ones(chances.shape[1])) for _, tilt in self._tilts]
            )
            cells = _drawn(
                chances * factors[self._tilt_numbers[samples]], self.rng.random(len(samples))
            )
            self._log_ratios[samples] += np.log(factors.T[cells] / (chances @ factors.T))
        self.made[name] = Choice(samples, chances, cells)
        return cells

    def uniform(
        self, name: str, edges: Array, samples: Table, groups: Table | None = None
    ) -> Array:
        """Draws a number whose true law is uniform between the first and the last edge.

        Edges may differ from sample to sample. With `groups`, by sample and cell, the choice is
        that of a group, and then its cells keep their true law. So a tilt can favour what lies in
        another place for each sample.
        """
        edges = np.broadcast_to(edges, (len(samples), edges.shape[-1]))
        widths = np.diff(edges)
        rows = np.arange(len(samples))
        chances = widths / widths.sum(axis=1, keepdims=True)
        if groups is None:
            cells = self.pick(name, chances, samples)
        else:
            sums = np.bincount(
                (GROUPS * rows[:, None] + groups).ravel(), chances.ravel(), GROUPS * len(rows)
            )
            chosen = self.pick(name, sums.astype(float).reshape(-1, GROUPS), samples)
            cells = _drawn(chances * (groups == chosen[:, None]), self.rng.random(len(rows)))
        return edges[rows, cells] + widths[rows, cells] * self.rng.random(len(rows))

    def gaussian(self, name: str, samples: Table) -> Array:
        """Draws a number whose true law is the standard Gaussian, by first picking its cell."""
        side, cells = np.divmod(self.pick(name, GAUSSIAN_CELLS, samples), len(_TAILS) - 1)
        tails = _TAILS[cells] + np.diff(_TAILS)[cells] * self.rng.random(len(samples))
        return (2 * side - 1) * special.ndtri(tails)


def _drawn(chances: Array, uniforms: Array) -> Table:
    """Returns the cell that each uniform number falls in. The chances need not add up to 1."""
    ends = np.cumsum(chances, axis=1)
    return (ends[:, :-1] <= (uniforms * ends[:, -1])[:, None]).sum(axis=1)
