"""The band of an answer over the variants of a fitted error model.

Only the two extreme variants matter. So all share one short run, with the same random numbers, on
the few pairs that carry the risk. The whole scenario is then estimated for the extremes alone.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from atmrisk.airspace.error_models.overlap import law_of
from atmrisk.airspace.error_models.uncertainty import Variant
from atmrisk.airspace.scenario import Scenario
from atmrisk.airspace.zones import Zone
from atmrisk.analysis.estimation.candidates import Candidates, find_candidates
from atmrisk.analysis.estimation.doubt import doubt_of
from atmrisk.analysis.estimation.pairs import estimate_pairs
from atmrisk.analysis.estimation.risk import Sums, totals_of
from atmrisk.analysis.execution.scope import Scope
from atmrisk.analysis.execution.study import Share, Study
from atmrisk.analysis.execution.time_plan import TimePlan, first_part
from atmrisk.engine import Result
from atmrisk.engine.result import MORE_TIME
from atmrisk.engine.running.parallel import child_seed
from atmrisk.simulation.fleet import Fleet

PRECISION = 0.06
"""Of the extremes. A band is seldom narrower than a factor of two."""
_CARRIERS = 3
_SLIGHT = 0.1
_SAMPLES = 64
_ROUGH = 0.3
_LONGER = 1.2
"""A tail that reaches so many times as far as those of the extremes gets a run of its own."""
_FOR_RANKING = 0.5
"""This share of a band's time goes to finding the extreme variants."""
_FOR_FINDING_CARRIERS = 0.4
"""This share of that goes to finding the pairs that carry the risk."""
_STREAM = 2**26
_UNRANKED = f"the variants of the error model were not all tried; {MORE_TIME}"

CandidatesOf = Callable[[Scope], Candidates]
"""For one zone or one area. It must pickle."""
Chances = Mapping[tuple[int, ...], float]
_Names = tuple[str | None, ...]


class Band(NamedTuple):
    """Only the ends and the trust of each result count."""

    whole: Result
    sums: Sums


def for_zone(zone: Zone, workers: int) -> CandidatesOf:
    return partial(_zone_candidates, zone, workers)


def _zone_candidates(zone: Zone, workers: int, scope: Scope) -> Candidates:
    return find_candidates(scope.fleet, [zone], scope.focus, workers)


def band_of(
    scope: Scope,
    candidates_of: CandidatesOf,
    fitted: Band,
    study: Study,
    known: Chances | None = None,
) -> Band:
    """It holds the estimate of the `fitted` model too. What is `known` of its pairs saves a run."""
    numbers, doubt = extreme_variants(scope, candidates_of, first_part(study, _FOR_RANKING), known)
    found = [fitted]
    plan = TimePlan(study, dict.fromkeys(numbers, 1))
    for number in numbers:
        inner = _inner(plan.begin(number), max(study.precision, PRECISION), number)
        varied = Scope(Fleet(scope.fleet.scenario.variant(number)), scope.focus, scope.scenario)
        found.append(Band(*totals_of(candidates_of(varied), inner)))
    rows = [(each.whole, *each.sums) for each in found]
    whole, *sums = (_envelope(results, doubt) for results in zip(*rows, strict=True))
    return Band(whole, Sums(*sums))


def _envelope(results: Sequence[Result], doubt: str) -> Result:
    """An untrusted run leaves the lower end open, and casts doubt if it could be the highest."""
    lower = min(0.0 if doubt_of(each) else each.lower for each in results)
    upper = max(each.upper for each in results)
    doubts = (doubt_of(each) for each in results if each.upper > 0.01 * upper)
    doubt = doubt or next(filter(None, doubts), "")
    return replace(
        results[0], probability=upper, lower=lower, upper=upper, trusted=not doubt, message=doubt
    )


def _inner(study: Study, precision: float, *place: int) -> Study:
    seed = child_seed(study.seed, _STREAM, *place)
    return replace(
        study.as_auto(), precision=precision, detailed=0, seed=seed, progress=None, checkpoint=None
    )


def _names(candidates: Candidates) -> list[_Names]:
    ids = [*(flight.id for flight in candidates.fleet.flights), None]
    return [(ids[a], ids[b]) for a, b in candidates.pairs.tolist()]


def extreme_variants(
    scope: Scope, candidates_of: CandidatesOf, study: Study, known: Chances | None = None
) -> tuple[list[int], str]:
    """The numbers of those to estimate in full, and why they may not be the extremes."""
    scenario = scope.fleet.scenario
    candidates = candidates_of(scope)
    variants = max((each.variants for each in scenario.evidence), key=len, default=())
    doubt = next((reason for each in scenario.evidence for reason in each.doubts), "")
    if not variants or not len(candidates.pairs):
        return [0][: len(variants)], doubt
    chances = candidates.bounds(0)
    if known and any(known.values()):
        chances = np.array([known.get(tuple(pair), 0.0) for pair in candidates.pairs.tolist()])
    elif len(chances) > 1:
        (rough,) = estimate_pairs(
            candidates, _inner(first_part(study, _FOR_FINDING_CARRIERS), _ROUGH)
        )
        chances = np.array(
            [rough[pair].probability or 1e-3 * rough[pair].upper for pair in range(len(chances))]
        )
    order = np.argsort(-chances, kind="stable")[:_CARRIERS]
    names = _names(candidates)
    carriers = [names[pair] for pair in order if chances[pair] >= _SLIGHT * chances.max()]
    if not scenario.has_flows:
        ids = {name for pair in carriers for name in pair}
        for (_, pair), each in candidates.mitigated.items():
            if names[pair] in carriers:
                ids |= {candidates.fleet.flights[one].id for one in each.company.partners}
        scenario = scenario.with_flights(flight for flight in scenario.flights if flight.id in ids)

    own = replace(_inner(study, _ROUGH), progress=study.progress)
    ranks = own.run(
        "Varying the error model", _rank, (scenario, candidates_of, carriers), range(len(variants))
    )
    levels = [each.probability for each in ranks]
    numbers = [int(np.argmax(levels)), int(np.argmin(levels))]
    if np.count_nonzero(candidates.bounds(0)) > len(carriers):
        # A longer tail can move the risk to pairs that carry none of it now.
        for axis in (1, 2):
            reaches = [_reach(each, axis) for each in variants]
            if max(reaches) > _LONGER * max(reaches[number] for number in numbers):
                numbers.append(int(np.argmax(reaches)))
    return list(dict.fromkeys(numbers)), doubt or _UNRANKED * any(
        not each.trusted for each in ranks
    )


def _reach(variant: Variant, axis: int) -> float:
    """The `navigation` error that one flight in a billion passes."""
    parts = law_of(variant.navigation, axis) if variant.navigation else []
    return max(
        (
            each.size * (math.log(1e9 * each.share) / math.sqrt(2) if each.laplace else 6)
            for each in parts
        ),
        default=0.0,
    )


def _rank(
    shared: tuple[Scenario, CandidatesOf, list[_Names]], study: Study, number: int, share: Share
) -> Result:
    scenario, candidates_of, carriers = shared
    if share.time_limit is not None and share.time_limit <= 0:
        return Result.unfinished(1.0, _UNRANKED)
    varied = scenario.variant(number)
    candidates = candidates_of(Scope(Fleet(varied), (), varied))
    total = 0.0
    for pair, names in enumerate(_names(candidates)):
        if names in carriers and candidates.log_bounds[0, pair] == math.inf:
            total += 1
        elif names in carriers and candidates.bounds(0)[pair]:
            encounter = candidates.encounter(0, pair)
            found = study.estimate([encounter], Share(1, None), samples=_SAMPLES, seed=study.seed)
            if found.effective_hits < _SAMPLES / 8:
                found = study.estimate(
                    [encounter], Share(1, None), samples=16 * _SAMPLES, seed=study.seed
                )
            total += found.probability or 1e-3 * found.upper
    return Result.exact(total)
