"""The loops that move particles, and the record of where they have been."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from atmrisk.engine.noise import Array
from atmrisk.engine.particles.population import Indices, Population
from atmrisk.engine.problem import Problem
from atmrisk.engine.running.clock import Deadline


class Lineage:
    """A tree of all states that particles have had."""

    def __init__(self) -> None:
        self._states: list[Array] = []
        self._parents: list[Indices] = []
        self._count = 0

    def add(self, states: Array, parents: Indices) -> Indices:
        """Records states as the children of these nodes, and returns their new nodes."""
        self._states.append(states)
        self._parents.append(parents)
        self._count += len(parents)
        return np.arange(self._count - len(parents), self._count)

    def trace(self, particles: Population, length: int) -> Array:
        """Returns each particle's states at all steps, which are NaN after its present step."""
        states = np.concatenate(self._states)
        parents = np.concatenate(self._parents)
        paths = np.full((len(particles), length, *states.shape[1:]), np.nan)
        nodes = particles.node.copy()
        for step in range(particles.steps.max(initial=0), -1, -1):
            there = particles.steps >= step
            paths[there, step] = states[nodes[there]]
            nodes[there] = parents[nodes[there]]
        return paths


@dataclass(frozen=True)
class Mover:
    """Moves populations of one problem with one stream of random numbers."""

    problem: Problem
    rng: np.random.Generator
    deadline: Deadline = field(default_factory=Deadline)
    lineage: Lineage | None = None

    @property
    def times(self) -> Array:
        return self.problem.process.times

    def noise(self, *shape: int) -> Array:
        return self.problem.process.noise.draw(self.rng, shape)

    def start(self, count: int, noise: Array | None = None) -> Population:
        self.deadline.check()
        states = self.problem.process.start(self.noise(count) if noise is None else noise)
        return self.place(states, np.zeros(count, dtype=np.intp))

    def place(self, states: Array, steps: Indices) -> Population:
        """Returns new particles in these states, with equal weights that add up to 1."""
        count = len(steps)
        score, guide = self.problem.judge(states, self.times[steps])
        ancestor = np.arange(count)
        node = self.lineage.add(states, ancestor) if self.lineage else ancestor
        log_weight = np.full(count, -math.log(count))
        return Population(states, steps, guide, score, log_weight, ancestor, node)

    def step(self, particles: Population, noise: Array | None = None) -> Population:
        self.deadline.check()
        steps = particles.steps + 1
        time = self.times[particles.steps]
        later = self.times[steps]
        noise = self.noise(len(steps)) if noise is None else noise
        states = self.problem.process.step(particles.states, time, later - time, noise)
        if np.shape(states) != particles.states.shape:
            raise ValueError(
                f"a step must keep the shape {particles.states.shape} of the states, not give "
                f"{np.shape(states)}; the noise has a row for each particle, so try noise[:, 0]"
            )
        score, guide = self.problem.judge(states, later)
        peak = score if self.problem.at_end else np.maximum(particles.peak, score)
        node = self.lineage.add(states, particles.node) if self.lineage else particles.node
        return Population(
            states, steps, guide, peak, particles.log_weight, particles.ancestor, node
        )

    def climb(
        self,
        particles: Population,
        level: float,
        noise: Array | None = None,
        thin: Callable[[Population, Indices], Population] | None = None,
    ) -> tuple[Population, Array]:
        """Runs each particle until its guide reaches `level`, it dies, or the horizon comes.

        Returns where each stopped, and the highest guide that it had. `noise`, if given, holds
        each particle's noise for the start and for every step. `thin` may kill and reweigh the
        running particles after each step, and is told their places among the first.
        """
        last = len(self.times) - 1
        running = np.arange(len(particles))
        highest = particles.guide.copy()
        stopped = [particles[running[:0]]]
        places = [running[:0]]
        while True:
            going = (particles.guide < level) & (particles.guide > -np.inf)
            going &= particles.steps < last
            if not going.all():
                ended = np.flatnonzero(~going)
                rest = np.flatnonzero(going)
                stopped.append(particles[ended])
                places.append(running[ended])
                particles = particles[rest]
                running = running[rest]
            if not len(running):
                return Population.join(stopped)[np.concatenate(places).argsort()], highest
            given = None if noise is None else noise[running, particles.steps + 1]
            particles = self.step(particles, given)
            highest[running] = np.maximum(highest[running], particles.guide)
            if thin is not None:
                particles = thin(particles, running)

    def replay(self, noise: Array) -> tuple[Population, Array]:
        """Runs whole paths from their noise, and returns what `climb` does."""
        return self.climb(self.start(len(noise), noise[:, 0]), math.inf, noise)
