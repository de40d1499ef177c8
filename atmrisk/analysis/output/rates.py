"""Rates per flight hour, and verdicts against limits."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from atmrisk.airspace.errors import InputError
from atmrisk.airspace.zones import Zone
from atmrisk.analysis.execution.scope import Scope
from atmrisk.analysis.output import dataset
from atmrisk.engine import Result

TARGET_LEVEL_OF_SAFETY = 5e-9
"""Accidents per flight hour."""


class Limits(NamedTuple):
    limit: float | None
    rate_limit: float | None
    tls: float

    def check(self, zones: Sequence[Zone]) -> None:
        for name, value in self._asdict().items():
            if value is not None and not 0 <= value <= (1 if name == "limit" else 1e9):
                kind = "a probability" if name == "limit" else "a rate per flight hour"
                raise InputError(
                    f"{name.replace('_', ' ')}: {value!r} is not {kind}; write it like 1e-9"
                )
        if self.tls != TARGET_LEVEL_OF_SAFETY and all(zone.name != "collision" for zone in zones):
            raise InputError(
                "tls: it judges the zone collision; add that zone, or use a rate limit"
            )


def verdict(result: Result, limit: float) -> str:
    """An interval that the diagnostics distrust shows nothing."""
    if result.upper <= limit and (result.trusted or result.probability == 0):
        return "met"
    return "not met" if result.lower > limit else "inconclusive"


def rate_variables(
    expected_pairs: Sequence[Result],
    scope: Scope,
    zones: Sequence[Zone],
    limits: Limits,
) -> dataset.Variables:
    """A pair that enters a zone counts once. A collision is an accident for both aircraft."""
    craft = scope.fleet.craft if scope.focus is None else scope.fleet.craft[[scope.focus]]
    hours = float((craft["end"] - craft["start"]).sum()) / 60
    rates = [_scaled(each, 1 / hours) for each in expected_pairs]
    variables: dataset.Variables = {"flight_hours": ((), hours, {"units": "h"})}
    variables |= _rate("rate", "zone", rates)
    gated, (_, rate_limit, tls) = list(rates), limits
    for index, zone in enumerate(zones):
        if zone.name == "collision":
            accidents = gated[index] = _scaled(rates[index], 2 if scope.focus is None else 1)
            for name, (_, values, attrs) in _rate("accident_rate", "", [accidents]).items():
                variables[name] = (), values[0], attrs
            variables["accident_verdict"] = (), verdict(accidents, tls), {"tls": tls}
    if rate_limit is not None:
        variables["rate_verdict"] = (
            "zone",
            dataset.texts([verdict(each, rate_limit) for each in gated]),
        )
    return variables


def _scaled(result: Result, factor: float) -> Result:
    ends = {name: factor * getattr(result, name) for name in ("probability", "lower", "upper")}
    return replace(result, **ends)


def _rate(name: str, dim: str, rates: Sequence[Result]) -> dataset.Variables:
    columns = dataset.result_variables("", (dim,), rates, len(rates))
    names = {"probability": name, **{end: f"{name}_{end}" for end in ("lower", "upper", "status")}}
    return {
        new: (dim, columns[old][1], {} if old == "status" else {"units": "1/h"})
        for old, new in names.items()
    }
