"""Ladders of levels: the next rung from a sample, and one stage of the climb."""

import math
from collections.abc import Sequence

import numpy as np

from atmrisk.engine.noise import Array
from atmrisk.engine.particles.method import UnsuitedError
from atmrisk.engine.particles.mover import Mover
from atmrisk.engine.particles.population import Population
from atmrisk.engine.sampler import Stage

MOST_LEVELS = 2000
"""A ladder that is found by a pilot has at most this many levels, so that every climb ends."""


def next_level(maxima: Array, kept: float, level: float) -> float:
    """Returns the quantile that keeps a share of the maxima (Jacquemart 2014, equation 4.8).

    Where ties would hold it at `level`, it is the first value above. If there is none, it asks only
    for some progress, which a larger population may yet make.
    """
    ordered = np.sort(maxima)
    candidates = ordered[min(int(len(ordered) * (1 - kept)), len(ordered) - 1) :]
    higher = candidates[candidates > level]
    return float(higher[0]) if len(higher) else math.nextafter(level, math.inf)


def ladder(levels: Sequence[float]) -> list[float]:
    """Returns the given levels of the guide, and then infinity, which stands for the event."""
    rungs = [float(level) for level in levels if level < math.inf]
    if not (np.diff(rungs) > 0).all():
        raise UnsuitedError("levels must increase")
    return [*rungs, math.inf]


def climb_to(mover: Mover, particles: Population, level: float, stages: list[Stage]) -> Population:
    """Returns the particles that reach the level, where they first do, and adds to `stages`."""
    ends, _ = mover.climb(particles, level)
    entrances = ends[ends.guide >= level]
    stages.append(Stage(level, len(entrances) / max(len(ends), 1), len(ends)))
    return entrances
