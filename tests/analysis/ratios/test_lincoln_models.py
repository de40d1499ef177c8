"""MIT Lincoln Laboratory's models, against figures that follow from their counts."""

import numpy as np
import pandas as pd
import pytest

import atmrisk
from atmrisk.formats.encounters.loading import load_model
from atmrisk.simulation.encounter_models import aircraft
from atmrisk.simulation.encounter_models.choices import Chooser
from atmrisk.simulation.encounter_models.pairs import Correlated

FEET = 1852 / 0.3048
CLOSE, LAYERS = 2.4413e-3, [0.49552, 0.41798, 0.06972, 0.00663, 0.01014]


@pytest.fixture
def model(avoidance):
    return lambda name: load_model(avoidance / "encounter-models" / f"{name}.txt")


def test_the_exact_figures_of_the_correlated_model(model):
    assert model("cor_v1").marginal("hmd", "vmd")[0, 0] == pytest.approx(CLOSE, abs=1e-7)
    assert model("cor_v1").marginal("L") == pytest.approx(LAYERS, abs=1e-5)


@pytest.mark.parametrize(
    ("name", "knots"), [("uncor_1200code_v2p1", 115.14), ("uncor_1200only_fwse_v1p2", 102.47)]
)
def test_mean_speeds_from_the_counts_and_from_samples(model, name, knots):
    edges = model(name).initial["v"].edges
    assert model(name).marginal("v") @ (edges[1:] + edges[:-1]) / 2 == pytest.approx(
        knots, abs=0.01
    )
    chooser = Chooser([(1.0, {})], np.random.default_rng(1), 50_000)
    speeds = aircraft.Drawn(model(name), chooser, "", np.arange(50_000)).values["v"]
    assert abs(speeds.mean() - knots) < 3.5 * speeds.std() / 50_000**0.5


def test_tilted_tracks_pass_as_the_counts_say(model):
    tilt = {"model 0 hmd": np.array([9.0, 9, *[1] * 7]), "model 0 vmd": np.array([5.0, *[1] * 11])}
    chooser = Chooser([(0.2, {}), (0.8, tilt)], np.random.default_rng(1), 20_000)
    states = Correlated([(1.0, model("cor_v1"))]).draw(chooser, 20_000).tracks[:, 40]
    apart, above = (abs(np.diff(states[name])[:, 0]) for name in ("position", "altitude"))
    weights = np.exp(chooser.log_weights) * (apart < 500 / FEET) * (above < 100)
    assert abs(weights.mean() - CLOSE) < 3.5 * weights.std() / 20_000**0.5 < 0.15 * CLOSE


def test_lincolns_own_encounters_are_flown_and_placed_alike(avoidance):
    """Their aircraft take a moment to reach a rate, which ours do not."""
    folder, tracks, flown = avoidance / "lincoln-encounters", [], []
    drawn = pd.read_csv(folder / "cor_enc.txt", sep=r"\s+", header=None)
    for name in ("cor_ac1.txt", "cor_ac2.txt"):
        table = np.loadtxt(folder / name).reshape(50, -1, 10).T
        _, _, climb, turn, gain, speed, north, east, height, _ = table
        flown.append(aircraft.flown(speed[0], (50, 600), gain, climb, turn))
        tracks.append(((north - 1j * east) / FEET, height))
    values = {"beta": drawn[4], "hmd": drawn[15], "vmd": drawn[16], "L": drawn[17]}
    values = {name: each.to_numpy() for name, each in values.items()}
    placed = Correlated.placed(*flown, values, drawn[3].to_numpy() == 1)
    apart = placed[1].position[40] - placed[0].position[40]
    theirs = tracks[1][0][40] - tracks[0][0][40]
    assert round(FEET * abs(abs(apart) - abs(theirs)).max()) <= 11
    assert abs(np.angle(apart / theirs, deg=True)).max() < 3
    for ours, (place, height) in zip(placed, tracks, strict=True):
        assert round(abs(ours.altitude - height)[40].max()) <= 1
        assert np.median(abs(ours.position - place)[0] / abs(place[0] - place[40])) < 0.01
        assert np.median(abs(ours.altitude - height)[0]) < 1


@pytest.mark.long
def test_auto_agrees_with_plain_monte_carlo_on_the_correlated_model(avoidance):
    path = avoidance / "encounter-models" / "cor_v1.txt"
    options = {
        "mitigation": "tcas",
        "intruder": {"tcas": {"responds": 0}},
        "zones": "nmac",
        "workers": 1,
    }
    auto, plain = (
        atmrisk.ratio(path, method=method, precision=0.12, seed=seed, **options)
        for seed, method in enumerate(["auto", "monte-carlo"])
    )
    assert abs(np.log(auto.risk_ratio / plain.risk_ratio).item()) < 3.5 * 0.12 * 2**0.5


@pytest.mark.long
def test_a_mixture_with_a_balloon_among_it(avoidance):
    names = ["glider_v1", "balloon_v1", "uncor_1200only_rotorcraft_v1p2"]
    paths = [avoidance / "encounter-models" / f"{name}.txt" for name in names]
    never = {"avoid": {"detects": 0}}
    result = atmrisk.ratio(
        *paths, shares=[2, 1, 1], own=paths[0], mitigation=never, seed=1, workers=1
    )
    assert result.risk_ratio.values.tolist() == [1, 1]
