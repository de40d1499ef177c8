"""The one entry point: draws samples in rounds until the precision or a limit is reached."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Protocol

import numpy as np

from atmrisk.engine.methods.auto import Auto
from atmrisk.engine.methods.monte_carlo import MonteCarlo
from atmrisk.engine.problem import Problem
from atmrisk.engine.result import (
    MORE_TIME,
    TINY,
    Result,
    Status,
    doubt,
    relative_error,
    summarise,
    widened_if_anecdotal,
)
from atmrisk.engine.running.clock import Deadline, OutOfTimeError
from atmrisk.engine.running.parallel import child_seed, core_count, fresh_seed, in_threads
from atmrisk.engine.sampler import Draws, Sampler
from atmrisk.engine.tally import Tally

_MOST_GROWTH = 8
"""A round multiplies the samples by at most this, since an early error is only a rough guide."""
_MOST_TASKS = 1024
"""A round has at most this many tasks."""
_HOPELESS_HITS = 1e-3
"""Plain Monte Carlo is not begun if its whole budget can expect fewer hits than this."""


class Method(Protocol):
    """An estimator. Any object with this `sampler` function can be given to `estimate`.

    Examples:
        This method shifts a standard Gaussian towards the level, and weighs each hit to match.

        >>> from atmrisk import engine
        >>> class Shifted:
        ...     def sampler(self, problem, seed, deadline):
        ...         def draw(seed, count):
        ...             noise = np.random.default_rng(seed).normal(5, size=(count, 1, 1))
        ...             hits = engine.replay(problem, noise)
        ...             return engine.Draws(hits.log_weights + 5**2 / 2 - 5 * noise[:, 0, 0])
        ...
        ...         return engine.Sampler(draw)
        >>> problem = engine.Problem(engine.Chain(lambda noise: noise[:, 0]), lambda x, t: x, 5)
        >>> print(f"{engine.estimate(problem, Shifted(), seed=1).probability:.0e}")
        3e-07
    """

    def sampler(self, problem: Problem, seed: int, deadline: Deadline) -> Sampler:
        """Turns a problem into a source of independent, unbiased samples.

        Args:
            problem: The process and the event.
            seed: The seed for any pilot runs.
            deadline: The time limit, which long work should `check` now and then.

        Returns:
            A sampler whose expected weight is the probability of the event.
        """


def estimate(
    problem: Problem,
    method: Method | None = None,
    *,
    precision: float = 0.02,
    time_limit: float | None = None,
    samples: int | None = None,
    most_samples: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    least_samples: int = 0,
    until_hit: bool = False,
) -> Result:
    """Estimates the probability of a problem's event.

    Args:
        problem: The process and the event.
        method: The estimator; `Auto()` by default.
        precision: The relative standard error at which to stop.
        time_limit: Seconds after which to stop anyway. It replaces the method's budget of samples.
        samples: Draw this many samples, whatever the precision.
        most_samples: Stop here even if the precision is not reached.
        seed: One seed gives the same result for any `workers`, unless the time limit ends the run.
        workers: The count of threads; all cores by default.
        least_samples: Draw this many even if the precision is reached sooner.
        until_hit: If `samples` give under two hits, go on up to `most_samples` until one counts.
            The estimate stays unbiased, so that many such short runs can be added up.

    Returns:
        The probability, with its 95% interval and a status that says how far to rely on it.

    Raises:
        ValueError: The precision is not between 0 and 1, or the method cannot take the problem.

    Examples:
        A standard Gaussian exceeds 1.28 with a probability of 0.1.

        >>> from atmrisk import engine
        >>> normal = engine.Chain(lambda noise: noise[:, 0])
        >>> result = engine.estimate(engine.Problem(normal, lambda x, t: x, level=1.28), seed=1)
        >>> print(result.status, f"{result.probability:.1f}")
        converged 0.1
    """
    if not 0 < precision < 1:
        raise ValueError(f"precision must be between 0 and 1, not {precision}")
    deadline = Deadline.after(time_limit)
    seed = fresh_seed() if seed is None else seed
    try:
        sampler = (method or Auto()).sampler(problem, seed, deadline)
    except OutOfTimeError:
        return Result.unfinished(problem.bound, f"tuning was not finished; {MORE_TIME}")
    if sampler.plain and problem.bound * (samples or sampler.most) < _HOPELESS_HITS:
        return Result.bounded(problem.bound, "too rare for plain Monte Carlo; try another method")

    def wanted(tally: Tally) -> float:
        if samples is not None:
            return samples
        needed = max(samples_needed(tally, sampler, precision), least_samples)
        return min(needed, most_samples or (sampler.most if time_limit is None else math.inf))

    if until_hit and samples is not None:
        tally = collect_until_hit(sampler, samples, most_samples or sampler.most, deadline, seed)
    else:
        tally = collect(sampler, wanted, deadline, seed, workers or core_count())
    advice = MORE_TIME if samples is most_samples is None else "draw more samples"
    if samples is None:
        result = summarise(tally, sampler, precision, problem.bound, advice)
        return _doubted(widened_if_anecdotal(result, problem.bound), problem, method)
    # Short runs are for adding up. To cut each lucky one down to the bound would bias their sum.
    is_lucky = samples < sampler.least and tally.log_mean > math.log(max(problem.bound, TINY))
    result = summarise(tally, sampler, precision, 1.0 if is_lucky else problem.bound, advice)
    return _doubted(result, problem, method)


def _doubted(result: Result, problem: Problem, method: Method | None) -> Result:
    """Returns the result as not trusted, and with no upper end, if the problem has a doubt."""
    is_unguided = isinstance(method, MonteCarlo) or (
        isinstance(method, Auto | None) and problem.proposal is not None
    )
    if is_unguided or problem.doubt is None or not (reason := problem.doubt(problem.level, result)):
        return result
    upper = max(result.upper, problem.bound)
    return replace(result, upper=upper, status=Status.UNCONVERGED, message=reason, trusted=False)


def collect(
    sampler: Sampler, wanted: Callable[[Tally], float], deadline: Deadline, seed: int, workers: int
) -> Tally:
    """Draws in rounds until the tally holds as many samples as `wanted(tally)` asks for.

    The first task is begun even if the time is up.
    """
    tally = Tally()
    work = partial(_draw, sampler, deadline, seed)
    while (missing := wanted(tally) - tally.count) > 0:
        tasks = _share_out(tally.count, math.ceil(missing), sampler.batch)
        for draws in in_threads(work, tasks, workers):
            if draws is not None:
                tally.add(draws)
        if deadline.left <= 0 or not tally.count:
            break
    return tally


def collect_until_hit(
    sampler: Sampler, least: int, most: int, deadline: Deadline, seed: int
) -> Tally:
    """Keeps `least` samples, or all that come before the second hit if those are more.

    Their mean is Haldane's (1945) estimator for inverse sampling, which has no bias.
    """
    tally = Tally()
    drawn = 0
    rng = np.random.default_rng(seed)
    # The tally falls behind the count of draws once a batch has been cut at the second hit.
    while tally.count == drawn and (drawn < least or (drawn < most and tally.hits < 2)):
        wanted = least - drawn if drawn < least else min(3 * drawn, most - drawn)
        task = range(drawn, drawn + min(wanted, sampler.batch))
        draws = _draw(sampler, deadline, seed, task)
        if draws is None:
            break
        if drawn >= least:
            # A sampler may sort its draws, and the rule needs them in a random order.
            order = rng.permutation(len(task))
            hits = tally.hits + np.cumsum(draws.log_weights[order] > -np.inf)
            kept = order[hits < 2]
            draws = Draws(draws.log_weights[kept], {k: v[kept] for k, v in draws.marks.items()})
        tally.add(draws)
        drawn = task.stop
    return tally


def samples_needed(tally: Tally, sampler: Sampler, precision: float) -> float:
    """Returns the count of samples that the tally should hold after the next round."""
    if not tally.count:
        return sampler.least
    hopeless = sampler.runs and not tally.hits and tally.count >= 4 * sampler.least
    if hopeless or (tally.hits and tally.log_mean < math.log(TINY)):
        return tally.count
    growth = min(relative_error(tally, sampler) / precision, _MOST_GROWTH) ** 2
    most_growth = 2 if sampler.runs else _MOST_GROWTH
    if growth > 1:
        # Aim a little past the mark, so that the last round rarely stops on a lucky error.
        return tally.count * min(1.05 * growth, most_growth)
    return tally.count * (1.5 if doubt(tally, sampler) else 1)


def _share_out(first: int, count: int, batch: int) -> list[range]:
    """Cuts samples into equal tasks, whose even number keeps pairs of cores busy to the end."""
    count = min(count, batch * _MOST_TASKS)
    tasks = max(math.ceil(count / batch), min(4 * count // batch, 4, count))
    if 1 < tasks < count:
        tasks += tasks % 2
    return [
        range(first + count * task // tasks, first + count * (task + 1) // tasks)
        for task in range(tasks)
    ]


def _draw(sampler: Sampler, deadline: Deadline, seed: int, task: range) -> Draws | None:
    """Returns the samples of one task, or `None` if the time limit overtakes it."""
    try:
        if task.start:
            deadline.check()
        return sampler.draw(child_seed(seed, task.start), len(task))
    except OutOfTimeError:
        return None
