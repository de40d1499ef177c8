"""NASA DAIDALUS encounters: a header, maybe a row of units, and one state a line."""

import math
import re
from collections import Counter

import pandas as pd

from atmrisk.airspace import units
from atmrisk.airspace.remarks import Remark
from atmrisk.airspace.scenario import Flight, Onward, Scenario
from atmrisk.formats.files import Document
from atmrisk.formats.tables import cells, waypoints

_MEASURES = {
    **dict.fromkeys(["lat", "lon", "trk"], units.ANGLE),
    **dict.fromkeys(["sx", "sy"], units.DISTANCE),
    **dict.fromkeys(["alt", "sz"], units.ALTITUDE),
    **dict.fromkeys(["vx", "vy", "gs"], units.SPEED),
    **dict.fromkeys(["vz", "vs"], units.VERTICAL_RATE),
    "time": units.SECONDS,
}
_ALIASES = {"latitude": "lat", "longitude": "lon", "long": "lon", "altitude": "alt", "track": "trk"}


def _rows(text: str) -> dict[int, list[str]]:
    """Without comments, and without the lines that set parameters."""
    lines = {n: line.split("#")[0].strip() for n, line in enumerate(text.split("\n"), 1)}
    split = re.compile(r"\s*[,;]\s*|\s+").split
    return {
        n: split(line.rstrip(",;"))
        for n, line in lines.items()
        if line.strip(",;") and "=" not in line
    }


def _names(header: list[str]) -> list[str]:
    return [_ALIASES.get(name, name) for name in (cell.lower().strip('"') for cell in header)]


def is_daidalus(text: str) -> bool:
    names = set(_names(next(iter(_rows(text[:20_000]).values()), [])))
    return "name" in names and bool({"vx", "trk"} & names) and bool({"vz", "vs"} & names)


def read_daidalus(document: Document) -> Scenario:
    """Raises `ValueError` with the line that is wrong."""
    rows = _rows(document.text)
    names = _names(rows.pop(min(rows)))
    if len(set(names)) < len(names):
        raise ValueError("two columns have the same name; remove one")
    for number, fields in rows.items():
        if len(fields) != len(names):
            raise ValueError(
                f"line {number}: it has {len(fields)} fields, and the header {len(names)}"
            )
    table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="line"), names, dtype=str)
    geodetic = "lat" in table
    place = ("lon", "lat", "alt") if geodetic else ("sx", "sy", "sz" if "sz" in table else "alt")
    if missing := [name for name in (*place, "time") if name not in table]:
        raise ValueError(f"there is no column {missing[0]!r}")
    stated = {}
    if len(table) and not re.search(r"\d", table["time"].iloc[0]):
        stated, table = table.iloc[0].str.strip("[]").to_dict(), table.iloc[1:]
    values = pd.DataFrame(
        {name: _column(table[name], stated.get(name, "")) for name in _MEASURES if name in table}
    )
    reports = values[list(place)].set_axis(["x", "y", "altitude"], axis=1)
    reports = reports.assign(
        callsign=table["name"], airframe="", time=values["time"] / 60, speed=math.nan
    )

    lone = ~reports["callsign"].duplicated(keep=False)
    changes: Counter[str] = Counter()
    flights = waypoints.flights_from(reports[~lone], geodetic, changes)
    for line, report in reports[lone].iterrows():
        time, x, y, altitude = report[["time", "x", "y", "altitude"]].to_numpy(float)[:, None]
        flights.append(Flight(report["callsign"], time, x, y, altitude, _onward(values.loc[line])))
    notes = [
        f"{len(table):,} states were read",
        *(f"{n:,} {text}" for text, n in changes.items() if n),
    ]
    if not flights:
        raise ValueError("it has no states")
    return Scenario(document.title, tuple(flights), geodetic, remarks=tuple(map(Remark, notes)))


def _column(column: pd.Series, unit: str) -> pd.Series:
    measure = _MEASURES[column.name]
    try:
        factor = measure.parse(f"1 {'' if unit.lower() in ('none', 'unitless') else unit}")
    except ValueError:
        raise ValueError(f"column {column.name!r}: {unit!r} is no unit of {measure.name}") from None
    return factor * cells.numbers(column, False)


def _onward(state: pd.Series) -> Onward:
    """An aircraft with one state flies straight on."""
    climb = state.get("vz", state.get("vs", math.nan))
    east, north = state.get("vx", math.nan), state.get("vy", math.nan)
    track, speed = math.degrees(math.atan2(east, north)), math.hypot(east, north)
    onward = Onward(state.get("trk", track), state.get("gs", speed), climb)
    if not all(abs(value) < 1e6 for value in onward):
        raise ValueError(f"line {state.name}: the velocity is missing or out of range")
    return onward
