"""The scales of the `manoeuvre` error: each flight draws whether it turns, and whether it climbs.

Given both, the error is Gaussian. Bounds take the largest sizes, which covers all of the smaller.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from atmrisk.airspace.error_models.uncertainty import Uncertainty
from atmrisk.simulation.runtime.jit import inner
from atmrisk.simulation.runtime.random import next_given_share, uniform
from atmrisk.simulation.runtime.records import REAL, TRIPLE, Record, Table
from atmrisk.simulation.sources.contract import SizeMixture, Source, Step, Widths

_SIZES = ("manoeuvre_along", "manoeuvre_cross", "manoeuvre_vertical")


@inner
def _scale_at(shares: Table, pick: float) -> int:
    """Returns the scale that a uniform number picks, among scales with these shares."""
    if pick < shares[2]:
        return 2
    if pick < shares[2] + shares[1]:
        return 1
    return 0


@inner
def _resize(craft: Record, turn: int, climb: int) -> None:
    craft.manoeuvre_along = craft.turn_along[turn]
    craft.manoeuvre_cross = craft.turn_cross[turn]
    craft.manoeuvre_vertical = craft.climb_sizes[climb]


@inner
def _begin(craft: Record, legs: Table, flight: Record, scratch: Record) -> None:
    turn = _scale_at(craft.turn_shares, uniform(scratch))
    _resize(craft, turn, _scale_at(craft.climb_shares, uniform(scratch)))


@inner
def _enter(craft: Record, law: Record) -> None:
    craft.manoeuvre_along = law.manoeuvre_along
    craft.manoeuvre_cross = law.manoeuvre_cross
    craft.manoeuvre_vertical = law.manoeuvre_vertical


@inner
def _resume(craft: Record, flight: Record) -> None:
    _resize(craft, int(flight.manoeuvre_scales[0]), int(flight.manoeuvre_scales[1]))


@inner
def _evenly(shares: Table, pick: float) -> tuple[int, float]:
    """Picks a particle's scale evenly among those with a share, and returns its log weight too."""
    count = 1 + (shares[1] > 0) + (shares[2] > 0)
    scale = min(int(count * pick), count - 1)
    scale += shares[scale] == 0
    return scale, math.log(count * shares[scale])


@inner
def _start(craft: Record, legs: Table, flight: Record, scratch: Record) -> float:
    picks = next_given_share(scratch), next_given_share(scratch)
    if not craft.has_manoeuvre_scales:
        return 0.0
    turn, log_turn = _evenly(craft.turn_shares, picks[0])
    climb, log_climb = _evenly(craft.climb_shares, picks[1])
    flight.manoeuvre_scales[0] = turn
    flight.manoeuvre_scales[1] = climb
    _resume(craft, flight)
    return log_turn + log_climb


def _write(craft: Record, errors: Uncertainty) -> bool:
    if (law := errors.manoeuvre) is None:
        return False
    shares, along, cross = np.transpose(law.horizontal_scales)
    craft["turn_shares"] = shares
    craft["turn_along"] = along / 60
    craft["turn_cross"] = cross / 60
    craft["climb_shares"][:2], craft["climb_sizes"][:2] = np.transpose(law.vertical_scales)
    return any(law.axes) and min(shares[0], craft["climb_shares"][0]) < 1


def _regimes(craft: Table) -> Iterator[tuple[float, Table]]:
    """Yields a regime for each choice of a horizontal and a vertical scale for every aircraft."""

    def options(row: Record) -> list[tuple[float, tuple[float, ...]]]:
        """Returns the chance and the three sizes of each pair of scales that a row can have."""
        if not row["has_manoeuvre_scales"]:
            return [(1.0, tuple(row[name] for name in _SIZES))]
        turns = zip(row["turn_shares"], row["turn_along"], row["turn_cross"], strict=True)
        climbs = zip(row["climb_shares"], row["climb_sizes"], strict=True)
        found: list[tuple[float, tuple[float, ...]]] = []
        for (turn_share, along, cross), (climb_share, vertical) in itertools.product(turns, climbs):
            share = turn_share * climb_share
            if share:
                found.append((share, (along, cross, vertical)))
        return found

    for choice in itertools.product(*map(options, craft)):
        regime = craft.copy()
        shares, sizes = zip(*choice, strict=True)
        for name, column in zip(_SIZES, np.transpose(sizes), strict=True):
            regime[name] = column
        yield math.log(math.prod(shares)), regime


def _assume_overall(craft: Table) -> None:
    has = craft["has_manoeuvre_scales"]
    turns = craft["turn_shares"]
    climbs = craft["climb_shares"]
    scales = (turns, "turn_along"), (turns, "turn_cross"), (climbs, "climb_sizes")
    for name, (shares, sizes) in zip(_SIZES, scales, strict=True):
        craft[name][has] = np.sqrt((shares * craft[sizes] ** 2).sum(axis=1))[has]


SOURCE = Source(
    name="manoeuvre_scales",
    fields={
        "craft": dict.fromkeys(
            ["turn_shares", "turn_along", "turn_cross", "climb_shares", "climb_sizes"], TRIPLE
        ),
        "flight": {"manoeuvre_scales": (REAL, 2)},  # Only particles keep theirs here.
    },
    write=_write,
    sizes={
        f"manoeuvre.{key}": math.inf
        for turn in ("turn", "sharp_turn")
        for key in (f"{turn}.along_track", f"{turn}.cross_track", "level_change.vertical")
    },
    screening=lambda craft, age, look_ahead: Widths(),  # `manoeuvre` has the largest sizes.
    moves_velocity=True,
    begin=_begin,
    mixture=SizeMixture(
        regimes=_regimes, assume_overall=_assume_overall, enter=_enter, resume=_resume
    ),
    step=Step(start=_start, start_noise=2),
)
