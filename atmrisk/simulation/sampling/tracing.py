"""What figures show of the errors: their covariances, and the paths of samples that hit."""

from typing import NamedTuple

import numpy as np

from atmrisk.simulation import sources
from atmrisk.simulation.bounds.tail_bounds import pair_covariance
from atmrisk.simulation.runtime.geometry import Cell
from atmrisk.simulation.runtime.jit import entry, inner
from atmrisk.simulation.runtime.plane import multiply
from atmrisk.simulation.runtime.records import Paths, Record, Table, Tables, bare_tables
from atmrisk.simulation.sampling.motion import drifted
from atmrisk.simulation.sampling.paths import is_full, knot_at


class Watch(NamedTuple):
    """What to look at in a sample that hits."""

    others: Table
    """Stretches of other pairs, which may hit as well."""
    flights: Table
    """The stretches of one aircraft with the ground, then those of the other."""
    leads: Table
    """Minutes before the hit at which their errors are wanted."""
    earliest: float


@inner
def _error(paths: Paths, stretch: Record, time: float) -> tuple[complex, float]:
    """Ahead and to the left of the plan, and above it."""
    knot = paths.knots[knot_at(paths, stretch.a, stretch.leg_a, time)]
    ground, lapse = drifted(paths, stretch, time), time - stretch.origin
    linear = (
        stretch.position - ground.position + multiply(lapse, stretch.velocity - ground.velocity)
    )
    rise = stretch.height - ground.height + lapse * (stretch.climb - ground.climb)
    error = sources.error(knot)
    return linear + stretch.turn_a * error.position, rise + error.height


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
def covariances(arrays: Tables, stretches: Table, moments: Table) -> Table:
    """For one time in each stretch: the mean, the skew and the vertical of its `Covariance`."""
    tables = bare_tables(arrays)
    out = np.empty((3, len(moments)), np.complex128)
    for row in range(len(moments)):
        found = pair_covariance(tables, stretches[row], Cell(moments[row], moments[row], 0.0, 0.0))
        out[0, row], out[1, row], out[2, row] = found.mean, found.skew, found.vertical
    return out
