"""The anchor: a pair's errors, drawn given that they fall in the box of one small cell.

A soft edge is the same as observing the error with Gaussian noise and confining the observation.
So both the draw and its weight are exact, and the rest of the path then follows its own law.
`docs/theory/estimator.md` has the formulas.
"""

import math

from atmrisk.simulation import sources
from atmrisk.simulation.bounds.anchor_boxes import Slab, box_of, log_slab_mass
from atmrisk.simulation.runtime.geometry import COUPLED, Cell, Volume, centre
from atmrisk.simulation.runtime.jit import inlined, inner
from atmrisk.simulation.runtime.plane import dot, multiply
from atmrisk.simulation.runtime.random import log_between, normal, normal_between, normals
from atmrisk.simulation.runtime.records import Paths, Record, Tables
from atmrisk.simulation.sampling.motion import drifted, motion_at
from atmrisk.simulation.sampling.paths import is_full, knot_at
from atmrisk.simulation.sources.contract import Axes

Slabs = tuple[Slab, Slab, Slab]


@inner
def _log_seen(slab: Slab, error: float) -> float:
    """Returns the log chance that the slab's soft edges hold this error."""
    if slab.variance == 0:
        return 0.0
    return log_between((slab.low - error) / slab.softness, (slab.high - error) / slab.softness)


@inner
def _confine(scratch: Record, slab: Slab, error: float, noise: float) -> tuple[float, float]:
    """Returns the pull that turns a free draw of an error into a confined one, and the log mass."""
    if slab.variance == 0:
        return 0.0, 0.0
    total = slab.variance + slab.softness**2
    scale = 1 / math.sqrt(total)
    observed = normal_between(scratch, scale * slab.low, scale * slab.high) / scale
    return (observed - error - slab.softness * noise) / total, log_slab_mass(slab)


@inner
def _condition(
    paths: Paths, aircraft: int, knot: int, look: float, pull: complex, lift: float
) -> None:
    craft = paths.craft[aircraft]
    flight = paths.flights[aircraft]
    sources.condition(craft, paths.legs, flight, paths.knots[knot], look, pull, lift)


@inlined
def _errors_at(
    paths: Paths, stretch: Record, cell: Cell, zone: Volume
) -> tuple[int, int, complex, float]:
    """Returns the knots at the cell's centre, and the horizontal and the vertical error there."""
    time, _, look, _ = centre(cell)
    a = knot_at(paths, stretch.a, stretch.leg_a, time)
    b = knot_at(paths, stretch.b, stretch.leg_b, time)
    free = motion_at(paths, stretch, drifted(paths, stretch, time), paths.knots[a], paths.knots[b])
    ahead = time + look - stretch.origin
    error = free.position + multiply(look, free.velocity)
    error -= stretch.position + multiply(ahead, stretch.velocity)
    level_look = look if zone.climb_share == COUPLED else 0.0
    level_ahead = ahead + level_look - look
    rise = free.height + level_look * free.climb - stretch.height - level_ahead * stretch.climb
    return a, b, error, rise


@inner
def log_in_slabs(slabs: Slabs, errors: Axes) -> float:
    across = _log_seen(slabs[0], errors[0]) + _log_seen(slabs[1], errors[1])
    return across + _log_seen(slabs[2], errors[2])


@inner
def log_held(paths: Paths, stretch: Record, cell: Cell, zone: Volume) -> float:
    """Returns the log chance that a cell's box holds the sample, given its path."""
    box = box_of(Tables(paths.craft, paths.legs), stretch, cell, zone)
    if not box.possible or is_full(paths):
        return -math.inf
    _, _, error, rise = _errors_at(paths, stretch, cell, zone)
    first, second = box.directions
    return log_in_slabs(box.slabs, (dot(first, error), dot(second, error), rise))


@inner
def drop_anchor(
    paths: Paths, stretch: Record, cell: Cell, zone: Volume
) -> tuple[float, Slabs, Axes]:
    """Draws a fresh sample's first knots in the cell's box.

    Returns the box's log mass, its slabs, and the errors across them.
    """
    box = box_of(Tables(paths.craft, paths.legs), stretch, cell, zone)
    if not box.possible:
        return -math.inf, box.slabs, (0.0, 0.0, 0.0)
    time, _, look, _ = centre(cell)
    a, b, error, rise = _errors_at(paths, stretch, cell, zone)
    level_look = look if zone.climb_share == COUPLED else 0.0
    scratch = paths.scratch[0]
    first, second = box.directions
    noise = normals(scratch)
    one, log_one = _confine(scratch, box.slabs[0], dot(first, error), noise.real)
    two, log_two = _confine(scratch, box.slabs[1], dot(second, error), noise.imag)
    lift = 0.0
    log_lift = 0.0
    if box.slabs[2].variance > 0:
        lift, log_lift = _confine(scratch, box.slabs[2], rise, normal(scratch))

    pull = multiply(one, first) + multiply(two, second)
    confined = (
        dot(first, error) + box.slabs[0].variance * one,
        dot(second, error) + box.slabs[1].variance * two,
        rise + box.slabs[2].variance * lift,
    )
    if level_look != look:
        _condition(paths, stretch.a, a, level_look, 0j, -lift)
        _condition(paths, stretch.b, b, level_look, 0j, lift)
        lift = 0.0
    _condition(paths, stretch.a, a, look, -pull * stretch.turn_a.conjugate(), -lift)
    _condition(paths, stretch.b, b, look, pull * stretch.turn_b.conjugate(), lift)
    if scratch.drifts:
        sources.condition_shared(paths, stretch, time, look, pull)
    return log_one + log_two + log_lift, box.slabs, confined
