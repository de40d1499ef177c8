"""Encounters as problems for the engine."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from atmrisk.airspace.zones import Zone
from atmrisk.engine import Problem
from atmrisk.engine.running.clock import Deadline
from atmrisk.engine.sampler import Draws, Sampler
from atmrisk.simulation.closed_loop import proposal as closed_loop
from atmrisk.simulation.closed_loop.group import Group, MitigatedEncounter
from atmrisk.simulation.closed_loop.process import LoopProcess
from atmrisk.simulation.encounter import Encounter, members_of
from atmrisk.simulation.filtering.forecast import Forecast, ObservedEncounter
from atmrisk.simulation.layout import STRETCH
from atmrisk.simulation.retiming.encounter import RetimedEncounter
from atmrisk.simulation.sampling.draws import (
    COMMON,
    NO_WATCH,
    RARE,
    UNSEEN,
    Draw,
    Drawn,
    MixedDraw,
    plain_draw,
)
from atmrisk.simulation.sampling.proposal import proposal_of
from atmrisk.simulation.sampling.tracing import Watch
from atmrisk.simulation.sampling.workspace import Workspace
from atmrisk.simulation.stepping.process import ErrorProcess
from atmrisk.simulation.stepping.scores import Score, rungs_to

_OTHER_PAIRS_FLOOR = 1e-6
"""Times at which another pair has under this share of the sum are not searched for overlaps."""

# Of a weighted run that is to be trusted alone, and of one whose samples each need a survey.
LEAST_SAMPLES = 512
LEAST_SURVEYED = 256

_MOST_SAMPLES = 5_000_000


def problem_for(
    encounters: Sequence[Encounter],
    score: Score = Score.COMMITTOR,
    whole_paths: bool = False,
    deadline: Deadline = Deadline(),
    seed: int = 0,
    patience: float = math.inf,
) -> Problem:
    """The event that any of the pairs enters the zone, which they share.

    A proposal that is not ready by the deadline is given up. The last two are for the pilot
    of a mitigated one.
    """
    if any(isinstance(each, MitigatedEncounter) for each in encounters):
        return _mitigated(
            closed_loop.Proposal(Group(encounters), seed, deadline, patience), whole_paths
        )
    if observed := [each for each in encounters if isinstance(each, ObservedEncounter)]:
        return Forecast(observed).problem(math.fsum(each.rough_bound for each in observed))
    first = encounters[0]
    process = ErrorProcess(encounters, rungs_to(first.zone, score), whole_paths)

    def plain(certainty: float = RARE) -> Sampler:
        live = np.concatenate([each.live(UNSEEN) for each in encounters], dtype=STRETCH)
        workspace = Workspace(first.fleet, members_of(encounters), live)
        return _sampler(workspace, plain_draw(first.volume, live, certainty), True, first)

    def proposal() -> Sampler:
        # A union that is rare comes from its pairs, through `overlap_sampler`.
        return (
            plain(COMMON)
            if encounters[1:]
            else _sampler(first.workspace, *proposal_of(first, deadline), first)
        )

    return Problem(
        process,
        process.depth,
        level=len(process.rungs) - 1,
        importance=process.log_committor if score is Score.COMMITTOR else None,
        log_payoff=process.log_payoff,
        marks={"blunder": process.after_jump} if first.fleet.has_jumps else {},
        plain=plain,
        proposal=proposal,
        bound=min(1.0, sum(encounter.bound for encounter in encounters)),
    )


def _mitigated(proposal: closed_loop.Proposal, whole_paths: bool) -> Problem:
    process = LoopProcess(proposal, whole_paths)
    marks = {"time": "time", "blunder": "after_jump", "induced": "induced"}
    return Problem(
        process,
        process.has_hit,
        level=1,
        importance=process.guide,
        log_payoff=process.log_payoff,
        marks={name: partial(process.mark, own) for name, own in marks.items()},
        plain=proposal.plain_sampler,
        proposal=proposal.sampler,
        bound=proposal.bound,
    )


def depth_problem(encounters: Sequence[Encounter], rungs: Sequence[Zone], guided: bool) -> Problem:
    """The score is the depth among `rungs`. The encounters' own zone guides the particles."""
    process = ErrorProcess(encounters, rungs)
    importance = process.log_committor if guided else None
    return Problem(
        process, process.depth, len(rungs) - 1, importance, log_payoff=process.log_payoff
    )


def _sampler(workspace: Workspace, draw: Draw, plain: bool, encounter: Encounter) -> Sampler:
    def draws(seed: int, count: int) -> Draws:
        samples = draw(workspace, NO_WATCH, seed, count).samples
        marks = {"blunder": samples["after_jump"]} if blunders else {}
        marks |= {"planned_time": samples["planned_time"]} if encounter.fleet.is_retimed else {}
        return Draws(samples["log_weight"], {"time": samples["time"], **marks})

    blunders = encounter.fleet.has_jumps
    if isinstance(encounter, RetimedEncounter) and not plain:
        is_surveyed = encounter.craft["is_random"].any()
        return Sampler(
            draws,
            batch=128 if is_surveyed else 2048,
            least=LEAST_SURVEYED if is_surveyed else LEAST_SAMPLES,
            most=_MOST_SAMPLES // (25 if is_surveyed else 2),
        )
    if blunders and isinstance(draw, MixedDraw):
        return Sampler(draws, batch=int(1024 / draw.cost), most=int(_MOST_SAMPLES / draw.cost))
    # A time limit is checked between batches, so that costly samples come in smaller ones.
    batch = 512 if encounter.has_latents or encounter.zone.look_ahead else 4096
    least = 128 if plain else LEAST_SAMPLES
    return Sampler(draws, batch=batch, least=least, most=_MOST_SAMPLES, plain=plain)


def overlap_sampler(
    encounters: Sequence[Encounter],
    probabilities: Sequence[float],
    deadline: Deadline,
    seed: int = 0,
) -> Sampler:
    """Samples of the sum over pairs, with the mark `alone`: that no pair listed earlier hits too.

    Each path that hits is alone for exactly one pair, so the mark's mean turns the sum into the
    union (Karp and Luby 1983). `probabilities` need only be rough.
    """
    if any(isinstance(each, MitigatedEncounter) for each in encounters):
        return closed_loop.Proposal(Group(encounters), seed, deadline).overlap_sampler()
    total = math.fsum(probabilities)
    # An overlap that is overlooked can only raise the union.
    live = [encounter.live(_OTHER_PAIRS_FLOOR * total) for encounter in encounters]
    ends = np.cumsum([0, *map(len, live)])

    def part(index: int, workspace: Workspace, watch: Watch, seed: int, count: int) -> Drawn:
        riskier = watch._replace(others=watch.others[: ends[index]])
        return proposal_of(encounters[index], deadline)[0](workspace, riskier, seed, count)

    parts = [partial(part, index) for index in range(len(encounters))]
    draw = MixedDraw(parts, np.array(probabilities) / total, np.zeros(len(parts)))
    everyone = NO_WATCH._replace(others=np.concatenate(live, dtype=STRETCH))
    workspace = Workspace(encounters[0].fleet, members_of(encounters), everyone.others)

    def draws(seed: int, count: int) -> Draws:
        samples = draw(workspace, everyone, seed, count).samples
        return Draws(samples["log_weight"], {"alone": samples["alone"]})

    batch = 64 if encounters[0].fleet.has_jumps else 1024
    return Sampler(draws, batch=batch, most=1_000_000)
