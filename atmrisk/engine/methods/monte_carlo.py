"""Plain Monte Carlo: the share of independent paths that reach the level.

It needs about `1 / (probability * precision**2)` paths, so it serves common events, and as the
check that assumes least.
"""

from dataclasses import dataclass

import numpy as np

from atmrisk.engine.particles.mover import Mover
from atmrisk.engine.problem import Problem
from atmrisk.engine.replay import draws_of
from atmrisk.engine.running.clock import Deadline
from atmrisk.engine.sampler import Draws, Sampler


@dataclass(frozen=True)
class MonteCarlo:
    """Plain Monte Carlo, which counts the hits among independent paths and has no parameters.

    It needs about `1 / (probability * precision**2)` paths.

    Examples:
        >>> from atmrisk import engine
        >>> problem = engine.Problem(engine.Chain(lambda noise: noise[:, 0]), lambda x, t: x, 2)
        >>> print(f"{engine.estimate(problem, engine.MonteCarlo(), seed=1).probability:.2f}")
        0.02
    """

    def sampler(self, problem: Problem, seed: int, deadline: Deadline) -> Sampler:
        if problem.plain is not None:
            return problem.plain()

        def draw(seed: int, count: int) -> Draws:
            mover = Mover(problem, np.random.default_rng(seed), deadline)
            return draws_of(problem, mover.climb(mover.start(count), np.inf)[0])

        return Sampler(draw, batch=8192, most=1_000_000, plain=problem.log_payoff is None)
