"""Exports tables for spreadsheets, and encounters for maps."""

import csv
import io
import json
import os
from collections.abc import Callable, Iterable, Iterator
from datetime import timedelta
from pathlib import Path
from typing import Any

import xarray as xr

from atmrisk.drafts import write_whole
from atmrisk.report import kinds, reading, records, wording
from atmrisk.report.density import cells
from atmrisk.report.kinds.contract import Kind
from atmrisk.report.rows import Rows, rows_of
from atmrisk.report.volumes import files as volume_files
from atmrisk.schema.kinds.resolve import CHANGES

_FORMULA_STARTS = ("=", "+", "-", "@")
_LAYERS: dict[str, Callable[[Kind], object]] = {
    "encounters": lambda kind: kind.points,
    "hot_spots": lambda kind: kind.assesses,
    "moved_places": lambda kind: "place_x" in kind.schema.variables,
    "grid": lambda kind: "grid_density" in kind.schema.variables,
    "volumes": lambda kind: "block_volume" in kind.schema.variables,
}
"""Each layer of a map is offered by the kinds of result that pass its test."""


def write_csv(result: xr.Dataset, folder: str | os.PathLike[str]) -> list[Path]:
    """Writes each table of the JSON output as a file, with units in its header.

    Args:
        result: The result of any analysis.
        folder: The folder to write in. It is made if it is missing.

    Returns:
        The paths of the files.

    Examples:
        >>> import atmrisk
        >>> result = atmrisk.assess(atmrisk.load("scenarios/crossing.toml"))  # doctest: +SKIP
        >>> atmrisk.report.write_csv(result, "tables")  # doctest: +SKIP
    """
    Path(folder).mkdir(parents=True, exist_ok=True)
    files = {Path(folder, name): content for name, content in csv_tables(result).items()}
    for path, content in files.items():
        write_whole(path, content)
    return list(files)


def csv_tables(result: xr.Dataset) -> dict[str, bytes]:
    """Returns the content of each table's file, by the name of that file."""
    files = {}
    single_rows = {table.key for table in kinds.of(result).schema.tables if not table.dims}
    for name, rows in records.summarise(result).items():
        if name in single_rows:
            rows = Rows([rows])
        if isinstance(rows, Rows) and rows:
            header = [f"{key} ({rows.units[key]})" if key in rows.units else key for key in rows[0]]
            lines = [header, *(row.values() for row in rows)]
            files[f"{name}.csv"] = _csv(map(_cell, line) for line in lines)
    return files


def changes_csv(result: xr.Dataset) -> bytes:
    """Returns the changes of `resolve` as a table, which has its header even without any."""
    rows = rows_of(result, CHANGES)
    header = [
        f"{key} ({rows.units[key]})" if key in rows.units else key for key in CHANGES.names_by_key
    ]
    return _csv(map(_cell, line) for line in [header, *(row.values() for row in rows)])


def write_tracks(result: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Writes the flights of the window as a table of waypoints, which `load` reads again.

    Args:
        result: A result that has flight plans.
        path: The file to write.

    Examples:
        >>> import atmrisk
        >>> result = atmrisk.assess(atmrisk.load("scenarios/crossing.toml"))  # doctest: +SKIP
        >>> atmrisk.report.write_tracks(result, "tracks.csv")  # doctest: +SKIP
    """
    write_whole(path, tracks_csv(result))


def tracks_csv(result: xr.Dataset) -> bytes:
    return _csv(_track_rows(result))


def _track_rows(result: xr.Dataset) -> Iterator[list[Any]]:
    epoch = reading.epoch(result)
    is_geodetic = reading.scenario_facts(result)["geodetic"]
    places = ["lon", "lat"] if is_geodetic else ["east (nmi)", "north (nmi)"]
    yield ["id", "time (UTC)" if epoch else "time (min)", *places, "altitude (ft)"]
    for name, plan in reading.plans(result).items():
        for minutes, x, y, altitude in zip(*(each.tolist() for each in plan[:4]), strict=True):
            time = minutes
            if epoch:
                time = f"{epoch + timedelta(minutes=minutes):%Y-%m-%d %H:%M:%S.%f}"
            yield [_cell(name), time, round(x, 8), round(y, 8), round(altitude, 2)]


def _csv(rows: Iterable[Iterable[Any]]) -> bytes:
    text = io.StringIO(newline="")
    csv.writer(text).writerows(rows)
    # Excel needs the byte order mark to read UTF-8.
    return text.getvalue().encode("utf-8-sig")


def _cell(value: Any) -> Any:
    """Makes a value safe for a spreadsheet.

    An apostrophe keeps the spreadsheet from running a name as a formula.
    """
    if not isinstance(value, str):
        return value
    text = wording.printable(value)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text


def write_geojson(
    result: xr.Dataset, path: str | os.PathLike[str], *, of: str = "encounters"
) -> None:
    """Writes the encounters or the hot spots of a result as GeoJSON, for a map.

    An encounter is a point for an assessed pair or an observed event, at its closest approach. A
    hot spot is a square for one zone, level and period.

    Args:
        result: A result of `assess`, or for encounters also of `observe`. Its scenario must have
            latitudes and longitudes.
        path: The file to write.
        of: `encounters` or `hot_spots`. A result of `change` also has `moved_places`, one of
            `observe` may have a `grid`, and one of `contain` has `volumes`.

    Examples:
        >>> import atmrisk
        >>> path = "scenarios/channel-traffic.csv"
        >>> day = atmrisk.load(path, uncertainty="recorded")  # doctest: +SKIP
        >>> result = atmrisk.assess(day)  # doctest: +SKIP
        >>> atmrisk.report.write_geojson(result, "spots.geojson", of="hot_spots")  # doctest: +SKIP
    """
    write_whole(path, geojson(result, of))


def lacking(result: xr.Dataset, of: str) -> str:
    """Says why a result has no such layer for a map, or returns an empty text."""
    offering = [name for name, kind in kinds.known().items() if _LAYERS[of](kind)]
    if result.attrs["kind"] not in offering:
        return f"GeoJSON is for a result of {' or '.join(offering)}, not of {result.attrs['kind']}"
    if of == "grid" and "grid_density" not in result:
        return "this result of observe has no map; give it a grid"
    if not reading.scenario_facts(result)["geodetic"]:
        return "GeoJSON needs latitudes and longitudes, and this scenario is on a plane"
    return ""


def geojson(result: xr.Dataset, of: str) -> bytes:
    if of not in _LAYERS:
        raise ValueError(f"of must be one of {', '.join(_LAYERS)}, not {of!r}")
    if lack := lacking(result, of):
        raise ValueError(lack)
    if of == "volumes":
        return volume_files.geojson(result)
    readers = {"encounters": _points, "grid": cells.features}
    shapes = readers[of](result) if of in readers else _squares(result, of)
    features = [
        {"type": "Feature", "geometry": shape, "properties": facts} for shape, facts in shapes
    ]
    collection = {"type": "FeatureCollection", "features": features}
    return json.dumps(collection, allow_nan=False).encode()


def _points(result: xr.Dataset) -> Iterator[tuple[Any, dict[str, Any]]]:
    points = kinds.of(result).points
    assert points is not None
    for facts in points(result, records.summarise(result)):
        place = [facts.pop(key) for key in "xy"]
        if None in place:
            yield None, facts
        else:
            yield {"type": "Point", "coordinates": [round(each, 6) for each in place]}, facts


def _squares(result: xr.Dataset, of: str) -> Iterator[tuple[Any, dict[str, Any]]]:
    epoch = reading.epoch(result)
    for facts in records.summarise(result)[of]:
        if of == "moved_places":
            if not (facts["before"] or facts["after"]):
                continue
            facts["width"] = float(result["place_x"].attrs["cell"])
        x = facts.pop("x")
        y = facts.pop("y")
        half = facts["width"] / 2
        # The ring runs anticlockwise, as RFC 7946 asks.
        corners = ((-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1))
        ring = [[round(x + i * half, 6), round(y + j * half, 6)] for i, j in corners]
        if epoch and "time" in facts:
            facts["utc"] = wording.instant(facts["time"], epoch).isoformat()
        yield {"type": "Polygon", "coordinates": [ring]}, facts
