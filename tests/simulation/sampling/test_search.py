"""The constants of the search, against bridges that NumPy draws from the definitions."""

import math

import numpy as np
import pytest

from atmrisk.airspace.zones import NAMED_ZONES
from atmrisk.engine import estimate
from atmrisk.simulation import sources
from atmrisk.simulation.encounter import Encounter
from atmrisk.simulation.fleet import Fleet
from atmrisk.simulation.layout import KNOT
from atmrisk.simulation.problems import problem_for
from atmrisk.simulation.runtime.jit import entry
from atmrisk.simulation.runtime.records import bare_tables
from atmrisk.simulation.sampling import search
from tests.support.brute_force import _transition
from tests.support.build import plane, scenario
from tests.support.probes import share_crossing

COUNT, POINTS, CERTAINTY = 20_000, 257, 4.0


@entry
def _allowance(arrays, knots, look, out):
    tables = bare_tables(arrays)
    for row in range(len(out)):
        found = sources.straying(
            tables.craft[0], tables.legs[0], knots[row, 0], knots[row, 1], look
        )
        out[row, 0] = found.covariance.mean + found.covariance.skew.real
        out[row, 1] = found.slack - min(found.bend.real, 0.0)


def allowance(errors, times, look, **fields):
    """The variance and the margin that the search allows, given the first and last values."""
    knots, out = np.zeros((COUNT, 2), KNOT), np.empty((COUNT, 2))
    knots["time"] = times[[0, -1]]
    for name, values in fields.items():
        knots[name] = values[:, [0, -1]]
    _allowance(Fleet(scenario(plane("A", 0, 0, 90), uncertainty=errors)).tables, knots, look, out)
    return out.T


def assert_seldom_crosses(paths, allowed, ratio):
    share, bound = share_crossing(paths, *allowed, CERTAINTY, ratio), math.exp(-CERTAINTY)
    assert share <= bound + 3.5 * math.sqrt(bound / COUNT)
    return share / bound


@pytest.mark.parametrize(("start", "end"), [(0, 5), (2, 6), (10, 10.1)])
def test_a_brownian_bridge(start, end):
    times = np.linspace(start, end, POINTS)
    steps = np.sqrt(np.diff(times**2, prepend=0))
    paths = np.cumsum(steps * np.random.default_rng(1).standard_normal((COUNT, POINTS)), axis=1)
    allowed = allowance({"brownian": {"along_track": 1}}, times, 0.0, brownian=paths)
    shares = [assert_seldom_crosses(paths, allowed, ratio) for ratio in (1 / 25, 1, 25)]
    # The formula is exact for a short step, so a wider allowance would show here.
    assert end - start > 1 or shares[1] > 0.6


def smooth_paths(times, level):
    """Values and rates with a correlation time of 1, which start `level` deviations out."""
    carry, root = _transition(1.0, times[1] - times[0])
    rng = np.random.default_rng(2)
    states = [rng.standard_normal((2, COUNT)) + np.array([[level], [0]])]
    for _ in times[1:]:
        states.append(carry @ states[-1] + root @ rng.standard_normal((2, COUNT)))
    return np.transpose(states, (1, 2, 0))


@pytest.mark.long
@pytest.mark.parametrize("level", [0, -8, 8])
@pytest.mark.parametrize("lapse", [0.05, 1])
@pytest.mark.parametrize("look", [0.0, 0.2, 4.0])
def test_a_smooth_bridge(look, lapse, level):
    times = np.linspace(0, lapse, POINTS)
    values, rates = smooth_paths(times, level)
    errors = {"navigation": {"along_track": 1, "correlation_time": 1}}
    allowed = allowance(errors, times, look, offset=values, offset_rate=rates)
    for ratio in (1 / 25, 1, 25):
        assert_seldom_crosses(values + look * rates, allowed, ratio)


def test_the_shortest_step_moves_a_rough_error_by_a_small_share_of_the_smallest_zone():
    moved = 0.25 * math.sqrt(2 * 20 * search._SHORTEST)
    assert moved < 1e-3 * min(zone.horizontal for zone in NAMED_ZONES.values())


def test_a_look_ahead_that_grazes_the_rim_needs_few_knots():
    """Only its first seconds are level with the zone, so the far end's error must not count."""
    climbing = {"id": "B", "east": 5.5, "north": 0, "altitude": 20_700}
    climbing["route"] = [{"east": 10.5, "north": 0, "altitude": 26_700, "time": 1}]
    pair = scenario(plane("A", 0, 0, 90, 400, 20_000), climbing, uncertainty="rnp1", duration=1)
    encounter = Encounter(Fleet(pair), NAMED_ZONES["mid-term"], 0, 1)
    assert estimate(problem_for([encounter]), samples=2000, seed=1, workers=1).probability > 0.05
    assert encounter.workspace._knots < 50_000
