"""Which pairs a manoeuvre can affect, who can cause one, and how likely that is at most.

A pair enters a zone only if it does so in open loop, or if it comes within reach of the zone and
one of the two has had an alert shortly before. The first alert of an aircraft is decided by
open-loop tracks, unless the other aircraft of that alert has manoeuvred already.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from atmrisk.airspace.surface import Array
from atmrisk.airspace.zones import Zone
from atmrisk.engine.caching import cached_property
from atmrisk.simulation.avoidance import reach
from atmrisk.simulation.avoidance.reach import Detour, Sky
from atmrisk.simulation.fleet import Fleet
from atmrisk.simulation.pairing import encounter_of, pair_log_bounds
from atmrisk.simulation.runtime.geometry import COUPLED
from atmrisk.simulation.runtime.records import Table

RAREST_SENSOR_ERROR = 1e-30
_LADDER = (
    1.0,
    *10.0 ** -np.array([0.5, 1, 2, 3, 4.5, 6, 8, 10, 13, 16, 20, 25]),
    RAREST_SENSOR_ERROR,
)
_ERRING_CLIMB = 1000.0
"""Ft/min. A zone that judges heights apart from ranges is widened for so much more than planned."""
_EASING_IN = 1.5
"""Minutes that the last of a return takes."""
_MOST_PARTNERS, _ALL_TOGETHER = 10, 4


def cylinder_of(radius: float, half_height: float, look_ahead: float) -> Zone:
    return Zone(name="cylinder", horizontal=radius, vertical=half_height, look_ahead=look_ahead)


class Limits:
    """What the barriers of a fleet can do at most."""

    def __init__(self, fleet: Fleet) -> None:
        self.fleet, legs = fleet, fleet.tables.legs
        self._speeds = np.maximum.reduceat(legs["speed"], fleet.craft["first_leg"])
        self._climbs = np.maximum.reduceat(abs(legs["climb"]), fleet.craft["first_leg"])
        highest = (
            legs["altitude"] + legs["climb"].clip(min=0) * (legs["end"] - legs["start"])
        ).max()
        errors = map(fleet.scenario.uncertainty_of, fleet.flights)
        self.altimeters = np.array(list(map(reach.best_altimeter, errors)))
        kinds = set(zip(fleet.mitigations, self.altimeters.tolist(), strict=True))
        altimetry = max(reach.altimetry_scale(each, highest, most) for each, most in kinds)
        self.sky = Sky(2 * self._speeds.max(), altimetry, fleet.top_layer)

    @cached_property
    def _moves(self) -> Array:
        """By aircraft: its `Detour`, and the same of its velocity."""
        rows = zip(self.fleet.mitigations, self._speeds, self._climbs, strict=True)
        return np.array([[reach.detour_of(row[0]), reach.swerve_of(*row)] for row in rows])

    def margin(self, zone: Zone, pair: Sequence[int] | None = None) -> Detour:
        """By how much the manoeuvres of a pair, or of any, can move it against a zone."""
        moves = self._moves[:, 0] + self.fleet.volume(zone).reach * self._moves[:, 1]
        return Detour(
            *(np.sort(moves, axis=0)[-2:] if pair is None else moves[list(pair)]).sum(axis=0)
        )

    def within_reach(self, zone: Zone, pair: Sequence[int] | None = None) -> Zone:
        """A cylinder that a pair must enter in open loop, if it is to enter the zone at all."""
        volume, (wide, tall) = self.fleet.volume(zone), self.margin(zone, pair)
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


class Alert(NamedTuple):
    """Of one aircraft about another."""

    other: int
    bound: float
    start: float
    end: float


class Company(NamedTuple):
    """Who may make a pair manoeuvre before it passes, and when all that can happen."""

    partners: tuple[int, ...]
    span: tuple[float, float]
    bound: float
    """On the chance that a manoeuvre changes whether the pair enters the zone."""
    left_out: float
    """The part of that bound which is due to aircraft that are not among the partners."""


def alerts_of(limits: Limits, pairs: Table, spans: Array) -> dict[int, list[Alert]]:
    """The bound sums, over a ladder of ever rarer sensor errors, the chance of the wider region."""
    fleet = limits.fleet
    found: dict[int, list[Alert]] = defaultdict(list)
    kinds = {each: number for number, each in enumerate(fleet.mitigations)}
    kind_of = np.array([kinds[each] for each in fleet.mitigations])
    for kind in kinds.values():
        rows, total = np.flatnonzero((kind_of[pairs] == kind).any(axis=1)), np.zeros(len(pairs))
        for chance, before in zip(_LADDER[:0:-1], _LADDER[-2::-1], strict=True):
            bounds = np.zeros(len(rows))
            for zone in limits.alert_zones([kind], chance):
                # All layers but the lowest then have the sizes of the highest.
                volume = fleet.volume(zone)._replace(layer=1)
                bounds += np.exp(
                    pair_log_bounds(fleet, pairs[rows], spans[rows], volume).clip(max=0)
                )
            total[rows] += before * bounds.clip(max=1)
            rows = rows[bounds > RAREST_SENSOR_ERROR]
        for row in np.flatnonzero(total > RAREST_SENSOR_ERROR).tolist():
            (a, b), bound = pairs[row].tolist(), min(total[row], 1.0)
            zones = limits.alert_zones([kind], max(1e-6 * bound, RAREST_SENSOR_ERROR))
            start, end = times_in(fleet, zones, (a, b), spans[row], 1e-6 * bound)
            for own, other in ((a, b), (b, a)):
                found[own] += [Alert(other, bound, start, end)] * int(kind_of[own] == kind)
    return found


def times_in(
    fleet: Fleet, zones: Sequence[Zone], pair: Sequence[int], span: Array, floor: float
) -> tuple[float, float]:
    """The first and the last time at which a pair is in any of the zones with more than `floor`."""
    live = [
        encounter_of(fleet, each, pair[0], pair[1], (span[0], span[1])).live(floor)
        for each in zones
    ]
    starts, ends = ([time for each in live for time in each[key]] for key in ("start", "end"))
    return min(starts, default=math.inf), max(ends, default=-math.inf)


def company_of(
    limits: Limits,
    alerts: dict[int, list[Alert]],
    pair: Sequence[int],
    near: tuple[float, float],
    is_alone: bool,
) -> Company:
    """For a pair that is within reach of its zone between the times `near`.

    One that `is_alone` stands for two flows, and meets nobody else.
    """
    bounds: dict[int, float] = defaultdict(float)
    start = near[0]
    for own in pair:
        for alert in alerts.get(own, ()):
            is_in_time = alert.start <= near[1] and near[0] <= alert.end + limits.settling(own)
            if is_in_time and (alert.other in pair or not is_alone):
                bounds[alert.other] += alert.bound
                start = min(start, alert.start)
    third = sorted(bounds.keys() - set(pair), key=lambda other: (-bounds[other], other))
    left_out = math.fsum(bounds[other] for other in third[_MOST_PARTNERS:])
    if len(limits.fleet) <= _ALL_TOGETHER and bounds and not is_alone:
        third = sorted(set(range(len(limits.fleet))) - set(pair))
        start = min(start, *(each.start for own in alerts.values() for each in own))
    total = min(math.fsum(bounds.values()), 1.0)
    return Company(tuple(third[:_MOST_PARTNERS]), (start, near[1]), total, left_out)
