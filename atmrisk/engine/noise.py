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
    @property
    def size(self) -> int: ...

    def draw(self, rng: Generator, shape: Shape) -> Array:
        """Independent values, of shape `(*shape, size)`."""

    def shake(self, rng: Generator, values: Array, force: Array) -> Array: ...


@dataclass(frozen=True)
class Gaussian:
    """Standard. The correlation of old and new is `1 - force`, so a force up to 2 mirrors."""

    size: int = 1

    def draw(self, rng: Generator, shape: Shape) -> Array:
        return rng.standard_normal((*shape, self.size))

    def shake(self, rng: Generator, values: Array, force: Array) -> Array:
        fresh = rng.standard_normal(values.shape)
        fresh *= np.sqrt(force * (2 - force))
        return (1 - force) * values + fresh


@dataclass(frozen=True)
class Poisson:
    mean: float
    size: int = 1

    def draw(self, rng: Generator, shape: Shape) -> Array:
        return rng.poisson(self.mean, (*shape, self.size)).astype(float)

    def shake(self, rng: Generator, values: Array, force: Array) -> Array:
        kept = rng.binomial(values.astype(int), 1 - force)
        return (kept + rng.poisson(force * self.mean, values.shape)).astype(float)


@dataclass(frozen=True)
class Gamma:
    """With a shape of 1, the exponential law."""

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
    """From 0 to 1. It is shaken as the exponential variable that its logarithm is."""

    size: int = 1

    def draw(self, rng: Generator, shape: Shape) -> Array:
        return 1 - rng.random((*shape, self.size))

    def shake(self, rng: Generator, values: Array, force: Array) -> Array:
        return np.exp(-Gamma(1).shake(rng, -np.log(values), force))


@dataclass(frozen=True)
class Bernoulli:
    """1 with this chance, else 0. Each value is drawn afresh with the chance `force`."""

    chance: float
    size: int = 1

    def draw(self, rng: Generator, shape: Shape) -> Array:
        return (rng.random((*shape, self.size)) < self.chance).astype(float)

    def shake(self, rng: Generator, values: Array, force: Array) -> Array:
        pick = rng.random(values.shape)
        return np.where(pick < force, pick < force * self.chance, values)


@dataclass(frozen=True)
class CompoundPoisson:
    """Jumps at uniform times from 0 to 1, `mean` of them on average, each with its marks.

    There is room for `slots` jumps; `unpack` gives them in order, and empty slots have an
    infinite time. Shaking either replaces some jumps by new ones, or changes only the marks.
    """

    mean: float
    marks: Noise
    slots: int
    shakes: Literal["jumps", "marks"] = "jumps"

    @property
    def size(self) -> int:
        return self.slots * (1 + self.marks.size)

    def unpack(self, values: Array) -> tuple[Array, Array]:
        """The times, and the marks with one more axis."""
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
    """Independent laws side by side."""

    def __init__(self, *parts: Noise) -> None:
        self.parts = parts
        self.size = sum(part.size for part in parts)

    def draw(self, rng: Generator, shape: Shape) -> Array:
        return np.concatenate([part.draw(rng, shape) for part in self.parts], axis=-1)

    def shake(self, rng: Generator, values: Array, force: Array) -> Array:
        columns = np.split(values, np.cumsum([part.size for part in self.parts])[:-1], axis=-1)
        parts = zip(self.parts, columns, strict=True)
        return np.concatenate([part.shake(rng, own, force) for part, own in parts], axis=-1)


@dataclass(frozen=True)
class _Variation:
    law: Noise

    @property
    def size(self) -> int:
        return self.law.size

    def draw(self, rng: Generator, shape: Shape) -> Array:
        return self.law.draw(rng, shape)


@dataclass(frozen=True)
class Partial(_Variation):
    """Shakes each value only with the chance `share`. The law's columns must be independent."""

    share: float

    def __post_init__(self) -> None:
        if isinstance(self.law, CompoundPoisson):
            raise ValueError('a compound Poisson law is shaken in part with shakes="marks"')

    def shake(self, rng: Generator, values: Array, force: Array) -> Array:
        chosen = rng.random(values.shape) < self.share
        return np.where(chosen, self.law.shake(rng, values, force), values)


@dataclass(frozen=True)
class Randomised(_Variation):
    """Shakes with a random force, which `vary(rng, force)` gives from the usual one."""

    vary: Callable[[Generator, Array], Array]

    def shake(self, rng: Generator, values: Array, force: Array) -> Array:
        return self.law.shake(rng, values, self.vary(rng, force))
