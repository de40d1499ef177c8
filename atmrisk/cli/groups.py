"""Options that several commands take, each group declared once."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass, replace
from functools import wraps
from typing import Any

from atmrisk.cli import options as opt


@dataclass(frozen=True)
class Subject:
    pair: opt.Pair = None
    aircraft: opt.Aircraft = None


@dataclass(frozen=True)
class Reading:
    uncertainty: opt.Uncertainty = None
    start: opt.Start = None
    duration: opt.Duration = None
    altitude_unit: opt.AltitudeUnit = None
    date_order: opt.DateOrder = None
    fixes: opt.Fixes = None
    fly_with: opt.FlyWith = None
    within: opt.Within = None
    floor: opt.Floor = None
    ceiling: opt.Ceiling = None
    exempt: opt.Exempt = None
    mitigation: opt.Mitigation = None


@dataclass(frozen=True)
class Effort:
    score: opt.Score = None
    precision: opt.Precision = 0.02
    time_limit: opt.TimeLimit = None
    seed: opt.Seed = None
    workers: opt.Workers = None
    scheduler: opt.Scheduler = None


@dataclass(frozen=True)
class Output:
    out: opt.Out = None
    no_report: opt.NoReport = False
    json: opt.Json = False
    outlines: opt.Outlines = None


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Shows Typer the options of each parameter whose default is a group, in its place."""
    parameters = []
    groups: dict[str, Any] = {}
    for name, parameter in inspect.signature(command).parameters.items():
        if is_dataclass(group := parameter.default):
            groups[name] = group
            for each in inspect.signature(parameter.annotation).parameters.values():
                parameters.append(each.replace(default=getattr(group, each.name)))
        else:
            parameters.append(parameter)

    @wraps(command)
    def call(**given: Any) -> None:
        for name, group in groups.items():
            given[name] = replace(group, **{key: given.pop(key) for key in vars(group)})
        command(**given)

    vars(call)["__signature__"] = inspect.Signature(parameters)
    call.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return call
