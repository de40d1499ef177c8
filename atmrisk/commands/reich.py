"""The Reich collision risk model, in the form that ICAO uses for routes and levels."""

import math
from collections.abc import Iterator, Sequence
from typing import Annotated, Any

import xarray as xr
from pydantic import Field, ValidationError
from scipy import optimize

from atmrisk.airspace.error_models.overlap import Difference, Part, law_of
from atmrisk.airspace.error_models.presets import better_sizes, errors_from
from atmrisk.airspace.error_models.uncertainty import Uncertainty
from atmrisk.airspace.inputs import units
from atmrisk.airspace.inputs.errors import InputError
from atmrisk.airspace.inputs.fields import Feet, Knots, Minutes, Model, Nmi
from atmrisk.analysis.verdicts.better_navigation import in_words
from atmrisk.analysis.verdicts.verdict import (
    INCONCLUSIVE,
    MET,
    TARGET_LEVEL_OF_SAFETY,
    Verdict,
    verdict,
)
from atmrisk.engine import Result
from atmrisk.schema.building import variables_of
from atmrisk.schema.declarations import Varying
from atmrisk.schema.kinds.reich import SCHEMA

HEIGHT_KEEPING_TARGET = 2.5e-9
"""Accidents per flight hour from height-keeping error alone (ICAO Doc 9574)."""
_APART = 0.01
"""Aircraft at one level overlap more often than this."""
_Chance = Annotated[float, Field(gt=0, le=1)]
_FEET_PER_NMI = units.METRES_PER_NMI / units.METRES_PER_FOOT


class Traffic(Model):
    """The defaults are assumptions, for a fleet of large jets."""

    length: Nmi = Field(default=0.033, gt=0)
    span: Nmi = Field(default=0.031, gt=0)
    height: Feet = Field(default=55.0, gt=0)
    speed: Knots = Field(default=480.0, gt=0)
    along_speed: Knots = Field(default=13.0, ge=0)
    """The mean relative speeds: along track in the same direction, across it, and vertically."""
    cross_speed: Knots = Field(default=20.0, ge=0)
    vertical_speed: Knots = Field(default=1.5, ge=0)
    same: float = Field(default=0.0, ge=0, allow_inf_nan=False)
    """Occupancies: the mean count of aircraft on the next route or level that are within
    `proximity` along track, in the same and in the opposite direction."""
    opposite: float = Field(default=0.0, ge=0, allow_inf_nan=False)
    proximity: Nmi = Field(default=120.0, gt=0)
    passing_frequency: float = Field(default=0.0, ge=0, allow_inf_nan=False)
    """In place of `opposite`: how often in a flight hour an aircraft passes one that flies the
    other way on the next route or level. Reports give it with same-direction traffic folded in."""

    @property
    def exposure(self) -> float:
        """Accidents per flight hour, if aircraft always overlapped laterally and vertically."""
        sideways = self.cross_speed / (2 * self.span)
        sideways += self.vertical_speed * _FEET_PER_NMI / (2 * self.height)
        same = self.same * (self.along_speed / (2 * self.length) + sideways)
        occupancy = self.opposite + self.passing_frequency * self.proximity / self.speed
        opposite = occupancy * (self.speed / self.length + sideways)
        return self.length / self.proximity * (same + opposite)


class _Findings(Model):
    """What a monitoring agency has measured."""

    lateral_overlap: _Chance | None = None
    vertical_overlap: _Chance | None = None
    wrong_level: Annotated[Minutes, Field(ge=0)] | None = None
    flight_hours: Annotated[float, Field(gt=0, allow_inf_nan=False)] | None = None
    level_overlap: _Chance | None = None


class _Unstated(float):
    """A default that can be told from the same number, given on purpose."""


_USUAL_TLS = _Unstated(TARGET_LEVEL_OF_SAFETY)


def reich(
    uncertainty: str | Uncertainty | Sequence[str | Uncertainty] | None = None,
    *,
    lateral: float | str | None = None,
    vertical: float | str | None = None,
    solve: str | None = None,
    overlap: float | None = None,
    tls: float = _USUAL_TLS,
    lateral_overlap: float | None = None,
    vertical_overlap: float | None = None,
    wrong_level: float | str | None = None,
    flight_hours: float | None = None,
    level_overlap: float | None = None,
    **traffic: float | str,
) -> xr.Dataset:
    """Accidents per flight hour between parallel routes or adjacent levels.

    Args:
        uncertainty: Presets or errors, of which only `navigation` counts. It is not needed if both
            probabilities of overlap are given.
        lateral: The spacing of the routes; 0 by default.
        vertical: The spacing of the levels; 0 by default.
        solve: `lateral` or `vertical`: find the spacing that just meets the target. By default it
            is the one that is given.
        overlap: The probability of overlap on the other axis, in place of the computed one.
        tls: The target. Between levels, height-keeping error alone must meet 2.5e-9 unless this is
            given. With `wrong_level` it must meet that anyway, and all causes together this.
        lateral_overlap: A measured probability of overlap, in place of the computed one.
        vertical_overlap: The same vertically.
        wrong_level: The minutes that aircraft spent at a wrong level, in `flight_hours` of flight.
        level_overlap: The probability of vertical overlap at one level, for `wrong_level`.
        traffic: Fields of `Traffic`, with `same`, `opposite` or `passing_frequency` among them.

    Returns:
        `accident_rate`, `lateral_overlap`, `vertical_overlap`, the `verdict` with its `reason`, and
        `spacing`. With `wrong_level`, the rate is the sum of `technical_rate` and
        `wrong_level_rate`.
    """
    flow, findings, gaps = _read(traffic, locals())
    given = {"lateral": findings.lateral_overlap, "vertical": findings.vertical_overlap}
    solve = solve or _separating_axis(gaps, findings)
    if solve not in gaps or not 0 < tls < 1 or not 0 < (1 if overlap is None else overlap) <= 1:
        raise InputError("solve must be lateral or vertical, and tls and overlap between 0 and 1")
    (other,) = set(gaps) - {solve}
    if overlap is not None and given[other] is not None:
        raise InputError(f"overlap: {other}_overlap says the same; give only one of them")
    given[other] = given[other] or overlap

    axes = _axes(uncertainty, flow)
    logs = {}
    for name, chance in given.items():
        if chance is None and not axes:
            raise InputError(f"give an uncertainty, or the probability of {name} overlap")
        if chance is None and (gaps[name] or name == solve) and not axes[name].widest_error:
            raise InputError(
                f"uncertainty: it has no {name} error, so any {name} spacing would look safe; "
                f"add one, such as the preset {'rvsm' if name == 'vertical' else 'rnp1'}"
            )
        logs[name] = axes[name].log_overlap(gaps[name]) if chance is None else math.log(chance)

    log_exposure = logs[other] + math.log(flow.exposure)
    technical = math.exp(logs[solve] + log_exposure)
    operational = math.exp(log_exposure) * _at_a_wrong_level(findings, axes, solve)
    has_both = findings.wrong_level is not None
    target = float(tls)
    if (solve == "vertical" or gaps["vertical"]) and (tls is _USUAL_TLS or has_both):
        target = min(HEIGHT_KEEPING_TARGET, target)
    allowed = min(target, tls - operational)
    spacing = math.nan
    if given[solve] is None and allowed > 0:
        spacing = axes[solve].spacing_for(math.log(allowed) - log_exposure)

    judged = verdict(Result.exact(technical), allowed)
    if judged.value == MET and given["lateral"] is None and uncertainty is not None:
        for size, rise in _rises(errors_from(uncertainty), flow, gaps["lateral"]):
            if rise * technical > min(target, tls - rise * operational):
                judged = Verdict(INCONCLUSIVE, in_words(size, rise * (technical + operational)))
                break
    if given[solve] is None and not any(gaps.values()):
        judged = Verdict(INCONCLUSIVE, "no spacing was given; add a lateral or a vertical one")
    rates = {"accident_rate": technical + operational}
    rates |= {"technical_rate": technical, "wrong_level_rate": operational} if has_both else {}
    targets = {"tls": float(tls), "technical_tls": target} if has_both else {"tls": target}
    values = {
        **rates,
        **{f"{name}_overlap": math.exp(log) for name, log in logs.items()},
        "verdict": judged.value,
        "reason": judged.reason,
        "spacing": spacing,
    }
    unit = "nmi" if solve == "lateral" else "ft"
    inputs = {"solve": solve, **targets, **gaps, **flow.model_dump()}
    inputs |= findings.model_dump(exclude_none=True)
    return xr.Dataset(variables_of(SCHEMA, values, {Varying.ANSWER: unit}), attrs=inputs)


def _rises(errors: Uncertainty, flow: Traffic, gap: float) -> Iterator[tuple[float, float]]:
    """Smaller errors than an RNP value, each with the factor by which it changes the rates."""
    stated = _axes(errors, flow)["lateral"].log_overlap(gap)
    for size in better_sizes(errors.ceiling):
        yield size, math.exp(_axes(errors.within(size), flow)["lateral"].log_overlap(gap) - stated)


def _separating_axis(gaps: dict[str, float], findings: _Findings) -> str:
    """The one that has a spacing, or else the one on which an overlap is rarer."""
    if any(gaps.values()):
        return "vertical" if gaps["vertical"] else "lateral"
    is_rarer = (findings.vertical_overlap or 1) < min(findings.lateral_overlap or 1, _APART)
    return "vertical" if is_rarer else "lateral"


class _Axis:
    """Two aircraft's errors on one axis, and their size on it."""

    def __init__(self, law: Sequence[Part], size: float) -> None:
        self._difference = Difference(law, law)
        self._size = size
        self.widest_error = max(part.size for part in law)

    def log_overlap(self, spacing: float) -> float:
        return self._difference.log_overlap(spacing, self._size)

    def spacing_for(self, log_overlap: float) -> float:
        def excess(spacing: float) -> float:
            return max(self.log_overlap(spacing) - log_overlap, -1e4)

        widest = self._size + 2000 * self.widest_error + 1
        return optimize.brentq(excess, 0, widest) if excess(0) > 0 else 0.0


def _axes(uncertainty: Any, flow: Traffic) -> dict[str, _Axis]:
    if uncertainty is None:
        return {}
    errors = errors_from(uncertainty)
    if not errors.navigation or any(source for name, source in errors if name != "navigation"):
        raise InputError("uncertainty: the Reich model takes a navigation error, and no other")
    return {
        "lateral": _Axis(law_of(errors.navigation, 1), flow.span),
        "vertical": _Axis(law_of(errors.navigation, 2), flow.height),
    }


def _at_a_wrong_level(findings: _Findings, axes: dict[str, _Axis], solve: str) -> float:
    """What it adds to the probability of vertical overlap: `Pz(0)` times its share of the time."""
    if findings.wrong_level is None:
        if findings.flight_hours or findings.level_overlap:
            raise InputError("flight_hours and level_overlap go with wrong_level; add it")
        return 0.0
    if solve != "vertical":
        raise InputError("wrong_level: it is for adjacent levels; give a vertical spacing")
    if not findings.flight_hours or findings.wrong_level > 60 * findings.flight_hours:
        raise InputError("wrong_level: add flight_hours, the whole time of which it is a part")
    if findings.level_overlap is None and not axes:
        raise InputError("wrong_level: add level_overlap, or an uncertainty to compute it from")
    at_one_level = findings.level_overlap or math.exp(axes["vertical"].log_overlap(0))
    return at_one_level * findings.wrong_level / (60 * findings.flight_hours)


def _read(traffic: dict, arguments: dict[str, Any]) -> tuple[Traffic, _Findings, dict[str, float]]:
    try:
        flow = Traffic(**traffic)
        findings = _Findings(**{name: arguments[name] for name in _Findings.model_fields})
        measures = {"lateral": units.DISTANCE, "vertical": units.ALTITUDE}
        gaps = {name: measure.parse(arguments[name] or 0) for name, measure in measures.items()}
    except ValidationError as failure:
        error = failure.errors()[0]
        raise InputError(
            f"{error['loc'][0]}: {error['msg'].removeprefix('Value error, ')}"
        ) from None
    except ValueError as error:
        raise InputError(f"spacing: {error}") from None
    if flow.same and not flow.exposure:
        raise InputError("aircraft that fly the same way need a relative speed above 0 to meet")
    if not flow.exposure:
        raise InputError("give an occupancy above 0, same or opposite, or a passing frequency")
    if flow.opposite and flow.passing_frequency:
        raise InputError("passing_frequency: it stands in place of opposite; give only one of them")
    return flow, findings, gaps
