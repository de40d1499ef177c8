"""`atmrisk.problem` and a user's score, against closed forms."""

import math

import numpy as np
import pytest
from scipy import stats

import atmrisk
from atmrisk import engine
from tests.support import features
from tests.support.build import assert_matches, assess, example, globe, plane, scenario

GROWTH = 0.2
ZONE = "1,1000"
FEW = 200


def _pass(*misses, **more):
    """Each of the others passes A at minute 5, so many nmi to its left."""
    others = (plane(f"B{n}", 40, miss, 270) for n, miss in enumerate(misses))
    errors = {"brownian": {"cross_track": GROWTH}}
    return scenario(plane("A", -40, 0, 90), *others, uncertainty=errors, duration=7, **more)


def _chance(miss, radius=1.0):
    """The pass lasts seconds, in which the errors add about 0.1 nmi to the radius."""
    deviation = 5 * GROWTH * math.sqrt(2)
    return stats.norm.sf((miss - radius) / deviation) - stats.norm.sf((miss + radius) / deviation)


def _plain(case, zone=ZONE, **options):
    return assess(case, zone, method="monte-carlo", precision=0.03, seed=2, **options)


def aside(flying):
    return -abs(flying.position[:, 1, 1] - flying.position[:, 0, 1])


def _assert_near(found, known):
    assert found.status == "converged", found.message
    allowed = 3.5 * math.hypot(found.relative_error, known.relative_error.item())
    assert abs(math.log(found.probability / known.probability.item())) < allowed


@pytest.fixture(scope="module")
def plain():
    found = _plain(_pass(4.5))
    assert _chance(4.5) < found.probability < _chance(4.5, 1.3)
    return found


METHODS = [
    engine.Auto(),
    engine.MonteCarlo(),
    engine.Splitting(FEW),
    *(
        pytest.param(each, marks=pytest.mark.long)
        for each in (
            engine.FixedSplitting(particles=FEW),
            engine.I2S(particles=FEW),
            engine.WeightedRedistribution(FEW),
            engine.Islands(),
            engine.Branching(),
            engine.Restart(),
            engine.Shaking(particles=FEW),
            engine.ParallelOnePath(),
            engine.Importance(),
            engine.AdaptiveImportance(),
        )
    ),
]


@pytest.mark.parametrize("method", METHODS, ids=lambda each: type(each).__name__)
def test_every_method_finds_the_probability_of_a_problem(method, plain):
    problem = atmrisk.problem(_pass(4.5), ZONE)
    _assert_near(engine.estimate(problem, method, precision=0.1, seed=1, workers=1), plain)


@pytest.mark.parametrize("score", [pytest.param("distance", marks=pytest.mark.long), aside])
def test_a_score_changes_no_probability(score, plain):
    problem = atmrisk.problem(_pass(4.5), ZONE, score=score)
    found = engine.estimate(problem, engine.Splitting(FEW), precision=0.15, seed=1, workers=1)
    _assert_near(found, plain)


@pytest.mark.long
@pytest.mark.parametrize("score", [None, "distance", aside])
def test_a_quantile_is_minus_the_factor_on_the_zone(score):
    problem = atmrisk.problem(_pass(7), ZONE, score=score)
    curve = engine.survival(problem, [1e-2], engine.Splitting(FEW), precision=0.1, seed=1)
    assert curve["status"].item() == "converged"
    radius = -curve["quantile"].item()
    assert_matches(_plain(_pass(7), f"{radius},1000"), 1e-2, error=0.1)


def _seen_by_a_score(case, samples=3000, **options):
    seen = []

    def spy(flying):
        seen.append(flying)
        return aside(flying)

    problem = atmrisk.problem(case, score=spy, **options)
    noise = np.random.default_rng(1).normal(size=(2, samples, problem.process.noise.size))
    first = problem.process.times[0]
    times = np.full(samples, first)
    states = problem.process.step(problem.process.start(noise[0]), times, 4 - times, noise[1])
    problem.judge(states, np.full(samples, 4.0))
    return seen[-1]


@pytest.mark.parametrize(
    "errors",
    [
        {"brownian": {"cross_track": 0.1}},
        {"navigation": {"cross_track": 0.4}},
        {"wind": {"speed": 6, "correlation_distance": 5000, "correlation_time": 5000}},
    ],
    ids=lambda errors: next(iter(errors)),
)
def test_a_score_sees_the_plans_with_their_errors(errors):
    """Each of these errors has a deviation of 0.4 nmi across the track at minute 4."""
    flights = plane("A", -40, 0, 90), plane("B", 0, -40, 0, vertical_rate=100)
    time, position, velocity = _seen_by_a_score(
        scenario(*flights, uncertainty=errors), zone="5,900"
    )
    assert (time == 4).all()
    planned = [[-8, 0, 35_000], [0, -8, 35_400]]
    assert position.mean(axis=0) == pytest.approx(np.array(planned), abs=3.5 * 0.4 / 3000**0.5)
    assert velocity.mean(axis=0) == pytest.approx(np.array([[8, 0, 0], [0, 8, 100]]), abs=0.02)
    across = position[:, [0, 1], [1, 0]].std(axis=0)
    assert across == pytest.approx([0.4, 0.4], rel=3.5 / 6000**0.5)


def test_on_the_globe_a_score_sees_east_and_north_around_the_encounter():
    flights = globe("A", 60, 179, 90), globe("B", 60.6, -179.65, 180)
    case = scenario(*flights, uncertainty={"brownian": {"cross_track": 0.01}})
    _, position, velocity = _seen_by_a_score(case, 100, zone="5,900")
    assert abs(position[..., :2]).max() < 12
    assert velocity.mean(axis=0) == pytest.approx(np.array([[8, 0, 0], [0, -8, 0]]), abs=0.2)


def test_a_score_that_hides_a_way_gives_no_confident_number():
    """The score leads only to the first of the others, and the second has far more risk."""
    problem = atmrisk.problem(_pass(7, -6), ZONE, score=aside)
    method = engine.WeightedRedistribution(FEW, alpha=3)
    found = engine.estimate(problem, method, samples=16, seed=1, workers=1)
    assert found.probability < _chance(6) / 2
    assert (found.status, found.trusted) == ("unconverged", False)
    assert "hides a way" in found.message and found.upper > _chance(6, 1.1)


@pytest.mark.parametrize(
    ("score", "words"),
    [
        (lambda flying: flying.position[:, :, 0], r"one real number .* the shape \(\d+, 2\)"),
        (lambda flying: 1.0, r"the shape \(\)"),
        (lambda flying: None, "returned None"),
        (lambda flying: flying.time * np.nan, "returned nan at minute"),
        (lambda flying: flying.time * 0 - np.inf, "must be finite"),
    ],
)
def test_a_score_that_cannot_be_used_gets_a_message(score, words):
    with pytest.raises(atmrisk.InputError, match=words):
        assess(_pass(4.5), ZONE, method="splitting", score=score)


@pytest.mark.long
def test_assess_size_and_compare_take_a_score_and_name_it(plain, tmp_path):
    options = {"score": aside, "precision": 0.15, "seed": 1}
    method = engine.Splitting(FEW)
    assessed = atmrisk.assess(_pass(4.5), ZONE, method=method, **options)
    assert_matches(assessed, plain.probability.item(), plain.relative_error.item())
    target = plain.probability.item()
    sized = atmrisk.size(_pass(4.5), target, zone=ZONE, method=method, **options)
    assert sized.status == "converged" and sized.value.item() == pytest.approx(1, abs=0.25)
    compared = atmrisk.compare(
        _pass(4.5), ZONE, methods=[method], runs=2, time_limit=600, **options
    )
    assert compared.estimate.item() == pytest.approx(target, rel=0.4)
    for result in (assessed, sized, compared):
        assert "score=aside" in result.attrs["command"]
        atmrisk.save_result(result, tmp_path / "r.nc")
        assert '"score": "aside"' in atmrisk.load_result(tmp_path / "r.nc").attrs["options"]


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: atmrisk.problem(_pass(4), score="near"), "no score 'near'"),
        (lambda: atmrisk.problem(_pass(*range(30))), "give a pair"),
        (lambda: atmrisk.problem(example("right-angle-routes")), "flows have a rate"),
        (lambda: atmrisk.problem(example("rvsm-opposite", uncertainty="rnp1"), "nmac"), "no pair"),
        (lambda: assess(_pass(4), score=aside), "uses no score"),
        (lambda: assess(_pass(4), method="importance", score=aside), "from the committor"),
    ],
)
def test_what_does_not_suit_is_refused_with_the_reason(make, words):
    with pytest.raises(atmrisk.InputError, match=words):
        make()


def nearest(flying):
    apart = flying.position[:, 1:] - flying.position[:, :1]
    return -np.hypot(apart[..., 0], apart[..., 1]).min(axis=1)


REFUSED = {"flows": "flows", "tcas": "mitigation", "controller": "mitigation"}
DOUBTED = {"speed tails", "heavy tails", "blunder"}


@pytest.mark.long
@pytest.mark.parametrize("name", sorted(features.FEATURES.keys() - {"aircraft", "observed"}))
def test_with_each_feature_a_user_s_score_agrees_with_plain_samples(name):
    job = features.plain_job(np.random.default_rng(1))
    features.FEATURES[name](job)
    case = job.scenario()
    known = assess(case, pair=job.pair, precision=0.05) if name in ("tcas", "controller") else None
    if known is not None:
        _assert_near(
            engine.estimate(atmrisk.problem(case, pair=job.pair), precision=0.1, seed=3), known
        )
    if name in REFUSED:
        with pytest.raises(atmrisk.InputError, match=REFUSED[name]):
            atmrisk.problem(case, pair=job.pair, score=nearest)
        return
    problem = atmrisk.problem(case, pair=job.pair, score=nearest)
    found = engine.estimate(problem, engine.Splitting(50), precision=0.15, seed=1, workers=1)
    if name in DOUBTED:
        assert found.status == "unconverged" and "heavy tails or blunders" in found.message
    else:
        _assert_near(found, _plain(case, None, pair=job.pair))
