"""What a fit has seen and carries risk must reach the model or its band."""

import json

import numpy as np
import pandas as pd
import pytest

import atmrisk
from tests.support.build import assert_matches, assess, fault_path
from tests.support.containment import mission


def fitted(name):
    tracks, plans = fault_path(f"{name}-tracks.csv.gz"), fault_path(f"{name}-plans.csv")
    model = atmrisk.fit(tracks, plans=plans, seed=1)
    return model, atmrisk.load(fault_path(f"fit-{name}.toml")).with_uncertainty([model, "rvsm"])


@pytest.mark.long
def test_a_few_fast_flights_are_in_the_band():
    _, scenario = fitted("speed")
    result = assess(scenario, limit=2e-5, precision=0.1)
    assert result.model_lower < 3.5e-4 < result.model_upper < 100 * 3.5e-4
    assert result.verdict != "met"


@pytest.mark.long
def test_a_few_large_busts_are_in_the_model():
    model, scenario = fitted("busts")
    (kind,) = json.loads(model.attrs["uncertainty"])["blunder"]["kind"]
    assert (kind["share"], kind["level"]) == pytest.approx((6 / 30, 1000), rel=0.02)
    assert_matches(assess(scenario.variant(None), precision=0.04), 3.3e-4, slack=0.1)


def recording(count, late=0.0, height=None, hold=()):
    """Tracks and plans of 20 min. `height(number, times)` gives a flight's deviation in ft."""
    rng, times = np.random.default_rng(1), np.arange(0, 20.01, 0.25)
    tracks, plans = [], []
    for number, shift in enumerate(np.broadcast_to(late, count)):
        flown = np.where((times > 8) & (times < 11), 16 - times, times) if number in hold else times
        track = {"id": f"F{number}", "time (min)": times + shift + 60}
        track["east (nmi)"] = 7.5 * flown + rng.normal(0, 0.02, len(times))
        track["north (nmi)"] = 30 * number + rng.normal(0, 0.02, len(times))
        track["altitude (ft)"] = 35_000 + rng.normal(0, 10, len(times))
        track["altitude (ft)"] += height(number, times) if height else 0
        tracks.append(pd.DataFrame(track))
        plan = {"time (min)": [60, 80], "east (nmi)": [0, 150], "north (nmi)": 30 * number}
        plans.append(pd.DataFrame(track | plan | {"altitude (ft)": 35_000}))
    return pd.concat(tracks), pd.concat(plans)


def model_of(tracks, plans):
    result = atmrisk.fit(tracks, plans=atmrisk.load(plans), seed=1)
    return result, atmrisk.Uncertainty(**json.loads(result.attrs["uncertainty"]))


@pytest.mark.parametrize("minutes", [8, 12, 30])
def test_the_time_at_a_wrong_level_is_kept_though_the_tracks_cut_it_off(minutes):
    def height(number, times):
        first = np.linspace(4 - minutes, 16, 20)[number % 20]
        return (
            (number < 20) * 2000 * np.minimum(times - first, first + minutes - times).clip(0, 0.5)
        )

    tracks, plans = recording(100, height=height)
    blunder = model_of(tracks, plans)[1].blunder
    share = blunder.rate / 60 * sum(each.share * each.duration for each in blunder.mishaps)
    assert share == pytest.approx((tracks["altitude (ft)"] > 35_500).mean(), rel=0.05)


def test_the_time_near_a_held_offset_is_kept():
    tracks, plans = recording(100)
    times, is_off = tracks["time (min)"] - 60, tracks["id"].isin([f"F{n}" for n in range(10)])
    offsets = is_off * (2.7 * np.minimum(times - 5, 14 - times)).clip(0, 8)
    tracks["north (nmi)"] += offsets
    blunder = model_of(tracks, plans)[1].blunder
    # The rate allows for those that would not have fitted into a track, and so is higher.
    seen, modelled = (offsets > 0.9 * 8).mean(), blunder.rate / 60 * 0.2 * blunder.duration
    assert modelled == pytest.approx(seen * 20 / (20 - 9), rel=0.1)


def test_the_band_of_a_fit_holds_in_a_band_of_altitude_too():
    heights = pd.DataFrame({"vertical (ft)": np.random.default_rng(1).normal(0, 30, 300)})
    low = atmrisk.Uncertainty(band=[{"below": 10_000, "speed": {"along_track": 3}}])
    scenario = atmrisk.load(fault_path("fit-speed.toml"))
    errors = scenario.with_uncertainty([low, atmrisk.fit(heights, seed=1)]).uncertainty
    variants = [errors.variant(number) for number in range(len(errors.evidence.variants))]
    assert len({each.at(5000).navigation.vertical for each in variants}) > 10
    assert all(each.at(5000).navigation == each.at(20_000).navigation for each in variants)


def test_a_tail_that_no_law_has_is_in_the_band():
    late = np.random.default_rng(2).normal(0, 0.5, 200)
    late[:6] = 20, -20, 21, -19, 22, 18
    result, model = model_of(*recording(200, late))
    assert "timing has a heavier tail than its law" in result.attrs["notes"]
    widest = max(model.evidence.variants, key=lambda each: each.timing.spread).timing
    assert widest.tails == "laplace" and np.exp(-np.sqrt(2) * 18 / widest.spread) > 6 / 200


@pytest.mark.long
def test_flights_that_left_their_plans_stop_a_limit_from_being_met():
    scenario = atmrisk.load(fault_path("fit-speed.toml"))
    for hold, verdict in (((), "met"), ((3,), "inconclusive")):
        model = model_of(*recording(40, hold=hold))[1]
        result = assess(scenario.with_uncertainty([model, "rvsm"]), limit=1e-3, precision=0.3)
        assert result.verdict == verdict
    assert "F3" in result.reason.item()


@pytest.mark.long
def test_flights_of_one_mission_with_a_hover_give_its_errors_and_no_timing():
    errors = {"along_track": "4 m", "cross_track": "4 m", "correlation_time": "8 s"}
    tracks = atmrisk.simulate(mission({"navigation": errors}, (8, 47)), 60, step="1 s", seed=1)
    tracks["id"] = "log " + tracks["run"].astype(str)
    tracks["time (min)"] += 20 * tracks["run"]
    model = atmrisk.fit(tracks, plans=mission("none", (8, 47)), seed=1)
    for name, truth in (("cross_track", 4 / 1852), ("correlation_time", 8 / 60)):
        fitted = model["value"].sel(parameter=f"navigation.{name}").item()
        assert fitted == pytest.approx(truth, rel=0.15)
    assert not [each for each in model["parameter"].values if each.startswith("timing")]
