"""atmrisk beside the referee's stored opinions."""

import math
from functools import cache

import atmrisk
from tests.support.build import assess, of_the_area, reference
from tests.support.referee import Opinion
from tests.support.referee.cases import case

LEAST_HITS = 30
"""With fewer effective hits, the referee does not know its own error."""


@cache
def stored_opinions():
    return {
        int(row.pop("case")): Opinion(*map(float, row.values())) for row in reference("referee")
    }


@cache
def named_opinions():
    rows = reference("referee-named")
    return {row.pop("case"): Opinion(*map(float, row.values())) for row in rows}


def assessed(number, **options):
    keys = case(number)
    result = assess(atmrisk.load(keys), **{"seed": number} | options)
    return (
        of_the_area(
            result.drop_vars(["lower", "upper"]).rename(area_lower="lower", area_upper="upper")
        )
        if "area" in keys
        else result
    )


def gap_to(opinion, result):
    """atmrisk less the referee, in joint standard errors. Not a number if the referee cannot say.

    Unless a result has converged, only its upper end is judged, and only if that is the lower.
    """
    if opinion.effective_hits < LEAST_HITS or opinion.probability <= 0:
        return math.nan
    if result.status.item() != "converged":
        ratio = math.log(max(result.upper.item(), 1e-320) / opinion.probability)
        return min(ratio / max(opinion.relative_error, 1e-9), 0.0)
    error = math.hypot(result.relative_error.item(), opinion.relative_error)
    return math.log(result.probability.item() / opinion.probability) / error


def beside_the_referee(number, **options):
    result = assessed(number, **options)
    return result, gap_to(stored_opinions()[number], result)
