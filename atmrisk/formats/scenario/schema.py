"""The keys of a scenario file.

The docstrings of the models and of their fields are written for users of scenario files.
"""

from datetime import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from atmrisk.airspace.air.airspeeds import Airspeed
from atmrisk.airspace.airframes import Size
from atmrisk.airspace.barriers.mitigation import NO_MITIGATION, Mitigation, as_tables
from atmrisk.airspace.error_models.presets import errors_from
from atmrisk.airspace.error_models.uncertainty import NO_SOURCES, Uncertainty
from atmrisk.airspace.heights import read_qnh
from atmrisk.airspace.inputs.fields import (
    Degrees,
    Feet,
    FeetPerMinute,
    Knots,
    Minutes,
    Model,
    Name,
    Nmi,
)
from atmrisk.airspace.inputs.validation import listed
from atmrisk.airspace.title_block import TitleBlock
from atmrisk.airspace.zones import NAMED_ZONES, Zone, find_zone


def _presets(names: Any) -> Uncertainty:
    return errors_from([str(name) for name in listed(names)])


def _with_preset(value: Any) -> Any:
    """Expands `"rnp1"`, a list of presets, or a table whose keys add to those of its `preset`."""
    if isinstance(value, str | list):
        return _presets(value)
    if not (isinstance(value, dict) and "preset" in value):
        return value
    preset = _presets(value["preset"]).model_dump(exclude_none=True)
    navigation = value.get("navigation")
    if "navigation" in preset and isinstance(navigation, dict) and "cross_track" in navigation:
        # A size that the user states is the true one, and no longer the preset's limit.
        preset["navigation"]["at_most"] = False
    sources = dict(preset)
    for name, keys in value.items():
        if name == "preset":
            continue
        if keys and isinstance(keys, dict):
            sources[name] = preset.get(name, {}) | keys
        else:
            sources[name] = keys
    return sources


def _aircraft_errors(value: Any) -> Any:
    """Expands one aircraft's errors, where `none` also switches off the scenario's sources."""
    preset = value.get("preset") if isinstance(value, dict) else value
    if not isinstance(preset, str | list) or _presets(preset).describe():
        return _with_preset(value)
    stated = _with_preset(value) if isinstance(value, dict) else {}
    return NO_SOURCES.model_dump(exclude_none=True) | stated


def _barriers(value: Any) -> Any:
    """Expands presets into tables of barriers, and refuses a logic, which no file can hold."""
    tables = as_tables(value)
    if isinstance(tables, dict) and "logic" in tables:
        raise ValueError("a logic of one's own is given in Python, with Scenario.with_mitigation")
    return tables


def _named_zone(value: Any) -> Any:
    """Returns the built-in zone for a name, or for a table that holds only such a name."""
    if isinstance(value, dict) and value.keys() == {"name"} and str(value["name"]) in NAMED_ZONES:
        value = value["name"]
    return find_zone(value) if isinstance(value, str) else value


class Place(Model):
    """The table of one corner in an area's `outline` or `holes`.

    An aircraft and a route point give their position with the same keys. A position has either
    `east` and `north`, or `lat` and `lon`, and a scenario cannot mix the two kinds.
    """

    east: Nmi | None = None
    """The position lies so far east of the origin of a flat plane, in nmi. Give it with `north`, or
    leave both out and give `lat` and `lon`; a scenario cannot mix the two kinds."""
    north: Nmi | None = None
    """The position lies so far north of the origin of a flat plane, in nmi. Give it with `east`, or
    leave both out and give `lat` and `lon`."""
    lat: Annotated[Degrees, Field(ge=-90, le=90)] | None = None
    """The position has this latitude on WGS 84, in degrees north from -90 to 90, and legs between
    such positions are geodesics. Give it with `lon`, or leave both out and give `east` and
    `north`."""
    lon: Annotated[Degrees, Field(ge=-180, le=360)] | None = None
    """The position has this longitude on WGS 84, in degrees east from -180 to 360. Give it with
    `lat`, or leave both out and give `east` and `north`."""


class Point(Place):
    """The keys that an `[[aircraft]]` table shares with the points of its `route`.

    For an aircraft, they describe its first point.
    """

    altitude: Feet | None = None
    """The aircraft is at this pressure altitude here, in ft, or at a height such as `"400 ft AGL"`
    or `"2100 ft AMSL"`, and climbs or descends to it at a constant rate over the leg that leads
    here. The first point needs one, and a later point without one keeps the altitude before it, or
    the height above the ground if that was `AGL`."""
    speed: Annotated[Knots, Field(ge=0)] | None = None
    """The aircraft has this ground speed, in kt, from its first point or on the leg that leads to a
    route point, and needs this or an `airspeed` unless its legs have a `time`. A route point with
    neither keeps the last that was stated or, if none was, the speed of the leg before."""
    airspeed: Annotated[Any, BeforeValidator(Airspeed.parse)] = None
    """The aircraft has this true airspeed, in kt, or a Mach number such as `"M0.78"`, in place of a
    `speed`. It keeps its track, and its ground speed follows from the `weather`."""
    ground_elevation: Feet | None = None
    """The ground here lies so many ft above sea level, for heights that are marked `AGL`, and it
    slopes evenly between points. A point without one has that of its aircraft or of the file, or
    else that of the point before."""

    @model_validator(mode="after")
    def _one_speed(self) -> Self:
        if self.speed is not None and self.airspeed is not None:
            raise ValueError("give a speed or an airspeed, not both")
        return self


class RoutePoint(Point):
    """The table of one point in an aircraft's `route`.

    It has a position, and optionally an `altitude` and a `speed`, an `airspeed` or a `time`. These
    describe the leg that leads to the point.
    """

    time: Minutes | None = None
    """The aircraft reaches the point at this time on the scenario's clock, in minutes; give either
    this or a `speed`. If it is left out, the time follows from the speed and the length of the
    leg."""


class Turning(Model):
    """The keys for fly-by turns, at the top of a scenario file or in an `[[aircraft]]` table.

    At the top they hold for all aircraft that have neither key.
    """

    bank: Annotated[Degrees, Field(gt=0, le=80)] | None = None
    """Each corner of a route becomes a fly-by turn at this bank angle, in degrees above 0 and up to
    80. An aircraft with neither `bank` nor `turn_radius` turns as the top of the file says, and
    instantly if neither stands there."""
    turn_radius: Annotated[Nmi, Field(ge=0)] | None = None
    """Each corner of a route becomes a fly-by turn of this radius, in nmi; give either this or a
    `bank`. An aircraft with neither turns as the top of the file says, and instantly if neither
    stands there or the radius is 0."""

    @model_validator(mode="after")
    def _one_of_them(self) -> Self:
        if self.bank is not None and self.turn_radius is not None:
            raise ValueError("give a bank or a turn_radius, not both")
        return self


class Aircraft(Point, Turning):
    """An `[[aircraft]]` table, which describes one flight or one flow.

    Its position, `altitude`, `speed` and `start` are those of its first point. If it has a `route`
    and no position, the route's first point is where it starts.
    """

    id: Name
    """The aircraft has this name, which is required and must be unique in the scenario. If a flight
    of the `traffic` has it, the table changes that flight's `type`, `size`, `uncertainty` or
    `mitigation`, and has no other key."""
    type: Name | None = None
    """The aircraft is of this type: an ICAO designator such as `"A320"`, one with its wake category
    such as `"A320/M"`, or `light`, `medium`, `heavy`, `super` or `drone`. The type gives its size
    and its ceiling. By default it is a large jet."""
    size: Size | None = None
    """The aircraft has this `span`, `length` and `height`, in place of those of its type."""
    track: Degrees | None = None
    """An aircraft without a route flies straight on with this true track, in degrees clockwise from
    north. It is required for such an aircraft unless its speed is 0, and is refused with a
    `route`."""
    vertical_rate: FeetPerMinute | None = None
    """An aircraft without a route climbs at this rate, in ft/min, or descends if it is negative. If
    it is left out the aircraft stays level, and it is refused with a `route`."""
    start: Any = None
    """The aircraft is at its first point at this time, in minutes on the scenario's clock, or in
    UTC as in `"12:30"` if `traffic` or an `epoch` gives the scenario a date. By default it is 0."""
    route: list[RoutePoint] | None = None
    """The aircraft flies through this list of points, and exists only from its first point to its
    last; or it flies the mission or the line in the file of this name, relative to the scenario
    file. Without a route it flies straight on with its `track` and `vertical_rate`, and the
    scenario needs a `duration`."""
    uncertainty: Annotated[Uncertainty, BeforeValidator(_aircraft_errors)] | None = None
    """These error sources, as presets or as tables, replace the scenario's sources of the same
    names for this aircraft, and `"none"` switches all of them off. If it is left out, the aircraft
    has the scenario's errors."""
    mitigation: Annotated[Mitigation, BeforeValidator(_barriers)] | None = None
    """These barriers, as presets or as tables, replace all of the scenario's for this aircraft, and
    `"none"` leaves it unequipped. If it is left out, the aircraft has the scenario's mitigation."""
    per_hour: Annotated[float, Field(gt=0, le=36_000, strict=True)] | None = None
    """The aircraft stands for an endless flow of so many aircraft an hour on its route, given as a
    plain number, and all other aircraft must then be flows too. If it is left out, the aircraft is
    one flight."""
    headway: Annotated[Minutes, Field(ge=0)] | None = None
    """Two aircraft of this flow pass its first point at least so many minutes apart, which must be
    under the mean gap of `60 / per_hour`. If it is left out, two aircraft of the same flow do not
    count as a pair."""


class AreaTable(Model):
    """An `[[area]]` table, an `[[exempt]]` table or the `[region]` table: a volume of airspace.

    Edges are straight lines in longitude and latitude, or on the flat plane. An area may span at
    most 40 degrees, and have at most 5,000 corners.
    """

    name: Name | None = None
    """The area has this name, which must be unique among the restricted areas; if a `file` has
    several features, their `name` properties come first. By default it is `area`, or with a `file`
    the feature's name or else the file's."""
    floor: Feet | None = None
    """The volume begins at this pressure altitude, in ft, or at a height marked `AGL` or `AMSL`. If
    it is left out, the limit in the `file` holds, or else there is no lower limit."""
    ceiling: Feet | None = None
    """The volume ends at this pressure altitude, in ft, or at a height marked `AGL` or `AMSL`. If
    it is left out, the limit in the `file` holds, or else there is no upper limit."""
    outline: list[Place] | None = None
    """The area has these corners, which are three or more positions in order around it. An area
    needs either this or a `file`, but a `region` with neither is limited only by its `floor` and
    `ceiling`."""
    holes: list[list[Place]] = []
    """These holes are cut out of the `outline`, and each is a list of corners. By default there are
    none."""
    file: str | None = None
    """This file of airspace, with a path relative to the scenario file, takes the place of an
    `outline` in a scenario with `lat` and `lon`. It is GeoJSON, OpenAir, openAIP, ED-269 or ED-318,
    and each of its airspaces becomes an area with its name and its limits."""
    select: Annotated[list[str], BeforeValidator(listed)] = []
    """Only the airspaces of the `file` with these names, codes or classes are read, in any letter
    case; a name may be given by its first words, or with `*` for any text. By default all are."""


class ScenarioFile(Turning):
    """The top level of a scenario file, which describes a study: flights, errors and zones.

    Keys may be in any letter case, and an unknown key is an error.
    """

    version: Annotated[int, Field(ge=1)] = 1
    """The file has this version of the format. The default is 1, which is the only version."""
    name: Name | None = None
    """The scenario has this name. By default it is the file's name."""
    report: TitleBlock = TitleBlock()
    """This table has the title, the author, the organisation, the reference and the revision that
    head the report."""
    units: Literal["aviation", "metric"] | None = None
    """With `"metric"`, the terminal and the report show metres, m/s and seconds. Bare numbers in
    this file keep their units, and so does JSON. By default they show nmi, ft and kt."""
    epoch: datetime | None = None
    """Minute 0 is at this date and time, which is UTC unless it has an offset; it is refused with
    `traffic` that has a date. If neither gives a date, times cannot be written in UTC."""
    start: Any = None
    """The window, which is the time that is assessed, starts at this time, in minutes on the
    scenario's clock, or in UTC as in `"12:30"` if the scenario has a date. By default it starts at
    0, or earlier if an aircraft does, and with `traffic` when the first flight starts."""
    duration: Annotated[Minutes, Field(gt=0)] | None = None
    """The window lasts for so many minutes. By default it lasts until the last route ends, so this
    key is required if an aircraft has no route."""
    traffic: Annotated[list[str], BeforeValidator(listed)] = []
    """The flights in these traffic files are included, and times may then be UTC, as in `"12:30"`.
    Give one path or a list, relative to the scenario file; by default there are none."""
    weather: Annotated[list[str], BeforeValidator(listed)] = []
    """This netCDF or GRIB file, or list of them, gives the mean wind on pressure levels for all
    flights with an airspeed. Paths are relative to the scenario file. By default the air is
    still."""
    performance: Literal["openap"] | None = None
    """With `"openap"`, that library gives the climbs and descents of flight plans in ICAO's format.
    By default the built-in classes of aircraft give them."""
    uncertainty: Annotated[Uncertainty, BeforeValidator(_with_preset)] | None = None
    """The aircraft have this error model: a preset, a list of presets, or tables of sources, which
    may add to a `preset`. By default `rnp1` is assumed for each aircraft that states no errors
    itself."""
    mitigation: Annotated[Mitigation, BeforeValidator(_barriers)] = NO_MITIGATION
    """The aircraft have these barriers, such as TCAS, given as presets or as tables. By default
    nobody intervenes."""
    zone: Annotated[
        list[Annotated[Zone, BeforeValidator(_named_zone)]], BeforeValidator(listed)
    ] = []
    """These zones are assessed, each given as the name of a built-in zone, or as a table with
    `name`, `horizontal`, `vertical`, and optionally `look_ahead` or `tau`. By default they are the
    five zones from `mid-term` to `collision`."""
    area: Annotated[list[AreaTable], BeforeValidator(listed)] = []
    """These are restricted areas, and `assess` also gives the probability that a flight enters
    each. By default there are none, and a scenario of flows cannot have any."""
    region: AreaTable | None = None
    """Flight hours count only inside this volume, and a pair counts while the planned position of
    either aircraft is inside. By default all airspace counts."""
    exempt: Annotated[list[AreaTable], BeforeValidator(listed)] = []
    """A pair does not count while the planned positions of both aircraft are in the same one of
    these areas, and flight hours in them do not count either. There can be up to 64, and by default
    there are none."""
    qnh: Annotated[float, BeforeValidator(read_qnh)] | None = None
    """The pressure at sea level is so many hPa, or inHg if the number is under 40, and it turns
    heights above the sea or the ground into pressure altitudes, here and in the other inputs. If it
    is left out, heights that this file marks `AMSL` or `AGL` are refused."""
    ground_elevation: Feet | None = None
    """The ground lies so many ft above sea level, wherever an aircraft or a route point states no
    other elevation. If it is left out, a height that is marked `AGL` needs the elevation of its
    aircraft or its point."""
    aircraft: Annotated[list[Aircraft], BeforeValidator(listed)] = []
    """These are the planned flights or flows, each in an `[[aircraft]]` table. At least one is
    required, unless the scenario has `traffic`."""
