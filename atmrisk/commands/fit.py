"""`fit`: an error model from measured deviations or from tracks."""

import xarray as xr

from atmrisk.airspace.inputs.errors import InputError
from atmrisk.analysis.execution.options import Options
from atmrisk.analysis.fitting.run import fit_measured, fit_tracks
from atmrisk.formats.recordings import Data, recording_of
from atmrisk.formats.tables.deviations import read_measured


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
            recording_of(data), None if plans is None else recording_of([plans]), predict, chosen
        )
    words = ", plans=plans" * (plans is not None) + f", predict={predict!r}" * (predict is not None)
    result.attrs["command"] = f"atmrisk.fit(data{words}, seed={chosen})"
    return result
