import json

import numpy as np
import pyproj
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import atmrisk
from atmrisk import report
from atmrisk.report import reading
from atmrisk.report.figures import canvas
from atmrisk.report.figures.chart import Chart
from tests.support.build import ROOT, assess, example, globe, scenario

SECTORS = ROOT / "scenarios" / "channel-sectors.geojson"


def drawn(result, **options):
    return report.plan_view(result, canvas.framed(Figure(canvas.WIDE)), **options)


def names(axes):
    return {text.get_text() for text in axes.texts}


@pytest.mark.parametrize(
    ("start", "land", "sea", "airport"),
    [
        ((50, -1), (49.3, 3.1), (50.2, -0.3), "EBOS"),
        ((-19, 177), (-17.8, 178), (-18.6, -179.4), "NFNA"),
    ],
    ids=["Channel", "across longitude 180"],
)
def test_land_lies_where_the_axes_say(start, land, sea, airport):
    lat, lon = start
    flights = globe("A", lat, lon, 70), globe("B", lat + 1.5, lon, 125)
    axes = drawn(result := atmrisk.check(scenario(*flights, duration=30)))
    chart, _ = Chart.around(result, reading.plans(result).values())
    FigureCanvasAgg(axes.figure).draw()
    pixels = np.asarray(axes.figure.canvas.buffer_rgba()).astype(int)[::-1]

    def blueness(lat, lon):
        place = complex(chart.places(lon, lat))
        x, y = axes.transData.transform((place.real, place.imag)).astype(int)
        return np.median(pixels[y - 2 : y + 3, x - 2 : x + 3] @ (-1, 0, 1, 0))

    assert blueness(*land) < 0 < blueness(*sea)
    assert airport in names(axes)
    assert len(axes.get_xticks()) > 1
    for tick in axes.get_xticklabels():
        lon, _ = chart.degrees(np.array([complex(tick.get_position()[0], axes.get_ylim()[0])]))
        size, side = tick.get_text().split("°")
        assert (lon.item() - float(size) * (-1 if side == "W" else 1) + 1) % 360 == pytest.approx(
            1, abs=1e-3
        )


def test_a_drone_fills_its_map_and_has_cells_of_its_size():
    route = {
        "lat": 47,
        "lon": 8,
        "altitude": 2000,
        "speed": 40,
        "route": [{"lat": 47.07, "lon": 8}],
    }
    jets = (globe(f"J{n}", 47.03 + n, 7.6, 90, altitude=2000) for n in range(3))
    case = scenario({"id": "Drone", **route}, *jets, uncertainty="rnp1", duration=40)
    result = assess(case, "conflict", aircraft="Drone", precision=0.3)
    assert 4.2 < np.ptp(drawn(result).get_ylim()) < 25
    assert np.ptp(drawn(result, around=["J0", "J2"]).get_xlim()) > 300
    assert result.hot_spot_x.attrs["cell"] < 0.01


def test_only_encounters_that_overlap_get_insets():
    def crossing(name, lat, lon):
        return globe(f"{name}1", lat, lon - 0.3, 90), globe(f"{name}2", lat - 0.2, lon, 0)

    flights = *crossing("A", 48, 2), *crossing("C", 52, 12)
    near = (each | {"altitude": "FL390"} for each in crossing("B", 48.05, 2))
    result = assess(
        scenario(*flights, *near, uncertainty="rnp1", duration=4), "conflict", precision=0.3
    )
    assert sorted(min(names(each) & {"A1", "B1", "C1"}) for each in drawn(result).child_axes) == [
        "A1",
        "B1",
    ]


def test_outlines_are_saved_and_drawn(results, cli):
    atmrisk.save_result(atmrisk.with_outlines(results["channel"], SECTORS), "result.nc")
    assert {"Example West", "Example East"} <= names(drawn(atmrisk.load_result("result.nc")))
    with pytest.raises(atmrisk.InputError, match="this result has none"):
        atmrisk.with_outlines(atmrisk.check(example("crossing")), SECTORS)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("{", "line 1: this is not JSON"),
        ("[1]", "this is not GeoJSON"),
        ({"type": "FeatureCollection", "features": []}, "it has no point"),
        ({"type": "Polygon", "coordinates": [[[0, 0]]]}, "feature 1: this is no point"),
        (
            {"type": "Point", "coordinates": [2_600_000, 1_200_000]},
            "feature 1: these are not longitudes",
        ),
    ],
)
def test_bad_outlines_are_refused_before_the_work(content, words, cli, tmp_path):
    (tmp_path / "o.json").write_text(content if isinstance(content, str) else json.dumps(content))
    ran = cli("assess", ROOT / "scenarios" / "channel-traffic.csv", "--outlines", "o.json")
    assert (ran.code, ran.out) == (2, "")
    assert f"o.json: {words}" in " ".join(ran.err.split())


def test_hot_spots_are_exported_where_the_entries_are(results, tmp_path):
    result = results["channel"]
    report.write_geojson(result, path := tmp_path / "spots.json", of="hot_spots")
    spots = [
        f
        for f in json.loads(path.read_text())["features"]
        if f["properties"]["zone"] == "collision"
    ]
    total = result.expected_pairs.sel(zone="collision").item()
    assert sum(f["properties"]["entries"] for f in spots) == pytest.approx(total, rel=1e-6, abs=0)
    ring = max(spots, key=lambda f: f["properties"]["entries"])["geometry"]["coordinates"][0]
    top = result.isel(pair=result.pair_probability.sel(zone="collision").values.argmax())
    place = top.approach_longitude.item(), top.approach_latitude.item()
    assert pyproj.Geod(ellps="WGS84").inv(*np.mean(ring[:4], axis=0), *place)[2] < 15_000
    assert tmp_path / "hot_spots.csv" in report.write_csv(result, tmp_path)
