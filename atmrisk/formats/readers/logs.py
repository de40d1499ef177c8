"""What a flight recorder or a GPS logs: GPX, KML and IGC. Errors are `ValueError`s."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial
from typing import Any
from xml.etree import ElementTree

from atmrisk.airspace.inputs.clock import utc_seconds
from atmrisk.airspace.inputs.remarks import Remark
from atmrisk.airspace.inputs.units import METRES_PER_FOOT
from atmrisk.formats.files import Document, unpacked
from atmrisk.formats.tracks.recording import Kind, Recording, reports_of

_ROOT = re.compile(r"<(?:\w+:)?(gpx|kml)[\s>]", re.IGNORECASE)
_FIX = re.compile(r"^ *B\d{13}[NS]\d{8}[EW]", re.MULTILINE | re.IGNORECASE)
_DATE = re.compile(r"^ *H[FOP]DTE(?:DATE)?:? *(\d{6})", re.MULTILINE | re.IGNORECASE)
_GLIDER = re.compile(r"^ *H[FOP](?:GID|CID)[^:\n]*: *(\S.*?) *$", re.MULTILINE | re.IGNORECASE)
_GEOMETRIC = "{} has altitudes above the sea, which can be hundreds of feet from pressure altitudes"


def _fix(name: str, moment: datetime | None, lat: float, lon: float, metres: float | None) -> dict:
    """Returns one logged position as a report, with its altitude in ft."""
    feet = None if metres is None else metres / METRES_PER_FOOT
    return {
        "callsign": name,
        "seconds": moment and utc_seconds(moment),
        "x": lon,
        "y": lat,
        "altitude": feet,
    }


def _log(document: Document, fixes: list[dict], is_geometric: bool) -> Recording:
    """Returns the fixes as a recording, with a remark if their altitudes are geometric."""
    if not any(fix["seconds"] is not None for fix in fixes):
        raise ValueError(
            "it has no track with times; export the flown track, not a route or a line"
        )
    remarks = (Remark(_GEOMETRIC.format(document.path.name)),) if is_geometric else ()
    return Recording(reports_of(fixes), document.title, Kind.LOG, remarks=remarks)


def is_xml_log(text: str) -> bool:
    return text.lstrip().startswith("<") and bool(_ROOT.search(text[:5000]))


def read_xml_log(document: Document) -> Recording:
    # The text is decoded already, whatever its declaration says.
    text = re.sub(r"^\s*<\?xml[^>]*\?>", "", document.text)
    if "<!ENTITY" in text:
        raise ValueError("it defines XML entities, which no track needs; export it again")
    read = _gpx if _ROOT.findall(text[:5000])[0].lower() == "gpx" else _kml
    return _log(document, list(read(text, document.title)), is_geometric=True)


def _gpx(text: str, title: str) -> Iterator[dict]:
    """Yields the points of the tracks, or those of the routes if the file has no track."""
    import gpxpy

    try:
        content = gpxpy.parse(text)
    except (gpxpy.gpx.GPXException, ValueError, OverflowError) as error:
        raise ValueError(f"not valid GPX: {error}") from None
    paths: list[tuple[Any, list]] = []
    for track in content.tracks:
        paths.append((track, [point for segment in track.segments for point in segment.points]))
    if not content.tracks:
        paths = [(route, route.points) for route in content.routes]
    for path, points in paths:
        for point in points:
            yield _fix(
                path.name or title, point.time, point.latitude, point.longitude, point.elevation
            )


def _kml(text: str, title: str) -> Iterator[dict]:
    """Yields the points of the tracks, or else single timed points, as Flightradar24 writes."""
    try:
        root = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise ValueError(f"not valid KML: {error}") from None
    has_tracks = root.find(".//{*}Track") is not None
    whole = (root.findtext("{*}Document/{*}name") or title).strip()
    for number, mark in enumerate(root.iterfind(".//{*}Placemark"), start=1):
        name = (mark.findtext("{*}name") or whole).strip() if has_tracks else whole
        parts = mark.findall(".//{*}Track") if has_tracks else [mark]
        for part in parts:
            times = [each.text or "" for each in part.iterfind(".//{*}when")]
            places = part.iterfind("{*}coord" if has_tracks else "{*}Point/{*}coordinates")
            values = [re.split(r"[\s,]+", (each.text or "").strip()) for each in places]
            try:
                if has_tracks and len(times) != len(values):
                    raise ValueError(f"it has {len(times)} times, and {len(values)} places")
                if part.findtext(".//{*}altitudeMode", "").strip() == "relativeToGround":
                    raise ValueError("its altitudes are above the ground; export absolute ones")
                for time, (lon, *rest) in zip(times, values, strict=False):
                    if rest:
                        metres = float(rest[1]) if rest[1:] else None
                        moment = datetime.fromisoformat(time.strip())
                        yield _fix(name, moment, float(rest[0]), float(lon), metres)
            except ValueError as error:
                raise ValueError(f"placemark {number}: {error}") from None


def inside_kmz(document: Document) -> Document | None:
    """Returns the first KML file inside a zip file, or None if it holds none."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(document.content))
        for name in archive.namelist():
            if name.lower().endswith(".kml"):
                return replace(
                    document, content=unpacked(partial(archive.open, name), document.path)
                )
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        pass  # It is then tried as a workbook, which reports the damage.
    return None


def is_igc(text: str) -> bool:
    return bool(_FIX.search(text[:100_000]))


def read_igc(document: Document) -> Recording:
    from aerofiles.igc.reader import LowLevelReader

    text = document.text
    records = []
    for number, line in enumerate(text.split("\n"), start=1):
        if not _FIX.match(line):
            continue
        try:
            records.append(LowLevelReader.decode_B_record(line.strip().upper()))
        except (ValueError, IndexError) as error:
            # The last line of a log may be cut off.
            if text.split("\n", number)[number:] not in ([], [""]):
                raise ValueError(f"line {number}: not a valid fix ({error})") from None
    try:
        day = datetime.strptime(_DATE.findall(text)[0], "%d%m%y")
    except (IndexError, ValueError):
        raise ValueError("it has no valid date; add a line such as HFDTE140324") from None
    # A recorder without a pressure sensor writes zeros, and one without a fix marks that with V.
    height = "pressure_alt" if any(record["pressure_alt"] for record in records) else "gps_alt"
    name = next(iter(_GLIDER.findall(text[:5000])), document.title)
    last = day
    fixes: list[dict[str, Any]] = []
    for record in records:
        moment = datetime.combine(last.date(), record["time"].replace(tzinfo=None))
        if fixes:
            # A fix has only a time of day, so it gets the date that puts it nearest to the last.
            moment += timedelta(days=round((last - moment) / timedelta(days=1)))
        last = moment
        is_fixed = record["validity"] == "A" or (height == "pressure_alt" and record["lat"])
        fixes.append(
            _fix(name, moment, record["lat"], record["lon"], record[height] if is_fixed else None)
        )
    return _log(document, fixes, is_geometric=height == "gps_alt")
