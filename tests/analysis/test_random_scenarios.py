"""A slice of the study of random scenarios in `docs/validation.md`."""

import numpy as np
import pytest

from tests.support.build import assess, deviations_apart
from tests.support.random_scenarios import SYMMETRIES, checkable_scenario


@pytest.mark.parametrize("seed", range(16))
def test_auto_agrees_with_plain_monte_carlo_and_with_itself_in_another_frame(seed):
    case, rng = checkable_scenario(seed), np.random.default_rng(seed)
    auto = assess(case, precision=0.1)
    assert auto.status.item() in ("converged", "exact")
    if auto.probability.item() > 1e-3:
        plain = assess(case, method="monte-carlo", precision=0.1, seed=2)
        assert abs(deviations_apart(auto, plain)) < 4
    for change in SYMMETRIES:
        case = change(case, rng)
    assert abs(deviations_apart(auto, assess(case, precision=0.1, seed=3))) < 4
