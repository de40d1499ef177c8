"""A sample's tracks, cycle by cycle, and whether it hits once manoeuvres are added to them.

Manoeuvres do not change the errors. So a closed-loop sample is drawn twice from one seed: first
for its open-loop tracks, which the logics then fly, and again to search the very same path with
their moves added. The search is thus as continuous as without them.
"""

import math
from typing import NamedTuple

import numpy as np

from atmrisk.simulation import sources
from atmrisk.simulation.avoidance.layout import CYCLE, MOVE, STATE
from atmrisk.simulation.runtime.geometry import VOLUME_FIELDS, Motion, Volume, look_of, volume_in
from atmrisk.simulation.runtime.jit import entry, inner
from atmrisk.simulation.runtime.plane import length, multiply, unit
from atmrisk.simulation.runtime.pointers import copy_fields
from atmrisk.simulation.runtime.records import (
    FLAG,
    INDEX,
    REAL,
    Paths,
    Record,
    Table,
    bare_paths,
    leg_at,
    record_type,
)
from atmrisk.simulation.sampling.motion import own_error
from atmrisk.simulation.sampling.paths import begin_flight, is_full, knot_at, new_sample
from atmrisk.simulation.sampling.search import Search, any_hit, hit_on
from atmrisk.simulation.sampling.templates import realise
from atmrisk.simulation.stretches import along_and_left

_EVENT = Search(18.0, False, 0.1 * CYCLE)
_EARLIER_STRATUM = Search(9.0, False, math.inf)
_LEAST_SKIP = 8
"""Cycles between two looks at aircraft that are near."""

# A pair's closure is taken to grow between two looks by at most so many nmi and ft a minute.
_SPARE_SPEED = 1.0
_SPARE_CLIMB = 1500.0


# An aircraft of the group. No barrier of its own alerts outside these sizes and look-ahead.
MEMBER = record_type(
    aircraft=INDEX, first_template=INDEX, radius=REAL, half_height=REAL, look_ahead=REAL
)

# Two members, and their rows of the stretches. For a stratum, with its own zone.
_ROWS = {"first": INDEX, "last": INDEX}
TARGET = record_type(a=INDEX, b=INDEX, **_ROWS)
STRATUM = record_type(**VOLUME_FIELDS, **_ROWS)

# One sample: the cycles in which its logics run, and what came of it.
SPAN = record_type(
    stratum=INDEX,
    is_wanted=FLAG,  # For the second draw, which clears this for a path of an earlier stratum.
    start=REAL,
    cycles=INDEX,
    margin=REAL,  # By how much a path can stray within a cycle,
    margin_height=REAL,
    time=REAL,  # Of the first hit, or infinity.
    induced=REAL,  # 1 if a pair hits that would not have hit without manoeuvres.
    after_jump=REAL,  # 1 if an aircraft of the first pair to hit had jumped by then.
    hits=INDEX,  # A bit for each target that hits with manoeuvres,
    open_hits=INDEX,  # and without.
)


class Tracking(NamedTuple):
    """Without moves, it is the first of the two draws."""

    members: Table
    templates: Table
    """Of each member's legs with the ground."""
    targets: Table
    strata: Table
    stretches: Table
    zone: Volume
    within_reach: Volume
    """Outside this, no manoeuvre can bring a target into the zone."""
    limits: tuple[float, float]
    spans: Table = np.empty(0, SPAN)
    tracks: Table = np.empty((0, 0, 0), STATE)
    """By sample, cycle and member."""
    moves: Table = np.empty((0, 0, 0), MOVE)
    is_near: Table = np.empty((0, 0), bool)
    """By sample and cycle: whether any target could hit."""


@inner
def _frame(paths: Paths, tracking: Tracking, time: float) -> int:
    """Tracks lie in the first member's own frame, which is carried along this leg."""
    return leg_at(paths.craft[tracking.members[0].aircraft], paths.legs, time)


@inner
def _write_states(
    paths: Paths, tracking: Tracking, time: float, origin: complex, out: Table
) -> None:
    """`origin` is where the first member is planned to be."""
    frame = paths.legs[_frame(paths, tracking, time)]
    own_lapse = (time - frame.start) * frame.pace
    for index in range(len(tracking.members)):
        member = tracking.members[index]
        state = out[index]
        craft = paths.craft[member.aircraft]
        number = leg_at(craft, paths.legs, time)
        leg = paths.legs[number]
        template = tracking.templates[member.first_template + number - craft.first_leg]
        lapse = (time - leg.start) * leg.pace
        velocity = along_and_left(frame, leg.velocity)
        place = along_and_left(frame, leg.place) - along_and_left(frame, frame.place)
        place += multiply(lapse, velocity) - multiply(
            own_lapse, along_and_left(frame, frame.velocity)
        )
        state.flies = craft.start <= time <= craft.end
        error = Motion(0j, 0.0, 0j, 0.0)
        errs = state.flies and (craft.is_random or craft.jump_rate > 0) and not is_full(paths)
        if errs and realise(paths, template, -math.inf, math.inf, paths.spare[0]):
            error = own_error(paths, paths.spare[0], time)
        heading = unit(along_and_left(frame, leg.ahead))
        state.position = origin + frame.axis * (place + heading * error.position)
        state.velocity = frame.axis * (multiply(leg.pace, velocity) + heading * error.velocity)
        state.altitude = leg.altitude + lapse * leg.climb + error.height
        state.climb = leg.pace * leg.climb + error.climb


@inner
def _time_apart(a: Record, b: Record, radius: float, half_height: float, look: float) -> float:
    """For how long a pair surely stays outside a cylinder that looks so far ahead."""
    closure = length(b.velocity - a.velocity)
    climb = abs(b.climb - a.climb)
    gap = length(b.position - a.position) - radius - look * (1.2 * closure + _SPARE_SPEED)
    height = abs(b.altitude - a.altitude) - half_height - look * (climb + _SPARE_CLIMB)
    fastest = length(a.velocity) + length(b.velocity) + _SPARE_SPEED
    return max(gap / fastest, height / (climb + 4 * _SPARE_CLIMB))


@inner
def _next_change(paths: Paths, tracking: Tracking, time: float) -> float:
    """When any member next begins to fly, or changes its velocity at once."""
    soonest = math.inf
    for member in tracking.members:
        craft = paths.craft[member.aircraft]
        end = craft.start if time < craft.start else paths.legs[leg_at(craft, paths.legs, time)].end
        jump = sources.next_change(craft, paths.flights[member.aircraft], time)
        soonest = min(soonest, jump, end if end >= time else math.inf)
    return soonest


@inner
def _find_span(paths: Paths, tracking: Tracking, states: Table, span: Record) -> None:
    """From before any barrier can alert, until no target is within reach any more.

    It looks again after half the time for which all pairs surely stay apart, and at each change.
    """
    wide = tracking.within_reach
    now = math.ceil(tracking.limits[0] / CYCLE - 1e-6)
    end = math.floor(tracking.limits[1] / CYCLE) + 1
    first = now
    last = now
    is_begun = False
    while now <= end and not is_full(paths):
        _write_states(paths, tracking, now * CYCLE, 0j, states)
        quiet = apart = math.inf
        for own in range(len(states) * (not is_begun)):
            its = tracking.members[own]
            for other in range(len(states)):
                if other != own and its.radius > 0 and states[own].flies and states[other].flies:
                    lapse = _time_apart(
                        states[own], states[other], its.radius, its.half_height, its.look_ahead
                    )
                    quiet = min(quiet, lapse)
        for target in tracking.targets:
            a, b = states[target.a], states[target.b]
            if a.flies and b.flies:
                apart = min(apart, _time_apart(a, b, wide.radius, wide.half_height, look_of(wide)))
        if quiet < _LEAST_SKIP * CYCLE:
            is_begun = True
            first = now
            quiet = math.inf
        skip = max(0.5 * min(quiet, apart), _LEAST_SKIP * CYCLE)
        skip = min(skip, _next_change(paths, tracking, now * CYCLE) - now * CYCLE)
        now += max(math.ceil(min(skip / CYCLE - 1e-6, end + 1.0 - now)), 1)
        if is_begun and apart < _LEAST_SKIP * CYCLE:
            last = min(now, end)
    span.start = first * CYCLE
    span.cycles = max(last - first, 0)


@inner
def _widen_margins(paths: Paths, tracking: Tracking, time: float, span: Record) -> None:
    """By the largest straying of any two members in the cycle from this time."""
    for member in tracking.members:
        craft = paths.craft[member.aircraft]
        leg = leg_at(craft, paths.legs, time)
        if craft.has_knots and craft.start <= time <= craft.end - CYCLE and not is_full(paths):
            early = knot_at(paths, member.aircraft, leg, time)
            late = knot_at(
                paths, member.aircraft, leg_at(craft, paths.legs, time + CYCLE), time + CYCLE
            )
            knots = paths.knots
            look = look_of(tracking.zone)
            way = sources.straying(craft, paths.legs[leg], knots[early], knots[late], look)
            widest = way.covariance.mean + length(way.covariance.skew)
            factor = 0.5 * _EVENT.certainty
            wide = way.slack + length(way.bend) + math.sqrt(factor * widest)
            tall = (
                way.slack_height
                + abs(way.bend_height)
                + math.sqrt(factor * way.covariance.vertical)
            )
            span.margin = max(span.margin, 2 * wide)
            span.margin_height = max(span.margin_height, 2 * tall)


@inner
def write_tracks(paths: Paths, tracking: Tracking, row: int) -> None:
    """For the span that the row has, or as much of it as there is room for."""
    span = tracking.spans[row]
    origin = 0j
    first = round(span.start / CYCLE)
    for cycle in range(min(span.cycles + 1, tracking.tracks.shape[1])):
        time = (first + cycle) * CYCLE
        _write_states(paths, tracking, time, origin, tracking.tracks[row, cycle])
        frame = paths.legs[_frame(paths, tracking, time)]
        origin += frame.axis * multiply(CYCLE * frame.pace, along_and_left(frame, frame.velocity))
        if cycle > 0 and (cycle % 16 == 1 or cycle == span.cycles):
            _widen_margins(paths, tracking, time - CYCLE, span)


@inner
def _hit_with_moves(
    paths: Paths, tracking: Tracking, row: int, cycle: int, target: Record
) -> float:
    """Within a cycle the moves are a straight line, and so become part of the plan."""
    start = (round(tracking.spans[row].start / CYCLE) + cycle) * CYCLE
    early = tracking.moves[row, cycle]
    late = tracking.moves[row, cycle + 1]
    moved = paths.spare[0]
    offset = early[target.b].offset - early[target.a].offset
    rise = early[target.b].rise - early[target.a].rise
    velocity = (late[target.b].offset - late[target.a].offset - offset) / CYCLE
    climb = (late[target.b].rise - late[target.a].rise - rise) / CYCLE
    frame = paths.legs[_frame(paths, tracking, start)]
    for stretch in tracking.stretches[target.first : target.last]:
        if stretch.is_template:
            if not realise(paths, stretch, start, start + CYCLE, moved):
                continue
        elif stretch.start < start + CYCLE and stretch.end > start:
            copy_fields(stretch, moved)
        else:
            continue
        ahead = 0j
        for axis in range(3):
            ahead += multiply(frame.ahead[axis], moved.axes[axis])
        turn = unit(ahead) * frame.axis.conjugate()
        lapse = moved.origin - start
        moved.position += turn * (offset + multiply(lapse, velocity))
        moved.velocity += turn * velocity
        moved.height += rise + lapse * climb
        moved.climb += climb
        time = hit_on(paths, moved, start, start + CYCLE, tracking.zone, _EVENT)
        if time < math.inf:
            return time
    return math.inf


@inner
def _open_hit(paths: Paths, tracking: Tracking, target: Record, start: float, end: float) -> float:
    return any_hit(
        paths, tracking.stretches[target.first : target.last], start, end, tracking.zone, _EVENT
    )


@inner
def search(paths: Paths, tracking: Tracking, row: int, start: float, end: float) -> None:
    """Notes the hits from `start` to `end`, with the moves in the row's span and without them."""
    span = tracking.spans[row]
    opens = span.start if span.cycles > 0 else end
    for index in range(len(tracking.targets)):
        target = tracking.targets[index]
        time = _open_hit(paths, tracking, target, start, opens)
        is_open_hit = time < math.inf
        for cycle in range(span.cycles):
            if time == math.inf and tracking.is_near[row, cycle]:
                time = _hit_with_moves(paths, tracking, row, cycle, target)
        is_open_hit = is_open_hit or _open_hit(paths, tracking, target, opens, end) < math.inf
        if time < span.time:
            a, b = tracking.members[target.a].aircraft, tracking.members[target.b].aircraft
            span.time = time
            span.after_jump = min(paths.flights[a].jump_time, paths.flights[b].jump_time) <= time
        span.hits |= (time < math.inf) << index
        span.open_hits |= is_open_hit << index
    span.induced = (span.hits & ~span.open_hits) != 0


@inner
def track(paths: Paths, tracking: Tracking, row: int) -> None:
    """Either of the two draws of a whole sample. A hit counts only in its first stratum."""
    span = tracking.spans[row]
    for member in tracking.members:
        begin_flight(paths, member.aircraft)
    _find_span(paths, tracking, tracking.tracks[row, 0], span)
    span.margin = span.margin_height = 0.0
    write_tracks(paths, tracking, row)
    span.time = math.inf
    span.hits = 0
    span.open_hits = 0
    if len(tracking.moves):
        search(paths, tracking, row, -math.inf, math.inf)
    else:
        for target in tracking.targets:
            opens = span.start if span.cycles > 0 else math.inf
            span.time = min(span.time, _open_hit(paths, tracking, target, -math.inf, opens))
    for earlier in tracking.strata[: span.stratum if len(tracking.moves) else 0]:
        stretches = tracking.stretches[earlier.first : earlier.last]
        zone = volume_in(earlier)
        if any_hit(paths, stretches, -math.inf, math.inf, zone, _EARLIER_STRATUM) < math.inf:
            span.time = math.inf
            span.is_wanted = False
            return


@entry
def draw_tracked(arrays: Paths, tracking: Tracking, first_row: int, seed: int, count: int) -> None:
    """Plain samples, which need not hit anything in open loop."""
    paths = bare_paths(arrays)
    for number in range(count):
        if not len(tracking.moves) or tracking.spans[first_row + number].is_wanted:
            new_sample(paths, seed, number)
            track(paths, tracking, first_row + number)
