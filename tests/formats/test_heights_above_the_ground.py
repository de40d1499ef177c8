"""A height above the ground follows the ground, and keeps its meaning in every file."""

import numpy as np
import pandas as pd
import pytest

import atmrisk
from atmrisk.airspace.geometry.surface import Plane
from atmrisk.airspace.geometry.turns import parallel_to
from atmrisk.analysis.ratios.setting import OwnFlight
from atmrisk.formats.scenario.writer import write_scenario
from tests.support.build import fault_path, scenario, toml

SEA = 364
"""In the standard atmosphere, 1000 hPa is at so many ft."""
DRONE = {"id": "Drone", "east": 0, "north": 0, "altitude": "400 ft AGL", "speed": 60}


def over_hills(*points, drone=DRONE, **more):
    places = [(2, 0), (2, 2), (2.2, 2.2), (0, 2.2)]
    route = [
        dict(zip(["east", "north"], p, strict=True)) | k
        for p, k in zip(places, points, strict=False)
    ]
    return scenario(drone | {"route": route}, **{"qnh": 1000, "ground_elevation": 100, **more})


def heights(plans):
    return OwnFlight(plans, plans.flight("Drone")).track.altitude


HILLS = [{"ground_elevation": each} for each in (900, 300, 500, 2000)]


def test_the_tracks_of_a_route_over_rising_ground(cli):
    """A QNH of 1028 hPa puts the sea at -401 ft."""
    assert cli("check", fault_path("rising-ground.toml"), "--tracks", "t.csv").code == 0
    altitudes = pd.read_csv("t.csv").filter(like="altitude").squeeze()
    assert altitudes.values == pytest.approx(np.add([40, 85, 60, 80], 100) / 0.3048 - 401, abs=1)


@pytest.mark.parametrize(
    ("points", "above_the_sea", "ground"),
    [
        ([HILLS[0], {}], [500, 1300, 500], [100, 900, 100]),
        ([{"altitude": "200 ft AGL"}, HILLS[0]], [500, 300, 1100], [100, 100, 900]),
        ([{"altitude": "1500 ft AMSL"}, HILLS[0]], [500, 1500, 1500], [100, 100, 900]),
        ([{"altitude": 1500 + SEA}, HILLS[0]], [500, 1500, 1500], [100, 100, 900]),
    ],
)
def test_an_altitude_holds_with_its_datum_until_the_next(points, above_the_sea, ground):
    (flight,) = over_hills(*points).flights
    assert flight.altitude - SEA == pytest.approx(above_the_sea, abs=1)
    assert flight.ground - SEA == pytest.approx(ground, abs=1)


def test_without_a_ground_for_the_aircraft_that_of_the_point_before_goes_on():
    first = HILLS[0] | {"altitude": "400 ft AGL"}
    drone = {"id": "Drone", "speed": 60}
    plans = over_hills(first, {}, HILLS[1], {}, drone=drone, ground_elevation=None)
    assert plans.flights[0].altitude - SEA == pytest.approx([1300, 1300, 700, 700], abs=1)
    assert heights(plans) == pytest.approx(400)


@pytest.mark.parametrize("more", [{}, {"bank": 45}])
def test_the_own_height_of_a_ratio_is_over_the_ground_under_each_point(more):
    plans = over_hills(*HILLS, **more)
    assert heights(plans) == pytest.approx(400)
    inside = parallel_to(plans.flights[0], Plane(), -0.3)
    assert inside.altitude - inside.ground == pytest.approx(400)


def test_a_level_flight_comes_nearer_to_rising_ground():
    plans = over_hills(HILLS[0], drone=DRONE | {"altitude": "1100 ft AMSL"})
    assert heights(plans) == pytest.approx(np.linspace(1000, 200, 121))


@pytest.mark.parametrize("more", [{}, {"per_hour": 2}])
def test_an_aircraft_without_a_route_has_its_own_ground(more):
    drone = DRONE | {"track": 0, "ground_elevation": 3000, **more}
    assert heights(scenario(drone, qnh=1000)) == pytest.approx(400)


def test_each_of_two_files_keeps_its_ground(tmp_path):
    for name, ground in (("Other", 0), ("Drone", 3000)):
        text = toml(DRONE | {"id": name, "track": 0}, qnh=1000, ground_elevation=ground)
        (tmp_path / f"{name}.toml").write_text(text)
    both = atmrisk.load(tmp_path / "Other.toml", tmp_path / "Drone.toml")
    assert heights(both) == pytest.approx(400)


@pytest.mark.parametrize("points", [HILLS, [{}]])
def test_a_written_scenario_and_a_result_keep_the_ground(points, tmp_path):
    plans = over_hills(*points)
    write_scenario(plans, tmp_path / "again.toml")
    atmrisk.save_result(atmrisk.check(plans), tmp_path / "result.nc")
    for name in ("again.toml", "result.nc"):
        again = atmrisk.load(tmp_path / name)
        assert again.flights[0].altitude == pytest.approx(plans.flights[0].altitude)
        assert again.ground == pytest.approx(plans.ground)
        assert heights(again) == pytest.approx(400)
