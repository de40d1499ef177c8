"""The default: the problem's own importance sampler, or else the method that pilots favour.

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
from atmrisk.engine.problem import Problem
from atmrisk.engine.running.clock import Deadline
from atmrisk.engine.running.parallel import child_seed
from atmrisk.engine.sampler import Sampler

_PLAIN_PATHS = 1000
_PLAIN_HITS = 30

# A pilot that is so many times lower than another has missed a way in. Shaking holds all the noise
# of its paths, and is not tried with more inputs than the last.
_PILOT_RUNS = 4
_FAR_LOWER = 10
_MOST_SHAKEN = 5000

_STREAM = 2**40


@dataclass(frozen=True)
class Auto:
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
        methods: dict[str, ParticleMethod] = {"splitting": Splitting()} if steps > 1 else {}
        if methods and (problem.at_end or problem.importance):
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
        sampler = method.sampler(replace(problem, score=self._counted), seed, deadline)
        self._steps = 0
        draws = sampler.draw(child_seed(seed, 1), _PILOT_RUNS)
        estimates = np.exp(draws.log_weights)
        self.sampler = _named(sampler, name)
        self.probability = float(estimates.mean())
        self.cost = math.inf
        if self.probability > 0:
            # Few runs can agree by chance, but their count of first ancestors tells as much.
            inbred = 1 / np.average(draws.marks["ancestors"], weights=estimates)
            variance = (estimates / self.probability).var(ddof=1)
            self.cost = self._steps * max(variance, inbred * (name != "shaking"))

    def _counted(self, states: Array, time: Array) -> Array:
        self._steps += len(time)
        return self._problem.score(states, time)


def _named(sampler: Sampler, name: str) -> Sampler:
    return replace(sampler, settings={"method": name, **sampler.settings})
