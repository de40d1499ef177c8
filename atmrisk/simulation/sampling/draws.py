"""Samplers of a pair as Python functions: plain ones, and mixtures of any."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from atmrisk.airspace.geometry.surface import Array
from atmrisk.engine.particles.population import effective_share
from atmrisk.simulation.layout import CHOICE, CRAFT, PATCH, SAMPLE, STRETCH
from atmrisk.simulation.runtime.geometry import Volume
from atmrisk.simulation.runtime.records import Table
from atmrisk.simulation.sampling import samples
from atmrisk.simulation.sampling.samples import Proposal
from atmrisk.simulation.sampling.tracing import Watch
from atmrisk.simulation.sampling.workspace import Workspace

UNSEEN = 1e-13
"""A patch with a lower bound than this is left out of plain samples, which could never see it."""

# These are the certainties of the search in plain samples, by how rare their event may be.
COMMON = 9.0
FAIRLY_COMMON = 13.0
RARE = 22.0


NO_STRETCHES = np.empty(0, STRETCH)
NO_REGIME = np.empty(0, CRAFT)
NO_WATCH = Watch(NO_STRETCHES, NO_STRETCHES, np.empty(0))
_NO_PATCHES = np.empty(0, PATCH)
_NO_CHOICES = np.empty(0, CHOICE)


class Drawn(NamedTuple):
    samples: Table
    traces: Array
    """For each sample, a row that `tracing.trace` has written. It is empty if none is watched."""


Draw = Callable[[Workspace, Watch, int, int], Drawn]
"""Takes a workspace, what to watch, a seed and a count."""


def drawing(kernel: Callable[..., None], *arguments: Any) -> Draw:
    """Makes a `Draw` of a kernel that ends with the same arguments as `samples.draw`."""

    def draw(workspace: Workspace, watch: Watch, seed: int, count: int) -> Drawn:
        columns = 2 + 2 * 4 * len(watch.leads) if len(watch.leads) else 0
        drawn = Drawn(np.zeros(count, SAMPLE), np.zeros((count, columns)))
        workspace.run(kernel, *arguments, watch, seed, *drawn)
        return drawn

    return draw


def plain_proposal(
    zone: Volume, stretches: Table, certainty: float, regime: Table = NO_REGIME
) -> Proposal:
    return Proposal(zone, stretches, _NO_PATCHES, _NO_CHOICES, certainty, regime)


def plain_draw(zone: Volume, stretches: Table, certainty: float, regime: Table = NO_REGIME) -> Draw:
    return drawing(samples.draw, plain_proposal(zone, stretches, certainty, regime))


def log_weights_of(workspace: Workspace, draw: Draw, seed: int, count: int) -> Array:
    return draw(workspace, NO_WATCH, seed, count).samples["log_weight"]


def effective_hits(log_weights: Array) -> float:
    """Hits that weigh next to nothing say nothing of those that may outweigh them."""
    if log_weights.max() == -math.inf:
        return 0.0
    return effective_share(log_weights) * len(log_weights)


@dataclass(frozen=True)
class MixedDraw:
    """A `Draw` that estimates the sum of the parts, each times its factor."""

    parts: Sequence[Draw]
    chances: Array
    log_factors: Array
    cost: float = 1.0
    """The mean cost of a sample, in ordinary samples."""

    def __call__(self, workspace: Workspace, watch: Watch, seed: int, count: int) -> Drawn:
        rng = np.random.default_rng(seed)
        drawn = []
        counts = rng.multinomial(count, self.chances)
        for index in np.flatnonzero(counts).tolist():
            part = self.parts[index](workspace, watch, int(rng.integers(2**62)), int(counts[index]))
            part.samples["log_weight"] += self.log_factors[index] - math.log(self.chances[index])
            drawn.append(part)
            watch = watch._replace(first_row=watch.first_row + len(part.samples))
        return Drawn(
            np.concatenate([part.samples for part in drawn], dtype=SAMPLE),
            np.concatenate([part.traces for part in drawn]),
        )
