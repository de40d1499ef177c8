"""Heavy tails from their definition: Gaussian estimates, averaged over drawn sizes.

None of atmrisk's code for tails takes part. The sizes come from a wider law, which a few rounds of
cross-entropy fit to the event.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from atmrisk import Uncertainty
from atmrisk.airspace.error_models.sources import AXES
from tests.support.build import whole


def _gaussian(scenario, variances, in_tail):
    flights = []
    for flight, own, tails in zip(scenario.flights, variances, in_tail, strict=True):
        errors = scenario.uncertainty_of(flight).model_dump(exclude_none=True)
        if law := scenario.uncertainty_of(flight).navigation:
            errors["navigation"] = {"correlation_time": law.correlation_time}
            for axis, variance, tail, laplace in zip(AXES, own, tails, law.laplace, strict=True):
                size = getattr(law.tail if tail else law, axis)
                errors["navigation"][axis] = size * math.sqrt(variance if tail or laplace else 1)
        flights.append(replace(flight, uncertainty=Uncertainty(**errors)))
    return replace(scenario, flights=tuple(flights))


def _tail_shares(scenario):
    laws = (scenario.uncertainty_of(flight).navigation for flight in scenario.flights)
    tails = [law and law.tail for law in laws]
    return np.array([[t.share if t and getattr(t, axis) else 0 for axis in AXES] for t in tails])


def _round(scenario, rng, count, means, chances):
    shares, shape = _tail_shares(scenario), (count, *means.shape)
    variances, in_tail = rng.exponential(means, shape), rng.random(shape) < chances
    logs = np.log(means) + variances / means - variances
    logs += np.log(np.where(in_tail, shares, 1 - shares) / np.where(in_tail, chances, 1 - chances))
    given = [
        whole(_gaussian(scenario, *drawn), precision=0.5, seed=rng.integers(2**31)).probability
        for drawn in zip(variances, in_tail, strict=True)
    ]
    return logs.sum(axis=(1, 2)) + np.log(np.maximum(given, 1e-300)), variances, in_tail


def estimate(scenario, seed, count=400):
    """The chance that any pair enters the first zone, and its relative standard error."""
    rng, mixed = np.random.default_rng(seed), _tail_shares(scenario) > 0
    means, chances = np.full(mixed.shape, 3.0), 0.5 * mixed
    for _ in range(3):
        logs, variances, in_tail = _round(scenario, rng, count // 4, means, chances)
        tempered = (special.softmax(logs * 0.7**power) for power in range(40))
        weights = next(each for each in tempered if each @ each < 0.1)
        means = np.tensordot(weights, variances, 1).clip(min=1)
        chances = np.tensordot(weights, in_tail, 1).clip(0.1, 0.9) * mixed
    weights = np.exp(_round(scenario, rng, count, means, chances)[0])
    return weights.mean(), weights.std() / weights.mean() / math.sqrt(count)
