"""The law of the navigation error through turns, where its two horizontal axes are coupled."""

import math

from atmrisk.simulation.runtime.covariance import Covariance, covering, on_axes, plus, scaled
from atmrisk.simulation.runtime.geometry import Cell
from atmrisk.simulation.runtime.jit import inner
from atmrisk.simulation.runtime.plane import length, multiply
from atmrisk.simulation.runtime.records import Record, Table
from atmrisk.simulation.sources.contract import Axes
from atmrisk.simulation.sources.matern import FORGOTTEN, Matrix, combine, product, transition


@inner
def variances_of(craft: Record) -> Axes:
    return craft.navigation_along**2, craft.navigation_cross**2, craft.navigation_vertical**2


@inner
def _on_leg(variances: Axes, leg: Record) -> Covariance:
    return on_axes(variances[0], variances[1], variances[2], leg.axis * leg.axis)


@inner
def stationary(craft: Record, leg: Record) -> Covariance:
    return _on_leg(variances_of(craft), leg)


@inner
def gathered_between(
    variances: Axes, tau: float, legs: Table, index: int, start: float, end: float
) -> tuple[Covariance, Covariance, Covariance]:
    """The covariances (value, value with rate, rate) that noise adds between two times.

    `index` is the leg of `end`. Rates are per correlation time.
    """
    value = mixed = rate = Covariance(0.0, 0j, 0.0)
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
def unsettled_variance(craft: Record, leg: Record, time: float) -> float:
    """A bound on the variance by which an earlier turn still keeps the error off its axes."""
    x = (time - leg.steady_since) / craft.correlation_time
    if x >= FORGOTTEN:
        return 0.0
    difference = abs(craft.navigation_along**2 - craft.navigation_cross**2)
    return difference * min(1.0, 2 * math.exp(-2 * x) * (1 + 2 * x * x))


@inner
def looking_ahead(gathered: tuple[Covariance, Covariance, Covariance], look: float) -> Covariance:
    value, mixed, rate = gathered
    return plus(value, plus(scaled(2 * look, mixed), scaled(look * look, rate)))


@inner
def covariance_over(variances: Axes, tau: float, legs: Table, index: int, cell: Cell) -> Covariance:
    """The covariance of the position error plus a look-ahead at the velocity error.

    It is at least that anywhere in the cell, and exact for a point. It is convex in the look-ahead,
    so that the cell's corners bound it, but for a bend in time.
    """
    near, far, steady = cell.near / tau, cell.far / tau, _on_leg(variances, legs[index])
    if cell.start - legs[index].steady_since >= FORGOTTEN * tau:
        return scaled(1 + far * far, steady)
    first = gathered_between(variances, tau, legs, index, -math.inf, cell.start)
    total = covering(looking_ahead(first, near), looking_ahead(first, far))
    if cell.end == cell.start:
        return total
    last = gathered_between(variances, tau, legs, index, -math.inf, cell.end)
    total = covering(total, covering(looking_ahead(last, near), looking_ahead(last, far)))
    # Only what a turn has left changes with time, and its second derivative is under 21 times it.
    left = max(length(first[0].skew - steady.skew), length(first[2].skew - steady.skew))
    left = (left + length(first[1].skew)) * (1 + far * far)
    return plus(
        total, Covariance(left * min(21 / 8 * ((cell.end - cell.start) / tau) ** 2, 2.0), 0j, 0.0)
    )


@inner
def carried(matrix: Matrix, value: complex, rate: complex, tau: float) -> tuple[complex, complex]:
    return (
        multiply(matrix.vv, value) + multiply(matrix.vr * tau, rate),
        multiply(matrix.rv / tau, value) + multiply(matrix.rr, rate),
    )


@inner
def fill_across_turns(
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
    gathered = gathered_between(own, tau, legs, knot.leg, before.time, knot.time)
    pinned = after.time - knot.time < FORGOTTEN * tau
    whole = (
        gathered_between(own, tau, legs, after.leg, before.time, after.time) if pinned else gathered
    )
    same = Matrix(1.0, 0.0, 0.0, 1.0)
    _write_block(joint, (0, 0), whole, same)
    _write_block(joint, (4, 0), gathered, carry_out)
    _write_block(joint, (4, 4), gathered, same)
    _factorise(joint)

    value, rate = carried(product(carry_out, carry_in), before.offset, before.offset_rate, tau)
    value, rate = after.offset - value, multiply(tau, after.offset_rate - rate)
    known = value.real, value.imag, rate.real, rate.imag
    for row in range(4):
        rest = known[row] - _row_sum(joint, noise, row, row)
        noise[row] = rest / joint[row, row] if joint[row, row] > 0 else 0.0
    noise[4], noise[5], noise[6], noise[7] = first.real, first.imag, second.real, second.imag

    value, rate = carried(carry_in, before.offset, before.offset_rate, tau)
    knot.offset = value + complex(_row_sum(joint, noise, 4, 5), _row_sum(joint, noise, 5, 6))
    change = complex(_row_sum(joint, noise, 6, 7), _row_sum(joint, noise, 7, 8))
    knot.offset_rate = rate + multiply(1 / tau, change)


@inner
def _write_block(
    joint: Table,
    corner: tuple[int, int],
    gathered: tuple[Covariance, Covariance, Covariance],
    carry: Matrix,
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
