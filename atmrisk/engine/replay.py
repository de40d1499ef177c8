"""Whole paths as samples: the building block of a method of one's own."""

import numpy as np

from atmrisk.engine.noise import Array
from atmrisk.engine.particles.mover import Mover
from atmrisk.engine.particles.population import Population
from atmrisk.engine.problem import Problem
from atmrisk.engine.sampler import Draws


def replay(problem: Problem, noise: Array) -> Draws:
    """Runs whole paths from given noise.

    Args:
        problem: The process and the event. All of it is honoured, such as its killing set and its
            marks.
        noise: An array by path, time of the grid, and column of the process's noise. The first time
            starts the path, and each later one makes a step.

    Returns:
        A sample for each path. A hit weighs its payoff, by default 1, and a miss weighs nothing.
        The mark `time` says when the path stopped.

    Raises:
        ValueError: The noise has the wrong shape.

    Examples:
        >>> from atmrisk import engine
        >>> walk = engine.Chain(0.0, lambda x, t, dt, noise: x + noise[:, 0], times=range(4))
        >>> problem = engine.Problem(walk, lambda x, t: x, level=2)
        >>> paths = engine.replay(problem, np.array([[0, 1, 1, 1], [0, 1, -1, 1]])[:, :, None])
        >>> paths.log_weights.tolist(), paths.marks["time"].tolist()
        ([0.0, -inf], [2.0, 3.0])
    """
    process = problem.process
    expected = len(process.times), process.noise.size
    if np.shape(noise)[1:] != expected:
        raise ValueError(
            f"each path needs noise of the shape {expected}, not {np.shape(noise)[1:]}"
        )
    # Given all its noise, a mover draws nothing.
    return draws_of(problem, Mover(problem, np.random.default_rng(0)).replay(noise)[0])


def draws_of(problem: Problem, ends: Population) -> Draws:
    """Returns one sample for each path, from the state in which it stopped."""
    time = problem.process.times[ends.steps]
    log_weights = np.where(ends.guide == np.inf, problem.paid(ends.states, time), -np.inf)
    marks = {name: mark(ends.states, time) for name, mark in problem.marks.items()}
    return Draws(log_weights, {"time": time, **marks})
