"""What an estimator is given: a process, a score and a level."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Score = Callable[[Array, Array], Array]
"""Maps states (particle axis first) and their times to one number for each particle."""


class Process(Protocol):
    """A Markov process on a time grid, as a pure function of standard Gaussian noise."""

    @property
    def times(self) -> Array:
        """The grid, from the start to the horizon."""

    @property
    def noise_size(self) -> int:
        """How many random numbers one particle needs for its start, or for one step."""

    def start(self, noise: Array) -> Array:
        """The states at `times[0]`, one for each row of `noise`."""

    def step(self, states: Array, time: Array, dt: Array, noise: Array) -> Array:
        """The states `dt` later. Particles may be at different times of the grid."""


@dataclass(frozen=True)
class Draws:
    """Independent samples whose mean weight is the probability. A miss weighs nothing.

    `marks` are quantities of each sample, such as the time of the hit. The result gives their
    expectations given the event.
    """

    log_weights: Array
    marks: Mapping[str, Array] = field(default_factory=dict)


@dataclass(frozen=True)
class Sampler:
    """A source of `Draws`, with the sample counts that suit its cost."""

    draw: Callable[[int, int], Draws]
    """Takes a seed and a count. The same arguments give the same draws."""
    batch: int = 2048
    """The most samples in one task."""
    least: int = 512
    """The fewest samples from which an interval can be trusted."""
    most: int = 20_000_000
    """The budget, unless the caller sets one."""
    plain: bool = False
    """Every hit weighs 1, so that the count of hits is binomial."""


@dataclass(frozen=True)
class Problem:
    """The probability that `score` reaches `level` at some time of the process's grid."""

    process: Process
    score: Score
    level: float
    importance: Score | None = None
    """Guides the particles in place of the score. Best near the log of the committor, and minus
    infinity only where the event can no longer happen."""
    plain: Callable[[], Sampler] | None = None
    """Makes a sampler of whole paths under their own law, where that beats stepping."""
    proposal: Callable[[], Sampler] | None = None
    """Makes an importance sampler, where the model's structure allows one."""
    bound: float = 1.0
    """A proven upper bound on the probability. No interval exceeds it."""

    def guide(self, states: Array, time: Array) -> Array:
        """How promising each particle is: the importance or the score, and infinity at a hit."""
        score = self.score(states, time)
        promise = score if self.importance is None else self.importance(states, time)
        return np.where(score >= self.level, np.inf, promise)
