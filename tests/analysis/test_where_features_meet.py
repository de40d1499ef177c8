"""Inputs on which two features together once gave a confident wrong answer."""

import math
import tomllib

import numpy as np
import pytest
from scipy import integrate, stats

import atmrisk
from atmrisk.simulation.sampling import workspace
from tests.support.build import assert_holds, assert_matches, assess, fault_path
from tests.support.mitigated import through
from tests.support.recordings import reports, table

REFERENCE_ERROR = 0.03
"""The right values that come with the inputs are known to this share."""


def load(name, **options):
    return atmrisk.load(fault_path(f"{name}.toml"), **options)


def keys_of(name):
    return tomllib.loads(fault_path(f"{name}.toml").read_text())


def within(size, deviation):
    return 2 * stats.norm.cdf(size / deviation) - 1


DOMINO = within(0.054, 0.1 * math.sqrt(2))
"""B makes A climb, A makes C climb, and C then meets D if they overlap sideways."""


@pytest.mark.long
@pytest.mark.parametrize("subject", [{"aircraft": "D"}, {"pair": ("C", "D")}])
def test_a_manoeuvre_that_another_manoeuvre_causes(subject):
    assert_matches(assess(load("domino"), precision=0.04, **subject), DOMINO)


@pytest.mark.long
@pytest.mark.parametrize(
    "space",
    [
        {"region": {"floor": 36_500}},
        {"exempt": [{"ceiling": 35_500, "outline": [
            {"east": east, "north": north} for east, north in ((-9, -9), (99, -9), (99, 9), (-9, 9))
        ]}]},
    ],
)  # fmt: skip
def test_a_chain_of_manoeuvres_may_begin_where_pairs_do_not_count(space):
    result = assess(atmrisk.load(keys_of("domino") | space), aircraft="D", precision=0.04)
    assert_matches(result, DOMINO)


@pytest.mark.long
def test_what_other_flows_can_make_a_flow_do_is_not_zero():
    keys = keys_of("domino")
    keys["aircraft"] = [each | {"per_hour": 2} for each in keys["aircraft"]]
    result = assess(atmrisk.load(keys), aircraft="D", limit=1e-9, time_limit=5)
    assert result.status != "exact" and result.upper > 1e-3
    assert result.verdict == "inconclusive"


@pytest.mark.long
def test_an_area_that_a_manoeuvre_can_reach_is_not_called_safe():
    corners = ((-9, -9), (99, -9), (99, 9), (-9, 9))
    outline = [{"east": east, "north": north} for east, north in corners]
    areas = [
        {"name": "above", "floor": 35_500, "ceiling": 35_700, "outline": outline},
        {"name": "far above", "floor": 45_000, "outline": outline},
    ]
    result = assess(
        atmrisk.load(keys_of("domino") | {"area": areas}), pair=("A", "B"), limit=1e-3, time_limit=5
    )
    assert result.area_status.values.tolist() == ["unconverged", "exact"]
    assert result.area_upper.values.tolist() == [1, 0]
    assert result.area_verdict.values.tolist() == ["inconclusive", "met"]


@pytest.mark.parametrize("flows", [3, 2])
def test_flows_on_two_levels_share_the_wind_of_the_time_at_which_they_meet(flows):
    keys = keys_of("flow-wind-levels")
    result = assess(atmrisk.load(keys | {"aircraft": keys["aircraft"][:flows]}), precision=0.03)
    assert_holds(result, "expected_pairs", 2.12e-9, REFERENCE_ERROR)


def test_aircraft_in_trail_share_the_wind():
    assert_holds(assess(load("flow-wind-in-trail")), "rate", 4.56e-4, REFERENCE_ERROR)


def test_a_pair_within_the_studied_flow_is_two_accidents():
    result = assess(load("flow-focus"), aircraft="A")
    assert_holds(result, "accident_rate", 2.31e-7, REFERENCE_ERROR)
    sized = atmrisk.size(load("flow-focus"), rate=2.31e-7, aircraft="A", seed=1, precision=0.05)
    assert sized.value.item() == pytest.approx(0.054, rel=0.25)


def test_the_accidents_of_the_flows_add_up_to_those_of_all():
    keys = keys_of("flow-focus")
    back = {"id": "B", "east": 300, "altitude": 36_000, "route": [{"east": 0, "north": 0}]}
    keys["aircraft"].append(keys["aircraft"][0] | back)
    scenario = atmrisk.load(keys)
    # Both flows fly the same hours, and mirror each other.
    own = assess(scenario, aircraft="A").accident_rate.item()
    assert_holds(assess(scenario), "accident_rate", own, 3.5 * 0.02)


def test_a_start_outside_the_stated_window_has_no_figure():
    result = assess(load("take-off"), aircraft="Drone", limit=1e-5)
    covered = result.start_utc[result.start_covered].dt.strftime("%H:%M:%S").values
    assert (covered[0], covered[-1], len(covered)) == ("10:00:30", "10:04:30", 5)
    assert result.start_probability[~result.start_covered].isnull().all()
    assert result.verdict == "inconclusive" and "widen" in result.reason.item()


def test_that_start_has_its_risk_in_an_open_window():
    keys = keys_of("take-off") | {"traffic": str(fault_path("takeoff-a.csv"))}
    del keys["start"], keys["duration"]
    result = assess(atmrisk.load(keys), aircraft="Drone", limit=1e-5).sel(zone="nmac")
    worst = result.isel(start=result.start_probability.argmax("start"))
    assert worst.start_utc.dt.strftime("%H:%M:%S") == "10:18:30"
    assert worst.start_lower / 1.3 < 0.0231 < worst.start_upper * 1.3


def test_a_start_is_not_covered_where_no_traffic_was_recorded():
    keys = keys_of("take-off") | {"traffic": str(fault_path("takeoff-a.csv"))}
    del keys["start"], keys["duration"]
    keys["aircraft"][0] |= {"lon": 3, "route": [{"lat": 0.03, "lon": 3}]}
    assert not assess(atmrisk.load(keys), aircraft="Drone").start_covered.any()


def test_a_blunder_can_be_under_way_when_a_flight_of_a_flow_appears():
    result = assess(load("long-bust"), precision=0.04)
    assert_holds(result, "accident_rate", 9.7e-9, REFERENCE_ERROR)
    assert result.accident_verdict == "not met"


def test_and_when_a_recorded_flight_appears():
    """They pass after 2 min. A bust is within 131 ft of the next level for 19.5 min."""
    east = reports("a00001", 0, 0, 90, minutes=4)
    west = reports("a00002", 0, east.longitude.max(), 270, minutes=4, altitude=36_000.0)
    errors = atmrisk.Uncertainty(**keys_of("long-bust")["uncertainty"])
    result = assess(atmrisk.load(table(east, west), uncertainty=errors), "collision")
    minutes = 20 + (131 - 869) / 1500
    assert_matches(result, DOMINO * 1e-8 / 60 * minutes)


def test_hours_in_an_exempt_area_do_not_count():
    result = assess(load("exempt"))
    assert result.flight_hours == pytest.approx(4 * 50 / 450)
    assert_holds(result, "accident_rate", 2.0e-8, REFERENCE_ERROR)


@pytest.mark.parametrize(
    ("timing", "law"),
    [
        ({"window": 30}, stats.uniform(-15, 30)),
        ({"spread": 6}, stats.norm(0, 6)),
        ({"spread": 6, "tails": "laplace"}, stats.laplace(0, 6 / math.sqrt(2))),
    ],
)
@pytest.mark.parametrize("more", [0, 10])
def test_shifted_flights_count_the_hours_that_they_fly_in_the_window(timing, law, more):
    """Both fly from minute 0 to 20, and the window is from 5 to 15."""
    timing = timing | {"window": timing.get("window", more)}
    uniform = np.linspace(-0.5, 0.5, 201) * (more if "spread" in timing else 0)

    def overlap(shift):
        shifts = shift + uniform
        return (np.minimum(20 + shifts, 15) - np.maximum(shifts, 5)).clip(min=0).mean()

    shifts = np.linspace(-60, 60, 4001)
    minutes = integrate.trapezoid([overlap(each) for each in shifts] * law.pdf(shifts), shifts)
    keys = keys_of("fit-busts") | {"uncertainty": {"timing": timing}, "start": 5, "duration": 10}
    assert assess(atmrisk.load(keys)).flight_hours == pytest.approx(2 * minutes / 60, rel=2e-3)


def test_an_rnp_value_is_a_ceiling():
    result = assess(load("navigation-paradox"))
    assert result.accident_rate_upper < 5e-9
    assert result.accident_verdict == "inconclusive"
    assert "1.6e-08" in result.accident_reason.item() or "1.5e-08" in result.accident_reason.item()
    assert_holds(
        assess(load("navigation-paradox", uncertainty="recorded")), "accident_rate", 1.6e-8, 0.05
    )


def test_errors_that_are_stated_as_they_are_get_a_verdict():
    stated = {"preset": ["rnp1", "rvsm"], "navigation": {"cross_track": 0.5}}
    result = assess(atmrisk.load(keys_of("navigation-paradox") | {"uncertainty": stated}))
    assert result.accident_verdict == "met"


def test_the_worst_navigation_can_lie_between_the_ceiling_and_the_best():
    """At 0.25 nmi apart, the overlap is 0.056 with RNP 1, 0.10 at its peak and nothing at best."""
    keys = keys_of("navigation-paradox")
    keys["aircraft"][1] |= {"north": 0.25, "route": [{"east": 0, "north": 0.25}]}
    assert assess(atmrisk.load(keys), tls=1.4e-9).accident_verdict == "inconclusive"
    assert assess(atmrisk.load(keys), tls=2.5e-9).accident_verdict == "met"


def test_other_limits_and_the_reich_model_know_of_the_ceiling():
    result = assess(load("navigation-paradox"), "nmac", limit=3e-10)
    assert result.verdict == "met" and "an RNP value is only the most" in result.attrs["notes"]
    reich = atmrisk.reich(["rnp1", "rvsm"], vertical=1000, passing_frequency=1)
    assert reich.accident_rate < 2.5e-9 and reich.verdict == "inconclusive"
    assert atmrisk.reich(["rnp1", "rvsm"], vertical=1000, passing_frequency=0.01).verdict == "met"


def test_size_says_what_it_varies(cli):
    ran = cli("size", fault_path("size-with-area.toml"), "--target", 1e-3)
    assert ran.code == 2
    assert "size varies the zone between two aircraft" in " ".join(ran.err.split())


def test_commands_for_pairs_name_the_area_that_they_leave_out():
    keys = keys_of("size-with-area")
    other = {"id": "E", "north": "40 m", "route": [{"east": "5 km", "north": "40 m"}]}
    scenario = atmrisk.load(keys | {"aircraft": [*keys["aircraft"], keys["aircraft"][0] | other]})
    options = {"seed": 1, "precision": 0.3}
    for result in (
        atmrisk.size(scenario, 1e-3, **options),
        atmrisk.space(scenario, 1e-3, move="E", **options),
        atmrisk.compare(scenario, methods=["auto"], runs=2, **options),
    ):
        assert "does not judge the area 'outside the corridor'" in result.attrs["notes"]


@pytest.mark.long
def test_a_path_that_grazes_an_advisory_takes_few_knots(monkeypatch):
    counts, usual = [], workspace._knots
    monkeypatch.setattr(workspace, "_knots", lambda count: counts.append(count) or usual(count))
    result = atmrisk.space(load("ra-space"), 1e-7, move="B", by="vertical", seed=1, workers=1)
    assert result.outcome == "solved" and max(counts) < 500_000
    after = assess(atmrisk.moved(result), method="auto", seed=2)
    assert_matches(after, 1e-7, 0.02)


@pytest.mark.parametrize(("ground", "enters"), [(None, 0.1), (3000, 1)])
def test_a_drone_does_not_descend_into_the_ground_under_its_own_route(ground, enters):
    """Going down from the intruder clears it. So slow a climb only passes through its level."""
    avoid = {"manoeuvre": "vertical", "vertical_rate": 200, "delay": "19 s", "detects": 0.9}
    avoid |= {"height_error": 0, "position_error": 0}
    own = through("A", 0, 60, 3300, mitigation={"avoid": avoid}, ground_elevation=ground)
    own = {key: value for key, value in own.items() if value is not None}
    keys = {"aircraft": [own, through("B", 180, 60, 3360)], "uncertainty": "none", "duration": 4}
    assert_matches(assess(atmrisk.load(keys), "nmac", precision=0.1), enters)


def test_simulate_says_that_it_flies_no_mitigation(caplog):
    atmrisk.simulate(atmrisk.load(keys_of("domino")), seed=1)
    assert "simulate flies no mitigation" in caplog.text
