"""Every method on problems with known answers, and on problems that should not trouble it."""

import math
from dataclasses import replace

import numba
import numpy as np
import pytest
from scipy import stats

from atmrisk import engine
from atmrisk.engine import Chain, Diffusion, Problem, Status, estimate
from benchmarks import models

METHODS = [
    engine.Splitting(300),
    engine.Splitting(300, truncated=True),
    engine.FixedSplitting(300),
    engine.FixedSplitting(300, selection="multinomial"),
    engine.FixedSplitting(300, selection="survivors"),
    engine.I2S(300),
    engine.WeightedRedistribution(500),
    engine.Islands(500, islands=25),
    engine.Importance(300, drift=lambda x, time: 0.8),
    engine.Importance(300, drift=lambda x, time: 0.8, resample_below=0),
    engine.Branching(300),
    engine.Restart(300),
    engine.Shaking(300),
    engine.ParallelOnePath(600, chains=60),
]
each_method = pytest.mark.parametrize("method", METHODS, ids=lambda method: type(method).__name__)


def assert_finds(truth, problem, method, runs=24, slack=0.0):
    result = estimate(problem, method, samples=runs, seed=1, workers=1)
    assert result.relative_error < 0.25
    assert abs(math.log(result.probability / truth)) <= 3.5 * result.relative_error + slack
    return result


def coin_walk(level, **options):
    """Steps of 1 up or down, so that scores tie."""
    process = Chain(0.0, lambda x, t, dt, noise: x + np.sign(noise[:, 0]), np.arange(21))
    return Problem(process, models.position, level, **options)


@each_method
def test_a_hitting_time_with_ties(method):
    truth = stats.binom.sf(15, 20, 0.5) + stats.binom.sf(16, 20, 0.5)  # By reflection.
    assert_finds(truth, coin_walk(12), method)


@each_method
def test_a_killing_set(method):
    """The gambler's ruin, with a hit exactly at the horizon counted."""
    chances = np.zeros(12)
    chances[1], truth = 1, 0
    for _ in range(20):
        chances = np.convolve(chances, [0.5, 0, 0.5], "same")
        truth, chances[[0, 11]] = truth + chances[11], 0
    assert_finds(truth, coin_walk(10, killing=lambda x, t: -1 - x), method)


@each_method
def test_certain_and_impossible_events_end(method):
    certain = estimate(coin_walk(0), method, seed=1)
    assert (certain.probability, certain.status) == (pytest.approx(1), Status.CONVERGED)
    flat = replace(coin_walk(1), score=lambda x, t: 0 * x)
    for impossible in (flat, coin_walk(21)):
        result = estimate(impossible, method, samples=2, seed=1)
        assert (result.probability, result.status) == (0, Status.BOUNDED)


@each_method
def test_the_seed_alone_decides(method):
    one, two = (estimate(coin_walk(8), method, samples=4, seed=5, workers=n) for n in (1, 3))
    assert one.to_dataset().identical(two.to_dataset())


def test_diagnostics_for_each_level():
    result = estimate(coin_walk(12), engine.FixedSplitting(levels=[4, 8]), samples=3, seed=1)
    dataset = result.to_dataset()
    assert dataset.level.values.tolist() == [[4, 8, math.inf]] * 3
    assert dataset.share.prod("stage").values == pytest.approx(dataset.estimate.values)


def test_runs_that_all_miss_the_mass_are_not_called_converged():
    """Levels of the state ignore the time left, and a hundred particles are too few for that."""
    problem = models.drifted(12, dt=0.1)
    result = estimate(problem, engine.Splitting(100), precision=0.5, most_samples=24, seed=1)
    assert result.status is not Status.CONVERGED
    assert "more particles" in result.message


@pytest.mark.long
def test_the_correction_removes_most_of_the_bias_of_a_grid():
    method = engine.WeightedRedistribution()
    assert_finds(math.exp(-8), models.bridge(2, guided=True), method, slack=0.06)
    plain = estimate(models.bridge(2, corrected=False, guided=True), method, samples=16, seed=1)
    assert plain.upper < 0.75 * math.exp(-8)


def test_the_correction_in_two_dimensions():
    """Correlated noise and a slanting wall: only the volatility across the wall counts."""
    volatility, normal = np.array([[1.0, 0.0], [1.5, 0.5]]), np.array([3.0, 1.0])
    process = Diffusion([0, 0], lambda x, t: 0.0, lambda x, t: volatility, np.linspace(0, 1, 26))
    problem = engine.in_continuous_time(Problem(process, lambda x, t: x @ normal, 9.0))
    truth = 2 * stats.norm.sf(9 / np.linalg.norm(normal @ volatility))
    result = estimate(problem, engine.MonteCarlo(), precision=0.015, seed=1)
    assert result.probability == pytest.approx(truth, rel=3.5 * result.relative_error + 0.01)


def test_the_backward_equation_gives_the_committor():
    committor = engine.committor_by_equation(models.drifted(5).process, 5, -3)
    states, times = np.array([0.0, 2.0, 4.0]), np.array([0.0, 2.0, 4.5])
    truth = models.drifted_chance(5 - states, 5 - times)
    assert committor(states, times) == pytest.approx(np.log(truth), abs=0.03)


@pytest.mark.parametrize("kind", ["equation", "recursion"])
@pytest.mark.long
def test_optimal_regions(kind):
    problem = models.drifted(9, dt=0.05)
    committor = (
        engine.committor_by_equation(problem.process, 9, -2, steps=500)
        if kind == "equation"
        else engine.committor_by_recursion(problem.process, 9, -2, points=23, seed=1)
    )
    guided = replace(problem, importance=committor)
    assert_finds(7.52e-10, guided, engine.FixedSplitting(600, kept=0.3), runs=16, slack=0.05)


def test_importance_takes_its_drift_from_the_committor():
    result = assert_finds(
        math.exp(-18), models.bridge(3, guided=True), engine.Importance(), slack=0.12
    )
    assert result.relative_error < 0.05


@pytest.mark.long
def test_i2s_favours_early_entrances():
    result = assert_finds(models.drifted_chance(6), models.drifted(6, 0.05), engine.I2S(), 16, 0.03)
    assert np.median(result.settings["alpha"]) > 0.5
    assert_finds(models.drifted_chance(5), models.drifted(5, 0.05), engine.I2S(alpha=0.1), 16, 0.03)


@pytest.mark.parametrize(("level", "width", "alpha"), [(15, math.inf, 1.07), (25, 0.2, 1.79)])
def test_weighted_redistribution_tunes_itself(level, width, alpha):
    law = stats.norm(scale=math.sqrt(15))
    truth, method = law.sf(level) - law.sf(level + width), engine.WeightedRedistribution(5000)
    result = assert_finds(truth, models.walk(level, width=width), method, runs=60)
    assert result.settings["alpha"] == pytest.approx(alpha, rel=0.12)


def test_a_tail_mass():
    problem = coin_walk(16, at_end=True, width=1)
    assert_finds(stats.binom.pmf(18, 20, 0.5), problem, engine.WeightedRedistribution())


def test_restart_in_the_steady_state():
    method = engine.Restart(30, [1, 2, 2.6, 3.1, 3.6], retrials=4.5, steady_after=100)
    assert_finds(stats.norm.sf(4), models.stationary_tail(4, 500), method, runs=12)


@pytest.mark.long
def test_the_mean_time_to_the_event():
    truth, time = models.escape_answers(2.0)
    result = assert_finds(truth, models.escape(2.0, dt=0.04), engine.FixedSplitting(), 12, 0.03)
    assert result.marks["time"][0] == pytest.approx(time, abs=3.5 * result.marks["time"][1] + 0.1)


@pytest.mark.parametrize(
    "method", [engine.WeightedRedistribution(), engine.Shaking()], ids=["wr", "shaking"]
)
def test_paths_given_the_event(method):
    """Given its end, a walk is on average a straight line."""
    paths = engine.genealogy(models.walk(15), method, runs=30, seed=1)
    end = math.sqrt(15) * stats.truncnorm.mean(math.sqrt(15), np.inf)
    by_run = (paths.state * paths.weight).groupby(paths.run).sum() / paths.weight.groupby(
        paths.run
    ).sum()
    error = by_run.std("run") / math.sqrt(29)
    assert (paths.state[:, -1] >= 15).all()
    assert (
        abs((paths.state * paths.weight).sum("path") - end * paths.time / 15) <= 4 * error
    ).all()


def test_quantiles_and_the_survival_curve():
    levels = np.array([2.0, 5.0])
    problem = models.drifted(math.inf, dt=0.05)
    found = engine.survival(
        problem, models.drifted_chance(levels), precision=0.1, seed=1, workers=1
    )
    assert (found.status == "converged").all()
    assert (abs(found["quantile"] - levels) <= found.upper - found.lower).all()
    curve = found.sel(score=slice(0.5, 5))
    misses = abs(np.log(curve.survival / models.drifted_chance(curve.score.values)))
    assert (misses <= 4 * curve.survival_error + 0.03).all()


def test_a_quantile_beyond_the_level_is_no_number():
    found = engine.survival(coin_walk(4), [1e-3], precision=0.2, seed=1)
    assert (found.status.item(), found.lower.item()) == ("bounded", 4)
    assert np.isnan(found["quantile"].item())


@pytest.mark.parametrize(
    ("make", "truth", "slack"),
    [
        (models.maximum, 0.99e-7, 0.014),
        (models.oscillation, 4.17e-7, 0.05),
        (models.queues, 4.88e-10, 0.05),
        (models.two_sides, 2.8764e-7, 0),
    ],
)
@pytest.mark.long
def test_problems_of_gobet_and_liu(make, truth, slack):
    assert_finds(truth, make(), engine.Shaking(500), runs=16, slack=slack)


def test_a_model_in_numba():
    @numba.njit(nogil=True)
    def step(x, time, dt, noise):
        return x + noise[:, 0]

    problem = replace(models.walk(12), process=Chain(0.0, step, np.arange(16)))
    assert_finds(stats.norm.sf(12 / math.sqrt(15)), problem, engine.WeightedRedistribution())


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"score": lambda x, t: x[:, None]}, "one number for each"),
        ({"score": lambda x, t: x * np.nan}, "not a number"),
        ({"process": Chain(0.0, lambda x, t, dt, noise: x + noise, [0, 1])}, r"noise\[:, 0\]"),
    ],
)
def test_a_faulty_model_is_named(change, words):
    with pytest.raises(ValueError, match=words):
        estimate(replace(coin_walk(3), **change), seed=1)
