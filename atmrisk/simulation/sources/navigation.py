"""The `navigation` source: a smooth, stationary error on each axis.

The noise that drives it enters along the axes of the current leg, and what it has gathered does
not turn with the aircraft. Position and velocity are thus continuous through a turn, after which
the error settles to the new axes within a few correlation times. If the two horizontal sizes are
equal, a turn changes nothing.
"""

import math

from atmrisk.simulation.runtime.jit import inner
from atmrisk.simulation.runtime.plane import (
    Spread,
    apply,
    covering,
    length,
    on_axes,
    plus,
    scaled,
    stretched,
    times,
)
from atmrisk.simulation.runtime.random import normals
from atmrisk.simulation.runtime.records import Cell, Record, Table
from atmrisk.simulation.sources.matern import (
    FORGOTTEN,
    Matrix,
    bridge,
    combine,
    product,
    transition,
)

Axes = tuple[float, float, float]
"""Along track, across and vertically."""


@inner
def variances_of(craft: Record) -> Axes:
    return craft.navigation_along**2, craft.navigation_cross**2, craft.navigation_vertical**2


@inner
def _on_leg(variances: Axes, leg: Record) -> Spread:
    return on_axes(variances[0], variances[1], variances[2], leg.axis * leg.axis)


@inner
def stationary(craft: Record, leg: Record) -> Spread:
    return _on_leg(variances_of(craft), leg)


@inner
def _gathered(
    variances: Axes, tau: float, legs: Table, index: int, start: float, end: float
) -> tuple[Spread, Spread, Spread]:
    """The covariances (value, value with rate, rate) that noise adds between two times.

    `index` is the leg of `end`. Rates are per correlation time.
    """
    value = mixed = rate = Spread(0.0, 0j, 0.0)
    start = max(start, end - FORGOTTEN * tau)
    later = Matrix(0.0, 0.0, 0.0, 0.0)
    while True:
        leg = legs[index]
        since = max(leg.steady_since, start)
        _, added = transition((end - since) / tau)
        share, axes = combine(added, -1.0, later), _on_leg(variances, leg)
        value = plus(value, scaled(share.vv, axes))
        mixed = plus(mixed, scaled(share.vr, axes))
        rate = plus(rate, scaled(share.rr, axes))
        if since <= start:
            return value, mixed, rate
        later = added
        while legs[index].start >= since:
            index -= 1


@inner
def unsettled(craft: Record, leg: Record, time: float) -> float:
    """A bound on the variance by which an earlier turn still keeps the error off its axes."""
    x = (time - leg.steady_since) / craft.correlation_time
    if x >= FORGOTTEN:
        return 0.0
    difference = abs(craft.navigation_along**2 - craft.navigation_cross**2)
    return difference * min(1.0, 2 * math.exp(-2 * x) * (1 + 2 * x * x))


@inner
def _ahead(gathered: tuple[Spread, Spread, Spread], look: float) -> Spread:
    value, mixed, rate = gathered
    return plus(value, plus(scaled(2 * look, mixed), scaled(look * look, rate)))


@inner
def spread(
    craft: Record, legs: Table, index: int, known: float, time: float, look: float
) -> Spread:
    """The covariance of the position error plus `look` times the velocity error.

    It is given the error at the earlier time `known`.
    """
    tau = craft.correlation_time
    return _ahead(_gathered(variances_of(craft), tau, legs, index, known, time), look / tau)


@inner
def spread_over(variances: Axes, tau: float, legs: Table, index: int, cell: Cell) -> Spread:
    """The same with nothing known: at least that anywhere in a cell, and exact for a point.

    It is convex in the look-ahead, so that the cell's corners bound it, but for a bend in time.
    """
    near, far, steady = cell.near / tau, cell.far / tau, _on_leg(variances, legs[index])
    if cell.start - legs[index].steady_since >= FORGOTTEN * tau:
        return scaled(1 + far * far, steady)
    first = _gathered(variances, tau, legs, index, -math.inf, cell.start)
    total = covering(_ahead(first, near), _ahead(first, far))
    if cell.end == cell.start:
        return total
    last = _gathered(variances, tau, legs, index, -math.inf, cell.end)
    total = covering(total, covering(_ahead(last, near), _ahead(last, far)))
    # Only what a turn has left changes with time, and its second derivative is under 21 times it.
    left = max(length(first[0].skew - steady.skew), length(first[2].skew - steady.skew))
    left = (left + length(first[1].skew)) * (1 + far * far)
    return plus(
        total, Spread(left * min(21 / 8 * ((cell.end - cell.start) / tau) ** 2, 2.0), 0j, 0.0)
    )


@inner
def nudge(
    craft: Record, legs: Table, knot: Record, look: float, pull: complex, lift: float
) -> None:
    """Moves a lone knot by its covariance with the error of `spread`, times a pull and a lift."""
    tau = craft.correlation_time
    value, mixed, rate = _gathered(variances_of(craft), tau, legs, knot.leg, -math.inf, knot.time)
    value = plus(value, scaled(look / tau, mixed))
    rate = scaled(1 / tau, plus(mixed, scaled(look / tau, rate)))
    knot.offset += apply(value, pull)
    knot.offset_rate += apply(rate, pull)
    knot.height += value.vertical * lift
    knot.height_rate += rate.vertical * lift


@inner
def _carry(matrix: Matrix, value: complex, rate: complex, tau: float) -> tuple[complex, complex]:
    return (
        times(matrix.vv, value) + times(matrix.vr * tau, rate),
        times(matrix.rv / tau, value) + times(matrix.rr, rate),
    )


@inner
def forecast(craft: Record, knot: Record, time: float, look: float) -> tuple[complex, float]:
    """The mean of the error of `spread`, horizontal and vertical, given an earlier knot."""
    tau = craft.correlation_time
    carry, _ = transition((time - knot.time) / tau)
    value, rate = carry.vv + look / tau * carry.rv, tau * carry.vr + look * carry.rr
    offset = times(value, knot.offset) + times(rate, knot.offset_rate)
    return offset, value * knot.height + rate * knot.height_rate


@inner
def _blend(
    weights: tuple[Matrix, Matrix, Matrix],
    before: tuple[complex, complex],
    after: tuple[complex, complex],
    noise: tuple[complex, complex],
    tau: float,
) -> tuple[complex, complex]:
    past = _carry(weights[0], before[0], before[1], tau)
    future = _carry(weights[1], after[0], after[1], tau)
    fresh = _carry(weights[2], noise[0], times(1 / tau, noise[1]), tau)
    return past[0] + future[0] + fresh[0], past[1] + future[1] + fresh[1]


@inner
def fill(
    craft: Record, legs: Table, scratch: Record, before: Record, knot: Record, after: Record
) -> None:
    """Draws the error and its rate at a new knot, given the knots on either side."""
    leg, tau = legs[knot.leg], craft.correlation_time
    weights = bridge((knot.time - before.time) / tau, (after.time - knot.time) / tau)
    if craft.navigation_vertical > 0:
        noise = times(craft.navigation_vertical, normals(scratch))
        height, rate = _blend(
            weights,
            (complex(before.height), complex(before.height_rate)),
            (complex(after.height), complex(after.height_rate)),
            (complex(noise.real), complex(noise.imag)),
            tau,
        )
        knot.height, knot.height_rate = height.real, rate.real

    first, second = normals(scratch), normals(scratch)
    pinned = after.time - knot.time < FORGOTTEN * tau
    if max(before.time, knot.time - FORGOTTEN * tau) < leg.steady_since or (
        pinned and after.time > leg.steady_until
    ):
        _fill_across_turns(craft, legs, scratch, before, knot, after, first, second)
        return
    along, cross = craft.navigation_along, craft.navigation_cross
    knot.offset, knot.offset_rate = _blend(
        weights,
        (before.offset, before.offset_rate),
        (after.offset, after.offset_rate),
        (leg.axis * stretched(along, cross, first), leg.axis * stretched(along, cross, second)),
        tau,
    )


@inner
def _fill_across_turns(
    craft: Record,
    legs: Table,
    scratch: Record,
    before: Record,
    knot: Record,
    after: Record,
    first: complex,
    second: complex,
) -> None:
    """The axes are coupled: factorise the joint covariance of the later knot and the new one."""
    tau, joint, noise = craft.correlation_time, scratch.joint, scratch.vector
    carry_in, _ = transition((knot.time - before.time) / tau)
    carry_out, _ = transition((after.time - knot.time) / tau)
    own = variances_of(craft)
    gathered = _gathered(own, tau, legs, knot.leg, before.time, knot.time)
    pinned = after.time - knot.time < FORGOTTEN * tau
    whole = _gathered(own, tau, legs, after.leg, before.time, after.time) if pinned else gathered
    same = Matrix(1.0, 0.0, 0.0, 1.0)
    _write_block(joint, (0, 0), whole, same)
    _write_block(joint, (4, 0), gathered, carry_out)
    _write_block(joint, (4, 4), gathered, same)
    _factorise(joint)

    value, rate = _carry(product(carry_out, carry_in), before.offset, before.offset_rate, tau)
    value, rate = after.offset - value, times(tau, after.offset_rate - rate)
    known = value.real, value.imag, rate.real, rate.imag
    for row in range(4):
        rest = known[row] - _row_sum(joint, noise, row, row)
        noise[row] = rest / joint[row, row] if joint[row, row] > 0 else 0.0
    noise[4], noise[5], noise[6], noise[7] = first.real, first.imag, second.real, second.imag

    value, rate = _carry(carry_in, before.offset, before.offset_rate, tau)
    knot.offset = value + complex(_row_sum(joint, noise, 4, 5), _row_sum(joint, noise, 5, 6))
    change = complex(_row_sum(joint, noise, 6, 7), _row_sum(joint, noise, 7, 8))
    knot.offset_rate = rate + times(1 / tau, change)


@inner
def _write_block(
    joint: Table, corner: tuple[int, int], gathered: tuple[Spread, Spread, Spread], carry: Matrix
) -> None:
    """The covariance of a state (rows) with the same state carried on (columns)."""
    for row in range(2):
        for column in range(2):
            weights = (carry.vv, carry.vr) if column == 0 else (carry.rv, carry.rr)
            block = plus(scaled(weights[0], gathered[row]), scaled(weights[1], gathered[row + 1]))
            top, left = corner[0] + 2 * row, corner[1] + 2 * column
            joint[top, left] = block.mean + block.skew.real
            joint[top + 1, left + 1] = block.mean - block.skew.real
            joint[top, left + 1] = joint[top + 1, left] = block.skew.imag


@inner
def _factorise(joint: Table) -> None:
    """Cholesky in place. A variable that the ones before it decide gets a zero column."""
    scale = 0.0
    for column in range(8):
        if column % 2 == 0:
            scale = joint[column, column] + joint[column + 1, column + 1]
        for row in range(column, 8):
            for k in range(column):
                joint[row, column] -= joint[row, k] * joint[column, k]
        pivot = joint[column, column]
        factor = 1 / math.sqrt(pivot) if pivot > 1e-12 * scale else 0.0
        for row in range(column, 8):
            joint[row, column] *= factor


@inner
def _row_sum(joint: Table, noise: Table, row: int, columns: int) -> float:
    total = 0.0
    for column in range(columns):
        total += joint[row, column] * noise[column]
    return total
