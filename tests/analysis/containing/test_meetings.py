"""What the volumes touch, whose overlap, and how `contain` meets the other features."""

import json

import numpy as np
import pytest
from scipy import stats

import atmrisk
from atmrisk.report.volumes import sections
from tests.support import features
from tests.support.build import example, plane, scenario, toml
from tests.support.containment import NAVIGATION, buffers, contain, straight

SHIFTED = {"timing": {"spread": 1}}


def _area(name, south, **more):
    corners = [(10, south), (20, south), (20, south + 5), (10, south + 5)]
    return {"name": name, "outline": [{"east": x, "north": y} for x, y in corners], **more}


def test_only_the_volumes_that_reach_an_area_touch_it():
    """By time, the buffers are 1.96 and 4.89 nmi."""
    areas = [
        _area("near", 1.5),
        _area("far", 4),
        _area("beyond", 6),
        _area("under", -1, ceiling=9e3),
    ]
    errors = {"navigation": {"cross_track": 1}}
    case = scenario(plane("A", 0, 0, 90), uncertainty=errors, area=areas, duration=5)
    result = contain(case, [0.05, 1e-6], per="time")
    touched = set(zip(result.touch_target.values, result.touch_area.values, strict=True))
    assert touched == {(0.05, "near"), (1e-6, "near"), (1e-6, "far")}


@pytest.mark.parametrize(("south", "outcome"), [(9, "met"), (90, "inconclusive")])
def test_the_nearest_area_is_named_and_far_ones_clear_nothing(south, outcome):
    areas = [_area("far", 200), _area("near", south)]
    case = scenario(plane("A", 0, 0, 90), uncertainty={"navigation": NAVIGATION}, area=areas)
    result = contain(case, 0.05, per="time")
    assert result.nearest_area == "near"
    assert result.nearest_distance.item() == pytest.approx(south, abs=0.02)
    assert list(sections.verdicts(result))[-1].outcome == outcome


@pytest.mark.parametrize(
    ("limits", "ground"), [("AL GND\nAH 400ft GND", 600), ("AL 300ft GND\nAH FL100", 200)]
)
def test_an_area_above_the_ground_follows_the_ground_of_the_route(limits, ground, tmp_path):
    """The scenario's ground is at 400 m, and the drone flies 100 m above its own."""
    (tmp_path / "a.txt").write_text(
        f"AC P\nAN Site\n{limits}\nV X=47:01:00 N 008:00:00 E\nDC 0.3\n"
    )
    drone = {"id": "D", "lat": 47, "lon": 8, "altitude": "100 m AGL", "speed": 30}
    drone |= {"ground_elevation": f"{ground} m", "route": [{"lat": 47.03, "lon": 8}]}
    keys = {"aircraft": [drone], "uncertainty": {"navigation": NAVIGATION}}
    case = atmrisk.load(keys, tmp_path / "a.txt", ground_elevation="400 m", qnh=1020)
    assert contain(case, 0.05, per="time").touch_area.item() == "Site"
    assert atmrisk.assess(case, "nmac", seed=1, precision=0.3).area_probability.item() == 1
    assert any("were widened" in note for note in case.notes)


def _neighbours():
    """B flies 4 nmi beside A. C takes the route of A later, and D takes it higher."""
    route = {"route": [{"east": 16, "north": 0}], "east": 0, "north": 0, "speed": 480}
    flights = (
        route | {"id": "A", "altitude": 9000},
        route | {"id": "B", "altitude": 9000, "north": 4, "route": [{"east": 16, "north": 4}]},
        route | {"id": "C", "altitude": 9000, "start": 20},
        route | {"id": "D", "altitude": 11000},
    )
    steady = {"navigation": {"cross_track": 1, "correlation_time": 1000}}
    return scenario(*flights, uncertainty=steady, duration=None)


def test_overlapping_volumes_stand_beside_the_risk_of_their_pair():
    result = contain(_neighbours(), [0.5, 1e-4], zone="1,1000")
    assert (result.overlap_a.item(), result.overlap_b.item()) == ("A", "B")
    assert result.goal_pairs.values.tolist() == [0, 1]
    risk = np.diff(stats.norm.cdf([3, 5], scale=2**0.5)).item()
    assert result.overlap_probability.item() == pytest.approx(risk, rel=0.35)
    assert result.goal_apart[0] == pytest.approx(risk, rel=0.35)
    assert result.goal_overlapping[1] == result.overlap_probability.item()
    assert result.goal_apart[1] < 1e-12


def test_a_volume_depends_neither_on_the_workers_nor_on_the_other_flights():
    case = _neighbours()
    one, two = (contain(case, 1e-3, workers=each) for each in (1, 2))
    assert one.horizontal.equals(two.horizontal) and one.probability.equals(two.probability)
    assert buffers(contain(case, 1e-3, aircraft="B")) == buffers(one, 1)


def test_among_a_recording_only_the_planned_flight_gets_a_volume():
    result = contain(example("drone-take-off-window"), 0.05, per="time")
    assert result.id.values.tolist() == ["Drone"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"targets": 0.95}, "give 0.05"),
        ({"targets": [0.1, 0]}, "not a probability"),
        ({"targets": []}, "give a target"),
        ({"per": ["time", "flight"]}, "per: give it once"),
        ({"per": "hour"}, "neither flight nor time"),
        ({"aircraft": "X"}, "'X'"),
        ({"zone": "nmac"}, "zone: it is for the pairs"),
        ({"geoid_height": "48 m"}, "needs latitudes"),
        ({"take_off": "soon"}, "no date and time"),
    ],
)
def test_an_option_that_cannot_be_used_is_refused_by_name(options, words):
    with pytest.raises(atmrisk.InputError, match=words):
        contain(straight(SHIFTED), **{"targets": 0.1} | options)


def test_the_command_writes_every_file_and_keeps_names_as_text(cli, tmp_path):
    drone = {"id": "<b>&", "lat": 47, "lon": 8, "altitude": 300, "speed": 30, "track": 90}
    (tmp_path / "s.toml").write_text(
        toml(drone, uncertainty={"navigation": NAVIGATION}, duration=2)
    )
    words = ["--target", 0.05, 1e-3, "--per", "time", "flight", "--take-off", "2020-01-01 10:00"]
    ran = cli("contain", "s.toml", *words, "--json", "--out", "o")
    assert [each["per"] for each in ran.json["volumes"]] == ["time", "flight"]
    assert "has ended already" in ran.err
    assert len(json.loads((tmp_path / "o/intents.json").read_text())["intents"]) == 2
    for name in ("volumes.kml", "report.html"):
        assert "&lt;b&gt;&amp;" in (tmp_path / "o" / name).read_text("utf-8")
    assert (tmp_path / "o/volumes.geojson").exists()


LEFT_ASIDE = {
    "tcas": "mitigation plays no part",
    "controller": "mitigation plays no part",
    "region": "play no part",
    "exempt": "play no part",
    "recorded": "recorded flights get no volumes",
    "window": "in the window",
}
OF_ASSESS = {"aircraft", "pair", "observed"}


@pytest.mark.long
@pytest.mark.parametrize("name", sorted(features.FEATURES.keys() - OF_ASSESS))
def test_with_each_feature_a_volume_is_the_same_in_a_mirror_elsewhere_and_later(name):
    job = features.job_with([name], np.random.default_rng(1))
    if name == "flows":
        with pytest.raises(atmrisk.InputError, match="a flow has no volume"):
            contain(job.scenario(), 1e-4)
        return
    changed = features.moved_in_time(features.moved_in_space(features.mirrored(job)))
    one, other = (contain(each.scenario(), 1e-4, seed=n) for n, each in enumerate((job, changed)))
    assert LEFT_ASIDE.get(name, "") in one.attrs["notes"]
    assert (one.lower <= 1.2e-4).all() and set(one.verdict.values) == {"met"}
    for each in ("horizontal", "vertical", "time"):
        assert one[each].values == pytest.approx(other[each].values, rel=0.05)
    assert one.sizes["touch"] == other.sizes["touch"] >= (name == "area")
