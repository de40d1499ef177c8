"""Random numbers and Gaussian tails.

Each sample has a separate stream (SplitMix64; Steele, Lea and Flood 2014). Seeding it costs
nothing, so that a sample can be replayed, and a step is a pure function of its noise.
"""

import math

import numpy as np

from atmrisk.simulation.runtime.jit import inlined, inner
from atmrisk.simulation.runtime.records import Record

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_ROOT_HALF = math.sqrt(0.5)
_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
_LAYERS = 256


def _ziggurat(base: float = 3.6541528853610088) -> np.ndarray:
    """Returns the right edges of equally large layers under the density and its tail."""
    area = base * math.exp(-0.5 * base**2) + math.sqrt(math.pi / 2) * math.erfc(base * _ROOT_HALF)
    edges = [area * math.exp(0.5 * base**2), base]
    while len(edges) < _LAYERS:
        edges.append(math.sqrt(-2 * math.log(area / edges[-1] + math.exp(-0.5 * edges[-1] ** 2))))
    return np.array([*edges, 0.0])


_EDGES = _ziggurat()
_HEIGHTS = np.exp(-0.5 * _EDGES**2)


@inner
def _scramble(bits: np.uint64) -> np.uint64:
    """Returns the output of SplitMix64 for this state."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inner
def reseed(scratch: Record, seed: int, sample: int) -> None:
    """Starts the stream of random numbers that belongs to this seed and sample."""
    scratch.random = _scramble(_scramble(np.uint64(seed)) + np.uint64(sample) * _GOLDEN)


@inner
def uniform(scratch: Record) -> float:
    """Returns a uniform number that is strictly between 0 and 1."""
    scratch.random += _GOLDEN
    return (np.int64(_scramble(scratch.random) >> np.uint64(12)) + 0.5) * 2.0**-52


@inner
def _beyond_the_core(scratch: Record, layer: np.int64, value: float) -> float:
    """Finishes a draw that has fallen outside the core of its layer.

    The lowest layer returns a draw from the tail. Any other returns the value, or not a number if
    the point lies above the density.
    """
    if layer:
        height = _HEIGHTS[layer] + uniform(scratch) * (_HEIGHTS[layer + 1] - _HEIGHTS[layer])
        return value if height < math.exp(-0.5 * value * value) else math.nan
    while True:
        excess = -math.log(uniform(scratch)) / _EDGES[1]
        if excess * excess < -2 * math.log(uniform(scratch)):
            return math.copysign(_EDGES[1] + excess, value)


@inlined
def normal(scratch: Record) -> float:
    """Returns a standard Gaussian, by the ziggurat method (Marsaglia and Tsang 2000)."""
    while True:
        scratch.random += _GOLDEN
        bits = np.int64(_scramble(scratch.random))
        layer = bits & (_LAYERS - 1)
        value = (bits >> 11) * 2.0**-52 * _EDGES[layer]
        if abs(value) < _EDGES[layer + 1]:
            return value
        value = _beyond_the_core(scratch, layer, value)
        if not math.isnan(value):
            return value


@inner
def next_given(scratch: Record) -> float:
    """Returns the next of the Gaussians that the engine has supplied for this step."""
    scratch.given_next += 1
    return scratch.given[scratch.given_next - 1]


@inner
def next_given_share(scratch: Record) -> float:
    """Returns the next given Gaussian, mapped to a uniform number between 0 and 1."""
    return 0.5 * math.erfc(next_given(scratch) * _ROOT_HALF)


@inlined
def normals(scratch: Record) -> complex:
    """Returns two independent standard Gaussians: the given ones, if any are left."""
    given = scratch.given_next
    if given < scratch.given_end:
        scratch.given_next += 2
        return complex(scratch.given[given], scratch.given[given + 1])
    return complex(normal(scratch), normal(scratch))


@inner
def normal_between(scratch: Record, low: float, high: float) -> float:
    """Returns a standard Gaussian confined to the interval, however far out (Botev 2017)."""
    sign = 1.0
    if low + high < 0:
        sign, low, high = -1.0, -high, -low
    if low > 0.5:
        share = math.expm1(0.5 * (low - high) * (low + high))
        while True:
            value = math.sqrt(low * low - 2 * math.log1p(uniform(scratch) * share))
            if uniform(scratch) * value <= low * (1 + 1e-12):
                return sign * value
    while high - low < 2:
        value = low + (high - low) * uniform(scratch)
        if uniform(scratch) <= math.exp(-0.5 * value * value):
            return sign * value
    while True:
        value = normal(scratch)
        if low <= value <= high:
            return sign * value


@inner
def _log_far_tail(value: float) -> float:
    """Returns the log chance that a standard Gaussian exceeds a large value, by its series."""
    inverse = 1 / (value * value)
    series = 1 - inverse * (1 - 3 * inverse * (1 - 5 * inverse))
    return -0.5 * value * value - _LOG_ROOT_TWO_PI + math.log(series / value)


@inner
def log_between(low: float, high: float) -> float:
    """Returns the log of the chance that a standard Gaussian lies in the interval."""
    if low + high < 0:
        low, high = -high, -low
    if low > 30:
        near = _log_far_tail(low)
        return near + math.log(-math.expm1(_log_far_tail(high) - near))
    if low < -7:
        return 0.0
    beyond = 0.0 if high > 7 + max(low, 0.0) else math.erfc(high * _ROOT_HALF)
    return math.log(0.5 * (math.erfc(low * _ROOT_HALF) - beyond))


@inner
def wide_ratio(value: float, widening: float) -> float:
    """Returns the density of a Gaussian that is so many times as wide, over the standard one."""
    return math.exp(min(0.5 * value * value * (1 - 1 / widening**2), 700.0)) / widening


@inner
def wide_normal(scratch: Record, widening: float) -> tuple[float, float]:
    """Draws a Gaussian that is widened half of the time, and returns it with its weight."""
    value = normal(scratch) * (widening if uniform(scratch) < 0.5 else 1.0)
    return value, 2 / (1 + wide_ratio(value, widening))
