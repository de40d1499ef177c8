"""The default method, with no hint about any of these problems."""

import numpy as np
import pytest
from scipy import stats

from atmrisk import engine
from atmrisk.engine import Chain, Problem, estimate
from atmrisk.engine.normals import from_normals
from benchmarks import acas_xu, models


def of_inputs(measure, noise, level):
    return Problem(Chain(measure, noise=noise), models.position, level)


def four_ways(x):
    return np.maximum(abs(x[:, :10].sum(axis=1)) / 10**0.5, abs(x[:, 10]) - 0.2)


CASES = {
    "ten normals": (models.sum_of_normals(), stats.norm.sf(5)),
    "the car in fog": (models.car_in_fog(0.6), models.car_in_fog_chance(0.6)),
    "no slope": (of_inputs(lambda x: 1.0 * (x[:, 0] > 5), engine.Gaussian(3), 1), stats.norm.sf(5)),
    "four ways in": (
        of_inputs(four_ways, engine.Gaussian(20), 5),
        2 * stats.norm.sf([5, 5.2]).sum(),
    ),
    "counts": (
        of_inputs(lambda x: x.sum(axis=1), engine.Poisson(2, 5), 32),
        stats.poisson.sf(31, 10),
    ),
    "a band": (
        models.walk(20, width=0.2),
        -np.diff(stats.norm.sf([20, 20.2], scale=15**0.5)).item(),
    ),
    "a common event": (models.sum_of_normals(1), stats.norm.sf(1)),
}


def assert_finds(truth, result, error=0.0):
    assert result.status == "converged", result.message
    assert abs(np.log(result.probability / truth)) < 3.5 * np.hypot(result.relative_error, error)


@pytest.mark.parametrize("name", CASES)
def test_textbook_problems(name):
    problem, truth = CASES[name]
    assert_finds(truth, estimate(problem, precision=0.05, seed=1, workers=1))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("inputs", "slope"), [(10, 3), (40, 2)])
def test_a_likelier_way_that_the_score_shows_only_near_its_end(inputs, slope, seed):
    def score(x):
        return np.maximum(x[:, 0], 5 + slope * (x[:, 1] - 4.5))

    result = estimate(
        of_inputs(score, engine.Gaussian(inputs), 5), precision=0.05, seed=seed, workers=1
    )
    assert_finds(stats.norm.sf([5, 4.5]).sum(), result)


def test_noise_that_no_gaussian_stands_for_is_shaken():
    jumps = engine.CompoundPoisson(2, engine.Uniform(), 40)
    problem = of_inputs(lambda x: np.isfinite(jumps.unpack(x)[0]).sum(axis=1) * 1.0, jumps, 10)
    result = estimate(problem, precision=0.15, seed=1, workers=1)
    assert result.settings["method"] == "shaking"
    assert_finds(stats.poisson.sf(9, 2), result)
    with pytest.raises(ValueError, match="built-in noise"):
        estimate(problem, engine.AdaptiveImportance())


@pytest.mark.parametrize(
    "law",
    [
        engine.Gamma(0.5, 2),
        engine.Gamma(1),
        engine.Poisson(3),
        engine.Bernoulli(0.2),
        engine.Uniform(),
    ],
    ids=str,
)
def test_gaussians_stand_for_each_law(law):
    rng = np.random.default_rng(1)
    made = from_normals(engine.Joint(engine.Gaussian(), law))(rng.normal(size=(5000, 2)))
    assert stats.ks_2samp(made[:, 1], law.draw(rng, (5000,))[:, 0]).pvalue > 1e-3


@pytest.mark.parametrize(
    ("error", "words"), [(432.7, "power of ten"), (0.5, "factor of 3"), (0.04, "4.0%")]
)
def test_a_shortfall_is_told_in_plain_words(error, words):
    assert words in engine.result.shortfall(error, 0.02)


@pytest.mark.long
def test_the_fibre():
    assert_finds(models.FIBRE[6], estimate(models.fibre(6), precision=0.1, seed=1, workers=1), 0.04)


@pytest.mark.long
def test_acas_xu_has_its_published_rate_of_failure(avoidance):
    result = estimate(acas_xu.problem(), precision=0.1, seed=1, workers=1)
    assert_finds(acas_xu.PUBLISHED, result, acas_xu.PUBLISHED_ERROR)
