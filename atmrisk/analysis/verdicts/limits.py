"""Checks the limits of an assessment, and gives its verdicts against them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple

from atmrisk.airspace.inputs.errors import InputError
from atmrisk.airspace.inputs.remarks import Remark, caveat, warning
from atmrisk.airspace.zones import Zone, accident_zone, counts_accidents
from atmrisk.analysis.estimation.doubt import doubt_of
from atmrisk.analysis.estimation.risk import Risk
from atmrisk.analysis.estimation.sums import scaled
from atmrisk.analysis.execution.scope import Scope
from atmrisk.analysis.execution.study import Study
from atmrisk.analysis.long_run.exposure import recorded_hours
from atmrisk.analysis.long_run.interval import LongRun
from atmrisk.analysis.output.rates import judged_per_pair, judged_rate, most_per_pair
from atmrisk.analysis.stages.model_band import Band
from atmrisk.analysis.verdicts import better_navigation
from atmrisk.analysis.verdicts.errorless import errorless_pair
from atmrisk.analysis.verdicts.grounds import gaps_of, warnings_of
from atmrisk.analysis.verdicts.more_hours import (
    in_the_long_run,
)
from atmrisk.analysis.verdicts.qualifications import beyond_the_data, on_technical_risk
from atmrisk.analysis.verdicts.repeats import repeated_entries
from atmrisk.analysis.verdicts.verdict import (
    MET,
    TARGET_LEVEL_OF_SAFETY,
    Gaps,
    Verdict,
    verdict,
    worst,
)
from atmrisk.engine import Result
from atmrisk.engine.result import MORE_TIME
from atmrisk.engine.running.clock import cut_off_at
from atmrisk.schema.declarations import Judgement, Values, WithAttrs
from atmrisk.schema.kinds import assess as declared

_MOST_RATE = 1e9
"""A limit above so many per flight hour is taken to be a slip."""
_NO_CREDIT = (
    "the accident verdict takes credit for TCAS, which ICAO's target level of safety does not"
)


class Judged(Enum):
    """The kind of figure that a limit is on."""

    PROBABILITY = auto()
    RATE = auto()
    ACCIDENTS = auto()


_BY_ZONE = {Judged.PROBABILITY: declared.VERDICT, Judged.RATE: declared.RATE_VERDICT}


class Limits(NamedTuple):
    """The limits that `assess` was given."""

    limit: float | None
    """This limits each zone's probability."""
    rate_limit: float | None
    """This limits each zone's rate per flight hour."""
    tls: float
    """This is the target level of safety, in accidents per flight hour."""

    def check(self, zones: Sequence[Zone]) -> None:
        for name, value in self._asdict().items():
            if value is not None and not 0 <= value <= (1 if name == "limit" else _MOST_RATE):
                kind = "a probability" if name == "limit" else "a rate per flight hour"
                raise InputError(
                    f"{name.replace('_', ' ')}: {value!r} is not {kind}; write it like 1e-9"
                )
        if self.tls != TARGET_LEVEL_OF_SAFETY and accident_zone(zones) is None:
            raise InputError(
                "tls: it judges the zone collision or contact; add one, or use a rate limit"
            )

    @property
    def has_gates(self) -> bool:
        """Says whether there is any limit beside the target level of safety."""
        return self.limit is not None or self.rate_limit is not None

    def on_zone(self, has_the_accidents: bool) -> dict[Judged, float]:
        """Returns the limits on a zone's rates, and the one on its probability."""
        limits = {
            Judged.RATE: self.rate_limit,
            Judged.ACCIDENTS: self.tls if has_the_accidents else None,
            Judged.PROBABILITY: self.limit,
        }
        return {judged: limit for judged, limit in limits.items() if limit is not None}


class Findings(NamedTuple):
    """What the verdicts are on. Each list is by zone, or is empty."""

    risk: Risk
    bands: Sequence[Band]
    """There are bands only if the error model was fitted."""
    long_runs: Sequence[LongRun]
    """There are long runs only for a recording."""


def judge(
    findings: Findings, scope: Scope, zones: Sequence[Zone], limits: Limits, study: Study
) -> tuple[Values, list[Remark]]:
    """Returns the verdicts on the zones, and the warnings that go with them."""
    risk = findings.risk
    common = gaps_of(scope)
    remarks = []
    lacking = []
    found: dict[Judged, list[Verdict]] = {}
    for index, zone in enumerate(zones):
        on_zone = limits.on_zone(index == accident_zone(zones))
        on_rates: dict[Judged, float] = {
            key: at for key, at in on_zone.items() if key is not Judged.PROBABILITY
        }
        gaps = _gaps_for(zone, common, scope, on_zone, study)
        lacking.append(_lacking(findings, index, scope, gaps))
        of_zone = {}
        for judged, limit in on_zone.items():
            of_zone[judged] = _verdict(findings, index, scope, judged, limit, gaps)
            if of_zone[judged].value == MET and not risk.candidates.filtered:
                paradox = _paradox(scope, zone, judged, limit, study)
                checked = gaps._replace(paradox=paradox)
                of_zone[judged] = _verdict(findings, index, scope, judged, limit, checked)
                if paradox and of_zone[judged].value == MET:
                    remarks.append(warning(f"{zone.name}: {paradox}"))
        met = {key: at for key, at in on_rates.items() if of_zone[key].value == MET}
        if met and not risk.candidates.filtered:
            remarks += _counted_once(risk, index, scope, met, study)
        if Judged.ACCIDENTS in of_zone and "tcas" in scope.fleet.scenario.barriers:
            remarks.append(caveat(_NO_CREDIT))
        for judged, each in of_zone.items():
            found.setdefault(judged, []).append(_qualified(each, risk, index, scope, judged))
        remarks += warnings_of(gaps if limits.has_gates else Gaps(gaps.uncovered))

    variables: Values = {"lacking_grounds": lacking} if findings.long_runs else {}
    if accidents := found.pop(Judged.ACCIDENTS, None):
        variables |= accident_verdict_variables(accidents[0], limits.tls)
    for judged, verdicts in found.items():
        variables |= verdict_variables(_BY_ZONE[judged], verdicts)
    return variables, list(dict.fromkeys(remarks))


def _lacking(findings: Findings, index: int, scope: Scope, gaps: Gaps) -> str:
    """Says why no number of such recordings could meet a limit on a zone's rate, if none could."""
    doubt = doubt_of(findings.risk.expected_pairs[index])
    if findings.bands:
        doubt = doubt or doubt_of(findings.bands[index].sums.expected_pairs)
    if findings.long_runs and better_navigation.may_be_better(scope):
        doubt = doubt or better_navigation.ONLY_A_CEILING
    return next(filter(None, gaps), doubt)


def _qualified(found: Verdict, risk: Risk, index: int, scope: Scope, judged: Judged) -> Verdict:
    """Adds to a verdict what it does not cover."""
    figure = risk.whole[index]
    texts = []
    if judged is not Judged.PROBABILITY:
        figure = judged_rate(risk.sums(index), scope, risk.candidates.zones[index])
        texts.append(on_technical_risk(scope))
    if found.value == MET:
        texts.append(beyond_the_data(scope, figure))
    return found._replace(caveat="; also, ".join(filter(None, texts)))


def _verdict(
    findings: Findings, index: int, scope: Scope, judged: Judged, limit: float, gaps: Gaps
) -> Verdict:
    """Returns the verdict on one zone's probability, or on one of its rates."""
    risk = findings.risk
    band = findings.bands[index] if findings.bands else None
    if judged is Judged.PROBABILITY:
        return verdict(risk.whole[index], limit, gaps, band=band.whole if band else None)
    zone = risk.candidates.zones[index]
    rate = judged_rate(risk.sums(index), scope, zone)
    rate_band = judged_rate(band.sums, scope, zone) if band else None
    if findings.long_runs:
        long_run = findings.long_runs[index].scaled(judged_per_pair(scope, zone))
        hours = recorded_hours(scope.scenario)
        return in_the_long_run(
            long_run, rate, limit, gaps, counts_accidents(zone), rate_band, hours
        )
    if judged is Judged.RATE or not risk.dimensions:
        return verdict(rate, limit, gaps, of_accidents=counts_accidents(zone), band=rate_band)
    # The target level of safety is for each dimension.
    parts = _by_dimension(risk, index, scope)
    return worst(
        [
            verdict(part, limit, gaps, of_accidents=True, band=_part_of(rate_band, rate, part))
            for part in parts
        ]
    )


def _by_dimension(risk: Risk, index: int, scope: Scope) -> list[Result]:
    return [scaled(row[index], 1 / scope.flight_hours) for row in risk.involved_by_dimension]


def _paradox(scope: Scope, zone: Zone, judged: Judged, limit: float, study: Study) -> str:
    if judged is Judged.PROBABILITY:
        return better_navigation.against_a_probability(scope, zone, limit, study)
    if judged is Judged.ACCIDENTS and scope.scenario.has_flows:
        return better_navigation.against_each_dimension(scope, zone, limit, study)
    return better_navigation.against_a_rate(scope, zone, limit, study)


def _part_of(band: Result | None, total: Result, part: Result) -> Result | None:
    """Returns the band of one dimension: that of all, with its lower end less the other parts."""
    if band is None:
        return None
    others = total.probability - part.probability
    return replace(band, lower=max(band.lower - others, 0.0))


def verdict_variables(judgement: Judgement, verdicts: Sequence[Verdict]) -> Values:
    columns = zip(judgement, zip(*verdicts, strict=True), strict=True)
    return {column.name: list(texts) for column, texts in columns if column}


def accident_verdict_variables(found: Verdict, tls: float) -> Values:
    return {
        "accident_verdict": WithAttrs(found.value, {"tls": tls}),
        "accident_reason": found.reason,
        "accident_caveat": found.caveat,
    }


def _gaps_for(
    zone: Zone, common: Gaps, scope: Scope, limits: dict[Judged, float], study: Study
) -> Gaps:
    """Adds to the common gaps a pair that only an axis without error keeps under a limit."""
    floors = [
        limit if judged is Judged.PROBABILITY else limit / most_per_pair(scope, zone)
        for judged, limit in limits.items()
    ]
    if not floors or (common.unstated and limits.keys() == {Judged.ACCIDENTS}):
        return common
    return common._replace(errorless=errorless_pair(scope, zone, min(floors), study.end))


def _counted_once(
    risk: Risk, index: int, scope: Scope, met: dict[Judged, float], study: Study
) -> Iterator[Remark]:
    """Warns if one of the limits that are `met` would fail with every entry counted."""
    zone = risk.candidates.zones[index]
    if scope.scenario.chain:
        yield caveat(
            f"the verdict on {zone.name} counts each pair once, however long it stays close"
        )
        return
    flows = risk.candidates.flows
    rate = judged_rate(risk.sums(index), scope, zone).probability
    if risk.dimensions and Judged.RATE not in met:
        rate = max(each.probability for each in _by_dimension(risk, index, scope))
    per_hour = flows.per_hour if flows else 1.0
    limit = min(met.values())
    once = {
        risk.sampled.get(pair, pair): results[index].probability / per_hour
        for pair, results in risk.pairs.items()
    }
    factor = most_per_pair(scope, zone) * per_hour
    spare = (limit - rate) / factor
    more = math.nan
    with cut_off_at(study.end):
        more = repeated_entries(risk.candidates.fleet, zone, once, spare, study)
    if math.isnan(more):
        yield warning(
            f"the verdict on {zone.name} counts each pair once, and the time ran out before it was "
            f"checked that it also holds with every entry counted; {MORE_TIME}"
        )
    elif more > spare:
        yield warning(
            f"the verdict on {zone.name} counts each pair once, but some stay close for long; "
            f"counting every entry, as Reich does, gives about {rate + more * factor:.2g} per "
            f"flight hour, and {limit:g} is then not met"
        )
