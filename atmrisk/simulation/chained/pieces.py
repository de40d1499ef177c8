"""Cuts the time of some pairs into pieces, in each of which a pair flies straight with its errors.

A piece ends at each waypoint and each knot of either flight. So entries are found exactly, in
continuous time, by the zone's test of a straight line.
"""

from collections.abc import Sequence

import numpy as np

from atmrisk.airspace.geometry.surface import Array
from atmrisk.airspace.zones import Zone
from atmrisk.simulation import shapes
from atmrisk.simulation.fleet import Fleet
from atmrisk.simulation.layout import STRETCH
from atmrisk.simulation.runtime.geometry import Cell, Volume, for_pair
from atmrisk.simulation.runtime.jit import entry, inner
from atmrisk.simulation.runtime.plane import multiply
from atmrisk.simulation.runtime.records import INDEX, REAL, VECTOR, Record, Table, record_type
from atmrisk.simulation.stepping.transition import OUTSIDE, RUNG, zone_at

_DEPTH_RESOLUTION = 1e-3
_DECIMALS = 9
"""Times are rounded to so many decimals, so that knots of two flights can coincide."""

# The plan of `b` is seen from `a` at the piece's start. The fields from `member` on have a value
# for each of the two: its knot before the piece, with the time and the length of that step, and its
# heading on the map, which for `a` is reversed, since its error is subtracted.
PIECE = record_type(
    pair=INDEX,
    start=REAL,
    end=REAL,
    position=VECTOR,
    velocity=VECTOR,
    height=REAL,
    climb=REAL,
    layer=INDEX,
    member=(INDEX, 2),
    knot=(INDEX, 2),
    since=(REAL, 2),
    step=(REAL, 2),
    heading=(VECTOR, 2),
)


class Pieces:
    """The pieces of some pairs in the order of time, and the knots of their flights."""

    def __init__(self, fleet: Fleet, pairs: Sequence[tuple[int, int]]) -> None:
        self.fleet = fleet
        self.walker = fleet.walker
        self.members = sorted({one for pair in pairs for one in pair})
        starts = np.array([fleet.flights[one].time[0] for one in self.members])
        self.knots = (starts[:, None] + self.walker.times).round(_DECIMALS)
        """These are the times of the knots on the scenario's clock, by member."""
        stretches = [fleet.stretches(a, b) for a, b in pairs]
        edges = [each[key].round(_DECIMALS) for each in stretches for key in ("start", "end")]
        last = np.concatenate(edges).max()
        self.times = np.unique(np.append(self.knots[self.knots < last], last))
        """All knots are among these times, and no piece goes across one."""
        parts = [
            self._of_a_stretch(number, stretch)
            for number, of_a_pair in enumerate(stretches)
            for stretch in of_a_pair
        ]
        table = np.concatenate(parts, dtype=PIECE)
        self.table = table[np.argsort(table["start"], kind="stable")]

    def _of_a_stretch(self, pair: int, stretch: Record) -> Table:
        first, last = np.round([stretch["start"], stretch["end"]], _DECIMALS)
        edges = np.unique([first, *self.times[(self.times > first) & (self.times < last)], last])
        pieces = np.zeros(len(edges) - 1, PIECE)
        pieces["pair"] = pair
        pieces["start"] = edges[:-1]
        pieces["end"] = edges[1:]
        lapse = edges[:-1] - stretch["origin"]
        pieces["position"] = stretch["position"] + lapse * stretch["velocity"]
        pieces["height"] = stretch["height"] + lapse * stretch["climb"]
        for name in ("velocity", "climb", "layer"):
            pieces[name] = stretch[name]
        for side, name in enumerate("ab"):
            member = self.members.index(stretch[name])
            times = self.knots[member]
            knots = (np.searchsorted(times, edges[:-1], "right") - 1).clip(0, len(times) - 2)
            axis = self.fleet.tables.legs["axis"][stretch[f"leg_{name}"]]
            pieces["member"][:, side] = member
            pieces["knot"][:, side] = knots
            pieces["since"][:, side] = times[knots]
            pieces["step"][:, side] = times[knots + 1] - times[knots]
            pieces["heading"][:, side] = (2 * side - 1) * axis * stretch[f"turn_{name}"]
        return pieces

    def rung_table(self, rungs: Sequence[Zone]) -> Table:
        return np.array([tuple(self.fleet.volume(each)) for each in rungs], RUNG)

    def deepened(self, errors: Array, rungs: Table, spans: Table, depths: Array) -> Array:
        """Returns each sample's depth after its span of pieces, and the time at which it got there.

        The errors are by sample, member, knot and axis. If there are only two knots, they are those
        around the span.
        """
        craft = self.fleet.tables.craft.take(self.members)
        given = (np.ascontiguousarray(each) for each in (errors, spans, depths))
        return _deepened(self.table, craft, rungs, np.zeros(1, STRETCH), *given)

    def hit_times(self, errors: Array, rungs: Table) -> Array:
        """Returns the time at which each whole path enters the last rung, or infinity."""
        spans = np.tile([0, len(self.table)], (len(errors), 1))
        depths, times = self.deepened(errors, rungs[-1:], spans, np.full(len(errors), OUTSIDE))
        return np.where(depths == 0, times, np.inf)


@inner
def _lay_out(piece: Record, errors: Table, stretch: Record) -> None:
    """Writes the motion of a piece with one sample's errors, from the time 0 at its start."""
    stretch.layer = piece.layer
    stretch.position = piece.position
    stretch.velocity = piece.velocity
    stretch.height = piece.height
    stretch.climb = piece.climb
    for side in range(2):
        knot = piece.knot[side] if errors.shape[1] > 2 else 0
        early = errors[piece.member[side], knot]
        late = errors[piece.member[side], knot + 1]
        pace = 1 / piece.step[side]
        lapse = piece.start - piece.since[side]
        drift = multiply(pace, complex(late[0] - early[0], late[1] - early[1]))
        error = complex(early[0], early[1]) + multiply(lapse, drift)
        climb = pace * (late[2] - early[2])
        stretch.position += piece.heading[side] * error
        stretch.velocity += piece.heading[side] * drift
        stretch.height += (2 * side - 1) * (early[2] + lapse * climb)
        stretch.climb += (2 * side - 1) * climb


@inner
def _enters(piece: Record, stretch: Record, craft: Table, zone: Volume, minutes: float) -> bool:
    sized = for_pair(zone, craft[piece.member[0]], craft[piece.member[1]])
    return shapes.entered(stretch, sized, Cell(0.0, minutes, 0.0, sized.look_ahead))


@inner
def _deepen(piece: Record, stretch: Record, craft: Table, rungs: Table, depth: float) -> float:
    """Returns the depth after a piece. If the path goes deeper than before, it bisects."""
    minutes = piece.end - piece.start
    missed = len(rungs) - 1.0
    reached = min(max(depth + _DEPTH_RESOLUTION, 0.0), missed)
    if not _enters(piece, stretch, craft, zone_at(rungs, reached), minutes):
        return depth
    if _enters(piece, stretch, craft, zone_at(rungs, missed), minutes):
        return missed
    while missed - reached > _DEPTH_RESOLUTION:
        trial = 0.5 * (reached + missed)
        if _enters(piece, stretch, craft, zone_at(rungs, trial), minutes):
            reached = trial
        else:
            missed = trial
    return 0.5 * (reached + missed)


@inner
def _entry_time(piece: Record, stretch: Record, craft: Table, zone: Volume) -> float:
    """Returns when the zone is first entered in a piece that enters it, to a thousandth of that."""
    early = 0.0
    late = piece.end - piece.start
    for _ in range(10):
        middle = 0.5 * (early + late)
        if _enters(piece, stretch, craft, zone, middle):
            late = middle
        else:
            early = middle
    return piece.start + late


@entry
def _deepened(
    pieces: Table,
    craft: Table,
    rungs: Table,
    spare: Table,
    errors: Table,
    spans: Table,
    depths: Table,
) -> Table:
    out = np.zeros((2, len(depths)))
    deepest = len(rungs) - 1.0
    for row in range(len(depths)):
        depth = depths[row]
        for index in range(spans[row, 0], spans[row, 1]):
            if depth == deepest:
                break
            _lay_out(pieces[index], errors[row], spare[0])
            depth = _deepen(pieces[index], spare[0], craft, rungs, depth)
            if depth == deepest:
                out[1, row] = _entry_time(pieces[index], spare[0], craft, zone_at(rungs, deepest))
        out[0, row] = depth
    return out
