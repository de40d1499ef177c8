"""Adaptive splitting (Jacquemart 2014, algorithm 4.1).

The rare event is reached through a ladder of levels, each common given the one before. At each
stage a small pilot population runs to the horizon, and a quantile of its maxima sets the next
level. The main population then measures the chance of reaching that level. Since no particle
helps to choose a level that it is tested against, the product of the chances is unbiased.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from atmrisk.engine.particles.levels import MOST_LEVELS, next_level
from atmrisk.engine.particles.method import ParticleMethod, Run
from atmrisk.engine.particles.mover import Mover
from atmrisk.engine.particles.population import Indices, Population, Selection, log_sum
from atmrisk.engine.result import TINY
from atmrisk.engine.sampler import Stage

_FALL = 2
"""Truncation spares the particles that fall back under only this many of the latest levels."""


@dataclass(frozen=True)
class Splitting(ParticleMethod):
    """Adaptive splitting, in which each run chooses its levels as it climbs.

    Args:
        particles: The count of particles in a run.
        kept: The share of the particles that should reach each next level.
        pilot: The count of extra particles that choose each level.
        selection: How copies are drawn: `"systematic"`, `"multinomial"` or `"survivors"`.
        truncated: Whether to stop most of the particles that fall back by several levels. That adds
            no bias, and saves most of the steps if the importance is close to the committor.

    Examples:
        >>> from atmrisk import engine
        >>> walk = engine.Chain(0.0, lambda x, t, dt, noise: x + noise[:, 0], times=range(9))
        >>> problem = engine.Problem(walk, lambda x, t: x, level=6)
        >>> result = engine.estimate(problem, engine.Splitting(), precision=0.05, seed=1)
        >>> print(f"{result.probability:.2f}")
        0.02
    """

    particles: int = 600
    kept: float = 0.25
    pilot: int = 48
    selection: Selection = "systematic"
    truncated: bool = False

    def run(self, mover: Mover) -> Run:
        stages = []
        for level, ends in self.climb(mover, TINY, self.truncated):
            stages.append(Stage(level, float((ends.guide >= level).mean()), len(ends)))
        return Run(ends.hits, stages)

    def climb(
        self, mover: Mover, floor: float, truncated: bool = False
    ) -> Iterator[tuple[float, Population]]:
        """Yields each level, with the particles where they stopped on their climb to it.

        Once the chance of the levels so far is under `floor`, one last stage goes for the event.
        """
        entrances = mover.start(self.particles)
        level = -math.inf
        passed: list[float] = []
        for stage in range(MOST_LEVELS):
            floors = passed[:-_FALL] if truncated else []
            if stage < MOST_LEVELS - 1 and log_sum(entrances.log_weight) > math.log(floor):
                thin = _roulette(floors, self.pilot, self.kept, mover.rng)
                _, maxima = mover.climb(
                    entrances.renewed(self.pilot, mover.rng), math.inf, thin=thin
                )
                level = next_level(maxima, self.kept, level)
            else:
                level = math.inf
            if stage:
                entrances = entrances.renewed(self.particles, mover.rng, self.selection)
            thin = _roulette(floors, len(entrances), self.kept, mover.rng)
            ends, _ = mover.climb(entrances, level, thin=thin)
            passed.append(level)
            yield level, ends
            entrances = ends[ends.guide >= level]
            if level == math.inf or not len(entrances):
                return


def _roulette(
    floors: Sequence[float], count: int, kept: float, rng: np.random.Generator
) -> Callable[[Population, Indices], Population] | None:
    """Returns a `thin` for `Mover.climb` that stops most of the particles which fall back.

    At each floor that it first falls under, a particle survives with the chance `kept`, and its
    weight grows to match. This is probabilistic truncation (L'Ecuyer, Demers and Tuffin 2007),
    which adds no bias.
    """
    if not floors:
        return None
    ladder = np.array(floors)
    lowest = np.full(count, len(floors))

    def thin(particles: Population, places: Indices) -> Population:
        fallen = (lowest[places] - np.searchsorted(ladder, particles.guide, "right")).clip(min=0)
        if not fallen.any():
            return particles
        lowest[places] -= fallen
        guide = np.where(rng.random(len(places)) < kept**fallen, particles.guide, -np.inf)
        return replace(particles, guide=guide).weighed(-math.log(kept) * fallen)

    return thin


def pilot_stages(mover: Mover, particles: int, kept: float) -> list[Stage]:
    """Returns the stages of one adaptive run, for methods that need their levels in advance."""
    size = max(particles // 2, 200)
    stages = Splitting(size, kept, pilot=size).run(mover).stages
    return [stage for stage in stages if stage.share > 0 and stage.level < math.inf]
