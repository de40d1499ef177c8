"""Tables of positions: recordings, archives, drone logs, or typed waypoints.

They differ only in the names of their columns, and in what those names imply.
"""

from functools import partial

import numpy as np
import pandas as pd

from atmrisk.airspace.inputs import units
from atmrisk.airspace.inputs.remarks import Remark, warning
from atmrisk.formats.options import FEET, ReadOptions
from atmrisk.formats.tables import cells, redundancy, times
from atmrisk.formats.tables.columns import Columns
from atmrisk.formats.tracks.recording import Kind, Recording, reports_of

_HIGHEST_METRES = 20_000
"""Altitudes that go above this number cannot be in metres, and so are in feet."""
_HIGHEST_LEVEL = 700
"""Altitudes that stay under this number could be flight levels."""
_GROUND_WORDS = ["ground", "gnd", "grnd", "on ground"]
_FLAGS = dict.fromkeys(["true", "1", "1.0", "-1", "yes", "y", "t", "wahr", "vrai", "g"], 1.0)
_FLAGS |= dict.fromkeys(["false", "0", "0.0", "no", "n", "f", "falsch", "faux", "a"], 0.0)
_IMPLIED_UNITS = {"baroaltitude": "m", "altbaro": "ft", "flightlevel": "fl", "fl": "fl"}
"""These names of an altitude's column imply its unit."""


class UnknownTableError(ValueError):
    """The table has too few known columns to be meant as a table of positions."""


def recording_from(frame: pd.DataFrame, title: str, options: ReadOptions) -> Recording:
    """Reads a table of positions, with remarks on all that had to be assumed.

    Raises `ValueError` with the place that is wrong.
    """
    options.read.add("table")
    table = Columns(frame)
    remarks = list[Remark]()
    geodetic = not ("east" in table and "north" in table) or "lat" in table
    is_archive = table.names.get("airframe") == "ectrlid"
    _require_columns(table, geodetic)
    seconds, dated = times.seconds_of(table, "dmy" if is_archive else options.date_order, remarks)
    if "time" not in table and "date" not in table and "speed" not in table:
        raise ValueError(_lacking(["time"]))
    reports = reports_of(
        {"airframe": _addresses(table), "callsign": table.text("callsign"), "seconds": seconds}
        | dict(zip("xy", _places(table, geodetic), strict=True))
    )
    kind = Kind.SPARSE if is_archive else _kind(table, reports, geodetic)
    if not (reports["airframe"] + reports["callsign"] != "").any():
        if kind is Kind.PLAN:
            raise ValueError(_lacking(["id, callsign or icao24"]))
        reports["callsign"] = title
        remarks.append(Remark(f"the table names no aircraft, so that it is called {title}"))
    reports["on_ground"] = table.text("on_ground").str.lower().map(_FLAGS).astype(float)

    is_metric = _read_speeds(table, reports, geodetic, remarks)
    _read_altitudes(table, reports, options.altitude_unit, kind, is_metric, remarks)
    if "position" in table or table.names.get("time") == "networktime":
        reports["on_ground"] = reports["on_ground"].mask(reports["altitude"] == 0, 1.0)
    if kind is not Kind.PLAN and not reports["airframe"].duplicated().any():
        reports["track"] = table.quantity("track", units.ANGLE)
        reports["climb"] = table.quantity("climb", units.VERTICAL_RATE, "m/s" if is_metric else "")
    return Recording(reports, title, kind, geodetic, dated, remarks=tuple(remarks))


def _lacking(names: list[str]) -> str:
    """Returns the message for a table that lacks these columns."""
    return (
        f"there is no column for {'; none for '.join(names)}. "
        "A table of positions needs id, time, lat, lon and altitude"
    )


def _require_columns(table: Columns, geodetic: bool) -> None:
    has_places = ("lat" in table and "lon" in table) or "position" in table or not geodetic
    needs = {
        "lat and lon, or east and north": has_places,
        "altitude": "altitude" in table or "geometric" in table,
    }
    missing = [name for name, present in needs.items() if not present]
    if missing:
        error = ValueError if len(table.columns) > 1 else UnknownTableError
        raise error(_lacking(missing))
    if not len(table.index):
        raise ValueError("the table has no rows")


def _addresses(table: Columns) -> pd.Series:
    """Returns the addresses in one spelling, so that an aircraft is the same in every file."""
    codes, names = pd.factorize(table.text("airframe"))
    is_address = names.str.fullmatch(r"(?i)(?:0x|~)?[0-9a-f]{6}")
    return pd.Series(
        names.where(~is_address, names.str.lower().str.removeprefix("0x"))[codes], table.index
    )


def _kind(table: Columns, reports: pd.DataFrame, geodetic: bool) -> Kind:
    """Tells typed waypoints from recordings and logs. Nobody types points seconds apart."""
    if not geodetic:
        return Kind.PLAN
    if "airframe" in table or "position" in table:
        return Kind.DENSE
    steps = reports["seconds"].groupby(reports["callsign"]).diff().abs()
    is_dense = steps.median() <= 15 and steps.count() >= 20
    if table.names.get("time") == "timestamp":
        is_dense = steps.median() <= 60
    if "ascent" in table or (is_dense and reports["callsign"].nunique() == 1):
        return Kind.LOG
    return Kind.DENSE if is_dense else Kind.PLAN


def _read_speeds(
    table: Columns, reports: pd.DataFrame, geodetic: bool, remarks: list[Remark]
) -> bool:
    """Fills in the reports' speeds in kt, and says whether they show the table to be metric.

    The speeds are checked against the positions. Where the two disagree by the ratio of two units,
    the unit that was assumed for the speeds or for the times is corrected.
    """
    is_metric = table.names.get("speed") == "velocity" and "airframe" in table
    reports["speed"] = table.quantity("speed", units.SPEED, "m/s" if is_metric else "kt")
    ratio = redundancy.flown_over_reported(reports, geodetic)
    if not (ratio < 0.6 or ratio > 1.6):
        return is_metric
    name = table.columns["speed"].name
    if not table.units["speed"]:
        for unit, knots in redundancy.SPEED_UNITS.items():
            factor = 1 / knots if is_metric else knots
            if redundancy.is_near(ratio, factor):
                reports["speed"] *= factor
                shown = "kt" if is_metric else unit
                text = f"column {name!r} was read in {shown}, as the positions show"
                remarks.append(warning(text))
                return not is_metric
    guess = next((each for each in remarks if each.text.endswith(times.READ_AS_MINUTES)), None)
    if guess and redundancy.is_near(ratio, 1 / 60):
        reports["seconds"] /= 60
        remarks[remarks.index(guess)] = warning(
            f"column {table.columns['time'].name!r} was read in seconds, as the speeds show"
        )
    else:
        remarks.append(
            warning(
                f"the aircraft move at {ratio:.2g} times the speed in column {name!r}; "
                "check its unit, and the times"
            )
        )
    return is_metric


def _read_altitudes(
    table: Columns,
    reports: pd.DataFrame,
    chosen: str | None,
    kind: Kind,
    is_metric: bool,
    remarks: list[Remark],
) -> None:
    """Fills in the reports' altitudes in ft, and marks those whose cell says `ground`.

    The header's unit overrides the one that the user has `chosen`, which overrides the one that the
    column's name implies.
    """
    role = "altitude" if "altitude" in table else "geometric"
    column = table.columns[role]
    if not pd.api.types.is_numeric_dtype(column):
        says_ground = cells.texts(column).str.lower().isin(_GROUND_WORDS)
        reports["on_ground"] = reports["on_ground"].mask(says_ground, 1.0)
        column = table.columns[role] = column.mask(says_ground)
    unit = table.units[role] or chosen or _IMPLIED_UNITS.get(table.names[role])
    if "position" in table and unit in (None, "ft") and cells.has_point_groups(column):
        # Flightradar24 gives whole feet, and a spreadsheet leaves the points in its positions.
        reports[role] = cells.numbers(column, commas=True)
        return
    is_only_implied = table.names[role] == "baroaltitude" and not (table.units[role] or chosen)
    if unit is None or is_only_implied:
        unit = _unstated_unit(table, column, reports, kind, is_metric or is_only_implied, remarks)
    for each in {role, "geometric"} & table.columns.keys():
        column_unit = table.units[each] or unit
        if column_unit in FEET:
            feet = FEET[column_unit]
            parse = partial(_in_unit, feet)
            reports[each] = feet * cells.numbers(table.columns[each], table.commas, parse)
        else:
            reports[each] = table.quantity(each, units.ALTITUDE)


def _in_unit(feet: float, cell: str) -> float:
    """Reads a cell such as `FL350`, and returns it in a unit that is so many `feet` long."""
    return units.ALTITUDE.parse(cell) / feet


def _unstated_unit(
    table: Columns,
    column: pd.Series,
    reports: pd.DataFrame,
    kind: Kind,
    is_metric: bool,
    remarks: list[Remark],
) -> str:
    """Infers whether altitudes are in `ft` or `m`, from their steps, their size and the speeds.

    Raises `ValueError` if nothing shows the unit of a plan, or if a fast aircraft's altitudes are
    so low that they could be flight levels.
    """
    is_implied = table.names.get("altitude") == "baroaltitude"
    bare = column
    if not pd.api.types.is_numeric_dtype(column):
        bare = column[~cells.texts(column).str.contains(r"[A-Za-z]")]
    sizes = cells.numbers(bare, table.commas)
    sizes = sizes[sizes.notna() & (kind is Kind.PLAN or reports["y"].abs()[sizes.index] <= 90)]
    if not (sizes != 0).any():
        return "m" if is_implied else "ft"
    by_steps = redundancy.unit_by_steps(sizes)
    if is_implied and by_steps != "ft":
        return "m"
    top = sizes.abs().quantile(1 if kind is Kind.PLAN else 0.99)
    unit: str | None = None
    if top > _HIGHEST_METRES:
        unit = "ft"
    elif kind is not Kind.PLAN:
        unit = by_steps
    is_too_low = top < _HIGHEST_LEVEL and reports["speed"].median() > 300
    if unit is None and kind is not Kind.PLAN and not is_too_low:
        unit = "m" if is_metric else "ft"
    if unit is None:
        problem = "could be in feet, metres or flight levels; give --altitude-unit ft, m or fl"
        raise cells.complain(column, sizes.index[sizes != 0], problem)
    if unit == "m" or is_implied:
        evidence = "its steps" if by_steps else "the speeds"
        remarks.append(
            warning(
                f"column {column.name!r} was read in {unit}, as {evidence} show; "
                "--altitude-unit overrides that"
            )
        )
    elif top <= _HIGHEST_METRES and not by_steps:
        remarks.append(Remark(f"column {column.name!r} has no unit, and was read in ft"))
    return unit


def _places(table: Columns, geodetic: bool) -> tuple[pd.Series, pd.Series]:
    """Returns the longitudes and latitudes in degrees, or else east and north in nmi."""
    if not geodetic:
        return table.quantity("east", units.DISTANCE), table.quantity("north", units.DISTANCE)
    if "lat" in table and "lon" in table:
        lat, lon = table.columns["lat"], table.columns["lon"]
    else:
        parts = table.text("position").str.extract(r"^(.*?)\s*(?:[,;]\s*(.*))?$")
        lat, lon = (parts[index].rename(table.columns["position"].name) for index in (0, 1))
    factor = 180 / np.pi if table.units.get("lat") == "rad" else 1.0
    return tuple(factor * cells.numbers(c, table.commas, cells.angle) for c in (lon, lat))
