import json
import math

import pytest
from scipy import stats

import atmrisk
from atmrisk.engine import WeightedRedistribution
from atmrisk.report.tables import risk_sheets
from tests.support.build import (
    assert_agree,
    assert_matches,
    assess,
    from_text,
    globe,
    of_the_area,
    plane,
    scenario,
    toml,
)
from tests.support.known_cases import WALL, ring

ACROSS = {"brownian": {"cross_track": 0.2}}


def entering(flights, area, uncertainty=ACROSS, **options):
    result = assess(scenario(*flights, area=[area], uncertainty=uncertainty), "conflict", **options)
    return of_the_area(result)


def test_particles_against_a_straight_wall():
    result = entering(
        [plane("A", 0, 0, 90)], WALL, method=WeightedRedistribution(500), precision=0.1
    )
    assert_matches(result, 2 * stats.norm.sf(20 / 4))


def test_two_flights_are_a_union():
    result = entering([plane("A", 0, 15, 90), plane("B", 0, 16, 90)], WALL)
    assert_matches(result, 1 - (1 - 2 * stats.norm.sf(5 / 4)) * (1 - 2 * stats.norm.sf(1)))


def test_from_inside_a_hole():
    area = {
        "outline": ring((-90, -90), (400, -90), (400, 90), (-90, 90)),
        "holes": [ring((-50, -19), (300, -19), (300, 20), (-50, 20))],
    }
    assert_matches(
        entering([plane("A", 0, 0, 90)], area), 2 * stats.norm.sf(5) + 2 * stats.norm.sf(4.75)
    )


def test_through_the_floor():
    area = {"outline": ring((-90, -90), (400, -90), (400, 90), (-90, 90)), "floor": "FL360"}
    result = entering([plane("A", 0, 0, 90)], area, {"brownian": {"vertical": 10}})
    assert_matches(result, 2 * stats.norm.sf(5))


@pytest.mark.parametrize(
    ("north", "ceiling", "truth"), [(5, 40000, 0), (-5, 40000, 1), (-5, 35000, 0)]
)
def test_a_concave_outline_without_errors(north, ceiling, truth):
    notched = ring((20, -9), (99, -9), (99, 0), (30, 0), (30, 4), (20, 4))
    result = entering([plane("A", 0, north, 90)], {"outline": notched, "ceiling": ceiling}, "none")
    assert (result.probability.item(), result.status.item()) == (truth, "exact")


def test_corners_and_climbs_agree_with_plain_monte_carlo():
    area = {"outline": ring((60, 4), (70, 9), (75, 3.5), (80, 20), (55, 20)), "floor": 36000}
    errors = {
        "preset": "rnp2",
        "brownian": {"along_track": 0.2, "cross_track": 0.1, "vertical": 40},
    }
    flights = [plane("A", 0, 0, 90, vertical_rate=110)]
    assert_agree(
        entering(flights, area, errors),
        entering(flights, area, errors, method="monte-carlo", precision=0.04),
    )


def test_geojson_across_longitude_180(tmp_path):
    corners = [[178, 20 / 59.705], [-177, 20 / 59.705], [-177, 2], [178, 2], [178, 20 / 59.705]]
    feature = {
        "type": "Feature",
        "properties": {"name": "R-1", "ceiling": "FL400"},
        "geometry": {"type": "Polygon", "coordinates": [corners]},
    }
    (tmp_path / "r.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": [feature]})
    )
    (tmp_path / "s.toml").write_text(
        toml(globe("A", 0, 179, 90), area=[{"file": "r.geojson"}], uncertainty=ACROSS)
    )
    result = assess(atmrisk.load(tmp_path / "s.toml"), "conflict").sel(area="R-1")
    assert math.isclose(result.area_probability, 2 * stats.norm.sf(5), rel_tol=3.5 * 0.02)


def test_an_outline_that_crosses_itself_is_refused():
    bow = {"name": "bow", "outline": ring((0, 0), (9, 9), (9, 0), (0, 9))}
    with pytest.raises(atmrisk.InputError, match=r"area 1 \('bow'\), outline: not a valid"):
        from_text(toml(plane("A", 0, 0, 90), area=[bow]))


def test_among_many_areas_those_far_from_every_flight_are_only_counted():
    def square(number):
        corners = [(0, 1), (5, 1), (5, 4), (0, 4)]
        outline = [{"east": x, "north": y + 300 * number} for x, y in corners]
        return {"name": f"R{number}", "outline": outline}

    case = scenario(
        plane("A", -8, 0, 90), uncertainty="rnp1", duration=3, area=list(map(square, range(12)))
    )
    sheet = risk_sheets.areas(assess(case, precision=0.2))
    assert [row[0] for row in sheet.rows] == ["R0"] and "other 11 are negligible" in sheet.title
