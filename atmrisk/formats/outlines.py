"""The outlines that a user adds to the maps of a report, from GeoJSON (RFC 7946)."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely
import shapely.errors
import shapely.geometry
import xarray as xr

from atmrisk.airspace.inputs.errors import InputError
from atmrisk.formats.files import File, read_document

Outline = dict[str, str]
"""An outline has a `name`, and a `shape` as well-known text."""

NO_MAP = "outlines: they go on a map in latitudes and longitudes, and this result has none"
_MALFORMED = (KeyError, TypeError, AttributeError, IndexError, RecursionError, ValueError)
_LONGEST_NAME = 200


def with_outlines(result: xr.Dataset, *files: File) -> xr.Dataset:
    """Adds outlines, such as sectors or routes, that the maps of a result will show.

    They change no number. They take the place of any that the result had, and are saved with it.

    Args:
        result: The result of a scenario in latitudes and longitudes.
        files: Paths or open files of GeoJSON with points, lines or polygons, in degrees of
            longitude and latitude (WGS 84). The property `name` labels a feature.

    Returns:
        A copy of the result, with the outlines in its attribute `outlines`.

    Raises:
        InputError: A file is not such GeoJSON, or the result has no map.

    Example:
        ```python
        result = atmrisk.assess(atmrisk.load("scenarios/channel-traffic.csv"))
        result = atmrisk.with_outlines(result, "scenarios/channel-sectors.geojson")
        ```
    """
    return outlined(result, [each for file in files for each in read_outlines(file)])


def outlined(result: xr.Dataset, outlines: list[Outline]) -> xr.Dataset:
    """Returns a copy of the result with these outlines, which `read_outlines` has read."""
    if not has_map(result):
        raise InputError(NO_MAP)
    return result.assign_attrs(outlines=json.dumps(outlines))


def has_map(result: xr.Dataset) -> bool:
    """Says whether the result holds plans in latitudes and longitudes."""
    return "plan_x" in result and json.loads(result.attrs["scenario"])["geodetic"]


def read_outlines(file: File) -> list[Outline]:
    document = read_document(file)
    try:
        content = json.loads(document.text)
        features = content["features"] if content["type"] == "FeatureCollection" else [content]
        features = list(features)
    except json.JSONDecodeError as error:
        raise document.error(f"line {error.lineno}: this is not JSON; give GeoJSON") from None
    except (KeyError, TypeError, RecursionError):
        raise document.error("this is not GeoJSON; give features or a geometry") from None
    outlines: list[Outline] = []
    for number, feature in enumerate(features, start=1):
        try:
            found = list(_shapes(feature))
        except (*_MALFORMED, shapely.errors.ShapelyError):
            raise document.error(f"feature {number}: this is no point, line or polygon") from None
        for name, shape in found:
            if not (np.abs(shapely.get_coordinates(shape)) <= (360, 90)).all():
                raise document.error(
                    f"feature {number}: these are not longitudes and latitudes; "
                    "export it in WGS 84 (EPSG:4326)"
                )
            outlines.append({"name": name, "shape": shapely.to_wkt(shape, output_dimension=2)})
    if not outlines:
        raise document.error("it has no point, line or polygon")
    return outlines


def _shapes(feature: Any) -> Iterator[tuple[str, shapely.Geometry]]:
    """Yields a feature's name and shape, or nothing if the feature has no place."""
    geometry = feature["geometry"] if feature["type"] == "Feature" else feature
    if geometry is None:
        return
    shape = shapely.geometry.shape(geometry)
    if not shape.is_empty:
        properties = {key.lower(): each for key, each in (feature.get("properties") or {}).items()}
        yield str(properties.get("name") or "")[:_LONGEST_NAME], shape
