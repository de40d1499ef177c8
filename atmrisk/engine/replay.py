"""Whole paths as samples: the building block of a method of one's own."""

import numpy as np

from atmrisk.engine.noise import Array
from atmrisk.engine.particles.mover import Mover
from atmrisk.engine.particles.population import Population
from atmrisk.engine.problem import Problem
from atmrisk.engine.sampler import Draws


def replay(problem: Problem, noise: Array) -> Draws:
    """Runs whole paths from given noise. A hit weighs its payoff, by default 1, and a miss nothing.

    Args:
        problem: All of it is honoured, such as its killing set and its marks.
        noise: By path, time of the grid, and column of the process's noise. The first time
            starts the path, and each later one makes a step.
    """
    process = problem.process
    if np.shape(noise)[1:] != (expected := (len(process.times), process.noise.size)):
        raise ValueError(
            f"each path needs noise of the shape {expected}, not {np.shape(noise)[1:]}"
        )
    # Given all its noise, a mover draws nothing.
    return draws_of(problem, Mover(problem, np.random.default_rng(0)).replay(noise)[0])


def draws_of(problem: Problem, ends: Population) -> Draws:
    """One sample for each path, from where it stopped."""
    time = problem.process.times[ends.steps]
    log_weights = np.where(ends.guide == np.inf, problem.paid(ends.states, time), -np.inf)
    marks = {name: mark(ends.states, time) for name, mark in problem.marks.items()}
    return Draws(log_weights, {"time": time, **marks})
