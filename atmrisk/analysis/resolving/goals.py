"""What new plans must meet: a probability for each pair, or a rate for all of them."""

from dataclasses import dataclass, replace
from typing import Protocol, Self

from atmrisk.analysis.resolving.curves import Curves
from atmrisk.analysis.resolving.freedom import Freedom
from atmrisk.analysis.resolving.puzzle import Puzzle

_SLIGHT = 1e-3
"""A pair with under this share of a budget gets no curve. The check still counts it."""


class Goal(Protocol):
    @property
    def span(self) -> tuple[float, float]:
        """Returns the probabilities between which the curves must tell values apart."""

    def puzzle(self, freedom: Freedom, curves: Curves) -> Puzzle: ...

    def times(self, factor: float) -> Self:
        """Returns the goal with its target multiplied."""


@dataclass(frozen=True)
class EachPair:
    probability: float

    @property
    def span(self) -> tuple[float, float]:
        return self.probability, self.probability

    def puzzle(self, freedom: Freedom, curves: Curves) -> Puzzle:
        return Puzzle.of(freedom.costs, curves.keys, curves.chances > self.probability, None)

    def times(self, factor: float) -> Self:
        return replace(self, probability=factor * self.probability)


@dataclass(frozen=True)
class AllPairs:
    expected: float
    """So many pairs may be expected to enter the zone."""

    @property
    def span(self) -> tuple[float, float]:
        return _SLIGHT * min(self.expected, 1.0), self.expected

    def puzzle(self, freedom: Freedom, curves: Curves) -> Puzzle:
        matters = curves.chances > _SLIGHT * self.span[0]
        return Puzzle.of(freedom.costs, curves.keys, matters * curves.chances / self.expected, 1.0)

    def times(self, factor: float) -> Self:
        return replace(self, expected=factor * self.expected)
