"""The compiled loop of `analysis/resolving/annealing.py`, in which flights draw new options."""

import math

import numpy as np
from numpy.typing import NDArray

from atmrisk.airspace.geometry.surface import Array, Indices
from atmrisk.simulation.runtime.jit import entry

_UNLIKELY = 20.0
"""An option that is worse than the best by so many temperatures is never drawn."""


@entry
def sweep(
    own: Array,
    firsts: Indices,
    entries: Indices,
    penalties: NDArray[np.float32],
    choice: Indices,
    sweeps: int,
    temperature: float,
    seed: int,
) -> None:
    """Lets each flight draw its option anew, so many times. `own` has what its options cost.

    The other tables are those of a `Puzzle` and its `Links`, with a price on each weight.
    """
    np.random.seed(seed)  # noqa: NPY002 (Numba keeps this state for each thread)
    flights, levels, delays = own.shape
    energies = np.empty((levels, delays))
    for _ in range(sweeps):
        for flight in range(flights):
            for level in range(levels):
                for delay in range(delays):
                    energies[level, delay] = own[flight, level, delay]
            for row in range(firsts[flight], firsts[flight + 1]):
                other = entries[row, 1]
                if choice[other, 0] == entries[row, 2]:
                    curve = entries[row, 0]
                    level = entries[row, 3]
                    sign = entries[row, 4]
                    column = delays - 1 - sign * choice[other, 1]
                    for delay in range(delays):
                        energies[level, delay] += penalties[curve, column + sign * delay]
            lowest = math.inf
            for level in range(levels):
                for delay in range(delays):
                    lowest = min(lowest, energies[level, delay])
            if not temperature and energies[choice[flight, 0], choice[flight, 1]] <= lowest:
                continue
            # Each option replaces the one before with its share of the chances so far.
            total = 0.0
            for level in range(levels):
                for delay in range(delays):
                    excess = energies[level, delay] - lowest
                    if excess <= _UNLIKELY * temperature:
                        chance = math.exp(-excess / temperature) if excess else 1.0
                        total += chance
                        if chance == total or np.random.random() * total < chance:  # noqa: NPY002
                            choice[flight, 0] = level
                            choice[flight, 1] = delay
