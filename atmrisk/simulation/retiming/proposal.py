"""The importance sampler of an encounter whose aircraft are early or late, in one regime."""

import math

import numpy as np
from scipy import special

from atmrisk.engine.population import effective_share
from atmrisk.simulation import sources
from atmrisk.simulation.encounter import widen
from atmrisk.simulation.layout import CHOICE
from atmrisk.simulation.retiming.encounter import LOG_UNAIMED, LOG_UNSEEN, RetimedEncounter
from atmrisk.simulation.retiming.sampler import draw_retimed
from atmrisk.simulation.runtime.geometry import Volume
from atmrisk.simulation.runtime.records import Table
from atmrisk.simulation.sampling.draws import (
    NO_STRETCHES,
    NO_WATCH,
    RARE,
    Draw,
    Drawn,
    drawing,
    plain_draw,
    plain_proposal,
)
from atmrisk.simulation.sampling.given_blunders import NO_BLUNDER
from atmrisk.simulation.sampling.tracing import Watch
from atmrisk.simulation.sampling.workspace import Workspace
from atmrisk.simulation.sources import blunder

_TRUE_LAW, _MOST_WAYS = 0.03, 768
_TRIAL_SAMPLES, _TRIAL_HITS = 48, 7.0
"""If so many plain samples give so many effective hits, a survey for each would not pay."""
_ANCHORED, _LOOKING_AHEAD = 20, 40
"""Anchored samples for one draw. With a look-ahead the survey costs more, and fewer of them hit."""

Sorts = tuple[int, int]


def sorts_of(craft: Table) -> list[list[int]]:
    """For each aircraft: no blunder, and each sort of blunder that it can make."""
    return [[NO_BLUNDER, *blunder.sorts_of(row)] for row in craft]


def zone_given(encounter: RetimedEncounter, sorts: Sorts) -> Volume:
    """What the plans must enter, if blunders of these sorts are to bring the pair to the zone."""
    if max(sorts) == NO_BLUNDER:
        return encounter.volume
    craft, legs = encounter.craft, encounter.fleet.tables.legs
    speeds = np.array([legs["speed"][r["first_leg"] : r["last_leg"] + 1].max() for r in craft])
    wide, tall = sources.JUMP.detour(craft, speeds, encounter.volume.reach)
    turns, busts = np.equal(sorts, blunder.TURN), np.equal(sorts, blunder.LEVEL)
    return widen(encounter.volume, wide[turns].sum(), tall[busts].sum())


def retimed_draw(encounter: RetimedEncounter, regime: Table, sorts: Sorts) -> tuple[Draw, float]:
    """With the rough log mass of its samples, not counting the chance of the blunders."""
    ways = encounter.ways(regime, zone_given(encounter, sorts), True)
    log_mass = np.logaddexp.reduce(ways["log_mass"])
    templates = encounter.templates(ways, log_mass + LOG_UNSEEN)
    if log_mass == -math.inf or not len(templates):
        return plain_draw(encounter.volume, NO_STRETCHES, RARE), -math.inf
    ways, choices = _chosen(ways)

    def sampler(anchored: int) -> Draw:
        def draw(workspace: Workspace, watch: Watch, seed: int, count: int) -> Drawn:
            # A sample writes its times into the regime's rows, so each thread needs its own.
            proposal = plain_proposal(encounter.volume, templates, RARE, regime.copy())
            kernel = drawing(draw_retimed, proposal, ways, choices, sorts, anchored)
            return kernel(workspace, watch, seed, count)

        return draw

    if not regime["is_random"].any():
        return sampler(0), log_mass
    trial = sampler(0)(encounter.workspace, NO_WATCH, 0, _TRIAL_SAMPLES).samples["log_weight"]
    if trial.max() > -math.inf and effective_share(trial) * len(trial) >= _TRIAL_HITS:
        return sampler(0), log_mass
    return sampler(_LOOKING_AHEAD if encounter.volume.look_ahead else _ANCHORED), log_mass


def _chosen(ways: Table) -> tuple[Table, Table]:
    """The ways of most mass, after one that stands for the true law, and their chances."""
    order = np.argsort(-ways["log_mass"], kind="stable")[:_MOST_WAYS]
    masses = ways["log_mass"][order]
    order = order[ways["is_described"][order] & (masses > masses[0] + LOG_UNAIMED)]
    chances = np.array([1.0])
    if len(order):
        chances = np.append(_TRUE_LAW, (1 - _TRUE_LAW) * special.softmax(ways["log_mass"][order]))
    ways = ways[np.append(order[:1] if len(order) else 0, order)]
    true = ways[0]
    true["tilt_a"] = true["tilt_b"] = true["low"] = true["high"] = 0
    true["pace_a"] = true["pace_b"] = 1
    choices = np.empty(len(ways), CHOICE)
    choices["end"], choices["log_weight"] = np.cumsum(chances), -np.log(chances)
    return ways, choices
