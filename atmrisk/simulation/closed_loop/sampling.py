"""Draws closed-loop samples from a law, with their weights."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from atmrisk.airspace.geometry.surface import Array
from atmrisk.simulation.avoidance.layout import MEETINGS
from atmrisk.simulation.closed_loop.flying import Flown, Flyer
from atmrisk.simulation.closed_loop.law import NEARLY_ALWAYS, SamplingLaw
from atmrisk.simulation.runtime.records import Table

_MEETING_SAMPLES = 48
"""So many bold samples count each barrier's encounters. More would find rarer repeats to tilt."""

# These four describe the components of the bold law. They are tuned: bolder ones meet rarer
# failures, and give more uneven weights.
_BOLD_SHARES = (0.25, 0.35, 0.3, 0.1)
_BOLD_CENTRES = (3.0, 3.0, 3.0, 5.0)
"""A tilted failure or delay is centred so many deviations out. A sensor's error is centred on 0."""
_ONE_SIDED_SCALE = 1.3
_TWO_SIDED_SCALE = 2.0

# The second and third components tilt so many Gaussians on average, each with at most this chance.
_FEW_TILTED = 1.5
_MOST_CHANCE_OF_FEW = 0.3
_MANY_TILTED = 4
_MOST_CHANCE_OF_MANY = 0.6


class Batch(NamedTuple):
    """Samples that were drawn from one law and flown together. Each has a row in every field."""

    strata: Table
    values: Array
    """These are the Gaussians that the law has drawn, which are some columns of `latents`."""
    latents: Array
    """These are all the Gaussians of the barriers."""
    flown: Flown
    log_weights: Array
    """These allow for both the path and the law. A miss has minus infinity."""


class Sampling:
    """A flyer, with the columns of its Gaussians that can matter and that a law may tilt."""

    def __init__(self, flyer: Flyer) -> None:
        self.flyer = flyer
        self._choose_columns(np.full((len(flyer.group.members), 3), MEETINGS))
        trial = next(self.batches(self.bold(), np.random.default_rng(0), _MEETING_SAMPLES))
        memories = trial.flown.memories
        counts = [
            memories[name]["meetings"].max(axis=0) for name in ("controller", "avoid", "advisory")
        ]
        self._choose_columns(np.column_stack(counts).clip(min=1))

    def _choose_columns(self, meetings: Array) -> None:
        """Chooses the columns that matter in so many encounters, by aircraft and barrier."""
        flat = self.flyer.group.loop.deciding(meetings)
        self.columns = np.flatnonzero(flat)
        self.is_one_sided = flat[self.columns] > 0

    def bold(self) -> SamplingLaw:
        """Returns a law for exploring, which draws all strata equally often.

        Its four components tilt no Gaussian, a few, many, and every failure and delay at once. The
        first is thus the true law of the Gaussians, and `plain` relies on its being the first.
        """
        count = max(len(self.columns), 1)
        is_one_sided = self.is_one_sided
        components = len(_BOLD_SHARES)
        tilt = np.zeros((components, len(is_one_sided)))
        tilt[1] = min(_FEW_TILTED / count, _MOST_CHANCE_OF_FEW)
        tilt[2] = min(_MANY_TILTED / count, _MOST_CHANCE_OF_MANY)
        tilt[3, is_one_sided] = NEARLY_ALWAYS
        scales = np.where(is_one_sided, _ONE_SIDED_SCALE, _TWO_SIDED_SCALE)
        return SamplingLaw(
            shares=np.array(_BOLD_SHARES),
            strata=np.full((components, self.flyer.strata), 1 / self.flyer.strata),
            tilt=tilt,
            centre=np.outer(_BOLD_CENTRES, is_one_sided),
            scale=np.tile(scales, (components, 1)),
            mirror=np.zeros_like(tilt),
        )

    def plain(self) -> SamplingLaw:
        """Returns the true law of the Gaussians, with all samples in the last stratum."""
        # The first component of the bold law tilts nothing, and so is the true law.
        true_law = SamplingLaw(*(each[:1] for each in self.bold()))
        return true_law._replace(strata=np.eye(self.flyer.strata)[-1:])

    def batches(
        self, law: SamplingLaw, rng: np.random.Generator, count: int, near: float = 0.0
    ) -> Iterator[Batch]:
        """Yields `count` samples of a law, in batches of nearly equal size.

        `near` is passed on to `Flyer.fly`.
        """
        parts = math.ceil(count / self.flyer.batch)
        for size in np.diff(np.arange(parts + 1) * count // parts).tolist():
            strata, values = law.draw(rng, size)
            latents = rng.normal(size=(size, self.flyer.columns))
            latents[:, self.columns] = values
            flown = self.flyer.fly(strata, latents, int(rng.integers(2**62)), near)
            log_weights = flown.log_weights.copy()
            hit = flown.log_weights > -np.inf
            log_weights[hit] += law.log_weights(strata[hit], values[hit])
            yield Batch(strata, values, latents, flown, log_weights)
