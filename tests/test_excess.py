"""Inputs that would overflow or fill the memory are refused before any work."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest

import atmrisk
from atmrisk.engine import Draws, Sampler
from atmrisk.engine.result import summarise
from atmrisk.engine.tally import Tally
from tests.support.build import example, fault_path, plane, scenario


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("hugecounts.txt", "line 14, N_initial: 1e+308 is too large"),
        ("bigweights.csv", "line 2, weight: '1e308' is too large"),
    ],
)
def test_numbers_whose_sum_overflows(cli, name, words):
    ran = cli("ratio", fault_path(name), "--mitigation", "avoid")
    assert (ran.code, ran.out) == (2, "")
    assert f"{name}: {words}" in ran.err


def test_a_small_table_of_many_long_encounters():
    one = pd.read_csv(fault_path("bigweights.csv")).head(4).drop(columns="weight")
    table = one.iloc[np.tile(range(4), 20_000)].assign(encounter=np.repeat(range(20_000), 4))
    table["time (s)"] *= 15
    with pytest.raises(atmrisk.InputError, match="20,000 encounters last 10,000 h"):
        atmrisk.ratio(table, mitigation="avoid")


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        (dict.fromkeys("abc", range(1000)), "1,000 of c make 1,000,000,000 points"),
        ({"a": range(10**12)}, "a: a sweep takes 100,000 points"),
        ({"a": itertools.count()}, "a: a sweep takes 100,000 points"),
    ],
)
def test_a_sweep_of_too_many_points(parameters, words):
    with pytest.raises(atmrisk.InputError, match=words):
        atmrisk.sweep(lambda **_: pytest.fail("a point was made"), parameters)


@pytest.mark.parametrize("runs", [10**9, 10**400], ids=["a billion", "beyond floats"])
def test_too_many_runs(runs):
    with pytest.raises(atmrisk.InputError, match=r"runs: .* from 1 to 1,000,000"):
        atmrisk.simulate(example("head-on"), runs, step="24 h")


def test_a_flight_has_a_row_however_long_the_step():
    crowd = scenario(*(plane(str(lane), 0, 9 * lane, 90) for lane in range(30)))
    assert len(atmrisk.simulate(crowd, 2, step="24 h")) == 60
    with pytest.raises(atmrisk.InputError, match="1,000,000 of 30 rows each"):
        atmrisk.simulate(crowd, 10**6, step="24 h")


@pytest.mark.parametrize("total", [math.nan, math.inf])
def test_what_is_no_number_has_not_converged(total):
    tally = Tally.of_sums(10_000, np.array([5000, total, total, total, total]))
    sampler = Sampler(lambda seed, count: Draws(np.empty(0)))
    result = summarise(tally, sampler, 0.05, 1.0, "")
    assert (result.status, result.upper, result.trusted) == ("unconverged", 1, False)
