"""Draws batches of a group's paths, flies them in closed loop, and finds their hits."""

from typing import NamedTuple

import numpy as np

from atmrisk.airspace.geometry.surface import Array
from atmrisk.engine.running.parallel import child_seed
from atmrisk.simulation.avoidance.layout import STATE, blank_memories
from atmrisk.simulation.closed_loop.group import Group
from atmrisk.simulation.closed_loop.nearness import nearness
from atmrisk.simulation.runtime.records import Table
from atmrisk.simulation.sampling.draws import NO_WATCH, Draw
from atmrisk.simulation.sampling.tracks import SPAN, Tracking, draw_tracked

_FIRST_ROOM = 96
"""A batch has room for so many cycles at first. One that needs more is drawn again."""
_SPARE_ROOM = 1.2
"""The room then grows to this factor on what was needed, which trades memory against redraws."""

# A batch should hold at most so many states, and so many samples. A larger one takes more memory,
# and less of Python's time for each sample.
_CELLS = 300_000
_LARGEST_BATCH = 1024


class Flown(NamedTuple):
    """A batch that has been flown. A sample that missed its stratum has no cycles."""

    log_weights: Array
    """A mitigated hit has the log weight of its path in its stratum, and a miss minus infinity."""
    path_log_weights: Array
    """Every path of its stratum that came near has its log weight here, whether or not it hits."""
    spans: Table
    tracks: Table
    moves: Table
    memories: Table
    scales: Array
    """These are the least factors on the zone's sizes with which each sample would enter it."""


class Flyer:
    """Flies the samples of a group, given their strata and the Gaussians of their barriers."""

    def __init__(self, group: Group) -> None:
        self.group = group
        self._room = _FIRST_ROOM
        found = [each.proposal() for each in group.strata]
        # Events that need no anchor join the last stratum, and so share their plain samples.
        kept = [index for index, (_, is_plain) in enumerate(found) if not is_plain]
        self.anchors = [group.strata[index] for index in kept]
        self._draws: list[Draw] = [found[index][0] for index in kept]
        self._tracking = group.tracking._replace(strata=group.tracking.strata[kept])
        self.strata = len(kept) + 1
        self.columns = group.loop.columns
        # Two samples of each stratum show how much room a batch needs.
        self._first_draw(np.repeat(np.arange(self.strata), 2), 0)
        fitting = _CELLS // (self._room * len(group.members))
        self.batch = int(np.clip(fitting, 1, _LARGEST_BATCH))

    def fly(
        self, strata: Table, latents: Array, seed: int, near: float = 0.0, of_changes: bool = False
    ) -> Flown:
        """Draws a path in each of the sorted `strata`, flies it, and searches it for a hit.

        The paths that could hit are searched, and so are those whose `nearness` is under `near`.
        With `of_changes`, just those are searched in which a target has left its track.
        """
        tracking, log_weights = self._first_draw(strata, seed)
        spans = tracking.spans
        is_early = tracking.spans["time"] < np.inf
        if len(tracking.targets) == 1:
            # The only target has hit before any logic runs, so that there is nothing to fly.
            spans["cycles"][is_early] = 0
        moves, memories, scales, is_near = self.steer(tracking.tracks, spans, latents)
        spans["is_wanted"] = is_early | is_near.any(axis=1) | (scales < near)
        scales[is_early] = 0
        if of_changes:
            aircraft = np.union1d(tracking.targets["a"], tracking.targets["b"])
            has_left = (moves["rise"][..., aircraft] != 0) | (moves["offset"][..., aircraft] != 0)
            spans["is_wanted"] = has_left.any(axis=(1, 2))
        spans["time"] = np.inf
        self._draw(tracking._replace(moves=moves, is_near=is_near), seed)
        log_weights[~spans["is_wanted"]] = -np.inf
        of_hits = np.where(spans["time"] < np.inf, log_weights, -np.inf)
        return Flown(of_hits, log_weights, spans, tracking.tracks, moves, memories, scales)

    def steer(
        self, tracks: Table, spans: Table, latents: Array
    ) -> tuple[Table, Table, Array, Table]:
        """Flies given tracks. Returns the moves, the memories, and both results of `nearness`."""
        memories = blank_memories(len(spans), len(self.group.members))
        moves = self.group.loop.fly(tracks, spans, latents, memories)
        tracking = self._tracking
        scales, is_near = nearness(tracks, moves, spans, tracking.targets, tracking.zone)
        return moves, memories, scales, is_near

    def _first_draw(self, strata: Table, seed: int) -> tuple[Tracking, Array]:
        """Returns the open-loop tracks and their log weights, and makes room until they fit."""
        while True:
            spans = np.zeros(len(strata), SPAN)
            room = self._room
            spans["stratum"] = strata
            spans["time"] = np.inf
            tracks = np.zeros((len(strata), room, len(self.group.members)), STATE)
            tracking = self._tracking._replace(spans=spans, tracks=tracks)
            drawn = self._draw(tracking, seed)
            needed = spans["cycles"].max() + 1
            if needed <= room:
                return tracking, drawn
            self._room = int(_SPARE_ROOM * needed)

    def _draw(self, tracking: Tracking, seed: int) -> Array:
        """Draws each stratum's paths into `tracking`, and returns their log weights."""
        workspace = self.group.workspace
        spans = tracking.spans
        log_weights = np.zeros(len(spans))
        strata, firsts, counts = np.unique(spans["stratum"], return_index=True, return_counts=True)
        for stratum, first, count in zip(strata, firsts, counts, strict=True):
            rows = slice(first, first + count)
            stratum_seed = child_seed(seed, int(stratum))
            if len(tracking.moves) and not spans["is_wanted"][rows].any():
                continue
            if stratum == len(self._draws):
                workspace.run(draw_tracked, tracking, int(first), stratum_seed, int(count))
                continue
            watch = NO_WATCH._replace(tracking=tracking, first_row=int(first))
            samples = self._draws[stratum](workspace, watch, stratum_seed, int(count)).samples
            log_weights[rows] = samples["log_weight"]
        return log_weights
