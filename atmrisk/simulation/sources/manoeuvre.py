"""The `manoeuvre` source: the velocity error is a Brownian motion, `dV = R(t) diag(q) dW`.

The position error is its integral, with the variance `q**2 t**3 / 3` on one leg. As with
`navigation`, new noise follows the axes of the current leg, and what is gathered does not turn.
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
    on_axes,
    plus,
    scaled,
)
from atmrisk.simulation.runtime.geometry import Cell, Motion, Straying
from atmrisk.simulation.runtime.jit import inner
from atmrisk.simulation.runtime.plane import multiply, stretched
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
from atmrisk.simulation.sources.smooth import (
    Gathered,
    Matrix,
    Transition,
    blend,
    bridge,
    draw_coupled,
    looking_ahead,
    smooth_straying,
)


@inner
def _transition(lapse: float) -> Transition:
    """Returns how the mean carries on over `lapse`, and the covariance that a noise of 1 adds.

    An endless lapse stands for a knot that is not there, and so tells nothing.
    """
    if lapse == math.inf:
        return Matrix(0.0, 0.0, 0.0, 0.0), Matrix(1.0, 0.0, 0.0, 1.0)
    mixed = 0.5 * lapse * lapse
    return Matrix(1.0, lapse, 0.0, 1.0), Matrix(lapse**3 / 3, mixed, mixed, lapse)


@inner
def _noise(craft: Record, squared_axis: complex) -> Covariance:
    """Returns the covariance that the velocity gains in a minute, on a leg with this axis."""
    along = craft.manoeuvre_along
    cross = craft.manoeuvre_cross
    vertical = craft.manoeuvre_vertical
    return on_axes(along**2, cross**2, vertical**2, squared_axis)


@inner
def _axes_at(leg: Record, time: float) -> tuple[complex, complex, complex]:
    """Integrates the squared axis up to `time`, times the time since to the powers 2, 1 and 0."""
    lapse = time - leg.start
    squared = leg.axis * leg.axis
    kept = leg.manoeuvre_axes
    value = kept[0] + multiply(2 * lapse, kept[1]) + multiply(lapse * lapse, kept[2])
    return (
        value + multiply(lapse**3 / 3, squared),
        kept[1] + multiply(lapse, kept[2]) + multiply(0.5 * lapse * lapse, squared),
        kept[2] + multiply(lapse, squared),
    )


@inner
def _gathered(craft: Record, leg: Record, time: float) -> Gathered:
    """Returns the covariances that noise has added from the start of the flight until `time`."""
    age = max(time - craft.start, 0.0)
    axes = _axes_at(leg, time)
    noise = _noise(craft, 1 + 0j)
    value = age**3 / 3
    mixed = 0.5 * age * age
    skew = noise.skew.real * (age > 0)
    return (
        Covariance(value * noise.mean, multiply(skew, axes[0]), value * noise.vertical),
        Covariance(mixed * noise.mean, multiply(skew, axes[1]), mixed * noise.vertical),
        Covariance(age * noise.mean, multiply(skew, axes[2]), age * noise.vertical),
    )


@inner
def _gathered_between(craft: Record, legs: Table, index: int, start: float, end: float) -> Gathered:
    """Returns the covariances that noise adds between two times. `index` is the leg of `end`.

    It goes leg by leg, because a difference of two `_gathered` would cancel.
    """
    value = mixed = rate = NO_COVARIANCE
    start = max(start, craft.start)
    near = 0.0
    while True:
        leg = legs[index]
        far = max(end - max(leg.start, start), near)
        noise = _noise(craft, leg.axis * leg.axis)
        value = plus(value, scaled((far**3 - near**3) / 3, noise))
        mixed = plus(mixed, scaled((far**2 - near**2) / 2, noise))
        rate = plus(rate, scaled(far - near, noise))
        if leg.start <= start or index == craft.first_leg:
            return value, mixed, rate
        index = index - 1
        near = far


@inner
def _covariance(craft: Record, legs: Table, leg: int, cell: Cell) -> Covariance:
    """Takes the cell's far corner, since the covariance grows with the time and the look-ahead."""
    return looking_ahead(_gathered(craft, legs[leg], cell.end), cell.far)


@inner
def _change(craft: Record, leg: Record, cell: Cell) -> Change:
    """Splits the error's change within a cell into its free and its tied part.

    The error moves at its rate, and the value explains three quarters or more of the rate's
    variance.
    """
    half = 0.5 * (cell.end - cell.start)
    moved = scaled((half + 0.5 * (cell.far - cell.near)) ** 2, _gathered(craft, leg, cell.end)[2])
    fresh = scaled(half * (cell.far + half) ** 2, _noise(craft, leg.axis * leg.axis))
    return Change(plus(scaled(0.25, moved), fresh), moved)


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
    value, mixed, rate = _gathered(craft, legs[knot.leg], knot.time)
    value = plus(value, scaled(look, mixed))
    rate = plus(mixed, scaled(look, rate))
    knot.manoeuvre_offset += apply(value, pull)
    knot.manoeuvre_velocity += apply(rate, pull)
    knot.manoeuvre_height += value.vertical * lift
    knot.manoeuvre_climb += rate.vertical * lift


@inner
def _remaining(
    craft: Record, legs: Table, leg: int, knot: Record, cell: Cell, hidden: float
) -> Covariance:
    return looking_ahead(_gathered_between(craft, legs, leg, knot.time, cell.end), cell.far)


@inner
def _error(knot: Record) -> Motion:
    return Motion(
        knot.manoeuvre_offset, knot.manoeuvre_height, knot.manoeuvre_velocity, knot.manoeuvre_climb
    )


@inner
def _forecast(craft: Record, knot: Record, time: float, look: float) -> Motion:
    now = _error(knot)
    lapse = time + look - max(knot.time, craft.start)
    return Motion(
        now.position + multiply(lapse, now.velocity), now.height + lapse * now.climb, 0j, 0.0
    )


@inner
def _straying(craft: Record, leg: Record, early: Record, late: Record, look: float) -> Straying:
    noise = _noise(craft, leg.axis * leg.axis)
    return smooth_straying(noise, _error(early), _error(late), late.time - early.time, look)


@inner
def _fill(
    craft: Record, legs: Table, scratch: Record, before: Record, knot: Record, after: Record
) -> None:
    leg = legs[knot.leg]
    start = max(before.time, craft.start)
    early = _error(before)
    late = _error(after)
    noises = (normals(scratch), normals(scratch))
    lift = normals(scratch)
    if knot.time <= start:
        return
    since = _transition(knot.time - start)
    until = _transition(after.time - knot.time)
    weights = bridge(since, until)
    lift = multiply(craft.manoeuvre_vertical, lift)
    heights = (
        (complex(early.height), complex(early.climb)),
        (complex(late.height), complex(late.climb)),
    )
    height, climb = blend(
        weights, heights[0], heights[1], (complex(lift.real), complex(lift.imag)), 1.0
    )
    knot.manoeuvre_height = height.real
    knot.manoeuvre_climb = climb.real

    ends = (early.position, early.velocity, late.position, late.velocity)
    is_pinned = after.time < math.inf
    if start >= leg.start and (not is_pinned or after.time <= leg.end):
        along, cross = craft.manoeuvre_along, craft.manoeuvre_cross
        noises = (
            leg.axis * stretched(along, cross, noises[0]),
            leg.axis * stretched(along, cross, noises[1]),
        )
        drawn = blend(weights, ends[:2], ends[2:], noises, 1.0)
    else:
        whole = first = _gathered_between(craft, legs, knot.leg, start, knot.time)
        if is_pinned:
            whole = _gathered_between(craft, legs, after.leg, start, after.time)
        drawn = draw_coupled(scratch, (first, whole), (since[0], until[0]), 1.0, ends, noises)
    knot.manoeuvre_offset, knot.manoeuvre_velocity = drawn


@inner
def _follow(craft: Record, legs: Table, plans: Table) -> None:
    for index in range(craft.first_leg, craft.last_leg):
        kept = legs[index + 1].manoeuvre_axes
        kept[0], kept[1], kept[2] = _axes_at(legs[index], legs[index].end)


def _write(craft: Record, errors: Uncertainty) -> bool:
    if (law := errors.manoeuvre) is None:
        return False
    along, cross, vertical = law.largest_sizes
    craft["manoeuvre_along"] = along / 60
    craft["manoeuvre_cross"] = cross / 60
    craft["manoeuvre_vertical"] = vertical
    return any(law.axes)


def _write_legs(legs: Table, errors: Uncertainty) -> None:
    lapse = (legs["end"] - legs["start"])[:-1]
    squared = legs["axis"][:-1] ** 2
    kept = legs["manoeuvre_axes"]
    kept[1:, 2] = np.cumsum(lapse * squared)
    kept[1:, 1] = np.cumsum(lapse * kept[:-1, 2] + lapse**2 / 2 * squared)
    kept[1:, 0] = np.cumsum(
        2 * lapse * kept[:-1, 1] + lapse**2 * kept[:-1, 2] + lapse**3 / 3 * squared
    )


def _screening(craft: Table, age: Array, look_ahead: float) -> Widths:
    clock = ((age + look_ahead) ** 3 - look_ahead**3) / 3
    horizontal = np.maximum(craft["manoeuvre_along"], craft["manoeuvre_cross"])
    return Widths(horizontal**2 * clock, craft["manoeuvre_vertical"] ** 2 * clock)


def _step_times(craft: Table, schedule: Schedule) -> list[Array]:
    """Returns the times of steps that each decide an equal share of the final variance.

    Early noise decides the most, so the early steps are the shortest.
    """
    first = craft["start"].min()
    return [first + (1 - np.cbrt(1 - schedule.shares)) * max(schedule.closes - first, 0)]


SOURCE = Source(
    name="manoeuvre",
    fields={
        # These are the velocity's deviations after a minute. With several scales, each sample
        # sets them anew.
        "craft": {"manoeuvre_along": REAL, "manoeuvre_cross": REAL, "manoeuvre_vertical": REAL},
        "leg": {"manoeuvre_axes": (VECTOR, 3)},  # It holds `_axes_at` for the leg's start.
        "knot": {
            "manoeuvre_offset": VECTOR,
            "manoeuvre_velocity": VECTOR,
            "manoeuvre_height": REAL,
            "manoeuvre_climb": REAL,
        },
    },
    write=_write,
    write_legs=_write_legs,
    sizes={f"manoeuvre.{axis}": math.inf for axis in AXES},
    screening=_screening,
    moves_velocity=True,
    follow=_follow,
    variance=Variance(
        covariance=_covariance, change=_change, condition=_condition, remaining=_remaining
    ),
    bridge=Bridge(fill=_fill, error=_error, straying=_straying, forecast=_forecast),
    step=Step(times=_step_times, noise=lambda craft: 6),
)
