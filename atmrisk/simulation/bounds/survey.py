"""Where a pair's risk lies, found by branch and bound over time and look-ahead.

The patches always cover every instant and look-ahead at which a hit is possible, and a patch is
judged by a bound over the whole of it. So no entry into the zone can be missed, however brief.
"""

import math

import numpy as np

from atmrisk.simulation import shapes
from atmrisk.simulation.bounds import heavy_sizes
from atmrisk.simulation.bounds.anchor_boxes import log_mass
from atmrisk.simulation.bounds.patches import (
    assume_nominal,
    assume_typical,
    cell_of,
    halves,
    log_sum,
    settles,
)
from atmrisk.simulation.bounds.tail_bounds import (
    exponent,
    gaussian_distance,
    heavy_distance,
    is_mixture,
    log_bound,
    zone_covariance,
)
from atmrisk.simulation.layout import PATCH, STRETCH
from atmrisk.simulation.runtime.geometry import Cell, Volume
from atmrisk.simulation.runtime.jit import entry, inner
from atmrisk.simulation.runtime.records import Record, Table, Tables, bare_tables
from atmrisk.simulation.stretches import leg_count, write_stretches

CERTAIN = math.inf
"""This takes the place of a log bound if the pair is inside whatever the errors are."""

# No patch is ever dropped from the tree, so these limits trade only variance against cost.
_NEGLIGIBLE = math.log(1e-3)
"""Patches are left whole once their bounds add up to this share of the mass."""
_ROUGH_PATCHES = 96
"""A rough survey has room for so many patches besides its stretches."""
FINE_PATCHES = 8192
"""Any other survey has room for so many."""
_FIRST_REVIEW = 96
"""A fine survey first asks whether it may stop after so many patches, or a third if it is loose."""
_NEAR_THE_TOP = 3
"""Each round settles or halves the patches whose log bounds are within this of the highest."""

# A survey has one of these as its *looseness*. It may stop once the patches that are left whole
# have this ratio of mass to the others. A rough survey gives no masses.
ROUGH = 0.0
THOROUGH = 0.1
HASTY = 3.0
LOOSE = math.inf

_BLIND = -1.5
"""A patch is *blind* if the log of its bound over its box's mass is under this. Such a box gives
rare, heavy weights, which a run can miss."""
_LOG_BLIND_SHARE = math.log(0.005)
"""Whatever the looseness, blind patches must have no more than this share of the mass."""

_HOPELESS = -750.0
"""A bound whose log is under this is below the smallest float, and is not refined."""


@inner
def _describe(
    tables: Tables, stretches: Table, index: int, cell: Cell, zone: Volume, patch: Record
) -> None:
    """Makes `patch` a new, unsettled patch for a cell of the stretch with this index."""
    if is_mixture(tables, stretches[index]):
        found, tilts = heavy_distance(tables, stretches[index], cell, zone)
        heavy_sizes.keep(tilts, patch)
    else:
        found = gaussian_distance(tables, stretches[index], cell, zone)
    patch.stretch = index
    patch.steps = 1
    patch.looks = 1
    patch.settled = patch.halved = patch.matters = False
    patch.start, patch.end, patch.near, patch.far = cell
    patch.exponent = exponent(found)
    patch.log_claim = 0.0
    patch.log_bound = patch.log_mass = log_bound(tables, stretches[index], cell, found)


@inner
def _halve(
    tables: Tables, stretches: Table, zone: Volume, patches: Table, parent: int, count: int
) -> None:
    """Writes the two halves of the patch `parent` to the free rows from `count` on."""
    patch = patches[parent]
    first = patches[count]
    second = patches[count + 1]
    one, other = halves(tables, stretches[patch.stretch], cell_of(patch), zone)
    _describe(tables, stretches, patch.stretch, one, zone, first)
    _describe(tables, stretches, patch.stretch, other, zone, second)
    first.parent = second.parent = parent
    patch.halved = patch.settled = True
    patch.log_bound = patch.log_mass = -math.inf


@inner
def _weigh_unsettled(
    tables: Tables, stretches: Table, zone: Volume, patches: Table
) -> tuple[float, float]:
    """Weighs each unsettled patch as one cell.

    Returns their log mass, and that of the blind ones, whose boxes are far too wide.
    """
    total = blind = -math.inf
    for index in range(len(patches)):
        patch = patches[index]
        if not patch.settled and patch.log_bound > -math.inf:
            stretch = stretches[patch.stretch]
            log_chance = assume_typical(tables, stretch, patch, zone)
            mass = log_chance + log_mass(tables, stretch, cell_of(patch), zone)
            patch.log_mass = min(mass, patch.log_bound)
            patch.log_claim = min(patch.log_bound - mass, 0.0)
            assume_nominal(tables, stretch)
            total = log_sum(total, patch.log_mass)
            if patch.log_claim < _BLIND:
                blind = log_sum(blind, patch.log_mass)
    return total, blind


@inner
def _refine(
    tables: Tables,
    stretches: Table,
    zone: Volume,
    patches: Table,
    looseness: float,
    log_slight: float,
) -> int:
    """Halves the patches with the highest bounds until the rest is small. Returns their count."""
    count = len(stretches)
    fine = looseness > ROUGH
    review = count + _FIRST_REVIEW // (3 if looseness == LOOSE else 1)
    for index in range(count):
        whole = Cell(stretches[index].start, stretches[index].end, 0.0, zone.look_ahead)
        _describe(tables, stretches, index, whole, zone, patches[index])
        patches[index].parent = -1
    settled = -math.inf
    while count + 2 <= len(patches):
        top = -math.inf
        waiting = 0
        for index in range(count):
            if not patches[index].settled and patches[index].log_bound > -math.inf:
                top = max(top, patches[index].log_bound)
                waiting = waiting + 1
        enough = max(settled + (_NEGLIGIBLE if fine else 0.0), log_slight - 1)
        if top < _HOPELESS or top + math.log(waiting) <= enough:
            break
        if fine and count >= review:
            review = count + count // 2
            rest, blind = _weigh_unsettled(tables, stretches, zone, patches[:count])
            is_seen = blind < log_sum(rest, settled) + _LOG_BLIND_SHARE
            if is_seen and (looseness == LOOSE or rest < settled + math.log(looseness)):
                break
        for index in range(count):
            patch = patches[index]
            if patch.settled or patch.log_bound < top - _NEAR_THE_TOP or count + 2 > len(patches):
                continue
            patch.log_claim = 0.0
            if settles(tables, stretches[patch.stretch], patch, zone, fine):
                patch.settled = True
                settled = log_sum(settled, patch.log_mass)
            else:
                _halve(tables, stretches, zone, patches, index, count)
                count += 2
    return count


@inner
def _shrink_to_what_matters(patches: Table, floor: float) -> None:
    """Shrinks each halved patch around its parts above `floor`."""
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


@inner
def _is_certain(tables: Tables, stretch: Record, zone: Volume) -> bool:
    """Says whether the plan is inside at a time and a look-ahead that no error reaches."""
    start = stretch.start
    ahead = zone.look_ahead
    for end, far in ((start, 0.0), (start, ahead), (stretch.end, ahead)):
        cell = Cell(start, end, 0.0, far)
        covariance = zone_covariance(tables, stretch, cell, zone)
        if covariance.mean + covariance.vertical > 0:
            return False
        if shapes.entered(stretch, zone, cell):
            return True
    return False


@inner
def write_survey(
    tables: Tables, stretches: Table, zone: Volume, patches: Table, looseness: float, floor: float
) -> int:
    """Writes the tree of `survey` into `patches`, and returns how many rows it has."""
    count = _refine(tables, stretches, zone, patches, looseness, -math.inf)
    total = 0.0
    if looseness > ROUGH:
        total = _weigh_unsettled(tables, stretches, zone, patches[:count])[0]
        for index in range(count):
            if patches[index].settled:
                total = log_sum(total, patches[index].log_mass)
    _shrink_to_what_matters(patches[:count], floor + min(total, 0.0))
    return count


@entry
def survey(arrays: Tables, stretches: Table, zone: Volume, looseness: float, floor: float) -> Table:
    """Returns a tree of patches, whose first rows are the stretches.

    A rough survey gives only bounds, and a patch matters if its log bound is above `floor`. A fine
    one gives cells and masses too, and `floor` is relative to the total mass. With heavy tails it
    changes the aircraft's rows, so the caller must not share them.
    """
    tables = bare_tables(arrays)
    patches = np.empty(len(stretches) + (FINE_PATCHES if looseness else _ROUGH_PATCHES), PATCH)
    count = write_survey(tables, stretches, zone, patches, looseness, floor)
    return patches[:count].copy()


@inner
def _can_err(tables: Tables, stretch: Record) -> bool:
    a, b = tables.craft[stretch.a], tables.craft[stretch.b]
    return a.is_random or b.is_random or a.jump_rate + b.jump_rate > 0


@inner
def bound_pair(
    tables: Tables, stretches: Table, zone: Volume, patches: Table, log_slight: float
) -> float:
    """Returns the log of a bound on one pair's probability, or `CERTAIN`.

    A bound under `log_slight` need not be tight. `patches` is room to work in.
    """
    for index in range(len(stretches)):
        if _is_certain(tables, stretches[index], zone):
            return CERTAIN
    # A shape can be smaller than the cylinder that the bound is for.
    if not len(stretches) or not _can_err(tables, stretches[0]):
        return -math.inf
    total = -math.inf
    count = _refine(tables, stretches, zone, patches, ROUGH, log_slight)
    for index in range(count):
        total = log_sum(total, patches[index].log_bound)
    return min(total, 0.0)


@entry
def log_bound_of(arrays: Tables, stretches: Table, zone: Volume) -> float:
    patches = np.empty(len(stretches) + _ROUGH_PATCHES, PATCH)
    return bound_pair(bare_tables(arrays), stretches, zone, patches, -math.inf)


@entry
def log_bounds(
    arrays: Tables, pairs: Table, spans: Table, zone: Volume, log_slight: float
) -> Table:
    """Returns the log of a bound on the probability, or `CERTAIN`, for each pair and span."""
    tables = bare_tables(arrays)
    most = 0
    for craft in arrays.craft:
        most = max(most, 2 * leg_count(craft))
    stretches = np.empty(most, STRETCH)
    patches = np.empty(most + _ROUGH_PATCHES, PATCH)
    bounds = np.empty(len(pairs))
    for row in range(len(pairs)):
        a = pairs[row, 0]
        b = pairs[row, 1]
        start = spans[row, 0]
        end = spans[row, 1]
        count = write_stretches(tables, a, b, start, end, stretches)
        room = patches[: count + _ROUGH_PATCHES]
        bounds[row] = bound_pair(tables, stretches[:count], zone, room, log_slight)
    return bounds
