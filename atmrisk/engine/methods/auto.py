"""The default: the problem's own importance sampler if it has one, else adaptive splitting."""

from dataclasses import dataclass

from atmrisk.engine.clock import Deadline
from atmrisk.engine.methods.splitting import Splitting
from atmrisk.engine.problem import Problem
from atmrisk.engine.sampler import Sampler


@dataclass(frozen=True)
class Auto:
    def sampler(self, problem: Problem, seed: int, deadline: Deadline) -> Sampler:
        if problem.proposal is not None:
            return problem.proposal()
        return Splitting().sampler(problem, seed, deadline)
