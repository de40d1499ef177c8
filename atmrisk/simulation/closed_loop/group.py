"""The aircraft that are flown together for some pairs, and the tables that track them."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from atmrisk.airspace.zones import Zone
from atmrisk.engine.result import TINY
from atmrisk.engine.running.caching import cached_property
from atmrisk.simulation.alerts.limits import RAREST_SENSOR_ERROR, Limits, cylinder_of
from atmrisk.simulation.avoidance import reach
from atmrisk.simulation.avoidance.loop import Loop
from atmrisk.simulation.encounter import Encounter, flown_together
from atmrisk.simulation.illustrations import as_templates
from atmrisk.simulation.layout import STRETCH
from atmrisk.simulation.pairing import encounter_of
from atmrisk.simulation.runtime.records import Table
from atmrisk.simulation.sampling.tracks import MEMBER, STRATUM, TARGET, Tracking
from atmrisk.simulation.sampling.workspace import Workspace
from atmrisk.simulation.sources.timing import SLOWEST

_UNSEEN = 1e-9
"""Times at which an event has under this share of its bound are not searched for it."""


@dataclass(frozen=True, eq=False)
class Group:
    """The event is that any of the `targets` enters their zone. At least one is mitigated."""

    limits: Limits
    targets: Sequence[Encounter]
    strata: Sequence[Encounter] = ()
    """Without the last, which is all that remains."""

    @cached_property
    def members(self) -> list[int]:
        """In the fleet's order, which settles who is instructed and who declares first."""
        return flown_together(self.targets)

    @cached_property
    def span(self) -> tuple[float, float]:
        """In which the logics may have to run."""
        fleet = self.limits.fleet
        spans = np.array([each.steered_span for each in self.targets if each.steered_span])
        if len(spans) < len(self.targets):
            spans = np.append(spans, [each.span for each in self.targets], axis=0)
        craft = fleet.craft[self.members]
        reaches = fleet.reaches[self.members]
        first, last = (craft["start"] - reaches).min(), (craft["end"] + reaches).max()
        if fleet.has_retiming:
            last += (craft["end"] - craft["start"]).max() / SLOWEST
        opens, closes = fleet.limits
        return float(max(spans.min(), first, opens)), float(min(spans.max(), last, closes))

    @cached_property
    def loop(self) -> Loop:
        return Loop(
            [self.limits.fleet.mitigations[one] for one in self.members],
            self.limits.altimeters[self.members],
            np.array([self._ground_under(one) for one in self.members]),
        )

    def _ground_under(self, aircraft: int) -> float:
        """The highest ground that it flies over while the logics may run."""
        fleet = self.limits.fleet
        flight = fleet.flights[aircraft]
        return float(flight.ground_at(flight.time.clip(*self.span), fleet.scenario.ground).max())

    @cached_property
    def within_reach(self) -> list[Encounter]:
        return [
            encounter_of(e.fleet, self.limits.within_reach(e.zone, (e.a, e.b)), e.a, e.b, e.span)
            for e in self.targets
        ]

    @cached_property
    def _flights(self) -> list[Table]:
        fleet = self.limits.fleet
        return [fleet.stretches(one, fleet.ground) for one in self.members]

    @cached_property
    def _searched(self) -> list[Table]:
        """The stretches of each target, and then of each stratum."""
        floors = [_UNSEEN * min(e.rough_bound for e in self.targets)] * len(self.targets)
        floors += [_UNSEEN * each.rough_bound for each in self.strata]
        least = max(min(floors), TINY)
        return [each.live(least) for each in (*self.within_reach, *self.strata)]

    @cached_property
    def workspace(self) -> Workspace:
        flown = np.concatenate(self._flights, dtype=STRETCH)
        if not self.limits.fleet.has_retiming:
            times = np.concatenate(
                [self.span, *(e[key] for e in self._searched for key in ("start", "end"))]
            )
            flown = flown[(flown["end"] >= times.min()) & (flown["start"] <= times.max())]
        return Workspace(self.limits.fleet, self.members, flown)

    @cached_property
    def tracking(self) -> Tracking:
        """Without the tables of any samples."""
        fleet = self.limits.fleet
        ends = np.cumsum([0, *map(len, self._searched)]).tolist()
        rows = list(itertools.pairwise(ends))
        pairs = [(self.members.index(e.a), self.members.index(e.b)) for e in self.targets]
        targets = [(*pair, *own) for pair, own in zip(pairs, rows, strict=False)]
        strata = [(*e.volume, *own) for e, own in zip(self.strata, rows[len(pairs) :], strict=True)]
        firsts = np.cumsum([0, *map(len, self._flights)])
        members = [
            (one, first, *self._alerting(one))
            for one, first in zip(self.members, firsts, strict=False)
        ]
        reached = [each.zone for each in self.within_reach]
        widest = fleet.volume(cylinder_of(*self._with_room(reached)))
        return Tracking(
            members=np.array(members, MEMBER),
            templates=as_templates(np.concatenate(self._flights, dtype=STRETCH)),
            targets=np.array(targets, TARGET),
            strata=np.array(strata, STRATUM),
            stretches=np.concatenate(self._searched, dtype=STRETCH),
            zone=self.targets[0].volume,
            within_reach=widest,
            limits=self.span,
        )

    def _alerting(self, aircraft: int) -> tuple[float, ...]:
        """The test of an advisory's range needs no room for errors of bearing."""
        fleet = self.limits.fleet
        sky = self.limits.sky._replace(closure=0.0)
        zones = reach.alert_zones(fleet.mitigations[aircraft], RAREST_SENSOR_ERROR, sky)
        return self._with_room(zones) if zones else (0.0, 0.0, 0.0)

    def _with_room(self, zones: Sequence[Zone]) -> tuple[float, ...]:
        """A cylinder round them all, with room for what errors can do between two looks."""
        fleet = self.limits.fleet
        volumes = [fleet.volume(zone) for zone in zones]
        *sizes, look = np.max([(v.radius, v.half_height, v.look_ahead) for v in volumes], axis=0)
        craft = fleet.craft[self.members]
        everyone = np.arange(len(self.members))[None]
        now, ahead = (
            fleet.pair_widths(craft, everyone, each).reshape(2, 2).sum(axis=0)
            for each in (0.0, look)
        )
        wide, tall = sizes + 0.3 * now + 3 * np.sqrt((ahead**2 - now**2).clip(min=0))
        return float(wide), float(tall), float(look)
