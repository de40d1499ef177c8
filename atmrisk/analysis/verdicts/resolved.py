"""The verdict on the target of `resolve`."""

from collections.abc import Iterator

from atmrisk.airspace.inputs.remarks import Remark
from atmrisk.airspace.zones import counts_accidents
from atmrisk.analysis.estimation.risk import Risk
from atmrisk.analysis.execution.scope import Scope
from atmrisk.analysis.resolving.chances import is_over
from atmrisk.analysis.resolving.goals import EachPair
from atmrisk.analysis.resolving.run import Outcome, Resolution
from atmrisk.analysis.verdicts.grounds import gaps_of


def verdict_on(
    resolution: Resolution, outcome: Outcome, scope: Scope, risk: Risk, errorless: str
) -> tuple[str, str]:
    """Returns `met`, `not met` or `inconclusive`, and the reason for the last.

    The `risk` is that of the last assessment, of the new plans in this scope. `errorless` names any
    pair that only an axis without error keeps apart.
    """
    limit = resolution.goal.span[1]
    expected_pairs = risk.expected_pairs[0]
    if isinstance(resolution.goal, EachPair):
        if any(is_over(each, limit) for each in outcome.unresolved.values()):
            return "not met", ""
        if outcome.unresolved:
            return "inconclusive", "the samples do not show the pairs that are left to be under it"
        if any(is_over(each, limit) for (each,) in risk.pairs.values()):
            return "inconclusive", "the last assessment finds a pair over it, unlike the check"
        if resolution.checker.screened_out > limit:
            return "inconclusive", "the bound on the pairs that were screened out is over it"
    elif expected_pairs.lower > limit:
        return "not met", ""
    elif expected_pairs.upper > limit or not expected_pairs.trusted:
        return "inconclusive", "the interval of the rate does not lie under it"
    reasons = "; and ".join(_lacking_grounds(resolution, scope, errorless))
    return ("inconclusive", reasons) if reasons else ("met", "")


def about_close_pairs(resolution: Resolution, outcome: Outcome, risk: Risk) -> Iterator[Remark]:
    """Explains a pair that is listed over the target though the check has passed it."""
    if not isinstance(resolution.goal, EachPair) or outcome.unresolved:
        return
    if any(each.probability > resolution.goal.probability for (each,) in risk.pairs.values()):
        yield Remark(
            "a pair is so close to the target that its listed figure is over it; the check drew "
            "its own samples until it was under it by three standard errors"
        )


def _lacking_grounds(resolution: Resolution, scope: Scope, errorless: str) -> Iterator[str]:
    gaps = gaps_of(scope)
    yield from filter(None, (gaps.unstated, gaps.uncovered))
    scenario = scope.scenario
    if scenario.evidence:
        yield "the plans were chosen for the error model as it was fitted, without its band"
    if not counts_accidents(resolution.zone):
        return
    errors = [scenario.uncertainty_of(flight) for flight in scope.fleet.flights]
    if any(each.ceiling for each in errors):
        yield "an RNP is only a limit, and better navigation can raise the risk of a collision"
    if not all(each.is_vertical for each in errors):
        yield "without a vertical error, a level parts two aircraft for certain; add rvsm"
    elif errorless or gaps.altimetry:
        yield errorless or gaps.altimetry
