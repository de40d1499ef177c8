"""Joins several scenarios into one."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta
from typing import Any

from atmrisk.airspace.barriers.mitigation import NO_MITIGATION
from atmrisk.airspace.inputs.errors import InputError
from atmrisk.airspace.inputs.remarks import Remark, warning
from atmrisk.airspace.scenario import EVERYWHERE, Flight, Scenario, refuse_chain
from atmrisk.airspace.title_block import TitleBlock
from atmrisk.airspace.zones import LADDER

FROM_MIDNIGHT = Remark("the times have no date, and count as minutes from midnight")
"""A reader makes this remark on a scenario whose clock shows the time of day."""
_DAY = timedelta(days=1)


def merge(scenarios: Sequence[Scenario]) -> Scenario:
    """Returns one scenario with all the flights. Settings that several state must agree.

    Dated traffic keeps its dates. Times of day get the date that puts them nearest to it, and
    other plans without a date start with the earliest of it.
    """
    if len(scenarios) == 1:
        return scenarios[0]
    label = ", ".join(scenario.label for scenario in scenarios)
    if len({scenario.geodetic for scenario in scenarios}) > 1:
        raise InputError(f"{label}: some have lat and lon, some east and north; use one kind")
    for scenario in scenarios:
        refuse_chain(scenario, "a merger of several inputs")
    dated = [scenario for scenario in scenarios if scenario.epoch]
    scenarios = [_on_a_day_of(dated, scenario) for scenario in scenarios]
    epoch = min((scenario.epoch for scenario in scenarios if scenario.epoch), default=None)
    flights: list[Flight] = []
    starts = []
    for scenario in scenarios:
        shift = (scenario.epoch - epoch).total_seconds() / 60 if scenario.epoch and epoch else 0.0
        flights += [replace(flight, time=flight.time + shift) for flight in scenario.flights]
        starts.append(None if scenario.start is None else scenario.start + shift)

    def agreed(key: str, values: Sequence[Any]) -> Any:
        """Returns the one value that is stated, or None if there is none."""
        stated = list(dict.fromkeys(value for value in values if value is not None))
        if len(stated) > 1:
            raise InputError(f"{label}: {key}: the files disagree; state it in one of them only")
        return stated[0] if stated else None

    uncertainty = agreed("uncertainty", [scenario.uncertainty for scenario in scenarios])
    mitigation = agreed("mitigation", [s.mitigation for s in scenarios if s.mitigation.barriers])
    zones = agreed("zone", [each.zones for each in scenarios if each.zones != LADDER])
    # A start of 0 counts only if no other is stated.
    start = agreed("start", [each for each in starts if each]) or min(starts, key=_unstated)
    duration = agreed("duration", [scenario.duration for scenario in scenarios])
    region = agreed("region", [s.region for s in scenarios if s.region != EVERYWHERE])
    titled = agreed("report", [s.title_block for s in scenarios if s.title_block.stated])
    return Scenario(
        name=" + ".join(scenario.name for scenario in scenarios),
        flights=tuple(flights),
        geodetic=scenarios[0].geodetic,
        uncertainty=uncertainty,
        mitigation=mitigation or NO_MITIGATION,
        zones=zones or LADDER,
        areas=tuple(area for scenario in scenarios for area in scenario.areas),
        start=start,
        duration=duration,
        epoch=epoch,
        region=region or EVERYWHERE,
        exempt=tuple(area for scenario in scenarios for area in scenario.exempt),
        ground=next((each.ground for each in scenarios if each.ground is not None), None),
        qnh=next((scenario.qnh for scenario in scenarios if scenario.qnh), None),
        title_block=titled or TitleBlock(),
        units=agreed("units", [each.units for each in scenarios]),
        datum=scenarios[0].datum,
        open_ends=(all(s.start is None or s.open_ends[0] for s in scenarios), False),
        sources=tuple(source for scenario in scenarios for source in scenario.sources),
        remarks=tuple(remark for scenario in scenarios for remark in scenario.remarks),
        omissions=tuple(each for scenario in scenarios for each in scenario.omissions),
    )


def _on_a_day_of(dated: Sequence[Scenario], scenario: Scenario) -> Scenario:
    """Gives a scenario that has only times of day a date, with a warning."""
    if scenario.epoch or not dated or FROM_MIDNIGHT not in scenario.remarks:
        return scenario
    assert dated[0].epoch is not None
    midnight = dated[0].epoch.replace(hour=0, minute=0, second=0, microsecond=0)
    days = (dated[0].epoch - midnight + _middle(dated[0]) - _middle(scenario)) / _DAY
    midnight += round(days) * _DAY
    first = min(float(flight.time[0]) for flight in scenario.flights)
    text = f"{scenario.name} has no date, and is taken to be of {midnight:%Y-%m-%d} in UTC"
    return replace(
        scenario,
        flights=tuple(replace(flight, time=flight.time - first) for flight in scenario.flights),
        epoch=midnight + timedelta(minutes=first),
        start=None if scenario.start is None else scenario.start - first,
        remarks=tuple(
            warning(text) if each == FROM_MIDNIGHT else each for each in scenario.remarks
        ),
    )


def _middle(scenario: Scenario) -> timedelta:
    times = [time for flight in scenario.flights for time in flight.time[[0, -1]]]
    return timedelta(minutes=(min(times) + max(times)) / 2)


def _unstated(start: float | None) -> bool:
    return start is None
