"""Fixes, airways and runways, from the package `bluesky-navdata` if it is installed.

Its files are in the formats of X-Plane: `fix.dat` 600, `nav.dat` 810, `awy.dat` 640 and `apt.dat`.
"""

import io
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

from atmrisk.airspace.geometry.surface import GEOD

INSTALL = 'install atmrisk with ".[navdata]"'
_BEACONS = ("2", "3", "12", "13")
_AIRPORT = "1"
_RUNWAY = "100"


class Fix(NamedTuple):
    name: str
    lat: float
    lon: float


def folder() -> Path | None:
    try:
        return Path(
            str(metadata.distribution("bluesky-navdata").locate_file("bluesky/resources/navdata"))
        )
    except metadata.PackageNotFoundError:
        return None


def _rows(path: Path, fields: int) -> Iterator[list[str]]:
    lines = path.read_text("latin-1").splitlines()
    return (row for row in map(str.split, lines[2:]) if len(row) >= fields)


@cache
def fixes_in(place: Path) -> dict[str, list[Fix]]:
    found = defaultdict(list)
    for row in _rows(place / "nav.dat", 8):
        if row[0] in _BEACONS:
            found[row[7]].append(Fix(row[7], float(row[1]), float(row[2])))
    for lat, lon, name, *_ in _rows(place / "fix.dat", 3):
        found[name].append(Fix(name, float(lat), float(lon)))
    return dict(found)


@cache
def airways_in(place: Path) -> dict[str, list[tuple[Fix, Fix]]]:
    """The segments of each airway."""
    found = defaultdict(list)
    for row in _rows(place / "awy.dat", 10):
        one, other = (Fix(row[at], float(row[at + 1]), float(row[at + 2])) for at in (0, 3))
        for name in row[9].split("-"):
            found[name].append((one, other))
    return dict(found)


@cache
def runways_in(place: Path) -> dict[tuple[str, str], tuple[Fix, float]]:
    """By airport and runway: the threshold, and the true heading."""
    found = {}
    airport = ""
    with zipfile.ZipFile(place / "apt.zip") as archive, archive.open("apt.dat") as file:
        for line in io.TextIOWrapper(file, "latin-1"):
            if line.startswith(f"{_AIRPORT} "):
                airport = line.split()[4]
            elif line.startswith(f"{_RUNWAY} "):
                row = line.split()
                for own, far in ((8, 17), (17, 8)):
                    lat, lon, displaced = map(float, row[own + 1 : own + 4])
                    heading, _, _ = GEOD.inv(lon, lat, float(row[far + 2]), float(row[far + 1]))
                    lon, lat, _ = GEOD.fwd(lon, lat, heading, displaced)
                    found[airport, row[own]] = Fix(f"{airport}/RW{row[own]}", lat, lon), heading
    return found


@cache
def airports() -> dict[str, tuple[Fix, float]]:
    """By ICAO code, with the elevation in ft."""
    import airportsdata

    return {
        code: (Fix(code, each["lat"], each["lon"]), each["elevation"])
        for code, each in airportsdata.load().items()
    }
