"""How one patch is halved, when it is settled, and how it is cut into cells.

Whatever is decided here, the cells cover the patch. So the constants trade only variance against
cost, and none of them can lose a hit.
"""

import math

from atmrisk.simulation import shapes
from atmrisk.simulation.bounds import heavy_sizes
from atmrisk.simulation.bounds.anchor_boxes import log_mass, relative_change
from atmrisk.simulation.bounds.tail_bounds import (
    distance_to_zone,
    exponent,
    gaussian_distance,
    is_mixture,
    pair_covariance,
)
from atmrisk.simulation.runtime.geometry import COUPLED, Cell, Volume, centre
from atmrisk.simulation.runtime.jit import inner
from atmrisk.simulation.runtime.records import Record, Tables

_SMALLEST = 1e-6
"""A side of a patch that is shorter than so many minutes is not halved."""
_SLIVER = 32
"""Once one side of a patch is so many times as long as the other, the longer one is halved."""
_CLEAR_LEAD = 0.3
"""Exponents choose the side to halve only if they differ by more than this."""
_TIGHT = 1
"""A patch's bound is tight if the exponent at a probe is within this of the patch's."""
_ALIKE = 1.5
"""A patch's parts are alike if the exponents at both probes are within this of the patch's."""
_LEAST_GAIN = 0.05
"""Halving a patch is worth while if it lowers the log mass by at least this."""
_MOST_DOUBLINGS = 40
"""The count of a patch's cells is doubled at most so many times."""


@inner
def _is_rigid(tables: Tables, stretch: Record) -> bool:
    """Says whether all look-aheads are alike, but for a known shift along the ground."""
    for aircraft in (stretch.a, stretch.b):
        craft = tables.craft[aircraft]
        if craft.has_velocity_error or (craft.has_vertical_error and stretch.climb != 0):
            return False
    return True


@inner
def _has_only_edges(tables: Tables, stretch: Record, cell: Cell, zone: Volume) -> bool:
    """Says whether two edges of the cell stand for all of it.

    They do if errors are linear in time, since only time plus look-ahead then counts. They do not
    with a jump that is yet to be drawn, which can come at any time between them.
    """
    for aircraft in (stretch.a, stretch.b):
        craft = tables.craft[aircraft]
        if craft.has_knots or (craft.jump_rate > 0 and not stretch.holds_jumps):
            return False
    is_open = cell.end - cell.start >= _SMALLEST and cell.far > cell.near
    return is_open and zone.climb_share == COUPLED and not stretch.has_shared_error


@inner
def _probe(cell: Cell, share: float, rigid: bool) -> Cell:
    """Returns the point at this share of a cell's diagonal, with all its look-aheads if `rigid`."""
    time = cell.start + share * (cell.end - cell.start)
    look = cell.near + share * (cell.far - cell.near)
    return Cell(time, time, cell.near, cell.far) if rigid else Cell(time, time, look, look)


@inner
def halves(tables: Tables, stretch: Record, cell: Cell, zone: Volume) -> tuple[Cell, Cell]:
    """Cuts a cell in two, across whichever of time and look-ahead changes the risk more."""
    if _has_only_edges(tables, stretch, cell, zone):
        start, end, near, far = cell
        # The first edge lasts a moment, since a search passes over a time of no length.
        soon = start + 0.5 * _SMALLEST
        return Cell(start, soon, near, far), Cell(soon, end, far, far)
    time, _, look, _ = centre(cell)
    in_time = cell.end - cell.start >= _SMALLEST
    if in_time and cell.far - cell.near >= _SMALLEST and not _is_rigid(tables, stretch):
        at_time = exponent(
            distance_to_zone(tables, stretch, Cell(time, time, cell.near, cell.far), zone)
        )
        at_look = exponent(
            distance_to_zone(tables, stretch, Cell(cell.start, cell.end, look, look), zone)
        )
        lapse = cell.end - cell.start
        looks = cell.far - cell.near
        # The exponents are not exact, and must not have one side cut to slivers for ever.
        is_stout = max(lapse, looks) < _SLIVER * min(lapse, looks)
        is_clear = abs(at_time - at_look) > _CLEAR_LEAD and is_stout
        in_time = at_time > at_look if is_clear else lapse > looks
    if in_time:
        earlier = Cell(cell.start, time, cell.near, cell.far)
        return earlier, Cell(time, cell.end, cell.near, cell.far)
    return Cell(cell.start, cell.end, cell.near, look), Cell(cell.start, cell.end, look, cell.far)


@inner
def _is_even(tables: Tables, stretch: Record, cell: Cell, zone: Volume) -> bool:
    """Says whether the chance of hitting a small target, which falls as errors grow, is steady."""
    least = pair_covariance(tables, stretch, Cell(cell.start, cell.start, cell.near, cell.near))
    most = pair_covariance(tables, stretch, cell)
    wide = (zone.radius + shapes.extent(stretch, zone, 1 + 0j)[1]) ** 2
    tall = zone.half_height**2
    return most.mean <= 2 * least.mean + wide and most.vertical <= 2 * least.vertical + tall


@inner
def _central(cell: Cell, steps: int, looks: int) -> Cell:
    """Returns a cell at the centre of this one, as large as one of its `steps` by `looks` parts."""
    time, _, look, _ = centre(cell)
    lapse = 0.5 * (cell.end - cell.start) / steps
    span = 0.5 * (cell.far - cell.near) / looks
    return Cell(time - lapse, time + lapse, look - span, look + span)


@inner
def _is_coarse(tables: Tables, stretch: Record, cell: Cell, patch: Record) -> bool:
    """Says whether the error can change within the cell by more than the scale of its tail."""
    return relative_change(tables, stretch, cell) * (4 + 2 * patch.exponent) > 1


@inner
def _cut_into_cells(tables: Tables, stretch: Record, patch: Record, zone: Volume) -> None:
    """Picks the cells whose boxes have the least mass in all: the variance goes with that.

    While a cell is so large that its box holds nearly everything, halving it seems to gain
    nothing. So the search goes on at least until the cells are small.
    """
    cell = cell_of(patch)
    can_look = cell.far > cell.near and not _is_rigid(tables, stretch)
    steps = looks = 1
    patch.log_mass = log_mass(tables, stretch, cell, zone)
    for _ in range(_MOST_DOUBLINGS):
        shorter = _central(cell, 2 * steps, looks)
        nearer = _central(cell, steps, 2 * looks)
        coarse = _is_coarse(tables, stretch, _central(cell, steps, looks), patch)
        mass = log_mass(tables, stretch, shorter, zone)
        other = math.inf
        if can_look:
            other = log_mass(tables, stretch, nearer, zone)
        by_look = other < mass
        if can_look and coarse:
            change = relative_change(tables, stretch, nearer)
            by_look = change < relative_change(tables, stretch, shorter)
        if by_look:
            looks = 2 * looks
            mass = other
        else:
            steps = 2 * steps
        mass += math.log(steps * looks)
        if -math.inf < mass < patch.log_mass:
            patch.steps = steps
            patch.looks = looks
            patch.log_mass = mass
        elif not coarse:
            break


@inner
def _weigh(tables: Tables, stretch: Record, patch: Record, zone: Volume, alike: bool) -> bool:
    """Sets a patch's cells and mass, and says whether they will do.

    A patch whose parts are `alike` is cut into equal cells. Any other is weighed as one cell.
    """
    if alike:
        _cut_into_cells(tables, stretch, patch, zone)
        return True
    cell = cell_of(patch)
    patch.log_mass = log_mass(tables, stretch, cell, zone)
    if _is_coarse(tables, stretch, cell, patch):
        return False
    one, other = halves(tables, stretch, cell, zone)
    halved = log_sum(log_mass(tables, stretch, one, zone), log_mass(tables, stretch, other, zone))
    return halved > patch.log_mass - _LEAST_GAIN


@inner
def assume_typical(tables: Tables, stretch: Record, patch: Record, zone: Volume) -> float:
    """Gives heavy axes the sizes that are typical of a hit, and returns their rough log chance."""
    if not is_mixture(tables, stretch):
        return 0.0
    heavy_sizes.assume_tilted(tables, stretch, heavy_sizes.kept(patch))
    return exponent(gaussian_distance(tables, stretch, cell_of(patch), zone)) - patch.exponent


@inner
def assume_nominal(tables: Tables, stretch: Record) -> None:
    """Undoes `assume_typical`."""
    if is_mixture(tables, stretch):
        heavy_sizes.assume_usual(tables, stretch)


@inner
def settles(tables: Tables, stretch: Record, patch: Record, zone: Volume, fine: bool) -> bool:
    """Says whether halving the patch would gain nothing. A fine survey then sets its cells."""
    cell = cell_of(patch)
    rigid = _is_rigid(tables, stretch)
    if _has_only_edges(tables, stretch, cell, zone):
        return False
    at_early = distance_to_zone(tables, stretch, _probe(cell, 0.25, rigid), zone)
    at_late = distance_to_zone(tables, stretch, _probe(cell, 0.75, rigid), zone)
    early = exponent(at_early) - patch.exponent
    late = exponent(at_late) - patch.exponent
    tiny = cell.end - cell.start < _SMALLEST and (rigid or cell.far - cell.near < _SMALLEST)
    if not fine:
        return tiny or min(early, late) < _TIGHT
    if not tiny and (min(early, late) > _TIGHT or not _is_even(tables, stretch, cell, zone)):
        return False
    log_chance = assume_typical(tables, stretch, patch, zone)
    patch.exponent += log_chance
    settled = _weigh(tables, stretch, patch, zone, max(early, late) < _ALIKE)
    patch.exponent = patch.exponent - log_chance
    patch.log_mass = patch.log_mass + log_chance
    assume_nominal(tables, stretch)
    return settled or tiny


@inner
def log_sum(one: float, other: float) -> float:
    """Returns `log(exp(one) + exp(other))`, without overflow."""
    top = max(one, other)
    return top if top == -math.inf else top + math.log1p(math.exp(-abs(one - other)))


@inner
def cell_of(patch: Record) -> Cell:
    return Cell(patch.start, patch.end, patch.near, patch.far)
