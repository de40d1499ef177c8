import math
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from atmrisk.engine import Chain, MonteCarlo, Problem, Splitting, Status, estimate
from atmrisk.engine.running.parallel import in_threads
from atmrisk.engine.sampler import Draws, Sampler
from atmrisk.engine.tally import Tally

WALK = Chain(0.0, lambda x, time, dt, noise: x + noise[:, 0], np.arange(11))


def ends_above(level):
    def guide(x, time):
        return stats.norm.logsf((level - x) / np.sqrt(10.01 - time))

    return Problem(WALK, lambda x, time: x, level, guide, at_end=True)


def from_weights(log_weights):
    def draw(seed, count):
        return Draws(log_weights(np.random.default_rng(seed), count))

    return Problem(WALK, None, 0, proposal=lambda: Sampler(draw, most=20_000))


@pytest.mark.parametrize(("method", "level"), [(MonteCarlo(), 6), (Splitting(), 14), (None, 14)])
def test_a_gaussian_tail(method, level):
    result = estimate(ends_above(level), method, precision=0.05, seed=1)
    assert result.status is Status.CONVERGED
    truth = stats.norm.sf(level / math.sqrt(10))
    assert result.probability == pytest.approx(truth, rel=3.5 * result.relative_error)


@pytest.mark.long
def test_runs_that_die_out_count_as_zero():
    result = estimate(ends_above(8), Splitting(5, pilot=5), samples=600, seed=1, workers=1)
    truth = stats.norm.sf(8 / math.sqrt(10))
    assert result.probability == pytest.approx(truth, rel=3.5 * result.relative_error)


def test_a_heavy_tail_is_not_trusted():
    result = estimate(from_weights(lambda rng, n: rng.normal(-40, 5, n)), precision=0.5, seed=1)
    assert result.status is Status.UNCONVERGED
    assert "a few samples" in result.message


def test_a_run_that_one_sample_carries_has_its_bound_as_its_upper_end():
    """The mean of these weights is `exp(-200 + 15**2 / 2)`, which no run comes near."""
    problem = replace(from_weights(lambda rng, n: rng.normal(-200, 15, n)), bound=1e-30)
    result = estimate(problem, seed=1)
    assert result.probability < 1e-10 * math.exp(-87.5)
    assert (result.status, result.upper) == (Status.UNCONVERGED, 1e-30)


def test_short_runs_add_up_without_bias_though_some_pass_the_bound():
    weights = from_weights(lambda rng, n: np.where(rng.random(n) < 0.01, -10.0, -40.0))
    problem = replace(weights, bound=0.02 * math.exp(-10))
    runs = [estimate(problem, samples=12, seed=seed, workers=1) for seed in range(2000)]
    mean = np.mean([each.probability for each in runs]) * math.exp(10)
    assert mean == pytest.approx(0.01, abs=3.5 * math.sqrt(0.01 / 24_000))


def test_intervals_cover():
    problem = from_weights(
        lambda rng, n: np.where(rng.random(n) < 0.2, rng.normal(-500, 0.7, n), -np.inf)
    )
    results = [estimate(problem, precision=0.05, seed=seed, workers=1) for seed in range(500)]
    truth = 0.2 * math.exp(-500 + 0.7**2 / 2)
    covered = np.mean([result.lower <= truth <= result.upper for result in results])
    assert covered == pytest.approx(0.95, abs=3 * math.sqrt(0.95 * 0.05 / 500))


def test_a_tally_does_not_depend_on_how_samples_are_batched():
    rng = np.random.default_rng(1)
    logs, marks = np.sort(rng.normal(-700, 1, 300)), rng.random(300)
    tally = Tally()
    for part in np.split(np.arange(300), 6):
        tally.add(Draws(logs[part], {"mark": marks[part]}))
    weights = np.exp(logs + 700)
    assert tally.log_mean == pytest.approx(math.log(weights.mean()) - 700, abs=1e-10)
    assert tally.relative_error == pytest.approx(stats.sem(weights) / weights.mean())
    assert tally.marks()["mark"][0] == pytest.approx(np.average(marks, weights=weights))


def test_threads_serve_nested_work_and_a_forked_process():
    def inner(first):
        return sum(in_threads(abs, range(first, 0), 2))

    assert list(in_threads(inner, [-1, -2, -3, -4], 2)) == [1, 3, 6, 10]
    script = (
        "import os; from atmrisk.engine.running.parallel import in_threads\n"
        "list(in_threads(abs, range(9), 2))\n"
        "if not hasattr(os, 'fork') or not os.fork(): print(sum(in_threads(abs, range(9), 2)))"
    )
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=60)
    assert ran.stdout == "36\n"


def test_a_bound_that_the_samples_refute_does_not_cap_them():
    problem = from_weights(lambda rng, count: np.log(1e-6 * rng.uniform(0.5, 1.5, count)))
    result = estimate(replace(problem, bound=1e-9), seed=1)
    assert result.probability == pytest.approx(1e-6, rel=0.05, abs=0)
    assert result.status is Status.UNCONVERGED and not result.trusted


@pytest.mark.parametrize("hits_first", [True, False])
def test_the_history_is_unbiased_though_a_batch_is_sorted(hits_first):
    """Mixtures and strata draw their parts one after the other."""
    tally, logs = Tally(), np.repeat([0.0, -np.inf], [1000, 3000])
    for _ in range(2):
        tally.add(Draws(logs if hits_first else logs[::-1]))
    counts, estimates, _ = np.transpose(tally.history)
    assert counts[0] == 64
    assert (abs(estimates - 0.25) < 4 * np.sqrt(0.25 * 0.75 / counts)).all()
