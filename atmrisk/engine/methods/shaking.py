"""Shaking with interacting particles (Gobet and Liu 2014, algorithm 1).

A particle is the whole noise of a path, and its height is the highest guide along that path.
Those above a level are copied, and the copies are told apart by shaking: a small reversible
change of the noise, kept only if the path stays above the level. The past can thus change too,
which splitting cannot do, and the process need not have a useful Markov state at all.

Levels and forces that are not given come from a pilot run, and are fixed after it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from atmrisk.engine.noise import Array
from atmrisk.engine.particles.levels import MOST_LEVELS, ladder, next_level
from atmrisk.engine.particles.method import ParticleMethod, Run
from atmrisk.engine.particles.mover import Mover
from atmrisk.engine.particles.population import Indices, Mask, Selection, choose
from atmrisk.engine.result import TINY
from atmrisk.engine.sampler import Stage

_GOOD_ACCEPTANCE = 0.35
"""The pilot aims to keep this share of the shakes. Gentler ones are kept more, but move less."""
_FIRST_FORCE = 0.3
"""The pilot starts with this force."""
_LEAST_FORCE = 1e-4
"""The pilot never weakens the force beyond this."""
_GAIN = 2.5
"""The log of the force moves by this times the excess acceptance. More is quicker, but noisier."""
_PILOT = 400
"""The pilot has this many paths."""
_PILOT_SHAKES = 4
"""The pilot shakes its paths, and adjusts the force, this many times at each level."""


class Paths(NamedTuple):
    """Whole paths, each given by its noise, with the highest guide that it reaches."""

    noise: Array
    height: Array

    def pick(self, chosen: Indices | Mask) -> "Paths":
        return Paths(self.noise[chosen], self.height[chosen])

    def copied(self, count: int, mover: Mover, selection: Selection = "systematic") -> "Paths":
        chances = np.full(len(self.height), 1 / len(self.height))
        return self.pick(choose(chances, count, mover.rng, selection))


def draw_paths(mover: Mover, count: int) -> Paths:
    return _measured(mover, mover.noise(count, len(mover.times)))


def _measured(mover: Mover, noise: Array) -> Paths:
    return Paths(noise, replace(mover, lineage=None).replay(noise)[1])


def shake(mover: Mover, paths: Paths, level: float, force: float) -> tuple[Paths, float]:
    """Shakes each path once, and undoes the shakes that fall under the level.

    Returns the paths, and the share of the shakes that were kept.
    """
    forces = np.full((len(paths.height), 1, 1), force)
    trial = _measured(mover, mover.problem.process.noise.shake(mover.rng, paths.noise, forces))
    refused = trial.height < level
    trial.noise[refused] = paths.noise[refused]
    trial.height[refused] = paths.height[refused]
    return trial, 1 - float(refused.mean())


def finish(mover: Mover, paths: Paths, stages: list[Stage]) -> Run:
    """Returns the run of the paths that hit, which share the product of the stages' shares."""
    if not len(paths.height):
        return Run(mover.start(1)[np.zeros(1, dtype=bool)], stages)
    log_probability = sum(math.log(stage.share) for stage in stages)
    return Run(mover.replay(paths.noise)[0].weighed(log_probability), stages)


@dataclass(frozen=True)
class Shaker(ParticleMethod):
    """What shaking with particles and along one path have in common."""

    levels: Sequence[float] | None = None
    force: float | Sequence[float] | None = None
    kept: float = 0.2

    def tuned(self, mover: Mover) -> Self:
        if self.levels is not None and self.force is not None:
            return self
        given = None if self.levels is None else ladder(self.levels)
        paths = draw_paths(mover, _PILOT)
        level = -math.inf
        force = _FIRST_FORCE
        levels: list[float] = []
        forces: list[float] = []
        while len(levels) < min(MOST_LEVELS, math.log(TINY) / math.log(self.kept)):
            level = given[len(levels)] if given else next_level(paths.height, self.kept, level)
            paths = paths.pick(paths.height >= level)
            if level == math.inf or not len(paths.height):
                break
            paths = paths.copied(_PILOT, mover)
            for _ in range(_PILOT_SHAKES):
                paths, accepted = shake(mover, paths, level, force)
                force *= math.exp(_GAIN * (accepted - _GOOD_ACCEPTANCE))
                force = min(max(force, _LEAST_FORCE), 1.0)
            levels.append(level)
            forces.append(force)
        levels = given[:-1] if given else levels
        forces += [force] * (len(levels) - len(forces))
        return replace(self, levels=levels, force=forces if self.force is None else self.force)

    def rungs(self) -> list[tuple[float, float]]:
        """Returns each level before the event, with its force."""
        levels = ladder(() if self.levels is None else self.levels)[:-1]
        forces = np.broadcast_to(np.asarray(self.force, dtype=float), len(levels))
        return list(zip(levels, forces.tolist(), strict=True))


@dataclass(frozen=True)
class Shaking(Shaker):
    """Splitting of whole paths, whose copies are told apart by small changes of their noise.

    It needs no useful Markov state, and so also serves a single random variable.

    Args:
        particles: The count of paths in a run.
        levels: Increasing values of the importance, or else of the score. By default a pilot run
            chooses them.
        force: The size of a shake, from 0 to 1, for all levels or for each. By default it is such
            that about a third of the shakes are kept.
        kept: The share of the paths that the pilot aims to keep at each level.
        shakes: How often each path is shaken at each level. Gobet and Liu (2014) shake once.
        selection: How copies are drawn: `"systematic"`, `"multinomial"` or `"survivors"`.

    Examples:
        >>> from atmrisk import engine
        >>> problem = engine.Problem(engine.Chain(lambda noise: noise[:, 0]), lambda x, t: x, 4.1)
        >>> result = engine.estimate(problem, engine.Shaking(), precision=0.1, seed=1)
        >>> print(f"{result.probability:.0e}")
        2e-05
    """

    particles: int = 1000
    shakes: int = 3
    selection: Selection = "systematic"

    def run(self, mover: Mover) -> Run:
        paths = draw_paths(mover, self.particles)
        stages = []
        for level, force in [*self.rungs(), (math.inf, 0.0)]:
            paths = paths.pick(paths.height >= level)
            stages.append(Stage(level, len(paths.height) / self.particles, self.particles))
            if level == math.inf or not len(paths.height):
                break
            paths = paths.copied(self.particles, mover, self.selection)
            for _ in range(self.shakes):
                paths, _ = shake(mover, paths, level, force)
        return finish(mover, paths, stages)
