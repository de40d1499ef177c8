"""Samplers of whole paths of a chain: plain, shifted to the design points, and with one jump."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
from scipy import special

from atmrisk.airspace.geometry.surface import Array
from atmrisk.engine import Draws, Sampler
from atmrisk.engine.normals import Transform
from atmrisk.simulation.chained.design_points import DesignPoints
from atmrisk.simulation.chained.pieces import Pieces
from atmrisk.simulation.fleet import Fleet
from atmrisk.simulation.runtime.records import Table

_CELLS = 2_000_000
"""A batch holds about so many noise values, which limits its memory."""
_MOST_CELLS = 1_000_000_000
"""A run's budget is so many noise values."""
_EVEN_SHARE = 0.15
"""This share of the shifts is spread evenly over the design points, in case their order is off."""
_JUMP = 4.0
"""The one wild noise value of a path has this deviation."""


class WholePaths:
    """The event that any of some pairs enters the last rung, as a function of all noise."""

    def __init__(self, pieces: Pieces, rungs: Table) -> None:
        self._pieces = pieces
        self._rungs = rungs
        self._walker = pieces.walker
        self._shape = len(pieces.members), len(self._walker.times), self._walker.noise.size
        self._inputs = math.prod(self._shape)
        self.batch = int(np.clip(_CELLS // self._inputs, 1, 8192))
        self._most = min(_MOST_CELLS // self._inputs, 5_000_000)

    def _draws(self, noise: Array) -> Draws:
        errors = self._walker.errors(noise.reshape(-1, *self._shape[1:]))
        times = self._pieces.hit_times(errors.reshape(-1, *self._shape[:2], 3), self._rungs)
        is_hit = times < np.inf
        return Draws(np.where(is_hit, 0.0, -np.inf), {"time": np.where(is_hit, times, 0.0)})

    def plain(self, share_of_budget: float = 1.0) -> Sampler:
        def draw(seed: int, count: int) -> Draws:
            rng = np.random.default_rng(seed)
            return self._draws(self._walker.noise.draw(rng, (count, *self._shape[:2])))

        return Sampler(draw, self.batch, most=int(share_of_budget * self._most), plain=True)

    def shifted(self, points: DesignPoints) -> Sampler:
        """Returns importance samples of a linear chain, from a mixture over its design points."""
        shifts = [points.shifts(side) for side in range(2)]
        members = self._pieces.table["member"][points.cells.piece]
        shares = special.softmax(-points.exponents)
        shares = (1 - _EVEN_SHARE) * shares + _EVEN_SHARE / len(shares)
        offsets = np.log(shares) - sum((each**2).sum(axis=1) for each in shifts) / 2

        def log_ratios(normals: Array) -> Array:
            logs = np.tile(offsets, (len(normals), 1))
            for side, member in np.ndindex(2, self._shape[0]):
                rows = members[:, side] == member
                logs[:, rows] += normals[:, member] @ shifts[side][rows].T
            return special.logsumexp(logs, axis=1)

        def draw(seed: int, count: int) -> Draws:
            rng = np.random.default_rng(seed)
            normals = rng.normal(size=(count, self._shape[0], shifts[0].shape[1]))
            chosen = rng.choice(len(shares), count, p=shares)
            for side in range(2):
                normals[np.arange(count), members[chosen, side]] += shifts[side][chosen]
            draws = self._draws(normals)
            is_hit = draws.log_weights == 0
            draws.log_weights[is_hit] = -log_ratios(normals[is_hit])
            return draws

        return Sampler(draw, self.batch, least=2048, most=self._most // 4)

    def with_one_jump(self, transform: Transform) -> Sampler:
        """Returns importance samples in which one noise value, picked at random, is wild."""

        def draw(seed: int, count: int) -> Draws:
            rng = np.random.default_rng(seed)
            normals = rng.normal(size=(count, self._inputs))
            normals[np.arange(count), rng.integers(self._inputs, size=count)] *= _JUMP
            draws = self._draws(transform(normals.reshape(count, *self._shape)))
            is_hit = draws.log_weights == 0
            logs = normals[is_hit] ** 2 * (1 - _JUMP**-2) / 2 - math.log(_JUMP * self._inputs)
            draws.log_weights[is_hit] = -special.logsumexp(logs, axis=1)
            return draws

        return Sampler(draw, self.batch, most=self._most // 10)


def chained_samples(fleet: Fleet, step: float, seeds: Iterable[int]) -> Iterator[Array]:
    """Yields one sample of all flights for each seed, as `illustrations.whole_samples` does."""
    walker = fleet.walker
    for seed in seeds:
        noise = walker.noise.draw(np.random.default_rng(seed), (len(fleet), len(walker.times)))
        rows = []
        for one, errors in enumerate(walker.errors(noise)):
            start, end = fleet.craft[["start", "end"]][one]
            counts = np.arange(math.ceil(start / step - 1e-9), math.floor(end / step + 1e-9) + 1)
            times = step * counts
            ages = times - fleet.flights[one].time[0]
            ahead, left, above = (np.interp(ages, walker.times, each) for each in errors.T)
            rows.append(
                np.column_stack([np.full(len(times), one), times, times, ahead, -left, above])
            )
        yield np.concatenate(rows)
