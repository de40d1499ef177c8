"""Samples given that one aircraft of a pair blunders, or both.

No distance sees a blunder coming, so the blunder itself is drawn first. Given it, the pair is a
Gaussian encounter with another plan, which gets its own survey and a few anchored samples.
"""

import math

import numpy as np

from atmrisk.simulation.bounds.survey import LOOSE, bound_pair, write_survey
from atmrisk.simulation.layout import PATCH, STRETCH
from atmrisk.simulation.runtime.geometry import Volume, planned, resized
from atmrisk.simulation.runtime.jit import entry, inner
from atmrisk.simulation.runtime.pointers import rows
from atmrisk.simulation.runtime.random import uniform
from atmrisk.simulation.runtime.records import (
    INDEX,
    REAL,
    Paths,
    Record,
    Table,
    Tables,
    bare_paths,
    record_type,
)
from atmrisk.simulation.sampling.clock import planned_time
from atmrisk.simulation.sampling.motion import next_change, with_jumps
from atmrisk.simulation.sampling.paths import begin_flight, new_sample
from atmrisk.simulation.sampling.samples import (
    Proposal,
    choices_by_mass,
    is_alone,
    look_closely,
    one_sample,
    pick,
)
from atmrisk.simulation.sampling.tracing import Watch, is_asked, is_skipped
from atmrisk.simulation.sources.blunder import BoxSpread, impose, log_none_until, spread_within
from atmrisk.simulation.stretches import relabel

_INNER_SAMPLES = 8
"""Each blunder gets so many anchored samples, which share the cost of its survey."""
_ROUGH_PATCHES = 64
"""A box's bound may add so many patches to its stretches. More cost more, and make it tighter."""
_FINE_PATCHES = 1024
"""The survey of one blunder may add so many patches. More cost more, and lower the variance."""
_MOST_PARTS = 9
"""A stretch has at most so many parts, since each blunder changes a velocity up to four times."""

_LOG_SLIGHT = -16.0
"""Given a blunder, a patch with a bound under this log share of the mass is not searched for
earlier hits, as with `encounter.LOG_SLIGHT`."""
_LOG_OVERFLOW = 300.0
"""A sum of weights gets a new scale before a term of it could overflow."""
_CERTAINTY = 14.0
"""Plain samples that are given a blunder search with this certainty."""


BOX = record_type(first=REAL, last=REAL, kind=INDEX)
"""A row holds the starts and the kind of one aircraft's blunder. A pair's box is two such rows."""
NO_BLUNDER = -1
"""An aircraft that does not blunder has this in place of a kind."""
_ENDS = (0.0, 0.0), (1.0, 1.0), (0.0, 1.0), (1.0, 0.0)
"""These shares lead to the corners of a box. With one blunder, the first two are enough."""
_Work = tuple[Table, Table]
"""A bound works in room for stretches, and in room for patches."""


@inner
def _start_in(box: Record, share: float) -> float:
    return math.inf if box.kind == NO_BLUNDER else box.first + share * (box.last - box.first)


@inner
def _impose(paths: Paths, pair: Record, box: Table, starts: tuple[float, float]) -> None:
    """Gives both aircraft the blunders of a box, with these starts."""
    for aircraft, kind, start in (
        (pair.a, box[0].kind, starts[0]),
        (pair.b, box[1].kind, starts[1]),
    ):
        begin_flight(paths, aircraft)
        impose(paths.craft[aircraft], paths.legs, paths.flights[aircraft], start, kind)


@entry
def _with_blunders(paths: Paths, stretches: Table) -> Table:
    """Returns the stretches, with the sample's blunders made part of the plan."""
    out = np.empty(_MOST_PARTS * len(stretches), STRETCH)
    count = 0
    for index in range(len(stretches)):
        time = stretches[index].start
        end = stretches[index].end
        while time < end:
            out[count] = stretches[index]
            part = out[count]
            part.start = time
            part.end = min(next_change(paths, part, time), end)
            plan = with_jumps(paths, part, planned(part), 0.5 * (part.start + part.end))
            part.position, part.height, part.velocity, part.climb = plan
            part.holds_jumps = True
            time = part.end
            count += 1
    return out[:count]


@inner
def _spread(paths: Paths, aircraft: int, box: Record, look_ahead: float) -> BoxSpread:
    """Returns by how much to widen a zone, so that the middle of a box covers all its starts."""
    if box.kind == NO_BLUNDER:
        return BoxSpread(math.inf, -math.inf, 0.0, 0.0, 0.0)
    craft = paths.craft[aircraft]
    flight = paths.flights[aircraft]
    return spread_within(craft, paths.legs, flight, box.first, box.last, look_ahead)


@inner
def _clip(stretches: Table, start: float, end: float, out: Table) -> int:
    """Writes the parts of the stretches from `start` to `end`, and returns their count."""
    count = 0
    for index in range(len(stretches)):
        if stretches[index].start < end and stretches[index].end > start:
            out[count] = stretches[index]
            part = out[count]
            part.start = max(part.start, start)
            part.end = min(part.end, end)
            count += 1
    return count


@entry
def _plan_given(paths: Paths, stretches: Table, box: Table, shares: tuple[float, float]) -> Table:
    """Returns the pair's stretches, with blunders that start so far into their boxes."""
    starts = _start_in(box[0], shares[0]), _start_in(box[1], shares[1])
    _impose(paths, stretches[0], box, starts)
    found = _with_blunders(paths, stretches)
    relabel(found, 0, 1)
    return found


@inner
def _changes_near_a_corner(paths: Paths, stretches: Table, box: Table) -> bool:
    """Says whether some starts change a velocity before a stretch's end, and others after it."""
    half = 0.0
    for side in range(2):
        if box[side].kind != NO_BLUNDER:
            half = max(half, 0.5 * (box[side].last - box[side].first))
    for index in range(len(stretches)):
        for corner in (stretches[index].start, stretches[index].end):
            if next_change(paths, stretches[index], corner - half) <= corner + half:
                return True
    return False


@inner
def _wide_bound(
    tables: Tables,
    stretches: Table,
    zone: Volume,
    spreads: tuple[BoxSpread, BoxSpread],
    work: _Work,
) -> float:
    """Returns a log bound for the zone as the spreads widen it, while either blunder can last."""
    most = -math.inf
    for one, other in (spreads, spreads[::-1]):
        both = one.start < other.end and other.start < one.end
        wider = resized(
            zone,
            zone.radius + one.radius + both * other.radius,
            zone.half_height + one.height + both * other.height,
            zone.look_ahead + one.look + both * other.look,
        )
        count = _clip(stretches, one.start, one.end, work[0])
        if count > 0:
            most = max(most, bound_pair(tables, work[0][:count], wider, work[1], -math.inf))
    return most


@entry
def bounds_given(arrays: Paths, proposal: Proposal, boxes: Table, by_mass: bool) -> Table:
    """Returns two rough log bounds for each box: given any of its blunders, and its middle one.

    With `by_mass` both are the log mass of a survey for the middle, which is a closer guess.
    """
    paths = bare_paths(arrays)
    pair = proposal.stretches[0]
    zone = proposal.zone
    tables = Tables(rows(proposal.regime), paths.legs)
    out = np.empty((2, len(boxes)))
    active = np.empty(_MOST_PARTS * len(proposal.stretches), STRETCH)
    patches = np.empty(len(active) + _ROUGH_PATCHES, PATCH)
    for row in range(len(boxes)):
        if paths.scratch[0].overflowed:
            break
        box = boxes[row]
        new_sample(paths, row, row)
        stretches = _plan_given(paths, proposal.stretches, box, (0.5, 0.5))
        if by_mass:
            room = patches[: len(stretches) + _ROUGH_PATCHES]
            count = write_survey(tables, stretches, zone, room, LOOSE, _LOG_SLIGHT)
            out[0, row] = out[1, row] = min(choices_by_mass(room[:count])[1], 0.0)
            continue
        wide = out[1, row] = min(bound_pair(tables, stretches, zone, patches, -math.inf), 0.0)
        spreads = (
            _spread(paths, pair.a, box[0], zone.look_ahead),
            _spread(paths, pair.b, box[1], zone.look_ahead),
        )
        # Another start may look ahead along its veer on a stretch where the middle never does.
        ends = 0
        if zone.look_ahead > 0 and _changes_near_a_corner(paths, proposal.stretches, box):
            ends = 2 if min(box[0].kind, box[1].kind) == NO_BLUNDER else 4
        for end in range(-1, ends):
            if wide >= 0:
                break
            if end >= 0:
                stretches = _plan_given(paths, proposal.stretches, box, _ENDS[end])
            wide = max(wide, _wide_bound(tables, stretches, zone, spreads, (active, patches)))
        out[0, row] = min(wide, 0.0)
    return out


@inner
def _log_none_until(craft: Record, start: float) -> float:
    return 0.0 if start == math.inf else log_none_until(craft, start)


@entry
def room_for(stretches: Table) -> Table:
    """Returns room for the patches of a fine survey of these stretches, given any blunders."""
    return np.empty(_MOST_PARTS * len(stretches) + _FINE_PATCHES, PATCH)


@entry
def sample_given(
    paths: Paths,
    proposal: Proposal,
    given: tuple[Table, Table, tuple[float, float]],
    room: Table,
    watch: Watch,
    number: int,
    streams: tuple[int, int, int, float],
    sample: Record,
    traced: Table,
) -> None:
    """Writes the mean of a few samples that are given the pair's blunders.

    `given` has the stretches, and the box and the starts of the blunders. `streams` has a seed, the
    first stream, the count of anchored samples, and the looseness of their survey. Without anchored
    samples there is one plain one.
    """
    stretches, box, starts = given
    seed, first, anchored, looseness = streams
    pair = proposal.stretches[0]
    zone = proposal.zone
    scratch = paths.scratch[0]
    _impose(paths, pair, box, starts)
    stretches = _with_blunders(paths, stretches)
    patches = room[:0]
    choices = proposal.choices[:0]
    log_mass = 0.0
    count = max(anchored, 1)
    if anchored:
        tables = Tables(rows(proposal.regime), paths.legs)
        relabel(stretches, 0, 1)
        room = room[: len(stretches) + _FINE_PATCHES]
        patches = room[: write_survey(tables, stretches, zone, room, looseness, _LOG_SLIGHT)]
        relabel(stretches, pair.a, pair.b)
        choices, log_mass = choices_by_mass(patches)
    surveyed = Proposal(zone, stretches, patches, choices, _CERTAINTY, proposal.regime)

    weight = 0.0
    scale = min(log_mass, 0.0)
    time_sum = 0.0
    alone_sum = 0.0
    chosen = -1
    is_watched = len(watch.leads) > 0 or is_asked(watch.tracking)
    if log_mass > -math.inf:
        for turn in range(count):
            new_sample(paths, seed, first + turn)
            _impose(paths, pair, box, starts)
            log_weight, time = one_sample(paths, surveyed)
            if time < math.inf:
                if log_weight > scale + _LOG_OVERFLOW:
                    # Far out in a heavy tail, the survey's mass can be ever so much too low.
                    shrink = math.exp(scale - log_weight)
                    weight *= shrink
                    time_sum *= shrink
                    alone_sum *= shrink
                    scale = log_weight
                share = math.exp(log_weight - scale)
                weight += share
                time_sum += share * time
                alone_sum += share * is_alone(paths, watch.others, zone)
                if is_watched and uniform(scratch) * weight <= share:
                    chosen = turn
    if chosen >= 0:
        # One hit, picked by its weight, stands for them all.
        new_sample(paths, seed, first + chosen)
        _impose(paths, pair, box, starts)
        look_closely(paths, surveyed, watch, number, one_sample(paths, surveyed)[1], traced)
    sample.log_weight = -math.inf
    sample.after_jump = min(starts) < math.inf
    if weight > 0:
        sample.log_weight = math.log(weight / count) + scale
        sample.time = time_sum / weight
        sample.alone = alone_sum / weight
        sample.planned_time = planned_time(paths, pair.a, sample.time)


@entry
def draw_given(
    arrays: Paths,
    proposal: Proposal,
    boxes: Table,
    box_choices: Table,
    looseness: float,
    watch: Watch,
    seed: int,
    samples: Table,
    traces: Table,
) -> None:
    """Draws blunders from the boxes, and fills `samples` and `traces` as `samples.draw` does.

    The weights include the chances of the blunders.
    """
    paths = bare_paths(arrays)
    pair = proposal.stretches[0]
    scratch = paths.scratch[0]
    room = room_for(proposal.stretches)
    for number in range(len(samples)):
        if paths.scratch[0].overflowed:
            return
        if is_skipped(watch.tracking, watch.first_row + number):
            continue
        stream = number * (_INNER_SAMPLES + 1)
        sample = samples[number]
        new_sample(paths, seed, stream)
        chosen = pick(scratch, box_choices)
        box = boxes[chosen]
        starts = _start_in(box[0], uniform(scratch)), _start_in(box[1], uniform(scratch))
        given = (proposal.stretches, box, starts)
        streams = (seed, stream + 1, _INNER_SAMPLES, looseness)
        sample_given(paths, proposal, given, room, watch, number, streams, sample, traces[number])
        sample.log_weight += box_choices[chosen].log_weight
        sample.log_weight += _log_none_until(paths.craft[pair.a], starts[0])
        sample.log_weight += _log_none_until(paths.craft[pair.b], starts[1])
