"""Reads the areas and the region of a scenario file, from outlines or from GeoJSON (RFC 7946)."""

import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from atmrisk.airspace.inputs import units
from atmrisk.airspace.inputs.errors import InputError
from atmrisk.airspace.inputs.validation import validated
from atmrisk.airspace.scenario import Area, InputFile, Region, Scenario
from atmrisk.formats.files import read_document
from atmrisk.formats.scenario.plans import place_of
from atmrisk.formats.scenario.schema import AreaTable, Place

_MOST_CORNERS = 5000
_WIDEST = 40.0
"""An area spans at most so many degrees of longitude and of latitude."""
_GROUND = -2000.0
"""An area without a floor begins at so many ft, which is under any flight."""
_UNLIMITED = 200_000.0
"""An area without a ceiling ends at so many ft, which is above any flight."""


def areas_from(
    table: AreaTable, folder: Path, geodetic: bool
) -> tuple[list[Area], list[InputFile]]:
    """Returns the areas that one table describes, and the file that was read for them, if any.

    Raises `ValueError` with the key that is wrong.
    """
    if (table.file is None) == (table.outline is None) or (table.file and table.holes):
        raise ValueError("outline: give either an outline, maybe with holes, or a GeoJSON file")
    if table.file is None:
        rings = [_ring(table.outline or [], geodetic, "outline")]
        rings += [_ring(hole, geodetic, "holes") for hole in table.holes]
        return [_area(table.name or "area", [rings], table, {}, geodetic)], []
    if not geodetic:
        raise ValueError("file: GeoJSON has longitudes and latitudes, but the aircraft do not")
    document = read_document(folder / table.file)
    try:
        features = list(_features(json.loads(document.text)))
        if not features:
            raise ValueError("it has no polygon")
        if table.name and len(features) == 1:
            names = [table.name]
        else:
            default = table.name or document.title
            names = [str(properties.get("name") or default) for _, properties in features]
        areas = []
        for index, (polygons, properties) in enumerate(features):
            name = names[index]
            if names.count(name) > 1:
                name += f" {index + 1}"
            areas.append(_area(name, polygons, table, properties, geodetic=True))
    except (KeyError, TypeError, AttributeError, IndexError, RecursionError):
        raise ValueError(f"file: {document.path}: this is not GeoJSON of polygons") from None
    except ValueError as error:
        raise ValueError(f"file: {document.path}: {error}") from None
    return areas, [document.source]


def _ring(corners: list[Place], geodetic: bool, key: str) -> list[tuple[float, float]]:
    numbered = enumerate(corners, start=1)
    return [place_of(corner, geodetic, f"{key} {number}, ") for number, corner in numbered]


def region_from(table: AreaTable, folder: Path, geodetic: bool) -> tuple[Region, list[InputFile]]:
    """Returns the region that a table describes, and the file that was read for it, if any.

    All polygons count as one. Levels that the table does not state may come from the file.
    """
    floor = -np.inf if table.floor is None else table.floor
    ceiling = np.inf if table.ceiling is None else table.ceiling
    if floor > ceiling:
        raise ValueError(f"ceiling: must not be under the floor, {floor:,.0f} ft")
    if table.file is None and table.outline is None and not table.holes:
        return Region(None, floor, ceiling), []
    areas, sources = areas_from(
        table.model_copy(update={"floor": None, "ceiling": None}), folder, geodetic
    )
    if len({area[2:] for area in areas}) > 1 and None in (table.floor, table.ceiling):
        raise ValueError("file: its polygons have different levels; give a floor and a ceiling")
    if table.floor is None and areas[0].floor > _GROUND:
        floor = areas[0].floor
    if table.ceiling is None and areas[0].ceiling < _UNLIMITED:
        ceiling = areas[0].ceiling
    return Region(shapely.union_all([area.outline for area in areas]), floor, ceiling), sources


def with_region(scenario: Scenario, within: Any, floor: Any, ceiling: Any, exempt: Any) -> Scenario:
    """Returns the scenario with the region and the exempt areas that the options of `load` give.

    What they leave out stays as the scenario has it, and its exempt areas are kept.
    """
    keys = {"file": within and str(within), "floor": floor, "ceiling": ceiling}
    areas: list[Area] = []
    more: list[InputFile] = []
    try:
        region, sources = region_from(validated(AreaTable, keys), Path(), scenario.geodetic)
        if exempt:
            areas, more = areas_from(AreaTable(file=str(exempt)), Path(), scenario.geodetic)
    except ValueError as error:
        raise InputError(str(error).removeprefix("file: ")) from None
    stated = {
        key: each for key, each in region._asdict().items() if each not in (None, -np.inf, np.inf)
    }
    if not (stated or areas):
        return scenario
    return replace(
        scenario,
        region=scenario.region._replace(**stated),
        exempt=(*scenario.exempt, *areas),
        sources=(*scenario.sources, *sources, *more),
    )


def _features(content: Any) -> Iterator[tuple[list[Any], dict[str, Any]]]:
    """Yields the polygons of each GeoJSON feature, and its properties with keys in lower case."""
    for feature in content["features"] if content["type"] == "FeatureCollection" else [content]:
        geometry = feature["geometry"] if feature["type"] == "Feature" else feature
        if geometry["type"] not in ("Polygon", "MultiPolygon"):
            raise ValueError(f"a {geometry['type']} encloses no area; keep only the polygons")
        polygons = geometry["coordinates"]
        properties = {
            key.lower(): value for key, value in (feature.get("properties") or {}).items()
        }
        yield [polygons] if geometry["type"] == "Polygon" else polygons, properties


def _area(
    name: str, polygons: list[Any], table: AreaTable, properties: dict, geodetic: bool
) -> Area:
    """Returns one area from polygons, each of which is an outline followed by its holes.

    The table's floor and ceiling override those among the properties.
    """
    floor = table.floor
    if floor is None:
        floor = units.ALTITUDE.parse(properties.get("floor", _GROUND))
    ceiling = table.ceiling
    if ceiling is None:
        ceiling = units.ALTITUDE.parse(properties.get("ceiling", _UNLIMITED))
    if floor >= ceiling:
        raise ValueError(f"ceiling: must be above the floor, {floor:,.0f} ft")
    rings = [
        [np.array(ring, dtype=float, ndmin=2)[:, :2] for ring in polygon] for polygon in polygons
    ]
    corners = [ring for polygon in rings for ring in polygon]
    if not corners or min(map(len, corners)) < 3 or sum(map(len, corners)) > _MOST_CORNERS:
        raise ValueError(f"outline: needs from 3 to {_MOST_CORNERS} corners")
    if geodetic:
        # Longitudes are taken near the first corner's, so that an area can span longitude 180.
        first = corners[0][0, 0]
        for ring in corners:
            ring[:, 0] += 360 * np.round((first - ring[:, 0]) / 360)
        every = np.concatenate(corners)
        if not (np.ptp(every, axis=0).max() <= _WIDEST and abs(every[:, 1]).max() <= 90):
            raise ValueError(
                f"outline: must be longitudes and latitudes within {_WIDEST:g} degrees"
            )
    parts = [shapely.Polygon(polygon[0], polygon[1:]) for polygon in rings]
    for part in parts:
        if not part.is_valid:
            reason = shapely.is_valid_reason(part).lower()
            raise ValueError(f"outline: not a valid polygon ({reason}); list the corners in order")
    return Area(name[:200], shapely.union_all(parts), floor, ceiling)
