"""`reich` evaluates the Reich collision risk model, as ICAO uses it for routes and levels."""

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
"""Height-keeping error alone may cause this many accidents per flight hour (ICAO Doc 9574)."""
NO_SPACING = "no spacing was given; add a lateral or a vertical one"
_APART = 0.01
"""Aircraft at one level overlap more often than this."""
_LEAST_LOG_EXCESS = -1e4
"""The root finder needs finite values, even where the probability of overlap underflows to 0."""
_WIDEST_SPACING = 2000
"""The search for a spacing reaches this many times the widest error, far past any target."""
_Chance = Annotated[float, Field(gt=0, le=1)]
_FEET_PER_NMI = units.METRES_PER_NMI / units.METRES_PER_FOOT


class Traffic(Model):
    """The aircraft, and how often they pass each other. The defaults assume large jets."""

    length: Nmi = Field(default=0.033, gt=0)
    span: Nmi = Field(default=0.031, gt=0)
    height: Feet = Field(default=55.0, gt=0)
    speed: Knots = Field(default=480.0, gt=0)
    along_speed: Knots = Field(default=13.0, ge=0)
    """This and the next two are mean relative speeds. This one is within one direction."""
    cross_speed: Knots = Field(default=20.0, ge=0)
    vertical_speed: Knots = Field(default=1.5, ge=0)
    same: float = Field(default=0.0, ge=0, allow_inf_nan=False)
    """This and `opposite` are the occupancies: the mean counts of aircraft on the next route or
    level that are within `proximity` along track, in the same and in the opposite direction."""
    opposite: float = Field(default=0.0, ge=0, allow_inf_nan=False)
    proximity: Nmi = Field(default=120.0, gt=0)
    passing_frequency: float = Field(default=0.0, ge=0, allow_inf_nan=False)
    """An aircraft passes this many in a flight hour that fly in the opposite direction on the next
    route or level. It replaces `opposite`. Reports fold same-direction traffic into it."""

    @property
    def exposure(self) -> float:
        """Returns the accidents per flight hour if the aircraft always overlapped on both axes."""
        sideways = self.cross_speed / (2 * self.span)
        sideways += self.vertical_speed * _FEET_PER_NMI / (2 * self.height)
        same = self.same * (self.along_speed / (2 * self.length) + sideways)
        occupancy = self.opposite + self.passing_frequency * self.proximity / self.speed
        opposite = occupancy * (self.speed / self.length + sideways)
        return self.length / self.proximity * (same + opposite)


class _Findings(Model):
    """The figures that a monitoring agency has measured."""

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
    """Computes the accidents per flight hour between parallel routes or adjacent levels.

    A quantity is a text with its unit, or a number in the unit that is named here.

    Args:
        uncertainty: Presets or errors, which may have no source but `navigation`. It is not needed
            if both probabilities of overlap are given.
        lateral: The spacing of the routes, in nmi; 0 by default.
        vertical: The spacing of the levels, in ft; 0 by default.
        solve: The axis, `lateral` or `vertical`, on which to find the spacing that just meets the
            target. By default it is the one that has a spacing, and `vertical` if both have.
        overlap: The probability of overlap on the other axis, in place of the computed one.
        tls: The target level of safety, in accidents per flight hour. Between levels,
            height-keeping error alone must meet 2.5e-9 unless this is given. With `wrong_level` it
            must meet 2.5e-9 anyway, and all causes together must meet this.
        lateral_overlap: A measured probability of lateral overlap, in place of the computed one.
        vertical_overlap: A measured probability of vertical overlap, in place of the computed one.
        wrong_level: The minutes that aircraft spent at a wrong level.
        flight_hours: The flight hours in which the time at a wrong level was observed.
        level_overlap: The probability of vertical overlap at one level, for `wrong_level`. By
            default it is computed.
        traffic: The traffic, by keyword. It needs one of the occupancies `same` and `opposite`,
            which count the aircraft on the next route or level within `proximity` (120 nmi) along
            track. `passing_frequency`, per flight hour, can stand in place of `opposite`. The
            aircraft have a `length` (0.033 nmi), a `span` (0.031 nmi), a `height` (55 ft) and a
            `speed` (480 kt). Their mean relative speeds are `along_speed` (13 kt), `cross_speed`
            (20 kt) and `vertical_speed` (1.5 kt).

    Returns:
        A dataset with the `accident_rate` per flight hour, `lateral_overlap`, `vertical_overlap`,
        and the `verdict` with its `reason`. `spacing` just meets the target, in nmi or ft. It is
        not a number if the overlap on its axis was given, or if no spacing can meet the target.
        With `wrong_level`, the rate is the sum of `technical_rate` and `wrong_level_rate`.

    Raises:
        InputError: An argument cannot be used, or one that is needed is missing.

    Examples:
        These figures are of the kind that a monitoring report gives for adjacent levels.

        >>> import atmrisk
        >>> result = atmrisk.reich(
        ...     passing_frequency=2.5, lateral_overlap=0.058, vertical_overlap=1.7e-8
        ... )
        >>> print(f"{result.accident_rate.item():.1e}")
        2.5e-09

        The overlaps can also be computed from the errors, which gives the spacing too.

        >>> result = atmrisk.reich(["rnp1", "rvsm"], vertical="1000 ft", opposite=0.1)
        >>> print(f"{result.spacing.item():.0f} ft")
        880 ft
    """
    flow, findings, gaps = _read(traffic, locals())
    given = {"lateral": findings.lateral_overlap, "vertical": findings.vertical_overlap}
    solve = solve or _separating_axis(gaps, findings)
    if solve not in gaps or not 0 < tls < 1 or not (overlap is None or 0 < overlap <= 1):
        raise InputError("solve must be lateral or vertical, and tls and overlap between 0 and 1")
    (other,) = set(gaps) - {solve}
    if overlap is not None and given[other] is not None:
        raise InputError(f"overlap: {other}_overlap says the same; give only one of them")
    given[other] = given[other] or overlap

    axes = _axes(uncertainty, flow)
    logs = {}
    for name, chance in given.items():
        if chance is not None:
            logs[name] = math.log(chance)
            continue
        if not axes:
            raise InputError(f"give an uncertainty, or the probability of {name} overlap")
        if (gaps[name] or name == solve) and not axes[name].widest_error:
            raise InputError(
                f"uncertainty: it has no {name} error, so any {name} spacing would look safe; "
                f"add one, such as the preset {'rvsm' if name == 'vertical' else 'rnp1'}"
            )
        logs[name] = axes[name].log_overlap(gaps[name])

    log_exposure = logs[other] + math.log(flow.exposure)
    technical = math.exp(logs[solve] + log_exposure)
    operational = math.exp(log_exposure) * _at_a_wrong_level(findings, axes, solve)
    has_wrong_level = findings.wrong_level is not None
    target = float(tls)
    if (solve == "vertical" or gaps["vertical"]) and (tls is _USUAL_TLS or has_wrong_level):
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
        judged = Verdict(INCONCLUSIVE, NO_SPACING)
    rates = {"accident_rate": technical + operational}
    if has_wrong_level:
        rates |= {"technical_rate": technical, "wrong_level_rate": operational}
        targets = {"tls": float(tls), "technical_tls": target}
    else:
        targets = {"tls": target}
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
    """Yields smaller errors than an RNP value allows, each with its factor on the rates."""
    stated = _axes(errors, flow)["lateral"].log_overlap(gap)
    for size in better_sizes(errors.ceiling):
        better = _axes(errors.within(size), flow)["lateral"].log_overlap(gap)
        yield size, math.exp(better - stated)


def _separating_axis(gaps: dict[str, float], findings: _Findings) -> str:
    """Returns the axis that has a spacing, or else the one on which an overlap is rarer."""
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
        """Returns the spacing at which the log of the probability of overlap falls to this."""

        def excess(spacing: float) -> float:
            return max(self.log_overlap(spacing) - log_overlap, _LEAST_LOG_EXCESS)

        widest = self._size + _WIDEST_SPACING * self.widest_error + 1
        return optimize.brentq(excess, 0, widest) if excess(0) > 0 else 0.0


def _axes(uncertainty: Any, flow: Traffic) -> dict[str, _Axis]:
    """Returns the lateral and the vertical axis by name, or none without an uncertainty."""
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
    """Returns what the time at a wrong level adds to the probability of vertical overlap.

    That is the probability of overlap at one level, `Pz(0)`, times the share of the time.
    """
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
    """Checks the arguments, and returns the traffic, the findings and each axis's spacing."""
    try:
        flow = Traffic(**traffic)
        findings = _Findings(**{name: arguments[name] for name in _Findings.model_fields})
        measures = {"lateral": units.DISTANCE, "vertical": units.ALTITUDE}
        gaps = {name: measure.parse(arguments[name] or 0) for name, measure in measures.items()}
    except ValidationError as failure:
        error = failure.errors()[0]
        reason = error["msg"].removeprefix("Value error, ")
        raise InputError(f"{error['loc'][0]}: {reason}") from None
    except ValueError as error:
        raise InputError(f"spacing: {error}") from None
    if flow.same and not flow.exposure:
        raise InputError("aircraft that fly the same way need a relative speed above 0 to meet")
    if not flow.exposure:
        raise InputError("give an occupancy above 0, same or opposite, or a passing frequency")
    if flow.opposite and flow.passing_frequency:
        raise InputError("passing_frequency: it stands in place of opposite; give only one of them")
    return flow, findings, gaps
