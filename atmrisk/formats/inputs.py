"""Recognises each input by its content, and reads all of them as one scenario."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from enum import Enum, auto
from functools import partial
from typing import Any

import pandas as pd

from atmrisk.airspace.heights import Datum, Site
from atmrisk.airspace.inputs.errors import InputError
from atmrisk.airspace.inputs.remarks import Remark
from atmrisk.airspace.record import from_record
from atmrisk.airspace.scenario import Scenario
from atmrisk.formats import results
from atmrisk.formats.airspaces import json_files, openair
from atmrisk.formats.airspaces.listing import Listing, listing_of, read_listing
from atmrisk.formats.files import Document, is_file, read_document
from atmrisk.formats.merging import merge
from atmrisk.formats.missions import ground_stations, lines, litchi
from atmrisk.formats.options import ReadOptions
from atmrisk.formats.readers import archives, feeds, igc, xml_files
from atmrisk.formats.readers.basestation import is_basestation, read_basestation
from atmrisk.formats.readers.bluesky.reader import read_bluesky
from atmrisk.formats.readers.bluesky.script import is_script
from atmrisk.formats.readers.daidalus import is_daidalus, read_daidalus
from atmrisk.formats.readers.icao.messages import Messages, is_flight_plan, read_messages
from atmrisk.formats.readers.icao.reader import scenarios_of
from atmrisk.formats.readers.so6 import is_so6, read_so6
from atmrisk.formats.scenario.areas import with_restricted
from atmrisk.formats.scenario.mapping import document_from
from atmrisk.formats.scenario.reader import read_scenario
from atmrisk.formats.tables.columns import count_known
from atmrisk.formats.tables.positions import UnknownTableError, recording_from
from atmrisk.formats.tables.sheets import is_json, json_table, numbered, read_json, read_sheet
from atmrisk.formats.tracks.recording import Recording, to_scenarios

Part = Scenario | Recording | Messages | Listing
"""Recordings and messages become flights only together with the others of their kind."""

_TOML_LINE = re.compile(
    r"^[ \t]*(\[\[?[ \t]*(aircraft|zone|area|uncertainty|mitigation)\b"
    r"|(aircraft|traffic|duration)[ \t]*=)",
    re.MULTILINE | re.IGNORECASE,
)
_BINARY_TABLES = (b"PAR1", archives.ZIP)
"""Parquet files and Excel workbooks begin with these bytes."""
_UNKNOWN = (
    "this is not a kind of file that atmrisk knows. It reads scenarios (TOML) and results "
    "(netCDF); tables of id, time, lat, lon and altitude (CSV, JSON, Excel, Parquet), whose "
    "columns --column can name; OpenSky, readsb, ADS-B Exchange, Flightradar24 and SBS recordings; "
    "GPX, KML, IGC and drone logs; missions and lines; ICAO flight plans; SO6, DAIDALUS and "
    "BlueSky; and airspace in GeoJSON, OpenAir or ED-269"
)
_WEATHER = (b"GRIB", b"CDF\x01", b"CDF\x02")


class Format(Enum):
    """The formats into which changed plans can be written."""

    MESSAGES = auto()
    SO6 = auto()
    TABLE = auto()


def format_of(document: Document, options: ReadOptions) -> Format | None:
    """Returns the format of a file that has been read before, if it is one of those."""
    if results.is_result(document.content) or _is_a_scenario(document):
        return None
    text = _text_of(document)
    if is_script(text) or xml_files.is_gpx_or_kml(text):
        return None
    if is_so6(text):
        return Format.SO6
    if is_flight_plan(text) and not is_json(text):
        return Format.MESSAGES
    try:
        frame = read_sheet(document, partial(count_known, chosen=options.columns))
        if is_daidalus(text) or litchi.is_litchi_mission(frame):
            return None
        recording_from(frame, document.title, document.path.name, options)
    except ValueError:
        return None
    return Format.TABLE


def read_inputs(
    inputs: Sequence[object], options: ReadOptions, inside_scenario: bool = False
) -> tuple[Scenario, ReadOptions]:
    """Reads the inputs as one scenario. If a scenario named them, they must be traffic.

    Scenario files come first, since their QNH and their ground hold for the other inputs too. The
    options that are returned have those.
    """
    opened = list(map(_opened, inputs))
    parts: dict[int, Part] = {}
    site = options.datums.site
    for index, (source, _) in enumerate(opened):
        if isinstance(source, Document) and _is_a_scenario(source):
            if inside_scenario:
                raise source.error(
                    "this is a scenario, not traffic; give both files to the command"
                )
            parts[index] = scenario = read_scenario(source, options, _read_traffic_of_a_scenario)
            site = site.or_else(scenario.site)
    with_the_site = replace(options, datums=options.datums.at(site))
    for index, (source, remarks) in enumerate(opened):
        if isinstance(source, pd.DataFrame):
            parts[index] = _read_frame(source, with_the_site)
        elif index not in parts and results.is_result(source.content):
            parts[index] = _read_result(source, options)
        elif index not in parts:
            parts[index] = _read_file(source, remarks, with_the_site)
    ordered = [parts[index] for index in range(len(opened))]
    return _joined(ordered, with_the_site, inside_scenario), with_the_site


def _read_traffic_of_a_scenario(paths: Sequence[object], options: ReadOptions) -> Scenario:
    return read_inputs(paths, options, inside_scenario=True)[0]


def _joined(parts: Sequence[Part], options: ReadOptions, inside_scenario: bool) -> Scenario:
    flown = to_scenarios([part for part in parts if isinstance(part, Recording)])
    if any(flight.onward for each in flown for flight in each.flights):
        options.read.add("states")
    filed = scenarios_of([part for part in parts if isinstance(part, Messages)], options)
    scenarios = [*(part for part in parts if isinstance(part, Scenario)), *filed, *flown]
    listings = [part for part in parts if isinstance(part, Listing)]
    if listings and (inside_scenario or not scenarios):
        raise listings[0].document.error(
            f"it lists {len(listings[0].entries):,} airspaces, and no flight; give it beside the "
            "flights for restricted areas, or with --within or --exempt"
        )
    return with_restricted(merge(scenarios), listings, options)


def _opened(given: object) -> tuple[Document | pd.DataFrame, list[Remark]]:
    """Returns an input's table or its content, and remarks on what a zip file has besides."""
    # A `Flight` or a `Traffic` keeps its table in `data`.
    for frame in (given, getattr(given, "data", None)):
        if isinstance(frame, pd.DataFrame):
            return frame, []
    if isinstance(given, Mapping):
        return document_from(given), []
    if not is_file(given):
        raise TypeError(
            f"expected a path, an open file, a dict or a DataFrame, not {type(given).__name__}"
        )
    document = read_document(given)
    return (
        archives.inside(document) if document.content.startswith(archives.ZIP) else (document, [])
    )


def _text_of(document: Document) -> str:
    """Returns the file's text, which is empty for a table in a binary format."""
    if document.content.startswith(_WEATHER):
        raise document.error("this is GRIB or netCDF-3, and holds no flights; see --weather")
    try:
        return "" if document.content.startswith(_BINARY_TABLES) else document.text
    except InputError:
        if b"\x00" in document.content[:100_000]:
            raise document.error(_UNKNOWN) from None
        raise


def _is_a_scenario(document: Document) -> bool:
    if document.is_a_dict:
        return True
    text = "" if results.is_result(document.content) else _text_of(document)
    return bool(
        _TOML_LINE.search(text[:100_000]) or (text and document.path.suffix.lower() == ".toml")
    )


def _read_frame(frame: pd.DataFrame, options: ReadOptions) -> Recording:
    try:
        return recording_from(numbered(frame), "traffic", "the table", options)
    except ValueError as error:
        raise InputError(f"the table: {error}") from None


def _read_result(document: Document, options: ReadOptions) -> Scenario:
    try:
        result = results.read_result(document)
        kinds = {"ratio": "a risk ratio", "sweep": "a sweep", "pool": "several recordings"}
        what = kinds.get(result.attrs["kind"])
        if what:
            raise document.error(f"this is the result of {what}, and holds no scenario")
        scenario = replace(from_record(result), sources=(document.source,))
    except KeyError as lacking:
        raise document.error(f"the result lacks {lacking}; use the whole file") from None
    if scenario.datum is not Datum.PRESSURE and options.datums.site != Site():
        raise document.error("a result's heights cannot be converted any more; read its inputs")
    options.datums.note(scenario.datum, document.path.name)
    return scenario


def _read_file(document: Document, remarks: Sequence[Remark], options: ReadOptions) -> Part:
    """Reads traffic or airspace. Every error names the file."""
    text = _text_of(document)
    try:
        read = _in_its_format(document, text, options)
    except UnknownTableError:
        raise document.error(_UNKNOWN) from None
    except ValueError as error:
        # An error that names its file already is passed on as it is.
        if str(error).startswith((str(document.path), str(options.fixes))):
            raise
        raise document.error(str(error)) from None
    if isinstance(read, Listing):
        return read
    if not (isinstance(read, Messages) or options.datums.knows(document.path.name)):
        options.datums.note(Datum.PRESSURE, document.path.name)
    described: dict[str, Any] = {
        "sources": (document.source, *read.sources),
        "remarks": (*remarks, *(document.remarks if text else ()), *read.remarks),
    }
    return replace(read, **described) if isinstance(read, Scenario) else read._replace(**described)


def _in_its_format(document: Document, text: str, options: ReadOptions) -> Part:
    """Reads the file in the first format that its text fits, or else as a table."""
    if is_json(text):
        return _of_json(read_json(text), document, options)
    if xml_files.is_gpx_or_kml(text):
        return xml_files.read_gpx_or_kml(document, options)
    if ground_stations.is_waypoints(text):
        return ground_stations.read_waypoints(document, options)
    if is_script(text):
        return read_bluesky(document, options)
    if is_so6(text):
        return read_so6(document)
    if is_basestation(text):
        return read_basestation(document)
    if igc.is_igc(text):
        return igc.read_igc(document, options)
    if is_daidalus(text):
        scenario = read_daidalus(document)
        if any(flight.onward is not None for flight in scenario.flights):
            options.read.add("states")
        return scenario
    if is_flight_plan(text):
        return read_messages(document)
    if openair.is_openair(text):
        return read_listing(document)
    frame = read_sheet(document, partial(count_known, chosen=options.columns))
    if litchi.is_litchi_mission(frame):
        return litchi.read_litchi_mission(frame, document, options)
    return recording_from(frame, document.title, document.path.name, options)


def _of_json(content: Any, document: Document, options: ReadOptions) -> Part:
    if feeds.is_feed(content):
        return feeds.read_feed(content, document.title)
    if ground_stations.is_plan(content):
        return ground_stations.read_plan(content, document, options)
    if (features := json_files.features_of(content)) is None:
        return recording_from(json_table(content), document.title, document.path.name, options)
    if lines.has_lines(features):
        return lines.read_geojson_lines(features, document, options)
    return listing_of(document, features)
