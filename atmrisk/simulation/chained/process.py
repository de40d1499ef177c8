"""The chains of several flights as one process that the engine can step, and its guides.

A state holds the depth, and then for each member its errors at one knot and its chain's state at
the next. The present time lies between those two knots.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from atmrisk.airspace.geometry.surface import Array
from atmrisk.airspace.zones import Zone
from atmrisk.engine import Gaussian, Joint, Noise
from atmrisk.engine.running.caching import cached_property
from atmrisk.simulation.chained.committor import Committor
from atmrisk.simulation.chained.design_points import DesignPoints
from atmrisk.simulation.chained.pieces import Pieces
from atmrisk.simulation.stepping.scores import Guidance, OwnScore, Score
from atmrisk.simulation.stepping.sight import Flying, map_at, scores_of
from atmrisk.simulation.stepping.transition import OUTSIDE


class _Plans(NamedTuple):
    """The members' plans on the map of a user's score, by time of the process and member."""

    place: Array
    altitude: Array
    velocity: Array
    climb: Array
    heading: Array
    to_the_knot: Array
    """The member's next knot is so many minutes ahead, at the end of a `step` of so many."""
    step: Array


class ChainProcess:
    def __init__(
        self, pieces: Pieces, rungs: Sequence[Zone], points: DesignPoints, guidance: Guidance
    ) -> None:
        self.times = pieces.times
        self._pieces = pieces
        self._walker = pieces.walker
        self._rung_table = pieces.rung_table(rungs)
        self._points = points
        self._guidance = guidance
        self._count = len(pieces.members)
        # At each time, a member's state is that of its first knot from then on.
        knots = np.column_stack([np.searchsorted(each, self.times) for each in pieces.knots])
        self._knots = knots.clip(max=len(self._walker.times) - 1)
        self._first_pieces = np.searchsorted(pieces.table["start"], self.times)

    @cached_property
    def noise(self) -> Noise:
        law = self._walker.noise
        if isinstance(law, Gaussian):
            return Gaussian(self._count * law.size)
        return Joint(*[law] * self._count)

    def _members(self, states: Array) -> Array:
        return states[:, 1:].reshape(len(states), self._count, (states.shape[1] - 1) // self._count)

    def start(self, noise: Array) -> Array:
        first = self._walker.start(noise.reshape(-1, self._walker.noise.size))
        members = np.hstack([first[:, :3], first]).reshape(len(noise), -1)
        return np.column_stack([np.full(len(noise), OUTSIDE), members])

    def step(self, states: Array, time: Array, dt: Array, noise: Array) -> Array:
        now = np.searchsorted(self.times, time)
        members = self._members(states).copy()
        moves = self._knots[now + 1] > self._knots[now]
        if moves.any():
            chains = members[moves][:, 3:]
            its_noise = noise.reshape(len(noise), self._count, self._walker.noise.size)[moves]
            stepped = self._walker.step(chains, self._knots[now][moves], its_noise)
            members[moves] = np.hstack([chains[:, :3], stepped])
        spans = self._first_pieces[np.column_stack([now, now + 1])]
        errors = members[..., :6].reshape(len(states), self._count, 2, 3)
        depths, _ = self._pieces.deepened(errors, self._rung_table, spans, states[:, 0])
        return np.column_stack([depths, members.reshape(states[:, 1:].shape)])

    def depth(self, states: Array, time: Array) -> Array:
        return states[:, 0]

    @property
    def importance(self) -> Callable[[Array, Array], Array] | None:
        """This guides the particles, unless the depth itself does."""
        if isinstance(self._guidance, OwnScore):
            return partial(self._own_score, self._guidance)
        has_gates = self._guidance is Score.COMMITTOR and len(self._points.exponents)
        return self._log_committor if has_gates else None

    @cached_property
    def _committor(self) -> Committor:
        return Committor(self._pieces, self._points)

    def _log_committor(self, states: Array, time: Array) -> Array:
        knots = self._knots[np.searchsorted(self.times, time)]
        return self._committor.logs(self._members(states)[..., 3:], knots, time)

    @cached_property
    def _map(self) -> tuple[Array, complex]:
        """The map of a user's score, as complex axes of space, and its origin."""
        points = self._points
        row = points.cells.piece[points.exponents.argmin()] if len(points.exponents) else 0
        piece = self._pieces.table[row]
        a, b = (self._pieces.members[one] for one in piece["member"])
        (east, north), origin = map_at(self._pieces.fleet, a, b, piece["start"])
        return np.add(east, np.multiply(1j, north)), origin

    @cached_property
    def _plans(self) -> _Plans:
        axes, origin = self._map
        craft, all_legs = self._pieces.fleet.tables
        times = self.times[:, None]
        firsts = craft["first_leg"][self._pieces.members]
        lasts = craft["last_leg"][self._pieces.members]
        ends = (all_legs["end"][first:last] for first, last in zip(firsts, lasts, strict=True))
        legs = all_legs[firsts + np.column_stack([np.searchsorted(e, self.times) for e in ends])]
        lapse = times - legs["start"]
        velocity = legs["velocity"] @ axes
        return _Plans(
            place=legs["place"] @ axes - origin + lapse * velocity,
            altitude=legs["altitude"] + lapse * legs["climb"],
            velocity=velocity,
            climb=legs["climb"],
            heading=np.exp(1j * np.angle(legs["ahead"] @ axes)),
            to_the_knot=self._pieces.knots[np.arange(self._count), self._knots] - times,
            step=np.diff(self._walker.times, prepend=-np.inf)[self._knots],
        )

    def _own_score(self, score: OwnScore, states: Array, time: Array) -> Array:
        now = np.searchsorted(self.times, time)
        plan = _Plans(*(each[now] for each in self._plans))
        members = self._members(states)
        drift = (members[..., 3:6] - members[..., :3]) / plan.step[..., None]
        error = members[..., 3:6] - plan.to_the_knot[..., None] * drift

        def flown(horizontal: Array, vertical: Array, added: Array) -> Array:
            flat = horizontal + plan.heading * (added[..., 0] + 1j * added[..., 1])
            return np.stack([flat.real, flat.imag, vertical + added[..., 2]], axis=-1)

        position = flown(plan.place, plan.altitude, error)
        velocity = flown(plan.velocity, plan.climb, drift)
        return scores_of(score, Flying(time.copy(), position, velocity))
