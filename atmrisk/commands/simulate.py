"""`simulate`: whole tracks, drawn from a scenario's error model."""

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
from atmrisk.simulation.illustrations import whole_samples

_MOST_RUNS = 1_000_000
"""A run costs time and memory even if it has no row."""
_MOST_ROWS = 20_000_000
_MOST_SHARING_LEGS = 3000


def simulate(
    scenario: Scenario, runs: int = 1, *, step: float | str = "10 s", seed: int | None = None
) -> pd.DataFrame:
    """Draws every flight with its errors, as a surveillance system without noise would see it.

    Args:
        scenario: From `load`.
        runs: Independent draws of the whole scenario. With several, an id ends in `#1`, `#2` and so
            on.
        step: Between two positions: with a unit, or in minutes.
        seed: Repeats the draws.

    Returns:
        A table that `load` and `fit` read: `id`, the time, the place, the altitude, and the `run`.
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

    drawn = list(whole_samples(fleet, minutes, (child_seed(seed, run) for run in range(runs))))
    table = pd.DataFrame(
        np.concatenate(drawn), columns=["aircraft", "time", "planned", "ahead", "right", "above"]
    )
    table["run"] = np.repeat(np.arange(1, runs + 1), list(map(len, drawn)))
    places = np.empty((3, len(table)))
    for aircraft, own in table.groupby("aircraft"):
        course = course_of(fleet.flights[int(aircraft)], fleet.surface)
        errors = own[["ahead", "right", "above"]].to_numpy().T
        places[:, own.index] = course.beside(fleet.surface, own["planned"].to_numpy(), *errors)

    ids = pd.Series(
        np.array([flight.id for flight in fleet.flights], object)[table["aircraft"].astype(int)]
    )
    columns = {"id": ids + "#" + table["run"].astype(str) if runs > 1 else ids}
    if scenario.epoch:
        columns["time (UTC)"] = scenario.epoch + pd.to_timedelta(
            (60_000 * table["time"]).round(), "ms"
        )
    else:
        columns["time (min)"] = table["time"]
    names = ("lon", "lat") if scenario.geodetic else ("east (nmi)", "north (nmi)")
    return pd.DataFrame(
        columns | dict(zip((*names, "altitude (ft)"), places, strict=True)) | {"run": table["run"]}
    )


def _minutes(step: float | str) -> float:
    try:
        if (minutes := units.TIME.parse(step)) < 1e-4:
            raise ValueError(f'{step!r} is too short; write it like "10 s"')
    except ValueError as error:
        raise InputError(f"step: {error}") from None
    return minutes
