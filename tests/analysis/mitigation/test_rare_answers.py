"""Mitigated probabilities under 1e-6, against values that share no code with `assess`."""

import pytest

import atmrisk
from tests.support.build import assert_matches, assess, whole
from tests.support.rare_mitigated import CASES, stored_values

TWO_STRAY = "advisory-into-a-third"


@pytest.mark.long
@pytest.mark.parametrize("name", [name for name in CASES if name != TWO_STRAY])
def test_a_rare_answer_agrees_with_its_independent_value(name):
    value = stored_values()[name]
    result = assess(atmrisk.load(CASES[name].scenario), precision=0.1, time_limit=None)
    assert_matches(result, value.probability, value.error, deviations=4)


@pytest.mark.long
@pytest.mark.parametrize("seed", [4004, 4019])
def test_a_hit_that_needs_two_pairs_to_stray_is_never_too_low(seed):
    """With these seeds the pilot meets no such hit, and finds only far rarer ways."""
    found = whole(atmrisk.load(CASES[TWO_STRAY].scenario), precision=0.1, seed=seed, time_limit=10)
    truth = stored_values()[TWO_STRAY].probability
    assert found.upper > truth
    assert found.status == "unconverged" or found.probability > truth / 2
