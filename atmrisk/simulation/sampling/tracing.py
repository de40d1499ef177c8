"""What figures show of the errors: their spread, and the paths of samples that hit."""

from typing import NamedTuple

import numpy as np

from atmrisk.simulation.bounds.tail_bounds import pair_spread
from atmrisk.simulation.runtime.jit import entry, inner
from atmrisk.simulation.runtime.plane import times
from atmrisk.simulation.runtime.records import Cell, Paths, Record, Table, Tables, bare_tables
from atmrisk.simulation.sampling.paths import is_full, knot_at
from atmrisk.simulation.sampling.search import drifted


class Watch(NamedTuple):
    """What to look at in a sample that hits."""

    rivals: Table
    """Stretches of other pairs, which may hit as well."""
    flights: Table
    """The stretches of one aircraft with the ground, then those of the other."""
    leads: Table
    """Minutes before the hit at which their errors are wanted."""
    earliest: float


@inner
def trace_size(watch: Watch) -> int:
    return 1 + 6 * len(watch.leads) if len(watch.leads) else 0


@inner
def _error(paths: Paths, stretch: Record, time: float) -> tuple[complex, float]:
    """Ahead and to the left of the plan, and above it."""
    knot = paths.knots[knot_at(paths, stretch.a, stretch.leg_a, time)]
    ground, lapse = drifted(paths, stretch, time), time - stretch.origin
    linear = stretch.position - ground.position + times(lapse, stretch.velocity - ground.velocity)
    rise = stretch.height - ground.height + lapse * (stretch.climb - ground.climb)
    return (
        linear + stretch.turn_a * (knot.brownian + knot.offset),
        rise + knot.brownian_height + knot.height,
    )


@inner
def trace(paths: Paths, watch: Watch, hit: float, out: Table) -> None:
    """Writes the time of the hit, then the errors by aircraft, lead and axis."""
    out[0], row, index = hit, 1, 0
    for aircraft in (watch.flights[0].a, watch.flights[-1].a):
        for lead in watch.leads:
            time = max(hit - lead, watch.earliest)
            while index + 1 < len(watch.flights) and (
                watch.flights[index].a != aircraft or watch.flights[index].end < time
            ):
                index += 1
            if is_full(paths):
                return
            error, rise = _error(paths, watch.flights[index], time)
            out[row], out[row + 1], out[row + 2] = error.real, -error.imag, rise
            row += 3


@entry
def spreads(arrays: Tables, stretches: Table, moments: Table) -> Table:
    """For one time in each stretch: the mean, the skew and the vertical of its `Spread`."""
    tables = bare_tables(arrays)
    out = np.empty((3, len(moments)), np.complex128)
    for row in range(len(moments)):
        found = pair_spread(tables, stretches[row], Cell(moments[row], moments[row], 0.0, 0.0))
        out[0, row], out[1, row], out[2, row] = found.mean, found.skew, found.vertical
    return out
