"""The errors of a few aircraft as a Markov process that the engine can step.

A state holds each aircraft's error, and the depth: how far into a family of nested zones any
pair has come so far. The depth is taken in continuous time, between the steps as well.
"""

import math
from typing import NamedTuple

from atmrisk.simulation.runtime.jit import entry, inner
from atmrisk.simulation.runtime.records import Cylinder, Paths, Record, Table, bare_paths
from atmrisk.simulation.sampling.paths import begin_at, forget, knot_at, leg_at
from atmrisk.simulation.sampling.samples import any_hit
from atmrisk.simulation.sampling.search import Search
from atmrisk.simulation.sources import blunder, tails

STATE_SIZE, LATENT_SIZE = 10, 5
LATENT_NOISE = 9
BLUNDER_START = 13
OUTSIDE = -1.0
"""The depth until the outermost zone is entered."""

_BOLD = 0.35
_DEPTH_RESOLUTION = 2e-3
_EVENT, _ON_THE_WAY = Search(18.0, False, math.inf), Search(7.0, False, math.inf)


class Group(NamedTuple):
    members: Table
    noise_starts: Table
    """Where each member's share of a row of noise begins. Then come the wind's modes, the members'
    latents, and a last column that seeds the bridges."""
    stretches: Table
    rungs: Table
    """Rows of radius, half height and look-ahead, from the outermost zone inwards."""
    stride: int
    """The columns of one member. After all members come the wind's modes, the log of the weight
    that `_draw_latents` gave, and the depth."""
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
        aircraft, at = group.members[member], member * group.stride
        knot = paths.knots[begin_at(paths, aircraft, leg_at(paths, aircraft, time), time)]
        knot.brownian, knot.brownian_height = complex(state[at], state[at + 1]), state[at + 2]
        knot.offset = complex(state[at + 3], state[at + 4])
        knot.offset_rate = complex(state[at + 5], state[at + 6])
        knot.height, knot.height_rate = state[at + 7], state[at + 8]
        craft, track = paths.craft[aircraft], paths.tracks[aircraft]
        track.speed_error = state[at + 9]
        if craft.has_tails:
            tails.resize(craft, (state[at + 10], state[at + 11], state[at + 12]))
        if craft.blunder_rate > 0:
            blunder.begin(craft, paths.legs, track, state[at + 13], int(state[at + 14]))
    for index in range(3 * paths.scratch[0].modes):
        paths.gusts[index] = state[len(group.members) * group.stride + index]


@inner
def _share(gaussian: float) -> float:
    return 0.5 * math.erfc(gaussian * math.sqrt(0.5))


@inner
def _draw_latents(craft: Record, noise: Table, state: Table) -> float:
    """Draws a flight's sizes and its blunder, far more boldly than their own law would.

    No selection could bring these about, since they are settled from the start. Returns the log
    of the weight that makes up for the boldness.
    """
    log_weight = 0.0
    for axis in range(3):
        bold, in_tail = max(craft.tail_share, _BOLD), False
        if craft.tail[axis] > 0:
            in_tail = _share(noise[axis]) < bold
            log_weight += math.log(
                craft.tail_share / bold if in_tail else (1 - craft.tail_share) / (1 - bold)
            )
        # A Lomax law: like the exponential one at first, but with a tail as slow as a square's.
        variance = 2 * (_share(noise[3 + axis]) ** -0.7 - 1)
        if in_tail or craft.core_laplace[axis]:
            log_weight += math.log(1.4) - variance + (1 / 0.7 + 1) * math.log1p(variance / 2)
        state[axis] = tails.size_from(craft, axis, in_tail, min(variance, 1e4))
    life = craft.end - craft.start
    state[3], state[4] = math.inf, int(blunder.KINDS * _share(noise[8]) * (1 - 1e-12))
    if craft.blunder_rate > 0:
        log_weight -= craft.blunder_rate * life + math.log(1 - _BOLD)
        if _share(noise[6]) < _BOLD:
            state[3] = craft.start + life * _share(noise[7])
            log_weight += craft.blunder_rate * (craft.end - state[3])
            log_weight += math.log(craft.blunder_rate * life * (1 - _BOLD) / _BOLD)
    return log_weight


@inner
def _begin(paths: Paths, group: Group, noise: Table, state: Table) -> None:
    for member in range(len(group.members) if group.stride > STATE_SIZE else 0):
        first = len(noise) - 1 - (member + 1) * LATENT_NOISE
        latents = state[member * group.stride + STATE_SIZE :]
        state[-2] += _draw_latents(paths.craft[group.members[member]], noise[first:], latents)


@inner
def _advance(
    paths: Paths, group: Group, noise: Table, start: float, end: float, state: Table
) -> None:
    """Draws each member's knot at `end` from the given noise, and stores it in `state`."""
    scratch = paths.scratch[0]
    fresh = math.sqrt(revealed(group, end) - revealed(group, start))
    for member in range(len(group.members)):
        aircraft, at = group.members[member], member * group.stride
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
    for index in range(3 * paths.scratch[0].modes):
        paths.gusts[index] += fresh * noise[group.noise_starts[-1] + index]
        state[len(group.members) * group.stride + index] = paths.gusts[index]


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
    arrays: Paths, group: Group, states: Table, starts: Table, ends: Table, noise: Table
) -> Table:
    """The states at `ends`. From a start of minus infinity, a blank state is drawn afresh."""
    paths = bare_paths(arrays)
    out = states.copy()
    for row in range(len(states)):
        start, end = starts[row], ends[row]
        forget(paths, int(noise[row, -1] * 2.0**56), 0)
        if start == -math.inf:
            _begin(paths, group, noise[row], out[row])
        restore(paths, group, out[row], start)
        _advance(paths, group, noise[row], start, end, out[row])
        out[row, -1] = _deepen(paths, group, start, end, states[row, -1])
    return out
