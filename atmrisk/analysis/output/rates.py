"""Rates per flight hour. A pair that enters a zone counts once."""

from collections.abc import Sequence

from atmrisk.airspace.zones import Zone
from atmrisk.analysis.estimation.flows import DIMENSIONS
from atmrisk.analysis.estimation.model_band import Band
from atmrisk.analysis.estimation.sums import scaled
from atmrisk.analysis.execution.scope import Scope
from atmrisk.analysis.output import dataset
from atmrisk.engine import Result

COLLISION = "collision"


def hourly_factor(scope: Scope, zone: Zone) -> float:
    """From expected pairs to the rate that a limit judges: of entries, or of accidents.

    A collision is an accident for both aircraft, if both are studied.
    """
    return (2 if zone.name == COLLISION and scope.focus is None else 1) / scope.flight_hours


def rate_variables(
    expected_pairs: Sequence[Result], scope: Scope, zones: Sequence[Zone]
) -> dataset.Variables:
    hours = scope.flight_hours
    variables: dataset.Variables = {"flight_hours": ((), hours, {"units": "h"})}
    variables |= _rate("rate", "zone", [scaled(each, 1 / hours) for each in expected_pairs])
    for zone, pairs in zip(zones, expected_pairs, strict=True):
        if zone.name == COLLISION:
            accidents = scaled(pairs, hourly_factor(scope, zone))
            for name, (_, values, attrs) in _rate("accident_rate", "", [accidents]).items():
                variables[name] = (), values[0], attrs
    return variables


def band_variables(bands: Sequence[Band], scope: Scope, zones: Sequence[Zone]) -> dataset.Variables:
    """Of the probabilities and of the rates, if the error model was fitted."""
    if not bands:
        return {}
    variables = dataset.band_ends("model_", "zone", [each.whole for each in bands], "1")
    rates = [scaled(each.expected_pairs, 1 / scope.flight_hours) for each in bands]
    variables |= dataset.band_ends("rate_model_", "zone", rates, "1/h")
    variables["model_message"] = "zone", dataset.texts([each.whole.message for each in bands])
    for zone, band in zip(zones, bands, strict=True):
        for end in ("lower", "upper") if zone.name == COLLISION else ():
            rate = getattr(band.expected_pairs, end) * hourly_factor(scope, zone)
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
