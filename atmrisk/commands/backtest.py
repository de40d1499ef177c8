"""`backtest` sets what an error model forecasts for a recording beside what happened in it."""

from collections.abc import Sequence

import xarray as xr

from atmrisk.airspace.scenario import refuse_chain
from atmrisk.airspace.zones import Zone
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
    """Forecasts which level aircraft will pass near each other, and scores that against the tracks.

    Only pairs on different levels count, since no controller keeps those apart horizontally.

    Args:
        data: Recorded tracks, as files, DataFrames or a `Scenario`.
        predict: For how long each aircraft is taken to fly straight on: in minutes, or a text such
            as `"8 min"`.
        uncertainty: The error model to test, as `load` takes it; by default the scenario's.
        zone: A zone without a look-ahead or a tau. A pair passes if it comes within the zone's
            horizontal size, at any height.
        seed: The seed that repeats a run. By default a new one is drawn, and stored in the result.
        workers: The count of threads; all cores by default.
        progress: A function that is called with the stage, the jobs done and the jobs in all.

    Returns:
        A dataset with the scores `log_loss` and `brier`, and their intervals. Over `decade` it has
        the expected and the observed counts of passes, over `reliability` the points of the
        reliability diagram, and over `forecast` each forecast.

    Raises:
        InputError: There is no error model, the zone looks ahead, or the tracks give too few
            forecasts.

    Examples:
        >>> import atmrisk
        >>> tracks = atmrisk.load("scenarios/channel-traffic.csv", duration="40 min")
        >>> result = atmrisk.backtest(tracks, predict="8 min", uncertainty="prediction", seed=1)
        >>> result.forecast_probability.dims
        ('forecast',)
    """
    scenario = recording_of(data)
    study = Options(seed=seed, workers=workers, progress=progress).study()
    if uncertainty is not None:
        scenario = scenario.with_uncertainty(read_errors(uncertainty))
    refuse_chain(scenario, "backtest")
    chosen = scenario.zone(zone)
    result = backtest_tracks(scenario, predict, chosen, study)
    sizes = f"{chosen.horizontal:g},{chosen.vertical:g}"
    words = f"predict={predict!r}, zone='{sizes}', seed={study.seed}"
    result.attrs["command"] = f"atmrisk.backtest('result.nc', {words})"
    return result
