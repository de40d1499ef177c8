"""Screening keeps every pair that a scan of the plans finds, also where the earth bends."""

import numpy as np
import pyproj
import pytest

from atmrisk.airspace.zones import Zone
from atmrisk.simulation.bounds.screening import screen
from atmrisk.simulation.fleet import Fleet
from tests.support import brute_force
from tests.support.build import globe, plane, scenario

GEOD = pyproj.Geod(ellps="WGS84")


@pytest.mark.parametrize("look_ahead", [0, 8])
@pytest.mark.parametrize("radius", [0.05, 5, 200])
def test_a_pair_that_only_just_enters_is_kept(radius, look_ahead):
    """B stands abeam of A's geodesic, where A is, or looks ahead, at the very end."""
    rng = np.random.default_rng(1)
    zone = Zone(name="z", horizontal=radius, vertical=500, look_ahead=look_ahead)
    for _ in range(40):
        lon, lat, track, speed = rng.uniform([-180, -89, 0, 100], [180, 89, 360, 1200]).tolist()
        *abeam, back = GEOD.fwd(lon, lat, track, (6 + look_ahead) * speed / 60 * 1852)
        east, north, _ = GEOD.fwd(*abeam, back + rng.choice([90, -90]), 0.999 * radius * 1852)
        flights = globe("A", lat, lon, track, speed), globe("B", north, east, 0, 0, 35_499)
        # A third flight, anywhere, sets the direction from which the boxes are seen.
        third = globe("C", *rng.uniform([-89, -180], [89, 180]).tolist(), 0, altitude=0)
        fleet = Fleet(scenario(*flights, third, uncertainty="none", duration=6))
        assert screen(fleet, [zone], 0.0).pairs.tolist() == [[0, 1]]


@pytest.mark.parametrize("deviations", [4.0, 4.5])
def test_the_chance_of_leaving_the_boxes_is_under_its_bound(deviations):
    errors = {"navigation": {"along_track": 1, "cross_track": 1, "correlation_time": 0.1}}
    case = scenario(plane("A", 0, 0, 90), plane("B", 0, 900, 90), uncertainty=errors, duration=2)
    flight, times = case.flights[0], np.linspace(0, 2, 201)
    states = brute_force.fly(
        flight, case.uncertainty, times, 20_000, np.random.default_rng(1), lambda x, y: x + 1j * y
    )
    errors = np.array([state[0] - 8 * time for time, state in zip(times, states, strict=True)])
    left = (np.maximum(abs(errors.real), abs(errors.imag)) > deviations).any(axis=0)
    bound = screen(Fleet(case), case.zones[2:3], deviations).strays[0]
    assert 0 < left.mean() < bound / 100
