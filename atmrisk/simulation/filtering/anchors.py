"""Soft boxes of the errors that bring a pair to its zone, for a process linear in its noise.

They are those of `bounds/anchor_boxes.py`, but for any covariance. A path is weighed against all.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from atmrisk.airspace.geometry.surface import Array
from atmrisk.simulation.runtime.geometry import COUPLED, Volume
from atmrisk.simulation.runtime.records import Table

_TIMES = 4
"""A step is cut into so many cells in time. More of them cost more, and aim better."""
_LOOKS = 12
"""A look-ahead is cut into so many cells, with the same trade."""
_ANGLES = np.linspace(0, 2 * np.pi, 180, endpoint=False)
_DIRECTIONS = np.array([np.cos(_ANGLES), np.sin(_ANGLES)])
"""A box faces the one of these directions in which the gap to the zone is the most deviations."""


class Anchors(NamedTuple):
    """Soft boxes, by anchor and direction. The three errors of one anchor are independent."""

    loads: Array
    """The loads say how each column of the noise moves each error."""
    low: Array
    high: Array
    softness: Array

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def pick(self, chosen: Table) -> Self:
        return type(self)(*(each[chosen] for each in self))

    @property
    def deviations(self) -> Array:
        """Returns the deviation of each error, together with the noise of its soft edges."""
        return np.sqrt((self.loads**2).sum(axis=2) + self.softness**2)

    @property
    def log_masses(self) -> Array:
        return _log_between(self.low / self.deviations, self.high / self.deviations).sum(axis=1)

    @property
    def log_bounds(self) -> Array:
        """Returns a log bound on a hit in each cell.

        It has the form of the tail bound, with room for all that a cell adds to the error.
        """
        widths = np.hypot(self.deviations, self.softness)
        gaps = np.maximum(self.low, -self.high).clip(min=0) / widths
        squares = gaps[:, 0] ** 2 + gaps[:, 2] ** 2
        return np.log(12 * (2 + squares)) - squares / 2

    def log_chances(self, noise: Array) -> Array:
        """Returns the log chance of each box, given each row of noise."""
        loads = self.loads.reshape(-1, noise.shape[1])
        errors = (noise @ loads.T).reshape(len(noise), *self.low.shape)
        low, high = ((edge - errors) / self.softness for edge in (self.low, self.high))
        return _log_between(low, high).sum(axis=2)

    def conditioned(self, noise: Array, rng: np.random.Generator) -> Array:
        """Turns each row of free noise into a draw given the box of that row's anchor."""
        deviations = self.deviations
        side = np.where(self.low + self.high > 0, -1, 1)
        low, high = np.sort([side * self.low / deviations, side * self.high / deviations], axis=0)
        inside = np.log(1 - rng.random(low.shape)) + _log_between(low, high)
        log_rank = np.logaddexp(special.log_ndtr(low), inside).clip(max=-1e-300)
        seen = side * deviations * special.ndtri_exp(log_rank)
        blur = self.softness * rng.normal(size=low.shape)
        free = np.einsum("nkd,nd->nk", self.loads, noise) + blur
        return noise + np.einsum("nkd,nk->nd", self.loads, (seen - free) / deviations**2)


def _log_between(low: Array, high: Array) -> Array:
    """Returns the log chance that a standard Gaussian lies in each interval, however far out."""
    near = np.where(low + high > 0, -low, high)
    far = np.where(low + high > 0, -high, low)
    top = special.log_ndtr(near)
    return top + np.log(-np.expm1((special.log_ndtr(far) - top).clip(max=-1e-300)))


def anchors_between(early: Array, late: Array, zone: Volume) -> Anchors:
    """Returns an anchor for each cell of one step.

    `early` and `late` describe a `Linear.motion` at the step's two ends. The first row of each is
    the mean, and the other rows are the loads.
    """
    looks = _LOOKS if zone.look_ahead else 1
    share, look = (
        each.reshape(-1, 1, 1)
        for each in np.meshgrid(*((np.arange(n) + 0.5) / n for n in (_TIMES, looks)))
    )
    rising = np.array([1, 1, zone.climb_share == COUPLED])
    look = zone.look_ahead * look * rising
    motion = early + share * (late - early)
    change = late - early
    place = motion[..., :3] + look * motion[..., 3:]
    velocity = motion[..., 3:]
    # These two lead from the middle of a cell to its edges, in time and in the look-ahead.
    step = (change[:, :3] + look * change[:, 3:]) / (2 * _TIMES)
    reach = velocity * zone.look_ahead * np.where(rising, 0.5 / looks, zone.climb_share)
    radius = zone.radius + zone.swell_share * zone.look_ahead * np.hypot(*velocity[:, 0, :2].T)

    covariance = np.einsum("jdx,jdy->jxy", place[:, 1:, :2], place[:, 1:, :2]) + 1e-18 * np.eye(2)
    sweeps = sum(abs(each[:, 0, :2] @ _DIRECTIONS) for each in (step, reach))
    gaps = place[:, 0, :2] @ _DIRECTIONS - sweeps - radius[:, None]
    widths = np.sqrt(
        np.einsum("xn,jxy,yn->jn", _DIRECTIONS, covariance, _DIRECTIONS).clip(min=1e-18)
    )
    axes = np.zeros((len(place), 3, 3))
    axes[:, 0, :2] = _DIRECTIONS.T[(gaps / widths).argmax(axis=1)]
    axes[:, 2, 2] = 1
    pulled = np.einsum("jxy,jy->jx", covariance, axes[:, 0, :2])
    axes[:, 1, :2] = pulled[:, ::-1] * [-1, 1] / np.linalg.norm(pulled, axis=1, keepdims=True)

    place, step, reach = (axes @ each.swapaxes(1, 2) for each in (place, step, reach))
    sizes = np.column_stack([radius, radius, 0 * radius + zone.half_height])
    sizes += abs(step[..., 0]) + abs(reach[..., 0])
    # A bridge over the step strays by up to half of the deviation of its change.
    strays = (_TIMES**2 + 1) * (step[..., 1:] ** 2).sum(axis=2) + (reach[..., 1:] ** 2).sum(axis=2)
    least = 0.05 * np.minimum(np.linalg.norm(place[..., 1:], axis=2), sizes) + 1e-9 * sizes
    softness = np.sqrt(strays + least**2)
    return Anchors(place[..., 1:], -sizes - place[..., 0], sizes - place[..., 0], softness)
