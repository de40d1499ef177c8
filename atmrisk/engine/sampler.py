"""What every method comes down to: a source of independent, unbiased samples."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from atmrisk.engine.noise import Array


class Stage(NamedTuple):
    """One selection of a run."""

    level: float
    """The level to be reached, or the time for a method that selects at set times."""
    share: float
    """Of the particles: those that reached it, or the effective ones."""
    particles: int


@dataclass(frozen=True)
class Draws:
    """Samples whose mean weight is the probability. A miss weighs nothing.

    `marks` are quantities of each sample, such as the time of the hit. The result gives their
    expectations given the event.
    """

    log_weights: Array
    marks: Mapping[str, Array] = field(default_factory=dict)
    stages: Sequence[Sequence[Stage]] = ()
    """For each sample that is a whole run of particles."""


@dataclass(frozen=True)
class Sampler:
    """A source of `Draws`, with the sample counts that suit its cost."""

    draw: Callable[[int, int], Draws]
    """Takes a seed and a count. The same arguments give the same draws."""
    batch: int = 2048
    """The most samples in one task."""
    least: int = 512
    """The fewest samples from which an interval can be trusted."""
    most: int = 20_000_000
    """The budget, unless the caller sets one."""
    plain: bool = False
    """Every hit weighs 1, so that the count of hits is binomial."""
    runs: bool = False
    """Every sample is a whole run of particles, whose law is about lognormal."""
    settings: Mapping[str, Any] = field(default_factory=dict)
    """The method's parameters, with those that it chose itself."""
    caution: float = 1.0
    """A factor on the standard error, for weights whose spread a run is known to understate."""
    unmet_weight: float = 0.0
    """What a hit would weigh that the sampler does not aim at, and so may never meet."""
