"""The `wind` source: a Gaussian error of the wind, shared by nearby aircraft.

Each leg meets one wind, and the position error is its integral. So a pair's relative error is
linear in time on a stretch, and three numbers give its variance. Samples draw the winds from
*modes*: independent Gaussian vectors, each with a load on every leg.
"""

import math

from atmrisk.simulation.runtime.jit import inner
from atmrisk.simulation.runtime.records import Paths, Record, Table, Tables


@inner
def _correlation(one: Record, other: Record) -> float:
    square = 0.0
    for axis in range(5):
        square += (one.wind_point[axis] - other.wind_point[axis]) ** 2
    return math.exp(-0.5 * square)


@inner
def _with_integral(tables: Tables, leg: Record, craft: Record, time: float) -> float:
    """The covariance of a leg's unit wind with an aircraft's error at a time."""
    total = 0.0
    for index in range(craft.first_leg, craft.last_leg + 1):
        other = tables.legs[index]
        if other.start >= time:
            break
        total += (min(other.end, time) - other.start) * _correlation(leg, other)
    return craft.wind_error * total


@inner
def _against_pair(tables: Tables, leg: Record, a: Record, b: Record, time: float) -> float:
    return _with_integral(tables, leg, b, time) - _with_integral(tables, leg, a, time)


@inner
def describe(tables: Tables, stretches: Table) -> None:
    """Gives consecutive stretches of one pair their variances, at their origins."""
    a, b, legs = tables.craft[stretches[0].a], tables.craft[stretches[0].b], tables.legs
    time, value = stretches[0].start, 0.0
    for sign, craft in ((-1.0, stretches[0].a), (1.0, stretches[0].b)):
        own = tables.craft[craft]
        for index in range(own.first_leg, own.last_leg + 1):
            lapse = min(legs[index].end, time) - legs[index].start
            if lapse > 0:
                value += (
                    sign * own.wind_error * lapse * _against_pair(tables, legs[index], a, b, time)
                )
    for index in range(len(stretches)):
        stretch = stretches[index]
        leg_a, leg_b = legs[stretch.leg_a], legs[stretch.leg_b]
        mixed = b.wind_error * _against_pair(tables, leg_b, a, b, stretch.start)
        mixed -= a.wind_error * _against_pair(tables, leg_a, a, b, stretch.start)
        rate = (a.wind_error - b.wind_error) ** 2
        rate += 2 * a.wind_error * b.wind_error * (1 - _correlation(leg_a, leg_b))
        half = stretch.origin - stretch.start
        stretch.wind_value = value + half * (2 * mixed + half * rate)
        stretch.wind_mixed, stretch.wind_rate = mixed + half * rate, rate
        value += 2 * half * (2 * mixed + 2 * half * rate)


@inner
def variance(stretch: Record, time: float) -> float:
    """Of the relative error on each horizontal axis. A time beyond the stretch looks ahead."""
    lapse = time - stretch.origin
    return max(
        stretch.wind_value + lapse * (2 * stretch.wind_mixed + lapse * stretch.wind_rate), 0.0
    )


@inner
def _load(paths: Paths, aircraft: int, leg: int, mode: int, time: float) -> tuple[float, float]:
    craft = paths.craft[aircraft]
    if craft.wind_error == 0:
        return 0.0, 0.0
    row = paths.tracks[aircraft].mode_row + leg - craft.first_leg
    modes = paths.scratch[0].modes
    value, rate = paths.loads[2 * row * modes + mode], paths.loads[(2 * row + 1) * modes + mode]
    return value + (time - paths.legs[leg].start) * rate, rate


@inner
def _relative_load(paths: Paths, stretch: Record, mode: int, time: float) -> tuple[float, float]:
    a = _load(paths, stretch.a, stretch.leg_a, mode, time)
    b = _load(paths, stretch.b, stretch.leg_b, mode, time)
    return b[0] - a[0], b[1] - a[1]


@inner
def drift(paths: Paths, stretch: Record) -> tuple[complex, complex]:
    """The relative error at the stretch's origin, and its rate."""
    position = velocity = 0j
    for mode in range(paths.scratch[0].modes):
        gust = 0j
        for axis in range(3):
            gust += paths.gusts[3 * mode + axis] * stretch.axes[axis]
        value, rate = _relative_load(paths, stretch, mode, stretch.origin)
        position, velocity = position + value * gust, velocity + rate * gust
    return position, velocity


@inner
def nudge(paths: Paths, stretch: Record, time: float, pull: complex) -> None:
    """Moves the modes by their covariance with the relative error at a time, times a pull."""
    for mode in range(paths.scratch[0].modes):
        value, _ = _relative_load(paths, stretch, mode, time)
        for axis in range(3):
            paths.gusts[3 * mode + axis] += value * (pull * stretch.axes[axis].conjugate()).real
