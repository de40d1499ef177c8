"""The logic of a controller and of detect-and-avoid: predict straight on, and steer away.

A controller instructs only one aircraft of a pair. Each drone decides for itself.
"""

import cmath
import math

from atmrisk.simulation.avoidance.latents import exponential, failures, meeting
from atmrisk.simulation.avoidance.layout import G
from atmrisk.simulation.runtime.geometry import Motion
from atmrisk.simulation.runtime.jit import inner
from atmrisk.simulation.runtime.plane import dot, length, level_span, multiply, nearest
from atmrisk.simulation.runtime.records import Record, Table

_CLEAR_FOR = 10 / 60
"""A manoeuvre ends when its pair has been parting for so many minutes."""
_ACCELERATION = 0.1 * G
_SETTLING = 2 / 60
"""The last of a change of level falls by the factor e in so many minutes."""
HOVERS = 5 / 60
"""An aircraft hovers if it flies fewer nmi a minute than this, which is 5 kt."""


@inner
def seen(settings: Record, own: Record, other: Record, sensors: Table) -> Motion:
    """Returns the other aircraft's relative motion, as the own aircraft's sensors give it.

    The errors of position are constant, and so cannot be averaged away. Velocities are known.
    """
    error = multiply(settings.position_error, complex(sensors[0], sensors[1]))
    height = other.altitude - own.altitude + settings.height_error * sensors[2]
    return Motion(
        other.position - own.position + error,
        height,
        other.velocity - own.velocity,
        other.climb - own.climb,
    )


@inner
def is_in_view(settings: Record, own: Record, other: Record) -> bool:
    """Says whether the other aircraft is in range and in view. One that hovers looks all round."""
    apart = other.position - own.position
    if length(apart) >= settings.range:
        return False
    if settings.field_of_view >= 2 * math.pi or length(own.velocity) < HOVERS:
        return True
    return 2 * abs(cmath.phase(apart * own.velocity.conjugate())) <= settings.field_of_view


@inner
def time_to_conflict(settings: Record, pair: Motion) -> float:
    """Returns the minutes until the nearest point that is within both sizes, or infinity."""
    near, far = level_span(pair.height, pair.climb, settings.vertical, 0.0, settings.look_ahead)
    if near > far:
        return math.inf
    time = nearest(pair.position, pair.velocity, near, far)
    miss = length(pair.position + multiply(time, pair.velocity))
    return time if miss < settings.horizontal else math.inf


@inner
def _miss_after_turning(own: Record, pair: Motion, angle: float) -> float:
    velocity = pair.velocity - own.velocity * (cmath.exp(complex(0.0, angle)) - 1)
    return length(pair.position + multiply(nearest(pair.position, velocity, 0.0, 1e3), velocity))


@inner
def side_for(settings: Record, own: Record, pair: Motion) -> float:
    """Returns the side that leaves more room: 1 for left or up, and -1 for right or down.

    If both leave as much, it is right or up. No descent leads into the ground.
    """
    if settings.turns:
        left = _miss_after_turning(own, pair, settings.turn)
        right = _miss_after_turning(own, pair, -settings.turn)
        return 1.0 if left > right + 1e-9 else -1.0
    lapse = nearest(pair.position, pair.velocity, 0.0, settings.look_ahead)
    has_room = own.altitude - settings.level > settings.ground
    return -1.0 if pair.height + lapse * pair.climb > 0 and has_room else 1.0


@inner
def give_order(settings: Record, other: int, time: float, draws: Record, order: Record) -> None:
    """Begins an order, which is due after the delay and after any repeats of a lost message.

    A detect-and-avoid system that fails is never obeyed in this encounter.
    """
    number = meeting(order, other, time)
    order.due = time + settings.delay + settings.more_delay * exponential(draws.delay[number])
    lost = failures(draws.fails[number], settings.fails)
    if lost > 0:
        order.due += lost * settings.repeat if settings.is_shared else math.inf
    order.side = 1.0
    order.clear_since = time


@inner
def follow(
    settings: Record,
    order: Record,
    own: Record,
    other: Record,
    memory: Record,
    time: float,
    command: Record,
) -> None:
    """Ends the order once the pair has passed and is clear, or else flies it when due."""
    apart = other.position - own.position
    order.last = time
    is_parting = (
        dot(apart, other.velocity - own.velocity) >= 0 and length(apart) > settings.horizontal
    )
    if other.flies and not is_parting:
        order.clear_since = time
    if time - order.clear_since > _CLEAR_FOR:
        order.side = 0.0
    elif time >= order.due - 1e-9 and settings.turns:
        command.turn = order.side * settings.turn
        command.turn_rate = settings.turn_rate
    elif time >= order.due - 1e-9:
        rest = order.side * settings.level - memory.rise
        rate = min(
            settings.vertical_rate, math.sqrt(_ACCELERATION * abs(rest)), abs(rest) / _SETTLING
        )
        command.climb = math.copysign(rate, rest)
        command.acceleration = _ACCELERATION
