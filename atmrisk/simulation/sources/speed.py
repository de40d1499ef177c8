"""The `speed` source: one ground-speed error per flight (Paielli and Erzberger 1997).

The position error is that error times the integral of the direction of flight. The error is
Gaussian given its size, which `speed_tails.py` may draw anew for each flight.
"""

import math

import numpy as np

from atmrisk.airspace.error_models.uncertainty import Uncertainty
from atmrisk.airspace.geometry.surface import Array
from atmrisk.simulation.runtime.covariance import NO_COVARIANCE, Covariance, on_axes, plus, scaled
from atmrisk.simulation.runtime.geometry import Cell, Motion
from atmrisk.simulation.runtime.jit import inner
from atmrisk.simulation.runtime.plane import dot, length, multiply
from atmrisk.simulation.runtime.random import next_given, normal
from atmrisk.simulation.runtime.records import REAL, VECTOR, Record, Table
from atmrisk.simulation.sources.contract import Change, Drift, Source, Step, Variance, Widths


@inner
def _run(leg: Record, time: float) -> complex:
    """Returns the position error for a unit speed error. A time beyond the leg looks along it."""
    return leg.speed_run + multiply(time - leg.start, leg.speed_axis)


@inner
def _outer(vector: complex) -> Covariance:
    """Returns the covariance of this vector times a standard Gaussian."""
    return Covariance(0.5 * dot(vector, vector), multiply(0.5, vector * vector), 0.0)


@inner
def covering(deviation: float, leg: Record, start: float, end: float) -> Covariance:
    """Returns a covariance that is at least the error's at any time from `start` to `end`."""
    middle = _run(leg, 0.5 * (start + end))
    half = 0.5 * (end - start)
    size = length(middle)
    # (f + g)(f + g)' is at most (1 + e) f f' + (1 + 1/e) g g' for any e, here |g| / |f|.
    total = scaled(half * (half + size), _outer(leg.axis))
    if size > 0:
        total = plus(total, scaled(1 + half / size, _outer(middle)))
    return scaled(deviation**2, total)


@inner
def _covariance(craft: Record, legs: Table, leg: int, cell: Cell) -> Covariance:
    return covering(craft.speed_size, legs[leg], cell.start + cell.near, cell.end + cell.far)


@inner
def _change(craft: Record, leg: Record, cell: Cell) -> Change:
    lapse = 0.5 * (cell.end - cell.start) + 0.5 * (cell.far - cell.near)
    along = (craft.speed_size * lapse) ** 2
    return Change(NO_COVARIANCE, on_axes(along, 0.0, 0.0, leg.axis * leg.axis))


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
    flight.speed_normal += craft.speed_size * dot(_run(legs[knot.leg], knot.time + look), pull)


@inner
def _remaining(
    craft: Record, legs: Table, leg: int, knot: Record, cell: Cell, hidden: float
) -> Covariance:
    last = cell.end + cell.far
    return scaled(hidden, covering(craft.speed_size, legs[leg], last, last))


@inner
def _begin(craft: Record, legs: Table, flight: Record, scratch: Record) -> None:
    flight.speed_normal = normal(scratch)


@inner
def _offset(craft: Record, flight: Record, leg: Record, time: float) -> Motion:
    error = craft.speed_size * flight.speed_normal
    return Motion(multiply(error, _run(leg, time)), 0.0, multiply(error, leg.speed_axis), 0.0)


@inner
def _reveal(craft: Record, flight: Record, scratch: Record, fresh: float) -> None:
    flight.speed_normal += fresh * next_given(scratch)


def _write(craft: Record, errors: Uncertainty) -> bool:
    size = errors.speed.largest_size / 60 if errors.speed else 0.0
    craft["speed_size"] = size
    return size > 0 and not errors.keeps_route


def _write_legs(legs: Table, errors: Uncertainty) -> None:
    legs["speed_axis"] = legs["axis"] * legs["speed_share"]
    legs["speed_run"][1:] = np.cumsum(legs["speed_axis"] * (legs["end"] - legs["start"]))[:-1]


def _screening(craft: Table, age: Array, look_ahead: float) -> Widths:
    return Widths((craft["speed_size"] * (age + look_ahead)) ** 2)


SOURCE = Source(
    name="speed",
    fields={
        "craft": {"speed_size": REAL},  # It is a standard deviation, in nmi per minute.
        "leg": {
            "speed_axis": VECTOR,  # It is the axis times the leg's share of the size.
            "speed_run": VECTOR,  # It is the integral of `speed_axis` up to the leg's start.
        },
        "flight": {"speed_normal": REAL},  # It is the error, in standard deviations.
    },
    write=_write,
    write_legs=_write_legs,
    sizes={"speed.along_track": math.inf},
    screening=_screening,
    moves_velocity=True,
    begin=_begin,
    variance=Variance(
        covariance=_covariance, change=_change, condition=_condition, remaining=_remaining
    ),
    drift=Drift(offset=_offset, reveal=_reveal),
    step=Step(
        times=lambda craft, schedule: [schedule.reveal_start + schedule.shares],
        noise=lambda craft: 1,
    ),
)
