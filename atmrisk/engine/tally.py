"""Running sums of weighted samples, scaled so that tiny weights do not underflow."""

import math
from bisect import bisect
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from atmrisk.engine.noise import Array
from atmrisk.engine.sampler import Draws, Stage

_POWERS = np.arange(1, 5)
_MARK_POWERS = np.array([1, 2, 2])
_CHECKPOINTS = [round(2 ** (half / 2)) for half in range(4, 90)]
"""The history has an entry at each of these counts of samples."""
_FEWEST_PATHS = 64
"""The history of single paths starts at this count. That of whole runs starts at once."""


class Tally:
    """Holds the sums of the first four powers of the weights, in units of the largest weight."""

    def __init__(self) -> None:
        self.count = 0
        self.hits = 0
        self.runs: list[tuple[float, Sequence[Stage]]] = []
        self.history: list[tuple[int, float, float]] = []
        """The count, the estimate and its relative error, at counts in a geometric series."""
        self._log_scale = -math.inf
        self._sums = np.zeros(4)
        self._mark_sums: dict[str, Array] = defaultdict(lambda: np.zeros(3))

    @classmethod
    def of_sums(cls, count: int, powers: Array) -> "Tally":
        """Makes a tally from the sums, over the hits, of the powers 0 to 4 of their weights."""
        tally = cls()
        tally.count = count
        tally.hits = int(powers[0])
        tally._log_scale = 0.0
        tally._sums = powers[1:]
        return tally

    def add(self, draws: Draws) -> None:
        hit = np.flatnonzero(draws.log_weights > -np.inf)
        if np.isnan(draws.log_weights).any():
            raise FloatingPointError("a sample has a weight that is not a number")
        self._rescale(float(draws.log_weights.max(initial=-np.inf)))
        weights = np.exp(draws.log_weights[hit] - self._log_scale)
        self._note_history(draws, hit, weights)
        self.count += len(draws.log_weights)
        self.hits += len(hit)
        self.runs += zip(draws.log_weights, draws.stages, strict=False)
        if not len(hit):
            return
        squares = weights * weights
        self._sums += [part.sum() for part in (weights, squares, squares * weights, squares**2)]
        for name, marks in draws.marks.items():
            weighted = weights * marks[hit]
            self._mark_sums[name] += weighted.sum(), (weighted * weights).sum(), (weighted**2).sum()

    def _note_history(self, draws: Draws, hit: NDArray[np.intp], weights: Array) -> None:
        first = max(self.count, 0 if draws.stages else _FEWEST_PATHS - 1)
        size = len(draws.log_weights)
        counts = _CHECKPOINTS[bisect(_CHECKPOINTS, first) : bisect(_CHECKPOINTS, self.count + size)]
        if not counts:
            return
        # A batch may be sorted by the parts of a mixture, so its first samples are no fair ones.
        places = np.random.default_rng(self.count).permutation(size)[hit]
        for count in counts:
            part = weights[places < count - self.count]
            total = self._sums[0] + part.sum()
            squares = self._sums[1] + part @ part
            if squares > 0:
                error = math.sqrt(max(count * squares / total**2 - 1, 0) / (count - 1))
                self.history.append((count, math.exp(self._log_scale) * total / count, error))

    def _rescale(self, log_scale: float) -> None:
        if log_scale > self._log_scale:
            shrink = math.exp(self._log_scale - log_scale)
            self._sums *= shrink**_POWERS
            for sums in self._mark_sums.values():
                sums *= shrink**_MARK_POWERS
            self._log_scale = log_scale

    @property
    def log_mean(self) -> float:
        if not self.hits:
            return -math.inf
        return self._log_scale + math.log(self._sums[0] / self.count)

    @property
    def effective_hits(self) -> float:
        """Returns the count of equal hits that would carry as much information."""
        return float(self._sums[0] ** 2 / self._sums[1]) if self.hits else 0.0

    @property
    def relative_error(self) -> float:
        if not self.hits or self.count < 2:
            return math.inf
        return math.sqrt(max(self.count / self.effective_hits - 1, 0) / (self.count - 1))

    @property
    def lognormal_error(self) -> float:
        """Returns the relative error of the mean of the runs, if their logarithms are Gaussian.

        The spread of the logarithms shows a long upper tail well before any run has come from it.
        """
        logs = [log for log, _ in self.runs if log > -math.inf]
        if len(logs) < 2:
            return 0.0
        upper = np.maximum(np.subtract(logs, np.median(logs)), 0)
        # A few runs far below the rest do no harm, so the upper half sets a limit.
        variance = min(np.var(logs, ddof=1), 4 * np.mean(upper**2), 50)
        return math.sqrt((math.exp(variance) * self.count / len(logs) - 1) / self.count)

    @property
    def variance_of_variance(self) -> float:
        """Returns the relative variance of the sample variance: near 1 if one sample decides it."""
        first, second, third, fourth = self._sums
        mean = first / self.count
        squares = second - first * mean
        if squares <= 1e-9 * second:
            return 0.0
        fourths = fourth - 4 * mean * third + 6 * mean**2 * second - 3 * self.count * mean**4
        return float(fourths / squares**2 - 1 / self.count)

    def marks(self) -> dict[str, tuple[float, float]]:
        """Returns each mark's expectation given the event, and the standard error of that."""
        total, squares = self._sums[:2]
        marks = {}
        for name, (weighted, mixed, weighted_squares) in self._mark_sums.items():
            mean = weighted / total
            scatter = max(weighted_squares - 2 * mean * mixed + mean**2 * squares, 0)
            marks[name] = float(mean), float(math.sqrt(scatter) / total)
        return marks
