import pyproj
import pytest

from atmrisk.simulation.approach import closest_approach
from atmrisk.simulation.fleet import Fleet
from tests.support.build import example, globe, plane, scenario


def test_a_crossing():
    time = (66 * 8 + 88 * 7.5) / (8**2 + 7.5**2)
    miss = abs(66 * 7.5 - 88 * 8) / (8**2 + 7.5**2) ** 0.5
    assert closest_approach(Fleet(example("crossing")), 0, 1) == pytest.approx((time, miss, 0))


def test_height_counts_in_the_choice_of_the_time():
    """Overhead at 2000 ft is less near than 4 nmi at 800 ft."""
    climbing = plane("B", 0, 0, 90, 240, altitude="FL330", vertical_rate=1200)
    pair = scenario(plane("A", 0, 0, 90), climbing)
    assert closest_approach(Fleet(pair), 0, 1) == pytest.approx((1, 4, 800))


@pytest.mark.parametrize("lat", [0, 50, 89.5])
def test_distance_on_the_globe_is_geodesic(lat):
    geod = pyproj.Geod(ellps="WGS84")
    lon, abeam, back = geod.fwd(179, lat, 70, 100 * 1852)
    lon, north, _ = geod.fwd(lon, abeam, back + 90, 7 * 1852)
    pair = scenario(globe("A", lat, 179, 70), globe("B", north, lon, 0, speed=0))
    assert closest_approach(Fleet(pair), 0, 1) == pytest.approx((12.5, 7, 0), abs=5e-4)
