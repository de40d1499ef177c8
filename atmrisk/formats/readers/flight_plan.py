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
_GRADIENT = 300.0
"""Feet in a nautical mile: about three degrees."""
_ASSUMED = warning(
    "a flight plan gives no times or climbs, so each flight takes off at its off-block time, "
    "flies its true airspeed without wind, and climbs and descends by "
    f"{_GRADIENT:.0f} ft in a mile"
)


class _Point(NamedTuple):
    fix: Fix
    speed: float
    level: float
    """Both hold from here on."""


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
            plans.append(
                _plan([" ".join(each.split()) for each in message[2].split("-")], fixes, remarks)
            )
        except ValueError as error:
            raise ValueError(
                f"line {text.count(chr(10), 0, message.start()) + 1}: {error}"
            ) from None
    days = [day for _, day in plans if day]
    if days and len(days) < len(plans):
        raise ValueError("some plans have a date and some have none; give each a DOF/ in field 18")
    epoch = min(
        (day + timedelta(minutes=flight.time[0]) for flight, day in plans if day), default=None
    )
    names = distinct([flight.id for flight, _ in plans])
    flights = (
        replace(
            flight,
            id=name,
            time=flight.time + ((day - epoch).total_seconds() / 60 if day and epoch else 0),
        )
        for name, (flight, day) in zip(names, plans, strict=True)
    )
    if not epoch:
        remarks.append(Remark("the plans have no date, and count minutes from midnight"))
    remarks += fixes.remarks()
    return Scenario(
        document.title,
        tuple(flights),
        True,
        epoch=epoch,
        sources=fixes.sources,
        remarks=tuple(remarks),
    )


def _plan(fields: list[str], fixes: Fixes, remarks: list[Remark]) -> tuple[Flight, datetime | None]:
    """The flight, in minutes from the midnight of its day."""
    if len(fields) < 7:
        raise ValueError(
            f"a flight plan has fields 7 to 18 between dashes, and this has only {len(fields)}"
        )
    name, departure, route, arrival = fields[0].split("/")[0], *fields[4:7]
    parts = re.split(r"\b([A-Z]{3,4})/", " ".join(fields[7:]))
    other = {key: value.strip() for key, value in zip(parts[1::2], parts[2::2], strict=True)}
    (origin, low, start), (goal, end_level, filed) = (
        _aerodrome(field, other.get(key, ""), key, fixes)
        for field, key in ((departure, "DEP"), (arrival, "DEST"))
    )
    points = _route(
        route.split(), origin, fixes, lambda text: remarks.append(warning(f"{name}: {text}"))
    )
    time, x, y, altitude = _flown([*points, points[-1]._replace(fix=goal)], low, end_level)
    if abs(time[-1] - filed) > max(0.25 * filed, 5):
        remarks.append(
            warning(f"{name}: at its speed it takes {time[-1]:.0f} min, and {filed} are filed")
        )
    try:
        day = (
            datetime.strptime(other["DOF"], "%y%m%d").replace(tzinfo=UTC)
            if "DOF" in other
            else None
        )
    except ValueError:
        raise ValueError(f"DOF/{other['DOF'][:20]} is not a date like DOF/240314") from None
    return Flight(name, start + time, x, y, altitude), day


def _aerodrome(field: str, described: str, key: str, fixes: Fixes) -> tuple[Fix, float, int]:
    """With its elevation, and the minutes that follow its name."""
    if not (match := re.match(r"([A-Z0-9]{4}) ?(\d\d)([0-5]\d)\b", field)):
        raise ValueError(f"{field[:20]!r} is not an aerodrome and a time, like LSZH1230")
    code = match[1]
    minutes = 60 * int(match[2]) + int(match[3])
    for word in described.split()[::-1] if code in ("ZZZZ", "AFIL") else [code]:
        if fix := _point(word, Fix("", 0, 0), fixes):
            elevation = navigation_data.airports().get(word, (fix, 0.0))[1]
            return fix, math.nan if code == "AFIL" else elevation, minutes
    raise ValueError(
        f"the aerodrome {code} is not known; write ZZZZ, and {key}/4728N00833E in field 18"
    )


def _point(word: str, near: Fix, fixes: Fixes) -> Fix | None:
    if match := _PLACE.fullmatch(word):
        lat, lon = (
            sum(int(match[first + k] or 0) / 60**k for k in range(3))
            * (-1 if match[first + 3] in "SW" else 1)
            for first in (1, 5)
        )
        if abs(lat) > 90 or abs(lon) > 180:
            raise ValueError(f"{word} is no place on the earth")
        return Fix(word, lat, lon)
    if (match := _RADIAL.fullmatch(word)) and word not in fixes.own:
        raise ValueError(f"{word} has a magnetic bearing; write the place like 4728N00833E")
    return fixes.nearest(word, near.lat, near.lon)


def _cruise(word: str) -> tuple[float, float]:
    """The true airspeed in kt, and the level in ft."""
    if not (match := _CRUISE.fullmatch(word)) or not int(match[1][1:]):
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
    points = [_Point(origin, *_cruise("".join(words[:1])))]
    airway = ""
    for index, word in enumerate(words[1:], start=1):
        name, _, change = word.removeprefix("C/").partition("/")
        last = points[-1]
        if name in _NO_POINTS:
            continue
        if name not in fixes.own and _PROCEDURE.fullmatch(name) and index in (1, len(words) - 1):
            warn(f"the procedure {name} is not known, and is flown as a straight line")
        elif name not in fixes.own and _AIRWAY.fullmatch(name) and not airway:
            airway = name
        else:
            ahead = (
                fixes.along(airway, last.fix, name) if airway else [_point(name, last.fix, fixes)]
            )
            if None in ahead:
                raise ValueError(f"the point {name[:20]} is not known; {WHERE_FROM}")
            points += [last._replace(fix=fix) for fix in ahead if fix]
            points[-1] = _Point(points[-1].fix, *(_cruise(change) if change else last[1:]))
            airway = ""
    if airway:
        raise ValueError(f"the airway {airway} has no point at its end")
    return points


def _flown(points: list[_Point], first: float, last: float) -> tuple[Array, Array, Array, Array]:
    """Times, places and altitudes, from and to these elevations."""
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
    """Distances and altitudes. A short flight climbs steeply, and is level for a third."""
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
    return np.append(np.array(miles)[kept], [descent, whole]), np.append(
        np.array(heights)[kept], [height, last]
    )
