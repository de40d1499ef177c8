"""The preset `filed` has the figures that real flights on filed routes give."""

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from scipy import optimize, stats

from atmrisk.airspace.error_models.presets import PRESETS

FILED = PRESETS["filed"]
MAP = pyproj.Proj(proj="aeqd", lon_0=-83, lat_0=37, units="kmi")


@pytest.fixture(scope="module")
def flights(samples):
    """Each flight above FL240 has its day, and its minutes and nmi along and beside its route."""
    tracks, routes, which = (
        pd.read_csv(samples / f"routes/flight_{name}.csv.gz")
        for name in ("tracks", "plans", "plan_utils")
    )
    which = which.groupby("FID")["FLT_PLAN_ID"].first()
    found = []
    for number, track in tracks[tracks["Alt"] > 240].groupby("FID"):
        points = routes[routes["FLT_PLAN_ID"] == which[number]]
        route = shapely.LineString(np.transpose(MAP(points["LONGITUDE"], points["LATITUDE"])))
        places = np.transpose(MAP(track["Lon"], track["Lat"]))
        along = shapely.line_locate_point(route, shapely.points(places))
        foot, ahead = (
            shapely.get_coordinates(shapely.line_interpolate_point(route, along + more)) @ [1, 1j]
            for more in (0, 1)
        )
        beside = places @ [1, 1j] - foot
        times = pd.to_datetime(track["Elap_Time"])
        minutes = (times - times.iloc[0]).dt.total_seconds().to_numpy() / 60
        side = np.sign((beside * np.conj(ahead - foot)).imag)
        found.append((times.iloc[0].date(), minutes, along, side * abs(beside)))
    return found


def test_the_sizes_across_the_route_are_the_likeliest(flights):
    beside = np.concatenate([each[3] for each in flights])

    def misfit(figures):
        core, tail, share = figures
        heavy = stats.laplace.pdf(beside, 0, tail / np.sqrt(2))
        return -np.log((1 - share) * stats.norm.pdf(beside, 0, core) + share * heavy).sum()

    found = optimize.minimize(misfit, [1, 20, 0.5], method="Nelder-Mead").x
    error = FILED.navigation
    assert [error.cross_track, error.tail.cross_track, error.tail.share] == pytest.approx(
        found, rel=0.01
    )


def test_the_correlation_time_is_that_of_offsets_20_minutes_apart(flights):
    even = [np.interp(np.arange(minutes[-1]), minutes, beside) for _, minutes, _, beside in flights]
    early = np.concatenate([each[:-20] for each in even])
    late = np.concatenate([each[20:] for each in even])
    lag = 20 / FILED.navigation.correlation_time
    correlation = 2 * (early @ late) / (early @ early + late @ late)
    assert correlation == pytest.approx((1 + lag) * np.exp(-lag), abs=0.005)


def test_the_speed_is_the_spread_among_flights_of_one_day(flights):
    speeds = pd.Series([60 * np.ptp(along) / minutes[-1] for _, minutes, along, _ in flights])
    days = speeds.groupby([each[0] for each in flights])
    squares = ((speeds - days.transform("mean")) ** 2).sum()
    spread = np.sqrt(squares / (len(speeds) - days.ngroups))
    assert FILED.speed.along_track == pytest.approx(spread, abs=0.5)
