"""Aircraft that keep to their routes, and flights that are early or late."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import atmrisk
from atmrisk.airspace.zones import NAMED_ZONES
from tests.support import simple_routes
from tests.support.build import ROOT, assert_agree, assess, plane, scenario

REFERENCE = ROOT / "tests/data/routes"
ROWS = pd.read_csv(REFERENCE / "probabilities.csv")
ROUTE = {"guidance": "route"}
SPEED, WIND = {"speed": {"along_track": 10}}, {"wind": {"speed": 10}}
NAVIGATION = {"navigation": {"along_track": 0.5, "cross_track": 0.5}}


def flight(name, *points, speed=450, altitude=35_000, **more):
    """Points are east and north, maybe with more keys."""
    first, *route = ({"east": x, "north": y} | dict(*keys) for x, y, *keys in points)
    return {"id": name, "speed": speed, "altitude": altitude, **first, "route": route, **more}


def is_near(result, truth, error=0.0, name="probability"):
    own = result["relative_error"].item() * truth
    return abs(result[name].item() - truth) < 3.5 * math.hypot(own, error)


@pytest.mark.parametrize("row", list(ROWS.itertuples()), ids=ROWS["scenario"] + " " + ROWS["zone"])
def test_the_reference_answers(row):
    result = assess(atmrisk.load(REFERENCE / f"{row.scenario}.toml"), row.zone)
    assert result["status"].item() == ("converged" if row.value else "exact")
    if row.value:
        assert result["relative_error"] <= 0.02
        assert is_near(result, row.value, row.value * row.relative_error, row.quantity)
    else:
        assert result[row.quantity] == 0


TURNING = [
    flight("A", (-50, 0), (0, 0), (15, 30)),
    flight("B", (70, 0), (-20, 20, {"altitude": 34_600}), speed=420, start=1.6),
]
MERGING = [
    flight("A", (-50, 20), (0, 0), (30, 0, {"speed": 380})),
    flight("B", (-45, -30), (0, 0), (30, 0), start=1.3),
]
CLIMBING = [
    flight("A", (-60, 0), (-10, 0), (20, 0, {"altitude": 38_000})),
    flight("B", (0, -60), (0, 20), altitude=36_500, start=0.7),
]


@pytest.mark.long
@pytest.mark.parametrize(
    ("aircraft", "errors", "zone"),
    [
        (TURNING, {"wind": {"speed": 16}}, "conflict"),
        (TURNING, SPEED | WIND | NAVIGATION, "conflict"),
        (TURNING, SPEED | {"timing": {"spread": 0.4, "tails": "laplace"}}, "near-collision"),
        (MERGING, SPEED | WIND | NAVIGATION, "conflict"),
        (MERGING, SPEED, "short-term"),
        (CLIMBING, SPEED | NAVIGATION | {"timing": {"window": 1}}, "near-collision"),
    ],
)
def test_against_a_simple_simulation(aircraft, errors, zone):
    truth, error = simple_routes.probability(aircraft, errors, NAMED_ZONES[zone], 30_000, seed=1)
    assert error < 0.1 * truth < 0.09
    case = scenario(*aircraft, uncertainty=ROUTE | errors, duration=None)
    assert is_near(assess(case, zone, precision=0.01), truth, error)


@pytest.mark.parametrize("zone", ["collision", "short-term"])
@pytest.mark.parametrize("errors", [SPEED, SPEED | NAVIGATION])
def test_on_straight_routes_the_guidance_changes_nothing(errors, zone):
    late = 1.6 if zone == "collision" else 3
    aircraft = flight("A", (-90, 0), (60, 0)), flight("B", (0, -90), (0, 60), start=late)
    heading, route = (
        assess(scenario(*aircraft, uncertainty=errors | own, duration=None), zone, precision=0.04)
        for own in ({}, ROUTE)
    )
    assert 0 < route["probability"] < 1e-4
    assert_agree(route, heading)


CROSSING = flight("A", (-30, 0), (30, 0)), flight("B", (0, -30), (0, 30))
HALF_LAG = 4.5 * math.sqrt(2) / 7.5
"""Minutes. Within this lag, the two come within the zone `conflict`."""


@pytest.mark.parametrize(
    ("timing", "law"),
    [
        ({"spread": 2}, stats.norm(0, 2)),
        ({"spread": 0.8, "tails": "laplace"}, stats.laplace(0, 0.8 / math.sqrt(2))),
        ({"window": 30}, stats.uniform(-15, 30)),
    ],
)
def test_each_law_of_timing_against_its_closed_form(timing, law):
    """Without a shift the two do not even fly at the same time."""
    late = CROSSING[1] | {"start": 14, "uncertainty": {"timing": timing}}
    result = assess(scenario(CROSSING[0], late, uncertainty="none", duration=None), "conflict")
    assert is_near(result, law.cdf(HALF_LAG - 14) - law.cdf(-HALF_LAG - 14))


def test_a_window_grows_only_at_an_end_that_is_not_stated():
    def chance(**window):
        errors = {"timing": {"window": 40}}
        return assess(scenario(*CROSSING, uncertainty=errors, **window), "conflict")

    whole = 1 - (1 - HALF_LAG / 40) ** 2
    assert is_near(chance(duration=None), whole)
    # They meet at a uniform time from -16 to 24 min, and stay in the zone for under a minute.
    assert chance(duration=None, start=4)["probability"] == pytest.approx(0.51 * whole, rel=0.07)
    assert chance(duration=4)["probability"] == pytest.approx(0.51 * whole, rel=0.07)


@pytest.mark.parametrize(
    "method",
    ["monte-carlo", "splitting", "shaking"]
    + [
        pytest.param(each, marks=pytest.mark.long)
        for each in "fixed-splitting i2s wr importance branching restart pop".split()
    ],
)
def test_every_method(method):
    case = atmrisk.load(REFERENCE / "crossing-after-a-turn.toml")
    result = assess(case, "separation", method=method, precision=0.1)
    assert result["status"] == "converged" and is_near(result, 0.004499)


@pytest.mark.long
def test_a_union_and_an_area_agree_with_plain_samples():
    area = {"outline": [{"east": x, "north": y} for x, y in ((8, 20), (9.5, 20), (5, 25))]}
    third = flight("C", (70, 1), (-20, 21), speed=425, start=1.7, altitude=35_800)
    errors = (
        ROUTE | SPEED | WIND | NAVIGATION | {"blunder": {"rate": 0.05, "heading": 30, "level": 900}}
    )
    case = scenario(*TURNING, third, uncertainty=errors, duration=None, area=area)
    auto, plain = (
        assess(case, "near-collision", method=each, precision=0.08)
        for each in ("auto", "monte-carlo")
    )
    assert_agree(auto, plain)
    gap = np.log(auto["area_probability"] / plain["area_probability"])
    assert abs(gap) < 3.5 * np.hypot(auto["area_relative_error"], plain["area_relative_error"])


def test_a_drift_off_the_route_gets_a_warning():
    def warns(errors, aircraft=TURNING):
        return "off the route" in atmrisk.check(scenario(*aircraft, uncertainty=errors)).notes

    assert warns(SPEED) and warns(WIND, CROSSING)
    assert not (
        warns(SPEED, CROSSING) or warns(SPEED | ROUTE) or warns(SPEED | {"guidance": "heading"})
    )


def test_size_and_space_find_the_closed_form():
    late = CROSSING[1] | {"start": 4, "uncertainty": {"timing": {"spread": 0.5}}}
    case, lag = (
        scenario(CROSSING[0], late, uncertainty="none", duration=None),
        0.5 * stats.norm.isf(1e-9),
    )
    sized = atmrisk.size(case, 1e-9, seed=1)
    assert sized["value"] == pytest.approx((4 - lag) * 7.5 / math.sqrt(2), abs=0.05)
    spaced = atmrisk.space(case, 1e-12, move="B", by="time", seed=1)
    assert spaced["shift"] == pytest.approx(HALF_LAG + 0.5 * stats.norm.isf(1e-12) - 4, abs=0.01)


def test_pairs_that_never_come_near_get_no_high_bound():
    """In the demo, several legs of these pairs are equally hopeless."""
    result = assess(atmrisk.load(ROOT / "atmrisk/cli/demo.toml"), "collision", precision=0.1)
    assert result["status"] == "converged" and result["pair_upper"].max() < 1e-13


@pytest.mark.parametrize(
    ("errors", "lag"),
    [
        ({"timing": {"spread": 0.5}}, 0.5 * math.sqrt(2)),
        (ROUTE | {"speed": {"along_track": 8}}, 4 * 8 / 450 * math.sqrt(2)),
    ],
)
def test_a_laplace_height_error_with_no_other_error_in_space(errors, lag):
    """The height error hardly changes in a pass, so that the two chances multiply."""
    above = CROSSING[1] | {"altitude": 36_000}
    case = scenario(CROSSING[0], above, uncertainty=errors | {"preset": "rvsm"}, duration=None)
    scale = 68.72 / math.sqrt(2)
    beyond = [(2 + gap / scale) * math.exp(-gap / scale) / 4 for gap in (869, 1131)]
    truth = (beyond[0] - beyond[1]) * (2 * stats.norm.cdf(0.054 * math.sqrt(2) / 7.5, 0, lag) - 1)
    result = assess(case, "collision")
    assert result["status"] == "converged" and is_near(result, truth, 0.01 * truth)
    assert "kept apart only" not in result["accident_reason"].item()


@pytest.mark.parametrize("late", [-3, -2, 0.5, 1])
def test_a_stated_end_far_after_the_encounter_changes_nothing(late):
    aircraft = plane("A", -80, 0, 90), plane("B", 0, -86, 0, speed=450, start=late + 3)
    aircraft[0]["start"] = 3
    found = [
        assess(
            scenario(*aircraft, uncertainty=guidance | SPEED | NAVIGATION, duration=23),
            "collision",
            precision=0.05,
        )
        for guidance in (ROUTE, {})
    ]
    assert_agree(*found)
    assert found[0]["samples"] < 20_000
