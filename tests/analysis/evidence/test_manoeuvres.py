"""The `manoeuvre` source, against closed forms and a simulation from its definition."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

import atmrisk
from tests.support.build import assert_matches, assess, plane, scenario

CORE = {"along_track": 0.2, "cross_track": 2}
TURNS = {"turn": {"share": 0.3, "cross_track": 6}, "sharp_turn": {"share": 0.01, "cross_track": 12}}
CLIMBS = {"level_change": {"share": 0.1, "vertical": 20}}


def within(gap, size, deviation):
    return stats.norm.sf((gap - size) / deviation) - stats.norm.sf((gap + size) / deviation)


@pytest.mark.parametrize(("keys", "gap"), [(CORE, 3), (CORE | TURNS, 1), (CORE | TURNS, 16)])
def test_a_fast_pass_has_the_errors_of_that_moment(keys, gap):
    pair = plane("A", -64, 0, 90), plane("B", 64, gap, 270)
    parts = [(0.69, 2), (0.3, 6), (0.01, 12)] if "turn" in keys else [(1, 2)]
    truth = sum(
        p * q * within(gap, 0.054, math.hypot(a, b) / 60 * math.sqrt(8**3 / 3))
        for (p, a), (q, b) in itertools.product(parts, repeat=2)
    )
    result = assess(scenario(*pair, uncertainty={"manoeuvre": keys}, duration=10), "collision")
    assert_matches(result, truth, slack=0.003)


def test_only_a_change_of_level_brings_two_levels_together():
    pair = plane("A", -64, 0, 90), plane("B", 64, 0, 270, altitude=37_000)
    one, both = (within(2000, 131, 20 * math.sqrt(n * 8**3 / 3)) for n in (1, 2))
    result = assess(scenario(*pair, uncertainty={"manoeuvre": CLIMBS}, duration=10), "collision")
    assert_matches(result, 0.18 * one + 0.01 * both, slack=0.01)


@pytest.mark.parametrize("look", [0, 1])
def test_through_a_turn_against_a_simple_simulation(look):
    """A turns from east to north after 3 min, and passes B, which stands still without errors."""
    rng, count, step = np.random.default_rng(1), 40_000, 0.01
    wide = rng.random(count) < 0.3
    along, cross = np.where(wide, 4, 2) / 60, np.where(wide, 25, 5) / 60
    place, velocity, hit = np.full(count, -24 + 0j), np.zeros(count, complex), np.zeros(count, bool)
    for index in range(700):
        way = 1 if index < 300 else 1j
        kick = (
            way * (along * rng.normal(size=count) + 1j * cross * rng.normal(size=count)) * step**0.5
        )
        place, velocity = place + (8 * way + velocity + kick / 2) * step, velocity + kick
        apart, flown = place - (4 + 24j), 8 * way + velocity
        ahead = (-(apart * flown.conj()).real / abs(flown) ** 2).clip(0, look)
        hit |= abs(apart + ahead * flown) < 2
    keys = {
        "along_track": 2,
        "cross_track": 5,
        "turn": {"share": 0.3, "along_track": 4, "cross_track": 25},
    }
    route = [{"east": 0, "north": 0}, {"east": 0, "north": 32}]
    a = {"id": "A", "east": -24, "north": 0, "altitude": 35_000, "speed": 480, "route": route}
    case = scenario(
        a,
        plane("B", 4, 24, 0, speed=0, uncertainty="none"),
        uncertainty={"manoeuvre": keys},
        duration=7,
    )
    assert_matches(assess(case, f"2,500,{look}"), hit.mean(), hit.sum() ** -0.5)


def test_shares_must_leave_a_core():
    with pytest.raises(ValueError, match="less than 1"):
        atmrisk.Uncertainty(manoeuvre={"turn": {"share": 0.6}, "sharp_turn": {"share": 0.4}})
