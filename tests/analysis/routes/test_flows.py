"""Flows, and rates as targets."""

import math

import numpy as np
import pytest
from scipy import stats

import atmrisk
from tests.analysis.routes.test_guidance import REFERENCE, flight, is_near
from tests.support.build import assess, from_text, scenario

RNP = {"navigation": {"cross_track": 0.5, "correlation_time": 60}}


def flows(*aircraft, uncertainty=RNP, **more):
    return scenario(*aircraft, uncertainty=uncertainty, duration=None, **more)


def opposite(gap, per_hour=20, **more):
    one = flight("East", (0, 0), (150, 0), per_hour=per_hour)
    return one, flight("West", (150, gap), (0, gap), per_hour=per_hour, **more)


def lateral_overlap(gap, size=0.054):
    return stats.norm.sf((gap - size) / math.sqrt(0.5)) - stats.norm.sf(
        (gap + size) / math.sqrt(0.5)
    )


@pytest.mark.long
def test_parallel_flows_agree_with_reich():
    """An aircraft passes 2 * 20 others in an hour of flight, and each passing is of two."""
    result = assess(flows(*opposite(4)), "collision")
    assert is_near(result, 20 * lateral_overlap(4), name="rate")
    assert result["flight_hours"] == pytest.approx(2 * 20 * 150 / 450)
    assert result["dimension_rate"].values.ravel().tolist() == [0, result["rate"].item(), 0]
    errors = atmrisk.Uncertainty(**RNP)
    reich = atmrisk.reich(
        errors, lateral=4, opposite=40 * 120 / 450, same=0, speed=450, vertical_overlap=1,
        length=0.054, span=0.054, cross_speed=0, vertical_speed=0,
    )  # fmt: skip
    assert is_near(result, reich["accident_rate"].item(), name="accident_rate")


def test_the_rate_grows_with_the_flow_and_the_cost_does_not():
    few, many = (assess(flows(*opposite(4, n)), "collision") for n in (2, 2000))
    assert many["rate"] / few["rate"] == pytest.approx(1000) and many["samples"] == few["samples"]


def test_flows_are_split_by_what_keeps_them_apart():
    errors = {"navigation": {"cross_track": 0.5, "vertical": 150}}
    above = flight("Above", (150, 0), (0, 0), altitude=36_000, per_hour=10)
    across = flight("Across", (70, -50), (70, 50), per_hour=5)
    result = assess(flows(*opposite(4), above, across, uncertainty=errors), "collision").squeeze()
    by_pair = result["pair_probability"] / result["flight_hours"]
    rates = result["dimension_rate"]
    assert rates.sum() == pytest.approx(result["rate"].item())
    assert rates.sel(dimension="lateral") == pytest.approx(
        by_pair.sel(pair="East / West").item(), rel=1e-3
    )
    vertical = by_pair.sel(pair=["Above / East", "Above / Across", "Above / West"]).sum().item()
    assert rates.sel(dimension="vertical") == pytest.approx(vertical, rel=1e-3)


def test_the_target_level_of_safety_is_for_each_dimension():
    errors = {"navigation": {"along_track": 0.1, "cross_track": 0.5, "vertical": 130}}
    below = flight("Below", (0, 500), (150, 500), per_hour=20)
    above = flight("Above", (150, 500), (0, 500), altitude=36_000, per_hour=10)
    case = flows(*opposite(3.75), below, above, uncertainty=errors)
    rates = 2 * assess(case, "collision")["dimension_rate"]
    between = (rates.max() + rates.sum()).item() / 2
    result = assess(case, "collision", tls=between, rate_limit=between)
    assert (result["accident_verdict"], result["rate_verdict"]) == ("met", "not met"), rates.values


def test_one_flow_has_pairs_only_with_a_headway():
    one = flight("A", (0, 0), (300, 0), per_hour=20)
    errors = {"guidance": "route", "speed": {"along_track": 10}}
    assert assess(flows(one, uncertainty=errors), "conflict")["rate"] == 0

    rng, count = np.random.default_rng(1), 2_000_000
    starts = np.cumsum(1.5 + rng.exponential(1.5, count))
    speeds, hits = rng.normal(450, 10, count) / 60, 0
    for step in range(1, 5):
        lead = starts[step:] - starts[:-step]
        at_the_end = 300 - speeds[step:] * (300 / speeds[:-step] - lead)
        hits += (at_the_end < 4.5).sum()
    rate = hits / (count * 300 / 450)
    result = assess(flows(one | {"headway": 1.5}, uncertainty=errors), "conflict")
    assert is_near(result, rate, rate / math.sqrt(hits), "rate")


def test_space_by_headway():
    one, errors = flight("A", (0, 0), (100, 0), per_hour=10), {"timing": {"spread": 0.2}}
    result = atmrisk.space(
        flows(one, uncertainty=errors), rate=1e-6, move="A", by="headway", seed=1
    )
    after = atmrisk.moved(result)
    assert after.flights[0].flow.headway == result["value"] > 1.5
    assert assess(after, "conflict")["rate"] == pytest.approx(1e-6, rel=0.15)


def test_a_rate_as_the_target(cli, tmp_path):
    case = flows(*opposite(2))
    gap = (
        2
        + atmrisk.space(case, rate=5e-9, move="West", by="offset", zone="collision", seed=1)[
            "value"
        ].item()
    )
    assert 2 * 20 * lateral_overlap(gap) == pytest.approx(5e-9, rel=0.1)
    size = atmrisk.size(flows(*opposite(4)), rate=1e-4, seed=1)["value"].item()
    assert 20 * lateral_overlap(4, size) == pytest.approx(1e-4, rel=0.1)
    path = REFERENCE / "crossing-flows.toml"
    for words in (["--rate", "0.1"], ["--target", "0.1", "--rate"]):
        found = cli("size", path, *words, "--seed", 1, "--json", "--no-report").json
        assert found["target_is"] == "rate"
        assert found["sizes"][0]["value"] == pytest.approx(5 * 0.1 / 0.5088, rel=0.06)


def test_a_result_keeps_its_flows(tmp_path):
    atmrisk.save_result(atmrisk.check(flows(*opposite(4, headway=1))), tmp_path / "a.nc")
    assert [each.flow for each in atmrisk.load(tmp_path / "a.nc").flights] == [(20, None), (20, 1)]


@pytest.mark.parametrize(
    ("aircraft", "words"),
    [
        ([opposite(4)[0], flight("B", (0, 0), (9, 9))], "'B' is one flight among flows"),
        (opposite(4, headway=3), "under the mean gap, 3 min"),
        ([flight("B", (0, 0), (9, 9), headway=1)], "only a flow has one"),
    ],
)
def test_bad_flows(aircraft, words):
    with pytest.raises(atmrisk.InputError, match=words):
        flows(*aircraft)


def test_a_flow_without_an_end():
    text = "[[aircraft]]\nid='A'\neast=0\nnorth=0\naltitude=1\nspeed=60\ntrack=0\nper_hour=3"
    assert from_text(f"duration=10\n{text}").flights[0].y.tolist() == [0, 10]
    with pytest.raises(atmrisk.InputError, match="a flow needs an end"):
        from_text(text)
