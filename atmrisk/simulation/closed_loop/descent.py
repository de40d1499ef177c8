"""Descends from hits and near misses to the likeliest Gaussians that hit on the same tracks."""

import math
from typing import NamedTuple

import numpy as np

from atmrisk.airspace.geometry.surface import Array
from atmrisk.simulation.closed_loop.sampling import Batch, Sampling
from atmrisk.simulation.runtime.records import Table

NEAR_MISS = 12.0
"""A descent may start from a path that would enter a zone so many times as large."""
PLAINLY_TILTED = 0.8
"""A Gaussian that a descent leaves farther out than this is taken to be needed for the hit."""

# A descent makes so many tries in each of so many steps. More find likelier hits, and take longer.
_TRIES = 5
_STEPS = 14

# A near miss is first tried with one Gaussian at a time so far out, for up to so many steps.
_GROSS = 6.5
_MOST_SCAN_STEPS = 8

_PACES = (1, 2, 3)
"""Near misses, the heaviest hits and any hits each give a start once in so many turns."""

_JUST_INSIDE = 0.999
"""Every hit is given this nearness, so that a deep one is no better than a shallow one."""

# These weigh a miss and its nearness against the size of the Gaussians. They are so large that a
# descent first finds a hit, and only then makes it likelier.
_COST_OF_MISS = 1e3
_COST_OF_NEARNESS = 100

# These tune the random changes of a try. Larger changes reach farther, and succeed less often.
_DROP_CHANCES = (0.15, 0.7)
_NUDGE_KEEPS = 0.95
_NUDGE_DEVIATION = 0.5
_BOLD_SCALE = 2

# With these, a shrunk value keeps at least 0.1 of itself in a try of kind 1, and 0.4 in kind 2.
_KEPT_PER_KIND = 0.3
_KEPT_OFFSET = 0.2


class DesignPoint(NamedTuple):
    """Gaussians with which a path hits, and the log weight of that path within its stratum."""

    stratum: int
    values: Array
    path_log_weight: float


def design_points_from(
    sampling: Sampling, batch: Batch, count: int, log_floor: float, rng: np.random.Generator
) -> list[DesignPoint]:
    """Returns the design points that up to `count` descents find from the samples of a batch.

    They start by turns from each stratum's nearest misses, the heaviest hits, and any hits.
    A path that weighs under the floor is passed over, since no failure could make it matter.
    """
    flown = batch.flown
    is_hit = batch.log_weights > -np.inf
    can_matter = flown.path_log_weights > log_floor
    heaviest = np.argsort(-batch.log_weights)[: is_hit.sum()]
    heaviest = heaviest[can_matter[heaviest]]
    misses = np.flatnonzero(~is_hit & can_matter)
    misses = misses[np.argsort(flown.scales[misses])]
    queues = [
        in_turns(misses, batch.strata),
        heaviest,
        in_turns(rng.permutation(heaviest), batch.strata),
    ]
    turns = np.concatenate(
        [np.arange(len(each)) * pace for each, pace in zip(queues, _PACES, strict=True)]
    )
    starts = dict.fromkeys(np.concatenate(queues)[np.argsort(turns, kind="stable")].tolist())
    return _descend(sampling, batch, np.array(list(starts)[:count], int), rng)


def in_turns(rows: Table, strata: Table) -> Table:
    """Returns the first row of each stratum, then the second of each, and so on."""
    order = np.argsort(strata[rows], kind="stable")
    sorted_strata = strata[rows[order]]
    ranks = np.arange(len(rows)) - np.searchsorted(sorted_strata, sorted_strata)
    return rows[order[np.argsort(ranks, kind="stable")]]


def _descend(
    sampling: Sampling, batch: Batch, starts: Table, rng: np.random.Generator
) -> list[DesignPoint]:
    """Searches at random from each start for a hit, and then for one with smaller Gaussians."""
    values = batch.values[starts]
    scales = batch.flown.scales[starts].clip(min=_JUST_INSIDE)
    rows = np.repeat(starts, _TRIES)
    first_tries = np.arange(len(starts)) * _TRIES
    tracks = batch.flown.tracks[rows]
    spans = batch.flown.spans[rows]
    latents = batch.latents[rows]
    # Where no logic runs, the Gaussians decide nothing.
    values[spans["cycles"][::_TRIES] == 0] = 0
    scan_steps = _MOST_SCAN_STEPS if (scales >= 1).any() else 0
    scan = _scan(sampling, len(starts), rng)[:scan_steps]
    steps = len(scan) + _STEPS if values.size else 0
    for step in range(steps):
        is_hit = np.repeat(scales < 1, _TRIES)
        tried = _varied(np.repeat(values, _TRIES, axis=0), is_hit, rng)
        if step < len(scan):
            tried[~is_hit] = scan[step][~is_hit]
        if step == len(scan):
            tried[::_TRIES] = 0
        latents[:, sampling.columns] = tried
        _, _, found, _ = sampling.flyer.steer(tracks, spans, latents)
        found = found.clip(min=_JUST_INSIDE)
        costs = _cost(found, tried).reshape(-1, _TRIES)
        best = first_tries + costs.argmin(axis=1)
        is_better = costs.min(axis=1) < _cost(scales, values)
        values[is_better] = tried[best[is_better]]
        scales[is_better] = found[best[is_better]]
    is_found = (scales < 1) | (batch.log_weights[starts] > -np.inf)
    columns = batch.strata[starts], values, batch.flown.path_log_weights[starts]
    return [DesignPoint(*row) for row in zip(*(each[is_found] for each in columns), strict=True)]


def _scan(sampling: Sampling, starts: int, rng: np.random.Generator) -> Array:
    """Returns each gross failure alone, by step and try, in a different order for each start.

    A failure gives no slope to follow, and a random search seldom meets the one that matters.
    """
    single = _GROSS * np.eye(len(sampling.columns))
    failures = np.concatenate([single, -single[~sampling.is_one_sided]])
    steps = math.ceil(len(failures) / _TRIES)
    orders = np.argsort(rng.random((steps * _TRIES, starts)), axis=0) % max(len(failures), 1)
    orders = orders.reshape(steps, _TRIES, starts).swapaxes(1, 2)
    return failures[orders.reshape(steps, starts * _TRIES)]


def _cost(scales: Array, values: Array) -> Array:
    """Returns what a descent lowers: first the nearness, and then the size of the Gaussians."""
    of_miss = np.where(scales >= 1, _COST_OF_MISS, 0.0)
    return of_miss + _COST_OF_NEARNESS * scales + 0.5 * (values**2).sum(axis=1)


def _varied(values: Array, is_hit: Table, rng: np.random.Generator) -> Array:
    """Returns each row with a random change, of one of four kinds.

    Kind 0 drops some values, kinds 1 and 2 shrink a large one, and kind 3 nudges all that are
    tilted. In a row without a hit so far, kinds 0 and 1 draw one value boldly instead.
    """
    shape = values.shape
    rows, columns = shape
    kinds = rng.integers(4, size=(rows, 1))

    is_dropped = rng.random(shape) < rng.uniform(*_DROP_CHANCES, (rows, 1))
    dropped = np.where(is_dropped, 0, values)

    large_column = (values**2 * rng.exponential(size=shape)).argmax(axis=1)
    is_shrunk = np.arange(columns) == large_column[:, None]

    nudges = _NUDGE_DEVIATION * rng.normal(size=shape)
    nudged = _NUDGE_KEEPS * values + np.where(abs(values) > PLAINLY_TILTED, nudges, 0.0)

    is_redrawn = np.arange(columns) == rng.integers(columns, size=(rows, 1))
    redrawn = np.where(is_redrawn, rng.logistic(0, _BOLD_SCALE, shape), values)

    least_kept = _KEPT_PER_KIND * kinds - _KEPT_OFFSET
    factors = rng.uniform(least_kept, 1, shape).clip(min=0)
    shrunk = np.where(is_shrunk, values * factors, values)

    return np.select(
        [~is_hit[:, None] & (kinds < 2), kinds == 0, kinds == 3], [redrawn, dropped, nudged], shrunk
    )
