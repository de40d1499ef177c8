"""A table of the fixes that a script names."""

from collections import defaultdict
from pathlib import Path
from typing import Any

from atmrisk.formats.files import read_document
from atmrisk.formats.tables import cells
from atmrisk.formats.tables.sheets import read_sheet

Place = tuple[float, float]
"""Latitude and longitude."""

_ROLES = dict.fromkeys(["name", "id", "ident", "fix"], "name")
_ROLES |= {"lat": "lat", "latitude": "lat", "lon": "lon", "longitude": "lon"}


def _role(heading: Any) -> str | None:
    return _ROLES.get(str(heading).strip().lower())


def read_fixes(path: Path | None) -> dict[str, list[Place]]:
    """Several fixes can have one name."""
    fixes: dict[str, list[Place]] = defaultdict(list)
    if path is None:
        return fixes
    document = read_document(path)
    try:
        table = read_sheet(document, lambda row: len(set(map(_role, row)) - {None}))
        columns = {_role(heading): table.iloc[:, index] for index, heading in enumerate(table)}
        if not {"name", "lat", "lon"} <= columns.keys():
            raise ValueError("a table of fixes needs the columns name, lat and lon")
        commas = cells.uses_decimal_commas([columns["lat"], columns["lon"]])
        lats, lons = (cells.numbers(columns[key], commas, cells.angle) for key in ("lat", "lon"))
    except ValueError as error:
        raise document.error(str(error)) from None
    for name, lat, lon in zip(cells.texts(columns["name"]).str.upper(), lats, lons, strict=True):
        if abs(lat) <= 90 and abs(lon) <= 360:
            fixes[name].append((lat, lon))
    return fixes
