"""The `blunder` source: at a random time an aircraft turns off its heading or leaves its level.

Its offset from the plan grows at a constant rate, holds until the blunder is corrected, and
shrinks at the same rate. An aircraft has a few *sorts* of blunder, each with its share and sizes. A
*kind* is a sort with a side: twice the sort's number, plus 1 for right or down.

Each sort starts at a constant rate, and only a flight's first blunder counts. If the aircraft
appears in flight, a sort can start so early that it is only just under way at the flight's start.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from atmrisk.airspace.error_models.sources import MOST_BLUNDER_KINDS
from atmrisk.airspace.error_models.uncertainty import Uncertainty
from atmrisk.airspace.geometry.surface import Array
from atmrisk.simulation.runtime.geometry import NO_MOTION, Motion
from atmrisk.simulation.runtime.jit import inner
from atmrisk.simulation.runtime.plane import multiply
from atmrisk.simulation.runtime.random import next_given_share, uniform
from atmrisk.simulation.runtime.records import INDEX, REAL, VECTOR, Record, Table, leg_at
from atmrisk.simulation.sources.contract import Jump, Source, Step, Widths

_STARTING_SHARE = 0.35
"""This share of the particles starts with a blunder. It is tuned, and affects only the variance."""


class BoxSpread(NamedTuple):
    """The margins that a zone needs from `start` to `end`, to cover a range of blunder starts."""

    start: float
    end: float
    radius: float
    height: float
    look: float


def shares_of(craft: Record) -> Array:
    """Returns the share that each sort has of an aircraft's blunders."""
    return craft["blunder_share"][: craft["blunder_sorts"]]


def earliest_starts(craft: Record) -> Array:
    return craft["start"] - craft["blunder_lead"][: craft["blunder_sorts"]]


def turning_sorts(craft: Record) -> Table:
    """Says for each sort whether it is a wrong heading."""
    return craft["blunder_turn"][: craft["blunder_sorts"]] > 0


def expected_by_sort(craft: Table | Record) -> Array:
    """Returns how many blunders of each sort a flight would have, if all of them counted."""
    life = np.expand_dims(craft["end"] - craft["start"], -1)
    rate = np.expand_dims(craft["jump_rate"], -1)
    return rate * craft["blunder_share"] * (life + craft["blunder_lead"])


def detours_by_sort(
    craft: Table | Record, top_speed: Array | float, look_ahead: float
) -> tuple[Array, Array]:
    """Returns the farthest that each sort takes a flight from its plan, horizontally and in height.

    A turn by an angle `a` at the speed `v` leaves the plan at the speed `2 v sin(a / 2)`.
    """
    duration = craft["blunder_duration"]
    climb = craft["blunder_climb"]
    veer = 2 * np.expand_dims(top_speed, -1) * np.sin(craft["blunder_turn"] / 2)
    return veer * (duration + look_ahead), climb * (craft["blunder_ramp"] + look_ahead)


@inner
def longest_times(craft: Record, sorts: int) -> tuple[float, float]:
    """Returns the longest time off the plan, and the longest lead, among some sorts.

    `sorts` has a bit for each. A sort's lead is how long before the flight it can start.
    """
    away = lead = 0.0
    for sort in range(craft.blunder_sorts):
        if sorts >> sort & 1:
            away = max(away, craft.blunder_duration[sort] + craft.blunder_ramp[sort])
            lead = max(lead, craft.blunder_lead[sort])
    return away, lead


@inner
def _exposure(craft: Record, time: float) -> tuple[float, float]:
    """Returns the minutes up to `time` in which a blunder could start, and their slope there.

    The minutes are averaged over the sorts, by their shares.
    """
    minutes = slope = 0.0
    for sort in range(craft.blunder_sorts):
        lapse = time - craft.start + craft.blunder_lead[sort]
        if lapse >= 0:
            minutes += craft.blunder_share[sort] * lapse
            slope += craft.blunder_share[sort]
    return minutes, slope


@inner
def log_none_until(craft: Record, time: float) -> float:
    """Returns the log chance that no blunder has started by this time."""
    return -craft.jump_rate * _exposure(craft, time)[0]


@inner
def log_density(craft: Record, sort: int, start: float) -> float:
    """Returns the log density that the flight's blunder is of this sort and starts at this time."""
    if start < craft.start - craft.blunder_lead[sort]:
        return -math.inf
    return math.log(craft.jump_rate * craft.blunder_share[sort]) + log_none_until(craft, start)


@inner
def impose(craft: Record, legs: Table, flight: Record, start: float, kind: int) -> None:
    """Gives a flight this blunder. An infinite start means none."""
    flight.jump_time = start
    if start == math.inf:
        return
    sort = kind // 2
    sign = 1.0 - 2 * (kind % 2)
    leg = legs[leg_at(craft, legs, start)]
    flight.blunder_turn = craft.blunder_turn[sort]
    turn = cmath.exp(complex(0.0, sign * flight.blunder_turn))
    flight.blunder_velocity = multiply(leg.speed, leg.axis * (turn - 1))
    flight.blunder_climb = sign * craft.blunder_climb[sort]
    flight.blunder_ramp = craft.blunder_ramp[sort]
    flight.blunder_duration = craft.blunder_duration[sort]


@inner
def spread_within(
    craft: Record, legs: Table, flight: Record, first: float, last: float, look_ahead: float
) -> BoxSpread:
    """Bounds how far a start from `first` to `last` puts a flight from where their middle does."""
    half = 0.5 * (last - first)
    # A look-ahead carries the ramp on beyond its end.
    lapse = min(half, flight.blunder_ramp + look_ahead)
    veer = abs(flight.blunder_velocity)
    # A blunder that starts on another leg veers in another direction.
    middle = legs[leg_at(craft, legs, flight.jump_time)]
    swing = 0.0
    for index in range(leg_at(craft, legs, first), leg_at(craft, legs, last) + 1):
        leg = legs[index]
        swing = max(swing, abs(multiply(leg.speed, leg.axis) - multiply(middle.speed, middle.axis)))
    swing *= 2 * math.sin(0.5 * flight.blunder_turn)
    return BoxSpread(
        first,
        last + flight.blunder_duration + flight.blunder_ramp,
        lapse * veer + swing * (flight.blunder_ramp + look_ahead),
        lapse * abs(flight.blunder_climb),
        half if look_ahead else 0.0,
    )


@inner
def _begin(craft: Record, legs: Table, flight: Record, scratch: Record) -> None:
    """Draws the flight's blunder, or none, by its true law.

    The exposure until the blunder is exponential. Exposure is convex in time, and has a corner for
    each sort, so Newton's method finds the start exactly in as many steps.
    """
    exposure = -math.log1p(-uniform(scratch)) / craft.jump_rate
    pick = uniform(scratch)
    start = craft.end
    minutes, slope = _exposure(craft, start)
    if exposure >= minutes:
        impose(craft, legs, flight, math.inf, 0)
        return
    for _ in range(craft.blunder_sorts):
        start -= (minutes - exposure) / slope
        minutes, slope = _exposure(craft, start)
    # The slope is the total share of the sorts that can have started by then.
    pick = pick * slope
    kind = 0
    for sort in range(craft.blunder_sorts):
        share = craft.blunder_share[sort]
        if pick >= 0 and start >= craft.start - craft.blunder_lead[sort]:
            kind = 2 * sort + (pick > 0.5 * share)
            pick -= share
    impose(craft, legs, flight, start, kind)


@inner
def _start(craft: Record, legs: Table, flight: Record, scratch: Record) -> float:
    """Draws a particle's blunder, and returns its log weight.

    A fixed share of the particles blunder, each with any kind and at a uniform time.
    """
    pick = next_given_share(scratch)
    when = next_given_share(scratch)
    kind = int(2 * craft.blunder_sorts * next_given_share(scratch) * (1 - 1e-12))
    if not craft.has_blunder:
        return 0.0
    if pick >= _STARTING_SHARE:
        return log_none_until(craft, craft.end) - math.log(1 - _STARTING_SHARE)
    span = craft.end - craft.start + craft.blunder_lead[kind // 2]
    start = craft.end - span * (1 - when)
    impose(craft, legs, flight, start, kind)
    spread = craft.blunder_sorts * span / _STARTING_SHARE
    return log_density(craft, kind // 2, start) + math.log(spread)


@inner
def _next_change(craft: Record, flight: Record, time: float) -> float:
    if flight.jump_time < math.inf:
        ramp = flight.blunder_ramp
        hold = flight.blunder_duration
        for lapse in (0.0, ramp, hold, hold + ramp):
            if flight.jump_time + lapse > time:
                return flight.jump_time + lapse
    return math.inf


@inner
def _offset(craft: Record, flight: Record, time: float, origin: float) -> Motion:
    lapse = time - flight.jump_time
    ramp = flight.blunder_ramp
    hold = flight.blunder_duration
    if lapse <= 0 or lapse >= hold + ramp:
        return NO_MOTION
    if lapse < ramp:
        rate = 1.0
    elif lapse < hold:
        rate = 0.0
    else:
        rate = -1.0
    minutes = min(lapse, ramp) - max(lapse - hold, 0.0) + rate * (origin - time)
    veer = flight.blunder_velocity
    climb = flight.blunder_climb
    return Motion(multiply(minutes, veer), minutes * climb, multiply(rate, veer), rate * climb)


def _write(craft: Record, errors: Uncertainty) -> bool:
    law = errors.blunder
    if law is None or not law.rate:
        return False
    craft["jump_rate"] = law.rate / 60
    craft["blunder_sorts"] = len(law.mishaps)
    for sort, mishap in enumerate(law.mishaps):
        ramp = mishap.duration
        if mishap.level:
            ramp = min(mishap.level / mishap.vertical_rate, ramp)
            craft["blunder_climb"][sort] = mishap.vertical_rate
        craft["blunder_share"][sort] = mishap.share
        craft["blunder_turn"][sort] = math.radians(mishap.heading)
        craft["blunder_ramp"][sort] = ramp
        craft["blunder_duration"][sort] = mishap.duration
        craft["blunder_lead"][sort] = mishap.duration + ramp if craft["appears_in_flight"] else 0.0
    return True


def _detour(craft: Table, top_speed: Array, look_ahead: float) -> tuple[Array, Array]:
    wide, tall = detours_by_sort(craft, top_speed, look_ahead)
    return wide.max(axis=1), tall.max(axis=1)


_BY_SORT = (REAL, MOST_BLUNDER_KINDS)

SOURCE = Source(
    name="blunder",
    fields={
        "craft": {
            "blunder_sorts": INDEX,
            "blunder_share": _BY_SORT,
            "blunder_turn": _BY_SORT,  # It is in radians.
            "blunder_climb": _BY_SORT,
            "blunder_ramp": _BY_SORT,  # The offset grows for so many minutes.
            "blunder_duration": _BY_SORT,
            "blunder_lead": _BY_SORT,  # It can start so many minutes before the flight does.
        },
        "flight": {
            "blunder_velocity": VECTOR,
            **{f"blunder_{name}": REAL for name in ("turn", "climb", "ramp", "duration")},
        },
    },
    write=_write,
    sizes={"blunder.rate": math.inf, "blunder.heading": 180, "blunder.level": math.inf},
    screening=lambda craft, age, look_ahead: Widths(),  # The detour covers all of it.
    moves_velocity=False,  # A jump becomes part of the plan before any look-ahead is judged.
    begin=_begin,
    jump=Jump(
        expected=lambda craft: expected_by_sort(craft).sum(axis=1),
        detour=_detour,
        next_change=_next_change,
        offset=_offset,
    ),
    step=Step(start=_start, start_noise=3),
)
