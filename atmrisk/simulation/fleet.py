"""The flights of a window, as tables for the kernels."""

import copy
import math
from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from atmrisk.airspace.geometry.shifts import minutes_within
from atmrisk.airspace.geometry.surface import Array, surface_for
from atmrisk.airspace.scenario import EVERYWHERE, Flow, Scenario
from atmrisk.airspace.zones import Zone
from atmrisk.simulation import shapes, sources
from atmrisk.simulation.layout import CRAFT, LEG
from atmrisk.simulation.legs import write_flight
from atmrisk.simulation.runtime.geometry import Volume
from atmrisk.simulation.runtime.jit import entry
from atmrisk.simulation.runtime.records import Table, Tables, bare_tables, copied, leg_at
from atmrisk.simulation.stretches import stretches_of


class Fleet:
    """Aircraft are numbered in order of id, so that no result depends on the order of a file.

    One more row of the tables stands for the ground.
    """

    def __init__(self, scenario: Scenario, headways: Mapping[str, Flow] | None = None) -> None:
        """If there are `headways`, even none, the flights stand for those of flows.

        A flight with one of them stands for those that follow it in its flow.
        """
        self.flights = sorted(scenario.flying(), key=lambda flight: flight.id)
        self.window = scenario.window
        self.limits = scenario.limits
        self.surface = surface_for(scenario.geodetic)
        self.scenario = scenario
        errors = [scenario.uncertainty_of(flight) for flight in self.flights]
        craft = np.zeros(len(self.flights) + 1, CRAFT)
        legs = []
        for index, flight in enumerate(self.flights):
            is_of_a_flow = headways is not None or flight.flow is not None
            craft[index]["appears_in_flight"] = flight.is_recorded or is_of_a_flow
            own, errors[index] = write_flight(
                scenario, self.window, flight, errors[index], craft[index]
            )
            legs.append(own)
            if flow := (headways or {}).get(flight.id):
                craft[index]["headway"] = flow.headway
                craft[index]["gap_rate"] = flow.gap_rate
        sources.SHARED.check(errors, scenario.label)
        self.reaches = np.array([*(each.reach for each in errors), 0.0])
        """Minutes by which each whole flight can be early or late."""
        legs.append(_ground_leg(self.window, legs))
        craft["is_ground"][-1] = True
        craft["memory"][-1] = math.inf
        craft["has_vertical_error"] = sources.widths(
            craft, np.ones(len(craft)), 0
        ).vertical_variance
        craft["last_leg"] = np.cumsum([len(each) for each in legs]) - 1
        craft["first_leg"][1:] = craft["last_leg"][:-1] + 1
        self.tables = Tables(craft, np.concatenate(legs, dtype=LEG))
        craft["start"] = self.tables.legs["start"][craft["first_leg"]]
        craft["end"] = self.tables.legs["end"][craft["last_leg"]]
        self.mitigations = [scenario.mitigation_of(flight) for flight in self.flights]
        self.is_mitigated = any(each.barriers for each in self.mitigations)
        self.top_layer = int(self.tables.legs["layer"].max())
        self.has_mixtures = bool(craft["is_mixture"].any())
        self.has_jumps = bool(craft["jump_rate"].any())
        self.shares = sources.shares(craft)
        self.has_shared_error = bool(self.shares.any())
        self.drifts = bool(sources.drifts(craft).any())
        self.has_retiming = bool(craft["is_retimed"].any())
        self.jump_chances = -np.expm1(-sources.JUMP.expected(craft))
        # Each pair asks for these, and must not pay for a pass over the whole fleet.
        self.last_legs = craft["last_leg"].copy()
        self._detours: dict[float, tuple[Array, Array]] = {}

    def __len__(self) -> int:
        return len(self.flights)

    @property
    def ground(self) -> int:
        return len(self.flights)

    @property
    def craft(self) -> Table:
        """The rows of the aircraft."""
        return self.tables.craft[:-1]

    @property
    def is_costly(self) -> bool:
        """Whether even a short run of a pair needs milliseconds of preparation."""
        return self.has_shared_error or self.has_jumps or self.has_retiming

    @property
    def surveys_each_sample(self) -> bool:
        """A blunder changes the plan, and so does being early or late with any other error."""
        return self.has_jumps or (self.has_retiming and bool(self.craft["is_random"].any()))

    def retimes(self, aircraft: Any) -> Any:
        """Says whether any of these aircraft can be early or late. A table gets one for each row."""
        return self.tables.craft["is_retimed"][aircraft].any(axis=-1)

    def volume(self, zone: Zone) -> Volume:
        """A hair smaller than the zone, so that rounding leaves a pair at the minimum outside."""
        volume = shapes.volume_of(zone, self.top_layer)
        hair = 1e-9 if self.surface.radius == math.inf else 1e-6
        radius = volume.radius * (1 - hair)
        half_height = volume.half_height * (1 - 1e-9)
        return volume._replace(radius=radius, half_height=half_height, least_radius=radius)

    def stretches(self, a: int, b: int, start: float = -math.inf, end: float = math.inf) -> Table:
        """As planned. With the ground, they cover all legs, even those beyond the window."""
        if b != self.ground:
            start, end = max(start, self.window[0]), min(end, self.window[1])
        return stretches_of(self.tables, int(a), int(b), float(start), float(end))

    def everywhere(self) -> Self:
        """The same fleet, but with no pair left out for a region or an exempt area."""
        if self.scenario.region == EVERYWHERE and not self.scenario.exempt:
            return self
        fleet = copy.copy(self)
        legs = copied(self.tables.legs)
        legs["counts"] = True
        legs["exempt"] = 0
        fleet.tables = Tables(self.tables.craft, legs)
        return fleet

    def minutes_counted(self) -> Array:
        """The minutes that each aircraft is expected to fly where and when its pairs count."""
        legs = self.tables.legs[:-1]
        minutes = legs["end"].clip(*self.window) - legs["start"].clip(*self.window)
        for one in np.flatnonzero(self.reaches):
            own = slice(self.craft["first_leg"][one], self.last_legs[one] + 1)
            timing = self.scenario.uncertainty_of(self.flights[one]).timing
            assert timing is not None
            minutes[own] = minutes_within(timing, legs["start"][own], legs["end"][own], self.limits)
        counts = legs["counts"] & (legs["exempt"] == 0)
        return np.add.reduceat(minutes * counts, self.craft["first_leg"])

    def pair_widths(self, craft: Table, pairs: Table, look_ahead: float) -> Array:
        """The largest `Widths` of some pairs of these rows, all as deviations."""
        widths = np.column_stack(sources.widths(craft, craft["end"] - craft["start"], look_ahead))
        summed = widths[pairs].sum(axis=1)
        return np.column_stack([np.sqrt(summed[:, :2]), summed[:, 2:]])

    def midway(self, pairs: Table, time: Array) -> tuple[Array, Array, Array]:
        """`x`, `y` and the altitude between the plans, for one pair and one time each."""
        (place_a, height_a), (place_b, height_b) = (self._places(each, time) for each in pairs.T)
        return *self.surface.coordinates(0.5 * (place_a + place_b)), 0.5 * (height_a + height_b)

    def _places(self, aircraft: Table, time: Array) -> tuple[Array, Array]:
        """Planned points in space and altitudes, for one aircraft and one time each."""
        legs = self.tables.legs
        rows = _legs_at(self.tables, aircraft.copy(), time.copy())
        lapse = time - legs["start"][rows]
        place = legs["place"][rows] + legs["velocity"][rows] * lapse[:, None]
        return place, legs["altitude"][rows] + legs["climb"][rows] * lapse

    def detours(self, look_ahead: float) -> tuple[Array, Array]:
        """How far a jump can take each aircraft from its plan, horizontally and vertically."""
        if look_ahead not in self._detours:
            craft, legs = self.tables
            top_speed = np.maximum.reduceat(legs["speed"], craft["first_leg"])
            self._detours[look_ahead] = sources.JUMP.detour(craft, top_speed, look_ahead)
        return self._detours[look_ahead]


@entry
def _legs_at(arrays: Tables, aircraft: Table, time: Array) -> Table:
    tables = bare_tables(arrays)
    out = aircraft.copy()
    for row in range(len(out)):
        out[row] = leg_at(tables.craft[aircraft[row]], tables.legs, time[row])
    return out


def _ground_leg(window: tuple[float, float], others: list[Table]) -> Table:
    leg = np.zeros(1, LEG)
    leg["start"] = min(window[0], *(each["start"][0] for each in others))
    leg["end"] = max(window[1], *(each["end"][-1] for each in others))
    leg["axis"] = leg["pace"] = 1
    return leg
