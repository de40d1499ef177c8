"""What figures show of the errors: their covariances, and the paths of samples that hit."""

import math
from typing import NamedTuple

import numpy as np

from atmrisk.simulation.bounds.tail_bounds import pair_covariance
from atmrisk.simulation.runtime.geometry import Cell
from atmrisk.simulation.runtime.jit import entry, inner
from atmrisk.simulation.runtime.records import (
    Paths,
    Table,
    Tables,
    bare_paths,
    bare_tables,
    leg_at,
)
from atmrisk.simulation.sampling.clock import planned_time
from atmrisk.simulation.sampling.motion import aircraft_error
from atmrisk.simulation.sampling.paths import begin_flight, is_full, new_sample
from atmrisk.simulation.sampling.templates import realise
from atmrisk.simulation.sampling.tracks import Tracking, track
from atmrisk.simulation.stretches import leg_count


class Watch(NamedTuple):
    """The things to look at in a sample that hits."""

    others: Table
    """These are the stretches of other pairs, which may hit as well."""
    flights: Table
    """These are the templates of one aircraft with the ground, and then those of the other."""
    leads: Table
    """The errors of the two aircraft are wanted so many minutes before the hit."""
    tracking: Tracking | None = None
    """Kernels are compiled apart for a tracking of None, and then leave out all that tracks."""
    first_row: int = 0
    """The first sample has this row of the tracking."""


@inner
def is_skipped(tracking: Tracking | None, row: int) -> bool:
    """Says whether the second draw of tracked samples leaves this one out, as it cannot hit."""
    if tracking is None:
        return False
    return len(tracking.moves) > 0 and not tracking.spans[row].is_wanted


@inner
def track_if_asked(paths: Paths, tracking: Tracking | None, row: int) -> None:
    if tracking is not None:
        track(paths, tracking, row)


@inner
def is_asked(tracking: Tracking | None) -> bool:
    return tracking is not None


@inner
def trace(paths: Paths, watch: Watch, hit: float, out: Table) -> None:
    """Writes the time of the hit and the first at which both fly.

    Then come, by aircraft and lead, the three errors and the planned time of the place.
    """
    a = watch.flights[0].a
    b = watch.flights[-1].a
    row = 2
    first = 0
    out[0] = hit
    out[1] = max(paths.craft[a].start, paths.craft[b].start)
    for aircraft in (a, b):
        craft = paths.craft[aircraft]
        for lead in watch.leads:
            time = max(hit - lead, out[1])
            template = watch.flights[first + leg_at(craft, paths.legs, time) - craft.first_leg]
            if is_full(paths) or not realise(paths, template, -math.inf, math.inf, paths.spare[0]):
                return
            error, rise, _, _ = aircraft_error(paths, paths.spare[0], time)
            out[row] = error.real
            out[row + 1] = -error.imag
            out[row + 2] = rise
            out[row + 3] = planned_time(paths, aircraft, time)
            row += 4
        first += leg_count(craft)


@entry
def covariances(arrays: Tables, stretches: Table, moments: Table) -> Table:
    """Returns a `Covariance` at one time in each stretch, as rows of mean, skew and vertical."""
    tables = bare_tables(arrays)
    out = np.empty((3, len(moments)), np.complex128)
    for row in range(len(moments)):
        found = pair_covariance(tables, stretches[row], Cell(moments[row], moments[row], 0.0, 0.0))
        out[0, row] = found.mean
        out[1, row] = found.skew
        out[2, row] = found.vertical
    return out


@entry
def whole_flights(
    arrays: Paths, templates: Table, window: tuple[float, float], step: float, seed: int
) -> Table:
    """Draws one sample of all aircraft, at each multiple of `step` in the window while they fly.

    `templates` has one row for each leg, with the ground. Each row of the result has the aircraft,
    the time, the planned time of the place, and the errors ahead, to the right and above.
    """
    paths = bare_paths(arrays)
    aircraft = len(arrays.craft) - 1
    new_sample(paths, seed, 0)
    spans = np.empty((aircraft, 2), np.int64)
    for one in range(aircraft):
        begin_flight(paths, one)
        first = math.ceil(max(paths.craft[one].start, window[0]) / step - 1e-9)
        last = math.floor(min(paths.craft[one].end, window[1]) / step + 1e-9)
        spans[one, 0] = first
        spans[one, 1] = max(last + 1 - first, 0)
    out = np.empty((spans[:, 1].sum(), 6))
    row = 0
    for one in range(aircraft):
        craft = paths.craft[one]
        for count in range(spans[one, 0], spans[one, 0] + spans[one, 1]):
            time = min(max(count * step, craft.start), craft.end)
            template = templates[leg_at(craft, paths.legs, time)]
            if is_full(paths):
                return out[:row]
            if realise(paths, template, -math.inf, math.inf, paths.spare[0]):
                error, rise, _, _ = aircraft_error(paths, paths.spare[0], time)
                out[row, 0] = one
                out[row, 1] = count * step
                out[row, 2] = planned_time(paths, one, time)
                out[row, 3] = error.real
                out[row, 4] = -error.imag
                out[row, 5] = rise
                row += 1
    return out[:row]
