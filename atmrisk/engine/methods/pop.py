"""Parallel one-path (Gobet and Liu 2014, algorithm 2).

One path is shaken again and again within a level, and the share of its time that it spends above
the next level estimates the chance of that. Here a few such chains run side by side, because a
path costs less in a batch. Each starts from a state drawn at random from all visits to its
level, and not from the first visit. That needs no burn-in, and makes the estimate unbiased (Dau
and Chopin 2022).
"""

import math
from dataclasses import dataclass

import numpy as np

from atmrisk.engine.methods.shaking import Paths, Shaker, draw_paths, finish, shake
from atmrisk.engine.particles.method import Run
from atmrisk.engine.particles.mover import Mover
from atmrisk.engine.sampler import Stage


@dataclass(frozen=True)
class ParallelOnePath(Shaker):
    """Shaking along a few long chains, each of which changes one path again and again.

    Args:
        particles: The count of states that all chains together visit at each level.
        levels: Increasing values of the importance, or else of the score. By default a pilot run
            chooses them.
        force: The size of a shake, from 0 to 1, for all levels or for each. By default it is such
            that about a third of the shakes are kept.
        kept: The share of the paths that the pilot aims to keep at each level.
        chains: The count of chains that run side by side.
    """

    particles: int = 2000
    chains: int = 100

    def run(self, mover: Mover) -> Run:
        rungs = self.rungs()
        stages = []
        chains = min(self.chains, self.particles)
        length = self.particles // chains
        starts = draw_paths(mover, chains)
        goals = [*(level for level, _ in rungs), math.inf]
        for (level, force), goal in zip([(-math.inf, 1.0), *rungs], goals, strict=True):
            paths = starts.copied(chains, mover)
            sample = _Reservoir(starts, chains)
            for turn in range(length):
                if turn and level == -math.inf:
                    paths = draw_paths(mover, chains)
                elif turn:
                    paths, _ = shake(mover, paths, level, force)
                sample.offer(paths.pick(paths.height >= goal), mover.rng)
            starts = sample.paths
            stages.append(Stage(goal, sample.offered / (chains * length), chains * length))
            if not sample.offered:
                break
        return finish(mover, starts, stages)


class _Reservoir:
    """A uniform sample of all that it is offered, in constant memory."""

    def __init__(self, like: Paths, size: int) -> None:
        self.paths = like.pick(np.arange(0))
        self.offered = 0
        self._keys = np.empty(0)
        self._size = size

    def offer(self, paths: Paths, rng: np.random.Generator) -> None:
        self.offered += len(paths.height)
        keys = np.append(self._keys, rng.random(len(paths.height)))
        best = keys.argsort()[: self._size]
        if (best >= len(self._keys)).any():
            both = Paths(*map(np.concatenate, zip(self.paths, paths, strict=True)))
            self.paths = both.pick(best)
            self._keys = keys[best]
