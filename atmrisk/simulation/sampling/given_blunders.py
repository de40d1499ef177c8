"""Samples given that one aircraft of a pair blunders, or both.

No distance sees a blunder coming, so the blunder itself is drawn first. Given it, the pair is a
Gaussian encounter with another plan, which gets its own survey and a few anchored samples.
"""

import math
from typing import NamedTuple

import numpy as np

from atmrisk.simulation.bounds.survey import bound_pair, write_survey
from atmrisk.simulation.runtime.jit import entry, inner
from atmrisk.simulation.runtime.plane import times
from atmrisk.simulation.runtime.pointers import rows
from atmrisk.simulation.runtime.random import uniform
from atmrisk.simulation.runtime.records import (
    PATCH,
    STRETCH,
    Cylinder,
    Paths,
    Record,
    Table,
    Tables,
    bare_paths,
)
from atmrisk.simulation.sampling.paths import forget, touch
from atmrisk.simulation.sampling.samples import Plan, entry_time, is_alone, one_sample, pick
from atmrisk.simulation.sampling.search import Motion, blundered, next_change
from atmrisk.simulation.sampling.tracing import Watch, trace, trace_size
from atmrisk.simulation.sources import blunder

_INNER_SAMPLES = 8
_PATCHES = 1024

Blunders = tuple[float, int, float, int]
"""The start and the kind for `a`, then for `b`."""


class Choices(NamedTuple):
    boxes: Table
    """By box and aircraft: the first start, the last start and the kind, which is -1 for none."""
    cumulative: Table
    """The chances of picking the boxes, added up."""
    log_weights: Table


class _Slack(NamedTuple):
    """What to add to a zone's sizes from `start` to `end`."""

    start: float
    end: float
    radius: float
    height: float
    look: float


@inner
def _impose(paths: Paths, a: int, b: int, blunders: Blunders) -> None:
    for aircraft, start, kind in ((a, blunders[0], blunders[1]), (b, blunders[2], blunders[3])):
        touch(paths, aircraft)
        blunder.begin(paths.craft[aircraft], paths.legs, paths.tracks[aircraft], start, kind)


@entry
def _folded(paths: Paths, stretches: Table) -> Table:
    """The stretches with the sample's blunders made part of the plan."""
    out, count = np.empty(9 * len(stretches), STRETCH), 0
    for index in range(len(stretches)):
        time, end = stretches[index].start, stretches[index].end
        while time < end:
            out[count] = stretches[index]
            part = out[count]
            part.start, part.end = time, min(next_change(paths, part, time), end)
            plan = Motion(part.position, part.height, part.velocity, part.climb)
            plan = blundered(paths, part, plan, 0.5 * (part.start + part.end))
            part.position, part.height, part.velocity, part.climb = plan
            part.holds_blunders, time, count = True, part.end, count + 1
    return out[:count]


@inner
def _relabel(stretches: Table, a: int, b: int) -> None:
    for index in range(len(stretches)):
        stretches[index].a, stretches[index].b = a, b


@inner
def _slack(paths: Paths, aircraft: int, span: Table, look_ahead: float) -> _Slack:
    """How far another start in the span can put the aircraft from where the imposed one does."""
    craft, track, half = paths.craft[aircraft], paths.tracks[aircraft], 0.5 * (span[1] - span[0])
    if span[2] < 0:
        return _Slack(math.inf, -math.inf, 0.0, 0.0, 0.0)
    lapse, veer = min(half, track.blunder_ramp), abs(track.blunder_velocity)
    # A blunder that starts on another leg veers another way.
    own, swing = paths.legs[blunder.leg_at(craft, paths.legs, track.blunder_start)], 0.0
    first = blunder.leg_at(craft, paths.legs, span[0])
    for index in range(first, blunder.leg_at(craft, paths.legs, span[1]) + 1):
        leg = paths.legs[index]
        swing = max(swing, abs(times(leg.speed, leg.axis) - times(own.speed, own.axis)))
    swing *= 2 * math.sin(0.5 * craft.blunder_turn) * (track.blunder_climb == 0)
    return _Slack(
        span[0],
        span[1] + track.blunder_hold + track.blunder_ramp,
        lapse * veer + swing * (track.blunder_ramp + look_ahead),
        lapse * abs(track.blunder_climb),
        half if look_ahead else 0.0,
    )


@inner
def _clip(stretches: Table, start: float, end: float, out: Table) -> int:
    count = 0
    for index in range(len(stretches)):
        if stretches[index].start < end and stretches[index].end > start:
            out[count] = stretches[index]
            part, count = out[count], count + 1
            part.start, part.end = max(part.start, start), min(part.end, end)
    return count


@entry
def bounds_given(arrays: Paths, plan: Plan, boxes: Table) -> Table:
    """Roughly, log bounds given a blunder anywhere in each box, and given one in its middle."""
    paths = bare_paths(arrays)
    a, b, out = plan.stretches[0].a, plan.stretches[0].b, np.empty((2, len(boxes)))
    patches = np.empty(9 * len(plan.stretches) + 64, PATCH)
    active, tables = (
        np.empty(9 * len(plan.stretches), STRETCH),
        Tables(rows(plan.regime), paths.legs),
    )
    for row in range(len(boxes)):
        box, zone = boxes[row], plan.zone
        forget(paths, row, row)
        _impose(paths, a, b, _blunders_in(box, 0.5, 0.5))
        stretches = _folded(paths, plan.stretches)
        _relabel(stretches, 0, 1)
        out[0, row] = out[1, row] = min(bound_pair(tables, stretches, zone, patches), 0.0)
        one, two = (
            _slack(paths, a, box[0], zone.look_ahead),
            _slack(paths, b, box[1], zone.look_ahead),
        )
        for own, other in ((one, two), (two, one)):
            both = own.start < other.end and other.start < own.end
            wider = Cylinder(
                zone.radius + own.radius + both * other.radius,
                zone.half_height + own.height + both * other.height,
                zone.look_ahead + own.look + both * other.look,
            )
            count = _clip(stretches, own.start, own.end, active)
            if count > 0:
                bound = bound_pair(tables, active[:count], wider, patches)
                out[0, row] = min(max(out[0, row], bound), 0.0)
    return out


@inner
def _start_in(span: Table, share: float) -> float:
    return math.inf if span[2] < 0 else span[0] + share * (span[1] - span[0])


@inner
def _blunders_in(box: Table, share_a: float, share_b: float) -> Blunders:
    return _start_in(box[0], share_a), int(box[0, 2]), _start_in(box[1], share_b), int(box[1, 2])


@inner
def _log_none_until(craft: Record, start: float) -> float:
    return 0.0 if start == math.inf else -craft.blunder_rate * (start - craft.start)


@entry
def draw_given(
    arrays: Paths, plan: Plan, choices: Choices, watch: Watch, seed: int, count: int
) -> Table:
    """As `sampling.draw`. The weights include the blunders' own chances."""
    paths = bare_paths(arrays)
    a, b, out = plan.stretches[0].a, plan.stretches[0].b, np.zeros((4 + trace_size(watch), count))
    out[3] = 1
    room = np.empty(9 * len(plan.stretches) + _PATCHES, PATCH)
    for sample in range(count):
        forget(paths, seed, sample * (_INNER_SAMPLES + 1))
        scratch = paths.scratch[0]
        box = pick(scratch, choices.cumulative)
        blunders = _blunders_in(choices.boxes[box], uniform(scratch), uniform(scratch))
        log_chosen = choices.log_weights[box] + _log_none_until(paths.craft[a], blunders[0])
        log_chosen += _log_none_until(paths.craft[b], blunders[2])
        _impose(paths, a, b, blunders)
        stretches = _folded(paths, plan.stretches)
        _relabel(stretches, 0, 1)
        patches = room[
            : write_survey(
                Tables(rows(plan.regime), paths.legs), stretches, plan.zone, room, True, -16.0
            )
        ]
        _relabel(stretches, a, b)

        cumulative, log_chances = np.empty(len(patches)), np.empty(len(patches))
        top, total = -math.inf, 0.0
        for index in range(len(patches)):
            top = max(top, patches[index].log_mass)
        out[0, sample] = -math.inf
        if top == -math.inf:
            continue
        for index in range(len(patches)):
            total += math.exp(patches[index].log_mass - top)
            cumulative[index] = total
        log_total = top + math.log(total)
        for index in range(len(patches)):
            cumulative[index] /= total
            log_chances[index] = patches[index].log_mass - log_total
        anchored = len(patches) if log_total < 0 else 0
        given = Plan(
            plan.zone, stretches, patches[:anchored], cumulative, log_chances, 14.0, plan.regime
        )

        weight, scale = 0.0, min(log_total, 0.0)
        for turn in range(_INNER_SAMPLES):
            forget(paths, seed, sample * (_INNER_SAMPLES + 1) + turn + 1)
            _impose(paths, a, b, blunders)
            log_weight, time = one_sample(paths, given)
            if time < math.inf:
                own = math.exp(log_weight - scale)
                weight += own
                out[1, sample] += own * time
                out[2, sample] += own * is_alone(paths, watch.rivals, plan.zone)
                if len(watch.leads) and uniform(paths.scratch[0]) * weight <= own:
                    trace(paths, watch, entry_time(paths, given, time), out[4:, sample])
        if weight > 0:
            out[0, sample] = math.log(weight / _INNER_SAMPLES) + scale + log_chosen
            out[1, sample], out[2, sample] = out[1, sample] / weight, out[2, sample] / weight
    return out
