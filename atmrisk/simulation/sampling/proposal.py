"""The importance sampler of an encounter.

With heavy tails or blunders, the errors' law is a mixture of *regimes*: which axes are in the
tail, and who blunders. Each regime has its own survey, and a pilot shares the samples among them.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from atmrisk.airspace.surface import Array
from atmrisk.engine.population import effective_share
from atmrisk.simulation.encounter import LOG_SLIGHT, Encounter
from atmrisk.simulation.runtime.records import CRAFT, PATCH, STRETCH, Cylinder, Table
from atmrisk.simulation.sampling import given_blunders, samples
from atmrisk.simulation.sampling.blunder_boxes import choose_boxes
from atmrisk.simulation.sampling.samples import Plan
from atmrisk.simulation.sampling.tracing import Watch
from atmrisk.simulation.sampling.workspace import Workspace

UNSEEN = 1e-13
"""A patch with a lower bound than this is left out of plain samples, which could never see it."""
COMMON, RARE = 9.0, 22.0
"""Certainties for plain samples of a common event, and of one that may be rare."""
NO_STRETCHES = np.empty(0, STRETCH)

NO_WATCH = Watch(NO_STRETCHES, NO_STRETCHES, np.empty(0), 0.0)
Draw = Callable[[Workspace, Watch, int, int], Array]
"""Takes a workspace, what to watch, a seed and a count, and gives the rows of `samples.draw`."""

_NO_PATCHES, _NO_NUMBERS, _NO_REGIME = np.empty(0, PATCH), np.empty(0), np.empty(0, CRAFT)
_TRIAL_SAMPLES, _TRIAL_HITS = 12, 3
_FAIRLY_COMMON = 13.0
_PILOT_SAMPLES, _PILOT_HITS, _PILOT_COST = 96, 6, 3000
BLUNDER_COST = 20
"""Of a sample given a blunder, in ordinary samples."""
_LOG_NEGLIGIBLE, _LOG_SLIGHT_SHARE, _LOG_MINOR = map(math.log, (1e-5, 1e-3, 1e-2))
_DEFENSIVE = 0.05


def plain_draw(
    zone: Cylinder, stretches: Table, certainty: float, regime: Table = _NO_REGIME
) -> Draw:
    return _draw_of(Plan(zone, stretches, _NO_PATCHES, _NO_NUMBERS, _NO_NUMBERS, certainty, regime))


def _draw_of(plan: Plan) -> Draw:
    return lambda workspace, *arguments: workspace.run(samples.draw, plan, *arguments)


def mixture(draws: Sequence[Draw], chances: Array, log_factors: Array) -> Draw:
    """Estimates the sum of the parts, each times its factor."""

    def draw(workspace: Workspace, watch: Watch, seed: int, count: int) -> Array:
        rng, rows = np.random.default_rng(seed), []
        counts = rng.multinomial(count, chances)
        for index in np.flatnonzero(counts).tolist():
            rows.append(
                draws[index](workspace, watch, int(rng.integers(2**62)), int(counts[index]))
            )
            rows[-1][0] += log_factors[index] - math.log(chances[index])
        return np.concatenate(rows, axis=1)

    return draw


def proposal_of(encounter: Encounter) -> tuple[Draw, bool]:
    """Also says whether its samples are plain, which is best for a common event."""
    if encounter.bound > _TRIAL_HITS / _TRIAL_SAMPLES:
        plain = plain_draw(encounter.cylinder, encounter.live(UNSEEN), COMMON)
        trial = plain(encounter.workspace, NO_WATCH, 0, _TRIAL_SAMPLES)
        if np.count_nonzero(trial[0] == 0) >= _TRIAL_HITS:
            return plain, True
    if encounter.has_latents:
        return _over_regimes(encounter), False
    return _anchored(encounter, encounter.patches, _NO_REGIME)


def _anchored(encounter: Encounter, patches: Table, regime: Table) -> tuple[Draw, bool]:
    zone, log_mass = encounter.cylinder, patches["log_mass"]
    if (top := log_mass.max(initial=-math.inf)) == -math.inf:
        return plain_draw(zone, NO_STRETCHES, RARE), True
    cumulative = np.cumsum(np.exp(log_mass - top))
    log_total = top + math.log(cumulative[-1])
    if log_total > 0:
        return plain_draw(zone, encounter.live(UNSEEN), _FAIRLY_COMMON, regime), True
    chances = cumulative / cumulative[-1], log_mass - log_total
    return _draw_of(Plan(zone, encounter.stretches, patches, *chances, RARE, regime)), False


class _Regime(NamedTuple):
    log_bound: float
    """On its share of the probability."""
    log_factor: float
    """Of its samples."""
    make: Callable[[float], tuple[Draw, float]]
    """Takes a negligible log mass. Gives a sampler, and the rough log mass of its samples."""
    has_blunders: bool

    @property
    def cost(self) -> float:
        return BLUNDER_COST if self.has_blunders else 1


class _Tried(NamedTuple):
    """A regime after its pilot."""

    regime: _Regime
    draw: Draw
    log_mass: float
    log_merit: float
    """The root mean square of its weights, over the root of its cost."""


def _over_regimes(encounter: Encounter) -> Draw:
    tried = list(_tried_regimes(encounter))
    masses, merits = [each.log_mass for each in tried], [each.log_merit for each in tried]
    if max(masses, default=-math.inf) == -math.inf:
        return plain_draw(encounter.cylinder, NO_STRETCHES, RARE)
    # A pilot can miss a regime's hits, so each also gets a share by its mass, and an even one.
    by_mass = special.softmax(masses)
    by_pilot = special.softmax(merits) if max(merits) > -math.inf else by_mass
    even = np.array([each.regime.cost**-0.5 for each in tried])
    chances = 0.8 * by_pilot + (0.2 - _DEFENSIVE) * by_mass + _DEFENSIVE * even / even.sum()
    factors = np.array([each.regime.log_factor for each in tried])
    return mixture([each.draw for each in tried], chances, factors)


def _tried_regimes(encounter: Encounter) -> Iterator[_Tried]:
    """In order of their bounds, until the rest cannot matter."""
    found = -math.inf
    for regime in sorted(_regimes(encounter), key=lambda each: -each.log_bound):
        if regime.log_bound == -math.inf or regime.log_bound < found + _LOG_NEGLIGIBLE:
            return
        draw, log_mass = regime.make(found + _LOG_SLIGHT_SHARE - regime.log_factor)
        log_mass = min(regime.log_bound, log_mass + regime.log_factor)
        logs = _pilot(encounter, draw, regime, log_mass > found + _LOG_MINOR)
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


def _pilot(encounter: Encounter, draw: Draw, regime: _Regime, may_matter: bool) -> Array:
    """Log weights. A regime that seldom hits can still carry the risk, so it gets more tries."""
    logs = draw(encounter.workspace, NO_WATCH, 0, _PILOT_SAMPLES if may_matter else _TRIAL_SAMPLES)[
        0
    ]
    while (
        may_matter and _effective_hits(logs) < _PILOT_HITS and len(logs) * regime.cost < _PILOT_COST
    ):
        logs = np.append(logs, draw(encounter.workspace, NO_WATCH, len(logs), len(logs))[0])
    return logs + regime.log_factor


def _effective_hits(logs: Array) -> float:
    """Hits that weigh next to nothing say nothing of those that may outweigh them."""
    if logs.max() == -math.inf:
        return 0.0
    return effective_share(logs) * len(logs)


def _regimes(encounter: Encounter) -> Iterator[_Regime]:
    craft = encounter.craft
    log_none = -craft["blunder_rate"] * (craft["end"] - craft["start"])
    for log_chance, regime in _tail_regimes(craft):
        for blunders in itertools.product(
            *([False, True][: 1 + (r > 0)] for r in craft["blunder_rate"])
        ):
            zone, who = (
                encounter.envelope if any(blunders) else encounter.cylinder,
                np.array(blunders),
            )
            logs = encounter.survey(regime, zone, False, 0.0)["log_bound"]
            log_factor = log_chance + log_none[~who].sum()
            log_bound = min(np.logaddexp.reduce(logs), 0.0) + np.log(-np.expm1(log_none[who])).sum()
            make = partial(_given_blunders, blunders) if any(blunders) else _without_blunders
            yield _Regime(
                log_factor + log_bound, log_factor, partial(make, encounter, regime), any(blunders)
            )


def _tail_regimes(craft: Table) -> Iterator[tuple[float, Table]]:
    mixed = craft["tail"] > 0
    for choice in itertools.product([False, True], repeat=int(mixed.sum())):
        regime, in_tail = craft.copy(), np.zeros_like(mixed)
        in_tail[mixed] = choice
        regime["nominal"] = np.where(in_tail, craft["tail"], craft["core"])
        regime["laplace"] = in_tail | craft["core_laplace"]
        for axis, name in enumerate(("along", "cross", "vertical")):
            regime[f"navigation_{name}"] = regime["nominal"][:, axis]
        share = craft["tail_share"][:, None]
        yield float(np.log(np.where(in_tail, share, 1 - share)[mixed]).sum()), regime


def _without_blunders(encounter: Encounter, regime: Table, _: float) -> tuple[Draw, float]:
    steady = regime.copy()
    steady["blunder_rate"] = 0
    patches = encounter.survey(steady, encounter.cylinder, True, LOG_SLIGHT)
    return _anchored(encounter, patches, regime)[0], np.logaddexp.reduce(patches["log_mass"])


def _given_blunders(
    who: tuple[bool, ...], encounter: Encounter, regime: Table, log_negligible: float
) -> tuple[Draw, float]:
    def plan() -> Plan:
        zone, stretches = encounter.cylinder, encounter.stretches
        return Plan(zone, stretches, _NO_PATCHES, _NO_NUMBERS, _NO_NUMBERS, RARE, regime.copy())

    bounds = partial(encounter.workspace.run, given_blunders.bounds_given, plan())
    until = encounter.stretches["end"].max()
    choices, log_mass = choose_boxes(regime, who, until, bounds, log_negligible)

    def draw(workspace: Workspace, *arguments: object) -> Array:
        return workspace.run(given_blunders.draw_given, plan(), choices, *arguments)

    return draw, log_mass
