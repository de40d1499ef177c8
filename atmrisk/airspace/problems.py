"""Encounters as problems for the engine."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from atmrisk.airspace.encounter import COMMON, NO_STRETCHES, RARE, UNSEEN, Encounter, plain_plan
from atmrisk.airspace.fleet import Fleet
from atmrisk.airspace.kernels import sampling
from atmrisk.airspace.kernels.records import STRETCH
from atmrisk.airspace.process import ErrorProcess
from atmrisk.airspace.scores import Score, rungs_to
from atmrisk.airspace.zones import Zone
from atmrisk.engine import Draws, Problem, Sampler

_RIVAL_FLOOR = 1e-6


def problem_for(
    encounters: Sequence[Encounter], score: Score = Score.COMMITTOR, whole_paths: bool = False
) -> Problem:
    """The event that any of the pairs enters the zone, which they share."""
    first = encounters[0]
    process = ErrorProcess(encounters, rungs_to(first.zone, score), whole_paths)

    def plain(certainty: float = RARE) -> Sampler:
        live = np.concatenate([each.live(UNSEEN) for each in encounters], dtype=STRETCH)
        return _sampler(first.fleet, plain_plan(first.cylinder, live, certainty))

    def proposal() -> Sampler:
        # A union that is rare comes from its pairs, through `overlap_sampler`.
        return _sampler(first.fleet, first.plan) if len(encounters) == 1 else plain(COMMON)

    return Problem(
        process,
        process.depth,
        level=len(process.rungs) - 1,
        importance=process.log_committor if score is Score.COMMITTOR else None,
        plain=plain,
        proposal=proposal,
        bound=min(1.0, sum(encounter.bound for encounter in encounters)),
    )


def depth_problem(encounters: Sequence[Encounter], rungs: Sequence[Zone], guided: bool) -> Problem:
    """The score is the depth among `rungs`. The encounters' own zone guides the particles."""
    process = ErrorProcess(encounters, rungs)
    importance = process.log_committor if guided else None
    return Problem(process, process.depth, len(rungs) - 1, importance)


def _sampler(fleet: Fleet, plan: sampling.Plan) -> Sampler:
    if len(plan.patches):
        return Sampler(partial(_draw, fleet, plan), batch=4096, most=5_000_000)
    return Sampler(partial(_draw, fleet, plan), batch=4096, least=128, most=5_000_000, plain=True)


def _draw(fleet: Fleet, plan: sampling.Plan, seed: int, count: int) -> Draws:
    log_weights, time, _ = fleet.run(sampling.draw, plan, NO_STRETCHES, seed, count)
    return Draws(log_weights, {"time": time})


def overlap_sampler(encounters: Sequence[Encounter], probabilities: Sequence[float]) -> Sampler:
    """Samples of the sum over pairs, with the mark `alone`: that no pair listed earlier hits too.

    Each path that hits is alone for exactly one pair, so the mark's mean turns the sum into the
    union (Karp and Luby 1983). `probabilities` need only be rough.
    """
    fleet, total = encounters[0].fleet, math.fsum(probabilities)
    chances = np.array(probabilities) / total
    # A rival that is overlooked can only raise the union.
    live = [encounter.live(_RIVAL_FLOOR * total) for encounter in encounters[:-1]]
    rivals = np.concatenate(live, dtype=STRETCH)
    ends = np.cumsum([0, *map(len, live)])

    def draw(seed: int, count: int) -> Draws:
        rng = np.random.default_rng(seed)
        counts, rows = rng.multinomial(count, chances), []
        for index in np.flatnonzero(counts).tolist():
            own_seed, before = int(rng.integers(2**62)), rivals[: ends[index]]
            plan = encounters[index].plan
            rows.append(fleet.run(sampling.draw, plan, before, own_seed, int(counts[index])))
            rows[-1][0] -= math.log(chances[index])
        log_weights, _, alone = np.concatenate(rows, axis=1)
        return Draws(log_weights, {"alone": alone})

    return Sampler(draw, batch=4096, most=1_000_000)
