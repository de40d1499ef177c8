"""What a mitigation removes and what it adds: the risk without it, and with each barrier."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from atmrisk.airspace.zones import Zone
from atmrisk.analysis.estimation.candidates import find_candidates
from atmrisk.analysis.estimation.doubt import doubt_of
from atmrisk.analysis.estimation.risk import Risk, totals_of
from atmrisk.analysis.execution.scope import Scope
from atmrisk.analysis.execution.study import Study
from atmrisk.analysis.execution.time_plan import TimePlan
from atmrisk.engine import Result
from atmrisk.simulation.fleet import Fleet

_UNSEEN_HITS = 3.0
"""A share of the hits that none of them shows may be as large as so many of them."""


class Range(NamedTuple):
    value: float
    lower: float
    upper: float


class Stage(NamedTuple):
    """By zone, with the barriers up to one."""

    whole: list[Result]
    expected_pairs: list[Result]


def stages_of(scope: Scope, zones: Sequence[Zone], risk: Risk, study: Study) -> dict[str, Stage]:
    """From `none` to the last barrier, each with all those before it."""
    scenario = scope.fleet.scenario
    stages = {}
    *earlier, last = scenario.barriers
    names = ["none", *earlier]
    affected = sorted({zone for zone, _ in risk.candidates.mitigated})
    plan = TimePlan(study, dict.fromkeys(itertools.product(names, affected), 1))
    for name in names:
        fleet = Fleet(scenario.with_mitigation(name) if name == "none" else scenario.up_to(name))
        stage = Stage(list(risk.whole), list(risk.expected_pairs))
        for zone in affected:
            candidates = find_candidates(fleet, [zones[zone]], scope.focus, study.workers)
            stage.whole[zone], sums = totals_of(candidates, plan.begin((name, zone)))
            stage.expected_pairs[zone] = sums.expected_pairs
        stages[name] = stage
    return stages | {last: Stage(risk.whole, risk.expected_pairs)}


def risk_ratio(mitigated: Result, unmitigated: Result) -> Range:
    """The two runs are independent, so the logs of their intervals add in quadrature."""
    if mitigated is unmitigated:
        return Range(1.0, 1.0, 1.0)
    value = (mitigated.probability or mitigated.upper) / (unmitigated.probability or math.nan)
    if doubt_of(mitigated) or doubt_of(unmitigated):
        return Range(value, 0.0, math.inf)
    if not (mitigated.lower and unmitigated.lower):
        lower = mitigated.lower / unmitigated.upper if unmitigated.upper else math.nan
        return Range(
            value, lower, mitigated.upper / unmitigated.lower if unmitigated.lower else math.inf
        )
    down, up = (
        np.log([each.probability / each.lower, each.upper / each.probability])
        for each in (mitigated, unmitigated)
    )
    below, above = math.hypot(down[0], up[1]), math.hypot(down[1], up[0])
    return Range(value, value / math.exp(below), value * math.exp(above))


def induced_part(result: Result) -> Range:
    """Of an estimate that has the mark. The result of an unaffected pair has none."""
    if "induced" not in result.marks:
        return Range(0.0, 0.0, 0.0 if result.probability else result.upper)
    share, error = result.marks["induced"]
    unseen = _UNSEEN_HITS / max(result.effective_hits, 1) * result.probability
    value = share * result.probability
    below = math.hypot(
        share * (result.probability - result.lower), 1.96 * error * result.probability
    )
    above = math.hypot(
        share * (result.upper - result.probability), 1.96 * error * result.probability, unseen
    )
    return Range(value, max(value - below, 0.0), min(value + above, result.upper))


def induced_in_all(risk: Risk, zone: int) -> Range:
    """That any pair enters which would not have. Without a joint run they are taken to add."""
    whole = risk.whole[zone]
    if not any(own == zone for own, _ in risk.candidates.mitigated):
        return Range(0.0, 0.0, 0.0)
    if "induced" in whole.marks:
        return induced_part(whole)
    parts = np.reshape([induced_part(row[zone]) for row in risk.pairs.values()], (-1, 3))
    total = parts[:, 0].sum()
    estimated = parts[:, 0] > 0
    above = math.hypot(*(parts[estimated, 2] - parts[estimated, 0])) + parts[~estimated, 2].sum()
    upper = min(total + above + risk.unlisted[zone], whole.upper)
    return Range(min(total, whole.probability), min(parts[:, 1].max(initial=0), whole.lower), upper)
