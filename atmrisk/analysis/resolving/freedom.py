"""The delays and levels that each flight may take, and the flights that a choice makes of them."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from atmrisk.airspace.air.levels import at_another_level, cruising_level, feet_to
from atmrisk.airspace.air.performance import ceiling_of
from atmrisk.airspace.geometry.course import course_of
from atmrisk.airspace.geometry.regions import holds
from atmrisk.airspace.geometry.surface import Array, Indices, Mask, surface_for
from atmrisk.airspace.inputs.errors import some
from atmrisk.airspace.inputs.remarks import Remark, warning
from atmrisk.airspace.scenario import EVERYWHERE, Area, Flight, Region, Scenario
from atmrisk.simulation.fleet import Fleet

Choice = Indices
"""A choice has a row for each flight: the index of its level, and its delay in minutes."""
_SAMPLES_OF_A_ROUTE = 500
"""A change of level is compared with the region and the areas at so many points of its route."""
_MOST_NAMED = 3
# A flying time that changes by under this share of the timing's spread, or by under so many
# minutes, is taken to stay the same.
_SLIGHT_SHIFT = 0.05
_SLIGHT_TIME = 0.01


class Allowance(NamedTuple):
    """How much a flight may change, and what a step of level costs in minutes."""

    delay: int
    levels: int
    level_cost: float


class Freedom:
    """The flights of a scenario in order of id, each with the options that are open to it.

    Attributes:
        costs: The cost by flight, level and delay, which is infinite for what is not allowed. The
            level with the index `allowance.levels` is the one that was filed.
        variants: Each flight without a delay at each of its levels, by those two indices.
    """

    def __init__(
        self, scenario: Scenario, allowance: Allowance, movable: Collection[str] | None
    ) -> None:
        self.scenario = scenario
        self.allowance = allowance
        self.flights = sorted(scenario.flights, key=lambda flight: flight.id)
        self.variants: dict[tuple[int, int], Flight] = {}
        self._flown: dict[tuple[int, int, int], Flight] = {}
        self._limited: dict[str, list[str]] = defaultdict(list)
        steps = range(-allowance.levels, allowance.levels + 1)
        self.costs = np.full((len(self.flights), len(steps), allowance.delay + 1), np.inf)
        for number, flight in enumerate(self.flights):
            may_move = movable is None or flight.id in movable
            for level, step in enumerate(steps):
                variant = self._at_level(flight, step) if may_move or not step else None
                if variant is not None:
                    self.variants[number, level] = variant
                    delays = np.arange(self._latest(flight, step) + 1 if may_move else 1)
                    self.costs[number, level, delays] = delays + allowance.level_cost * abs(step)

    @property
    def as_filed(self) -> Choice:
        return np.tile([self.allowance.levels, 0], (len(self.flights), 1))

    @property
    def is_movable(self) -> Mask:
        return np.isfinite(self.costs).sum(axis=(1, 2)) > 1

    def cost_of(self, choice: Choice) -> float:
        return float(self.costs[np.arange(len(choice)), *choice.T].sum())

    def level_of(self, number: int, level: int) -> tuple[float, float]:
        """Returns a flight's cruising level in ft, and how far that is above the filed one."""
        filed = self.flights[number]
        if filed.origin:
            top = float(self.variants[number, level].altitude.max())
            return top, round(top - filed.altitude.max())
        cruise = cruising_level(filed)
        if cruise is None:
            return math.nan, 0.0
        feet = feet_to(cruise, level - self.allowance.levels)
        return cruise + feet, feet

    def shifted(self, number: int, level: int, delay: int) -> Flight:
        """Returns a variant so many minutes later, in the winds that it had without the delay."""
        variant = self.variants[number, level]
        return replace(variant, time=variant.time + delay, origin=None) if delay else variant

    def flown(self, choice: Choice) -> list[Flight]:
        """Returns the flights of a choice, each in the winds of its new time."""
        keys = [(number, level, delay) for number, (level, delay) in enumerate(choice.tolist())]
        for number, level, delay in set(keys) - self._flown.keys():
            flight = self.flights[number]
            again = None
            if delay and _feels_the_wind(flight):
                again = _from_its_origin(flight, delay, level - self.allowance.levels)
            self._flown[number, level, delay] = again or self.shifted(number, level, delay)
        return [self._flown[key] for key in keys]

    def meets_other_winds(self, number: int) -> bool:
        """Says whether a delay changes a flight's flying time by enough to mislead the curves."""
        flight = self.flights[number]
        filed = self.allowance.levels
        delay = int(np.isfinite(self.costs[number, filed]).sum()) - 1
        again = _from_its_origin(flight, delay, 0) if delay and _feels_the_wind(flight) else None
        if again is None:
            return False
        change = abs(again.time[-1] - flight.time[-1] - delay)
        timing = self.scenario.uncertainty_of(flight).timing
        return change > max(_SLIGHT_SHIFT * timing.spread if timing else 0.0, _SLIGHT_TIME)

    def scenario_of(self, flights: Iterable[Flight], longer: float = 0.0) -> Scenario:
        """Returns a scenario of other flights. A stated end of its window is `longer` later."""
        scenario = self.scenario
        start, end = scenario.window
        opens, closes = scenario.limits
        return replace(
            scenario,
            flights=tuple(flights),
            start=start,
            duration=None if math.isinf(closes) else end - start + longer,
            open_ends=(math.isinf(opens), False),
        )

    def fleet_of(self, flights: Iterable[Flight], longer: float = 0.0) -> tuple[Fleet, Indices]:
        """Returns a fleet in which a flight may stand several times, and the row of each flight.

        The row is -1 for one that does not fly in the window.
        """
        numbered = [replace(flight, id=f"{number:09}") for number, flight in enumerate(flights)]
        fleet = Fleet(self.scenario_of(numbered, longer))
        rows = np.full(len(numbered), -1)
        rows[[int(flight.id) for flight in fleet.flights]] = np.arange(len(fleet))
        return fleet, rows

    def remarks(self) -> Iterator[Remark]:
        for text, names in self._limited.items():
            yield Remark(f"{text}: {some(dict.fromkeys(names), _MOST_NAMED)}")
        movable = (self.flights[number] for number in np.flatnonzero(self.is_movable))
        if fixed := [f.id for f in movable if _feels_the_wind(f) and not f.origin]:
            yield warning(
                f"{some(fixed, _MOST_NAMED)} cannot be flown anew, and so keeps its ground speeds "
                "at another time or level"
            )

    def _latest(self, flight: Flight, step: int) -> int:
        """Returns the longest delay that a flight's plan and its weather allow."""
        most = self.allowance.delay
        if flight.origin is None:
            return most
        is_possible = (_from_its_origin(flight, delay, step) for delay in range(most, 0, -1))
        latest = most - next((n for n, each in enumerate(is_possible) if each), most)
        if latest < most:
            text = "these have left, or would outlast the weather, and cannot take the whole delay"
            self._limited[text].append(flight.id)
        return latest

    def _at_level(self, flight: Flight, step: int) -> Flight | None:
        if not step:
            return flight
        surface = surface_for(self.scenario.geodetic)
        if flight.origin:
            variant = _from_its_origin(flight, 0, step)
        else:
            variant = at_another_level(flight, step, surface)
        ceiling = ceiling_of(flight.airframe, 60 * course_of(flight, surface).speed.max())
        if variant is None:
            reason = "they could not cruise there"
        elif step > 0 and variant.altitude.max() > ceiling:
            reason = "it is over their ceilings"
        elif not self._stays_where_it_counts(flight, variant):
            reason = "it would leave the region, or enter an exempt or a restricted area"
        else:
            return variant
        self._limited[f"a level is closed to these, since {reason}"].append(flight.id)
        return None

    def _stays_where_it_counts(self, flight: Flight, variant: Flight) -> bool:
        """Says whether a variant is in the region and out of the areas wherever the flight is."""
        scenario = self.scenario
        areas = [*scenario.exempt, *scenario.areas]
        if scenario.region == EVERYWHERE and not areas:
            return True
        surface = surface_for(scenario.geodetic)
        x, y, before = self._along_the_route(flight)
        _, _, after = self._along_the_route(variant)
        has_moved = abs(after - before) > 1
        x, y, before, after = (each[has_moved] for each in (x, y, before, after))

        def is_lost(space: Area | Region, inside: Array, outside: Array) -> bool:
            return bool(
                (holds(space, x, y, inside, surface) & ~holds(space, x, y, outside, surface)).any()
            )

        leaves = is_lost(scenario.region, before, after)
        return not (leaves or any(is_lost(area, after, before) for area in areas))

    def _along_the_route(self, flight: Flight) -> tuple[Array, Array, Array]:
        """Returns `x`, `y` and the altitude at even steps along a flight's route."""
        surface = surface_for(self.scenario.geodetic)
        course = course_of(flight, surface)
        times = flight.time
        if flight.onward:
            times = np.append(times, max(times[-1], self.scenario.window[1]) + 1)
        # A hover counts as a crawl, so that each time has a distance of its own.
        nmi = np.append(0, np.cumsum((course.speed + 1e-6) * np.diff(times)))
        moments = np.interp(np.linspace(0, nmi[-1], _SAMPLES_OF_A_ROUTE), nmi, times)
        x, y, _, altitude = course.flown(surface, moments)
        return x, y, altitude


def _feels_the_wind(flight: Flight) -> bool:
    return flight.passage is not None and flight.passage.tailwind is not None


def _from_its_origin(flight: Flight, delay: int, step: int) -> Flight | None:
    """Flies a flight's plan anew, or returns None if the plan or the weather rules that out."""
    try:
        again = flight.origin.changed(delay, step) if flight.origin else None
    except ValueError:
        return None
    if again is None:
        return None
    return replace(
        flight,
        time=flight.time[0] + delay + (again.time - again.time[0]),
        x=again.x,
        y=again.y,
        altitude=again.altitude,
        ground=again.ground,
        passage=again.passage,
        origin=None,
    )
