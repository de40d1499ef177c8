"""From hits and near misses to the likeliest Gaussians that hit on the same tracks."""

import math
from typing import NamedTuple

import numpy as np

from atmrisk.airspace.geometry.surface import Array
from atmrisk.simulation.closed_loop.sampling import Batch, Sampling
from atmrisk.simulation.runtime.records import Table

NEAR_MISS = 12.0
PLAINLY_TILTED = 0.8
_TRIES = 5
_STEPS = 14

# A near miss is first tried with one Gaussian at a time so far out, for up to so many steps.
_GROSS = 6.5
_MOST_SCAN_STEPS = 8


class DesignPoint(NamedTuple):
    """A path that hits, with the log weight that it has within its stratum."""

    stratum: int
    values: Array
    path_log_weight: float


def design_points_from(
    sampling: Sampling, batch: Batch, count: int, log_floor: float, rng: np.random.Generator
) -> list[DesignPoint]:
    """Starts by turns from the heaviest hits, any hits, and each stratum's nearest misses.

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
        [np.arange(len(each)) * pace for each, pace in zip(queues, (1, 2, 3), strict=True)]
    )
    starts = dict.fromkeys(np.concatenate(queues)[np.argsort(turns, kind="stable")].tolist())
    return _descend(sampling, batch, np.array(list(starts)[:count], int), rng)


def in_turns(rows: Table, strata: Table) -> Table:
    """The first row of each stratum, then the second of each, and so on."""
    order = np.argsort(strata[rows], kind="stable")
    ranks = np.arange(len(rows)) - np.searchsorted(strata[rows[order]], strata[rows[order]])
    return rows[order[np.argsort(ranks, kind="stable")]]


def _descend(
    sampling: Sampling, batch: Batch, starts: Table, rng: np.random.Generator
) -> list[DesignPoint]:
    """A random search for a hit, and then for the hit with the smallest Gaussians."""
    values = batch.values[starts]
    scales = batch.flown.scales[starts].clip(min=0.999)
    rows = np.repeat(starts, _TRIES)
    each = np.arange(len(starts))
    tracks = batch.flown.tracks[rows]
    spans = batch.flown.spans[rows]
    latents = batch.latents[rows]
    values[spans["cycles"][::_TRIES] == 0] = 0
    scan = _scan(sampling, len(starts), rng)[: _MOST_SCAN_STEPS if (scales >= 1).any() else 0]
    for step in range(len(scan) + _STEPS if values.size else 0):
        is_hit = np.repeat(scales < 1, _TRIES)
        tried = _varied(np.repeat(values, _TRIES, axis=0), is_hit, rng)
        if step < len(scan):
            tried[~is_hit] = scan[step][~is_hit]
        if step == len(scan):
            tried[::_TRIES] = 0
        latents[:, sampling.columns] = tried
        found = sampling.flyer.steer(tracks, spans, latents)[2].clip(min=0.999)
        costs = _cost(found, tried).reshape(-1, _TRIES)
        best = each * _TRIES + costs.argmin(axis=1)
        is_better = costs.min(axis=1) < _cost(scales, values)
        values[is_better] = tried[best[is_better]]
        scales[is_better] = found[best[is_better]]
    is_found = (scales < 1) | (batch.log_weights[starts] > -np.inf)
    columns = batch.strata[starts], values, batch.flown.path_log_weights[starts]
    return [DesignPoint(*row) for row in zip(*(each[is_found] for each in columns), strict=True)]


def _scan(sampling: Sampling, starts: int, rng: np.random.Generator) -> Array:
    """By step and try: each gross failure alone, in an order of its own for each start.

    A failure gives no slope to follow, and a random search seldom meets the one that matters.
    """
    single = _GROSS * np.eye(len(sampling.columns))
    failures = np.concatenate([single, -single[~sampling.is_one_sided]])
    steps = math.ceil(len(failures) / _TRIES)
    orders = np.argsort(rng.random((steps * _TRIES, starts)), axis=0) % max(len(failures), 1)
    orders = orders.reshape(steps, _TRIES, starts).swapaxes(1, 2)
    return failures[orders.reshape(steps, starts * _TRIES)]


def _cost(scales: Array, values: Array) -> Array:
    return 1e3 * (scales >= 1) + 100 * scales + 0.5 * (values**2).sum(axis=1)


def _varied(values: Array, is_hit: Table, rng: np.random.Generator) -> Array:
    """Some values are dropped, shrunk or nudged. Without a hit so far, one may be drawn boldly."""
    kinds = rng.integers(4, size=(len(values), 1))
    shape = values.shape
    chosen = rng.random(shape) < rng.uniform(0.15, 0.7, (len(values), 1))
    one = np.arange(shape[1]) == (values**2 * rng.exponential(size=shape)).argmax(axis=1)[:, None]
    nudged = 0.95 * values + 0.5 * rng.normal(size=shape) * (abs(values) > PLAINLY_TILTED)
    any_one = np.arange(shape[1]) == rng.integers(shape[1], size=(len(values), 1))
    return np.select(
        [~is_hit[:, None] & (kinds < 2), kinds == 0, kinds == 3],
        [np.where(any_one, rng.logistic(0, 2, shape), values), np.where(chosen, 0, values), nudged],
        np.where(one, values * rng.uniform(0.3 * kinds - 0.2, 1, shape).clip(min=0), values),
    )
