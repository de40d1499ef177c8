"""Writes the blocks as GeoJSON, as KML, and as operational intents of ASTM F3548."""

import json
import math
from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta
from typing import Any
from xml.etree import ElementTree

import shapely
import xarray as xr
from shapely import affinity

from atmrisk.report import reading, units, wording
from atmrisk.report.volumes.reading import Block, Volume, volumes_of

_METRES_PER_FOOT = units.METRES["ft"]
_MOST_DAYS_AHEAD = 30
_KML = "http://www.opengis.net/kml/2.2"
_KML_COLOUR = "5594530b"
"""This is a translucent blue, as alpha, blue, green and red."""


def files_of(result: xr.Dataset) -> dict[str, bytes]:
    """Returns the content of each file that a result can give, by its name."""
    files = {"volumes.geojson": geojson(result)}
    if reading.scenario_facts(result)["geodetic"]:
        files["volumes.kml"] = kml(result)
        if reading.epoch(result) and "to_ellipsoid_least" in result:
            files["intents.json"] = intents(result)
    return files


def _stamp(epoch: datetime, minutes: float, rounding: Callable[[float], int]) -> str:
    moment = datetime.fromtimestamp(rounding(epoch.timestamp() + 60 * minutes), UTC)
    return f"{moment:%Y-%m-%dT%H:%M:%S}Z"


def _times(epoch: datetime, block: Block) -> tuple[str, str]:
    return _stamp(epoch, block.start, math.floor), _stamp(epoch, block.end, math.ceil)


def _metres(feet: float, rounding: Callable[[float], int]) -> float:
    return rounding(100 * feet * _METRES_PER_FOOT) / 100


def _within_a_turn(outline: shapely.Polygon) -> shapely.Geometry:
    """Cuts an outline at 180 degrees, as RFC 7946 asks."""
    west, _, east, _ = outline.bounds
    if west >= -180 and east <= 180:
        return outline
    earth = shapely.box(-180, -90, 180, 90)
    turned = [affinity.translate(outline, turn).intersection(earth) for turn in (-360, 0, 360)]
    parts = [part for part in shapely.get_parts(turned) if part.area]
    return shapely.MultiPolygon([shapely.geometry.polygon.orient(part) for part in parts])


def _named(volume: Volume) -> dict[str, Any]:
    return {key: volume.facts[key] for key in ("id", "target", "per")}


def geojson(result: xr.Dataset) -> bytes:
    """Returns a feature for each block. On the plane, its coordinates are east and north in nmi."""
    epoch = reading.epoch(result)
    is_geodetic = reading.scenario_facts(result)["geodetic"]
    features = []
    for volume in volumes_of(result):
        for block in volume.blocks:
            facts = _named(volume) | dict(zip(Block._fields[:-1], block, strict=False))
            if epoch:
                facts["start_utc"], facts["end_utc"] = _times(epoch, block)
            shape = _within_a_turn(block.outline) if is_geodetic else block.outline
            geometry = shapely.geometry.mapping(shape)
            features.append({"type": "Feature", "geometry": geometry, "properties": facts})
    return json.dumps({"type": "FeatureCollection", "features": features}).encode()


def _corners(block: Block) -> list[tuple[float, float]]:
    """Returns the longitudes and the latitudes of an outline, without the closing corner."""
    corners = shapely.get_coordinates(block.outline)[:-1].tolist()
    return [(round((x + 180) % 360 - 180, 9), y) for x, y in corners]


def intents(result: xr.Dataset) -> bytes:
    """Returns one intent for each volume, whose `volumes` are of the type `Volume4D`."""
    epoch = reading.epoch(result)
    assert epoch is not None
    least, most = (result[f"to_ellipsoid_{end}"].item() for end in ("least", "most"))

    def volume_4d(block: Block) -> dict[str, Any]:
        heights = _metres(block.floor + least, math.floor), _metres(block.ceiling + most, math.ceil)
        lower, upper = ({"value": each, "reference": "W84", "units": "M"} for each in heights)
        start, end = ({"value": each, "format": "RFC3339"} for each in _times(epoch, block))
        outline = {"vertices": [{"lng": x, "lat": y} for x, y in _corners(block)]}
        space = {"outline_polygon": outline, "altitude_lower": lower, "altitude_upper": upper}
        return {"volume": space, "time_start": start, "time_end": end}

    listed = [
        _named(volume) | {"volumes": list(map(volume_4d, volume.blocks))}
        for volume in volumes_of(result)
        if volume.blocks
    ]
    return json.dumps({"intents": listed}).encode()


def untimely(result: xr.Dataset, now: datetime) -> Iterator[str]:
    """Yields the reasons for which a service would refuse the intents at this time."""
    epoch = reading.epoch(result)
    spans = [
        (each.blocks[0].start, each.blocks[-1].end) for each in volumes_of(result) if each.blocks
    ]
    if not (epoch and spans):
        return
    minutes = (now - epoch) / timedelta(minutes=1)
    if min(end for _, end in spans) < minutes:
        yield "a service would refuse an intent that has ended already"
    if max(start for start, _ in spans) > minutes + _MOST_DAYS_AHEAD * 1440:
        yield f"a service would refuse an intent that starts in over {_MOST_DAYS_AHEAD} days"


def _add(parent: ElementTree.Element, path: str, text: str | None = None) -> ElementTree.Element:
    """Adds nested elements, whose tags the path parts by slashes, and returns the innermost."""
    for tag in path.split("/"):
        parent = ElementTree.SubElement(parent, tag)
    parent.text = text
    return parent


def kml(result: xr.Dataset) -> bytes:
    """Returns a folder for each volume. A block is its floor, its ceiling and its walls."""
    epoch = reading.epoch(result)
    is_above_the_sea = "to_sea_level" in result
    rise = result["to_sea_level"].item() if is_above_the_sea else 0.0
    root = ElementTree.Element("kml", xmlns=_KML)
    document = _add(root, "Document")
    _add(document, "name", wording.printable(result.attrs["name"]))
    style = _add(document, "Style")
    style.set("id", "block")
    colouring = _add(style, "PolyStyle")
    _add(colouring, "color", _KML_COLOUR)
    _add(colouring, "outline", "0")
    for volume in volumes_of(result):
        folder = _add(document, "Folder")
        _add(folder, "name", wording.printable(f"{volume.facts['id']}, {volume.goal}"))
        for number, block in enumerate(volume.blocks, start=1):
            mark = _add(folder, "Placemark")
            _add(mark, "name", f"Block {number}")
            if epoch:
                span = _add(mark, "TimeSpan")
                for tag, stamp in zip(("begin", "end"), _times(epoch, block), strict=True):
                    _add(span, tag, stamp)
            _add(mark, "styleUrl", "#block")
            solid = _add(mark, "MultiGeometry")
            for ring in _faces(block, rise):
                face = _add(solid, "Polygon")
                _add(face, "altitudeMode", "absolute" if is_above_the_sea else "relativeToGround")
                points = " ".join(f"{x},{y},{z}" for x, y, z in (*ring, ring[0]))
                _add(face, "outerBoundaryIs/LinearRing/coordinates", points)
    return ElementTree.tostring(root, encoding="utf-8", xml_declaration=True)


def _faces(block: Block, rise: float) -> Iterator[list[tuple[float, float, float]]]:
    low, high = _metres(block.floor + rise, math.floor), _metres(block.ceiling + rise, math.ceil)
    corners = _corners(block)
    yield [(*corner, high) for corner in corners]
    yield [(*corner, low) for corner in corners[::-1]]
    for one, other in zip(corners, [*corners[1:], corners[0]], strict=True):
        yield [(*one, low), (*other, low), (*other, high), (*one, high)]
