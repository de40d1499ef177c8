"""From the Gaussians of an encounter to what they stand for. Each is a rising function."""

import math

from atmrisk.simulation.avoidance.layout import MEETINGS
from atmrisk.simulation.runtime.jit import inner
from atmrisk.simulation.runtime.random import log_between
from atmrisk.simulation.runtime.records import Record

_SAME_MEETING = 1.0


@inner
def exponential(normal: float) -> float:
    """Of mean 1."""
    return -log_between(normal, math.inf)


@inner
def failures(normal: float, chance: float) -> float:
    """How many tries fail in a row, if each does with this chance."""
    if chance <= 0 or chance >= 1:
        return math.inf if chance >= 1 else 0.0
    return math.floor(exponential(normal) / -math.log(chance))


@inner
def laplace(normal: float) -> float:
    """Of scale 1, which is a deviation of the root of 2."""
    return math.copysign(exponential(abs(normal)) - math.log(2), normal)


@inner
def meeting(alert: Record, other: int, time: float) -> int:
    """Which of its draws an aircraft takes for a new alert. One soon after the last goes on."""
    if alert.meetings == 0 or alert.other != other or time - alert.last > _SAME_MEETING:
        alert.meetings += 1
    alert.other = other
    alert.last = time
    return int(alert.meetings - 1) % MEETINGS
