"""Reads scenario files, which are TOML."""

import tomllib
from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from atmrisk.airspace.barriers.mitigation import Mitigation
from atmrisk.airspace.error_models.uncertainty import Uncertainty
from atmrisk.airspace.heights import Datum, Site, sea_level
from atmrisk.airspace.inputs import clock
from atmrisk.airspace.inputs.errors import InputError, suggestion
from atmrisk.airspace.inputs.remarks import Remark
from atmrisk.airspace.inputs.validation import describe_place, validated
from atmrisk.airspace.scenario import EVERYWHERE, Area, Scenario
from atmrisk.airspace.zones import LADDER
from atmrisk.formats.datums import Datums
from atmrisk.formats.files import Document
from atmrisk.formats.options import ReadOptions
from atmrisk.formats.scenario.areas import AreaReader
from atmrisk.formats.scenario.datum import in_pressure_altitudes
from atmrisk.formats.scenario.equipment import check_change, equipped, only_changes
from atmrisk.formats.scenario.plans import Setting, flight_from, is_geodetic
from atmrisk.formats.scenario.route_files import LoadTraffic, read_route, without_route_files
from atmrisk.formats.scenario.schema import ScenarioFile

NEWEST_VERSION = 1


def read_scenario(document: Document, options: ReadOptions, load_traffic: LoadTraffic) -> Scenario:
    """Reads a scenario file, with the files of traffic, routes and airspace that it names.

    The QNH and the elevation of the options replace those at the top of the file.
    """
    qnh, ground = options.datums.site
    stated = {"qnh": qnh, "ground_elevation": ground}
    content = _parse(document) | {key: each for key, each in stated.items() if each is not None}
    content, route_files = without_route_files(content)
    folder = document.path.parent
    try:
        file = validated(ScenarioFile, in_pressure_altitudes(content))
        datums = options.datums.at(Site(file.qnh, file.ground_elevation))
        until = max(options.until, file.duration or 0.0)
        options = replace(options, until=until, datums=datums, epoch=_epoch(file))
        options.aloft.take([folder / name for name in file.weather], file.performance)
        traffic = _traffic([folder / name for name in file.traffic], options, load_traffic)
        routes = {}
        for index, name in route_files.items():
            try:
                routes[index] = read_route(
                    folder / name, file.aircraft[index], options, load_traffic
                )
            except ValueError as error:
                raise ValueError(
                    f"{describe_place(('aircraft', index), content)}, {error}"
                ) from None
        typed = [each for index, each in enumerate(file.aircraft) if index not in routes]
        if not all(map(only_changes, typed)) or _states_a_limit(file):
            datums.note(Datum.PRESSURE, document.path.name)
        scenario = _build(file, content, traffic, routes, document.title, options)
        scenario = _with_areas(scenario, file, content, folder, datums)
    except ValueError as error:
        raise document.error(str(error)) from None
    sources = (document.source, *scenario.sources)
    remarks = (*document.remarks, *scenario.remarks)
    return replace(scenario, sources=sources, remarks=remarks)


def _epoch(file: ScenarioFile) -> datetime | None:
    return file.epoch and file.epoch.replace(tzinfo=file.epoch.tzinfo or UTC).astimezone(UTC)


def _traffic(paths: list[Path], options: ReadOptions, load: LoadTraffic) -> Scenario | None:
    try:
        return load(paths, options) if paths else None
    except InputError as error:
        raise ValueError(f"traffic: {error}") from None


def _states_a_limit(file: ScenarioFile) -> bool:
    tables = [*file.area, *file.exempt, *([file.region] if file.region else [])]
    return any(table.floor is not None or table.ceiling is not None for table in tables)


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


def _with_areas(
    scenario: Scenario, file: ScenarioFile, content: Any, folder: Path, datums: Datums
) -> Scenario:
    """Returns the scenario with the file's restricted areas, exempt areas and region."""
    found: dict[str, list[Area]] = {"area": [], "exempt": []}
    reader = AreaReader(folder, scenario.geodetic, datums)
    region = EVERYWHERE
    for key, known in found.items():
        for index, table in enumerate(getattr(file, key)):
            try:
                areas = reader.areas(table)
                if key == "area" and {area.name for area in areas} & {each.name for each in known}:
                    raise ValueError("name: another area has this name; make each unique")
            except ValueError as error:
                raise ValueError(f"{describe_place((key, index), content)}, {error}") from None
            known += areas
    if file.region:
        try:
            region = reader.region(file.region)
        except ValueError as error:
            raise ValueError(f"region, {error}") from None
    areas, exempt = found.values()
    return replace(
        reader.noted_in(scenario), areas=tuple(areas), exempt=tuple(exempt), region=region
    )


def _about_the_datum(file: ScenarioFile) -> list[Remark]:
    """Returns a remark on where the file's QNH puts sea level, if it has one."""
    if file.qnh is None:
        return []
    text = f"at a QNH of {file.qnh:.0f} hPa, sea level is at {sea_level(file.qnh):,.0f} ft"
    return [Remark(f"{text} of pressure altitude; the temperature is taken to be standard")]


def _build(
    file: ScenarioFile,
    content: Any,
    traffic: Scenario | None,
    routes: Mapping[int, Scenario],
    title: str,
    options: ReadOptions,
) -> Scenario:
    """Returns the scenario that a file and its traffic describe, as yet without areas.

    `routes` has what the file of a route holds, by the number of its aircraft. Raises `ValueError`
    with the key that is wrong. `content` serves only to say where that key is.
    """
    if not file.aircraft and not traffic:
        raise ValueError("aircraft: there are none; add [[aircraft]] tables or a traffic file")
    named = [*([traffic] if traffic else []), *routes.values()]
    if len({each.geodetic for each in named}) > 1:
        raise ValueError("some of its files have lat and lon, some east and north; use one kind")
    geodetic = named[0].geodetic if named else is_geodetic(file.aircraft[0])
    if traffic and traffic.epoch and file.epoch:
        raise ValueError("epoch: the traffic sets this; remove it")
    epoch = (traffic.epoch if traffic else None) or _epoch(file)
    flights = {each.id: each for each in traffic.flights} if traffic else {}
    try:
        start = None if file.start is None else clock.read(file.start, epoch)
    except ValueError as error:
        raise ValueError(f"start: {error}") from None
    setting = Setting(file, geodetic, epoch, (start or 0.0) + options.until, options.aloft, title)
    stated: set[str] = set()
    for index, aircraft in enumerate(file.aircraft):
        try:
            if aircraft.id in stated:
                raise ValueError("id: another aircraft has this id; make each unique")
            stated.add(aircraft.id)
            route = routes[index].flights[0] if index in routes else None
            if aircraft.id in flights:
                check_change(aircraft, has_route=route is not None)
                flight = flights[aircraft.id]
            elif traffic and only_changes(aircraft) and not route:
                hint = suggestion(aircraft.id, flights)
                raise ValueError(f"id: it has no position, and is no flight of the traffic; {hint}")
            else:
                flight = flight_from(aircraft, setting, route)
            flights[aircraft.id] = equipped(flight, aircraft)
        except ValueError as error:
            raise ValueError(f"{describe_place(('aircraft', index), content)}, {error}") from None
    names = [zone.name for zone in file.zone]
    for index, name in enumerate(names):
        if name in names[:index]:
            place = describe_place(("zone", index), content)
            raise ValueError(f"{place}, name: another zone has this name; make each unique")
    if start is None and not traffic:
        start = min(0.0, *(float(flight.time[0]) for flight in flights.values()))
    return Scenario(
        name=file.name or title,
        flights=tuple(flights.values()),
        geodetic=geodetic,
        uncertainty=file.uncertainty,
        mitigation=file.mitigation,
        zones=tuple(file.zone) or LADDER,
        start=start,
        open_ends=(file.start is None, False),
        title_block=file.report,
        units=file.units,
        qnh=file.qnh,
        ground=Site(file.qnh, file.ground_elevation).ground_altitude,
        duration=file.duration,
        epoch=epoch,
        sources=tuple(source for each in named for source in each.sources),
        remarks=(*(remark for each in named for remark in each.remarks), *_about_the_datum(file)),
        omissions=traffic.omissions if traffic else (),
    )
