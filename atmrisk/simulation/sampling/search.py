"""Whether a sampled pair is inside a zone at any instant of an interval.

The search walks from knot to knot. Between two knots each error is a bridge, whose chance of
straying across a plane is known. If a plane parts the zone from both ends by enough, the step is
clear. If not, a knot is drawn in between, and the nearer part is tried again. So the path is
refined only where it comes close, and there until the question is settled.
"""

import math
from typing import NamedTuple

from atmrisk.simulation.runtime.jit import inlined, inner
from atmrisk.simulation.runtime.plane import (
    Spread,
    dot,
    length,
    nearest,
    pierces,
    plus,
    scaled,
    times,
    turned,
    unit,
    variance,
)
from atmrisk.simulation.runtime.records import Cell, Cylinder, Paths, Record
from atmrisk.simulation.sampling.paths import insert, is_full, knot_at, touch
from atmrisk.simulation.shapes import prism
from atmrisk.simulation.sources import blunder, brownian, navigation, speed, wind

_SHORTEST = 1e-9
"""Minutes. In this time a Brownian error of 0.25 nmi/min moves by about 10 cm."""


class Search(NamedTuple):
    certainty: float
    """A step is clear when its chance of a hit is below `exp(-certainty)`."""
    backwards: bool
    timing: float
    """The time returned is this close to that of the first hit."""


class Motion(NamedTuple):
    """Aircraft `b` as seen from `a`."""

    position: complex
    height: float
    velocity: complex
    climb: float


class _Play(NamedTuple):
    """How far a bridge can be from the straight line between its knots."""

    spread: Spread
    """That of a Brownian motion whose bridge strays at least as much."""
    bend: complex
    """The largest offset of the Brownian bridge's mean."""
    bend_height: float
    slack: float
    """A bound on the offset of the smooth bridge's mean."""
    slack_height: float


@inner
def next_change(paths: Paths, stretch: Record, time: float) -> float:
    """When a blunder of either aircraft next changes the pair's velocity."""
    if stretch.holds_blunders:
        return math.inf
    touch(paths, stretch.a)
    touch(paths, stretch.b)
    a, b = paths.tracks[stretch.a], paths.tracks[stretch.b]
    return min(blunder.next_change(a, time), blunder.next_change(b, time))


@inner
def blundered(paths: Paths, stretch: Record, plan: Motion, time: float) -> Motion:
    position, height, velocity, climb = plan
    for aircraft, sign, turn in (
        (stretch.a, -1.0, stretch.turn_a),
        (stretch.b, 1.0, stretch.turn_b),
    ):
        track = paths.tracks[aircraft]
        if track.blunder_start < time and not stretch.holds_blunders:
            done, rate = blunder.progress(track, time, stretch.origin)
            veer, rise = times(sign, turn * track.blunder_velocity), sign * track.blunder_climb
            position, velocity = position + times(done, veer), velocity + times(rate, veer)
            height, climb = height + done * rise, climb + rate * rise
    return Motion(position, height, velocity, climb)


@inner
def drifted(paths: Paths, stretch: Record, time: float) -> Motion:
    """The plan at the stretch's origin, with the errors that are linear around `time`."""
    position, velocity = stretch.position, stretch.velocity
    for aircraft, index, turn in (
        (stretch.a, stretch.leg_a, -stretch.turn_a),
        (stretch.b, stretch.leg_b, stretch.turn_b),
    ):
        touch(paths, aircraft)
        error = paths.tracks[aircraft].speed_error
        if error != 0:
            leg = paths.legs[index]
            position += times(error, turn * speed.run(leg, stretch.origin))
            velocity += times(error, turn * leg.axis)
    if paths.scratch[0].modes:
        blown, blowing = wind.drift(paths, stretch)
        position, velocity = position + blown, velocity + blowing
    return blundered(
        paths, stretch, Motion(position, stretch.height, velocity, stretch.climb), time
    )


@inlined
def motion_at(stretch: Record, plan: Motion, a: Record, b: Record) -> Motion:
    lapse = a.time - stretch.origin
    error = stretch.turn_b * (b.brownian + b.offset) - stretch.turn_a * (a.brownian + a.offset)
    rise = b.brownian_height + b.height - a.brownian_height - a.height
    return Motion(
        plan.position + times(lapse, plan.velocity) + error,
        plan.height + lapse * plan.climb + rise,
        plan.velocity + stretch.turn_b * b.offset_rate - stretch.turn_a * a.offset_rate,
        plan.climb + b.height_rate - a.height_rate,
    )


@inlined
def _inside(stretch: Record, motion: Motion, cell: Cell, zone: Cylinder) -> bool:
    position, height, velocity, climb = motion
    if stretch.is_area:
        return abs(height) < zone.half_height and prism.holds(stretch, position, zone.radius)
    return pierces(position, height, velocity, climb, cell.near, cell.far, zone)


@inlined
def _play(
    craft: Record, leg: Record, turn: complex, early: Record, late: Record, look: float
) -> _Play:
    lapse = late.time - early.time
    spread, bend, bend_height, slack, slack_height = Spread(0.0, 0j, 0.0), 0j, 0.0, 0.0, 0.0
    if craft.has_brownian:
        spread = brownian.wander(craft, leg, early.time, late.time)
        lag = brownian.lag(craft, early.time, late.time)
        bend = times(lag, early.brownian - late.brownian)
        bend_height = lag * (early.brownian_height - late.brownian_height)
    if craft.has_navigation:
        x, ahead = lapse / craft.correlation_time, look / craft.correlation_time
        share = x * (0.3 * x + 1.2 * ahead) ** 2
        spread = plus(spread, scaled(share, navigation.stationary(craft, leg)))
        slack = _curve(early.offset_rate, late.offset_rate, late.offset - early.offset, lapse, look)
        if craft.navigation_vertical > 0:
            rates = complex(early.height_rate), complex(late.height_rate)
            rise = complex(late.height - early.height)
            slack_height = _curve(rates[0], rates[1], rise, lapse, look)
    return _Play(turned(turn, spread), turn * bend, bend_height, slack, slack_height)


@inner
def _curve(early: complex, late: complex, change: complex, lapse: float, look: float) -> float:
    """How far the cubic with these end rates, looking ahead, strays from its chord."""
    slope = times(1 / lapse, change)
    early, late = early - slope, late - slope
    return 0.16 * lapse * (length(early) + length(late)) + 0.8 * look * length(early + late)


@inner
def _together(a: _Play, b: _Play) -> _Play:
    return _Play(
        plus(a.spread, b.spread),
        b.bend - a.bend,
        b.bend_height - a.bend_height,
        a.slack + b.slack,
        a.slack_height + b.slack_height,
    )


@inner
def _gap(motion: Motion, cell: Cell, normal: complex, upward: float) -> float:
    rate = dot(normal, motion.velocity) + upward * motion.climb
    gap = dot(normal, motion.position) + upward * motion.height
    return gap + min(cell.near * rate, cell.far * rate)


@inlined
def _parts(
    plane: tuple[complex, float, float],
    early: Motion,
    late: Motion,
    play: _Play,
    cell: Cell,
    zone: Cylinder,
    certainty: float,
) -> bool:
    """Whether the bridge stays beyond the zone's tangent plane: a direction and two weights."""
    direction, outward, upward = plane
    normal = times(outward, direction)
    edge = outward * (zone.radius + play.slack)
    edge += abs(upward) * (zone.half_height + play.slack_height)
    edge -= min(dot(normal, play.bend) + upward * play.bend_height, 0.0)
    first, last = _gap(early, cell, normal, upward) - edge, _gap(late, cell, normal, upward) - edge
    spread = outward**2 * variance(play.spread, direction) + upward**2 * play.spread.vertical
    return first >= 0 and last >= 0 and 2 * first * last >= certainty * spread


@inner
def _rim(
    start: complex, shift: complex, height: float, rise: float, share: float
) -> tuple[float, tuple[complex, float, float]]:
    """Where a line, in units of the zone, passes its rim, and the plane that parts them there.

    At `share` the line is horizontally nearest, but farther out vertically.
    """
    level = min(max(-height / rise, 0.0), 1.0)
    for _ in range(20):
        middle = 0.5 * (share + level)
        if length(start + times(middle, shift)) < abs(height + middle * rise):
            share = middle
        else:
            level = middle
    direction, sign = unit(start + times(share, shift)), math.copysign(1.0, height + share * rise)
    return share, (direction, abs(rise), sign * abs(dot(direction, shift)))


@inlined
def _split(
    stretch: Record,
    early: Motion,
    late: Motion,
    play: _Play,
    cell: Cell,
    zone: Cylinder,
    certainty: float,
) -> float:
    """The share of the step at which to look next, or 0 if the step is clear."""
    height = early.height + cell.near * early.climb
    rise = late.height + cell.far * late.climb - height
    level = (1 + 0j, 0.0, math.copysign(1.0, height))
    if abs(height) >= zone.half_height and _parts(level, early, late, play, cell, zone, certainty):
        return 0.0

    start = early.position + times(cell.near, early.velocity)
    shift = late.position + times(cell.far, late.velocity) - start
    if stretch.is_area:
        direction, _ = prism.parting(stretch, start, shift, play.spread, zone.radius)
        middle, half = prism.extent(stretch, direction)
        wall = Cylinder(zone.radius + middle + half, zone.half_height, 0.0)
        return (
            0.0 if _parts((direction, 1.0, 0.0), early, late, play, cell, wall, certainty) else 0.5
        )
    share = nearest(start, shift, 0.0, 1.0)
    closest = start + times(share, shift)
    if _parts((unit(closest), 1.0, 0.0), early, late, play, cell, zone, certainty):
        return 0.0

    wide, tall = 1 / zone.radius, 1 / zone.half_height
    if rise != 0 and abs(height + share * rise) * tall > length(closest) * wide:
        share, plane = _rim(
            times(wide, start), times(wide, shift), tall * height, tall * rise, share
        )
        plane = (plane[0], wide * plane[1], tall * plane[2])
        if _parts(plane, early, late, play, cell, zone, certainty):
            return 0.0
    return min(max(share, 0.2), 0.8)


@inner
def _narrowed(
    early: Motion, late: Motion, play: _Play, cell: Cell, zone: Cylinder, certainty: float
) -> Cell:
    """Without the look-aheads that are clear because they end short of the zone, or past it.

    A velocity error moves a far look-ahead much more than the one that passes the zone.
    """
    ahead = unit(early.velocity + late.velocity)
    speeds = dot(ahead, early.velocity), dot(ahead, late.velocity)
    margin = zone.radius + play.slack + length(play.bend)
    margin += math.sqrt(0.5 * certainty * variance(play.spread, ahead))
    if min(speeds) <= 0:
        return cell
    first, last = -dot(ahead, early.position), -dot(ahead, late.position)
    near = min((first - margin) / speeds[0], (last - margin) / speeds[1])
    far = max((first + margin) / speeds[0], (last + margin) / speeds[1])
    return Cell(cell.start, cell.end, max(near, cell.near), min(far, cell.far))


@inlined
def _examine(
    paths: Paths,
    stretch: Record,
    ends: tuple[int, int, int, int],
    motions: tuple[Motion, Motion],
    cell: Cell,
    zone: Cylinder,
    certainty: float,
) -> float:
    """`_split` for the step between these knots: the early and the late of `a`, then of `b`."""
    a, b, knots, legs = paths.craft[stretch.a], paths.craft[stretch.b], paths.knots, paths.legs
    early, late = motions
    narrow = cell.far > cell.near and (a.has_navigation or b.has_navigation)
    while True:
        play = _together(
            _play(a, legs[stretch.leg_a], stretch.turn_a, knots[ends[0]], knots[ends[1]], cell.far),
            _play(b, legs[stretch.leg_b], stretch.turn_b, knots[ends[2]], knots[ends[3]], cell.far),
        )
        if not narrow:
            return _split(stretch, early, late, play, cell, zone, certainty)
        cell, narrow = _narrowed(early, late, play, cell, zone, certainty), False
        if cell.near > cell.far:
            return 0.0


@inner
def _longest_step(craft: Record) -> float:
    """The bounds on a smooth bridge hold within one correlation time."""
    return craft.correlation_time if craft.has_navigation else math.inf


@inner
def first_hit(paths: Paths, stretch: Record, cell: Cell, zone: Cylinder, search: Search) -> float:
    """A time in the cell at which the pair is inside the zone, or infinity.

    No blunder may change the pair's velocity within the cell.
    """
    if is_full(paths):
        return math.inf
    knots, plan = paths.knots, drifted(paths, stretch, 0.5 * (cell.start + cell.end))
    sign, time, goal = 1.0, cell.start, cell.end
    if search.backwards:
        sign, time, goal = -1.0, goal, time
    longest = min(_longest_step(paths.craft[stretch.a]), _longest_step(paths.craft[stretch.b]))

    a = knot_at(paths, stretch.a, stretch.leg_a, time)
    b = knot_at(paths, stretch.b, stretch.leg_b, time)
    here = motion_at(stretch, plan, knots[a], knots[b])
    if _inside(stretch, here, cell, zone):
        return time
    target = goal
    while time != goal and not is_full(paths):
        # Stop at any knot that either aircraft has, so that nothing known is stepped over.
        next_a = knots[a].earlier if search.backwards else knots[a].later
        next_b = knots[b].earlier if search.backwards else knots[b].later
        known = min(sign * knots[next_a].time, sign * knots[next_b].time)
        target = sign * min(sign * target, known, sign * time + longest)
        if knots[next_a].time != target:
            before = next_a if search.backwards else a
            next_a = insert(paths, stretch.a, stretch.leg_a, before, target)
        if knots[next_b].time != target:
            before = next_b if search.backwards else b
            next_b = insert(paths, stretch.b, stretch.leg_b, before, target)

        there, lapse = motion_at(stretch, plan, knots[next_a], knots[next_b]), abs(target - time)
        share = 0.0
        if _inside(stretch, there, cell, zone):
            if lapse <= search.timing:
                return target
            share = 0.5
        elif lapse > _SHORTEST:
            ends = (next_a, a, next_b, b) if search.backwards else (a, next_a, b, next_b)
            motions = (there, here) if search.backwards else (here, there)
            share = _examine(paths, stretch, ends, motions, cell, zone, search.certainty)
        if share > 0:
            target = min(time, target) + share * lapse
        else:
            a, b, here, time, target = next_a, next_b, there, target, goal
    return math.inf
