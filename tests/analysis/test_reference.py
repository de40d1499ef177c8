"""The known answers in `tests/data/probabilities.csv`."""

import math

import pytest
from scipy import stats

from atmrisk import engine
from atmrisk.engine import Splitting
from tests.support.build import assert_matches, assess, example, reference

ROWS = {(row["scenario"], row["zone"], row["pair"]): row for row in reference("probabilities")}


def assert_matches_row(key, **options):
    name, zone, pair = key
    result = assess(example(name), zone, pair=pair.split() or None, **options)
    row = ROWS[key]
    assert_matches(result, float(row["probability"]), float(row["relative_error"]), 0.01, 3)


@pytest.mark.parametrize("key", ROWS, ids=" ".join)
def test_auto(key):
    assert_matches_row(key, precision=0.02)


@pytest.mark.parametrize(
    "key",
    [("fast-pair", "within-15", ""), ("fast-pair", "within-10", ""), ("climb", "conflict", "")],
    ids=" ".join,
)
def test_monte_carlo(key):
    assert_matches_row(key, method="monte-carlo", precision=0.05)


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "zone"),
    [("abreast", "separation"), ("climb", "conflict"), ("crossing-speed-error", "conflict")],
)
def test_splitting(name, zone):
    assert_matches_row((name, zone, ""), method=Splitting(300, pilot=30), precision=0.2)


@pytest.mark.parametrize("score", ["distance", "ladder"])
def test_splitting_with_the_scores_of_the_thesis(score):
    method = Splitting(60, pilot=10)
    assert_matches_row(("fast-pair", "within-15", ""), method=method, score=score, precision=0.2)


@pytest.mark.parametrize("size", [25, 15, 5])
def test_reflection_formula_to_half_a_percent(size):
    """A time step would show here as an estimate that is too low."""
    result = assess(example("abreast"), f"{size},1000", precision=0.005)
    assert_matches(result, 2 * stats.norm.sf((35 - size) / (math.sqrt(2) * 0.2 * 20)))


@pytest.mark.long
@pytest.mark.parametrize(
    "method",
    [
        engine.FixedSplitting(200),
        engine.I2S(200),
        engine.WeightedRedistribution(500),
        engine.Importance(100),
        engine.Branching(200),
        engine.Restart(300),
        engine.Shaking(300),
        engine.ParallelOnePath(600),
    ],
    ids=lambda method: type(method).__name__,
)
def test_every_method_on_flights(method):
    assert_matches_row(("head-on", "conflict", ""), method=method, precision=0.2)
