"""Which tracks of an uncorrelated model count, and how fast they fly at each height.

A model's rates know nothing of where they lead, so a track can dive into the ground or slow to a
stop. Lincoln Laboratory's sampler (`UncorEncounterModel.m`) rejects a track that leaves the model's
altitudes or its usual speeds. Here such a track gets the weight 0, and the others at its height
weigh as much more. Rejection therefore changes how the traffic flies, and not how much there is.
"""

from typing import NamedTuple

import numpy as np

from atmrisk.airspace.data.encounter_models import LAYER, EncounterModel
from atmrisk.airspace.geometry.surface import Array
from atmrisk.simulation.encounter_models.aircraft import Drawn, Motions
from atmrisk.simulation.encounter_models.choices import Chooser
from atmrisk.simulation.runtime.records import Table

# A layer's census has so many batches of so many tracks. They give a share of a half to 0.7%, and
# the least share to 1.4%.
_BATCHES = 10
_BATCH = 2000

_LEAST_SHARE = 0.2
"""Where a test would keep fewer tracks, the model has no other flight to offer, and it is waived.

The share is tuned: a lower one applies the tests nearer to the edges, with heavier weights.
"""


class _Room(NamedTuple):
    """The heights between which each track can pass, and stay within the model's altitudes."""

    lowest: Array
    highest: Array


class _Census:
    """The tracks of one layer, as running sums from which those kept at any height follow."""

    def __init__(self, room: _Room, keeps_speed: Table, weights: Array, speeds: Array) -> None:
        # If no track has any weight, neither has an encounter, whatever the shares are.
        shares = weights / weights.sum() if weights.any() else np.ones(len(weights)) / len(weights)
        self.tests_speed = bool(shares @ keeps_speed >= _LEAST_SHARE)
        if self.tests_speed:
            shares = shares * keeps_speed
        moments = np.column_stack([shares, shares * speeds])
        self._whatever_the_height = moments.sum(axis=0)
        fits = room.lowest <= room.highest
        self._lowest, self._begun = _running_sums(room.lowest[fits], moments[fits])
        self._highest, self._ended = _running_sums(room.highest[fits], moments[fits])

    def at(self, heights: Array) -> tuple[Table, Array, Array]:
        """Returns by height whether altitudes are tested, the share kept, and its mean speed."""
        begun = self._begun[np.searchsorted(self._lowest, heights, "right")]
        inside = begun - self._ended[np.searchsorted(self._highest, heights, "left")]
        tests_height = inside[:, 0] >= _LEAST_SHARE
        share, moment = np.where(tests_height[:, None], inside, self._whatever_the_height).T
        return tests_height, share, moment / share


def _running_sums(keys: Array, rows: Array) -> tuple[Array, Array]:
    """Returns the sorted keys, and the sums of the first 0, 1, 2, ... rows in their order."""
    order = np.argsort(keys)
    return keys[order], np.cumsum(np.pad(rows[order], ((1, 0), (0, 0))), axis=0)


class Population:
    """The aircraft of a model that fly for `seconds`, and meet another at the second `passing`."""

    def __init__(self, model: EncounterModel, passing: int, seconds: int) -> None:
        self.model = model
        self._passing = passing
        self._seconds = seconds
        self._censuses: dict[int, _Census] = {}

    def weights(self, drawn: Drawn, motions: Motions, heights: Array) -> Array:
        """Returns the weights of tracks that pass at these heights above the ground.

        A rejected track weighs 0, and the mean weight is 1 at any height.
        """
        room = self._room(motions)
        is_inside = (room.lowest <= heights) & (heights <= room.highest)
        keeps_speed = drawn.keeps_usual_speeds(motions)
        weights = np.empty(len(heights))
        for layer in np.unique(drawn.bins[LAYER]).tolist():
            census = self._census(layer)
            rows = drawn.bins[LAYER] == layer
            tests_height, share, _ = census.at(heights[rows])
            is_kept = is_inside[rows] | ~tests_height
            if census.tests_speed:
                is_kept &= keeps_speed[rows]
            weights[rows] = is_kept / share
        return weights

    def mean_speeds(self, heights: Array) -> Array:
        """Returns the mean ground speed in kt of the tracks that are kept at each height."""
        layers, _ = self.model.layers_at(heights)
        speeds = np.empty(len(heights))
        for layer in np.unique(layers).tolist():
            rows = layers == layer
            speeds[rows] = self._census(layer).at(heights[rows])[2]
        return speeds

    def _room(self, motions: Motions) -> _Room:
        edges = self.model.layer_edges
        rises = motions.altitude - motions.altitude[self._passing]
        return _Room(edges[0] - rises.min(axis=0), edges[-1] - rises.max(axis=0))

    def _census(self, layer: int) -> _Census:
        """Returns a layer's census. Its seed is fixed, so all workers find the same shares."""
        if layer not in self._censuses:
            rng = np.random.default_rng(layer)
            batches = (self._count(layer, rng) for _ in range(_BATCHES))
            lowest, highest, *rest = map(np.concatenate, zip(*batches, strict=True))
            self._censuses[layer] = _Census(_Room(lowest, highest), *rest)
        return self._censuses[layer]

    def _count(self, layer: int, rng: np.random.Generator) -> tuple[Table, ...]:
        """Flies one batch of a census.

        It returns the two ends of each track's room, whether the track keeps the usual speeds, its
        weight, and its ground speed in kt.
        """
        chooser = Chooser([(1.0, {})], rng, _BATCH)
        drawn = Drawn(self.model, chooser, "", np.arange(_BATCH), {LAYER: np.full(_BATCH, layer)})
        motions = drawn.flown(drawn.histories(self._seconds), self._seconds)
        knots = 60 * abs(motions.velocity[self._passing])
        return *self._room(motions), drawn.keeps_usual_speeds(motions), drawn.likelihood, knots
