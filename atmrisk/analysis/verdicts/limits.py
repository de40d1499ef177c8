"""The limits of an assessment, and its verdicts against them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from atmrisk.airspace.errors import InputError
from atmrisk.airspace.remarks import Remark, caveat, warning
from atmrisk.airspace.zones import Zone
from atmrisk.analysis.estimation.model_band import Band
from atmrisk.analysis.estimation.risk import Risk
from atmrisk.analysis.estimation.sums import scaled
from atmrisk.analysis.execution.scope import Scope
from atmrisk.analysis.execution.study import Study
from atmrisk.analysis.output import dataset
from atmrisk.analysis.output.rates import COLLISION, hourly_factor
from atmrisk.analysis.verdicts.errorless import errorless_pair
from atmrisk.analysis.verdicts.grounds import gaps_of, warnings_of
from atmrisk.analysis.verdicts.repeats import repeated_entries
from atmrisk.analysis.verdicts.verdict import (
    MET,
    NOT_MET,
    TARGET_LEVEL_OF_SAFETY,
    Gaps,
    Verdict,
    verdict,
)
from atmrisk.engine import Result

_NO_CREDIT = (
    "the accident verdict takes credit for TCAS, which ICAO's target level of safety does not"
)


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
        if self.tls != TARGET_LEVEL_OF_SAFETY and all(zone.name != COLLISION for zone in zones):
            raise InputError(
                "tls: it judges the zone collision; add that zone, or use a rate limit"
            )

    @property
    def has_gates(self) -> bool:
        return self.limit is not None or self.rate_limit is not None

    def on_rates(self, zone: Zone) -> dict[str, float]:
        """By the prefix of their variables."""
        limits = {
            "rate_": self.rate_limit,
            "accident_": self.tls if zone.name == COLLISION else None,
        }
        return {prefix: limit for prefix, limit in limits.items() if limit is not None}


def judge(
    risk: Risk,
    scope: Scope,
    zones: Sequence[Zone],
    limits: Limits,
    bands: Sequence[Band],
    study: Study,
) -> tuple[dataset.Variables, list[Remark]]:
    """The verdicts on the zones, and the warnings that go with them.

    There are `bands` only if the error model was fitted.
    """
    common, remarks = gaps_of(scope), []
    found: dict[str, list[Verdict]] = {}
    for index, zone in enumerate(zones):
        gaps, factor = _gaps_for(zone, common, scope, limits), hourly_factor(scope, zone)
        rate, on_rates = scaled(risk.expected_pairs[index], factor), limits.on_rates(zone)
        band = scaled(bands[index].expected_pairs, factor) if bands else None
        own = {
            key: verdict(rate, at, gaps, zone.name == COLLISION, band)
            for key, at in on_rates.items()
        }
        if risk.dimensions and "accident_" in own:
            # The target level of safety is for each dimension.
            parts = [scaled(each[index], factor) for each in risk.dimensions]
            own["accident_"] = _worst(
                [
                    verdict(each, limits.tls, gaps, True, _part_of(band, rate, each))
                    for each in parts
                ]
            )
            rate = rate if "rate_" in own else max(parts, key=lambda each: each.probability)
        met = [limit for prefix, limit in on_rates.items() if own[prefix].value == MET]
        if met and not risk.candidates.filtered:
            fleet, flows = risk.candidates.fleet, risk.candidates.flows
            per_hour = flows.per_hour if flows else 1.0
            once = {
                risk.sampled.get(pair, pair): results[index].probability / per_hour
                for pair, results in risk.pairs.items()
            }
            spare = (min(met) - rate.probability) / (factor := factor * per_hour)
            if (more := repeated_entries(fleet, zone, once, spare, study)) > spare:
                remarks.append(_counted_once(zone, rate.probability + more * factor, min(met)))
        if "accident_" in own and "tcas" in scope.fleet.scenario.barriers:
            remarks.append(caveat(_NO_CREDIT))
        if limits.limit is not None:
            own[""] = verdict(
                risk.whole[index], limits.limit, gaps, band=bands[index].whole if bands else None
            )
        for prefix, each in own.items():
            found.setdefault(prefix, []).append(each)
        remarks += warnings_of(gaps if limits.has_gates else Gaps(gaps.uncovered))

    variables: dataset.Variables = {}
    if accidents := found.pop("accident_", None):
        variables["accident_verdict"] = (), accidents[0].value, {"tls": limits.tls}
        variables["accident_reason"] = (), accidents[0].reason
    for prefix, verdicts in found.items():
        variables |= verdict_variables(prefix, "zone", verdicts)
    return variables, list(dict.fromkeys(remarks))


def _part_of(band: Result | None, total: Result, part: Result) -> Result | None:
    """The band of one dimension: no higher than that of all, and lower by what the others have."""
    return band and replace(
        band, lower=max(band.lower - (total.probability - part.probability), 0.0)
    )


def _worst(verdicts: Sequence[Verdict]) -> Verdict:
    return min(verdicts, key=lambda each: (each.value == MET, each.value != NOT_MET))


def verdict_variables(prefix: str, dim: str, verdicts: Sequence[Verdict]) -> dataset.Variables:
    values, reasons = zip(*verdicts, strict=True)
    return {
        f"{prefix}verdict": (dim, dataset.texts(values)),
        f"{prefix}reason": (dim, dataset.texts(reasons)),
    }


def _gaps_for(zone: Zone, common: Gaps, scope: Scope, limits: Limits) -> Gaps:
    floors = [limit / hourly_factor(scope, zone) for limit in limits.on_rates(zone).values()]
    floors += [] if limits.limit is None else [limits.limit]
    if not floors or (common.unstated and not limits.has_gates):
        return common
    return common._replace(errorless=errorless_pair(scope, zone, min(floors)))


def _counted_once(zone: Zone, rate: float, limit: float) -> Remark:
    return warning(
        f"the verdict on {zone.name} counts each pair once, but some stay close for long; counting "
        f"every entry, as Reich does, gives about {rate:.2g} per flight hour, and {limit:g} is "
        "then not met"
    )
