"""A slice of the study of random scenarios in `docs/theory/validation/referee.md`."""

import math
from dataclasses import replace

import numpy as np
import pytest

from atmrisk.engine import WeightedRedistribution
from tests.support import drawn_sizes, tilted_grid
from tests.support.build import assert_matches, assess, deviations_apart, scenario, whole
from tests.support.random_scenarios import SYMMETRIES, checkable_scenario

pytestmark = pytest.mark.long


@pytest.mark.parametrize("seed", range(19, 32))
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


@pytest.mark.parametrize(("seed", "other"), [(76, tilted_grid), (204, drawn_sizes)])
def test_a_rare_event_agrees_with_a_method_from_the_definitions(seed, other):
    case = checkable_scenario(seed)
    case = replace(case, flights=case.flights[:2])
    truth, error = other.estimate(case, seed=1)
    auto = whole(case, precision=0.05)
    assert truth < 1e-9
    assert abs(math.log(auto.probability / truth)) < 4 * math.hypot(error, auto.relative_error)


def test_particles_aim_at_the_part_of_a_look_ahead_that_is_level():
    """The pair is nearest only after one aircraft has descended far below the other."""
    case = checkable_scenario(95)
    guided = whole(case, WeightedRedistribution(500), 0.2)
    assert guided.status == "converged"
    assert abs(deviations_apart(whole(case, precision=0.05), guided)) < 4


def test_unequal_heavy_tails_soon_after_a_turn():
    """The value is from `drawn_sizes`, which takes minutes here."""
    assert_matches(assess(checkable_scenario(158), precision=0.1), 5.39e-7, error=0.07)


def test_a_look_ahead_with_a_heavy_tail_along_track_only():
    """The value is from `drawn_sizes`. The bounds here are at their least exact."""

    def flight(name, *points):
        first, last = (dict(zip(("east", "north", "altitude"), p[1:], strict=True)) for p in points)
        return {
            "id": name,
            "start": points[0][0],
            **first,
            "route": [last | {"time": points[1][0]}],
        }

    errors = {"along_track": 1.202, "vertical": 127.6, "correlation_time": 1.61, "tails": "laplace"}
    pair = scenario(
        flight("A", (1.233, 16.567, 10.037, 36435), (8.272, -24.613, -23.216, 34424)),
        flight("B", (0.072, -18.837, -55.31, 40714), (8.272, 10.417, -6.456, 33136)),
        uncertainty={"navigation": errors},
        duration=None,
    )
    assert_matches(assess(pair, "mid-term", precision=0.1), 6.17e-7, error=0.13)
