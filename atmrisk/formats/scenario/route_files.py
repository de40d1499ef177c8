"""The aircraft of a scenario file whose `route` is the name of a file."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from atmrisk.airspace.heights import Datum, Height, Site
from atmrisk.airspace.inputs.errors import InputError, some
from atmrisk.airspace.inputs.validation import listed
from atmrisk.airspace.scenario import Scenario
from atmrisk.formats.options import ReadOptions
from atmrisk.formats.scenario.schema import Aircraft
from atmrisk.formats.weather.aloft import Aloft

LoadTraffic = Callable[[list[Path], ReadOptions], Scenario]
"""Such a function reads files of traffic as one scenario."""


def without_route_files(content: dict[str, Any]) -> tuple[dict[str, Any], dict[int, str]]:
    """Takes the names of files out of the aircraft's tables, and returns them by aircraft."""
    tables = list(listed(content.get("aircraft", [])))
    names = {}
    for index, table in enumerate(tables):
        if isinstance(table, dict) and isinstance(table.get("route"), str):
            names[index] = table["route"]
            tables[index] = {key: each for key, each in table.items() if key != "route"}
    return (content | {"aircraft": tables} if names else content), names


def read_route(path: Path, aircraft: Aircraft, options: ReadOptions, load: LoadTraffic) -> Scenario:
    """Reads the one flight of a file, with what the aircraft's keys add to it.

    Raises `ValueError` with the key that is wrong.
    """
    altitude = None if aircraft.altitude is None else Height(aircraft.altitude, Datum.PRESSURE)
    site = Site(ground=aircraft.ground_elevation).or_else(options.datums.site)
    read: set[str] = set()
    speed = aircraft.speed
    if aircraft.airspeed:
        speed = aircraft.airspeed.standard_at(aircraft.altitude or 0.0)
    try:
        with_its_keys = replace(
            options,
            speed=options.speed if speed is None else speed,
            altitude=altitude or options.altitude,
            datums=options.datums.at(site),
            # Its start is not known yet, so it is read in still air.
            aloft=Aloft(library=options.aloft.library),
            read=read,
            untimed=[],
        )
        route = load([path], with_its_keys)
    except InputError as error:
        raise ValueError(f"route: {error}") from None
    for key, option in (("speed", "speed"), ("airspeed", "speed"), ("altitude", "altitude")):
        if getattr(aircraft, key) is not None:
            if option not in read:
                raise ValueError(f"{key}: the file of the route states this; remove the key")
            read.remove(option)
    options.read.update(read)
    if len(route.flights) > 1:
        names = some([flight.id for flight in route.flights], 5)
        raise ValueError(f"route: {path} has several flights ({names}); name it under traffic")
    (flight,) = route.flights
    if flight.ground is None and aircraft.ground_elevation is not None:
        flight = replace(flight, ground=np.full(len(flight.time), site.ground_altitude))
    return replace(route, flights=(flight,))
