"""Runs a user's chain for one flight, checks what it gives, and measures its moments."""

from typing import Any, NamedTuple

import numpy as np

from atmrisk.airspace.geometry.surface import Array
from atmrisk.airspace.inputs.errors import InputError
from atmrisk.engine import Gaussian, Noise
from atmrisk.engine.particles.population import Indices
from atmrisk.engine.running.caching import cached_property
from atmrisk.engine.running.clock import check_time

_FOREVER = 1e7
"""A chain without a step keeps its error for so many minutes."""
_PILOT = 2000
"""The moments of a chain that is not linear come from so many paths."""
_MOST_IMPULSES = 4000
"""A chain with more noise values than this is not tested for being linear, to save memory."""
_ROUGH = 0.3
"""An error is rough if its changes in two steps in a row have a lower correlation than this."""
_PROBES = np.repeat([1.0, 4.0, 16.0], 32)
"""The test draws noise with these deviations. The wide ones set off even a very rare jump."""


class Moments(NamedTuple):
    """A flight's errors are `mean + normals @ factors`, or at least have those two moments."""

    mean: Array
    """This is by knot and axis, and the factors are by row, knot and axis."""
    factors: Array
    is_linear: bool
    """If this is true, the rows stand for the chain's own noise values, and the law is exact."""

    @property
    def is_rough(self) -> bool:
        """Says whether an error changes more as a random walk does than as a flight can."""
        steps = np.diff(self.factors, axis=1)
        together = (steps[:, 1:] * steps[:, :-1]).sum(axis=(0, 1))
        apart = np.linalg.norm(steps[:, 1:], axis=0) * np.linalg.norm(steps[:, :-1], axis=0)
        return bool((together < _ROUGH * apart.sum(axis=0)).any())


class Walker:
    """A chain, whose times are its *knots*. The first three columns of its state are the errors."""

    def __init__(self, process: Any, minutes: float) -> None:
        """Keeps the knots that a flight needs in its first so many `minutes`."""
        self._process = process
        self._is_constant = len(process.times) == 1
        times = np.array([0.0, _FOREVER] if self._is_constant else process.times, float)
        self.times = times[: max(np.searchsorted(times, minutes) + 1, 2)]
        self.noise: Noise = process.noise

    def start(self, noise: Array) -> Array:
        return self._checked(self._process.start(noise), len(noise), None)

    def step(self, states: Array, knots: Indices, noise: Array) -> Array:
        """Moves each state from its knot to the next."""
        if self._is_constant:
            return states
        time = self.times[knots]
        # A step may change its argument in place, and the caller still needs it.
        stepped = self._process.step(states.copy(), time, self.times[knots + 1] - time, noise)
        return self._checked(stepped, len(states), states.shape[1])

    def _checked(self, returned: Any, count: int, columns: int | None) -> Array:
        states = np.asarray(returned)
        is_table = states.ndim == 2 and len(states) == count and states.dtype.kind in "fiub"
        if not is_table or states.shape[1] < 3 or states.shape[1] != (columns or states.shape[1]):
            raise InputError(
                f"uncertainty: the chain gave states of the shape {states.shape} for {count} "
                "samples; each needs a row of one length, which begins with the errors along the "
                "track, to the left and upwards"
            )
        if not np.isfinite(states).all():
            raise _NotFiniteError("uncertainty: the chain gave a state that is no finite number")
        return states.astype(float, copy=False)

    def errors(self, noise: Array) -> Array:
        """Turns noise by sample, knot and column into errors by sample, knot and axis."""
        check_time()
        by_knot = np.ascontiguousarray(noise.swapaxes(0, 1))
        errors = np.empty((*noise.shape[:2], 3))
        states = self.start(by_knot[0])
        errors[:, 0] = states[:, :3]
        for knot in range(1, len(by_knot)):
            states = self.step(states, np.full(len(states), knot - 1), by_knot[knot])
            errors[:, knot] = states[:, :3]
        return errors

    @cached_property
    def moments(self) -> Moments:
        noise = self.noise.draw(np.random.default_rng(0), (_PILOT, len(self.times)))
        errors = self.errors(noise)
        if not np.array_equal(self.errors(noise), errors):
            raise InputError(
                "uncertainty: the chain gave two answers for the same noise; it must take all its "
                "randomness from its argument noise"
            )
        mean = errors.mean(axis=0)
        factors = (errors - mean) * (np.ptp(errors, axis=0) > 0) / np.sqrt(_PILOT)
        return self._exact_moments() or Moments(mean, factors, False)

    def _exact_moments(self) -> Moments | None:
        """Returns the response to each noise value, if the errors are linear in Gaussian noise."""
        shape = len(self.times), self.noise.size
        inputs = shape[0] * shape[1]
        if not isinstance(self.noise, Gaussian) or inputs > _MOST_IMPULSES:
            return None
        probes = _PROBES[:, None] * np.random.default_rng(0).normal(size=(len(_PROBES), inputs))
        try:
            with np.errstate(all="ignore"):
                probed = self.errors(probes.reshape(-1, *shape))
                impulses = self.errors(np.eye(inputs + 1, inputs, -1).reshape(-1, *shape))
        except _NotFiniteError:
            return None
        mean = impulses[0]
        factors = impulses[1:] - mean
        misfit = abs(probed - mean - np.tensordot(probes, factors, 1)).max(axis=(0, 1))
        is_linear = (misfit <= 1e-8 * abs(probed).max(axis=(0, 1))).all()
        return Moments(mean, factors, True) if is_linear else None


class _NotFiniteError(InputError):
    """A chain has given infinity, or something that is not a number."""
