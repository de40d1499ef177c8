import math

import numpy as np
import pytest

from atmrisk.airspace.zones import NAMED_ZONES
from atmrisk.engine import MonteCarlo, estimate
from atmrisk.simulation.bounds.survey import log_bounds
from atmrisk.simulation.encounter import Approach, Encounter
from atmrisk.simulation.fleet import Fleet
from atmrisk.simulation.problems import problem_for
from atmrisk.simulation.stepping.scores import Score
from tests.support.build import plane, scenario
from tests.support.random_scenarios import random_scenario


@pytest.mark.parametrize("seed", range(40))
def test_anchored_samples_agree_with_plain_ones_and_keep_under_the_bound(seed):
    pair = random_scenario(seed, aircraft=2)
    fleet, zone = Fleet(pair), pair.zones[0]
    spans = np.array([fleet.window])
    log_bound = log_bounds(fleet.tables, np.array([[0, 1]]), spans, fleet.volume(zone), -np.inf)[0]
    problem = problem_for([Encounter(fleet, zone, 0, 1)])
    plain = estimate(problem, MonteCarlo(), samples=3000, seed=seed, workers=1)
    if math.isinf(log_bound):
        assert plain.probability == (log_bound > 0)
        return
    auto = estimate(problem, samples=5000, seed=seed + 100, workers=1)
    assert auto.lower <= math.exp(log_bound)
    error = math.hypot(
        math.sqrt((auto.probability * (1 - auto.probability) + 1 / 3000) / 3000),
        np.nan_to_num(auto.probability * auto.relative_error),
    )
    assert abs(auto.probability - plain.probability) <= 4 * error


@pytest.mark.parametrize(
    ("score", "miss", "depth"),
    [
        (Score.LADDER, 14.75, 0.5),
        (Score.LADDER, 2.875, 3.5),
        (Score.LADDER, 0.01, 5),
        (Score.LADDER, 30, -1),
        (Score.DISTANCE, 0.054 * 3, 13.5),
    ],
)
def test_a_score_is_the_deepest_zone_at_any_instant(score, miss, depth):
    fleet = Fleet(scenario(plane("A", -77, 0, 90), plane("B", 80, miss, 270), uncertainty="none"))
    process = problem_for(
        [Encounter(fleet, NAMED_ZONES["collision"], 0, 1)], Approach(score)
    ).process
    noise = np.zeros((1, process.noise.size))
    states = process.step(process.start(noise), process.times[:1], 20 - process.times[:1], noise)
    assert process.depth(states, None)[0] == pytest.approx(depth, abs=1.1e-3)
