"""Restricted areas of a scenario file: outlines typed in, or GeoJSON (RFC 7946)."""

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
from atmrisk.formats.scenario.schema import AreaTable

_MOST_CORNERS = 5000
_WIDEST = 40.0
_GROUND = -2000.0
_UNLIMITED = 200_000.0


def areas_from(
    table: AreaTable, folder: Path, geodetic: bool
) -> tuple[list[Area], list[InputFile]]:
    """Raises `ValueError` with the key that is wrong."""
    if (table.file is None) == (table.outline is None) or (table.file and table.holes):
        raise ValueError("outline: give either an outline, maybe with holes, or a GeoJSON file")
    if table.file is None:
        rings = [
            [place_of(point, geodetic, f"{key} {number}, ") for number, point in enumerate(ring, 1)]
            for key, ring in (
                ("outline", table.outline or []),
                *(("holes", hole) for hole in table.holes),
            )
        ]
        return [_area(table.name or "area", [rings], table, {}, geodetic)], []
    if not geodetic:
        raise ValueError("file: GeoJSON has longitudes and latitudes, but the aircraft do not")
    document = read_document(folder / table.file)
    try:
        features = list(_features(json.loads(document.text)))
        if not features:
            raise ValueError("it has no polygon")
        names = [
            str(properties.get("name") or table.name or document.title)
            if features[1:] or not table.name
            else table.name
            for _, properties in features
        ]
        areas = [
            _area(
                name + f" {index + 1}" * (names.count(name) > 1), polygons, table, properties, True
            )
            for index, (name, (polygons, properties)) in enumerate(
                zip(names, features, strict=True)
            )
        ]
    except (KeyError, TypeError, AttributeError, IndexError, RecursionError):
        raise ValueError(f"file: {document.path}: this is not GeoJSON of polygons") from None
    except ValueError as error:
        raise ValueError(f"file: {document.path}: {error}") from None
    return areas, [document.source]


def region_from(table: AreaTable, folder: Path, geodetic: bool) -> tuple[Region, list[InputFile]]:
    """All polygons count as one. Levels that the table does not state may come from the file."""
    floor = -np.inf if table.floor is None else table.floor
    ceiling = np.inf if table.ceiling is None else table.ceiling
    if floor > ceiling:
        raise ValueError(f"ceiling: must not be under the floor, {floor:,.0f} ft")
    if table.file is None and table.outline is None:
        return Region(None, floor, ceiling), []
    areas, sources = areas_from(
        table.model_copy(update={"floor": None, "ceiling": None}), folder, geodetic
    )
    if len({area[2:] for area in areas}) > 1 and None in (table.floor, table.ceiling):
        raise ValueError("file: its polygons have different levels; give a floor and a ceiling")
    floor = areas[0].floor if table.floor is None and areas[0].floor > _GROUND else floor
    if table.ceiling is None and areas[0].ceiling < _UNLIMITED:
        ceiling = areas[0].ceiling
    return Region(shapely.union_all([area.outline for area in areas]), floor, ceiling), sources


def with_region(scenario: Scenario, within: Any, floor: Any, ceiling: Any, exempt: Any) -> Scenario:
    """By the options of `load`. What they leave out stays as the scenario has it."""
    keys = {"file": within and str(within), "floor": floor, "ceiling": ceiling}
    try:
        region, sources = region_from(validated(AreaTable, keys), Path(), scenario.geodetic)
        areas, more = (
            areas_from(AreaTable(file=str(exempt)), Path(), scenario.geodetic)
            if exempt
            else ([], [])
        )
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
    floor, ceiling = (
        units.ALTITUDE.parse(properties.get(key, default))
        if getattr(table, key) is None
        else getattr(table, key)
        for key, default in (("floor", _GROUND), ("ceiling", _UNLIMITED))
    )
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
