"""Rates per flight hour. A pair that enters a zone counts once."""

from collections.abc import Sequence

from atmrisk.airspace.zones import Zone
from atmrisk.analysis.estimation.flows import DIMENSIONS
from atmrisk.analysis.estimation.risk import Risk, Sums
from atmrisk.analysis.estimation.sums import scaled
from atmrisk.analysis.execution.scope import Scope
from atmrisk.analysis.output import dataset
from atmrisk.analysis.stages.model_band import Band
from atmrisk.engine import Result

COLLISION = "collision"


def judged_rate(sums: Sums, scope: Scope, zone: Zone) -> Result:
    """The rate that a limit judges: of accidents for a collision, and else of entries."""
    count = sums.involved if zone.name == COLLISION else sums.expected_pairs
    return scaled(count, 1 / scope.flight_hours)


def most_per_pair(scope: Scope, zone: Zone) -> float:
    """The most that one pair adds to that rate."""
    has_one = len(scope.focus) == 1 and not scope.scenario.has_flows
    return (2 if zone.name == COLLISION and not has_one else 1) / scope.flight_hours


def rate_variables(risk: Risk, scope: Scope, zones: Sequence[Zone]) -> dataset.Variables:
    hours = scope.flight_hours
    variables: dataset.Variables = {"flight_hours": ((), hours, {"units": "h"})}
    variables |= _rate("rate", "zone", [scaled(each, 1 / hours) for each in risk.expected_pairs])
    for index, zone in enumerate(zones):
        if zone.name == COLLISION:
            accidents = judged_rate(risk.sums(index), scope, zone)
            for name, (_, values, attrs) in _rate("accident_rate", "", [accidents]).items():
                variables[name] = (), values[0], attrs
    return variables


def band_variables(bands: Sequence[Band], scope: Scope, zones: Sequence[Zone]) -> dataset.Variables:
    """Of the probabilities and of the rates, if the error model was fitted."""
    if not bands:
        return {}
    variables = dataset.band_ends("model_", "zone", [each.whole for each in bands], "1")
    rates = [scaled(each.sums.expected_pairs, 1 / scope.flight_hours) for each in bands]
    variables |= dataset.band_ends("rate_model_", "zone", rates, "1/h")
    variables["model_message"] = "zone", dataset.texts([each.whole.message for each in bands])
    for zone, band in zip(zones, bands, strict=True):
        for end in ("lower", "upper") if zone.name == COLLISION else ():
            rate = getattr(judged_rate(band.sums, scope, zone), end)
            variables[f"accident_rate_model_{end}"] = (), rate, {"units": "1/h"}
    return variables


def dimension_variables(
    dimensions: Sequence[Sequence[Result]], scope: Scope
) -> tuple[dataset.Variables, dataset.Variables]:
    """The rates of flows, by what keeps them apart and by zone."""
    rates = [scaled(each, 1 / scope.flight_hours) for row in dimensions for each in row]
    variables: dataset.Variables = {
        name: (("dimension", "zone"), values.reshape(len(DIMENSIONS), -1), attrs)
        for name, (_, values, attrs) in _rate("dimension_rate", "", rates).items()
    }
    return variables, {"dimension": ("dimension", dataset.texts(DIMENSIONS))}


def _rate(name: str, dim: str, rates: Sequence[Result]) -> dataset.Variables:
    columns = dataset.result_variables("", (dim,), rates, len(rates))
    names = {"probability": name, **{end: f"{name}_{end}" for end in ("lower", "upper", "status")}}
    return {
        new: (dim, columns[old][1], {} if old == "status" else {"units": "1/h"})
        for old, new in names.items()
    }
