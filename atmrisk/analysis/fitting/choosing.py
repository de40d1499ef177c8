"""Chooses among laws on held-out flights, and fits those that remain to resampled flights.

The points of one flight are not independent. So the likelihood is that of single points, which
needs no independence to be consistent, and every fold and every resample keeps flights whole.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from atmrisk.airspace.geometry.surface import Array
from atmrisk.analysis.fitting.laws import Law, maximise
from atmrisk.simulation.runtime.records import Table

LEAST_FLIGHTS = 30
RESAMPLES = 200
VARIANTS = 39
"""The extremes of so many draws hold a further one with a chance of 95%."""
_MOST_GROUPS = 2000
_FOLDS = 10
_BINS = (64, 20)

# What a law loses to the best: in standard errors, and in log likelihood with a flight as one
# point.
_AS_GOOD = (1.0, 2.0)
_RULED_OUT = (2.5, 12.0)


class Resampling(NamedTuple):
    """The same draws serve all axes, so that they keep their correlation."""

    groups: Table
    """Of each flight. Very many flights are drawn in random groups."""
    weights: Array
    """By row and group. The first row is the data as they are."""

    @classmethod
    def of(cls, flights: int, seed: int) -> "Resampling":
        rng = np.random.default_rng(seed)
        count = min(flights, _MOST_GROUPS)
        drawn = rng.multinomial(count, np.full(count, 1 / count), RESAMPLES)
        return cls(rng.permutation(flights) % count, np.vstack([np.ones(count), drawn]))

    def totals(self, flights: Table, values: Array) -> Array:
        """By row, the sum of values that each belong to a flight."""
        grouped = np.zeros((self.weights.shape[1], *np.shape(values)[1:]))
        np.add.at(grouped, self.groups[flights], values)
        return np.tensordot(self.weights, grouped, 1)


class Sample(NamedTuple):
    flights: Table
    values: Array
    """By point and axis."""
    step: float = 0.0
    """To which they were rounded."""
    finest: float = 0.0
    """Values under this are not told apart."""
    by_flight: bool = True
    """A flight draws its law once, so all weigh the same. Else each point does, as a forecast."""

    @property
    def weights(self) -> Array:
        """They add up to the count of flights."""
        if self.by_flight:
            return 1 / np.bincount(self.flights)[self.flights]
        return np.full(len(self.flights), self.flight_count / len(self.flights))

    @property
    def flight_count(self) -> int:
        return len(np.unique(self.flights))


class Candidate(NamedTuple):
    law: Law
    loss: float
    """Of log likelihood on held-out flights, against the best law."""
    error: float
    sizes: Array
    """By row, part and axis. Only a law that is not ruled out has rows for resamples."""
    shares: Array

    def is_within(self, errors: float, loss: float) -> bool:
        return self.loss <= 0.5 or self.loss <= min(errors * self.error, loss)

    @property
    def is_ruled_out(self) -> bool:
        return not self.is_within(*_RULED_OUT)

    def beyond(self, axis: int, distances: Array) -> Array:
        return self.shares[0] @ self.law.beyond(self.sizes[:1], axis, distances)[0]


def rounding_of(values: Array) -> float:
    """The step of which all values are multiples, or 0. It may be one of other units."""
    sizes = np.unique(abs(values).round(9))
    step = np.median(np.diff(sizes)[:5]) if len(sizes) > 1 else 0.0
    if step < 1e-3 * sizes[-1] or not step:
        return 0.0
    return (
        float(step) if np.mean(abs(values / step - np.round(values / step)) < 0.05) > 0.99 else 0.0
    )


def edges_of(sample: Sample, axis: int) -> Array:
    sizes = abs(sample.values[:, axis])
    first = max(np.quantile(sizes, 0.05), sample.finest, 1e-4 * sizes.max())
    bins = _BINS[sample.values.shape[1] - 1]
    edges = np.geomspace(first, 1.001 * max(sizes.max(), first), bins)
    if step := sample.step:
        edges = np.append(np.round(edges / step) + 0.5, [0.5, 1.5]) * step
    return np.unique(np.append(edges, 0))


def choose(sample: Sample, laws: Sequence[Law], resampling: Resampling) -> list[Candidate]:
    """All laws, with the chosen one first: the simplest of those that do as well as the best."""
    edges = [edges_of(sample, axis) for axis in range(sample.values.shape[1])]
    places = [
        np.searchsorted(own, abs(column), "right") - 1
        for own, column in zip(edges, sample.values.T, strict=True)
    ]
    shape = (resampling.weights.shape[1], *map(len, edges))
    cells = np.ravel_multi_index([resampling.groups[sample.flights], *places], shape)
    counts = np.bincount(cells, sample.weights, np.prod(shape)).reshape(shape[0], -1)
    folds = np.arange(len(counts)) % _FOLDS
    scales = np.sqrt((sample.values**2).mean(axis=0))
    training = np.array([counts[folds != fold].sum(axis=0) for fold in range(_FOLDS)])

    fits = []
    scores = []
    for law in laws:
        starts = law.starts(scales)
        found, merits = maximise(
            law, edges, np.tile(counts.sum(axis=0), (len(starts), 1)), starts, starts[0]
        )
        fits.append((found[merits.argmax()], starts[0]))
        held_out = law.log_chances(maximise(law, edges, training, *fits[-1])[0], edges)
        scores.append((counts * held_out[folds]).sum(axis=1))

    best = max(scores, key=np.sum)
    candidates = []
    for law, (own, prior), score in zip(laws, fits, scores, strict=True):
        losses = (best - score)[counts.any(axis=1)]
        error = losses.std() * np.sqrt(len(losses))
        candidate = Candidate(law, losses.sum(), error, *law.unpack(own[None]))
        if not candidate.is_ruled_out:
            rows = maximise(law, edges, resampling.weights @ counts, own, prior)[0]
            candidate = Candidate(*candidate[:3], *law.unpack(rows))
        candidates.append(candidate)
    return sorted(
        candidates, key=lambda each: (not each.is_within(*_AS_GOOD), each.sizes[0].size, each.loss)
    )
