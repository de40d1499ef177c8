"""The zone, displaced by the manoeuvres that a pair usually makes.

An error that is large enough undoes a manoeuvre. Such a path is rare because it is far from the
plan, and so may lie in no zone that is merely wider. A user's logic can do harm at any place, so
for it the far tails of the errors are searched on every side. A sensor fails most easily where the
pair passes through the rim of the zone, which can be rare too.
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

# A closest point: the direction across the motion, where `b` is in open loop, and how it is moved.
_PASS = record_type(time=REAL, across=VECTOR, miss=REAL, height=REAL, aside=REAL, rise=REAL)
_LEAST_SAMPLES = 3

# In deviations: where the tails begin, and the size of the zone that stands for one.
_TAILS = (2.5, 4.0, 5.5, 7.0)
_DEPTH = 20

_RIMS = (1.7, 2.7, 3.7)
"""In deviations: where the parts of a zone begin that count as its rims."""


def displaced(group: Group, target: Encounter, ordinary: Sequence[Flown]) -> Iterator[Encounter]:
    """One for each side to which the pair is moved, widened by how much those moves differ."""
    if not len(passes := _passes(group, target, ordinary)):
        return
    time, across, aside, rise = (passes[name] for name in ("time", "across", "aside", "rise"))
    zone = target.zone
    moves = np.column_stack([aside, rise])
    sides = np.sign(moves) * (abs(moves) > [zone.horizontal, zone.vertical])
    for side in np.unique(sides[sides.any(axis=1)], axis=0):
        own = (sides == side).all(axis=1)
        if own.sum() >= _LEAST_SAMPLES:
            low, high = np.quantile(moves[own], [0.1, 0.9], axis=0)
            wide, tall = ((high - low) / 2).tolist()
            left, up = (high + low) / 2
            shift = _in_space(target.fleet, group.members[0], left * across[own][0], time[own][0])
            sizes = {"horizontal": zone.horizontal + wide, "vertical": zone.vertical + tall}
            fleet = _with_moved(target.fleet, target.b, shift, up)
            yield encounter_of(
                fleet, zone.model_copy(update=sizes), target.a, target.b, target.span
            )


def far_out(group: Group, target: Encounter, ordinary: Sequence[Flown]) -> Iterator[Encounter]:
    """Zones that the pair enters if it passes far above, below, left or right of usual."""
    if len(passes := _passes(group, target, ordinary)) < _LEAST_SAMPLES:
        return
    middle = np.array([passes["miss"].mean(), passes["height"].mean()])
    spread = np.array([passes["miss"].std(), passes["height"].std()])
    least = np.array([target.zone.horizontal, target.zone.vertical])
    for axis, side, tail in itertools.product(
        np.flatnonzero(spread > 1e-6 * least), (-1, 1), _TAILS
    ):
        sizes = np.maximum(5 * spread, least)
        centre = middle.copy()
        sizes[axis] = _DEPTH * spread[axis]
        centre[axis] += side * (sizes[axis] + tail * spread[axis])
        first = passes[0]
        shift = _in_space(
            target.fleet, group.members[0], -centre[0] * first["across"], first["time"]
        )
        fleet = _with_moved(target.fleet, target.b, shift, -centre[1])
        yield encounter_of(
            fleet,
            cylinder_of(float(sizes[0]), float(sizes[1]), 0.0),
            target.a,
            target.b,
            target.span,
        )


def rims(group: Group, target: Encounter, ordinary: Sequence[Flown]) -> Iterator[Encounter]:
    """The parts of the zone that lie far above, below, left or right of where the pair passes.

    Only a zone that is large beside the errors has any.
    """
    if len(passes := _passes(group, target, ordinary)) < _LEAST_SAMPLES:
        return
    volume = target.volume
    first = passes[0]
    whole = np.array([volume.radius, volume.half_height])
    for (axis, name), side, tail in itertools.product(
        enumerate(("miss", "height")), (-1, 1), _RIMS[::-1]
    ):
        spread = passes[name].std()
        edge = side * passes[name].mean() + tail * spread
        if spread > 1e-6 * whole[axis] and abs(edge) < whole[axis]:
            sizes = whole.copy()
            centre = np.zeros(2)
            sizes[axis] = (whole[axis] - edge) / 2
            centre[axis] = side * (whole[axis] + edge) / 2
            shift = _in_space(
                target.fleet, group.members[0], -centre[0] * first["across"], first["time"]
            )
            fleet = _with_moved(target.fleet, target.b, shift, -centre[1])
            zone = cylinder_of(float(sizes[0]), float(sizes[1]), volume.look_ahead)
            yield encounter_of(fleet, zone, target.a, target.b, target.span)


def pass_in(group: Group, target: Encounter, flown: Flown, row: int) -> Record:
    """The target's closest point in one sample, with the fields of `_PASS`."""
    a, b = group.members.index(target.a), group.members.index(target.b)
    return np.array([_at_closest(flown, row, a, b)], _PASS)[0]


def _passes(group: Group, target: Encounter, ordinary: Sequence[Flown]) -> Table:
    rows = [
        pass_in(group, target, flown, row)
        for flown in ordinary
        for row in np.flatnonzero(flown.spans["cycles"]).tolist()
    ]
    return np.array(rows, _PASS)


def _at_closest(flown: Flown, row: int, a: int, b: int) -> tuple[complex, ...]:
    count = flown.spans["cycles"][row]
    tracks = flown.tracks[row, :count]
    moves = flown.moves[row, :count]
    cycle = int(np.argmin(abs(np.diff((tracks["position"] + moves["offset"])[:, [a, b]]))))
    columns = (
        *(tracks[n] for n in ("velocity", "position", "altitude")),
        moves["offset"],
        moves["rise"],
    )
    motion, place, height, offset, rise = (each[cycle, b] - each[cycle, a] for each in columns)
    across = 1j * np.exp(1j * np.angle(motion))
    time = flown.spans["start"][row] + cycle * CYCLE
    return time, across, (place / across).real, height, (offset / across).real, rise


def _in_space(fleet: Fleet, aircraft: int, vector: complex, time: float) -> Array:
    """From the frame that this aircraft carries, in which the tracks lie."""
    own = fleet.tables.legs[
        fleet.craft["first_leg"][aircraft] : fleet.craft["last_leg"][aircraft] + 1
    ]
    leg = own[min(int(np.searchsorted(own["end"], time)), len(own) - 1)]
    vector /= leg["axis"]
    return vector.real * leg["ahead"] + vector.imag * np.cross(leg["up"], leg["ahead"])


def _with_moved(fleet: Fleet, aircraft: int, shift: Array, rise: float) -> Fleet:
    """Its legs stay the same in all else, so that its samples serve for the true fleet."""
    moved = copy.copy(fleet)
    legs = fleet.tables.legs.copy()
    own = legs[fleet.craft["first_leg"][aircraft] : fleet.craft["last_leg"][aircraft] + 1]
    own["place"] += shift
    own["altitude"] += rise
    moved.tables = fleet.tables._replace(legs=legs)
    return moved
