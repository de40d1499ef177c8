import math

import numpy as np
import pytest
import xarray as xr
from scipy import special

import atmrisk
from atmrisk.analysis.estimation import candidates
from tests.support.build import assert_agree, assess, example, plane, scenario
from tests.support.random_scenarios import random_scenario


def test_one_seed_gives_the_same_numbers_on_any_count_of_workers():
    runs = [assess(example("three-aircraft"), precision=0.05, workers=n) for n in (1, 2, 5)]
    for run in runs[1:]:
        xr.testing.assert_equal(run, runs[0])
    assert (
        assess(example("three-aircraft"), precision=0.05, seed=2).probability[0]
        != run.probability[0]
    )


def test_a_drawn_seed_is_stored_and_repeats_the_run():
    first = atmrisk.assess(example("head-on"), "conflict", precision=0.1)
    xr.testing.assert_equal(
        first, assess(example("head-on"), "conflict", precision=0.1, seed=first.seed)
    )


@pytest.mark.parametrize("seed", range(6))
def test_events_come_out_in_their_order(seed):
    result = assess(example("three-aircraft"), precision=0.2, seed=seed)
    for name in ("probability", "upper", "pair_probability", "aircraft_probability"):
        assert (result[name].diff("zone") <= 0).all()
    assert (result.aircraft_probability.sel(aircraft="A") >= result.pair_probability[0]).all()
    assert (result.probability >= result.aircraft_probability).all()
    assert (result.expected_pairs >= result.probability).all()


def test_one_aircraft_against_any_other():
    whole = assess(example("three-aircraft"), "conflict")
    own = assess(example("three-aircraft"), "conflict", aircraft="C", seed=2)
    assert own.aircraft.values.tolist() == ["C"]
    assert sorted(own.pair.values) == ["A / C", "B / C"]
    expected = whole.aircraft_probability.sel(aircraft="C").item()
    assert own.probability.item() == pytest.approx(expected, rel=3.5 * 0.02 * 2**0.5)


def test_a_rare_union_counts_a_shared_cause_once():
    """Only A errs, and B and C fly one above the other."""
    wandering = {"brownian": {"along_track": 0.3, "cross_track": 0.3}}
    first = plane("A", -80, 0, 90, uncertainty=wandering)
    others = [plane(n, 80, 18, 270, altitude=a) for n, a in (("B", "FL356"), ("C", "FL344"))]
    both = assess(scenario(first, *others, uncertainty="none"), "conflict")
    assert_agree(both, assess(scenario(first, others[0], uncertainty="none"), "conflict", seed=2))
    assert both.expected_pairs.item() == pytest.approx(2 * both.probability.item(), rel=0.1)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.long
def test_screening_loses_nothing(seed, monkeypatch):
    crowd = random_scenario(seed, aircraft=6, miss=25)
    full = assess(crowd, precision=0.1)
    monkeypatch.setattr(candidates, "FEW_AIRCRAFT", 0)
    screened = assess(crowd, precision=0.1)
    if full.status == "converged":
        assert_agree(screened, full)
    assert screened.upper >= full.lower
    assert (screened.upper > 0) >= (full.upper > 0)


def test_only_close_pairs_are_listed_and_the_rest_is_bounded():
    lanes = [
        plane(f"{lane}{side}", 40 * sign, 100 * lane + 3.5 * sign, 180 + 90 * sign)
        for lane in range(40)
        for side, sign in (("E", -1), ("W", 1))
    ]
    result = assess(scenario(*lanes, uncertainty="rnp1"), "conflict")
    alone = assess(scenario(*lanes[:2], uncertainty="rnp1"), "conflict")
    assert result.sizes["pair"] == 40
    assert 0 < result.screened_out < 1e-12
    assert result.probability.item() == pytest.approx(
        1 - (1 - alone.probability.item()) ** 40, rel=3.5 * 0.02 * 2**0.5
    )


def test_a_lone_aircraft_has_no_risk():
    result = assess(scenario(plane("A", 0, 0, 90)))
    assert (result.status == "exact").all()
    assert (result.probability == 0).all()


def test_errors_grow_from_the_later_of_the_window_and_the_flight():
    late = example("head-on", start=6)
    moved = scenario(plane("A", -32, 0, 90, start=3), plane("B", 32, 17, 270, start=3))
    assert_agree(assess(late, "12,900"), assess(moved, "12,900", seed=2))
    assert np.isclose(assess(late, "12,900").pair_time.item(), 10, atol=0.5)


def test_many_minor_pairs_add_up_to_the_closed_form():
    """Each overtaking pair meets if its speeds differ by enough, which is a Gaussian event."""
    gaps = np.linspace(3, 12, 600)
    aircraft = [
        plane(f"{name}{row}", east, 15 * row - 4500, 90)
        for row, gap in enumerate(gaps.tolist())
        for name, east in (("A", 0), ("B", 4.5 + gap))
    ]
    result = assess(scenario(*aircraft, uncertainty={"speed": {"along_track": 30}}), "conflict")
    truth = special.ndtr(-gaps / (30 / 3 * math.sqrt(2))).sum()
    found, lower, upper = (
        result[f"expected_pairs{end}"].item() for end in ("", "_lower", "_upper")
    )
    assert abs(found - truth) <= 3.5 * (found - lower) / 1.96
    assert upper - lower < 0.1 * truth
    assert result.rate_status.item() == "converged"


def test_many_likely_pairs_make_a_converged_certainty():
    aircraft = [
        plane(f"{name}{row}", east, 12 * row - 4800, 90, speed)
        for row in range(800)
        for name, east, speed in (("A", 0, 540), ("B", 14.5, 430))
    ]
    result = assess(scenario(*aircraft, uncertainty={"speed": {"along_track": 30}}), "conflict")
    assert result.status.item() == "converged"
    assert result.probability.item() == 1


def test_a_negligible_encounter_is_not_featured_beside_a_real_one():
    passes = [
        plane(f"{name}{row}", east, 100 * row + side * miss, track)
        for row, miss in enumerate([11, 6])
        for name, side, east, track in (("A", 0, -16, 90), ("B", 1, 16, 270))
    ]
    errors = {"navigation": {"cross_track": 0.4}}
    result = assess(scenario(*passes, uncertainty=errors, duration=4), ["conflict", "collision"])
    assert 0 < result["pair_estimate"].values[0, 1] < 1e-20
    assert result["encounter_a"].values.tolist() == ["A1"]
    assert result["encounter_horizontal"].values.tolist() == [4.5]
