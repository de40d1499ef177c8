"""The law of the navigation error through turns and into other bands."""

import math

from atmrisk.simulation.runtime.covariance import (
    NO_COVARIANCE,
    Covariance,
    covering,
    on_axes,
    plus,
    scaled,
)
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
    shares = leg.navigation_shares
    along, cross = variances[0] * shares[0] ** 2, variances[1] * shares[1] ** 2
    return on_axes(along, cross, variances[2] * shares[2] ** 2, leg.axis * leg.axis)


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
def unsettled_variance(craft: Record, leg: Record, time: float) -> Covariance:
    """A bound on the variance by which an earlier turn or band still changes the error."""
    x = (time - leg.steady_since) / craft.correlation_time
    if x >= FORGOTTEN:
        return NO_COVARIANCE
    along, cross, vertical = variances_of(craft)
    difference = Covariance(abs(along - cross), 0j, 0.0)
    if craft.changes_band:
        difference = Covariance(max(along, cross), 0j, vertical)
    return scaled(min(1.0, 2 * math.exp(-2 * x) * (1 + 2 * x * x)), difference)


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
    left = plus(_size(plus(first[0], scaled(-1.0, steady))), _size(first[1]))
    other = plus(_size(plus(first[2], scaled(-1.0, steady))), _size(first[1]))
    bend = (1 + far * far) * min(21 / 8 * ((cell.end - cell.start) / tau) ** 2, 2.0)
    left = Covariance(max(left.mean, other.mean), 0j, max(left.vertical, other.vertical))
    return plus(total, scaled(bend, left))


@inner
def _size(difference: Covariance) -> Covariance:
    return Covariance(abs(difference.mean) + length(difference.skew), 0j, abs(difference.vertical))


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
    _factorise_joint(craft, legs, scratch.joint, before, knot, after, False)
    ends = before.offset, before.offset_rate, after.offset, after.offset_rate
    times = before.time, knot.time, after.time
    knot.offset, knot.offset_rate = _between(craft, scratch, times, ends, first, second)


@inner
def fill_height_across_bands(
    craft: Record,
    legs: Table,
    scratch: Record,
    before: Record,
    knot: Record,
    after: Record,
    noise: complex,
) -> None:
    """The height stands for the first axis of a round, horizontal error."""
    _factorise_joint(craft, legs, scratch.joint, before, knot, after, True)
    ends = before.height + 0j, before.height_rate + 0j, after.height + 0j, after.height_rate + 0j
    times = before.time, knot.time, after.time
    height, rate = _between(craft, scratch, times, ends, noise.real + 0j, noise.imag + 0j)
    knot.height, knot.height_rate = height.real, rate.real


@inner
def _factorise_joint(
    craft: Record,
    legs: Table,
    joint: Table,
    before: Record,
    knot: Record,
    after: Record,
    of_height: bool,
) -> None:
    """The axes are coupled: factorise the joint covariance of the later knot and the new one."""
    tau, own = craft.correlation_time, variances_of(craft)
    carry_out, _ = transition((after.time - knot.time) / tau)
    whole = gathered = gathered_between(own, tau, legs, knot.leg, before.time, knot.time)
    if after.time - knot.time < FORGOTTEN * tau:
        whole = gathered_between(own, tau, legs, after.leg, before.time, after.time)
    if of_height:
        whole, gathered = _laid_flat(whole), _laid_flat(gathered)
    same = Matrix(1.0, 0.0, 0.0, 1.0)
    _write_block(joint, (0, 0), whole, same)
    _write_block(joint, (4, 0), gathered, carry_out)
    _write_block(joint, (4, 4), gathered, same)
    _factorise(joint)


@inner
def _laid_flat(
    gathered: tuple[Covariance, Covariance, Covariance],
) -> tuple[Covariance, Covariance, Covariance]:
    value, mixed, rate = gathered[0].vertical, gathered[1].vertical, gathered[2].vertical
    return Covariance(value, 0j, 0.0), Covariance(mixed, 0j, 0.0), Covariance(rate, 0j, 0.0)


@inner
def _between(
    craft: Record,
    scratch: Record,
    times: tuple[float, float, float],
    ends: tuple[complex, complex, complex, complex],
    first: complex,
    second: complex,
) -> tuple[complex, complex]:
    """The value and the rate at the middle time, given both at either end, from the factor."""
    tau, joint, noise = craft.correlation_time, scratch.joint, scratch.vector
    carry_in, _ = transition((times[1] - times[0]) / tau)
    carry_out, _ = transition((times[2] - times[1]) / tau)
    value, rate = carried(product(carry_out, carry_in), ends[0], ends[1], tau)
    value, rate = ends[2] - value, multiply(tau, ends[3] - rate)
    known = value.real, value.imag, rate.real, rate.imag
    for row in range(4):
        rest = known[row] - _row_sum(joint, noise, row, row)
        noise[row] = rest / joint[row, row] if joint[row, row] > 0 else 0.0
    noise[4], noise[5], noise[6], noise[7] = first.real, first.imag, second.real, second.imag

    value, rate = carried(carry_in, ends[0], ends[1], tau)
    value += complex(_row_sum(joint, noise, 4, 5), _row_sum(joint, noise, 5, 6))
    change = complex(_row_sum(joint, noise, 6, 7), _row_sum(joint, noise, 7, 8))
    return value, rate + multiply(1 / tau, change)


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
