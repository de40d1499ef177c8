"""Flies pairs with and without their barriers, and sums what happens."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from atmrisk.airspace.barriers.advisories import TOPS
from atmrisk.airspace.barriers.mitigation import Mitigation
from atmrisk.airspace.geometry.surface import Array
from atmrisk.airspace.zones import Zone
from atmrisk.engine.running.caching import cached_property
from atmrisk.simulation import shapes
from atmrisk.simulation.avoidance.layout import CYCLE, blank_memories
from atmrisk.simulation.avoidance.loop import Loop
from atmrisk.simulation.encounter_models.choices import Chooser, Tilts
from atmrisk.simulation.encounter_models.pairs import Pairing
from atmrisk.simulation.layout import STRETCH
from atmrisk.simulation.runtime.geometry import Cell, Volume
from atmrisk.simulation.runtime.jit import entry
from atmrisk.simulation.runtime.records import Table
from atmrisk.simulation.sampling.tracks import SPAN

# An outcome has the bit 1 for an entry without barriers, and the bit 2 for an entry with them.
RESOLVED = 1
INDUCED = 2
UNRESOLVED = 3
BEGAN_INSIDE = 4
"""This outcome is an unresolved entry in the first second, which no barrier had time for."""

OUTCOMES = 5
"""There are so many outcomes, of which 0 is no entry at all."""
POWERS = 5
"""The weights are summed to the powers 0 to 4, which the interval and its diagnostics need."""
GEOMETRIES = [
    f"{tracks}, {heights}"
    for tracks in ("same way", "crossing", "head-on")
    for heights in ("level", "climbing or descending")
]
ALTITUDES = np.array([500.0, 1200, 3000, 5000, 10_000, 18_000, 29_000])
"""These are the edges in ft between the classes of the own aircraft's altitude."""
_LEVEL = 300.0
"""An encounter is level if neither aircraft has a vertical rate of more ft/min than this."""
_STATES = 200_000
"""A batch holds about so many seconds of encounters, which trades memory against overhead."""


class Batch(NamedTuple):
    """Some encounters that have been flown, with their choices, outcomes and classes."""

    chooser: Chooser
    weights: Array
    outcomes: Table
    """The outcomes are by zone and sample."""
    geometries: Table
    altitudes: Table


@dataclass(frozen=True, eq=False)
class Trial:
    """A source of pairs, the mitigations of their two aircraft, and the zones that are studied."""

    pairing: Pairing
    mitigations: tuple[Mitigation, Mitigation]
    zones: Sequence[Zone]

    @cached_property
    def _loop(self) -> Loop:
        return Loop(self.mitigations)

    @cached_property
    def _deciding(self) -> list[int]:
        """Returns the columns of the barriers' Gaussians that decide anything."""
        return np.flatnonzero(self._loop.deciding(np.ones((2, 3)))).tolist()

    def batches(self, tilts: Tilts, seed: int, count: int) -> Iterator[Batch]:
        rng = np.random.default_rng(seed)
        parts = -(-count * self.pairing.seconds // _STATES)
        for size in np.diff(np.arange(parts + 1) * count // parts).tolist():
            yield self._batch(Chooser(tilts, rng, size), size)

    def _batch(self, chooser: Chooser, count: int) -> Batch:
        tracks, cycles, passing, weights = self.pairing.draw(chooser, count)
        latents = chooser.rng.normal(size=(count, self._loop.columns))
        samples = np.arange(count)
        for column in self._deciding:
            latents[:, column] = chooser.gaussian(f"latent {column}", samples)
        spans = np.zeros(count, SPAN)
        # A pair without weight is not flown, and so never counts as a hit.
        spans["cycles"] = np.where(weights > 0, cycles, 0)
        moves = self._loop.fly(tracks, spans, latents, blank_memories(count, 2))
        volumes = (shapes.volume_of(zone, len(TOPS)) for zone in self.zones)
        stretches = np.zeros(1, STRETCH)
        outcomes = np.array([outcomes_in(tracks, moves, spans, v, stretches) for v in volumes])
        states = tracks[samples, passing]
        weights = weights * np.exp(chooser.log_weights)
        return Batch(chooser, weights, outcomes, *_classes(states))

    def sums(self, tilts: Tilts, seed: int, count: int) -> Array:
        """Sums the weights' powers from 0 up, by zone, outcome, geometry, altitude and power."""
        shape = OUTCOMES, len(GEOMETRIES), len(ALTITUDES) + 1
        sums = np.zeros((len(self.zones), int(np.prod(shape)), POWERS))
        if not count:
            return sums.reshape(len(self.zones), *shape, POWERS)
        for _, weights, outcomes, geometries, altitudes in self.batches(tilts, seed, count):
            for zone_sums, outcome in zip(sums, outcomes, strict=True):
                cells = np.ravel_multi_index((outcome, geometries, altitudes), shape)
                for power in range(POWERS):
                    zone_sums[:, power] += np.bincount(cells, weights**power, len(zone_sums))
        return sums.reshape(len(self.zones), *shape, POWERS)


def _classes(states: Table) -> tuple[Table, Table]:
    """Returns each pair's class of geometry, and the class of its own aircraft's altitude.

    An aircraft that hovers is met by crossing traffic.
    """
    turn = states["velocity"][:, 1] * states["velocity"][:, 0].conjugate()
    tracks = np.where(turn == 0, 1, np.digitize(abs(np.angle(turn, deg=True)), [45, 135]))
    geometry = 2 * tracks + (abs(states["climb"]) > _LEVEL).any(axis=1)
    return geometry, np.searchsorted(ALTITUDES, states["altitude"][:, 0])


@entry
def outcomes_in(tracks: Table, moves: Table, spans: Table, zone: Volume, stretches: Table) -> Table:
    """Returns each pair's outcome for one zone. Between two seconds a pair flies straight."""
    outcomes = np.zeros(len(spans), np.intp)
    stretch = stretches[0]
    for row in range(len(spans)):
        for share in range(2):  # The pair flies with this share of its moves.
            place = 0j
            height = 0.0
            for second in range(spans[row].cycles + 1):
                a, b = tracks[row, second, 0], tracks[row, second, 1]
                move_a, move_b = moves[row, second, 0], moves[row, second, 1]
                stretch.position = place
                stretch.height = height
                place = b.position - a.position + share * (move_b.offset - move_a.offset)
                height = b.altitude - a.altitude + share * (move_b.rise - move_a.rise)
                if second == 0:
                    continue
                stretch.velocity = (place - stretch.position) * (1 / CYCLE)
                stretch.climb = (height - stretch.height) / CYCLE
                stretch.layer = 0
                for top in TOPS:
                    stretch.layer += max(a.altitude, b.altitude) > top
                if shapes.entered(stretch, zone, Cell(0.0, CYCLE, 0.0, zone.look_ahead)):
                    is_first = second == 1 and outcomes[row] + share == 2
                    outcomes[row] = BEGAN_INSIDE if is_first else outcomes[row] + 1 + share
                    break
    return outcomes
