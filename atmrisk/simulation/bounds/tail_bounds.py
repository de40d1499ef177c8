"""How far a zone is from a pair's plan, in standard deviations, and the bound that follows."""

import math
from typing import NamedTuple

from atmrisk.simulation.runtime.jit import inner
from atmrisk.simulation.runtime.plane import (
    Spread,
    dot,
    level_span,
    nearest,
    plus,
    scaled,
    solve,
    times,
    turned,
    unit,
    variance,
)
from atmrisk.simulation.runtime.records import Cell, Cylinder, Record, Table, Tables
from atmrisk.simulation.shapes import prism
from atmrisk.simulation.sources import brownian, navigation, speed, tails, wind

_MOST_TURNS = 16


class Sweep(NamedTuple):
    """The line that the planned, looked-ahead position covers in a cell."""

    start: complex
    shift: complex
    height: float
    rise: float
    possible: bool


class Reach(NamedTuple):
    """Squared distances in standard deviations, and the direction of the likeliest way in."""

    horizontal: float
    vertical: float
    direction: complex


@inner
def own_spread(craft: Record, legs: Table, index: int, cell: Cell) -> Spread:
    """A covariance that is at least an aircraft's anywhere in the cell, and exact for a point."""
    leg, total = legs[index], Spread(0.0, 0j, 0.0)
    if craft.has_brownian:
        total = brownian.spread(craft, leg, cell.end)
    if craft.speed_error > 0:
        total = plus(total, speed.spread(craft, leg, cell.start + cell.near, cell.end + cell.far))
    if craft.has_navigation:
        own, tau = navigation.variances_of(craft), craft.correlation_time
        total = plus(total, navigation.spread_over(own, tau, legs, index, cell))
    return total


@inner
def pair_spread(tables: Tables, stretch: Record, cell: Cell) -> Spread:
    a = own_spread(tables.craft[stretch.a], tables.legs, stretch.leg_a, cell)
    b = own_spread(tables.craft[stretch.b], tables.legs, stretch.leg_b, cell)
    total = plus(turned(stretch.turn_a, a), turned(stretch.turn_b, b))
    first, last = cell.start + cell.near, cell.end + cell.far
    blown = max(wind.variance(stretch, first), wind.variance(stretch, last))
    return Spread(total.mean + blown, total.skew, total.vertical)


@inner
def sweep(stretch: Record, cell: Cell, zone: Cylinder, level_is_sure: bool) -> Sweep:
    """With no vertical error, only the part that is vertically inside counts."""
    first, last = cell.start + cell.near - stretch.origin, cell.end + cell.far - stretch.origin
    if level_is_sure:
        first, last = level_span(stretch.height, stretch.climb, zone.half_height, first, last)
        if first > last:
            return Sweep(0j, 0j, 0.0, 0.0, False)
    return Sweep(
        stretch.position + times(first, stretch.velocity),
        times(last - first, stretch.velocity),
        0.0 if level_is_sure else stretch.height + first * stretch.climb,
        0.0 if level_is_sure else (last - first) * stretch.climb,
        True,
    )


@inner
def _vertical_gap(line: Sweep, zone: Cylinder) -> float:
    return abs(line.height + 0.5 * line.rise) - 0.5 * abs(line.rise) - zone.half_height


@inner
def reach(stretch: Record, line: Sweep, spread: Spread, zone: Cylinder) -> Reach:
    """Any direction gives a valid lower bound on the distance. A few iterations find the best."""
    if not line.possible:
        return Reach(math.inf, math.inf, 1 + 0j)
    gap = _vertical_gap(line, zone)
    vertical = gap * gap / spread.vertical if gap > 0 else 0.0
    if stretch.is_area:
        direction, gap = prism.parting(stretch, line.start, line.shift, spread, zone.radius)
        return Reach(
            gap * gap / variance(spread, direction) if gap > 0 else 0.0, vertical, direction
        )

    direction = unit(line.start + times(nearest(line.start, line.shift, 0.0, 1.0), line.shift))
    gap = prism.gap(stretch, line.start, line.shift, direction, zone.radius)
    if gap <= 0:
        return Reach(0.0, vertical, unit(1j * line.shift))
    along = variance(spread, direction)
    for _ in range(12):
        if along == 0:
            break
        # At the optimum the plan is `radius * n + gap * covariance @ n / along` from the origin.
        ridge = zone.radius * along / gap
        start, shift = solve(spread, ridge, line.start), solve(spread, ridge, line.shift)
        square = dot(shift, line.shift)
        share = min(max(-dot(start, line.shift) / square, 0.0), 1.0) if square > 0 else 0.0
        better = unit(start + times(share, shift))
        new_gap = prism.gap(stretch, line.start, line.shift, better, zone.radius)
        new_along = variance(spread, better)
        gain = new_gap**2 / new_along - gap**2 / along
        if not (new_gap > 0 and gain > 0):
            break
        direction, gap, along = better, new_gap, new_along
        if gain < 0.1:
            break
    return Reach(gap * gap / along, vertical, direction)


@inner
def gaussian_reach(tables: Tables, stretch: Record, cell: Cell, zone: Cylinder) -> Reach:
    spread = pair_spread(tables, stretch, cell)
    return reach(stretch, sweep(stretch, cell, zone, spread.vertical == 0), spread, zone)


@inner
def _heavy_along(
    way: complex, gap: float, spread: Spread, a: tails.Heavy, b: tails.Heavy
) -> tuple[float, tails.Loads]:
    """The exponent of a bound on an error above `gap`, and the tilts of the four axes."""
    loads = (
        variance(a.along, way),
        variance(a.cross, way),
        variance(b.along, way),
        variance(b.cross, way),
    )
    rest = max(variance(spread, way) - loads[0] - loads[1] - loads[2] - loads[3], 0.0)
    found, tilt = tails.chernoff(gap, rest, loads)
    return found, (tilt * loads[0], tilt * loads[1], tilt * loads[2], tilt * loads[3])


@inner
def _swelling(a: tails.Heavy, b: tails.Heavy, tilts: tails.Loads) -> Spread:
    """What the sizes that are typical under these tilts add to the covariance."""
    total = Spread(0.0, 0j, 0.0)
    for index, axis in enumerate((a.along, a.cross, b.along, b.cross)):
        total = plus(total, scaled(tilts[index] / (1 - tilts[index]), axis))
    return total


@inner
def heavy_reach(
    tables: Tables, stretch: Record, cell: Cell, zone: Cylinder
) -> tuple[Reach, tails.Axes, tails.Axes]:
    """In the Gaussian deviations that are as unlikely, with the tilts of each aircraft's axes."""
    spread = pair_spread(tables, stretch, cell)
    line = sweep(stretch, cell, zone, spread.vertical == 0)
    found = reach(stretch, line, spread, zone)
    if found.horizontal + found.vertical == math.inf:
        return found, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
    craft, legs, way = tables.craft, tables.legs, found.direction
    a = tails.heavy_axes(craft[stretch.a], legs, stretch.leg_a, stretch.turn_a, cell)
    b = tails.heavy_axes(craft[stretch.b], legs, stretch.leg_b, stretch.turn_b, cell)
    gap = math.sqrt(found.horizontal * variance(spread, way))
    horizontal, tilts = _heavy_along(way, gap, spread, a, b)

    # The likeliest way in leans on the axes that swell, which in turn depend on the way.
    step = 0.0
    if max(tilts) > 0.1:
        leaning = reach(stretch, line, plus(spread, _swelling(a, b, tilts)), zone).direction
        step = 0.5 * dot(leaning, 1j * way)
    for _ in range(_MOST_TURNS if abs(step) > 1e-3 else 0):
        other = unit(way * complex(1.0, step))
        gap = prism.gap(stretch, line.start, line.shift, other, zone.radius)
        trial, trial_tilts = _heavy_along(other, gap, spread, a, b)
        gain = trial - horizontal
        if gain > 0:
            horizontal, tilts, way = trial, trial_tilts, other
        if abs(gain) < 0.01 and abs(step) < 0.02:
            break
        step *= 1.3 if gain > 0 else -0.45

    gap = math.sqrt(found.vertical * spread.vertical)
    rest = max(spread.vertical - a.vertical - b.vertical, 0.0)
    vertical, lift = tails.chernoff(gap, rest, (a.vertical, b.vertical, 0.0, 0.0))
    return (
        Reach(2 * horizontal, 2 * vertical, way),
        (tilts[0], tilts[1], lift * a.vertical),
        (tilts[2], tilts[3], lift * b.vertical),
    )


@inner
def reach_of(tables: Tables, stretch: Record, cell: Cell, zone: Cylinder) -> Reach:
    if tails.is_heavy(tables, stretch):
        return heavy_reach(tables, stretch, cell, zone)[0]
    return gaussian_reach(tables, stretch, cell, zone)


@inner
def exponent(found: Reach) -> float:
    return 0.5 * (found.horizontal + found.vertical)


@inner
def log_bound(tables: Tables, stretch: Record, cell: Cell, found: Reach) -> float:
    """Bounds the chance of a hit in the cell; the horizontal and vertical are independent.

    Each is a Chernoff bound on the largest error in one direction. A factor of 2 covers a
    Brownian maximum, another the two ends of a straight sweep, and the rest the excursions of a
    navigation error, whose rate grows at most with the square of the level.
    """
    if exponent(found) == math.inf:
        return -math.inf
    excursions, total = 0.0, 0.0
    for aircraft in (stretch.a, stretch.b):
        craft = tables.craft[aircraft]
        if craft.has_navigation:
            excursions = max(excursions, (cell.end - cell.start) / craft.correlation_time)
    for square in (found.horizontal, found.vertical):
        total += min(math.log(4 + 4 * excursions * (1 + square)) - 0.5 * square, 0.0)
    return total
