"""The function `load`, which makes one scenario of some inputs and options."""

import os
from collections.abc import Container, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any, cast

import pandas as pd
import xarray as xr

from atmrisk.airspace.barriers.mitigation import BARRIERS
from atmrisk.airspace.error_models.chain import is_a_chain
from atmrisk.airspace.error_models.presets import PRESETS, added, errors_from, find_preset
from atmrisk.airspace.error_models.uncertainty import Uncertainty
from atmrisk.airspace.inputs.errors import InputError, some
from atmrisk.airspace.inputs.remarks import Remark, warning
from atmrisk.airspace.scenario import Scenario
from atmrisk.formats import results
from atmrisk.formats.airspaces.terrain import with_areas_over_the_routes
from atmrisk.formats.datums import Datums
from atmrisk.formats.files import File, read_document
from atmrisk.formats.flyable import doubts_about_flying
from atmrisk.formats.inputs import read_inputs
from atmrisk.formats.options import ReadOptions
from atmrisk.formats.scenario.areas import with_region
from atmrisk.formats.scenario.reader import read_mitigation, read_uncertainty
from atmrisk.formats.tracks.doubts import doubts_about
from atmrisk.formats.type_limits import beyond_their_types

PathLike = str | os.PathLike[str]
Errors = PathLike | Uncertainty | xr.Dataset

_LOW = 6000.0
"""A plan that stays under so many ft was likely meant above the ground or the sea."""
_NO_DATUM = (
    "altitudes are pressure altitudes, which can be hundreds of feet from those above the sea, and "
    'more from those above the ground; for {}, write them like "400 ft AGL", with qnh and '
    "ground_elevation"
)
_UNTIMED = (
    "{}: a route without times starts at minute 0; for another start, name its file as the route "
    "of an aircraft in a scenario"
)
_FLYING_ON = 20.0
"""An aircraft with only one state flies straight on for so many minutes, by default."""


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
    qnh: float | str | None = None,
    ground_elevation: float | str | None = None,
    columns: Mapping[str, str] | Sequence[str] | None = None,
    speed: float | str | None = None,
    altitude: float | str | None = None,
    select: str | Sequence[str] | None = None,
    weather: PathLike | Sequence[PathLike] | None = None,
    performance: str | None = None,
) -> Scenario:
    """Reads scenario files, traffic files, result files, dicts or tables into one scenario.

    The format of a file is recognised from its content, and the file may be gzipped.

    Args:
        inputs: Paths or open files, dicts with the keys of a scenario file, DataFrames of
            positions, or a `Flight` or a `Traffic` of the `traffic` package. The airspaces of a
            file of airspace become restricted areas.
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
        within: A file of airspace. Only events and flight hours inside it count.
        floor: The lowest altitude at which events and flight hours count, in ft or as text with a
            unit, such as `"FL245"`.
        ceiling: The highest altitude at which they count, in ft or as text with a unit.
        exempt: A file of airspace. A pair does not count while both are inside one of its areas.
        mitigation: The barriers of all aircraft: a preset's name, a TOML file, or anything that
            `Scenario.with_mitigation` takes. The barriers of a list stack.
        qnh: The pressure at sea level, in hPa or inHg. It turns heights above sea level into
            pressure altitudes, and replaces that of a scenario file.
        ground_elevation: The elevation of the ground or of the take-off point, in ft or as text
            with a unit. It converts heights above those, and replaces that of a scenario file.
        columns: The heading of the column that plays each of some roles in a table, as in
            `{"altitude": "alt_baro_ft"}`. A unit in brackets may follow a heading.
        speed: The speed of a mission or a line that states none, in kt or as text with a unit.
        altitude: The height of a line, or of a flight plan without a level, such as `"100 m AGL"`.
        select: The names or classes of the airspaces to take from the files of airspace among the
            inputs, `within` and `exempt`. A file that has none of them is taken whole.
        weather: A netCDF or GRIB file of winds on pressure levels, or several of one grid. Flights
            with an airspeed are flown through it. It replaces that of a scenario file.
        performance: If this is `openap`, that library gives the climbs and descents of flight
            plans, in place of the built-in classes.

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
    given = dict(locals())
    scenario, options = load_with(given.pop("inputs"), given)
    options.refuse_unused()
    return scenario


def load_with(inputs: Sequence[Any], given: Mapping[str, Any]) -> tuple[Scenario, ReadOptions]:
    """Does as `load` does with these keyword arguments, but refuses none for being unused.

    A command may first read another file with the options that this returns.
    """
    if not inputs:
        raise InputError("give a file or a table to load")
    scenario, options = read_inputs(inputs, ReadOptions.among(given))
    scenario = scenario.with_window(given["start"], given["duration"])
    remarks = []
    if "states" in options.read and scenario.duration is None:
        text = f"aircraft with one state fly straight on for {_FLYING_ON:g} min; see --duration"
        scenario = replace(scenario, duration=_FLYING_ON)
        remarks.append(warning(text))
    if options.untimed:
        text = _UNTIMED.format(some(options.untimed, 3))
        remarks.append(warning(text) if len(scenario.flights) > 1 else Remark(text))
    region = {name: given[name] for name in ("within", "floor", "ceiling", "exempt")}
    scenario = with_region(scenario, options, **region)
    options.refuse_unselected()
    scenario = _with_its_datum(scenario, options.datums)
    scenario = with_areas_over_the_routes(scenario, options.datums.grounds)
    remarks += [*doubts_about(scenario), *doubts_about_flying(scenario), *options.datums.remarks()]
    remarks += [*options.aloft.remarks(scenario), *beyond_their_types(scenario)]
    scenario = replace(scenario, sources=(*scenario.sources, *options.aloft.sources))
    if options.datums.are_all_pressure and (low := _low_plans(scenario)):
        remarks.append(warning(_NO_DATUM.format(some(low, 3))))
    # A result has these remarks already.
    new = [remark for remark in remarks if remark not in scenario.remarks]
    scenario = replace(scenario, remarks=(*scenario.remarks, *new))
    if given["mitigation"] is not None:
        scenario = scenario.with_mitigation(read_barriers(given["mitigation"]))
    if given["uncertainty"] is not None:
        scenario = scenario.with_uncertainty(read_errors(given["uncertainty"]))
    return scenario, options


def with_any_start(scenario: Scenario) -> Scenario:
    """Drops the remark that a mission starts at minute 0, where its start does not matter."""
    words = _UNTIMED.format("")
    remarks = tuple(each for each in scenario.remarks if not each.text.endswith(words))
    return replace(scenario, remarks=remarks)


def load_beside(file: File, options: ReadOptions) -> Scenario:
    """Reads a further file with the options of others, whose heights it must fit."""
    scenario, options = read_inputs([file], options)
    return _with_its_datum(scenario, options.datums)


def _with_its_datum(scenario: Scenario, datums: Datums) -> Scenario:
    site = datums.site.or_else(scenario.site)
    ground = scenario.ground if site == scenario.site else site.ground_altitude
    return replace(scenario, datum=datums.common(), qnh=site.qnh, ground=ground)


def _low_plans(scenario: Scenario) -> list[str]:
    """Returns the ids of low plans that fly among recorded traffic, if no QNH is stated.

    Their altitudes were likely meant above the ground or the sea, and not as pressure altitudes.
    """
    if scenario.qnh or not any(flight.is_recorded for flight in scenario.flights):
        return []
    return [f.id for f in scenario.flights if not f.is_recorded and f.altitude.max() < _LOW]


def read_errors(uncertainty: Errors | Sequence[Errors]) -> Uncertainty:
    """Returns the errors of a preset, a file or a result of `fit`, or the sum of a list of them."""
    if is_a_chain(uncertainty):
        raise InputError("uncertainty: give a chain alone, with Scenario.with_uncertainty")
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
