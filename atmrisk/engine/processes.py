"""Ready-made processes, to be filled with a few short functions in NumPy or Numba."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from atmrisk.engine.noise import Array, Gaussian, Noise
from atmrisk.engine.problem import Problem, Score

_OVERSHOOT = 0.5825971579390107
"""A Gaussian walk overshoots a far level by this many deviations of a step on average. The number
is `-zeta(1/2) / sqrt(2 pi)`."""


class Chain:
    """Any Markov process, from a function that makes one step.

    Without a step it is a single random variable, whose state is `start(noise)`.

    Args:
        start: One state for all particles, or a function from their noise to their states.
        step: A function `step(states, time, dt, noise)` that returns the next states. Each argument
            has the particle axis first. It must draw no random numbers itself.
        times: The increasing times of the grid, in any unit. A step needs two or more.
        noise: The law of one particle's noise for one step; one standard Gaussian by default.

    Raises:
        ValueError: The times do not increase, or their count does not suit the step.

    Examples:
        >>> from atmrisk import engine
        >>> def count(states, time, dt, noise):
        ...     return states + noise[:, 0]
        >>> arrivals = engine.Chain(0.0, count, times=range(4), noise=engine.Poisson(2))
        >>> problem = engine.Problem(arrivals, lambda x, t: x, level=12)
        >>> print(f"{engine.estimate(problem, precision=0.05, seed=1).probability:.2f}")
        0.02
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
    """The diffusion `dX = drift(X, t) dt + volatility(X, t) dW`, stepped by Euler's scheme.

    Args:
        start: One state for all particles, or a function from their noise to their states. A state
            is a number or a vector.
        drift: A function of the states and their times that gives the change per unit of time.
        volatility: A function of the states and their times. For a vector state it gives a matrix
            with a column for each source of noise, or one such matrix for each particle.
        times: The increasing times of the grid, in any unit.
        sources: The count of independent Brownian motions. By default it is the size of `start`, or
            1 if that is a function.

    Examples:
        >>> from atmrisk import engine
        >>> process = engine.Diffusion(0.0, lambda x, t: -1.0, lambda x, t: 1.0, [0, 0.5, 1])
        >>> problem = engine.Problem(process, lambda x, t: x, level=1, at_end=True)
        >>> print(f"{engine.estimate(problem, precision=0.03, seed=1).probability:.2f}")
        0.02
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
        """Returns the volatility times the noise, for each particle."""
        volatility = np.asarray(self.volatility(states, time))
        if states.ndim == 1:
            return volatility * noise[:, 0]
        if volatility.shape[-2:] != (states.shape[1], noise.shape[1]):
            raise ValueError(
                f"the volatility of a vector must be a matrix with {states.shape[1]} rows and "
                f"{noise.shape[1]} columns, such as np.diag(sizes), not {volatility.shape}"
            )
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

    Args:
        problem: A problem whose process is a `Diffusion`.

    Returns:
        A copy of the problem with a corrected score and killing function.

    Raises:
        ValueError: The process is no `Diffusion`, or the event is at the horizon.

    Examples:
        A Brownian motion reaches 1 within one unit of time with a probability of 0.32.

        >>> from atmrisk import engine
        >>> motion = engine.Diffusion(0.0, lambda x, t: 0.0, lambda x, t: 1.0, [0, 0.5, 1])
        >>> on_grid = engine.Problem(motion, lambda x, t: x, level=1)
        >>> for problem in (on_grid, engine.in_continuous_time(on_grid)):
        ...     print(f"{engine.estimate(problem, seed=1).probability:.1f}")
        0.2
        0.3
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
