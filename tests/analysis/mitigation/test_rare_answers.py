"""Mitigated probabilities under 1e-6, against values that share no code with `assess`."""

import pytest

import atmrisk
from tests.support.build import assert_matches, assess
from tests.support.rare_mitigated import CASES, stored_values


@pytest.mark.long
@pytest.mark.parametrize("name", CASES)
def test_a_rare_answer_agrees_with_its_independent_value(name):
    value = stored_values()[name]
    result = assess(atmrisk.load(CASES[name].scenario), precision=0.1, time_limit=None)
    assert_matches(result, value.probability, value.error, deviations=4)
