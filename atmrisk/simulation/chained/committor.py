"""An approximate chance of a hit for a user's chain, which is learnt from plain paths.

A few *gates* stand for the ways into the zone. At each, the pair must be within the zone's radius
along one horizontal direction, and within its height. Both distances are predicted from each
flight's present state by linear regression, and are taken to be Gaussian about that.
"""

import numpy as np
from scipy import special

from atmrisk.airspace.geometry.surface import Array
from atmrisk.simulation.chained.design_points import DesignPoints
from atmrisk.simulation.chained.pieces import Pieces
from atmrisk.simulation.runtime.records import Table

_PILOT = 4000
_GATES = 8
"""Each pair has about so many gates. More guide better, and cost more."""
_WITHIN = 8.0
"""A gate has a half squared distance within this of the least."""
_LEAST_SHARE = 0.05
"""A prediction keeps this share of its first deviation, so that the guide stays smooth."""
_SLACK = 1e-6
"""A gate counts for so many minutes after its time, which can be one of the process."""
_PAST = -1e4
"""This is the guide once all gates have been passed."""


class Committor:
    def __init__(self, pieces: Pieces, points: DesignPoints) -> None:
        rows = _gates_among(pieces, points)
        cells = points.cells.take(rows)
        table = pieces.table[cells.piece]
        self._members = table["member"]
        self._ends = cells.time + cells.half_time + _SLACK
        place, velocity = points.plan(cells)
        axes = _axes(points.directions[rows], velocity)
        self._planned = np.einsum("gai,gi->ga", axes, place)

        walker = pieces.walker
        noise = walker.noise.draw(np.random.default_rng(0), (_PILOT, len(walker.times)))
        errors = walker.errors(noise)
        parts = []
        for side in range(2):
            knots = table["knot"][:, side]
            around = np.concatenate([errors[:, knots], errors[:, knots + 1]], axis=2)
            parts.append(np.einsum("gaj,ngj->nga", axes @ points.loads(cells, side), around))
        outcomes = np.stack(parts, axis=1)
        flat = outcomes.reshape(_PILOT, -1)
        slopes = []
        variances = []
        states = walker.start(noise[:, 0])
        for knot in range(len(walker.times)):
            if knot:
                states = walker.step(states, np.full(_PILOT, knot - 1), noise[:, knot])
            known = _with_ones(states)
            slopes.append(np.linalg.lstsq(known, flat, rcond=1e-10)[0])
            variances.append((flat - known @ slopes[-1]).var(axis=0))
        self._slopes = np.reshape(slopes, (len(slopes), known.shape[1], *outcomes.shape[1:]))
        self._variances = np.reshape(variances, (len(slopes), *outcomes.shape[1:]))
        self._variances += _LEAST_SHARE**2 * outcomes.var(axis=0) + 1e-6

    def logs(self, states: Array, knots: Table, time: Array) -> Array:
        """Takes the chains' states and their knots, each by sample and member."""
        mean = np.tile(self._planned, (len(time), 1, 1))
        variance = np.zeros_like(mean)
        for side, member in np.ndindex(2, knots.shape[1]):
            gates = np.flatnonzero(self._members[:, side] == member)
            slopes = self._slopes[:, :, side, gates][knots[:, member]]
            mean[:, gates] += np.einsum("nk,nkga->nga", _with_ones(states[:, member]), slopes)
            variance[:, gates] += self._variances[:, side, gates][knots[:, member]]
        deviation = np.sqrt(variance)
        near = special.log_ndtr((1 - abs(mean)) / deviation)
        far = special.log_ndtr((-1 - abs(mean)) / deviation)
        logs = (near + np.log1p(-np.exp(far - near).clip(max=1 - 1e-12))).sum(axis=2)
        logs[time[:, None] >= self._ends] = _PAST
        return logs.max(axis=1, initial=_PAST)


def _with_ones(states: Array) -> Array:
    return np.column_stack([states, np.ones(len(states))])


def _gates_among(pieces: Pieces, points: DesignPoints) -> Table:
    """Returns the likeliest cell of each pair in each of a few spans of time, and its last cell."""
    pairs = pieces.table["pair"][points.cells.piece]
    is_likely = points.exponents < points.least + _WITHIN
    gates = set()
    for pair in np.unique(pairs[is_likely]):
        rows = np.flatnonzero(is_likely & (pairs == pair))
        times = points.cells.time[rows]
        spans = np.digitize(times, np.linspace(times.min(), times.max(), _GATES, endpoint=False))
        for span in np.unique(spans):
            gates.add(rows[spans == span][points.exponents[rows[spans == span]].argmin()])
        gates.add(rows[times.argmax()])
    return np.array(sorted(gates), int)


def _axes(directions: Array, velocity: Array) -> Array:
    """Returns each gate's two axes. A plan within the radius is judged across its motion."""
    towards = directions[:, 0] + 1j * directions[:, 1]
    across = 1j * (velocity[:, 0] + 1j * velocity[:, 1])
    angle = np.angle(np.where(abs(towards) > 1e-4, towards, across))
    axes = np.zeros((len(angle), 2, 3))
    axes[:, 0, 0] = np.cos(angle)
    axes[:, 0, 1] = np.sin(angle)
    axes[:, 1, 2] = 1
    return axes
