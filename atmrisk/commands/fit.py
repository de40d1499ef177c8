"""`fit` makes an error model from measured deviations or from tracks."""

import xarray as xr

from atmrisk.airspace.inputs.errors import InputError
from atmrisk.analysis.execution.options import Options
from atmrisk.analysis.fitting.height_model import checked_hours, fit_height_reports
from atmrisk.analysis.fitting.run import fit_measured, fit_tracks
from atmrisk.formats.recordings import Data, recording_of
from atmrisk.formats.tables.deviations import read_measured
from atmrisk.formats.tables.height_reports import expected_height_reports, read_height_reports


def fit(
    *data: Data,
    plans: Data | None = None,
    predict: float | str | None = None,
    seed: int | None = None,
    flight_hours: float | None = None,
) -> xr.Dataset:
    """Fits an error model to data, and says how uncertain its parameters are.

    Args:
        data: Tables of measured deviations, reports of large height deviations, or tracks, as
            files, DataFrames or a `Scenario`.
        plans: What the tracks' flights were meant to fly. A plan has the id of its track, but a
            single plan, such as a mission, serves them all.
        predict: A time in minutes, or a text such as `"8 min"`. With it, what is fitted is the
            error of a forecast that aircraft fly straight on for so long.
        seed: The seed that repeats the folds and the resamples. By default a new one is drawn.
        flight_hours: The hours that were flown while large height deviations were reported. Such
            reports need it, and give a `blunder`.

    Returns:
        A dataset with `value`, `lower`, `upper` and `unit` over `parameter`. Over `quantity` and
        `law` it has what was measured, and how well each law fits that. The dataset itself serves
        wherever an `uncertainty` is taken.

    Raises:
        InputError: The data cannot be read or are too few, or deviations come with `plans` or
            `predict`.

    Examples:
        Tracks that are drawn with the errors of RNP 1 give those errors back.

        >>> import atmrisk
        >>> plans = atmrisk.load("scenarios/crossing.toml", uncertainty="rnp1")
        >>> tracks = atmrisk.simulate(plans, runs=100, step="10 s", seed=1)
        >>> model = atmrisk.fit(tracks, plans=plans, seed=1)
        >>> print(f"{model['value'].sel(parameter='navigation.cross_track'):.1f} nmi")
        0.5 nmi
    """
    reported = read_height_reports(data) if flight_hours is None else expected_height_reports(data)
    if reported is not None:
        if plans is not None or predict is not None:
            raise InputError(f"{reported.title}: plans and predict are for tracks, not for reports")
        result = fit_height_reports(reported, checked_hours(reported, flight_hours))
        result.attrs["command"] = f"atmrisk.fit(data, flight_hours={flight_hours!r})"
        return result
    seed = Options(seed=seed).study().seed
    if measured := read_measured(data):
        if plans is not None or predict is not None:
            raise InputError(
                f"{measured.label}: plans and predict are for tracks, and these are deviations"
            )
        result = fit_measured(measured, seed)
    else:
        tracks = recording_of(data)
        planned = None if plans is None else recording_of([plans])
        result = fit_tracks(tracks, planned, predict, seed)
    words = ""
    if plans is not None:
        words += ", plans=plans"
    if predict is not None:
        words += f", predict={predict!r}"
    result.attrs["command"] = f"atmrisk.fit(data{words}, seed={seed})"
    return result
