"""Writes a scenario as TOML."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely
import tomli_w

from atmrisk.airspace.barriers.mitigation import Mitigation
from atmrisk.airspace.error_models.uncertainty import Uncertainty
from atmrisk.airspace.geometry.course import course_of
from atmrisk.airspace.geometry.surface import surface_for
from atmrisk.airspace.heights import Datum, sea_level
from atmrisk.airspace.inputs.errors import InputError
from atmrisk.airspace.scenario import Area, Flight, Region, Scenario, refuse_chain
from atmrisk.airspace.zones import Zone
from atmrisk.formats.files import replacing
from atmrisk.formats.scenario.reader import NEWEST_VERSION

_HEADER = "# Bare numbers are in nmi, ft, kt, ft/min, minutes and degrees.\n"
_SPARE = 0.25
"""A fast aircraft can get ahead of its plan by this share of the window, at the very most."""


def write_scenario(scenario: Scenario, path: Path) -> None:
    refuse_chain(scenario, "a scenario file")
    start, end = scenario.window
    is_open = _is_open(scenario)
    if is_open:
        # This is where the window of a file without a `start` begins.
        start = min(0.0, *(float(flight.time[0]) for flight in scenario.flights))
    is_moved = start != scenario.window[0] and scenario.duration is not None
    content = {
        "version": NEWEST_VERSION,
        "name": scenario.name,
        "epoch": scenario.epoch,
        "start": None if is_open else start,
        "duration": end - start if is_moved else scenario.duration,
        "qnh": scenario.qnh,
        "ground_elevation": _elevation(scenario.ground, scenario),
        "units": scenario.units,
        "report": scenario.title_block.stated or None,
        "uncertainty": scenario.uncertainty and scenario.uncertainty.model_dump(exclude_none=True),
        "mitigation": _barriers(scenario.mitigation) or None,
        "zone": [_zone(zone) for zone in scenario.zones],
        "area": [table for area in scenario.areas for table in _areas(area, scenario.geodetic)]
        or None,
        "exempt": [t for area in scenario.exempt for t in _areas(area, scenario.geodetic)] or None,
        "region": _region(scenario.region, scenario.geodetic) or None,
        "aircraft": [_aircraft(flight, scenario) for flight in scenario.flights],
    }
    header = _HEADER
    if scenario.datum is not Datum.PRESSURE:
        header += (
            f"# The heights are {scenario.datum.in_words}, and will pass for pressure altitudes.\n"
        )
    with replacing(path) as draft:
        draft.write_text(header + tomli_w.dumps(_stated(content)), encoding="utf-8")


def write_uncertainty(errors: Uncertainty, path: Path) -> None:
    """Writes an error model as TOML.

    What was not fitted is left out, so that another model can add it.
    """
    content = {
        "version": NEWEST_VERSION,
        "uncertainty": errors.model_dump(exclude_unset=True, exclude_none=True),
    }
    with replacing(path) as draft:
        draft.write_text(_HEADER + tomli_w.dumps(content), encoding="utf-8")


def _zone(zone: Zone) -> dict[str, Any]:
    return {"name": zone.name} if zone.is_contact else zone.model_dump(exclude_none=True)


def _barriers(mitigation: Mitigation) -> dict[str, Any]:
    if mitigation.logic:
        raise InputError("a scenario file cannot hold a logic of one's own")
    return mitigation.model_dump(exclude_unset=True, exclude_none=True)


def _is_open(scenario: Scenario) -> bool:
    """Says whether to leave `start` out, since a stated one would cut off early flights."""
    is_shifted = any(scenario.uncertainty_of(flight).reach for flight in scenario.flights)
    return is_shifted and scenario.limits[0] == -math.inf


def _region(region: Region, geodetic: bool) -> dict[str, Any]:
    levels = {key: getattr(region, key) for key in ("floor", "ceiling")}
    table = {key: feet for key, feet in levels.items() if math.isfinite(feet)}
    if region.outline is None:
        return table
    first, *others = _areas(Area("", region.outline, 0, 0), geodetic)
    if others:
        raise InputError("the region has several parts, which a scenario file cannot say")
    return table | {"outline": first["outline"], "holes": first["holes"]}


def _elevation(ground: float | None, scenario: Scenario) -> float | None:
    """Converts the pressure altitude of the ground back to its elevation above sea level."""
    return None if ground is None else ground - (sea_level(scenario.qnh) if scenario.qnh else 0.0)


def _points(flight: Flight, scenario: Scenario) -> list[dict[str, Any]]:
    """Returns a table for each point of a flight, with its ground if that is not the scenario's."""
    x, y = ("lon", "lat") if scenario.geodetic else ("east", "north")
    columns = {x: flight.x, y: flight.y, "altitude": flight.altitude, "time": flight.time}
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    points = [dict(zip(columns, row, strict=True)) for row in rows]
    if flight.ground is not None and (flight.ground != scenario.ground).any():
        for point, ground in zip(points, flight.ground.tolist(), strict=True):
            point["ground_elevation"] = _elevation(ground, scenario)
    return points


def _with_an_end(flight: Flight, scenario: Scenario) -> Flight:
    """Ends a flight that flies on after its points, which a file cannot say, past the window."""
    start, end = scenario.window
    spare = _SPARE * (end - start) + scenario.uncertainty_of(flight).reach
    time = np.append(flight.time, max(end, flight.time[-1]) + spare)
    surface = surface_for(scenario.geodetic)
    x, y, _, altitude = course_of(flight, surface).flown(surface, time)
    ground = None if flight.ground is None else flight.ground_at(time, None)
    return replace(flight, time=time, x=x, y=y, altitude=altitude, ground=ground, onward=None)


def _aircraft(flight: Flight, scenario: Scenario) -> dict[str, Any]:
    if flight.onward and len(flight.time) > 1:
        flight = _with_an_end(flight, scenario)
    first, *route = _points(flight, scenario)
    motion = flight.onward._asdict() if flight.onward else {"route": route}
    errors = flight.uncertainty and flight.uncertainty.model_dump(exclude_none=True)
    size = flight.airframe.size
    return _stated(
        {"id": flight.id, "start": first.pop("time"), **first, **motion, "uncertainty": errors}
        | {"mitigation": flight.mitigation and (_barriers(flight.mitigation) or "none")}
        | {"type": flight.airframe.written or None}
        | {"size": size and size.model_dump(exclude_none=True)}
        | (flight.flow._asdict() if flight.flow else {})
    )


def _areas(area: Area, geodetic: bool) -> Iterator[dict[str, Any]]:
    """Yields a table for each separate part of an area. Several parts get numbered names."""

    def points(ring: shapely.LinearRing) -> list[dict[str, float]]:
        corners = ring.coords[:-1]
        return [
            {"lon": (x + 180) % 360 - 180, "lat": y} if geodetic else {"east": x, "north": y}
            for x, y in corners
        ]

    parts = shapely.get_parts(area.outline)
    for number, part in enumerate(parts, start=1):
        name = f"{area.name} {number}" if len(parts) > 1 else area.name
        rings = {
            "outline": points(part.exterior),
            "holes": [points(hole) for hole in part.interiors],
        }
        yield {"name": name, "floor": area.floor, "ceiling": area.ceiling, **rings}


def _stated(table: dict[str, Any]) -> dict[str, Any]:
    """Returns a table without the keys whose value is None, which TOML cannot hold."""
    return {key: value for key, value in table.items() if value is not None}
