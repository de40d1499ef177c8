"""The law of a path's highest score, far into its tail (Jacquemart 2014, algorithms 4.2 and 4.3).

In adaptive splitting, a particle that misses the next level has run to its end, and has a weight.
Together these are a weighted sample of the highest score. So one run gives the whole survival
curve, without bias, and an extreme quantile is read off it.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy import special

from atmrisk.engine.methods.splitting import Splitting
from atmrisk.engine.noise import Array
from atmrisk.engine.particles.mover import Mover
from atmrisk.engine.problem import Problem
from atmrisk.engine.result import TINY, Result, Status
from atmrisk.engine.running.clock import Deadline, OutOfTimeError
from atmrisk.engine.running.parallel import child_seed, core_count, fresh_seed, in_threads

LEAST_RUNS = 16
"""No quantile is trusted with fewer runs than this."""
_MOST_RUNS = 256
"""This is the budget of runs when there is no time limit."""
_POINTS = 400
"""The curve is given at up to this many scores."""


class _Sample(NamedTuple):
    """One run's estimate of the survival curve."""

    peaks: Array
    survival: Array
    """The chance of reaching each of the sorted peaks, followed by a 0."""

    def at(self, scores: Array) -> Array:
        return self.survival[np.searchsorted(self.peaks, scores)]


def survival(
    problem: Problem,
    probabilities: Sequence[float],
    method: Splitting | None = None,
    *,
    precision: float = 0.05,
    time_limit: float | None = None,
    seed: int | None = None,
    workers: int | None = None,
) -> xr.Dataset:
    """Estimates the survival curve of a path's highest score, and its quantiles.

    Args:
        problem: The process and the score. Scores are followed up to the problem's level, which may
            be infinite.
        probabilities: The probabilities whose quantiles are wanted.
        method: The settings of the splitting; `Splitting()` by default.
        precision: The relative standard error of the curve, at each quantile, at which to stop.
        time_limit: Seconds after which to stop anyway. It replaces the budget of runs.
        seed: One seed gives the same result for any `workers`, unless the time limit ends the run.
        workers: The count of threads; all cores by default.

    Returns:
        Over `score`: `survival`, the probability of reaching it, with `survival_lower`,
        `survival_upper` and `survival_error`. Over `probability`: `quantile`, the score that is
        reached with that probability, with `lower`, `upper` and `status`. A quantile is not a
        number, and `bounded`, if even the problem's level is more likely than that. The
        attribute `doubt` has the problem's reason, if any, for which one is `unconverged`.

    Raises:
        ValueError: There is no probability, or one is not between 1e-300 and 1.

    Examples:
        >>> from atmrisk import engine
        >>> walk = engine.Chain(0.0, lambda x, t, dt, noise: x + noise[:, 0], times=range(9))
        >>> problem = engine.Problem(walk, lambda x, t: x, level=np.inf)
        >>> curve = engine.survival(problem, [0.1, 0.02], precision=0.1, seed=1)
        >>> curve["quantile"].values.round()
        array([4., 6.])
    """
    targets = np.array(probabilities, dtype=float, ndmin=1)
    if not len(targets) or not ((targets >= TINY) & (targets < 1)).all():
        raise ValueError(f"probabilities must be between {TINY} and 1")
    problem = problem.graded() if problem.graded else problem
    deadline = Deadline.after(time_limit)
    seed = fresh_seed() if seed is None else seed
    run = partial(
        _run, _with_finite_importance(problem), method or Splitting(), targets.min(), deadline, seed
    )
    samples: list[_Sample] = []
    wanted = LEAST_RUNS
    while True:
        runs = in_threads(run, range(len(samples), wanted), workers or core_count())
        samples += [sample for sample in runs if sample is not None]
        result, worst = _summarise(samples, targets, problem.level, precision)
        most = _MOST_RUNS if time_limit is None else math.inf
        if worst <= precision or deadline.left <= 0 or len(samples) >= most:
            return _doubted(result, problem).assign_attrs(seed=seed, runs=len(samples))
        wanted = int(min(len(samples) * min(1.1 * (worst / precision) ** 2, 4) + 1, most))


def _doubted(curve: xr.Dataset, problem: Problem) -> xr.Dataset:
    """Marks each quantile about which the problem has a doubt, and keeps the first reason."""
    reasons = []
    for target, score in zip(curve["probability"].values, curve["quantile"].values, strict=True):
        reason = ""
        if problem.doubt and not math.isnan(score):
            error = float(np.interp(score, curve["score"], curve["survival_error"]))
            reason = problem.doubt(score, Result(target, 0.0, 1.0, error, Status.CONVERGED))
        reasons.append(reason)
    curve["status"][np.array(reasons) != ""] = str(Status.UNCONVERGED)
    return curve.assign_attrs(doubt=next(filter(None, reasons), ""))


def _with_finite_importance(problem: Problem) -> Problem:
    """Keeps particles alive that cannot reach the level, since they may reach a lower score."""
    importance = problem.importance
    if importance is None:
        return problem
    return replace(problem, importance=lambda x, time: importance(x, time).clip(min=-1e300))


def _run(
    problem: Problem, method: Splitting, lowest: float, deadline: Deadline, seed: int, index: int
) -> _Sample | None:
    """Makes one run down to the probability `lowest`, or returns `None` if time runs out."""
    mover = Mover(problem, np.random.default_rng(child_seed(seed, index)), deadline)
    # An importance may put off the scores of interest until far down its own ladder.
    floor = lowest * (0.5 if problem.importance is None else 0.02)
    try:
        parts = [
            ends if level == math.inf else ends[ends.guide < level]
            for level, ends in method.climb(mover, floor)
        ]
    except OutOfTimeError:
        return None
    peaks = np.concatenate([part.peak for part in parts])
    logs = [part.log_weight + problem.paid(part.states, mover.times[part.steps]) for part in parts]
    weights = np.exp(np.concatenate(logs))
    order = peaks.argsort()
    return _Sample(peaks[order], np.append(np.cumsum(weights[order][::-1])[::-1], 0.0))


def _summarise(
    samples: Sequence[_Sample], targets: Array, level: float, precision: float
) -> tuple[xr.Dataset, float]:
    """Returns the dataset, and the worst relative error at a quantile."""
    scores = _scores(samples, level)
    count = len(samples)
    curves = np.array([sample.at(scores) for sample in samples]).reshape(count, len(scores))
    mean = curves.sum(axis=0) / max(count, 1)
    error = np.full(len(scores), np.inf)
    if count > 1:
        error = (curves / mean).std(axis=0, ddof=1) / math.sqrt(count)
    factor = np.exp(np.minimum(special.stdtrit(max(count - 1, 1), 0.975) * error, 700))
    lower = np.maximum.accumulate((mean / factor)[::-1])[::-1].clip(min=TINY)
    upper = np.minimum.accumulate((mean * factor).clip(max=1))
    quantiles = [_crossing(scores, curve, targets) for curve in (mean, lower, upper)]
    ends = np.nan_to_num(quantiles[0], nan=level)
    errors = np.interp(ends, scores, error) if count else np.full(len(targets), np.inf)
    reached = count > 0 and scores[-1] >= level
    if count < LEAST_RUNS:
        errors[:] = np.inf
    status = np.where(errors <= precision, Status.CONVERGED, Status.UNCONVERGED).astype(object)
    beyond = np.isnan(quantiles[0])
    status[beyond] = str(Status.BOUNDED if reached else Status.UNCONVERGED)
    dataset = xr.Dataset(
        {
            "survival": ("score", mean.clip(max=1)),
            "survival_lower": ("score", lower),
            "survival_upper": ("score", upper),
            "survival_error": ("score", error),
            "quantile": ("probability", quantiles[0]),
            "lower": (
                "probability",
                np.where(np.isnan(quantiles[1]) & reached, level, quantiles[1]),
            ),
            "upper": ("probability", np.nan_to_num(quantiles[2], nan=np.inf)),
            "status": ("probability", status),
        },
        coords={"score": scores, "probability": targets},
    )
    return dataset, float(errors.max())


def _scores(samples: Sequence[_Sample], level: float) -> Array:
    """Returns scores that are spread like the samples, so about evenly in the log probability."""
    peaks = np.concatenate([np.empty(0), *(sample.peaks for sample in samples[:LEAST_RUNS])])
    peaks = peaks[np.isfinite(peaks)].clip(max=level)
    if not len(peaks):
        return peaks
    return np.unique(np.quantile(peaks, np.linspace(0, 1, _POINTS), method="lower"))


def _crossing(scores: Array, curve: Array, targets: Array) -> Array:
    """Returns the score at which a falling curve passes each target, or NaN if it does not."""
    if not len(scores):
        return np.full(len(targets), np.nan)
    return np.interp(-np.log(targets), -np.log(curve), scores, right=np.nan)
