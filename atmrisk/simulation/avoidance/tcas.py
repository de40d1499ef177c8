"""A TCAS-style logic: detection, sense, strength, coordination, increase and reversal.

The exact rules of TCAS II are not public. These follow its published thresholds and its outline.
"""

import cmath
import math

import numpy as np

from atmrisk.airspace.barriers.advisories import RESOLUTION, TOPS
from atmrisk.simulation.avoidance.latents import exponential, failures, meeting
from atmrisk.simulation.avoidance.layout import G
from atmrisk.simulation.avoidance.reach import (
    ALTIMETRY,
    ALTIMETRY_TOPS,
    INCREASED,
    TRACKED_BEARINGS,
)
from atmrisk.simulation.runtime.geometry import Motion
from atmrisk.simulation.runtime.jit import inner
from atmrisk.simulation.runtime.plane import dot, length, multiply, nearest, unit
from atmrisk.simulation.runtime.records import Record

_WANTED = np.array([0.0, 300, 300, 350, 400, 600, 700])
"""ALIM is the height in ft at the closest point that an advisory aims for. It goes by layer."""
_LEVEL_WAIT = np.array([0.0, 15, 18, 20, 22, 25, 25]) / 60
"""TVTHR is the vertical tau in minutes of an aircraft that is level. It goes by layer."""
_ALTIMETRY_TOPS = np.array(ALTIMETRY_TOPS)
_ALTIMETRY = np.array(ALTIMETRY)
_STRENGTHS = np.array([-2000.0, -1000, -500, 0, 1500])
"""An advisory asks for at least one of these ft/min in its sense. The weakest comes first."""
_STANDARD = 1500.0
"""An ordinary advisory to climb or descend asks for so many ft/min."""
_LEVEL = 600.0
"""An aircraft is level if its vertical rate is under so many ft/min."""

# TCAS II inhibits these advisories under so many ft above the ground.
_LOWEST_DESCENT = 1100.0
_LOWEST_INCREASED_DESCENT = 1450.0

# ICAO's standard pilot answers a first advisory and a changed one after so many minutes.
_FIRST_DELAY = 5 / 60
_SECOND_DELAY = 2.5 / 60

# The pilot pulls harder for an increase or a reversal.
_FIRST_PULL = 0.25 * G
_SECOND_PULL = 0.35 * G

_TOO_LATE = 4 / 60
"""No advisory changes within so many minutes of the closest point."""
_CROSSED = 100.0
"""A reversal must lead from so many ft on the wrong side to as many on the right side."""


@inner
def _layer(tops: np.ndarray, altitude: float) -> int:
    layer = 0
    while layer < len(tops) and altitude > tops[layer]:
        layer += 1
    return layer


@inner
def altimetry_scale(settings: Record, observer: Record, altitude: float) -> float:
    """Returns the Laplace scale of an altimeter's error, in ft.

    An aircraft without TCAS has the error that its observer states. If none is stated, ICAO's
    holds.
    """
    scale = (settings.altimetry if settings.is_there else observer.altimetry) / math.sqrt(2)
    if math.isnan(scale):
        scale = _ALTIMETRY[int(settings.is_there), _layer(_ALTIMETRY_TOPS, altitude)]
        scale = min(scale, settings.most_altimetry)
    return scale


@inner
def seen(
    settings: Record, own: Record, other: Record, errors: tuple[float, float], draws: Record
) -> Motion:
    """Returns the other aircraft's relative motion, as TCAS senses it.

    `errors` are those of the two altimeters. A tracker is taken to know the velocities.
    """
    apart = other.position - own.position
    reported = other.altitude + errors[1]
    if settings.altitude_step > 0:
        reported = settings.altitude_step * round(reported / settings.altitude_step)
    distance = abs(length(apart) + settings.range_error * draws.sensors[0])
    height = reported - own.altitude - errors[0]
    return Motion(
        multiply(distance, unit(apart)),
        height,
        other.velocity - own.velocity,
        other.climb - own.climb,
    )


@inner
def _time_to_go(pair: Motion, tau: float) -> float:
    """Returns the minutes to the closest point, for which an advisory is projected.

    A slow closure counts for no longer than tau, and for no less than a pilot needs.
    """
    closing = dot(pair.position, pair.velocity)
    if dot(pair.velocity, pair.velocity) * tau < -closing or closing >= 0:
        return tau if closing < 0 or length(pair.velocity) * tau < length(pair.position) else 0.0
    return nearest(pair.position, pair.velocity, 0.0, tau)


@inner
def is_a_threat(settings: Record, own: Record, pair: Motion, draws: Record) -> bool:
    """Says whether the sensed aircraft is inside the region of a resolution advisory.

    The miss distance filters a threat out only if two deviations of its error allow that.
    """
    layer = _layer(TOPS, own.altitude)
    size = RESOLUTION[layer, 0]
    height = RESOLUTION[layer, 1]
    tau = RESOLUTION[layer, 2]
    closing = min(dot(pair.position, pair.velocity), 0.0)
    if dot(pair.position, pair.position) + tau * closing >= size**2:
        return False
    wait = _LEVEL_WAIT[layer] if abs(own.climb) < _LEVEL else tau
    meets = pair.height * pair.climb < 0 and abs(pair.height) <= wait * abs(pair.climb)
    if abs(pair.height) >= height and not meets:
        return False
    deviation = settings.bearing_error / math.sqrt(TRACKED_BEARINGS)
    position = pair.position * cmath.exp(complex(0.0, deviation * draws.sensors[1]))
    miss = position + multiply(nearest(position, pair.velocity, 0.0, 1e3), pair.velocity)
    return length(miss) < size + 2 * deviation * length(position)


@inner
def _room(
    own: Record, pair: Motion, sense: float, rate: float, lapse: float, delay: float, pull: float
) -> float:
    """Returns by how many ft the own aircraft is beyond the other after `lapse`, in this sense.

    After the delay it pulls until it has at least this rate.
    """
    change = max(rate - sense * own.climb, 0.0)
    flown = max(lapse - delay, 0.0)
    pulling = min(change / pull, flown)
    return pull * pulling * (flown - 0.5 * pulling) - sense * (pair.height + lapse * pair.climb)


@inner
def _weakest(
    own: Record, pair: Motion, sense: float, lapse: float, delay: float, wanted: float
) -> float:
    """Returns the weakest rate that gives the `wanted` room, or else the standard one."""
    for rate in _STRENGTHS:
        # Letting go of a climb that is under way would give up the room that it brings.
        given_up = max(sense * own.climb - max(rate, 0.0), 0.0) * lapse
        if _room(own, pair, sense, rate, lapse, delay, _FIRST_PULL) - given_up >= wanted:
            return rate
    return _STANDARD


@inner
def declare(
    settings: Record,
    own: Record,
    pair: Motion,
    other: int,
    forced: float,
    time: float,
    draws: Record,
    advisory: Record,
) -> None:
    """Begins an advisory, and settles when the crew will follow it, if at all.

    It takes the sense that does not cross if that gives enough room, and else the one with more. A
    sense is `forced` if the other aircraft has declared first.
    """
    layer = _layer(TOPS, own.altitude)
    lapse = _time_to_go(pair, RESOLUTION[layer, 2])
    sense = -1.0 if pair.height > 0 else 1.0
    keeping = allowed(settings, own, sense, _STANDARD)
    crossing = allowed(settings, own, -sense, _STANDARD)
    kept = _room(own, pair, sense, keeping, lapse, _FIRST_DELAY, _FIRST_PULL)
    crossed = _room(own, pair, -sense, crossing, lapse, _FIRST_DELAY, _FIRST_PULL)
    if kept < min(_WANTED[layer], crossed):
        sense = -sense
    advisory.sense = forced if forced != 0 else sense
    weakest = _weakest(own, pair, advisory.sense, lapse, _FIRST_DELAY, _WANTED[layer])
    advisory.rate = allowed(settings, own, advisory.sense, weakest)
    number = meeting(advisory, other, time)
    advisory.due = time + settings.delay + settings.more_delay * exponential(draws.delay[number])
    if failures(draws.fails[number], 1 - settings.responds) > 0:
        advisory.due = math.inf
    advisory.followed_sense = 0.0
    advisory.acceleration = _FIRST_PULL
    advisory.was_reversed = 0.0


@inner
def allowed(settings: Record, own: Record, sense: float, rate: float) -> float:
    """Returns the strongest rate up to `rate` that is not inhibited so near the ground."""
    height = own.altitude - settings.ground
    if sense > 0 or height >= _LOWEST_INCREASED_DESCENT:
        return rate
    return min(rate, _STANDARD if height >= _LOWEST_DESCENT else 0.0)


@inner
def change(advisory: Record, sense: float, rate: float, time: float) -> None:
    """Gives an advisory another sense or rate.

    A pilot who already follows answers sooner, and pulls harder to increase or reverse.
    """
    is_urgent = sense != advisory.sense or rate == INCREASED
    if sense != advisory.sense:
        advisory.was_reversed = 1.0
    advisory.sense = sense
    advisory.rate = rate
    advisory.due = max(advisory.due, time + _SECOND_DELAY)
    advisory.acceleration = _SECOND_PULL if is_urgent else _FIRST_PULL


@inner
def revise(
    settings: Record, own: Record, pair: Motion, time: float, may_reverse: bool, advisory: Record
) -> None:
    """Ends, reverses, strengthens or weakens an advisory."""
    layer = max(_layer(TOPS, own.altitude), 1)
    sense = advisory.sense
    advisory.last = time
    if dot(pair.position, pair.velocity) >= 0 and length(pair.position) > RESOLUTION[layer, 0]:
        advisory.sense = 0.0
        return
    lapse = _time_to_go(pair, RESOLUTION[layer, 2])
    wanted = _WANTED[layer]
    if lapse < _TOO_LATE or time < advisory.due - 1e-9 < math.inf:
        return
    keeping = allowed(settings, own, sense, max(advisory.rate, _STANDARD))
    reversing = allowed(settings, own, -sense, _STANDARD)
    room = _room(own, pair, sense, keeping, lapse, 0.0, _FIRST_PULL)
    reversed_room = _room(own, pair, -sense, reversing, lapse, _SECOND_DELAY, _SECOND_PULL)
    if may_reverse and not advisory.was_reversed and room < -_CROSSED and reversed_room > _CROSSED:
        change(advisory, -sense, reversing, time)
        return
    rate = _weakest(own, pair, sense, lapse, _SECOND_DELAY, wanted)
    if (
        advisory.rate >= _STANDARD
        and rate == _STANDARD
        and (room < 0.5 * wanted or advisory.rate == INCREASED)
    ):
        rate = INCREASED
    rate = allowed(settings, own, sense, max(rate, min(advisory.rate, 0.0)))
    if rate != advisory.rate:
        change(advisory, sense, rate, time)


@inner
def take_up(advisory: Record, time: float) -> None:
    """Lets the pilot follow the advisory once it is due. Until then the earlier one holds."""
    if time >= advisory.due - 1e-9:
        advisory.followed_sense = advisory.sense
        advisory.followed_rate = advisory.rate
        advisory.followed_acceleration = advisory.acceleration


@inner
def follow(advisory: Record, track_climb: float, command: Record) -> None:
    """Makes the command keep to the advisory that the pilot follows, if there is one."""
    sense = advisory.followed_sense
    if sense != 0:
        commanded = 0.0 if math.isnan(command.climb) else command.climb
        command.climb = sense * max(sense * commanded, advisory.followed_rate - sense * track_climb)
        command.acceleration = advisory.followed_acceleration
