"""Flies a batch of open-loop tracks in closed loop."""

import math
from collections.abc import Sequence

import numpy as np

from atmrisk.airspace.barriers.mitigation import Mitigation
from atmrisk.airspace.geometry.surface import Array
from atmrisk.engine.running.clock import check_time
from atmrisk.simulation.avoidance import cycle
from atmrisk.simulation.avoidance.layout import (
    CYCLE,
    LATENT_COLUMNS,
    LATENTS,
    MEETINGS,
    MOVE,
    deciding_columns,
    equipment_of,
)
from atmrisk.simulation.avoidance.logic import DRAWS, OwnLogic, flying_from
from atmrisk.simulation.runtime.records import Table


class Loop:
    """The barriers of a group of aircraft, which can fly any batch of the group's tracks."""

    def __init__(
        self,
        mitigations: Sequence[Mitigation],
        altimeters: Array | float = math.inf,
        ground: Array | float = 0.0,
    ) -> None:
        """Takes one mitigation for each aircraft.

        `altimeters` are limits on ICAO's scales of the altimeters' errors. `ground` is the altitude
        of the ground, under all aircraft or under each.
        """
        self.equipment = equipment_of(mitigations)
        self.equipment["tcas"]["most_altimetry"] = altimeters
        for barrier in ("controller", "avoid", "tcas"):
            self.equipment[barrier]["ground"] = ground
        self._logics = [
            OwnLogic(each.logic, own) for own, each in enumerate(mitigations) if each.logic
        ]
        self._built_in = len(mitigations) * LATENT_COLUMNS
        self.columns = self._built_in + len(self._logics) * DRAWS.itemsize // 8
        """A sample has so many Gaussians. Those of users' logics come last."""
        self._note_ends = np.cumsum([0, *(each.notes.itemsize // 8 for each in self._logics)])
        self.note_columns = int(self._note_ends[-1])
        """Users' logics carry so many numbers from cycle to cycle."""

    def deciding(self, meetings: Array) -> Array:
        """Says what each Gaussian of a sample decides, as `deciding_columns` does."""
        kinds = deciding_columns(self.equipment, meetings)
        if any(each.logic.altimetry for each in self._logics):
            kinds.view(LATENTS)["tcas"]["sensors"][:, 2] = -1
        others = min(len(self.equipment) - 1, MEETINGS)
        return np.concatenate([kinds, *(each.deciding(others) for each in self._logics)])

    def fly(
        self,
        tracks: Table,
        spans: Table,
        latents: Array,
        memories: Table,
        notes: Array | None = None,
    ) -> Table:
        """Returns the moves, by row, cycle and aircraft like the tracks, and renews the memories.

        Each row has a span, with its `start` and its count of `cycles`, and a row of Gaussians. A
        caller that flies a sample in parts keeps its `notes`, which begin as zeros.
        """
        check_time()
        moves = np.zeros(tracks.shape, MOVE)
        longest = int(spans["cycles"].max(initial=0))
        built_in = np.ascontiguousarray(latents[:, : self._built_in]).view(LATENTS)
        given = self.equipment, tracks, spans, built_in
        if not self._logics:
            cycle.run(*given, (0, longest), memories, moves)
            return moves
        draws = np.ascontiguousarray(latents[:, self._built_in :]).view(DRAWS)
        altimeters = built_in["tcas"]["sensors"][..., 2]
        notes = np.zeros((len(spans), self.note_columns)) if notes is None else notes
        # A user's logic is a Python function, so the kernel must stop for it at every cycle.
        for now in range(longest):
            check_time()
            rows = np.flatnonzero(spans["cycles"] > now)
            times = spans["start"][rows] + now * CYCLE
            flying = flying_from(times, tracks[rows, now], memories[rows], altimeters[rows])
            for index, logic in enumerate(self._logics):
                columns = slice(*self._note_ends[index : index + 2])
                its_notes = notes[rows, columns]
                rates = logic.commands(
                    flying, draws[rows, index], its_notes.view(logic.notes)[:, 0]
                )
                notes[rows, columns] = its_notes
                memories["asked_turn_rate"][rows, logic.own] = rates[:, 0]
                memories["asked_climb"][rows, logic.own] = rates[:, 1]
            cycle.run(*given, (now, now + 1), memories, moves)
        return moves
