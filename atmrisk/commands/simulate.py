"""`simulate` draws whole tracks from a scenario's error model."""

import logging
from numbers import Integral

import numpy as np
import pandas as pd

from atmrisk.airspace.geometry.course import course_of
from atmrisk.airspace.inputs import units
from atmrisk.airspace.inputs.errors import InputError
from atmrisk.airspace.scenario import Scenario
from atmrisk.analysis.execution.options import Options
from atmrisk.engine.running.parallel import child_seed
from atmrisk.simulation.chained.samplers import chained_samples
from atmrisk.simulation.illustrations import whole_samples

_MOST_RUNS = 1_000_000
"""A run costs time and memory even if it has no row."""
_MOST_ROWS = 20_000_000
"""The whole table is held in memory."""
_MOST_SHARING_LEGS = 3000
"""Flights that share the wind are drawn together, at a cost that grows with their legs."""
_SHORTEST_STEP = 1e-4
"""The step is at least this many minutes, which is 6 ms."""


def simulate(
    scenario: Scenario, runs: int = 1, *, step: float | str = "10 s", seed: int | None = None
) -> pd.DataFrame:
    """Draws every flight with its errors, as a surveillance system without noise would see it.

    No mitigation is flown, so the tracks have no avoiding manoeuvres.

    Args:
        scenario: The flights and their errors, from `load` or `encounter`.
        runs: The count of independent draws of the whole scenario. With several, an id ends in
            `#1`, `#2` and so on.
        step: The time between two positions: in minutes, or a text with its unit.
        seed: The seed that repeats the draws. By default a new one is drawn.

    Returns:
        A table that `load` and `fit` read. Its columns are `id`, the time, the place, the altitude
        and the `run`. The time is in UTC if the scenario has a date, and else in minutes. The place
        is in degrees on the globe, and in nmi on the plane.

    Raises:
        InputError: The scenario has flows, `runs` or `step` cannot be used, or the table would be
            too large.

    Examples:
        >>> import atmrisk
        >>> scenario = atmrisk.load("scenarios/crossing.toml")
        >>> tracks = atmrisk.simulate(scenario, runs=2, step="1 min", seed=1)
        >>> list(tracks.columns)
        ['id', 'time (min)', 'east (nmi)', 'north (nmi)', 'altitude (ft)', 'run']
        >>> sorted(set(tracks["id"]))
        ['A#1', 'A#2', 'B#1', 'B#2']
    """
    options = Options(seed=seed)
    fleet = options.scope(scenario).fleet
    seed = options.study().seed
    minutes = _minutes(step)
    if scenario.has_flows:
        raise InputError(f"{scenario.label}: a flow has no tracks to draw; leave per_hour out")
    if not isinstance(runs, Integral) or not 1 <= runs <= _MOST_RUNS:
        raise InputError(f"runs: {runs!r} is not a whole number from 1 to {_MOST_RUNS:,}")
    # However long the step, each flight can have a row.
    rows = ((fleet.craft["end"] - fleet.craft["start"]) // minutes + 1).sum()
    if runs * rows > _MOST_ROWS:
        raise InputError(
            f"runs: {runs:,} of {rows:,.0f} rows each would be over {_MOST_ROWS:,} rows; "
            "take fewer runs or a longer step"
        )
    if fleet.has_shared_error and len(fleet.tables.legs) > _MOST_SHARING_LEGS:
        raise InputError(f"{scenario.label}: too many flights share the wind; draw fewer at once")

    if scenario.barriers:
        logging.getLogger(__name__).warning(
            "%s: simulate flies no mitigation, so these tracks have no manoeuvres", scenario.label
        )

    sampled = chained_samples if scenario.chain else whole_samples
    drawn = list(sampled(fleet, minutes, (child_seed(seed, run) for run in range(runs))))
    table = pd.DataFrame(
        np.concatenate(drawn), columns=["aircraft", "time", "planned", "ahead", "right", "above"]
    )
    table["run"] = np.repeat(np.arange(1, runs + 1), list(map(len, drawn)))
    places = np.empty((3, len(table)))
    for aircraft, track in table.groupby("aircraft"):
        course = course_of(fleet.flights[int(aircraft)], fleet.surface)
        errors = track[["ahead", "right", "above"]].to_numpy().T
        places[:, track.index] = course.beside(fleet.surface, track["planned"].to_numpy(), *errors)

    flight_ids = np.array([flight.id for flight in fleet.flights], object)
    ids = pd.Series(flight_ids[table["aircraft"].astype(int)])
    if runs > 1:
        ids = ids + "#" + table["run"].astype(str)
    columns = {"id": ids}
    if scenario.epoch:
        milliseconds = (60_000 * table["time"]).round()
        columns["time (UTC)"] = scenario.epoch + pd.to_timedelta(milliseconds, "ms")
    else:
        columns["time (min)"] = table["time"]
    names = ("lon", "lat") if scenario.geodetic else ("east (nmi)", "north (nmi)")
    columns.update(zip((*names, "altitude (ft)"), places, strict=True))
    columns["run"] = table["run"]
    return pd.DataFrame(columns)


def _minutes(step: float | str) -> float:
    try:
        minutes = units.TIME.parse(step)
        if minutes < _SHORTEST_STEP:
            raise ValueError(f'{step!r} is too short; write it like "10 s"')
    except ValueError as error:
        raise InputError(f"step: {error}") from None
    return minutes
