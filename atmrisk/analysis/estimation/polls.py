"""Estimates the sum over pairs from a random sample, where costly pairs are too many to run.

The pairs with the highest bounds are estimated one by one, and the others form the *pool*. A *poll*
draws pairs from the pool in proportion to their bounds, and gives each a short run. A draw weighs
its estimate over its chance, and so at most the sum of the bounds. The mean weight is an unbiased
estimate of the pool's sum. A trial, whose draws are then discarded, sets how many are drawn.

"Polls" in `docs/theory/many-pairs.md` gives the formulas.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np

from atmrisk.airspace.geometry.surface import Array
from atmrisk.analysis.estimation.candidates import Candidates
from atmrisk.analysis.estimation.doubt import distrusted
from atmrisk.analysis.estimation.pair_estimates import PairEstimates
from atmrisk.analysis.estimation.pairs import NEGLIGIBLE, estimate_pairs
from atmrisk.analysis.estimation.sums import Part, add_up, scaled
from atmrisk.analysis.execution.study import Share, Study
from atmrisk.analysis.execution.time_plan import TimePlan, first_part
from atmrisk.engine import Draws, Result, Sampler
from atmrisk.engine.result import FEW_CARRY, MORE_TIME, summarise
from atmrisk.engine.running.clock import Deadline
from atmrisk.engine.running.parallel import child_seed
from atmrisk.engine.tally import Tally
from atmrisk.simulation.runtime.records import Table

MOST_PAIRS = 10_000
"""Up to so many costly pairs of a zone are estimated one by one."""

_LEADING_SHARE = 0.02
"""The pairs with the highest bounds stay out of the pool. They are this share of `MOST_PAIRS`."""
_TRIAL_SHARE = 0.1
"""The trial makes this share of `MOST_PAIRS` draws."""
_LEAST_OF_BOUND = 1e-3
"""A sum is seldom under this share of its bound. A smaller share leads to more trials."""
_SPARE_PRECISION = 0.8
"""A poll aims at this factor on the precision, since its trial is rough."""
_LEAST_RESOLVED = 0.5
"""A poll is trusted only if its allowed error is at least this share of what one draw can add."""

_SAMPLES = 16
"""The run of one draw has so many samples."""
_HARMLESS = 0.1
"""In that run, a sample may weigh this share of the pair's bound without harm."""

# Seeds come from this stream and from the stage.
_STREAM = 2**24
_TRIAL = 0
_FIRST_ROUND = 1
_SECOND_ROUND = 2

_LEAST_DRAWS = 128
"""A poll takes the diagnostics of a weighted run, and needs so many draws to be trusted."""

# These are the weights of the stages in a time limit.
_FOR_TRIALS = 0.1
_FOR_THE_PAIRS = 0.3
_FOR_POLLS = 0.56
_FOR_THE_REST = 0.14


@dataclass(kw_only=True)
class Polled(PairEstimates):
    """The pairs of one zone, for most of which a poll stands."""

    pool: Table
    """This says for each pair whether it is one that the poll stands for."""
    poll: Result
    """This is the sum over the pool."""
    drawn: dict[int, Result] = field(default_factory=dict)
    shares: dict[int, float] = field(default_factory=dict)
    """This has what each drawn pair adds to the poll."""

    is_polled: ClassVar[bool] = True

    def __getitem__(self, pair: int) -> Result:
        return self.drawn.get(pair) or super().__getitem__(pair)

    @property
    def listed(self) -> list[int]:
        return [*self.results, *self.drawn]

    def stands_for(self, pair: int) -> float:
        return self.shares.get(pair, 0.0) if self.pool[pair] else super().stands_for(pair)

    def add_up(self, pairs: Iterable[int], precision: float) -> Result:
        """Returns the sum over these pairs. Only the sum over all pairs can use the poll."""
        chosen = np.fromiter(pairs, int)
        if len(chosen) < len(self.pool):
            return super().add_up(chosen.tolist(), precision)
        parts, leftover = self.parts(np.flatnonzero(~self.pool).tolist())
        return add_up([*parts, Part(self.poll, self.bounds[self.pool].sum())], leftover, precision)


def estimate_or_poll(candidates: Candidates, study: Study) -> list[PairEstimates]:
    """Returns the estimates of each zone, with a poll wherever that costs less.

    It serves only the method `auto`, and flights that are not flows.
    """
    plans: dict[int, tuple[Table, int]] = {}
    if _may_poll(candidates):
        for zone in range(len(candidates.zones)):
            trial = first_part(study, _FOR_TRIALS / len(candidates.zones))
            if plan := _plan(candidates, zone, trial):
                plans[zone] = plan
    if not plans:
        return estimate_pairs(candidates, study)
    logs = candidates.log_bounds.copy()
    for zone, (pool, _) in plans.items():
        logs[zone, pool] = -np.inf
    draws = sum(count for _, count in plans.values())
    by_zone: dict[Any, float] = {
        zone: _FOR_POLLS * count / draws for zone, (_, count) in plans.items()
    }
    times = TimePlan(study, {"pairs": _FOR_THE_PAIRS, **by_zone, "rest": _FOR_THE_REST})
    estimates = estimate_pairs(replace(candidates, log_bounds=logs), times.begin("pairs"))
    for zone, (pool, count) in plans.items():
        estimates[zone] = _polled(candidates, zone, pool, count, estimates[zone], times.begin(zone))
    return estimates


def _may_poll(candidates: Candidates) -> bool:
    """Says whether the pairs are many and costly, and nothing needs the figure of each."""
    fleet = candidates.fleet
    is_large = fleet.is_costly and len(candidates.pairs) > MOST_PAIRS
    # Mitigations and the band of a fitted model need the figure of every pair.
    return is_large and not (fleet.is_mitigated or fleet.scenario.evidence)


def _plan(candidates: Candidates, zone: int, study: Study) -> tuple[Table, int] | None:
    """Returns the pool and the count of draws, or None if estimating each pair costs less."""
    bounds = candidates.bounds(zone)
    precision = study.precision
    least_sums = np.cumsum(np.sort(bounds))

    def mattering(total: float) -> int:
        return int((least_sums > NEGLIGIBLE * precision * total).sum())

    if mattering(_LEAST_OF_BOUND * bounds.sum()) <= MOST_PAIRS:
        return None
    pool = candidates.log_bounds[zone] < np.inf
    leading = np.argsort(-bounds, kind="stable")[: int(_LEADING_SHARE * MOST_PAIRS)]
    pool[leading] = False
    if not bounds[pool].any():
        return None
    trial = _draws(candidates, zone, pool, int(_TRIAL_SHARE * MOST_PAIRS), _TRIAL, study)
    values = np.array([value for _, _, value in trial])
    if not values.any():
        return None
    for_the_variance = values.var() / (_SPARE_PRECISION * precision * values.mean()) ** 2
    # No draw may be able to move the sum by more than the precision.
    for_a_missed_pair = 1 / precision / values.mean()
    count = max(for_the_variance, for_a_missed_pair)
    pairs = mattering(values.mean() * bounds[pool].sum())
    if pairs > max(MOST_PAIRS, count):
        return pool, max(math.ceil(count), len(trial))
    return None


def _draws(
    candidates: Candidates, zone: int, pool: Table, count: int, stage: int, study: Study
) -> list[tuple[int, Result, float]]:
    """Draws pairs, and returns each with its run and the share of its bound that the run found."""
    bounds = candidates.bounds(zone)
    rng = np.random.default_rng([study.seed, _STREAM, stage, zone])
    chances: Array = bounds * pool
    pairs = rng.choice(len(bounds), count, p=chances / chances.sum()).tolist()
    jobs = [(stage, zone, pair, number) for number, pair in enumerate(pairs)]
    results = study.run(f"Polling {candidates.zones[zone].name}", _run, candidates, jobs)
    return [
        (pair, result, result.probability / bounds[pair])
        for pair, result in zip(pairs, results, strict=True)
        if result.samples
    ]


def _run(candidates: Candidates, study: Study, job: tuple[int, int, int, int], _: Share) -> Result:
    stage, zone, pair, number = job
    if study.deadline.left <= 0:
        return Result.unfinished(1.0, "")
    harmless = _HARMLESS * math.exp(min(candidates.log_bounds[zone, pair], 0.0))
    encounter = candidates.encounter(zone, pair, _SAMPLES, harmless)
    # A run that a time limit cut short would be dropped for its cost, and bias the poll.
    result = replace(study, deadline=Deadline()).estimate(
        [encounter],
        Share(1, None),
        samples=_SAMPLES,
        seed=child_seed(study.seed, _STREAM, stage, zone, number),
    )
    return replace(result, samples=_SAMPLES, history=())


def _polled(
    candidates: Candidates, zone: int, pool: Table, count: int, rest: PairEstimates, study: Study
) -> Polled:
    """Polls the pool, twice if once falls short, and joins it to the estimates of the `rest`."""
    bounds = candidates.bounds(zone)
    draws = _draws(candidates, zone, pool, count, _FIRST_ROUND, study)
    poll = _mean(draws, study.precision)
    if poll.probability and not (poll.trusted and poll.relative_error < study.precision):
        draws += _draws(candidates, zone, pool, count, _SECOND_ROUND, study)
        poll = _mean(draws, study.precision)
    whole = bounds[pool].sum()
    found = Polled(
        bounds=bounds,
        screened_out=rest.screened_out,
        results=rest.results,
        strata=rest.strata,
        blunders=rest.blunders,
        pool=pool,
        poll=scaled(poll, whole),
    )
    for pair, result, value in draws:
        if pair not in found.drawn:
            # So short a run gives no interval for the pair itself.
            upper = max(min(bounds[pair], found.poll.upper), result.upper)
            found.drawn[pair] = replace(result, upper=upper)
        found.shares[pair] = found.shares.get(pair, 0.0) + value * whole / len(draws)
    return found


def _mean(draws: list[tuple[int, Result, float]], precision: float) -> Result:
    """Returns the mean of the draws, which is the pool's sum as a share of its bound."""
    with np.errstate(divide="ignore"):
        logs = np.log(np.array([value for _, _, value in draws], float))
    sampler = Sampler(lambda seed, count: Draws(logs), least=_LEAST_DRAWS)
    tally = Tally()
    tally.add(sampler.draw(0, len(logs)))
    found = summarise(tally, sampler, precision, 1.0, MORE_TIME)
    is_short = found.probability * len(draws) * precision < _LEAST_RESOLVED
    found = replace(found, samples=_SAMPLES * len(draws), history=())
    return distrusted(found, f"{FEW_CARRY}; {MORE_TIME}") if is_short else found
