"""How well forecasts of pairs came true, with intervals that allow for shared flights."""

import itertools
from typing import NamedTuple

import numpy as np
from scipy import stats

from atmrisk.airspace.geometry.surface import Array
from atmrisk.analysis.output import dataset
from atmrisk.schema.declarations import Values
from atmrisk.schema.kinds import backtest as declared
from atmrisk.simulation.runtime.records import Table

DECADES = (0.0, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 0.1, 1.0)
"""These edges group the forecasts whose counts of passes are checked."""
_BINS = (0.0, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 1.0)
"""These edges group the forecasts of the reliability diagram."""
LEAST_CHANCE = 1e-12
"""For the log loss, no outcome is taken to have had a lower chance."""
_RESAMPLES = 400
"""An interval rests on this many resamples, which trades its noise against time."""
_NONE_EXPECTED = 1e-9
"""If the expected count is under this, its whole range is 0."""


class Outcomes(NamedTuple):
    """These are the chances that were forecast for some pairs, and whether each pair passed."""

    pairs: Table
    """Each row has the numbers of the two flights of a forecast."""
    chances: Array
    happened: Array

    def pick(self, low: float, high: float) -> "Outcomes":
        """Returns the forecasts from `low` to under `high`. A `high` of 1 is included."""
        chosen = (self.chances >= low) & ((self.chances < high) | (high == 1))
        return Outcomes(*(column[chosen] for column in self))


def _mean_with_interval(pairs: Table, values: Array, seed: int) -> tuple[float, float, float]:
    """Returns the mean of the pairs' values, and the ends of its 95% bootstrap interval.

    Flights are resampled, and a pair's weight is the product of its flights' (Owen 2007).
    """
    flights, numbers = np.unique(pairs, return_inverse=True)
    rng = np.random.default_rng(seed)
    a, b = numbers.reshape(-1, 2).T
    means = []
    for _ in range(_RESAMPLES):
        drawn = rng.poisson(1, len(flights))
        if (weights := drawn[a] * drawn[b]).any():
            means.append(np.average(values, weights=weights))
    lower, upper = np.quantile(means, [0.025, 0.975])
    return values.mean(), lower, upper


def _counts_to_expect(group: Outcomes) -> tuple[float, float]:
    """Returns the 95% range of the count of passes, if the forecasts are right.

    The count is negative binomial, or binomial if its variance is no more than about its mean.
    Forecasts of one pair are taken to be as dependent as they can be. Between pairs that share a
    flight, the covariance is that of the residuals (Fafchamps and Gubert 2007).
    """
    mean = group.chances.sum()
    if mean < _NONE_EXPECTED:
        return 0.0, 0.0
    pairs, pair_of = np.unique(group.pairs, axis=0, return_inverse=True)
    variance = 0.0
    for pair in np.split(np.argsort(pair_of, kind="stable"), np.cumsum(np.bincount(pair_of))[:-1]):
        chances = group.chances[pair]
        variance += np.minimum.outer(chances, chances).sum() - chances.sum() ** 2
    residuals = np.bincount(pair_of, group.happened - group.chances * group.happened.sum() / mean)
    by_flight = np.bincount(pairs.ravel(), np.repeat(residuals, 2))
    variance += np.clip((by_flight**2).sum() - 2 * (residuals**2).sum(), 0, variance)
    if variance > 1.001 * mean:
        law = stats.nbinom(mean**2 / (variance - mean), mean / variance)
    else:
        trials = np.ceil(mean**2 / max(mean - variance, 1e-3 * mean))
        law = stats.binom(trials, min(mean / trials, 1))
    return law.ppf(0.025), min(law.ppf(0.975), len(group.chances))


def score_variables(outcomes: Outcomes, seed: int) -> Values:
    """Returns the log loss, the Brier score, the counts by decade and the reliability diagram."""
    pairs, chances, happened = outcomes
    losses = -np.log(np.where(happened, chances, 1 - chances).clip(min=LEAST_CHANCE))
    variables: Values = {}
    for figure, values in (
        (declared.LOG_LOSS, losses),
        (declared.BRIER, (chances - happened) ** 2),
    ):
        variables |= dataset.ranges(figure, _mean_with_interval(pairs, values, seed))

    decades = []
    bins = []
    for low, high in itertools.pairwise(DECADES):
        group = outcomes.pick(low, high)
        least, most = _counts_to_expect(group)
        seen = group.happened.sum()
        counts = {
            "forecasts": len(group.chances),
            "expected": group.chances.sum(),
            "observed": seen,
        }
        decades.append(
            {
                "from": low,
                "to": high,
                **counts,
                "lower": least,
                "upper": most,
                "holds": least <= seen <= most,
            }
        )
    for low, high in itertools.pairwise(_BINS):
        group = outcomes.pick(low, high)
        if len(group.chances):
            share, lower, upper = _mean_with_interval(group.pairs, group.happened, seed)
            # A resample cannot show what never happened, and the binomial interval can.
            plain = stats.binomtest(int(group.happened.sum()), len(group.happened)).proportion_ci()
            ends = {"lower": min(lower, plain.low), "upper": max(upper, plain.high)}
            bins.append(
                {
                    "forecasts": len(group.chances),
                    "forecast": group.chances.mean(),
                    "observed": share,
                    **ends,
                }
            )
    variables |= dataset.from_rows(declared.DECADES, decades)
    return variables | dataset.from_rows(declared.RELIABILITY, bins)
