"""Checks an estimate that a user's score has guided against the importance sampler.

A score can hide a way into the zone, and no diagnostic of the particles would show that. The
sampler of `auto` needs no score, finds every way, and costs little beside them.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from atmrisk import engine
from atmrisk.airspace.zones import Zone
from atmrisk.engine import Draws, Problem, Result, Sampler
from atmrisk.engine.running.parallel import child_seed
from atmrisk.simulation.encounter import Approach, Encounter
from atmrisk.simulation.pairing import encounter_of
from atmrisk.simulation.problems import overlap_sampler, problem_for
from atmrisk.simulation.stepping.scores import Guidance, OwnScore, rung_at

_PRECISION = 0.02
_ROUGH_PRECISION = 0.1
_ROUGH_SAMPLES = 512
_MOST_SAMPLES = 100_000
_DEVIATIONS = 3.0
"""An estimate that is so many standard errors under the check is not trusted."""
_STREAM = 2**41
_HIDDEN = (
    "the score hides a way into the zone, since the method auto finds {:.2g} where it finds {:.2g}"
)
_UNCHECKED = "the score could not be checked against the method auto; use that method"


def needs_a_check(score: Guidance, encounters: Sequence[Encounter]) -> bool:
    """Says whether particles are guided by a user's score, or by one that was learnt of a chain."""
    fleet = encounters[0].fleet
    is_learnt = fleet.scenario.chain and fleet.walker.moments.is_linear
    return isinstance(score, OwnScore) or bool(is_learnt and encounters[0].zone.shape == "cylinder")


class ScoreCheck:
    """The probabilities of some pairs by `auto`, at any depth among the nested zones."""

    def __init__(self, encounters: Sequence[Encounter], rungs: Sequence[Zone], seed: int) -> None:
        self._encounters = encounters
        self._rungs = rungs
        self._seed = child_seed(seed, _STREAM)
        self._known: dict[float, Result] = {}

    def at(self, depth: float) -> Result:
        if depth not in self._known:
            encounters = self._encounters
            if depth < len(self._rungs) - 1 or self._rungs[-1] != encounters[0].zone:
                zone = rung_at(self._rungs, depth)
                encounters = [encounter_of(e.fleet, zone, e.a, e.b, e.span) for e in encounters]
            self._known[depth] = self._by_auto(encounters)
        return self._known[depth]

    def _by_auto(self, encounters: Sequence[Encounter]) -> Result:
        problem = problem_for(encounters)
        if len(encounters) > 1 and encounters[0].can_be_anchored:
            problem = self._as_a_union(problem, encounters)
        # Without a proposal, as for some chains, `auto` may itself have to move particles.
        precision = _PRECISION if problem.proposal else _ROUGH_PRECISION
        return engine.estimate(
            problem, precision=precision, most_samples=_MOST_SAMPLES, seed=self._seed, workers=1
        )

    def _as_a_union(self, problem: Problem, encounters: Sequence[Encounter]) -> Problem:
        """Gives the problem a sampler in which each hit counts for its first pair alone."""
        rough = [
            engine.estimate(problem_for([each]), samples=_ROUGH_SAMPLES, seed=self._seed, workers=1)
            for each in encounters
        ]
        likely = [(each, r.probability) for each, r in zip(encounters, rough, strict=True)]
        likely = sorted((each for each in likely if each[1]), key=lambda each: -each[1])
        if not likely:
            return problem
        pairs, chances = zip(*likely, strict=True)
        summed = overlap_sampler(pairs, chances, Approach())

        def draw(seed: int, count: int) -> Draws:
            drawn = summed.draw(seed, count)
            return Draws(np.where(drawn.marks["alone"] > 0, drawn.log_weights, -np.inf))

        return replace(problem, proposal=lambda: Sampler(draw, batch=summed.batch))

    def doubt(self, depth: float, result: Result) -> str:
        """Says why a result for this depth cannot be trusted, or returns an empty text."""
        known = self.at(depth)
        if not known.probability:
            return "" if known.upper <= result.upper else _UNCHECKED
        if not known.trusted:
            return _UNCHECKED
        if result.probability:
            allowed = _DEVIATIONS * math.hypot(known.relative_error, result.relative_error)
            is_low = math.log(known.probability / result.probability) > allowed
        else:
            is_low = result.upper < known.lower
        return _HIDDEN.format(known.probability, result.probability) if is_low else ""
