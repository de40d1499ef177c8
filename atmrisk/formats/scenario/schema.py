"""The keys of a scenario file, and messages for what is wrong with them."""

import typing
from collections.abc import Mapping
from datetime import datetime
from typing import Annotated, Any, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, Field, ValidationError, model_validator

from atmrisk.airspace.errors import suggestion
from atmrisk.airspace.fields import Degrees, Feet, FeetPerMinute, Knots, Minutes, Model, Name, Nmi
from atmrisk.airspace.presets import errors_from
from atmrisk.airspace.uncertainty import NO_SOURCES, Uncertainty
from atmrisk.airspace.zones import NAMED_ZONES, Zone, find_zone
from atmrisk.formats.scenario.datum import read_qnh

Parsed = TypeVar("Parsed", bound=BaseModel)


def _presets(names: Any) -> Uncertainty:
    return errors_from([str(name) for name in _listed(names)])


def _with_preset(value: Any) -> Any:
    """`"rnp1"` or a list of presets, or a table whose keys add to those of its `preset`."""
    if isinstance(value, str | list):
        return _presets(value)
    if not (isinstance(value, dict) and "preset" in value):
        return value
    preset = _presets(value["preset"]).model_dump(exclude_none=True)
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


def _named_zone(value: Any) -> Any:
    if isinstance(value, dict) and value.keys() == {"name"} and str(value["name"]) in NAMED_ZONES:
        value = value["name"]
    return find_zone(value) if isinstance(value, str) else value


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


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
    traffic: Annotated[list[str], BeforeValidator(_listed)] = []
    uncertainty: Annotated[Uncertainty, BeforeValidator(_with_preset)] | None = None
    zone: Annotated[
        list[Annotated[Zone, BeforeValidator(_named_zone)]], BeforeValidator(_listed)
    ] = []
    area: Annotated[list[AreaTable], BeforeValidator(_listed)] = []
    region: AreaTable | None = None
    exempt: Annotated[list[AreaTable], BeforeValidator(_listed)] = []
    qnh: Annotated[float, BeforeValidator(read_qnh)] | None = None
    ground_elevation: Feet | None = None
    aircraft: Annotated[list[Aircraft], BeforeValidator(_listed)] = []


def validated(model: type[Parsed], content: Mapping[str, Any]) -> Parsed:
    """Raises `ValueError` for one mistake: an unknown key first, as it often explains the rest."""
    try:
        return model.model_validate(content)
    except ValidationError as failure:
        error = min(failure.errors(), key=lambda each: each["type"] != "extra_forbidden")
        place = describe_place(error["loc"], content)
        raise ValueError(f"{place}: " * bool(place) + _explain(error, model)) from None


def describe_place(location: tuple[int | str, ...], content: Any) -> str:
    """Such as `aircraft 2 ("B"), route 3, lat`."""
    words: list[str] = []
    for step in location:
        if isinstance(step, int):
            content = _listed(content)[step]
            name = content.get("id", content.get("name")) if isinstance(content, dict) else None
            words[-1] += f" {step + 1}" + ("" if name is None else f" ({name!r:.40})")
        else:
            content = content.get(step) if isinstance(content, dict) else None
            words.append(step)
    return ", ".join(words)


def _explain(error: Mapping[str, Any], model: type[BaseModel]) -> str:
    kind, value, limits = error["type"], error["input"], error.get("ctx", {})
    if kind == "extra_forbidden":
        keys = _model_at(model, error["loc"][:-1]).model_fields
        return f"unknown key; {suggestion(error['loc'][-1], keys)}"
    if kind == "missing":
        return "this key is missing; add it"
    if kind == "value_error":
        return str(limits["error"])
    for limit, words in (("gt", "above"), ("ge", "at least"), ("le", "at most")):
        if limit in limits:
            hint = "; are lat and lon swapped?" if error["loc"][-1] == "lat" else ""
            return f"{value!r} must be {words} {limits[limit]:.6g}{hint}"
    if kind in ("model_type", "dict_type"):
        return f"{value!r:.60} should be a table of keys and values"
    return f"{value!r:.60} is not allowed; {error['msg'][0].lower()}{error['msg'][1:]}"


def _model_at(model: type[BaseModel], location: tuple[int | str, ...]) -> type[BaseModel]:
    for step in location:
        if isinstance(step, str):
            kinds = [model.model_fields[step].annotation]
            for kind in kinds:
                kinds += typing.get_args(kind)
            model = next(k for k in kinds if isinstance(k, type) and issubclass(k, BaseModel))
    return model
