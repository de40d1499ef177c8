import json

import pandas as pd
import pytest

import atmrisk
from tests.support.build import assess, globe, scenario


def test_tables_keep_numbers_and_run_no_formula(results, cli):
    atmrisk.save_result(result := results["awkward"], "result.nc")
    assert cli("report", "result.nc", "--csv", "--out", "here").code == 0
    zones = pd.read_csv("here/tables/zones.csv")
    assert zones["probability"].item() == pytest.approx(result.probability.item(), rel=1e-12, abs=0)
    assert zones["horizontal (nmi)"].item() == 5
    names = set(pd.read_csv("here/tables/aircraft.csv")["id"])
    assert {"'=1+1", "$x^$ 東京"} <= names
    assert not any("\x1b" in name for name in names)


def test_an_encounter_lies_midway_at_the_closest_approach(tmp_path):
    head_on = scenario(globe("A", 0.1, 179, 90), globe("B", -0.1, -178, 270, altitude=35_500))
    result = assess(head_on, "conflict", precision=0.2)
    atmrisk.report.write_geojson(result, path := tmp_path / "map.geojson")
    (feature,) = json.loads(path.read_text())["features"]
    assert feature["geometry"]["coordinates"] == pytest.approx([-179.5, 0], abs=1e-3)
    assert feature["properties"]["altitude"] == pytest.approx(35_250)
    assert feature["properties"]["conflict_probability"] == result.probability.item()


def test_geojson_of_a_plane_is_refused(results, cli, tmp_path):
    atmrisk.save_result(results["no risk"], "result.nc")
    ran = cli("report", "result.nc", "--geojson")
    assert ran.code == 2
    assert "needs latitudes" in ran.err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["report.html", "result.nc"]
