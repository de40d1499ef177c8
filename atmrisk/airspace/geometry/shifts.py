"""How long a flight that may be early or late can be expected to fly within a window."""

import math

import numpy as np
from scipy import special

from atmrisk.airspace.error_models.sources import Timing
from atmrisk.airspace.geometry.surface import Array

_NARROW = 1e-4
"""A `window` of under this share of the `spread` changes nothing but the rounding errors."""


def minutes_within(
    timing: Timing, starts: Array, ends: Array, limits: tuple[float, float]
) -> Array:
    """Returns the mean overlap of each shifted span with the limits, which may be infinite.

    With a shift `S`, the part of a span that lies after a time `t` is
    `(end + S - t)+ - (start + S - t)+`. The law of `S` is symmetric, so the same goes for the part
    before a time.
    """
    opens, closes = limits
    minutes = ends - starts
    if closes < math.inf:
        minutes = (
            minutes - _mean_excess(timing, ends - closes) + _mean_excess(timing, starts - closes)
        )
    if opens > -math.inf:
        minutes = (
            minutes - _mean_excess(timing, opens - starts) + _mean_excess(timing, opens - ends)
        )
    return minutes.clip(min=0)


def _mean_excess(timing: Timing, x: Array) -> Array:
    """Returns the mean of `(x + S)+`, where `S` is the shift.

    It is computed as `x+` plus its value at `-|x|`, which keeps its precision.
    """
    gap = abs(x)
    half = timing.window / 2
    if timing.window <= _NARROW * timing.spread:
        return x.clip(min=0) + _moments(timing, gap)[0]
    # A uniform shift averages the first moment, whose integral is half of the second.
    squares = _moments(timing, gap - half)[1] - _moments(timing, gap + half)[1]
    return x.clip(min=0) + squares / (2 * timing.window)


def _moments(timing: Timing, x: Array) -> tuple[Array, Array]:
    """Returns the means of `(D - x)+` and of its square, where `D` is the shift's `spread` part."""
    gap = abs(x)
    spread = timing.spread
    first = second = np.zeros_like(gap)
    if spread and timing.tails == "laplace":
        scale = spread / math.sqrt(2)
        first = 0.5 * scale * np.exp(-gap / scale)
        second = 2 * scale * first
    elif spread:
        beyond = special.ndtr(-gap / spread)
        first = spread * np.exp(-0.5 * (gap / spread) ** 2) / math.sqrt(2 * math.pi) - gap * beyond
        second = spread**2 * beyond - gap * first
    # The two sides of a symmetric law add up to its whole moment.
    return first + (-x).clip(min=0), np.where(x < 0, x**2 + spread**2 - second, second)
