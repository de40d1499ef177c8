"""What `size` and `space` share: their targets, their answers, and estimates on demand."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from atmrisk.airspace.inputs.errors import InputError
from atmrisk.airspace.inputs.remarks import Remark
from atmrisk.airspace.zones import Zone
from atmrisk.analysis.estimation.candidates import find_candidates
from atmrisk.analysis.estimation.doubt import UNBELIEVABLE
from atmrisk.analysis.estimation.risk import estimate_sums, estimate_whole
from atmrisk.analysis.execution.scope import Scope
from atmrisk.analysis.execution.study import Study
from atmrisk.analysis.output import dataset
from atmrisk.analysis.output.rates import judged_rate, most_per_pair
from atmrisk.analysis.search.curve import Crossing, level_of
from atmrisk.analysis.verdicts import better_navigation
from atmrisk.analysis.verdicts.errorless import errorless_pair
from atmrisk.analysis.verdicts.grounds import gaps_of, warnings_of
from atmrisk.engine import Result, Status
from atmrisk.engine.result import MORE_TIME
from atmrisk.engine.running.parallel import child_seed
from atmrisk.schema import searches
from atmrisk.schema.declarations import Values

SOLVED = "solved"
MET = "already met"
OUT_OF_REACH = "out of reach"
UNDECIDED = "undecided"
IMPRECISE = f"the precision was not reached; {MORE_TIME}"
NO_TIME = f"time ran out before this target was settled; {MORE_TIME}"
_PLAINLY_OVER = 1.5
"""An answer is at its target, so only so many times that is worth a warning."""
_RATE_STREAM = 2**24


class Answer(NamedTuple):
    outcome: str
    value: float
    lower: float
    upper: float
    status: Status
    message: str = ""
    end_probability: float = math.nan
    """Where there is no solution: at the end of the range that comes nearest to one."""
    rate: float = math.nan
    """Per flight hour, at the answer."""

    @classmethod
    def none(cls, outcome: str, message: str, end: Result | None = None) -> "Answer":
        status = Status.UNCONVERGED if outcome == UNDECIDED else Status.BOUNDED
        probability = math.nan if end is None else level_of(end)
        return cls(outcome, math.nan, math.nan, math.nan, status, message, probability)

    @classmethod
    def unless_doubted(cls, crossing: Crossing, unit: str) -> "Answer":
        if crossing.doubt:
            rough = f"it may be near {crossing.value:.3g} {unit}, but that is not to be relied on"
            return cls.none(UNDECIDED, f"{rough}: {crossing.doubt}")
        message = IMPRECISE if crossing.status is Status.UNCONVERGED else ""
        return cls(SOLVED, *crossing[:4], message)


Targets = float | Sequence[float] | None


def read_targets(target: Targets, rate: Targets) -> tuple[list[float], bool]:
    """Also says whether they are rates. A `rate` of true says so of the `target`."""
    is_rate = rate is not None and rate is not False
    if (target is None) == (not is_rate or rate is True):
        raise InputError("give either target probabilities or a rate per flight hour, such as 1e-9")
    stated = rate if target is None else target
    try:
        values = np.array(stated, dtype=float, ndmin=1).tolist()
    except (TypeError, ValueError):
        values = []
    if not values or not all(isinstance(each, float) and 1e-250 <= each < 1 for each in values):
        name, kind = ("rate", "rates per flight hour") if is_rate else ("target", "probabilities")
        raise InputError(f"{name}: {stated!r} must be {kind} between 0 and 1, such as 1e-9")
    return list(dict.fromkeys(values)), is_rate


def noun(is_rate: bool) -> str:
    return "rate" if is_rate else "probability"


def in_words(result: Result) -> str:
    if 0 < result.upper < UNBELIEVABLE:
        return "negligible"
    if result.probability == 0 and result.upper > 0:
        return f"under {result.upper:.1e}"
    return f"{result.probability:.2g}"


def estimator(
    study: Study, stage: str, is_rate: bool = False
) -> Callable[[Scope, Zone, float], Result]:
    """Estimates the whole's probability or rate to a given precision, each time with a new seed."""
    counter = itertools.count()

    def estimate(scope: Scope, zone: Zone, precision: float) -> Result:
        number = next(counter)
        if study.progress:
            study.progress(stage, number, 0)
        seed = child_seed(study.seed, number)
        own = replace(study, precision=precision, seed=seed, progress=None)
        if is_rate:
            return _rate(scope, zone, own)
        return estimate_whole(scope.fleet, zone, own, scope.focus)

    return estimate


def _rate(scope: Scope, zone: Zone, study: Study) -> Result:
    candidates = find_candidates(scope.fleet, [zone], scope.focus, study.workers)
    return judged_rate(estimate_sums(candidates, study), scope, zone)


def with_grounds(
    answer: Answer, target: float, scope: Scope, zone: Zone, study: Study, is_rate: bool
) -> tuple[Answer, list[Remark]]:
    """Checks what an answer rests on, given the flights and the zone that it comes to.

    It also adds the rate there, since a probability for the window is easily taken for one.
    """
    gaps = gaps_of(scope)
    if gaps.uncovered:
        return Answer.none(UNDECIDED, gaps.uncovered), list(warnings_of(gaps))
    if answer.outcome in (SOLVED, MET):
        floor = target / most_per_pair(scope, zone) if is_rate else target
        gaps = gaps._replace(errorless=errorless_pair(scope, zone, floor))
        seed = child_seed(study.seed, _RATE_STREAM)
        own = replace(study.as_auto(), detailed=0, seed=seed, progress=None)
        if (found := _rate(scope, zone, own)).status is not Status.UNCONVERGED:
            answer = answer._replace(rate=level_of(found))
        check = (
            better_navigation.against_a_rate if is_rate else better_navigation.against_a_probability
        )
        gaps = gaps._replace(paradox=check(scope, zone, _PLAINLY_OVER * target, study))
    return answer, list(warnings_of(gaps))


def answer_variables(answers: Sequence[Answer]) -> Values:
    columns = dict(zip(Answer._fields, map(list, zip(*answers, strict=True)), strict=True))
    return columns | {"status": [str(each.status) for each in answers]}


def curve_variables(points: Mapping[float, Result]) -> Values:
    places = sorted(points)
    values = dataset.estimates(searches.CURVE, [points[place] for place in places])
    return values | {"curve_value": places}
