"""`fit` and `backtest`, which take files and tables as well as scenarios."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

import pandas as pd
import xarray as xr

from atmrisk.airspace.errors import InputError
from atmrisk.airspace.scenario import Scenario
from atmrisk.airspace.zones import Zone, find_zone
from atmrisk.analysis.backtesting import backtest_tracks
from atmrisk.analysis.execution.options import Options
from atmrisk.analysis.execution.study import Progress
from atmrisk.analysis.fitting import fit_measured, fit_tracks
from atmrisk.formats.loading import Errors, load, read_errors
from atmrisk.formats.merging import merge
from atmrisk.formats.tables.deviations import read_measured

Data: TypeAlias = Scenario | pd.DataFrame | str | os.PathLike[str]


def fit(
    *data: Data,
    plans: Data | None = None,
    predict: float | str | None = None,
    seed: int | None = None,
) -> xr.Dataset:
    """An error model that the data support, with its own uncertainty.

    Args:
        data: Tables of measured deviations, or tracks: as files, DataFrames or a `Scenario`.
        plans: What the flights of the same ids were meant to fly.
        predict: Fit the error of a straight-on forecast over this time, such as `"8 min"`.
        seed: Repeats the folds and the resamples.

    Returns:
        Over `parameter`: `value`, `lower`, `upper` and `unit`. Over `quantity` and `law`: what was
        measured, and how each law did. The dataset itself serves wherever an `uncertainty` is
        taken.
    """
    chosen = Options(seed=seed).study().seed
    if measured := read_measured(data):
        if plans is not None or predict is not None:
            raise InputError(
                f"{measured.label}: plans and predict are for tracks, and these are deviations"
            )
        result = fit_measured(measured, chosen)
    else:
        result = fit_tracks(
            _scenario(data), None if plans is None else _scenario([plans]), predict, chosen
        )
    words = ", plans=plans" * (plans is not None) + f", predict={predict!r}" * (predict is not None)
    result.attrs["command"] = f"atmrisk.fit(data{words}, seed={chosen})"
    return result


def backtest(
    *data: Data,
    predict: float | str,
    uncertainty: Errors | Sequence[Errors] | None = None,
    zone: str | Zone = "separation",
    seed: int | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Forecasts of which level aircraft will pass each other, beside what happened.

    Args:
        data: Tracks: as files, DataFrames or a `Scenario`.
        predict: For how long each aircraft is taken to fly straight on, such as `"8 min"`.
        uncertainty: The model to test, as for `load`; by default the scenario's.
        zone: Only its horizontal size counts. The other arguments are those of `assess`.

    Returns:
        `log_loss` and `brier` with their intervals. Over `decade`, the expected and the observed
        counts; over `reliability`, the points of that diagram; and over `forecast`, each forecast.
    """
    scenario, study = (
        _scenario(data),
        Options(seed=seed, workers=workers, progress=progress).study(),
    )
    if uncertainty is not None:
        scenario = scenario.with_uncertainty(read_errors(uncertainty))
    chosen = find_zone(zone, scenario.zones)
    result = backtest_tracks(scenario, predict, chosen, study)
    words = (
        f"predict={predict!r}, zone='{chosen.horizontal:g},{chosen.vertical:g}', seed={study.seed}"
    )
    result.attrs["command"] = f"atmrisk.backtest('result.nc', {words})"
    return result


def _scenario(data: Sequence[Data]) -> Scenario:
    """The runs of `simulate` are cleaned apart, or they would pass for copies of one aircraft."""
    loaded = [each for each in data if isinstance(each, Scenario)]
    others = [each for each in data if not isinstance(each, Scenario)]
    if (
        len(others) == 1
        and isinstance(table := others[0], pd.DataFrame)
        and {"run", "lat"} <= set(table)
    ):
        runs = merge([load(own) for _, own in table.groupby("run")])
        return merge([*loaded, replace(runs, name="traffic", remarks=())])
    return merge([*loaded, load(*others)] if others or not loaded else loaded)
