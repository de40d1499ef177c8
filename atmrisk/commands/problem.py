"""`problem` hands the aircraft to the engine, for any of its methods."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from atmrisk.airspace.geometry.surface import Array
from atmrisk.airspace.inputs.errors import InputError
from atmrisk.airspace.scenario import Scenario
from atmrisk.airspace.zones import Zone
from atmrisk.analysis.estimation.candidates import FEW_AIRCRAFT, find_candidates
from atmrisk.analysis.estimation.doubt import PARTICLES_AND_LATENTS
from atmrisk.analysis.execution.options import score_from
from atmrisk.analysis.execution.scope import leading_zone, only_pairs, scope_of
from atmrisk.analysis.execution.score_check import ScoreCheck, needs_a_check
from atmrisk.engine import Problem, Result
from atmrisk.simulation.encounter import Approach, Encounter
from atmrisk.simulation.problems import depth_problem, problem_for
from atmrisk.simulation.stepping.scores import Guidance, Score, ScoreFunction, rungs_to
from atmrisk.simulation.surveyed import shared_zone
from atmrisk.simulation.warm_up import warm_up_for

_SLIGHT = 1e-6
"""What is not flown may have at most this share of the bound on the probability."""


def problem(
    scenario: Scenario,
    zone: str | Zone | None = None,
    *,
    pair: Sequence[str] | None = None,
    score: str | ScoreFunction | None = None,
) -> Problem:
    """Makes the event that any pair enters a zone into a problem for `atmrisk.engine`.

    Args:
        scenario: The flights and their errors, from `load` or `encounter`. Its restricted areas,
            and the band of a fitted model, are no part of the problem.
        zone: The zone, as `assess` takes it; by default the scenario's first, or `conflict`.
        pair: The ids of two aircraft. Only that pair counts.
        score: What guides the particles: `committor`, `distance`, `ladder`, or a function of one
            argument with `time`, `position` and `velocity`. It never changes the event.

    Returns:
        A problem for `estimate`, `survival` and `genealogy`. For `survival`, its score is minus the
        least factor on the zone's two sizes with which a pair enters it. With `ladder`, that score
        is the depth in the ladder instead.

    Raises:
        InputError: An argument cannot be used, the scenario has flows or too many aircraft, or no
            pair can enter the zone.

    Examples:
        >>> import atmrisk
        >>> from atmrisk import engine
        >>> crossing = atmrisk.encounter(90, miss=7, uncertainty="rnp1")
        >>> found = engine.estimate(atmrisk.problem(crossing, "separation"), seed=1)
        >>> print(found.status, f"{found.probability:.0e}")
        converged 3e-03
    """
    guidance = score_from(score)
    encounters = _encounters(scenario, zone, pair)
    if encounters[0].fleet.is_mitigated and guidance is not Score.COMMITTOR:
        raise InputError(f"the score {guidance} cannot take a mitigation; leave the score out")
    made = problem_for(encounters, Approach(guidance))
    return replace(
        made,
        doubt=_doubt_about(encounters, [encounters[0].zone], guidance) or made.doubt,
        graded=partial(_graded, encounters, guidance),
    )


def _encounters(
    scenario: Scenario, zone: str | Zone | None, pair: Sequence[str] | None
) -> list[Encounter]:
    """Returns the pairs that can enter the zone."""
    scope = scope_of(scenario, pair, None)
    only_pairs(scope, "a problem is about pairs of aircraft")
    if scenario.has_flows:
        raise InputError(f"{scenario.label}: flows have a rate, and no probability; use assess")
    if pair is None and len(scope.fleet) > FEW_AIRCRAFT:
        raise InputError(
            f"{scenario.label}: a particle holds at most {FEW_AIRCRAFT} aircraft; give a pair"
        )
    chosen = leading_zone(scenario) if zone is None else scenario.zone(zone)
    warm_up_for(scope.fleet, True)
    candidates = find_candidates(scope.fleet, [chosen], scope.focus, 1)
    bounds = candidates.bounds(0)
    encounters = [candidates.encounter(0, row) for row in np.flatnonzero(bounds).tolist()]
    if not encounters:
        raise InputError(f"{scenario.label}: no pair can enter {chosen.name}; give a larger zone")
    if math.fsum(each.left_out for each in encounters) > _SLIGHT * bounds.sum():
        raise InputError(
            f"{scenario.label}: more aircraft may make the pair manoeuvre than a particle holds; "
            "use assess"
        )
    return encounters


def _graded(encounters: Sequence[Encounter], guidance: Guidance) -> Problem:
    """Returns the same event with a score for every wider zone too, which costs more."""
    zone = shared_zone(encounters)
    if encounters[0].fleet.is_mitigated:
        raise InputError("a survival curve cannot take a mitigation; use size")
    if zone.is_contact:
        raise InputError("a survival curve needs a zone with sizes of its own, and not contact")
    is_ladder = guidance is Score.LADDER
    rungs = rungs_to(zone, Score.LADDER if is_ladder else Score.DISTANCE)
    nested = depth_problem(encounters, rungs, guidance)
    nested = replace(nested, doubt=_doubt_about(encounters, rungs, guidance) or nested.doubt)
    if is_ladder:
        return nested
    depths = np.arange(-1.0, len(rungs))
    factors = 2.0 ** (depths[-1] - depths)

    def score(states: Array, time: Array) -> Array:
        return -np.interp(nested.score(states, time), depths, factors)

    def doubt(level: float, found: Result) -> str:
        depth = float(np.interp(level, -factors, depths))
        return nested.doubt(depth, found) if nested.doubt else ""

    importance = nested.importance or nested.score
    return replace(nested, score=score, level=-1.0, importance=importance, doubt=doubt)


def _doubt_about(
    encounters: Sequence[Encounter], rungs: Sequence[Zone], guidance: Guidance
) -> Callable[[float, Result], str] | None:
    if any(each.has_latents for each in encounters):
        return lambda depth, found: PARTICLES_AND_LATENTS
    return ScoreCheck(encounters, rungs, 0).doubt if needs_a_check(guidance, encounters) else None
