import math

import numpy as np
import pytest
from scipy import stats

import atmrisk
from atmrisk.engine import Splitting
from tests.support.build import (
    assert_matches,
    assess,
    example,
    plane,
    reference,
    scenario,
    scenario_path,
)

ROWS = [row for row in reference("sizes") if "move" not in row["quantity"]]


def size(scenario, target, **options):
    return atmrisk.size(scenario, target, **{"seed": 1, "workers": 1, **options})


def zone_of(row):
    sizes = {name: row[name].item() for name in ("horizontal", "vertical", "look_ahead")}
    return atmrisk.Zone(name="sized", **sizes)


@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['scenario']} {row['target']}")
def test_reference(row):
    vary = row["quantity"].split()[0]
    result = size(example(row["scenario"]), float(row["target"]), vary=vary)
    assert result.status == "converged"
    assert result.value.item() == pytest.approx(float(row["value"]), abs=float(row["tolerance"]))


@pytest.mark.parametrize(
    ("name", "vary", "zone", "target"),
    [
        ("three-aircraft", "horizontal", None, 1e-6),
        ("crossing-speed-error", "horizontal", None, 1e-10),
        ("adjacent-levels-gaussian", "vertical", "separation", 1e-7),
        ("climb", "vertical", "near-collision", 3e-7),
        ("two-passes", "ladder", None, 1e-7),
    ],
)
def test_round_trip(name, vary, zone, target):
    row = size(example(name), target, vary=vary, zone=zone).squeeze("target")
    assert row.lower < row.value < row.upper
    assert_matches(assess(example(name), zone_of(row), seed=2), target, 0.02)


def test_a_look_ahead_against_its_closed_form():
    closing = scenario(
        plane("A", 0, 0, 90),
        plane("B", 20, 0, 90, 420),
        uncertainty={"speed": {"along_track": 6}},
        duration=5,
    )
    # The gap of 15.5 nmi closes at 1 nmi/min, give or take 0.1 sqrt(2).
    truth = 15.5 / (1 + 0.1 * math.sqrt(2) * stats.norm.isf(1e-5)) - 5
    row = size(closing, 1e-5, vary="look-ahead").squeeze("target")
    assert abs(row.value - truth) <= row.upper - row.lower


def test_the_nine_rows_of_the_thesis_in_one_run():
    result = size(example("fast-pair"), 10.0 ** -np.arange(2, 11))
    assert (result.status == "converged").all()
    assert ((result.upper - result.lower) / 2 <= 0.05).all()
    assert (result.curve_probability.diff("point") >= 0).all()
    assert result.curve_probability[0] < 1e-10 and result.curve_probability[-1] > 0.99


@pytest.mark.long
def test_intervals_cover():
    truth = 35 - 4 * math.sqrt(2) * stats.norm.isf(0.5e-4)
    rows = [size(example("abreast"), 1e-4, precision=0.1, seed=seed) for seed in range(40)]
    assert sum((row.lower < truth < row.upper).item() for row in rows) >= 34


@pytest.mark.long
def test_by_the_quantile_algorithm():
    result = size(
        example("fast-pair"), [1e-3, 3e-3], method=Splitting(150, pilot=15), precision=0.3
    )
    assert (result.status == "converged").all()
    assert abs(result.value[0] - 9.374) <= (result.upper - result.lower)[0]


def test_a_jump_is_located():
    pair = scenario(plane("A", -40, 0, 90), plane("B", 40, 7, 270), uncertainty="none")
    row = size(pair, 1e-9).squeeze("target")
    assert row.status == "exact"
    assert 6.998 < row.value <= 7 <= row.upper < 7.002


@pytest.mark.parametrize(
    ("options", "outcome", "end"),
    [
        (["--target", "1e-15"], "out of reach", (1e-11, 8e-10)),
        (["--target", "1e-3", "--vary", "vertical"], "already met", (8e-6, 12e-6)),
    ],
)
def test_no_solution_is_said_in_words(cli, options, outcome, end):
    (row,) = cli("size", scenario_path("head-on"), *options, "--json", "--seed", 1).json["sizes"]
    assert (row["outcome"], row["value"], row["status"]) == (outcome, None, "bounded")
    assert end[0] < row["end_probability"] < end[1]
    assert "size tried, the probability is" in row["message"]


def test_the_safe_end_is_named(cli):
    arguments = "size", scenario_path("head-on"), "--target", "1e-6", "1e-7", "--precision", 0.1
    assert "The lower end" in cli(*arguments).out
    assert "The upper end" in cli(*arguments, "--vary", "ladder", "--no-report").out


def test_a_time_limit_never_gives_a_made_up_size():
    result = size(example("three-aircraft"), 1e-6, time_limit=1e-6)
    assert (result.outcome.item(), result.status.item()) == ("undecided", "unconverged")
