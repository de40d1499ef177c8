"""Times in which a recording runs, but has evidently not heard one place.

Counting them as recorded would thin that place's traffic out, as when two receivers take turns.
"""

import math

import numpy as np

from atmrisk.airspace.geometry.surface import Array

RANGE = 25.0
"""A place is heard while flights pass within so many nmi of it."""
_LEAST_PASSES = 10
_SHORTEST = 10.0
"""No silence is shorter than so many minutes."""
_BY_CHANCE = 1e-3
"""Steady traffic has a gap as long as a silence in this share of recordings."""


def silences_of(passes: Array, spells: Array) -> Array:
    """Returns the start and the end of each silence, given the times of a place's passes.

    The longest of `n` exponential gaps of the mean `m` exceeds `x` with about `n exp(-x / m)`. The
    median gives that mean, since the silences do not move it.
    """
    passes = np.sort(passes)
    if len(passes) < _LEAST_PASSES:
        return np.empty((0, 2))
    mean = np.median(np.diff(passes)) / math.log(2)
    longest = max(_SHORTEST, mean * math.log(len(passes) / _BY_CHANCE))
    found = []
    for start, end in spells:
        times = np.concatenate([[start], passes[(start < passes) & (passes < end)], [end]])
        found.append(np.column_stack([times[:-1], times[1:]])[np.diff(times) > longest])
    return np.concatenate(found)


def without(spells: Array, silences: Array) -> Array:
    """Returns the parts of the spells that are in none of the silences."""
    edges = np.unique(np.concatenate([spells, silences]))
    parts = np.column_stack([edges[:-1], edges[1:]])
    middles = parts.mean(axis=1, keepdims=True)
    is_in_a_spell, is_silent = (
        ((each[:, 0] < middles) & (middles < each[:, 1])).any(axis=1) for each in (spells, silences)
    )
    return parts[is_in_a_spell & ~is_silent]
