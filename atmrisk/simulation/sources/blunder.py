"""The `blunder` source: at a random time an aircraft turns off its heading or leaves its level.

Its offset from the plan grows at a constant rate, holds until the blunder is corrected, and
shrinks at the same rate. A flight blunders at most once in a window.
"""

import cmath
import math

from atmrisk.simulation.runtime.jit import inner
from atmrisk.simulation.runtime.plane import times
from atmrisk.simulation.runtime.random import uniform
from atmrisk.simulation.runtime.records import Record, Table

KINDS = 4
"""Left, right, up and down, equally likely. With only one of the two pairs, it stands twice."""


@inner
def leg_at(craft: Record, legs: Table, time: float) -> int:
    low, high = craft.first_leg, craft.last_leg
    while low < high:
        middle = (low + high) // 2
        if legs[middle].end < time:
            low = middle + 1
        else:
            high = middle
    return low


@inner
def begin(craft: Record, legs: Table, track: Record, start: float, kind: int) -> None:
    """An infinite start means none."""
    track.blunder_start, track.blunder_kind = start, kind
    if start == math.inf:
        return
    sign = 1.0 - 2 * (kind % 2)
    track.blunder_velocity, track.blunder_climb = 0j, 0.0
    track.blunder_ramp = track.blunder_hold = craft.blunder_duration
    if craft.blunder_level == 0 or (craft.blunder_turn > 0 and kind < 2):
        leg = legs[leg_at(craft, legs, start)]
        turn = cmath.exp(complex(0.0, sign * craft.blunder_turn))
        track.blunder_velocity = times(leg.speed, leg.axis * (turn - 1))
    else:
        track.blunder_climb = sign * craft.blunder_climb
        track.blunder_ramp = min(craft.blunder_level / craft.blunder_climb, craft.blunder_duration)


@inner
def draw(craft: Record, legs: Table, track: Record, scratch: Record) -> None:
    start = craft.start - math.log1p(-uniform(scratch)) / craft.blunder_rate
    kind = int(KINDS * uniform(scratch))
    begin(craft, legs, track, start if start < craft.end else math.inf, kind)


@inner
def next_change(track: Record, time: float) -> float:
    """When the offset's rate next changes."""
    if track.blunder_start < math.inf:
        ramp, hold = track.blunder_ramp, track.blunder_hold
        for lapse in (0.0, ramp, hold, hold + ramp):
            if track.blunder_start + lapse > time:
                return track.blunder_start + lapse
    return math.inf


@inner
def progress(track: Record, time: float, origin: float) -> tuple[float, float]:
    """The offset in minutes of its rate, and that rate: the line through `time`, at `origin`."""
    lapse, ramp, hold = time - track.blunder_start, track.blunder_ramp, track.blunder_hold
    if lapse <= 0 or lapse >= hold + ramp:
        return 0.0, 0.0
    rate = 1.0 if lapse < ramp else 0.0 if lapse < hold else -1.0
    return min(lapse, ramp) - max(lapse - hold, 0.0) + rate * (origin - time), rate
