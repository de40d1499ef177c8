"""Importance sampling for diffusions (Lezaud, Krystul and Blom 2003, sections 3.1 and 3.2).

The Gaussian noise of each step gets a shift, and Girsanov's weight undoes it. The best shift is
the gradient of the log of the committor with respect to the noise. By default it is taken from
the problem's importance, by differences. Resampling keeps the weights from drifting apart.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from atmrisk.engine.noise import Array, Gaussian
from atmrisk.engine.particles.method import ParticleMethod, Run, UnsuitedError
from atmrisk.engine.particles.mover import Mover
from atmrisk.engine.particles.population import Population, effective_share
from atmrisk.engine.sampler import Stage

_LARGEST_SHIFT = 3.0
"""A shift that is taken from the importance is at most this many deviations of the noise."""
_DEFENSIVE = 0.3
"""This share of the steps is left unshifted. A rough committor otherwise gives rare, huge weights,
which make most runs too low and their intervals too narrow."""


@dataclass(frozen=True)
class Importance(ParticleMethod):
    """Importance sampling that shifts the Gaussian noise of each step, with resampling.

    The process must have `Gaussian` noise, and the method needs a `drift` or a problem with an
    `importance`.

    Args:
        particles: The count of particles in a run.
        drift: A function of the states and their times that is added to the Brownian motion, per
            unit of time. It has a column for each column of the noise. By default the shift comes
            from the problem's importance.
        resample_below: The effective share of particles under which they are resampled; 0 for
            never. With an importance, particles are judged by their weight times their committor.

    Examples:
        >>> from atmrisk import engine
        >>> walk = engine.Chain(0.0, lambda x, t, dt, noise: x + noise[:, 0], times=range(9))
        >>> problem = engine.Problem(walk, lambda x, t: x, level=10)
        >>> method = engine.Importance(drift=lambda x, t: 1.25, resample_below=0)
        >>> print(f"{engine.estimate(problem, method, precision=0.05, seed=1).probability:.0e}")
        2e-04
    """

    particles: int = 300
    drift: Callable[[Array, Array], Array] | None = None
    resample_below: float = 0.5

    def tuned(self, mover: Mover) -> Self:
        if not isinstance(mover.problem.process.noise, Gaussian):
            raise UnsuitedError("method importance needs a process that Gaussian noise drives")
        if self.drift is None and mover.problem.importance is None:
            raise UnsuitedError("method importance needs a drift, or a committor to take one from")
        return self

    def run(self, mover: Mover) -> Run:
        particles = mover.start(self.particles)
        hits = []
        stages = []
        for time, dt in zip(mover.times, np.diff(mover.times), strict=False):
            hits.append(particles.hits)
            particles = particles[np.isfinite(particles.guide)]
            if not len(particles):
                break
            potential = particles.log_weight + (particles.guide if mover.problem.importance else 0)
            share = effective_share(potential)
            if share < self.resample_below:
                stages.append(Stage(time, share, len(particles)))
                particles = particles.select(potential, len(particles), mover.rng)
            shift = self._shift(mover, particles.states, time, dt)
            noise, log_weight = _shifted(mover, shift, _DEFENSIVE if self.drift is None else 0.0)
            particles = mover.step(particles, noise).weighed(log_weight)
        return Run(Population.join([*hits, particles.hits]), stages)

    def _shift(self, mover: Mover, states: Array, time: float, dt: float) -> Array:
        """Returns the shift of each particle's noise in the next step."""
        problem = mover.problem
        count = len(states)
        size = problem.process.noise.size
        if self.drift is not None:
            drift = np.asarray(self.drift(states, np.full(count, time)), dtype=float)
            drift = drift[:, None] if drift.shape == (count,) and size == 1 else drift
            return np.broadcast_to(drift * np.sqrt(dt), (count, size))
        assert problem.importance is not None
        probes = np.repeat(np.vstack([np.zeros(size), np.eye(size), -np.eye(size)]), count, axis=0)
        now = np.full(len(probes), time)
        lapse = np.full(len(probes), dt)
        moved = problem.process.step(np.concatenate([states] * (2 * size + 1)), now, lapse, probes)
        values = problem.importance(moved, now + lapse).clip(min=-1e9).reshape(-1, count)
        middle = values[0]
        up = values[1 : size + 1]
        down = values[size + 1 :]
        # The shift is the mode of the noise's density times a Gaussian fit to the committor.
        shift = 0.5 * (up - down) / (1 + (2 * middle - up - down).clip(min=0))
        return shift.T.clip(-_LARGEST_SHIFT, _LARGEST_SHIFT)


def _shifted(mover: Mover, shift: Array, unshifted: float) -> tuple[Array, Array]:
    """Draws noise that is shifted, except for a share of it, and returns it with its log weight."""
    noise = mover.noise(len(shift))
    if unshifted:
        is_shifted = mover.rng.random((len(shift), 1)) >= unshifted
        noise += shift * is_shifted
    else:
        noise += shift
    log_ratio = (shift * (noise - 0.5 * shift)).sum(axis=1)
    if unshifted:
        log_ratio = np.logaddexp(np.log(unshifted), np.log1p(-unshifted) + log_ratio)
    return noise, -log_ratio
