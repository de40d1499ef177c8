"""The buffers of `contain`, against closed forms and against plain paths."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, linalg, optimize, stats

import atmrisk
from atmrisk.airspace.inputs import units
from tests.support.build import ROOT, reference
from tests.support.containment import (
    METRE,
    NAVIGATION,
    buffers,
    contain,
    is_in_the_volume,
    mission,
    straight,
)

ACROSS = {"cross_track": "5 m", "correlation_time": "10 s"}
BLUNDER = {"rate": 2, "heading": 20, "level": 100, "duration": "10 s"}
ON_ROUTE = {"navigation": NAVIGATION, "guidance": "route"}
MODELS = {
    "heavy tails": {"navigation": NAVIGATION | {"tails": "laplace"}},
    "a second law": {
        "navigation": NAVIGATION | {"tail": {"share": 0.05, "cross_track": "20 m"}},
        "timing": {"window": "1 min", "spread": "5 s", "tails": "laplace"},
    },
    "speed on the route": ON_ROUTE | {"speed": {"along_track": "0.5 m/s", "tails": "laplace"}},
    "wind on the route": ON_ROUTE | {"wind": {"speed": "1.5 m/s"}},
    "drifts": {
        "speed": {"along_track": "0.3 m/s"},
        "wind": {"speed": "0.3 m/s", "correlation_distance": 1},
        "timing": {"spread": "10 s"},
        "guidance": "heading",
    },
    "brownian": {"brownian": {"along_track": "5 m/min", "cross_track": "3 m/min", "vertical": 3}},
    "manoeuvres": {
        "manoeuvre": {
            "along_track": 0.1,
            "cross_track": 0.1,
            "turn": {"share": 0.1, "cross_track": 1},
            "level_change": {"share": 0.1, "vertical": 3},
        }
    },
    "blunders": {"navigation": NAVIGATION, "blunder": BLUNDER},
}


@pytest.mark.parametrize("row", reference("contain/buffers"), ids=lambda row: row["scenario"])
def test_a_reference_buffer_is_matched_from_above(row):
    case = atmrisk.load(ROOT / "tests" / "data" / "contain" / f"{row['scenario']}.toml")
    result = contain(case, float(row["target"]), per=row["per"])
    kinds = {"horizontal": units.DISTANCE, "vertical": units.ALTITUDE, "time": units.TIME}
    for name, kind in kinds.items():
        known = kind.parse(row[name])
        assert 0.995 * known <= result[name].item() <= 1.02 * known
    assert result.status.item() in ("converged", "exact")


def _by_rice(size):
    """A Matérn error of the time 10 s crosses each side of 250 s so often (Rice 1944)."""
    crossings = 2 * 250 / (2 * math.pi * 10) * math.exp(-(size**2) / 2)
    return -math.expm1(-crossings - 2 * stats.norm.sf(size))


def _by_rice_with_laplace_tails(size):
    def given(variance):
        return math.exp(-variance) * _by_rice(size / math.sqrt(variance))

    return integrate.quad(given, 1e-3, 200, points=[size / math.sqrt(2)], epsabs=0, limit=200)[0]


@pytest.mark.parametrize("target", [1e-4, 1e-12])
@pytest.mark.parametrize(
    ("tails", "law"), [("gaussian", _by_rice), ("laplace", _by_rice_with_laplace_tails)]
)
def test_a_far_buffer_is_that_of_rice_s_formula(tails, law, target):
    """Crossings come in small clumps, so the formula is up to a fifth too high."""
    result = contain(straight({"navigation": ACROSS | {"tails": tails}}), target)
    assert result.status.item() == "converged"
    assert 0.75 < law(result.horizontal.item() / METRE / 5) / target < 1.3


CLOSED_FORMS = {
    "a Laplace shift": (
        {"timing": {"spread": 1, "tails": "laplace"}},
        "flight",
        lambda p: [0, 0, -math.log(p) / math.sqrt(2)],
    ),
    "a window": ({"timing": {"window": 4}}, "flight", lambda p: [0, 0, 2 * (1 - p)]),
    "an error of speed": (
        {"speed": {"along_track": "1 m/s"}, "guidance": "heading"},
        "flight",
        lambda p: [250 * METRE * stats.norm.isf(p / 2), 0, 0],
    ),
    "a round error and a height, by time": (
        {"navigation": {"along_track": 0.1, "cross_track": 0.1, "vertical": 20}},
        "time",
        lambda p: [0.1 * math.sqrt(-2 * math.log(p / 2)), 20 * stats.norm.isf(p / 4), 0],
    ),
    "a growing error, by time": (
        {"brownian": {"vertical": 6}},
        "time",
        lambda p: [0, 25 * optimize.brentq(lambda size: _mean_beyond(size) - p, 0.01, 9), 0],
    ),
}


def _mean_beyond(size):
    return integrate.quad(lambda share: 2 * stats.norm.sf(size / share), 0, 1, epsabs=0)[0]


@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_a_buffer_with_a_closed_form(name):
    errors, per, form = CLOSED_FORMS[name]
    result = contain(straight(errors), [0.05, 1e-9], per=per)
    for row, target in enumerate(result.target.values):
        # A buffer is 1.96 errors of 5% above its estimate, and 3.5 more either way are allowed.
        most, least = (np.array(form(factor * target)) for factor in (0.72, 1.09))
        assert (least <= buffers(result, row)).all() and (
            buffers(result, row) <= most * 1.001
        ).all()


def test_a_buffer_holds_a_blunder_that_is_likelier_than_the_target_and_no_rarer_one():
    kinds = {"rate": 0.1, "level": 100, "duration": "30 s", "kind": [{"share": 1e-3, "level": 300}]}
    result = contain(straight({"blunder": kinds}), [0.05, 1e-4, 1e-7])
    assert result.vertical.values == pytest.approx([0, 100, 300], rel=0.01, abs=1e-3)
    assert "rarer than a target" in result.attrs["notes"]
    assert "only the blunders that are stated" in result.attrs["notes"]


def _matern_paths(rng, shape, step, tau):
    """Returns stationary paths of the variance 1, with the time on the last axis."""
    onward = linalg.expm(np.array([[0, 1], [-1 / tau**2, -2 / tau]]) * step)
    steady = np.diag([1, 1 / tau**2])
    noise = linalg.cholesky(steady - onward @ steady @ onward.T)
    state = rng.normal(size=(*shape[:-1], 2)) @ np.sqrt(steady)
    paths = np.empty(shape)
    for index in range(shape[-1]):
        paths[..., index] = state[..., 0]
        state = state @ onward.T + rng.normal(size=state.shape) @ noise
    return paths


def _assert_as_often(result, row, outcomes):
    """A plain path is seen only at its steps, and so may be outside 3% less often."""
    estimate = result.probability.values[row]
    error = math.hypot(stats.sem(outcomes), estimate * result.relative_error.values[row])
    assert -3.5 * error - 0.03 * estimate <= np.mean(outcomes) - estimate <= 3.5 * error
    assert np.mean(outcomes) <= result.target.values[row] + 3.5 * stats.sem(outcomes)


def test_plain_paths_leave_the_volume_of_a_mission_as_often_as_it_says():
    navigation = NAVIGATION | {"along_track": "5 m", "tails": "gaussian"}
    case = mission({"navigation": navigation, "timing": {"spread": "2 s"}})
    result = contain(case, [0.3, 0.05], per=["flight", "time"], precision=0.03)
    (flight,) = case.flights
    rng = np.random.default_rng(1)
    planned, step = np.linspace(flight.time[0], flight.end, 700, retstep=True)
    east, north, up = _matern_paths(rng, (3, 2500, len(planned)), step, 10 / 60)
    place = np.interp(planned, flight.time, flight.x + 1j * flight.y)
    place = place + 5 * METRE * (east + 1j * north)
    altitude = np.interp(planned, flight.time, flight.altitude) + 3 / 0.3048 * up
    time = planned + rng.normal(0, 2 / 60, (len(place), 1))
    for row, summed in enumerate((np.any, np.mean)):
        outside = ~is_in_the_volume(flight, buffers(result, row), time, place, altitude)
        _assert_as_often(result, row, summed(outside, axis=1))


@pytest.mark.long
@pytest.mark.parametrize("name", MODELS)
def test_the_paths_of_simulate_leave_as_often_with_every_source(name):
    case = mission(MODELS[name])
    result = contain(case, [0.2, 0.05], per=["flight", "time"])
    tracks = atmrisk.simulate(case, 2000, step="0.5 s", seed=2)
    time, east, north, altitude = tracks.iloc[:, 1:5].to_numpy().T
    for row in range(2):
        sizes = buffers(result, row)
        inside = is_in_the_volume(case.flights[0], sizes, time, east + 1j * north, altitude)
        outside = pd.Series(~inside).groupby(tracks["run"])
        steps = np.ptp(case.flights[0].time) * 120 + 1
        _assert_as_often(result, row, outside.sum() / steps if row else outside.any())


@pytest.mark.long
def test_the_band_of_a_fitted_model_has_the_most_that_any_variant_needs():
    heights = pd.DataFrame({"vertical (ft)": np.random.default_rng(1).laplace(0, 10, 200)})
    case = straight("none").with_uncertainty(atmrisk.fit(heights, seed=1))
    result = contain(case, 1e-4)
    count = len(case.uncertainty.evidence.variants)
    needs = [contain(case.variant(each), 1e-4).vertical.item() for each in range(count)]
    assert result.vertical.item() < result.vertical_model_upper.item()
    assert result.vertical_model_upper.item() == pytest.approx(max(needs), rel=0.03)
    assert result.block_ceiling.max() >= 300 + result.vertical_model_upper.item()


def test_a_slow_flight_counts_for_all_the_time_that_it_takes():
    """At the pace `p`, it takes `1 / p` of the planned time, and is `|1 - p| t` off its clock."""
    errors = {"speed": {"along_track": "4 m/s"}, "guidance": "route"}
    buffer = contain(straight(errors), 0.01, per="time").time.item() / (250 / 60)
    paces = (1 + 0.2 * stats.norm.ppf((np.arange(100_000) + 0.5) / 100_000)).clip(min=0.1)
    assert 0.0072 < np.mean((1 / paces - buffer / abs(1 - paces)).clip(min=0)) < 0.0109


@pytest.mark.parametrize(
    ("errors", "words"),
    [
        (None, "state"),
        ("none", "no errors at all"),
        ({"navigation": ACROSS}, "no vertical error"),
        ({"navigation": NAVIGATION}, None),
    ],
)
def test_a_verdict_needs_stated_errors_on_both_axes(errors, words):
    result = contain(straight(errors), 1e-3)
    assert result.verdict.item() == ("inconclusive" if words else "met")
    assert (words or "") in result.reason.item()


def test_a_flight_that_can_be_beyond_its_part_in_the_window_gets_no_verdict():
    case = straight({"navigation": NAVIGATION, "timing": {"spread": "10 s"}})
    assert contain(case, 0.01).verdict.item() == "met"
    assert "can be early or late" in contain(case.with_window(0, 2), 0.01).reason.item()


def test_a_run_without_time_gives_no_verdict():
    result = contain(mission(MODELS["blunders"]), 1e-9, time_limit=1e-6)
    assert (result.status.item(), result.verdict.item()) == ("unconverged", "inconclusive")
