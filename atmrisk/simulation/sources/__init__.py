"""The error sources, and what they come to together.

`SOURCES` is the one list of them. The rest of the package calls the functions below, and never
asks which sources an aircraft has. `contract.py` says what each function does.
"""

import itertools
import math
import operator
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from atmrisk.airspace.error_models.uncertainty import Uncertainty
from atmrisk.airspace.geometry.surface import Array
from atmrisk.simulation.runtime.combining import Kernel, in_turn, summed
from atmrisk.simulation.runtime.covariance import NO_COVARIANCE, plus
from atmrisk.simulation.runtime.geometry import NO_MOTION, NO_STRAYING, add_motions, add_strayings
from atmrisk.simulation.runtime.jit import inner
from atmrisk.simulation.runtime.records import Record, Table
from atmrisk.simulation.sources import (
    blunder,
    brownian,
    manoeuvre,
    manoeuvre_scales,
    navigation,
    speed,
    speed_tails,
    tails,
    timing,
    wind,
)
from atmrisk.simulation.sources.contract import Change, HeavyAxes, Schedule, Source, Widths

SOURCES = (
    brownian.SOURCE,
    speed.SOURCE,
    speed_tails.SOURCE,
    navigation.SOURCE,
    tails.SOURCE,
    manoeuvre.SOURCE,
    manoeuvre_scales.SOURCE,
    wind.SOURCE,
    blunder.SOURCE,
    timing.SOURCE,
)

# A sample has room for one set of shared modes, and a flight for one jump and one clock.
((_SHARING, SHARED),) = ((source.name, source.shared) for source in SOURCES if source.shared)
(JUMP,) = (source.jump for source in SOURCES if source.jump)
(RETIMING,) = (source.retiming for source in SOURCES if source.retiming)

START_NOISE = sum(source.step.start_noise for source in SOURCES)
"""A particle takes so many Gaussians for each aircraft at its start."""
SIZES = {key: largest for source in SOURCES for key, largest in source.sizes.items()}
"""These are the keys that a sensitivity study scales, each with its largest value."""


def fields(record: str) -> dict[str, Any]:
    """Returns the fields that all sources add to a record, such as `craft` or `leg`."""
    named = [each for source in SOURCES for each in source.fields.get(record, {}).items()]
    if len(dict(named)) < len(named):
        raise TypeError(f"two sources give the record {record} a field of the same name")
    return dict(named)


def write(craft: Record, errors: Uncertainty) -> None:
    """Fills an aircraft's row, but for its legs and its times."""
    craft["memory"] = math.inf
    for source in SOURCES:
        if source.write(craft, errors):
            craft[f"has_{source.name}"] = True
            craft["is_random"] |= bool(source.variance or source.shared)
            craft["is_mixture"] |= bool(source.mixture)
            craft["is_retimed"] |= bool(source.retiming)
            craft["has_knots"] |= bool(source.bridge)
            craft["has_velocity_error"] |= source.moves_velocity


def write_legs(craft: Record, legs: Table, errors: Uncertainty) -> None:
    for source in SOURCES:
        if craft[f"has_{source.name}"]:
            source.write_legs(legs, errors)
    if shares(craft):
        SHARED.write_legs(legs, errors)


def shares(craft: Table | Record) -> Table:
    """Says which aircraft have the shared error, as a drift or along their routes."""
    return drifts(craft) | (craft["route_wind"] > 0)


def drifts(craft: Table | Record) -> Table:
    """Says which aircraft the shared error moves off their plans."""
    return craft[f"has_{_SHARING}"]


def widths(craft: Table, age: Array, look_ahead: float) -> Widths:
    """Adds up the sources' limits on the errors of aircraft that have flown for `age` minutes."""
    total = np.zeros((len(Widths._fields), len(craft)))
    for source, has in _present(craft):
        parts = source.screening(craft[has], age[has], look_ahead)
        for row, part in zip(total, parts, strict=True):
            row[has] += part
    return Widths(*total)


def regimes(craft: Table) -> list[tuple[float, Table]]:
    """Returns the log chance and the rows of each combination of the sources' regimes."""
    found = [(0.0, craft)]
    for source, _ in _present(craft):
        if source.mixture:
            found = [
                (log_chance + log_share, rows)
                for log_chance, before in found
                for log_share, rows in source.mixture.regimes(before)
            ]
    return found


def only_regime(craft: Table) -> Table | None:
    """Returns the rows in their regime if they have just one, and else nothing."""
    for source, _ in _present(craft):
        if source.mixture:
            (_, craft), *more = itertools.islice(source.mixture.regimes(craft), 2)
            if more:
                return None
    return craft


def assume_overall(craft: Table) -> None:
    for source, _ in _present(craft):
        if source.mixture:
            source.mixture.assume_overall(craft)


def step_times(craft: Table, schedule: Schedule) -> Sequence[Array]:
    return [
        times
        for source, has in _present(craft)
        for times in source.step.times(craft[has], schedule)
    ]


def step_noise(craft: Table) -> Table:
    """Returns how many Gaussians each aircraft takes in one step of a particle."""
    counts = np.zeros(len(craft), int)
    for source, has in _present(craft):
        counts[has] += source.step.noise(craft[has])
    return counts


def _present(craft: Table) -> Iterator[tuple[Source, Table]]:
    """Yields each source that some of the rows have, with a mask of those rows."""
    for source in SOURCES:
        has = craft[f"has_{source.name}"]
        if has.any():
            yield source, has


def _kernels(path: str) -> dict[str, Kernel]:
    """Returns the kernel at a path such as `bridge.fill`, by the name of each source with one."""
    part, _, name = path.partition(".")
    kernels = {}
    for source in SOURCES:
        found = getattr(source, part)
        if found and name:
            found = getattr(found, name)
        if found:
            kernels[source.name] = found
    return kernels


def _in_turn(path: str) -> Kernel:
    return in_turn(path.replace(".", "_"), _kernels(path))


def _summed(path: str, add: Kernel, zero: Any, guarded: bool = True) -> Kernel:
    return summed(path.replace(".", "_"), _kernels(path), add, zero, guarded)


@inner
def _add_changes(one: Change, other: Change) -> Change:
    return Change(plus(one.free, other.free), plus(one.tied, other.tied))


@inner
def _add_heavy_axes(one: HeavyAxes, other: HeavyAxes) -> HeavyAxes:
    """Joins the axes of two sources. Each axis belongs to one source, and is zero for the rest."""
    return HeavyAxes(
        plus(one.along, other.along),
        plus(one.cross, other.cross),
        plus(one.speed, other.speed),
        one.vertical + other.vertical,
    )


begin = _in_turn("begin")
follow = _in_turn("follow")

covariance = _summed("variance.covariance", plus, NO_COVARIANCE)
change = _summed("variance.change", _add_changes, Change(NO_COVARIANCE, NO_COVARIANCE))
condition = _in_turn("variance.condition")
remaining = _summed("variance.remaining", plus, NO_COVARIANCE)

fill = _in_turn("bridge.fill")
error = _summed("bridge.error", add_motions, NO_MOTION, guarded=False)
straying = _summed("bridge.straying", add_strayings, NO_STRAYING)
forecast = _summed("bridge.forecast", add_motions, NO_MOTION)

drift = _summed("drift.offset", add_motions, NO_MOTION)
reveal = _in_turn("drift.reveal")
begin_times = _in_turn("retiming.begin")
reveal_times = _in_turn("retiming.reveal")

enter_regime = _in_turn("mixture.enter")
heavy_axes = _summed(
    "mixture.heavy_axes",
    _add_heavy_axes,
    HeavyAxes(NO_COVARIANCE, NO_COVARIANCE, NO_COVARIANCE, 0.0),
)
assume_variances = _in_turn("mixture.assume_variances")
resume = _in_turn("mixture.resume")

start = _summed("step.start", operator.add, 0.0, guarded=False)

next_change = JUMP.next_change
jump_offset = JUMP.offset

describe_shared = SHARED.describe
shared_variance = SHARED.variance
shared_change = SHARED.change
shared_offset = SHARED.offset
shared_bend = SHARED.bend
shared_slack = SHARED.slack
condition_shared = SHARED.condition
refine_shared = SHARED.refine
shared_along = SHARED.along
move_shared = SHARED.move
