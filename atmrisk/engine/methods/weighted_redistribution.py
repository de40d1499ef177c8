"""Weighted redistribution (Jacquemart 2014, algorithms 3.2 and 7.1; Del Moral and Garnier 2005).

All particles move in step, and are selected by the potential `exp(alpha * (V now - V before))`.
`V` is the score, or for a hitting time its running maximum (section 7.3). `alpha` is tuned by
bisection until about half of the particles end beyond the level. If the problem has an
importance, that is `V`, and since it should be the log of the committor, `alpha` is 1.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from atmrisk.engine.noise import Array
from atmrisk.engine.particles.method import ParticleMethod, Run
from atmrisk.engine.particles.mover import Mover
from atmrisk.engine.particles.population import Population, effective_share
from atmrisk.engine.sampler import Stage

_BALANCE = 0.2
"""Tuning ends once the shares of particles beyond and short of the event differ by at most this."""
_MOST_TRIALS = 24
"""Tuning tries at most this many values of `alpha`."""


@dataclass(frozen=True)
class WeightedRedistribution(ParticleMethod):
    """Particles that move in step, and are selected at set times for the progress they have made.

    Args:
        particles: The count of particles in a run.
        alpha: The strength of the selection: a gain `g` in the score, or in the importance if there
            is one, multiplies a particle's copies by `exp(alpha * g)`. By default it is 1 with an
            importance, and is otherwise tuned until about half of the particles hit.
        every: The count of steps from one selection to the next.

    Examples:
        >>> from atmrisk import engine
        >>> walk = engine.Chain(0.0, lambda x, t, dt, noise: x + noise[:, 0], times=range(9))
        >>> problem = engine.Problem(walk, lambda x, t: x, level=10, at_end=True)
        >>> method = engine.WeightedRedistribution()
        >>> print(f"{engine.estimate(problem, method, precision=0.05, seed=1).probability:.0e}")
        2e-04
    """

    particles: int = 2000
    alpha: float | None = None
    every: int = 1

    def tuned(self, mover: Mover) -> Self:
        problem = mover.problem
        if self.alpha is not None or problem.importance is not None:
            return replace(self, alpha=1.0 if self.alpha is None else self.alpha)
        peaks = self._redistribute(mover, 0.0)[0].peak
        peaks = peaks[np.isfinite(peaks)]
        if not len(peaks) or np.median(peaks) >= problem.level or not peaks.std():
            return replace(self, alpha=0.0)
        low = 0.0
        alpha = 1 / peaks.std()
        high = math.inf
        for _ in range(_MOST_TRIALS):
            peaks = self._redistribute(mover, alpha)[0].peak
            beyond = peaks >= problem.level + (problem.width if problem.width < math.inf else 0)
            lead = (beyond.sum() - (peaks < problem.level).sum()) / self.particles
            if abs(lead) <= _BALANCE:
                break
            if lead > 0:
                high = alpha
            else:
                low = alpha
            alpha = min(2 * low, (low + high) / 2) if low else high / 2
        else:
            # No selection reaches the level: the strongest would only starve the population.
            alpha = alpha if high < math.inf else 0.0
        return replace(self, alpha=float(alpha))

    def run(self, mover: Mover) -> Run:
        particles, stages = self._redistribute(mover, self.alpha or 0.0)
        return Run(particles.hits, stages)

    def _redistribute(self, mover: Mover, alpha: float) -> tuple[Population, list[Stage]]:
        particles = mover.start(self.particles)
        stages = []
        for step, time in enumerate(mover.times[:-1]):
            is_alive = particles.guide > -np.inf
            if not np.isfinite(particles.guide).any():
                break
            if step % self.every == 0:
                potential = np.full(len(particles), -np.inf)
                alive = particles if is_alive.all() else particles[is_alive]
                potential[is_alive] = alive.log_weight + alpha * _value(mover, alive)
                stages.append(Stage(time, effective_share(potential[is_alive]), len(alive)))
                particles = self._selected(particles, potential, mover.rng)
            going = np.isfinite(particles.guide)
            if going.all():
                particles = mover.step(particles)
            elif going.any():
                moved = Population.join([particles[~going], mover.step(particles[going])])
                particles = moved[np.argsort(np.argsort(going, kind="stable"))]
        return particles, stages

    def _selected(
        self, particles: Population, potential: Array, rng: np.random.Generator
    ) -> Population:
        return particles.select(potential, self.particles, rng)


def _value(mover: Mover, particles: Population) -> np.ndarray:
    """Returns each particle's `V`, of which the potential is an exponential."""
    if mover.problem.importance is None:
        return particles.peak.clip(-1e150, 1e150)
    # A particle that has hit is sure of the event, and so of its payoff.
    payoff = mover.problem.paid(particles.states, mover.times[particles.steps])
    return np.where(particles.guide == np.inf, payoff, particles.guide)
