"""The exported blocks hold the volume, are tight, and are what a service takes."""

import json
from datetime import UTC, datetime
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import shapely
from implicitdict import ImplicitDict
from scipy import stats
from uas_standards.astm.f3548.v21 import constants
from uas_standards.astm.f3548.v21.api import Volume4D

import atmrisk
from atmrisk.report.volumes import files
from tests.analysis.containing.test_buffers import MODELS
from tests.support.build import globe
from tests.support.containment import (
    NAVIGATION,
    TAKE_OFF,
    buffers,
    contain,
    intents_of,
    is_in_the_intent,
    mission,
    polygon_of,
    straight,
)
from tests.support.recordings import GEOD

FOOT = 0.3048
DATED = {"take_off": TAKE_OFF, "geoid_height": 0}
LATE = {"navigation": NAVIGATION, "timing": {"spread": "5 s"}}


def _airliner(lat, lon):
    flight = globe("A", lat, lon, 80, altitude="FL200", vertical_rate=100)
    return atmrisk.load({"aircraft": [flight], "duration": 150, "uncertainty": ["rnp1", "rvsm"]})


CASES = {
    "a mission": lambda: mission(LATE, (8, 47)),
    "across longitude 180": lambda: mission(LATE, (179.995, -70)),
    "only a shift": lambda: mission({"timing": {"spread": "5 s"}}, (-3, 0)),
    "an airliner in the north": lambda: _airliner(72, 160),
}


@pytest.fixture(scope="module", params=CASES)
def exported(request):
    case = CASES[request.param]()
    return case, contain(case, 1e-3, **DATED)


def test_the_intent_holds_the_very_edge_of_the_volume(exported):
    case, result = exported
    horizontal, vertical, lapse = buffers(result)
    plan = atmrisk.simulate(case.with_uncertainty("none"), step="0.5 s")
    minutes, lon, lat, feet = plan.iloc[:, 1:5].to_numpy().T
    rng = np.random.default_rng(1)
    lon, lat, _ = GEOD.fwd(lon, lat, rng.uniform(0, 360, len(lon)), 0 * lon + 1852 * horizontal)
    up, late = rng.choice([-1, 1], (2, len(lon)))
    points = minutes + late * lapse, lon, lat, FOOT * (feet + up * vertical)
    assert is_in_the_intent(intents_of(result)[0], *points).all()


def test_a_service_would_take_the_intent(exported):
    (intent,) = intents_of(exported[1])
    corners = 0
    for each in intent["volumes"]:
        volume = ImplicitDict.parse(each, Volume4D)
        assert json.loads(json.dumps(volume)) == each
        assert volume.time_start.value.datetime < volume.time_end.value.datetime
        assert volume.time_start.value.endswith("Z") and volume.time_end.value.endswith("Z")
        assert volume.volume.altitude_lower.value < volume.volume.altitude_upper.value
        points = [(point.lng, point.lat) for point in volume.volume.outline_polygon.vertices]
        assert len(set(points)) == len(points) >= 3 and abs(np.array(points)).max() <= 180
        assert polygon_of(each).is_valid
        assert 0 < GEOD.polygon_area_perimeter(*np.transpose(points))[0] <= 2500e6
        corners += len(points)
    assert corners <= constants.OiMaxVertices


def test_the_three_files_and_the_reserved_airspace_agree(exported):
    result = exported[1]
    written = files.files_of(result)
    features = json.loads(written["volumes.geojson"])["features"]
    reserved = 0
    for feature in features:
        shape, facts = shapely.geometry.shape(feature["geometry"]), feature["properties"]
        assert shape.is_valid and -180 <= shape.bounds[0] <= shape.bounds[2] <= 180
        space = GEOD.geometry_area_perimeter(shape)[0] * FOOT * (facts["ceiling"] - facts["floor"])
        reserved += space / 1852**3 * (facts["end"] - facts["start"])
    assert result.reserved.item() == pytest.approx(reserved, rel=0.01, abs=0)
    marks = ElementTree.fromstring(written["volumes.kml"]).findall(".//{*}Placemark")
    assert len(marks) == len(features) == len(intents_of(result)[0]["volumes"])


def test_the_blocks_of_a_corridor_are_few_and_tight():
    result = contain(straight(LATE, 20_000), 1e-3)
    horizontal, _, lapse = buffers(result)
    corridor = 2 * horizontal * 20_000 / 1852
    assert corridor < result.area.item() < 1.08 * corridor
    # A block that is flown in the time t is reserved for t and twice the buffer.
    flown = (result.block_end - result.block_start - 2 * lapse).values[:-1]
    assert (2 * lapse + 1 < flown).all() and (flown < 4 * (2 * lapse + 1)).all()


@pytest.mark.long
@pytest.mark.parametrize("name", MODELS)
def test_the_paths_of_simulate_keep_to_the_exported_polygons(name):
    case = mission(MODELS[name], (8, 47))
    result = contain(case, 0.05, **DATED)
    tracks = atmrisk.simulate(case, 1500, step="1 s", seed=3)
    minutes, lon, lat, feet = tracks.iloc[:, 1:5].to_numpy().T
    inside = is_in_the_intent(intents_of(result)[0], minutes, lon, lat, FOOT * feet)
    left = pd.Series(~inside).groupby(tracks["run"]).any().sum()
    assert 0 < left <= stats.binom.isf(2e-4, 1500, result.upper.item())


def _heights(result):
    volumes = [each["volume"] for each in intents_of(result)[0]["volumes"]]
    return (
        min(each["altitude_lower"]["value"] for each in volumes),
        max(each["altitude_upper"]["value"] for each in volumes),
    )


def test_heights_above_the_ellipsoid_follow_the_geoid_or_cover_any():
    case = mission(LATE, (8, 47))
    plain = np.array(_heights(contain(case, 0.1, **DATED)))
    local = contain(case, 0.1, take_off=TAKE_OFF, geoid_height="48 m")
    assert _heights(local) == pytest.approx(plain + 48, abs=0.011)
    unknown = contain(case, 0.1, take_off=TAKE_OFF)
    assert _heights(unknown) == pytest.approx(plain + np.array([-107, 86]), abs=0.011)
    assert "give the local --geoid-height" in unknown.attrs["notes"]


def test_there_are_no_intents_without_a_date():
    result = contain(mission(LATE, (8, 47)), 0.1)
    assert "intents.json" not in files.files_of(result) and "--take-off" in result.attrs["notes"]


@pytest.mark.parametrize(
    ("day", "words"), [((3, 1), "over 30 days"), ((5, 1), None), ((5, 5), "has ended")]
)
def test_an_intent_that_a_service_would_refuse_now_is_named(day, words):
    result = contain(mission(LATE, (8, 47)), 0.1, **DATED)
    reasons = list(files.untimely(result, datetime(2027, *day, tzinfo=UTC)))
    assert [words in each for each in reasons] == [True] * bool(words)


def test_a_polygon_that_must_be_too_large_gets_a_warning():
    wide = _airliner(40, 0).with_uncertainty("rnp10")
    assert "2,500" in contain(wide, 1e-6, **DATED).attrs["notes"]


def test_a_volume_by_the_pole_is_refused():
    with pytest.raises(atmrisk.InputError, match="of a pole"):
        contain(_airliner(88.5, 0), 0.1)
