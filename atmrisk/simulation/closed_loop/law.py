"""A law for the stratum of a sample and for the Gaussians that decide what its barriers do.

It is a mixture. In each component a Gaussian either keeps its true law or, with the chance `tilt`,
takes a logistic one. Those tails are heavier than the true ones, which keeps the weights bounded.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from atmrisk.airspace.geometry.surface import Array
from atmrisk.simulation.runtime.records import Table

NEARLY_ALWAYS = 0.97
_LEAST_DEVIATION = 0.3
_WIDER = 1.15

# A component is fitted to so many effective hits, and tilts what gains so much log likelihood.
_LEAST_HITS = 6
_LEAST_GAIN = 5.0

_OTHER_STRATA = 0.25
_NEXT_STRATA = 0.2


class SamplingLaw(NamedTuple):
    """By component. The last four are also by tilted column."""

    shares: Array
    strata: Array
    tilt: Array
    centre: Array
    scale: Array
    mirror: Array
    """The chance that a tilted value takes the other sign."""

    @classmethod
    def mixed(cls, parts: Sequence[tuple[float, Self]]) -> Self:
        scaled = [
            law._replace(shares=share * law.shares / law.shares.sum()) for share, law in parts
        ]
        return cls(*map(np.concatenate, zip(*scaled, strict=True)))

    def draw(self, rng: np.random.Generator, count: int) -> tuple[Table, Array]:
        """In the order of the strata."""
        normals, choices = rng.normal(size=(2, count, self.tilt.shape[1]))
        strata, values = self.drawn_from(normals, choices, rng.normal(size=(count, 2)))
        order = np.argsort(strata, kind="stable")
        return strata[order], values[order]

    def drawn_from(self, normals: Array, choices: Array, picks: Array) -> tuple[Table, Array]:
        """From Gaussians: for the values, for whether to tilt them, and for two picks."""
        own = _picked(self.shares[None], picks[:, :1])
        logistic = special.log_ndtr(normals) - special.log_ndtr(-normals)
        tilted = self.centre[own] + self.scale[own] * logistic
        uniforms = special.ndtr(choices)
        tilted = np.where(uniforms < (self.tilt * self.mirror)[own], -tilted, tilted)
        values = np.where(uniforms < self.tilt[own], tilted, normals)
        return _picked(self.strata[own], picks[:, 1:]), values

    def log_ratios(self, strata: Table, values: Array) -> Array:
        """By sample and component: its share times its density, over the true one of the values."""
        with np.errstate(divide="ignore"):
            logs = np.log(self.shares * self.strata.T[strata])
            own, column = np.nonzero(self.tilt)
            tilt = self.tilt[own, column]
            scale = self.scale[own, column]
            picked = values[:, column]
            centre = self.centre[own, column]
            mirror = self.mirror[own, column]
            ratio = _log_logistic((picked - centre) / scale)
            both = np.flatnonzero(mirror)
            ratio[:, both] = np.logaddexp(
                np.log1p(-mirror[both]) + ratio[:, both],
                np.log(mirror[both]) + _log_logistic((picked + centre)[:, both] / scale[both]),
            )
            ratio += 0.5 * picked**2
            ratio += np.log(tilt * math.sqrt(2 * math.pi) / scale)
            terms = np.logaddexp(ratio, np.log1p(-tilt))
        return logs + terms @ (own[:, None] == np.arange(len(self.shares)))

    def log_weights(self, strata: Table, values: Array) -> Array:
        return -special.logsumexp(self.log_ratios(strata, values), axis=1)

    def marginal_log_weights(self, values: Array) -> Array:
        """For samples that count in whatever stratum they hit."""
        merged = self._replace(strata=np.ones((len(self.shares), 1)))
        return merged.log_weights(np.zeros(len(values), int), values)

    def fitted_to(self, strata: Table, values: Array, log_weights: Array) -> Self:
        """One step of expectation and maximisation towards the weighted hits."""
        weights = np.exp(log_weights - log_weights.max())
        owned = weights[:, None] * special.softmax(self.log_ratios(strata, values), axis=1)
        law = type(self)(owned.sum(axis=0) + 1e-300, *(each.copy() for each in self[1:]))
        for index, own in enumerate(owned.T):
            # A few heavy weights would make the component as narrow as themselves.
            own = np.minimum(own, np.sort(own)[-min(3, len(own))])
            if not own.max() > 1e-100 or (hits := own.sum() ** 2 / (own @ own)) < _LEAST_HITS:
                continue
            mean = own @ values / own.sum()
            variance = (own @ (values - mean) ** 2 / own.sum()).clip(min=_LEAST_DEVIATION**2)
            gain = 0.5 * hits * (mean**2 + variance - 1 - np.log(variance))
            law.tilt[index] = NEARLY_ALWAYS * (gain > _LEAST_GAIN)
            law.centre[index] = mean
            law.scale[index] = _WIDER * np.sqrt(3 * variance) / math.pi
            law.strata[index] = spread_over(own @ np.eye(law.strata.shape[1])[strata])
        return law


def _log_logistic(values: Array) -> Array:
    return -abs(values) - 2 * np.log1p(np.exp(-abs(values)))


def _picked(chances: Array, normals: Array) -> Table:
    ends = np.cumsum(chances, axis=1)
    return (ends[:, :-1] < special.ndtr(normals) * ends[:, -1:]).sum(axis=1)


def spread_over(masses: Array) -> Array:
    """Chances of the strata. A way into one often goes on, unseen, into those beside it."""
    shares = masses / masses.sum()
    beside = np.convolve(shares, [0.3, 0, 0.7])[1:-1]
    chances = shares + _NEXT_STRATA * beside + _OTHER_STRATA / len(masses)
    return chances / chances.sum()
