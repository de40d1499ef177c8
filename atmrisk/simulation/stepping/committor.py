"""An approximate committor: the log of the chance of a hit from a given state and time.

The future is cut into gates, short times in which a pair can meet. The chance of one gate is that
of two Gaussian slabs, one vertical and one across the likeliest direction of entry. Unlike a
distance, this knows how much time is left, and where the error is taking the pair.
"""

import math

import numpy as np

from atmrisk.simulation import shapes, sources
from atmrisk.simulation.retiming.committor import log_chance_of_lags
from atmrisk.simulation.runtime.covariance import Covariance, plus, turned, variance
from atmrisk.simulation.runtime.geometry import Cell, Motion, Volume, centre, relative, sweep
from atmrisk.simulation.runtime.jit import entry, inner
from atmrisk.simulation.runtime.plane import dot, length, multiply, nearest, unit
from atmrisk.simulation.runtime.random import log_between
from atmrisk.simulation.runtime.records import Paths, Record, Table, bare_paths
from atmrisk.simulation.sampling.motion import drifted, next_change
from atmrisk.simulation.sampling.paths import new_sample
from atmrisk.simulation.sampling.templates import realise
from atmrisk.simulation.stepping.transition import Group, restore, revealed, unpack

_FLOOR = -1e6
"""A particle that looks hopeless gets this log chance, since only one that is past the last gate is
known to be so."""
_JOINED_SHARE = 0.3
"""Gates are joined while they span under this share of the time until them. It is tuned: a higher
one costs less, and guides particles more roughly."""


@inner
def _mean(paths: Paths, aircraft: int, cell: Cell) -> Motion:
    """Returns the mean of an aircraft's error in the middle of a cell, given its present knot."""
    time, _, look, _ = centre(cell)
    knot = paths.knots[paths.flights[aircraft].recent]
    return sources.forecast(paths.craft[aircraft], knot, time, look)


@inner
def _remaining(paths: Paths, aircraft: int, leg: int, cell: Cell, hidden: float) -> Covariance:
    """Returns the covariance of an aircraft's error at a cell's end, given its present knot."""
    knot = paths.knots[paths.flights[aircraft].recent]
    return sources.remaining(paths.craft[aircraft], paths.legs, leg, knot, cell, hidden)


@inner
def _log_slab(start: float, shift: float, size: float, error_variance: float) -> float:
    """Returns the log chance that an error brings some point of a line within `size` of 0."""
    middle = start + 0.5 * shift
    half = size + 0.5 * abs(shift)
    if error_variance <= 0:
        return 0.0 if abs(middle) < half else _FLOOR
    scale = 1 / math.sqrt(error_variance)
    return log_between(scale * (middle - half), scale * (middle + half))


@inner
def _passage(plan: Motion, zone: Volume) -> float:
    """Returns how many nmi past its nearest point a pair still has a fair chance of a hit.

    The two shares are tuned. They guide particles, and cannot bias an estimate.
    """
    miss = abs(dot(plan.position, 1j * unit(plan.velocity)))
    return 0.5 * zone.radius + 0.1 * miss


@inner
def _log_gate(paths: Paths, stretch: Record, cell: Cell, zone: Volume, hidden: float) -> float:
    """Returns the rough log chance of a hit in a cell, within which no jump bends the plan.

    The share `hidden` of the variance of constant errors is still to be drawn.
    """
    plan = drifted(paths, stretch, 0.5 * (cell.start + cell.end))
    first = cell.start + cell.near - stretch.origin
    lapse = cell.end + cell.far - stretch.origin - first
    mean = relative(stretch, _mean(paths, stretch.a, cell), _mean(paths, stretch.b, cell))
    start = plan.position + multiply(first, plan.velocity) + mean.position
    now = Motion(
        plan.position + mean.position, plan.height + mean.height, plan.velocity, plan.climb
    )
    whole = Cell(cell.start - stretch.origin, cell.end - stretch.origin, cell.near, cell.far)
    plan = Motion(start, 0.0, plan.velocity, plan.climb)

    # Errors that come after the pair has passed are of no use, unless the zone has a wide base.
    speed = length(plan.velocity)
    if speed > 0 and shapes.extent(stretch, zone, 1 + 0j)[1] == 0:
        passed = nearest(start, plan.velocity, 0.0, lapse) + _passage(plan, zone) / speed
        cell = Cell(cell.start, min(cell.end, cell.start + passed), cell.near, cell.far)
    covariance = plus(
        turned(stretch.turn_a, _remaining(paths, stretch.a, stretch.leg_a, cell, hidden)),
        turned(stretch.turn_b, _remaining(paths, stretch.b, stretch.leg_b, cell, hidden)),
    )
    shared = hidden * sources.shared_variance(stretch, Cell(cell.end, cell.end, cell.far, cell.far))
    covariance = plus(covariance, Covariance(shared, 0j, 0.0))

    line = sweep(now, whole, zone, covariance.vertical <= 0)
    if not line.possible:
        return _FLOOR
    _, direction = shapes.distance(stretch, zone, line, covariance)
    middle, half = shapes.extent(stretch, zone, direction)
    offset = dot(direction, line.start) - middle
    shift = dot(direction, line.shift)
    across = _log_slab(offset, shift, zone.radius + half, variance(covariance, direction))
    return across + _log_slab(line.height, line.rise, zone.half_height, covariance.vertical)


@inner
def _log_cell(paths: Paths, stretch: Record, cell: Cell, zone: Volume, hidden: float) -> float:
    """Returns the highest log chance among the straight parts of a cell.

    A jump bends the plan, so that each straight part is a gate of its own. Taken as one line, a
    particle that is sure to hit could look hopeless, and be lost.
    """
    best = _FLOOR
    start = cell.start
    while True:
        end = min(next_change(paths, stretch, start), cell.end)
        chance = _log_gate(paths, stretch, Cell(start, end, cell.near, cell.far), zone, hidden)
        best = chance if chance > best else best
        start = end
        if end == cell.end:
            return best


@inner
def _next_cell(gates: Table, index: int, time: float) -> tuple[Cell, int]:
    """Returns a gate's cell, and the number of the next gate that is not part of it.

    A gate is joined with those after it while they are short beside the time until them.
    """
    first = gates[index]
    start = max(first.start, time)
    end = first.end
    near = first.near
    far = first.far
    index += 1
    while index < len(gates) and gates[index].stretch == first.stretch:
        gate = gates[index]
        span = gate.end + gate.far - start - near
        if not start <= gate.start or span > _JOINED_SHARE * (start - time):
            break
        end = max(end, gate.end)
        near = min(near, gate.near)
        far = max(far, gate.far)
        index += 1
    return Cell(start, end, near, far), index


@entry
def log_committor(
    arrays: Paths,
    group: Group,
    gates: Table,
    ways: Table,
    zone: Volume,
    states: Table,
    now: Table,
) -> Table:
    """Returns each particle's rough log chance of a hit, plus the log weight of its latents.

    `gates` are patches of the group's stretches that cover all times of a possible hit. A template
    is one gate. While times are still being drawn, its `ways` stand for it.
    """
    paths = bare_paths(arrays)
    out = np.empty(len(states))
    for row in range(len(states)):
        time = now[row]
        best = -math.inf
        new_sample(paths, 0, 0)
        state = unpack(group, states[row])
        restore(paths, group, state, time)
        hidden = 1 - revealed(group, time)
        if hidden > 0 and len(ways):
            best = max(log_chance_of_lags(paths, ways, hidden), _FLOOR)
        index = 0
        while index < len(gates):
            stretch = group.stretches[gates[index].stretch]
            cell, index = _next_cell(gates, index, time)
            if stretch.is_template:
                if hidden > 0 or not realise(paths, stretch, time, math.inf, paths.spare[0]):
                    continue
                stretch = paths.spare[0]
                cell = Cell(max(stretch.start, time), stretch.end, 0.0, zone.look_ahead)
            if cell.end > time:
                best = max(best, _log_cell(paths, stretch, cell, zone, hidden))
        out[row] = best + state.head[0].log_weight
    return out
