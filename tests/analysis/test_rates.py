"""Rates, closed forms and sensitivity."""

import math

import pytest
from scipy import stats

import atmrisk
from tests.support import known_cases
from tests.support.build import assert_matches, assess, example, scenario_path


def test_a_rate_is_per_flight_hour_and_a_collision_is_two_accidents(cli):
    arguments = (
        "assess",
        scenario_path("head-on"),
        "--zone",
        "collision",
        "--json",
        "--no-report",
        "--seed",
        1,
    )
    ran = cli(*arguments)
    (zone,), accidents = ran.json["zones"], ran.json["accidents"]
    assert zone["rate"] == pytest.approx(zone["expected_pairs"] / (40 / 60), rel=1e-9, abs=0)
    assert accidents["rate"] == pytest.approx(2 * zone["rate"], rel=1e-9, abs=0)
    assert (accidents["tls"], accidents["verdict"]) == (5e-9, "met")
    assert (
        cli(*arguments, "--tls", accidents["rate"]).json["accidents"]["verdict"] == "inconclusive"
    )
    # The probability, 8e-10, and the rate of entries are under this; the accidents are not.
    assert [cli(*arguments, option, 2e-9).code for option in ("--limit", "--rate-limit")] == [0, 3]


def test_paielli_erzberger_is_exact_for_frozen_errors():
    frozen = {"navigation": {"along_track": 2, "cross_track": 0.7, "correlation_time": 1e4}}
    result = assess(example("crossing", uncertainty=atmrisk.Uncertainty(**frozen)), "conflict")
    assert_matches(result, result.pair_paielli_erzberger.item())
    assert result.pair_reich.isnull()


def test_no_formula_is_shown_through_a_turn():
    assert assess(example("two-passes"), precision=0.3).pair_paielli_erzberger.isnull().all()


@pytest.mark.parametrize("tails", ["gaussian", "laplace"])
@pytest.mark.parametrize("name", known_cases.PASSINGS)
def test_the_simulation_agrees_with_reich(name, tails):
    result = assess(known_cases.passing(name, tails), "collision")
    assert_matches(result, result.pair_reich.item(), slack=0.02)


def test_sensitivity_against_the_reflection_formula():
    result = assess(example("abreast"), sensitivity=True, precision=0.05)
    assert result.parameter.values.tolist() == ["brownian.cross_track"]
    truth = 2 * stats.norm.sf(30 / (4 * math.sqrt(2) * result.factor.values))
    assert result.sensitivity_probability.values.ravel() == pytest.approx(
        truth, rel=3.5 * 0.05, abs=0
    )
