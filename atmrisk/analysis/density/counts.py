"""Sums over the flights that pass each cell, with their 95% intervals.

Each flight is one Poisson event with a weight, so that the interval is that of Fay and Feuer
(1997), as in `long_run.interval`.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from atmrisk.airspace.geometry.surface import Array, Indices
from atmrisk.analysis.long_run.interval import TAIL

_SHAPES = np.geomspace(0.999, 1e9, 4000)
"""A gamma quantile is read from a table over these shapes, since a map needs millions of them."""
NONE_SEEN = float(special.gammaincinv(1, 1 - TAIL))
"""If no flight was seen, the upper end is so many times the weight of one."""


class Counts(NamedTuple):
    """What was seen for each key that has any."""

    keys: Indices
    passes: Indices
    total: Array
    squares: Array
    heaviest: Array

    @classmethod
    def of(cls, keys: Indices, flights: Indices, weights: Array) -> "Counts":
        count = flights.max(initial=0) + 1
        passes, numbers = np.unique(keys * count + flights, return_inverse=True)
        by_pass = np.bincount(numbers, weights, len(passes))
        found, firsts, sizes = np.unique(passes // count, return_index=True, return_counts=True)
        total, squares = (np.add.reduceat(each, firsts) for each in (by_pass, by_pass**2))
        return cls(found, sizes, total, squares, np.maximum.reduceat(by_pass, firsts))

    def ends(self, usual: Array | float) -> tuple[Array, Array]:
        """Returns both ends. The upper allows for one more pass, at least of the `usual` weight."""
        missed = np.maximum(self.heaviest, usual)
        lower = _gamma_quantile(self.total, self.squares, TAIL)
        return lower, _gamma_quantile(self.total + missed, self.squares + missed**2, 1 - TAIL)


def _gamma_quantile(mean: Array, variance: Array, share: float) -> Array:
    factors = special.gammaincinv(_SHAPES, share) / _SHAPES
    shapes = np.divide(mean**2, variance, where=variance > 0, out=np.ones(len(mean)))
    return mean * np.interp(np.log(shapes), np.log(_SHAPES), factors)
