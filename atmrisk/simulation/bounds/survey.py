"""Where a pair's risk lies, found by branch and bound over time and look-ahead.

The patches always cover every instant and look-ahead at which a hit is possible, and a patch is
judged by a bound over the whole of it. So no way into the zone can be missed, however brief.
"""

import math
from typing import Any

import numpy as np

from atmrisk.simulation.bounds.tail_bounds import (
    exponent,
    gaussian_reach,
    heavy_reach,
    log_bound,
    pair_spread,
    reach_of,
    sweep,
)
from atmrisk.simulation.runtime.jit import entry, inner
from atmrisk.simulation.runtime.plane import pierces, times
from atmrisk.simulation.runtime.records import (
    PATCH,
    STRETCH,
    Cell,
    Cylinder,
    Record,
    Table,
    Tables,
    bare_tables,
)
from atmrisk.simulation.sampling.anchor import blur, centre, log_mass
from atmrisk.simulation.shapes import prism
from atmrisk.simulation.sources import tails
from atmrisk.simulation.stretches import leg_count, write_stretches

CERTAIN = math.inf
"""In place of a log bound: the pair is inside whatever the errors are."""

_NEGLIGIBLE = math.log(1e-3)
_ROUGH_PATCHES = 96
_FINE_PATCHES = 8192
_SMALLEST, _SLIVER = 1e-6, 32
_HOPELESS = -750.0


@inner
def cell_of(patch: Record) -> Cell:
    return Cell(patch.start, patch.end, patch.near, patch.far)


@inner
def _describe(
    tables: Tables, stretches: Table, index: int, cell: Cell, zone: Cylinder, patch: Record
) -> None:
    found = reach_of(tables, stretches[index], cell, zone)
    patch.stretch, patch.steps, patch.looks = index, 1, 1
    patch.settled = patch.halved = patch.matters = False
    patch.start, patch.end, patch.near, patch.far = cell
    patch.exponent = exponent(found)
    patch.log_bound = patch.log_mass = log_bound(tables, stretches[index], cell, found)


@inner
def _is_rigid(tables: Tables, stretch: Record) -> bool:
    """Whether all look-aheads are alike, but for a known shift along the ground."""
    for aircraft in (stretch.a, stretch.b):
        craft = tables.craft[aircraft]
        if craft.has_navigation or craft.speed_error > 0 or craft.wind_error > 0:
            return False
        if craft.brownian_vertical > 0 and stretch.climb != 0:
            return False
    return True


@inner
def _has_only_edges(tables: Tables, stretch: Record, cell: Cell) -> bool:
    """If errors are linear in time, only time plus look-ahead counts, and two edges cover it.

    A blunder that is yet to be drawn can come at any time between them.
    """
    for aircraft in (stretch.a, stretch.b):
        craft = tables.craft[aircraft]
        may_blunder = craft.blunder_rate > 0 and not stretch.holds_blunders
        if craft.has_brownian or craft.has_navigation or may_blunder:
            return False
    return cell.end - cell.start >= _SMALLEST and cell.far > cell.near


@inner
def _probe(cell: Cell, share: float, rigid: bool) -> Cell:
    time = cell.start + share * (cell.end - cell.start)
    look = cell.near + share * (cell.far - cell.near)
    return Cell(time, time, cell.near, cell.far) if rigid else Cell(time, time, look, look)


@inner
def _halves(tables: Tables, stretch: Record, cell: Cell, zone: Cylinder) -> tuple[Cell, Cell]:
    """Cuts across whichever of time and look-ahead changes the risk more."""
    if _has_only_edges(tables, stretch, cell):
        start, end, near, far = cell
        # The first edge lasts a moment, since a search passes over a time of no length.
        soon = start + 0.5 * _SMALLEST
        return Cell(start, soon, near, far), Cell(soon, end, far, far)
    time, _, look, _ = centre(cell)
    in_time = cell.end - cell.start >= _SMALLEST
    if in_time and cell.far - cell.near >= _SMALLEST and not _is_rigid(tables, stretch):
        at_time = exponent(reach_of(tables, stretch, Cell(time, time, cell.near, cell.far), zone))
        at_look = exponent(reach_of(tables, stretch, Cell(cell.start, cell.end, look, look), zone))
        lapse, looks = cell.end - cell.start, cell.far - cell.near
        # The exponents are not exact, and must not have one side cut to slivers for ever.
        is_clear = abs(at_time - at_look) > 0.3 and max(lapse, looks) < _SLIVER * min(lapse, looks)
        in_time = at_time > at_look if is_clear else lapse > looks
    if in_time:
        return Cell(cell.start, time, cell.near, cell.far), Cell(
            time, cell.end, cell.near, cell.far
        )
    return Cell(cell.start, cell.end, cell.near, look), Cell(cell.start, cell.end, look, cell.far)


@inner
def _is_even(tables: Tables, stretch: Record, cell: Cell, zone: Cylinder) -> bool:
    """Whether the chance of hitting a small target, which falls with the spread, is steady."""
    least = pair_spread(tables, stretch, Cell(cell.start, cell.start, cell.near, cell.near))
    most = pair_spread(tables, stretch, cell)
    wide, tall = (zone.radius + prism.extent(stretch, 1 + 0j)[1]) ** 2, zone.half_height**2
    return most.mean <= 2 * least.mean + wide and most.vertical <= 2 * least.vertical + tall


@inner
def _central(cell: Cell, steps: int, looks: int) -> Cell:
    time, _, look, _ = centre(cell)
    lapse, span = 0.5 * (cell.end - cell.start) / steps, 0.5 * (cell.far - cell.near) / looks
    return Cell(time - lapse, time + lapse, look - span, look + span)


@inner
def _is_coarse(tables: Tables, stretch: Record, cell: Cell, patch: Record) -> bool:
    """Whether the error can change within the cell by more than the scale of its tail."""
    return blur(tables, stretch, cell) * (4 + 2 * patch.exponent) > 1


@inner
def _cut_into_cells(tables: Tables, stretch: Record, patch: Record, zone: Cylinder) -> None:
    """Picks the cells whose boxes have the least mass in all: the variance goes with that.

    While a cell is so large that its box holds nearly everything, halving it seems to gain
    nothing. So the search goes on at least until the cells are small.
    """
    cell = cell_of(patch)
    can_look = cell.far > cell.near and not _is_rigid(tables, stretch)
    steps = looks = 1
    patch.log_mass = log_mass(tables, stretch, cell, zone)
    for _ in range(40):
        shorter, nearer = _central(cell, 2 * steps, looks), _central(cell, steps, 2 * looks)
        coarse = _is_coarse(tables, stretch, _central(cell, steps, looks), patch)
        mass, other = log_mass(tables, stretch, shorter, zone), math.inf
        if can_look:
            other = log_mass(tables, stretch, nearer, zone)
        by_look = other < mass
        if can_look and coarse:
            by_look = blur(tables, stretch, nearer) < blur(tables, stretch, shorter)
        steps, looks = (steps, 2 * looks) if by_look else (2 * steps, looks)
        mass = (other if by_look else mass) + math.log(steps * looks)
        if -math.inf < mass < patch.log_mass:
            patch.steps, patch.looks, patch.log_mass = steps, looks, mass
        elif not coarse:
            break


@inner
def _weigh(tables: Tables, stretch: Record, patch: Record, zone: Cylinder, alike: bool) -> bool:
    """Sets a patch's cells and mass, and says whether they will do. `alike` is of its parts."""
    if alike:
        _cut_into_cells(tables, stretch, patch, zone)
        return True
    cell = cell_of(patch)
    patch.log_mass = log_mass(tables, stretch, cell, zone)
    if _is_coarse(tables, stretch, cell, patch):
        return False
    one, other = _halves(tables, stretch, cell, zone)
    halved = _log_sum(log_mass(tables, stretch, one, zone), log_mass(tables, stretch, other, zone))
    return halved > patch.log_mass - 0.05


@inner
def _assume_typical(tables: Tables, stretch: Record, patch: Record, zone: Cylinder) -> float:
    """Gives heavy axes the sizes that are typical of a hit, and says roughly their log chance."""
    if not tails.is_heavy(tables, stretch):
        return 0.0
    _, tilts_a, tilts_b = heavy_reach(tables, stretch, cell_of(patch), zone)
    tails.assume_mean(tables.craft[stretch.a], tilts_a)
    tails.assume_mean(tables.craft[stretch.b], tilts_b)
    return exponent(gaussian_reach(tables, stretch, cell_of(patch), zone)) - patch.exponent


@inner
def _assume_nominal(tables: Tables, stretch: Record) -> None:
    if tails.is_heavy(tables, stretch):
        tails.assume_mean(tables.craft[stretch.a], (0.0, 0.0, 0.0))
        tails.assume_mean(tables.craft[stretch.b], (0.0, 0.0, 0.0))


@inner
def _settles(tables: Tables, stretch: Record, patch: Record, zone: Cylinder, fine: bool) -> bool:
    """Whether halving the patch would gain nothing. A fine survey then sets its cells."""
    cell, rigid = cell_of(patch), _is_rigid(tables, stretch)
    if _has_only_edges(tables, stretch, cell):
        return False
    early = exponent(reach_of(tables, stretch, _probe(cell, 0.25, rigid), zone)) - patch.exponent
    late = exponent(reach_of(tables, stretch, _probe(cell, 0.75, rigid), zone)) - patch.exponent
    tiny = cell.end - cell.start < _SMALLEST and (rigid or cell.far - cell.near < _SMALLEST)
    if not fine:
        return tiny or min(early, late) < 1
    if not tiny and (min(early, late) > 1 or not _is_even(tables, stretch, cell, zone)):
        return False
    log_chance = _assume_typical(tables, stretch, patch, zone)
    patch.exponent += log_chance
    settled = _weigh(tables, stretch, patch, zone, max(early, late) < 1.5)
    patch.exponent, patch.log_mass = patch.exponent - log_chance, patch.log_mass + log_chance
    _assume_nominal(tables, stretch)
    return settled or tiny


@inner
def _log_sum(one: float, other: float) -> float:
    top = max(one, other)
    return top if top == -math.inf else top + math.log1p(math.exp(-abs(one - other)))


@inner
def _halve(
    tables: Tables, stretches: Table, zone: Cylinder, patches: Table, parent: int, count: int
) -> None:
    patch, first, second = patches[parent], patches[count], patches[count + 1]
    one, other = _halves(tables, stretches[patch.stretch], cell_of(patch), zone)
    _describe(tables, stretches, patch.stretch, one, zone, first)
    _describe(tables, stretches, patch.stretch, other, zone, second)
    first.parent = second.parent = parent
    first.prior, second.prior = patch.prior, count
    patch.halved = patch.settled = True
    patch.log_bound = patch.log_mass = -math.inf


@inner
def _refine(tables: Tables, stretches: Table, zone: Cylinder, patches: Table, fine: Any) -> int:
    """Halves the patches with the highest bounds until the rest is small. Returns their count."""
    count = len(stretches)
    for index in range(count):
        whole = Cell(stretches[index].start, stretches[index].end, 0.0, zone.look_ahead)
        _describe(tables, stretches, index, whole, zone, patches[index])
        patches[index].parent, patches[index].prior = -1, index - 1
    settled = -math.inf
    while count + 2 <= len(patches):
        top, waiting = -math.inf, 0
        for index in range(count):
            if not patches[index].settled and patches[index].log_bound > -math.inf:
                top, waiting = max(top, patches[index].log_bound), waiting + 1
        if top < _HOPELESS or top + math.log(waiting) <= settled + (_NEGLIGIBLE if fine else 0.0):
            break
        for index in range(count):
            patch = patches[index]
            if patch.settled or patch.log_bound < top - 3 or count + 2 > len(patches):
                continue
            if _settles(tables, stretches[patch.stretch], patch, zone, fine):
                patch.settled, settled = True, _log_sum(settled, patch.log_mass)
            else:
                _halve(tables, stretches, zone, patches, index, count)
                count += 2
    return count


@inner
def _shrink_to_what_matters(patches: Table, floor: float) -> None:
    """Shrinks each halved patch around its parts above `floor`, and unlinks the empty ones."""
    for index in range(len(patches) - 1, -1, -1):
        patch = patches[index]
        patch.matters = patch.matters or patch.log_bound > floor
        if patch.matters and patch.parent >= 0:
            parent = patches[patch.parent]
            if not parent.matters:
                parent.start, parent.end, parent.near, parent.far = cell_of(patch)
            parent.start, parent.end = min(parent.start, patch.start), max(parent.end, patch.end)
            parent.near, parent.far = min(parent.near, patch.near), max(parent.far, patch.far)
            parent.matters = True
    for index in range(len(patches)):
        patch = patches[index]
        if patch.prior >= 0 and not patches[patch.prior].matters:
            patch.prior = patches[patch.prior].prior


@inner
def _is_certain(tables: Tables, stretch: Record, zone: Cylinder) -> bool:
    """Whether the plan is inside at a time and a look-ahead that no error reaches."""
    start, ahead = stretch.start, zone.look_ahead
    lapse = start - stretch.origin
    position = stretch.position + times(lapse, stretch.velocity)
    height = stretch.height + lapse * stretch.climb
    for end, far in ((start, 0.0), (start, ahead), (stretch.end, ahead)):
        spread = pair_spread(tables, stretch, Cell(start, end, 0.0, far))
        if spread.mean + spread.vertical > 0:
            return False
        if stretch.is_area:
            line = sweep(stretch, Cell(start, end, 0.0, 0.0), zone, True)
            gap = prism.parting(stretch, line.start, line.shift, spread, zone.radius)[1]
            if line.possible and gap < 0:
                return True
        elif pierces(
            position, height, stretch.velocity, stretch.climb, 0.0, end - start + far, zone
        ):
            return True
    return False


@inner
def write_survey(
    tables: Tables, stretches: Table, zone: Cylinder, patches: Table, fine: bool, floor: float
) -> int:
    count, total = _refine(tables, stretches, zone, patches, fine), -math.inf
    for index in range(count if fine else 0):
        patch = patches[index]
        stretch = stretches[patch.stretch]
        if not patch.settled and patch.log_bound > -math.inf:
            log_chance = _assume_typical(tables, stretch, patch, zone)
            mass = log_chance + log_mass(tables, stretch, cell_of(patch), zone)
            patch.log_mass = min(mass, patch.log_bound)
            _assume_nominal(tables, stretch)
        total = _log_sum(total, patch.log_mass)
    _shrink_to_what_matters(patches[:count], floor + (min(total, 0.0) if fine else 0.0))
    return count


@entry
def survey(arrays: Tables, stretches: Table, zone: Cylinder, fine: bool, floor: float) -> Table:
    """A tree of patches, whose first rows are the stretches.

    A rough survey gives only bounds, and a patch matters if its log bound is above `floor`. A
    fine one gives cells and masses too, and `floor` is relative to the total mass. With heavy
    tails it works in the aircraft's rows, which must then be the caller's own.
    """
    tables = bare_tables(arrays)
    patches = np.empty(len(stretches) + (_FINE_PATCHES if fine else _ROUGH_PATCHES), PATCH)
    return patches[: write_survey(tables, stretches, zone, patches, fine, floor)].copy()


@inner
def bound_pair(tables: Tables, stretches: Table, zone: Cylinder, patches: Table) -> float:
    for index in range(len(stretches)):
        if _is_certain(tables, stretches[index], zone):
            return CERTAIN
    total = -math.inf
    # A literal False would have Numba compile the refinement a second time.
    for index in range(_refine(tables, stretches, zone, patches, np.bool_(False))):
        total = _log_sum(total, patches[index].log_bound)
    return min(total, 0.0)


@entry
def log_bound_of(arrays: Tables, stretches: Table, zone: Cylinder) -> float:
    tables = bare_tables(arrays)
    return bound_pair(tables, stretches, zone, np.empty(len(stretches) + _ROUGH_PATCHES, PATCH))


@entry
def log_bounds(arrays: Tables, pairs: Table, spans: Table, zone: Cylinder) -> Table:
    """For each pair and span of time, the log of a bound on its probability, or `CERTAIN`."""
    tables = bare_tables(arrays)
    most = 0
    for craft in arrays.craft:
        most = max(most, 2 * leg_count(craft))
    stretches, patches = np.empty(most, STRETCH), np.empty(most + _ROUGH_PATCHES, PATCH)
    bounds = np.empty(len(pairs))
    for row in range(len(pairs)):
        a, b, start, end = pairs[row, 0], pairs[row, 1], spans[row, 0], spans[row, 1]
        count = write_stretches(tables, a, b, start, end, stretches)
        room = patches[: count + _ROUGH_PATCHES]
        bounds[row] = bound_pair(tables, stretches[:count], zone, room)
    return bounds
