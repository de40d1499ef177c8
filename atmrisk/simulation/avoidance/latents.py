"""Turns the Gaussians of an encounter into what they stand for, each by a rising function."""

import math

from atmrisk.simulation.avoidance.layout import MEETINGS
from atmrisk.simulation.runtime.jit import inner
from atmrisk.simulation.runtime.random import log_between
from atmrisk.simulation.runtime.records import Record

SAME_MEETING = 1.0
"""An alert within so many minutes of the last, about the same aircraft, is the same encounter."""


@inner
def exponential(normal: float) -> float:
    """Turns a standard Gaussian into an exponential variable of mean 1."""
    return -log_between(normal, math.inf)


@inner
def failures(normal: float, chance: float) -> float:
    """Returns how many tries fail in a row, if each does with this chance."""
    if chance <= 0 or chance >= 1:
        return math.inf if chance >= 1 else 0.0
    return math.floor(exponential(normal) / -math.log(chance))


@inner
def laplace(normal: float) -> float:
    """Turns a standard Gaussian into a Laplace variable of scale 1, and so of variance 2."""
    return math.copysign(exponential(abs(normal)) - math.log(2), normal)


@inner
def meeting(alert: Record, other: int, time: float) -> int:
    """Notes a new alert, and returns which of its draws the aircraft takes for it.

    An alert soon after the last one about the same aircraft takes the same draws again.
    """
    if alert.meetings == 0 or alert.other != other or time - alert.last > SAME_MEETING:
        alert.meetings += 1
    alert.other = other
    alert.last = time
    return int(alert.meetings - 1) % MEETINGS
