"""An encounter whose errors come from a user's chain."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

from atmrisk import engine
from atmrisk.airspace.zones import Zone
from atmrisk.engine import Problem, Result, Sampler
from atmrisk.engine.normals import from_normals
from atmrisk.engine.result import TINY
from atmrisk.simulation.chained.design_points import DesignPoints
from atmrisk.simulation.chained.pieces import Pieces
from atmrisk.simulation.chained.process import ChainProcess
from atmrisk.simulation.chained.samplers import WholePaths
from atmrisk.simulation.encounter import Approach, Encounter
from atmrisk.simulation.stepping.scores import Guidance, rung_at, rungs_to
from atmrisk.simulation.surveyed import shared_zone

_COMMON = 0.5
"""Plain samples serve a zone whose half squared distance in deviations is under this."""
_FOR_NO_WAY = 0.05
"""If no error points towards the zone, plain samples get this share of their budget."""
_BEYOND_FLOATS = 1000.0
"""With such a half squared distance, a linear chain's weights are all under the smallest float."""
_JUMP_SAMPLES = 40_000
_JUMP_ERRORS = 3.0
_FAR_OVER = 100.0
"""By Markov's inequality, an estimate is so many times the truth at most once in as many runs."""
_JUMPS = (
    "paths with one rare jump of the chain give about {:.1g}, which the method has missed; state "
    "such jumps as a blunder or a heavy tail, or use the method monte-carlo"
)
_UNPROBED = (
    "the chain's noise cannot be searched for rare jumps; use Gaussian or other built-in noise "
    "without CompoundPoisson, or the method monte-carlo"
)


@dataclass(frozen=True, eq=False)
class ChainedEncounter(Encounter):
    """It has no bound but 1, and no survey."""

    can_be_anchored: ClassVar[bool] = False

    @property
    def bound(self) -> float:
        return 1.0

    @property
    def hasty_below(self) -> int:
        return 0

    def pilot_samples(self, usual: int, least: int) -> int:
        """Unless the chain is linear, a sample may be a whole run of particles."""
        return 16 * usual if self.fleet.walker.moments.is_linear else least

    def problem(self, encounters: Sequence[Encounter], approach: Approach) -> Problem:
        rungs = rungs_to(shared_zone(encounters), approach.score)
        return self.depth_problem(encounters, rungs, approach.score)

    def depth_problem(
        self, encounters: Sequence[Encounter], rungs: Sequence[Zone], guidance: Guidance
    ) -> Problem:
        pieces = Pieces(self.fleet, [(each.a, each.b) for each in encounters])
        zone = shared_zone(encounters)
        points = DesignPoints(pieces, self.fleet.volume(zone))
        process = ChainProcess(pieces, rungs, points, guidance)
        paths = WholePaths(pieces, pieces.rung_table(rungs))
        is_linear = pieces.walker.moments.is_linear

        def proposal() -> Sampler:
            if points.least == math.inf:
                return paths.plain(_FOR_NO_WAY)
            return paths.plain() if points.least < _COMMON else paths.shifted(points)

        # The design points of any other shape are only those of the cylinder around it.
        has_proposal = is_linear and zone.shape == "cylinder" and zone == rungs[-1]
        return Problem(
            process,
            process.depth,
            level=len(rungs) - 1,
            importance=process.importance,
            plain=paths.plain,
            proposal=proposal if has_proposal else None,
            bound=TINY if has_proposal and _BEYOND_FLOATS < points.least < math.inf else 1.0,
            doubt=None if is_linear else partial(_missed_jumps, pieces, rungs),
        )


def _missed_jumps(pieces: Pieces, rungs: Sequence[Zone], depth: float, result: Result) -> str:
    """Says whether a result lacks hits that need one rare jump, which no guide leads to."""
    if result.settings.get("method") == "monte-carlo":
        return ""
    transform = from_normals(pieces.walker.noise)
    if transform is None:
        return _UNPROBED
    paths = WholePaths(pieces, pieces.rung_table([rung_at(rungs, depth)]))
    sampler = paths.with_one_jump(transform)
    with_jumps = Problem(
        engine.Chain(0.0), lambda states, time: states, 1, proposal=lambda: sampler
    )
    found = engine.estimate(with_jumps, samples=min(_JUMP_SAMPLES, sampler.most), seed=0, workers=1)
    if not found.probability:
        return ""
    least = found.probability * max(1 - _JUMP_ERRORS * found.relative_error, 1 / _FAR_OVER)
    claimed = result.probability * math.exp(_JUMP_ERRORS * min(result.relative_error, 10))
    is_low = least > (claimed if result.probability else result.upper)
    return _JUMPS.format(found.probability) if is_low else ""
