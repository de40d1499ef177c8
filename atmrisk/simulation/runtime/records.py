"""The tables that kernels read and write."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from atmrisk.simulation.runtime.jit import inner
from atmrisk.simulation.runtime.pointers import rows

Record = Any
Table = NDArray[Any]

_REAL, _VECTOR, _INDEX, _FLAG = np.float64, np.complex128, np.int64, np.bool_
_SPACE = _SIZES = (np.float64, 3)
_FLAGS = (np.uint8, 3)  # Numba takes no arrays of booleans in a record.


def _record(**fields: Any) -> np.dtype[np.void]:
    return np.dtype(list(fields.items()), align=True)


CRAFT = _record(
    first_leg=_INDEX,
    last_leg=_INDEX,
    start=_REAL,  # Errors grow from here.
    end=_REAL,
    brownian_along=_REAL,  # Standard deviations per minute.
    brownian_cross=_REAL,
    brownian_vertical=_REAL,
    navigation_along=_REAL,  # Standard deviations. With heavy tails, each sample sets its own.
    navigation_cross=_REAL,
    navigation_vertical=_REAL,
    correlation_time=_REAL,
    speed_error=_REAL,
    has_brownian=_FLAG,
    has_navigation=_FLAG,
    has_tails=_FLAG,
    core=_SIZES,  # The navigation error's whole law, along track, across and vertically.
    core_laplace=_FLAGS,
    tail=_SIZES,
    tail_share=_REAL,
    nominal=_SIZES,  # The law that bounds assume: one part of the mixture, or an envelope of all.
    laplace=_FLAGS,
    wind_error=_REAL,
    blunder_rate=_REAL,
    blunder_turn=_REAL,
    blunder_level=_REAL,
    blunder_climb=_REAL,
    blunder_duration=_REAL,
    is_ground=_FLAG,  # Stands still and never errs: the other party of a restricted area.
)

# Flight at constant velocity. Places are earth-centred, or (east, north, 0) on a plane. Errors
# are held in the aircraft's own frame, which is carried along its path without turning.
LEG = _record(
    start=_REAL,
    end=_REAL,
    place=_SPACE,
    velocity=_SPACE,
    ahead=_SPACE,
    up=_SPACE,
    altitude=_REAL,
    climb=_REAL,
    speed=_REAL,
    wind_point=(np.float64, 5),  # Place, altitude and time, in units of the wind's correlation.
    axis=_VECTOR,  # `ahead` in the aircraft's own frame.
    run=_VECTOR,  # The integral of `axis` up to the leg's start.
    squared_run=_VECTOR,  # The integral of `axis**2` over the square of the time.
    steady_since=_REAL,  # The navigation error's noise keeps its law between these two times.
    steady_until=_REAL,
)

# A time in which both aircraft of a pair keep their legs, with `b` seen from `a` on a flat map.
STRETCH = _record(
    a=_INDEX,
    b=_INDEX,
    leg_a=_INDEX,
    leg_b=_INDEX,
    start=_REAL,
    end=_REAL,
    origin=_REAL,  # The time at which `position` and `height` hold.
    position=_VECTOR,
    velocity=_VECTOR,
    height=_REAL,
    climb=_REAL,
    turn_a=_VECTOR,  # From each aircraft's own frame to the map.
    turn_b=_VECTOR,
    axes=(_VECTOR, 3),  # The axes of space, as they lie on the map.
    wind_value=_REAL,  # The variances of the relative wind error and its rate, at the origin.
    wind_mixed=_REAL,
    wind_rate=_REAL,
    holds_blunders=_FLAG,  # They are part of the plan already.
    is_area=_FLAG,
    corners=(_VECTOR, 3),
)

# A rectangle of times and look-aheads in one stretch. It is either halved into two more patches,
# or cut into `steps` by `looks` equal cells.
PATCH = _record(
    stretch=_INDEX,
    parent=_INDEX,
    prior=_INDEX,  # Following these links visits all that comes before this patch.
    start=_REAL,
    end=_REAL,
    near=_REAL,
    far=_REAL,
    exponent=_REAL,
    log_bound=_REAL,
    steps=_INDEX,
    looks=_INDEX,
    log_mass=_REAL,
    settled=_FLAG,
    halved=_FLAG,
    matters=_FLAG,
)

# An aircraft's error at one time. Its knots form a list in order of time.
KNOT = _record(
    time=_REAL,
    earlier=_INDEX,
    later=_INDEX,
    leg=_INDEX,
    brownian=_VECTOR,
    brownian_height=_REAL,
    offset=_VECTOR,  # The navigation error and its rate.
    offset_rate=_VECTOR,
    height=_REAL,
    height_rate=_REAL,
)

TRACK = _record(
    sample=_INDEX,
    recent=_INDEX,
    speed_error=_REAL,
    mode_row=_INDEX,
    blunder_start=_REAL,
    blunder_kind=_INDEX,
    blunder_ramp=_REAL,
    blunder_hold=_REAL,
    blunder_velocity=_VECTOR,
    blunder_climb=_REAL,
)

MOST_GIVEN = 12
SCRATCH = _record(
    random=np.uint64,
    sample=_INDEX,
    knots_used=_INDEX,
    most_knots=_INDEX,
    modes=_INDEX,  # Of the wind.
    overflowed=_FLAG,
    blundered=_FLAG,
    given=(np.float64, MOST_GIVEN),  # Gaussian numbers to use before any are drawn.
    given_next=_INDEX,
    given_end=_INDEX,
    joint=(np.float64, (8, 8)),
    vector=(np.float64, 8),
)


class Tables(NamedTuple):
    """The plans and the error models of all aircraft."""

    craft: Table
    legs: Table


class Paths(NamedTuple):
    """One sample of the errors of all aircraft, known so far only at its knots."""

    craft: Table
    legs: Table
    tracks: Table
    knots: Table
    scratch: Table
    """Of one row."""
    loads: Table
    """By leg, then on the error at the leg's start or on its rate, then by mode of the wind."""
    gusts: Table
    """By mode and axis of space."""


@inner
def bare_tables(tables: Tables) -> Tables:
    """As inner kernels take them."""
    return Tables(rows(tables.craft), rows(tables.legs))


@inner
def bare_paths(paths: Paths) -> Paths:
    craft, legs, tracks, knots, scratch, loads, gusts = paths
    return Paths(
        rows(craft), rows(legs), rows(tracks), rows(knots), rows(scratch), rows(loads), rows(gusts)
    )


class Cylinder(NamedTuple):
    radius: float
    half_height: float
    look_ahead: float


class Cell(NamedTuple):
    """Times from `start` to `end`, with look-aheads from `near` to `far`."""

    start: float
    end: float
    near: float
    far: float
