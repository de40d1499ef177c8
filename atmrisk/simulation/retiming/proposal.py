"""The importance sampler of an encounter whose aircraft are early or late, in one regime."""

import itertools
import math

import numpy as np
from scipy import special

from atmrisk.simulation.layout import CHOICE
from atmrisk.simulation.retiming.sampler import draw_retimed
from atmrisk.simulation.retiming.surveyed import LOG_UNAIMED, LOG_UNSEEN, RetimedPair
from atmrisk.simulation.runtime.geometry import Volume
from atmrisk.simulation.runtime.records import Record, Table
from atmrisk.simulation.sampling.draws import (
    NO_STRETCHES,
    RARE,
    Draw,
    Drawn,
    drawing,
    effective_hits,
    log_weights_of,
    plain_draw,
    plain_proposal,
)
from atmrisk.simulation.sampling.tracing import Watch
from atmrisk.simulation.sampling.workspace import Workspace
from atmrisk.simulation.sources import blunder
from atmrisk.simulation.surveyed import widen

_TRUE_LAW = 0.03
"""This share of the samples draws its lag from the true law, which bounds the weights."""
_MOST_WAYS = 768

# If so many plain samples give so many effective hits, a survey for each would not pay.
_TRIAL_SAMPLES = 48
_TRIAL_HITS = 7.0


# Each draw of the times gets so many anchored samples. With a look-ahead the survey costs more,
# and fewer of them hit.
_ANCHORED = 20
_LOOKING_AHEAD = 40


Sorts = tuple[int, int]
"""For each aircraft, a bit for each sort of blunder among which it makes one."""
NO_SORTS = (0, 0)


def sorts_of(craft: Table) -> list[Sorts]:
    """Lists all that a pair can do: no blunder, one blunder of each sort, and two blunders.

    Two are seldom needed, so they are told apart only into wrong headings and level busts.
    """
    singles = []
    classes = []
    for row in craft:
        turns = blunder.turning_sorts(row)
        bits = 1 << np.arange(len(turns))
        singles.append(bits.tolist())
        classes.append([int(bits[kind].sum()) for kind in (turns, ~turns) if kind.any()])
    return [
        NO_SORTS,
        *((bit, 0) for bit in singles[0]),
        *((0, bit) for bit in singles[1]),
        *itertools.product(classes[0], classes[1]),
    ]


def _numbers_of(row: Record, bits: int) -> list[int]:
    return [sort for sort in range(len(blunder.shares_of(row))) if bits >> sort & 1]


def log_chance_of(craft: Table, sorts: Sorts) -> float:
    """Returns the log of a bound on the chance that the pair makes such blunders."""
    return sum(
        math.log(min(blunder.expected_by_sort(row)[_numbers_of(row, bits)].sum(), 1.0))
        for row, bits in zip(craft, sorts, strict=True)
        if bits
    )


def zone_given(encounter: RetimedPair, sorts: Sorts) -> Volume:
    """Returns what the plans must enter, if such blunders are to bring the pair to the zone."""
    zone = encounter.volume
    speeds = encounter.fleet.tables.legs["speed"]
    for row, bits in zip(encounter.craft, sorts, strict=True):
        if bits:
            top_speed = speeds[row["first_leg"] : row["last_leg"] + 1].max()
            detours = blunder.detours_by_sort(row, top_speed, encounter.volume.reach)
            zone = widen(zone, *(each[_numbers_of(row, bits)].max() for each in detours))
    return zone


def retimed_draw(encounter: RetimedPair, regime: Table, sorts: Sorts) -> tuple[Draw, float]:
    """Returns the sampler, and the rough log mass of its samples given the blunders."""
    zone = zone_given(encounter, sorts)
    covering = encounter.ways(regime, zone, True)
    ways, shift = encounter.aimed(regime, zone, covering)
    log_mass = np.logaddexp.reduce(ways["log_mass"])
    templates = encounter.templates(covering, log_mass + LOG_UNSEEN)
    if log_mass == -math.inf or not len(templates):
        return plain_draw(encounter.volume, NO_STRETCHES, RARE), -math.inf
    ways, choices = _chosen(ways)

    def sampler(anchored: int) -> Draw:
        def draw(workspace: Workspace, watch: Watch, seed: int, count: int) -> Drawn:
            # A sample writes its times into the regime's rows, so each thread needs its own.
            proposal = plain_proposal(encounter.volume, templates, RARE, regime.copy())
            kernel = drawing(draw_retimed, proposal, ways, choices, shift, sorts, anchored)
            return kernel(workspace, watch, seed, count)

        return draw

    if not regime["is_random"].any():
        return sampler(0), log_mass
    if (
        effective_hits(log_weights_of(encounter.workspace, sampler(0), 0, _TRIAL_SAMPLES))
        >= _TRIAL_HITS
    ):
        return sampler(0), log_mass
    return sampler(_LOOKING_AHEAD if encounter.volume.look_ahead else _ANCHORED), log_mass


def _chosen(ways: Table) -> tuple[Table, Table]:
    """Returns the ways of most mass, after one that stands for the true law, and their chances."""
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
    choices["end"] = np.cumsum(chances)
    choices["log_weight"] = -np.log(chances)
    return ways, choices
