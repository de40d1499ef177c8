"""How far a zone is from a pair's plan, in standard deviations, and the bound that follows."""

import math
from typing import NamedTuple

from atmrisk.airspace.kernels import brownian, navigation, speed, tails, triangles, wind
from atmrisk.airspace.kernels.jit import inner
from atmrisk.airspace.kernels.plane import (
    Spread,
    dot,
    level_span,
    nearest,
    plus,
    solve,
    times,
    turned,
    unit,
    variance,
)
from atmrisk.airspace.kernels.records import Cell, Cylinder, Record, Table, Tables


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
        tau = craft.correlation_time
        total = plus(total, navigation.spread(craft, legs, index, -math.inf, cell.end, cell.far))
        change = min(1.0, 2 * (cell.end - cell.start + cell.far - cell.near) / tau)
        change *= navigation.unsettled(craft, leg, cell.start) * (1 + (cell.far / tau) ** 2)
        total = plus(total, Spread(change, 0j, 0.0))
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
        direction, gap = triangles.parting(stretch, line.start, line.shift, spread, zone.radius)
        return Reach(
            gap * gap / variance(spread, direction) if gap > 0 else 0.0, vertical, direction
        )

    direction = unit(line.start + times(nearest(line.start, line.shift, 0.0, 1.0), line.shift))
    gap = triangles.gap(stretch, line.start, line.shift, direction, zone.radius)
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
        new_gap = triangles.gap(stretch, line.start, line.shift, better, zone.radius)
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
def heavy_reach(
    tables: Tables, stretch: Record, cell: Cell, zone: Cylinder
) -> tuple[Reach, tails.Axes, tails.Axes]:
    """In the Gaussian deviations that are as unlikely, with the tilts of each aircraft's axes."""
    found, spread = gaussian_reach(tables, stretch, cell, zone), pair_spread(tables, stretch, cell)
    if found.horizontal + found.vertical == math.inf:
        return found, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
    way, craft, legs = found.direction, tables.craft, tables.legs
    a, of_a = tails.loads(craft[stretch.a], legs[stretch.leg_a], way / stretch.turn_a, cell)
    b, of_b = tails.loads(craft[stretch.b], legs[stretch.leg_b], way / stretch.turn_b, cell)
    along = variance(spread, way)
    gap, rest = math.sqrt(found.horizontal * along), max(along - of_a - of_b, 0.0)
    horizontal, tilt = tails.chernoff(gap, rest, (a[0], a[1], b[0], b[1]))
    gap, rest = math.sqrt(found.vertical * spread.vertical), max(spread.vertical - a[2] - b[2], 0.0)
    vertical, lift = tails.chernoff(gap, rest, (a[2], b[2], 0.0, 0.0))
    return (
        Reach(2 * horizontal, 2 * vertical, way),
        (tilt * a[0], tilt * a[1], lift * a[2]),
        (tilt * b[0], tilt * b[1], lift * b[2]),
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
