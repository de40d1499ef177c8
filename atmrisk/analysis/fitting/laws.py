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
"""The prior of each log size and log odds has this standard deviation. It is so wide that it only
holds a parameter of which the data say nothing."""

# A search ends after this many steps, or when a step promises no more log likelihood than this.
# Both trade accuracy against time.
_MOST_STEPS = 80
_SETTLED = 1e-4

_NUDGE = 1e-5
"""A slope is a finite difference over this step."""

# The damping starts at the first value. It is multiplied by the second after a step that gains, and
# by the third after one that does not. They trade the speed of a search against its safety.
_FIRST_DAMPING = 1e-3
_LESS_DAMPING = 0.3
_MORE_DAMPING = 10

_STARTS = ((0.8, 2, -3), (0.3, 4, -1), (0.1, 5, -0.5), (0.6, 6, -5))
"""Each start has the core's size over the root mean square, and each further part's ratio of sizes
and log odds to the part before. More starts would miss fewer peaks, and take longer."""
_WINDOW_STARTS = [[0.5, 3], [0.1, 3.4]]
"""Each start has the Gaussian's size and the window's width, over the root mean square."""


def _gaussian_loss(z: Array) -> Array:
    """Returns the mean excess of a standard Gaussian over `z`."""
    return np.exp(-0.5 * z * z) / math.sqrt(2 * math.pi) - z * special.ndtr(-z)


class Law(NamedTuple):
    """A law of an error is made of parts, each of which holds for a share of the flights.

    Its parameters are the log sizes by part and axis, and then the parts' log odds. The part
    `window` is a Gaussian plus a uniform error, and has both sizes on one axis.
    """

    name: str
    parts: tuple[str, ...]

    def unpack(self, parameters: Array) -> tuple[Array, Array]:
        """Returns the sizes by row, part and axis, and the shares by row and part."""
        count = parameters.shape[1] - len(self.parts) + 1
        odds = np.column_stack([np.zeros(len(parameters)), parameters[:, count:]])
        sizes = np.exp(parameters[:, :count]).reshape(len(parameters), len(self.parts), -1)
        return sizes, special.softmax(odds, axis=1)

    def beyond(self, sizes: Array, axis: int, distances: Array) -> Array:
        """Returns the chance of a larger error to either side, by row, part and distance."""
        found = []
        for index, part in enumerate(self.parts):
            z = distances / sizes[:, index, axis, None]
            if part == "window":
                half = sizes[:, index, 1:] / sizes[:, index, :1] / 2
                found.append((_gaussian_loss(z - half) - _gaussian_loss(z + half)) / half)
            elif part == "laplace":
                found.append(np.exp(-math.sqrt(2) * z))
            else:
                found.append(2 * special.ndtr(-z))
        return np.stack(found, axis=1)

    def log_chances(self, parameters: Array, edges: Sequence[Array]) -> Array:
        """Returns the log chance of each bin, by row.

        `edges` has the lower edges on each axis, and the last bin is open.
        """
        sizes, chances = self.unpack(parameters)
        for axis, lower_edges in enumerate(edges):
            inside = -np.diff(self.beyond(sizes, axis, lower_edges), append=0)
            chances = chances[..., None] * inside.reshape(*inside.shape[:2], *[1] * axis, -1)
        return np.log(chances.sum(axis=1).reshape(len(parameters), -1).clip(min=1e-300))

    def starts(self, scales: Array) -> Array:
        """Returns rows of parameters to search from, given the root mean square on each axis."""
        if self.parts == ("window",):
            return np.log(scales * _WINDOW_STARTS)
        ranks = np.arange(len(self.parts))
        return np.array(
            [
                [*np.log(np.outer(core * ratio**ranks, scales)).ravel(), *(odds * ranks[1:])]
                for core, ratio, odds in _STARTS
            ]
        )


def maximise(
    law: Law, edges: Sequence[Array], counts: Array, start: Array, prior: Array
) -> tuple[Array, Array]:
    """Returns the best parameters for each row of counts, and their merits.

    A merit is the log likelihood plus the log of a wide prior around `prior`. The search is Fisher
    scoring with damping.
    """

    def merit(parameters: Array, counts: Array) -> Array:
        penalty = (((parameters - prior) / _PRIOR_DEVIATION) ** 2).sum(axis=1) / 2
        return (counts * law.log_chances(parameters, edges)).sum(axis=1) - penalty

    found = np.broadcast_to(start, (len(counts), len(prior))).copy()
    unit = np.eye(len(prior))
    best = merit(found, counts)
    damping = np.full(len(counts), _FIRST_DAMPING)
    open_rows = np.arange(len(counts))
    for _ in range(_MOST_STEPS):
        here = found[open_rows]
        open_counts = counts[open_rows]
        logs = law.log_chances(here, edges)
        changes = [law.log_chances(here + _NUDGE * direction, edges) - logs for direction in unit]
        slopes = np.stack(changes, 1) / _NUDGE
        gradient = (slopes @ open_counts[..., None])[..., 0] - (here - prior) / _PRIOR_DEVIATION**2
        expected = open_counts.sum(axis=1)[:, None] * np.exp(logs)
        information = (slopes * expected[:, None]) @ slopes.mT + unit / _PRIOR_DEVIATION**2
        information *= 1 + damping[open_rows, None, None] * unit
        step = np.linalg.solve(information, gradient[..., None])[..., 0]
        trial = here + step / np.maximum(abs(step).max(axis=1, keepdims=True), 1)
        gain = merit(trial, open_counts) - best[open_rows]
        better = open_rows[gain > 0]
        found[better] = trial[gain > 0]
        best[better] = best[better] + gain[gain > 0]
        damping[open_rows] *= np.where(gain > 0, _LESS_DAMPING, _MORE_DAMPING)
        open_rows = open_rows[(gradient * step).sum(axis=1) > _SETTLED]
        if not len(open_rows):
            break
    return found, best
