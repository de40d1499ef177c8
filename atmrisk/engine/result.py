"""An estimate with its 95% interval and its status, and the rules that decide them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum

from scipy import special

from atmrisk.engine.problem import Sampler
from atmrisk.engine.tally import Tally

TINY = 1e-300
"""The smallest probability that is reported as a number. Anything less is bounded by it."""

_LEAST_EFFECTIVE_HITS = 10
_MOST_VARIANCE_OF_VARIANCE = 0.25


class Status(StrEnum):
    CONVERGED = "converged"
    EXACT = "exact"
    BOUNDED = "bounded"
    UNCONVERGED = "unconverged"


@dataclass(frozen=True)
class Result:
    """A probability, with its 95% interval. When `bounded`, only `upper` carries information."""

    probability: float
    lower: float
    upper: float
    relative_error: float
    status: Status
    message: str = ""
    samples: int = 0
    trusted: bool = True
    """The diagnostics pass, whatever the precision."""
    marks: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """Expectations given the event, each with its standard error."""

    @classmethod
    def exact(cls, probability: float) -> "Result":
        return cls(probability, probability, probability, 0.0, Status.EXACT)

    @classmethod
    def bounded(cls, upper: float, message: str = "", samples: int = 0) -> "Result":
        return cls(0.0, 0.0, max(upper, TINY), math.nan, Status.BOUNDED, message, samples)

    @classmethod
    def unfinished(cls, upper: float, message: str) -> "Result":
        return cls(0.0, 0.0, max(upper, TINY), math.nan, Status.UNCONVERGED, message, 0, False)


def relative_error(tally: Tally, sampler: Sampler) -> float:
    """The relative standard error. A run of plain hits without a miss still has some."""
    if sampler.plain and tally.hits:
        return max(tally.relative_error, 1 / tally.count)
    return tally.relative_error


def doubt(tally: Tally, sampler: Sampler) -> str:
    """Why the interval cannot be trusted yet, or nothing."""
    if tally.count < sampler.least:
        return f"only {tally.count} of at least {sampler.least} samples were drawn"
    if sampler.plain:
        return ""
    few = tally.effective_hits < _LEAST_EFFECTIVE_HITS
    # A lone low sample also decides the variance, but cannot hide any probability.
    skewed = tally.effective_hits < 0.9 * tally.count
    if few or (skewed and tally.variance_of_variance > _MOST_VARIANCE_OF_VARIANCE):
        return "a few samples carry the estimate, so that it may be too low"
    return ""


def summarise(tally: Tally, sampler: Sampler, precision: float, bound: float, limit: str) -> Result:
    """Judges a finished run. `limit` names the budget that would have to grow."""
    if not tally.count:
        return Result.unfinished(bound, f"no sample was finished; raise {limit}")
    if not tally.hits:
        upper = min(_binomial_interval(tally)[1], bound) if sampler.plain else bound
        message = f"no hit in {tally.count:,} samples; raise {limit} or try another method"
        return Result.bounded(upper, message, tally.count)
    if tally.log_mean < math.log(TINY):
        return Result.bounded(TINY, f"less than {TINY:g}", tally.count)

    probability = math.exp(min(tally.log_mean, math.log(bound)))
    error = relative_error(tally, sampler)
    lower, upper = _binomial_interval(tally) if sampler.plain else _interval(probability, tally)
    reason = distrust = doubt(tally, sampler)
    if not reason and error > precision:
        reason = f"the relative error is {error:.1%}, not {precision:.1%}"
    return Result(
        probability=probability,
        lower=min(lower, probability),
        upper=min(upper, bound),
        relative_error=error if math.isfinite(error) else math.nan,
        status=Status.UNCONVERGED if reason else Status.CONVERGED,
        message=f"{reason}; raise {limit}" if reason else "",
        samples=tally.count,
        trusted=not distrust,
        marks=tally.marks(),
    )


def _binomial_interval(tally: Tally) -> tuple[float, float]:
    """The exact interval of Clopper and Pearson."""
    hits, misses = tally.hits, tally.count - tally.hits
    lower = special.betaincinv(hits, misses + 1, 0.025) if hits else 0.0
    upper = special.betaincinv(hits + 1, misses, 0.975) if misses else 1.0
    return float(lower), float(upper)


def _interval(probability: float, tally: Tally) -> tuple[float, float]:
    """Student's interval for the logarithm, which leans upwards as the estimator's law does."""
    if tally.count < 2:
        return 0.0, 1.0
    factor = math.exp(special.stdtrit(tally.count - 1, 0.975) * tally.relative_error)
    return probability / factor, probability * factor
