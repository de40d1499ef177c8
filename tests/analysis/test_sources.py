"""Heavy tails, wind and blunders: against closed forms when rare, and plain paths when common."""

import numpy as np
import pytest

import atmrisk
from atmrisk import engine
from tests.support import known_cases
from tests.support.build import (
    assert_agree,
    assert_matches,
    assess,
    of_the_area,
    plane,
    scenario,
)
from tests.support.known_cases import BUST, TAIL, WIND, opposite


@pytest.mark.parametrize("name", known_cases.RARE)
def test_closed_forms(name):
    case, zone, truth, slack = known_cases.RARE[name]()
    result = assess(case, zone)
    assert_matches(of_the_area(result) if case.areas else result, truth, slack=slack)


@pytest.mark.long
@pytest.mark.parametrize("zone", ["conflict", "3,700,1"])
@pytest.mark.parametrize("name", known_cases.COMMON)
def test_auto_agrees_with_plain_monte_carlo(name, zone):
    pair = known_cases.common(name)
    plain = assess(pair, zone, method="monte-carlo", precision=0.05)
    assert plain.probability < 0.2
    assert_agree(assess(pair, zone, precision=0.06), plain)


def test_wind_along_a_path_against_a_simulation_of_its_own():
    times = np.linspace(0, 8, 81)
    middles, dt = 0.5 * (times[1:] + times[:-1]), 0.1
    places = np.concatenate([-40 + 8 * middles + 0j, 10 + 1j * (-38 + 8 * middles)])
    lag = np.subtract.outer(*[np.tile(middles, 2)] * 2)
    correlation = np.exp(
        -0.5 * (abs(np.subtract.outer(places, places)) / 60) ** 2 - 0.5 * (lag / 15) ** 2
    )
    east, north = np.random.default_rng(1).multivariate_normal(
        np.zeros(160), correlation, (2, 30_000), method="eigh", check_valid="ignore"
    )
    winds = (east + 1j * north) * 30 / 60
    apart = (
        50
        - 8 * times[1:]
        + 1j * (-38 + 8 * times[1:])
        + dt * (winds[:, 80:] - winds[:, :80]).cumsum(axis=1)
    )
    truth = (abs(apart).min(axis=1) < 5).mean()
    pair = scenario(
        plane("A", -40, 0, 90),
        plane("B", 10, -38, 0),
        uncertainty={"wind": WIND | {"speed": 30}},
        duration=8,
    )
    assert_matches(assess(pair, "separation"), truth, (30_000 * truth) ** -0.5, slack=0.03)


def test_two_blunders_at_once():
    result = assess(
        opposite(above=2000, uncertainty={"blunder": BUST | {"rate": 1e-3}}),
        "collision",
        precision=0.1,
    )
    assert 0.5 < result.probability / (0.5 * 1e-3 * 1.6 / 60) ** 2 < 1.5


def test_the_share_of_blunders():
    errors = {"preset": "rnp1", "blunder": {"rate": 1e-4, "heading": 30}}
    both = assess(opposite(7.8, uncertainty=errors), "conflict", precision=0.03)
    without = assess(opposite(7.8, uncertainty="rnp1"), "conflict")
    assert 0.2 < both.blunder_share < 0.8
    assert_matches(without, (both.probability * (1 - both.blunder_share)).item(), 0.06)


RARE = {
    "tails": opposite(
        above=1000, uncertainty={"navigation": {"vertical": 80, "tails": "laplace", "tail": TAIL}}
    ),
    "wind": opposite(10, uncertainty={"wind": WIND}),
    "blunder": opposite(above=1000, uncertainty={"blunder": BUST, "preset": "rnp1"}),
}


@pytest.mark.long
@pytest.mark.parametrize("name", RARE)
def test_particles_take_every_source(name):
    method = engine.WeightedRedistribution(400)
    found = assess(RARE[name], "3,300", method=method, precision=0.15)
    assert_agree(
        found, assess(RARE[name], "3,300"), "converged" if name == "wind" else "unconverged"
    )


@pytest.mark.parametrize("name", ["tails", "wind"])
def test_size_takes_every_source(name):
    vary = "vertical" if name == "tails" else "horizontal"
    row = atmrisk.size(RARE[name], 1e-5, vary=vary, precision=0.05, seed=1).squeeze("target")
    zone = atmrisk.Zone(name="z", horizontal=row.horizontal.item(), vertical=row.vertical.item())
    assert_matches(assess(RARE[name], zone), 1e-5, 0.05)


def test_particles_keep_a_blunder_that_no_other_error_blurs():
    """A turn of 45 degrees for 2 min takes A 11.3 nmi aside, and back, past B."""
    errors = {"blunder": {"rate": 0.3, "heading": 45}}
    head_on = scenario(
        plane("A", -40, 0, 90), plane("B", 40, 11, 270), uncertainty=errors, duration=8
    )
    plain = assess(head_on, "near-collision", method="monte-carlo", precision=0.03)
    assert_agree(
        assess(head_on, "near-collision", method="wr", precision=0.05), plain, "unconverged"
    )
