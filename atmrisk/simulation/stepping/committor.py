"""An approximate committor: the log of the chance of a hit from a given state and time.

The future is cut into gates, short times in which a pair can meet. The chance of one gate is
that of two Gaussian slabs, one vertical and one across the likeliest way in. Unlike a distance,
this knows how much time is left, and where the error is taking the pair.
"""

import math

import numpy as np

from atmrisk.simulation.bounds.tail_bounds import Sweep, reach
from atmrisk.simulation.runtime.jit import entry, inner
from atmrisk.simulation.runtime.plane import (
    Spread,
    dot,
    length,
    level_span,
    nearest,
    plus,
    scaled,
    times,
    turned,
    unit,
    variance,
)
from atmrisk.simulation.runtime.random import log_between
from atmrisk.simulation.runtime.records import Cell, Cylinder, Paths, Record, Table, bare_paths
from atmrisk.simulation.sampling.paths import forget
from atmrisk.simulation.sampling.search import Motion, drifted, next_change
from atmrisk.simulation.shapes import prism
from atmrisk.simulation.sources import brownian, navigation, speed, wind
from atmrisk.simulation.stepping.transition import Group, restore, revealed

_FLOOR = -1e6
"""For a particle that looks hopeless. Only one past the last gate is known to be so."""


@inner
def _mean(paths: Paths, aircraft: int, cell: Cell) -> tuple[complex, float]:
    """Of an aircraft's error in the middle of a cell, given its present knot."""
    craft, knot = paths.craft[aircraft], paths.knots[paths.tracks[aircraft].recent]
    if not craft.has_navigation:
        return knot.brownian, knot.brownian_height
    middle, look = 0.5 * (cell.start + cell.end), 0.5 * (cell.near + cell.far)
    smooth, rise = navigation.forecast(craft, knot, middle, look)
    return knot.brownian + smooth, knot.brownian_height + rise


@inner
def _spread(paths: Paths, aircraft: int, index: int, cell: Cell, hidden: float) -> Spread:
    """Of an aircraft's error at the end of a cell, given its present knot."""
    craft, leg = paths.craft[aircraft], paths.legs[index]
    knot, spread = paths.knots[paths.tracks[aircraft].recent], Spread(0.0, 0j, 0.0)
    if craft.has_brownian:
        past = brownian.spread(craft, paths.legs[knot.leg], knot.time)
        spread = plus(brownian.spread(craft, leg, cell.end), scaled(-1.0, past))
    if craft.has_navigation:
        ahead = navigation.spread(craft, paths.legs, index, knot.time, cell.end, cell.far)
        spread = plus(spread, ahead)
    if hidden > 0 and craft.speed_error > 0:
        last = cell.end + cell.far
        spread = plus(spread, scaled(hidden, speed.spread(craft, leg, last, last)))
    return spread


@inner
def _log_slab(start: float, shift: float, size: float, spread: float) -> float:
    middle, half = start + 0.5 * shift, size + 0.5 * abs(shift)
    if spread <= 0:
        return 0.0 if abs(middle) < half else _FLOOR
    scale = 1 / math.sqrt(spread)
    return log_between(scale * (middle - half), scale * (middle + half))


@inner
def _passage(start: complex, plan: Motion, zone: Cylinder) -> float:
    """How far past its nearest point a pair still has a fair chance of a hit."""
    miss = abs(dot(start, 1j * unit(plan.velocity)))
    return 0.5 * zone.radius + 0.1 * miss


@inner
def _log_gate(paths: Paths, stretch: Record, cell: Cell, zone: Cylinder, hidden: float) -> float:
    plan = drifted(paths, stretch, 0.5 * (cell.start + cell.end))
    first = cell.start + cell.near - stretch.origin
    lapse = cell.end + cell.far - stretch.origin - first
    mean_a, mean_b = _mean(paths, stretch.a, cell), _mean(paths, stretch.b, cell)
    start = plan.position + times(first, plan.velocity)
    start += stretch.turn_b * mean_b[0] - stretch.turn_a * mean_a[0]
    height = plan.height + first * plan.climb + mean_b[1] - mean_a[1]

    # Errors that come after the pair has passed are of no use.
    pace = length(plan.velocity)
    if pace > 0 and not stretch.is_area:
        passed = nearest(start, plan.velocity, 0.0, lapse) + _passage(start, plan, zone) / pace
        cell = Cell(cell.start, min(cell.end, cell.start + passed), cell.near, cell.far)
    spread = plus(
        turned(stretch.turn_a, _spread(paths, stretch.a, stretch.leg_a, cell, hidden)),
        turned(stretch.turn_b, _spread(paths, stretch.b, stretch.leg_b, cell, hidden)),
    )
    # With no vertical error to come, only the part of the line that is level can hit.
    first, last = level_span(height, plan.climb, zone.half_height, 0.0, lapse)
    if spread.vertical <= 0 and first <= last:
        start, height = start + times(first, plan.velocity), height + first * plan.climb
        lapse = last - first
    line = Sweep(start, times(lapse, plan.velocity), height, lapse * plan.climb, True)
    spread = plus(spread, Spread(hidden * wind.variance(stretch, cell.end + cell.far), 0j, 0.0))
    way = reach(stretch, line, spread, zone).direction
    middle, half = prism.extent(stretch, way)
    offset, shift = dot(way, start) - middle, dot(way, line.shift)
    across = _log_slab(offset, shift, zone.radius + half, variance(spread, way))
    return across + _log_slab(height, line.rise, zone.half_height, spread.vertical)


@inner
def _log_cell(paths: Paths, stretch: Record, cell: Cell, zone: Cylinder, hidden: float) -> float:
    """A blunder bends the plan, so that each straight part is a gate of its own.

    Taken as one line, a particle that is sure to hit could look hopeless, and be lost.
    """
    best, start = _FLOOR, cell.start
    while True:
        end = min(next_change(paths, stretch, start), cell.end)
        chance = _log_gate(paths, stretch, Cell(start, end, cell.near, cell.far), zone, hidden)
        best, start = chance if chance > best else best, end
        if end == cell.end:
            return best


@inner
def _next_cell(gates: Table, index: int, time: float) -> tuple[Cell, int]:
    """A gate, joined with those after it while they are short beside the time until them."""
    first = gates[index]
    start, end, near, far = max(first.start, time), first.end, first.near, first.far
    index += 1
    while index < len(gates) and gates[index].stretch == first.stretch:
        gate = gates[index]
        if not start <= gate.start or gate.end + gate.far - start - near > 0.3 * (start - time):
            break
        end, near, far = max(end, gate.end), min(near, gate.near), max(far, gate.far)
        index += 1
    return Cell(start, end, near, far), index


@entry
def log_committor(
    arrays: Paths, group: Group, gates: Table, zone: Cylinder, states: Table, now: Table
) -> Table:
    """`gates` are patches of the group's stretches that cover all times of a possible hit.

    The weight of a particle's latents is part of the result.
    """
    paths = bare_paths(arrays)
    out = np.empty(len(states))
    for row in range(len(states)):
        time, best = now[row], -math.inf
        forget(paths, 0, 0)
        restore(paths, group, states[row], time)
        hidden = 1 - revealed(group, time)
        index = 0
        while index < len(gates):
            stretch = gates[index].stretch
            cell, index = _next_cell(gates, index, time)
            if cell.end > time:
                best = max(best, _log_cell(paths, group.stretches[stretch], cell, zone, hidden))
        out[row] = best + states[row, -2]
    return out
