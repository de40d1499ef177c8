"""Draws a flight's Gaussian error at one time so that it is about as large as a buffer.

In the coordinates that make the error standard, it has a direction and an *energy*, which is half
its squared length. In each direction some energy just reaches the buffer. The proposed energy falls
off exponentially to both sides of that, to cover paths that leave between two anchors too.
"""

import cmath
import math

from atmrisk.simulation import sources
from atmrisk.simulation.containment.layout import ALONE, Question
from atmrisk.simulation.runtime.covariance import turned
from atmrisk.simulation.runtime.geometry import Cell, Motion
from atmrisk.simulation.runtime.jit import inner
from atmrisk.simulation.runtime.plane import dot, length, multiply, unit
from atmrisk.simulation.runtime.random import normal, uniform
from atmrisk.simulation.runtime.records import Paths, Record, Table
from atmrisk.simulation.sampling.motion import aircraft_error, unshared_error
from atmrisk.simulation.sampling.paths import knot_at

_INNER_RATE = 2.0
"""Under the energy that reaches the buffer, the proposal falls off at this rate. A higher one gives
more hits, and needs closer anchors."""
_FLAT = 1e-6
"""An error whose smaller variance is under this share of the larger is anchored on one axis."""
_DIRECTIONS = 12
"""Beside a blunder, so many directions are tried for the nearest edge of the buffer."""
_LEAST_SIDE = 0.05
"""Each side of an anchor gets at least this share of its samples."""
_LARGEST_EXPONENT = 700.0
_LEAST_MASS = 1e-250
"""A smaller mass counts as none, since its products with shares would round to 0."""


@inner
def error_at(paths: Paths, question: Question, leg: int, time: float) -> Motion:
    """Returns the whole error, ahead of the plan, to the left of it and above it."""
    if paths.scratch[0].drifts:
        return aircraft_error(paths, question.stretches[leg], time)
    return unshared_error(paths, ALONE, leg, time)


@inner
def _reaching(anchor: Record, direction: complex) -> float:
    """Returns the energy at which the error reaches the limit in this standard direction."""
    room = anchor.limit**2 - dot(anchor.offset, anchor.offset)
    if room <= 0:
        return 0.0
    way = multiply(direction.real, anchor.major) + multiply(direction.imag, anchor.minor)
    along = dot(anchor.offset, way)
    radius = (math.sqrt(along * along + dot(way, way) * room) - along) / dot(way, way)
    return 0.5 * radius * radius


@inner
def _nearest_direction(anchor: Record) -> tuple[complex, float]:
    """Returns where the limit is nearest beside a blunder, and the flatness of its edge there."""
    turn = cmath.rect(1.0, 2 * math.pi / _DIRECTIONS)
    best = direction = 1 + 0j
    least = _reaching(anchor, best)
    for _ in range(1, _DIRECTIONS):
        direction *= turn
        energy = _reaching(anchor, direction)
        if energy < least:
            best = direction
            least = energy
    if not least:
        return best, 0.0
    left = _reaching(anchor, best * turn) - least
    right = _reaching(anchor, best * turn.conjugate()) - least
    # A parabola through the three energies gives the place and the curvature of their least.
    steps = 0.5 * (right - left) / (left + right) if left + right > 0 else 0.0
    flatness = 0.5 * (left + right) / (least * turn.imag**2)
    return best * cmath.rect(1.0, 2 * math.pi / _DIRECTIONS * steps), min(flatness, 1.0)


@inner
def _weigh(anchor: Record) -> None:
    """Writes the mass of an anchor, and how its directions are proposed.

    Off the nearest direction by the angle `a`, it takes `flatness * a**2` times more energy.
    """
    anchor.mass = 0.0
    if anchor.major == 0:
        return
    anchor.pointing = 1 + 0j
    flatness = 1 - dot(anchor.minor, anchor.minor) / dot(anchor.major, anchor.major)
    if anchor.minor != 0 and anchor.offset != 0:
        anchor.pointing, flatness = _nearest_direction(anchor)
    nearest = _reaching(anchor, anchor.pointing)
    ahead = behind = math.exp(-nearest)
    if anchor.offset != 0:
        opposite = _reaching(anchor, -anchor.pointing)
        behind = math.exp(-opposite)
        nearest = min(nearest, opposite)
    if ahead + behind > _LEAST_MASS:
        anchor.crowding = 1 / math.sqrt(1 + 2 * nearest * max(flatness, 0.0))
        anchor.forward = min(max(ahead / (ahead + behind), _LEAST_SIDE), 1 - _LEAST_SIDE)
        anchor.mass = 0.5 * (ahead + behind) * anchor.crowding


@inner
def write_anchors(paths: Paths, question: Question, row: int, leg: int, time: float) -> int:
    """Writes an anchor for each of the two errors that is limited, and returns the next row."""
    craft = paths.craft[ALONE]
    back = paths.legs[leg].axis.conjugate()
    cell = Cell(time, time, 0.0, 0.0)
    spread = turned(back, sources.covariance(craft, paths.legs, leg, cell))
    jump = sources.jump_offset(craft, paths.flights[ALONE], time, time)
    for is_vertical in (False, True):
        limit = question.buffers.vertical if is_vertical else question.buffers.horizontal
        if limit == math.inf:
            continue
        anchor = question.anchors[row]
        row += 1
        anchor.time = time
        anchor.leg = leg
        anchor.is_vertical = is_vertical
        anchor.limit = limit
        anchor.minor = 0j
        if is_vertical:
            anchor.offset = complex(jump.height)
            anchor.major = complex(math.sqrt(max(spread.vertical, 0.0)))
        else:
            mean = spread.mean
            if paths.scratch[0].drifts:
                mean += sources.shared_variance(question.stretches[leg], cell)
            skew = length(spread.skew)
            axis = cmath.sqrt(unit(spread.skew))
            anchor.offset = back * jump.position
            anchor.major = multiply(math.sqrt(max(mean + skew, 0.0)), axis)
            if mean - skew > _FLAT * mean:
                anchor.minor = multiply(math.sqrt(mean - skew), 1j * axis)
        _weigh(anchor)
    return row


@inner
def is_sure(anchor: Record) -> bool:
    """Says whether a blunder alone is beyond the limit."""
    return length(anchor.offset) > anchor.limit


@inner
def _standard(anchor: Record, error: Motion) -> complex:
    """Returns the Gaussian part of an error in the anchor's standard coordinates."""
    part = (complex(error.height) if anchor.is_vertical else error.position) - anchor.offset
    first = dot(part, anchor.major) / dot(anchor.major, anchor.major)
    if anchor.minor == 0:
        return complex(first)
    return complex(first, dot(part, anchor.minor) / dot(anchor.minor, anchor.minor))


@inner
def _inner_mass(reaching: float) -> float:
    """Returns the proposal's mass under the energy `reaching`, where that above it is 1."""
    return -math.expm1(-_INNER_RATE * reaching) / _INNER_RATE


@inner
def _proposed(anchor: Record, scratch: Record) -> complex:
    """Draws a standard error from an anchor's proposal."""
    direction = anchor.pointing if uniform(scratch) < anchor.forward else -anchor.pointing
    if anchor.minor != 0:
        direction *= unit(complex(abs(normal(scratch)), anchor.crowding * normal(scratch)))
    reaching = _reaching(anchor, direction)
    pick = uniform(scratch) * (1 + _inner_mass(reaching))
    if pick <= 1:
        energy = reaching - math.log(pick)
    else:
        energy = reaching + math.log1p(-_INNER_RATE * (pick - 1)) / _INNER_RATE
    return multiply(math.sqrt(2 * max(energy, 0.0)), direction)


@inner
def density_ratio(anchor: Record, error: Motion) -> float:
    """Returns the density of a path under an anchor's proposal, over its true density.

    The true energy has the density `exp(-x)` in two dimensions, and that over `sqrt(pi x)` in one.
    In two, the proposed direction is that of a stretched Gaussian (Tyler 1987).
    """
    standard = _standard(anchor, error)
    energy = 0.5 * dot(standard, standard)
    direction = unit(standard)
    seen = direction * anchor.pointing.conjugate()
    ratio = 2 * (anchor.forward if seen.real > 0 else 1 - anchor.forward)
    if anchor.minor == 0:
        ratio *= math.sqrt(math.pi * energy)
    else:
        ratio *= anchor.crowding / ((anchor.crowding * seen.real) ** 2 + seen.imag**2)
    reaching = _reaching(anchor, direction)
    exponent = min(reaching, energy + _INNER_RATE * (energy - reaching))
    return ratio * math.exp(min(exponent, _LARGEST_EXPONENT)) / (1 + _inner_mass(reaching))


@inner
def drop_anchor(paths: Paths, question: Question, anchor: Record) -> None:
    """Draws the path's first knot at an anchor, and moves it to an error from the proposal."""
    knot = paths.knots[knot_at(paths, ALONE, anchor.leg, anchor.time)]
    free = _standard(anchor, error_at(paths, question, anchor.leg, anchor.time))
    change = _proposed(anchor, paths.scratch[0]) - free
    pull = multiply(change.real / dot(anchor.major, anchor.major), anchor.major)
    if anchor.minor != 0:
        pull += multiply(change.imag / dot(anchor.minor, anchor.minor), anchor.minor)
    lift = 0.0
    if anchor.is_vertical:
        lift = pull.real
        pull = 0j
    craft = paths.craft[ALONE]
    turned_pull = paths.legs[anchor.leg].axis * pull
    sources.condition(craft, paths.legs, paths.flights[ALONE], knot, 0.0, turned_pull, lift)
    if paths.scratch[0].drifts:
        # A stretch sees the ground from the aircraft, so its errors have the other sign.
        sources.condition_shared(paths, question.stretches[anchor.leg], anchor.time, 0.0, -pull)


@inner
def time_of(paths: Paths, point: Record) -> float:
    leg = paths.legs[point.leg]
    return leg.end if point.share == 1 else leg.start + point.share * (leg.end - leg.start)


@inner
def total_mass(anchors: Table, first: int, last: int) -> tuple[float, bool]:
    """Returns the mass of some anchors, and whether a blunder alone is beyond any of them."""
    total = 0.0
    sure = False
    for row in range(first, last):
        total += anchors[row].mass
        sure = sure or is_sure(anchors[row])
    return total, sure
