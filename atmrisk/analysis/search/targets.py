"""What `size` and `space` share: their targets, their answers, and estimates on demand."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from atmrisk.airspace.errors import InputError
from atmrisk.airspace.zones import Zone
from atmrisk.analysis.estimation.risk import estimate_whole
from atmrisk.analysis.execution.scope import Scope
from atmrisk.analysis.execution.study import Study
from atmrisk.analysis.output import dataset
from atmrisk.analysis.search.curve import level_of
from atmrisk.engine import Result, Status
from atmrisk.engine.parallel import child_seed
from atmrisk.engine.result import MORE_TIME

SOLVED, MET, OUT_OF_REACH, UNDECIDED = "solved", "already met", "out of reach", "undecided"
IMPRECISE = f"the precision was not reached; {MORE_TIME}"
NO_TIME = f"time ran out before this target was settled; {MORE_TIME}"


class Answer(NamedTuple):
    outcome: str
    value: float
    lower: float
    upper: float
    status: Status
    message: str = ""
    end_probability: float = math.nan
    """Where there is no solution: at the end of the range that comes nearest to one."""

    @classmethod
    def none(cls, outcome: str, message: str, end: Result | None = None) -> "Answer":
        status = Status.UNCONVERGED if outcome == UNDECIDED else Status.BOUNDED
        probability = math.nan if end is None else level_of(end)
        return cls(outcome, math.nan, math.nan, math.nan, status, message, probability)


def read_targets(targets: float | Sequence[float]) -> list[float]:
    try:
        values = np.array(targets, dtype=float, ndmin=1).tolist()
    except (TypeError, ValueError):
        values = []
    if not values or not all(isinstance(each, float) and 1e-250 <= each < 1 for each in values):
        raise InputError(f"target: {targets!r} must be probabilities between 0 and 1, such as 1e-9")
    return list(dict.fromkeys(values))


def in_words(result: Result) -> str:
    if result.probability == 0 and result.upper > 0:
        return f"under {result.upper:.1e}"
    return f"{result.probability:.2g}"


def estimator(study: Study, stage: str) -> Callable[[Scope, Zone, float], Result]:
    """Estimates the whole's probability to a given precision, each time with a new seed."""
    counter = itertools.count()

    def estimate(scope: Scope, zone: Zone, precision: float) -> Result:
        number = next(counter)
        if study.progress:
            study.progress(stage, number, 0)
        seed = child_seed(study.seed, number)
        own = replace(study, precision=precision, seed=seed, progress=None)
        return estimate_whole(scope.fleet, zone, own, scope.focus)

    return estimate


def answer_variables(answers: Sequence[Answer], unit: str) -> dataset.Variables:
    variables: dataset.Variables = {}
    for name, values in zip(Answer._fields, zip(*answers, strict=True), strict=True):
        if isinstance(values[0], str):
            variables[name] = "target", dataset.texts([str(value) for value in values])
        else:
            variables[name] = "target", list(values), {"units": "1" if "prob" in name else unit}
    return variables


def curve_variables(points: Mapping[float, Result], unit: str) -> dataset.Variables:
    places = sorted(points)
    results = [points[place] for place in places]
    variables = dataset.result_variables("curve_", ("point",), results, len(places))
    return variables | {"curve_value": ("point", places, {"units": unit})}
