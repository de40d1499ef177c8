"""Heavy tails of the navigation error: each axis of each flight draws its variance once.

An exponential variance makes a Gaussian error double-exponential. Given the variances all is
Gaussian again, so a rare event needs only these drawn from a tilted law as well.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from atmrisk.airspace.error_models.sources import AXES
from atmrisk.airspace.error_models.uncertainty import Uncertainty
from atmrisk.airspace.geometry.surface import Array
from atmrisk.simulation.runtime.covariance import NO_COVARIANCE
from atmrisk.simulation.runtime.geometry import Cell
from atmrisk.simulation.runtime.jit import inner
from atmrisk.simulation.runtime.random import next_given_share, uniform
from atmrisk.simulation.runtime.records import FLAG_TRIPLE, TRIPLE, Record, Table
from atmrisk.simulation.sources.contract import (
    Axes,
    HeavyAxes,
    HeavyVariances,
    SizeMixture,
    Source,
    Step,
    Widths,
)
from atmrisk.simulation.sources.navigation_turns import covariance_over

_SIZES = ("navigation_along", "navigation_cross", "navigation_vertical")

_LEAST_TAIL_SHARE = 0.35
"""At least this share of the particles starts in the tail. It is tuned, and affects only the
variance."""
_LOMAX_POWER = 0.7
"""Particles draw a variance of `2 (u**-0.7 - 1)`. This Lomax law begins like the exponential one,
but its tail falls only as a power, so that it serves events of any rarity."""
_LARGEST_VARIANCE = 1e4
"""A particle's variance is capped here to keep its errors finite. Its weight is zero by then."""


@inner
def _resize(craft: Record, sizes: Axes) -> None:
    craft.navigation_along, craft.navigation_cross, craft.navigation_vertical = sizes


@inner
def drawn_size(
    core: float, is_laplace: bool, tail: float, tail_share: float, scratch: Record
) -> float:
    """Draws the deviation that one flight has, by its true law."""
    in_tail = tail > 0 and uniform(scratch) < tail_share
    root = math.sqrt(-math.log(uniform(scratch)))
    if in_tail:
        return tail * root
    return core * root if is_laplace else core


@inner
def _drawn(craft: Record, axis: int, scratch: Record) -> float:
    is_laplace = craft.core_laplace[axis] > 0
    return drawn_size(
        craft.core[axis], is_laplace, craft.tail[axis], craft.tail_share[axis], scratch
    )


@inner
def _begin(craft: Record, legs: Table, flight: Record, scratch: Record) -> None:
    sizes = _drawn(craft, 0, scratch), _drawn(craft, 1, scratch), _drawn(craft, 2, scratch)
    _resize(craft, sizes)


@inner
def _heavy_axes(craft: Record, legs: Table, leg: int, cell: Cell) -> HeavyAxes:
    tau = craft.correlation_time
    along = NO_COVARIANCE
    cross = NO_COVARIANCE
    if craft.laplace[0] and craft.nominal[0] > 0:
        along = covariance_over((craft.nominal[0] ** 2, 0.0, 0.0), tau, legs, leg, cell)
    if craft.laplace[1] and craft.nominal[1] > 0:
        cross = covariance_over((0.0, craft.nominal[1] ** 2, 0.0), tau, legs, leg, cell)
    vertical = craft.laplace[2] * craft.nominal[2] ** 2 * (1 + (cell.far / tau) ** 2)
    if craft.changes_band and vertical > 0:
        vertical = covariance_over((0.0, 0.0, craft.nominal[2] ** 2), tau, legs, leg, cell).vertical
    return HeavyAxes(along, cross, NO_COVARIANCE, vertical)


@inner
def _assume_variances(craft: Record, variances: HeavyVariances) -> None:
    along = math.sqrt(variances[0]) if craft.laplace[0] else 1.0
    cross = math.sqrt(variances[1]) if craft.laplace[1] else 1.0
    vertical = math.sqrt(variances[3]) if craft.laplace[2] else 1.0
    _resize(
        craft, (along * craft.nominal[0], cross * craft.nominal[1], vertical * craft.nominal[2])
    )


@inner
def _enter(craft: Record, law: Record) -> None:
    for axis in range(3):
        craft.nominal[axis] = law.nominal[axis]
        craft.laplace[axis] = law.laplace[axis]
    _resize(craft, (craft.nominal[0], craft.nominal[1], craft.nominal[2]))


@inner
def _resume(craft: Record, flight: Record) -> None:
    _resize(craft, (flight.sizes[0], flight.sizes[1], flight.sizes[2]))


@inner
def starting_size(
    core: float, is_laplace: bool, tail: float, tail_share: float, scratch: Record
) -> tuple[float, float]:
    """Draws a particle's size from a law wider than the true one, and gives its log weight too."""
    share = max(tail_share, _LEAST_TAIL_SHARE)
    in_tail = next_given_share(scratch) < share and tail > 0
    variance = 2 * (next_given_share(scratch) ** -_LOMAX_POWER - 1)
    log_weight = 0.0
    if tail > 0:
        log_weight = math.log(tail_share / share if in_tail else (1 - tail_share) / (1 - share))
    if not (in_tail or is_laplace):
        return core, log_weight
    # This is the exponential density over the Lomax one.
    log_weight += math.log(2 * _LOMAX_POWER) - variance
    log_weight += (1 / _LOMAX_POWER + 1) * math.log1p(variance / 2)
    return (tail if in_tail else core) * math.sqrt(min(variance, _LARGEST_VARIANCE)), log_weight


@inner
def _start(craft: Record, legs: Table, flight: Record, scratch: Record) -> float:
    total = 0.0
    for axis in range(3):
        is_laplace = craft.core_laplace[axis] > 0
        flight.sizes[axis], log_weight = starting_size(
            craft.core[axis], is_laplace, craft.tail[axis], craft.tail_share[axis], scratch
        )
        total += log_weight
    if craft.has_tails:
        _resume(craft, flight)
    return total


def _write(craft: Record, errors: Uncertainty) -> bool:
    if (law := errors.navigation) is None:
        return False
    craft["core"] = law.sizes
    craft["core_laplace"] = law.laplace
    if law.tail:
        craft["tail"] = law.tail.sizes
        craft["tail_share"] = law.tail.shares
    craft["nominal"] = law.largest_sizes
    craft["laplace"] = law.heavy
    return any(law.heavy)


def _screening(craft: Table, age: Array, look_ahead: float) -> Widths:
    ahead = np.hypot(1, look_ahead / craft["correlation_time"])
    heavy = craft["nominal"] * craft["laplace"] * ahead[:, None]
    return Widths(horizontal_heavy=heavy[:, :2].max(axis=1), vertical_heavy=heavy[:, 2])


def _set_sizes(craft: Table, sizes: Array) -> None:
    for name, column in zip(_SIZES, sizes.T, strict=True):
        craft[name] = column


def _regimes(craft: Table) -> Iterator[tuple[float, Table]]:
    """Yields a regime for each choice of core or tail, for every axis that has a tail."""
    mixed = craft["tail"] > 0
    share = craft["tail_share"]
    for choice in itertools.product([False, True], repeat=int(mixed.sum())):
        regime = craft.copy()
        in_tail = np.zeros_like(mixed)
        in_tail[mixed] = choice
        regime["nominal"] = np.where(in_tail, craft["tail"], craft["core"])
        regime["laplace"] = in_tail | craft["core_laplace"]
        _set_sizes(regime, regime["nominal"])
        yield float(np.log(np.where(in_tail, share, 1 - share)[mixed]).sum()), regime


def _assume_overall(craft: Table) -> None:
    share = craft["tail_share"] * (craft["tail"] > 0)
    _set_sizes(craft, np.sqrt((1 - share) * craft["core"] ** 2 + share * craft["tail"] ** 2))


SOURCE = Source(
    name="tails",
    fields={
        "craft": {
            # This is the navigation error's whole law, along track, across and vertically.
            "core": TRIPLE,
            "core_laplace": FLAG_TRIPLE,
            "tail": TRIPLE,
            "tail_share": TRIPLE,
            # This is the law that bounds assume: that of one regime, or one that is wider than all.
            "nominal": TRIPLE,
            "laplace": FLAG_TRIPLE,
        },
        "flight": {"sizes": TRIPLE},  # Only particles keep theirs here.
    },
    write=_write,
    sizes={f"navigation.tail.{axis}": math.inf for axis in AXES}
    | {f"navigation.tail.{axis}share": 0.999 for axis in ("", *(f"{each}_" for each in AXES))},
    screening=_screening,
    moves_velocity=True,
    begin=_begin,
    mixture=SizeMixture(
        regimes=_regimes,
        assume_overall=_assume_overall,
        enter=_enter,
        heavy_axes=_heavy_axes,
        assume_variances=_assume_variances,
        resume=_resume,
    ),
    step=Step(start=_start, start_noise=6),
)
