"""The first page says what is true of the case."""

import re

import pytest

import atmrisk
from atmrisk.report import records
from tests.report.test_page import sections
from tests.support.build import ROOT, assess, plane, scenario


def test_traffic_leads_with_rates_and_with_what_was_recorded(results):
    page = sections(result := results["channel"])
    seen = atmrisk.observe(atmrisk.load(ROOT / "scenarios" / "channel-traffic.csv"))
    assert result.nominal_pairs.values.tolist() == [seen.events.item(), 0] == [2, 0]
    finding = page["The finding"]
    assert "flight hours recorded, 2 pairs entered it" in finding
    assert finding.index("Expected entries, counting") < finding.index("Probability of entering")
    assert "pass exactly 1,000 ft apart" in finding
    assert "the preset recorded" in finding
    assert "planned to pass" not in " ".join(page.values())


def test_a_vanishing_risk_is_negligible_but_keeps_its_number():
    result = assess(atmrisk.encounter(90, miss=20, uncertainty="rnp1"), "collision", precision=0.2)
    assert 0 < records.summarise(result)["zones"][0]["probability"] < 1e-100
    page = sections(result)
    assert "is negligible." in page["The finding"]
    assert not re.search(r"\de-(2[1-9]|[3-9]\d|\d{3})\b", " ".join(list(page.values())[:-1]))
    assert "How it would happen" not in page


def test_no_pair_drives_a_risk_that_is_spread_and_certain_zones_get_no_figure():
    flights = [plane(f"{n}{t}", x, 50 * n, t) for n in range(3) for x, t in ((-8, 90), (8, 270))]
    case = scenario(*flights, uncertainty="rnp0.3", duration=2)
    page = sections(assess(case, ["conflict", "separation"], precision=0.2))
    assert "is spread over several pairs" in page["The finding"]
    assert "drives" not in page["The finding"]
    assert "risk ladder" not in page["Where and when"]


@pytest.mark.parametrize(
    ("factor", "words"),
    [(3, "must fall by a factor of 3.[01]"), (1 / 3, "A rise .* by a factor of (2.9|3.0)")],
)
def test_it_says_what_would_change_the_verdict(factor, words):
    case = atmrisk.encounter(180, miss=8, uncertainty={"navigation": {"cross_track": 0.6}})
    upper = assess(case, "conflict", precision=0.1).upper.item()
    result = assess(case, "conflict", precision=0.1, limit=upper / factor, sensitivity=True)
    finding = sections(result)["The finding"]
    assert re.search(words, finding)
    # The gap is 4.1 deviations, so that a tenth of the size is a factor of four or more.
    assert f"is 10% {'smaller' if factor > 1 else 'larger'}" in finding
    assert "The author of the study stated it" in finding
