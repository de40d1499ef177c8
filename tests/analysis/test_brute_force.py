"""`auto` against a simulation that shares no code with it."""

import numpy as np
import pytest

import atmrisk
from atmrisk.airspace.zones import find_zone
from tests.support import brute_force
from tests.support.build import assert_matches, assess, globe, plane, scenario

NAVIGATION = {"along_track": 2.0, "cross_track": 0.4, "vertical": 200, "correlation_time": 3}
DOG_LEG = {
    "id": "B",
    "east": 10,
    "north": 30,
    "altitude": "FL335",
    "speed": 400,
    "start": 1,
    "route": [
        {"east": 30, "north": 11, "altitude": "FL345"},
        {"east": 80, "north": 60, "speed": 500},
    ],
}


@pytest.mark.parametrize(
    "uncertainty",
    [{"navigation": NAVIGATION}, {"speed": {"along_track": 40}}, "rnp4"],
    ids=["navigation", "speed", "rnp4"],
)
def test_smooth_errors_through_a_turn(uncertainty):
    turning = scenario(plane("A", -10, 2, 90), DOG_LEG, uncertainty=uncertainty, duration=8)
    zone = find_zone("6.5,900")
    truth, error = brute_force.share(brute_force.hits(turning, zone, 12_000, 160, 1)["A", "B"])
    assert 0.01 < truth < 0.5
    assert_matches(assess(turning, zone), truth, error)


def test_all_sources_with_a_look_ahead():
    """A grid misses some of a rough path's entries: at most those of a zone 1.2 steps wider."""
    sources = {
        "brownian": {"along_track": 0.2, "cross_track": 0.05, "vertical": 20},
        "speed": {"along_track": 15},
        "navigation": NAVIGATION | {"correlation_time": 10},
    }
    turning = scenario(plane("A", -10, 2, 90), DOG_LEG, uncertainty=sources, duration=6)
    grid = brute_force.hits(turning, find_zone("3,600,1"), 6000, 600, 2)["A", "B"]
    truth, error = brute_force.share(grid)
    result = assess(turning, "3,600,1")
    assert_matches(result, truth * 1.02, error, slack=0.02)


def test_unions_of_dependent_pairs():
    """B and C are a mile apart, so that A tends to meet both or neither."""
    loose = {"navigation": {"along_track": 3, "cross_track": 3}}
    crowd = scenario(
        plane("A", -24, 0, 90, uncertainty=loose),
        plane("B", 24, 7, 270, altitude="FL356"),
        plane("C", 26, 7.5, 270, altitude="FL344"),
        plane("D", 24, -8, 270),
        uncertainty="rnp1",
        duration=6,
    )
    found = brute_force.hits(crowd, find_zone("terminal"), 20_000, 60, 3)
    result = assess(crowd, "terminal").squeeze("zone")
    assert result.probability < 0.8 * result.expected_pairs
    assert_matches(result, *brute_force.share(np.any(list(found.values()), axis=0)))
    for name in "ABCD":
        own = np.any([paths for pair, paths in found.items() if name in pair], axis=0)
        names = ["probability", "relative_error", "status"]
        row = result.sel(aircraft=name).drop_vars(names).rename({f"aircraft_{n}": n for n in names})
        assert_matches(row, *brute_force.share(own))


def test_the_globe_agrees_with_a_local_map():
    route = [{"lat": 61.0, "lon": 10.3}, {"lat": 60.8, "lon": 12.0}]
    first = {"id": "A", "lat": 60.5, "lon": 9.5, "altitude": "FL350", "speed": 450, "route": route}
    second = globe("B", 61.8, 11.3, 180)
    del second["track"]
    second["route"] = [{"lat": 60.3, "lon": 11.3}]
    sources = {"speed": {"along_track": 25}, "navigation": NAVIGATION | {"vertical": 0}}
    north = scenario(first, second, uncertainty=sources, duration=10)
    zone = atmrisk.Zone(name="wide", horizontal=8, vertical=900)
    truth, error = brute_force.share(brute_force.hits(north, zone, 12_000, 200, 4)["A", "B"])
    assert 0.01 < truth < 0.7
    assert_matches(assess(north, zone), truth, error)


def test_three_top_swiss_pairs(samples):
    swiss = atmrisk.load(
        samples / "adsb/switzerland.json.gz", uncertainty="prediction", start="12:30", duration=20
    )
    result = assess(swiss, "conflict", precision=0.03)
    assert result.status.item() == "converged"
    for rank in range(3):
        top = result.isel(pair=rank).squeeze("zone")
        pair = top.a.item(), top.b.item()
        plain = assess(swiss, "conflict", pair=pair, method="monte-carlo", precision=0.05)
        assert_matches(plain, top.pair_probability.item(), top.pair_relative_error.item())
