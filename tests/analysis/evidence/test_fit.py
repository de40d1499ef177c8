"""Round trips: errors are drawn, and `fit` must find them again."""

import json
import math
import tomllib

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import atmrisk
from tests.support.build import ROOT, assess, plane, scenario, toml
from tests.support.fleets import assert_recovers, heights, lanes

NAVIGATION = {"along_track": 0.2, "cross_track": 0.4, "vertical": 50, "correlation_time": 1.5}


def fitted_model(result):
    return json.loads(result.attrs["uncertainty"])


def truths(**sources):
    return {
        f"{source}.{key}": size for source, keys in sources.items() for key, size in keys.items()
    }


@pytest.mark.parametrize("laplace", [False, True])
def test_a_table_that_is_rounded_coarsely(laplace):
    result = atmrisk.fit(heights(np.random.default_rng(1), 4000, 20, laplace), seed=1)
    assert result["quantity_law"].item() == ("Laplace" if laplace else "Gaussian")
    assert result["quantity_step"] == 25
    assert_recovers(result, {"navigation.vertical": 20})


def test_a_mixture_and_an_axis_with_a_share_of_its_own():
    rng = np.random.default_rng(1)
    table = heights(rng, 6000, 40, tail=(0.05, 250))
    table["cross_track (m)"] = heights(rng, 6000, 185.2, tail=(0.3, 926), step=1e-6)[
        "vertical (ft)"
    ]
    result = atmrisk.fit(table, seed=1)
    tail = {"vertical": 250, "vertical_share": 0.05, "cross_track": 0.5, "cross_track_share": 0.3}
    assert_recovers(
        result,
        truths(**{"navigation": {"vertical": 40, "cross_track": 0.1}, "navigation.tail": tail}),
    )
    shares = atmrisk.Uncertainty(**fitted_model(result)).navigation.tail.shares
    assert shares[1:] == pytest.approx((0.3, 0.05), rel=0.25)


def test_more_points_of_the_same_flights_narrow_nothing():
    table = heights(np.random.default_rng(1), 100, points=1)
    once, often = (atmrisk.fit(each, seed=1) for each in (table, pd.concat([table] * 50)))
    assert often["lower"].values == pytest.approx(once["lower"].values, rel=0.01)


def test_one_wild_flight_rules_the_gaussian_law_out():
    table = heights(np.random.default_rng(1), 200, 30)
    table.loc[table["id"] == 7, "vertical (ft)"] = 600
    result = atmrisk.fit(table, seed=1)
    assert result["law_standing"][result["law_name"] == "Gaussian"] == "ruled out"


@pytest.mark.parametrize("geodetic", [False, pytest.param(True, marks=pytest.mark.long)])
@pytest.mark.parametrize("timing", [{"spread": 2}, {"window": 10}])
def test_tracks_with_their_plans(geodetic, timing):
    sources = {"navigation": NAVIGATION, "speed": {"along_track": 8}, "timing": timing}
    plans = lanes(10, sources | {"guidance": "route"}, geodetic, turning=True)
    result = atmrisk.fit(atmrisk.simulate(plans, 20, step="15 s", seed=1), plans=plans, seed=1)
    assert_recovers(result, truths(**sources))
    assert fitted_model(result)["guidance"] == "route"


def test_a_plan_that_slows_down():
    sources = {
        "timing": {"spread": 0.3},
        "speed": {"along_track": 20},
        "navigation": {"along_track": 0.05, "cross_track": 0.05},
    }
    route = [{"east": 80, "north": 0}, {"east": 120, "north": 0, "speed": 240}]
    aircraft = {"id": "A", "east": 0, "north": 0, "altitude": 35_000, "speed": 480, "route": route}
    plans = scenario(aircraft, uncertainty=sources | {"guidance": "route"}, duration=None)
    tracks = atmrisk.simulate(plans, 200, seed=1)
    result = atmrisk.fit(tracks, plans=plans, seed=1)
    assert_recovers(result, truths(timing=sources["timing"], navigation=sources["navigation"]))
    # Sharper than the interval: the speed errors that these flights have drawn, over 8 min.
    east = tracks.groupby("id")["east (nmi)"]
    drawn = (east.nth(48).to_numpy() - east.nth(0).to_numpy()) / 8 * 60 - 480
    found = result["value"].sel(parameter="speed.along_track")
    assert found == pytest.approx(np.sqrt(np.mean(drawn**2)), rel=0.01)


def test_a_few_long_flights_do_not_outweigh_the_many():
    rng = np.random.default_rng(5)
    many, few = heights(rng, 190, 100, points=2), heights(rng, 10, 10, points=500)
    result = atmrisk.fit(pd.concat([many, few.assign(id=few["id"] + 190)]), seed=1)
    assert np.interp(100, result["tail_distance"][0], result["law_tail"][0]) == pytest.approx(
        0.3, abs=0.07
    )


def test_errors_too_slow_for_the_legs_meet_no_limit():
    errors = {"navigation": {"cross_track": 0.5, "correlation_time": 5}}
    tracks = atmrisk.simulate(
        scenario(plane("A", 0, 0, 90), uncertainty=errors, duration=10), 150, seed=1
    )
    case = scenario(plane("A", -8, 0, 90), plane("B", 8, 9, 270), duration=2)
    result = assess(
        case.with_uncertainty(atmrisk.fit(tracks, seed=1)), "1,1000", limit=1e-6, precision=0.2
    )
    assert result["verdict"] == "inconclusive" and "too short" in result["reason"].item()


@pytest.mark.long
def test_blunders_are_counted_apart():
    blunder = {"rate": 0.4, "level": 1000, "heading": 30, "duration": 1.5}
    plans = lanes(10, {"navigation": NAVIGATION, "blunder": blunder})
    result = atmrisk.fit(atmrisk.simulate(plans, 30, step="15 s", seed=1), plans=plans, seed=1)
    assert_recovers(result, truths(navigation=NAVIGATION) | {"blunder.rate": 0.4})
    found = result["value"].sel(parameter=["blunder.level", "blunder.heading", "blunder.duration"])
    assert found.values == pytest.approx([1000, 30, 1.5], rel=0.15)
    mishaps = atmrisk.Uncertainty(**fitted_model(result)).blunder.mishaps
    assert sum(each.share for each in mishaps if each.level) == pytest.approx(0.5, abs=0.2)


@pytest.mark.long
def test_tracks_alone():
    plans = lanes(10, {"navigation": NAVIGATION | {"tails": {"vertical": "laplace"}}}, turning=True)
    result = atmrisk.fit(atmrisk.simulate(plans, 25, step="15 s", seed=1), seed=1)
    assert_recovers(result, truths(navigation=NAVIGATION))
    assert fitted_model(result)["navigation"]["tails"]["vertical"] == "laplace"
    assert "under 0.0" in result.attrs["error_model"] and "altimeter" in result.attrs["error_model"]


def test_forecast_errors():
    core, turn = (
        {"along_track": 1, "cross_track": 0.6},
        {"share": 0.3, "along_track": 3, "cross_track": 6},
    )
    change = {"share": 0.2, "vertical": 30}
    plans = lanes(10, {"manoeuvre": core | {"turn": turn, "level_change": change}})
    result = atmrisk.fit(atmrisk.simulate(plans, 25, step="15 s", seed=1), predict="6 min", seed=1)
    assert_recovers(
        result, truths(manoeuvre=core, **{"manoeuvre.turn": turn, "manoeuvre.level_change": change})
    )


def overlap(size, laplace, gap=400):
    """Of two aircraft that pass within 131 ft."""
    if not laplace:
        return np.diff(stats.norm.sf([gap + 131, gap - 131], 0, math.sqrt(2) * size)).item()
    x = np.array([gap + 131, gap - 131]) / size * math.sqrt(2)
    return np.diff((2 + x) * np.exp(-x) / 4).item()


def passing(gap=400):
    return scenario(plane("A", -8, 0, 90), plane("B", 8, 0, 270, altitude=35_000 + gap), duration=2)


@pytest.mark.long
@pytest.mark.parametrize(("size", "laplace", "flights"), [(45, False, 60), (30, True, 300)])
def test_the_band_holds_the_truth_in_nine_of_ten_data_sets(size, laplace, flights):
    rng, truth, held = np.random.default_rng(1), overlap(size, laplace), 0
    for seed in range(100):
        model = atmrisk.fit(heights(rng, flights, size, laplace), seed=seed)
        result = assess(passing().with_uncertainty(model), "collision", precision=0.1)
        held += (result["model_lower"] <= truth <= result["model_upper"]).item()
    assert held >= 90


@pytest.fixture(scope="module")
def model():
    return atmrisk.fit(heights(np.random.default_rng(1), 400, 40, laplace=True), seed=1)


def test_the_band_is_that_of_all_variants(model):
    case = passing().with_uncertainty(model)
    result = assess(case, "collision")
    each = [
        assess(case.variant(n), "collision", precision=0.05)["probability"].item()
        for n in range(39)
    ]
    assert result["model_lower"] == pytest.approx(min(each), rel=0.3)
    assert result["model_upper"] == pytest.approx(max(each), rel=0.3)


def test_a_verdict_rests_on_the_band(model):
    case = passing().with_uncertainty(model)
    lower, upper = (assess(case, "collision")[f"model_{end}"].item() for end in ("lower", "upper"))
    results = [
        assess(case, "collision", limit=limit) for limit in (0.7 * lower, 0.7 * upper, 1.3 * upper)
    ]
    assert [each["verdict"].item() for each in results] == ["not met", "inconclusive", "met"]
    assert results[1]["upper"] < 0.7 * upper and "band" in results[1]["reason"].item()


@pytest.mark.long
def test_size_and_space_give_a_band(model):
    case = passing(900).with_uncertainty(model)
    sized = atmrisk.size(case, 1e-6, vary="vertical", zone="collision", precision=0.05, seed=1)
    spaced = atmrisk.space(
        passing().with_uncertainty(model),
        1e-6,
        move="B",
        by="vertical",
        zone="collision",
        precision=0.05,
        seed=1,
    )
    for result in (sized, spaced):
        assert (
            result["model_lower"] < result["lower"] - 10
            and result["upper"] + 10 < result["model_upper"]
        )
    # Both ask how far out the difference of two errors reaches.
    assert 900 - sized["model_lower"] == pytest.approx(
        400 + spaced["model_upper"].item() - 131, rel=0.05
    )
    bare = assess(case.variant(None), "collision")["upper"].item()
    row = atmrisk.space(
        case, 1.3 * bare, move="B", by="vertical", zone="collision", precision=0.05, seed=1
    )
    assert row["outcome"] == "undecided" and "band" in row["message"].item()


@pytest.mark.long
def test_the_file_works_wherever_an_uncertainty_does(cli, tmp_path):
    plans = lanes(5, {"navigation": {"cross_track": 0.1, "vertical": 15}})
    atmrisk.simulate(plans, 8, step="20 s", seed=1).to_csv(tmp_path / "tracks.csv", index=False)
    assert cli("fit", "tracks.csv", "--out", ".", "--no-report").code == 0
    text = (tmp_path / "uncertainty.toml").read_text()
    assert "tracks.csv" in tomllib.loads(text)["uncertainty"]["evidence"]["origin"]
    (tmp_path / "a.toml").write_text(
        toml(plane("A", -8, 0, 90), plane("B", 8, 9, 270, altitude=38_000), duration=2)
    )
    words = (
        "assess a.toml --zone collision --precision 0.2 --json --no-report --uncertainty "
        "uncertainty.toml"
    ).split()
    alone, added = cli(*words).json, cli(*words, "--uncertainty", "rvsm", "--out", "out").json
    assert (
        alone["accidents"]["verdict"] == "inconclusive"
        and "altimeter" in alone["accidents"]["reason"]
    )
    assert added["accidents"]["verdict"] == "met"
    assert added["zones"][0]["model_upper"] >= added["zones"][0]["upper"]
    assert (
        atmrisk.load(tmp_path / "out/result.nc")
        .evidence[0]
        .origin.startswith("the tracks of 40 flights")
    )

    (tmp_path / "uncertainty.toml").write_text(
        text.replace("cross_track = 0.", "cross_track = 1.", 1)
    )
    assert "no longer as it was fitted" in cli(*words).err


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "vertical (ft)\n" + "25\n" * 12,
            "12 measurements are too few to fit a law; 30 are the least",
        ),
        ("id,vertical (ft)\n" + "A,25\n" * 99, "1 flights are too few"),
        ("vertical (kt)\n25\n", "'vertical (kt)': its unit is not one of a height"),
        ("id;vertical (ft)\nA;25\nB;high\n", "d.csv: line 3, vertical (ft): 'high' cannot be read"),
        ("vertical (ft)\n" + "0\n" * 40, "nothing could be fitted"),
    ],
)
def test_bad_tables(cli, tmp_path, text, words):
    (tmp_path / "d.csv").write_text(text)
    ran = cli("fit", "d.csv")
    assert ran.code == 2 and words in ran.err


def test_simulate_draws_the_documented_errors():
    case = atmrisk.load(ROOT / "scenarios/crossing.toml")
    table = atmrisk.simulate(case, 2000, step=10, seed=1)
    first = table[table["id"].str.startswith("A#") & (table["time (min)"] == 10)]
    assert len(first) == 2000 and table.equals(atmrisk.simulate(case, 2000, step=10, seed=1))
    assert first[["east (nmi)", "north (nmi)"]].std().tolist() == pytest.approx(
        [2.5, 2], rel=3.5 / math.sqrt(4000)
    )
