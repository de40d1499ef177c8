"""The one rule for doubt: nothing that is made from results is more certain than they are.

An estimate is *trusted* when the diagnostics of its run pass. The interval of any other says
nothing, since the run may have missed what matters. Only its bound can then be used.
"""

from dataclasses import replace

from atmrisk.engine import Result, Status
from atmrisk.engine.result import MORE_TIME, shortfall
from atmrisk.schema.declarations import NO_ADVICE

UNBELIEVABLE = 1e-20
"""No error model can be believed so far out, and text calls any smaller figure negligible."""
PARTICLES_AND_LATENTS = (
    "with heavy tails or blunders, methods with particles can be too low without a sign of it; "
    "use the method auto"
)
_CROWDED = (
    "more aircraft may make a pair manoeuvre than are flown with it; study fewer at once, and "
    "give single flights in place of flows"
)


def doubt_of(result: Result) -> str:
    """Says why the interval cannot be relied on, or returns "". A bound needs no trust."""
    if result.trusted or result.probability == 0:
        return ""
    return result.message or "the estimate is not trusted"


def distrusted(result: Result, reason: str) -> Result:
    """Returns the result as not trusted, unless there is no reason or it is only a bound."""
    if not reason or result.probability == 0:
        return result
    return replace(result, status=Status.UNCONVERGED, message=reason, trusted=False)


def no_surer_than(result: Result, part: Result) -> Result:
    """Returns a result with the status and the doubt of the `part` whose value it has taken."""
    if part.status is Status.UNCONVERGED and result.status is not Status.UNCONVERGED:
        result = replace(result, status=part.status, message=part.message)
    return distrusted(result, doubt_of(result) or doubt_of(part))


def judged(result: Result, precision: float) -> Result:
    """Returns the result with its status for the user's precision, and not for its run's target."""
    if result.probability == 0 or not result.trusted or result.status is Status.EXACT:
        return result
    if result.relative_error <= precision:
        return replace(result, status=Status.CONVERGED, message="")
    message = f"{shortfall(result.relative_error, precision)}; {MORE_TIME}"
    return replace(result, status=Status.UNCONVERGED, message=message)


def with_unseen(
    result: Result, unseen: float, precision: float, most: float = 1.0, reason: str = _CROWDED
) -> Result:
    """Raises the upper end by `unseen`, a bound on what was not simulated, but not above `most`.

    If that is more than the precision allows, the result is distrusted for the `reason`.
    """
    if not unseen:
        return result
    upper = min(result.upper + unseen, most)
    if result.probability == 0:
        if unseen <= max(result.upper, UNBELIEVABLE):
            return Result.bounded(upper, result.message or NO_ADVICE, result.samples)
        return replace(Result.unfinished(upper, reason), samples=result.samples)
    result = replace(result, upper=upper)
    if unseen > precision * result.probability:
        return distrusted(result, reason)
    return result
