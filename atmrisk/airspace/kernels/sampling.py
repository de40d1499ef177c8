"""Whole samples: plain ones, and anchored ones for rare events.

Every path that hits does so first in exactly one cell. So the probability is the sum, over
cells, of the chance of a hit in that cell and none before. An anchored sample picks a cell, draws
a path that is likely to hit there, and counts it only if that hit is its first. The weight needs
no sum over a mixture, and cells can be as small and as many as the zone demands.
"""

import math
from typing import NamedTuple

import numpy as np

from atmrisk.airspace.kernels.anchor import drop_anchor
from atmrisk.airspace.kernels.chance import uniform
from atmrisk.airspace.kernels.jit import entry, inner
from atmrisk.airspace.kernels.paths import forget
from atmrisk.airspace.kernels.records import Cell, Cylinder, Paths, Record, Table
from atmrisk.airspace.kernels.search import Search, first_hit
from atmrisk.airspace.kernels.survey import cell_of

# A missed hit lowers the estimate, while a missed earlier hit can only raise it.
_IN_CELL = Search(10.0, False, math.inf)
_EARLIER = Search(7.0, True, math.inf)
_RIVAL = Search(9.0, False, math.inf)


class Plan(NamedTuple):
    """What to sample. With no patches the samples are plain."""

    zone: Cylinder
    stretches: Table
    patches: Table
    cumulative: Table
    """The chances of picking the patches, added up."""
    log_chances: Table
    certainty: float
    """Of the search in plain samples: well beyond the log of the rarest event to be seen."""


@inner
def any_hit(
    paths: Paths, stretches: Table, start: float, end: float, zone: Cylinder, search: Search
) -> float:
    """A time from `start` to `end` at which some stretch is inside the zone, or infinity."""
    for index in range(len(stretches)):
        stretch = stretches[index]
        if stretch.start < end and stretch.end > start:
            cell = Cell(max(stretch.start, start), min(stretch.end, end), 0.0, zone.look_ahead)
            time = first_hit(paths, stretch, cell, zone, search)
            if time < math.inf:
                return time
    return math.inf


@inner
def _pick_patch(scratch: Record, cumulative: Table) -> int:
    pick, low, high = uniform(scratch), 0, len(cumulative) - 1
    while low < high:
        middle = (low + high) // 2
        if cumulative[middle] < pick:
            low = middle + 1
        else:
            high = middle
    return low


@inner
def _pick_part(scratch: Record, low: float, high: float, parts: int) -> tuple[float, float]:
    if parts == 1:
        return low, high
    part, size = int(uniform(scratch) * parts), (high - low) / parts
    return low + part * size, min(low + (part + 1) * size, high)


@inner
def _anchored(paths: Paths, plan: Plan) -> tuple[float, float]:
    """The log weight of one sample, and the time of its hit."""
    index = _pick_patch(paths.scratch[0], plan.cumulative)
    patch, zone = plan.patches[index], plan.zone
    stretch = plan.stretches[patch.stretch]
    start, end = _pick_part(paths.scratch[0], patch.start, patch.end, patch.steps)
    near, far = _pick_part(paths.scratch[0], patch.near, patch.far, patch.looks)
    cell = Cell(start, end, near, far)
    log_weight = drop_anchor(paths, stretch, cell, zone)
    if log_weight == -math.inf:
        return log_weight, math.inf
    time = first_hit(paths, stretch, cell, zone, _IN_CELL)
    if time == math.inf or not _is_first(paths, plan, patch, cell):
        return -math.inf, math.inf
    return log_weight + math.log(patch.steps * patch.looks) - plan.log_chances[index], time


@inner
def _is_first(paths: Paths, plan: Plan, patch: Record, cell: Cell) -> bool:
    """Whether no cell that comes before this one has a hit."""
    zone, index = plan.zone, patch.stretch
    if cell.near > patch.near:
        nearer = Cell(cell.start, cell.end, patch.near, cell.near)
        if first_hit(paths, plan.stretches[index], nearer, zone, _EARLIER) < math.inf:
            return False
    earlier, prior = Cell(patch.start, cell.start, patch.near, patch.far), patch.prior
    pending = cell.start > patch.start
    while True:
        # One long search is cheaper than several short ones.
        while prior >= 0 and _continues(plan.patches[prior], index, earlier):
            earlier = Cell(plan.patches[prior].start, earlier.end, earlier.near, earlier.far)
            prior, pending = plan.patches[prior].prior, True
        stretch = plan.stretches[index]
        if pending and first_hit(paths, stretch, earlier, zone, _EARLIER) < math.inf:
            return False
        if prior < 0:
            return True
        before = plan.patches[prior]
        earlier, index, prior, pending = cell_of(before), before.stretch, before.prior, True


@inner
def _continues(patch: Record, stretch: int, cell: Cell) -> bool:
    same_looks = patch.near == cell.near and patch.far == cell.far
    return patch.stretch == stretch and same_looks and patch.end <= cell.start


@entry
def draw(paths: Paths, plan: Plan, rivals: Table, seed: int, count: int) -> Table:
    """Rows of log weights, of times of the hit, and of whether none of `rivals` hits as well."""
    zone, plain = plan.zone, Search(plan.certainty, False, 0.1)
    out = np.zeros((3, count))
    for sample in range(count):
        forget(paths, seed, sample)
        if len(plan.patches):
            log_weight, time = _anchored(paths, plan)
        else:
            time = any_hit(paths, plan.stretches, -math.inf, math.inf, zone, plain)
            log_weight = 0.0 if time < math.inf else -math.inf
        out[0, sample] = log_weight
        if time < math.inf:
            out[1, sample] = time
            out[2, sample] = any_hit(paths, rivals, -math.inf, math.inf, zone, _RIVAL) == math.inf
    return out
