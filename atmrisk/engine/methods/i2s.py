"""I2S: splitting with importance sampling of the entrances (Jacquemart 2014, algorithm 6.1).

Entrances to a level are not equally promising: before a horizon, an early one has more time left.
Each is copied in proportion to a weight of its time and state, and its copies weigh less for it.

The thesis leaves the power `alpha` of that weight open. Here a pilot run can choose one for each
level. Going back from the event, the chance of reaching it from an entrance is fitted as a power
of the weight. Copies in proportion to that chance are what optimal regions would give.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import scipy

from atmrisk.engine.methods.fixed_splitting import FixedSplitting
from atmrisk.engine.noise import Array
from atmrisk.engine.particles.levels import ladder
from atmrisk.engine.particles.mover import Mover
from atmrisk.engine.particles.population import Population
from atmrisk.engine.problem import Score

_CAUTION = 0.7
"""Fitted powers are multiplied by this, since too strong a selection costs far more than too weak a
one."""


@dataclass(frozen=True)
class I2S(FixedSplitting):
    """Splitting that makes more copies of the more promising entrances to a level.

    Args:
        particles: The count of particles in a run.
        levels: Increasing values of the importance, or else of the score. By default a pilot run
            chooses them.
        kept: The share of the particles that the pilot aims to keep at each level.
        selection: How copies are drawn: `"systematic"`, `"multinomial"` or `"survivors"`.
        weight: A positive function of the states and their times that says how promising an
            entrance is. By default it is `1 / t`, with the time counted from one step before the
            start.
        alpha: The power of the weight. If it is one number, the potential at every level is
            `weight**alpha`, as in Jacquemart (2014). If there is one for each level, the product of
            the potentials so far is `weight**alpha`. By default a pilot fits one for each level.
    """

    weight: Score | None = None
    alpha: float | Sequence[float] | None = None

    def tuned(self, mover: Mover) -> Self:
        method = super().tuned(mover)
        return method if self.alpha is not None else replace(method, alpha=method._fit(mover))

    def split(self, mover: Mover, entrances: Population, index: int) -> Population:
        log_weight = self._log_weight(mover, entrances)
        if isinstance(self.alpha, Sequence):
            potential = entrances.log_weight + self.alpha[index] * log_weight
        else:
            potential = (self.alpha or 0.0) * log_weight
        return entrances.select(potential, self.particles, mover.rng, self.selection)

    def _log_weight(self, mover: Mover, particles: Population) -> Array:
        times = mover.times
        if self.weight is not None:
            return np.log(self.weight(particles.states, times[particles.steps]))
        first_step = times[1] - times[0] if len(times) > 1 else 1.0
        return -np.log(times[particles.steps] - times[0] + first_step)

    def _fit(self, mover: Mover) -> list[float]:
        """Returns a power for each level, fitted to one pilot run from the event backwards."""
        levels = ladder(() if self.levels is None else self.levels)
        stages = []
        particles = mover.start(self.particles)
        for level in levels:
            ends, _ = mover.climb(particles, level)
            reached = ends.guide >= level
            if not reached.any():
                break
            stages.append(
                (self._log_weight(mover, particles), self._log_weight(mover, ends), reached)
            )
            particles = ends[reached].renewed(self.particles, mover.rng)
        # A level from which the pilot got no further has the power 0.
        powers = [0.0] * (len(levels) - max(len(stages), 1))
        for before, after, reached in stages[:0:-1]:
            log_promise = powers[0] * (after - after[reached].mean()) if powers else 0
            promise = reached * np.exp(log_promise)
            powers.insert(0, _fit_power(before, promise))
        return [_CAUTION * power for power in powers]


def _fit_power(feature: Array, promise: Array) -> float:
    """Returns the `b` that makes `exp(b * feature)` most like `promise`, by Poisson regression."""
    spread = feature.std()
    if spread < 1e-9:
        return 0.0
    feature = (feature - feature.mean()) / spread
    wanted = np.average(feature, weights=promise)

    def excess(power: float) -> float:
        return np.average(feature, weights=np.exp(power * feature)) - wanted

    if excess(-2) * excess(2) > 0:
        return float(np.sign(wanted) * 2 / spread)
    return scipy.optimize.brentq(excess, -2, 2) / spread
