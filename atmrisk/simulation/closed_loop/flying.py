"""Draws batches of a group's paths, flies them in closed loop, and finds their hits."""

from typing import NamedTuple

import numpy as np

from atmrisk.airspace.geometry.surface import Array
from atmrisk.engine.running.clock import Deadline
from atmrisk.engine.running.parallel import child_seed
from atmrisk.simulation.avoidance.layout import LATENT_COLUMNS, STATE, blank_memories
from atmrisk.simulation.closed_loop.group import Group
from atmrisk.simulation.closed_loop.nearness import nearness
from atmrisk.simulation.runtime.records import Table
from atmrisk.simulation.sampling.draws import NO_WATCH, Draw
from atmrisk.simulation.sampling.tracks import SPAN, Tracking, draw_tracked

# Cycles for which a batch has room at first, and the most states that it should hold.
_FIRST_ROOM = 96
_CELLS = 300_000


class Flown(NamedTuple):
    """A batch. A sample that missed its stratum has no cycles."""

    log_weights: Array
    """Of the open-loop path within its stratum, or minus infinity for no mitigated hit in it."""
    path_log_weights: Array
    """The same for every path of its stratum that came near, whether or not it hits."""
    spans: Table
    tracks: Table
    moves: Table
    memories: Table
    scales: Array
    """See `nearness`."""


class Flyer:
    def __init__(self, group: Group, deadline: Deadline) -> None:
        self.group = group
        self._room = _FIRST_ROOM
        found = [each.proposal(deadline) for each in group.strata]
        # Events that need no anchor join the last stratum, and so share their plain samples.
        kept = [index for index, (_, is_plain) in enumerate(found) if not is_plain]
        self.anchors = [group.strata[index] for index in kept]
        self._draws: list[Draw] = [found[index][0] for index in kept]
        self._tracking = group.tracking._replace(strata=group.tracking.strata[kept])
        self.strata = len(kept) + 1
        self.columns = len(group.members) * LATENT_COLUMNS
        self._first_draw(np.repeat(np.arange(self.strata), 2), 0)
        self.batch = int(np.clip(_CELLS // (self._room * len(group.members)), 8, 1024))

    def fly(
        self, strata: Table, latents: Array, seed: int, near: float = 0.0, of_changes: bool = False
    ) -> Flown:
        """`strata` must not fall. A path whose `nearness` is under `near` is looked at too.

        With `of_changes`, just those are looked at in which a target has left its track.
        """
        tracking, log_weights = self._first_draw(strata, seed)
        spans = tracking.spans
        is_early = tracking.spans["time"] < np.inf
        spans["cycles"][is_early & (len(tracking.targets) == 1)] = 0
        moves, memories, scales, is_near = self.steer(tracking.tracks, spans, latents)
        spans["is_wanted"] = is_early | is_near.any(axis=1) | (scales < near)
        scales[is_early] = 0
        if of_changes:
            own = np.union1d(tracking.targets["a"], tracking.targets["b"])
            has_left = (moves["rise"][..., own] != 0) | (moves["offset"][..., own] != 0)
            spans["is_wanted"] = has_left.any(axis=(1, 2))
        spans["time"] = np.inf
        self._draw(tracking._replace(moves=moves, is_near=is_near), seed)
        log_weights[~spans["is_wanted"]] = -np.inf
        of_hits = np.where(spans["time"] < np.inf, log_weights, -np.inf)
        return Flown(of_hits, log_weights, spans, tracking.tracks, moves, memories, scales)

    def steer(
        self, tracks: Table, spans: Table, latents: Array
    ) -> tuple[Table, Table, Array, Table]:
        """The moves and the memories on given tracks, and their `nearness`."""
        memories = blank_memories(len(spans), len(self.group.members))
        moves = self.group.loop.fly(tracks, spans, latents, memories)
        return (
            moves,
            memories,
            *nearness(tracks, moves, spans, self._tracking.targets, self._tracking.zone),
        )

    def _first_draw(self, strata: Table, seed: int) -> tuple[Tracking, Array]:
        while True:
            spans = np.zeros(len(strata), SPAN)
            room = self._room
            spans["stratum"] = strata
            spans["time"] = np.inf
            tracks = np.zeros((len(strata), room, len(self.group.members)), STATE)
            tracking = self._tracking._replace(spans=spans, tracks=tracks)
            drawn = self._draw(tracking, seed)
            if (needed := spans["cycles"].max() + 1) <= room:
                return tracking, drawn
            self._room = int(1.2 * needed)

    def _draw(self, tracking: Tracking, seed: int) -> Array:
        workspace = self.group.workspace
        spans = tracking.spans
        log_weights = np.zeros(len(spans))
        for stratum, first, count in zip(
            *np.unique(spans["stratum"], True, False, True), strict=True
        ):
            rows = slice(first, first + count)
            own_seed = child_seed(seed, int(stratum))
            if len(tracking.moves) and not spans["is_wanted"][rows].any():
                continue
            if stratum == len(self._draws):
                workspace.run(draw_tracked, tracking, int(first), own_seed, int(count))
                continue
            watch = NO_WATCH._replace(tracking=tracking, first_row=int(first))
            samples = self._draws[stratum](workspace, watch, own_seed, int(count)).samples
            log_weights[rows] = samples["log_weight"]
        return log_weights
