"""Which flights, errors, time and zones an analysis is about."""

from collections.abc import Sequence
from typing import NamedTuple

from atmrisk.airspace.errors import InputError
from atmrisk.airspace.scenario import Flight, Scenario
from atmrisk.airspace.zones import LADDER, NAMED_ZONES, Zone, find_zone
from atmrisk.simulation.fleet import Fleet

Zones = str | Zone | Sequence[str | Zone] | None


class Scope(NamedTuple):
    fleet: Fleet
    focus: int | None
    """The aircraft whose pairs count, if not all do."""
    scenario: Scenario
    """With all flights, even if the fleet is only a pair of them."""

    @property
    def studied(self) -> list[Flight]:
        return self.fleet.flights if self.focus is None else [self.fleet.flights[self.focus]]

    @property
    def flight_hours(self) -> float:
        minutes = self.fleet.minutes_counted()
        minutes *= [flight.flow.per_hour if flight.flow else 1 for flight in self.fleet.flights]
        return float(minutes.sum() if self.focus is None else minutes[self.focus]) / 60


def leading_zone(scenario: Scenario) -> Zone:
    """For an analysis of one zone: the first that the scenario states, else `conflict`."""
    return NAMED_ZONES["conflict"] if scenario.zones == LADDER else scenario.zones[0]


def zones_of(scenario: Scenario, zones: Zones) -> list[Zone]:
    return list(scenario.zones) if zones is None else chosen_zones(zones, scenario.zones)


def chosen_zones(zones: str | Zone | Sequence[str | Zone], own: Sequence[Zone]) -> list[Zone]:
    wanted = [zones] if isinstance(zones, str | Zone) else zones
    found = list(dict.fromkeys(find_zone(zone, own) for zone in wanted))
    if not found or len({zone.name for zone in found}) < len(found):
        raise InputError("give one zone or more, each with a name of its own")
    return found


def scope_of(scenario: Scenario, pair: Sequence[str] | None, aircraft: str | None) -> Scope:
    if not isinstance(scenario, Scenario):
        raise TypeError(f"expected a Scenario from atmrisk.load, not {type(scenario).__name__}")
    if pair is not None and aircraft is not None:
        raise InputError("give a pair or an aircraft, not both")
    if pair is not None and (isinstance(pair, str) or len(pair) != 2 or pair[0] == pair[1]):
        raise InputError(f"pair: {pair!r} is not two different ids")
    chosen = [scenario.flight(name) for name in pair or ([] if aircraft is None else [aircraft])]
    flying = set(scenario.flying())
    for flight in chosen:
        if flight not in flying:
            raise InputError(
                f"{scenario.label}: {flight.id!r} does not fly in the window; "
                "change the start or the duration"
            )
    fleet = Fleet(scenario if pair is None else scenario.with_flights(chosen))
    scope = Scope(fleet, None if aircraft is None else fleet.flights.index(chosen[0]), scenario)
    if not scope.flight_hours:
        raise InputError(
            f"{scenario.label}: nothing that is studied is planned to fly in the window and the "
            "region; change those, or the aircraft"
        )
    return scope
