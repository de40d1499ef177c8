"""The `wind` source: a Gaussian error of the wind, shared by nearby aircraft.

Each leg meets one wind, and the position error is its integral. So a pair's relative error is
linear in time on a stretch, and three numbers give its variance. Samples draw the winds from
*modes*: independent Gaussian vectors, each with a load on every leg.
"""

import math
from collections.abc import Sequence

import numpy as np

from atmrisk.airspace.course import Course
from atmrisk.airspace.errors import InputError
from atmrisk.airspace.surface import Array
from atmrisk.airspace.uncertainty import Uncertainty, Wind
from atmrisk.simulation.runtime.geometry import Cell, Motion
from atmrisk.simulation.runtime.jit import inner
from atmrisk.simulation.runtime.records import REAL, Paths, Record, Table, Tables
from atmrisk.simulation.sources.contract import Shared, Source, Step, Widths

_SLOTS_PER_CORRELATION, _MOST_SLOTS, _MOST_LOADS = 6, 5000, 40_000_000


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
    return craft.wind_size * total


@inner
def _against_pair(tables: Tables, leg: Record, a: Record, b: Record, time: float) -> float:
    return _with_integral(tables, leg, b, time) - _with_integral(tables, leg, a, time)


@inner
def _describe(tables: Tables, stretches: Table) -> None:
    a, b, legs = tables.craft[stretches[0].a], tables.craft[stretches[0].b], tables.legs
    if not (a.has_wind or b.has_wind):
        return
    time, value = stretches[0].start, 0.0
    for sign, craft in ((-1.0, stretches[0].a), (1.0, stretches[0].b)):
        own = tables.craft[craft]
        for index in range(own.first_leg, own.last_leg + 1):
            lapse = min(legs[index].end, time) - legs[index].start
            if lapse > 0:
                value += (
                    sign * own.wind_size * lapse * _against_pair(tables, legs[index], a, b, time)
                )
    for index in range(len(stretches)):
        stretch = stretches[index]
        leg_a, leg_b = legs[stretch.leg_a], legs[stretch.leg_b]
        mixed = b.wind_size * _against_pair(tables, leg_b, a, b, stretch.start)
        mixed -= a.wind_size * _against_pair(tables, leg_a, a, b, stretch.start)
        rate = (a.wind_size - b.wind_size) ** 2
        rate += 2 * a.wind_size * b.wind_size * (1 - _correlation(leg_a, leg_b))
        half = stretch.origin - stretch.start
        stretch.wind_value = value + half * (2 * mixed + half * rate)
        stretch.wind_mixed, stretch.wind_rate = mixed + half * rate, rate
        value += 2 * half * (2 * mixed + 2 * half * rate)


@inner
def _variance_at(stretch: Record, time: float) -> float:
    """Of the relative error on each horizontal axis. A time beyond the stretch looks ahead."""
    lapse = time - stretch.origin
    return max(
        stretch.wind_value + lapse * (2 * stretch.wind_mixed + lapse * stretch.wind_rate), 0.0
    )


@inner
def _variance(stretch: Record, first: float, last: float) -> float:
    return max(_variance_at(stretch, first), _variance_at(stretch, last))


@inner
def _change(stretch: Record, cell: Cell) -> float:
    return stretch.wind_rate * (0.5 * (cell.end - cell.start + cell.far - cell.near)) ** 2


@inner
def _load(paths: Paths, aircraft: int, leg: int, mode: int, time: float) -> tuple[float, float]:
    craft = paths.craft[aircraft]
    if craft.wind_size == 0:
        return 0.0, 0.0
    row = paths.flights[aircraft].first_load + leg - craft.first_leg
    modes = paths.scratch[0].modes
    value, rate = paths.loads[2 * row * modes + mode], paths.loads[(2 * row + 1) * modes + mode]
    return value + (time - paths.legs[leg].start) * rate, rate


@inner
def _relative_load(paths: Paths, stretch: Record, mode: int, time: float) -> tuple[float, float]:
    a = _load(paths, stretch.a, stretch.leg_a, mode, time)
    b = _load(paths, stretch.b, stretch.leg_b, mode, time)
    return b[0] - a[0], b[1] - a[1]


@inner
def _offset(paths: Paths, stretch: Record) -> Motion:
    position = velocity = 0j
    for mode in range(paths.scratch[0].modes):
        gust = 0j
        for axis in range(3):
            gust += paths.shared[3 * mode + axis] * stretch.axes[axis]
        value, rate = _relative_load(paths, stretch, mode, stretch.origin)
        position, velocity = position + value * gust, velocity + rate * gust
    return Motion(position, 0.0, velocity, 0.0)


@inner
def _condition(paths: Paths, stretch: Record, time: float, pull: complex) -> None:
    """Moves the modes by their covariance with the relative error at a time, times a pull."""
    for mode in range(paths.scratch[0].modes):
        value, _ = _relative_load(paths, stretch, mode, time)
        for axis in range(3):
            paths.shared[3 * mode + axis] += value * (pull * stretch.axes[axis].conjugate()).real


def _slots(
    errors: Sequence[Uncertainty],
    courses: Sequence[Course],
    window: tuple[float, float],
    label: str,
) -> Array:
    """Times between which each aircraft's wind is held constant."""
    if (wind := _shared_wind(errors, label)) is None:
        return np.empty(0)
    speed = max(max(course.speed.max() for course in courses), 1e-9)
    climb = max(max(abs(course.climb).max() for course in courses), 1e-9)
    memory = min(
        wind.correlation_time, wind.correlation_distance / speed, wind.correlation_height / climb
    )
    count = math.ceil(_SLOTS_PER_CORRELATION * (window[1] - window[0]) / memory)
    if count > _MOST_SLOTS:
        raise InputError("wind: its correlations are too short for so long a window; use brownian")
    return np.linspace(*window, count + 1)


def _shared_wind(errors: Sequence[Uncertainty], label: str) -> Wind | None:
    winds = {
        each.wind.model_copy(update={"speed": 1})
        for each in errors
        if each.wind and each.wind.speed
    }
    if len(winds) > 1:
        raise InputError(
            f"{label}: wind: aircraft may differ in its speed, but not in its correlations"
        )
    return winds.pop() if winds else None


def _write_slots(legs: Table, slots: Array, errors: Uncertainty) -> None:
    """Where the aircraft is in the middle of each leg's slot."""
    wind = errors.wind
    assert wind is not None
    slot = np.searchsorted(slots, 0.5 * (legs["start"] + legs["end"])) - 1
    time = 0.5 * (
        np.maximum(slots[slot], legs["start"][0]) + np.minimum(slots[slot + 1], legs["end"][-1])
    )
    own = legs[np.searchsorted(legs["end"], time)]
    lapse = time - own["start"]
    place = own["place"] + own["velocity"] * lapse[:, None]
    height = (own["altitude"] + own["climb"] * lapse) / wind.correlation_height
    legs["wind_point"] = np.column_stack(
        [place / wind.correlation_distance, height, time / wind.correlation_time]
    )


def _factorise(points: Array) -> Array:
    """Pivoted Cholesky of the winds' correlations, which are smooth and so need few columns."""
    columns, rest = np.empty((16, len(points))), np.ones(len(points))
    rank = 0
    while rest.max() > 1e-11:
        if rank == len(columns):
            if 2 * columns.size > _MOST_LOADS:
                raise InputError("too many flights share the wind; assess a shorter time or a part")
            columns = np.concatenate([columns, columns])
        pivot = rest.argmax()
        column = np.exp(-0.5 * ((points - points[pivot]) ** 2).sum(axis=1))
        columns[rank] = (column - columns[:rank, pivot] @ columns[:rank]) / np.sqrt(rest[pivot])
        rest -= columns[rank] ** 2
        rank += 1
    return columns[:rank].T


def _leg_loads(legs: Table, winds: Array) -> Array:
    gathered = winds * (legs["end"] - legs["start"])[:, None]
    return np.ascontiguousarray(np.stack([np.cumsum(gathered, axis=0) - gathered, winds], axis=1))


def _loads(craft: Table, legs: Sequence[Table]) -> Array:
    factor = _factorise(np.concatenate([each["wind_point"] for each in legs]))
    winds = np.split(factor, np.cumsum([len(each) for each in legs])[:-1])
    parts = zip(legs, winds, craft["wind_size"], strict=True)
    return np.concatenate([_leg_loads(each, size * wind) for each, wind, size in parts])


def _write(craft: Record, errors: Uncertainty) -> bool:
    craft["wind_size"] = size = errors.wind.speed / 60 if errors.wind else 0.0
    return size > 0


def _screening(craft: Table, age: Array, look_ahead: float) -> Widths:
    return Widths((craft["wind_size"] * (age + look_ahead)) ** 2)


SOURCE = Source(
    name="wind",
    fields={
        "craft": {"wind_size": REAL},  # A standard deviation, in nmi per minute.
        "leg": {"wind_point": (REAL, 5)},  # Place, altitude and time, over their correlations.
        # The variances of the relative error and its rate, at the origin.
        "stretch": {"wind_value": REAL, "wind_mixed": REAL, "wind_rate": REAL},
    },
    write=_write,
    sizes={"wind.speed": math.inf},
    screening=_screening,
    moves_velocity=True,
    shared=Shared(
        slots=_slots,
        write_slots=_write_slots,
        loads=_loads,
        describe=_describe,
        variance=_variance,
        change=_change,
        offset=_offset,
        condition=_condition,
    ),
    step=Step(times=lambda craft, schedule: [schedule.reveal_start + schedule.shares]),
)
