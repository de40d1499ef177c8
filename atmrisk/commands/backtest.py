"""`backtest`: what an error model forecasts for a recording, beside what happened in it."""

from collections.abc import Sequence

import xarray as xr

from atmrisk.airspace.zones import Zone, find_zone
from atmrisk.analysis.evidence.backtesting import backtest_tracks
from atmrisk.analysis.execution.options import Options
from atmrisk.analysis.execution.study import Progress
from atmrisk.formats.loading import Errors, read_errors
from atmrisk.formats.recordings import Data, recording_of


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
    scenario = recording_of(data)
    study = Options(seed=seed, workers=workers, progress=progress).study()
    if uncertainty is not None:
        scenario = scenario.with_uncertainty(read_errors(uncertainty))
    chosen = find_zone(zone, scenario.zones)
    result = backtest_tracks(scenario, predict, chosen, study)
    words = (
        f"predict={predict!r}, zone='{chosen.horizontal:g},{chosen.vertical:g}', seed={study.seed}"
    )
    result.attrs["command"] = f"atmrisk.backtest('result.nc', {words})"
    return result
