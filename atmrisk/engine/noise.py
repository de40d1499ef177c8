"""Laws of the randomness that drives a process, each with its shaker (Gobet and Liu 2014).

A shaker changes a draw a little, and reversibly: the pair of old and new values has the same law
in either order. Its `force` runs from 0, no change, to 1, a fresh draw. Values have the particle
axis first and `size` columns last; `force` holds one number for each particle, shaped to match.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Array = NDArray[np.float64]
Shape = tuple[int, ...]


class Noise(Protocol):
    """The law of the random numbers that one particle takes for its start, or for one step.

    Any object with these members is such a law.

    Examples:
        >>> rng = np.random.default_rng(1)
        >>> law = Joint(Gaussian(2), Poisson(3.0))
        >>> values = law.draw(rng, (5,))
        >>> values.shape
        (5, 3)
        >>> np.array_equal(law.shake(rng, values, force=np.zeros((5, 1))), values)
        True
    """

    @property
    def size(self) -> int:
        """Returns the count of columns, which is how many numbers one draw has."""

    def draw(self, rng: Generator, shape: Shape) -> Array:
        """Draws independent values.

        Args:
            rng: The source of all randomness.
            shape: The shape of the array of draws, with the particle axis first.

        Returns:
            An array of the shape `(*shape, size)`.
        """

    def shake(self, rng: Generator, values: Array, force: Array) -> Array:
        """Changes values at random, so that the old and the new have the same law in either order.

        Args:
            rng: The source of all randomness.
            values: Draws of this law, with the particle axis first and `size` columns last.
            force: One number for each particle, shaped to broadcast against the values. It runs
                from 0, for no change, to 1, for a fresh draw.

        Returns:
            The new values, in the same shape.
        """


@dataclass(frozen=True)
class Gaussian:
    """Standard Gaussian noise.

    After a shake, the correlation of the old and the new value is `1 - force`. So a force from 1 to
    2 mirrors the value.

    Args:
        size: The count of independent columns.
    """

    size: int = 1

    def draw(self, rng: Generator, shape: Shape) -> Array:
        return rng.standard_normal((*shape, self.size))

    def shake(self, rng: Generator, values: Array, force: Array) -> Array:
        fresh = rng.standard_normal(values.shape)
        fresh *= np.sqrt(force * (2 - force))
        return (1 - force) * values + fresh


@dataclass(frozen=True)
class Poisson:
    """Poisson counts. A shake draws the share `force` of the counted events afresh.

    Args:
        mean: The mean of each count.
        size: The count of independent columns.
    """

    mean: float
    size: int = 1

    def draw(self, rng: Generator, shape: Shape) -> Array:
        return rng.poisson(self.mean, (*shape, self.size)).astype(float)

    def shake(self, rng: Generator, values: Array, force: Array) -> Array:
        kept = rng.binomial(values.astype(int), 1 - force)
        return (kept + rng.poisson(force * self.mean, values.shape)).astype(float)


@dataclass(frozen=True)
class Gamma:
    """Noise with a gamma law. A shake draws the share `force` of its shape afresh.

    Args:
        shape: The shape of the law. A shape of 1 gives the exponential law.
        rate: The inverse of the scale, so that the mean is `shape / rate`.
        size: The count of independent columns.
    """

    shape: float
    rate: float = 1.0
    size: int = 1

    def draw(self, rng: Generator, shape: Shape) -> Array:
        return rng.gamma(self.shape, 1 / self.rate, (*shape, self.size))

    def shake(self, rng: Generator, values: Array, force: Array) -> Array:
        renewed = self.shape * np.clip(force, 1e-9, 1 - 1e-9)
        kept = rng.beta(self.shape - renewed, renewed, values.shape)
        return kept * values + rng.gamma(renewed, 1 / self.rate, values.shape)


@dataclass(frozen=True)
class Uniform:
    """Noise that is uniform from 0 to 1. A shake acts on minus its log, which is exponential.

    Args:
        size: The count of independent columns.
    """

    size: int = 1

    def draw(self, rng: Generator, shape: Shape) -> Array:
        return 1 - rng.random((*shape, self.size))

    def shake(self, rng: Generator, values: Array, force: Array) -> Array:
        return np.exp(-Gamma(1).shake(rng, -np.log(values), force))


@dataclass(frozen=True)
class Bernoulli:
    """Noise that is 0 or 1. A shake draws each value afresh with the chance `force`.

    Args:
        chance: The probability of a 1.
        size: The count of independent columns.
    """

    chance: float
    size: int = 1

    def draw(self, rng: Generator, shape: Shape) -> Array:
        return (rng.random((*shape, self.size)) < self.chance).astype(float)

    def shake(self, rng: Generator, values: Array, force: Array) -> Array:
        pick = rng.random(values.shape)
        return np.where(pick < force, pick < force * self.chance, values)


@dataclass(frozen=True)
class CompoundPoisson:
    """A Poisson count of jumps at uniform times from 0 to 1, each with its marks.

    Args:
        mean: The mean count of jumps.
        marks: The law of one jump's marks.
        slots: The most jumps that there is room for. To draw more raises `ValueError`.
        shakes: With `"jumps"`, a shake replaces the share `force` of the jumps by new ones. With
            `"marks"`, it shakes only their marks.

    Examples:
        >>> jumps = CompoundPoisson(mean=2, marks=Gaussian(3), slots=20)
        >>> times, marks = jumps.unpack(jumps.draw(np.random.default_rng(1), (5,)))
        >>> times.shape, marks.shape
        ((5, 20), (5, 20, 3))
    """

    mean: float
    marks: Noise
    slots: int
    shakes: Literal["jumps", "marks"] = "jumps"

    @property
    def size(self) -> int:
        return self.slots * (1 + self.marks.size)

    def unpack(self, values: Array) -> tuple[Array, Array]:
        """Splits draws into the times and the marks of their jumps, in order of time.

        Args:
            values: Draws of this law, with `size` columns last.

        Returns:
            The times, whose last axis is the slot, and the marks, which have one more axis for
            their columns. An empty slot has an infinite time.
        """
        jumps = values.reshape(*values.shape[:-1], self.slots, -1)
        return jumps[..., 0], jumps[..., 1:]

    def draw(self, rng: Generator, shape: Shape) -> Array:
        empty = np.full((*shape, self.slots), np.inf)
        return self._add(rng, empty, np.zeros((*empty.shape, self.marks.size)), np.ones(1))

    def shake(self, rng: Generator, values: Array, force: Array) -> Array:
        times, marks = self.unpack(values)
        if self.shakes == "marks":
            return self._pack(times, self.marks.shake(rng, marks, force[..., None]))
        return self._add(
            rng, np.where(rng.random(times.shape) < force, np.inf, times), marks, force
        )

    def _add(self, rng: Generator, times: Array, marks: Array, share: Array) -> Array:
        """Fills empty slots with new jumps, of which there are `share * mean` on average."""
        count = rng.poisson(self.mean * share, (*times.shape[:-1], 1))
        empty = np.isinf(times)
        if (count[..., 0] > empty.sum(axis=-1)).any():
            raise ValueError(f"more than {self.slots} jumps were drawn; raise slots")
        times = np.where(empty & (empty.cumsum(axis=-1) <= count), rng.random(times.shape), times)
        marks = np.where(empty[..., None], self.marks.draw(rng, times.shape), marks)
        return self._pack(times, marks)

    def _pack(self, times: Array, marks: Array) -> Array:
        jumps = np.concatenate([times[..., None], marks], axis=-1)
        jumps = np.take_along_axis(jumps, times.argsort(axis=-1)[..., None], axis=-2)
        return jumps.reshape(*times.shape[:-1], self.size)


class Joint:
    """Independent laws side by side. Each is shaken in its usual manner, with the same force.

    Args:
        *parts: The laws, in the order of their columns.
    """

    def __init__(self, *parts: Noise) -> None:
        self.parts = parts
        self.size = sum(part.size for part in parts)

    def draw(self, rng: Generator, shape: Shape) -> Array:
        return np.concatenate([part.draw(rng, shape) for part in self.parts], axis=-1)

    def shake(self, rng: Generator, values: Array, force: Array) -> Array:
        columns = np.split(values, np.cumsum([part.size for part in self.parts])[:-1], axis=-1)
        parts = zip(self.parts, columns, strict=True)
        return np.concatenate([part.shake(rng, block, force) for part, block in parts], axis=-1)


@dataclass(frozen=True)
class _Variation:
    """A law that is drawn as another one is, but shaken differently."""

    law: Noise

    @property
    def size(self) -> int:
        return self.law.size

    def draw(self, rng: Generator, shape: Shape) -> Array:
        return self.law.draw(rng, shape)


@dataclass(frozen=True)
class Partial(_Variation):
    """A law of which a shake changes only some values.

    Args:
        law: The law of the noise. Its columns must be independent.
        share: The chance that a shake touches each value.

    Raises:
        ValueError: The law is a `CompoundPoisson`.
    """

    share: float

    def __post_init__(self) -> None:
        if isinstance(self.law, CompoundPoisson):
            raise ValueError('a compound Poisson law is shaken in part with shakes="marks"')

    def shake(self, rng: Generator, values: Array, force: Array) -> Array:
        chosen = rng.random(values.shape) < self.share
        return np.where(chosen, self.law.shake(rng, values, force), values)


@dataclass(frozen=True)
class Randomised(_Variation):
    """A law that is shaken with a random force.

    Args:
        law: The law of the noise.
        vary: A function `vary(rng, force)` that draws the force to use, given the usual one.
    """

    vary: Callable[[Generator, Array], Array]

    def shake(self, rng: Generator, values: Array, force: Array) -> Array:
        return self.law.shake(rng, values, self.vary(rng, force))
