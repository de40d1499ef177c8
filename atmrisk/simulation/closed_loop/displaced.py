"""The zone, displaced by the manoeuvres that a pair usually makes.

An error that is large enough undoes a manoeuvre. Such a path is rare because it is far from the
plan, and so may lie in no zone that is merely wider.
"""

import copy
from collections.abc import Iterator, Sequence

import numpy as np

from atmrisk.airspace.surface import Array
from atmrisk.simulation.avoidance.layout import CYCLE
from atmrisk.simulation.closed_loop.flying import Flown
from atmrisk.simulation.closed_loop.group import Group
from atmrisk.simulation.encounter import Encounter
from atmrisk.simulation.fleet import Fleet
from atmrisk.simulation.pairing import encounter_of

_LEAST_SAMPLES = 3


def displaced(group: Group, target: Encounter, ordinary: Sequence[Flown]) -> Iterator[Encounter]:
    """One for each side to which the pair is moved, widened by how much those moves differ."""
    a, b, zone = group.members.index(target.a), group.members.index(target.b), target.zone
    rows = [
        _at_closest(flown, row, a, b)
        for flown in ordinary
        for row in np.flatnonzero(flown.spans["cycles"]).tolist()
    ]
    if not rows:
        return
    time, across, aside, rise = (np.array(column) for column in zip(*rows, strict=True))
    moves = np.column_stack([aside, rise])
    sides = np.sign(moves) * (abs(moves) > [zone.horizontal, zone.vertical])
    for side in np.unique(sides[sides.any(axis=1)], axis=0):
        own = (sides == side).all(axis=1)
        if own.sum() >= _LEAST_SAMPLES:
            low, high = np.quantile(moves[own], [0.1, 0.9], axis=0)
            (wide, tall), (left, up) = ((high - low) / 2).tolist(), (high + low) / 2
            shift = _in_space(target.fleet, group.members[0], left * across[own][0], time[own][0])
            sizes = {"horizontal": zone.horizontal + wide, "vertical": zone.vertical + tall}
            fleet = _with_moved(target.fleet, target.b, shift, up)
            yield encounter_of(
                fleet, zone.model_copy(update=sizes), target.a, target.b, target.span
            )


def _at_closest(flown: Flown, row: int, a: int, b: int) -> tuple[float, complex, float, float]:
    """The time, the direction across the motion, and the move of `b` that way and upwards."""
    count = flown.spans["cycles"][row]
    tracks, moves = flown.tracks[row, :count], flown.moves[row, :count]
    cycle = int(np.argmin(abs(np.diff((tracks["position"] + moves["offset"])[:, [a, b]]))))
    (motion,), (offset,), (rise,) = (
        np.diff(each[cycle, [a, b]])
        for each in (tracks["velocity"], moves["offset"], moves["rise"])
    )
    across = 1j * np.exp(1j * np.angle(motion))
    return flown.spans["start"][row] + cycle * CYCLE, across, (offset / across).real, rise


def _in_space(fleet: Fleet, aircraft: int, vector: complex, time: float) -> Array:
    """From the frame that this aircraft carries, in which the tracks lie."""
    own = fleet.tables.legs[
        fleet.craft["first_leg"][aircraft] : fleet.craft["last_leg"][aircraft] + 1
    ]
    leg = own[min(np.searchsorted(own["end"], time), len(own) - 1)]
    vector /= leg["axis"]
    return vector.real * leg["ahead"] + vector.imag * np.cross(leg["up"], leg["ahead"])


def _with_moved(fleet: Fleet, aircraft: int, shift: Array, rise: float) -> Fleet:
    """Its legs stay the same in all else, so that its samples serve for the true fleet."""
    moved, legs = copy.copy(fleet), fleet.tables.legs.copy()
    own = legs[fleet.craft["first_leg"][aircraft] : fleet.craft["last_leg"][aircraft] + 1]
    own["place"] += shift
    own["altitude"] += rise
    moved.tables = fleet.tables._replace(legs=legs)
    return moved
