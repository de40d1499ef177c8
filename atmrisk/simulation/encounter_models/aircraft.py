"""Draws the variables of an encounter model, and flies an aircraft by them."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from atmrisk.airspace.data.encounter_models import (
    ACCELERATION,
    CLIMB,
    LAYER,
    SPEED,
    TURN,
    EncounterModel,
    Variable,
    later,
)
from atmrisk.airspace.geometry.surface import Array
from atmrisk.airspace.inputs.units import METRES_PER_FOOT, METRES_PER_NMI
from atmrisk.simulation.avoidance.layout import CYCLE
from atmrisk.simulation.encounter_models.choices import Chooser
from atmrisk.simulation.runtime.records import Table

_FEET_A_MINUTE = METRES_PER_NMI / METRES_PER_FOOT / 60
"""A knot is so many ft a minute."""
SIDEWAYS_STEP = 3 / 72
"""A cell of the horizontal miss distance is so many nmi wide."""
SIDEWAYS_CELLS = 72
"""So many cells cover the 3 nmi to one side."""
_CUTS = {
    LAYER: np.array([500.0, 1000, 1100, 1250, 1500, 2350, 5000, 10_000, 20_000]),
    "hmd": SIDEWAYS_STEP * np.arange(1, SIDEWAYS_CELLS),
    "vmd": np.array([100.0, 200, 300, 450, 600, 800, 1000, 1300, 1700, 2400, 3500]),
}
"""These variables are cut into cells that are finer than their bins, so that a tilt can aim."""
_UNUSUAL = 0.01
"""Lincoln's `getDynamicLimits.m` allows the speeds from the 1st percentile to the 99th."""
_ROUNDING = 1e-6
"""A speed that is within so many kt of the usual ones counts as usual."""


class Motions(NamedTuple):
    """Tracks by second and sample, in nmi, ft and minutes. Angles are to the left."""

    position: Table
    velocity: Table
    altitude: Array
    climb: Array
    heading: Array

    def through(self, second: int, place: Table, heading: Array, altitude: Array) -> "Motions":
        """Moves and turns each track as a whole, so that it has this state at this second."""
        turn = heading - self.heading[second]
        turned = np.exp(1j * turn)
        return Motions(
            place + (self.position - self.position[second]) * turned,
            self.velocity * turned,
            self.altitude + (altitude - self.altitude[second]),
            self.climb,
            self.heading + turn,
        )


class Drawn:
    """The variables of a model for some samples.

    The `given` bins are not drawn, and their chances go into `likelihood`. The variables that
    decide the motions are drawn first, and `finish` draws the rest.
    """

    def __init__(
        self,
        model: EncounterModel,
        chooser: Chooser,
        prefix: str,
        samples: Table,
        given: Mapping[str, Table] | None = None,
    ) -> None:
        self._model = model
        self._rng = chooser.rng
        self._count = len(samples)
        self._chooser = chooser
        self._prefix = prefix
        self._samples = samples
        self.bins: dict[str, Table] = {}
        self.values: dict[str, Array] = {}
        self.likelihood = np.ones(len(samples))
        steering: set[str] = set()
        for variable in model.transitions.values():
            steering.update((variable.name, *variable.parents))
        early = (
            name for name in model.initial if name in steering or name not in ("hmd", "vmd", "chi")
        )
        for name in model.with_ancestors(*early):
            if given and name in given:
                self.bins[name] = given[name]
                self.likelihood *= self._chances(name)[np.arange(len(samples)), given[name]]
            else:
                self._draw(name)

    def finish(self, groups: Table) -> None:
        """Draws the remaining variables. `groups` says how the cells of `hmd` are grouped."""
        for name in self._model.initial:
            if name not in self.bins:
                self._draw(name, groups if name == "hmd" else None)

    def _chances(self, name: str) -> Array:
        """Returns the chances of a variable's bins for each sample, given those of its parents."""
        variable = self._model.initial[name]
        return variable.chances[self._model.rows(variable, self.bins, self._count)]

    def _draw(self, name: str, groups: Table | None = None) -> None:
        chances = self._chances(name)
        edges = self._model.initial[name].edges
        if edges is None or name not in _CUTS:
            self.bins[name] = self._chooser.pick(self._prefix + name, chances, self._samples)
            if edges is not None:
                self.values[name] = self._within(edges, self.bins[name])
            return
        # The rank is drawn by the finer cells, and then gives both the bin and the value.
        cuts = np.array([-1e9, *_CUTS[name], 1e9])
        ranks = chances @ ((cuts[:, None] - edges[:-1]) / np.diff(edges)).clip(0, 1).T
        ranks = np.maximum.accumulate(ranks, axis=1)
        rank = self._chooser.uniform(self._prefix + name, ranks, self._samples, groups)
        ends = np.cumsum(chances, axis=1)
        rows = np.arange(self._count)
        self.bins[name] = bins = (ends[:, :-1] <= rank[:, None]).sum(axis=1)
        rest = (ends[rows, bins] - rank) / chances[rows, bins].clip(min=1e-300)
        self.values[name] = edges[bins + 1] - rest.clip(0, 1) * np.diff(edges)[bins]

    def _within(self, edges: Array, bins: Table) -> Array:
        """Draws a uniform value in each bin, but exactly 0 in a bin that straddles 0."""
        low, high = edges[bins], edges[bins + 1]
        return np.where(low * high < 0, 0.0, low + (high - low) * self._rng.random(len(bins)))

    def histories(self, seconds: int) -> dict[str, Array]:
        """Draws the rates by second and sample. Each second's bins follow from the last one's."""
        model = self._model
        bins = dict(self.bins)
        found = {
            name: np.tile(initial, (seconds + 1, 1))
            for name, initial in self.values.items()
            if _moves(name)
        }
        steps = {name: _Steps(each) for name, each in model.transitions.items()}
        for second in range(1, seconds + 1):
            for name, variable in model.transitions.items():
                rows = model.rows(variable, bins, self._count)
                bins[later(name)] = steps[name].drawn(rows, bins[name], self._rng)
            for name, history in found.items():
                variable = model.initial[name]
                new = bins.get(later(name), bins[name])
                history[second] = history[second - 1]
                if variable.edges is not None and (variable.resampling or name in steps):
                    is_new = self._rng.random(self._count) < variable.resampling
                    renewed = np.flatnonzero(is_new | (new != bins[name]))
                    history[second, renewed] = self._within(variable.edges, new[renewed])
            bins |= {name: bins[later(name)] for name in steps}
        return found

    def flown(self, histories: Mapping[str, Array], seconds: int, suffix: str = "") -> Motions:
        """Flies the histories. In a model of two aircraft, the suffix says which one is meant."""
        still = np.zeros((seconds + 1, self._count))
        speed = self._model.initial.get(SPEED + suffix)
        limits = (0.0, 0.0) if speed is None or speed.edges is None else speed.edges[[0, -1]]
        rates = (histories.get(name + suffix, still) for name in (ACCELERATION, CLIMB, TURN))
        return flown(self.values.get(SPEED + suffix, still[0]), limits, *rates)

    def keeps_usual_speeds(self, motions: Motions) -> Table:
        """Says whether each track stays within the usual speeds.

        They are the bins from that of the 1st percentile to that of the 99th. The percentiles are
        those for the sample's layer, and whatever else decides its speed.
        """
        speed = self._model.initial.get(SPEED)
        if speed is None or speed.edges is None:
            return np.ones(self._count, bool)
        ends = np.cumsum(self._chances(SPEED), axis=1)
        slowest = speed.edges[(ends < _UNUSUAL).sum(axis=1)]
        fastest = speed.edges[(ends < 1 - _UNUSUAL).sum(axis=1) + 1]
        knots = np.hypot(60 * abs(motions.velocity), motions.climb / _FEET_A_MINUTE)
        return ((knots > slowest - _ROUNDING) & (knots < fastest + _ROUNDING)).all(axis=0)


def _moves(name: str) -> bool:
    """Says whether a variable is one of the rates that move an aircraft."""
    return name.split("_")[0] in (ACCELERATION, CLIMB, TURN)


class _Steps:
    """The changes of one variable's bin from a second to the next.

    Most samples keep their bin, so only the others look at a whole row of chances.
    """

    def __init__(self, variable: Variable) -> None:
        ends = np.cumsum(variable.chances, axis=1)
        self._bins = variable.bins
        self._ends = ends / ends[:, -1:]
        self._starts = np.column_stack([0 * ends[:, 0], self._ends[:, :-1]]).ravel()

    def drawn(self, rows: Table, bins: Table, rng: np.random.Generator) -> Table:
        uniforms = rng.random(len(rows))
        present = rows * self._bins + bins
        left = np.flatnonzero(
            (uniforms < self._starts[present]) | (uniforms >= self._ends.ravel()[present])
        )
        bins = bins.copy()
        bins[left] = (self._ends[rows[left]] <= uniforms[left, None]).sum(axis=1)
        return bins


def flown(
    speed: Array, limits: Array | tuple[float, float], gain: Array, climb: Array, turn: Array
) -> Motions:
    """Flies an aircraft by its rates, which are in the model's units.

    Each rate holds for a second. The speed is along the path, and stays within `limits`.
    """
    speeds = np.tile(speed, (len(climb), 1))
    if gain.any():
        for second in range(1, len(climb)):
            speeds[second] = (speeds[second - 1] + gain[second - 1]).clip(*limits)
    heading = -np.radians(np.cumsum(turn, axis=0) - turn)
    level = np.sqrt((speeds**2 - (climb / _FEET_A_MINUTE) ** 2).clip(min=0)) / 60
    velocity = level * np.cos(heading) + 1j * (level * np.sin(heading))
    position = CYCLE * (np.cumsum(velocity, axis=0) - 0.5 * (velocity + velocity[0]))
    return Motions(position, velocity, CYCLE * (np.cumsum(climb, axis=0) - climb), climb, heading)
