"""The keys of a scenario file."""

from datetime import datetime
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from atmrisk.airspace.barriers.mitigation import NO_MITIGATION, Mitigation, as_tables
from atmrisk.airspace.error_models.presets import errors_from
from atmrisk.airspace.error_models.uncertainty import NO_SOURCES, Uncertainty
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
from atmrisk.airspace.zones import NAMED_ZONES, Zone, find_zone
from atmrisk.formats.scenario.datum import read_qnh


def _presets(names: Any) -> Uncertainty:
    return errors_from([str(name) for name in listed(names)])


def _with_preset(value: Any) -> Any:
    """`"rnp1"` or a list of presets, or a table whose keys add to those of its `preset`."""
    if isinstance(value, str | list):
        return _presets(value)
    if not (isinstance(value, dict) and "preset" in value):
        return value
    preset = _presets(value["preset"]).model_dump(exclude_none=True)
    navigation = value.get("navigation")
    if "navigation" in preset and isinstance(navigation, dict) and "cross_track" in navigation:
        # A size that the user states is the true one, and no longer the preset's limit.
        preset["navigation"]["at_most"] = False
    return preset | {
        name: preset.get(name, {}) | keys if keys and isinstance(keys, dict) else keys
        for name, keys in value.items()
        if name != "preset"
    }


def _own_errors(value: Any) -> Any:
    """For one aircraft, the preset `none` also switches off the scenario's sources."""
    preset = value.get("preset") if isinstance(value, dict) else value
    if not isinstance(preset, str | list) or _presets(preset).describe():
        return _with_preset(value)
    own = _with_preset(value) if isinstance(value, dict) else {}
    return NO_SOURCES.model_dump(exclude_none=True) | own


def _barriers(value: Any) -> Any:
    if isinstance(tables := as_tables(value), dict) and "logic" in tables:
        raise ValueError("a logic of one's own is given in Python, with Scenario.with_mitigation")
    return tables


def _named_zone(value: Any) -> Any:
    if isinstance(value, dict) and value.keys() == {"name"} and str(value["name"]) in NAMED_ZONES:
        value = value["name"]
    return find_zone(value) if isinstance(value, str) else value


class Place(Model):
    east: Nmi | None = None
    north: Nmi | None = None
    lat: Annotated[Degrees, Field(ge=-90, le=90)] | None = None
    lon: Annotated[Degrees, Field(ge=-180, le=360)] | None = None


class Point(Place):
    altitude: Feet | None = None
    speed: Annotated[Knots, Field(ge=0)] | None = None
    ground_elevation: Feet | None = None


class RoutePoint(Point):
    time: Minutes | None = None


class Turning(Model):
    bank: Annotated[Degrees, Field(gt=0, le=80)] | None = None
    turn_radius: Annotated[Nmi, Field(ge=0)] | None = None

    @model_validator(mode="after")
    def _one_of_them(self) -> Self:
        if self.bank is not None and self.turn_radius is not None:
            raise ValueError("give a bank or a turn_radius, not both")
        return self


class Aircraft(Point, Turning):
    id: Name
    track: Degrees | None = None
    vertical_rate: FeetPerMinute | None = None
    start: Any = None
    route: list[RoutePoint] | None = None
    uncertainty: Annotated[Uncertainty, BeforeValidator(_own_errors)] | None = None
    mitigation: Annotated[Mitigation, BeforeValidator(_barriers)] | None = None
    per_hour: Annotated[float, Field(gt=0, le=36_000, strict=True)] | None = None
    headway: Annotated[Minutes, Field(ge=0)] | None = None


class AreaTable(Model):
    name: Name | None = None
    floor: Feet | None = None
    ceiling: Feet | None = None
    outline: list[Place] | None = None
    holes: list[list[Place]] = []
    file: str | None = None


class ScenarioFile(Turning):
    version: Annotated[int, Field(ge=1)] = 1
    name: Name | None = None
    epoch: datetime | None = None
    start: Any = None
    duration: Annotated[Minutes, Field(gt=0)] | None = None
    traffic: Annotated[list[str], BeforeValidator(listed)] = []
    uncertainty: Annotated[Uncertainty, BeforeValidator(_with_preset)] | None = None
    mitigation: Annotated[Mitigation, BeforeValidator(_barriers)] = NO_MITIGATION
    zone: Annotated[
        list[Annotated[Zone, BeforeValidator(_named_zone)]], BeforeValidator(listed)
    ] = []
    area: Annotated[list[AreaTable], BeforeValidator(listed)] = []
    region: AreaTable | None = None
    exempt: Annotated[list[AreaTable], BeforeValidator(listed)] = []
    qnh: Annotated[float, BeforeValidator(read_qnh)] | None = None
    ground_elevation: Feet | None = None
    aircraft: Annotated[list[Aircraft], BeforeValidator(listed)] = []
