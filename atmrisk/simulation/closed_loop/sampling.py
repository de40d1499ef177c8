"""Draws closed-loop samples from a law, with their weights."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from atmrisk.airspace.geometry.surface import Array
from atmrisk.simulation.avoidance.layout import MEETINGS, deciding_columns
from atmrisk.simulation.closed_loop.flying import Flown, Flyer
from atmrisk.simulation.closed_loop.law import NEARLY_ALWAYS, SamplingLaw
from atmrisk.simulation.runtime.records import Table


class Batch(NamedTuple):
    strata: Table
    values: Array
    latents: Array
    flown: Flown
    log_weights: Array


class Sampling:
    """A flyer with the columns of its Gaussians that can matter."""

    def __init__(self, flyer: Flyer) -> None:
        self.flyer = flyer
        self._choose_columns(np.full((len(flyer.group.members), 3), MEETINGS))
        memories = next(self.batches(self.bold(), np.random.default_rng(0), 48)).flown.memories
        counts = [
            memories[name]["meetings"].max(axis=0) for name in ("controller", "avoid", "advisory")
        ]
        self._choose_columns(np.column_stack(counts).clip(min=1))

    def _choose_columns(self, meetings: Array) -> None:
        """`meetings` is by aircraft and barrier."""
        flat = deciding_columns(self.flyer.group.loop.equipment, meetings)
        self.columns = np.flatnonzero(flat)
        self.is_one_sided = flat[self.columns] > 0

    def bold(self) -> SamplingLaw:
        """The true law, a few bold values, many, and every failure and delay at once."""
        count = max(len(self.columns), 1)
        is_one_sided = self.is_one_sided
        tilts: list[Any] = [
            0.0,
            min(1.5 / count, 0.3),
            min(4 / count, 0.6),
            NEARLY_ALWAYS * is_one_sided,
        ]
        tilt = np.array([each * np.ones(len(is_one_sided)) for each in tilts])
        centre = np.outer([3.0, 3.0, 3.0, 5.0], is_one_sided)
        scale = np.tile(np.where(is_one_sided, 1.3, 2.0), (4, 1))
        strata = np.full((4, self.flyer.strata), 1 / self.flyer.strata)
        return SamplingLaw(np.array([0.25, 0.35, 0.3, 0.1]), strata, tilt, centre, scale, 0 * tilt)

    def plain(self) -> SamplingLaw:
        """The true law, in the last stratum."""
        true_law = SamplingLaw(*(each[:1] for each in self.bold()))
        return true_law._replace(strata=np.eye(self.flyer.strata)[-1:])

    def batches(
        self, law: SamplingLaw, rng: np.random.Generator, count: int, near: float = 0.0
    ) -> Iterator[Batch]:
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
