"""What the methods with particles share: tune once, then repeat independent runs."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from numbers import Integral
from typing import NamedTuple, Self

import numpy as np

from atmrisk.engine.particles.mover import Mover
from atmrisk.engine.particles.population import Population, log_sum
from atmrisk.engine.problem import Problem
from atmrisk.engine.running.clock import Deadline
from atmrisk.engine.sampler import Draws, Sampler, Stage

_COUNTS = ("particles", "pilot", "shakes", "chains", "every", "islands")
"""In any method, a parameter with one of these names must be a whole number from 1 up."""


class UnsuitedError(ValueError):
    """A method cannot take a problem, or its own settings. The message says why."""


class Run(NamedTuple):
    """The outcome of one population of particles."""

    hits: Population
    """The weights of the hits add up to the estimate. A run that died out has none, and gives 0."""
    stages: list[Stage]


@dataclass(frozen=True)
class ParticleMethod(ABC):
    """A method each of whose samples is a whole run of particles."""

    particles: int = 1000

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if name in _COUNTS and not (isinstance(value, Integral) and int(value) >= 1):
                raise UnsuitedError(f"{name} must be a whole number from 1 up, not {value!r}")
            if name == "kept" and not 0 < value < 1:
                raise UnsuitedError(f"kept must be between 0 and 1, not {value!r}")

    def tuned(self, mover: Mover) -> Self:
        """Returns the method with its open parameters chosen by pilot runs, which are dropped.

        A method that is already tuned stays as it is, and draws nothing.
        """
        return self

    @abstractmethod
    def run(self, mover: Mover) -> Run:
        """Makes one run, whose weights leave out the problem's payoff."""

    def paid_run(self, mover: Mover) -> Run:
        """Makes one run, whose weights include the problem's payoff."""
        hits, stages = self.run(mover)
        return Run(hits.weighed(mover.problem.paid(hits.states, mover.times[hits.steps])), stages)

    def sampler(self, problem: Problem, seed: int, deadline: Deadline) -> Sampler:
        method = self.tuned(Mover(problem, np.random.default_rng(seed), deadline))

        def draw(seed: int, count: int) -> Draws:
            mover = Mover(problem, np.random.default_rng(seed), deadline)
            runs = [method.paid_run(mover) for _ in range(count)]
            marks = [_marks(problem, run.hits) for run in runs]
            return Draws(
                np.array([log_sum(run.hits.log_weight) for run in runs]),
                {name: np.array([each[name] for each in marks]) for name in marks[0]},
                [run.stages for run in runs],
            )

        settings = {field.name: getattr(method, field.name) for field in fields(method)}
        return Sampler(draw, batch=1, least=16, most=400, runs=True, settings=settings)


def _marks(problem: Problem, hits: Population) -> dict[str, float]:
    """Returns weighted means over a run's hits, and their effective count of first ancestors."""
    if not len(hits):
        return dict.fromkeys(["time", "ancestors", *problem.marks], 0.0)
    weights = np.exp(hits.log_weight - log_sum(hits.log_weight))
    time = problem.process.times[hits.steps]
    return {
        "time": float(weights @ time),
        "ancestors": float(1 / (np.bincount(hits.ancestor, weights) ** 2).sum()),
        **{name: float(weights @ mark(hits.states, time)) for name, mark in problem.marks.items()},
    }
