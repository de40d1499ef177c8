"""Reads scenario files, which are TOML."""

import tomllib
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC
from pathlib import Path
from typing import Any

from atmrisk.airspace.barriers.mitigation import Mitigation
from atmrisk.airspace.error_models.uncertainty import Uncertainty
from atmrisk.airspace.inputs import clock
from atmrisk.airspace.inputs.errors import InputError
from atmrisk.airspace.inputs.remarks import Remark
from atmrisk.airspace.inputs.validation import describe_place, validated
from atmrisk.airspace.scenario import EVERYWHERE, Area, Flight, Scenario
from atmrisk.airspace.zones import LADDER
from atmrisk.formats.files import Document
from atmrisk.formats.scenario.areas import areas_from, region_from
from atmrisk.formats.scenario.datum import ground_altitude, in_pressure_altitudes, sea_level
from atmrisk.formats.scenario.plans import flight_from, is_geodetic
from atmrisk.formats.scenario.schema import ScenarioFile

NEWEST_VERSION = 1


def read_scenario(
    document: Document, load_traffic: Callable[[list[Path], float], Scenario]
) -> Scenario:
    """Reads a scenario file, with the traffic and the GeoJSON files that it names.

    `load_traffic` takes the paths of the traffic files, and the scenario's duration in minutes or
    0.
    """
    content = _parse(document)
    try:
        file = validated(ScenarioFile, in_pressure_altitudes(content))
    except ValueError as error:
        raise document.error(str(error)) from None
    traffic = None
    if file.traffic:
        try:
            traffic = load_traffic(
                [document.path.parent / name for name in file.traffic], file.duration or 0.0
            )
        except InputError as error:
            raise document.error(f"traffic: {error}") from None
    try:
        scenario = _build(file, content, traffic, document.title)
        scenario = _with_areas(scenario, file, content, document.path.parent)
    except ValueError as error:
        raise document.error(str(error)) from None
    sources = (document.source, *scenario.sources)
    remarks = (*document.remarks, *scenario.remarks)
    return replace(scenario, sources=sources, remarks=remarks)


def read_uncertainty(document: Document) -> Uncertainty:
    """Reads the error model of a scenario file, or of a file that holds only the sources."""
    content = _parse(document)
    try:
        file = validated(ScenarioFile, {"uncertainty": content.get("uncertainty", content)})
    except ValueError as error:
        raise document.error(str(error)) from None
    if not content or file.uncertainty is None:
        raise document.error("it states no uncertainty; add a table such as [uncertainty.brownian]")
    return file.uncertainty


def read_mitigation(document: Document) -> Mitigation:
    """Reads the mitigation of a scenario file, or of a file that holds only the barriers."""
    content = _parse(document)
    tables = {key: each for key, each in content.items() if key != "version"}
    if not tables or ("mitigation" not in tables and tables.keys() & ScenarioFile.model_fields):
        raise document.error("it states no mitigation; add a table such as [mitigation.tcas]")
    try:
        return validated(ScenarioFile, {"mitigation": tables.get("mitigation", tables)}).mitigation
    except ValueError as error:
        raise document.error(str(error)) from None


def _parse(document: Document) -> dict[str, Any]:
    """Returns the file's TOML with its keys in lower case, and refuses a newer version."""
    try:
        content = _in_lower_case(tomllib.loads(document.text.replace("\N{NO-BREAK SPACE}", " ")))
    except tomllib.TOMLDecodeError as error:
        hint = 'text and quantities with units need quotes, as in "5 nmi"'
        if "Cannot" in str(error):
            hint = "a key stands once in a table, and each aircraft starts with [[aircraft]]"
        raise document.error(f"not valid TOML: {error}; {hint}") from None
    except (RecursionError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise document.error("a value is nested too deeply or has too many digits") from None
    document.refuse_newer(content.get("version"), NEWEST_VERSION)
    return content


def _in_lower_case(value: Any) -> Any:
    if isinstance(value, list):
        return [_in_lower_case(each) for each in value]
    if not isinstance(value, dict):
        return value
    lowered = {key.lower(): _in_lower_case(each) for key, each in value.items()}
    # Keys that differ only in case stay as they are, and are then reported as unknown.
    return lowered if len(lowered) == len(value) else value


def _with_areas(scenario: Scenario, file: ScenarioFile, content: Any, folder: Path) -> Scenario:
    """Returns the scenario with the file's restricted areas, exempt areas and region."""
    found: dict[str, list[Area]] = {"area": [], "exempt": []}
    sources = list(scenario.sources)
    region = EVERYWHERE
    for key, known in found.items():
        for index, table in enumerate(getattr(file, key)):
            try:
                areas, more = areas_from(table, folder, scenario.geodetic)
                if key == "area" and {area.name for area in areas} & {each.name for each in known}:
                    raise ValueError("name: another area has this name; make each unique")
            except ValueError as error:
                raise ValueError(f"{describe_place((key, index), content)}, {error}") from None
            known += areas
            sources += more
    if file.region:
        try:
            region, more = region_from(file.region, folder, scenario.geodetic)
        except ValueError as error:
            raise ValueError(f"region, {error}") from None
        sources += more
    areas, exempt = found.values()
    return replace(
        scenario, areas=tuple(areas), exempt=tuple(exempt), region=region, sources=tuple(sources)
    )


def _about_the_datum(file: ScenarioFile) -> list[Remark]:
    """Returns a remark on where the file's QNH puts sea level, if it has one."""
    if file.qnh is None:
        return []
    text = f"at a QNH of {file.qnh:.0f} hPa, sea level is at {sea_level(file.qnh):,.0f} ft"
    return [Remark(f"{text} of pressure altitude; the temperature is taken to be standard")]


def _build(file: ScenarioFile, content: Any, traffic: Scenario | None, title: str) -> Scenario:
    """Returns the scenario that a file and its traffic describe, as yet without areas.

    Raises `ValueError` with the key that is wrong. `content` serves only to say where that key is.
    """
    if not file.aircraft and not traffic:
        raise ValueError("aircraft: there are none; add [[aircraft]] tables or a traffic file")
    geodetic = traffic.geodetic if traffic else is_geodetic(file.aircraft[0])
    if traffic and file.epoch:
        raise ValueError("epoch: the traffic sets this; remove it")
    epoch = None
    flights: dict[str, Flight] = {}
    if traffic:
        epoch = traffic.epoch
        flights = {each.id: each for each in traffic.flights}
    elif file.epoch:
        epoch = file.epoch.replace(tzinfo=file.epoch.tzinfo or UTC).astimezone(UTC)
    for index, aircraft in enumerate(file.aircraft):
        try:
            if aircraft.id in flights:
                raise ValueError("id: another aircraft has this id; make each unique")
            flight = flight_from(aircraft, file, geodetic, epoch)
            flights[aircraft.id] = replace(flight, mitigation=aircraft.mitigation)
        except ValueError as error:
            raise ValueError(f"{describe_place(('aircraft', index), content)}, {error}") from None
    names = [zone.name for zone in file.zone]
    for index, name in enumerate(names):
        if name in names[:index]:
            place = describe_place(("zone", index), content)
            raise ValueError(f"{place}, name: another zone has this name; make each unique")
    try:
        start = None if file.start is None else clock.read(file.start, epoch)
    except ValueError as error:
        raise ValueError(f"start: {error}") from None
    if start is None and not traffic:
        start = min(0.0, *(float(flight.time[0]) for flight in flights.values()))
    ground = None
    if file.ground_elevation is not None:
        ground = ground_altitude(file.ground_elevation, file.qnh)
    return Scenario(
        name=file.name or title,
        flights=tuple(flights.values()),
        geodetic=geodetic,
        uncertainty=file.uncertainty,
        mitigation=file.mitigation,
        zones=tuple(file.zone) or LADDER,
        start=start,
        open_ends=(file.start is None, False),
        qnh=file.qnh,
        ground=ground,
        duration=file.duration,
        epoch=epoch,
        sources=traffic.sources if traffic else (),
        remarks=(*(traffic.remarks if traffic else ()), *_about_the_datum(file)),
        omissions=traffic.omissions if traffic else (),
    )
