"""Heavy tails of the navigation error: each axis of each flight draws its variance once.

An exponential variance makes a Gaussian error double-exponential. Given the variances all is
Gaussian again, so a rare event needs only these drawn from a tilted law as well.
"""

import math
from typing import NamedTuple

from atmrisk.simulation.runtime.jit import inner
from atmrisk.simulation.runtime.plane import Spread, turned
from atmrisk.simulation.runtime.random import uniform
from atmrisk.simulation.runtime.records import Cell, Record, Table, Tables
from atmrisk.simulation.sources import navigation
from atmrisk.simulation.sources.navigation import Axes

Loads = tuple[float, float, float, float]
"""The variances that up to four double-exponential axes add in one direction."""


class Heavy(NamedTuple):
    """The most that each double-exponential axis adds to the covariance within a cell."""

    along: Spread
    cross: Spread
    vertical: float


@inner
def resize(craft: Record, sizes: Axes) -> None:
    craft.navigation_along, craft.navigation_cross, craft.navigation_vertical = sizes


@inner
def size_from(craft: Record, axis: int, in_tail: bool, exponential: float) -> float:
    size = craft.tail[axis] if in_tail else craft.core[axis]
    return size * math.sqrt(exponential) if in_tail or craft.core_laplace[axis] else size


@inner
def _drawn(craft: Record, axis: int, scratch: Record) -> float:
    in_tail = craft.tail[axis] > 0 and uniform(scratch) < craft.tail_share
    return size_from(craft, axis, in_tail, -math.log(uniform(scratch)))


@inner
def draw_sizes(craft: Record, scratch: Record) -> None:
    resize(craft, (_drawn(craft, 0, scratch), _drawn(craft, 1, scratch), _drawn(craft, 2, scratch)))


@inner
def is_heavy(tables: Tables, stretch: Record) -> bool:
    return tables.craft[stretch.a].has_tails or tables.craft[stretch.b].has_tails


@inner
def heavy_axes(craft: Record, legs: Table, index: int, turn: complex, cell: Cell) -> Heavy:
    tau, along, cross = craft.correlation_time, Spread(0.0, 0j, 0.0), Spread(0.0, 0j, 0.0)
    if craft.laplace[0] and craft.nominal[0] > 0:
        along = navigation.spread_over((craft.nominal[0] ** 2, 0.0, 0.0), tau, legs, index, cell)
    if craft.laplace[1] and craft.nominal[1] > 0:
        cross = navigation.spread_over((0.0, craft.nominal[1] ** 2, 0.0), tau, legs, index, cell)
    vertical = craft.laplace[2] * craft.nominal[2] ** 2 * (1 + (cell.far / tau) ** 2)
    return Heavy(turned(turn, along), turned(turn, cross), vertical)


@inner
def chernoff(gap: float, gaussian: float, heavy: Loads) -> tuple[float, float]:
    """The best exponent of a Chernoff bound on an error above `gap`, and half its tilt squared."""
    largest = max(heavy)
    if gap <= 0:
        return 0.0, 0.0
    if largest == 0 or gap == math.inf:
        return 0.5 * gap * gap / gaussian, 0.0
    low, high = 0.0, min(math.sqrt(2 / largest), gap / (gaussian + largest))
    for _ in range(12):
        tilt, spread = 0.5 * (low + high), gaussian
        for load in heavy:
            spread += load / (1 - 0.5 * tilt * tilt * load)
        low, high = (tilt, high) if tilt * spread < gap else (low, tilt)
    half_square = 0.5 * low * low
    exponent = low * gap - half_square * gaussian
    for load in heavy:
        exponent += math.log(1 - half_square * load)
    return exponent, half_square


@inner
def _tilted_size(craft: Record, axis: int, tilt: float, scratch: Record) -> tuple[float, float]:
    """A size whose variance has the law times `exp(tilt * variance)`, and its log weight."""
    if not craft.laplace[axis]:
        return craft.nominal[axis], 0.0
    variance = -math.log(uniform(scratch)) / (1 - tilt)
    return craft.nominal[axis] * math.sqrt(variance), -math.log(1 - tilt) - tilt * variance


@inner
def draw_tilted(craft: Record, tilts: Axes, scratch: Record) -> float:
    along, cross, vertical = (
        _tilted_size(craft, 0, tilts[0], scratch),
        _tilted_size(craft, 1, tilts[1], scratch),
        _tilted_size(craft, 2, tilts[2], scratch),
    )
    if craft.has_tails:
        resize(craft, (along[0], cross[0], vertical[0]))
    return along[1] + cross[1] + vertical[1]


@inner
def assume_mean(craft: Record, tilts: Axes) -> None:
    """Gives an aircraft the sizes that are typical under these tilts; under none, its own."""
    resize(
        craft,
        (
            craft.nominal[0] / math.sqrt(1 - tilts[0]),
            craft.nominal[1] / math.sqrt(1 - tilts[1]),
            craft.nominal[2] / math.sqrt(1 - tilts[2]),
        ),
    )
