"""Weighted particles, and their selection.

Every particle method here is one Feynman-Kac scheme (Jacquemart 2014, chapter 6): particles move
under the process's own law, and are now and then selected in proportion to a potential. A child
weighs its parent's weight divided by the parent's expected count of children. So the weights of
the particles that hit add up to an unbiased estimate, whatever the potentials are.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from atmrisk.engine.noise import Array

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Selection = Literal["systematic", "multinomial", "survivors"]
"""`multinomial` draws every child anew, and `survivors` only the replacements of the dead: the
two schemes of Cérou et al. (2006). `systematic` gives each its share of children, to within one."""


@dataclass(frozen=True)
class Population:
    """Particles, as arrays with the particle axis first. They may be at different steps."""

    states: Array
    steps: Indices
    guide: Array
    """The value by which a particle is judged: plus infinity at a hit, and minus infinity if
    dead."""
    peak: Array
    """The highest score of the path so far."""
    log_weight: Array
    ancestor: Indices
    """The index of the first particle from which each one descends."""
    node: Indices
    """Each particle's place in the record of paths, if one is kept."""

    def __len__(self) -> int:
        return len(self.steps)

    def __getitem__(self, chosen: Indices | Mask) -> "Population":
        return Population(*(column[chosen] for column in vars(self).values()))

    @staticmethod
    def join(parts: Sequence["Population"]) -> "Population":
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        return Population(*map(np.concatenate, columns))

    @property
    def hits(self) -> "Population":
        return self[self.guide == np.inf]

    def weighed(self, log_factor: Array | float) -> "Population":
        return replace(self, log_weight=self.log_weight + log_factor)

    def select(
        self, log_potential: Array, count: int, rng: Generator, scheme: Selection = "systematic"
    ) -> "Population":
        """Returns `count` children, chosen in proportion to the potential and weighed to match."""
        log_chance = log_potential - log_sum(log_potential)
        parents = choose(np.exp(log_chance), count, rng, scheme)
        return self[parents].weighed(-log_chance[parents] - np.log(count))

    def renewed(self, count: int, rng: Generator, scheme: Selection = "systematic") -> "Population":
        """Returns `count` children, chosen in proportion to the weights."""
        return self.select(self.log_weight, count, rng, scheme)


def choose(chances: Array, count: int, rng: Generator, scheme: Selection) -> Indices:
    """Returns the indices of `count` parents, each `count` times its chance on average."""
    if scheme == "survivors":
        sure = np.repeat(np.arange(len(chances)), (chances * count > 1 - 1e-9).astype(int))
        rest = (chances * count - np.bincount(sure, minlength=len(chances))).clip(min=1e-300)
        return np.append(sure, choose(rest / rest.sum(), count - len(sure), rng, "multinomial"))
    if scheme not in ("systematic", "multinomial"):
        raise ValueError(f"there is no selection {scheme!r}")
    if scheme == "multinomial":
        picks = rng.random(count)
    else:
        picks = (np.arange(count) + rng.random()) / count
    cumulative = np.cumsum(chances)
    return np.searchsorted(cumulative, picks * cumulative[-1], side="right")


def round_at_random(means: Array, rng: Generator) -> Indices:
    """Returns whole numbers that have these expectations."""
    return (means + rng.random(len(means))).astype(np.intp)


def log_sum(logs: Array) -> float:
    top = logs.max(initial=-np.inf)
    return float(top + np.log(np.exp(logs - top).sum())) if top > -np.inf else -np.inf


def effective_share(log_weights: Array) -> float:
    """Returns the effective count of the weights, as a share of their number."""
    return float(np.exp(2 * log_sum(log_weights) - log_sum(2 * log_weights))) / len(log_weights)
