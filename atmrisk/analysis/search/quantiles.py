"""Finds the sizes of zones as extreme quantiles of the deepest zone that a path reaches.

Splitting through nested zones gives the probability of every size at once, and so the sizes for all
targets (Jacquemart 2014, section 8.3.1).
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from atmrisk.airspace.families import Family
from atmrisk.airspace.zones import Zone
from atmrisk.analysis.estimation.candidates import find_candidates
from atmrisk.analysis.estimation.doubt import distrusted
from atmrisk.analysis.execution.scope import Scope
from atmrisk.analysis.execution.score_check import ScoreCheck, needs_a_check
from atmrisk.analysis.execution.study import Study
from atmrisk.analysis.search.curve import Crossing, Curve, level_of
from atmrisk.engine import Result, Splitting, Status, survival
from atmrisk.engine.result import MORE_TIME
from atmrisk.engine.survival import LEAST_RUNS
from atmrisk.simulation.problems import depth_problem

_SLIGHT = 1e-4
"""A pair is left out if its bound is under this share of the probability for every zone."""

# The nested zones run from this share of the lowest target up to at least this probability.
_UNDER_THE_TARGETS = 0.3
_LIKELY = 0.9

_THINNING = 4
"""The result keeps one in so many points of the curve."""


def by_splitting(
    sketch: Curve, scope: Scope, family: Family, base: Zone, targets: Sequence[float], study: Study
) -> tuple[list[Crossing], dict[float, Result]]:
    """Returns the crossing of each target, and points of the curve by their extent.

    The sketch of the curve only sets the range, and the zone that guides the particles.
    """
    places = sorted(sketch.points)
    under = [x for x in places if level_of(sketch.points[x]) < _UNDER_THE_TARGETS * min(targets)]
    over = [x for x in places if level_of(sketch.points[x]) > max(_LIKELY, *targets)]
    corners = family.corners(max(under, default=sketch.low), min(over, default=sketch.high))
    rungs = [family.zone(base, extent) for extent in corners]

    # A pair counts if it matters for some zone of the range.
    between = [x for x in places if corners[-1] <= x <= corners[0]]
    zones = [family.zone(base, extent) for extent in between]
    candidates = find_candidates(scope.fleet, zones, scope.focus, study.workers, study.end)
    if candidates.is_cut_short:
        unknown = Crossing(math.nan, sketch.low, sketch.high, Status.UNCONVERGED)
        return [unknown] * len(targets), sketch.points
    floors = _SLIGHT * np.maximum([sketch.points[x].probability for x in between], min(targets))
    pairs = np.flatnonzero((candidates.log_bounds > np.log(floors)[:, None]).any(axis=0))
    guiding = next(index for index, x in enumerate(between) if sketch.points[x].probability > 0)
    encounters = [candidates.encounter(guiding, pair) for pair in pairs.tolist()]

    problem = depth_problem(encounters, rungs, study.score)
    if needs_a_check(study.score, encounters):
        problem = replace(problem, doubt=ScoreCheck(encounters, rungs, study.seed).doubt)
    found = survival(
        problem,
        targets,
        cast(Splitting, study.method),
        precision=study.precision,
        time_limit=None if study.time_limit is None else study.deadline.left,
        seed=study.seed,
        workers=study.workers,
    )

    def extent(depth: float) -> float:
        return float(np.interp(depth, range(len(corners)), corners))

    # A deeper zone is smaller, so the upper end of a depth is the lower end of its extent.
    rows = zip(
        *(found[name].values for name in ("quantile", "upper", "lower", "status")), strict=True
    )
    doubt = study.doubt_about(encounters) or found.attrs["doubt"]
    if not doubt and found.attrs["runs"] < LEAST_RUNS:
        doubt = f"only {found.attrs['runs']} of at least {LEAST_RUNS} runs were made; {MORE_TIME}"
    crossings = [
        Crossing(extent(x), extent(a), extent(b), Status(status), doubt) for x, a, b, status in rows
    ]
    curve = found.sel(score=slice(0, None)).thin(score=_THINNING)
    columns = ("score", "survival", "survival_lower", "survival_upper", "survival_error")
    points = {}
    for depth, mean, lower, upper, error in zip(*(curve[c].values for c in columns), strict=True):
        status = Status.CONVERGED if error <= study.precision else Status.UNCONVERGED
        points[extent(depth)] = distrusted(Result(mean, lower, upper, error, status), doubt)
    return crossings, points
