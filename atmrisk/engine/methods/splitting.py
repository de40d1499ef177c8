"""Adaptive splitting (Jacquemart 2014, algorithm 4.1).

The rare event is reached through a ladder of levels, each common given the one before. At each
stage a pilot population runs to the horizon, and a quantile of its maxima sets the next level.
A second, independent population then measures the chance of reaching that level. Since no
particle helps to choose a level that it is tested against, the product of the chances is
unbiased.
"""

import math
from dataclasses import dataclass

import numpy as np

from atmrisk.engine.clock import Deadline
from atmrisk.engine.population import Mover, Population
from atmrisk.engine.problem import Array, Draws, Problem, Sampler
from atmrisk.engine.result import TINY


@dataclass(frozen=True)
class Splitting:
    particles: int = 1000
    kept: float = 0.25
    """The share of the particles that should reach each next level."""
    pilot: int = 100
    """How many particles choose each level."""

    def sampler(self, problem: Problem, deadline: Deadline) -> Sampler:
        def draw(seed: int, count: int) -> Draws:
            mover = Mover(problem, np.random.default_rng(seed), deadline)
            return Draws(np.array([self._run(mover) for _ in range(count)]))

        return Sampler(draw, batch=1, least=16, most=1000)

    def _run(self, mover: Mover) -> float:
        entrances = mover.start(self.particles)
        level, log_probability = -math.inf, 0.0
        while level < math.inf and log_probability > math.log(TINY):
            _, maxima = mover.climb(_resample(entrances, self.pilot, mover.rng), math.inf)
            level = _next_level(maxima, self.kept, level)
            ends, _ = mover.climb(_resample(entrances, self.particles, mover.rng), level)
            entrances = ends[ends.guide >= level]
            if not len(entrances):
                return -math.inf
            log_probability += math.log(len(entrances) / self.particles)
        return log_probability


def _next_level(maxima: Array, kept: float, level: float) -> float:
    """The quantile of equation 4.8, or the first value above `level` when ties hold it there."""
    ordered = np.sort(maxima)
    candidates = ordered[min(int(len(ordered) * (1 - kept)), len(ordered) - 1) :]
    higher = candidates[candidates > level]
    return float(higher[0]) if len(higher) else math.nextafter(level, math.inf)


def _resample(particles: Population, count: int, rng: np.random.Generator) -> Population:
    """Systematic resampling: every particle gets its share of copies, to within one."""
    return particles[((np.arange(count) + rng.random()) * (len(particles) / count)).astype(np.intp)]
