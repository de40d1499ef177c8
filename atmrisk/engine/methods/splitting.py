"""Adaptive splitting (Jacquemart 2014, algorithm 4.1).

The rare event is reached through a ladder of levels, each common given the one before. At each
stage a small pilot population runs to the horizon, and a quantile of its maxima sets the next
level. The main population then measures the chance of reaching that level. Since no particle
helps to choose a level that it is tested against, the product of the chances is unbiased.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from atmrisk.engine.levels import MOST_LEVELS, next_level
from atmrisk.engine.mover import Mover
from atmrisk.engine.particle_method import ParticleMethod, Run
from atmrisk.engine.population import Population, Selection, log_sum
from atmrisk.engine.result import TINY
from atmrisk.engine.sampler import Stage


@dataclass(frozen=True)
class Splitting(ParticleMethod):
    particles: int = 600
    kept: float = 0.25
    """The share of the particles that should reach each next level."""
    pilot: int = 48
    """How many particles choose each level."""
    selection: Selection = "systematic"

    def run(self, mover: Mover) -> Run:
        stages = []
        for level, ends in self.climb(mover, TINY):
            stages.append(Stage(level, float((ends.guide >= level).mean()), len(ends)))
        return Run(ends.hits, stages)

    def climb(self, mover: Mover, floor: float) -> Iterator[tuple[float, Population]]:
        """Each level, with where the particles stopped. Below `floor` there is one last stage."""
        entrances, level = mover.start(self.particles), -math.inf
        for stage in range(MOST_LEVELS):
            if stage < MOST_LEVELS - 1 and log_sum(entrances.log_weight) > math.log(floor):
                _, maxima = mover.climb(entrances.renewed(self.pilot, mover.rng), math.inf)
                level = next_level(maxima, self.kept, level)
            else:
                level = math.inf
            if stage:
                entrances = entrances.renewed(self.particles, mover.rng, self.selection)
            ends, _ = mover.climb(entrances, level)
            yield level, ends
            entrances = ends[ends.guide >= level]
            if level == math.inf or not len(entrances):
                return


def pilot_stages(mover: Mover, particles: int, kept: float) -> list[Stage]:
    """The stages of one adaptive run, for methods that need their levels in advance."""
    size = max(particles // 2, 200)
    stages = Splitting(size, kept, pilot=size).run(mover).stages
    return [stage for stage in stages if stage.share > 0 and stage.level < math.inf]
