"""`observe` lists what happened in a recording. It simulates nothing."""

import os
import time
from dataclasses import replace

import numpy as np
import xarray as xr

from atmrisk.airspace.data.coverage import uncovered_route
from atmrisk.airspace.inputs import units
from atmrisk.airspace.inputs.errors import InputError, some
from atmrisk.airspace.inputs.remarks import Remark, warning
from atmrisk.airspace.scenario import Flight, Scenario, check_is_a_scenario
from atmrisk.airspace.zones import LADDER, NAMED_ZONES
from atmrisk.analysis.density.mapping import TrafficMap, remarks_on
from atmrisk.analysis.evidence import events, passings
from atmrisk.analysis.evidence.near_route import heard_spells, near_variables, poisson_interval
from atmrisk.analysis.evidence.recording import traffic_of
from atmrisk.analysis.execution.scope import Zones, scope_of, zones_of
from atmrisk.analysis.output import dataset
from atmrisk.formats.datums import Datums
from atmrisk.formats.loading import PathLike, load, with_any_start
from atmrisk.formats.merging import merge
from atmrisk.schema.kinds import observe as declared
from atmrisk.simulation.bounds.screening import screen
from atmrisk.simulation.fleet import Fleet

_USUAL_NEAR = 1.0
"""A flight counts as near a route within this many nmi, unless the user says otherwise."""
_MOST_NEAR = 100
_CELL_SIZES = 10 / units.METRES_PER_NMI, 100
_SILENT = (
    "for {:,.0f} min the recording has traffic elsewhere and none around the route, so that time "
    "counts as not recorded"
)


def observe(
    scenario: Scenario,
    zones: Zones = None,
    *,
    near: float | str | None = None,
    grid: float | str | None = None,
    own: str | PathLike | Scenario | None = None,
) -> xr.Dataset:
    """Lists each time that a recorded pair was inside a zone, and measures the traffic.

    Args:
        scenario: The recording, from `load`. Its errors play no part.
        zones: The zones, as `assess` takes them; by default those that the scenario states, or
            else `separation`.
        near: The distance from a planned route within which a recorded flight counts: in nmi, or a
            text with its unit. It is 1 nmi by default, and needs planned flights among the traffic.
        grid: The size of the cells of a map of the traffic, in nmi or as text with a unit.
        own: The aircraft whose rate of near mid-air collisions is mapped, around its route. It is
            the id of a planned flight of the scenario, or a file or a scenario with one flight.

    Returns:
        A dataset that has, over `event` and in order of time, `event_a`, `event_b`, `event_zone`,
        `event_start`, `event_end` and the closest point. Over `zone` it has the count of `events`
        and their `rate` per flight hour, and over `spacing` the occupancies and the
        `lateral_overlap` that `reich` takes.
        The variables with the prefix `near_` describe the traffic near each planned route, and
        those with `grid_` are the map.

    Raises:
        InputError: The scenario has flows, or another argument cannot be used.

    Examples:
        >>> import atmrisk
        >>> result = atmrisk.observe(atmrisk.load("scenarios/channel-traffic.csv"))
        >>> result.zone.values.tolist()
        ['separation']
        >>> result.events.item() == result.sizes["event"]
        True
    """
    began = time.perf_counter()
    size = _cell(grid, own)
    scenario, own_id = _with_the_own(scenario, own)
    if own_id:
        scenario = with_any_start(scenario)
    traffic = [flight for flight in traffic_of(scenario) if flight.id != own_id]
    if not traffic:
        raise InputError(
            f"{scenario.label}: there is no traffic beside {own_id!r}; give a recording"
        )
    if zones is None and scenario.zones == LADDER:
        chosen = zones_of(scenario, NAMED_ZONES["separation"])
    else:
        chosen = zones_of(scenario, zones)
    scope = scope_of(scenario.with_flights(traffic).with_uncertainty("none"), None, None)
    fleet = scope.fleet
    hours = scope.flight_hours
    rows = []
    counted = passings.Passings()
    pairs, spans, _ = screen(fleet, [*chosen, passings.REACH], 0.0)
    for (a, b), span in zip(pairs.tolist(), spans.tolist(), strict=True):
        stretches = fleet.stretches(a, b, *span)
        passings.count_passings(fleet, stretches, counted)
        for zone in chosen:
            found_events = events.events_of(fleet, stretches, fleet.zone_among(zone, (a, b)))
            rows += [row | {"pair": (a, b)} for row in found_events]
    rows.sort(key=lambda row: row["start"])

    members = np.array([row["pair"] for row in rows], int).reshape(-1, 2)
    places = fleet.midway(members, np.array([row["time"] for row in rows], float))
    for row, x, y, altitude in zip(rows, *places, strict=True):
        row |= {"x": x, "y": y, "altitude": altitude}
    found = np.array([sum(row["zone"] == zone.name for row in rows) for zone in chosen])
    variables = {
        **dataset.zone_values(chosen),
        **dataset.from_rows(declared.EVENTS, rows),
        **dataset.ranges(declared.RATE, np.transpose([found, *poisson_interval(found)]) / hours),
        "events": found,
        "flight_hours": hours,
        **passings.passing_variables(counted, fleet, hours),
        "speed": _mean_speed(fleet),
    }

    planned = _planned_flights(scenario, traffic)
    own_flight = None if own_id is None else scenario.flight(own_id)
    if own_flight and own_flight not in planned:
        planned.append(own_flight)
    distance = _distance(near, bool(planned))
    remarks: list[Remark] = []
    spells = heard_spells(scenario, planned, traffic)
    if planned:
        variables |= near_variables(scenario, planned, traffic, distance, spells)
        silent = np.diff(heard_spells(scenario, [], traffic)).sum() - np.diff(spells).sum()
        if silent > 1:
            remarks.append(warning(_SILENT.format(silent)))
        if gap := uncovered_route(scenario, planned):
            remarks.append(warning(gap))
    if size:
        mapped = TrafficMap(scenario, fleet, size, own_flight, spells)
        variables |= mapped.values()
        remarks += [*remarks_on(variables, scenario), *mapped.remarks()]
    result = dataset.described(
        declared.SCHEMA, scenario, fleet, variables, remarks, has_errors=False
    )
    recorded = {"near": distance, "grid": size, "only_the_own": bool(own_id) and zones is None}
    result.attrs |= dataset.stamp("observe", None, time.perf_counter() - began, recorded)
    given = {"zones": zones, "near": near, "grid": grid, "own": own_id}
    words = "".join(f", {name}={each!r}" for name, each in given.items() if each is not None)
    result.attrs["command"] = f"atmrisk.observe(atmrisk.load('result.nc'){words})"
    return result


def _cell(grid: float | str | None, own: object) -> float | None:
    """Returns the size of the map's cells in nmi, if there is to be a map."""
    if grid is None:
        if own is not None:
            raise InputError(
                "own: it is for the map; give the size of its cells, as in --grid 500m"
            )
        return None
    try:
        size = units.DISTANCE.parse(grid)
        if not _CELL_SIZES[0] <= size <= _CELL_SIZES[1]:
            raise ValueError(f'{grid!r} is not from 10 m to 100 nmi; write it like "500 m"')
    except ValueError as error:
        raise InputError(f"grid: {error}") from None
    return size


def _with_the_own(
    scenario: Scenario, own: str | PathLike | Scenario | None
) -> tuple[Scenario, str | None]:
    """Returns the scenario with the own aircraft in it, and that aircraft's id."""
    check_is_a_scenario(scenario)
    ids = [flight.id for flight in scenario.flights]
    if own is None or (isinstance(own, str) and (own in ids or not os.path.lexists(own))):
        return scenario, own and scenario.flight(own).id
    added = own if isinstance(own, Scenario) else load(own)
    flight = only_plan_of(added)
    if flight.id in ids:
        raise InputError(f"own: {scenario.label} has a flight {flight.id!r} already; give that id")
    datums = Datums()
    for each in (scenario, added):
        datums.note(each.datum, each.label)
    joined = merge([scenario, replace(added, flights=(flight,), start=None, duration=None)])
    remarks = dict.fromkeys([*joined.remarks, *datums.remarks()])
    return replace(joined, datum=datums.common(), remarks=tuple(remarks)), flight.id


def only_plan_of(scenario: Scenario) -> Flight:
    """Returns the one flight that a scenario has beside any recording."""
    flights = [each for each in scenario.flights if not each.is_recorded] or scenario.flights
    if len(flights) > 1:
        raise InputError(
            f"own: {scenario.label} has {some([each.id for each in flights], 5)}; give it beside "
            "the recording, and one of these ids as the own aircraft"
        )
    return flights[0]


def _planned_flights(scenario: Scenario, traffic: list[Flight]) -> list[Flight]:
    """Returns the planned flights beside the traffic. Without a recording there are none."""
    if not traffic[0].is_recorded:
        return []
    flown = {flight.id for flight in traffic}
    return [
        flight for flight in scenario.flights if flight.id not in flown and not flight.is_recorded
    ]


def _mean_speed(fleet: Fleet) -> float:
    """Returns the mean ground speed over the flight time that counts, in kt."""
    legs = fleet.tables.legs[:-1]
    return 60 * np.average(legs["speed"], weights=(legs["end"] - legs["start"]) * legs["counts"])


def _distance(near: float | str | None, has_routes: bool) -> float:
    """Returns the distance from a route within which a flight counts as near, in nmi."""
    if near is not None and not has_routes:
        raise InputError(
            "near: it is the distance from a planned route; give a scenario with one beside "
            "the recording"
        )
    try:
        distance = units.DISTANCE.parse(_USUAL_NEAR if near is None else near)
        if not 0 < distance <= _MOST_NEAR:
            raise ValueError(f"{near!r} must be above 0, and at most {_MOST_NEAR} nmi")
    except ValueError as error:
        raise InputError(f"near: {error}") from None
    return distance
