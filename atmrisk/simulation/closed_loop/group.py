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
from atmrisk.simulation.layout import STRETCH
from atmrisk.simulation.pairing import encounter_of
from atmrisk.simulation.runtime.records import Table
from atmrisk.simulation.sampling.tracks import MEMBER, STRATUM, TARGET, Tracking
from atmrisk.simulation.sampling.workspace import Workspace
from atmrisk.simulation.sources.timing import SLOWEST
from atmrisk.simulation.stretches import as_templates
from atmrisk.simulation.surveyed import shared_zone

_UNSEEN = 1e-9
"""Times at which an event has under this share of its bound are not searched for it."""

# Between two looks, errors are taken to move a pair by this share of their deviation, plus so many
# deviations of what a look-ahead adds to them. More room is safer, and makes the logics run longer.
_ROOM_FOR_POSITION = 0.3
_ROOM_FOR_LOOK_AHEAD = 3


def loop_of(limits: Limits, members: list[int], span: tuple[float, float]) -> Loop:
    """Returns the barriers of some aircraft, each with the highest ground under it in the span."""
    fleet = limits.fleet
    flights = [fleet.flights[one] for one in members]
    ground = [
        each.ground_at(each.time.clip(*span), fleet.scenario.ground).max() for each in flights
    ]
    mitigations = [fleet.mitigations[one] for one in members]
    return Loop(mitigations, limits.altimeters[members], np.array(ground))


@dataclass(frozen=True, eq=False)
class Group:
    """The aircraft that decide whether any of the `targets` enters their zone.

    A target is a pair whose entry counts. At least one of them is mitigated.
    """

    limits: Limits
    targets: Sequence[Encounter]
    strata: Sequence[Encounter] = ()
    """These are the events of all strata but the last, which holds all paths that remain."""

    @cached_property
    def members(self) -> list[int]:
        """Members are in the fleet's order, which settles who is instructed or declares first."""
        return flown_together(self.targets)

    @cached_property
    def span(self) -> tuple[float, float]:
        """The logics may have to run between these two times."""
        fleet = self.limits.fleet
        spans = np.array([each.steered_span for each in self.targets if each.steered_span])
        if len(spans) < len(self.targets):
            spans = np.append(spans, [each.span for each in self.targets], axis=0)
        craft = fleet.craft[self.members]
        reaches = fleet.reaches[self.members]
        first = (craft["start"] - reaches).min()
        last = (craft["end"] + reaches).max()
        if fleet.has_retiming:
            last += (craft["end"] - craft["start"]).max() / SLOWEST
        opens, closes = fleet.limits
        return float(max(spans.min(), first, opens)), float(min(spans.max(), last, closes))

    @cached_property
    def loop(self) -> Loop:
        return loop_of(self.limits, self.members, self.span)

    @cached_property
    def within_reach(self) -> list[Encounter]:
        """These are the targets, each with its zone widened by what manoeuvres can do."""
        widened = []
        for target in self.targets:
            zone = self.limits.within_reach(target.zone, (target.a, target.b))
            widened.append(encounter_of(target.fleet, zone, target.a, target.b, target.span))
        return widened

    @cached_property
    def _flights(self) -> list[Table]:
        """These are the stretches of each member with the ground."""
        fleet = self.limits.fleet
        return [fleet.stretches(one, fleet.ground) for one in self.members]

    @cached_property
    def _searched(self) -> list[Table]:
        """These are the stretches that are searched for each target, and then for each stratum."""
        rarest = min(each.rough_bound for each in (*self.targets, *self.strata))
        least = max(_UNSEEN * rarest, TINY)
        return [each.live(least) for each in (*self.within_reach, *self.strata)]

    @cached_property
    def workspace(self) -> Workspace:
        flown = np.concatenate(self._flights, dtype=STRETCH)
        if not self.limits.fleet.has_retiming:
            edges = [each[key] for each in self._searched for key in ("start", "end")]
            times = np.concatenate([self.span, *edges])
            flown = flown[(flown["end"] >= times.min()) & (flown["start"] <= times.max())]
        return Workspace(self.limits.fleet, self.members, flown)

    @cached_property
    def tracking(self) -> Tracking:
        """These are the group's tables for the kernels, as yet without those of any samples."""
        fleet = self.limits.fleet
        ends = np.cumsum([0, *map(len, self._searched)]).tolist()
        rows = list(itertools.pairwise(ends))
        target_rows = rows[: len(self.targets)]
        stratum_rows = rows[len(self.targets) :]
        targets = [
            (self.members.index(target.a), self.members.index(target.b), first, last)
            for target, (first, last) in zip(self.targets, target_rows, strict=True)
        ]
        strata = [
            (*stratum.volume, first, last)
            for stratum, (first, last) in zip(self.strata, stratum_rows, strict=True)
        ]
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
            zone=fleet.volume(shared_zone(self.targets)),
            within_reach=widest,
            limits=self.span,
        )

    def _alerting(self, aircraft: int) -> tuple[float, ...]:
        """Returns the sizes and the look-ahead outside which an aircraft's barriers are silent."""
        fleet = self.limits.fleet
        # The test of an advisory's range needs no room for errors of bearing.
        sky = self.limits.sky._replace(closure=0.0)
        zones = reach.alert_zones(fleet.mitigations[aircraft], RAREST_SENSOR_ERROR, sky)
        return self._with_room(zones) if zones else (0.0, 0.0, 0.0)

    def _with_room(self, zones: Sequence[Zone]) -> tuple[float, ...]:
        """Returns the radius, half height and look-ahead of a cylinder round all the zones.

        It has room for what errors can do between two looks.
        """
        fleet = self.limits.fleet
        volumes = [fleet.volume(zone) for zone in zones]
        extents = [(each.radius, each.half_height, each.look_ahead) for each in volumes]
        *sizes, look = np.max(extents, axis=0)
        craft = fleet.craft[self.members]
        everyone = np.arange(len(self.members))[None]
        now, ahead = (
            fleet.pair_widths(craft, everyone, each).reshape(2, 2).sum(axis=0)
            for each in (0.0, look)
        )
        added = np.sqrt((ahead**2 - now**2).clip(min=0))
        wide, tall = sizes + _ROOM_FOR_POSITION * now + _ROOM_FOR_LOOK_AHEAD * added
        return float(wide), float(tall), float(look)
