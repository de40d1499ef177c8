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

# A row begins with a code that says what it describes. The beacons are NDBs, VORs and DMEs.
_BEACONS = ("2", "3", "12", "13")
_AIRPORT = "1"
_RUNWAY = "100"


class Fix(NamedTuple):
    name: str
    lat: float
    lon: float


def folder() -> Path | None:
    """Returns the folder of the navigation data, or None if the package is not installed."""
    try:
        return Path(
            str(metadata.distribution("bluesky-navdata").locate_file("bluesky/resources/navdata"))
        )
    except metadata.PackageNotFoundError:
        return None


def _rows(path: Path, fields: int) -> Iterator[list[str]]:
    """Returns the rows after the file's header that have at least so many fields."""
    lines = path.read_text("latin-1").splitlines()
    return (row for row in map(str.split, lines[2:]) if len(row) >= fields)


@cache
def fixes_in(place: Path) -> dict[str, list[Fix]]:
    """Returns the beacons and the fixes in a folder, by name. Several can have one name."""
    found = defaultdict(list)
    for row in _rows(place / "nav.dat", 8):
        if row[0] in _BEACONS:
            found[row[7]].append(Fix(row[7], float(row[1]), float(row[2])))
    for lat, lon, name, *_ in _rows(place / "fix.dat", 3):
        found[name].append(Fix(name, float(lat), float(lon)))
    return dict(found)


@cache
def airways_in(place: Path) -> dict[str, list[tuple[Fix, Fix]]]:
    """Returns the segments of each airway in a folder, by the airway's name."""
    found = defaultdict(list)
    for row in _rows(place / "awy.dat", 10):
        one, other = (Fix(row[at], float(row[at + 1]), float(row[at + 2])) for at in (0, 3))
        for name in row[9].split("-"):
            found[name].append((one, other))
    return dict(found)


@cache
def runways_in(place: Path) -> dict[tuple[str, str], tuple[Fix, float]]:
    """Returns each runway's threshold and true heading in degrees, by airport and runway."""
    found = {}
    airport = ""
    with zipfile.ZipFile(place / "apt.zip") as archive, archive.open("apt.dat") as file:
        for line in io.TextIOWrapper(file, "latin-1"):
            if line.startswith(f"{_AIRPORT} "):
                airport = line.split()[4]
            elif line.startswith(f"{_RUNWAY} "):
                row = line.split()
                # A row describes both ends of a runway, from these two fields on.
                for near, far in ((8, 17), (17, 8)):
                    lat, lon, displaced = map(float, row[near + 1 : near + 4])
                    heading, _, _ = GEOD.inv(lon, lat, float(row[far + 2]), float(row[far + 1]))
                    lon, lat, _ = GEOD.fwd(lon, lat, heading, displaced)
                    found[airport, row[near]] = Fix(f"{airport}/RW{row[near]}", lat, lon), heading
    return found


@cache
def airports() -> dict[str, tuple[Fix, float]]:
    """Returns each airport's place and its elevation in ft, by ICAO code."""
    import airportsdata

    return {
        code: (Fix(code, each["lat"], each["lon"]), each["elevation"])
        for code, each in airportsdata.load().items()
    }
