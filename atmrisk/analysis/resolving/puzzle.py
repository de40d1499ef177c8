"""The choice of delays and levels, as costs and weights alone."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from atmrisk.airspace.geometry.surface import Array, Indices, Mask
from atmrisk.analysis.resolving.curves import values_at
from atmrisk.analysis.resolving.freedom import Choice


class Score(NamedTuple):
    """Of two choices, the one with the lower score is better."""

    excess: float
    """This counts the pairs over the target, or is how far the summed weights are over 1."""
    cost: float


class Links(NamedTuple):
    """Each flight's curves, which are the rows of `entries` from its `firsts` to the next one's."""

    firsts: Indices
    entries: Indices
    """A row has the curve, the other flight, its level and this one's, and the sign of the lag."""


@dataclass(frozen=True)
class Puzzle:
    """Each flight takes one option, and each curve adds the weight that its pair's options give.

    Attributes:
        costs: The cost by flight, level and delay, as `Freedom` has it.
        keys: The flights and the levels of each curve.
        weights: The weight by curve and lag.
        budget: If this is None, each weight is 1 for a pair over the target, and the fewest are to
            be left. Otherwise the weights may add up to this.
        alone: The weights that each option has with flights outside the puzzle.
    """

    costs: Array
    keys: Indices
    weights: Array
    budget: float | None
    alone: Array

    @classmethod
    def of(
        cls, costs: Array, keys: Indices, weights: Array | Mask, budget: float | None
    ) -> "Puzzle":
        matters = weights.any(axis=1)
        return cls(
            costs, keys[matters], weights[matters].astype(float), budget, np.zeros_like(costs)
        )

    def __len__(self) -> int:
        return len(self.costs)

    def weights_at(self, choice: Choice) -> Array:
        return values_at(self.keys, self.weights, choice)

    def costs_at(self, choice: Choice) -> Array:
        return self.costs[np.arange(len(self)), *choice.T]

    def weight(self, choice: Choice) -> float:
        alone = self.alone[np.arange(len(self)), *choice.T]
        return float(self.weights_at(choice).sum() + alone.sum())

    def score(self, choice: Choice) -> Score:
        excess = max(self.weight(choice) - (self.budget or 0.0), 0.0)
        return Score(excess, round(float(self.costs_at(choice).sum()), 9))

    @cached_property
    def links(self) -> Links:
        a, b, level_a, level_b = self.keys.T
        curve = np.arange(len(a))
        ones = np.ones_like(a)
        entries = np.hstack(
            [[curve, b, level_b, level_a, ones], [curve, a, level_a, level_b, -ones]]
        )
        owners = np.append(a, b)
        firsts = np.append(0, np.cumsum(np.bincount(owners, minlength=len(self))))
        return Links(firsts, np.ascontiguousarray(entries.T[np.argsort(owners, kind="stable")]))

    def entries_of(self, flight: int) -> Indices:
        firsts, entries = self.links
        return entries[firsts[flight] : firsts[flight + 1]]

    def weights_by_delay(self, entries: Indices, choice: Choice) -> Array:
        """Returns each entry's weight at each delay of its flight, with the other one as chosen."""
        curve, other, its_level, _, sign = entries.T
        delays = np.arange(self.costs.shape[2])
        columns = sign[:, None] * (delays - choice[other, 1, None]) + delays[-1]
        return self.weights[curve[:, None], columns] * (choice[other, 0] == its_level)[:, None]

    def groups(self) -> list[Indices]:
        """Returns the flights that may move, in groups between which there is no curve."""
        is_movable = np.isfinite(self.costs).sum(axis=(1, 2)) > 1
        a, b = self.keys[is_movable[self.keys[:, :2]].all(axis=1), :2].T
        graph = sparse.coo_array((np.ones(len(a)), (a, b)), (len(self), len(self)))
        _, labels = csgraph.connected_components(graph, directed=False)
        flights = np.flatnonzero(is_movable & (np.diff(self.links.firsts) > 0))
        if self.budget is not None:
            # All pairs draw on the one budget.
            labels[:] = 0
        flights = flights[np.argsort(labels[flights], kind="stable")]
        groups = np.split(flights, np.flatnonzero(np.diff(labels[flights])) + 1)
        return groups if len(flights) else []

    def part(self, flights: Indices, choice: Choice, weight: float | None = None) -> "Puzzle":
        """Returns the puzzle of some flights, in rising order, while the others stay as chosen.

        A caller that knows the `weight` of the whole choice can save a pass over all curves.
        """
        entries = [self.entries_of(flight) for flight in flights.tolist()]
        owners = np.repeat(np.arange(len(flights)), list(map(len, entries)))
        stacked = np.concatenate(entries)
        is_inside = np.isin(stacked[:, 1], flights)
        alone = self.alone[flights]
        outer = stacked[~is_inside]
        np.add.at(alone, (owners[~is_inside], outer[:, 3]), self.weights_by_delay(outer, choice))
        curves = np.unique(stacked[is_inside, 0])
        keys = self.keys[curves]
        keys[:, :2] = np.searchsorted(flights, keys[:, :2])
        part = Puzzle(self.costs[flights], keys, self.weights[curves], None, alone)
        if self.budget is None:
            return part
        outside = (self.weight(choice) if weight is None else weight) - part.weight(choice[flights])
        return Puzzle(part.costs, keys, part.weights, self.budget - outside, alone)
