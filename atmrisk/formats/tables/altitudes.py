"""Reads the heights of a table: which column has them, in what unit, and above what."""

from functools import partial

import numpy as np
import pandas as pd

from atmrisk.airspace.heights import (
    HPA_PER_INCH,
    MARK,
    MARKS,
    Datum,
    sea_level,
    without_its_mark,
)
from atmrisk.airspace.inputs import units
from atmrisk.airspace.inputs.remarks import Remark, warning
from atmrisk.formats.options import FEET, ReadOptions
from atmrisk.formats.tables import cells, redundancy
from atmrisk.formats.tables.columns import Columns, heading
from atmrisk.formats.tables.roles import HEIGHTS, NAMES
from atmrisk.formats.tracks.recording import Kind

_HIGHEST_METRES = 20_000
"""Altitudes that go above this number cannot be in metres, and so are in feet."""
_HIGHEST_LEVEL = 700
"""Altitudes that stay under this number could be flight levels."""
_HIGHEST_DRONE = 3500.0
"""A log that starts at 0 and stays under so many ft counts from its take-off."""
_SAME_HEIGHT = 3.0
"""Two columns that differ by under so many ft differ only by rounding."""
_GROUND_WORDS = ["ground", "gnd", "grnd", "on ground"]
_IMPLIED_UNITS = {
    "baroaltitude": "m",
    **dict.fromkeys(["altbaro", "altitudebaro", "altb", "altind", "altp", "altmsl"], "ft"),
    **dict.fromkeys(["flightlevel", "measuredflightlevel", "fl"], "fl"),
}
"""These names of an altitude's column imply its unit."""
_DATUMS = {
    "indicated": Datum.SEA,
    "sea": Datum.SEA,
    "geometric": Datum.ELLIPSOID,
    "ascent": Datum.TAKE_OFF,
    "agl": Datum.GROUND,
}
"""The heights of these roles have these datums."""
_VAGUE = ("altitude", "alt", "height")
"""These names say nothing of a datum."""


def read_altitudes(
    table: Columns,
    reports: pd.DataFrame,
    kind: Kind,
    is_metric: bool,
    options: ReadOptions,
    name: str,
) -> list[Remark]:
    """Fills in the reports' pressure altitudes in ft, and marks those whose cell says `ground`.

    `name` is that of the input. It returns remarks on what had to be assumed.
    """
    remarks: list[Remark] = []
    role = role_of_the_heights(table, kind)
    table.units[role], in_header = without_its_mark(table.units[role])
    in_cells = _strip_words(table, role, reports)
    unit = _unit(table, role, reports, kind, is_metric, options.altitude_unit, remarks)
    feet = _feet(table, role, unit)
    if "geometric" in table:
        table.units["geometric"], _ = without_its_mark(table.units["geometric"])
        reports["geometric"] = _feet(table, "geometric", table.units["geometric"] or unit)
    usual = in_header or _datum(table, role, feet, unit, kind)
    if role == "indicated" and "setting" in table:
        feet += sea_level(_settings(table))
        usual = Datum.PRESSURE
        remarks.append(Remark(f"{name}: the altimeter's settings gave the pressure altitudes"))
    elif role == "geometric" and kind is Kind.DENSE and not options.datums.site.qnh:
        # Cleaning corrects these by the other traffic, and warns of it.
        options.datums.note(Datum.ELLIPSOID, name)
        return remarks
    datums = in_cells.reindex(feet.index).fillna(usual)
    for datum in datums[feet.notna()].unique():
        rows = (datums == datum).to_numpy()
        feet[rows] = options.datums.converted(feet[rows].to_numpy(), Datum(datum), name)
    reports["altitude"] = feet
    return remarks


def role_of_the_heights(table: Columns, kind: Kind) -> str:
    """Returns the role of the column that gives the heights."""
    roles = [role for role in HEIGHTS if role in table]
    if chosen := table.chosen & set(roles):
        return chosen.pop()
    if kind is Kind.LOG and "sea" in table and table.names.get("altitude") in _VAGUE:
        return "sea"
    return roles[0]


def _strip_words(table: Columns, role: str, reports: pd.DataFrame) -> pd.Series:
    """Takes words such as `ground` and `AGL` out of the cells, and returns the datums they mark."""
    column = table.columns[role]
    if pd.api.types.is_numeric_dtype(column):
        return pd.Series(dtype=object)
    texts = cells.texts(column)
    worded = texts[texts.str.contains(r"[A-Za-z]")]
    says_ground = worded.str.lower().isin(_GROUND_WORDS)
    reports.loc[worded.index[says_ground], "on_ground"] = 1.0
    marks = worded[~says_ground].str.extract(MARK)[0].dropna()
    if says_ground.any() or len(marks):
        texts[worded.index[says_ground]] = ""
        texts[marks.index] = texts[marks.index].str.replace(MARK, "", regex=True)
        table.columns[role] = texts
    levels = worded.index[worded.str.match(r"(?i)fl")]
    datums = marks.str.lower().map(MARKS).astype(object)
    return datums.reindex(datums.index.union(levels)).fillna(Datum.PRESSURE)


def _unit(
    table: Columns,
    role: str,
    reports: pd.DataFrame,
    kind: Kind,
    is_metric: bool,
    chosen: str | None,
    remarks: list[Remark],
) -> str:
    """Returns the header's unit, or else the one that the user has `chosen`, or else infers it."""
    column = table.columns[role]
    stated = table.units[role] or chosen
    implied = "m" if table.is_from_dji else _IMPLIED_UNITS.get(table.names[role])
    if (
        "position" in table
        and (stated or implied) in (None, "ft")
        and cells.has_point_groups(column)
    ):
        # Flightradar24 gives whole feet, and a spreadsheet leaves the points in its positions.
        table.columns[role] = cells.numbers(column, commas=True)
        return "ft"
    if stated:
        return stated
    if table.is_from_dji:
        remarks.append(
            Remark(f"column {column.name!r} has no unit, and was read in m, as DJI's are")
        )
    if implied and table.names[role] != "baroaltitude":
        return implied
    return _unstated_unit(table, column, reports, kind, is_metric or bool(implied), remarks)


def _feet(table: Columns, role: str, unit: str) -> pd.Series:
    if unit not in FEET:
        table.units[role] = unit
        return table.quantity(role, units.ALTITUDE)
    parse = partial(_in_unit, FEET[unit])
    return FEET[unit] * cells.numbers(table.columns[role], table.commas, parse)


def _in_unit(feet: float, cell: str) -> float:
    """Reads a cell such as `FL350`, and returns it in a unit that is so many `feet` long."""
    return units.ALTITUDE.parse(cell) / feet


def _datum(table: Columns, role: str, feet: pd.Series, unit: str, kind: Kind) -> Datum:
    """Returns the datum that the column's role, its name or the kind of log implies."""
    name = table.names[role]
    by_name = (each for other, each in _DATUMS.items() if name in NAMES[other])
    if datum := _DATUMS.get(role) or next(by_name, None):
        return datum
    if name not in NAMES["altitude"] and (mark := without_its_mark(name)[1]) and name[-3:] != "alt":
        return mark
    if kind is not Kind.LOG or (name in NAMES["altitude"] and name not in _VAGUE):
        return Datum.PRESSURE
    if table.is_from_dji and name == "height":
        return Datum.TAKE_OFF
    other = "height" if table.is_from_dji else "ascent"
    if other in table:
        # Beside heights above the take-off, it is above the sea unless the two are the same.
        excess = feet - _feet(table, other, table.units[other] or unit)
        return Datum.TAKE_OFF if abs(excess.median()) < _SAME_HEIGHT else Datum.SEA
    known = feet.dropna()
    starts_at_zero = len(known) and abs(known.iloc[0]) < 1 and known.max() < _HIGHEST_DRONE
    if starts_at_zero or table.has_a_column_called("ultrasonicheight", "isflying"):
        return Datum.TAKE_OFF
    return Datum.SEA if table.is_from_dji else Datum.PRESSURE


def _settings(table: Columns) -> pd.Series:
    """Returns the altimeter's setting in hPa at each row. A blank one is that of its neighbours."""
    column = table.columns["setting"]
    settings = cells.numbers(column, table.commas)
    settings = settings.where(settings > 40, settings * HPA_PER_INCH).replace(0, np.nan)
    if len(odd := settings.index[(settings < 850) | (settings > 1090)]):
        raise cells.complain(column, odd, "is no setting of an altimeter")
    return settings.ffill().bfill()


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
    is_implied = heading(column.name)[0] == "baroaltitude"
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
