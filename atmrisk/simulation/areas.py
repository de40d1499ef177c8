"""Restricted airspace: a polygon between two levels, and a flight's encounter with it."""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from atmrisk.airspace.geometry.surface import Array, Surface
from atmrisk.airspace.scenario import Area
from atmrisk.airspace.zones import Zone
from atmrisk.engine.running.caching import cached_property
from atmrisk.simulation.bounds.survey import log_bound_of
from atmrisk.simulation.encounter import Encounter
from atmrisk.simulation.fleet import Fleet
from atmrisk.simulation.retiming.encounter import RetimedEncounter
from atmrisk.simulation.runtime.geometry import Volume
from atmrisk.simulation.runtime.records import Table

_LONGEST_EDGE = 0.2
"""An edge is straight in longitude and latitude, and so many degrees of it pass for a geodesic."""
_HAIR = 1e-9


def triangles_of(area: Area, surface: Surface) -> Array:
    """Returns the area's corners, by triangle, corner and axis of space."""
    outline = area.outline
    if surface.radius < math.inf:
        outline = shapely.segmentize(outline, _LONGEST_EDGE)
    rings = shapely.get_coordinates(shapely.constrained_delaunay_triangles(outline))
    return surface.place(*rings.reshape(-1, 4, 2)[:, :3].reshape(-1, 2).T).reshape(-1, 3, 3)


class _AreaZone(Zone):
    @property
    def shape(self) -> str:
        return "prism"


def zone_of(area: Area) -> Zone:
    return _AreaZone(name=area.name, horizontal=_HAIR, vertical=(area.ceiling - area.floor) / 2)


@dataclass(frozen=True, eq=False, kw_only=True)
class AreaEncounter(Encounter):
    """A flight and an area. `b` is the ground, and each stretch comes once for each triangle."""

    area: Area
    triangles: Array

    @property
    def hasty_below(self) -> int:
        """There are few areas, so each gets a thorough survey."""
        return 0

    @cached_property
    def rough_stretches(self) -> Table:
        fleet: Fleet = self.fleet
        flown = fleet.stretches(self.a, self.b)
        legs = fleet.tables.legs[flown["leg_a"]]
        here = legs["place"] + legs["velocity"] * (flown["origin"] - legs["start"])[:, None]
        # Corners go to the map along lines from the earth's centre, which keeps edges straight.
        heights = np.einsum("tca,sa->stc", self.triangles, legs["up"])
        scale = 1.0
        if fleet.surface.radius < math.inf:
            scale = (here * legs["up"]).sum(axis=1)[:, None, None] / heights.clip(min=300)
        apart = self.triangles * np.asarray(scale)[..., None] - here[:, None, None]
        stretches = np.repeat(flown, len(self.triangles))
        stretches["corners"] = -np.einsum("stca,sa->stc", apart, flown["axes"]).reshape(-1, 3)
        stretches["height"] += (self.area.floor + self.area.ceiling) / 2
        beyond_the_horizon = (heights < 300).any(axis=2) & (fleet.surface.radius < math.inf)
        return stretches[np.flatnonzero(~beyond_the_horizon)]

    def first_log_bound(self, zone: Volume) -> float:
        """Returns a first, rough log bound, with the infinities of `survey.log_bounds`."""
        return log_bound_of(self.fleet.tables, self.rough_stretches, zone)


@dataclass(frozen=True, eq=False, kw_only=True)
class RetimedAreaEncounter(AreaEncounter, RetimedEncounter):
    @cached_property
    def area_templates(self) -> Table:
        templates = self.rough_stretches.copy()
        templates["is_template"] = True
        return templates

    def first_log_bound(self, zone: Volume) -> float:
        return self.log_bound(self.craft, zone)


def area_encounter_of(pair: Encounter, area: Area, triangles: Array) -> AreaEncounter:
    """Takes a flight's encounter with the ground, and gives that with the area."""
    kind = RetimedAreaEncounter if pair.fleet.retimes([pair.a]) else AreaEncounter
    given = pair.fleet, pair.zone, pair.a, pair.b, pair.span, pair.rough_bound
    return kind(*given, area=area, triangles=triangles)
