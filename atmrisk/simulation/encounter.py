"""A pair that answers for itself: its sampler, its problem for the engine, and their costs.

This is the plain kind. The retimed, the mitigated and the observed encounter override what they do
differently, so that no caller asks which kind it has.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import ClassVar, NamedTuple, Self

import numpy as np

from atmrisk.airspace.zones import Zone
from atmrisk.engine import Problem
from atmrisk.engine.running.caching import cached_property
from atmrisk.engine.sampler import Draws, Sampler
from atmrisk.simulation import sources
from atmrisk.simulation.bounds.survey import HASTY
from atmrisk.simulation.layout import STRETCH
from atmrisk.simulation.runtime.records import Table
from atmrisk.simulation.sampling import samples
from atmrisk.simulation.sampling.blunder_regime import draw_given_blunders
from atmrisk.simulation.sampling.draws import (
    COMMON,
    FAIRLY_COMMON,
    NO_REGIME,
    NO_STRETCHES,
    NO_WATCH,
    RARE,
    UNSEEN,
    Draw,
    Drawn,
    MixedDraw,
    drawing,
    log_weights_of,
    plain_draw,
)
from atmrisk.simulation.sampling.regimes import Regime, draw_over
from atmrisk.simulation.sampling.tracing import Watch
from atmrisk.simulation.sampling.workspace import Workspace
from atmrisk.simulation.stepping.process import ErrorProcess
from atmrisk.simulation.stepping.scores import Guidance, Score, rungs_to
from atmrisk.simulation.surveyed import LOG_SLIGHT, SurveyedPair, members_of, shared_zone

LEAST_SAMPLES = 512
"""A weighted run needs so many samples to be trusted alone."""
MOST_SAMPLES = 5_000_000
SURVEYED_COST = 20
"""A sample that needs a survey of its own costs about so many ordinary ones."""
LEAST_PLAIN = 128
_TRIAL_SAMPLES = 12
_TRIAL_HITS = 3
"""An event with so many hits in the plain samples of the trial is common."""
_OTHER_PAIRS_FLOOR = 1e-6
"""Times at which another pair has under this share of the sum are not searched for overlaps."""


class Approach(NamedTuple):
    """How a run means to go about a problem."""

    score: Guidance = Score.COMMITTOR
    whole_paths: bool = False
    """The method changes whole paths, and selects nothing on the way."""
    seed: int = 0
    """A pilot that draws at random takes this seed."""
    patience: float = math.inf
    """Such a pilot stops refining after so many seconds."""


class PairProposal(NamedTuple):
    draw: Draw
    is_plain: bool
    """Its samples all weigh 1, which is best for a common event."""


@dataclass(frozen=True, eq=False)
class Encounter(SurveyedPair):
    """A pair that keeps to the times of its plans, and that nobody steers or has seen."""

    harmless: float = field(default=0.0, kw_only=True)
    """A weight that adds no variance to speak of to the sum that its samples are part of."""

    precedence: ClassVar[int] = 0
    """Of several encounters, the one with the highest makes their joint problem."""
    can_be_anchored: ClassVar[bool] = True
    """Whether `overlap_sampler` works, so that a rare union can come from its pairs."""

    # What a sample costs.

    @property
    def sample_cost(self) -> int:
        """The cost of a sample, in ordinary ones. A blunder changes the plan, and so the survey."""
        return SURVEYED_COST if self.craft["jump_rate"].any() else 1

    @property
    def sample_budget(self) -> int | None:
        """The most samples that any one run of it may draw, if it has such a limit."""
        return None

    def pilot_samples(self, usual: int, least: int) -> int:
        """Returns the count of samples that it takes to size this pair up."""
        return usual

    @property
    def hasty_below(self) -> int:
        """A run of fewer samples is only ever a part of a sum, and gets a hasty survey."""
        return LEAST_SAMPLES

    def for_a_run_of(self, count: int, harmless: float) -> Self:
        if count >= self.hasty_below:
            return self
        return replace(self, looseness=HASTY, harmless=harmless)

    # Who else takes part. Only a mitigated encounter has any such aircraft.

    @property
    def partners(self) -> tuple[int, ...]:
        """The other aircraft that are flown with the pair, since they can make it manoeuvre."""
        return ()

    @property
    def steered_span(self) -> tuple[float, float] | None:
        """The time in which a barrier can act on the pair, if any can."""
        return None

    @property
    def left_out(self) -> float:
        """A bound on the hits that aircraft could cause which are not flown with the pair."""
        return 0.0

    @property
    def effort(self) -> float:
        """Its share of the usual budgets of a pilot and a run."""
        return 1.0

    # The importance sampler.

    @cached_property
    def _proposals(self) -> list[PairProposal]:
        return []

    def proposal(self) -> PairProposal:
        """Returns the sampler of the pair in open loop. It is built once, and has no seed."""
        if not self._proposals:
            self._proposals.append(self._built())
        return self._proposals[0]

    def _built(self) -> PairProposal:
        if self.bound > _TRIAL_HITS / _TRIAL_SAMPLES:
            plain = plain_draw(self.volume, self.live(UNSEEN), COMMON)
            trial = log_weights_of(self.workspace, plain, 0, _TRIAL_SAMPLES)
            if np.count_nonzero(trial == 0) >= _TRIAL_HITS:
                return PairProposal(plain, True)
        if not self.has_latents:
            return self._gaussian_proposal()
        regimes = list(self._regimes())
        draw = draw_over(regimes, self.workspace, self.volume, self.harmless)
        return PairProposal(draw, False)

    def _gaussian_proposal(self) -> PairProposal:
        return self._anchored(self.patches, NO_REGIME)

    def _anchored(self, patches: Table, regime: Table) -> PairProposal:
        choices, log_mass = samples.choices_by_mass(patches)
        if log_mass == -math.inf:
            return PairProposal(plain_draw(self.volume, NO_STRETCHES, RARE), True)
        if not len(choices):
            plain = plain_draw(self.volume, self.live(UNSEEN), FAIRLY_COMMON, regime)
            return PairProposal(plain, True)
        anchors = samples.Proposal(self.volume, self.stretches, patches, choices, RARE, regime)
        return PairProposal(drawing(samples.draw, anchors), False)

    def _regimes(self) -> Iterator[Regime]:
        craft = self.craft
        log_none = -sources.JUMP.expected(craft)
        options = [(False, True) if rate > 0 else (False,) for rate in craft["jump_rate"]]
        for log_chance, rows in sources.regimes(craft):
            for blunders in itertools.product(*options):
                who = np.array(blunders)
                log_factor = log_chance + log_none[~who].sum()
                log_prior = log_factor + np.log(-np.expm1(log_none[who])).sum()
                if any(blunders):
                    bound = partial(self.log_bound, rows, self.widened)
                    given = self.workspace, self.volume, self.stretches, rows, blunders
                    make = partial(draw_given_blunders, *given)
                else:
                    bound = partial(self.log_bound, rows, self.volume)
                    make = partial(self._without_blunders, rows)
                yield Regime(log_prior, bound, log_factor, make, any(blunders))

    def _without_blunders(self, regime: Table, _: float) -> tuple[Draw, float]:
        steady = regime.copy()
        steady["jump_rate"] = 0
        patches = self.survey(steady, self.volume, True, LOG_SLIGHT)
        return self._anchored(patches, regime).draw, np.logaddexp.reduce(patches["log_mass"])

    def _sampler(self, workspace: Workspace, proposal: PairProposal) -> Sampler:
        marks = {"time": "time"}
        if self.fleet.has_jumps:
            marks["blunder"] = "after_jump"
        if self.fleet.has_retiming:
            marks["planned_time"] = "planned_time"

        def draws(seed: int, count: int) -> Draws:
            drawn = proposal.draw(workspace, NO_WATCH, seed, count).samples
            return Draws(drawn["log_weight"], {name: drawn[key] for name, key in marks.items()})

        return self._with_counts(Sampler(draws, plain=proposal.is_plain), proposal.draw)

    def _with_counts(self, sampler: Sampler, draw: Draw) -> Sampler:
        """A time limit is checked between batches, so costly samples come in smaller ones."""
        if self.fleet.has_jumps and isinstance(draw, MixedDraw):
            return replace(sampler, batch=int(1024 / draw.cost), most=int(MOST_SAMPLES / draw.cost))
        batch = 512 if self.has_latents or self.zone.look_ahead else 4096
        least = LEAST_PLAIN if sampler.plain else LEAST_SAMPLES
        return replace(sampler, batch=batch, least=least, most=MOST_SAMPLES)

    # The event that any of several pairs hits. This encounter is the first of them that has the
    # highest precedence.

    def problem(self, encounters: Sequence["Encounter"], approach: Approach) -> Problem:
        rungs = rungs_to(shared_zone(encounters), approach.score)
        process = ErrorProcess(encounters, rungs, approach.whole_paths, guidance=approach.score)

        def plain(certainty: float = RARE) -> Sampler:
            live = np.concatenate([each.live(UNSEEN) for each in encounters], dtype=STRETCH)
            workspace = Workspace(self.fleet, members_of(encounters), live)
            draw = plain_draw(self.volume, live, certainty)
            return self._sampler(workspace, PairProposal(draw, True))

        def proposal() -> Sampler:
            if len(encounters) > 1:
                # A union that is rare comes from its pairs, through `overlap_sampler`.
                return plain(COMMON)
            return self._sampler(self.workspace, self.proposal())

        return Problem(
            process,
            process.depth,
            level=len(process.rungs) - 1,
            importance=process.importance,
            log_payoff=process.log_payoff,
            marks={"blunder": process.after_jump} if self.fleet.has_jumps else {},
            plain=plain,
            proposal=proposal,
            bound=min(1.0, sum(encounter.bound for encounter in encounters)),
        )

    def depth_problem(
        self, encounters: Sequence["Encounter"], rungs: Sequence[Zone], guidance: Guidance
    ) -> Problem:
        process = ErrorProcess(encounters, rungs, guidance=guidance)
        level = len(rungs) - 1
        return Problem(
            process, process.depth, level, process.importance, log_payoff=process.log_payoff
        )

    def overlap_sampler(
        self, encounters: Sequence["Encounter"], probabilities: Sequence[float], approach: Approach
    ) -> Sampler:
        """Samples the sum over pairs, with the mark `alone`: that no earlier pair hits too.

        Each path that hits is alone for exactly one pair, so the mark's mean turns the sum into the
        union (Karp and Luby 1983). `probabilities` need only be rough.
        """
        total = math.fsum(probabilities)
        # An overlap that is overlooked can only raise the union.
        live = [encounter.live(_OTHER_PAIRS_FLOOR * total) for encounter in encounters]
        ends = np.cumsum([0, *map(len, live)])

        def part(index: int, workspace: Workspace, watch: Watch, seed: int, count: int) -> Drawn:
            riskier = watch._replace(others=watch.others[: ends[index]])
            proposal = encounters[index].proposal()
            return proposal.draw(workspace, riskier, seed, count)

        parts = [partial(part, index) for index in range(len(encounters))]
        draw = MixedDraw(parts, np.array(probabilities) / total, np.zeros(len(parts)))
        everyone = NO_WATCH._replace(others=np.concatenate(live, dtype=STRETCH))
        workspace = Workspace(self.fleet, members_of(encounters), everyone.others)

        def draws(seed: int, count: int) -> Draws:
            drawn = draw(workspace, everyone, seed, count).samples
            return Draws(drawn["log_weight"], {"alone": drawn["alone"]})

        return Sampler(draws, batch=64 if self.fleet.has_jumps else 1024, most=1_000_000)


def flown_together(encounters: Sequence[Encounter]) -> list[int]:
    """Returns the aircraft of these pairs and their partners, in the fleet's order."""
    partners = (one for each in encounters for one in each.partners)
    return sorted({*partners, *members_of(encounters)})
