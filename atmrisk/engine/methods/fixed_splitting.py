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
    levels: Sequence[float] | None = None
    """By default from one adaptive run, which aims for the share `kept` at each."""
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
        """The population that leaves the level of this index."""
        return entrances.renewed(self.particles, mover.rng, self.selection)
