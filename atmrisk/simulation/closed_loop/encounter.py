"""An encounter that a manoeuvre can affect."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import ClassVar

from atmrisk.engine import Problem, Sampler
from atmrisk.engine.running.caching import cached_property
from atmrisk.simulation.alerts.chains import Company
from atmrisk.simulation.alerts.limits import Limits
from atmrisk.simulation.closed_loop.group import Group
from atmrisk.simulation.closed_loop.pilot import Fitted
from atmrisk.simulation.closed_loop.process import LoopProcess
from atmrisk.simulation.closed_loop.proposal import Proposal
from atmrisk.simulation.encounter import Approach, Encounter
from atmrisk.simulation.pairing import encounter_of

_SAMPLES_IN_TRAFFIC = 20_000
"""One of many mitigated pairs may draw so many samples, times its effort."""
_LEAST_IN_TRAFFIC = 512
"""However little effort it is given, such a pair may draw so many samples."""
_MARKS = {"time": "time", "blunder": "after_jump", "induced": "induced"}
"""These are the marks of a result, each with its name in `LoopProcess.mark`."""


@dataclass(frozen=True, eq=False, kw_only=True)
class MitigatedEncounter(Encounter):
    """A pair that is flown in closed loop, with the aircraft that can make it manoeuvre."""

    limits: Limits
    company: Company
    share_of_effort: float = 1.0
    """This is under 1 if the pair is one of many in traffic."""
    laws: dict[int, Fitted | None] = field(default_factory=dict)
    """This holds what pilots have fitted, by their seeds, so that a later job needs no pilot."""

    precedence: ClassVar[int] = 1

    @cached_property
    def _open_loop(self) -> Encounter:
        return encounter_of(self.fleet, self.zone, self.a, self.b, self.span)

    @property
    def has_errors(self) -> bool:
        return self._open_loop.has_errors

    @property
    def sample_cost(self) -> int:
        return self._open_loop.sample_cost

    @property
    def sample_budget(self) -> int | None:
        if self.effort >= 1:
            return None
        return max(int(_SAMPLES_IN_TRAFFIC * self.effort), _LEAST_IN_TRAFFIC)

    def pilot_samples(self, usual: int, least: int) -> int:
        return self._open_loop.pilot_samples(usual, least)

    @property
    def hasty_below(self) -> int:
        """No run takes a hasty survey, since each stratum has a separate one."""
        return 0

    @property
    def partners(self) -> tuple[int, ...]:
        return self.company.partners

    @property
    def steered_span(self) -> tuple[float, float]:
        return self.company.span

    @property
    def left_out(self) -> float:
        return self.company.left_out

    @property
    def effort(self) -> float:
        return self.share_of_effort

    def closed_loop(self, approach: Approach, others: Sequence[Encounter] = ()) -> Proposal:
        """Returns the sampler of this pair alone, or of the event that any of `others` hits."""
        if len(others) > 1:
            return Proposal(Group(self.limits, others), approach, {})
        return Proposal(Group(self.limits, [self]), approach, self.laws)

    def problem(self, encounters: Sequence[Encounter], approach: Approach) -> Problem:
        proposal = self.closed_loop(approach, encounters)
        process = LoopProcess(proposal, approach.whole_paths)
        return Problem(
            process,
            process.has_hit,
            level=1,
            importance=process.guide,
            log_payoff=process.log_payoff,
            marks={name: partial(process.mark, key) for name, key in _MARKS.items()},
            plain=proposal.plain_sampler,
            proposal=proposal.sampler,
            bound=proposal.bound,
        )

    def overlap_sampler(
        self, encounters: Sequence[Encounter], probabilities: Sequence[float], approach: Approach
    ) -> Sampler:
        return self.closed_loop(approach, encounters).overlap_sampler()
