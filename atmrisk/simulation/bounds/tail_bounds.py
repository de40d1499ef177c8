"""How far a zone is from a pair's plan, in standard deviations, and the bound that follows.

"Proof of the bound" in `docs/theory/tail-bound.md` has the proof.
"""

import math
from typing import NamedTuple

from atmrisk.simulation import shapes, sources
from atmrisk.simulation.runtime.covariance import (
    NO_COVARIANCE,
    Covariance,
    plus,
    scaled,
    turned,
    variance,
    widest,
)
from atmrisk.simulation.runtime.geometry import (
    COUPLED,
    Cell,
    Sweep,
    Volume,
    gap_along,
    level_cell,
    planned_sweep,
)
from atmrisk.simulation.runtime.jit import inner
from atmrisk.simulation.runtime.plane import dot, unit
from atmrisk.simulation.runtime.records import Record, Tables
from atmrisk.simulation.sources.contract import HeavyAxes

CORNERS = 4
"""Errors that are linear in time, and look-aheads, are each largest at one of two ends."""
SHARED_EXCESS = 3
"""The maximum of a smooth, shared error raises the bound by this factor."""
_ENDLESS = 1e6
"""In a look-ahead of so many minutes, only the velocity error counts."""
_NEWTON_STEPS = 3
"""`chernoff` takes at most so many steps. More would only tighten the bound, at some cost."""
_NEAR_THE_POLE = 1 - 1e-7
"""A tilt stays under this share of the one at which an exponential variance costs infinitely
much."""
_NEAR_THE_ROOT = 1e-3
"""Newton's method stops early once the tilted mean error is within this share of the gap."""

# With heavy tails, a search turns the direction of the bound. Any direction gives a valid bound,
# so these trade only its tightness against its cost.
_MOST_TURNS = 16
_SLIGHT_TILT = 0.1
"""There is no search unless some tilt is above this."""
_LEAST_FIRST_STEP = 1e-3
"""Nor is there one unless its first step is longer than this, in radians."""
_SMALL_GAIN = 0.05
_SMALL_STEP = 0.05
"""The search ends at a step under this that changes the exponent by less than `_SMALL_GAIN`."""
_AFTER_A_GAIN = 1.3
"""A step that has gained is followed by one that is so many times as long."""
_AFTER_A_LOSS = -0.45
"""Any other step is followed by a shorter one, to the other side."""

Loads = tuple[float, float, float, float, float, float]
"""These are the variances that up to six double-exponential axes add in one direction."""
NO_LOADS = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


class Distance(NamedTuple):
    """Squared distances in standard deviations, and the direction of the likeliest entry."""

    horizontal: float
    vertical: float
    direction: complex


class Tilts(NamedTuple):
    """Half the squared tilt of a Chernoff bound, times each variance that enters it."""

    horizontal: Loads
    """These are for the heavy axes of `a` (along track, across it, speed), and then those of
    `b`."""
    vertical: Loads
    """These are for the heights of `a` and of `b`, and four zeros follow."""
    gaussian: tuple[float, float]
    """These are for all the other errors, horizontally and vertically."""


NO_TILTS = Tilts(NO_LOADS, NO_LOADS, (0.0, 0.0))


@inner
def total_of(loads: Loads) -> float:
    return loads[0] + loads[1] + loads[2] + loads[3] + loads[4] + loads[5]


@inner
def _times(factor: float, loads: Loads) -> Loads:
    return (
        factor * loads[0],
        factor * loads[1],
        factor * loads[2],
        factor * loads[3],
        factor * loads[4],
        factor * loads[5],
    )


@inner
def _on_leg(leg: Record, start: float, end: float, look: float) -> Cell:
    """Returns the cell of a leg from which a look-ahead can reach the times `start` to `end`."""
    first = min(max(start - look, leg.start), leg.end)
    last = min(max(end, leg.start), leg.end)
    return Cell(first, last, 0.0, look)


@inner
def _cells_of_each(tables: Tables, stretch: Record, cell: Cell) -> tuple[Cell, Cell]:
    """Returns the cell in which to take the errors of each aircraft of the pair.

    They differ only on a template, whose times are those of the predicted places in the plan of
    `a`.
    """
    if not stretch.is_template:
        return cell, cell
    one = _on_leg(tables.legs[stretch.leg_a], cell.start, cell.end, stretch.look)
    start, end = cell.start + stretch.lag - stretch.lags, cell.end + stretch.lag
    return one, _on_leg(tables.legs[stretch.leg_b], start, end, stretch.look)


@inner
def pair_covariance(tables: Tables, stretch: Record, cell: Cell) -> Covariance:
    """Returns a covariance that is at least the pair's all over the cell, and exact for a point."""
    cell_a, cell_b = _cells_of_each(tables, stretch, cell)
    a = sources.covariance(tables.craft[stretch.a], tables.legs, stretch.leg_a, cell_a)
    b = sources.covariance(tables.craft[stretch.b], tables.legs, stretch.leg_b, cell_b)
    total = plus(turned(stretch.turn_a, a), turned(stretch.turn_b, b))
    shared = sources.shared_variance(stretch, cell)
    return Covariance(total.mean + shared, total.skew, total.vertical)


@inner
def rate_covariance(tables: Tables, stretch: Record, cell: Cell) -> Covariance:
    """Returns the covariance of the pair's velocity error, from that of a very long look-ahead."""
    endless = Cell(cell.start, cell.end, _ENDLESS, _ENDLESS)
    return scaled(_ENDLESS**-2, pair_covariance(tables, stretch, endless))


@inner
def zone_covariance(tables: Tables, stretch: Record, cell: Cell, zone: Volume) -> Covariance:
    """Returns `pair_covariance`, but with heights at the look-ahead at which the zone judges them.

    A radius that swells with the speed errs too, and the two deviations add.
    """
    found = pair_covariance(tables, stretch, cell)
    if zone.climb_share == COUPLED:
        return found
    more = 0.0
    if zone.swell_share > 0:
        rates = rate_covariance(tables, stretch, cell)
        swell = zone.swell_share * zone.look_ahead * math.sqrt(widest(rates))
        more = swell * (swell + 2 * math.sqrt(widest(found)))
    vertical = pair_covariance(tables, stretch, level_cell(cell, zone)).vertical
    return Covariance(found.mean + more, found.skew, vertical)


@inner
def distance_of(stretch: Record, line: Sweep, covariance: Covariance, zone: Volume) -> Distance:
    """Returns the distance from a sweep to the zone, for a Gaussian error of this covariance."""
    if not line.possible:
        return Distance(math.inf, math.inf, 1 + 0j)
    gap = abs(line.height + 0.5 * line.rise) - 0.5 * abs(line.rise) - zone.half_height
    horizontal, direction = shapes.distance(stretch, zone, line, covariance)
    return Distance(horizontal, gap * gap / covariance.vertical if gap > 0 else 0.0, direction)


@inner
def gaussian_distance(tables: Tables, stretch: Record, cell: Cell, zone: Volume) -> Distance:
    """Returns the distance from the plan in a cell to the zone, with the rows' present sizes."""
    covariance = zone_covariance(tables, stretch, cell, zone)
    line = planned_sweep(stretch, cell, zone, covariance.vertical == 0)
    return distance_of(stretch, line, covariance, zone)


@inner
def is_mixture(tables: Tables, stretch: Record) -> bool:
    return tables.craft[stretch.a].is_mixture or tables.craft[stretch.b].is_mixture


@inner
def chernoff(gap: float, gaussian: float, heavy: Loads) -> tuple[float, float]:
    """Returns the best exponent of a Chernoff bound above `gap`, and half its tilt squared.

    At the tilt `t`, a Gaussian variance `v` costs `t**2 v / 2` of the exponent, and an exponential
    variance of mean `v` costs `-log(1 - t**2 v / 2)`. Newton's method finds the best tilt.
    """
    largest = max(heavy)
    if gap <= 0:
        return 0.0, 0.0
    if largest == 0 or gap == math.inf:
        return 0.5 * gap * gap / gaussian, 0.0
    # The root lies between those that it has with all variance in the largest load, and with none.
    total = gaussian + total_of(heavy)
    square = 2 * largest * gap * gap
    least = 2 * gap / (total + math.sqrt(total * total + square))
    tilt = min(gap / total, 2 * gap / (largest + math.sqrt(largest * largest + square)))
    tilt = min(tilt, _NEAR_THE_POLE * math.sqrt(2 / largest))
    slope = gaussian
    for step in range(_NEWTON_STEPS + 1):
        slope = gaussian
        bend = 0.0
        for load in heavy:
            if load > 0:
                swollen = load / (1 - 0.5 * tilt * tilt * load)
                slope = slope + swollen
                bend = bend + swollen * swollen
        excess = tilt * slope / gap - 1
        if step == _NEWTON_STEPS or abs(excess) < _NEAR_THE_ROOT:
            break
        tilt = max(tilt - excess * tilt * slope / (slope + tilt * tilt * bend), least)
        tilt = min(tilt, _NEAR_THE_POLE * math.sqrt(2 / largest))
    # The proof of the bound needs a tilt that is not past the root.
    tilt = min(tilt, max(gap / slope, least))
    half_square = 0.5 * tilt * tilt
    product = 1.0
    for load in heavy:
        product *= 1 - half_square * load
    return tilt * gap - half_square * gaussian + math.log(product), half_square


@inner
def _heavy_on_the_map(
    tables: Tables, aircraft: int, leg: int, turn: complex, cell: Cell
) -> HeavyAxes:
    axes = sources.heavy_axes(tables.craft[aircraft], tables.legs, leg, cell)
    return HeavyAxes(
        turned(turn, axes.along), turned(turn, axes.cross), turned(turn, axes.speed), axes.vertical
    )


@inner
def _heavy_pair(tables: Tables, stretch: Record, cell: Cell) -> tuple[HeavyAxes, HeavyAxes]:
    cell_a, cell_b = _cells_of_each(tables, stretch, cell)
    return (
        _heavy_on_the_map(tables, stretch.a, stretch.leg_a, stretch.turn_a, cell_a),
        _heavy_on_the_map(tables, stretch.b, stretch.leg_b, stretch.turn_b, cell_b),
    )


@inner
def _with_radius(error: Covariance, rate: Covariance, ratio: float, look: float) -> Covariance:
    """Widens the covariance of an error by that of a radius, which errs by `look` times the rate.

    Two deviations add to at most `(1 + c) x**2 + (1 + 1 / c) y**2` in variance, for any `c`. Here
    `c` is `ratio`.
    """
    more = (1 + 1 / ratio) * look * look * max(widest(rate), 0.0)
    return Covariance((1 + ratio) * error.mean + more, (1 + ratio) * error.skew, error.vertical)


@inner
def _with_heavy_radius(
    tables: Tables, stretch: Record, cell: Cell, look: float, a: HeavyAxes, b: HeavyAxes
) -> tuple[Covariance, HeavyAxes, HeavyAxes]:
    """Returns the pair's covariance and heavy axes, widened by the error of a swelling radius.

    A radius that swells with the speed has the heavy tails of the velocity error.
    """
    endless = Cell(cell.start, cell.end, _ENDLESS, _ENDLESS)
    look = look / _ENDLESS
    error = pair_covariance(tables, stretch, cell)
    rates = pair_covariance(tables, stretch, endless)
    ratio = look * math.sqrt(widest(rates) / (widest(error) + 1e-300)) + 1e-9
    one, other = _heavy_pair(tables, stretch, endless)
    each = 0.0
    for axis in _horizontal_axes(one, other):
        rates = plus(rates, scaled(-1.0, axis))
        each += widest(axis)
    return (
        _with_radius(error, Covariance(rates.mean + each, rates.skew, 0.0), ratio, look),
        _each_with_radius(a, one, ratio, look),
        _each_with_radius(b, other, ratio, look),
    )


@inner
def _each_with_radius(axes: HeavyAxes, rates: HeavyAxes, ratio: float, look: float) -> HeavyAxes:
    return HeavyAxes(
        _with_radius(axes.along, rates.along, ratio, look),
        _with_radius(axes.cross, rates.cross, ratio, look),
        _with_radius(axes.speed, rates.speed, ratio, look),
        axes.vertical,
    )


@inner
def _horizontal_axes(a: HeavyAxes, b: HeavyAxes) -> tuple[Covariance, ...]:
    return a.along, a.cross, a.speed, b.along, b.cross, b.speed


@inner
def _heavy_along(
    direction: complex, gap: float, covariance: Covariance, a: HeavyAxes, b: HeavyAxes
) -> tuple[float, Loads, float]:
    """Bounds the chance that the error along a direction is above `gap`.

    Returns the bound's exponent, the tilts of the heavy axes, and the tilt of the Gaussian rest.
    """
    loads = (
        variance(a.along, direction),
        variance(a.cross, direction),
        variance(a.speed, direction),
        variance(b.along, direction),
        variance(b.cross, direction),
        variance(b.speed, direction),
    )
    rest = max(variance(covariance, direction) - total_of(loads), 0.0)
    found, tilt = chernoff(gap, rest, loads)
    return found, _times(tilt, loads), tilt * rest


@inner
def _swelling(a: HeavyAxes, b: HeavyAxes, tilts: Loads) -> Covariance:
    """Returns what the sizes that are typical under these tilts add to the covariance."""
    total = NO_COVARIANCE
    for index, axis in enumerate(_horizontal_axes(a, b)):
        total = plus(total, scaled(tilts[index] / (1 - tilts[index]), axis))
    return total


@inner
def heavy_distance(
    tables: Tables, stretch: Record, cell: Cell, zone: Volume
) -> tuple[Distance, Tilts]:
    """Returns the distance to the zone with heavy tails, and the tilts of its Chernoff bounds.

    The distance is in the Gaussian deviations that are as unlikely.
    """
    covariance = zone_covariance(tables, stretch, cell, zone)
    line = planned_sweep(stretch, cell, zone, covariance.vertical == 0)
    if not line.possible:
        return Distance(math.inf, math.inf, 1 + 0j), NO_TILTS
    a, b = _heavy_pair(tables, stretch, cell)
    if zone.climb_share != COUPLED:
        level_a, level_b = _heavy_pair(tables, stretch, level_cell(cell, zone))
        a = HeavyAxes(a.along, a.cross, a.speed, level_a.vertical)
        b = HeavyAxes(b.along, b.cross, b.speed, level_b.vertical)
    if zone.swell_share > 0:
        look = zone.swell_share * zone.look_ahead
        wide, a, b = _with_heavy_radius(tables, stretch, cell, look, a, b)
        covariance = Covariance(wide.mean, wide.skew, covariance.vertical)
    found = distance_of(stretch, line, covariance, zone)
    if found.vertical == math.inf:
        return found, NO_TILTS
    gap = math.sqrt(found.vertical * covariance.vertical)
    rest = max(covariance.vertical - a.vertical - b.vertical, 0.0)
    heights = a.vertical, b.vertical, 0.0, 0.0, 0.0, 0.0
    vertical, lift = chernoff(gap, rest, heights)
    direction = found.direction
    if found.horizontal == math.inf:
        # Another lag may close that gap, and the vertical part then counts alone.
        return Distance(math.inf, 2 * vertical, direction), NO_TILTS
    gap = math.sqrt(found.horizontal * variance(covariance, direction))
    horizontal, tilts, gaussian = _heavy_along(direction, gap, covariance, a, b)

    # The likeliest direction leans on the axes that swell, which in turn depend on the direction.
    step = 0.0
    if max(tilts) > _SLIGHT_TILT:
        swollen = plus(covariance, _swelling(a, b, tilts))
        step = 0.5 * dot(distance_of(stretch, line, swollen, zone).direction, 1j * direction)
    if abs(step) > _LEAST_FIRST_STEP:
        for _ in range(_MOST_TURNS):
            other = unit(direction * complex(1.0, step))
            gap = gap_along(other, line, shapes.extent(stretch, zone, other), zone)
            trial, trial_tilts, trial_gaussian = _heavy_along(other, gap, covariance, a, b)
            gain = trial - horizontal
            if gain > 0:
                horizontal = trial
                tilts = trial_tilts
                gaussian = trial_gaussian
                direction = other
            if abs(gain) < _SMALL_GAIN and abs(step) < _SMALL_STEP:
                break
            step *= _AFTER_A_GAIN if gain > 0 else _AFTER_A_LOSS
    all_tilts = Tilts(tilts, _times(lift, heights), (gaussian, lift * rest))
    return Distance(2 * horizontal, 2 * vertical, direction), all_tilts


@inner
def distance_to_zone(tables: Tables, stretch: Record, cell: Cell, zone: Volume) -> Distance:
    if is_mixture(tables, stretch):
        return heavy_distance(tables, stretch, cell, zone)[0]
    return gaussian_distance(tables, stretch, cell, zone)


@inner
def exponent(found: Distance) -> float:
    return 0.5 * (found.horizontal + found.vertical)


@inner
def shortest_memory(tables: Tables, stretch: Record) -> float:
    return min(tables.craft[stretch.a].memory, tables.craft[stretch.b].memory)


@inner
def log_bound(tables: Tables, stretch: Record, cell: Cell, found: Distance) -> float:
    """Returns the log of a bound on the chance of a hit in the cell.

    The horizontal and the vertical error are independent, so their bounds multiply. At `z`
    deviations, each is at most `4 (1 + x (1 + z**2)) exp(-z**2 / 2)`, where `x` is the length of
    the cell in correlation times. A shared error triples the horizontal one.
    """
    if exponent(found) == math.inf:
        return -math.inf
    x = (cell.end - cell.start) / shortest_memory(tables, stretch)
    total = 0.0
    level = CORNERS * SHARED_EXCESS if stretch.has_shared_error else CORNERS
    for square, factor in ((found.horizontal, level), (found.vertical, CORNERS)):
        total += min(math.log(factor + factor * x * (1 + square)) - 0.5 * square, 0.0)
    return total
