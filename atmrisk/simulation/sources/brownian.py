"""The `brownian` source: `dE = R(t) diag(rate) sqrt(2t) dW` (Jacquemart 2014, section 8.2).

On one leg it is a Brownian motion on each axis whose clock is the square of the time.
"""

import math

import numpy as np

from atmrisk.airspace.error_models.sources import AXES
from atmrisk.airspace.error_models.uncertainty import Uncertainty
from atmrisk.airspace.geometry.surface import Array
from atmrisk.simulation.runtime.covariance import (
    NO_COVARIANCE,
    Covariance,
    apply,
    coloured,
    on_axes,
    plus,
    scaled,
    solve,
)
from atmrisk.simulation.runtime.geometry import Cell, Motion, Straying
from atmrisk.simulation.runtime.jit import inlined, inner
from atmrisk.simulation.runtime.plane import dot, multiply, stretched
from atmrisk.simulation.runtime.random import normals
from atmrisk.simulation.runtime.records import REAL, VECTOR, Record, Table
from atmrisk.simulation.sources.contract import (
    Bridge,
    Change,
    Schedule,
    Source,
    Step,
    Variance,
    Widths,
)


@inner
def _clock(craft: Record, start: float, end: float) -> float:
    """Returns how much the square of the flight's age grows from `start` to `end`."""
    start, end = max(start, craft.start), max(end, craft.start)
    return (end - start) * (end + start - 2 * craft.start)


@inner
def _rate(craft: Record, leg: Record) -> Covariance:
    """Returns the covariance that the error gains on this leg in one unit of the clock."""
    along = craft.brownian_along
    cross = craft.brownian_cross
    vertical = craft.brownian_vertical
    return on_axes(along**2, cross**2, vertical**2, leg.axis * leg.axis)


@inner
def _gathered(craft: Record, leg: Record, time: float) -> Covariance:
    """Returns the covariance that is gathered by `time`, which lies on `leg`."""
    along, cross = craft.brownian_along**2, craft.brownian_cross**2
    clock = _clock(craft, craft.start, time)
    axes = leg.brownian_axes + multiply(_clock(craft, leg.start, time), leg.axis * leg.axis)
    skew = multiply(0.5 * (along - cross), axes)
    return Covariance(0.5 * (along + cross) * clock, skew, craft.brownian_vertical**2 * clock)


@inner
def _added_at_most(craft: Record, leg: Record, start: float, end: float) -> Covariance:
    """Returns the covariance that this time would add at the rate of its end, which is highest."""
    return scaled(2 * (end - craft.start) * (end - start), _rate(craft, leg))


@inner
def _covariance(craft: Record, legs: Table, leg: int, cell: Cell) -> Covariance:
    return _gathered(craft, legs[leg], cell.end)


@inner
def _change(craft: Record, leg: Record, cell: Cell) -> Change:
    half = 0.5 * (cell.end - cell.start)
    return Change(_added_at_most(craft, leg, cell.end - half, cell.end), NO_COVARIANCE)


@inner
def _condition(
    craft: Record,
    legs: Table,
    flight: Record,
    knot: Record,
    look: float,
    pull: complex,
    lift: float,
) -> None:
    gathered = _gathered(craft, legs[knot.leg], knot.time)
    knot.brownian += apply(gathered, pull)
    knot.brownian_height += gathered.vertical * lift


@inner
def _remaining(
    craft: Record, legs: Table, leg: int, knot: Record, cell: Cell, hidden: float
) -> Covariance:
    past = _gathered(craft, legs[knot.leg], knot.time)
    return plus(_gathered(craft, legs[leg], cell.end), scaled(-1.0, past))


@inner
def _error(knot: Record) -> Motion:
    return Motion(knot.brownian, knot.brownian_height, 0j, 0.0)


@inner
def _forecast(craft: Record, knot: Record, time: float, look: float) -> Motion:
    return _error(knot)


@inlined
def _straying(craft: Record, leg: Record, early: Record, late: Record, look: float) -> Straying:
    """Bounds how far the error can be from the chord between two knots.

    The bridge's mean is linear in the clock, and so trails the chord. At the share `u` of a step
    from age `s` to age `t`, it trails by `u (1 - u) (t - s) / (t + s)` of the change, which is
    largest in the middle.
    """
    lag = 0.25 * (late.time - early.time) / (late.time + early.time - 2 * craft.start)
    return Straying(
        _added_at_most(craft, leg, early.time, late.time),
        multiply(lag, early.brownian - late.brownian),
        lag * (early.brownian_height - late.brownian_height),
        0.0,
        0.0,
    )


@inlined
def _fill(
    craft: Record, legs: Table, scratch: Record, before: Record, knot: Record, after: Record
) -> None:
    """Draws the error at a new knot, given the knots on either side."""
    leg = legs[knot.leg]
    since = _clock(craft, before.time, knot.time)
    pinned = after.time < math.inf and since > 0
    share = since / (since + _clock(craft, knot.time, after.time)) if pinned else 0.0
    deviation = math.sqrt(since * (1 - share))

    rise = after.brownian_height - before.brownian_height
    knot.brownian_height = before.brownian_height + share * rise
    if craft.brownian_vertical > 0:
        knot.brownian_height += craft.brownian_vertical * deviation * normals(scratch).real

    noise = normals(scratch)
    change = after.brownian - before.brownian
    if max(before.time, craft.start) >= leg.start and (not pinned or after.time <= leg.end):
        noise = leg.axis * stretched(craft.brownian_along, craft.brownian_cross, noise)
        knot.brownian = before.brownian + multiply(share, change) + multiply(deviation, noise)
    else:
        _fill_across_turns(craft, legs, before, knot, after, noise, pinned)


@inner
def _fill_across_turns(
    craft: Record,
    legs: Table,
    before: Record,
    knot: Record,
    after: Record,
    noise: complex,
    pinned: bool,
) -> None:
    """Draws the horizontal error at a knot whose neighbours are not both on its leg."""
    leg = legs[knot.leg]
    change = after.brownian - before.brownian

    earlier = scaled(-1.0, _gathered(craft, legs[before.leg], max(before.time, craft.start)))
    gathered = plus(_gathered(craft, leg, knot.time), earlier)
    knot.brownian = before.brownian
    if pinned:
        whole = plus(_gathered(craft, legs[after.leg], after.time), earlier)
        knot.brownian += apply(gathered, solve(whole, 0.0, change))
        gathered = _unexplained(gathered, whole)
    knot.brownian += coloured(gathered, noise)


@inner
def _unexplained(part: Covariance, whole: Covariance) -> Covariance:
    """Returns the covariance of a part of a sum of independent terms, given the whole sum."""
    first = apply(part, 1 + 0j)
    second = apply(part, 1j)
    gain_first = solve(whole, 0.0, first)
    gain_second = solve(whole, 0.0, second)
    xx = dot(first, gain_first)
    xy = dot(first, gain_second)
    yy = dot(second, gain_second)
    return Covariance(part.mean - 0.5 * (xx + yy), part.skew - complex(0.5 * (xx - yy), xy), 0.0)


@inner
def _follow(craft: Record, legs: Table, plans: Table) -> None:
    for index in range(craft.first_leg, craft.last_leg):
        leg = legs[index]
        added = multiply(_clock(craft, leg.start, leg.end), leg.axis * leg.axis)
        legs[index + 1].brownian_axes = leg.brownian_axes + added


def _write(craft: Record, errors: Uncertainty) -> bool:
    if errors.brownian is None:
        return False
    sizes = errors.brownian.sizes
    craft["brownian_along"], craft["brownian_cross"], craft["brownian_vertical"] = sizes
    return any(sizes)


def _write_legs(legs: Table, errors: Uncertainty) -> None:
    clock = (np.append(legs["start"], legs["end"][-1]) - legs["start"][0]) ** 2
    legs["brownian_axes"][1:] = np.cumsum(legs["axis"] ** 2 * np.diff(clock))[:-1]


def _screening(craft: Table, age: Array, look_ahead: float) -> Widths:
    horizontal = np.maximum(craft["brownian_along"], craft["brownian_cross"])
    return Widths((horizontal * age) ** 2, (craft["brownian_vertical"] * age) ** 2)


def _step_times(craft: Table, schedule: Schedule) -> list[Array]:
    """Returns the times of steps that each gather an equal share of the variance."""
    first = craft["start"].min()
    return [first + np.sqrt(schedule.shares) * max(schedule.closes - first, 0)]


SOURCE = Source(
    name="brownian",
    fields={
        # The standard deviations grow by so much in a minute.
        "craft": {"brownian_along": REAL, "brownian_cross": REAL, "brownian_vertical": REAL},
        # This is the integral of the square of the axis over the clock, up to the leg's start.
        "leg": {"brownian_axes": VECTOR},
        "knot": {"brownian": VECTOR, "brownian_height": REAL},
    },
    write=_write,
    write_legs=_write_legs,
    sizes={f"brownian.{axis}": math.inf for axis in AXES},
    screening=_screening,
    moves_velocity=False,
    follow=_follow,
    variance=Variance(
        covariance=_covariance, change=_change, condition=_condition, remaining=_remaining
    ),
    bridge=Bridge(fill=_fill, error=_error, straying=_straying, forecast=_forecast),
    step=Step(times=_step_times, noise=lambda craft: 2 + 2 * (craft["brownian_vertical"] > 0)),
)
