"""Estimates for the pairs, with the effort spent where the risk is. There are three stages.

1. The *pilot* sizes up the pairs, highest bound first, until the bounds of the rest are negligible.
2. The *allocation* gives each pair a precision, such that their sum reaches the one asked for.
3. The *final run* draws fresh samples, so that no estimate is kept for being low.

"Many pairs" in `docs/mathematics.md` derives the formulas.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from atmrisk.analysis.estimation.candidates import Candidates
from atmrisk.analysis.estimation.sums import PairEstimates, judged
from atmrisk.analysis.execution.study import Share, Study
from atmrisk.engine import Result, Status, estimate
from atmrisk.engine.parallel import child_seed
from atmrisk.engine.result import MORE_TIME, TINY
from atmrisk.simulation.sampling.proposal import BLUNDER_COST

NEGLIGIBLE = 0.05
"""A share of the precision: what may be left to the bounds."""
SUM_SHARE = 0.94
"""A sum needs this share of the precision, which leaves a third of it for the error of a union."""

_OF_NO_INTEREST = 1e-15
"""A pair whose bound is under this share of the highest is not simulated."""
_MINOR = 0.01
"""A pair whose bound is under this share of the sum so far needs no pilot."""
_PILOT_SAMPLES, _SHORT_PILOT_SAMPLES, _FULL_PILOTS = 192, 16, 41
"""Beyond `_FULL_PILOTS` pairs, the pilots get shorter."""
_LEAST_SAMPLES, _SPARE_SAMPLES = 24, 40_000
"""Each pair gets an equal share of the spare samples, and no fewer than the least."""
_LOOSE = 0.1
"""A pair that needs no finer precision gets a fixed count of samples."""
_MOST_VARIANCE = 25
"""For one sample of a pair that adds next to nothing, if it is to get the full precision."""
_NO_TIME = f"no time was left; {MORE_TIME}"
_PILOT, _FINAL, _ATTEMPTS = 0, 1, 3


class _Target(NamedTuple):
    precision: float
    samples: int | None = None
    most_samples: int | None = None


class _Job(NamedTuple):
    stage: int
    zone: int
    pair: int
    target: _Target


@dataclass
class _Pilot:
    results: dict[int, Result]
    minors: set[int]
    """Pairs that their bound alone showed to be a small part of the sum. Their result is final."""


def estimate_pairs(candidates: Candidates, study: Study) -> list[PairEstimates]:
    """For each zone."""
    pilots = [_pilot(candidates, zone, study) for zone in range(len(candidates.zones))]
    estimates = [_known_so_far(candidates, zone, pilot, study) for zone, pilot in enumerate(pilots)]
    jobs = [
        _Job(_FINAL, zone, pair, target)
        for zone, pilot in enumerate(pilots)
        for pair, target in _allocate(pilot.results, study).items()
        if pair not in pilot.minors or target.samples is None
    ]
    for attempt in range(1, _ATTEMPTS + 1):
        _final_run(candidates, study, jobs, pilots, estimates)
        if not (jobs := _further_jobs(estimates, study, attempt)):
            break
    return estimates


def _pilot(candidates: Candidates, zone: int, study: Study) -> _Pilot:
    """Goes on, in waves, until `sum(bounds of the rest) <= NEGLIGIBLE * precision * sum so far`."""
    logs, bounds = candidates.log_bounds[zone], candidates.bounds(zone)
    order = np.argsort(-logs, kind="stable")
    order = order[(logs[order] < np.inf) & (bounds[order] > TINY)]
    rest = np.append(np.cumsum(bounds[order][::-1])[::-1], 0.0)
    if len(order) == 1:
        return _Pilot({int(order[0]): Result.unfinished(rest[0], _NO_TIME)}, set())

    pilot, total = _Pilot({}, set()), float((logs == np.inf).sum())
    of_interest = int(np.count_nonzero(bounds[order] > _OF_NO_INTEREST * bounds.max(initial=0)))
    needed = count = min(2 * study.detailed + 1, of_interest)
    stage, time_share = f"Sizing up {candidates.zones[zone].name}", 0.5 / len(candidates.zones)
    while wave := order[len(pilot.results) : count].tolist():
        if pilot.results and study.is_auto:
            pilot.minors |= {pair for pair in wave if bounds[pair] <= _MINOR * total}
        samples = max(_SHORT_PILOT_SAMPLES, _PILOT_SAMPLES * min(_FULL_PILOTS / count, 1))
        short = _Target(study.precision, int(samples))
        final = _Target(study.precision, _least_samples(max(needed, count)))
        jobs = [_Job(_PILOT, zone, pair, final if pair in pilot.minors else short) for pair in wave]
        results = study.as_auto().run(stage, _estimate, candidates, jobs, time_share)
        pilot.results |= zip(wave, results, strict=True)
        total += math.fsum(result.probability for result in results)
        needed = int((rest > NEGLIGIBLE * study.precision * total).sum())
        count = min(needed, 4 * count)
    return pilot


def _known_so_far(candidates: Candidates, zone: int, pilot: _Pilot, study: Study) -> PairEstimates:
    certain = np.flatnonzero(candidates.log_bounds[zone] == np.inf).tolist()
    results = {pair: Result.exact(1.0) for pair in certain}
    results |= {pair: judged(pilot.results[pair], study.precision) for pair in pilot.minors}
    return PairEstimates(results, candidates.bounds(zone), candidates.screened_out)


def _allocate(
    rough: dict[int, Result], study: Study, tightening: float = 1.0
) -> dict[int, _Target]:
    """Gives pair `i` the relative error `e[i] = precision * sqrt(sum(p) / p[i])`.

    The variance of the sum is then `sum((e * p)**2) = (precision * sum(p))**2`. The riskiest pairs
    get the full precision as well, since they are reported one by one.
    """
    if len(rough) == 1:
        return dict.fromkeys(rough, _Target(study.precision))
    # Without a hit, a pair is well under its bound, and costly.
    guesses = {pair: each.probability or 1e-3 * each.upper for pair, each in rough.items()}
    total, precision = math.fsum(guesses.values()), SUM_SHARE * study.precision
    least, targets = _least_samples(len(rough)), {}
    for rank, pair in enumerate(sorted(guesses, key=guesses.__getitem__, reverse=True)):
        # A tenth is to spare, since the pilot is rough.
        needed = 0.9 * tightening * precision * math.sqrt(min(total / guesses[pair], 1e12))
        if rank < study.detailed and needed > 3 * _LOOSE and study.is_auto:
            targets[pair] = _Target(study.precision, None, int(_MOST_VARIANCE / precision**2))
        elif rank < study.detailed:
            targets[pair] = _Target(min(precision, max(needed, 0.7 * precision)))
        elif needed < _LOOSE or not study.is_auto:
            targets[pair] = _Target(min(needed, 3 * _LOOSE))
        else:
            # Stopping on a loose precision would bias each pair, and the sum with them.
            error = rough[pair].relative_error if rough[pair].probability else 2.0
            samples = rough[pair].samples * (error / needed) ** 2 if error > 0 else 0
            targets[pair] = _Target(min(needed, 0.5), max(math.ceil(samples), least))
    return targets


def _least_samples(pairs: int) -> int:
    return min(max(_SPARE_SAMPLES // max(pairs, 1), _LEAST_SAMPLES), 512)


def _final_run(
    candidates: Candidates,
    study: Study,
    jobs: list[_Job],
    pilots: list[_Pilot],
    estimates: list[PairEstimates],
) -> None:
    """Each pair's estimate is the mean weight of its own fresh samples."""
    time_share = 0.8 if len(candidates.pairs) > 1 else 1
    results = study.run("Estimating pairs", _estimate, candidates, jobs, time_share)
    for (_, zone, pair, _), result in zip(jobs, results, strict=True):
        known = estimates[zone].results.get(pair)
        if known is None and study.is_auto and not result.samples:
            result = pilots[zone].results[pair]
        if known is None or result.samples > known.samples:
            estimates[zone].results[pair] = judged(result, study.precision)


def _further_jobs(estimates: list[PairEstimates], study: Study, attempt: int) -> list[_Job]:
    """Where the pilot misled, allocates again in the light of the estimates so far."""
    jobs = []
    for zone, pairs in enumerate(estimates):
        known = {pair: r for pair, r in pairs.results.items() if r.status is not Status.EXACT}
        whole = pairs.add_up(range(len(pairs.bounds)), SUM_SHARE * study.precision)
        # A lone pair has already run to its precision or its budget.
        if study.is_auto and len(known) > 1 and whole.status is Status.UNCONVERGED:
            for pair, target in _allocate(known, study, 0.7**attempt).items():
                more = target.samples is None or target.samples > known[pair].samples
                if more and not known[pair].relative_error <= target.precision:
                    jobs.append(_Job(_FINAL + attempt, zone, pair, target))
    return jobs


def _estimate(candidates: Candidates, study: Study, job: _Job, share: Share) -> Result:
    encounter, target = candidates.encounter(job.zone, job.pair), job.target
    if share.time_limit is not None and share.time_limit <= 0:
        return Result.unfinished(encounter.bound, _NO_TIME)
    if target.most_samples and encounter.craft["jump_rate"].any():
        target = target._replace(most_samples=max(target.most_samples // BLUNDER_COST, 512))
    return estimate(
        study.problem([encounter]),
        study.method,
        **target._asdict(),
        seed=child_seed(study.seed, job.stage, job.zone, job.pair),
        **share._asdict(),
    )
