"""A slice of the study of random scenarios in `docs/validation.md`."""

import math
from dataclasses import replace

import numpy as np
import pytest

from atmrisk.engine import WeightedRedistribution
from tests.support import tilted_grid
from tests.support.build import assess, deviations_apart, whole
from tests.support.random_scenarios import SYMMETRIES, checkable_scenario


@pytest.mark.parametrize("seed", range(13, 30))
def test_auto_agrees_with_plain_monte_carlo_and_with_itself_in_another_frame(seed):
    case, rng = checkable_scenario(seed), np.random.default_rng(seed)
    auto = assess(case, precision=0.1)
    assert auto.status.item() in ("converged", "exact")
    if auto.probability.item() > 1e-3:
        plain = whole(case, "monte-carlo", 0.1, seed=2)
        assert abs(deviations_apart(auto, plain)) < 4
    for change in SYMMETRIES:
        case = change(case, rng)
    assert abs(deviations_apart(auto, whole(case, precision=0.1, seed=3))) < 4


def test_a_regime_that_seldom_hits_is_not_starved():
    """Nearly all of this risk needs no blunder, but under 1% of those samples hit."""
    case = checkable_scenario(65)
    steady = replace(case, uncertainty=case.uncertainty.model_copy(update={"blunder": None}))
    assert deviations_apart(whole(case, precision=0.5), whole(steady, precision=0.2)) > -4


def test_a_rare_event_agrees_with_a_sampler_that_shares_no_code():
    case = checkable_scenario(76)
    truth, error = tilted_grid.estimate(case, seed=1)
    auto = whole(case, precision=0.05)
    assert truth < 1e-9
    assert abs(math.log(auto.probability / truth)) < 4 * math.hypot(error, auto.relative_error)


def test_particles_aim_at_the_part_of_a_look_ahead_that_is_level():
    """The pair is nearest only after one aircraft has descended far below the other."""
    case = checkable_scenario(95)
    guided = whole(case, WeightedRedistribution(500), 0.2)
    assert guided.status == "converged"
    assert abs(deviations_apart(whole(case, precision=0.05), guided)) < 4
