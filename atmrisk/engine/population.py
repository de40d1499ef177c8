"""Particles, and the one loop that moves them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from atmrisk.engine.clock import Deadline
from atmrisk.engine.problem import Array, Problem

Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Population:
    """States with the particle axis first, each at its own step of the grid."""

    states: Array
    steps: Indices
    guide: Array

    def __len__(self) -> int:
        return len(self.steps)

    def __getitem__(self, chosen: Indices | NDArray[np.bool_]) -> "Population":
        return Population(self.states[chosen], self.steps[chosen], self.guide[chosen])


@dataclass(frozen=True)
class Mover:
    """Moves populations of one problem with one stream of random numbers."""

    problem: Problem
    rng: np.random.Generator
    deadline: Deadline

    def start(self, count: int) -> Population:
        states = self.problem.process.start(self._noise(count))
        return self._population(states, np.zeros(count, dtype=np.intp))

    def step(self, particles: Population) -> Population:
        self.deadline.check()
        process, steps = self.problem.process, particles.steps
        time = process.times[steps]
        dt = process.times[steps + 1] - time
        states = process.step(particles.states, time, dt, self._noise(len(steps)))
        return self._population(states, steps + 1)

    def climb(self, particles: Population, level: float) -> tuple[Population, Array]:
        """Runs each particle until its guide reaches `level`, it dies, or the horizon comes.

        Returns where each stopped, and the highest guide that it had.
        """
        last = len(self.problem.process.times) - 1
        running = np.arange(len(particles))
        stopped, highest = particles[running], particles.guide.copy()
        while True:
            going = (particles.guide < level) & (particles.guide > -np.inf)
            going &= particles.steps < last
            if not going.all():
                ended, places = particles[~going], running[~going]
                stopped.states[places] = ended.states
                stopped.steps[places], stopped.guide[places] = ended.steps, ended.guide
                particles, running = particles[going], running[going]
            if not len(running):
                return stopped, highest
            particles = self.step(particles)
            highest[running] = np.maximum(highest[running], particles.guide)

    def _noise(self, count: int) -> Array:
        return self.rng.standard_normal((count, self.problem.process.noise_size))

    def _population(self, states: Array, steps: Indices) -> Population:
        guide = self.problem.guide(states, self.problem.process.times[steps])
        return Population(states, steps, guide)
