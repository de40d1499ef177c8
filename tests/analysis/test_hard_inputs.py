"""Inputs of the kinds that have broken other tools."""

import math

import numpy as np
import pytest
from scipy import stats

from atmrisk.analysis.execution.study import METHODS
from atmrisk.engine import Splitting
from tests.support.build import (
    assert_agree,
    assert_matches,
    assess,
    example,
    globe,
    plane,
    scenario,
)


def assert_exact(result, probability):
    assert (result.status == "exact").all()
    for name in ("probability", "lower", "upper"):
        assert (result[name] == probability).all()


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("levels", [("FL350", "FL360"), ("10668 m", "10972.8 m")])
@pytest.mark.parametrize("place", [plane, globe])
def test_exactly_at_the_vertical_minimum_is_outside(levels, order, place):
    low, high = levels[::order]
    apart = (0, 1) if place is globe else (80, 0)
    pair = place("A", 0, 0, 90, altitude=low), place("B", *apart, 270, altitude=high)
    assert_exact(assess(scenario(*pair), "separation"), 0)
    assert assess(scenario(*pair), "5,1000.01").probability > 0.9


@pytest.mark.parametrize("north", [5, "9.26 km", "-9260 m"])
def test_exactly_at_the_horizontal_minimum_is_outside(north):
    pair = scenario(plane("A", -40, 0, 90), plane("B", 40, north, 270), uncertainty="none")
    assert_exact(assess(pair, "separation"), 0)
    assert_exact(assess(pair, "5.0001,1000"), 1)


@pytest.mark.parametrize("method", METHODS)
def test_starting_inside_is_certain(method):
    pair = scenario(plane("A", 0, 0, 90), plane("B", 0, 1, 0))
    assert_exact(assess(pair, "conflict", method=method), 1)


def test_starting_inside_with_a_stationary_error():
    result = assess(
        scenario(plane("A", 0, 0, 90), plane("B", 0, 1, 0), uncertainty="rnp1"), "conflict"
    )
    assert result.probability == result.upper == 1
    assert result.status == "converged"
    assert np.isfinite(result.relative_error)


@pytest.mark.parametrize("method", METHODS)
def test_far_apart_vertically_is_impossible(method):
    pair = scenario(plane("A", -80, 0, 90), plane("B", 80, 0, 270, altitude="FL250"))
    result = assess(pair, method=method)
    assert_exact(result, 0)
    assert (result.samples == 0).all()


def test_a_collision_between_any_grid_points():
    pair = scenario(plane("A", -77.7, 0, 90, 600), plane("B", 80, 0, 270, 600), uncertainty="none")
    assert_exact(assess(pair, "collision"), 1)


def test_identical_velocities():
    across = {"brownian": {"cross_track": 0.2}}
    pair = scenario(plane("A", 0, 0, 37), plane("B", 24, -18, 37), uncertainty=across)
    track = math.radians(37)
    along, cross = np.array(
        [[math.sin(track), math.cos(track)], [math.cos(track), -math.sin(track)]]
    ) @ [24, -18]
    gap = cross - math.sqrt(25 - along**2)
    assert_matches(assess(pair, "separation"), 2 * stats.norm.sf(gap / (4 * math.sqrt(2))))


def test_one_aircraft_hovering():
    still = plane("B", 0, 4, 0, speed=0, uncertainty={"speed": {}})
    pair = scenario(
        plane("A", -80, 0, 90), still, uncertainty={"speed": {"along_track": 15}}, duration=9
    )
    # A must make up 80 - 3 - 72 nmi in 9 minutes.
    assert_matches(assess(pair, "separation"), stats.norm.sf(5 / (9 * 0.25)))


def test_a_repeated_waypoint_changes_nothing():
    def routed(*easts):
        route = [{"east": east, "north": 17} for east in easts]
        other = {
            "id": "B",
            "east": 80,
            "north": 17,
            "altitude": 35000,
            "speed": 480,
            "route": route,
        }
        return assess(scenario(plane("A", -80, 0, 90), other), "conflict")

    assert routed(80, 3, 3, -80).probability == routed(3, -80).probability
    assert_matches(routed(3, -80), 9.461e-6, 0.004, 0.01)


def test_both_sizes_must_hold_at_one_look_ahead():
    """Within 4.5 nmi around 2 minutes ahead, and within 900 ft around 6."""

    def looking(altitude):
        other = plane("B", 32, 0, 270, altitude=altitude, vertical_rate=1000)
        pair = scenario(plane("A", 0, 0, 90), other, uncertainty="none", duration="6 s")
        return assess(pair, "mid-term")

    assert_exact(looking("FL290"), 0)
    assert_exact(looking("FL330"), 1)


def head_on_at(lon, lat=0.0):
    def wrap(degrees):
        return (degrees + 180) % 360 - 180

    return globe("A", lat, wrap(lon - 1.33), 90), globe("B", lat + 0.285, wrap(lon + 1.33), 270)


def test_longitude_180_is_like_any_other():
    assert_agree(*(assess(scenario(*head_on_at(lon)), "conflict") for lon in (180, 0)))


@pytest.mark.parametrize(
    "pair",
    [
        (globe("A", 75, -4, 90), globe("B", 73.5, 0, 0)),
        (globe("A", 88.9, 0, 0), globe("B", 88.5, 90, 0)),
    ],
    ids=["75 N", "pole"],
)
def test_the_order_of_aircraft_does_not_matter(pair):
    renamed = [pair[1] | {"id": "A"}, pair[0] | {"id": "B"}]
    forward, backward, swapped = (
        assess(scenario(*p), "conflict") for p in (pair, pair[::-1], renamed)
    )
    assert forward.probability == backward.probability
    assert_agree(forward, swapped)


def test_the_pole_is_like_a_plane():
    # Along a meridian near the pole, a degree is 60.310 nmi.
    polar = scenario(globe("A", 90 - 66 / 60.310, 0, 0), globe("B", 90 - 88 / 60.310, 90, 0, 450))
    assert_matches(assess(polar, "conflict"), 5.4463e-6, 0.004, 0.01)


def test_distant_encounters_are_each_as_if_alone():
    far = [each | {"id": each["id"] * 2} for each in head_on_at(50)]
    both, alone = (assess(scenario(*p), "conflict") for p in ([*head_on_at(0), *far], far))
    truth, error = alone.probability.item(), alone.relative_error.item()
    assert_matches(both, 2 * truth, error)
    for name in ("A / B", "AA / BB"):
        found = both.pair_probability.sel(pair=name).item()
        assert found == pytest.approx(truth, rel=3.5 * math.hypot(error, 0.02))


@pytest.mark.long
@pytest.mark.parametrize(("particles", "kept"), [(20, 0.25), (115, 0.1), (1003, 0.1)])
def test_odd_populations(particles, kept):
    method = Splitting(particles, kept, pilot=particles)
    result = assess(example("fast-pair"), "within-10", method=method, precision=0.3)
    assert 0 < result.lower < result.upper < 1
    assert_matches(result, 2.0081e-3, 0.004, 0.01)


def abreast(north):
    across = {"brownian": {"cross_track": 0.2}}
    return scenario(plane("A", 0, 0, 90), plane("B", 0, north, 90), uncertainty=across)


@pytest.mark.parametrize("north", [98, 200])
def test_very_small_probabilities(north):
    truth = 2 * stats.norm.sf((north - 5) / (4 * math.sqrt(2)))
    assert truth < 1e-59
    assert_matches(assess(abreast(north), "separation"), truth)


@pytest.mark.parametrize("method", METHODS)
def test_below_the_smallest_float_is_a_bound(method):
    result = assess(abreast(400), "separation", method=method)
    assert result.status == "bounded"
    assert 0 < result.upper < 1e-299


def test_no_hit_is_a_bound_that_holds():
    result = assess(example("head-on"), "collision", method="monte-carlo", time_limit=0.2)
    assert result.status == "bounded"
    assert result.probability == result.upper > 8.1384e-10


@pytest.mark.parametrize("method", METHODS)
def test_a_time_limit_ends_any_method(method):
    """At this precision none of them would end for hours."""
    result = assess(
        example("three-aircraft"), "conflict", method=method, precision=1e-4, time_limit=0.3
    )
    assert result.status.item() in ("unconverged", "bounded")
    assert "time limit" in result.message.item()
    assert result.upper >= assess(example("three-aircraft"), "conflict", precision=0.2).lower


@pytest.mark.parametrize("method", ["auto", "monte-carlo", "wr"])
def test_a_conflict_that_is_predicted_from_the_first_instant_on(method):
    """With a speed error alone the paths are straight, and their miss distance is known."""
    sources = {"speed": {"along_track": 6}}
    crossing = scenario(plane("A", -24, 0, 90), plane("B", 0, -30, 0), uncertainty=sources)
    a, b = 8 + 0.1 * np.random.default_rng(0).standard_normal((2, 400_000))
    truth = np.mean(abs(30 * a - 24 * b) / np.hypot(a, b) < 4.5)
    result = assess(crossing, "mid-term", method=method, precision=0.03)
    assert_matches(result, truth, math.sqrt((1 - truth) / truth / 400_000))


@pytest.mark.parametrize("method", ["auto", "monte-carlo"])
def test_a_blunder_between_the_edges_of_a_look_ahead(method):
    """A look-ahead can only add to the risk, also where no other error blurs the times."""
    sources = {"blunder": {"rate": 0.6, "level": 1000, "vertical_rate": 3000, "duration": 0.5}}
    head_on = scenario(
        plane("A", -16, 0, 90), plane("B", 16, 0, 270, altitude=36000), uncertainty=sources
    )
    now, ahead = (
        assess(head_on, zone, method=method, precision=0.05) for zone in ("1,500", "1,500,8")
    )
    assert ahead.lower.item() > now.lower.item() > 1e-3
