"""`observe`: what happened in a recording. Nothing is simulated."""

import time
from collections import Counter
from dataclasses import replace

import numpy as np
import xarray as xr

from atmrisk.airspace.data.coverage import uncovered
from atmrisk.airspace.inputs import units
from atmrisk.airspace.inputs.errors import InputError
from atmrisk.airspace.inputs.remarks import Remark, warning
from atmrisk.airspace.scenario import Scenario
from atmrisk.airspace.zones import LADDER, NAMED_ZONES
from atmrisk.analysis.evidence import events, passings
from atmrisk.analysis.evidence.near_route import near_variables, poisson_interval
from atmrisk.analysis.evidence.recording import traffic_of
from atmrisk.analysis.execution.scope import Zones, scope_of, zones_of
from atmrisk.analysis.output import dataset
from atmrisk.schema.kinds import observe as declared
from atmrisk.simulation.bounds.screening import screen
from atmrisk.simulation.fleet import Fleet

_NEAR = 1.0


def observe(
    scenario: Scenario, zones: Zones = None, *, near: float | str | None = None
) -> xr.Dataset:
    """Each time that a recorded pair was inside a zone, and how much traffic there was.

    Args:
        scenario: From `load`. Its errors play no part.
        zones: As for `assess`; by default those that the scenario states, or else `separation`.
        near: For planned flights among the traffic, the distance from their routes within which a
            recorded flight counts; 1 nmi by default.

    Returns:
        Over `event`, in order of time: `event_a`, `event_b`, `event_zone`, `event_start`,
        `event_end`, and the closest point. Over `zone`: `events` and their `rate` per flight hour.
        Over
        `spacing`: what `reich` takes. With the prefix `near_`, the traffic near each planned route.
    """
    began = time.perf_counter()
    traffic = traffic_of(scenario)
    chosen = zones_of(
        scenario, NAMED_ZONES["separation"] if zones is None and scenario.zones == LADDER else zones
    )
    scope = scope_of(scenario.with_flights(traffic).with_uncertainty("none"), None, None)
    fleet = scope.fleet
    hours = scope.flight_hours
    rows = []
    counts: Counter[tuple[str, str]] = Counter()
    pairs, spans, _ = screen(fleet, [*chosen, passings.REACH], 0.0)
    for (a, b), span in zip(pairs.tolist(), spans.tolist(), strict=True):
        stretches = fleet.stretches(a, b, *span)
        passings.count_passings(fleet, stretches, counts)
        rows += [
            row | {"pair": (a, b)}
            for zone in chosen
            for row in events.events_of(fleet, stretches, zone)
        ]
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
        **passings.passing_variables(counts, hours),
        "speed": _mean_speed(fleet),
    }

    flown = {flight.id for flight in traffic}
    planned = [
        flight for flight in scenario.flights if flight.id not in flown and not flight.is_recorded
    ]
    planned *= traffic[0].is_recorded
    distance = _distance(near, bool(planned))
    remarks: list[Remark] = []
    if planned:
        variables |= near_variables(scenario, planned, traffic, distance)
        # A route is judged at all recorded times, so only its place must be covered.
        exact = scenario.with_uncertainty("none")
        first = min(flight.time[0] for flight in traffic)
        moved = [
            replace(f, time=first + (f.time - f.time[0]) * 1e-3, uncertainty=None)
            for f in planned
            if not f.onward
        ]
        remarks += map(warning, filter(None, [uncovered(exact, moved)]))
    result = dataset.described(
        declared.SCHEMA, scenario, fleet, variables, remarks, has_errors=False
    )
    result.attrs |= dataset.stamp("observe", None, time.perf_counter() - began, {"near": distance})
    words = "".join(
        f", {key}={value!r}"
        for key, value in (("zones", zones), ("near", near))
        if value is not None
    )
    result.attrs["command"] = f"atmrisk.observe(atmrisk.load('result.nc'){words})"
    return result


def _mean_speed(fleet: Fleet) -> float:
    legs = fleet.tables.legs[:-1]
    return 60 * np.average(legs["speed"], weights=(legs["end"] - legs["start"]) * legs["counts"])


def _distance(near: float | str | None, has_routes: bool) -> float:
    if near is not None and not has_routes:
        raise InputError(
            "near: it is the distance from a planned route; give a scenario with one beside "
            "the recording"
        )
    try:
        if not 0 < (distance := units.DISTANCE.parse(_NEAR if near is None else near)) <= 100:
            raise ValueError(f"{near!r} must be above 0, and at most 100 nmi")
    except ValueError as error:
        raise InputError(f"near: {error}") from None
    return distance
