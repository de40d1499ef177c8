"""The importance sampler of an encounter.

With heavy tails or blunders, the errors' law is a mixture of *regimes*: which axes are in the
tail, and who blunders. Each regime has its own survey, and a pilot shares the samples among them.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy import special

from atmrisk.airspace.geometry.surface import Array
from atmrisk.engine.particles.population import effective_share
from atmrisk.engine.running.clock import Deadline
from atmrisk.simulation import sources
from atmrisk.simulation.bounds.survey import LOOSE, THOROUGH
from atmrisk.simulation.encounter import LOG_SLIGHT, Encounter
from atmrisk.simulation.retiming.encounter import RetimedEncounter
from atmrisk.simulation.retiming.proposal import (
    NO_SORTS,
    Sorts,
    log_chance_of,
    retimed_draw,
    sorts_of,
    zone_given,
)
from atmrisk.simulation.runtime.records import Table
from atmrisk.simulation.sampling.blunder_boxes import choose_boxes
from atmrisk.simulation.sampling.draws import (
    COMMON,
    NO_REGIME,
    NO_STRETCHES,
    NO_WATCH,
    RARE,
    UNSEEN,
    Draw,
    Drawn,
    MixedDraw,
    anchored_draw,
    drawing,
    plain_draw,
    plain_proposal,
)
from atmrisk.simulation.sampling.given_blunders import (
    bounds_given,
    draw_given,
)
from atmrisk.simulation.sampling.samples import Proposal
from atmrisk.simulation.sampling.tracing import Watch
from atmrisk.simulation.sampling.workspace import Workspace

_BLUNDER_COST = 40
"""What a sample given a blunder is taken to cost, in ordinary samples."""

# An event with so many hits in so many plain samples is common.
_TRIAL_SAMPLES = 12
_TRIAL_HITS = 3

_PILOT_SAMPLES = 96
_PILOT_HITS = 6
_PILOT_COST = 6000
_SURVEY_TRIAL = 36
_LOG_NEGLIGIBLE = math.log(1e-5)
"""A regime whose bound is under this share of the probability found so far is left out."""

# Under these shares, a regime's blunder boxes are not refined, and its pilot is short.
_LOG_SLIGHT_SHARE = math.log(1e-3)
_LOG_MINOR = math.log(1e-2)

_MOST_SLIGHT = 0.2
"""Of the samples."""

# How the samples are shared. A pilot can miss a regime's hits, so it does not decide alone.
_BY_PILOT = 0.8
_BY_MASS = 0.15
_EVENLY = 0.05


def proposal_of(encounter: Encounter, deadline: Deadline = Deadline()) -> tuple[Draw, bool]:
    """Also says whether its samples are plain, which is best for a common event.

    It is built once for an encounter, and has no seed.
    """
    if not encounter.proposals:
        encounter.proposals.append(_built(encounter, deadline))
    return encounter.proposals[0]


def _built(encounter: Encounter, deadline: Deadline) -> tuple[Draw, bool]:
    if encounter.bound > _TRIAL_HITS / _TRIAL_SAMPLES:
        plain = plain_draw(encounter.volume, encounter.live(UNSEEN), COMMON)
        if np.count_nonzero(_log_weights(encounter, plain, 0, _TRIAL_SAMPLES) == 0) >= _TRIAL_HITS:
            return plain, True
    if encounter.has_latents:
        return _over_regimes(encounter, deadline), False
    if isinstance(encounter, RetimedEncounter):
        return retimed_draw(encounter, encounter.craft, NO_SORTS)[0], False
    return anchored_draw(encounter, encounter.patches, NO_REGIME)


def _log_weights(encounter: Encounter, draw: Draw, seed: int, count: int) -> Array:
    return draw(encounter.workspace, NO_WATCH, seed, count).samples["log_weight"]


class _Regime(NamedTuple):
    log_prior: float
    bound: Callable[[], float]
    """Gives a log bound on a hit, given the regime."""
    log_factor: float
    """Of its samples."""
    make: Callable[[float], tuple[Draw, float]]
    """Takes a negligible log mass. Gives a sampler, and the rough log mass of its samples."""
    has_blunders: bool

    @property
    def cost(self) -> float:
        return _BLUNDER_COST if self.has_blunders else 1


class _Tried(NamedTuple):
    """A regime after its pilot."""

    regime: _Regime
    draw: Draw
    log_mass: float
    log_merit: float
    """The root mean square of its weights, over the root of its cost."""


def _over_regimes(encounter: Encounter, deadline: Deadline) -> Draw:
    """A *slight* regime is so unlikely that a few samples of it, at a harmless weight, will do."""
    regimes = list(
        _retimed_regimes(encounter)
        if isinstance(encounter, RetimedEncounter)
        else _regimes(encounter, deadline)
    )
    most = _MOST_SLIGHT * encounter.harmless / len(regimes)
    is_slight = [each.has_blunders and math.exp(each.log_prior) < most for each in regimes]
    slight = list(itertools.compress(regimes, is_slight))
    main = _mixture(encounter, list(itertools.compress(regimes, np.invert(is_slight))), deadline)
    if not slight:
        return main
    chances = np.exp([each.log_prior for each in slight]) / encounter.harmless
    factors = np.array([0.0, *(each.log_factor for each in slight)])
    return MixedDraw(
        [main, *map(_when_needed, slight)], np.append(1 - chances.sum(), chances), factors
    )


def _when_needed(regime: _Regime) -> Draw:
    made = cache(partial(regime.make, math.inf))
    return lambda *arguments: made()[0](*arguments)


def _mixture(encounter: Encounter, regimes: list[_Regime], deadline: Deadline) -> Draw:
    if len(regimes) == 1:
        return MixedDraw(
            [regimes[0].make(-math.inf)[0]], np.ones(1), np.array([regimes[0].log_factor])
        )
    tried = list(_tried_regimes(encounter, regimes, deadline))
    masses = [each.log_mass for each in tried]
    merits = [each.log_merit for each in tried]
    if max(masses, default=-math.inf) == -math.inf:
        return plain_draw(encounter.volume, NO_STRETCHES, RARE)
    costs = np.array([each.regime.cost for each in tried])
    by_mass = special.softmax(masses - 0.5 * np.log(costs))
    by_pilot = special.softmax(merits) if max(merits) > -math.inf else by_mass
    even = 1 / costs
    chances = _BY_PILOT * by_pilot + _BY_MASS * by_mass + _EVENLY * even / even.sum()
    factors = np.array([each.regime.log_factor for each in tried])
    return MixedDraw([each.draw for each in tried], chances, factors, float(chances @ costs))


def _tried_regimes(
    encounter: Encounter, regimes: list[_Regime], deadline: Deadline
) -> Iterator[_Tried]:
    """In order of their bounds, until the rest cannot matter."""
    found = -math.inf
    bounded = []
    for regime in regimes:
        deadline.check()
        bounded.append((regime.log_prior + regime.bound(), regime))
    for log_bound, regime in sorted(bounded, key=lambda each: -each[0]):
        if log_bound == -math.inf or log_bound < found + _LOG_NEGLIGIBLE:
            return
        draw, log_mass = regime.make(found + _LOG_SLIGHT_SHARE - regime.log_factor)
        log_mass = min(log_bound, log_mass + regime.log_factor)
        logs = _pilot(encounter, draw, regime, log_mass > found + _LOG_MINOR, deadline)
        found = np.logaddexp(found, special.logsumexp(logs) - math.log(len(logs)))
        hits = _effective_hits(logs)
        if regime.has_blunders and hits >= _PILOT_HITS:
            # The mass given a blunder is only a loose bound, which a pilot with hits improves on.
            log_mass = min(log_mass, logs.max())
        elif not regime.has_blunders and not hits:
            # The next sample may yet be a hit, and weigh as much as the mass.
            logs[0] = log_mass
        log_merit = 0.5 * (special.logsumexp(2 * logs) - math.log(len(logs) * regime.cost))
        yield _Tried(regime, draw, log_mass, log_merit)


def _pilot(
    encounter: Encounter, draw: Draw, regime: _Regime, may_matter: bool, deadline: Deadline
) -> Array:
    """Log weights. A regime that seldom hits can still carry the risk, so it gets more tries."""
    deadline.check()
    logs = _log_weights(
        encounter,
        draw,
        0,
        _PILOT_SAMPLES // (1 + regime.has_blunders) if may_matter else _TRIAL_SAMPLES,
    )
    while (
        may_matter and _effective_hits(logs) < _PILOT_HITS and len(logs) * regime.cost < _PILOT_COST
    ):
        deadline.check()
        logs = np.append(logs, _log_weights(encounter, draw, len(logs), len(logs)))
    return logs + regime.log_factor


def _effective_hits(logs: Array) -> float:
    """Hits that weigh next to nothing say nothing of those that may outweigh them."""
    if logs.max() == -math.inf:
        return 0.0
    return effective_share(logs) * len(logs)


def _regimes(encounter: Encounter, deadline: Deadline) -> Iterator[_Regime]:
    craft = encounter.craft
    log_none = -sources.JUMP.expected(craft)
    options = [(False, True) if rate > 0 else (False,) for rate in craft["jump_rate"]]
    for log_chance, regime in sources.regimes(craft):
        for blunders in itertools.product(*options):
            zone = encounter.widened if any(blunders) else encounter.volume
            who = np.array(blunders)
            log_factor = log_chance + log_none[~who].sum()
            log_prior = log_factor + np.log(-np.expm1(log_none[who])).sum()
            make = (
                partial(_given_blunders, blunders, deadline) if any(blunders) else _without_blunders
            )
            bound = partial(encounter.log_bound, regime, zone)
            make = partial(make, encounter, regime)
            yield _Regime(log_prior, bound, log_factor, make, any(blunders))


def _retimed_regimes(encounter: RetimedEncounter) -> Iterator[_Regime]:
    craft = encounter.craft

    def make(regime: Table, sorts: Sorts, log_chance: float, _: float) -> tuple[Draw, float]:
        draw, log_mass = retimed_draw(encounter, regime, sorts)
        return draw, log_mass + log_chance

    for log_share, regime in sources.regimes(craft):
        for sorts in sorts_of(craft):
            log_chance = log_chance_of(craft, sorts)
            bound = partial(encounter.log_bound, regime, zone_given(encounter, sorts))
            own = partial(make, regime, sorts, log_chance)
            yield _Regime(log_share + log_chance, bound, log_share, own, any(sorts))


def _without_blunders(encounter: Encounter, regime: Table, _: float) -> tuple[Draw, float]:
    steady = regime.copy()
    steady["jump_rate"] = 0
    patches = encounter.survey(steady, encounter.volume, True, LOG_SLIGHT)
    return anchored_draw(encounter, patches, regime)[0], np.logaddexp.reduce(patches["log_mass"])


def _given_blunders(
    who: tuple[bool, ...],
    deadline: Deadline,
    encounter: Encounter,
    regime: Table,
    log_negligible: float,
) -> tuple[Draw, float]:
    def proposal() -> Proposal:
        # A survey works in the regime's rows, so each thread needs its own.
        return plain_proposal(encounter.volume, encounter.stretches, RARE, regime.copy())

    def bounds(boxes: Table, by_mass: bool) -> Array:
        deadline.check()
        return encounter.workspace.run(bounds_given, proposal(), boxes, by_mass)

    until = encounter.stretches["end"].max()
    boxes, choices, log_mass = choose_boxes(regime, who, until, bounds, log_negligible)

    def draw(looseness: float, workspace: Workspace, watch: Watch, seed: int, count: int) -> Drawn:
        kernel = drawing(draw_given, proposal(), boxes, choices, looseness)
        return kernel(workspace, watch, seed, count)

    def hits(looseness: float) -> float:
        deadline.check()
        return _effective_hits(_log_weights(encounter, partial(draw, looseness), 1, _SURVEY_TRIAL))

    # Loose surveys cost a twentieth, and mostly lose little.
    loose = hits(LOOSE) if log_mass > log_negligible else math.inf
    is_poor = loose < _SURVEY_TRIAL / 12 and hits(THOROUGH) > 2 * loose
    return partial(draw, THOROUGH if is_poor else LOOSE), log_mass
