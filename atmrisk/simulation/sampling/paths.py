"""Error paths that are drawn only where someone looks.

Every source is Markov and Gaussian, so that the error at a new time can be drawn exactly from
the knots on either side. A path is therefore known to any resolution, and costs only its knots.
"""

import math

from atmrisk.simulation.runtime.jit import inlined, inner
from atmrisk.simulation.runtime.random import normal, reseed
from atmrisk.simulation.runtime.records import Paths
from atmrisk.simulation.sources import blunder, brownian, navigation, tails

SPARE_KNOTS = 64
"""Kept free, so that a search notices a full table before anything is written past its end."""


@inner
def forget(paths: Paths, seed: int, sample: int) -> None:
    """Begins a new sample, in which nothing is known."""
    paths.scratch[0].sample += 1
    paths.scratch[0].knots_used = 0
    reseed(paths.scratch[0], seed, sample)
    for index in range(3 * paths.scratch[0].modes):
        paths.gusts[index] = normal(paths.scratch[0])


@inner
def is_full(paths: Paths) -> bool:
    if paths.scratch[0].knots_used + SPARE_KNOTS > paths.scratch[0].most_knots:
        paths.scratch[0].overflowed = True
    return paths.scratch[0].overflowed


@inlined
def _blank(paths: Paths, time: float, leg: int, earlier: int, later: int) -> int:
    index = paths.scratch[0].knots_used
    paths.scratch[0].knots_used += 1
    knot = paths.knots[index]
    knot.time, knot.leg, knot.earlier, knot.later = time, leg, earlier, later
    knot.brownian = knot.offset = knot.offset_rate = 0j
    knot.brownian_height = knot.height = knot.height_rate = 0.0
    return index


@inner
def touch(paths: Paths, aircraft: int) -> None:
    """The first call of a sample begins the aircraft's track, with a knot at each infinity."""
    track, craft, scratch = paths.tracks[aircraft], paths.craft[aircraft], paths.scratch[0]
    if track.sample != scratch.sample:
        track.sample = scratch.sample
        first = track.recent = scratch.knots_used
        _blank(paths, -math.inf, craft.first_leg, first, first + 1)
        _blank(paths, math.inf, craft.last_leg, first, first + 1)
        track.speed_error = 0.0
        if craft.speed_error > 0:
            track.speed_error = craft.speed_error * normal(scratch)
        if craft.has_tails:
            tails.draw_sizes(craft, scratch)
        track.blunder_start = math.inf
        if craft.blunder_rate > 0:
            blunder.draw(craft, paths.legs, track, scratch)


@inlined
def insert(paths: Paths, aircraft: int, leg: int, earlier: int, time: float) -> int:
    """Draws a knot between knot `earlier` and the next."""
    craft, before = paths.craft[aircraft], paths.knots[earlier]
    after = paths.knots[before.later]
    index = _blank(paths, time, leg, earlier, before.later)
    before.later = after.earlier = index
    if craft.has_brownian:
        brownian.fill(craft, paths.legs, paths.scratch[0], before, paths.knots[index], after)
    if craft.has_navigation:
        navigation.fill(craft, paths.legs, paths.scratch[0], before, paths.knots[index], after)
    return index


@inner
def begin_at(paths: Paths, aircraft: int, leg: int, time: float) -> int:
    """Gives an aircraft that has no knot yet a blank one, for the caller to fill."""
    touch(paths, aircraft)
    track = paths.tracks[aircraft]
    before = paths.knots[track.recent]
    after = paths.knots[before.later]
    index = _blank(paths, time, leg, track.recent, before.later)
    track.recent = before.later = after.earlier = index
    return index


@inner
def knot_at(paths: Paths, aircraft: int, leg: int, time: float) -> int:
    """Finds or draws the knot at `time`, which lies on `leg`."""
    touch(paths, aircraft)
    track, knots = paths.tracks[aircraft], paths.knots
    index = track.recent
    while knots[index].time < time:
        index = knots[index].later
    while knots[index].time > time:
        index = knots[index].earlier
    if knots[index].time < time:
        index = insert(paths, aircraft, leg, index, time)
    track.recent = index
    return index


@inner
def leg_at(paths: Paths, aircraft: int, time: float) -> int:
    return blunder.leg_at(paths.craft[aircraft], paths.legs, time)
