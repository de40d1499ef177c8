"""A user's logic with the sensors, delays and failures of the built-in barriers."""

import doctest
import math

import numpy as np
import pytest

import atmrisk
from tests.support.build import ROOT, assert_holds, assess, scenario
from tests.support.mitigated import through

pytestmark = pytest.mark.long
PAIR = through("A", 90, 480, 30_000), through("B", 270, 480, 30_000, mitigation="none")


@pytest.fixture(scope="module")
def avoid():
    """This is the table of the guide's example, so that the guide is what is tested."""
    names = {"np": np}
    guide = (ROOT / "docs/guides/mitigation.md").read_text(encoding="utf-8")
    for example in doctest.DocTestParser().get_examples(guide):
        if example.source.startswith(("def passing", "def avoid", "given")):
            exec(example.source, names)
    return {"logic": names["given"]}


def _assert_same_ratio(ours, built_in):
    errors = [
        math.log(each.risk_ratio_upper.item() / each.risk_ratio_lower.item()) / 3.92
        for each in (ours, built_in)
    ]
    assert max(errors) < 0.08
    found = math.log(ours.risk_ratio.item() / built_in.risk_ratio.item())
    assert abs(found) < 3.5 * math.hypot(*errors)


def test_avoid_written_again_has_its_risk_ratio_over_an_encounter_model(avoid):
    options = {"zones": "nmac", "precision": 0.07, "seed": 1, "workers": 1}
    ours = atmrisk.ratio(mitigation=avoid, **options)
    _assert_same_ratio(ours, atmrisk.ratio(mitigation="avoid", **options))
    for words in ("a memory of 2", "a height error of 50 ft", "after 11.5 s", "chance of 0.95"):
        assert words in str(ours.attrs)
    assert "true states" not in str(ours.attrs)


def test_avoid_written_again_has_its_risk_ratio_for_one_pair(avoid):
    flights = through("A", 90, 60, 1000), through("B", 200, 110, 1050, mitigation="none")
    errors = {"navigation": {"cross_track": 0.05, "along_track": 0.05, "vertical": 50}}
    case = scenario(*flights, uncertainty=errors, duration=4, mitigation="avoid")
    ours = assess(case.with_mitigation(avoid, "A"), "nmac", precision=0.04)
    _assert_same_ratio(ours, assess(case, "nmac", precision=0.04))


def climb_after_counting(seen):
    """It is first called 37 s before the pass, and begins to command 10 s later."""
    seen.memory[:, 0] += 1
    return np.nan, np.where(seen.memory[:, 0] > 10, 1500, np.nan)


@pytest.mark.parametrize("method", ["auto", "splitting"])
def test_a_rare_failure_is_the_ratio_and_a_memory_lasts(method):
    logic = {"function": climb_after_counting, "memory": 1, "responds": 1 - 1e-5, "delay": "5 s"}
    errors = {"navigation": {"cross_track": 0.1}}
    case = scenario(*PAIR, uncertainty=errors, duration=4).with_mitigation({"logic": logic}, "A")
    result = assess(case, "nmac", precision=0.1, method=method)
    assert_holds(result, "risk_ratio", 1e-5)
    assert "logic sees true states, so" in str(result.attrs)
