"""Ready-made processes, to be filled with a few short functions in NumPy or Numba."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from atmrisk.engine.noise import Array, Gaussian, Noise
from atmrisk.engine.problem import Problem, Score

_OVERSHOOT = 0.5825971579390107
"""`-zeta(1/2) / sqrt(2 pi)`: a Gaussian walk's mean overshoot of a far level, in steps."""


class Chain:
    """Any Markov process: `step(states, time, dt, noise)` gives the next states.

    `start` is one state for all particles, or a function of the noise. Without a step it is a
    random variable, whose state is `start(noise)`.
    """

    def __init__(
        self,
        start: ArrayLike | Callable[[Array], Array],
        step: Callable[[Array, Array, Array, Array], Array] | None = None,
        times: ArrayLike = (0.0,),
        noise: Noise | None = None,
    ) -> None:
        self.times = np.asarray(times, dtype=float)
        self.noise = noise or Gaussian()
        if self.times.ndim != 1 or not len(self.times) or not (np.diff(self.times) > 0).all():
            raise ValueError("times must be a list of increasing numbers")
        if (step is None) != (len(self.times) == 1):
            raise ValueError("give both a step and two times or more, or neither")
        self._start = start
        self._step = step

    def start(self, noise: Array) -> Array:
        if callable(self._start):
            return self._start(noise)
        return np.repeat(np.asarray(self._start, dtype=float)[None], len(noise), axis=0)

    def step(self, states: Array, time: Array, dt: Array, noise: Array) -> Array:
        assert self._step is not None
        return self._step(states, time, dt, noise)


class Diffusion(Chain):
    """`dX = drift(X, t) dt + volatility(X, t) dW`, by Euler's scheme.

    A state is a number or a vector. For a vector, the volatility is a matrix with a column for
    each of the `sources` of noise, or one such matrix for each particle.
    """

    def __init__(
        self,
        start: ArrayLike | Callable[[Array], Array],
        drift: Callable[[Array, Array], ArrayLike],
        volatility: Callable[[Array, Array], ArrayLike],
        times: ArrayLike,
        sources: int | None = None,
    ) -> None:
        self.drift = drift
        self.volatility = volatility
        size = sources or (1 if callable(start) else np.size(start))
        super().__init__(start, self._euler, times, Gaussian(size))

    def kick(self, states: Array, time: Array, noise: Array) -> Array:
        """The volatility times the noise."""
        volatility = np.asarray(self.volatility(states, time))
        if states.ndim == 1:
            return volatility * noise[:, 0]
        return (volatility @ noise[:, :, None])[:, :, 0]

    def _euler(self, states: Array, time: Array, dt: Array, noise: Array) -> Array:
        dt = dt if states.ndim == 1 else dt[:, None]
        drift = np.asarray(self.drift(states, time))
        return states + drift * dt + np.sqrt(dt) * self.kick(states, time, noise)


def in_continuous_time(problem: Problem) -> Problem:
    """Corrects for the crossings that a diffusion makes between the times of its grid.

    The rare set and the killing set each grow by `0.5826 sqrt(dt) |n' volatility|`, where `n` is
    their normal (Jacquemart 2014, equation 5.5, after Gobet and Menozzi 2010). The normal and the
    distance come from the gradient of the score, which must be smooth near its level. The bias
    falls from the order of `sqrt(dt)` to less.
    """
    process = problem.process
    if not isinstance(process, Diffusion):
        raise ValueError("only a Diffusion has the volatility that the correction needs")
    if problem.at_end:
        raise ValueError("an event at the horizon has no crossings to correct for")
    steps = np.diff(process.times, prepend=process.times[0])

    def widened(score: Score) -> Score:
        def shifted(states: Array, time: Array) -> Array:
            value = score(states, time)
            squares = np.zeros(len(time))
            for source in np.eye(process.noise.size):
                nudge = 1e-6 * process.kick(states, time, np.tile(source, (len(time), 1)))
                squares += (1e6 * (score(states + nudge, time) - value)) ** 2
            dt = steps[np.searchsorted(process.times, time)]
            return value + _OVERSHOOT * np.sqrt(dt * squares)

        return shifted

    killing = problem.killing and widened(problem.killing)
    return replace(problem, score=widened(problem.score), killing=killing)
