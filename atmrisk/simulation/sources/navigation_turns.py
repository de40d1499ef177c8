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
from atmrisk.simulation.runtime.plane import length
from atmrisk.simulation.runtime.records import Record, Table
from atmrisk.simulation.sources.contract import Axes
from atmrisk.simulation.sources.matern import FORGOTTEN, transition
from atmrisk.simulation.sources.smooth import Gathered, Matrix, combine, draw_coupled, looking_ahead


@inner
def variances_of(craft: Record) -> Axes:
    return craft.navigation_along**2, craft.navigation_cross**2, craft.navigation_vertical**2


@inner
def _on_leg(variances: Axes, leg: Record) -> Covariance:
    """Scales the variances to the leg's band of altitude, and turns them to its axes."""
    shares = leg.navigation_shares
    along, cross = variances[0] * shares[0] ** 2, variances[1] * shares[1] ** 2
    return on_axes(along, cross, variances[2] * shares[2] ** 2, leg.axis * leg.axis)


@inner
def stationary(craft: Record, leg: Record) -> Covariance:
    """Returns the covariance to which the error settles on this leg."""
    return _on_leg(variances_of(craft), leg)


@inner
def gathered_between(
    variances: Axes, tau: float, legs: Table, index: int, start: float, end: float
) -> Gathered:
    """Returns the covariances (value, value with rate, rate) that noise adds between two times.

    `index` is the leg of `end`. Rates are per correlation time.
    """
    value = mixed = rate = Covariance(0.0, 0j, 0.0)
    start = max(start, end - FORGOTTEN * tau)
    later = Matrix(0.0, 0.0, 0.0, 0.0)
    while True:
        leg = legs[index]
        since = max(leg.steady_since, start)
        _, added = transition((end - since) / tau)
        share = combine(added, -1.0, later)
        axes = _on_leg(variances, leg)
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
    """Bounds the variance by which an earlier turn or band still changes the error."""
    x = (time - leg.steady_since) / craft.correlation_time
    if x >= FORGOTTEN:
        return NO_COVARIANCE
    along, cross, vertical = variances_of(craft)
    difference = Covariance(abs(along - cross), 0j, 0.0)
    if craft.changes_band:
        difference = Covariance(max(along, cross), 0j, vertical)
    return scaled(min(1.0, 2 * math.exp(-2 * x) * (1 + 2 * x * x)), difference)


@inner
def covariance_over(variances: Axes, tau: float, legs: Table, index: int, cell: Cell) -> Covariance:
    """Returns the covariance of the position error plus a look-ahead at the velocity error.

    The result is at least that anywhere in the cell, and exact for a point. The covariance is
    convex in the look-ahead, so that the cell's corners bound it, but for a bend in time.
    """
    near = cell.near / tau
    far = cell.far / tau
    steady = _on_leg(variances, legs[index])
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
    """Returns a round covariance that covers a difference of covariances, whatever its sign."""
    return Covariance(abs(difference.mean) + length(difference.skew), 0j, abs(difference.vertical))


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
    """Draws the horizontal error at a knot, where a turn or a band lies between its neighbours."""
    ends = before.offset, before.offset_rate, after.offset, after.offset_rate
    gathered, carries = _laws(craft, legs, before, knot, after)
    knot.offset, knot.offset_rate = draw_coupled(
        scratch, gathered, carries, craft.correlation_time, ends, (first, second)
    )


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
    """Draws the vertical error at a knot, where the band changes between its neighbours.

    The height stands for the first axis of a round, horizontal error.
    """
    ends = before.height + 0j, before.height_rate + 0j, after.height + 0j, after.height_rate + 0j
    (early, whole), carries = _laws(craft, legs, before, knot, after)
    flat = (_laid_flat(early), _laid_flat(whole))
    noises = (noise.real + 0j, noise.imag + 0j)
    height, rate = draw_coupled(scratch, flat, carries, craft.correlation_time, ends, noises)
    knot.height = height.real
    knot.height_rate = rate.real


@inner
def _laws(
    craft: Record, legs: Table, before: Record, knot: Record, after: Record
) -> tuple[tuple[Gathered, Gathered], tuple[Matrix, Matrix]]:
    """Returns the arguments `gathered` and `carries` of `draw_coupled`, for a new knot."""
    tau = craft.correlation_time
    variances = variances_of(craft)
    carry_in, _ = transition((knot.time - before.time) / tau)
    carry_out, _ = transition((after.time - knot.time) / tau)
    whole = early = gathered_between(variances, tau, legs, knot.leg, before.time, knot.time)
    if after.time - knot.time < FORGOTTEN * tau:
        whole = gathered_between(variances, tau, legs, after.leg, before.time, after.time)
    return (early, whole), (carry_in, carry_out)


@inner
def _laid_flat(gathered: Gathered) -> Gathered:
    """Turns the vertical variances into round, horizontal covariances."""
    value = gathered[0].vertical
    mixed = gathered[1].vertical
    rate = gathered[2].vertical
    return Covariance(value, 0j, 0.0), Covariance(mixed, 0j, 0.0), Covariance(rate, 0j, 0.0)
