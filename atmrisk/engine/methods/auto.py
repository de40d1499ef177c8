"""The default method: a problem's importance sampler, or else the method that pilots favour.

Pilots count steps and not seconds, so that one seed always makes the same choice.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from atmrisk.engine.methods.adaptive import AdaptiveImportance, why_unsuited
from atmrisk.engine.methods.monte_carlo import MonteCarlo
from atmrisk.engine.methods.shaking import Shaking
from atmrisk.engine.methods.splitting import Splitting
from atmrisk.engine.methods.weighted_redistribution import WeightedRedistribution
from atmrisk.engine.noise import Array
from atmrisk.engine.particles.method import ParticleMethod
from atmrisk.engine.particles.mover import Mover
from atmrisk.engine.problem import Problem
from atmrisk.engine.running.clock import Deadline
from atmrisk.engine.running.parallel import child_seed
from atmrisk.engine.sampler import Sampler

_PLAIN_PATHS = 1000
"""This many plain paths show whether the event is common."""
_PLAIN_HITS = 30
"""Plain Monte Carlo is chosen if the plain paths have at least this many hits."""

_PILOT_RUNS = 4
"""Each method with particles gets this many runs. More would choose better, and cost more."""
_FAR_LOWER = 10
"""A pilot that is this many times lower than another has missed a way into the event."""
_MOST_SHAKEN = 5000
"""Shaking holds all the noise of its paths, and is not tried with more inputs than this."""

_STREAM = 2**40
"""The pilots' seeds have this place in the work, which no task of the real run reaches."""


@dataclass(frozen=True)
class Auto:
    """The default method, which chooses another one and has no parameters.

    It takes the problem's `proposal` if there is one, `MonteCarlo` for a common event, and
    `AdaptiveImportance` if the weights of its pilot settle. Otherwise it takes the method with
    particles that is cheapest in a few trial runs. `result.settings["method"]` names the choice.

    Examples:
        >>> from atmrisk import engine
        >>> problem = engine.Problem(engine.Chain(lambda noise: noise[:, 0]), lambda x, t: x, 1)
        >>> engine.estimate(problem, engine.Auto(), seed=1).settings["method"]
        'monte-carlo'
    """

    def sampler(self, problem: Problem, seed: int, deadline: Deadline) -> Sampler:
        if problem.proposal is not None:
            return problem.proposal()
        plain = MonteCarlo().sampler(problem, seed, deadline)
        seed = child_seed(seed, _STREAM)
        if plain.plain and (plain.draw(seed, _PLAIN_PATHS).log_weights == 0).sum() >= _PLAIN_HITS:
            return _named(plain, "monte-carlo")
        adaptive = None
        if not why_unsuited(problem):
            adaptive = AdaptiveImportance().tuned(problem, seed, deadline)
            if adaptive.is_settled:
                return adaptive.sampler
        steps = len(problem.process.times)
        methods: dict[str, ParticleMethod] = {}
        if steps > 1:
            methods["splitting"] = Splitting()
            if problem.at_end or problem.importance:
                methods["wr"] = WeightedRedistribution()
        if not methods or steps * problem.process.noise.size <= _MOST_SHAKEN:
            methods["shaking"] = Shaking()
        trials = [_Trial(name, each, problem, seed, deadline) for name, each in methods.items()]
        highest = max(each.probability for each in trials)
        if adaptive and adaptive.probability > _FAR_LOWER * highest:
            return adaptive.sampler
        best = min(trials, key=lambda each: (_FAR_LOWER * each.probability < highest, each.cost))
        return best.sampler


class _Trial:
    """A few runs of a method with particles. Its cost is their relative variance times steps."""

    def __init__(
        self, name: str, method: ParticleMethod, problem: Problem, seed: int, deadline: Deadline
    ) -> None:
        self._problem = problem
        self._steps = 0
        tuned = method.tuned(Mover(problem, np.random.default_rng(seed), deadline))
        # Only the trial's runs count their steps. The sampler that is kept has the plain score.
        counting = tuned.sampler(replace(problem, score=self._counted), seed, deadline)
        draws = counting.draw(child_seed(seed, 1), _PILOT_RUNS)
        estimates = np.exp(draws.log_weights)
        self.sampler = _named(tuned.sampler(problem, seed, deadline), name)
        self.probability = float(estimates.mean())
        self.cost = math.inf
        if self.probability > 0:
            variance = (estimates / self.probability).var(ddof=1)
            if name != "shaking":
                # Few runs can agree by chance, but their count of first ancestors tells as much.
                inbred = 1 / np.average(draws.marks["ancestors"], weights=estimates)
                variance = max(variance, inbred)
            self.cost = self._steps * variance

    def _counted(self, states: Array, time: Array) -> Array:
        self._steps += len(time)
        return self._problem.score(states, time)


def _named(sampler: Sampler, name: str) -> Sampler:
    return replace(sampler, settings={"method": name, **sampler.settings})
