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
"""ALIM, by layer: the height in ft at the closest point that an advisory aims for."""
_LEVEL_WAIT = np.array([0.0, 15, 18, 20, 22, 25, 25]) / 60
"""TVTHR, by layer: the vertical tau of an aircraft that is level."""
_ALTIMETRY_TOPS = np.array(ALTIMETRY_TOPS)
_ALTIMETRY = np.array(ALTIMETRY)
_STRENGTHS = np.array([-2000.0, -1000, -500, 0, 1500])
_STANDARD = 1500.0
_LEVEL = 600.0

# TCAS II inhibits these advisories under so many ft above the ground.
_LOWEST_DESCENT = 1100.0
_LOWEST_INCREASED_DESCENT = 1450.0

_SECOND_DELAY = 2.5 / 60
_FIRST_PULL = 0.25 * G
_SECOND_PULL = 0.35 * G

# No advisory changes so soon before the closest point. A reversal needs so many ft to gain.
_TOO_LATE = 4 / 60
_CROSSED = 100.0


@inner
def _layer(tops: np.ndarray, altitude: float) -> int:
    layer = 0
    while layer < len(tops) and altitude > tops[layer]:
        layer += 1
    return layer


@inner
def altimetry_scale(settings: Record, observer: Record, altitude: float) -> float:
    """An aircraft without TCAS has what its observer states, if that states any."""
    scale = (settings.altimetry if settings.is_there else observer.altimetry) / math.sqrt(2)
    if math.isnan(scale):
        scale = _ALTIMETRY[int(settings.is_there), _layer(_ALTIMETRY_TOPS, altitude)]
        scale = min(scale, settings.most_altimetry)
    return scale


@inner
def seen(
    settings: Record, own: Record, other: Record, errors: tuple[float, float], draws: Record
) -> Motion:
    """With both altimeters' `errors`. A tracker is taken to know the velocities."""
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
    """A slow closure counts for no longer than tau, and for no less than a pilot needs."""
    closing = dot(pair.position, pair.velocity)
    if dot(pair.velocity, pair.velocity) * tau < -closing or closing >= 0:
        return tau if closing < 0 or length(pair.velocity) * tau < length(pair.position) else 0.0
    return nearest(pair.position, pair.velocity, 0.0, tau)


@inner
def is_a_threat(settings: Record, own: Record, pair: Motion, draws: Record) -> bool:
    """The miss distance filters a threat out only if two deviations of its error allow that."""
    layer = _layer(TOPS, own.altitude)
    size = RESOLUTION[layer, 0]
    height = RESOLUTION[layer, 1]
    tau = RESOLUTION[layer, 2]
    if (
        dot(pair.position, pair.position) + tau * min(dot(pair.position, pair.velocity), 0.0)
        >= size**2
    ):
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
    """How far the own aircraft is beyond the other after `lapse`, at this rate or more."""
    change = max(rate - sense * own.climb, 0.0)
    flown = max(lapse - delay, 0.0)
    pulling = min(change / pull, flown)
    return pull * pulling * (flown - 0.5 * pulling) - sense * (pair.height + lapse * pair.climb)


@inner
def _weakest(
    own: Record, pair: Motion, sense: float, lapse: float, delay: float, wanted: float
) -> float:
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
    """The sense that does not cross if it gives enough room, and else the one with more.

    A sense is `forced` if the other aircraft has declared first.
    """
    layer = _layer(TOPS, own.altitude)
    lapse = _time_to_go(pair, RESOLUTION[layer, 2])
    sense = -1.0 if pair.height > 0 else 1.0
    keeping = allowed(settings, own, sense, _STANDARD)
    crossing = allowed(settings, own, -sense, _STANDARD)
    kept = _room(own, pair, sense, keeping, lapse, 5 / 60, _FIRST_PULL)
    crossed = _room(own, pair, -sense, crossing, lapse, 5 / 60, _FIRST_PULL)
    if kept < min(_WANTED[layer], crossed):
        sense = -sense
    advisory.sense = forced if forced != 0 else sense
    weakest = _weakest(own, pair, advisory.sense, lapse, 5 / 60, _WANTED[layer])
    advisory.rate = allowed(settings, own, advisory.sense, weakest)
    own_draw = meeting(advisory, other, time)
    advisory.due = time + settings.delay + settings.more_delay * exponential(draws.delay[own_draw])
    if failures(draws.fails[own_draw], 1 - settings.responds) > 0:
        advisory.due = math.inf
    advisory.followed_sense = 0.0
    advisory.acceleration = _FIRST_PULL
    advisory.was_reversed = 0.0


@inner
def allowed(settings: Record, own: Record, sense: float, rate: float) -> float:
    """The strongest advisory up to `rate` that is not inhibited so near the ground."""
    height = own.altitude - settings.ground
    if sense > 0 or height >= _LOWEST_INCREASED_DESCENT:
        return rate
    return min(rate, _STANDARD if height >= _LOWEST_DESCENT else 0.0)


@inner
def change(advisory: Record, sense: float, rate: float, time: float) -> None:
    """A pilot who already follows answers sooner, and pulls harder to increase or reverse."""
    is_urgent = sense != advisory.sense or rate == INCREASED
    advisory.was_reversed = max(advisory.was_reversed, 1.0 * (sense != advisory.sense))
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
    other_way = _room(own, pair, -sense, reversing, lapse, _SECOND_DELAY, _SECOND_PULL)
    if may_reverse and not advisory.was_reversed and room < -_CROSSED and other_way > _CROSSED:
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
    """Until a change is due, the pilot keeps to what was asked before."""
    if time >= advisory.due - 1e-9:
        advisory.followed_sense = advisory.sense
        advisory.followed_rate = advisory.rate
        advisory.followed_acceleration = advisory.acceleration


@inner
def follow(advisory: Record, track_climb: float, command: Record) -> None:
    sense = advisory.followed_sense
    if sense != 0:
        own = 0.0 if math.isnan(command.climb) else command.climb
        command.climb = sense * max(sense * own, advisory.followed_rate - sense * track_climb)
        command.acceleration = advisory.followed_acceleration
