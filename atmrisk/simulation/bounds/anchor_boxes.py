"""The box of errors that bring a pair to the zone in one small cell, and its mass.

A box is three slabs, in directions that make the errors across them independent. It has soft
edges, as wide as the error can change within the cell, because a path can hit from just outside.
Every box gives an unbiased estimate, so the constants here trade only variance against cost.
"""

import math
from typing import NamedTuple

from atmrisk.simulation import shapes, sources
from atmrisk.simulation.bounds.tail_bounds import (
    distance_of,
    exponent,
    pair_covariance,
    rate_covariance,
)
from atmrisk.simulation.runtime.covariance import (
    Covariance,
    apply,
    plus,
    scaled,
    turned,
    variance,
    widest,
)
from atmrisk.simulation.runtime.geometry import COUPLED, Cell, Sweep, Volume, centre, planned_sweep
from atmrisk.simulation.runtime.jit import inner
from atmrisk.simulation.runtime.plane import dot, unit
from atmrisk.simulation.runtime.random import log_between
from atmrisk.simulation.runtime.records import Record, Tables
from atmrisk.simulation.sources.contract import Change

_SOFTNESS = 1.6
"""An edge is so many deviations of the free change wide. Above 1, weights stay bounded."""
_TIED_MARGIN = 2
"""The tied change is as many deviations out as the zone is, and this many more."""
_TIED_SOFTNESS = 0.02
"""This share of the tied change's variance softens the edges as well."""
_FARTHEST = 1e4
"""The squared distance to the zone, in deviations, is capped here to keep that margin finite."""


class Slab(NamedTuple):
    """The errors from `low` to `high` along one direction, with soft edges."""

    low: float
    high: float
    variance: float
    """This is the variance of the error across the slab."""
    softness: float
    """This is the deviation of the Gaussian noise that blurs the edges."""


class Box(NamedTuple):
    """Two horizontal slabs, which lie across the two `directions`, and a vertical one."""

    directions: tuple[complex, complex]
    slabs: tuple[Slab, Slab, Slab]
    possible: bool
    """It is false if no error can bring the pair to the height of the zone."""


@inner
def _pair_change(tables: Tables, stretch: Record, cell: Cell) -> Change:
    a = sources.change(tables.craft[stretch.a], tables.legs[stretch.leg_a], cell)
    b = sources.change(tables.craft[stretch.b], tables.legs[stretch.leg_b], cell)
    free = plus(turned(stretch.turn_a, a.free), turned(stretch.turn_b, b.free))
    tied = plus(turned(stretch.turn_a, a.tied), turned(stretch.turn_b, b.tied))
    return Change(free, plus(tied, Covariance(sources.shared_change(stretch, cell), 0j, 0.0)))


@inner
def relative_change(tables: Tables, stretch: Record, cell: Cell) -> float:
    """Returns the variance of the error's change within a cell, over the error's variance."""
    whole = pair_covariance(tables, stretch, cell)
    free, tied = _pair_change(tables, stretch, cell)
    horizontal = (free.mean + tied.mean) / whole.mean if whole.mean > 0 else 0.0
    vertical = (free.vertical + tied.vertical) / whole.vertical if whole.vertical > 0 else 0.0
    return max(horizontal, vertical)


@inner
def _slab(start: float, shift: float, size: float, error: float, free: float, tied: float) -> Slab:
    """Returns the errors that bring a plan from `start` to `start + shift` within `size` of zero.

    The last three arguments are the variances of the error and of the two parts of its change.
    """
    # The two small terms keep the edges soft where the error does not change at all.
    softness = _SOFTNESS * math.sqrt(free) + 1e-7 * math.sqrt(error) + 1e-11 * size
    half = math.sqrt((size + 0.5 * abs(shift) + math.sqrt(tied)) ** 2 + softness**2)
    middle = -start - 0.5 * shift
    return Slab(middle - half, middle + half, error, softness)


@inner
def _side(
    stretch: Record,
    zone: Volume,
    line: Sweep,
    direction: complex,
    error: Covariance,
    change: Change,
) -> Slab:
    """Returns the horizontal slab across a direction."""
    middle, half = shapes.extent(stretch, zone, direction)
    start = dot(direction, line.start) - middle
    shift = dot(direction, line.shift)
    free = variance(change.free, direction)
    tied = variance(change.tied, direction)
    return _slab(start, shift, zone.radius + half, variance(error, direction), free, tied)


@inner
def _uncoupled(
    tables: Tables, stretch: Record, cell: Cell, zone: Volume, error: Covariance, change: Change
) -> tuple[Covariance, Covariance, Covariance]:
    """Returns the error and its free and tied change, where heights have a separate look-ahead.

    The height is anchored without any look-ahead. What the rates add to the zone softens the edges.
    """
    now = Cell(cell.start, cell.end, 0.0, 0.0)
    free, tied = change
    level = _pair_change(tables, stretch, now)
    rates = rate_covariance(tables, stretch, centre(cell))
    swelling = (zone.swell_share * zone.look_ahead) ** 2 * widest(rates)
    climbing = (zone.climb_share * zone.look_ahead) ** 2 * rates.vertical
    return (
        Covariance(error.mean, error.skew, pair_covariance(tables, stretch, centre(now)).vertical),
        Covariance(free.mean + swelling, free.skew, level.free.vertical + climbing),
        Covariance(tied.mean, tied.skew, level.tied.vertical),
    )


@inner
def box_of(tables: Tables, stretch: Record, cell: Cell, zone: Volume) -> Box:
    """Returns a cell's box, whose first direction is that of the likeliest entry."""
    error = pair_covariance(tables, stretch, centre(cell))
    free, tied = _pair_change(tables, stretch, cell)
    if zone.climb_share != COUPLED:
        error, free, tied = _uncoupled(tables, stretch, cell, zone, error, Change(free, tied))
    line = planned_sweep(stretch, cell, zone, error.vertical + free.vertical == 0)
    found = distance_of(stretch, line, plus(error, plus(free, tied)), zone)
    deviations = math.sqrt(min(2 * exponent(found), _FARTHEST))
    tied = scaled((_TIED_MARGIN + deviations) ** 2, tied)
    change = Change(plus(free, scaled(_TIED_SOFTNESS, tied)), tied)

    first = found.direction
    second = 1j * (unit(apply(error, first)) if variance(error, first) > 0 else first)
    level = _slab(
        line.height,
        line.rise,
        zone.half_height,
        error.vertical,
        change.free.vertical,
        tied.vertical,
    )
    slabs = (
        _side(stretch, zone, line, first, error, change),
        _side(stretch, zone, line, second, error, change),
        level,
    )
    return Box((first, second), slabs, line.possible)


@inner
def log_slab_mass(slab: Slab) -> float:
    scale = 1 / math.sqrt(slab.variance + slab.softness**2)
    return log_between(scale * slab.low, scale * slab.high)


@inner
def log_mass(tables: Tables, stretch: Record, cell: Cell, zone: Volume) -> float:
    """Returns the log chance that the pair's error falls in the cell's box."""
    box = box_of(tables, stretch, cell, zone)
    if not box.possible:
        return -math.inf
    return log_slab_mass(box.slabs[0]) + log_slab_mass(box.slabs[1]) + log_slab_mass(box.slabs[2])
