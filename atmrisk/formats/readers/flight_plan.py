"""ICAO flight-plan messages (Doc 4444, appendix 3). Errors are `ValueError`s.

A plan gives a route, true airspeeds and levels. The rest is assumed, and a warning says so.
"""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import numpy as np

from atmrisk.airspace.geometry.surface import Array, Globe
from atmrisk.airspace.inputs.remarks import Remark, warning
from atmrisk.airspace.inputs.units import METRES_PER_FOOT, METRES_PER_NMI
from atmrisk.airspace.scenario import Flight, Scenario
from atmrisk.formats.files import Document
from atmrisk.formats.options import ReadOptions
from atmrisk.formats.readers import navigation_data
from atmrisk.formats.readers.airspeed import true_airspeed
from atmrisk.formats.readers.fixes import WHERE_FROM, Fixes
from atmrisk.formats.readers.navigation_data import Fix
from atmrisk.formats.tracks.cleaning import distinct

_MESSAGE = re.compile(r"\(\s*(FPL|CHG|DLA|CNL)(?:[A-Z]{1,4}/[A-Z]{1,4}\d{3})*\s*-([^()]*)(\)?)")
_CRUISE = re.compile(r"([NK]\d{4}|M\d{3})([FA]\d{3}|[SM]\d{4}|VFR)(?:[FA]\d{3}|[SM]\d{4}|PLUS)?")
_PLACE = re.compile(r"(\d\d)(\d\d)?(\d\d)?([NS])(\d{3})(\d\d)?(\d\d)?([EW])")
_RADIAL = re.compile(r"([A-Z]{2,5})(\d{3})(\d{3})")
_AIRWAY = re.compile(r"[A-Z]{1,3}\d{1,4}[A-Z]?|NAT[A-Z]")
_PROCEDURE = re.compile(r"[A-Z]{3,6}\d[A-Z]?|SID|STAR")
_NO_POINTS = ("DCT", "VFR", "IFR", "OAT", "GAT", "IFPSTOP", "IFPSTART", "T")
"""These words of a route name no place, and are skipped."""
_GRADIENT = 300.0
"""Flights climb and descend by so many ft in a nmi, which is about three degrees."""
_ASSUMED = warning(
    "a flight plan gives no times or climbs, so each flight takes off at its off-block time, "
    "flies its true airspeed without wind, and climbs and descends by "
    f"{_GRADIENT:.0f} ft in a mile"
)


class _Point(NamedTuple):
    """A point of a route, with the true airspeed in kt and the level in ft that hold from it on."""

    fix: Fix
    speed: float
    level: float


def is_flight_plan(text: str) -> bool:
    return bool(_MESSAGE.search(text[:100_000].upper()))


def read_flight_plans(document: Document, options: ReadOptions) -> Scenario:
    options.read.add("routes")
    text = document.text.upper()
    fixes = Fixes(options.fixes)
    remarks = [_ASSUMED]
    plans = []
    for message in _MESSAGE.finditer(text):
        try:
            if message[1] != "FPL":
                raise ValueError(
                    f"{message[1]} changes a plan; make that change in its FPL instead"
                )
            if not message[3]:
                raise ValueError("the message has no closing bracket")
            fields = [" ".join(each.split()) for each in message[2].split("-")]
            plans.append(_plan(fields, fixes, remarks))
        except ValueError as error:
            line = text.count("\n", 0, message.start()) + 1
            raise ValueError(f"line {line}: {error}") from None
    days = [day for _, day in plans if day]
    if days and len(days) < len(plans):
        raise ValueError("some plans have a date and some have none; give each a DOF/ in field 18")
    epoch = min(
        (day + timedelta(minutes=flight.time[0]) for flight, day in plans if day), default=None
    )
    names = distinct([flight.id for flight, _ in plans])
    flights = []
    for name, (flight, day) in zip(names, plans, strict=True):
        shift = (day - epoch).total_seconds() / 60 if day and epoch else 0
        flights.append(replace(flight, id=name, time=flight.time + shift))
    if not epoch:
        remarks.append(Remark("the plans have no date, and count minutes from midnight"))
    remarks += fixes.remarks()
    return Scenario(
        document.title,
        tuple(flights),
        geodetic=True,
        epoch=epoch,
        sources=fixes.sources,
        remarks=tuple(remarks),
    )


def _plan(fields: list[str], fixes: Fixes, remarks: list[Remark]) -> tuple[Flight, datetime | None]:
    """Returns the flight of one message, in minutes from midnight, and its date if it has one."""
    if len(fields) < 7:
        raise ValueError(
            f"a flight plan has fields 7 to 18 between dashes, and this has only {len(fields)}"
        )
    name = fields[0].split("/")[0]
    departure, route, arrival = fields[4:7]
    parts = re.split(r"\b([A-Z]{3,4})/", " ".join(fields[7:]))
    other = {key: value.strip() for key, value in zip(parts[1::2], parts[2::2], strict=True)}
    origin, start_level, start = _aerodrome(departure, other.get("DEP", ""), "DEP", fixes)
    goal, end_level, filed = _aerodrome(arrival, other.get("DEST", ""), "DEST", fixes)
    points = _route(
        route.split(), origin, fixes, lambda text: remarks.append(warning(f"{name}: {text}"))
    )
    time, x, y, altitude = _flown([*points, points[-1]._replace(fix=goal)], start_level, end_level)
    if abs(time[-1] - filed) > max(0.25 * filed, 5):
        remarks.append(
            warning(f"{name}: at its speed it takes {time[-1]:.0f} min, and {filed} are filed")
        )
    day = None
    if "DOF" in other:
        try:
            day = datetime.strptime(other["DOF"], "%y%m%d").replace(tzinfo=UTC)
        except ValueError:
            raise ValueError(f"DOF/{other['DOF'][:20]} is not a date like DOF/240314") from None
    return Flight(name, start + time, x, y, altitude), day


def _aerodrome(field: str, described: str, key: str, fixes: Fixes) -> tuple[Fix, float, int]:
    """Returns an aerodrome's place, its elevation in ft, and the minutes that follow its name.

    The place of ZZZZ or AFIL is `described` in field 18, under the `key`. A plan that was filed in
    the air (AFIL) has NaN for its elevation.
    """
    match = re.match(r"([A-Z0-9]{4}) ?(\d\d)([0-5]\d)\b", field)
    if not match:
        raise ValueError(f"{field[:20]!r} is not an aerodrome and a time, like LSZH1230")
    code = match[1]
    minutes = 60 * int(match[2]) + int(match[3])
    words = described.split()[::-1] if code in ("ZZZZ", "AFIL") else [code]
    for word in words:
        if fix := _point(word, Fix("", 0, 0), fixes):
            elevation = navigation_data.airports().get(word, (fix, 0.0))[1]
            return fix, math.nan if code == "AFIL" else elevation, minutes
    raise ValueError(
        f"the aerodrome {code} is not known; write ZZZZ, and {key}/4728N00833E in field 18"
    )


def _point(word: str, near: Fix, fixes: Fixes) -> Fix | None:
    """Returns the place that coordinates give, or the nearest fix of that name, or None."""
    if match := _PLACE.fullmatch(word):
        lat = _degrees(*match.group(1, 2, 3, 4))
        lon = _degrees(*match.group(5, 6, 7, 8))
        if abs(lat) > 90 or abs(lon) > 180:
            raise ValueError(f"{word} is no place on the earth")
        return Fix(word, lat, lon)
    if _RADIAL.fullmatch(word) and word not in fixes.defined:
        raise ValueError(f"{word} has a magnetic bearing; write the place like 4728N00833E")
    return fixes.nearest(word, near.lat, near.lon)


def _degrees(whole: str, minutes: str | None, seconds: str | None, hemisphere: str) -> float:
    size = sum(int(part or 0) / 60**power for power, part in enumerate((whole, minutes, seconds)))
    return -size if hemisphere in "SW" else size


def _cruise(word: str) -> tuple[float, float]:
    """Returns the true airspeed in kt and the level in ft, from a word such as N0450F350."""
    match = _CRUISE.fullmatch(word)
    if not match or not int(match[1][1:]):
        raise ValueError(f"{word[:20]!r} is not a speed and a level, like N0450F350")
    if match[2] == "VFR":
        raise ValueError(f"{word} gives no level; write the one that is planned, like N0100A035")
    speed = int(match[1][1:])
    level = int(match[2][1:]) * (100 if match[2][0] in "FA" else 10 / METRES_PER_FOOT)
    if match[1][0] == "M":
        return true_airspeed(speed / 100, level, mach=True), level
    return speed * (1000 / METRES_PER_NMI if match[1][0] == "K" else 1), level


def _route(
    words: list[str], origin: Fix, fixes: Fixes, warn: Callable[[str], None]
) -> list[_Point]:
    """Returns the points of the route in field 15, from the origin on, without the destination."""
    points = [_Point(origin, *_cruise("".join(words[:1])))]
    airway = ""
    for index, word in enumerate(words[1:], start=1):
        name, _, change = word.removeprefix("C/").partition("/")
        last = points[-1]
        if name in _NO_POINTS:
            continue
        if (
            name not in fixes.defined
            and _PROCEDURE.fullmatch(name)
            and index in (1, len(words) - 1)
        ):
            warn(f"the procedure {name} is not known, and is flown as a straight line")
        elif name not in fixes.defined and _AIRWAY.fullmatch(name) and not airway:
            airway = name
        else:
            ahead = (
                fixes.along(airway, last.fix, name) if airway else [_point(name, last.fix, fixes)]
            )
            if None in ahead:
                raise ValueError(f"the point {name[:20]} is not known; {WHERE_FROM}")
            points += [last._replace(fix=fix) for fix in ahead if fix]
            speed, level = _cruise(change) if change else (last.speed, last.level)
            points[-1] = _Point(points[-1].fix, speed, level)
            airway = ""
    if airway:
        raise ValueError(f"the airway {airway} has no point at its end")
    return points


def _flown(points: list[_Point], first: float, last: float) -> tuple[Array, Array, Array, Array]:
    """Returns the minutes, longitudes, latitudes and altitudes of a flight along the points.

    It starts at the elevation `first` and ends at the elevation `last`, both in ft.
    """
    lat, lon, speeds, levels = np.array([[*point.fix[1:], *point[1:]] for point in points]).T
    tracks, lengths = Globe().between(lon[:-1], lat[:-1], lon[1:], lat[1:])
    flown = np.append(0, np.cumsum(lengths))
    if flown[-1] < 0.01:
        raise ValueError("the route goes nowhere; give its points")
    miles, heights = _profile(flown, levels, first, last)
    along = np.union1d(flown, miles)
    along = along[np.append(True, np.diff(along) > 1e-6)]
    leg = (np.searchsorted(flown, along, side="right") - 1).clip(max=len(lengths) - 1)
    x, y, _ = Globe().onward(lon[leg], lat[leg], tracks[leg], along - flown[leg])
    time = np.interp(along, flown, np.append(0, np.cumsum(60 * lengths / speeds[:-1])))
    return time, x, y, np.interp(along, miles, heights)


def _profile(flown: Array, levels: Array, first: float, last: float) -> tuple[Array, Array]:
    """Returns the corners of the vertical profile, as distances in nmi and altitudes in ft.

    The first climb and the last descent each take at most a third of the distance, so those of a
    short flight are steeper. If `first` is NaN, the flight starts at its level.
    """
    whole = flown[-1]
    first = levels[0] if math.isnan(first) else first
    top = min(abs(levels[0] - first) / _GRADIENT, whole / 3)
    miles = [0.0, top]
    heights = [first, levels[0]]
    descent = whole - min(abs(levels[-1] - last) / _GRADIENT, whole / 3)
    for index in np.flatnonzero(np.diff(levels)) + 1:
        begin = max(flown[index], miles[-1])
        end = begin + abs(levels[index] - heights[-1]) / _GRADIENT
        miles = [*miles, begin, end]
        heights = [*heights, heights[-1], levels[index]]
    kept = np.array(miles) < descent
    height = np.interp(descent, miles, heights)
    distances = np.append(np.array(miles)[kept], [descent, whole])
    altitudes = np.append(np.array(heights)[kept], [height, last])
    return distances, altitudes
