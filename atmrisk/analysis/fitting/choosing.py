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
"""No law is fitted to fewer flights than this, which give a size to about 25%."""
RESAMPLES = 200
"""An interval rests on this many resamples, which trades its noise against time."""
VARIANTS = 39
"""The extremes of this many draws hold a further one with a chance of 95%."""
_MOST_GROUPS = 2000
"""More flights than this are resampled in random groups, to save memory and time."""
_FOLDS = 10
_BINS = (64, 20)
"""A sample of one axis has the first count of bins, and one of two has the second on each."""

# A law is as good as the best while its loss is within the first pair of limits, and is ruled out
# beyond the second. Each pair has standard errors, and log likelihood with a flight as one point.
# They trade simple laws and a narrow band against the danger of missing a tail.
_AS_GOOD = (1.0, 2.0)
_RULED_OUT = (2.5, 12.0)
_SLIGHT_LOSS = 0.5
"""A loss of up to this never counts against a law."""

# A step of rounding is the median of this many of the first gaps between sizes, and is at least
# this share of the largest size. Then over this share of the values must lie within this part of a
# step from a multiple. Looser limits would find rounding where there is none.
_FIRST_GAPS = 5
_FINEST_STEP = 1e-3
_MOST_VALUES = 0.99
_ON_A_STEP = 0.05

# The first bin ends at this quantile of the sizes, and at no less than this share of the largest.
# They trade detail in the core against bins for the tail.
_FIRST_QUANTILE = 0.05
_LEAST_EDGE = 1e-4


class Resampling(NamedTuple):
    """These are the bootstrap's draws. They serve all axes, which so keep their correlation."""

    groups: Table
    """This is the group of each flight. Unless flights are very many, each is a group."""
    weights: Array
    """The weights are by row and group. The first row is the data as they are."""

    @classmethod
    def of(cls, flights: int, seed: int) -> "Resampling":
        rng = np.random.default_rng(seed)
        count = min(flights, _MOST_GROUPS)
        drawn = rng.multinomial(count, np.full(count, 1 / count), RESAMPLES)
        return cls(rng.permutation(flights) % count, np.vstack([np.ones(count), drawn]))

    def totals(self, flights: Table, values: Array) -> Array:
        """Returns for each row the weighted sum of values that each belong to a flight."""
        grouped = np.zeros((self.weights.shape[1], *np.shape(values)[1:]))
        np.add.at(grouped, self.groups[flights], values)
        return np.tensordot(self.weights, grouped, 1)


class Sample(NamedTuple):
    """A sample is the measured points to which laws are fitted."""

    flights: Table
    """This is the number of each point's flight."""
    values: Array
    """The values are by point and axis."""
    step: float = 0.0
    """The values were rounded to this step, unless it is 0."""
    finest: float = 0.0
    """Values under this are not told apart."""
    by_flight: bool = True
    """If true, all flights weigh the same, as each draws its law once. Otherwise all points do, as
    forecasts."""

    @property
    def weights(self) -> Array:
        """Returns the weight of each point. The weights add up to the count of flights."""
        if self.by_flight:
            return 1 / np.bincount(self.flights)[self.flights]
        return np.full(len(self.flights), self.flight_count / len(self.flights))

    @property
    def flight_count(self) -> int:
        return len(np.unique(self.flights))


class Candidate(NamedTuple):
    """A candidate is a law as it was fitted to a sample."""

    law: Law
    loss: float
    """Its log likelihood on held-out flights falls short of the best law's by this much."""
    error: float
    """This is the standard error of the loss."""
    sizes: Array
    """The sizes are by row, part and axis. A law that is ruled out has no rows for resamples."""
    shares: Array

    def is_within(self, errors: float, loss: float) -> bool:
        """Says whether the loss is slight, or within both `errors` standard errors and `loss`."""
        return self.loss <= _SLIGHT_LOSS or self.loss <= min(errors * self.error, loss)

    @property
    def is_ruled_out(self) -> bool:
        return not self.is_within(*_RULED_OUT)

    def beyond(self, axis: int, distances: Array) -> Array:
        """Returns the fitted chance that the error is larger than each distance, to either side."""
        return self.shares[0] @ self.law.beyond(self.sizes[:1], axis, distances)[0]


def rounding_of(values: Array) -> float:
    """Returns the step of which nearly all values are multiples, or 0.

    The step need not be round, since the values may have been rounded in other units.
    """
    sizes = np.unique(abs(values).round(9))
    step = np.median(np.diff(sizes)[:_FIRST_GAPS]) if len(sizes) > 1 else 0.0
    if step < _FINEST_STEP * sizes[-1] or not step:
        return 0.0
    is_on_a_step = abs(values / step - np.round(values / step)) < _ON_A_STEP
    return float(step) if np.mean(is_on_a_step) > _MOST_VALUES else 0.0


def edges_of(sample: Sample, axis: int) -> Array:
    """Returns the lower edges of the bins of sizes. With rounding, they lie between its steps."""
    sizes = abs(sample.values[:, axis])
    first = max(np.quantile(sizes, _FIRST_QUANTILE), sample.finest, _LEAST_EDGE * sizes.max())
    bins = _BINS[sample.values.shape[1] - 1]
    edges = np.geomspace(first, 1.001 * max(sizes.max(), first), bins)
    if step := sample.step:
        edges = np.append(np.round(edges / step) + 0.5, [0.5, 1.5]) * step
    return np.unique(np.append(edges, 0))


def choose(sample: Sample, laws: Sequence[Law], resampling: Resampling) -> list[Candidate]:
    """Fits all the laws, and returns them with the chosen one first.

    The chosen law is the simplest of those that do as well as the best.
    """
    edges = [edges_of(sample, axis) for axis in range(sample.values.shape[1])]
    places = [
        np.searchsorted(lower_edges, abs(column), "right") - 1
        for lower_edges, column in zip(edges, sample.values.T, strict=True)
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
    for law, (parameters, prior), score in zip(laws, fits, scores, strict=True):
        losses = (best - score)[counts.any(axis=1)]
        error = losses.std() * np.sqrt(len(losses))
        candidate = Candidate(law, losses.sum(), error, *law.unpack(parameters[None]))
        if not candidate.is_ruled_out:
            rows = maximise(law, edges, resampling.weights @ counts, parameters, prior)[0]
            candidate = Candidate(*candidate[:3], *law.unpack(rows))
        candidates.append(candidate)
    return sorted(
        candidates, key=lambda each: (not each.is_within(*_AS_GOOD), each.sizes[0].size, each.loss)
    )
