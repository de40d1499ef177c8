"""Fly-by turns, parallel routes, bands, regions, heights above the ground, and start times."""

import json
import math

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import stats

import atmrisk
from atmrisk.airspace.geometry import turns
from atmrisk.airspace.geometry.surface import Plane
from tests.analysis.routes.test_guidance import flight, is_near
from tests.support.build import assert_agree, assess, from_text, scenario, toml
from tests.support.recordings import reports

CORNER = flight("A", (-40, 0), (0, 0), (0, 40))


def line(one):
    return shapely.LineString(np.column_stack([one.x, one.y]))


def test_a_fly_by_turn_follows_its_arc():
    (one,) = scenario(CORNER, bank=25).flights
    radius = (450 * 1852 / 3600) ** 2 / (9.80665 * math.tan(math.radians(25))) / 1852
    times = np.linspace(one.time[1], one.time[-2], 999)
    places = np.interp(times, one.time, one.x + 1j * one.y)
    assert abs(abs(places - complex(-radius, radius)) - radius).max() < 1.01 * turns.CHORD_ERROR
    assert one.end == pytest.approx((80 - 2 * radius + math.pi / 2 * radius) / 7.5, rel=1e-4)


def test_a_turn_keeps_stated_times_and_needs_room():
    timed = flight("A", (-40, 0), (0, 0), (0, 40, {"time": 12}), turn_radius=5)
    assert scenario(timed).flights[0].end == 12
    with pytest.raises(atmrisk.InputError, match="leg 1 is 40 nmi long, and its turns need 50"):
        scenario(CORNER, turn_radius=50)


def test_finer_chords_give_the_same_risk(monkeypatch):
    def risk():
        hover = {
            "id": "B",
            "east": 0,
            "north": 0,
            "altitude": 35_000,
            "speed": 0,
            "uncertainty": "none",
        }
        return assess(
            scenario(CORNER, hover, uncertainty="rnp1", bank=25), "collision", precision=0.01
        )

    usual = risk()
    monkeypatch.setattr(turns, "CHORD_ERROR", turns.CHORD_ERROR / 10)
    assert_agree(risk(), usual)


@pytest.mark.parametrize("right", [-12, -3, 3, 12])
@pytest.mark.parametrize("radius", [0, 6])
def test_a_parallel_route_keeps_its_distance_and_its_speed(right, radius):
    (one,) = scenario(CORNER, turn_radius=radius).flights
    other = turns.parallel_to(one, Plane(), right)
    exact = line(one).offset_curve(-right, join_style="mitre")
    assert line(other).hausdorff_distance(exact) < 0.01
    assert line(other).length / other.end == pytest.approx(7.5, rel=1e-3)


def sizes(cross, vertical=0):
    return {"navigation": {"cross_track": cross, "vertical": vertical, "correlation_time": 1}}


def passing(first, last, gap=2):
    """Two aircraft that pass at mid-time, and go from one altitude to another."""
    return (
        flight(name, (-75 * way, side), (75 * way, side, {"altitude": last}), altitude=first)
        for name, way, side in (("A", 1, 0), ("B", -1, gap))
    )


@pytest.mark.parametrize(
    ("first", "last", "inside"), [(5000, 5000, True), (15_000, 15_000, False), (11_000, 1000, True)]
)
def test_a_band_holds_under_its_altitude(first, last, inside):
    low, high = sizes(0.3, 60), sizes(0.5, 100)
    banded = high | {"band": [{"below": 10_000, **low}]}
    found, plain = (
        assess(scenario(*passing(first, last), uncertainty=each), "collision")
        for each in (banded, low if inside else high)
    )
    assert_agree(found, plain)


def test_an_error_settles_into_a_band():
    """They pass one correlation time after they have left the band. See `docs/guides/errors.md`."""
    errors = sizes(0.2, 0) | {"band": [{"below": 9500, **sizes(0.6, 200)}]}
    result = assess(
        scenario(*passing(5000, 15_000), uncertainty=errors), "collision", precision=0.01
    )
    left = math.exp(-2) * (1 + 2 + 2)
    across = stats.norm(2, math.sqrt(2 * (0.2**2 + left * (0.6**2 - 0.2**2))))
    level = stats.norm(0, math.sqrt(2 * left) * 200)
    truth = (across.cdf(0.054) - across.cdf(-0.054)) * (2 * level.cdf(131) - 1)
    assert is_near(result, truth, 0.005 * truth)


def test_what_cannot_change_on_the_way_is_refused():
    errors = {"band": [{"below": 10_000, "blunder": {"rate": 1, "level": 300}}]}
    with pytest.raises(atmrisk.InputError, match=r"'A' flies from one band.*blunder"):
        atmrisk.check(scenario(*passing(5000, 15_000), uncertainty=errors))


def square(path, west, east, **properties):
    ring = [[west, 46], [east, 46], [east, 48], [west, 48], [west, 46]]
    geometry = {"type": "Polygon", "coordinates": [ring]}
    path.write_text(json.dumps({"type": "Feature", "geometry": geometry, "properties": properties}))
    return path


@pytest.mark.long
def test_a_region_restricts_events_and_hours(tmp_path, cli):
    """They meet at longitude 8."""
    pd.concat([reports("a", 47, 7, 90), reports("b", 47, 9, 270)]).to_csv(tmp_path / "a.csv")

    def found(*words):
        out = cli(
            "assess", "a.csv", "--zone", "conflict", "--uncertainty", "none", "--json", *words
        ).json
        return out["zones"][0]["probability"], pytest.approx(out["flight_hours"] * 60, rel=5e-3)

    minutes = 0.5 * 41.07 / 8
    assert found() == (1, 20)
    assert (1, 4 * minutes) == found("--within", square(tmp_path / "m.json", 7.5, 8.5))
    assert (0, 2 * minutes) == found("--within", square(tmp_path / "w.json", 7.2, 7.7))
    assert found("--exempt", "m.json") == (0, 20 - 4 * minutes)
    assert found("--exempt", "w.json", "--floor", "FL350") == (1, 20 - 2 * minutes)
    assert "nothing that is studied" in cli("assess", "a.csv", "--ceiling", "FL300").err


def test_a_ceiling_cuts_a_climb():
    def found(**region):
        result = assess(
            scenario(*passing(5000, 15_000), uncertainty="none", region=region), "conflict"
        )
        return result["probability"].item(), round(result["flight_hours"].item() * 60, 6)

    assert [found(ceiling=9000), found(ceiling=11_000), found(floor=11_000)] == [
        (0, 16),
        (1, 24),
        (0, 16),
    ]


DRONE = {"id": "Drone", "lat": 47, "lon": 8, "altitude": "400 ft AGL", "speed": 30}
DRONE["route"] = [{"lat": 47.05, "lon": 8}]


def test_a_height_above_the_ground_needs_its_datum(tmp_path):
    """In the standard atmosphere, 1000 hPa is at 364 ft."""
    (one,) = scenario(DRONE, qnh="1000 hPa", ground_elevation="1400 ft").flights
    assert one.altitude == pytest.approx(400 + 1400 + 364, abs=1)
    with pytest.raises(atmrisk.InputError, match=r"aircraft 1, altitude.*ground_elevation"):
        scenario(DRONE, qnh=1000)
    reports("a", 47, 7, 90).to_csv(traffic := tmp_path / "a.csv")
    plain = scenario(DRONE | {"altitude": 400}, traffic=str(traffic))
    stated = scenario(DRONE, traffic=str(traffic), qnh=1000, ground_elevation=0)
    assert "AGL" in str(plain.notes) and "AGL" not in str(stated.notes)


def test_risk_against_the_start(tmp_path):
    """One aircraft crosses the drone's path at 25 min. The recording lasts from 0 to 40 min."""
    others = [reports(name, 48, 7, 90, start=10 * n) for n, name in enumerate("bcde")]
    crossing = reports("a", 47.025, 7.0224, 90, start=20, altitude=2000)
    pd.concat([crossing, *others]).to_csv(traffic := tmp_path / "a.csv")
    drone = DRONE | {"altitude": 2000, "start": 30, "uncertainty": {"timing": {"window": 40}}}
    text = toml(drone, traffic=str(traffic), uncertainty="none", duration=None)
    result = assess(from_text(text), "nmac", aircraft="Drone", limit=0.5).squeeze()
    lag = 2 * 500 / 6076 * math.hypot(8, 0.5) / (8 * 0.5)
    assert is_near(result, lag / 40)
    assert result["start_covered"].values.tolist() == [True] * 24 + [False] * 16
    by_start = result["start_probability"].dropna("start")
    assert by_start.where(by_start > 0, drop=True)["start"].values == pytest.approx(22, abs=1.1)
    assert result["covered_probability"] == pytest.approx(lag / 24, rel=0.2)
    assert result["verdict"] == "inconclusive" and "covers only" in result["reason"].item()
