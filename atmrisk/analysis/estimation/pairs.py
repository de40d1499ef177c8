"""Estimates for the pairs, with the effort spent where the risk is.

A short pilot sizes up the pairs, highest bound first, until the bounds of the rest are
negligible. A fresh run then gives the figures, so that no estimate is kept for being low. Only a
*minor* pair, which its bound alone shows to be a small part of the sum, keeps its first estimate.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from atmrisk.airspace.surface import Array
from atmrisk.analysis.estimation.candidates import Candidates
from atmrisk.analysis.estimation.sums import add_up
from atmrisk.analysis.execution.study import Share, Study
from atmrisk.engine import Result, Status, estimate
from atmrisk.engine.parallel import child_seed
from atmrisk.engine.result import MORE_TIME, TINY, shortfall
from atmrisk.simulation.runtime.records import Table
from atmrisk.simulation.sampling.proposal import BLUNDER_COST

NEGLIGIBLE = 0.05
"""A share of the precision: what may be left to the bounds."""
SUM_SHARE = 0.94
"""A sum needs this share of the precision, which leaves room for the error of a union."""

_OF_NO_INTEREST = 1e-15
"""A pair whose bound is under this share of the highest is not simulated."""
_MOST_VARIANCE = 25
"""For one sample of a pair that adds next to nothing, if it is to get the full precision."""
_PILOT_SAMPLES, _SHORT_PILOT_SAMPLES = 192, 16
_FULL_PILOTS = 41
"""Beyond so many pairs, pilots get shorter."""
_LEAST_SAMPLES, _SPARE_SAMPLES = 24, 40_000
_LOOSE, _MINOR = 0.1, 0.01
_NO_TIME = f"no time was left; {MORE_TIME}"
_PILOT, _FINAL, _ATTEMPTS = 0, 1, 3


class _Target(NamedTuple):
    precision: float
    samples: int | None = None
    most_samples: int | None = None


@dataclass
class PairEstimates:
    """One zone's pairs. Those without an estimate have only their bound."""

    results: dict[int, Result]
    bounds: Array
    screened_out: float

    def __getitem__(self, pair: int) -> Result:
        if pair in self.results:
            return self.results[pair]
        if self.bounds[pair] == 0 and not self.screened_out:
            return Result.exact(0.0)
        return Result.bounded(self.bounds[pair] + self.screened_out, "negligible")

    def unknown(self, pairs: Table) -> float:
        """A bound on the pairs that have no estimate."""
        results = (self.results.get(pair) or Result.bounded(self.bounds[pair]) for pair in pairs)
        return self.screened_out + math.fsum(r.upper for r in results if r.probability == 0)

    def add_up(self, pairs: Table | range, precision: float) -> Result:
        results = [self.results[pair] for pair in pairs if pair in self.results]
        rest = math.fsum(self.bounds[pair] for pair in pairs if pair not in self.results)
        return add_up(results, rest + self.screened_out, precision)


def estimate_pairs(candidates: Candidates, study: Study) -> list[PairEstimates]:
    zones = range(len(candidates.zones))
    pilots, minors = zip(*(_pilot(candidates, zone, study) for zone in zones), strict=True)
    estimates = [
        PairEstimates(
            {pair: Result.exact(1.0) for pair in np.flatnonzero(logs == np.inf).tolist()},
            candidates.bounds(zone),
            candidates.screened_out,
        )
        for zone, logs in enumerate(candidates.log_bounds)
    ]
    for zone in zones:
        for pair in minors[zone]:
            estimates[zone].results[pair] = judged(pilots[zone][pair], study.precision)
    targets = {
        (zone, pair): target
        for zone in zones
        for pair, target in _targets(pilots[zone], study, 1.0).items()
        if pair not in minors[zone] or target.samples is None
    }
    for attempt in range(_ATTEMPTS):
        tasks = [((_FINAL + attempt, *key), target) for key, target in targets.items()]
        share = 0.8 if len(candidates.pairs) > 1 else 1
        results = study.run("Estimating pairs", _estimate, candidates, tasks, share)
        for (zone, pair), result in zip(targets, results, strict=True):
            known = estimates[zone].results.get(pair)
            if known is None and study.is_auto and not result.samples:
                result = pilots[zone][pair]
            if known is None or result.samples > known.samples:
                estimates[zone].results[pair] = judged(result, study.precision)
        if not (targets := _shortfalls(estimates, study, 0.7 ** (attempt + 1))):
            break
    return estimates


def _shortfalls(
    estimates: list[PairEstimates], study: Study, tightening: float
) -> dict[tuple[int, int], _Target]:
    """New targets where the pilot misled, in the light of the estimates so far."""
    targets = {}
    for zone, pairs in enumerate(estimates):
        known = {pair: r for pair, r in pairs.results.items() if r.status is not Status.EXACT}
        whole = pairs.add_up(range(len(pairs.bounds)), SUM_SHARE * study.precision)
        # A lone pair has already run to its precision or its budget.
        if study.is_auto and len(known) > 1 and whole.status is Status.UNCONVERGED:
            for pair, target in _targets(known, study, tightening).items():
                if _would_improve(known[pair], target):
                    targets[zone, pair] = target
    return targets


def judged(result: Result, precision: float) -> Result:
    """With the status that it has for the user's precision, and not for its own target."""
    if result.probability == 0 or not result.trusted or result.status is Status.EXACT:
        return result
    if result.relative_error <= precision:
        return replace(result, status=Status.CONVERGED, message="")
    message = f"{shortfall(result.relative_error, precision)}; {MORE_TIME}"
    return replace(result, status=Status.UNCONVERGED, message=message)


def _would_improve(result: Result, target: _Target) -> bool:
    more = target.samples is None or target.samples > result.samples
    return more and not result.relative_error <= target.precision


def _pilot(candidates: Candidates, zone: int, study: Study) -> tuple[dict[int, Result], set[int]]:
    """Also says which pairs are minor."""
    logs, bounds = candidates.log_bounds[zone], candidates.bounds(zone)
    order = np.argsort(-logs, kind="stable")
    order = order[(logs[order] < np.inf) & (bounds[order] > TINY)]
    rest = np.append(np.cumsum(bounds[order][::-1])[::-1], 0.0)
    if len(order) == 1:
        return {int(order[0]): Result.unfinished(rest[0], _NO_TIME)}, set()

    pilot = study.as_auto()
    total = float((logs == np.inf).sum())
    results: dict[int, Result] = {}
    minors: set[int] = set()
    needed = count = min(
        2 * study.detailed + 1,
        int(np.count_nonzero(bounds[order] > _OF_NO_INTEREST * bounds.max(initial=0))),
    )
    while len(wave := order[len(results) : count].tolist()):
        if results and study.is_auto:
            minors |= {pair for pair in wave if bounds[pair] <= _MINOR * total}
        samples = max(_SHORT_PILOT_SAMPLES, _PILOT_SAMPLES * min(_FULL_PILOTS / count, 1))
        target = _Target(study.precision, int(samples))
        final = _Target(study.precision, _least_samples(max(needed, count)))
        tasks = [((_PILOT, zone, pair), final if pair in minors else target) for pair in wave]
        stage, share = f"Sizing up {candidates.zones[zone].name}", 0.5 / len(candidates.zones)
        results |= zip(wave, pilot.run(stage, _estimate, candidates, tasks, share), strict=True)
        total += math.fsum(results[pair].probability for pair in wave)
        needed = int((rest > NEGLIGIBLE * study.precision * total).sum())
        count = min(needed, 4 * count)
    return results, minors


def _least_samples(pairs: int) -> int:
    return min(max(_SPARE_SAMPLES // max(pairs, 1), _LEAST_SAMPLES), 512)


def _targets(pilots: dict[int, Result], study: Study, tightening: float) -> dict[int, _Target]:
    """Each pair's share of the variance of the sum is its share of the sum."""
    if len(pilots) == 1:
        return dict.fromkeys(pilots, _Target(study.precision))
    # Without a hit, a pair is well under its bound, and costly.
    guesses = {pair: each.probability or 1e-3 * each.upper for pair, each in pilots.items()}
    total, precision = math.fsum(guesses.values()), SUM_SHARE * study.precision
    least, targets = _least_samples(len(pilots)), {}
    for rank, pair in enumerate(sorted(guesses, key=guesses.__getitem__, reverse=True)):
        loose = 0.9 * tightening * precision * math.sqrt(min(total / guesses[pair], 1e12))
        if rank < study.detailed and loose > 3 * _LOOSE and study.is_auto:
            targets[pair] = _Target(study.precision, None, int(_MOST_VARIANCE / precision**2))
        elif rank < study.detailed:
            targets[pair] = _Target(min(precision, max(loose, 0.7 * precision)))
        elif loose < _LOOSE or not study.is_auto:
            targets[pair] = _Target(min(loose, 3 * _LOOSE))
        else:
            # Stopping on a loose precision would bias each pair, and the sum with them.
            error = pilots[pair].relative_error if pilots[pair].probability else 2.0
            samples = pilots[pair].samples * (error / loose) ** 2 if error > 0 else 0
            targets[pair] = _Target(min(loose, 0.5), max(math.ceil(samples), least))
    return targets


def _estimate(
    candidates: Candidates, study: Study, task: tuple[tuple[int, int, int], _Target], share: Share
) -> Result:
    key, target = task
    encounter = candidates.encounter(*key[1:])
    if share.time_limit is not None and share.time_limit <= 0:
        return Result.unfinished(encounter.bound, _NO_TIME)
    if target.most_samples and encounter.craft["jump_rate"].any():
        target = target._replace(most_samples=max(target.most_samples // BLUNDER_COST, 512))
    return estimate(
        study.problem([encounter]),
        study.method,
        **target._asdict(),
        seed=child_seed(study.seed, *key),
        **share._asdict(),
    )
