"""The `navigation` source: a smooth, stationary error on each axis.

The noise that drives it enters along the axes of the current leg, and what it has gathered does
not turn with the aircraft. Position and velocity are thus continuous through a turn, after which
the error settles to the new axes within a few correlation times. If the two horizontal sizes are
equal, a turn changes nothing.
"""

import math

import numpy as np

from atmrisk.airspace.error_models.sources import AXES
from atmrisk.airspace.error_models.uncertainty import Uncertainty
from atmrisk.airspace.geometry.surface import Array
from atmrisk.simulation.runtime.covariance import Covariance, apply, plus, scaled
from atmrisk.simulation.runtime.geometry import Cell, Motion, Straying
from atmrisk.simulation.runtime.jit import inlined, inner
from atmrisk.simulation.runtime.plane import multiply, stretched
from atmrisk.simulation.runtime.random import normals
from atmrisk.simulation.runtime.records import REAL, VECTOR, Record, Table
from atmrisk.simulation.sources.contract import (
    Bridge,
    Change,
    Schedule,
    Source,
    Step,
    Variance,
    Widths,
)
from atmrisk.simulation.sources.matern import (
    FORGOTTEN,
    transition,
)
from atmrisk.simulation.sources.navigation_turns import (
    covariance_over,
    fill_across_turns,
    fill_height_across_bands,
    gathered_between,
    stationary,
    unsettled_variance,
    variances_of,
)
from atmrisk.simulation.sources.smooth import Matrix, blend, bridge, looking_ahead, smooth_straying


@inner
def _covariance(craft: Record, legs: Table, leg: int, cell: Cell) -> Covariance:
    return covariance_over(variances_of(craft), craft.correlation_time, legs, leg, cell)


@inner
def _remaining(
    craft: Record, legs: Table, leg: int, knot: Record, cell: Cell, hidden: float
) -> Covariance:
    tau = craft.correlation_time
    gathered = gathered_between(variances_of(craft), tau, legs, leg, knot.time, cell.end)
    return looking_ahead(gathered, cell.far / tau)


@inner
def _change(craft: Record, leg: Record, cell: Cell) -> Change:
    """Splits the error's change within a cell into its free and its tied part.

    In `x` correlation times, the value moves at its rate, and the rate gains a variance of `4 x`. A
    longer look-ahead adds more of the rate, of which the share `far**2 / (1 + far**2)` is explained
    by the error at the centre.
    """
    tau = craft.correlation_time
    axes = stationary(craft, leg)
    x = 0.5 * (cell.end - cell.start) / tau
    looks = 0.5 * (cell.far - cell.near) / tau
    far = cell.far / tau
    share = (x + looks) ** 2
    unsettled = scaled(share, unsettled_variance(craft, leg, cell.start))
    return Change(
        plus(scaled(share + 4 * x * far**2, axes), unsettled),
        plus(scaled((looks * far) ** 2 / (1 + far**2), axes), unsettled),
    )


@inner
def _condition(
    craft: Record,
    legs: Table,
    flight: Record,
    knot: Record,
    look: float,
    pull: complex,
    lift: float,
) -> None:
    tau = craft.correlation_time
    value, mixed, rate = gathered_between(
        variances_of(craft), tau, legs, knot.leg, -math.inf, knot.time
    )
    value = plus(value, scaled(look / tau, mixed))
    rate = scaled(1 / tau, plus(mixed, scaled(look / tau, rate)))
    knot.offset += apply(value, pull)
    knot.offset_rate += apply(rate, pull)
    knot.height += value.vertical * lift
    knot.height_rate += rate.vertical * lift


@inner
def _error(knot: Record) -> Motion:
    return Motion(knot.offset, knot.height, knot.offset_rate, knot.height_rate)


@inner
def _forecast(craft: Record, knot: Record, time: float, look: float) -> Motion:
    tau = craft.correlation_time
    carry, _ = transition((time - knot.time) / tau)
    value = carry.vv + look / tau * carry.rv
    rate = tau * carry.vr + look * carry.rr
    offset = multiply(value, knot.offset) + multiply(rate, knot.offset_rate)
    return Motion(offset, value * knot.height + rate * knot.height_rate, 0j, 0.0)


@inlined
def _straying(craft: Record, leg: Record, early: Record, late: Record, look: float) -> Straying:
    noise = scaled(4 / craft.correlation_time**3, stationary(craft, leg))
    return smooth_straying(noise, _error(early), _error(late), late.time - early.time, look)


@inlined
def _weights(scratch: Record, since: float, until: float) -> tuple[Matrix, Matrix, Matrix]:
    """Returns the `bridge` for a knot that is so many correlation times from its neighbours.

    The last one is kept with its two lapses, since the other aircraft mostly needs the same next.
    """
    w = scratch.last_bridge
    if w[12] != since or w[13] != until:
        found = bridge(transition(since), transition(until))
        w[0], w[1], w[2], w[3] = found[0]
        w[4], w[5], w[6], w[7] = found[1]
        w[8], w[9], w[10], w[11] = found[2]
        w[12] = since
        w[13] = until
    return (
        Matrix(w[0], w[1], w[2], w[3]),
        Matrix(w[4], w[5], w[6], w[7]),
        Matrix(w[8], w[9], w[10], w[11]),
    )


@inner
def _fill(
    craft: Record, legs: Table, scratch: Record, before: Record, knot: Record, after: Record
) -> None:
    """Draws the error and its rate at a new knot, given the knots on either side."""
    leg = legs[knot.leg]
    tau = craft.correlation_time
    weights = _weights(scratch, (knot.time - before.time) / tau, (after.time - knot.time) / tau)
    pinned = after.time - knot.time < FORGOTTEN * tau
    is_unsteady = max(before.time, knot.time - FORGOTTEN * tau) < leg.steady_since or (
        pinned and after.time > leg.steady_until
    )
    shares = leg.navigation_shares
    if craft.navigation_vertical > 0 and is_unsteady and craft.changes_band:
        fill_height_across_bands(craft, legs, scratch, before, knot, after, normals(scratch))
    elif craft.navigation_vertical > 0:
        noise = multiply(craft.navigation_vertical * shares[2], normals(scratch))
        height, rate = blend(
            weights,
            (complex(before.height), complex(before.height_rate)),
            (complex(after.height), complex(after.height_rate)),
            (complex(noise.real), complex(noise.imag)),
            tau,
        )
        knot.height = height.real
        knot.height_rate = rate.real

    first = normals(scratch)
    second = normals(scratch)
    if is_unsteady:
        fill_across_turns(craft, legs, scratch, before, knot, after, first, second)
        return
    along, cross = craft.navigation_along * shares[0], craft.navigation_cross * shares[1]
    knot.offset, knot.offset_rate = blend(
        weights,
        (before.offset, before.offset_rate),
        (after.offset, after.offset_rate),
        (leg.axis * stretched(along, cross, first), leg.axis * stretched(along, cross, second)),
        tau,
    )


@inner
def _follow(craft: Record, legs: Table, plans: Table) -> None:
    """Moves `steady_since` and `steady_until` with the legs at whose ends the plan has them."""
    since = -math.inf
    until = math.inf
    for step in range(craft.last_leg - craft.first_leg + 1):
        early, late = craft.first_leg + step, craft.last_leg - step
        if plans[early].steady_since == plans[early].start:
            since = legs[early].start
        if plans[late].steady_until == plans[late].end:
            until = legs[late].end
        legs[early].steady_since = since
        legs[late].steady_until = until


def _write(craft: Record, errors: Uncertainty) -> bool:
    law = errors.navigation
    if law is None:
        return False
    sizes = law.largest_sizes
    if not any(sizes):
        return False
    craft["navigation_along"], craft["navigation_cross"], craft["navigation_vertical"] = sizes
    craft["correlation_time"] = law.correlation_time
    craft["memory"] = min(craft["memory"], law.correlation_time)
    return True


def _write_legs(legs: Table, errors: Uncertainty) -> None:
    """Writes for each leg the times between which no turn or band changes the noise's law."""
    shares = legs["navigation_shares"]
    turns = np.diff(legs["axis"]) != 0
    if errors.navigation and errors.navigation.is_round:
        # A turn changes nothing where the two horizontal sizes are equal.
        turns &= shares[1:, 0] != shares[1:, 1]
    changes = legs["start"][1:][turns | np.diff(shares, axis=0).any(axis=1)]
    edges = np.concatenate([[-np.inf], changes, [np.inf]])
    after = np.searchsorted(edges, legs["start"], side="right")
    legs["steady_since"] = edges[after - 1]
    legs["steady_until"] = edges[after]


def _screening(craft: Table, age: Array, look_ahead: float) -> Widths:
    ahead = 1 + (look_ahead / craft["correlation_time"]) ** 2
    horizontal = np.maximum(craft["navigation_along"], craft["navigation_cross"])
    return Widths(horizontal**2 * ahead, craft["navigation_vertical"] ** 2 * ahead)


def _step_times(craft: Table, schedule: Schedule) -> list[Array]:
    """Returns the times of steps that lead up to the likely hits, and of even steps among them.

    The error has little memory beyond three correlation times, and most of it at the end.
    """
    opens, closes, _, shares = schedule
    memory = 3 * craft["correlation_time"].max()
    return [opens - memory * shares**1.5, opens + (closes - opens) * shares]


SOURCE = Source(
    name="navigation",
    fields={
        "craft": {
            # The three sizes are standard deviations. With heavy tails, each sample sets them anew.
            "navigation_along": REAL,
            "navigation_cross": REAL,
            "navigation_vertical": REAL,
            "correlation_time": REAL,
        },
        "leg": {
            # The noise keeps its law between these two times.
            "steady_since": REAL,
            "steady_until": REAL,
        },
        "knot": {"offset": VECTOR, "offset_rate": VECTOR, "height": REAL, "height_rate": REAL},
        "scratch": {"joint": (REAL, (8, 8)), "vector": (REAL, 8), "last_bridge": (REAL, 14)},
    },
    write=_write,
    write_legs=_write_legs,
    sizes={f"navigation.{axis}": math.inf for axis in AXES},
    screening=_screening,
    moves_velocity=True,
    follow=_follow,
    variance=Variance(
        covariance=_covariance, change=_change, condition=_condition, remaining=_remaining
    ),
    bridge=Bridge(fill=_fill, error=_error, straying=_straying, forecast=_forecast),
    step=Step(times=_step_times, noise=lambda craft: 4 + 2 * (craft["navigation_vertical"] > 0)),
)
