"""What an estimator is given: a process, a score and a level."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from atmrisk.engine.noise import Array, Noise
from atmrisk.engine.result import Result
from atmrisk.engine.sampler import Sampler

Score = Callable[[Array, Array], Array]
"""A function that maps states (particle axis first) and their times to a number for each."""


class Process(Protocol):
    """A Markov process on a time grid, as a pure function of its noise.

    Any object with these members is a process. `Chain` and `Diffusion` are ready-made ones.
    """

    @property
    def times(self) -> Array:
        """Returns the increasing times of the grid, from the start to the horizon."""

    @property
    def noise(self) -> Noise:
        """Returns the law of the noise that one particle needs for its start, or for one step."""

    def start(self, noise: Array, /) -> Array:
        """Starts the particles.

        Args:
            noise: A row of noise for each particle.

        Returns:
            The states at `times[0]`, with the particle axis first.
        """

    def step(self, states: Array, time: Array, dt: Array, noise: Array, /) -> Array:
        """Moves the particles on by one step. They may be at different times of the grid.

        Args:
            states: The present states, with the particle axis first.
            time: The present time of each particle.
            dt: The length of each particle's step.
            noise: A row of noise for each particle.

        Returns:
            The states `dt` later, in the same shape.
        """


@dataclass(frozen=True)
class Problem:
    """The probability that `score` reaches `level` at some time of the process's grid.

    Each function of the state takes the states, with the particle axis first, and their times. It
    returns one number for each particle. Times and scores are in whatever units the process uses.

    Args:
        process: The Markov process.
        score: The function of the state that defines the event.
        level: A score of this or more is a hit.
        importance: A function of the state that guides the particles in place of the score. It is
            best near the log of the committor, and may be minus infinity only where the event can
            no longer happen.
        killing: A function of the state. A path ends, without a hit, where it is 0 or more.
        at_end: Whether only the score at the horizon counts.
        width: A score of `level + width` or more is no hit. This gives tail masses and densities.
        log_payoff: A function of the state that gives the log of what a hit counts for, if that is
            not 1. A process can thus start from a bolder law than the true one, and carry the
            weight in its state. The importance should then include it.
        marks: Named functions of the state at the hit, whose means given the event are wanted.
        plain: Makes a sampler of whole paths under their true law, where that beats stepping.
        proposal: Makes an importance sampler, where the model's structure allows one.
        bound: An upper bound on the probability. No interval exceeds it.
        doubt: Takes a level and its estimate by any method but `Auto` and `MonteCarlo`. It returns
            a reason not to trust that estimate, or an empty text.
        graded: Makes the problem that `survival` takes in place of this one, where a score that
            tells apart the paths under the level costs more.

    Examples:
        A standard Gaussian exceeds 2 with a probability of 0.023, and its mean is then 2.37.

        >>> from atmrisk import engine
        >>> normal = engine.Chain(lambda noise: noise[:, 0])
        >>> problem = engine.Problem(normal, lambda x, t: x, level=2, marks={"x": lambda x, t: x})
        >>> result = engine.estimate(problem, engine.MonteCarlo(), seed=1)
        >>> print(f"{result.probability:.2f} {result.marks['x'][0]:.1f}")
        0.02 2.4
    """

    process: Process
    score: Score
    level: float
    importance: Score | None = None
    killing: Score | None = None
    at_end: bool = False
    width: float = math.inf
    log_payoff: Score | None = None
    marks: Mapping[str, Score] = field(default_factory=dict)
    plain: Callable[[], Sampler] | None = None
    proposal: Callable[[], Sampler] | None = None
    bound: float = 1.0
    doubt: Callable[[float, Result], str] | None = None
    graded: "Callable[[], Problem] | None" = None

    def paid(self, states: Array, time: Array) -> Array:
        """Returns the log of what a hit would count for in each of these states."""
        return np.zeros(len(time)) if self.log_payoff is None else self.log_payoff(states, time)

    def judge(self, states: Array, time: Array) -> tuple[Array, Array]:
        """Returns the score and the guide of each particle.

        The guide is the importance, or else the score. It is plus infinity at a hit, and minus
        infinity where the path is killed.
        """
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
