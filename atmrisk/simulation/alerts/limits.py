"""Says how far the barriers of a fleet can move an aircraft, and outside what they stay silent."""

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
"""Sensor errors and alerts that are rarer than this are neglected."""
_ERRING_CLIMB = 1000.0
"""A zone that judges heights apart from ranges allows for so many ft/min more than planned."""
_ERRING_CLOSURE = 1.5
"""A zone that grows with speed allows for this factor on the fastest planned closure."""
_EASING_IN = 1.5
"""The last part of a return to the track takes so many minutes."""


def cylinder_of(radius: float, half_height: float, look_ahead: float) -> Zone:
    return Zone(name="cylinder", horizontal=radius, vertical=half_height, look_ahead=look_ahead)


class Limits:
    """The most that the barriers of a fleet can do."""

    def __init__(self, fleet: Fleet) -> None:
        self.fleet = fleet
        legs = fleet.tables.legs
        self._speeds = np.maximum.reduceat(legs["speed"], fleet.craft["first_leg"])
        self._climbs = np.maximum.reduceat(abs(legs["climb"]), fleet.craft["first_leg"])
        rises = legs["climb"].clip(min=0) * (legs["end"] - legs["start"])
        highest = (legs["altitude"] + rises).max()
        errors = map(fleet.scenario.uncertainty_of, fleet.flights)
        self.altimeters = np.array(list(map(reach.best_altimeter, errors)))
        kinds = set(zip(fleet.mitigations, self.altimeters.tolist(), strict=True))
        altimetry = max(reach.altimetry_scale(each, highest, most) for each, most in kinds)
        self.everywhere = fleet.everywhere()
        """Alerts are bounded on this fleet, since a pair that does not count can have them too."""
        self.sky = Sky(2 * self._speeds.max(), altimetry, fleet.top_layer)

    @cached_property
    def _moves(self) -> Array:
        """Each aircraft has its `Detour` here, and then the most that its velocity can change."""
        rows = zip(self.fleet.mitigations, self._speeds, self._climbs, strict=True)
        return np.array(
            [
                [reach.detour_of(mitigation), reach.swerve_of(mitigation, speed, climb)]
                for mitigation, speed, climb in rows
            ]
        )

    def detour(self, aircraft: int) -> Detour:
        """Returns the most nmi and ft by which an aircraft can leave its open-loop track."""
        return Detour(*self._moves[aircraft, 0])

    def margin(self, zone: Zone, pair: Sequence[int] | None = None) -> Detour:
        """Returns how far the manoeuvres of a pair, or of any pair, can move it against a zone."""
        moves = self._moves[:, 0] + self.fleet.volume(zone).reach * self._moves[:, 1]
        if pair is None:
            two_largest = np.sort(moves, axis=0)[-2:]
            return Detour(*two_largest.sum(axis=0))
        return Detour(*moves[list(pair)].sum(axis=0))

    def within_reach(self, zone: Zone, pair: Sequence[int] | None = None) -> Zone:
        """Returns a cylinder that a pair must enter in open loop, if it is to enter the zone."""
        volume = self.fleet.volume(zone)
        wide, tall = self.margin(zone, pair)
        wide += volume.swell_share * volume.look_ahead * _ERRING_CLOSURE * self.sky.closure
        if volume.climb_share != COUPLED:
            climbs = self._climbs if pair is None else self._climbs[list(pair)]
            tall += volume.reach * (2 * climbs.max() + _ERRING_CLIMB)
        return cylinder_of(volume.radius + wide, volume.half_height + tall, volume.look_ahead)

    def alert_zones(self, aircraft: Iterable[int], chance: float) -> list[Zone]:
        """Returns zones outside which none of these aircraft has an alert.

        That holds but for sensor errors as rare as `chance`.
        """
        kinds = dict.fromkeys(self.fleet.mitigations[one] for one in aircraft)
        return [zone for each in kinds for zone in reach.alert_zones(each, chance, self.sky)]

    def settling(self, aircraft: int) -> float:
        """Returns the minutes from the end of an alert until the aircraft is surely back on track.

        They are infinite for an aircraft that can be turned.
        """
        wide, tall = self._moves[aircraft, 0]
        return math.inf if wide else tall / reach.BACK_CLIMB + _EASING_IN
