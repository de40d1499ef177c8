"""What an estimator is given: a process, a score and a level."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from atmrisk.engine.noise import Array, Noise
from atmrisk.engine.sampler import Sampler

Score = Callable[[Array, Array], Array]
"""Maps states (particle axis first) and their times to one number for each particle."""


class Process(Protocol):
    """A Markov process on a time grid, as a pure function of its noise."""

    @property
    def times(self) -> Array:
        """The grid, from the start to the horizon."""

    @property
    def noise(self) -> Noise:
        """The law of what one particle needs for its start, or for one step."""

    def start(self, noise: Array, /) -> Array:
        """The states at `times[0]`, one for each row of `noise`."""

    def step(self, states: Array, time: Array, dt: Array, noise: Array, /) -> Array:
        """The states `dt` later. Particles may be at different times of the grid."""


@dataclass(frozen=True)
class Problem:
    """The probability that `score` reaches `level` at some time of the process's grid."""

    process: Process
    score: Score
    level: float
    importance: Score | None = None
    """Guides the particles in place of the score. Best near the log of the committor, and minus
    infinity only where the event can no longer happen."""
    killing: Score | None = None
    """A path ends, without a hit, where this is 0 or more."""
    at_end: bool = False
    """Only the score at the horizon counts."""
    width: float = math.inf
    """A score of `level + width` or more is no hit. This gives tail masses and densities."""
    log_payoff: Score | None = None
    """The log of what a hit counts for, if not 1. A process can thus start from a bolder law than
    the true one, and carry the weight in its state. The importance should then include it."""
    marks: Mapping[str, Score] = field(default_factory=dict)
    """Functions of the state at the hit, whose expectations given the event are wanted."""
    plain: Callable[[], Sampler] | None = None
    """Makes a sampler of whole paths under their own law, where that beats stepping."""
    proposal: Callable[[], Sampler] | None = None
    """Makes an importance sampler, where the model's structure allows one."""
    bound: float = 1.0
    """An upper bound on the probability. No interval exceeds it."""

    def paid(self, states: Array, time: Array) -> Array:
        """The log payoff."""
        return np.zeros(len(time)) if self.log_payoff is None else self.log_payoff(states, time)

    def judge(self, states: Array, time: Array) -> tuple[Array, Array]:
        """The score, and the guide: the importance, but infinite at a hit and at a death."""
        score = self.score(states, time)
        guide = score if self.importance is None else self.importance(states, time)
        if np.shape(score) != time.shape or np.shape(guide) != time.shape:
            raise ValueError(
                f"a score or an importance must give one number for each of {len(time)} "
                f"particles, not the shapes {np.shape(score)} and {np.shape(guide)}"
            )
        if np.isnan(guide).any() or (guide is not score and np.isnan(score).any()):
            raise ValueError(f"a score or an importance is not a number near time {time[0]:g}")
        hit = score >= self.level
        if self.width < math.inf:
            hit &= score < self.level + self.width
        if self.at_end:
            hit &= time == self.process.times[-1]
        guide = np.minimum(guide, 1e300)
        if self.killing is not None:
            guide[self.killing(states, time) >= 0] = -np.inf
        guide[hit] = np.inf
        return score, guide
