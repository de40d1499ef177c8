"""Deviations along one flight: their correlation time, and what taking out a trend does to them.

A straight line that is fitted to correlated errors takes part of them with it. If `R` has the
correlations and the matrix `M` takes the line out, then what is left has the covariance `M R M`.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from atmrisk.airspace.geometry.surface import Array
from atmrisk.analysis.fitting.choosing import Resampling, Sample, rounding_of

_MOST_POINTS = 100
"""A series is thinned to this many points, since its cost grows with their square."""
_TIMES = 24
"""This many correlation times are tried, and the fit is interpolated between them."""
_LAGS = np.array([0.05, 0.25, 1.0, 4.0])
"""The change of an error is measured over lags of about these minutes."""
_BEST_CHANGE = 0.6
"""The lag that tells the correlation time best has this mean squared change over the variance."""
_SHORTEST = 0.1
"""No correlation time is shorter than this many minutes, unless a third of the step is."""
_SHOWN = 0.2
"""Under a trend, a correlation time can be told only up to this share of the series' length."""

_LEAST_LEFT = 0.01
"""A residual is taken to keep at least this share of the variance, lest its noise be blown up."""

# The longest correlation time that is tried is this many times the median length of a series.
_LONGEST_UNDER_A_TREND = 0.5
_LONGEST = 5


class Series(NamedTuple):
    """A series is the deviations of one flight on one axis, over a span of time."""

    flight: int
    time: Array
    values: Array
    trend: Array | None = None
    """Some unknown sum of these columns is the aircraft's intention, and no error."""

    @classmethod
    def around_a_line(cls, flight: int, time: Array, values: Array) -> "Series":
        """Returns a series whose intention is some straight line in time."""
        return cls(flight, time, values, np.column_stack([np.ones_like(time), time - time[0]]))

    def thinned(self) -> "Series":
        kept = slice(None, None, math.ceil(len(self.time) / _MOST_POINTS))
        trend = None if self.trend is None else self.trend[kept]
        return Series(self.flight, self.time[kept], self.values[kept], trend)

    @property
    def line(self) -> tuple[Array, Array]:
        """Returns the columns of the trend, and the matrix that gives their coefficients."""
        columns = np.empty((len(self.time), 0)) if self.trend is None else self.trend
        return columns, np.linalg.pinv(columns).astype(float)

    @property
    def residuals(self) -> Array:
        columns, solver = self.line
        return self.values - columns @ (solver @ self.values)

    def left(self, taus: Array, lags: Array) -> tuple[Array, Array]:
        """Returns what the trend leaves of an error of size 1, for each correlation time.

        That is the variance of each residual, and the sum of the squared changes over each lag.
        """
        if self.trend is None:
            lapses = [(self.time[lag:] - self.time[:-lag]) / taus[:, None] for lag in lags]
            changes = [2 * (1 - _correlation(each)).sum(axis=1) for each in lapses]
            return np.ones((len(taus), len(self.time))), np.transpose(changes)
        columns, solver = self.line
        left = self.correlations(taus)
        left = left - columns @ (solver @ left)
        left = left - (left @ solver.T) @ columns.T
        variances = np.diagonal(left, 0, 1, 2)
        changes = [
            (variances[:, lag:] + variances[:, :-lag] - 2 * np.diagonal(left, lag, 1, 2)).sum(
                axis=1
            )
            for lag in lags
        ]
        return variances, np.transpose(changes)

    def correlations(self, taus: Array) -> Array:
        return _correlation(abs(self.time[:, None] - self.time) / taus[:, None, None])


def _correlation(x: Array) -> Array:
    """Returns the correlation of a `navigation` error over `x` correlation times."""
    return (1 + x) * np.exp(-x)


class Stationary(NamedTuple):
    """This is what the series of one axis show of an error whose law does not change in time."""

    sample: Sample
    """These residuals have been scaled back to the size of the error."""
    correlation_time: Array
    """There is one time for each row of the resampling."""
    rescaling: Array
    """This is the factor that each row's correlation time puts on the size of the error."""
    is_at_a_limit: bool
    """The correlation time is the shortest or the longest that was tried."""
    hides_more: bool
    """The error may be so slow that the trends have taken an unknown part of it."""


def stationary(found: Sequence[Series], resampling: Resampling) -> Stationary:
    """Fits the correlation time of the series, and scales their residuals back by it.

    The correlation time is the one that explains how much of the variance changes over a lag.
    """
    found = [each.thinned() for each in found]
    length = np.median([np.ptp(each.time) for each in found])
    has_trend = found[0].trend is not None
    longest = max(length * (_LONGEST_UNDER_A_TREND if has_trend else _LONGEST), 2 * _SHORTEST)
    shortest = min(_SHORTEST, np.median([np.median(np.diff(each.time)) for each in found]) / 3)
    taus = np.geomspace(shortest, longest, _TIMES)
    residuals = [each.residuals for each in found]
    step = rounding_of(np.concatenate(residuals))
    seen = []
    expected = []
    terms = np.zeros(1 + len(_LAGS))
    for each, values in zip(found, residuals, strict=True):
        lags = np.round(_LAGS / np.median(np.diff(each.time))).clip(1, len(values) - 1).astype(int)
        # Rounding adds a twelfth of its step squared to each value (Sheppard's correction).
        changes = [((values[lag:] - values[:-lag]) ** 2 - step**2 / 6).sum() for lag in lags]
        seen.append([(values**2 - step**2 / 12).sum(), *changes])
        terms += len(values) - np.append(0, lags)
        variances, changes_by_tau = each.left(taus, lags)
        expected.append(np.column_stack([variances.sum(axis=1), changes_by_tau]))
    flights = np.array([each.flight for each in found])
    sums, models = (resampling.totals(flights, np.array(each)) for each in (seen, expected))
    sums = sums.clip(min=1e-30)
    means = sums[0] / terms
    lag = 1 + np.argmin(abs(np.log(means[1:] / means[0] / _BEST_CHANGE)))

    logs = np.empty(len(sums))
    kept = np.empty(len(sums))
    for row, (total, model) in enumerate(zip(sums, models, strict=True)):
        rising = np.maximum.accumulate(-np.log(model[:, lag] / model[:, 0]))
        logs[row] = np.interp(-np.log(total[lag] / total[0]), rising, np.log(taus))
        kept[row] = np.interp(logs[row], np.log(taus), models[0, :, 0])
    tau = np.exp(logs)
    scaled = []
    for each, values in zip(found, residuals, strict=True):
        variances, _ = each.left(tau[:1], np.array([1]))
        scaled.append(values / np.sqrt(variances[0].clip(min=_LEAST_LEFT)))
    sample = Sample(
        np.repeat(flights, list(map(len, scaled))), np.concatenate(scaled)[:, None], step
    )
    is_at_a_limit = not 1.001 * taus[0] < tau[0] < 0.999 * taus[-1]
    hides_more = has_trend and np.quantile(tau, 0.975) > _SHOWN * length
    return Stationary(sample, tau, np.sqrt(kept[0] / kept), is_at_a_limit, bool(hides_more))
