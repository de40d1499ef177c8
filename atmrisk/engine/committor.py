"""Optimal regions for one state dimension (Jacquemart 2014, section 5.3).

Splitting has its least variance when the levels are those of the committor: the chance of
reaching the rare set before the horizon, from a given state and time. A rough one is enough. Both
functions here give its logarithm on a grid, to be a problem's `importance`.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy
from scipy import special

from atmrisk.engine.noise import Array
from atmrisk.engine.particles.mover import Mover
from atmrisk.engine.problem import Problem, Process
from atmrisk.engine.processes import Diffusion

_LOG_FLOOR = -700.0
"""The log of a chance is never under this, so that an importance stays finite."""


@dataclass(frozen=True)
class GridCommittor:
    """The log of a committor, on a grid of evenly spaced states and times.

    It is linear between the nodes, and also beyond them in the state.
    """

    states: Array
    times: Array
    log_chance: Array
    """The table has a row for each time and a column for each state."""

    def __call__(self, states: Array, time: Array) -> Array:
        row, late = _locate(self.times, time)
        column, high = _locate(self.states, states)
        early_row, late_row = (
            (1 - high) * self.log_chance[k, column] + high * self.log_chance[k, column + 1]
            for k in (row, row + 1)
        )
        return np.minimum((1 - late) * early_row + late * late_row, 0.0)


def _locate(grid: Array, values: Array) -> tuple[np.ndarray, Array]:
    """Returns each value's nearest interval of an even grid, and its share along that."""
    place = (values - grid[0]) / (grid[1] - grid[0])
    index = place.clip(0, len(grid) - 2).astype(np.intp)
    return index, place - index


def committor_by_equation(
    diffusion: Diffusion, level: float, lowest: float, points: int = 400, steps: int = 2000
) -> GridCommittor:
    """Finds the committor of a one-dimensional diffusion from Kolmogorov's backward equation.

    Implicit steps with exponentially fitted fluxes keep even the tiniest chances positive.

    Args:
        diffusion: The process, whose state is one number.
        level: The state that is to be reached before the horizon.
        lowest: The lowest state of the grid, at which paths are reflected.
        points: The count of states in the grid.
        steps: The count of time steps in the grid.

    Returns:
        A function of states and times that gives the log of the chance of reaching the level. It
        serves as a problem's `importance`.

    Examples:
        A Brownian motion reaches 1 within one unit of time with a probability of 0.32.

        >>> from atmrisk import engine
        >>> motion = engine.Diffusion(0.0, lambda x, t: 0.0, lambda x, t: 1.0, times=[0, 1])
        >>> committor = engine.committor_by_equation(motion, level=1, lowest=-4, steps=200)
        >>> np.exp(committor(np.zeros(1), np.zeros(1))).round(2)
        array([0.32])
    """
    states = np.linspace(lowest, level, points)
    times = np.linspace(diffusion.times[0], diffusion.times[-1], steps + 1)
    dx = states[1] - states[0]
    dt = times[1] - times[0]
    chance = np.zeros((len(times), points))
    chance[:, -1] = 1
    for row in range(steps - 1, -1, -1):
        now = np.full(points, times[row])
        drift = np.broadcast_to(diffusion.drift(states, now), points)
        spread = 0.5 * np.square(diffusion.volatility(states, now)) + np.full(points, 1e-300)
        peclet = (drift * dx / spread).clip(-600, 600)
        up, down = (dt * spread / dx**2 / special.exprel(sign * peclet) for sign in (-1, 1))
        down[0] = up[-1] = down[-1] = 0
        bands = np.array([-np.roll(up, 1), 1 + up + down, -np.roll(down, -1)])
        chance[row] = scipy.linalg.solve_banded((1, 1), bands, chance[row + 1])
    return GridCommittor(states, times, np.log(chance.clip(min=math.exp(_LOG_FLOOR))))


def committor_by_recursion(
    process: Process,
    level: float,
    lowest: float,
    points: int = 41,
    steps: int = 25,
    paths: int = 50,
    seed: int | None = None,
) -> GridCommittor:
    """Finds a rough committor by simulation alone (Jacquemart 2014, algorithm 5.2).

    From each node, a few paths show when the next state up is reached. The chance from the node is
    the mean of the chances from there, which are already known.

    Args:
        process: Any process with continuous paths, whose state is one number.
        level: The state that is to be reached before the horizon.
        lowest: The lowest state of the grid.
        points: The count of states in the grid.
        steps: The count of time steps in the grid.
        paths: The count of paths from each node.
        seed: One seed gives the same committor.

    Returns:
        A function of states and times that gives the log of the chance of reaching the level. It
        serves as a problem's `importance`.

    Examples:
        >>> from atmrisk import engine
        >>> times = np.linspace(0, 1, 21)
        >>> motion = engine.Diffusion(0.0, lambda x, t: 0.0, lambda x, t: 1.0, times)
        >>> committor = engine.committor_by_recursion(motion, 3, lowest=-1, points=9, seed=1)
        >>> far, near = committor(np.array([0.0, 2.0]), np.zeros(2))
        >>> bool(far < near < 0)
        True
    """
    states = np.linspace(lowest, level, points)
    times = np.linspace(process.times[0], process.times[-1], steps + 1)
    firsts = np.repeat(np.searchsorted(process.times, times - 1e-12), paths)
    log_chance = np.zeros((len(times), points))
    rng = np.random.default_rng(seed)
    for column in range(points - 2, -1, -1):
        mover = Mover(Problem(process, lambda x, _: x, states[column + 1]), rng)
        ends, _ = mover.climb(mover.place(np.full(len(firsts), states[column]), firsts), math.inf)
        above = log_chance[:, column + 1]
        onward = np.where(
            ends.guide == np.inf, np.interp(process.times[ends.steps], times, above), -np.inf
        )
        mean = special.logsumexp(onward.reshape(-1, paths), axis=1) - math.log(paths)
        # Where no path got there, it is unlikely but not impossible.
        log_chance[:, column] = np.maximum(mean, above - math.log(2 * paths))
    return GridCommittor(states, times, log_chance)
