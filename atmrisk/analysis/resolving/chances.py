"""Estimates pairs only as finely as it takes to place each against a probability."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from atmrisk.airspace.geometry.surface import Array, Indices
from atmrisk.analysis.estimation.candidates import Candidates
from atmrisk.analysis.execution.study import Share, Study
from atmrisk.engine import Result
from atmrisk.engine.result import NO_TIME
from atmrisk.engine.running.clock import check_time
from atmrisk.engine.running.parallel import child_seed, in_threads
from atmrisk.simulation.polling.picks import drawn, picks_of
from atmrisk.simulation.warm_up import warm_up


class Stage(NamedTuple):
    """A run stops at this relative error, or after so many samples."""

    precision: float
    samples: int


ROUGH = Stage(0.3, 1024), Stage(0.08, 8192)
FINE = Stage(0.2, 2048), Stage(0.05, 20_000), Stage(0.012, 200_000)
_WIDENING = 1.5
"""An interval of 95% that is so many times wider reaches three standard errors."""
_CLOSE_ENOUGH = 0.15
"""Within a span, a pair is known well enough at this relative error."""

_LEAST_FOR_THE_LOOP = 200
"""Fewer pairs would not repay the time that it takes to compile the loop."""
_IN_THE_LOOP = 32, 224, 1792
"""The loop draws so many more samples of each pair that is still undecided."""
_SAMPLES_AT_ONCE = 100_000
_LEAST_HITS = 3


def is_under(result: Result, probability: float) -> bool:
    """Says whether an estimate shows, to three standard errors, that it is not over a value."""
    if result.probability and not result.trusted:
        return False
    reach = _WIDENING if result.probability else 1.0
    return result.probability + reach * (result.upper - result.probability) <= probability


def is_over(result: Result, probability: float) -> bool:
    return result.probability - _WIDENING * (result.probability - result.lower) > probability


def placed(
    found: Candidates,
    rows: Indices,
    span: tuple[float, float],
    stages: tuple[Stage, ...],
    study: Study,
    title: str,
) -> list[Result]:
    """Estimates some candidates, each with more samples until it is placed against the span."""
    jobs = [(row, span, stages) for row in rows.tolist()]
    return study.run(title, _placed, found, jobs)


def _placed(
    found: Candidates,
    study: Study,
    job: tuple[int, tuple[float, float], tuple[Stage, ...]],
    share: Share,
) -> Result:
    row, (low, high), stages = job
    if found.log_bounds[0, row] == math.inf:
        return Result.exact(1.0)
    encounter = found.encounter(0, row)
    result = Result.unfinished(encounter.rough_bound, NO_TIME)
    for number, (precision, samples) in enumerate(stages):
        if study.deadline.left <= 0:
            break
        seed = child_seed(study.seed, row, number)
        most = max(samples // encounter.sample_cost, stages[0].samples)
        # A share of the time could leave a pair unknown while there is time to spare.
        share = share._replace(time_limit=None)
        finer = study.estimate(
            [encounter], share, precision=precision, most_samples=most, seed=seed
        )
        if finer.samples or not result.samples:
            result = finer
        is_known = result.trusted and low < high and result.relative_error < _CLOSE_ENOUGH
        if is_known or is_under(result, low) or is_over(result, high):
            break
    return result


def rough_chances(found: Candidates, span: tuple[float, float], study: Study) -> Array:
    """Returns a probability for each candidate, or 0 for one whose bound is under the span."""
    bounds = found.bounds(0)
    chances = np.where(found.log_bounds[0] == np.inf, 1.0, 0.0)
    rows = np.flatnonzero((bounds > span[0]) & (chances == 0))
    if len(rows) >= _LEAST_FOR_THE_LOOP and not found.fleet.has_shared_error:
        warm_up("polls")
        rows = _in_the_loop(found, rows, span, chances, study)
    results = placed(found, rows, span, ROUGH, replace(study, progress=None), "")
    check_time()
    chances[rows] = [each.probability if each.samples else each.upper for each in results]
    return np.minimum(chances, bounds)


def _in_the_loop(
    found: Candidates, rows: Indices, span: tuple[float, float], chances: Array, study: Study
) -> Indices:
    """Fills in the chances that the compiled loop can place, and returns the rows of the others.

    Where it has only plain samples, those are the pairs that are too rare for them.
    """
    fleet = found.fleet
    low, high = span
    is_plain = fleet.is_costly or fleet.only_regime is None
    sums = np.zeros((3, len(chances)))
    count = 0
    left = []
    for stage, more in enumerate(_IN_THE_LOOP):
        size = _SAMPLES_AT_ONCE // more
        jobs = [(stage, more, rows[first : first + size]) for first in range(0, len(rows), size)]

        def draw(job: tuple[int, int, Indices]) -> Array:
            stage, more, these = job
            counts = np.full(len(these), more)
            picks = picks_of(
                fleet, found.pairs[these], found.spans[these], counts, counts * is_plain > 0
            )
            seed = child_seed(study.seed, stage, int(these[0]))
            weights = np.exp(drawn(fleet, found.zones[0], picks, seed)["log_weight"]).reshape(
                -1, more
            )
            return np.array([weights > 0, weights, weights**2]).sum(axis=2)

        for (_, _, these), drawn_sums in zip(
            jobs, in_threads(draw, jobs, study.workers), strict=True
        ):
            sums[:, these] += drawn_sums
        count += more
        hits, total, squares = sums[:, rows]
        mean = chances[rows] = total / count
        error = np.sqrt((squares / count - mean**2).clip(min=0) / count)
        is_measured = hits >= _LEAST_HITS
        # Without hits, plain samples still show that a pair is rarer than a few in their count.
        upper = np.where(is_measured, mean + 2 * error, (hits + 4) / count if is_plain else np.inf)
        is_placed = (upper < low) | (is_measured & (mean - 2 * error > high))
        is_last = stage == len(_IN_THE_LOOP) - 1
        is_placed |= is_measured & (error < _CLOSE_ENOUGH * mean) & (low < high)
        is_placed |= is_last & is_measured & (error < 2 * _CLOSE_ENOUGH * mean)
        is_hopeless = (hits == 0) & is_plain & (low * sum(_IN_THE_LOOP) < _LEAST_HITS)
        left.append(rows[~is_placed & (is_hopeless | is_last)])
        rows = rows[~is_placed & ~is_hopeless]
    return np.concatenate(left)
