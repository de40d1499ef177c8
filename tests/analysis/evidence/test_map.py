"""The map of `observe --grid`, against the gas model and against counts by hand."""

import json
import math

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from scipy import stats

import atmrisk
from tests.support import features
from tests.support.build import ROOT
from tests.support.recordings import GEOD, reports, table

FEET = 1852 / 0.3048
SPEED, OWN_SPEED, HOURS = 120, 40, 4
RADIUS, LOWEST, HIGHEST, FLIGHTS = 8, 750, 2750, 2400


@pytest.fixture(scope="module")
def gas():
    """Chords of a disc with uniform headings and offsets fill it evenly (Santaló 1976)."""
    rng = np.random.default_rng(1)
    rows = []
    for number in range(FLIGHTS):
        heading = np.exp(2j * np.pi * rng.random())
        aside = rng.uniform(-RADIUS, RADIUS)
        half = math.sqrt(RADIUS**2 - aside**2)
        start, altitude = rng.uniform(-10, 60 * HOURS), rng.uniform(LOWEST, HIGHEST)
        for along in (-half, half):
            place = heading * complex(along, aside)
            time = 10 + start + (along + half) * 60 / SPEED
            rows.append((f"T{number}", time, place.real, place.imag, altitude))
    columns = ["id", "time (min)", "east (nmi)", "north (nmi)", "altitude (ft)"]
    return atmrisk.load(pd.DataFrame(rows, columns=columns)).with_window(20, 60 * HOURS - 10)


# The mean chord of a disc is πR/2.
DENSITY = (FLIGHTS / (HOURS + 1 / 6) * (math.pi * RADIUS / 2) / SPEED) / (
    math.pi * RADIUS**2 * (HIGHEST - LOWEST) / FEET
)
_HEADINGS = np.exp(2j * np.pi * np.arange(1000) / 1000)
RATE = DENSITY * 4 * (500 / FEET) * (100 / FEET) * abs(SPEED * _HEADINGS - OWN_SPEED).mean()


@pytest.fixture(scope="module")
def mapped(gas):
    own = {"id": "Own", "east": -2, "north": 0, "altitude": 1750, "speed": OWN_SPEED}
    own["route"] = [{"east": 2, "north": 0}]
    return atmrisk.observe(gas, grid=1, own=atmrisk.load({"aircraft": [own]}))


@pytest.mark.long
@pytest.mark.parametrize(("name", "truth"), [("grid_density", DENSITY), ("grid_rate", RATE)])
def test_uniform_traffic_gives_the_gas_model(mapped, name, truth):
    inner = mapped.sel(grid_x=slice(-4, 4), grid_y=slice(-3, 3), grid_height=slice(1000, 2500))
    assert inner.sizes["grid_height"] == 4
    # Over half of the flights pass these cells, and their times there vary by under their mean.
    assert inner[name].mean() == pytest.approx(truth, rel=3.5 * math.sqrt(2 / (FLIGHTS / 2)))
    holds = (inner[f"{name}_lower"] <= truth) & (truth <= inner[f"{name}_upper"])
    assert 0.9 < holds.mean() < 1


@pytest.mark.long
def test_the_rate_along_the_route_is_that_of_the_gas_model(mapped):
    assert mapped.own_known == 1
    assert mapped.own_rate.item() == pytest.approx(RATE, rel=3.5 * math.sqrt(2 / mapped.own_passes))


def _two_flights(lon=8):
    """Both fly north at 480 kt, 20 nmi apart, and the second in the next hour."""
    west = reports("aaaaa1", 47, lon, 0, minutes=10, start=50)
    east = reports("aaaaa2", 47, (lon + 0.49 + 180) % 360 - 180, 0, minutes=10, start=60)
    return atmrisk.load(table(west, east))


@pytest.mark.parametrize("lon", [8, 179.8])
def test_the_cells_hold_all_the_time_that_was_flown(lon, tmp_path):
    atmrisk.report.write_geojson(
        atmrisk.observe(_two_flights(lon), grid="2 nmi"), path := tmp_path / "g.json", of="grid"
    )
    minutes = 0
    for feature in json.loads(path.read_text())["features"]:
        facts, shape = feature["properties"], shapely.geometry.shape(feature["geometry"])
        if facts["state"] == "seen":
            area = GEOD.geometry_area_perimeter(shape)[0] / 1852**2
            minutes += 20 * facts["density"] * area * (facts["ceiling"] - facts["floor"]) / FEET
            in_its_hour = max(facts["density_by_hour"].values())
            assert in_its_hour == pytest.approx(2 * facts["density"], rel=1e-3)
            assert -180 <= shape.bounds[0] < shape.bounds[2] <= 180
    assert minutes == pytest.approx(20, rel=0.01)


def _between(altitude):
    own = {"id": "Own", "lat": 47.5, "lon": 8.2, "altitude": altitude, "speed": 100}
    return atmrisk.load({"aircraft": [own | {"route": [{"lat": 47.6, "lon": 8.2}]}]})


def test_an_empty_cell_has_a_bound_and_one_without_coverage_has_nothing():
    result = atmrisk.observe(_two_flights(), grid="2 nmi", own=_between(35000))
    cell = result.sel(grid_x=8.25, grid_y=47.55, method="nearest")
    empty = cell.sel(grid_height=35000)
    one_pass = (2 / 8) / 20 / (2 * 2 * 500 / FEET)
    assert (empty.grid_state, empty.grid_density_lower) == (1, 0)
    assert empty.grid_density == empty.grid_density_upper
    assert empty.grid_density.item() == pytest.approx(stats.expon.isf(0.025) * one_pass, rel=0.03)
    assert 0 < result.own_rate_upper < np.inf
    outside = result.sel(grid_x=7.8, grid_y=47.55, grid_height=35000, method="nearest")
    for unknown in (cell.sel(grid_height=34000), outside):
        assert unknown.grid_state == 0
        assert np.isnan([unknown.grid_density, unknown.grid_rate_upper]).all()


def test_a_route_under_all_the_traffic_has_no_rate():
    result = atmrisk.observe(_two_flights(), grid=1, own=_between(500))
    assert result.own_known == 0 and np.isnan(result.own_rate_upper)
    assert "does not cover 100% of the flight" in result.attrs["notes"]


def _taking_turns(hours_elsewhere):
    """A flight a minute passes the route for an hour. Then only a far receiver hears any."""
    rng = np.random.default_rng(1)
    near = (
        reports(f"a{n:05}", 47.4, rng.uniform(8.1, 8.3), 0, minutes=2, start=n, step=30)
        for n in range(60)
    )
    far = (
        reports(f"b{n:05}", 50 + n % 2 / 10, 8, 0, minutes=6, start=60 + 5 * n, step=60)
        for n in range(12 * hours_elsewhere)
    )
    return table(*near, *far)


def test_time_in_which_only_another_place_was_heard_does_not_thin_the_traffic_out():
    alone, joined = (
        atmrisk.observe(atmrisk.load(_taking_turns(hours)), grid=1, own=_between(35000))
        for hours in (0, 3)
    )
    for name in ("own_rate", "route_flux"):
        assert joined[name].item() == pytest.approx(alone[name].item(), rel=0.05)
    assert "counts as not recorded" in joined.attrs["notes"]
    assert "counts as not recorded" not in alone.attrs["notes"]
    for hours in (0, 3):
        whole = atmrisk.observe(atmrisk.load(_taking_turns(hours)), grid=2)
        assert ("no traffic for much of the recorded time" in whole.attrs["notes"]) == bool(hours)


def test_a_saved_map_has_cf_coordinates(tmp_path):
    atmrisk.save_result(atmrisk.observe(_two_flights(), grid="5 km"), tmp_path / "r.nc")
    pytest.importorskip("cf_xarray")
    with xr.open_dataset(tmp_path / "r.nc", decode_coords="all") as saved:
        density = saved["grid_density"]
        axes = {axis: names[0] for axis, names in density.cf.axes.items()}
        assert axes == {"X": "grid_x", "Y": "grid_y", "Z": "grid_height"}
        assert density.cf["latitude"].attrs["units"] == "degrees_north"
        assert density["crs"].attrs["grid_mapping_name"] == "latitude_longitude"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"grid": "1 m"}, "grid: .* is not from 10 m"),
        ({"grid": "10 m"}, "cells"),
        ({"own": "Xaaaaa1"}, "own: it is for the map"),
        ({"grid": 1, "own": "Nobody"}, "Nobody"),
        ({"grid": 1, "own": ROOT / "scenarios" / "crossing.toml"}, "one of these ids"),
    ],
)
def test_a_map_that_cannot_be_made_is_refused(options, words):
    with pytest.raises(atmrisk.InputError, match=words):
        atmrisk.observe(_two_flights(), **options)


@pytest.mark.parametrize("name", ["globe", "bank", "window", "region", "exempt", "tcas", "flows"])
def test_with_each_feature_a_map_holds_the_time_that_counts(name):
    job = features.job_with([name], np.random.default_rng(1))
    if name == "flows":
        with pytest.raises(atmrisk.InputError, match="flow"):
            atmrisk.observe(job.scenario(), grid=1)
        return
    result = atmrisk.observe(job.scenario(), grid=1)
    seen = result.grid_density.where(result.grid_state == 2).sum() * 500 / FEET
    hours = float(seen * result.hours_recorded.sum())
    if name in ("region", "exempt"):
        # A map is a rectangle, and has all the traffic in it.
        assert hours >= result.flight_hours
    else:
        assert hours == pytest.approx(result.flight_hours.item(), rel=0.01)
