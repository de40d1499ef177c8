"""Whole samples: plain ones, and anchored ones for rare events.

Every path that hits does so first in exactly one cell. So the probability is the sum, over
cells, of the chance of a hit in that cell and none before. An anchored sample picks a cell, draws
a path that is likely to hit there, and counts it only if that hit is its first. The weight needs
no sum over a mixture, and cells can be as small and as many as the zone demands.
"""

import math
from typing import NamedTuple

import numpy as np

from atmrisk.simulation.bounds.survey import cell_of
from atmrisk.simulation.bounds.tail_bounds import heavy_reach
from atmrisk.simulation.runtime.jit import entry, inner
from atmrisk.simulation.runtime.random import uniform
from atmrisk.simulation.runtime.records import (
    Cell,
    Cylinder,
    Paths,
    Record,
    Table,
    Tables,
    bare_paths,
)
from atmrisk.simulation.sampling.anchor import drop_anchor
from atmrisk.simulation.sampling.paths import forget, touch
from atmrisk.simulation.sampling.search import Search, first_hit, next_change
from atmrisk.simulation.sampling.tracing import Watch, trace, trace_size
from atmrisk.simulation.sources import tails

# A missed hit lowers the estimate, while a missed earlier hit can only raise it.
_IN_CELL = Search(10.0, False, math.inf)
_EARLIER = Search(7.0, True, math.inf)
_RIVAL = Search(9.0, False, math.inf)
_ENTRY = Search(7.0, False, 1e-3)
_GLANCE, _GLANCE_BELOW = Search(1.0, False, 0.1), 12.0
_NOWHERE = Cell(1.0, 0.0, 0.0, 0.0)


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
    regime: Table
    """No rows, or those of the two aircraft. Samples are then given that part of the mixture of
    tails, and given no blunder but those that the stretches hold."""


@inner
def any_hit(
    paths: Paths, stretches: Table, start: float, end: float, zone: Cylinder, search: Search
) -> float:
    """A time from `start` to `end` at which some stretch is inside the zone, or infinity."""
    for index in range(len(stretches)):
        stretch = stretches[index]
        first, last = max(stretch.start, start), min(stretch.end, end)
        while first < last:
            cell = Cell(first, min(next_change(paths, stretch, first), last), 0.0, zone.look_ahead)
            time, first = first_hit(paths, stretch, cell, zone, search), cell.end
            if time < math.inf:
                a, b = paths.tracks[stretch.a], paths.tracks[stretch.b]
                paths.scratch[0].blundered = min(a.blunder_start, b.blunder_start) <= time
                return time
    return math.inf


@inner
def pick(scratch: Record, cumulative: Table) -> int:
    chosen, low, high = uniform(scratch), 0, len(cumulative) - 1
    while low < high:
        middle = (low + high) // 2
        if cumulative[middle] < chosen:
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
def _enter_regime(paths: Paths, plan: Plan, stretch: Record, cell: Cell) -> float:
    """Draws the pair's sizes, tilted towards a hit in the cell unless that is `_NOWHERE`."""
    if not len(plan.regime):
        return 0.0
    for aircraft, row in ((stretch.a, 0), (stretch.b, 1)):
        touch(paths, aircraft)
        if not stretch.holds_blunders:
            paths.tracks[aircraft].blunder_start = math.inf
        craft, law = paths.craft[aircraft], plan.regime[row]
        for axis in range(3 if craft.has_tails else 0):
            craft.nominal[axis], craft.laplace[axis] = law.nominal[axis], law.laplace[axis]
        if craft.has_tails:
            tails.assume_mean(craft, (0.0, 0.0, 0.0))
    tables, scratch = Tables(paths.craft, paths.legs), paths.scratch[0]
    if not tails.is_heavy(tables, stretch):
        return 0.0
    tilts_a = tilts_b = (0.0, 0.0, 0.0)
    if cell.start <= cell.end:
        _, tilts_a, tilts_b = heavy_reach(tables, stretch, cell, plan.zone)
    log_weight = tails.draw_tilted(paths.craft[stretch.a], tilts_a, scratch)
    return log_weight + tails.draw_tilted(paths.craft[stretch.b], tilts_b, scratch)


@inner
def _anchored(paths: Paths, plan: Plan) -> tuple[float, float]:
    """The log weight of one sample, and the time of its hit."""
    index = pick(paths.scratch[0], plan.cumulative)
    patch, zone = plan.patches[index], plan.zone
    stretch = plan.stretches[patch.stretch]
    start, end = _pick_part(paths.scratch[0], patch.start, patch.end, patch.steps)
    near, far = _pick_part(paths.scratch[0], patch.near, patch.far, patch.looks)
    cell = Cell(start, end, near, far)
    log_weight = _enter_regime(paths, plan, stretch, cell) + drop_anchor(paths, stretch, cell, zone)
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


@inner
def one_sample(paths: Paths, plan: Plan) -> tuple[float, float]:
    """The log weight and the time of the hit, on paths of which nothing is known yet."""
    if len(plan.patches):
        return _anchored(paths, plan)
    if len(plan.stretches):
        _enter_regime(paths, plan, plan.stretches[0], _NOWHERE)
    # A common hit is found soonest by a glance, whose knots the full search can then use.
    time = math.inf
    if plan.certainty < _GLANCE_BELOW:
        time = any_hit(paths, plan.stretches, -math.inf, math.inf, plan.zone, _GLANCE)
    if time == math.inf:
        search = Search(plan.certainty, False, 0.1)
        time = any_hit(paths, plan.stretches, -math.inf, math.inf, plan.zone, search)
    return (0.0 if time < math.inf else -math.inf), time


@inner
def entry_time(paths: Paths, plan: Plan, hit: float) -> float:
    """A sample is content with any hit in its first cell. This looks for the very first."""
    return min(hit, any_hit(paths, plan.stretches, -math.inf, hit, plan.zone, _ENTRY))


@inner
def is_alone(paths: Paths, rivals: Table, zone: Cylinder) -> bool:
    return any_hit(paths, rivals, -math.inf, math.inf, zone, _RIVAL) == math.inf


@entry
def draw(arrays: Paths, plan: Plan, watch: Watch, seed: int, count: int) -> Table:
    """Rows for each sample: its log weight, the time of its hit, whether no rival hits as well,
    whether the pair that hit had begun a blunder by then, and its trace."""
    paths = bare_paths(arrays)
    out = np.zeros((4 + trace_size(watch), count))
    for sample in range(count):
        forget(paths, seed, sample)
        paths.scratch[0].blundered = False
        out[0, sample], time = one_sample(paths, plan)
        if time < math.inf:
            out[1, sample], out[3, sample] = time, paths.scratch[0].blundered
            out[2, sample] = is_alone(paths, watch.rivals, plan.zone)
            if len(watch.leads):
                trace(paths, watch, entry_time(paths, plan, time), out[4:, sample])
    return out
