"""Mitigated risks that can be worked out by hand, through the whole of `assess`."""

import math

import numpy as np
import pytest
from scipy import stats

import atmrisk
from tests.support.build import (
    assert_agree,
    assert_holds,
    assert_matches,
    assess,
    globe,
    plane,
    scenario,
)
from tests.support.mitigated import PERFECT, through

pytestmark = pytest.mark.long

A, B = through("A", 90, 480, 30_000), through("B", 270, 480, 30_000)
ALONE = B | {"mitigation": "none"}
ACROSS = {"navigation": {"cross_track": 0.3, "correlation_time": 1e4}}
NMAC = 500 * 0.3048 / 1852
IN_LINE = 2 * stats.norm.cdf(NMAC / (0.3 * 2**0.5)) - 1
PARTICLES = ["splitting", "wr", "shaking"]


def head_on(barriers, other=B, errors="none", **more):
    return scenario(A, other, uncertainty=errors, duration=4, mitigation=barriers, **more)


@pytest.mark.parametrize(
    "barriers",
    [{"tcas": {"responds": 0}}, {"avoid": {"detects": 0}}, {"controller": {"lost": 1}}],
    ids=lambda barriers: next(iter(barriers)),
)
def test_a_barrier_that_is_never_obeyed_has_a_ratio_of_exactly_one(barriers):
    result = assess(head_on(barriers, errors=ACROSS), "nmac")
    assert_matches(result, IN_LINE)
    assert (result.risk_ratio.item(), result.induced.item()) == (1, 0)


@pytest.mark.parametrize("errors", ["prediction", ["rnp1", "rvsm"]], ids=str)
@pytest.mark.parametrize("place", ["plane", "globe"])
def test_one_that_always_comes_too_late_has_a_ratio_of_one(errors, place):
    """These pairs go through the closed loop, and through its search between the cycles."""
    aircraft = [A, through("B", 200, 400, 30_100, aside=3.5)]
    if place == "globe":
        aircraft = [globe("A", 70, 179, 90), globe("B", 70.06, -178.8, 270)]
    late = scenario(*aircraft, uncertainty=errors, duration=5, mitigation={"tcas": {"delay": 30}})
    result = assess(late, "collision", precision=0.04)
    assert result.probability.item() < 1e-2
    assert_holds(result, "risk_ratio", 1)
    assert result.induced.item() == 0


@pytest.mark.parametrize(
    ("other", "ratio", "method"), [(B, 1e-8, "auto"), (ALONE, 1e-4, "auto"), (B, 1e-8, "splitting")]
)
def test_the_ratio_is_the_chance_that_nobody_follows(other, ratio, method):
    barriers = {"tcas": PERFECT | {"responds": 0.9999}}
    result = assess(head_on(barriers, other, ACROSS), "nmac", precision=0.05, method=method)
    assert_matches(result, ratio * IN_LINE)
    assert_holds(result, "risk_ratio", ratio)
    assert_holds(result, "unmitigated", IN_LINE)


@pytest.mark.parametrize("method", ["auto", *PARTICLES])
@pytest.mark.parametrize("mean", [6, 1.55])
def test_a_delay_gives_its_own_tail(mean, method):
    """The advisory comes 35 s ahead. At 0.25 g, 100 ft take 5.55 s, and the zone is 0.3 s deep.

    So a crew that starts at a whole second must do so within 29 s.
    """
    barriers = {"tcas": PERFECT | {"delay": 0, "more_delay": f"{mean} s"}}
    result = assess(head_on(barriers, ALONE), "nmac", precision=0.05, method=method)
    assert_matches(result, math.exp(-29 / mean))


def test_barriers_stack_and_each_shows_its_part():
    """Each of two drones must miss the other, and then neither crew may follow."""
    avoid = {
        "detects": 0.99,
        "range": 20,
        "manoeuvre": "vertical",
        "height_error": 0,
        "level": 2000,
    }
    avoid |= {"position_error": 0, "delay": 0}
    barriers = {"avoid": avoid, "tcas": PERFECT | {"responds": 0.999}}
    result = assess(head_on(barriers, ALONE), "nmac", precision=0.03)
    assert result.barrier.values.tolist() == ["none", "avoid", "tcas"]
    assert result.barrier_probability.values[:, 0] == pytest.approx([1, 1e-2, 1e-5], rel=3.5 * 0.03)


def test_a_second_encounter_has_a_draw_of_its_own():
    later = through("C", 270, 480, 30_000, minutes=15) | {"mitigation": "none"}
    barriers = {"tcas": PERFECT | {"responds": 0.6}}
    twice = scenario(A, ALONE, later, uncertainty="none", duration=10, mitigation=barriers)
    assert_matches(assess(twice, "nmac", aircraft="A"), 1 - 0.6**2)


@pytest.mark.parametrize("crowd", [0, 30])
def test_a_manoeuvre_endangers_a_third_aircraft(crowd):
    """B is just below, so A climbs 600 ft if it follows: into C. Screening must keep that pair."""
    below, above = through("B", 270, 480, 29_990), through("C", 0, 480, 30_700, minutes=3)
    others = [through(f"X{n}", 90, 480, 30_000, aside=50.0 * (n + 1)) for n in range(crowd)]
    aircraft = [A | {"mitigation": {"tcas": PERFECT | {"responds": 0.3}}}, below, above, *others]
    result = assess(scenario(*aircraft, uncertainty="none", duration=4), "0.1,200")
    induced = result.sel(pair="A / C")
    assert induced.pair_probability.item() == pytest.approx(0.3, rel=3.5 * 0.02)
    assert induced.pair_induced.item() == induced.pair_probability.item()
    assert_holds(result, "induced", 0.3)


def test_a_rare_alert_about_a_third_aircraft_is_found():
    """Only if B strays to within 1.1 nmi does A get an advisory, and climb into C."""
    errors = {"navigation": {"cross_track": 0.5, "correlation_time": 1e4}}
    stray = through("B", 270, 480, 29_990, aside=4.1, uncertainty=errors)
    aircraft = [A | {"mitigation": {"tcas": PERFECT}}, stray, through("C", 0, 480, 30_700)]
    result = assess(scenario(*aircraft, uncertainty="none", duration=4), "0.1,200", precision=0.05)
    found, truth = result.pair_probability.sel(pair="A / C").item(), stats.norm.sf(6)
    # An advisory for a pair that only grazes its region comes too late for the whole climb.
    assert 0.01 * truth < found < 1.2 * truth


def test_a_logic_of_ones_own_stacks_with_the_rest():
    def climb(seen):
        return np.nan, np.where((seen.other_position.real > 0).any(axis=1), 1500, np.nan)

    bare = head_on("none", errors={"navigation": {"vertical": 150, "correlation_time": 1e4}})
    result = assess(bare.with_mitigation(climb, "A"), "nmac", precision=0.05)
    # It sees 10 nmi, which is 37 whole seconds, and loses 1.55 s to its acceleration.
    risen = np.array([1500 / 60 * (37 - 1.55 + side * 0.31) + side * 100 for side in (-1, 1)])
    assert_matches(result, -np.diff(stats.norm.sf(risen / (150 * 2**0.5))).item(), slack=0.02)
    assert_holds(result, "induced", result.probability.item())


def test_flows_and_uncertain_times():
    barriers = {"tcas": PERFECT | {"responds": 0.999}}
    routes = [
        {"id": name, "east": e, "north": n, "altitude": 30_000, "speed": 480, "per_hour": 2}
        | {"route": [{"east": -e, "north": -n}]}
        for name, e, n in (("A", -40, 0), ("B", 0, -40))
    ]
    flows = scenario(*routes, uncertainty="none", duration=None, mitigation=barriers)
    assert_holds(assess(flows, "nmac", precision=0.05), "risk_ratio", 1e-6)


def test_size_and_space():
    """The ratio is 1e-4 for a zone under 600 ft high, so each answer is that for 1e4 times more."""
    mitigated = head_on({"tcas": PERFECT | {"responds": 0.9999}}, ALONE, ACROSS)
    sigma, options = 0.3 * 2**0.5, {"zone": "nmac", "precision": 0.05, "seed": 1}
    found = atmrisk.size(mitigated, 1e-5, **options)
    assert found.value.item() == pytest.approx(sigma * stats.norm.ppf(0.55), rel=3.5 * 0.05)
    shift = atmrisk.space(mitigated, 1e-6, move="B", by="lateral", **options).value.item()
    chance = np.diff(stats.norm.cdf((shift + np.array([-NMAC, NMAC])) / sigma)).item()
    assert chance == pytest.approx(1e-2, rel=0.25)


def test_one_seed_gives_the_same_numbers_on_any_count_of_workers():
    both = head_on("tcas", errors="rnp1")
    one, other = (assess(both, "collision", precision=0.05, workers=n) for n in (1, 2))
    assert (one.probability.item(), one.induced.item()) == (
        other.probability.item(),
        other.induced.item(),
    )
    assert_agree(one, assess(both, "collision", precision=0.05, seed=2))


@pytest.mark.parametrize("seed", range(1, 5))
def test_sensors_that_fail_with_either_sign(seed):
    """Neither drone sees a conflict if its error of height is beyond 250 ft: four ways to fail."""
    avoid = {"detects": 1, "position_error": 0, "height_error": 50, "range": 20, "delay": 0}
    result = assess(head_on({"avoid": avoid}), "nmac", precision=0.05, seed=seed)
    assert_matches(result, (2 * stats.norm.sf(250 / 50)) ** 2)


def test_a_controller_sees_a_pair_once():
    controller = {"manoeuvre": "vertical", "more_delay": 0, "position_error": 0, "lost": 0}
    result = assess(
        head_on({"controller": controller | {"height_error": 150}}), "nmac", precision=0.05
    )
    assert_matches(result, 2 * stats.norm.sf(800 / 150))


def test_a_logic_that_does_harm_only_far_from_the_zone():
    def chase(seen):
        above = seen.other_altitude[:, 0] - seen.altitude
        holds = np.where(np.isnan(seen.last_climb), np.nan, 0)
        return np.nan, np.where((above > 1500) | (seen.last_climb > 0) & (above > 600), 6000, holds)

    errors = {"navigation": {"vertical": 80, "correlation_time": 1e4}}
    plans = head_on("none", B | {"altitude": 31_000}, errors).with_mitigation(chase, "A")
    assert_matches(assess(plans, "0.1,300", precision=0.1), stats.norm.sf(500 / (80 * 2**0.5)))


def test_a_drone_that_hovers_with_errors_looks_all_round():
    errors = {"navigation": {"along_track": 0.005, "cross_track": 0.005}}
    avoid = {"manoeuvre": "vertical", "detects": 0.99, "field_of_view": 20, "height_error": 0}
    avoid["delay"] = "19 s"
    aircraft = through("A", 0, 0, 100), through("B", 130, 100, 150, mitigation="none")
    plans = scenario(*aircraft, uncertainty=errors, duration=4, mitigation={"avoid": avoid})
    assert_matches(assess(plans, "nmac", precision=0.1), 0.01)


@pytest.mark.parametrize(
    ("errors", "zone", "chance"), [("none", "nmac", 1), (ACROSS, "0.4,100", 0.654)], ids=str
)
def test_many_pairs_in_traffic_add_up(errors, zone, chance):
    """Each is a minor one, whose manoeuvres are a correction to its open-loop estimate."""
    aircraft = [
        through(f"{name}{n}", track, 480, 30_000, aside=sign * 40.0 * n)
        for n in range(60)
        for name, track, sign in (("A", 90, 1), ("B", 270, -1))
    ]
    barriers = {"tcas": PERFECT | {"responds": 0.3}}
    result = assess(scenario(*aircraft, uncertainty=errors, duration=4, mitigation=barriers), zone)
    assert result.rate_status.item() == "converged" and result.expected_pairs_upper > 10
    assert_holds(result, "expected_pairs", 60 * chance * 0.7**2)


@pytest.mark.long
@pytest.mark.parametrize(("look_ahead", "ratio"), [(30, 0.3), (15, 1.0)])
def test_a_controller_who_takes_20_min_needs_a_medium_term_alert(look_ahead, ratio):
    """The pair meets at minute 32, and a message that is lost comes too late."""
    controller = {"look_ahead": look_ahead, "delay": 20, "more_delay": 0, "manoeuvre": "vertical"}
    case = scenario(
        plane("A", -256, 0, 90),
        plane("B", 256, 0, 270),
        uncertainty={"navigation": {"cross_track": 0.1}},
        mitigation={"controller": controller | {"lost": 0.3, "repeat": 30}},
        duration=33,
    )
    assert_holds(assess(case, "nmac", precision=0.1), "risk_ratio", ratio, slack=1e-9)
