"""Which flights of a scenario were really flown."""

from atmrisk.airspace.inputs.errors import InputError
from atmrisk.airspace.scenario import Flight, Scenario


def traffic_of(scenario: Scenario) -> list[Flight]:
    """Returns the recorded flights in the window, or all of them if none is marked so."""
    if not isinstance(scenario, Scenario):
        raise TypeError(f"expected a Scenario from atmrisk.load, not {type(scenario).__name__}")
    if scenario.has_flows:
        raise InputError(f"{scenario.label}: flows are no recording; give tracks")
    flights = scenario.with_uncertainty("none").flying()
    return [flight for flight in flights if flight.is_recorded] or list(flights)
