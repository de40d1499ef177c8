"""The tail bound, against a simulation that shares no code with it."""

import math

import numpy as np
import pytest
from scipy import stats

from atmrisk.airspace.zones import find_zone
from atmrisk.analysis.estimation.candidates import find_candidates
from atmrisk.simulation.bounds.tail_bounds import chernoff
from atmrisk.simulation.fleet import Fleet
from atmrisk.simulation.runtime.jit import entry
from tests.support import brute_force
from tests.support.build import plane, scenario

ROUND = {"along_track": 1, "cross_track": 1, "correlation_time": 0.2}


def zigzag(name, north, size):
    """It turns a right angle after half a minute, and again after one."""
    route = [{"east": size * step, "north": north + size * (step % 2)} for step in range(1, 4)]
    return {
        "id": name,
        "east": 0,
        "north": north,
        "altitude": 0,
        "speed": 170 * size,
        "route": route,
    }


def abreast(north):
    return plane("A", 0, 0, 90), plane("B", 0, north, 90)


CASES = {
    "a Brownian maximum": (abreast(24), {"brownian": {"cross_track": 0.2}}, "5,1000"),
    "a speed error that looks ahead": (
        (plane("A", 0, 0, 90), plane("B", 27, 0, 90)),
        {"speed": {"along_track": 10}},
        "5,1000,8",
    ),
    "a hundred correlation times": (abreast(11), {"navigation": ROUND}, "5,1000"),
    "a rough look-ahead": (abreast(19.5), {"navigation": ROUND}, "5,1000,0.4"),
    "unequal errors through turns": (
        (zigzag("A", 0, 3), zigzag("B", 10, 3)),
        {"navigation": {"along_track": 1, "correlation_time": 0.5}},
        "5,1000,0.5",
    ),
}


@pytest.mark.long
@pytest.mark.parametrize("name", CASES)
def test_the_bound_is_above_the_share_of_hits(name):
    flights, errors, zone = CASES[name]
    case, zone = scenario(*flights, uncertainty=errors), find_zone(zone)
    bound = find_candidates(Fleet(case), [zone], (), 1).bounds(0).item()
    hits = brute_force.hits(case, zone, 10_000, 500, 1)["A", "B"]
    assert hits.any()
    assert hits.mean() < bound < 1


@entry
def _exponent(gap, gaussian, loads):
    return chernoff(gap, gaussian, loads)[0]


@pytest.mark.parametrize("gap", [3.0, 6.0, 9.0])
@pytest.mark.parametrize("loads", [(1.0, *[0.0] * 5), (1.0, 0.7, 0.2, 0.1, 0.3, 0.4)])
def test_the_exponent_of_laplace_errors_is_a_bound_and_not_far_off(gap, loads):
    rng = np.random.default_rng(1)
    variances = 0.5 + rng.exponential(loads, (400_000, 6)).sum(axis=1)
    truth = stats.norm.sf(gap / np.sqrt(variances)).mean()
    assert truth < math.exp(-_exponent(gap, 0.5, loads)) < 50 * truth
