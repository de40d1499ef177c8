"""What makes atmrisk convenient from Python."""

import gzip
import io
import math
import tomllib
from functools import partial
from types import SimpleNamespace

import cf_xarray  # noqa: F401 (adds `.cf`)
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import atmrisk
from tests.support.build import ROOT, assess, example, plane, scenario_path

TRAFFIC = ROOT / "scenarios" / "valley-traffic.csv"
FROZEN = {"navigation": {"along_track": 0.5, "cross_track": 0.5, "correlation_time": 1e4}}
passing = partial(atmrisk.encounter, uncertainty=FROZEN, zone="conflict")


def test_a_dict_loads_like_its_file():
    keys = tomllib.loads(scenario_path("crossing").read_text())
    keys["aircraft"] = tuple(
        each | {"track": np.int64(each["track"]), "route": None} for each in keys["aircraft"]
    )
    assert atmrisk.load(keys).fingerprint() == example("crossing").fingerprint()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"aircraft": [plane("A", 0, 0, 90, sped=3)], "duration": 5}, "scenario: aircraft .*sped"),
        ({"aircraft": [plane("A", 0, {1}, 90)]}, "scenario: aircraft 1, north: a set cannot"),
        ({}, "there are none"),
    ],
)
def test_a_bad_dict_is_told_where(keys, words):
    with pytest.raises(atmrisk.InputError, match=words):
        atmrisk.load(keys)


@pytest.mark.parametrize("path", [scenario_path("crossing"), TRAFFIC], ids=lambda path: path.suffix)
def test_an_open_file_loads_like_its_path(path):
    expected = atmrisk.load(path).fingerprint()
    with path.open() as text, path.open("rb") as binary:
        for file in (
            text,
            binary,
            io.StringIO(path.read_text()),
            io.BytesIO(gzip.compress(path.read_bytes())),
        ):
            assert atmrisk.load(file).fingerprint() == expected
        with pytest.raises(atmrisk.InputError, match="has been read already"):
            atmrisk.load(text)
    with pytest.raises(atmrisk.InputError, match=f"{path.name}: cannot be read"):
        atmrisk.load(text)


def test_an_object_of_the_traffic_package_loads():
    """Those keep a table with Arrow's types in `data`."""
    table = pd.read_csv(TRAFFIC, parse_dates=["timestamp"]).convert_dtypes(dtype_backend="pyarrow")
    assert (
        atmrisk.load(SimpleNamespace(data=table)).fingerprint()
        == atmrisk.load(TRAFFIC).fingerprint()
    )


@given(
    st.floats(-360, 360),
    st.floats(0, 600),
    st.floats(30, 600),
    st.floats(-9, 9),
    st.floats(-2000, 2000),
)
def test_an_encounter_passes_as_stated(angle, own, other, miss, height):
    case = atmrisk.encounter(angle, (own, other), miss, height, vertical_rates=(-500, 900), time=4)

    def at(flight, time):
        way = np.exp(1j * np.radians(90 - flight.onward.track))
        place = flight.x[0] + 1j * flight.y[0] + time * flight.onward.speed / 60 * way
        return np.array([place, flight.altitude[0] + time * flight.onward.vertical_rate])

    before, then, after = (at(case.flights[1], t) - at(case.flights[0], t) for t in (3, 4, 5))
    assert [abs(then[0]), then[1].real] == pytest.approx([abs(miss), height], abs=1e-6)
    assert abs(before[0]) == pytest.approx(abs(after[0]), abs=1e-6)
    assert then[0].imag * miss >= -1e-9


def test_a_sweep_matches_the_closed_form_on_any_count_of_threads(tmp_path):
    grid, told = {"angle": [60, 180], "miss": np.array([6, 7, 8])}, []
    swept = atmrisk.sweep(
        passing, grid, precision=0.05, seed=1, workers=2, progress=lambda *a: told.append(a)
    )
    assert told[-1] == ("Sweeping", 6, 6)
    truth = xr.DataArray(stats.norm.sf((grid["miss"] - 4.5) / math.sqrt(0.5)), dims="miss")
    assert (abs(np.log(swept.probability / truth)) < 4 * swept.relative_error).all()
    xr.testing.assert_equal(swept, atmrisk.sweep(passing, grid, precision=0.05, seed=1, workers=1))
    point = swept.sel(angle=180, miss=7)
    assert (
        assess(passing(180, miss=7), precision=0.05, seed=point.seed.item()).probability
        == point.probability
    )
    atmrisk.save_result(swept, tmp_path / "sweep.nc")
    xr.testing.assert_equal(atmrisk.load_result(tmp_path / "sweep.nc"), swept)
    (table,) = atmrisk.report.write_csv(swept, tmp_path)
    assert len(pd.read_csv(table)) == 6


@pytest.mark.long
def test_a_sweep_on_dask_gives_the_same():
    from distributed import Client

    run = partial(
        atmrisk.sweep, passing, {"angle": [60, 180], "miss": [6, 7]}, precision=0.1, seed=1
    )
    with Client(
        processes=False, n_workers=1, threads_per_worker=2, dashboard_address=None
    ) as client:
        xr.testing.assert_equal(run(scheduler=client), run())


def test_a_sweep_takes_text_and_names_of_variables():
    def make(vertical, errors):
        zone = {"name": "z", "horizontal": 5, "vertical": vertical}
        return atmrisk.encounter(90, vertical_miss=700, uncertainty=errors, zone=[zone])

    swept = atmrisk.sweep(make, {"vertical": [600, 800], "errors": ["none", "rnp1"]}, seed=1)
    assert swept.probability.sel(errors="none", zone="z").values.tolist() == [0, 1]
    assert (swept.result_vertical == swept.vertical).all()


@pytest.mark.parametrize(
    ("grid", "words"),
    [
        ({"angle": 90}, "give a list"),
        ({"angle": [1, 1]}, "only once"),
        ({"angle": [90, "x"]}, "at angle='x': angle"),
    ],
)
def test_a_bad_grid_is_refused(grid, words):
    with pytest.raises(atmrisk.InputError, match=words):
        atmrisk.sweep(passing, grid)


def test_results_of_different_sizes_join():
    results = [
        assess(example(name), "conflict", precision=0.2) for name in ("crossing", "three-aircraft")
    ]
    joined = xr.concat(
        results, "case", data_vars="all", coords="different", compat="equals", join="outer"
    )
    assert joined.probability.values.ravel().tolist() == [
        each.probability.item() for each in results
    ]


def test_estimates_add_up_without_the_bounds():
    result = assess(example("three-aircraft"), "conflict", precision=0.2)
    bounded = result.pair_status == "bounded"
    assert bounded.any()
    assert (result.pair_estimate == result.pair_probability.where(~bounded, 0)).all()
    assert result.pair_estimate.sum().item() == pytest.approx(result.expected_pairs.item())


def test_a_cf_reader_finds_places_and_times(tmp_path):
    result = atmrisk.observe(atmrisk.load(ROOT / "scenarios" / "channel-traffic.csv"))
    atmrisk.save_result(result, tmp_path / "result.nc")
    opened = xr.load_dataset(tmp_path / "result.nc")
    xr.testing.assert_equal(opened, result)
    assert all("long_name" in each.attrs for each in opened.variables.values())
    events = opened.event_severity
    assert ((events.cf["latitude"] > 49) & (abs(events.cf["longitude"]) < 5)).all()
    since = opened.event_utc - np.datetime64(
        atmrisk.load(tmp_path / "result.nc").epoch.replace(tzinfo=None)
    )
    np.testing.assert_allclose(since / np.timedelta64(1, "m"), opened.event_time, atol=1e-4)


def test_a_scenario_shows_as_a_map_and_its_names_stay_text():
    shown = atmrisk.encounter(90, name="<b>x</b>", uncertainty="rnp1")._repr_html_()
    assert "data:image/svg+xml" in shown and "2 flights over 20 min" in shown
    assert "&lt;b&gt;x" in shown and "<b>" not in shown
    assert atmrisk.load({"aircraft": [plane("A", 0, 0, 90)]})._repr_html_() is None
