"""A table of encounters: the tracks of two aircraft for each, and maybe its weight."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from atmrisk.airspace.data.encounter_models import EncounterList, Track
from atmrisk.airspace.geometry.surface import surface_for
from atmrisk.airspace.inputs import units
from atmrisk.airspace.inputs.remarks import warning
from atmrisk.formats.tables import cells
from atmrisk.formats.tables.columns import Columns, count_known, heading

_ENCOUNTER = ("encounter", "encounterid")
_WEIGHT = ("weight",)
_LONGEST = 30.0
"""The aircraft of one encounter may fly together for so many minutes."""
_HEAVIEST = 1e100
"""A sum of larger weights could overflow."""
_MOST_HOURS = 5000
"""All encounters together may last so long. Each second takes some 200 bytes of memory."""
_NEEDS = "A table of encounters needs encounter, id, time, east and north or lat and lon, altitude"


def recognise(row: Sequence[Any]) -> int:
    """Counts the known headings in a row, so that the header of a sheet can be found."""
    return count_known(row) + any(heading(cell)[0] in _ENCOUNTER for cell in row)


def read_encounters(frame: pd.DataFrame, title: str) -> EncounterList:
    """Reads the encounters of a table, or raises a `ValueError`.

    The own aircraft is the one that the table names first.
    """
    table = Columns(frame)
    rows = _rows(table)
    _refuse_too_long(rows)
    own = rows["id"].iloc[0]
    tracks = []
    weights = []
    for name, points in rows.groupby("encounter", sort=False):
        place = f"{points.index.name} {points.index[0]}: encounter {name!r:.40}"
        ids = sorted(points["id"].unique(), key=lambda each: each != own)
        if len(ids) != 2:
            raise ValueError(f"{place} has {len(ids)} aircraft, and needs two")
        weight = points["weight"].dropna().unique()
        if len(weight) != 1:
            raise ValueError(f"{place} needs one weight, and has {len(weight)}")
        first, second = (_track(points, each, "lat" in table, place) for each in ids)
        shared = min(first.time[-1], second.time[-1]) - max(first.time[0], second.time[0])
        if not 1 / 60 <= shared + 1e-9 <= _LONGEST:
            raise ValueError(
                f"{place}: its aircraft must fly together for 1 s to {_LONGEST:g} min, "
                f"not {max(shared, 0):.3g} min; check the unit of the times"
            )
        tracks.append((first, second))
        weights.append(weight[0])
    if not sum(weights) > 0:
        raise ValueError("all weights are 0")
    assumed = {"time": "s", "altitude": "ft", "east": "nmi", "north": "nmi"}
    remarks = tuple(
        warning(f"column {table.columns[role].name!r} has no unit, and was read in {unit}")
        for role, unit in assumed.items()
        if role in table and not table.units[role]
    )
    return EncounterList(title, tracks, np.array(weights), remarks=remarks)


def _rows(table: Columns) -> pd.DataFrame:
    """Returns the checked columns `encounter`, `id`, `time`, `x`, `y`, `altitude` and `weight`.

    Times are in minutes and altitudes in ft. Places are in nmi, or in longitude and latitude.
    """
    others = {name: column for column, name, _ in table.others()}
    named = [others[name] for name in _ENCOUNTER if name in others]
    weighed = [others[name] for name in _WEIGHT if name in others]
    places = ("lon", "lat") if "lat" in table else ("east", "north")
    roles = "callsign", "time", *places, "altitude"
    lacking = [each for each in roles if each not in table]
    if not named:
        lacking.insert(0, "encounter")
    if lacking:
        raise ValueError(
            f"there is no column {', '.join(lacking)}. {_NEEDS}".replace("callsign", "id")
        )
    if not len(table.index):
        raise ValueError("the table has no rows")
    if "lat" in table:
        x, y = (cells.numbers(table.columns[role], table.commas, cells.angle) for role in places)
    else:
        x, y = (table.quantity(role, units.DISTANCE) for role in places)
    rows = pd.DataFrame(
        {
            "encounter": cells.names(named[0]).replace("", None).ffill(),
            "id": table.text("callsign").replace("", None).ffill(),
            "time": table.quantity("time", units.TIME, "s"),
            "x": x,
            "y": y,
            "altitude": table.quantity("altitude", units.ALTITUDE),
        }
    )
    largest = {"time": 1e9, "x": 1e5, "y": 90 if "lat" in table else 1e5, "altitude": 1e6}
    columns = [named[0], *(table.columns[each] for each in roles)]
    for name, column in zip(rows, columns, strict=True):
        is_bad = ~(rows[name].abs() <= largest[name]) if name in largest else rows[name].isna()
        if is_bad.any():
            raise cells.complain(column, rows.index[is_bad], "is missing or out of range")
    weights = cells.numbers(weighed[0], table.commas) if weighed else pd.Series(1.0, rows.index)
    bad = rows.index[(weights < 0) | np.isinf(weights)]
    if len(bad):
        raise cells.complain(weighed[0], bad, "is no weight")
    bad = rows.index[weights > _HEAVIEST]
    if len(bad):
        raise cells.complain(
            weighed[0], bad, f"is too large; scale the weights to {_HEAVIEST:g} or less"
        )
    return rows.assign(weight=weights)


def _refuse_too_long(rows: pd.DataFrame) -> None:
    """Refuses encounters that together would not fit in memory.

    A single encounter that is too long is not counted, as it gets a message of its own later.
    """
    times = rows.groupby(["encounter", "id"])["time"]
    starts = times.min().groupby("encounter").max()
    ends = times.max().groupby("encounter").min()
    minutes = ends - starts
    hours = minutes[minutes.between(0, _LONGEST + 1e-9)].sum() / 60
    if hours > _MOST_HOURS:
        raise ValueError(
            f"its {len(minutes):,} encounters last {hours:,.0f} h together, and "
            f"{_MOST_HOURS:,} h fit in memory; give fewer or shorter ones"
        )


def _track(points: pd.DataFrame, name: str, geodetic: bool, place: str) -> Track:
    """Returns one aircraft's track, in nmi east and north of the encounter's first point."""
    columns = ["time", "x", "y", "altitude"]
    rows = points.loc[points["id"] == name, columns].drop_duplicates().sort_values("time")
    if rows["time"].duplicated().any():
        raise ValueError(f"{place}: {name!r:.40} is in two places at one time")
    time, x, y, altitude = rows.to_numpy(float).T
    first_x, first_y = (np.full(len(x), points[key].iloc[0]) for key in "xy")
    bearing, distance = surface_for(geodetic).between(first_x, first_y, x, y)
    return Track(time, 1j * distance * np.exp(-1j * np.radians(bearing)), altitude)
