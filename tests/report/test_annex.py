"""The annex joins a drone's volumes, traffic and risk ratio, and opens with every verdict."""

import re

import pytest
from pypdf import PdfReader

import atmrisk
from atmrisk.report import page, wording
from tests.support.build import ROOT

MISSION, AIRSPACE, DAY = (
    ROOT / "scenarios" / f"valley-{name}" for name in ("mission.plan", "airspace.txt", "day.csv.gz")
)
ERRORS = atmrisk.Uncertainty(navigation={"cross_track": "5 m", "vertical": "3 m"})


def _volumes(scenario):
    return atmrisk.contain(scenario, [0.05, 1e-4], per=["time", "flight"], seed=1)


def _ratio(seen):
    own = atmrisk.load(MISSION)
    return atmrisk.ratio(own=own, density=seen, mitigation="avoid", precision=0.3, seed=1)


@pytest.fixture(scope="module")
def parts():
    planned = atmrisk.load(MISSION, AIRSPACE, ground_elevation="427 m", uncertainty=ERRORS)
    seen = atmrisk.observe(atmrisk.load(DAY, qnh=1018), grid="500 m", own=MISSION)
    return _volumes(planned), seen, _ratio(seen)


@pytest.mark.long
def test_the_first_page_has_every_verdict_and_every_part(parts, tmp_path):
    verdicts = re.findall(r'class="verdict [\w-]+"', page.render(list(parts)))
    atmrisk.report.write_pdf(list(parts), tmp_path / "annex.pdf")
    first = " ".join(PdfReader(tmp_path / "annex.pdf").pages[0].extract_text().split())
    assert len(re.findall(r"Met|Not met|Inconclusive", first)) == len(verdicts) >= 3
    for words in (
        *("Outside its volume", "restricted area", "ASTM", "SORA"),
        *("Route", "Airspace", "Traffic", "Risk ratio", "Remaining rate"),
        "The authority assigns it",
    ):
        assert words in first
    assert "not all about one plan" not in first


@pytest.mark.long
def test_results_about_different_plans_get_no_clean_verdict(parts):
    other = {"id": "valley-mission", "lat": 47, "lon": 8, "altitude": 1700, "speed": 20, "track": 0}
    elsewhere = atmrisk.load({"aircraft": [other], "duration": 5}, uncertainty=ERRORS)
    assert "not all about one plan" in page.render([_volumes(elsewhere), *parts[1:]])


@pytest.mark.long
def test_a_recording_of_other_airspace_gives_no_remaining_rate():
    far = atmrisk.load(ROOT / "scenarios" / "channel-traffic.csv")
    seen = atmrisk.observe(far, grid="500 m", own=MISSION)
    ratio = _ratio(seen)
    assert "collision_rate" not in ratio and "no rates per flight hour" in ratio.attrs["notes"]
    assert "It is unknown, since" in page.render([seen, ratio])


@pytest.mark.long
def test_a_higher_rate_of_the_map_is_set_beside_the_remaining_rate(parts):
    volumes, seen, ratio = parts
    share = ratio["collision_rate"].item() / ratio["unmitigated_collision_rate"].item()
    for factor in (0.5, 3):
        rate = factor * 10 * ratio["unmitigated_collision_rate"].item()
        ends = {"own_rate": rate, "own_rate_lower": rate / 2, "own_rate_upper": 2 * rate}
        text = page.render([volumes, seen.assign(ends), ratio])
        assert (f"leads to {wording.number(share * rate / 10, 2)}," in text) == (factor > 1)
