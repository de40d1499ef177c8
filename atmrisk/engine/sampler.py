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
    """The share of the particles that reached the level, or else their effective share."""
    particles: int


@dataclass(frozen=True)
class Draws:
    """Independent samples whose mean weight is the probability.

    Args:
        log_weights: The log of each sample's weight. That of a miss is minus infinity.
        marks: Named quantities with a value for each sample, such as the time of the hit. The
            result gives their means given the event.
        stages: The stages of each sample, if it is a whole run of particles.
    """

    log_weights: Array
    marks: Mapping[str, Array] = field(default_factory=dict)
    stages: Sequence[Sequence[Stage]] = ()


@dataclass(frozen=True)
class Sampler:
    """A source of `Draws`, with the sample counts that suit its cost. See `Method` for an example.

    Args:
        draw: A function that takes a seed and a count, and returns that many samples. The same
            arguments must give the same draws.
        batch: The most samples that one call draws.
        least: The fewest samples from which an interval can be trusted.
        most: The budget of samples, unless the caller sets a limit.
        plain: Whether every hit weighs 1, so that the count of hits is binomial.
        runs: Whether every sample is a whole run of particles, whose law is about lognormal.
        settings: The method's parameters, with those that it chose itself.
        caution: A factor on the standard error, for weights whose spread a run is known to
            understate.
        unmet_weight: What a hit would weigh that the sampler does not aim at, and so may never
            meet. A run is not trusted until it is long enough to rule such hits out.
    """

    draw: Callable[[int, int], Draws]
    batch: int = 2048
    least: int = 512
    most: int = 20_000_000
    plain: bool = False
    runs: bool = False
    settings: Mapping[str, Any] = field(default_factory=dict)
    caution: float = 1.0
    unmet_weight: float = 0.0
