"""Splitting with fixed branching (Lezaud, Krystul and Blom 2003, section 4).

Each path that reaches a level splits into a set number of retrials. Particles do not interact,
so the population grows or shrinks as it will.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from atmrisk.engine.methods.fixed_splitting import FixedSplitting
from atmrisk.engine.methods.splitting import pilot_stages
from atmrisk.engine.noise import Array
from atmrisk.engine.particles.method import UnsuitedError
from atmrisk.engine.particles.mover import Mover
from atmrisk.engine.particles.population import Population, round_at_random

MOST_GROWTH = 30
"""A population that grows past so many times its first size is thinned, without bias."""


@dataclass(frozen=True)
class Branching(FixedSplitting):
    """Splitting in which each path that reaches a level gets a set number of retrials.

    Args:
        particles: The count of particles at the start of a run.
        levels: Increasing values of the importance, or else of the score. By default a pilot run
            chooses them.
        kept: The share of the particles that the pilot aims to keep at each level.
        selection: It has no effect, because the particles are not selected together.
        retrials: The mean count of paths that leave a level for each that reaches it, as one number
            or one for each level. By default it is the inverse of the pilot's chance of reaching
            the level, or of `kept` if the levels are given.
    """

    retrials: float | Sequence[float] | None = None

    def tuned(self, mover: Mover) -> Self:
        if self.levels is not None:
            return self
        stages = pilot_stages(mover, self.particles, self.kept)
        retrials = [1 / stage.share for stage in stages] if self.retrials is None else self.retrials
        return replace(self, levels=[stage.level for stage in stages], retrials=retrials)

    @property
    def factors(self) -> Array:
        """Returns the mean count of retrials at each level."""
        count = 0 if self.levels is None else len(self.levels)
        factors = np.asarray(1 / self.kept if self.retrials is None else self.retrials, float)
        if factors.shape not in ((), (count,)) or (factors < 1).any():
            raise UnsuitedError(f"retrials must be one number or {count}, each at least 1")
        return np.broadcast_to(factors, count)

    def split(self, mover: Mover, entrances: Population, index: int) -> Population:
        factor = min(self.factors[index], MOST_GROWTH * self.particles / len(entrances))
        children = round_at_random(np.full(len(entrances), factor), mover.rng)
        return entrances[np.repeat(np.arange(len(entrances)), children)].weighed(-np.log(factor))
