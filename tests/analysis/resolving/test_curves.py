"""Exact curves and changes of level, against flights that are stepped through time."""

import numpy as np
import pytest

import atmrisk
from atmrisk.airspace.air.levels import at_another_level
from atmrisk.airspace.geometry.surface import Plane
from atmrisk.airspace.scenario import Flight
from atmrisk.analysis.resolving.freedom import Allowance, Freedom
from atmrisk.analysis.resolving.timing_only import exact_curves
from tests.support.recordings import GEOD

MOST = 6


def wandering(rng, name, is_geodetic):
    """A flight with corners, climbs and level legs, in a box of about 40 nmi."""
    places = rng.uniform(-20, 20, (4, 2))
    altitudes = rng.choice([30_000, 30_000, 31_000, 32_500], 4)
    times = np.cumsum(rng.uniform(2, 5, 4))
    route = [
        ({"lon": 179.9 + x / 40, "lat": 50 + y / 60} if is_geodetic else {"east": x, "north": y})
        | {"altitude": altitude, "time": time}
        for (x, y), altitude, time in zip(places, altitudes, times, strict=True)
    ]
    return {"id": name, "route": route}


def meets(scenario, lags, floor):
    """Says for each lag whether the two flights come within 5 nmi and 1,000 ft."""
    one, other = scenario.flights
    time = np.linspace(*one.time[[0, -1]], 1500)
    x, y, z = (np.interp(time, one.time, each) for each in (one.x, one.y, one.altitude))
    found = []
    for lag in lags:
        u, v, w = (
            np.interp(time + lag, other.time, each) for each in (other.x, other.y, other.altitude)
        )
        near = (abs(z - w) < 1000) & (time + lag > other.time[0]) & (time + lag < other.time[-1])
        near &= np.maximum(z, w) >= floor
        nmi = np.hypot(x - u, y - v)[near]
        if scenario.geodetic:
            nmi = GEOD.inv(x[near], y[near], u[near], v[near])[2] / 1852 if near.sum() > 1 else [9]
        found.append(np.any(np.less(nmi, 5)))
    return np.array(found)


@pytest.mark.parametrize("seed", range(12))
def test_an_exact_curve_is_the_law_of_the_lag_over_the_lags_that_meet(seed):
    rng = np.random.default_rng(seed)
    timing = [{"spread": 0.7}, {"spread": 0.7, "tails": "laplace"}, {"spread": 0.3, "window": 2}][
        seed % 3
    ]
    floor = 30_800 if seed % 4 == 3 else 0
    aircraft = [wandering(rng, name, seed % 2) for name in "AB"]
    scenario = atmrisk.load({"aircraft": aircraft, "uncertainty": {"timing": timing}}, floor=floor)
    freedom = Freedom(scenario, Allowance(MOST, 0, 5), None)
    found = exact_curves(freedom, scenario.zone("separation"), 1e-9).chances.sum(axis=0)

    count = 200_000
    draw = rng.laplace if "tails" in timing else rng.normal
    scale = timing["spread"] / (2**0.5 if "tails" in timing else 1)
    shifts = draw(0, scale, (2, count)) + timing.get("window", 0) * rng.uniform(size=(2, count))
    grid = np.arange(-16, 16, 0.02)
    hits = meets(scenario, grid, floor)
    expected = [
        np.interp(lag + shifts[0] - shifts[1], grid, hits).mean() for lag in range(-MOST, MOST + 1)
    ]
    # The grid misplaces each end of an interval by up to 0.01 min, where the density is under 0.5.
    assert found == pytest.approx(expected, abs=0.012 + 4 * 0.5 / count**0.5)


def test_parallel_flights_and_a_hover_have_their_closed_forms():
    def curve(second):
        first = {"id": "A", "east": 0, "north": 0, "altitude": 5000, "speed": 120}
        first["route"] = [{"east": 40, "north": 0}]
        keys = {"aircraft": [first, first | {"id": "B"} | second], "uncertainty": "none"}
        scenario = atmrisk.load(keys)
        freedom = Freedom(scenario, Allowance(15, 0, 5), None)
        chances = exact_curves(freedom, scenario.zone("separation"), 1e-9).chances
        return (np.flatnonzero(chances.sum(axis=0)) - 15).tolist()

    # At 2 nmi a minute, 3 nmi abeam leave 4 nmi along the route.
    beside = {"north": 3, "start": 0.5, "route": [{"east": 40, "north": 3}]}
    assert curve(beside) == [-1, 0, 1, 2]
    hover = {"east": 20, "north": 3, "start": 0.5, "route": [{"east": 20, "north": 3, "time": 3.5}]}
    assert curve(hover) == list(range(-11, -4))


def whole_flight():
    time = np.array([0, 10, 20, 60, 62, 90, 110.0])
    altitude = np.array([500, 21_000, 33_000, 33_000, 35_000, 35_000, 1000.0])
    return Flight("A", time, 7 * time, np.zeros(7), altitude)


@pytest.mark.parametrize("steps", [-2, -1, 1, 2])
def test_a_new_level_keeps_the_route_the_ends_and_the_rates(steps):
    before = whole_flight()
    after = at_another_level(before, steps, Plane())
    assert after.x == pytest.approx(7 * after.time)
    assert after.altitude[[0, -1]].tolist() == [500, 1000]
    assert np.interp([40, 75], after.time, after.altitude) - 2000 * steps == pytest.approx(
        [33_000, 35_000]
    )
    rates = np.diff(after.altitude) / np.diff(after.time)
    known = np.array([-1700, 0, 1000, 1200, 2050])
    assert abs(rates[:, None] - known).min(axis=1).max() < 25


def test_a_flight_without_room_for_a_cruise_keeps_its_level():
    time = np.array([0, 10, 12, 22.0])
    short = Flight("A", time, time, time, np.array([0, 20_000, 20_000, 0.0]))
    low = Flight("A", time, time, time, np.array([0, 4000, 4000, 0.0]))
    assert at_another_level(short, 1, Plane()) is None
    assert at_another_level(short, -1, Plane()).altitude.max() == 18_000
    assert at_another_level(low, -1, Plane()) is None
