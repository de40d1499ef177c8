"""Envelopes and sample paths against closed forms."""

import math

import numpy as np
import pytest
from scipy import stats

from tests.support.build import assess, example, plane, scenario


def test_envelopes_and_separations_have_the_stated_sizes():
    sources = {
        "brownian": {"along_track": 0.25, "cross_track": 0.2},
        "speed": {"along_track": 30},
        "navigation": {"vertical": 50, "tail": {"share": 0.1, "vertical": 200}},
    }
    head_on = scenario(plane("A", -80, 0, 90), plane("B", 80, 17, 270), uncertainty=sources)
    result = assess(head_on, "conflict", precision=0.3)
    time = result.envelope_time.values
    assert result.envelope_cross_track.values == pytest.approx(0.2 * time, abs=1e-6)
    assert result.envelope_along_track.values == pytest.approx(math.hypot(0.25, 0.5) * time)
    assert result.envelope_vertical.values == pytest.approx(math.sqrt(0.9 * 50**2 + 0.1 * 200**2))
    nearest = result.isel(encounter=0, moment=result.separation_horizontal.values.argmin())
    assert nearest.separation_horizontal.item() == pytest.approx(17)
    assert nearest.separation_horizontal_deviation.item() == pytest.approx(2 * math.sqrt(2))


@pytest.mark.parametrize("name", ["crossing", "level-bust", "rnp-route-spacing", "climb"])
def test_paths_end_inside_the_zone(name):
    result = assess(example(name), "near-collision", precision=0.3).isel(encounter=0, step=-1)
    apart = np.hypot(result.path_x.diff("side"), result.path_y.diff("side"))
    assert (apart < 1.25 + 1e-4).all()
    if name == "level-bust":
        assert (abs(result.path_vertical.diff("side")) > 500).all()


def test_paths_follow_the_wind():
    windy = scenario(
        plane("A", -80, 0, 90), plane("B", 0, -95, 0), uncertainty={"wind": {"speed": 15}}
    )
    result = assess(windy, "near-collision", precision=0.3).isel(encounter=0, step=-1)
    assert (np.hypot(result.path_x.diff("side"), result.path_y.diff("side")) < 1.25 + 1e-4).all()


def test_paths_are_drawn_by_their_weights():
    """Side by side, the reflection principle gives the law of the time of entry."""
    runs = [
        assess(example("abreast"), "separation", precision=0.3, seed=seed) for seed in range(12)
    ]
    times = np.concatenate([run.path_time.values[0, :, -1] for run in runs])

    def by(time):
        return stats.norm.sf(30 / (math.sqrt(2) * 0.2 * time))

    assert stats.kstest(by(times) / by(20), "uniform").pvalue > 1e-3


def test_the_history_ends_with_the_estimate():
    result = assess(example("head-on"), "conflict", precision=0.05).isel(encounter=0)
    assert (np.diff(result.convergence_samples) >= 0).all()
    assert result.convergence_probability[-1] == result.probability.item()
    variances = result.convergence_relative_error**2 * result.convergence_samples
    assert variances[-2].item() == pytest.approx(variances[-1].item(), rel=0.3)
