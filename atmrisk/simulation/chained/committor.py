"""An approximate chance of a hit for a user's chain, which is learnt from plain paths.

*Gates* stand for the ways into the zone. At each, the pair must be within the zone's radius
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
_MOST_GATES = 1000
_SPANS = 4
_UPCOMING = 3
"""The guide looks at a gate in each span of a pair's time, and at so many of the next gates."""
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
        rows = _gates_among(points)
        cells = points.cells.take(rows)
        table = pieces.table[cells.piece]
        self._members = table["member"]
        self._ends = cells.time + _SLACK
        self._always = _spread(table["pair"], cells.time, points.exponents[rows])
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
        shaped = np.reshape(slopes, (len(slopes), known.shape[1], *outcomes.shape[1:]))
        self._slopes = np.moveaxis(shaped, 1, 3).copy()
        """These are by knot, side, gate, column of the state and axis."""
        self._variances = np.reshape(variances, (len(slopes), *outcomes.shape[1:]))
        self._variances += _LEAST_SHARE**2 * outcomes.var(axis=0) + 1e-6

    def logs(self, states: Array, knots: Table, time: Array) -> Array:
        """Takes the chains' states and their knots, each by sample and member."""
        upcoming = np.searchsorted(self._ends, time, "right")[:, None] + np.arange(_UPCOMING)
        always = np.tile(self._always, (len(time), 1))
        gates = np.hstack([always, upcoming.clip(max=len(self._ends) - 1)])
        samples = np.arange(len(time))[:, None]
        mean = self._planned[gates]
        variance = np.zeros_like(mean)
        for side in range(2):
            members = self._members[gates, side]
            where = knots[samples, members], side, gates
            slopes = self._slopes[where]
            mean += np.einsum("ngk,ngka->nga", states[samples, members], slopes[:, :, :-1])
            mean += slopes[:, :, -1]
            variance += self._variances[where]
        deviation = np.sqrt(variance)
        near = special.log_ndtr((1 - abs(mean)) / deviation)
        far = special.log_ndtr((-1 - abs(mean)) / deviation)
        logs = (near + np.log1p(-np.exp(far - near).clip(max=1 - 1e-12))).sum(axis=2)
        logs[time[:, None] >= self._ends[gates]] = _PAST
        return logs.max(axis=1)


def _with_ones(states: Array) -> Array:
    return np.column_stack([states, np.ones(len(states))])


def _gates_among(points: DesignPoints) -> Table:
    """Returns the likely cells in the order of time, with one for any that coincide."""
    rows = np.argsort(points.exponents, kind="stable")[:_MOST_GATES]
    rows = rows[points.exponents[rows] < points.least + _WITHIN]
    keys = np.column_stack([points.cells.time.round(6), points.pairs])[rows]
    return rows[np.unique(keys, axis=0, return_index=True)[1]]


def _spread(pairs: Table, times: Array, exponents: Array) -> Table:
    """Returns each pair's likeliest gate in each of a few spans of time, and its last gate."""
    gates = set()
    for pair in np.unique(pairs):
        rows = np.flatnonzero(pairs == pair)
        edges = np.linspace(times[rows[0]], times[rows[-1]], _SPANS, endpoint=False)
        spans = np.digitize(times[rows], edges)
        for span in np.unique(spans):
            gates.add(rows[spans == span][exponents[rows[spans == span]].argmin()])
        gates.add(rows[-1])
    return np.array(sorted(gates))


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
