"""One pair and one zone, or one flight and one area: where the risk lies."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from atmrisk.airspace.zones import Zone
from atmrisk.engine.result import TINY
from atmrisk.engine.running.caching import cached_property
from atmrisk.simulation.bounds.survey import ROUGH, THOROUGH, survey
from atmrisk.simulation.fleet import Fleet
from atmrisk.simulation.runtime.geometry import Volume
from atmrisk.simulation.runtime.records import Table, Tables, copied
from atmrisk.simulation.sampling.workspace import Workspace

LOG_SLIGHT = math.log(1e-7)
"""A patch whose bound is under this share of the mass is not searched for earlier hits."""


def widen(zone: Volume, wide: float, tall: float) -> Volume:
    return zone._replace(radius=zone.radius + wide, half_height=zone.half_height + tall)


@dataclass(frozen=True, eq=False)
class Encounter:
    """Aircraft `a` and `b` of a fleet, in the span of time that screening left open."""

    fleet: Fleet
    zone: Zone
    a: int
    b: int
    span: tuple[float, float] = (-math.inf, math.inf)
    rough_bound: float = 1.0
    looseness: float = field(default=THOROUGH, kw_only=True)
    """Of its fine surveys. More costs less, and gives samples of more variance."""
    harmless: float = field(default=0.0, kw_only=True)
    """A weight that adds no variance to speak of to the sum that its samples are part of."""

    @cached_property
    def proposals(self) -> list[Any]:
        """Where `proposal_of` keeps what it has built."""
        return []

    @cached_property
    def volume(self) -> Volume:
        return self.fleet.volume(self.zone)

    @cached_property
    def rough_stretches(self) -> Table:
        """They are cheap, but may overstate the variance of a shared error."""
        return self.fleet.stretches(self.a, self.b, *self.span)

    @cached_property
    def _within_reach(self) -> Table:
        """The numbers of the stretches on which a shared error could bring a hit about."""
        stretches = self.rough_stretches
        if not stretches["has_shared_error"].any():
            return np.empty(0, int)
        roots = self._survey(stretches, self.craft, self.widened, False, math.log(TINY) - 20)
        return np.flatnonzero(roots["matters"][: len(stretches)])

    @cached_property
    def workspace(self) -> Workspace:
        return Workspace(
            self.fleet, (self.a, self.b), self.rough_stretches.take(self._within_reach)
        )

    @cached_property
    def stretches(self) -> Table:
        stretches = copied(self.rough_stretches)
        near = self._within_reach
        if len(near):
            stretches.put(near, self.workspace.refined(stretches.take(near)))
        return stretches

    @cached_property
    def bound(self) -> float:
        """On the probability."""
        if not self.workspace.modes:
            return self.rough_bound
        own, widened = (
            math.exp(self.log_bound(self.craft, zone)) for zone in (self.volume, self.widened)
        )
        jump_chance = self.fleet.jump_chances[[self.a, self.b]].sum()
        return float(min(self.rough_bound, own + jump_chance * widened + TINY))

    @property
    def craft(self) -> Table:
        """A copy of the two aircraft's rows."""
        return self.fleet.tables.craft.take([self.a, self.b])

    @property
    def has_errors(self) -> bool:
        """Whether anything about either flight is random."""
        craft = self.craft
        return bool((craft["is_random"] | craft["is_retimed"] | (craft["jump_rate"] > 0)).any())

    @cached_property
    def has_latents(self) -> bool:
        """Whether the errors are Gaussian only given some sizes or jumps."""
        craft = self.craft
        return bool(craft["is_mixture"].any() or craft["jump_rate"].any())

    @cached_property
    def widened(self) -> Volume:
        """What the pair must enter without its jumps, if it is to enter the zone with them."""
        if not self.fleet.has_jumps:
            return self.volume
        detours = self.fleet.detours(self.volume.reach)
        return widen(self.volume, *(each[[self.a, self.b]].sum() for each in detours))

    def survey(self, craft: Table, zone: Volume, fine: bool, floor: float) -> Table:
        """With these two rows in place of the aircraft's."""
        return self._survey(self.stretches, craft, zone, fine, floor)

    def log_bound(self, craft: Table, zone: Volume) -> float:
        """Without jumps, and with these two rows."""
        return min(np.logaddexp.reduce(self.survey(craft, zone, False, 0.0)["log_bound"]), 0.0)

    def _survey(
        self, stretches: Table, craft: Table, zone: Volume, fine: bool, floor: float
    ) -> Table:
        stretches = copied(stretches)
        stretches["a"] = 0
        stretches["b"] = 1
        looseness = self.looseness if fine else ROUGH
        return survey(Tables(craft, self.fleet.tables.legs), stretches, zone, looseness, floor)

    @cached_property
    def patches(self) -> Table:
        """A fine survey, which covers the heaviest tails and all jumps."""
        return self.survey(self.craft, self.widened, True, LOG_SLIGHT)

    def live(self, floor: float) -> Table:
        """The stretches, without the times whose bound is under `floor`."""
        roots = self.survey(self.craft, self.widened, False, math.log(floor))[: len(self.stretches)]
        live = copied(self.stretches)
        live["start"] = roots["start"]
        live["end"] = roots["end"]
        return live.take(np.flatnonzero(roots["matters"]))


def members_of(encounters: Iterable[Encounter]) -> list[int]:
    return [one for each in encounters for one in (each.a, each.b)]
