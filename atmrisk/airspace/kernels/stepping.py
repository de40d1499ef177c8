"""The errors of a few aircraft as a Markov process that the engine can step.

A state holds each aircraft's error, and the depth: how far into a family of nested zones any
pair has come so far. The depth is taken in continuous time, between the steps as well.
"""

import math
from typing import NamedTuple

import numpy as np

from atmrisk.airspace.kernels.jit import entry, inner
from atmrisk.airspace.kernels.paths import begin_at, forget, knot_at, leg_at
from atmrisk.airspace.kernels.records import Cylinder, Paths, Table
from atmrisk.airspace.kernels.sampling import any_hit
from atmrisk.airspace.kernels.search import Search

STATE_SIZE = 10
OUTSIDE = -1.0
"""The depth until the outermost zone is entered."""

_DEPTH_RESOLUTION = 2e-3
_EVENT, _ON_THE_WAY = Search(18.0, False, math.inf), Search(7.0, False, math.inf)


class Group(NamedTuple):
    members: Table
    noise_starts: Table
    """Where each member's share of a row of noise begins; the last column seeds the bridges."""
    stretches: Table
    rungs: Table
    """Rows of radius, half height and look-ahead, from the outermost zone inwards."""
    reveal_start: float
    reveal_end: float
    """Errors that are constant in time are drawn bit by bit between these times, before anything
    can happen, so that particles can be selected on them."""


@inner
def revealed(group: Group, time: float) -> float:
    """The share of a constant error's variance that is drawn by this time."""
    share = (time - group.reveal_start) / (group.reveal_end - group.reveal_start)
    return min(max(share, 0.0), 1.0)


@inner
def restore(paths: Paths, group: Group, state: Table, time: float) -> None:
    for member in range(len(group.members)):
        aircraft, at = group.members[member], member * STATE_SIZE
        knot = paths.knots[begin_at(paths, aircraft, leg_at(paths, aircraft, time), time)]
        knot.brownian, knot.brownian_height = complex(state[at], state[at + 1]), state[at + 2]
        knot.offset = complex(state[at + 3], state[at + 4])
        knot.offset_rate = complex(state[at + 5], state[at + 6])
        knot.height, knot.height_rate = state[at + 7], state[at + 8]
        paths.tracks[aircraft].speed_error = state[at + 9]


@inner
def _advance(
    paths: Paths, group: Group, noise: Table, start: float, end: float, state: Table
) -> None:
    """Draws each member's knot at `end` from the given noise, and stores it in `state`."""
    scratch = paths.scratch[0]
    fresh = math.sqrt(revealed(group, end) - revealed(group, start))
    for member in range(len(group.members)):
        aircraft, at = group.members[member], member * STATE_SIZE
        first, track = group.noise_starts[member], paths.tracks[aircraft]
        if paths.craft[aircraft].speed_error > 0:
            track.speed_error += paths.craft[aircraft].speed_error * fresh * noise[first]
            first += 1
        scratch.given_next, scratch.given_end = 0, group.noise_starts[member + 1] - first
        for index in range(scratch.given_end):
            scratch.given[index] = noise[first + index]
        knot = paths.knots[knot_at(paths, aircraft, leg_at(paths, aircraft, end), end)]
        scratch.given_end = 0
        state[at], state[at + 1] = knot.brownian.real, knot.brownian.imag
        state[at + 2] = knot.brownian_height
        state[at + 3], state[at + 4] = knot.offset.real, knot.offset.imag
        state[at + 5], state[at + 6] = knot.offset_rate.real, knot.offset_rate.imag
        state[at + 7], state[at + 8] = knot.height, knot.height_rate
        state[at + 9] = track.speed_error


@inner
def zone_at(rungs: Table, depth: float) -> Cylinder:
    """Sizes change linearly from one rung to the next (Jacquemart 2014, section 8.4.2.1)."""
    outer = int(depth)
    deeper, share = min(outer + 1, len(rungs) - 1), depth - outer
    return Cylinder(
        rungs[outer, 0] + share * (rungs[deeper, 0] - rungs[outer, 0]),
        rungs[outer, 1] + share * (rungs[deeper, 1] - rungs[outer, 1]),
        rungs[outer, 2] + share * (rungs[deeper, 2] - rungs[outer, 2]),
    )


@inner
def _enters(paths: Paths, group: Group, start: float, end: float, depth: float) -> bool:
    search = _EVENT if depth == len(group.rungs) - 1 else _ON_THE_WAY
    return (
        any_hit(paths, group.stretches, start, end, zone_at(group.rungs, depth), search) < math.inf
    )


@inner
def _deepen(paths: Paths, group: Group, start: float, end: float, depth: float) -> float:
    """The depth after this step: by bisection, if the path goes any deeper than before."""
    deepest = len(group.rungs) - 1.0
    if depth == deepest or _enters(paths, group, start, end, deepest):
        return deepest
    reached, missed = max(depth + 0.5 * _DEPTH_RESOLUTION, 0.0), deepest
    if reached >= deepest or not _enters(paths, group, start, end, reached):
        return depth
    while missed - reached > _DEPTH_RESOLUTION:
        trial = 0.5 * (reached + missed)
        if _enters(paths, group, start, end, trial):
            reached = trial
        else:
            missed = trial
    return 0.5 * (reached + missed)


@entry
def step(
    paths: Paths, group: Group, states: Table, starts: Table, ends: Table, noise: Table
) -> Table:
    """The states at `ends`. From a start of minus infinity, a blank state is drawn afresh."""
    out = np.empty_like(states)
    for row in range(len(states)):
        start, end = starts[row], ends[row]
        forget(paths, int(noise[row, -1] * 2.0**56), 0)
        restore(paths, group, states[row], start)
        _advance(paths, group, noise[row], start, end, out[row])
        out[row, -1] = _deepen(paths, group, start, end, states[row, -1])
    return out
