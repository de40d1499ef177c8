"""Inputs that once gave a wrong estimate, and changes that must change nothing."""

import math
from dataclasses import replace

import numpy as np
import pytest

import atmrisk
from atmrisk.airspace.scenario import Flight, Onward
from atmrisk.analysis.estimation import unions
from tests.support import known_cases
from tests.support.build import (
    assert_agree,
    assert_matches,
    assess,
    fault_path,
    plane,
    reference,
    scenario,
)

ROWS = {row["scenario"]: row for row in reference("faults/estimates/probabilities")}
WINDS = [name for name in ROWS if name.startswith("wind")]
_SLOW = ("rate-mix-T600", "blunder-plus-noise-fine")


def load(name):
    return atmrisk.load(fault_path(f"{name}.toml"))


def assert_is_the_row(result, name):
    assert_matches(result, float(ROWS[name]["probability"]), float(ROWS[name]["relative_error"]))


def with_a_stranger(case):
    """It climbs fast, 2,800 nmi away."""
    start = np.array([[case.window[0]], [2000.0], [2000.0], [1000.0]])
    stranger = Flight("AA", *start, Onward(30, 500, 3000))
    return replace(case, flights=(*case.flights, stranger), duration=np.ptp(case.window))


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.long] * (name in _SLOW)) for name in ROWS]
)
def test_each_row(name):
    assert_is_the_row(assess(load(name)), name)


@pytest.mark.parametrize("name", WINDS)
def test_a_far_away_aircraft_changes_no_wind(name):
    assert_is_the_row(assess(with_a_stranger(load(name))), name)


def test_drones_that_drift_apart_in_the_wind_do_not_meet_a_limit(cli):
    ran = cli(
        "assess", fault_path("wind-drones-opposite.toml"), "--limit", 1e-9, "--json", "--no-report"
    )
    assert (ran.code, ran.json["zones"][0]["verdict"]) == (3, "not met")


ERRORS = known_cases.COMMON | {
    "brownian": {"brownian": {"along_track": 0.3, "cross_track": 0.2}},
    "speed": {"speed": {"along_track": 20}},
    "navigation": "rnp2",
}


@pytest.mark.long
@pytest.mark.parametrize("zone", ["conflict", "short-term"])
@pytest.mark.parametrize("name", ERRORS)
def test_neither_a_far_away_aircraft_nor_a_longer_window_changes_anything(name, zone):
    flights = plane("A", -40, 0, 90), plane("B", 0, -52, 0)
    short, long = (scenario(*flights, uncertainty=ERRORS[name], duration=d) for d in (12, 600))
    usual = assess(short, zone, precision=0.04)
    assert 1e-12 < usual.probability < 0.5
    assert_agree(assess(long, zone, precision=0.04, seed=2), usual)
    assert_agree(assess(with_a_stranger(short), zone, precision=0.04, seed=3), usual)


@pytest.mark.long
def test_a_wind_of_short_correlations_takes_a_long_window():
    wind = {"wind": {"speed": 30, "correlation_distance": 3}}
    flights = plane("A", -40, 0, 90), plane("B", 40, 7, 270)
    short, long = (scenario(*flights, uncertainty=wind, duration=d) for d in (8, 1440))
    assert_agree(assess(long, "conflict", precision=0.04), assess(short, "conflict", seed=2))


@pytest.mark.parametrize("most", [400, 10])
def test_a_union_of_more_pairs_than_can_share_a_wind_is_not_too_low(most, monkeypatch):
    monkeypatch.setattr(unions, "_MOST_SHARING_LEGS", most)
    one, name = load("wind-drones-opposite"), "wind-drones-opposite"
    flights = tuple(
        replace(flight, id=f"{flight.id}{copy}", y=flight.y + 300 * copy)
        for copy in range(30)
        for flight in one.flights
    )
    result = assess(replace(one, flights=flights), limit=1e-3)
    truth, status = (
        30 * float(ROWS[name]["probability"]),
        "converged" if most > 60 else "unconverged",
    )
    assert_matches(result, truth, float(ROWS[name]["relative_error"]), status=status)
    assert (result.rate_status, result.verdict) == ("converged", "met")
    assert (result.lower < 0.2 * truth) == (most < 60)


@pytest.mark.long
def test_a_day_of_real_traffic_takes_a_wind(samples):
    wind = atmrisk.Uncertainty(wind={"speed": "8 kt"})
    day = atmrisk.load(samples / "so6" / "europe.so6.gz", uncertainty=wind)
    result = assess(day, "collision", precision=0.1, workers=2)
    assert result.rate_status == "converged"
    assert 0 < result.rate < math.inf


@pytest.mark.long
@pytest.mark.parametrize("seed", range(3))
def test_space_says_nothing_on_the_word_of_particles_with_blunders(seed):
    options = {"move": "B", "method": "pop", "time_limit": 6, "seed": seed}
    result = atmrisk.space(load("blunder-plus-noise-fine"), 3e-13, **options)
    assert result.outcome == "undecided"
    assert result["shift"].isnull()
