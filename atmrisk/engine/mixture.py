"""Mixtures of Gaussians that stand in for the standard one, and their fit to weighted points.

In many dimensions a mixture differs from the standard law only within a few directions, since
every parameter that is fitted adds its noise to the weights (Uribe et al. 2021).
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from atmrisk.engine.noise import Array

MOST_DIRECTIONS = 8
"""A mixture differs from the standard law in at most this many directions."""
_MOST_COMPONENTS = 64
"""The search for a count of components stops at this one."""
_MOST_POINTS = 3000
"""A fit thins its points to about this many, which trades its accuracy for time."""
_STEPS = 10
"""A fit makes this many steps of expectation and maximisation."""

_POINTS_FOR_EACH = 3
"""A component needs this many effective points for each direction."""
_LEAST_GAIN = 0.03
"""More components are taken only if they raise the mean log likelihood by this much."""
_LEAST_VARIANCE = 1e-6
"""This is added to variances, so that no covariance is singular."""

_LAYERS = (0.6, 1.3, 0.0), (0.28, 4.0, 0.0), (0.12, 0.0, 1.0)
"""Each component is drawn as it is, twice as wide, and as wide as the standard law, which bounds
the weights far out in a tail. A layer has a share, a factor on variances, and an added variance."""


class GaussianMixture(NamedTuple):
    """A mixture of Gaussians within a few directions, which is the standard law across them."""

    basis: Array
    """The directions, as orthonormal columns. The means and covariances are in their
    coordinates."""
    shares: Array
    means: Array
    covariances: Array

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        normals = rng.standard_normal((count, len(self.basis)))
        components = rng.choice(len(self.shares), count, p=self.shares)
        within = normals @ self.basis
        roots = np.linalg.cholesky(self.covariances)[components]
        moved = self.means[components] + np.einsum("nij,nj->ni", roots, within)
        return normals + (moved - within) @ self.basis.T

    def log_ratio(self, points: Array) -> Array:
        """Returns the log of the mixture's density over the standard one."""
        within = points @ self.basis
        logs = self._log_densities(_features(within))
        return special.logsumexp(logs, axis=1) + 0.5 * (within**2).sum(axis=1)

    def _log_densities(self, features: Array) -> Array:
        """Returns the log of share times density by point and component, up to a constant."""
        precisions = np.linalg.inv(self.covariances)
        pulls = np.einsum("kij,kj->ki", precisions, self.means)
        constants = np.linalg.slogdet(self.covariances)[1] + (pulls * self.means).sum(axis=1)
        terms = [np.log(self.shares) - 0.5 * constants, pulls]
        return features @ np.column_stack([*terms, -0.5 * precisions.reshape(len(pulls), -1)]).T

    def _layered(self) -> Self:
        """Returns the mixture with each component split into the `_LAYERS`."""
        sizes, axes = np.linalg.eigh(self.covariances)
        widened = [
            np.minimum(factor * sizes, 1.3 * sizes.clip(min=1)) + more
            for _, factor, more in _LAYERS
        ]
        return self._replace(
            shares=np.concatenate([share * self.shares for share, _, _ in _LAYERS]),
            means=np.tile(self.means, (len(_LAYERS), 1)),
            covariances=np.concatenate(
                [(axes * each[:, None]) @ axes.swapaxes(1, 2) for each in widened]
            ),
        )


class Round(NamedTuple):
    """A centred Gaussian that is as wide in every direction. By default it is the standard law."""

    size: int
    deviation: float = 1.0

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        return self.deviation * rng.standard_normal((count, self.size))

    def log_ratio(self, points: Array) -> Array:
        squares = (points**2).sum(axis=1)
        return 0.5 * (1 - self.deviation**-2) * squares - self.size * math.log(self.deviation)


class Blend(NamedTuple):
    """Several mixtures, each with a weight."""

    parts: Sequence[tuple[float, GaussianMixture | Round]]

    @property
    def _shares(self) -> Array:
        weights = np.array([weight for weight, _ in self.parts])
        return weights / weights.sum()

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        sizes = rng.multinomial(count, self._shares).tolist()
        points = [part.draw(rng, size) for (_, part), size in zip(self.parts, sizes, strict=True)]
        return rng.permutation(np.concatenate(points))

    def log_ratio(self, points: Array) -> Array:
        logs = np.array([part.log_ratio(points) for _, part in self.parts])
        return special.logsumexp(logs + np.log(self._shares)[:, None], axis=0)


def fitted(points: Array, log_weights: Array, rng: np.random.Generator) -> GaussianMixture:
    """Fits a mixture to weighted points.

    The count of components is doubled while that helps on points that are held out.
    """
    weights = special.softmax(log_weights)
    # A few heavy points would make a component as narrow as themselves (Koblents and Miguez 2015).
    clipped = np.minimum(weights, np.sort(weights)[-math.isqrt(len(weights))]) + 1e-300
    chances = np.minimum(1.0, _MOST_POINTS * clipped / clipped.sum())
    kept = rng.permutation(np.flatnonzero(rng.random(len(chances)) < chances))
    points = points[kept]
    weights = (weights / chances)[kept]
    clipped = (clipped / chances)[kept]
    clipped /= clipped.sum()
    basis = _directions(points, clipped)
    effective = 1 / (clipped @ clipped)
    within = points @ basis
    count = 1
    best = -math.inf
    most = min(effective / (_POINTS_FOR_EACH * basis.shape[1]), _MOST_COMPONENTS)
    features = _features(within)
    held = np.arange(len(within)) % 3 == 0
    if most >= 2:
        for doublings in range(int(math.log2(most)) + 1):
            trial = 2**doublings
            tried = _maximised(basis, within[~held], clipped[~held], trial, rng)
            logs = special.logsumexp(tried._log_densities(features[held]), axis=1)
            score = np.average(logs, weights=clipped[held])
            if score > best + _LEAST_GAIN:
                count = trial
                best = score
            elif trial >= 4 * count:
                break
    mixture = _maximised(basis, within, clipped, count + count // 2, rng)
    # A slight component may only be explored badly, so it gets more than its mass.
    masses = (weights @ special.softmax(mixture._log_densities(features), axis=1)) ** 0.7
    shares = masses + 0.15 * masses.mean()
    return mixture._replace(shares=shares / shares.sum())._layered()


def _features(points: Array) -> Array:
    """Returns 1, the coordinates and their products. A Gaussian log density is linear in them."""
    products = (points[:, :, None] * points[:, None]).reshape(len(points), points.shape[1] ** 2)
    return np.column_stack([np.ones(len(points)), points, products])


def _directions(points: Array, weights: Array) -> Array:
    """Returns the directions in which the points differ from the standard law, as columns.

    They are that of the mean, and those whose variance is above what noise gives (Marchenko and
    Pastur).
    """
    size = points.shape[1]
    if size <= MOST_DIRECTIONS:
        return np.eye(size)
    mean = weights @ points
    along = mean / np.linalg.norm(mean)
    across = (points - np.outer(points @ along, along)) * np.sqrt(weights)[:, None]
    sizes, axes = np.linalg.eigh(across.T @ across)
    count = (sizes > 1.1 * (1 + math.sqrt(size * (weights @ weights))) ** 2).sum()
    return np.column_stack([along, axes[:, ::-1][:, : min(count, MOST_DIRECTIONS - 1)]])


def _maximised(
    basis: Array, points: Array, weights: Array, count: int, rng: np.random.Generator
) -> GaussianMixture:
    """Fits `count` components by expectation and maximisation.

    Each covariance is drawn a little towards the mean of them all.
    """
    features = _features(points)
    size = points.shape[1]
    belongs = _first_clusters(points, weights, count, rng)
    for _ in range(_STEPS if count > 1 else 1):
        owned = weights[:, None] * belongs
        owned = owned[:, owned.sum(axis=0) > 1e-9 * weights.sum()]
        masses = owned.sum(axis=0)
        moments = (owned / masses).T @ features
        means = moments[:, 1 : 1 + size]
        shares = masses / masses.sum()
        spreads = (
            moments[:, 1 + size :].reshape(-1, size, size) - means[:, :, None] * means[:, None]
        )
        effective = 1 / ((owned / masses) ** 2).sum(axis=0)[:, None, None]
        usual = np.tensordot(shares, spreads, 1)
        usual = np.diag(
            usual.diagonal() + _LEAST_VARIANCE + (weights @ weights) / weights.sum() ** 2
        )
        mixture = GaussianMixture(
            basis, shares, means, (effective * spreads + 2 * usual) / (effective + 1)
        )
        belongs = special.softmax(mixture._log_densities(features), axis=1)
    return mixture


def _first_clusters(points: Array, weights: Array, count: int, rng: np.random.Generator) -> Array:
    """Returns a first guess of the clusters, as a row for each point with a 1 in its cluster.

    Each next centre is likely to be far from the others (Arthur and Vassilvitskii 2007).
    """
    nearest = np.full(len(points), 1e6)
    cluster_of = np.zeros(len(points), int)
    for cluster in range(count):
        chances = weights * nearest + 1e-300
        centre = points[rng.choice(len(points), p=chances / chances.sum())]
        squares = ((points - centre) ** 2).sum(axis=1)
        cluster_of[squares < nearest] = cluster
        nearest = np.minimum(squares, nearest)
    return np.eye(count)[cluster_of]
