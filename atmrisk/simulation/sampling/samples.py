"""Whole samples: plain ones, and anchored ones for rare events.

Every path that hits does so first in exactly one cell. So the probability is the sum, over
cells, of the chance of a hit in that cell and none before. An anchored sample picks a cell, draws
a path that is likely to hit there, and counts it only if that hit is its first. The weight needs
no sum over a mixture, and cells can be as small and as many as the zone demands.
"""

import math
from typing import NamedTuple

import numpy as np

from atmrisk.simulation import sources
from atmrisk.simulation.bounds.patches import cell_of
from atmrisk.simulation.bounds.tail_bounds import heavy_distance, is_mixture
from atmrisk.simulation.layout import CHOICE
from atmrisk.simulation.retiming.clock import planned_time
from atmrisk.simulation.runtime.geometry import Cell, Volume
from atmrisk.simulation.runtime.jit import entry, inner
from atmrisk.simulation.runtime.random import uniform
from atmrisk.simulation.runtime.records import (
    Paths,
    Record,
    Table,
    Tables,
    bare_paths,
    first_ending_after,
)
from atmrisk.simulation.sampling.anchor import drop_anchor
from atmrisk.simulation.sampling.paths import begin_flight, new_sample
from atmrisk.simulation.sampling.search import Search, any_hit, first_hit
from atmrisk.simulation.sampling.tracing import Watch, is_skipped, trace, track_if_asked

# A missed hit lowers the estimate, while a missed earlier or other hit can only raise it.
# "The search" in `docs/mathematics.md` says what each certainty can cost.
_IN_CELL = Search(10.0, False, math.inf)
_EARLIER = Search(7.0, True, math.inf)
_OTHER_PAIRS = Search(9.0, False, math.inf)
_ENTRY = Search(7.0, False, 1e-3)
_GLANCE, _GLANCE_BELOW = Search(1.0, False, 0.1), 12.0
_NOWHERE = Cell(1.0, 0.0, 0.0, 0.0)


class Proposal(NamedTuple):
    """What to sample. With no choices the samples are plain."""

    zone: Volume
    stretches: Table
    patches: Table
    choices: Table
    """One for each patch."""
    certainty: float
    """Of the search in plain samples: well beyond the log of the rarest event to be seen."""
    regime: Table
    """No rows, or those of the two aircraft. Samples are then given that regime of their sizes,
    and given no jump but those that the stretches hold."""


@entry
def choices_by_mass(patches: Table) -> tuple[Table, float]:
    """Each patch is picked in proportion to its mass. Also gives the log of the whole mass.

    There are no choices if nothing can hit, or if the mass is above 1, since plain samples are
    then better than anchored ones.
    """
    choices, top, total = np.empty(len(patches), CHOICE), -math.inf, 0.0
    for index in range(len(patches)):
        top = max(top, patches[index].log_mass)
    if top == -math.inf:
        return choices[:0], top
    for index in range(len(patches)):
        total += math.exp(patches[index].log_mass - top)
        choices[index].end = total
    log_total = top + math.log(total)
    for index in range(len(patches)):
        choices[index].end /= total
        choices[index].log_weight = log_total - patches[index].log_mass
    return choices[: 0 if log_total > 0 else len(patches)], log_total


@inner
def pick(scratch: Record, choices: Table) -> int:
    return first_ending_after(choices, 0, len(choices) - 1, uniform(scratch))


@inner
def _pick_part(scratch: Record, low: float, high: float, parts: int) -> tuple[float, float]:
    if parts == 1:
        return low, high
    part, size = int(uniform(scratch) * parts), (high - low) / parts
    return low + part * size, min(low + (part + 1) * size, high)


@inner
def _enter_regime(paths: Paths, proposal: Proposal, stretch: Record, cell: Cell) -> float:
    """Draws the pair's sizes, tilted towards a hit in the cell unless that is `_NOWHERE`."""
    if not len(proposal.regime):
        return 0.0
    for aircraft, row in ((stretch.a, 0), (stretch.b, 1)):
        begin_flight(paths, aircraft)
        if not stretch.holds_jumps:
            paths.flights[aircraft].jump_time = math.inf
        sources.enter_regime(paths.craft[aircraft], proposal.regime[row])
    tables, scratch = Tables(paths.craft, paths.legs), paths.scratch[0]
    if not is_mixture(tables, stretch):
        return 0.0
    tilts_a = tilts_b = (0.0, 0.0, 0.0)
    if cell.start <= cell.end:
        _, tilts_a, tilts_b = heavy_distance(tables, stretch, cell, proposal.zone)
    log_weight = sources.draw_tilted(paths.craft[stretch.a], tilts_a, scratch)
    return log_weight + sources.draw_tilted(paths.craft[stretch.b], tilts_b, scratch)


@inner
def _anchored(paths: Paths, proposal: Proposal) -> tuple[float, float]:
    """The log weight of one sample, and the time of its hit."""
    index = pick(paths.scratch[0], proposal.choices)
    patch, zone = proposal.patches[index], proposal.zone
    stretch = proposal.stretches[patch.stretch]
    start, end = _pick_part(paths.scratch[0], patch.start, patch.end, patch.steps)
    near, far = _pick_part(paths.scratch[0], patch.near, patch.far, patch.looks)
    cell = Cell(start, end, near, far)
    log_weight = _enter_regime(paths, proposal, stretch, cell) + drop_anchor(
        paths, stretch, cell, zone
    )
    if log_weight == -math.inf:
        return log_weight, math.inf
    time = first_hit(paths, stretch, cell, zone, _IN_CELL)
    if time == math.inf or not _is_first(paths, proposal, patch, cell):
        return -math.inf, math.inf
    return log_weight + math.log(patch.steps * patch.looks) + proposal.choices[
        index
    ].log_weight, time


@inner
def _is_first(paths: Paths, proposal: Proposal, patch: Record, cell: Cell) -> bool:
    """Whether no cell that comes before this one has a hit."""
    zone, index = proposal.zone, patch.stretch
    if cell.near > patch.near:
        nearer = Cell(cell.start, cell.end, patch.near, cell.near)
        if first_hit(paths, proposal.stretches[index], nearer, zone, _EARLIER) < math.inf:
            return False
    earlier, prior = Cell(patch.start, cell.start, patch.near, patch.far), patch.prior
    pending = cell.start > patch.start
    while True:
        # One long search is cheaper than several short ones.
        while prior >= 0 and _continues(proposal.patches[prior], index, earlier):
            earlier = Cell(proposal.patches[prior].start, earlier.end, earlier.near, earlier.far)
            prior, pending = proposal.patches[prior].prior, True
        stretch = proposal.stretches[index]
        if pending and first_hit(paths, stretch, earlier, zone, _EARLIER) < math.inf:
            return False
        if prior < 0:
            return True
        before = proposal.patches[prior]
        earlier, index, prior, pending = cell_of(before), before.stretch, before.prior, True


@inner
def _continues(patch: Record, stretch: int, cell: Cell) -> bool:
    same_looks = patch.near == cell.near and patch.far == cell.far
    return patch.stretch == stretch and same_looks and patch.end <= cell.start


@inner
def one_sample(paths: Paths, proposal: Proposal) -> tuple[float, float]:
    """The log weight and the time of the hit, on paths of which nothing is known yet."""
    if len(proposal.choices):
        return _anchored(paths, proposal)
    if len(proposal.stretches):
        _enter_regime(paths, proposal, proposal.stretches[0], _NOWHERE)
    # A common hit is found soonest by a glance, whose knots the full search can then use.
    time = math.inf
    if proposal.certainty < _GLANCE_BELOW:
        time = any_hit(paths, proposal.stretches, -math.inf, math.inf, proposal.zone, _GLANCE)
    if time == math.inf:
        search = Search(proposal.certainty, False, 0.1)
        time = any_hit(paths, proposal.stretches, -math.inf, math.inf, proposal.zone, search)
    return (0.0 if time < math.inf else -math.inf), time


@inner
def entry_time(paths: Paths, proposal: Proposal, hit: float) -> float:
    """A sample is content with any hit in its first cell. This looks for the very first."""
    return min(hit, any_hit(paths, proposal.stretches, -math.inf, hit, proposal.zone, _ENTRY))


@inner
def is_alone(paths: Paths, others: Table, zone: Volume) -> bool:
    return any_hit(paths, others, -math.inf, math.inf, zone, _OTHER_PAIRS) == math.inf


@inner
def look_closely(
    paths: Paths, proposal: Proposal, watch: Watch, number: int, hit: float, traced: Table
) -> None:
    """Traces or tracks a sample that hits, if that is asked for."""
    if len(watch.leads):
        trace(paths, watch, entry_time(paths, proposal, hit), traced)
    track_if_asked(paths, watch.tracking, watch.first_row + number)


@entry
def draw(
    arrays: Paths, proposal: Proposal, watch: Watch, seed: int, samples: Table, traces: Table
) -> None:
    """Fills a row of `samples` for each path. A hit that is watched also fills one of `traces`."""
    paths = bare_paths(arrays)
    for number in range(len(samples)):
        if is_skipped(watch.tracking, watch.first_row + number):
            continue
        new_sample(paths, seed, number)
        paths.scratch[0].after_jump, sample = False, samples[number]
        sample.log_weight, time = one_sample(paths, proposal)
        if time < math.inf:
            sample.time, sample.after_jump = time, paths.scratch[0].after_jump
            sample.planned_time = planned_time(paths, proposal.stretches[0].a, time)
            sample.alone = is_alone(paths, watch.others, proposal.zone)
            look_closely(paths, proposal, watch, number, time, traces[number])
