"""What is drawn once for a flight, as functions of standard Gaussians, and a law to draw those."""

import numpy as np
from scipy import special

_LEAST_CHANCE = 0.35
_MOST_COMPONENTS = 8


class Latents:
    """Hands out the columns of `values`, which has a row for each sample."""

    def __init__(self, values):
        self.values, self.used, self.log_factor = values, 0, np.zeros(len(values))

    def normal(self, count=1):
        self.used += count
        return self.values[:, self.used - count : self.used]

    def uniform(self):
        return special.ndtr(self.normal())

    def exponential(self):
        return -special.log_ndtr(-self.normal())

    def happens(self, chance):
        """A rare thing is made common, and `log_factor` makes up for that."""
        used = max(chance, _LEAST_CHANCE)
        found = self.uniform() < used
        self.log_factor += np.log(np.where(found, chance / used, (1 - chance) / (1 - used)))[:, 0]
        return found

    def choice(self, shares):
        """An index into `shares`. All are drawn as often, and `log_factor` makes up for that."""
        count = len(shares)
        index = (self.uniform() * count).astype(int).clip(max=count - 1)
        self.log_factor += np.log(count * np.array(shares))[index[:, 0]]
        return index


class Law:
    """A mixture of Gaussians. Each has a share, a mean, axes, and deviations along them."""

    def __init__(self, size, parts=()):
        self.size = size
        wider = [
            (0.15 * share, mean, axes, np.minimum(3 * wide, 1.2 * wide.clip(1)))
            for share, mean, axes, wide in parts
        ]
        true = 0.05, np.zeros(size), np.eye(size), np.ones(size)
        self.parts = [true, *wider, *((0.8 * share, *rest) for share, *rest in parts)]
        self.shares = np.array([part[0] for part in self.parts])
        self.shares /= self.shares.sum()

    def draw(self, rng, count):
        """The values, and the log of their true density over this law's."""
        picks, values = (
            rng.choice(len(self.parts), count, p=self.shares),
            rng.standard_normal((count, self.size)),
        )
        for index, (_, mean, axes, wide) in enumerate(self.parts):
            values[picks == index] = mean + (values[picks == index] * wide) @ axes.T
        logs = _log_densities(values, self.parts)
        return values, logs[0] - special.logsumexp(logs, axis=0, b=self.shares[:, None])


def _log_densities(values, parts):
    return np.array(
        [
            -0.5 * (((values - mean) @ axes / wide) ** 2).sum(axis=1) - np.log(wide).sum()
            for _, mean, axes, wide in parts
        ]
    )


def effective(weights):
    return weights.sum() ** 2 / max((weights**2).sum(), 1e-300)


def _gaussian(values, weights):
    """It is narrower or wider than the true law only where chance cannot explain that."""
    mean = weights @ values / weights.sum()
    variances, axes = np.linalg.eigh(
        (weights * (values - mean).T) @ (values - mean) / weights.sum()
    )
    chance = min(np.sqrt(values.shape[1] / effective(weights)), 0.8)
    least, most = (1 - chance) ** 2, (1 + chance) ** 2  # Marchenko and Pastur (1967)
    variances = np.where(
        variances < 0.6 * least, 1.3 * variances / least, (variances / most).clip(1)
    )
    return weights.sum(), mean, axes, np.sqrt(variances.clip(1e-8))


def fitted(values, weights, rng):
    """By expectation and maximisation, from centres that are far apart."""
    size, kept = values.shape[1], weights > 1e-4 * weights.max()
    values, weights = values[kept], weights[kept] / weights[kept].sum()
    distances = [((values - values[rng.choice(len(values), p=weights)]) ** 2).sum(axis=1)]
    while len(distances) < min(effective(weights) / (3 * size + 6), _MOST_COMPONENTS):
        chances = weights * np.min(distances, axis=0) ** 2
        centre = values[rng.choice(len(values), p=chances / chances.sum())]
        distances.append(((values - centre) ** 2).sum(axis=1))
    members = np.eye(len(distances))[:, np.argmin(distances, axis=0)]
    for _ in range(8):
        large = [own for own in members * weights if effective(own) > 1.5 * size + 2]
        parts = [_gaussian(values, own) for own in large or [weights]]
        shares = np.array([part[0] for part in parts])
        members = special.softmax(_log_densities(values, parts) + np.log(shares)[:, None], axis=0)
    shares = np.sqrt(shares) / np.sqrt(shares).sum()
    return Law(size, [(share, *part[1:]) for share, part in zip(shares, parts, strict=True)])
