"""How far the barriers of a fleet can move an aircraft, and outside what they stay silent."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from atmrisk.airspace.geometry.surface import Array
from atmrisk.airspace.zones import Zone
from atmrisk.engine.running.caching import cached_property
from atmrisk.simulation.avoidance import reach
from atmrisk.simulation.avoidance.reach import Detour, Sky
from atmrisk.simulation.fleet import Fleet
from atmrisk.simulation.runtime.geometry import COUPLED

RAREST_SENSOR_ERROR = 1e-30
_ERRING_CLIMB = 1000.0
"""Ft/min. A zone that judges heights apart from ranges is widened for so much more than planned."""
_EASING_IN = 1.5
"""Minutes that the last of a return takes."""


def cylinder_of(radius: float, half_height: float, look_ahead: float) -> Zone:
    return Zone(name="cylinder", horizontal=radius, vertical=half_height, look_ahead=look_ahead)


class Limits:
    """What the barriers of a fleet can do at most."""

    def __init__(self, fleet: Fleet) -> None:
        self.fleet = fleet
        legs = fleet.tables.legs
        self._speeds = np.maximum.reduceat(legs["speed"], fleet.craft["first_leg"])
        self._climbs = np.maximum.reduceat(abs(legs["climb"]), fleet.craft["first_leg"])
        highest = (
            legs["altitude"] + legs["climb"].clip(min=0) * (legs["end"] - legs["start"])
        ).max()
        errors = map(fleet.scenario.uncertainty_of, fleet.flights)
        self.altimeters = np.array(list(map(reach.best_altimeter, errors)))
        kinds = set(zip(fleet.mitigations, self.altimeters.tolist(), strict=True))
        altimetry = max(reach.altimetry_scale(each, highest, most) for each, most in kinds)
        self.everywhere = fleet.everywhere()
        """A barrier also alerts about a pair that does not count."""
        self.sky = Sky(2 * self._speeds.max(), altimetry, fleet.top_layer)

    @cached_property
    def _moves(self) -> Array:
        """By aircraft: its `Detour`, and the same of its velocity."""
        rows = zip(self.fleet.mitigations, self._speeds, self._climbs, strict=True)
        return np.array([[reach.detour_of(row[0]), reach.swerve_of(*row)] for row in rows])

    def detour(self, aircraft: int) -> Detour:
        return Detour(*self._moves[aircraft, 0])

    def margin(self, zone: Zone, pair: Sequence[int] | None = None) -> Detour:
        """By how much the manoeuvres of a pair, or of any, can move it against a zone."""
        moves = self._moves[:, 0] + self.fleet.volume(zone).reach * self._moves[:, 1]
        return Detour(
            *(np.sort(moves, axis=0)[-2:] if pair is None else moves[list(pair)]).sum(axis=0)
        )

    def within_reach(self, zone: Zone, pair: Sequence[int] | None = None) -> Zone:
        """A cylinder that a pair must enter in open loop, if it is to enter the zone at all."""
        volume = self.fleet.volume(zone)
        wide, tall = self.margin(zone, pair)
        wide += volume.swell_share * volume.look_ahead * 1.5 * self.sky.closure
        if volume.climb_share != COUPLED:
            climbs = self._climbs[slice(None) if pair is None else list(pair)]
            tall += volume.reach * (2 * climbs.max() + _ERRING_CLIMB)
        return cylinder_of(volume.radius + wide, volume.half_height + tall, volume.look_ahead)

    def alert_zones(self, aircraft: Iterable[int], chance: float) -> list[Zone]:
        kinds = dict.fromkeys(self.fleet.mitigations[one] for one in aircraft)
        return [zone for each in kinds for zone in reach.alert_zones(each, chance, self.sky)]

    def settling(self, aircraft: int) -> float:
        """Minutes from the end of an alert until the aircraft is surely back on its track."""
        wide, tall = self._moves[aircraft, 0]
        return math.inf if wide else tall / reach.BACK_CLIMB + _EASING_IN
