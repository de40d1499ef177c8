"""Estimates for the pairs, with the effort spent where the risk is. There are three stages.

1. The *pilot* sizes up the pairs, highest bound first, until the bounds of the rest are negligible.
2. The *allocation* gives each pair a precision, such that their sum reaches the one asked for.
3. The *final run* draws fresh samples, so that no estimate is kept for being low.

Which of a pair's runs is kept never depends on that pair's samples. A final run that falls short
is repeated for all pairs of the zone. It takes them in the order of their bounds, so a time limit
leaves no pair with its earlier run because of what that run found.

"Many pairs" in `docs/mathematics.md` derives the formulas.
"""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from atmrisk.analysis.estimation.candidates import Candidates
from atmrisk.analysis.estimation.doubt import judged
from atmrisk.analysis.estimation.pair_estimates import PairEstimates, RareBlunders
from atmrisk.analysis.execution.study import Share, Study
from atmrisk.analysis.execution.time_plan import TimePlan, first_part
from atmrisk.engine import Result, Status
from atmrisk.engine.result import MORE_TIME, MOST_IF_NONE, TINY
from atmrisk.engine.running.parallel import child_seed
from atmrisk.simulation.encounter import LEAST_SAMPLES

NEGLIGIBLE = 0.05
"""A share of the precision: what may be left to the bounds."""
SUM_SHARE = 0.94
"""A sum needs this share of the precision, which leaves a third of it for the error of a union."""

_OF_NO_INTEREST = 1e-15
"""A pair whose bound is under this share of the highest is not simulated."""
_MINOR = 0.01
"""A pair whose bound is under this share of the sum so far needs no pilot."""

# Beyond `_FULL_PILOTS` pairs, the pilots get shorter.
_PILOT_SAMPLES = 192
_SHORT_PILOT_SAMPLES = 16
_FULL_PILOTS = 41


# Each pair gets an equal share of the spare samples, and no fewer than the least.
_LEAST_SAMPLES = 12
_SPARE_SAMPLES = 40_000

_LOOSE = 0.1
"""A pair that needs no finer precision gets a fixed count of samples."""
_MOST_VARIANCE = 25
"""For one sample of a pair that adds next to nothing, if it is to get the full precision."""

# Where each sample needs a survey, a pair with under this share of the sum gets only so many.
_TRIFLE = 1e-7
_TRIFLE_SAMPLES = 64

_UNTIL_HIT = 2048
"""A fixed count without hits goes on up to so many samples."""
_FOR_THE_PAIRS = 0.8
"""With several pairs, their final run leaves the rest of the time for a repeat and for unions."""
_SPARE_PRECISION = 0.9
"""A pair aims at this factor on the precision that it needs, since its pilot is rough."""
_TIGHTER = 0.8
"""Each repeat of a run that fell short aims at this factor on the precision before."""
_HARMLESS = 2.0
"""Of the sum times the squared precision. In runs of 12 samples or more, weights under that use at
most a sixth of the variance that the sum is allowed."""
_SET_UP = 200
"""What a job costs before its first sample, in samples."""
_NO_TIME = f"no time was left; {MORE_TIME}"
_PILOT = 0
_ATTEMPTS = 3


class _Target(NamedTuple):
    precision: float
    samples: int | None = None
    most_samples: int | None = None
    least_samples: int = 0


class _Job(NamedTuple):
    stage: int
    zone: int
    pair: int
    target: _Target
    total: float
    """Roughly the sum over the zone's pairs, or a part of it."""


@dataclass
class _Pilot:
    results: dict[int, Result]
    minors: set[int]
    """Pairs that their bound alone showed to be a small part of the sum. Their result is kept."""
    total: float = 0.0
    """Roughly the sum over the pairs."""
    slight: set[int] = field(default_factory=set)
    """Those whose bounds together cannot make the sum fall short. They get only one final run."""


def estimate_pairs(candidates: Candidates, study: Study) -> list[PairEstimates]:
    """For each zone."""
    zones = range(len(candidates.zones))
    # The pilots together get as much time as all that follows them.
    plan = TimePlan(study, {**dict.fromkeys(zones, 1), "rest": len(zones)})
    pilots = [_pilot(candidates, zone, plan.begin(zone)) for zone in zones]
    estimates = [_known_so_far(candidates, zone, pilots[zone], study) for zone in zones]
    guides = {zone: pilots[zone].results for zone in zones}
    thrifty = {zone for (zone, _), own in candidates.mitigated.items() if own.effort < 1}
    is_surveyed = candidates.fleet.surveys_each_sample
    for attempt in range(1, _ATTEMPTS + 1):
        jobs = [
            _Job(_PILOT + attempt, zone, pair, target, pilots[zone].total)
            for zone, rough in guides.items()
            for pair, target in _allocate(rough, study, attempt, is_surveyed).items()
            if pair not in (pilots[zone].slight if attempt > 1 else pilots[zone].minors)
        ]
        before = study.deadline.left
        _final_run(candidates, study, jobs, guides, estimates)
        guides = {
            zone: {pair: estimates[zone].results[pair] for pair in rough}
            for zone, rough in guides.items()
            if _needs_another_run(estimates[zone], len(rough), study) and zone not in thrifty
        }
        # Another run takes longer than this one.
        if study.deadline.left < 0.6 * before:
            break
    return estimates


def sized_up(candidates: Candidates, zone: int, study: Study) -> dict[int, float]:
    """Rough probabilities, from samples that no later estimate uses."""
    apart = replace(study, seed=child_seed(study.seed, _ATTEMPTS + 1), precision=_LOOSE)
    rough = {
        pair: each.probability for pair, each in _pilot(candidates, zone, apart).results.items()
    }
    return rough | dict.fromkeys(
        np.flatnonzero(candidates.log_bounds[zone] == np.inf).tolist(), 1.0
    )


def _pilot(candidates: Candidates, zone: int, study: Study) -> _Pilot:
    """Goes on, in waves, until `sum(bounds of the rest) <= NEGLIGIBLE * precision * sum so far`."""
    logs = candidates.log_bounds[zone]
    bounds = candidates.bounds(zone)
    order = np.argsort(-logs, kind="stable")
    order = order[(logs[order] < np.inf) & (bounds[order] > TINY)]
    rest = np.append(np.cumsum(bounds[order][::-1])[::-1], 0.0)
    if len(order) == 1:
        return _Pilot({int(order[0]): Result.unfinished(rest[0], _NO_TIME)}, set())

    pilot = _Pilot({}, set(), total=float((logs == np.inf).sum()))
    of_interest = int(np.count_nonzero(bounds[order] > _OF_NO_INTEREST * bounds.max(initial=0)))
    needed = count = min(2 * study.detailed + 1, of_interest)
    stage = f"Sizing up {candidates.zones[zone].name}"
    while wave := order[len(pilot.results) : count].tolist():
        if pilot.results and study.is_auto:
            pilot.minors |= {pair for pair in wave if bounds[pair] <= _MINOR * pilot.total}
        samples = max(_SHORT_PILOT_SAMPLES, _PILOT_SAMPLES * min(_FULL_PILOTS / count, 1))
        short = _Target(study.precision, int(samples))
        final = _Target(study.precision, _least_samples(max(needed, count)), _UNTIL_HIT)
        jobs = [
            _Job(_PILOT, zone, pair, final if pair in pilot.minors else short, pilot.total)
            for pair in wave
        ]
        results = study.as_auto().run(stage, _estimate, candidates, jobs)
        pilot.results |= zip(wave, results, strict=True)
        pilot.total += math.fsum(result.probability for result in results)
        needed = int((rest > NEGLIGIBLE * study.precision * pilot.total).sum())
        count = min(needed, 4 * count)
    slight = 0.1 * NEGLIGIBLE * study.precision * pilot.total
    pilot.slight = set(order[rest[:-1] < slight].tolist())
    return pilot


def _known_so_far(candidates: Candidates, zone: int, pilot: _Pilot, study: Study) -> PairEstimates:
    estimates = PairEstimates(candidates.bounds(zone), candidates.screened_out)
    if candidates.fleet.has_jumps and study.is_auto:
        chances = candidates.fleet.jump_chances[candidates.pairs].sum(axis=1)
        most = MOST_IF_NONE * _harmless(study, pilot.total) / _LEAST_SAMPLES
        estimates.blunders = RareBlunders(np.minimum(chances, estimates.bounds), most)
    for pair in np.flatnonzero(candidates.log_bounds[zone] == np.inf).tolist():
        estimates.keep(pair, Result.exact(1.0), is_stratum=False)
    for pair, result in pilot.results.items() if study.is_auto else ():
        estimates.keep(pair, judged(result, study.precision), is_stratum=True)
    return estimates


def _allocate(
    rough: dict[int, Result], study: Study, attempt: int, is_surveyed: bool
) -> dict[int, _Target]:
    """Gives pair `i` the relative error `e[i] = precision * sqrt(sum(p) / p[i])`.

    The variance of the sum is then `sum((e * p)**2) = (precision * sum(p))**2`. The riskiest pairs
    get the full precision as well, since they are reported one by one.
    """
    if len(rough) == 1:
        return dict.fromkeys(rough, _Target(study.precision))
    # Without a hit, a pair is well under its bound, and costly.
    guesses = {pair: max(each.probability, 1e-3 * each.upper) for pair, each in rough.items()}
    total = math.fsum(guesses.values())
    precision = SUM_SHARE * study.precision
    least = _least_samples(len(rough))
    targets = {}
    for rank, pair in enumerate(sorted(guesses, key=guesses.__getitem__, reverse=True)):
        aim = _SPARE_PRECISION * _TIGHTER ** (attempt - 1) * precision
        needed = aim * math.sqrt(min(total / guesses[pair], 1e12))
        is_trifle = is_surveyed and study.is_auto and guesses[pair] < _TRIFLE * total
        if rank < study.detailed and is_trifle:
            target = _Target(study.precision, _TRIFLE_SAMPLES)
        elif rank < study.detailed and needed > 3 * _LOOSE and study.is_auto:
            most = int(attempt**2 * _MOST_VARIANCE / precision**2)
            target = _Target(study.precision, None, max(most, 4 * _UNTIL_HIT))
        elif rank < study.detailed:
            target = _Target(min(precision, max(needed, 0.7 * precision)))
        elif needed < _LOOSE or not study.is_auto:
            target = _Target(min(needed, 3 * _LOOSE))
        else:
            # Stopping on a loose precision would bias each pair, and the sum with them.
            samples = max(
                _samples_for(rough[pair], needed), least, rough[pair].samples * (attempt > 1)
            )
            target = _Target(min(needed, 0.5), samples, attempt**2 * _UNTIL_HIT)
        if attempt > 1 and target.samples is None:
            # A heavy weight that the last run met must not go unseen in this one.
            target = target._replace(least_samples=rough[pair].samples)
        targets[pair] = target
    return {pair: targets[pair] for pair in rough}


def _samples_for(rough: Result, precision: float) -> int:
    error = rough.relative_error if rough.probability else 2.0
    return math.ceil(rough.samples * (error / precision) ** 2) if error > 0 else 0


def _least_samples(pairs: int) -> int:
    return min(max(_SPARE_SAMPLES // max(pairs, 1), _LEAST_SAMPLES), 512)


def _final_run(
    candidates: Candidates,
    study: Study,
    jobs: list[_Job],
    guides: dict[int, dict[int, Result]],
    estimates: list[PairEstimates],
) -> None:
    """Each pair's estimate is the mean weight of its own fresh samples."""
    costs = [_cost(job.target, guides[job.zone][job.pair], study) for job in jobs]
    limited = first_part(study, _FOR_THE_PAIRS) if len(candidates.pairs) > 1 else study
    results = limited.run("Estimating pairs", _estimate, candidates, jobs, costs)
    for (_, zone, pair, target, _), result in zip(jobs, results, strict=True):
        if result.samples or pair not in estimates[zone].results or result.status is Status.BOUNDED:
            own = candidates.mitigated.get((zone, pair))
            is_stratum = target.samples is not None or (own is not None and own.effort < 1)
            estimates[zone].keep(pair, judged(result, study.precision), is_stratum)


def _cost(target: _Target, rough: Result, study: Study) -> float:
    if not study.is_auto:
        return target.precision**-2
    samples = target.samples or max(_samples_for(rough, target.precision), 512)
    return _SET_UP + min(samples, target.most_samples or math.inf)


def _needs_another_run(pairs: PairEstimates, simulated: int, study: Study) -> bool:
    """A lone pair, or those of a slow method, fall short only for want of time or of budget."""
    precision = study.precision * (SUM_SHARE if simulated > 1 else 1)
    whole = pairs.add_up(range(len(pairs.bounds)), precision)
    if not simulated or whole.status is not Status.UNCONVERGED:
        return False
    was_cut_short = study.time_limit is not None and not whole.relative_error <= precision
    return was_cut_short or (study.is_auto and simulated > 1)


def _harmless(study: Study, total: float) -> float:
    """No more than 1, since a run's estimate is cut there."""
    return min(_HARMLESS * study.precision**2 * total, 1.0)


def _estimate(candidates: Candidates, study: Study, job: _Job, share: Share) -> Result:
    target = job.target
    harmless = _harmless(study, job.total)
    encounter = candidates.encounter(job.zone, job.pair, target.samples, harmless)
    if share.time_limit is not None and share.time_limit <= 0:
        return Result.unfinished(encounter.rough_bound, _NO_TIME)
    if job.stage == _PILOT and target.samples and not target.most_samples:
        target = target._replace(
            samples=encounter.pilot_samples(target.samples, _SHORT_PILOT_SAMPLES)
        )
    if target.most_samples and encounter.sample_cost > 1:
        affordable = target.most_samples // encounter.sample_cost
        target = target._replace(most_samples=max(affordable, LEAST_SAMPLES))
    if budget := encounter.sample_budget:
        target = _Target(target.precision, min(target.samples or budget, budget))
    seed = child_seed(study.seed, job.stage, job.zone, job.pair)
    until_hit = bool(target.samples and target.most_samples)
    return study.estimate([encounter], share, **target._asdict(), seed=seed, until_hit=until_hit)
