"""The `blunder` source: at a random time an aircraft turns off its heading or leaves its level.

Its offset from the plan grows at a constant rate, holds until the blunder is corrected, and
shrinks at the same rate. A flight blunders at most once in a window.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from atmrisk.airspace.surface import Array
from atmrisk.airspace.uncertainty import Uncertainty
from atmrisk.simulation.runtime.geometry import NO_MOTION, Motion
from atmrisk.simulation.runtime.jit import inner
from atmrisk.simulation.runtime.plane import multiply
from atmrisk.simulation.runtime.random import next_given_share, uniform
from atmrisk.simulation.runtime.records import REAL, VECTOR, Record, Table, leg_at
from atmrisk.simulation.sources.contract import Jump, Source, Step, Widths

_KINDS = 4
"""Left, right, up and down, equally likely. With only one of the two pairs, it stands twice."""
TURN, LEVEL = 0, 2
"""The two sorts of blunder, each as the first of its two kinds."""
_STARTING_SHARE = 0.35
"""Of the particles, those that start with a blunder. It is tuned, and affects only the variance."""


class Slack(NamedTuple):
    """What to add to a zone's sizes from `start` to `end`."""

    start: float
    end: float
    radius: float
    height: float
    look: float


def kinds_of(craft: Record) -> int:
    """How many of the kinds differ from each other."""
    return _KINDS if craft["blunder_turn"] and craft["blunder_level"] else _KINDS // 2


def sorts_of(craft: Record) -> list[int]:
    return [TURN] * bool(craft["blunder_turn"]) + [LEVEL] * bool(craft["blunder_level"])


@inner
def longest_offset(craft: Record) -> float:
    """Minutes from its start until the aircraft is back on its plan."""
    return 2 * craft.blunder_duration


@inner
def impose(craft: Record, legs: Table, flight: Record, start: float, kind: int) -> None:
    """Gives a flight this blunder. An infinite start means none."""
    flight.jump_time = start
    if start == math.inf:
        return
    sign = 1.0 - 2 * (kind % 2)
    flight.blunder_velocity, flight.blunder_climb = 0j, 0.0
    flight.blunder_ramp = craft.blunder_duration
    if craft.blunder_level == 0 or (craft.blunder_turn > 0 and kind < 2):
        leg = legs[leg_at(craft, legs, start)]
        turn = cmath.exp(complex(0.0, sign * craft.blunder_turn))
        flight.blunder_velocity = multiply(leg.speed, leg.axis * (turn - 1))
    else:
        flight.blunder_climb = sign * craft.blunder_climb
        flight.blunder_ramp = min(craft.blunder_level / craft.blunder_climb, craft.blunder_duration)


@inner
def slack_within(
    craft: Record, legs: Table, flight: Record, first: float, last: float, look_ahead: float
) -> Slack:
    """How far any start from `first` to `last` puts a flight from where their middle puts it."""
    half = 0.5 * (last - first)
    # A look-ahead carries the ramp on beyond its end.
    lapse, veer = min(half, flight.blunder_ramp + look_ahead), abs(flight.blunder_velocity)
    # A blunder that starts on another leg veers another way.
    own, swing = legs[leg_at(craft, legs, flight.jump_time)], 0.0
    for index in range(leg_at(craft, legs, first), leg_at(craft, legs, last) + 1):
        leg = legs[index]
        swing = max(swing, abs(multiply(leg.speed, leg.axis) - multiply(own.speed, own.axis)))
    swing *= 2 * math.sin(0.5 * craft.blunder_turn) * (flight.blunder_climb == 0)
    return Slack(
        first,
        last + craft.blunder_duration + flight.blunder_ramp,
        lapse * veer + swing * (flight.blunder_ramp + look_ahead),
        lapse * abs(flight.blunder_climb),
        half if look_ahead else 0.0,
    )


@inner
def _begin(craft: Record, legs: Table, flight: Record, scratch: Record) -> None:
    start = craft.start - math.log1p(-uniform(scratch)) / craft.jump_rate
    kind = int(_KINDS * uniform(scratch))
    impose(craft, legs, flight, start if start < craft.end else math.inf, kind)


@inner
def _start(craft: Record, legs: Table, flight: Record, scratch: Record) -> float:
    """A fixed share of the particles blunder, each at a uniform time."""
    pick, when = next_given_share(scratch), next_given_share(scratch)
    kind = int(_KINDS * next_given_share(scratch) * (1 - 1e-12))
    if not craft.has_blunder:
        return 0.0
    rate, life = craft.jump_rate, craft.end - craft.start
    if pick >= _STARTING_SHARE:
        return -rate * life - math.log(1 - _STARTING_SHARE)
    impose(craft, legs, flight, craft.start + life * when, kind)
    return math.log(rate * life / _STARTING_SHARE) - rate * life * when


@inner
def _next_change(craft: Record, flight: Record, time: float) -> float:
    if flight.jump_time < math.inf:
        ramp, hold = flight.blunder_ramp, craft.blunder_duration
        for lapse in (0.0, ramp, hold, hold + ramp):
            if flight.jump_time + lapse > time:
                return flight.jump_time + lapse
    return math.inf


@inner
def _offset(craft: Record, flight: Record, time: float, origin: float) -> Motion:
    lapse, ramp, hold = time - flight.jump_time, flight.blunder_ramp, craft.blunder_duration
    if lapse <= 0 or lapse >= hold + ramp:
        return NO_MOTION
    rate = 1.0 if lapse < ramp else 0.0 if lapse < hold else -1.0
    minutes = min(lapse, ramp) - max(lapse - hold, 0.0) + rate * (origin - time)
    veer, climb = flight.blunder_velocity, flight.blunder_climb
    return Motion(multiply(minutes, veer), minutes * climb, multiply(rate, veer), rate * climb)


def _write(craft: Record, errors: Uncertainty) -> bool:
    if (law := errors.blunder) is None or not law.rate:
        return False
    craft["jump_rate"], craft["blunder_duration"] = law.rate / 60, law.duration
    craft["blunder_turn"], craft["blunder_level"] = math.radians(law.heading), law.level
    craft["blunder_climb"] = law.vertical_rate if law.level else 0.0
    return True


def _detour(craft: Table, top_speed: Array, look_ahead: float) -> tuple[Array, Array]:
    """A turn by an angle `a` at the speed `v` leaves the plan at `2 v sin(a / 2)`."""
    duration, climb = craft["blunder_duration"], craft["blunder_climb"]
    veer = 2 * top_speed * np.sin(craft["blunder_turn"] / 2)
    height = np.minimum(craft["blunder_level"], climb * duration)
    return veer * (duration + look_ahead), height + climb * look_ahead


SOURCE = Source(
    name="blunder",
    fields={
        "craft": {
            "blunder_turn": REAL,  # Radians.
            "blunder_level": REAL,
            "blunder_climb": REAL,
            "blunder_duration": REAL,
        },
        # The offset grows at this velocity and climb for the minutes of the ramp.
        "flight": {"blunder_ramp": REAL, "blunder_velocity": VECTOR, "blunder_climb": REAL},
    },
    write=_write,
    sizes={"blunder.rate": math.inf, "blunder.heading": 180, "blunder.level": math.inf},
    screening=lambda craft, age, look_ahead: Widths(),  # The detour covers all of it.
    moves_velocity=False,  # A jump becomes part of the plan before any look-ahead is judged.
    begin=_begin,
    jump=Jump(detour=_detour, next_change=_next_change, offset=_offset),
    step=Step(start=_start, start_noise=3),
)
