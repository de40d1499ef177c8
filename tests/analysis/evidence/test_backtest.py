"""`backtest` must pass a true model and fail a false one."""

import math

import numpy as np
import pytest
from scipy import stats

import atmrisk
from tests.support.build import plane, scenario

TRUE = {"manoeuvre": {"along_track": 2, "cross_track": 15}}


def meetings(count, uncertainty):
    """Pairs that fly towards each other on different levels, far from all others."""
    rng, aircraft = np.random.default_rng(1), []
    for n in range(count):
        aircraft += [
            plane(f"A{n}", -44, 1000 * n, 90),
            plane(f"B{n}", 44, 1000 * n + rng.uniform(0, 16), 270, altitude=37_000),
        ]
    return scenario(*aircraft, uncertainty=uncertainty, start=0, duration=12.2)


@pytest.fixture(scope="module")
def tracks():
    return atmrisk.load(atmrisk.simulate(meetings(90, TRUE), seed=1))


def test_a_true_model_holds_and_a_narrow_one_does_not(tracks):
    true, narrow = (
        atmrisk.backtest(tracks, predict=6, uncertainty=atmrisk.Uncertainty(**each), seed=1)
        for each in (TRUE, {"manoeuvre": {"along_track": 2, "cross_track": 1}})
    )
    assert true["decade_holds"].all() and not narrow["decade_holds"].all()
    assert true["log_loss_lower"] < true["log_loss"] < narrow["log_loss"]
    chance, happened = true["forecast_probability"].values, true["forecast_happened"].values
    assert true["brier"] == pytest.approx(np.mean((chance - happened) ** 2))
    assert true["log_loss"] == pytest.approx(-np.log(np.where(happened, chance, 1 - chance)).mean())


def test_forecasts_match_the_closed_form():
    """The first is made after 4 min, and the two are then 1.5 min from passing."""
    errors = atmrisk.Uncertainty(navigation={"cross_track": 2, "correlation_time": 600})
    tracks = atmrisk.simulate(meetings(40, "none"), seed=1)
    result = atmrisk.backtest(tracks, predict=8, uncertainty=errors, seed=1)
    miss = result["forecast_miss"].values
    truth = stats.norm.cdf(5, miss, math.sqrt(8)) - stats.norm.cdf(-5, miss, math.sqrt(8))
    assert result["forecast_probability"].values == pytest.approx(
        truth, rel=3.5 * 1.5 / math.sqrt(512)
    )
    assert (result["forecast_happened"] == (miss < 5)).all()


def test_pairs_on_one_level_do_not_count_and_a_model_is_needed():
    level = scenario(plane("A", -44, 0, 90), plane("B", 44, 1, 270), duration=12.2)
    with pytest.raises(atmrisk.InputError, match="0 forecasts are too few"):
        atmrisk.backtest(atmrisk.simulate(level, seed=1), predict=8, uncertainty="prediction")
    with pytest.raises(atmrisk.InputError, match="give the error model"):
        atmrisk.backtest(atmrisk.simulate(level, seed=1), predict=8)


@pytest.mark.long
@pytest.mark.parametrize("fitted_hour", [0, 1])
def test_one_swiss_hour_forecasts_the_other(samples, fitted_hour):
    traffic = atmrisk.load(samples / "adsb/switzerland.json.gz")
    hours = [traffic.with_window(60 * hour, 60) for hour in (fitted_hour, 1 - fitted_hour)]
    model = atmrisk.fit(hours[0], predict="8 min", seed=1)
    fitted, preset = (
        atmrisk.backtest(hours[1], predict="8 min", uncertainty=each, seed=1)
        for each in (model, "prediction")
    )
    assert fitted["decade_holds"].all() and not preset["decade_holds"].all()
    assert fitted["log_loss"] < 0.6 * preset["log_loss"]
