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
"""A Gaussian that a hit needs is tilted with this chance. The rest keeps weights bounded."""

# A fitted Gaussian has at least this deviation, and is then widened by this factor. A narrower one
# would hit more often, and give heavier weights to what the fit has missed.
_LEAST_DEVIATION = 0.3
_WIDER = 1.15

# A component is fitted to so many effective hits, and tilts what gains so much log likelihood.
_LEAST_HITS = 6
_LEAST_GAIN = 5.0

_CAPPING_RANK = 3
"""In a fit, no hit weighs more than the one of this rank. That trades bias for steadiness."""

# Beside 1 for the strata in which it has hit, a component gives these masses to all strata and to
# the neighbouring ones. They cost samples, and guard against hits that the pilot has not seen.
_OTHER_STRATA = 0.25
_NEXT_STRATA = 0.2
_NEIGHBOURS = (0.3, 0, 0.7)
"""The neighbours' mass is split so between the stratum before, the same one and the one after."""


class SamplingLaw(NamedTuple):
    """A mixture, whose fields are by component. The last four are also by Gaussian."""

    shares: Array
    strata: Array
    """These are the chances of the strata."""
    tilt: Array
    """This is the chance that a Gaussian takes the logistic law of this `centre` and `scale`."""
    centre: Array
    scale: Array
    mirror: Array
    """This is the chance that a tilted value takes the other sign."""

    @classmethod
    def mixed(cls, parts: Sequence[tuple[float, Self]]) -> Self:
        """Returns the mixture of some laws, each of which comes after its share."""
        scaled = [
            law._replace(shares=share * law.shares / law.shares.sum()) for share, law in parts
        ]
        return cls(*map(np.concatenate, zip(*scaled, strict=True)))

    def draw(self, rng: np.random.Generator, count: int) -> tuple[Table, Array]:
        """Returns the strata and the values of so many samples, sorted by stratum."""
        normals, choices = rng.normal(size=(2, count, self.tilt.shape[1]))
        strata, values = self.drawn_from(normals, choices, rng.normal(size=(count, 2)))
        order = np.argsort(strata, kind="stable")
        return strata[order], values[order]

    def drawn_from(self, normals: Array, choices: Array, picks: Array) -> tuple[Table, Array]:
        """Returns the strata and the values that follow from given standard Gaussians.

        `normals` give the values, and `choices` decide which are tilted. The two columns of `picks`
        choose the component and the stratum.
        """
        component = _picked(self.shares[None], picks[:, :1])
        logistic = special.log_ndtr(normals) - special.log_ndtr(-normals)
        tilted = self.centre[component] + self.scale[component] * logistic
        uniforms = special.ndtr(choices)
        tilted = np.where(uniforms < (self.tilt * self.mirror)[component], -tilted, tilted)
        values = np.where(uniforms < self.tilt[component], tilted, normals)
        return _picked(self.strata[component], picks[:, 1:]), values

    def log_ratios(self, strata: Table, values: Array) -> Array:
        """Returns the log of a component's share times its density, over the values' true density.

        The result is by sample and component.
        """
        with np.errstate(divide="ignore"):
            logs = np.log(self.shares * self.strata.T[strata])
            component, column = np.nonzero(self.tilt)
            tilt = self.tilt[component, column]
            scale = self.scale[component, column]
            picked = values[:, column]
            centre = self.centre[component, column]
            mirror = self.mirror[component, column]
            ratio = _log_logistic((picked - centre) / scale)
            both = np.flatnonzero(mirror)
            ratio[:, both] = np.logaddexp(
                np.log1p(-mirror[both]) + ratio[:, both],
                np.log(mirror[both]) + _log_logistic((picked + centre)[:, both] / scale[both]),
            )
            ratio += 0.5 * picked**2
            ratio += np.log(tilt * math.sqrt(2 * math.pi) / scale)
            terms = np.logaddexp(ratio, np.log1p(-tilt))
        return logs + terms @ (component[:, None] == np.arange(len(self.shares)))

    def log_weights(self, strata: Table, values: Array) -> Array:
        """Returns the log of the values' true density, over this law's density of each sample."""
        return -special.logsumexp(self.log_ratios(strata, values), axis=1)

    def marginal_log_weights(self, values: Array) -> Array:
        """Returns the log weights of samples that count in whatever stratum they hit."""
        merged = self._replace(strata=np.ones((len(self.shares), 1)))
        return merged.log_weights(np.zeros(len(values), int), values)

    def fitted_to(self, strata: Table, values: Array, log_weights: Array) -> Self:
        """Returns the law after a step of expectation and maximisation towards weighted hits."""
        weights = np.exp(log_weights - log_weights.max())
        by_component = weights[:, None] * special.softmax(self.log_ratios(strata, values), axis=1)
        law = type(self)(by_component.sum(axis=0) + 1e-300, *(each.copy() for each in self[1:]))
        for index, masses in enumerate(by_component.T):
            # A few heavy weights would make the component as narrow as themselves.
            cap = np.sort(masses)[-min(_CAPPING_RANK, len(masses))]
            masses = np.minimum(masses, cap)
            # The squares of such slight masses could underflow.
            if not masses.max() > 1e-100:
                continue
            total = masses.sum()
            hits = total**2 / (masses @ masses)
            if hits < _LEAST_HITS:
                continue
            mean = masses @ values / total
            variance = (masses @ (values - mean) ** 2 / total).clip(min=_LEAST_DEVIATION**2)
            gain = 0.5 * hits * (mean**2 + variance - 1 - np.log(variance))
            law.tilt[index] = np.where(gain > _LEAST_GAIN, NEARLY_ALWAYS, 0.0)
            law.centre[index] = mean
            law.scale[index] = _WIDER * np.sqrt(3 * variance) / math.pi
            law.strata[index] = spread_over(masses @ np.eye(law.strata.shape[1])[strata])
        return law


def _log_logistic(values: Array) -> Array:
    """Returns the log density of the standard logistic law."""
    return -abs(values) - 2 * np.log1p(np.exp(-abs(values)))


def _picked(chances: Array, normals: Array) -> Table:
    """Returns the column that each standard Gaussian picks, with the chances in its row."""
    ends = np.cumsum(chances, axis=1)
    return (ends[:, :-1] < special.ndtr(normals) * ends[:, -1:]).sum(axis=1)


def spread_over(masses: Array) -> Array:
    """Returns chances of the strata that follow their masses, but leave none of them out.

    A failure that hits in one stratum often hits, unseen, in those beside it too.
    """
    shares = masses / masses.sum()
    beside = np.convolve(shares, _NEIGHBOURS)[1:-1]
    chances = shares + _NEXT_STRATA * beside + _OTHER_STRATA / len(masses)
    return chances / chances.sum()
