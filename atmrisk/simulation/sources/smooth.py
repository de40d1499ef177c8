"""What smooth errors share: white noise drives their rate, and the state is the value and the rate.

Where a function takes `tau`, that is the unit of time of its matrices and covariances.
"""

import math
from typing import NamedTuple

from atmrisk.simulation.runtime.covariance import Covariance, plus, scaled
from atmrisk.simulation.runtime.geometry import Motion, Straying
from atmrisk.simulation.runtime.jit import inlined, inner
from atmrisk.simulation.runtime.plane import length, multiply
from atmrisk.simulation.runtime.records import Record, Table

# "Between two knots" in `docs/theory/search.md` derives these four, for steps up to `craft.memory`.

# These are a cubic's 4/27 and 3/4, rounded up, since the bridge's mean is only nearly a cubic.
_VALUE_CURVING = 0.16
_RATE_CURVING = 0.8

_VALUE_STRAYING = 0.3
"""This bounds the value's deviation over a Brownian bridge's. It is the root of 1/12, rounded
up."""
_RATE_STRAYING = 2.0
"""This bounds the same ratio for the rate, which is 1 in mid-step and 2 right beside a knot."""

_DECIDED = 1e-12
"""A variable with no more than this share of its variance left is decided by the ones before it."""

Gathered = tuple[Covariance, Covariance, Covariance]
"""Noise adds these covariances in some time: of the value, of value with rate, and of the rate."""


class Matrix(NamedTuple):
    """A two-by-two matrix, with rows and columns for the value (v) and the rate (r)."""

    vv: float
    vr: float
    rv: float
    rr: float


Transition = tuple[Matrix, Matrix]
"""This says how the mean carries on over some time, and what covariance that time adds."""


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
    """Returns `a + factor * b`."""
    return Matrix(
        a.vv + factor * b.vv, a.vr + factor * b.vr, a.rv + factor * b.rv, a.rr + factor * b.rr
    )


@inner
def _inverse(a: Matrix) -> Matrix:
    scale = 1 / (a.vv * a.rr - a.vr * a.rv)
    return Matrix(scale * a.rr, -scale * a.vr, -scale * a.rv, scale * a.vv)


@inner
def bridge(since: Transition, until: Transition) -> tuple[Matrix, Matrix, Matrix]:
    """Returns the law of the state between two known ones, as three matrices for `blend`.

    They apply to the earlier state, to the later one and to white noise.
    """
    carry_in, added_in = since
    carry_out, added_out = until
    back = Matrix(carry_out.vv, carry_out.rv, carry_out.vr, carry_out.rr)
    precision_in = _inverse(added_in)
    evidence = product(back, _inverse(added_out))
    covariance = _inverse(combine(precision_in, 1.0, product(evidence, carry_out)))
    value = math.sqrt(covariance.vv)
    mixed = covariance.rv / value
    root = Matrix(value, 0.0, mixed, math.sqrt(max(covariance.rr - mixed * mixed, 0.0)))
    return product(covariance, product(precision_in, carry_in)), product(covariance, evidence), root


@inner
def looking_ahead(gathered: Gathered, look: float) -> Covariance:
    """Returns the covariance of the value plus `look` times the rate."""
    value, mixed, rate = gathered
    return plus(value, plus(scaled(2 * look, mixed), scaled(look * look, rate)))


@inner
def _carried(matrix: Matrix, value: complex, rate: complex, tau: float) -> tuple[complex, complex]:
    """Applies a matrix to a value and its rate. The rate is per minute, before and after."""
    return (
        multiply(matrix.vv, value) + multiply(matrix.vr * tau, rate),
        multiply(matrix.rv / tau, value) + multiply(matrix.rr, rate),
    )


@inner
def blend(
    weights: tuple[Matrix, Matrix, Matrix],
    before: tuple[complex, complex],
    after: tuple[complex, complex],
    noise: tuple[complex, complex],
    tau: float,
) -> tuple[complex, complex]:
    """Draws the value and the rate between two states, with the weights that `bridge` gives."""
    past = _carried(weights[0], before[0], before[1], tau)
    future = _carried(weights[1], after[0], after[1], tau)
    fresh = _carried(weights[2], noise[0], multiply(1 / tau, noise[1]), tau)
    return past[0] + future[0] + fresh[0], past[1] + future[1] + fresh[1]


@inner
def _curving(early: complex, late: complex, change: complex, lapse: float, look: float) -> float:
    """Bounds how far the cubic with these end rates, looking ahead, strays from its chord."""
    slope = multiply(1 / lapse, change)
    early, late = early - slope, late - slope
    curving = _VALUE_CURVING * lapse * (length(early) + length(late))
    return curving + _RATE_CURVING * look * length(early + late)


@inlined
def smooth_straying(
    noise: Covariance, early: Motion, late: Motion, lapse: float, look: float
) -> Straying:
    """Bounds how far a smooth error, looking ahead, can be from the chord between two knots.

    `noise` is the variance that the rate gains in a minute.
    """
    share = 0.25 * lapse * (_VALUE_STRAYING * lapse + _RATE_STRAYING * look) ** 2
    slack = _curving(early.velocity, late.velocity, late.position - early.position, lapse, look)
    slack_height = 0.0
    if early.climb != 0 or late.climb != 0:
        rise = complex(late.height - early.height)
        slack_height = _curving(complex(early.climb), complex(late.climb), rise, lapse, look)
    return Straying(scaled(share, noise), 0j, 0.0, slack, slack_height)


@inner
def draw_coupled(
    scratch: Record,
    gathered: tuple[Gathered, Gathered],
    carries: tuple[Matrix, Matrix],
    tau: float,
    ends: tuple[complex, complex, complex, complex],
    noises: tuple[complex, complex],
) -> tuple[complex, complex]:
    """Draws the value and the rate between two knots, where a turn has coupled the two axes.

    It factorises the joint covariance of the later knot and the new one. `gathered` is what noise
    adds from the earlier knot up to the new one, and up to the later one. `carries` take the mean
    to the new knot, and on from there. `ends` has the value and the rate at each of the two knots.
    """
    joint = scratch.joint
    noise = scratch.vector
    carry_in, carry_out = carries
    same = Matrix(1.0, 0.0, 0.0, 1.0)
    _write_block(joint, (0, 0), gathered[1], same)
    _write_block(joint, (4, 0), gathered[0], carry_out)
    _write_block(joint, (4, 4), gathered[0], same)
    _factorise(joint)

    value, rate = _carried(product(carry_out, carry_in), ends[0], ends[1], tau)
    value = ends[2] - value
    rate = multiply(tau, ends[3] - rate)
    known = value.real, value.imag, rate.real, rate.imag
    for row in range(4):
        rest = known[row] - _row_sum(joint, noise, row, row)
        noise[row] = rest / joint[row, row] if joint[row, row] > 0 else 0.0
    noise[4] = noises[0].real
    noise[5] = noises[0].imag
    noise[6] = noises[1].real
    noise[7] = noises[1].imag

    value, rate = _carried(carry_in, ends[0], ends[1], tau)
    value += complex(_row_sum(joint, noise, 4, 5), _row_sum(joint, noise, 5, 6))
    change = complex(_row_sum(joint, noise, 6, 7), _row_sum(joint, noise, 7, 8))
    return value, rate + multiply(1 / tau, change)


@inner
def _write_block(joint: Table, corner: tuple[int, int], gathered: Gathered, carry: Matrix) -> None:
    """Writes the covariance of a state (rows) with the same state carried on (columns)."""
    for row in range(2):
        for column in range(2):
            weights = (carry.vv, carry.vr) if column == 0 else (carry.rv, carry.rr)
            block = plus(scaled(weights[0], gathered[row]), scaled(weights[1], gathered[row + 1]))
            top = corner[0] + 2 * row
            left = corner[1] + 2 * column
            joint[top, left] = block.mean + block.skew.real
            joint[top + 1, left + 1] = block.mean - block.skew.real
            joint[top, left + 1] = joint[top + 1, left] = block.skew.imag


@inner
def _factorise(joint: Table) -> None:
    """Factorises in place, by Cholesky. A variable that earlier ones decide gets a zero column."""
    scale = 0.0
    for column in range(8):
        if column % 2 == 0:
            scale = joint[column, column] + joint[column + 1, column + 1]
        for row in range(column, 8):
            for k in range(column):
                joint[row, column] -= joint[row, k] * joint[column, k]
        pivot = joint[column, column]
        factor = 1 / math.sqrt(pivot) if pivot > _DECIDED * scale else 0.0
        for row in range(column, 8):
            joint[row, column] *= factor


@inner
def _row_sum(joint: Table, noise: Table, row: int, columns: int) -> float:
    """Returns the product of the noise with the first so many columns of a row."""
    total = 0.0
    for column in range(columns):
        total += joint[row, column] * noise[column]
    return total
