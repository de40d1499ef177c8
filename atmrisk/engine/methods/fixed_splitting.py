"""Splitting on given levels (Jacquemart 2014, algorithm 3.1; Cérou et al. 2006).

Particles that reach a level are copied back up to the full population, and the others are
dropped. Levels are those of the problem's guide, so that an importance that depends on time
gives regions that do.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from atmrisk.engine.methods.splitting import pilot_stages
from atmrisk.engine.particles.levels import climb_to, ladder
from atmrisk.engine.particles.method import ParticleMethod, Run
from atmrisk.engine.particles.mover import Mover
from atmrisk.engine.particles.population import Population, Selection
from atmrisk.engine.sampler import Stage


@dataclass(frozen=True)
class FixedSplitting(ParticleMethod):
    """Splitting on levels that are the same in every run.

    Args:
        particles: The count of particles in a run.
        levels: Increasing values of the importance, or else of the score. The event itself follows
            the last. By default one adaptive pilot run chooses them.
        kept: The share of the particles that the pilot aims to keep at each level.
        selection: How copies are drawn. `"systematic"` gives each particle its share of them,
            `"multinomial"` draws every copy anew, and `"survivors"` only replaces the lost ones.

    Examples:
        >>> from atmrisk import engine
        >>> walk = engine.Chain(0.0, lambda x, t, dt, noise: x + noise[:, 0], times=range(9))
        >>> problem = engine.Problem(walk, lambda x, t: x, level=6)
        >>> method = engine.FixedSplitting(levels=[2, 4])
        >>> print(f"{engine.estimate(problem, method, precision=0.05, seed=1).probability:.2f}")
        0.02
    """

    levels: Sequence[float] | None = None
    kept: float = 0.25
    selection: Selection = "systematic"

    def tuned(self, mover: Mover) -> Self:
        if self.levels is not None:
            return self
        stages = pilot_stages(mover, self.particles, self.kept)
        return replace(self, levels=[stage.level for stage in stages])

    def run(self, mover: Mover) -> Run:
        particles = mover.start(self.particles)
        stages: list[Stage] = []
        for index, level in enumerate(ladder(() if self.levels is None else self.levels)):
            if index:
                particles = self.split(mover, particles, index - 1)
            particles = climb_to(mover, particles, level, stages)
            if not len(particles):
                break
        return Run(particles.hits, stages)

    def split(self, mover: Mover, entrances: Population, index: int) -> Population:
        """Returns the population that leaves the level of this index."""
        return entrances.renewed(self.particles, mover.rng, self.selection)
