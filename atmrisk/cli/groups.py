"""Declares, once each, the groups of options that several commands take."""

import inspect
import json
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass, replace
from functools import wraps
from typing import Any

from atmrisk.airspace.inputs.errors import InputError
from atmrisk.cli import options as opt


@dataclass(frozen=True)
class Subject:
    """The options that say whose risk counts."""

    pair: opt.Pair = None
    aircraft: opt.Aircraft = None


@dataclass(frozen=True)
class Reading:
    """The options that go to `load`."""

    uncertainty: opt.Uncertainty = None
    start: opt.Start = None
    duration: opt.Duration = None
    altitude_unit: opt.AltitudeUnit = None
    date_order: opt.DateOrder = None
    columns: opt.Columns = None
    qnh: opt.Qnh = None
    ground_elevation: opt.GroundElevation = None
    speed: opt.Speed = None
    altitude: opt.Altitude = None
    weather: opt.Weather = None
    performance: opt.Performance = None
    fixes: opt.Fixes = None
    fly_with: opt.FlyWith = None
    within: opt.Within = None
    floor: opt.Floor = None
    ceiling: opt.Ceiling = None
    exempt: opt.Exempt = None
    select: opt.Select = None
    mitigation: opt.Mitigation = None


@dataclass(frozen=True)
class Effort:
    """The options that say how, where and for how long to estimate."""

    score: opt.Score = None
    precision: opt.Precision = 0.02
    time_limit: opt.TimeLimit = None
    seed: opt.Seed = None
    workers: opt.Workers = None
    scheduler: opt.Scheduler = None


@dataclass(frozen=True)
class Titling:
    """The options that head a report, and the units in which it is shown."""

    title: opt.Title = None
    author: opt.Author = None
    organisation: opt.Organisation = None
    reference: opt.Reference = None
    revision: opt.Revision = None
    units: opt.Units = None

    def __post_init__(self) -> None:
        if self.units not in (None, "aviation", "metric"):
            raise InputError(f"--units: {self.units!r} is neither aviation nor metric")

    def put_on(self, result: Any) -> None:
        """Keeps the options in a result, where they replace the keys of its scenario."""
        given = {each.name: getattr(self, each.name) for each in fields(Titling)}
        if system := given.pop("units"):
            result.attrs["shown_units"] = system
        if stated := {key: text for key, text in given.items() if text}:
            earlier = json.loads(result.attrs.get("title_block", "{}"))
            result.attrs["title_block"] = json.dumps(earlier | stated)


@dataclass(frozen=True)
class Output(Titling):
    """The options that say what is printed and saved."""

    out: opt.Out = None
    no_report: opt.NoReport = False
    json: opt.Json = False
    outlines: opt.Outlines = None


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Wraps a command so that Typer sees each group's options in place of the group.

    A group is a parameter whose default is a dataclass. The command still gets it as one object.
    """
    parameters = []
    groups: dict[str, Any] = {}
    for name, parameter in inspect.signature(command).parameters.items():
        group = parameter.default
        if is_dataclass(group):
            groups[name] = group
            for each in inspect.signature(parameter.annotation).parameters.values():
                parameters.append(each.replace(default=getattr(group, each.name)))
        else:
            parameters.append(parameter)

    @wraps(command)
    def call(**given: Any) -> None:
        for name, group in groups.items():
            values = {key: given.pop(key) for key in vars(group)}
            given[name] = replace(group, **values)
        command(**given)

    vars(call)["__signature__"] = inspect.Signature(parameters)
    call.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return call
