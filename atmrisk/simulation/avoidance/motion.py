"""How an aircraft leaves its open-loop track at finite rates, and returns to it."""

import cmath
import math

from atmrisk.simulation.avoidance.layout import CYCLE, G
from atmrisk.simulation.avoidance.reach import BACK_CLIMB, BACK_TURN, HASTE, LOGIC_CLIMB
from atmrisk.simulation.runtime.jit import inner
from atmrisk.simulation.runtime.plane import dot, length, multiply, unit
from atmrisk.simulation.runtime.records import Record

_BACK_TURN_RATE = math.radians(3 * 60)
_BACK_PULL = 0.1 * G
_LOGIC_PULL = 0.25 * G
_EASING = 0.2
"""The last of an offset falls by the factor e in so many minutes."""

# Within so many nmi and ft, an aircraft that returns is put back on its track.
_ON_TRACK = 1e-4
_ON_LEVEL = 0.1

_EASES_OFF = 0.8
"""Beyond this share of its largest detour, an aircraft goes no farther of its own accord."""


@inner
def _change_of(velocity: complex, turn: float, haste: float) -> complex:
    """Returns what a turn and a share more speed add to a velocity."""
    if turn == 0 and haste == 0:
        return 0j
    return velocity * (multiply(1 + haste, cmath.exp(complex(0.0, turn))) - 1)


@inner
def note(track: Record, memory: Record, move: Record) -> None:
    """Writes the move that an aircraft's memory amounts to, without any alerts yet."""
    move.offset = memory.offset
    move.rise = memory.rise
    move.climb = memory.climb
    move.velocity = _change_of(track.velocity, memory.turn, memory.haste)
    move.alerts = 0


@inner
def flown(track: Record, move: Record, state: Record) -> None:
    """Writes the state of an aircraft, which is its open-loop track plus its move."""
    state.position = track.position + move.offset
    state.velocity = track.velocity + move.velocity
    state.altitude = track.altitude + move.rise
    state.climb = track.climb + move.climb
    state.flies = track.flies


@inner
def _towards(value: float, goal: float, most: float) -> float:
    """Returns `value` after a step of at most `most` towards `goal`."""
    return value + min(max(goal - value, -most), most)


@inner
def obey_logic(memory: Record, track_climb: float, command: Record) -> bool:
    """Turns what a user's logic has asked for into a command, and says whether it asked."""
    turns = not math.isnan(memory.asked_turn_rate)
    climbs = not math.isnan(memory.asked_climb)
    if turns:
        rate = -math.radians(60 * memory.asked_turn_rate)
        command.turn = memory.turn + rate * CYCLE
        command.turn_rate = abs(rate)
    if climbs:
        command.climb = _towards(0.0, memory.asked_climb, LOGIC_CLIMB) - track_climb
        command.acceleration = _LOGIC_PULL
    return turns or climbs


@inner
def _turn(most: float, velocity: complex, command: Record, memory: Record) -> None:
    """Flies one cycle horizontally, and keeps the offset within `most` nmi.

    A turn loses ground along the track, which more speed makes up during the return.
    """
    goal = command.turn
    rate = command.turn_rate
    haste = 0.0
    if math.isnan(goal):
        if length(memory.offset) < _ON_TRACK and abs(memory.turn) < _ON_TRACK * 1e2:
            memory.offset = 0j
            memory.turn = 0.0
            memory.haste = 0.0
            return
        lead = memory.offset * unit(velocity).conjugate() / (_EASING * max(length(velocity), 1e-9))
        goal = _towards(0.0, -lead.imag, BACK_TURN)
        rate = _BACK_TURN_RATE
        haste = _towards(0.0, -lead.real, HASTE)
    elif (
        length(memory.offset) > _EASES_OFF * most
        and dot(memory.offset, _change_of(velocity, goal, 0.0)) > 0
    ):
        goal = 0.0
        rate = max(rate, _BACK_TURN_RATE)
    turn = _towards(memory.turn, goal, rate * CYCLE)
    memory.offset += multiply(CYCLE, _change_of(velocity, 0.5 * (turn + memory.turn), haste))
    memory.turn = turn - 2 * math.pi * round(turn / (2 * math.pi))
    memory.haste = haste
    if length(memory.offset) > most:
        memory.offset = multiply(most, unit(memory.offset))


@inner
def _climb(most: float, command: Record, memory: Record) -> None:
    """Flies one cycle vertically, and levels off in time to stay within `most` ft of the track."""
    goal = command.climb
    pull = command.acceleration
    if math.isnan(goal):
        if abs(memory.rise) < _ON_LEVEL and abs(memory.climb) < _ON_LEVEL * 1e2:
            memory.rise = memory.climb = 0.0
            return
        goal = _towards(0.0, -memory.rise / _EASING, BACK_CLIMB)
        pull = _BACK_PULL
    room = max(most - math.copysign(1.0, goal) * memory.rise, 0.0)
    climb = _towards(memory.climb, _towards(0.0, goal, math.sqrt(pull * room)), pull * CYCLE)
    memory.rise = _towards(0.0, memory.rise + 0.5 * (climb + memory.climb) * CYCLE, most)
    memory.climb = climb


@inner
def move(equipment: Record, velocity: complex, command: Record, memory: Record) -> None:
    """Flies a command for one cycle. `velocity` is that of the open-loop track."""
    _turn(equipment.most_offset, velocity, command, memory)
    _climb(equipment.most_rise, command, memory)
