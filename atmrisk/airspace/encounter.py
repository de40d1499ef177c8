"""One pair and one zone: where the risk lies, and samples of it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from atmrisk.airspace.fleet import Fleet
from atmrisk.airspace.kernels import sampling
from atmrisk.airspace.kernels.records import PATCH, STRETCH, Cylinder, Table
from atmrisk.airspace.kernels.survey import survey
from atmrisk.airspace.zones import Zone

UNSEEN = 1e-13
"""A patch with a lower bound than this is left out of plain samples, which could never see it."""
COMMON, RARE = 10.0, 22.0
"""Certainties for plain samples of a common event, and of one that may be rare."""
NO_STRETCHES = np.empty(0, STRETCH)

_LOG_SLIGHT = math.log(1e-7)
_NO_PATCHES, _NO_NUMBERS = np.empty(0, PATCH), np.empty(0)
_TRIAL_SAMPLES, _TRIAL_HITS = 48, 12


@dataclass(frozen=True, eq=False)
class Encounter:
    """Aircraft `a` and `b` of a fleet, in the span of time that screening left open."""

    fleet: Fleet
    zone: Zone
    a: int
    b: int
    span: tuple[float, float] = (-math.inf, math.inf)
    bound: float = 1.0

    @cached_property
    def cylinder(self) -> Cylinder:
        return self.fleet.cylinder(self.zone)

    @cached_property
    def stretches(self) -> Table:
        return self.fleet.stretches(self.a, self.b, *self.span)

    @cached_property
    def patches(self) -> Table:
        return survey(self.fleet.tables, self.stretches, self.cylinder, True, _LOG_SLIGHT)

    def live(self, floor: float) -> Table:
        """The stretches, without the times whose bound is under `floor`."""
        rough = survey(self.fleet.tables, self.stretches, self.cylinder, False, math.log(floor))
        return self.cut_to(rough)

    def cut_to(self, patches: Table) -> Table:
        """The stretches, cut to what matters in a survey of them."""
        roots = patches[: len(self.stretches)]
        live = self.stretches.copy()
        live["start"], live["end"] = roots["start"], roots["end"]
        return live[roots["matters"]]

    @cached_property
    def plan(self) -> sampling.Plan:
        """Anchored samples, unless the event is so common that plain ones are better."""
        if self.bound > _TRIAL_HITS / _TRIAL_SAMPLES:
            plain = plain_plan(self.cylinder, self.live(UNSEEN))
            trial = self.fleet.run(sampling.draw, plain, NO_STRETCHES, 0, _TRIAL_SAMPLES)
            if np.count_nonzero(trial[0] == 0) >= _TRIAL_HITS:
                return plain
        log_mass = self.patches["log_mass"]
        if not len(log_mass) or (top := log_mass.max()) == -math.inf:
            return plain_plan(self.cylinder, NO_STRETCHES)
        cumulative = np.cumsum(np.exp(log_mass - top))
        log_total = top + math.log(cumulative[-1])
        if log_total > 0:
            return plain_plan(self.cylinder, self.live(UNSEEN), RARE)
        return sampling.Plan(
            self.cylinder,
            self.stretches,
            self.patches,
            cumulative / cumulative[-1],
            log_mass - log_total,
            RARE,
        )


def plain_plan(zone: Cylinder, stretches: Table, certainty: float = COMMON) -> sampling.Plan:
    return sampling.Plan(zone, stretches, _NO_PATCHES, _NO_NUMBERS, _NO_NUMBERS, certainty)
