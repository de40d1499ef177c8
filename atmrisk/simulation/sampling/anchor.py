"""The proposal: a pair's errors, drawn given that they bring it to the zone in one small cell.

The error at the cell's centre is confined to a box around the zone: three slabs, in directions
that make them independent. The box has soft edges, as wide as the error can wander within the
cell, because a path can hit from just outside. That is the same as observing the error with
Gaussian noise and confining the observation, so both the draw and its weight are exact. The
rest of the path then follows its own law.
"""

import math
from typing import NamedTuple

from atmrisk.simulation.bounds.tail_bounds import Sweep, exponent, pair_spread, reach, sweep
from atmrisk.simulation.runtime.jit import inner
from atmrisk.simulation.runtime.plane import (
    Spread,
    apply,
    dot,
    plus,
    scaled,
    times,
    turned,
    unit,
    variance,
)
from atmrisk.simulation.runtime.random import log_between, normal, normal_between, normals
from atmrisk.simulation.runtime.records import Cell, Cylinder, Paths, Record, Tables
from atmrisk.simulation.sampling.paths import knot_at
from atmrisk.simulation.sampling.search import drifted, motion_at
from atmrisk.simulation.shapes import prism
from atmrisk.simulation.sources import brownian, navigation, speed, wind

_SOFTNESS = 1.6
"""Edges wider than the wander keep the weights bounded."""


class _Slab(NamedTuple):
    low: float
    high: float
    variance: float
    """Of the error across the slab."""
    softness: float


class _Box(NamedTuple):
    directions: tuple[complex, complex]
    slabs: tuple[_Slab, _Slab, _Slab]
    possible: bool


@inner
def centre(cell: Cell) -> Cell:
    time, look = 0.5 * (cell.start + cell.end), 0.5 * (cell.near + cell.far)
    return Cell(time, time, look, look)


@inner
def _wander(craft: Record, leg: Record, turn: complex, cell: Cell) -> tuple[Spread, Spread]:
    """The covariance of the error's change from the cell's centre to its edge.

    The second part goes with the error at the centre, and so is as many standard deviations out.
    """
    lapse, looks = 0.5 * (cell.end - cell.start), 0.5 * (cell.far - cell.near)
    free = Spread(0.0, 0j, 0.0)
    tied = speed.wander(craft, leg, lapse + looks)
    if craft.has_brownian:
        free = brownian.wander(craft, leg, cell.end - lapse, cell.end)
    if craft.has_navigation:
        tau = craft.correlation_time
        x, far, axes = lapse / tau, cell.far / tau, navigation.stationary(craft, leg)
        share = (x + looks / tau) ** 2
        unsettled = Spread(navigation.unsettled(craft, leg, cell.start) * share, 0j, 0.0)
        tied = plus(tied, plus(scaled((looks / tau * far) ** 2 / (1 + far**2), axes), unsettled))
        free = plus(free, plus(scaled(share + 4 * x * far**2, axes), unsettled))
    return turned(turn, free), turned(turn, tied)


@inner
def _pair_wander(tables: Tables, stretch: Record, cell: Cell) -> tuple[Spread, Spread]:
    a = _wander(tables.craft[stretch.a], tables.legs[stretch.leg_a], stretch.turn_a, cell)
    b = _wander(tables.craft[stretch.b], tables.legs[stretch.leg_b], stretch.turn_b, cell)
    blown = stretch.wind_rate * (0.5 * (cell.end - cell.start + cell.far - cell.near)) ** 2
    return plus(a[0], b[0]), plus(plus(a[1], b[1]), Spread(blown, 0j, 0.0))


@inner
def blur(tables: Tables, stretch: Record, cell: Cell) -> float:
    """The variance of the error's change within a cell, as a share of the error's variance."""
    spread, (free, tied) = pair_spread(tables, stretch, cell), _pair_wander(tables, stretch, cell)
    horizontal = (free.mean + tied.mean) / spread.mean if spread.mean > 0 else 0.0
    vertical = (free.vertical + tied.vertical) / spread.vertical if spread.vertical > 0 else 0.0
    return max(horizontal, vertical)


@inner
def _slab(start: float, shift: float, size: float, error: float, free: float, pad: float) -> _Slab:
    """The errors that bring a plan from `start` to `start + shift` within `size` of zero."""
    softness = _SOFTNESS * math.sqrt(free) + 1e-7 * math.sqrt(error) + 1e-11 * size
    half = math.sqrt((size + 0.5 * abs(shift) + pad) ** 2 + softness**2)
    middle = -start - 0.5 * shift
    return _Slab(middle - half, middle + half, error, softness)


@inner
def _side(
    stretch: Record,
    line: Sweep,
    way: complex,
    zone: Cylinder,
    spreads: tuple[Spread, Spread, Spread],
) -> _Slab:
    middle, half = prism.extent(stretch, way)
    start, shift = dot(way, line.start) - middle, dot(way, line.shift)
    error, free, tied = (
        variance(spreads[0], way),
        variance(spreads[1], way),
        variance(spreads[2], way),
    )
    return _slab(start, shift, zone.radius + half, error, free, math.sqrt(tied))


@inner
def _box(tables: Tables, stretch: Record, cell: Cell, zone: Cylinder) -> _Box:
    spread = pair_spread(tables, stretch, centre(cell))
    free, tied = _pair_wander(tables, stretch, cell)
    line = sweep(stretch, cell, zone, spread.vertical == 0)
    found = reach(stretch, line, plus(spread, plus(free, tied)), zone)
    tied = scaled((2 + math.sqrt(min(2 * exponent(found), 1e4))) ** 2, tied)
    free = plus(free, scaled(0.02, tied))

    first = found.direction
    second = 1j * (unit(apply(spread, first)) if variance(spread, first) > 0 else first)
    slabs = (
        _side(stretch, line, first, zone, (spread, free, tied)),
        _side(stretch, line, second, zone, (spread, free, tied)),
        _slab(
            line.height,
            line.rise,
            zone.half_height,
            spread.vertical,
            free.vertical,
            math.sqrt(tied.vertical),
        ),
    )
    return _Box((first, second), slabs, line.possible)


@inner
def _log_chance(slab: _Slab) -> float:
    scale = 1 / math.sqrt(slab.variance + slab.softness**2)
    return log_between(scale * slab.low, scale * slab.high)


@inner
def log_mass(tables: Tables, stretch: Record, cell: Cell, zone: Cylinder) -> float:
    """The log of the chance that the pair's error falls in the cell's box."""
    box = _box(tables, stretch, cell, zone)
    if not box.possible:
        return -math.inf
    return _log_chance(box.slabs[0]) + _log_chance(box.slabs[1]) + _log_chance(box.slabs[2])


@inner
def _confine(scratch: Record, slab: _Slab, error: float, noise: float) -> tuple[float, float]:
    """The pull that turns a free draw of the error into a confined one, and the log weight."""
    if slab.variance == 0:
        return 0.0, 0.0
    total = slab.variance + slab.softness**2
    scale = 1 / math.sqrt(total)
    observed = normal_between(scratch, scale * slab.low, scale * slab.high) / scale
    pull = (observed - error - slab.softness * noise) / total
    error += slab.variance * pull
    seen = log_between((slab.low - error) / slab.softness, (slab.high - error) / slab.softness)
    return pull, _log_chance(slab) - seen


@inner
def _nudge(
    paths: Paths, aircraft: int, index: int, look: float, pull: complex, lift: float
) -> None:
    craft, knot = paths.craft[aircraft], paths.knots[index]
    leg = paths.legs[knot.leg]
    if craft.has_brownian:
        brownian.nudge(craft, leg, knot, pull, lift)
    if craft.has_navigation:
        navigation.nudge(craft, paths.legs, knot, look, pull, lift)
    push = dot(speed.run(leg, knot.time + look), pull)
    paths.tracks[aircraft].speed_error += craft.speed_error**2 * push


@inner
def drop_anchor(paths: Paths, stretch: Record, cell: Cell, zone: Cylinder) -> float:
    """Draws a fresh sample's first knots from the proposal, and returns the log weight."""
    box = _box(Tables(paths.craft, paths.legs), stretch, cell, zone)
    if not box.possible:
        return -math.inf
    time, _, look, _ = centre(cell)
    a = knot_at(paths, stretch.a, stretch.leg_a, time)
    b = knot_at(paths, stretch.b, stretch.leg_b, time)
    free = motion_at(stretch, drifted(paths, stretch, time), paths.knots[a], paths.knots[b])
    ahead = time + look - stretch.origin
    error = free.position + times(look, free.velocity)
    error -= stretch.position + times(ahead, stretch.velocity)
    rise = free.height + look * free.climb - stretch.height - ahead * stretch.climb

    scratch, (first, second) = paths.scratch[0], box.directions
    noise = normals(scratch)
    one, log_one = _confine(scratch, box.slabs[0], dot(first, error), noise.real)
    two, log_two = _confine(scratch, box.slabs[1], dot(second, error), noise.imag)
    lift, log_lift = 0.0, 0.0
    if box.slabs[2].variance > 0:
        lift, log_lift = _confine(scratch, box.slabs[2], rise, normal(scratch))

    pull = times(one, first) + times(two, second)
    _nudge(paths, stretch.a, a, look, -pull * stretch.turn_a.conjugate(), -lift)
    _nudge(paths, stretch.b, b, look, pull * stretch.turn_b.conjugate(), lift)
    wind.nudge(paths, stretch, time + look, pull)
    return log_one + log_two + log_lift
