"""An approximate committor: the log of the chance of a hit from a given state and time.

The future is cut into gates, short times in which a pair can meet. The chance of one gate is
that of two Gaussian slabs, one vertical and one across the likeliest way in. Unlike a distance,
this knows how much time is left, and where the error is taking the pair.
"""

import math

import numpy as np

from atmrisk.airspace.kernels import brownian, navigation, speed
from atmrisk.airspace.kernels.chance import log_between
from atmrisk.airspace.kernels.jit import entry, inner
from atmrisk.airspace.kernels.paths import forget
from atmrisk.airspace.kernels.plane import Spread, dot, plus, scaled, times, turned, variance
from atmrisk.airspace.kernels.reach import Sweep, reach
from atmrisk.airspace.kernels.records import Cell, Cylinder, Paths, Record, Table
from atmrisk.airspace.kernels.search import drifted
from atmrisk.airspace.kernels.stepping import Group, restore, revealed

_FLOOR = -1e6
"""For a particle that looks hopeless. Only one past the last gate is known to be so."""


@inner
def _forecast(
    paths: Paths, aircraft: int, index: int, cell: Cell, hidden: float
) -> tuple[complex, float, Spread]:
    """The mean and the covariance of an aircraft's error in a cell, given its present knot."""
    craft, leg = paths.craft[aircraft], paths.legs[index]
    knot = paths.knots[paths.tracks[aircraft].recent]
    offset, height, spread = knot.brownian, knot.brownian_height, Spread(0.0, 0j, 0.0)
    if craft.has_brownian:
        past = brownian.spread(craft, paths.legs[knot.leg], knot.time)
        spread = plus(brownian.spread(craft, leg, cell.end), scaled(-1.0, past))
    if craft.has_navigation:
        middle, look = 0.5 * (cell.start + cell.end), 0.5 * (cell.near + cell.far)
        smooth, rise = navigation.forecast(craft, knot, middle, look)
        offset, height = offset + smooth, height + rise
        ahead = navigation.spread(craft, paths.legs, index, knot.time, cell.end, cell.far)
        spread = plus(spread, ahead)
    if hidden > 0 and craft.speed_error > 0:
        unknown = speed.spread(craft, leg, cell.start + cell.near, cell.end + cell.far)
        spread = plus(spread, scaled(hidden, unknown))
    return offset, height, spread


@inner
def _log_slab(start: float, shift: float, size: float, spread: float) -> float:
    middle, half = start + 0.5 * shift, size + 0.5 * abs(shift)
    if spread <= 0:
        return 0.0 if abs(middle) < half else _FLOOR
    scale = 1 / math.sqrt(spread)
    return log_between(scale * (middle - half), scale * (middle + half))


@inner
def _log_gate(paths: Paths, stretch: Record, cell: Cell, zone: Cylinder, hidden: float) -> float:
    plan = drifted(paths, stretch)
    a = _forecast(paths, stretch.a, stretch.leg_a, cell, hidden)
    b = _forecast(paths, stretch.b, stretch.leg_b, cell, hidden)
    spread = plus(turned(stretch.turn_a, a[2]), turned(stretch.turn_b, b[2]))
    first = cell.start + cell.near - stretch.origin
    lapse = cell.end + cell.far - stretch.origin - first
    start = plan.position + times(first, plan.velocity)
    start += stretch.turn_b * b[0] - stretch.turn_a * a[0]
    height = plan.height + first * plan.climb + b[1] - a[1]
    line = Sweep(start, times(lapse, plan.velocity), height, lapse * plan.climb, True)
    way = reach(line, spread, zone).direction
    across = _log_slab(dot(way, start), dot(way, line.shift), zone.radius, variance(spread, way))
    return across + _log_slab(height, line.rise, zone.half_height, spread.vertical)


@entry
def log_committor(
    paths: Paths, group: Group, gates: Table, zone: Cylinder, states: Table, now: Table
) -> Table:
    """`gates` are patches of the group's stretches that cover all times of a possible hit."""
    out = np.empty(len(states))
    for row in range(len(states)):
        time, best = now[row], -math.inf
        forget(paths, 0, 0)
        restore(paths, group, states[row], time)
        hidden = 1 - revealed(group, time)
        for index in range(len(gates)):
            gate = gates[index]
            if gate.end > time:
                cell = Cell(max(gate.start, time), gate.end, gate.near, gate.far)
                chance = _log_gate(paths, group.stretches[gate.stretch], cell, zone, hidden)
                best = max(best, chance if chance > _FLOOR else _FLOOR)
        out[row] = best
    return out
