"""Laws of an error around zero, and their fit by maximum likelihood to counts in bins.

A value that was rounded is known only to lie in its step, so the bins make that exact. Many sets of
counts, such as folds or resamples, are fitted at once: arrays have a row for each.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from atmrisk.airspace.geometry.surface import Array

_PRIOR_DEVIATION = 3.0
"""Of each log size and log odds. It only holds a parameter of which the data say nothing."""
_MOST_STEPS = 80
_SETTLED = 1e-4
_NUDGE = 1e-5


def _gaussian_loss(z: Array) -> Array:
    """The mean excess of a standard Gaussian over `z`."""
    return np.exp(-0.5 * z * z) / math.sqrt(2 * math.pi) - z * special.ndtr(-z)


class Law(NamedTuple):
    """A mixture. Its parameters are the log sizes by part and axis, then the parts' log odds.

    The part `window` is a Gaussian plus a uniform error, and has both sizes on one axis.
    """

    name: str
    parts: tuple[str, ...]

    def unpack(self, parameters: Array) -> tuple[Array, Array]:
        """The sizes by row, part and axis, and the shares by row and part."""
        count = parameters.shape[1] - len(self.parts) + 1
        odds = np.column_stack([np.zeros(len(parameters)), parameters[:, count:]])
        sizes = np.exp(parameters[:, :count]).reshape(len(parameters), len(self.parts), -1)
        return sizes, special.softmax(odds, axis=1)

    def beyond(self, sizes: Array, axis: int, distances: Array) -> Array:
        """By row, part and distance: the chance that the error is larger, to either side."""
        found = []
        for index, part in enumerate(self.parts):
            z = distances / sizes[:, index, axis, None]
            if part == "window":
                half = sizes[:, index, 1:] / sizes[:, index, :1] / 2
                found.append((_gaussian_loss(z - half) - _gaussian_loss(z + half)) / half)
            else:
                found.append(
                    np.exp(-math.sqrt(2) * z) if part == "laplace" else 2 * special.ndtr(-z)
                )
        return np.stack(found, axis=1)

    def log_chances(self, parameters: Array, edges: Sequence[Array]) -> Array:
        """By row and bin. `edges` has the lower edges on each axis, and the last bin is open."""
        sizes, chances = self.unpack(parameters)
        for axis, own in enumerate(edges):
            inside = -np.diff(self.beyond(sizes, axis, own), append=0)
            chances = chances[..., None] * inside.reshape(*inside.shape[:2], *[1] * axis, -1)
        return np.log(chances.sum(axis=1).reshape(len(parameters), -1).clip(min=1e-300))

    def starts(self, scales: Array) -> Array:
        """Some rows from which to search, given the root mean square on each axis."""
        if self.parts == ("window",):
            return np.log(scales * [[0.5, 3], [0.1, 3.4]])
        ranks = np.arange(len(self.parts))
        return np.array(
            [
                [*np.log(np.outer(core * ratio**ranks, scales)).ravel(), *(odds * ranks[1:])]
                for core, ratio, odds in ((0.8, 2, -3), (0.3, 4, -1), (0.1, 5, -0.5), (0.6, 6, -5))
            ]
        )


def maximise(
    law: Law, edges: Sequence[Array], counts: Array, start: Array, prior: Array
) -> tuple[Array, Array]:
    """The parameters for each row of counts and their merit, by Fisher scoring with damping."""

    def merit(parameters: Array, counts: Array) -> Array:
        penalty = (((parameters - prior) / _PRIOR_DEVIATION) ** 2).sum(axis=1) / 2
        return (counts * law.log_chances(parameters, edges)).sum(axis=1) - penalty

    found = np.broadcast_to(start, (len(counts), len(prior))).copy()
    unit = np.eye(len(prior))
    best = merit(found, counts)
    damping = np.full(len(counts), 1e-3)
    open_rows = np.arange(len(counts))
    for _ in range(_MOST_STEPS):
        here = found[open_rows]
        own = counts[open_rows]
        logs = law.log_chances(here, edges)
        slopes = (
            np.stack([law.log_chances(here + _NUDGE * way, edges) - logs for way in unit], 1)
            / _NUDGE
        )
        gradient = (slopes @ own[..., None])[..., 0] - (here - prior) / _PRIOR_DEVIATION**2
        expected = own.sum(axis=1)[:, None] * np.exp(logs)
        information = (slopes * expected[:, None]) @ slopes.mT + unit / _PRIOR_DEVIATION**2
        information *= 1 + damping[open_rows, None, None] * unit
        step = np.linalg.solve(information, gradient[..., None])[..., 0]
        trial = here + step / np.maximum(abs(step).max(axis=1, keepdims=True), 1)
        gain = merit(trial, own) - best[open_rows]
        better = open_rows[gain > 0]
        found[better] = trial[gain > 0]
        best[better] = best[better] + gain[gain > 0]
        damping[open_rows] *= np.where(gain > 0, 0.3, 10)
        open_rows = open_rows[(gradient * step).sum(axis=1) > _SETTLED]
        if not len(open_rows):
            break
    return found, best
