"""Heights above the ground or the sea, turned into the pressure altitudes that atmrisk works in."""

import re
from typing import Any

from atmrisk.airspace.inputs import units

_DATUM = re.compile(r"(.*?)\s*(agl|amsl|msl)\s*", re.IGNORECASE)
_HEIGHTS = ("altitude", "floor", "ceiling", "below")
"""These keys may hold a height above the ground or the sea."""
_PRESSURE = re.compile(r"q?\s*([\d.]+)\s*(hpa|mb|mbar|inhg)?")
_STANDARD = 1013.25
"""The standard pressure at sea level is so many hPa."""
_HPA_PER_INCH = 33.8639


def read_qnh(value: object) -> float:
    """Reads a pressure at sea level, and returns it in hPa. A bare number under 40 is in inHg.

    >>> round(read_qnh("29.92 inHg")), read_qnh(1003)
    (1013, 1003.0)
    """
    match = _PRESSURE.fullmatch(str(value).strip().lower())
    pressure = float(match[1]) if match and match[1].count(".") < 2 and match[1] != "." else 0.0
    if match and (match[2] == "inhg" or (not match[2] and pressure < 40)):
        pressure *= _HPA_PER_INCH
    if not 850 <= pressure <= 1090:
        raise ValueError(f'{value!r} is no pressure at sea level; write it like "1013 hPa"')
    return pressure


def sea_level(qnh: float) -> float:
    """Returns sea level's pressure altitude in ft, by the International Standard Atmosphere."""
    return 145_442 * (1 - (qnh / _STANDARD) ** 0.190263)


def ground_altitude(elevation: float, qnh: float | None) -> float:
    """Returns the pressure altitude of the ground. Without a QNH the pressure is standard."""
    return elevation + (sea_level(qnh) if qnh else 0.0)


def in_pressure_altitudes(
    content: Any, qnh: Any = None, ground: Any = None, place: str = ""
) -> Any:
    """Returns a file's content with each height that is marked `AGL` or `AMSL` converted.

    A table's `ground_elevation` holds for all within it. Raises `ValueError` with the key that is
    wrong, for which `place` names the tables that lead to the content.
    """
    if isinstance(content, list):
        parts = enumerate(content, start=1)
        return [
            in_pressure_altitudes(each, qnh, ground, f"{place[:-2]} {n}, ") for n, each in parts
        ]
    if not isinstance(content, dict):
        return content
    qnh = content.get("qnh", qnh)
    ground = content.get("ground_elevation", ground)
    if isinstance(content.get("route"), list):
        content = content | {"route": _over_the_ground(content, ground)}
    converted = {}
    for key, value in content.items():
        if key in _HEIGHTS and isinstance(value, str) and (match := _DATUM.fullmatch(value)):
            converted[key] = _converted(match, qnh, ground, f"{place}{key}")
        else:
            converted[key] = in_pressure_altitudes(value, qnh, ground, f"{place}{key}, ")
    return converted


def _over_the_ground(aircraft: dict[str, Any], ground: Any) -> list[Any]:
    """Returns the route, in which a height above the ground holds until another altitude is stated.

    If neither the aircraft nor the file states a `ground`, that of the point before goes on.
    """
    route = []
    altitude = aircraft.get("altitude")
    elevation = ground
    for point in aircraft["route"]:
        if isinstance(point, dict):
            altitude = point.get("altitude", altitude)
            elevation = point.get("ground_elevation", elevation if ground is None else ground)
            match = _DATUM.fullmatch(str(altitude))
            if match and match[2].lower() == "agl" and elevation is not None:
                point = point | {"altitude": altitude, "ground_elevation": elevation}
        route.append(point)
    return route


def _converted(match: re.Match[str], qnh: Any, ground: Any, place: str) -> float:
    """Returns the pressure altitude, in ft, of a height that `_DATUM` has matched."""
    base = ground if match[2].lower() == "agl" else 0.0
    if qnh is None or base is None:
        keys = []
        if base is None:
            keys.append('ground_elevation = "1400 ft"')
        if qnh is None:
            keys.append('qnh = "1013 hPa"')
        raise ValueError(
            f"{place}: {match[0]!r} needs more; add {' and '.join(keys)} at the top of the file"
        )
    try:
        return (
            units.ALTITUDE.parse(match[1]) + units.ALTITUDE.parse(base) + sea_level(read_qnh(qnh))
        )
    except ValueError as error:
        raise ValueError(f"{place}: {error}") from None
