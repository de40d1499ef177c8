"""The flights of a window, as tables for the kernels."""

import copy
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Self

import numpy as np

from atmrisk.airspace.geometry.shifts import minutes_within
from atmrisk.airspace.geometry.surface import Array, surface_for
from atmrisk.airspace.inputs.errors import InputError
from atmrisk.airspace.scenario import EVERYWHERE, Flow, Scenario
from atmrisk.airspace.zones import Zone, contact_among
from atmrisk.engine.running.caching import cached_property
from atmrisk.engine.running.clock import check_time
from atmrisk.simulation import shapes, sources
from atmrisk.simulation.chained.walks import Walker
from atmrisk.simulation.layout import CRAFT, LEG
from atmrisk.simulation.legs import write_flight
from atmrisk.simulation.runtime.geometry import Volume
from atmrisk.simulation.runtime.jit import entry
from atmrisk.simulation.runtime.records import Table, Tables, bare_tables, copied, leg_at
from atmrisk.simulation.stretches import stretches_of

# A zone is made smaller by these shares of its sizes, so that rounding cannot put a pair inside.
_HAIR = 1e-9
_HAIR_ON_GLOBE = 1e-6
"""This one is for the radius, since horizontal distances are less exact on the globe."""


class Fleet:
    """The aircraft of a scenario, with their legs and their error models in tables.

    Aircraft are numbered in order of id, so that no result depends on the order of a file. One more
    row of the tables stands for the ground.
    """

    def __init__(self, scenario: Scenario, headways: Mapping[str, Flow] | None = None) -> None:
        """Writes the tables of the flights that fly in the scenario's window.

        If `headways` is given, even empty, the flights stand for those of flows. A flight whose id
        is in it stands for those that follow it in that flow.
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
            check_time()
            is_of_a_flow = headways is not None or flight.flow is not None
            craft[index]["appears_in_flight"] = flight.is_recorded or is_of_a_flow
            its_legs, errors[index] = write_flight(
                scenario, self.window, flight, errors[index], craft[index]
            )
            legs.append(its_legs)
            if headways and (flow := headways.get(flight.id)):
                craft[index]["headway"] = flow.headway
                craft[index]["gap_rate"] = flow.gap_rate
        sources.SHARED.check(errors, scenario.label)
        self.reaches = np.array([*(each.reach for each in errors), 0.0])
        """Each whole flight can be early or late by so many minutes."""
        legs.append(_ground_leg(self.window, legs))
        sizes = [flight.size for flight in self.flights]
        craft["half_width"][:-1] = [size.width / 2 * (1 - self._hair) for size in sizes]
        craft["half_height"][:-1] = [size.height / 2 * (1 - _HAIR) for size in sizes]
        craft["is_ground"][-1] = True
        craft["memory"][-1] = math.inf
        widths = sources.widths(craft, np.ones(len(craft)), 0)
        craft["has_vertical_error"] = widths.vertical_variance
        at_the_start = sources.widths(craft, np.zeros(len(craft)), 0)
        craft["has_growing_error"] = np.any(np.array(widths) > np.array(at_the_start), axis=0)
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

    @cached_property
    def walker(self) -> Walker:
        """This runs the scenario's chain, which must last while each flight is in the window."""
        assert self.scenario.chain is not None
        minutes = self.craft["end"] - [flight.time[0] for flight in self.flights]
        walker = Walker(self.scenario.chain.process, minutes.max())
        if walker.times[-1] < minutes.max() - 1e-6:
            raise InputError(
                f"{self.scenario.label}: the chain's times end at minute {walker.times[-1]:g}, and "
                f"{self.flights[minutes.argmax()].id!r} flies for {minutes.max():.6g} min; "
                "lengthen them, or shorten the window"
            )
        return walker

    def __len__(self) -> int:
        return len(self.flights)

    @property
    def ground(self) -> int:
        """The row with this number stands for the ground."""
        return len(self.flights)

    @property
    def craft(self) -> Table:
        """These are the rows of the aircraft, without that of the ground."""
        return self.tables.craft[:-1]

    @property
    def is_costly(self) -> bool:
        """Says whether even a short run of a pair needs milliseconds of preparation."""
        return self.has_shared_error or self.has_jumps or self.has_retiming

    @cached_property
    def only_regime(self) -> Table | None:
        """The aircraft's rows in the one regime of their errors, or nothing if there are more."""
        return sources.only_regime(self.craft)

    @property
    def surveys_each_sample(self) -> bool:
        """Says whether samples change the plan, and so each need a survey.

        A blunder does, and so does being early or late with any other error.
        """
        return self.has_jumps or (self.has_retiming and bool(self.craft["is_random"].any()))

    def retimes(self, aircraft: Any) -> Any:
        """Says whether any of these aircraft can be early or late. A table is answered by row."""
        return self.tables.craft["is_retimed"][aircraft].any(axis=-1)

    @property
    def _hair(self) -> float:
        return _HAIR if self.surface.radius == math.inf else _HAIR_ON_GLOBE

    def zone_among(self, zone: Zone, aircraft: Iterable[int]) -> Zone:
        """Returns the zone for pairs of these aircraft. Only `contact` depends on them."""
        if not zone.is_contact:
            return zone
        return contact_among(self.flights[one].size for one in set(aircraft))

    def volumes_by_pair(self, zone: Volume, pairs: Table) -> Iterator[tuple[Table, Volume]]:
        """Yields the rows of the pairs that touch at the same sizes, with a cylinder of those."""
        craft = self.craft
        sizes = [craft[name][pairs].sum(axis=1) for name in ("half_width", "half_height")]
        distinct, kinds = np.unique(sizes[0] + 1j * sizes[1], return_inverse=True)
        for kind, size in enumerate(distinct.tolist()):
            sized = zone._replace(radius=size.real, half_height=size.imag, least_radius=size.real)
            yield np.flatnonzero(kinds == kind), sized._replace(is_contact=0)

    def volume(self, zone: Zone) -> Volume:
        """Returns the zone as kernels see it.

        It is a hair smaller, so that a pair at exactly the minimum stays outside despite rounding.
        """
        volume = shapes.volume_of(zone, self.top_layer)
        radius = volume.radius * (1 - self._hair)
        half_height = volume.half_height * (1 - _HAIR)
        return volume._replace(radius=radius, half_height=half_height, least_radius=radius)

    def stretches(self, a: int, b: int, start: float = -math.inf, end: float = math.inf) -> Table:
        """Returns the planned stretches of a pair between two times, within the window.

        With the ground, they cover all legs, even those beyond the window.
        """
        if b != self.ground:
            start = max(start, self.window[0])
            end = min(end, self.window[1])
        return stretches_of(self.tables, int(a), int(b), float(start), float(end))

    def everywhere(self) -> Self:
        """Returns the same fleet, but with no pair left out for a region or an exempt area."""
        if self.scenario.region == EVERYWHERE and not self.scenario.exempt:
            return self
        fleet = copy.copy(self)
        legs = copied(self.tables.legs)
        legs["counts"] = True
        legs["exempt"] = 0
        fleet.tables = Tables(self.tables.craft, legs)
        return fleet

    def minutes_counted(self) -> Array:
        """Returns each aircraft's expected minutes of flight where and when its pairs count."""
        legs = self.tables.legs[:-1]
        minutes = legs["end"].clip(*self.window) - legs["start"].clip(*self.window)
        for one in np.flatnonzero(self.reaches):
            rows = slice(self.craft["first_leg"][one], self.last_legs[one] + 1)
            timing = self.scenario.uncertainty_of(self.flights[one]).timing
            assert timing is not None
            starts, ends = legs["start"][rows], legs["end"][rows]
            minutes[rows] = minutes_within(timing, starts, ends, self.limits)
        counts = legs["counts"] & (legs["exempt"] == 0)
        return np.add.reduceat(np.where(counts, minutes, 0.0), self.craft["first_leg"])

    def pair_widths(self, craft: Table, pairs: Table, look_ahead: float) -> Array:
        """Returns the largest `Widths` of each pair of these rows, all as deviations."""
        members, places = np.unique(pairs, return_inverse=True)
        rows = craft.take(members)
        widths = np.column_stack(sources.widths(rows, rows["end"] - rows["start"], look_ahead))
        summed = widths[places.reshape(pairs.shape)].sum(axis=1)
        return np.column_stack([np.sqrt(summed[:, :2]), summed[:, 2:]])

    def midway(self, pairs: Table, time: Array) -> tuple[Array, Array, Array]:
        """Returns `x`, `y` and the altitude midway between each pair's plans, each at its time."""
        a, b = pairs.T
        place_a, height_a = self._places(a, time)
        place_b, height_b = self._places(b, time)
        return *self.surface.coordinates(0.5 * (place_a + place_b)), 0.5 * (height_a + height_b)

    def _places(self, aircraft: Table, time: Array) -> tuple[Array, Array]:
        """Returns each aircraft's planned point in space and its altitude, each at its time."""
        legs = self.tables.legs
        rows = _legs_at(self.tables, aircraft.copy(), time.copy())
        lapse = time - legs["start"][rows]
        place = legs["place"][rows] + legs["velocity"][rows] * lapse[:, None]
        return place, legs["altitude"][rows] + legs["climb"][rows] * lapse

    def detours(self, look_ahead: float) -> tuple[Array, Array]:
        """Returns how far a jump can take each aircraft from its plan, in nmi and in ft."""
        if look_ahead not in self._detours:
            craft, legs = self.tables
            top_speed = np.maximum.reduceat(legs["speed"], craft["first_leg"])
            self._detours[look_ahead] = sources.JUMP.detour(craft, top_speed, look_ahead)
        return self._detours[look_ahead]


@entry
def _legs_at(arrays: Tables, aircraft: Table, time: Array) -> Table:
    """Returns the leg that each aircraft flies at its time."""
    tables = bare_tables(arrays)
    out = aircraft.copy()
    for row in range(len(out)):
        out[row] = leg_at(tables.craft[aircraft[row]], tables.legs, time[row])
    return out


def _ground_leg(window: tuple[float, float], others: list[Table]) -> Table:
    """Returns a leg at rest, which covers the window and all other legs."""
    leg = np.zeros(1, LEG)
    leg["start"] = min(window[0], *(each["start"][0] for each in others))
    leg["end"] = max(window[1], *(each["end"][-1] for each in others))
    leg["axis"] = 1
    leg["pace"] = 1
    return leg
