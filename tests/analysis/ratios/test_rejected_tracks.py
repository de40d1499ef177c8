"""Tracks that leave a model's altitudes or its usual speeds, against a plain sampler."""

import numpy as np
import pytest

import atmrisk
from atmrisk.airspace.data.encounter_models import Track
from atmrisk.formats.encounters.loading import load_model
from atmrisk.simulation.encounter_models.choices import Chooser
from atmrisk.simulation.encounter_models.pairs import Uncorrelated
from tests.support.build import assert_holds, plane, scenario

FEET = 1852 / 0.3048
COUNT, PASSING, AFTER = 6000, 90, 60
MODEL = r"""# labels_initial
"L", "v", "\dot v", "\dot h"
# G_initial
0 0 0 0
0 0 0 0
0 0 0 0
0 0 0 0
# r_initial
1 4 3 3
# N_initial
1
5 495 495 5
{gains}
{climbs}
# boundaries
500 3000
0 60 90 120 300
-0.4 -0.1 0.1 0.4
-900 -100 100 900
"""


def written(folder, gains="3 1 0", climbs="1 1 0"):
    (path := folder / "model.txt").write_text(MODEL.format(gains=gains, climbs=climbs))
    return path


def plainly_kept(height):
    """The speeds and the climbs as they pass, by the rules of the manual. The rates are steady."""
    rng = np.random.default_rng(1)
    count = 400_000
    bins = rng.choice(4, count, p=[0.005, 0.495, 0.495, 0.005])
    edges = np.array([0, 60, 90, 120, 300])
    speed = rng.uniform(edges[bins], edges[bins + 1])
    gain = np.where(rng.random(count) < 0.75, rng.uniform(-0.4, -0.1, count), 0)
    climb = np.where(rng.random(count) < 0.5, rng.uniform(-900, -100, count), 0)
    is_kept = (speed <= 120) & (speed + gain * (PASSING + AFTER) >= 60)
    if height >= 500:
        is_kept &= (height + climb * AFTER / 60 >= 500) & (height - climb * PASSING / 60 <= 3000)
    return (speed + gain * PASSING)[is_kept], climb[is_kept]


def assert_mean(samples, weights, truth):
    """The census of the weights has 20,000 tracks, and the error of that is allowed for."""
    products = samples * weights
    error = products.std() * np.hypot(len(products) ** -0.5, 20_000**-0.5)
    assert abs(products.mean() - truth) <= 3.5 * error


@pytest.mark.parametrize("height", [200, 600, 1500, 2700])
def test_intruders_are_as_many_as_ever_and_fly_as_the_kept_tracks_do(tmp_path, height):
    hovering = Track(np.array([0, 1 / 60]), np.zeros(2, complex), np.full(2, float(height)))
    pairing = Uncorrelated([(1.0, load_model(written(tmp_path)))], hovering, PASSING)
    pairs = pairing.draw(Chooser([(1.0, {})], np.random.default_rng(2), COUNT), COUNT)
    intruders = pairs.tracks[:, PASSING, 1]
    closures = np.hypot(abs(intruders["velocity"]), intruders["climb"] / 1000)
    weights = pairs.weights / closures.clip(min=1e-9)
    speeds, climbs = plainly_kept(height)
    assert_mean(np.ones(COUNT), weights, 1)
    assert_mean(intruders["climb"], weights, climbs.mean())
    assert_mean(60 * abs(intruders["velocity"]), weights, speeds.mean())
    # The ground speed of a descent is up to 1% less than its speed along the path.
    assert pairing.mean_speeds(np.array([height])) == pytest.approx(speeds.mean(), rel=0.01)
    assert 60 * abs(pairs.tracks[weights > 0, :, 1]["velocity"]).min() > 59


def test_an_own_aircraft_from_a_model_keeps_to_its_altitudes(tmp_path):
    models = [(1.0, load_model(written(tmp_path, gains="0 1 0")))]
    pairs = Uncorrelated(models, models, PASSING).draw(
        Chooser([(1.0, {})], np.random.default_rng(2), COUNT), COUNT
    )
    altitudes = pairs.tracks[:, :, 0]["altitude"]
    assert altitudes.min() < 0
    assert 500 <= altitudes[pairs.weights > 0].min() < altitudes[pairs.weights > 0].max() <= 3000


@pytest.mark.long
@pytest.mark.parametrize("climbs", ["1 1 0", "1 0 0"])
def test_rejection_at_the_floor_does_not_thin_the_traffic(tmp_path, climbs):
    """At 550 ft every descent leaves the model. If nothing else flies, the descents are kept."""
    path = written(tmp_path, gains="0 1 0", climbs=climbs)
    own = scenario(plane("Own", 0, 0, 0, 0, 550), uncertainty="none", duration=5)
    never = {"avoid": {"detects": 0}}
    options = {"zones": "nmac", "density": 0.01, "precision": 0.02, "seed": 1, "workers": 1}
    result = atmrisk.ratio(path, own=own, mitigation=never, **options)
    sinking = 500 * 60 / FEET if climbs == "1 0 0" else 0
    swept = 90 * 1000 * 200 + sinking * np.pi * 500**2
    assert_holds(result, "unmitigated_rate", 0.01 * swept / FEET**2, slack=0.005)
    assert any("descending" in each for each in result.geometry.values) == bool(sinking)
