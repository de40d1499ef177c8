"""Heavy tails of the speed error: each flight draws its variance once, as in `tails.py`.

A speed error that is a drift takes the size from here. One that makes an aircraft early or late on
its route is drawn by `timing.py`, before anything else, and is tilted by `simulation.retiming`.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from atmrisk.airspace.error_models.uncertainty import Uncertainty
from atmrisk.airspace.geometry.surface import Array
from atmrisk.simulation.runtime.covariance import NO_COVARIANCE
from atmrisk.simulation.runtime.geometry import Cell
from atmrisk.simulation.runtime.jit import inner
from atmrisk.simulation.runtime.records import FLAG, REAL, Record, Table
from atmrisk.simulation.sources.contract import (
    HeavyAxes,
    HeavyVariances,
    SizeMixture,
    Source,
    Step,
    Widths,
)
from atmrisk.simulation.sources.speed import covering
from atmrisk.simulation.sources.tails import drawn_size, starting_size


@inner
def drawn_speed_size(craft: Record, scratch: Record) -> float:
    """Draws the deviation of one flight's speed error, by its true law."""
    return drawn_size(
        craft.speed_core,
        craft.speed_core_laplace,
        craft.speed_tail,
        craft.speed_tail_share,
        scratch,
    )


@inner
def _begin(craft: Record, legs: Table, flight: Record, scratch: Record) -> None:
    if craft.has_speed:
        craft.speed_size = drawn_speed_size(craft, scratch)


@inner
def _heavy_axes(craft: Record, legs: Table, leg: int, cell: Cell) -> HeavyAxes:
    speed = NO_COVARIANCE
    if craft.has_speed and craft.speed_laplace:
        first = cell.start + cell.near
        speed = covering(craft.speed_nominal, legs[leg], first, cell.end + cell.far)
    return HeavyAxes(NO_COVARIANCE, NO_COVARIANCE, speed, 0.0)


@inner
def _assume_variances(craft: Record, variances: HeavyVariances) -> None:
    if craft.speed_laplace:
        craft.speed_size = craft.speed_nominal * math.sqrt(variances[2])


@inner
def _enter(craft: Record, law: Record) -> None:
    craft.speed_size = craft.speed_nominal = law.speed_nominal
    craft.speed_laplace = law.speed_laplace
    craft.route_speed = law.route_speed
    craft.route_laplace = law.route_laplace


@inner
def _resume(craft: Record, flight: Record) -> None:
    craft.speed_size = flight.kept_speed_size


@inner
def _start(craft: Record, legs: Table, flight: Record, scratch: Record) -> float:
    flight.kept_speed_size, log_weight = starting_size(
        craft.speed_core,
        craft.speed_core_laplace,
        craft.speed_tail,
        craft.speed_tail_share,
        scratch,
    )
    if craft.has_speed_tails:
        _resume(craft, flight)
    return log_weight


def _write(craft: Record, errors: Uncertainty) -> bool:
    law = errors.speed
    if law is None or not law.is_heavy:
        return False
    craft["speed_core"] = law.along_track / 60
    craft["speed_core_laplace"] = law.tails == "laplace" and law.along_track > 0
    craft["speed_tail"] = law.tail_size / 60
    craft["speed_tail_share"] = law.tail.share if law.tail else 0.0
    craft["speed_nominal"] = law.largest_size / 60
    craft["speed_laplace"] = True
    craft["is_drift_heavy"] = not errors.keeps_route
    return True


def _screening(craft: Table, age: Array, look_ahead: float) -> Widths:
    drifts = craft["has_speed"] & craft["speed_laplace"]
    return Widths(horizontal_heavy=drifts * craft["speed_nominal"] * (age + look_ahead))


def _resize(row: Record, size: float, is_laplace: bool) -> None:
    """Gives a row this law of its speed error, whether that is a drift or along its route."""
    row["speed_size"] = row["speed_nominal"] = size
    row["speed_laplace"] = is_laplace
    if not row["has_speed"]:
        row["route_speed"] = size
        row["route_laplace"] = is_laplace


def _regimes(craft: Table) -> Iterator[tuple[float, Table]]:
    """Yields a regime for each choice of core or tail, for every aircraft that has a tail."""
    mixed = np.flatnonzero(craft["speed_tail"] > 0)
    for choice in itertools.product([False, True], repeat=len(mixed)):
        regime = craft.copy()
        log_chance = 0.0
        for index, in_tail in zip(mixed, choice, strict=True):
            row = regime[index]
            if in_tail:
                _resize(row, row["speed_tail"], True)
                log_chance += math.log(row["speed_tail_share"])
            else:
                _resize(row, row["speed_core"], row["speed_core_laplace"])
                log_chance += math.log1p(-row["speed_tail_share"])
        yield log_chance, regime


def _assume_overall(craft: Table) -> None:
    for index in np.flatnonzero(craft["has_speed_tails"]):
        row = craft[index]
        share = row["speed_tail_share"]
        variance = (1 - share) * row["speed_core"] ** 2 + share * row["speed_tail"] ** 2
        _resize(row, math.sqrt(variance), False)


SOURCE = Source(
    name="speed_tails",
    fields={
        "craft": {
            # This is the speed error's whole law, in nmi per minute.
            "speed_core": REAL,
            "speed_core_laplace": FLAG,
            "speed_tail": REAL,
            "speed_tail_share": REAL,
            # This is the law that bounds assume: that of one regime, or one wider than all.
            "speed_nominal": REAL,
            "speed_laplace": FLAG,
        },
        "flight": {"kept_speed_size": REAL},  # Particles keep theirs here, as do flights on routes.
    },
    write=_write,
    sizes={"speed.tail.along_track": math.inf, "speed.tail.share": 0.999},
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
    step=Step(start=_start, start_noise=2),
)
