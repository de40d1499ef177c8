"""Island particles (Vergé, Dubarry, Del Moral and Moulines 2015), on weighted redistribution.

Particles are selected only within their own island, so that islands could run apart. Each island
carries the product of its mean potentials as a weight. Left alone, those weights drift apart at
every step, until one island decides the estimate. So once they are uneven, whole islands are
selected too. Both selections keep the estimate unbiased.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from atmrisk.engine.methods.weighted_redistribution import WeightedRedistribution
from atmrisk.engine.noise import Array
from atmrisk.engine.particles.method import UnsuitedError
from atmrisk.engine.particles.population import Population, choose, effective_share


@dataclass(frozen=True)
class Islands(WeightedRedistribution):
    """Weighted redistribution within islands of particles, which are selected as wholes too.

    Args:
        particles: The count of particles in a run, which must be a multiple of `islands`.
        alpha: The strength of the selection, as for `WeightedRedistribution`.
        every: The count of steps from one selection to the next.
        islands: The count of islands, among which the particles are shared equally.
        interact_below: Islands are selected when their effective share falls under this. At 0 they
            never are.
    """

    islands: int = 20
    interact_below: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.particles % self.islands:
            raise UnsuitedError("particles must be a multiple of islands")

    def _selected(
        self, particles: Population, potential: Array, rng: np.random.Generator
    ) -> Population:
        """Selects islands if their weights are uneven, and then particles within each island.

        The particles lie island by island, and the dead ones have no potential.
        """
        logs = potential.reshape(self.islands, -1)
        size = logs.shape[1]
        totals = special.logsumexp(logs, axis=1)
        islands = np.arange(self.islands)
        copies = np.zeros(self.islands)
        if effective_share(totals) < self.interact_below:
            log_chances = special.log_softmax(totals)
            islands = choose(np.exp(log_chances), self.islands, rng, "systematic")
            copies = log_chances[islands] + math.log(self.islands)
        # An island that has died out keeps its dead.
        within = special.log_softmax(np.where(totals[:, None] > -np.inf, logs, 0)[islands], axis=1)
        ends = np.cumsum(np.exp(within), axis=1)
        rows = np.arange(self.islands)[:, None]
        picks = rows + (np.arange(size) + rng.random((self.islands, 1))) / size
        chosen = np.searchsorted((rows + ends / ends[:, -1:]).ravel(), picks.ravel(), "right")
        parents = islands[chosen // size] * size + chosen % size
        log_copies = copies[chosen // size] + within.ravel()[chosen] + math.log(size)
        return particles[parents].weighed(-log_copies)
