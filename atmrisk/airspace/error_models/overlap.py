"""The chance that two errors bring aircraft within a size, in logs and without cancellation."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from atmrisk.airspace.error_models.sources import Navigation
from atmrisk.airspace.geometry.surface import Array

_LOG_VARIANCES = np.arange(-14, 7, 0.06)
"""The nodes of a trapezoidal rule in the log of an exponential variance, which converges fast."""


class Part(NamedTuple):
    """One part of a mixture of errors. Its size is a standard deviation."""

    share: float
    size: float
    laplace: bool


def law_of(navigation: Navigation, axis: int) -> list[Part]:
    """Returns a navigation error on one axis as a mixture: its core, and its tail if it has one."""
    core = Part(1.0, navigation.sizes[axis], navigation.laplace[axis])
    tail = navigation.tail
    if not tail or not tail.sizes[axis]:
        return [core]
    share = tail.shares[axis]
    return [core._replace(share=1 - share), Part(share, tail.sizes[axis], True)]


def log_within(gap: float, size: float, variance: Array) -> Array:
    """Returns the log chance that `gap` plus a Gaussian error is between minus and plus `size`."""
    with np.errstate(divide="ignore", invalid="ignore"):
        near, far = (
            special.log_ndtr((edge - abs(gap)) / np.sqrt(variance)) for edge in (size, -size)
        )
        return np.where(near > -np.inf, near + np.log(-np.expm1(far - near)), -np.inf)


class Difference:
    """The difference of two independent errors, as a mixture of Gaussians."""

    def __init__(self, one: Sequence[Part], other: Sequence[Part]) -> None:
        first, log_first = _variances(one)
        second, log_second = _variances(other)
        self._variances = np.add.outer(first, second).ravel()
        self._log_weights = np.add.outer(log_first, log_second).ravel()

    def log_overlap(self, gap: float, size: float) -> float:
        """Returns the log chance that aircraft which are planned `gap` apart are within `size`."""
        return float(special.logsumexp(self._log_weights + log_within(gap, size, self._variances)))

    def edge_speed(self, gap: float, size: float, correlation_time: float) -> float:
        """Returns the mean relative speed that gives Reich's formula the true rate of entries.

        Reich takes the density to be the same at both edges of the overlap and within it. With
        heavy tails or far apart it is not, and the flights at the edge are the fast ones.
        """
        if not self._variances.any():
            return 0.0
        with np.errstate(divide="ignore"):
            logs = [
                self._log_weights - 0.5 * (gap + edge) ** 2 / self._variances
                for edge in (size, -size)
            ]
        log_entries = special.logsumexp(logs) - math.log(2 * math.pi * correlation_time)
        return 2 * size * math.exp(log_entries - self.log_overlap(gap, size))


def _variances(law: Sequence[Part]) -> tuple[Array, Array]:
    """Returns the variances and the log weights of the Gaussians that make up a law.

    A Laplace error is a Gaussian one whose variance is exponentially distributed.
    """
    nodes = np.exp(_LOG_VARIANCES)
    log_weights = _LOG_VARIANCES - nodes - special.logsumexp(_LOG_VARIANCES - nodes)
    variances = []
    logs = []
    for part in law:
        is_heavy = part.laplace and part.size > 0
        variances.append(part.size**2 * (nodes if is_heavy else np.ones(1)))
        logs.append(math.log(part.share) + (log_weights if is_heavy else np.zeros(1)))
    return np.concatenate(variances), np.concatenate(logs)
