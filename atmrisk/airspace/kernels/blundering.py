"""Samples given that one aircraft of a pair blunders, or both.

No distance sees a blunder coming, so the blunder itself is drawn first. Given it, the pair is a
Gaussian encounter with another plan, which gets its own survey and a few anchored samples.
"""

import math

import numpy as np

from atmrisk.airspace.kernels import blunder
from atmrisk.airspace.kernels.chance import uniform
from atmrisk.airspace.kernels.jit import entry, inner
from atmrisk.airspace.kernels.paths import forget, touch
from atmrisk.airspace.kernels.records import (
    PATCH,
    STRETCH,
    Cylinder,
    Paths,
    Table,
    Tables,
    bare_paths,
)
from atmrisk.airspace.kernels.rows import rows
from atmrisk.airspace.kernels.sampling import Plan, entry_time, is_alone, one_sample, pick
from atmrisk.airspace.kernels.search import Motion, blundered, next_change
from atmrisk.airspace.kernels.survey import bound_pair, write_survey
from atmrisk.airspace.kernels.tracing import Watch, trace, trace_size

_INNER_SAMPLES = 8
_PATCHES = 1024

Blunders = tuple[float, int, float, int]
"""The start and the kind for `a`, then for `b`."""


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


@entry
def bounds_given(arrays: Paths, plan: Plan, second: bool, choices: Table) -> Table:
    """For rows of first start, last start and kind: roughly, a log bound given such a blunder."""
    paths = bare_paths(arrays)
    a, b, out = plan.stretches[0].a, plan.stretches[0].b, np.empty(len(choices))
    track = paths.tracks[b if second else a]
    patches = np.empty(9 * len(plan.stretches) + 64, PATCH)
    for row in range(len(choices)):
        start, half = (
            0.5 * (choices[row, 0] + choices[row, 1]),
            0.5 * (choices[row, 1] - choices[row, 0]),
        )
        kind = int(choices[row, 2])
        forget(paths, row, row)
        _impose(
            paths, a, b, (math.inf, kind, start, kind) if second else (start, kind, math.inf, kind)
        )
        stretches = _folded(paths, plan.stretches)
        _relabel(stretches, 0, 1)
        zone = Cylinder(
            plan.zone.radius + half * abs(track.blunder_velocity),
            plan.zone.half_height + half * abs(track.blunder_climb),
            plan.zone.look_ahead + (half if plan.zone.look_ahead else 0.0),
        )
        out[row] = min(
            bound_pair(Tables(rows(plan.regime), paths.legs), stretches, zone, patches), 0.0
        )
    return out


@inner
def _choose(paths: Paths, aircraft: int, choices: Table) -> tuple[float, int, float]:
    """A start, a kind and their log weight. The fourth column adds up the rows' chances."""
    if not len(choices):
        return math.inf, 0, 0.0
    craft, row = paths.craft[aircraft], pick(paths.scratch[0], choices[:, 3])
    first, lapse = choices[row, 0], choices[row, 1] - choices[row, 0]
    start = first + lapse * uniform(paths.scratch[0])
    chance = choices[row, 3] - (choices[row - 1, 3] if row else 0.0)
    weight = craft.blunder_rate * lapse / (blunder.KINDS * chance)
    return (
        start,
        int(choices[row, 2]),
        math.log(weight) - craft.blunder_rate * (start - craft.start),
    )


@entry
def draw_given(
    arrays: Paths, plan: Plan, choices: tuple[Table, Table], watch: Watch, seed: int, count: int
) -> Table:
    """As `sampling.draw`. The weights include the blunders' own chances."""
    paths = bare_paths(arrays)
    a, b, out = plan.stretches[0].a, plan.stretches[0].b, np.zeros((4 + trace_size(watch), count))
    out[3] = 1
    room = np.empty(9 * len(plan.stretches) + _PATCHES, PATCH)
    for sample in range(count):
        forget(paths, seed, sample * (_INNER_SAMPLES + 1))
        one, other = _choose(paths, a, choices[0]), _choose(paths, b, choices[1])
        blunders = one[0], one[1], other[0], other[1]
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
            out[0, sample] = math.log(weight / _INNER_SAMPLES) + scale + one[2] + other[2]
            out[1, sample], out[2, sample] = out[1, sample] / weight, out[2, sample] / weight
    return out
