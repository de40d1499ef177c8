"""The function `load`, which recognises each input by its content and makes one scenario of all."""

import os
import re
from collections.abc import Container, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any, cast

import pandas as pd
import xarray as xr

from atmrisk.airspace.barriers.mitigation import BARRIERS
from atmrisk.airspace.error_models.presets import PRESETS, added, errors_from, find_preset
from atmrisk.airspace.error_models.uncertainty import Uncertainty
from atmrisk.airspace.inputs import units
from atmrisk.airspace.inputs.errors import InputError, some
from atmrisk.airspace.inputs.remarks import warning
from atmrisk.airspace.record import from_record
from atmrisk.airspace.scenario import Scenario
from atmrisk.formats import results
from atmrisk.formats.files import Document, File, is_file, read_document
from atmrisk.formats.merging import merge
from atmrisk.formats.options import ReadOptions
from atmrisk.formats.readers import feeds, logs
from atmrisk.formats.readers.basestation import is_basestation, read_basestation
from atmrisk.formats.readers.bluesky.reader import read_bluesky
from atmrisk.formats.readers.bluesky.script import is_script
from atmrisk.formats.readers.daidalus import is_daidalus, read_daidalus
from atmrisk.formats.readers.flight_plan import is_flight_plan, read_flight_plans
from atmrisk.formats.readers.so6 import is_so6, read_so6
from atmrisk.formats.scenario.areas import with_region
from atmrisk.formats.scenario.mapping import document_from
from atmrisk.formats.scenario.reader import read_mitigation, read_scenario, read_uncertainty
from atmrisk.formats.tables.columns import count_known
from atmrisk.formats.tables.positions import UnknownTableError, recording_from
from atmrisk.formats.tables.sheets import is_json, json_table, numbered, read_json, read_sheet
from atmrisk.formats.tracks.doubts import doubts_about
from atmrisk.formats.tracks.recording import Recording, to_scenarios

PathLike = str | os.PathLike[str]
Errors = PathLike | Uncertainty | xr.Dataset

_TOML_LINE = re.compile(
    r"^[ \t]*(\[\[?[ \t]*(aircraft|zone|area|uncertainty|mitigation)\b"
    r"|(aircraft|traffic|duration)[ \t]*=)",
    re.MULTILINE | re.IGNORECASE,
)
_ZIP = b"PK\x03\x04"
_BINARY_TABLES = (b"PAR1", _ZIP)
"""Parquet files and Excel workbooks begin with these bytes."""
_LOW = 6000.0
"""A plan that stays under so many ft was likely meant above the ground or the sea."""
_NO_DATUM = (
    "altitudes are pressure altitudes, which can be hundreds of feet from those above the sea, and "
    'more from those above the ground; for {}, write them like "400 ft AGL", with qnh and '
    "ground_elevation"
)
_FLYING_ON = 20.0
"""An aircraft with only one state flies straight on for so many minutes, by default."""
_UNKNOWN = (
    "this is not a kind of file that atmrisk knows. It reads scenarios (TOML) and results "
    "(netCDF); tables of id, time, lat, lon and altitude (CSV, JSON, Excel, Parquet); OpenSky, "
    "readsb, ADS-B Exchange, Flightradar24 and SBS recordings; GPX, KML, IGC and drone logs; "
    "ICAO flight plans; SO6, DAIDALUS and BlueSky"
)


def load(
    *inputs: File | Mapping[str, Any] | pd.DataFrame,
    uncertainty: Errors | Sequence[Errors] | None = None,
    start: float | str | datetime | None = None,
    duration: float | str | None = None,
    altitude_unit: str | None = None,
    date_order: str | None = None,
    fixes: PathLike | None = None,
    fly_with: str | None = None,
    within: PathLike | None = None,
    floor: float | str | None = None,
    ceiling: float | str | None = None,
    exempt: PathLike | None = None,
    mitigation: Any = None,
) -> Scenario:
    """Reads scenario files, traffic files, result files, dicts or tables into one scenario.

    The format of a file is recognised from its content, and the file may be gzipped.

    Args:
        inputs: Paths or open files, dicts with the keys of a scenario file, DataFrames of
            positions, or a `Flight` or a `Traffic` of the `traffic` package.
        uncertainty: The errors, in place of all that the inputs state: a preset's name, a TOML
            file, an `Uncertainty`, or a result of `fit` or its file. The errors of a list add.
        start: When the window starts, in minutes on the scenario's clock or as text with a unit,
            such as `"30 min"`. For recorded traffic it can also be a UTC time.
        duration: How long the window lasts, in minutes or as text with a unit.
        altitude_unit: The unit of altitudes, `ft`, `m` or `fl`, for a table whose header has none.
        date_order: The order in dates such as 03/04/2024, which is `dmy` or `mdy`.
        fixes: A file with a table of name, lat and lon in degrees, for the fixes that a BlueSky
            script or a flight plan names.
        fly_with: If this is `bluesky`, that simulator itself flies a BlueSky script, in place of
            the built-in reader.
        within: A GeoJSON file. Only events and flight hours inside its polygons count.
        floor: The lowest altitude at which events and flight hours count, in ft or as text with a
            unit, such as `"FL245"`.
        ceiling: The highest altitude at which they count, in ft or as text with a unit.
        exempt: A GeoJSON file. A pair does not count while both are inside one of its polygons.
        mitigation: The barriers of all aircraft: a preset's name, a TOML file, or anything that
            `Scenario.with_mitigation` takes. The barriers of a list stack.

    Returns:
        One scenario with the flights of all the inputs. Its `notes` say what was assumed, changed
        or left out in reading them.

    Raises:
        InputError: An input or an option cannot be used. The message gives the file, the place
            and the cause.

    Examples:
        >>> scenario = load("scenarios/crossing.toml", uncertainty="rnp1", duration="15 min")
        >>> [flight.id for flight in scenario.flights]
        ['A', 'B']
        >>> scenario.window
        (0.0, 15.0)
    """
    if not inputs:
        raise InputError("give a file or a table to load")
    options = ReadOptions(
        altitude_unit=altitude_unit and altitude_unit.lower(),
        date_order=date_order and date_order.lower(),
        fixes=None if fixes is None else Path(fixes),
        until=_minutes(start) + _minutes(duration),
        fly_with=fly_with and fly_with.lower(),
    )
    scenario = _read_all(inputs, options, inside_scenario=False).with_window(start, duration)
    options.refuse_unused()
    if "states" in options.read and scenario.duration is None:
        text = f"aircraft with one state fly straight on for {_FLYING_ON:g} min; see --duration"
        scenario = replace(
            scenario, duration=_FLYING_ON, remarks=(*scenario.remarks, warning(text))
        )
    scenario = with_region(scenario, within, floor, ceiling, exempt)
    scenario = replace(scenario, remarks=(*scenario.remarks, *doubts_about(scenario)))
    if low := _low_plans(scenario):
        text = _NO_DATUM.format(some(low, 3))
        remarks = dict.fromkeys([*scenario.remarks, warning(text)])
        scenario = replace(scenario, remarks=tuple(remarks))
    if mitigation is not None:
        scenario = scenario.with_mitigation(read_barriers(mitigation))
    return scenario if uncertainty is None else scenario.with_uncertainty(read_errors(uncertainty))


def _low_plans(scenario: Scenario) -> list[str]:
    """Returns the ids of low plans that fly among recorded traffic, if no QNH is stated.

    Their altitudes were likely meant above the ground or the sea, and not as pressure altitudes.
    """
    if scenario.qnh or not any(flight.is_recorded for flight in scenario.flights):
        return []
    return [f.id for f in scenario.flights if not f.is_recorded and f.altitude.max() < _LOW]


def read_errors(uncertainty: Errors | Sequence[Errors]) -> Uncertainty:
    """Returns the errors of a preset, a file or a result of `fit`, or the sum of a list of them."""
    if isinstance(uncertainty, xr.Dataset):
        return errors_from(uncertainty)
    if isinstance(uncertainty, Uncertainty):
        return uncertainty
    if not isinstance(uncertainty, str | os.PathLike):
        return added([read_errors(each) for each in cast(Sequence[Errors], uncertainty)])
    name = os.fspath(uncertainty)
    if _names_a_file(name, PRESETS):
        document = read_document(name)
        if results.is_result(document.content):
            return errors_from(results.read_result(document))
        return read_uncertainty(document)
    return find_preset(name)


def read_barriers(mitigation: Any) -> Any:
    """Returns the mitigation as it was given, but with each file replaced by what it states."""
    if isinstance(mitigation, list | tuple):
        return [read_barriers(each) for each in mitigation]
    if not isinstance(mitigation, str | os.PathLike):
        return mitigation
    if _names_a_file(mitigation, BARRIERS):
        return read_mitigation(read_document(mitigation))
    return os.fspath(mitigation)


def _names_a_file(given: PathLike, presets: Container[str]) -> bool:
    """Says whether a file is meant, and not a preset. A preset wins over a file of its name.

    A missing TOML file counts too, so that the error speaks of the file and not of presets.
    """
    if given in presets:
        return False
    path = Path(given)
    return os.path.isfile(path) or path.suffix.lower() == ".toml"  # noqa: PTH113 (never raises)


def _minutes(value: object) -> float:
    """Returns a time in minutes, or 0 for anything else, such as a date.

    Such a value is judged later, when the scenario's clock is known.
    """
    try:
        return units.TIME.parse(value)
    except ValueError:
        return 0.0


def _read_all(inputs: Sequence[object], options: ReadOptions, inside_scenario: bool) -> Scenario:
    """Reads the inputs as one scenario. If a scenario named them, they must be traffic."""
    parts = [_read_one(each, options, inside_scenario) for each in inputs]
    recordings = [part for part in parts if isinstance(part, Recording)]
    flown = to_scenarios(recordings)
    if any(flight.onward for each in flown for flight in each.flights):
        options.read.add("states")
    return merge([*(part for part in parts if isinstance(part, Scenario)), *flown])


def _read_one(given: object, options: ReadOptions, inside_scenario: bool) -> Scenario | Recording:
    # A `Flight` or a `Traffic` keeps its table in `data`.
    for frame in (given, getattr(given, "data", None)):
        if isinstance(frame, pd.DataFrame):
            return _read_frame(frame, options)
    if isinstance(given, Mapping):
        return _read_scenario(document_from(given), options)
    if not is_file(given):
        raise TypeError(
            f"expected a path, an open file, a dict or a DataFrame, not {type(given).__name__}"
        )
    return _read_file(read_document(given), options, inside_scenario)


def _read_scenario(document: Document, options: ReadOptions) -> Scenario:
    def read_its_traffic(paths: Sequence[object], until: float) -> Scenario:
        longer = replace(options, until=max(until, options.until))
        return _read_all(paths, longer, inside_scenario=True)

    return read_scenario(document, read_its_traffic)


def _read_frame(frame: pd.DataFrame, options: ReadOptions) -> Recording:
    try:
        return recording_from(numbered(frame), "traffic", options)
    except ValueError as error:
        raise InputError(f"the table: {error}") from None


def _read_file(
    document: Document, options: ReadOptions, inside_scenario: bool
) -> Scenario | Recording:
    """Reads a result, a scenario or traffic. Every error names the file."""
    if results.is_result(document.content):
        try:
            result = results.read_result(document)
            what = {"ratio": "a risk ratio", "sweep": "a sweep"}.get(result.attrs["kind"])
            if what:
                raise document.error(f"this is the result of {what}, and holds no scenario")
            return replace(from_record(result), sources=(document.source,))
        except KeyError as lacking:
            raise document.error(f"the result lacks {lacking}; use the whole file") from None
    if document.content.startswith(_ZIP):
        document = logs.inside_kmz(document) or document
    try:
        text = "" if document.content.startswith(_BINARY_TABLES) else document.text
    except InputError:
        if b"\x00" in document.content[:100_000]:
            raise document.error(_UNKNOWN) from None
        raise
    if _TOML_LINE.search(text[:100_000]) or (text and document.path.suffix.lower() == ".toml"):
        if inside_scenario:
            raise document.error("this is a scenario, not traffic; give both files to the command")
        return _read_scenario(document, options)
    try:
        read = _read_traffic(document, text, options)
    except UnknownTableError:
        raise document.error(_UNKNOWN) from None
    except ValueError as error:
        # An error that names its file already is passed on as it is.
        if str(error).startswith((str(document.path), str(options.fixes))):
            raise
        raise document.error(str(error)) from None
    sources = (document.source, *read.sources)
    remarks = (*(document.remarks if text else ()), *read.remarks)
    if isinstance(read, Recording):
        return read._replace(sources=sources, remarks=remarks)
    return replace(read, sources=sources, remarks=remarks)


def _read_traffic(document: Document, text: str, options: ReadOptions) -> Scenario | Recording:
    """Reads the file in the first format that its text fits, or else as a table."""
    if is_json(text):
        content = read_json(text)
        if feeds.is_feed(content):
            return feeds.read_feed(content, document.title)
        return recording_from(json_table(content), document.title, options)
    if logs.is_xml_log(text):
        return logs.read_xml_log(document)
    if is_script(text):
        return read_bluesky(document, options)
    if is_so6(text):
        return read_so6(document)
    if is_basestation(text):
        return read_basestation(document)
    if logs.is_igc(text):
        return logs.read_igc(document)
    if is_daidalus(text):
        scenario = read_daidalus(document)
        if any(flight.onward is not None for flight in scenario.flights):
            options.read.add("states")
        return scenario
    if is_flight_plan(text):
        return read_flight_plans(document, options)
    return recording_from(read_sheet(document, count_known), document.title, options)
