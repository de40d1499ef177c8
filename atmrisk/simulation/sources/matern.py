"""A stationary process of covariance `(1 + |s|) exp(-|s|)`: its transitions and its bridges.

The state is the value and its rate. Both have variance 1, with time in correlation times.
"""

import math
from typing import NamedTuple

from atmrisk.simulation.runtime.jit import inner

FORGOTTEN = 40.0
"""After this long the process keeps no trace of its state, to double precision."""


class Matrix(NamedTuple):
    """Two by two, with rows and columns for the value (v) and the rate (r)."""

    vv: float
    vr: float
    rv: float
    rr: float


@inner
def product(a: Matrix, b: Matrix) -> Matrix:
    return Matrix(
        a.vv * b.vv + a.vr * b.rv,
        a.vv * b.vr + a.vr * b.rr,
        a.rv * b.vv + a.rr * b.rv,
        a.rv * b.vr + a.rr * b.rr,
    )


@inner
def combine(a: Matrix, factor: float, b: Matrix) -> Matrix:
    return Matrix(
        a.vv + factor * b.vv, a.vr + factor * b.vr, a.rv + factor * b.rv, a.rr + factor * b.rr
    )


@inner
def _inverse(a: Matrix) -> Matrix:
    scale = 1 / (a.vv * a.rr - a.vr * a.rv)
    return Matrix(scale * a.rr, -scale * a.vr, -scale * a.rv, scale * a.vv)


@inner
def transition(lapse: float) -> tuple[Matrix, Matrix]:
    """How the mean carries on over `lapse`, and the covariance that the lapse adds."""
    if lapse >= FORGOTTEN:
        return Matrix(0.0, 0.0, 0.0, 0.0), Matrix(1.0, 0.0, 0.0, 1.0)
    decay, x = math.exp(-lapse), 2 * lapse
    square = decay * decay
    if x < 0.05:
        # The closed form below would cancel.
        series = 1 + x / 4 * (1 + x / 5 * (1 + x / 6 * (1 + x / 7 * (1 + x / 8))))
        value = square * x**3 / 6 * series
    else:
        value = 1 - square * (1 + x + 0.5 * x * x)
    mixed = 0.5 * x * x * square
    carry = Matrix(decay * (1 + lapse), decay * lapse, -decay * lapse, decay * (1 - lapse))
    return carry, Matrix(value, mixed, mixed, value + 2 * x * square)


@inner
def bridge(since: float, until: float) -> tuple[Matrix, Matrix, Matrix]:
    """The state between two known ones, as matrices to apply to each and to white noise."""
    carry_in, added_in = transition(since)
    carry_out, added_out = transition(until)
    back = Matrix(carry_out.vv, carry_out.rv, carry_out.vr, carry_out.rr)
    precision_in, evidence = _inverse(added_in), product(back, _inverse(added_out))
    covariance = _inverse(combine(precision_in, 1.0, product(evidence, carry_out)))
    value = math.sqrt(covariance.vv)
    mixed = covariance.rv / value
    root = Matrix(value, 0.0, mixed, math.sqrt(max(covariance.rr - mixed * mixed, 0.0)))
    return product(covariance, product(precision_in, carry_in)), product(covariance, evidence), root
