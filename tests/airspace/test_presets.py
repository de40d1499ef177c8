import math

import pytest
from scipy import integrate, stats

import atmrisk
from atmrisk.airspace.error_models.presets import PRESETS, errors_from
from tests.support.build import plane, scenario, scenario_path


def test_rvsm_just_meets_the_height_keeping_specification():
    law = stats.laplace(scale=PRESETS["rvsm"].navigation.vertical / math.sqrt(2))

    def overlap(x):
        return law.pdf(x) * (law.sf(945 + x) - law.sf(1055 + x))

    found = integrate.quad(overlap, -3000, 2000, points=[-1055, -945, 0], epsabs=0)[0]
    assert found == pytest.approx(1.7e-8, rel=2e-3, abs=0)
    assert PRESETS["rvsm"].navigation.laplace[2]


def test_recorded_positions_just_meet_the_accuracy_that_is_required():
    error = PRESETS["recorded"].navigation
    assert stats.rayleigh.cdf(0.05, scale=error.cross_track) == pytest.approx(0.95)
    assert (error.along_track, error.vertical) == (
        error.cross_track,
        PRESETS["rvsm"].navigation.vertical,
    )


def test_presets_add_in_a_file_in_python_and_on_the_command_line(cli):
    both = errors_from(["rnp1", "rvsm"])
    assert both.navigation.sizes == pytest.approx((0.5102, 0.5102, 68.72), rel=1e-4)
    assert both.navigation.laplace == (False, False, True)
    assert both == errors_from(["rvsm", "none", "rnp1"])
    assert scenario(plane("A", 0, 0, 90), uncertainty=["rnp1", "rvsm"]).uncertainty == both
    ran = cli(
        "check",
        scenario_path("head-on"),
        "--uncertainty",
        "rnp1",
        "--uncertainty",
        "rvsm",
        "--json",
    )
    assert ran.json["uncertainty"] == both.describe()


def test_variances_on_one_axis_add():
    own = atmrisk.Uncertainty(
        navigation={
            "cross_track": 0.3,
            "correlation_time": 5,
            "tail": {"share": 0.1, "cross_track": 1},
        },
        speed={"along_track": 3},
    )
    total = errors_from([own, "rnp1", atmrisk.Uncertainty(speed={"along_track": 4})])
    assert total.speed.along_track == 5
    assert total.navigation.cross_track == pytest.approx(math.hypot(0.3, 0.5102), rel=1e-4)
    assert total.navigation.tail.sizes == pytest.approx((0, math.hypot(1, 0.5102), 0), rel=1e-4)
    assert total.navigation.correlation_time == 5


@pytest.mark.parametrize(
    ("one", "other", "words"),
    [
        (
            {"navigation": {"vertical": 1, "correlation_time": 1}},
            {"navigation": {"vertical": 1, "correlation_time": 3}},
            "navigation.correlation_time",
        ),
        (
            {"blunder": {"rate": 1, "level": 300}},
            {"blunder": {"rate": 1, "heading": 9}},
            "blunder is stated twice",
        ),
    ],
)
def test_what_cannot_be_added_is_refused(one, other, words):
    with pytest.raises(atmrisk.InputError, match=words):
        errors_from([atmrisk.Uncertainty(**one), atmrisk.Uncertainty(**other)])
