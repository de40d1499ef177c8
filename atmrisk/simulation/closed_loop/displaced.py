"""Makes the strata that lie to one side: the displaced zone, the far tails and the rims.

An error that is large enough undoes the manoeuvre that a pair usually makes. Such a path is rare
because it is far from the plan, and so may lie in no zone that is merely wider. A user's logic can
do harm at any place, so for it the far tails of the errors are searched on every side. A sensor
fails most easily where the pair passes through the rim of the zone, which can be rare too.
"""

import copy
import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from atmrisk.airspace.geometry.surface import Array
from atmrisk.simulation.alerts.limits import cylinder_of
from atmrisk.simulation.avoidance.layout import CYCLE
from atmrisk.simulation.closed_loop.flying import Flown
from atmrisk.simulation.closed_loop.group import Group
from atmrisk.simulation.encounter import Encounter
from atmrisk.simulation.fleet import Fleet
from atmrisk.simulation.pairing import encounter_of
from atmrisk.simulation.runtime.records import REAL, VECTOR, Record, Table, record_type

# A pass is a pair's closest point. `across` is the direction across the relative motion. `miss` and
# `height` place `b` against `a` in open loop, and manoeuvres add `aside` and `rise` to them.
_PASS = record_type(time=REAL, across=VECTOR, miss=REAL, height=REAL, aside=REAL, rise=REAL)
_LEAST_SAMPLES = 3
"""No stratum is placed by fewer passes than this."""
_USUAL_MOVES = (0.1, 0.9)
"""A displaced zone covers the moves between these quantiles. A wider one would be aimed worse."""
_LEAST_SPREAD = 1e-6
"""Passes that vary by under this share of the zone's size are taken to have no error."""

_TAILS = (2.5, 4.0, 5.5, 7.0)
"""The tails begin so many deviations out. Each is a stratum, which costs a survey."""

# The zone of a tail has these half sizes in deviations, outwards and on the other axis.
_DEPTH = 20
_BREADTH = 5

_RIMS = (1.7, 2.7, 3.7)
"""The rims of a zone begin so many deviations from where the pair usually passes."""


def displaced(group: Group, target: Encounter, ordinary: Sequence[Flown]) -> Iterator[Encounter]:
    """Yields a displaced zone for each side to which the `ordinary` samples move the pair.

    Each is widened by how much the moves to its side differ.
    """
    passes = _passes(group, target, ordinary)
    if not len(passes):
        return
    zone = target.zone
    moves = np.column_stack([passes["aside"], passes["rise"]])
    sides = np.where(abs(moves) > [zone.horizontal, zone.vertical], np.sign(moves), 0.0)
    for side in np.unique(sides[sides.any(axis=1)], axis=0):
        is_to_side = (sides == side).all(axis=1)
        if is_to_side.sum() >= _LEAST_SAMPLES:
            low, high = np.quantile(moves[is_to_side], _USUAL_MOVES, axis=0)
            wide, tall = ((high - low) / 2).tolist()
            left, up = (high + low) / 2
            first = passes[is_to_side][0]
            shift = _in_space(target.fleet, group.members[0], left * first["across"], first["time"])
            sizes = {"horizontal": zone.horizontal + wide, "vertical": zone.vertical + tall}
            fleet = _with_moved(target.fleet, target.b, shift, up)
            yield encounter_of(
                fleet, zone.model_copy(update=sizes), target.a, target.b, target.span
            )


def far_out(group: Group, target: Encounter, ordinary: Sequence[Flown]) -> Iterator[Encounter]:
    """Yields zones that the pair enters if it passes far above, below, left or right of usual."""
    passes = _passes(group, target, ordinary)
    if len(passes) < _LEAST_SAMPLES:
        return
    middle = np.array([passes["miss"].mean(), passes["height"].mean()])
    spread = np.array([passes["miss"].std(), passes["height"].std()])
    least = np.array([target.zone.horizontal, target.zone.vertical])
    axes = np.flatnonzero(spread > _LEAST_SPREAD * least)
    for axis, side, tail in itertools.product(axes, (-1, 1), _TAILS):
        sizes = np.maximum(_BREADTH * spread, least)
        centre = middle.copy()
        sizes[axis] = _DEPTH * spread[axis]
        centre[axis] += side * (sizes[axis] + tail * spread[axis])
        yield _cylinder_at(group, target, passes[0], centre, sizes, 0.0)


def rims(group: Group, target: Encounter, ordinary: Sequence[Flown]) -> Iterator[Encounter]:
    """Yields the parts of the zone far above, below, left or right of where the pair passes.

    Only a zone that is large beside the errors has any.
    """
    passes = _passes(group, target, ordinary)
    if len(passes) < _LEAST_SAMPLES:
        return
    volume = target.volume
    whole = np.array([volume.radius, volume.half_height])
    for (axis, name), side, tail in itertools.product(
        enumerate(("miss", "height")), (-1, 1), _RIMS[::-1]
    ):
        spread = passes[name].std()
        edge = side * passes[name].mean() + tail * spread
        if spread > _LEAST_SPREAD * whole[axis] and abs(edge) < whole[axis]:
            sizes = whole.copy()
            centre = np.zeros(2)
            sizes[axis] = (whole[axis] - edge) / 2
            centre[axis] = side * (whole[axis] + edge) / 2
            yield _cylinder_at(group, target, passes[0], centre, sizes, volume.look_ahead)


def _cylinder_at(
    group: Group, target: Encounter, closest: Record, centre: Array, sizes: Array, look_ahead: float
) -> Encounter:
    """Returns the target's encounter with a cylinder that is off centre at a closest point.

    `centre` and `sizes` are across the motion and vertical. A zone has no offset, so `b` is moved
    in the opposite direction instead.
    """
    aside = -centre[0] * closest["across"]
    shift = _in_space(target.fleet, group.members[0], aside, closest["time"])
    fleet = _with_moved(target.fleet, target.b, shift, -centre[1])
    zone = cylinder_of(float(sizes[0]), float(sizes[1]), look_ahead)
    return encounter_of(fleet, zone, target.a, target.b, target.span)


def pass_in(group: Group, target: Encounter, flown: Flown, row: int) -> Record:
    """Returns the target's closest point in one sample, with the fields of `_PASS`."""
    a = group.members.index(target.a)
    b = group.members.index(target.b)
    return np.array([_at_closest(flown, row, a, b)], _PASS)[0]


def _passes(group: Group, target: Encounter, ordinary: Sequence[Flown]) -> Table:
    """Returns the target's closest point in each sample in which the logics have run."""
    rows = [
        pass_in(group, target, flown, row)
        for flown in ordinary
        for row in np.flatnonzero(flown.spans["cycles"]).tolist()
    ]
    return np.array(rows, _PASS)


def _at_closest(flown: Flown, row: int, a: int, b: int) -> tuple[complex, ...]:
    """Returns the fields of `_PASS` at the cycle where two members are horizontally closest."""
    count = flown.spans["cycles"][row]
    tracks = flown.tracks[row, :count]
    moves = flown.moves[row, :count]
    positions = tracks["position"] + moves["offset"]
    cycle = int(np.argmin(abs(positions[:, b] - positions[:, a])))

    def relative(column: Table) -> complex:
        return column[cycle, b] - column[cycle, a]

    across = 1j * np.exp(1j * np.angle(relative(tracks["velocity"])))
    miss = (relative(tracks["position"]) / across).real
    aside = (relative(moves["offset"]) / across).real
    time = flown.spans["start"][row] + cycle * CYCLE
    return time, across, miss, relative(tracks["altitude"]), aside, relative(moves["rise"])


def _in_space(fleet: Fleet, aircraft: int, vector: complex, time: float) -> Array:
    """Takes a vector into space from the frame that an aircraft carries, in which tracks lie."""
    legs = fleet.tables.legs[_leg_rows(fleet, aircraft)]
    leg = legs[min(int(np.searchsorted(legs["end"], time)), len(legs) - 1)]
    vector /= leg["axis"]
    return vector.real * leg["ahead"] + vector.imag * np.cross(leg["up"], leg["ahead"])


def _with_moved(fleet: Fleet, aircraft: int, shift: Array, rise: float) -> Fleet:
    """Returns a copy of the fleet in which one aircraft is moved by a shift and a rise.

    Its legs stay the same in all else, so that the copy's samples serve for the true fleet.
    """
    moved = copy.copy(fleet)
    legs = fleet.tables.legs.copy()
    its_legs = legs[_leg_rows(fleet, aircraft)]
    its_legs["place"] += shift
    its_legs["altitude"] += rise
    moved.tables = fleet.tables._replace(legs=legs)
    return moved


def _leg_rows(fleet: Fleet, aircraft: int) -> slice:
    return slice(fleet.craft["first_leg"][aircraft], fleet.craft["last_leg"][aircraft] + 1)
