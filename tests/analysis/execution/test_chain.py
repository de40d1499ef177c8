"""A user's chain as the error model, against closed forms and the built-in sources."""

import math

import numpy as np
import pytest
from scipy import special, stats

import atmrisk
from atmrisk import engine
from atmrisk.formats.scenario.writer import write_scenario
from tests.support import features
from tests.support.build import assert_matches, assess, example, globe, plane, scenario

SIZES = np.array([0.5, 0.5, 100])
CONSTANT = engine.Chain(lambda noise: SIZES * noise, noise=engine.Gaussian(3))
KNOTS = 12.0


def _pass(*misses, above=0, **more):
    """Each of the others passes A at minute 5, so many nmi to its left."""
    others = (plane(f"B{n}", 40, miss, 270, 480, 35_000 + above) for n, miss in enumerate(misses))
    return scenario(plane("A", -40, 0, 90), *others, duration=7, **more)


def _within(size, miss, deviation):
    law = stats.norm(scale=deviation * math.sqrt(2))
    return law.sf(miss - size) - law.sf(miss + size)


def _speed(law=lambda normal: normal, minutes=30):
    """The built-in source `speed`. The fourth column of the state is the error of speed."""

    def start(noise):
        return np.pad(KNOTS / 60 * law(noise), ((0, 0), (3, 0)))

    def step(states, time, dt, noise):
        states[:, 0] += dt * states[:, 3]
        return states

    return engine.Chain(start, step, np.linspace(0, minutes, 7))


def _laplace(normal):
    return -np.sign(normal) * (special.log_ndtr(-abs(normal)) + math.log(2)) / math.sqrt(2)


def _walk(size=0.2, steps=14):
    """A Brownian motion on each axis, with a knot at minute 5."""

    def step(states, time, dt, noise):
        return states + size * np.sqrt(dt)[:, None] * noise * [1, 1, 200]

    return engine.Chain(np.zeros(3), step, np.linspace(0, 7, steps + 1), engine.Gaussian(3))


def _assert_same(found, known):
    assert known.status.item() == "converged"
    assert_matches(found, known.probability.item(), known.relative_error.item())


@pytest.mark.parametrize(
    ("zone", "miss", "above"),
    [((1, 300), 1.5, 0), ((1, 300), 6, 0), ((0.08, 100), 3, 600), ((5, 500), 0, 1500)],
)
def test_a_constant_error_has_its_closed_form(zone, miss, above):
    case = _pass(miss, above=above).with_uncertainty(CONSTANT)
    result = assess(case, f"{zone[0]},{zone[1]}", precision=0.04)
    assert_matches(result, _within(zone[0], miss, 0.5) * _within(zone[1], above, 100))


@pytest.mark.parametrize("steps", [20, pytest.param(240, marks=pytest.mark.long)])
def test_each_step_of_a_long_flight_side_by_side_is_a_way_in(steps):
    """The errors are independent, so the pair is nearest at one of the chain's times."""
    sizes = np.array([0, 0.5, 0])
    chain = engine.Chain(
        lambda noise: sizes * noise, lambda x, t, dt, noise: sizes * noise, range(steps + 1)
    )
    case = scenario(plane("A", 0, 0, 90), plane("B", 0, 9.6, 90), duration=steps)
    result = assess(case.with_uncertainty(chain), "separation", precision=0.04)
    assert_matches(result, (steps + 1) * _within(5, 9.6, 0.5))


def test_a_far_pair_does_not_spoil_the_sum():
    result = assess(_pass(5, 90).with_uncertainty(CONSTANT), "1,1000", precision=0.04)
    assert_matches(result, _within(1, 5, 0.5))
    assert result.upper < 1.2 * result.probability and "exact" not in result.pair_status


def test_the_columns_are_ahead_to_the_left_and_up():
    """A flies east, and B flies north past it. Only this error of both brings them together."""
    flights = plane("A", -40, 0, 90), plane("B", 4, -38, 0, 480, 35_000)
    for error, enters in (([1, 3, 0], True), ([1, -3, 0], False), ([3, 1, 0], False)):
        case = scenario(*flights, duration=8).with_uncertainty(engine.Chain(error))
        result = assess(case, "0.5,100", time_limit=0.2)
        assert (result.probability.item() == 1) == enters
        assert result.status.item() != "exact" and result.lower < 1 and result.upper > 0
    tracks = atmrisk.simulate(case.with_uncertainty(engine.Chain([1, 3, 50])), step="1 min", seed=1)
    first = tracks.groupby("id").first().iloc[:, 1:4].to_numpy()
    assert first == pytest.approx(np.array([[-39, 3, 35_050], [1, -37, 35_050]]))


CASES = {
    "crossing": (lambda: [plane("A", -80, 0, 90), plane("B", 0, -100, 0)], "3,1000"),
    "late": (lambda: [plane("A", -80, 0, 90), plane("B", 0, -62, 0, start=4)], "conflict"),
    "globe": (lambda: [globe("A", 60, 178, 90), globe("B", 61.25, -179.5, 180)], "3,1000"),
    "three": (
        lambda: [
            plane("A", -80, 0, 90),
            plane("B", 0, -96, 0),
            plane("C", 0, 64, 180, 480, 35_000),
        ],
        "3,1000",
    ),
    "well clear": (lambda: [plane("A", -80, 0, 90), plane("B", 0, -90, 0)], "well-clear"),
}


@pytest.mark.parametrize(
    "name", ["crossing", *(pytest.param(each, marks=pytest.mark.long) for each in list(CASES)[1:])]
)
def test_the_source_speed_written_again_gives_the_same_answers(name):
    flights, zone = CASES[name]
    case = scenario(*flights(), uncertainty={"speed": {"along_track": KNOTS}}, duration=14)
    found = assess(case.with_uncertainty(_speed()), zone, precision=0.04)
    _assert_same(found, assess(case, zone))


@pytest.mark.long
def test_heavy_tails_written_again_give_the_same_answer():
    errors = {"speed": {"along_track": KNOTS, "tails": "laplace"}}
    case = scenario(plane("A", -80, 0, 90), plane("B", 0, -110, 0), uncertainty=errors, duration=16)
    found = assess(case.with_uncertainty(_speed(_laplace)), "3,1000", precision=0.04)
    _assert_same(found, assess(case, "3,1000"))
    assert "not known to be linear" in found.attrs["notes"]


@pytest.mark.long
@pytest.mark.parametrize(
    "method",
    [
        engine.MonteCarlo(),
        engine.Splitting(200),
        engine.FixedSplitting(particles=200),
        engine.I2S(particles=200),
        engine.WeightedRedistribution(200),
        engine.Shaking(particles=200),
        engine.AdaptiveImportance(),
    ],
    ids=lambda each: type(each).__name__,
)
def test_each_method_finds_the_probability(method):
    """The pass lasts seconds, so that the errors are nearly those of minute 5."""
    problem = atmrisk.problem(_pass(3.2).with_uncertainty(_walk()), "1,1000")
    found = engine.estimate(problem, method, precision=0.1, seed=1, workers=1)
    assert found.status == "converged"
    known = _within(1, 3.2, 0.2 * math.sqrt(5))
    assert abs(math.log(found.probability / known)) < 3.5 * found.relative_error + 0.03


def aside(flying):
    return -abs(flying.position[:, 1, 1] - flying.position[:, 0, 1])


@pytest.mark.long
def test_a_score_a_quantile_a_size_and_a_shift_take_a_chain():
    case = _pass(4).with_uncertainty(_walk())
    deviation = 0.2 * math.sqrt(10)
    radius = 4 - deviation * stats.norm.isf(1e-4)
    guided = atmrisk.problem(case, "1,1000", score=aside)
    curve = engine.survival(guided, [1e-4], engine.Splitting(200), precision=0.1, seed=1)
    assert curve["status"].item() == "converged"
    assert -curve["quantile"].item() == pytest.approx(radius, abs=0.08)
    for method in ("auto", engine.Splitting(200)):
        sized = atmrisk.size(case, 1e-4, zone="1,1000", method=method, precision=0.1, seed=1)
        assert sized.value.item() == pytest.approx(radius, abs=0.08)
    spaced = atmrisk.space(case, 1e-4, move="B0", by="lateral", zone="3,1000", seed=1)
    assert spaced.value.item() == pytest.approx(3 - radius, abs=0.05)
    compared = atmrisk.compare(case, f"{radius},1000", methods=["auto"], runs=2, seed=1)
    assert compared.estimate.item() == pytest.approx(1e-4, rel=0.3)


def test_a_score_sees_the_chain_s_errors():
    seen = []

    def step(states, time, dt, noise):
        return states + dt[:, None] * [0.1, 0.2, 10]

    case = _pass(4).with_uncertainty(engine.Chain(np.zeros(3), step, [0, 2, 7]))
    problem = atmrisk.problem(case, score=lambda flying: seen.append(flying) or flying.time)
    engine.replay(problem, np.zeros((1, 3, 2)))
    time, position, velocity = seen[1]
    assert time == 2
    assert position[0] == pytest.approx(np.array([[-23.8, 0.4, 35_020], [23.8, 3.6, 35_020]]))
    assert velocity[0] == pytest.approx(np.array([[8.1, 0.2, 10], [-8.1, -0.2, 10]]))


@pytest.mark.long
def test_a_rare_jump_gives_no_confident_low_number():
    """Each of 20 steps before the pass can put a flight on the other's track."""

    def step(states, time, dt, noise):
        states[:, 1] += 0.2 * np.sqrt(dt) * noise[:, 0] + 6 * (noise[:, 1] > 5.5)
        return states

    chain = engine.Chain(np.zeros(3), step, np.linspace(0, 7, 15), engine.Gaussian(2))
    problem = atmrisk.problem(_pass(6).with_uncertainty(chain), "1,1000")
    found = engine.estimate(problem, engine.Splitting(100), samples=16, seed=1, workers=1)
    known = 20 * stats.norm.sf(5.5) * _within(1, 0, 0.2 * math.sqrt(5))
    assert found.probability < known / 100
    assert not found.trusted and "one rare jump" in found.message and found.upper > known


def test_a_rough_chain_gets_a_warning_and_a_smooth_one_none():
    for chain, is_rough in ((_walk(), True), (_speed(), False), (CONSTANT, False)):
        notes = atmrisk.check(_pass(3).with_uncertainty(chain)).attrs["notes"]
        assert ("rough" in notes) == is_rough


def test_no_pair_is_screened_out_and_an_axis_without_error_gets_a_warning(tmp_path):
    flat = engine.Chain(lambda noise: noise * [1, 1, 0], noise=engine.Gaussian(3))
    result = assess(_pass(0, above=2000).with_uncertainty(flat), "nmac", limit=0.01)
    assert result.status == "bounded" and result.upper > 1e-7 and result.samples > 0
    assert "no error vertically" in result.attrs["notes"]
    atmrisk.save_result(result, tmp_path / "r.nc")
    again = atmrisk.load(tmp_path / "r.nc")
    with pytest.raises(atmrisk.InputError, match="give it again"):
        assess(again)
    assert assess(again.with_uncertainty("rnp1"), "nmac").status == "exact"


def _of_states(make):
    return engine.Chain(np.zeros(3), lambda states, time, dt, noise: make(states), [0, 9])


@pytest.mark.parametrize(
    ("chain", "words"),
    [
        (engine.Chain(lambda noise: noise[:, 0]), r"the shape \(\d+,\)"),
        (engine.Chain([0, 0]), "begins with the errors"),
        (_of_states(lambda states: states[:, :2]), "begins with the errors"),
        (_of_states(lambda states: states * np.nan), "no finite number"),
        (_of_states(lambda states: np.random.default_rng().normal(states)), "two answers"),
        (_speed(minutes=6), "end at minute 6, and 'A' flies for 7 min"),
        (engine.Chain(np.zeros(3), lambda *given: given[0], [1, 9]), "begin them at 0"),
        (["rnp1", CONSTANT], "give it alone"),
    ],
)
def test_a_chain_that_cannot_be_used_gets_a_message(chain, words):
    with pytest.raises(atmrisk.InputError, match=words):
        assess(_pass(3).with_uncertainty(chain), "1,1000")


@pytest.mark.parametrize(
    ("run", "words"),
    [
        (lambda case: atmrisk.resolve(case, 1e-3), "resolve"),
        (lambda case: atmrisk.contain(case, 1e-3), "contain"),
        (lambda case: atmrisk.change(case, case), "change"),
        (lambda case: assess(case, sensitivity=True), "a sensitivity"),
        (lambda case: assess(case, checkpoint="never"), "a checkpoint"),
        (lambda case: assess(case.with_mitigation("tcas")), "a mitigation"),
        (lambda case: assess(example("right-angle-routes").with_uncertainty(CONSTANT)), "a flow"),
        (lambda case: write_scenario(case, None), "a scenario file"),
    ],
)
def test_what_cannot_take_a_chain_is_refused_by_name(run, words):
    with pytest.raises(atmrisk.InputError, match=f"{words} cannot take a chain"):
        run(_pass(3).with_uncertainty(CONSTANT))


@pytest.mark.long
@pytest.mark.parametrize("name", sorted(features.FEATURES.keys() - {"observed"}))
def test_with_each_feature_a_chain_agrees_with_a_built_in_error_or_is_refused(name):
    """A navigation error that changes very slowly is a constant one."""
    job = features.plain_job(np.random.default_rng(1))
    features.FEATURES[name](job)
    case = job.scenario()
    slow = {"along_track": 0.5, "cross_track": 0.5, "vertical": 100, "correlation_time": 1e4}
    try:
        found = assess(case.with_uncertainty(CONSTANT), None, pair=job.pair, precision=0.05)
    except atmrisk.InputError as error:
        assert "cannot take a chain" in str(error)
        assert name in ("flows", "tcas", "controller", "area", "recorded")
        return
    built_in = case.with_uncertainty(atmrisk.Uncertainty(navigation=slow))
    _assert_same(found, assess(built_in, None, pair=job.pair))
