"""The probabilities of pairs, by their levels and by the difference of their delays."""

import numpy as np

from atmrisk.airspace.geometry.surface import Array, Indices
from atmrisk.analysis.resolving.freedom import Choice

Key = tuple[int, int, int, int]
"""A key has two flights, the lower number first, and then the index of each one's level."""


class Curves:
    """A table that grows. A pair without a curve at some levels is taken not to meet there.

    Attributes:
        keys: A `Key` for each curve.
        chances: The probability by curve and lag. The lag is the first flight's delay less the
            second's, and the column of no lag is the middle one.
    """

    def __init__(self, delay: int) -> None:
        self.keys = np.empty((0, 4), np.intp)
        self.chances = np.empty((0, 2 * delay + 1))

    def add(self, keys: Indices, chances: Array) -> None:
        self.keys = np.concatenate([self.keys, keys])
        self.chances = np.concatenate([self.chances, chances])

    def keep_those_of(self, flight: int) -> None:
        is_its = (self.keys[:, :2] == flight).any(axis=1)
        self.keys = self.keys[is_its]
        self.chances = self.chances[is_its]

    def raise_to(self, pair: tuple[int, int], choice: Choice, chance: float) -> None:
        """Gives a pair this probability at the levels and the lag that it has in a choice."""
        a, b = pair
        key = a, b, choice[a, 0], choice[b, 0]
        rows = np.flatnonzero((self.keys == key).all(axis=1))
        if not len(rows):
            rows = np.array([len(self.keys)])
            self.add(np.array([key]), np.zeros((1, self.chances.shape[1])))
        column = choice[a, 1] - choice[b, 1] + self.chances.shape[1] // 2
        self.chances[rows, column] = np.maximum(self.chances[rows, column], chance)

    def at(self, choice: Choice) -> Array:
        return values_at(self.keys, self.chances, choice)


def values_at(keys: Indices, values: Array, choice: Choice) -> Array:
    """Returns each curve's value in a choice, which is 0 unless its pair is at its levels."""
    a, b, level_a, level_b = keys.T
    columns = choice[a, 1] - choice[b, 1] + values.shape[1] // 2
    is_flown = (choice[a, 0] == level_a) & (choice[b, 0] == level_b)
    return np.where(is_flown, values[np.arange(len(keys)), columns], 0.0)
