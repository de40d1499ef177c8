"""How likely it is that one aircraft is so many minutes later than another.

An aircraft's *lead* is the integral of its pace less 1 over its plan. That is Gaussian, given
the variance that a heavy speed error has drawn. With the mean pace `p` so far, the aircraft is late
by `-lead / p`, plus the shift of its whole flight.
"""

import math
from typing import NamedTuple

import numpy as np

from atmrisk.simulation import sources
from atmrisk.simulation.bounds.tail_bounds import chernoff
from atmrisk.simulation.runtime.jit import entry, inner
from atmrisk.simulation.runtime.records import Paths, Record, Table, Tables, bare_paths, bare_tables
from atmrisk.simulation.sources.timing import HEAVY_WIDENING, SLOWEST

FASTEST = 4.0
"""No design has a higher pace than this."""
_MOST_STEPS = 8
"""Newton's method takes at most so many steps to find a design."""
WIND = 2
"""The first two Gaussians are the speed errors, and those of the wind begin at this column."""


class Lags(NamedTuple):
    """How each Gaussian changes the paces and the leads of a pair.

    The tables have a row for each leg, first those of `a`. The first two have a column for each
    Gaussian.
    """

    paces: Table
    leads: Table
    """A lead is that at the start of the leg."""
    deviations: Table
    """Column 0 has the deviation of the pace, in which a heavy speed error counts as the Gaussian
    that covers it. Column 1 has at least the deviation of the lead at the end of the leg."""
    rows: tuple[int, int]
    """Adding these to the number of a leg of `a`, or of `b`, gives its row."""


class LagLaw(NamedTuple):
    """The variances of two leads, their covariance, and the minutes in which they were gained.

    The parts of the variances that have a Laplace law stand apart.
    """

    a: float
    b: float
    both: float
    age_a: float
    age_b: float
    heavy_a: float
    heavy_b: float


class Shifts(NamedTuple):
    """The variances of the two flights' shifts, and half of the sum of their windows."""

    gaussian_a: float
    gaussian_b: float
    laplace_a: float
    laplace_b: float
    leeway: float


class Design(NamedTuple):
    """The likeliest paces that give a lag. Around them, the lag is linear in the Gaussians."""

    exponent: float
    tilt: float
    pace_a: float
    pace_b: float


@inner
def rows_of(a: Record, b: Record) -> tuple[int, int]:
    """Returns the `Lags.rows` of a pair."""
    return -a.first_leg, a.last_leg + 1 - a.first_leg - b.first_leg


@inner
def _add_up(tables: Tables, a: int, b: int, lags: Lags) -> None:
    """Fills the leads and the deviations, given the paces."""
    paces, leads, deviations, rows = lags
    for side, aircraft in enumerate((a, b)):
        craft = tables.craft[aircraft]
        lapse = 0.0
        for index in range(craft.first_leg, craft.last_leg + 1):
            row = index + rows[side]
            pace = 0.0
            lead = 0.0
            for column in range(paces.shape[1]):
                before = leads[row - 1, column] + lapse * paces[row - 1, column] if lapse else 0.0
                leads[row, column] = before
                pace += paces[row, column] ** 2
                lead += before**2
            lapse = tables.legs[index].end - tables.legs[index].start
            pace = math.sqrt(pace)
            deviations[row, 0] = pace
            deviations[row, 1] = math.sqrt(lead) + lapse * pace
            if craft.route_laplace:
                deviations[row, 0] += (HEAVY_WIDENING - 1) * paces[row, side]


@inner
def write_rough(tables: Tables, a: int, b: int, lags: Lags) -> None:
    """Fills the lags for the worst wind: always behind one aircraft, and against the other."""
    for side, aircraft in enumerate((a, b)):
        craft = tables.craft[aircraft]
        for index in range(craft.first_leg, craft.last_leg + 1):
            leg = tables.legs[index]
            row = index + lags.rows[side]
            lags.paces[row, side] = craft.route_speed * leg.speed_share * leg.slowness
            lags.paces[row, 1 - side] = 0.0
            lags.paces[row, WIND] = (1 - 2 * side) * craft.route_wind * leg.slowness
    _add_up(tables, a, b, lags)


@entry
def blank_lags(a: Record, b: Record, columns: int) -> Lags:
    rows = rows_of(a, b)
    shape = b.last_leg + rows[1] + 1, columns
    return Lags(np.zeros(shape), np.zeros(shape), np.zeros((shape[0], 2)), rows)


@entry
def exact_lags(arrays: Paths, a: int, b: int, regime: Table, shift: float) -> Lags:
    """Returns the lags with the wind's modes in these paths, for aircraft that keep their routes.

    The pair enters the regime, and has the winds that it meets if the whole flight of `a` is
    `shift` minutes later than that of `b`.
    """
    paths = bare_paths(arrays)
    shift_a = shift if paths.craft[a].is_shifted else 0.0
    for side, aircraft, late in ((0, a, shift_a), (1, b, shift_a - shift)):
        sources.enter_regime(paths.craft[aircraft], regime[side])
        if paths.craft[aircraft].is_shifted and paths.scratch[0].moves_loads:
            sources.move_shared(paths, aircraft, late)
    tables = Tables(paths.craft, paths.plans)
    modes = 0 if paths.scratch[0].drifts else paths.scratch[0].modes
    lags = blank_lags(paths.craft[a], paths.craft[b], WIND + max(3 * modes, 1))
    write_rough(tables, a, b, lags)
    for side, aircraft in enumerate((a, b)):
        for index in range(paths.craft[aircraft].first_leg, paths.craft[aircraft].last_leg + 1):
            leg = paths.plans[index]
            row = index + lags.rows[side]
            lags.paces[row, WIND] = 0.0
            for mode in range(modes):
                load = sources.shared_along(paths, index, mode) * leg.slowness
                for axis in range(3):
                    lags.paces[row, WIND + 3 * mode + axis] = load * leg.ahead[axis]
    _add_up(tables, a, b, lags)
    return lags


@entry
def rough_lags(arrays: Tables, a: int, b: int) -> Lags:
    """Returns the lags for the worst wind, which hold whatever the shifts are."""
    lags = blank_lags(arrays.craft[a], arrays.craft[b], WIND + 1)
    write_rough(bare_tables(arrays), a, b, lags)
    return lags


@inner
def law_at(
    tables: Tables, a: int, b: int, lags: Lags, way: Record, at: float, lag: float
) -> LagLaw:
    """Returns the law of the leads when `a` is at the planned time `at`, and `b` at `at + lag`."""
    row_a, row_b = way.leg_a + lags.rows[0], way.leg_b + lags.rows[1]
    lapse_a = at - tables.legs[way.leg_a].start
    lapse_b = max(at + lag - tables.legs[way.leg_b].start, 0.0)
    variance_a = variance_b = both = heavy_a = heavy_b = 0.0
    for column in range(lags.paces.shape[1]):
        one = lags.leads[row_a, column] + lapse_a * lags.paces[row_a, column]
        other = lags.leads[row_b, column] + lapse_b * lags.paces[row_b, column]
        if column == 0 and tables.craft[a].route_laplace:
            heavy_a = one * one
        elif column == 1 and tables.craft[b].route_laplace:
            heavy_b = other * other
        else:
            variance_a += one * one
            variance_b += other * other
            both += one * other
    age_a = at - tables.legs[tables.craft[a].first_leg].start
    age_b = tables.legs[way.leg_b].start + lapse_b - tables.legs[tables.craft[b].first_leg].start
    return LagLaw(
        variance_a, variance_b, both, max(age_a, 1e-9), max(age_b, 1e-9), heavy_a, heavy_b
    )


@inner
def shifts_of(a: Record, b: Record, has_a: float, has_b: float) -> Shifts:
    """Returns the law of the shifts. `has_a` and `has_b` are 1 if that shift counts, or else 0."""
    one, other = has_a * a.timing_spread**2, has_b * b.timing_spread**2
    laplace_a, laplace_b = one * a.timing_laplace, other * b.timing_laplace
    leeway = 0.5 * (has_a * a.timing_window + has_b * b.timing_window)
    return Shifts(one - laplace_a, other - laplace_b, laplace_a, laplace_b, leeway)


@inner
def delay_offset(age: float, pace: float) -> float:
    """Returns the constant that the tangent of a delay subtracts, at this pace.

    The delay `-lead / p` has the tangent `-lead / p**2 - age (1 - 1 / p)**2`.
    """
    return age * (1 - 1 / pace) ** 2


@inner
def offset_of(law: LagLaw, pace_a: float, pace_b: float) -> float:
    """Returns the constant in the tangent of the lag, at these paces."""
    return delay_offset(law.age_b, pace_b) - delay_offset(law.age_a, pace_a)


@inner
def delays_of(law: LagLaw, pace_a: float, pace_b: float) -> tuple[float, float, float]:
    """Returns the variances and the covariance of the tangents of the two delays."""
    one, other = pace_a**-2, pace_b**-2
    return law.a * one * one, law.b * other * other, law.both * one * other


@inner
def heavy_delays_of(law: LagLaw, pace_a: float, pace_b: float) -> tuple[float, float]:
    """Returns the variances that heavy speed errors add to the tangents of the two delays."""
    return law.heavy_a * pace_a**-4, law.heavy_b * pace_b**-4


@inner
def swollen(laplace: float, tilt: float) -> float:
    """Returns the variance that a Laplace error of this variance typically draws under a tilt."""
    return laplace / max(1 - 0.5 * tilt * tilt * laplace, 0.02)


@inner
def design(law: LagLaw, shifts: Shifts, low: float, high: float) -> Design:
    """Finds the likeliest paces at which `a` is from `low` to `high` minutes later than `b`.

    A slow aircraft falls behind faster than its error grows, while a Laplace error costs only in
    proportion. So there can be a second optimum, in which the late one does it all.
    """
    found = _design_from(law, shifts, low, high, 1.0, 1.0)
    late_a, late_b = low - shifts.leeway, -high - shifts.leeway
    pace_a = max(law.age_a / (law.age_a + late_a), SLOWEST) if late_a * law.heavy_a > 0 else 1.0
    pace_b = max(law.age_b / (law.age_b + late_b), SLOWEST) if late_b * law.heavy_b > 0 else 1.0
    if min(pace_a, pace_b) == 1:
        return found
    other = _design_from(law, shifts, low, high, pace_a, pace_b)
    return other if other.exponent < found.exponent else found


@inner
def _design_from(
    law: LagLaw, shifts: Shifts, low: float, high: float, pace_a: float, pace_b: float
) -> Design:
    """Finds a design by Newton's method, starting from these paces."""
    exponent = tilt = 0.0
    for _ in range(_MOST_STEPS):
        variance_a, variance_b, both = delays_of(law, pace_a, pace_b)
        heavy_a, heavy_b = heavy_delays_of(law, pace_a, pace_b)
        heavy = shifts.laplace_a, shifts.laplace_b, heavy_a, heavy_b, 0.0, 0.0
        gaussian = (
            max(variance_a + variance_b - 2 * both, 0.0) + shifts.gaussian_a + shifts.gaussian_b
        )
        offset = offset_of(law, pace_a, pace_b)
        gap = max(low - offset, offset - high) - shifts.leeway
        exponent, half_square = chernoff(gap, gaussian, heavy)
        if exponent == math.inf:
            return Design(exponent, 0.0, 1.0, 1.0)
        tilt = math.sqrt(2 * half_square) if max(heavy) > 0 or gap <= 0 else gap / gaussian
        tilt = tilt if low > offset else -tilt
        variance_a += heavy_a / (1 - half_square * heavy_a)
        variance_b += heavy_b / (1 - half_square * heavy_b)
        new_a = 1 - tilt * (variance_a - both) * pace_a**2 / law.age_a
        new_b = 1 + tilt * (variance_b - both) * pace_b**2 / law.age_b
        new_a = min(max(new_a, 0.7 * pace_a, SLOWEST), FASTEST)
        new_b = min(max(new_b, 0.7 * pace_b, SLOWEST), FASTEST)
        if abs(new_a - pace_a) + abs(new_b - pace_b) < 1e-3:
            break
        pace_a, pace_b = new_a, new_b
    return Design(exponent, tilt, pace_a, pace_b)
