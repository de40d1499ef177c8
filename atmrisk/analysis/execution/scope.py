"""Decides which flights, errors, time and zones an analysis is about."""

from collections.abc import Sequence
from typing import NamedTuple

from atmrisk.airspace.inputs.errors import InputError, some
from atmrisk.airspace.inputs.remarks import Remark, warning
from atmrisk.airspace.scenario import Flight, Scenario, check_is_a_scenario, refuse_chain
from atmrisk.airspace.zones import LADDER, NAMED_ZONES, Zone, find_zone
from atmrisk.analysis.estimation.candidates import FEW_AIRCRAFT
from atmrisk.simulation.bounds.bystanders import bystanders_of
from atmrisk.simulation.fleet import Fleet
from atmrisk.simulation.focus import Focus

Zones = str | Zone | Sequence[str | Zone] | None


class Scope(NamedTuple):
    """The fleet that is flown, and those of its aircraft whose risk is studied."""

    fleet: Fleet
    focus: Focus
    scenario: Scenario
    """This has all flights, even if the fleet is only a pair of them."""
    bystanders: tuple[Flight, ...] = ()
    """These flights count, but are not in the fleet, since they cannot touch the studied one."""

    @property
    def studied(self) -> list[Flight]:
        if not self.focus:
            return self.fleet.flights
        return [self.fleet.flights[one] for one in self.focus]

    @property
    def is_a_pair(self) -> bool:
        """Says whether one pair was picked from among more aircraft."""
        return len(self.studied) == 2 < len(self.scenario.flying())

    @property
    def flight_hours(self) -> float:
        """Returns the hours of studied flight that count. A flow has an hour's worth of flights."""
        minutes = self.fleet.minutes_counted()
        minutes *= [flight.flow.per_hour if flight.flow else 1 for flight in self.fleet.flights]
        if self.focus:
            minutes = minutes[list(self.focus)]
        return float(minutes.sum()) / 60


def only_pairs(scope: Scope, what_it_does: str) -> list[Remark]:
    """Checks the scope for a command that knows no areas.

    It refuses a scenario without a pair, and returns a warning if the scenario has areas.
    """
    scenario = scope.scenario
    first, *others = scope.fleet.flights
    names = some([repr(area.name) for area in scenario.areas], 3)
    unjudged = f"it does not judge the area {names}, which assess does"
    if not others and not (first.flow and first.flow.headway is not None):
        advice = unjudged if scenario.areas else "add another, or widen the window"
        raise InputError(
            f"{scenario.label}: {what_it_does}, and {first.id!r} flies alone; {advice}"
        )
    return [warning(f"{what_it_does}; {unjudged}")] if scenario.areas else []


def leading_zone(scenario: Scenario) -> Zone:
    """Returns the default for an analysis of one zone: the first that is stated, or `conflict`."""
    return scenario.zone(NAMED_ZONES["conflict"] if scenario.zones == LADDER else scenario.zones[0])


def zones_of(scenario: Scenario, zones: Zones) -> list[Zone]:
    chosen = scenario.zones if zones is None else chosen_zones(zones, scenario.zones)
    return [scenario.zone(zone) for zone in chosen]


def chosen_zones(zones: str | Zone | Sequence[str | Zone], stated: Sequence[Zone]) -> list[Zone]:
    """Returns the zones without repeats. A name may be one of those that the scenario `stated`."""
    wanted = [zones] if isinstance(zones, str | Zone) else zones
    found = list(dict.fromkeys(find_zone(zone, stated) for zone in wanted))
    if not found or len({zone.name for zone in found}) < len(found):
        raise InputError("give one zone or more, each with a name of its own")
    return found


def scope_of(
    scenario: Scenario, pair: Sequence[str] | None, aircraft: str | None, zones: Sequence[Zone] = ()
) -> Scope:
    """Checks the choice of a pair or of an aircraft, and returns the scope that it gives.

    If the only `zones` that will be asked about are given, the fleet has no bystanders.
    """
    check_is_a_scenario(scenario)
    if pair is not None and aircraft is not None:
        raise InputError("give a pair or an aircraft, not both")
    if pair is not None and (isinstance(pair, str) or len(pair) != 2 or pair[0] == pair[1]):
        raise InputError(f"pair: {pair!r} is not two different ids")
    if pair:
        chosen = [scenario.flight(name) for name in pair]
    elif aircraft is not None:
        chosen = [scenario.flight(aircraft)]
    else:
        chosen = []
    flying = set(scenario.flying())
    for flight in chosen:
        if flight not in flying:
            raise InputError(
                f"{scenario.label}: {flight.id!r} does not fly in the window; "
                "change the start or the duration"
            )
    if pair is not None and not any(scenario.mitigation_of(each).barriers for each in flying):
        scope = Scope(Fleet(scenario.with_flights(chosen)), (), scenario)
    else:
        # With a mitigation, the others can make even a single pair manoeuvre.
        apart = bystanders_of(scenario, chosen[0], zones) if chosen and zones else set()
        near = [each for each in scenario.flights if each not in apart]
        fleet = Fleet(scenario.with_flights(near) if apart else scenario)
        focus = tuple(sorted(map(fleet.flights.index, chosen)))
        scope = Scope(fleet, focus, scenario, tuple(apart))
    if scenario.chain:
        _check_for_a_chain(scope)
    if not scope.flight_hours:
        raise InputError(
            f"{scenario.label}: nothing that is studied is planned to fly in the window and the "
            "region, and outside the exempt areas; change those, or the aircraft"
        )
    return scope


def _check_for_a_chain(scope: Scope) -> None:
    """Refuses all that needs bounds on the errors, which a user's chain does not have."""
    scenario = scope.scenario
    if scenario.has_flows:
        refuse_chain(scenario, "a flow")
    if scenario.barriers:
        refuse_chain(scenario, "a mitigation")
    if len(scope.fleet) > FEW_AIRCRAFT:
        raise InputError(
            f"{scenario.label}: no pair can be screened out with a chain as the error model; give "
            f"a pair, or at most {FEW_AIRCRAFT} aircraft"
        )
