"""Says which fleets can be flown as a whole, and draws their samples."""

import math
from collections.abc import Sequence

import numpy as np

from atmrisk.airspace.geometry.surface import Array
from atmrisk.airspace.zones import Zone
from atmrisk.simulation.alerts.limits import RAREST_SENSOR_ERROR, Limits
from atmrisk.simulation.avoidance.layout import CYCLE, LATENT_COLUMNS, LATENTS
from atmrisk.simulation.closed_loop.group import loop_of
from atmrisk.simulation.fleet import Fleet
from atmrisk.simulation.layout import LEG, STRETCH
from atmrisk.simulation.runtime.records import Table, copied
from atmrisk.simulation.sampling.tracks import STRATUM
from atmrisk.simulation.sampling.workspace import Workspace
from atmrisk.simulation.stretches import as_templates
from atmrisk.simulation.whole_traffic.flight import fly_whole
from atmrisk.simulation.whole_traffic.layout import AIRCRAFT, BLOCK, ENTRY, Traffic

_LEAST_COSINE = 0.99
"""All states lie on one flat map, which may shorten no distance by more than 1%. That holds within
490 nmi of its centre."""
_FEWEST_AIRCRAFT = 7
"""Fewer aircraft would not repay the time that it takes to compile the kernel."""
_MOST_AIRCRAFT = 2000
"""The tables of pairs grow with the square of this count."""
_MOST_WINDY_LEGS = 3000
"""The cost of a shared wind grows with the legs that share it, and with their count of modes."""


def can_be_flown_whole(fleet: Fleet) -> bool:
    """Says whether the kernel can fly this fleet. It calls no Python, and so no user's logic."""
    if not _FEWEST_AIRCRAFT <= len(fleet) <= _MOST_AIRCRAFT or not fleet.is_mitigated:
        return False
    if fleet.scenario.has_flows or any(each.logic for each in fleet.mitigations):
        return False
    legs = fleet.tables.legs[:-1]
    if fleet.has_shared_error and (fleet.reaches.any() or len(legs) > _MOST_WINDY_LEGS):
        return False
    is_near_the_centre = (legs["up"] @ _mean_up(legs)).min() > _LEAST_COSINE
    return bool(is_near_the_centre and fleet.craft["memory"].min() >= BLOCK * CYCLE)


def minutes_flown(fleet: Fleet) -> float:
    """Returns the planned minutes of all flights in the window, which a sample's cost follows."""
    craft = fleet.craft
    return float((craft["end"].clip(*fleet.window) - craft["start"].clip(*fleet.window)).sum())


class WholeTraffic:
    """A mitigated fleet, and the pairs whose entries count."""

    def __init__(self, limits: Limits, pairs: Table) -> None:
        fleet = limits.fleet
        everyone = list(range(len(fleet)))
        self._fleet = fleet
        self._pairs = np.ascontiguousarray(pairs)
        flights = [fleet.stretches(one, fleet.ground) for one in everyone]
        flown = np.concatenate(flights, dtype=STRETCH)
        self._workspace = Workspace(fleet, everyone, flown)
        equipment = loop_of(limits, everyone, fleet.window).equipment
        aircraft = _aircraft_of(limits, equipment)
        aircraft["first_template"] = np.cumsum([0, *map(len, flights)])[:-1]
        targets = np.full((len(fleet), len(fleet)), -1, np.int32)
        targets[pairs[:, 0], pairs[:, 1]] = np.arange(len(pairs))
        opens, closes = fleet.limits
        self._traffic = Traffic(
            aircraft=aircraft,
            equipment=equipment,
            templates=as_templates(flown),
            frame=_frame_of(fleet.tables.legs[:-1]),
            targets=targets,
            zones=np.empty(0, STRATUM),
            limits=(float(opens), float(closes)),
        )

    def entries(self, zones: Sequence[Zone], seed: int, count: int) -> Table:
        """Flies `count` samples, and returns an `ENTRY` by sample, pair and zone."""
        # The kernel writes in the table of aircraft, so each thread needs its own.
        traffic = self._traffic._replace(
            aircraft=copied(self._traffic.aircraft),
            zones=np.array([(*self._fleet.volume(zone), 0, 0) for zone in zones], STRATUM),
        )
        shape = count, len(self._fleet) * LATENT_COLUMNS
        latents = np.random.default_rng(seed).normal(size=shape).view(LATENTS)
        entries = np.zeros((count, len(self._pairs), len(zones)), ENTRY)
        self._workspace.run(fly_whole, traffic, self._pairs, latents, seed, entries)
        return entries


def _aircraft_of(limits: Limits, equipment: Table) -> Table:
    """Returns a row of `AIRCRAFT` for each, with what its barriers can see and when they act."""
    fleet = limits.fleet
    aircraft = np.zeros(len(fleet), AIRCRAFT)
    aircraft["aircraft"] = np.arange(len(fleet))
    for one, row in enumerate(aircraft):
        volumes = [fleet.volume(zone) for zone in limits.alert_zones([one], RAREST_SENSOR_ERROR)]
        row["radius"] = max((each.radius for each in volumes), default=0.0)
        row["look_ahead"] = max((each.reach for each in volumes), default=0.0)
    acts_within_blocks = equipment["tcas"]["is_there"].copy()
    for barrier in (equipment["controller"], equipment["avoid"]):
        is_out_of_step = np.round(barrier["cycle"] / CYCLE) % BLOCK != 0
        acts_within_blocks |= barrier["is_there"] & is_out_of_step
    aircraft["acts_within_blocks"] = acts_within_blocks
    return aircraft


def _mean_up(legs: Table) -> Array:
    total = legs["up"].sum(axis=0)
    return total / max(np.linalg.norm(total), math.ulp(1))


def _frame_of(legs: Table) -> Table:
    """Returns a leg at rest in the middle of these legs, which faces as the first one does."""
    frame = np.zeros(1, LEG)
    up = _mean_up(legs)
    ahead = legs["ahead"][0] - (legs["ahead"][0] @ up) * up
    frame["up"] = up
    frame["ahead"] = ahead / np.linalg.norm(ahead)
    frame["axis"] = 1
    return frame
