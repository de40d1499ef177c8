"""The long-run interval of a recording, its verdicts, and the pool of several."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import atmrisk
from atmrisk.airspace.scenario import Flight
from atmrisk.analysis.long_run.interval import LongRun
from tests.support import recorded_flows
from tests.support.build import assess, fault_path
from tests.support.recorded_flows import CASES, OVERLAP, assessed

OPPOSITE = CASES["Opposite"]
OVERHEAD = OVERLAP * (2 * stats.norm.cdf(0.032 / (0.02 * math.sqrt(2))) - 1)


@pytest.mark.parametrize("count", [0, 1, 7, 400])
@pytest.mark.parametrize("weight", [1.0, 1e-200])
def test_equal_passes_give_the_exact_interval_of_a_poisson_count(count, weight):
    found = LongRun(count * weight, 2.0, math.sqrt(count) * weight, weight)
    ends = np.nan_to_num(stats.chi2.ppf([0.025, 0.975], [2 * count, 2 * count + 2])) / 4
    assert [found.lower / weight, found.upper / weight] == pytest.approx(ends.tolist())


@pytest.mark.long
@pytest.mark.parametrize("name", CASES)
def test_the_interval_holds_the_closed_form(name):
    """At a coverage of 95%, more than 6 of 40 miss once in 300 times."""
    flows = CASES[name]
    holds, upper = recorded_flows.coverage(flows._replace(hours=min(flows.hours, 18)), range(40))
    assert holds.sum() >= 34
    assert np.median(upper) < (10 if "under one" in name else 3)


def two_flights(miss, is_recorded=True, above=1000.0):
    east = Flight("E", [0, 8], [-30, 30], [0, 0], [35_000] * 2, is_recorded=True)
    west = Flight("W", [0, 8], [30, -30], [miss] * 2, [35_000 + above] * 2, is_recorded=is_recorded)
    return atmrisk.Scenario("two", (east, west), uncertainty=recorded_flows.ERRORS)


def test_a_quiet_recording_allows_for_a_pass_overhead():
    result = assess(two_flights(miss=20), "contact")
    hours = 16 / 60
    assert result.accident_rate < 1e-20 and result.accident_traffic_lower < 1e-20
    # The pass is simulated to 10%, at two angles, of which the higher counts.
    assert 0.75 < result.accident_traffic_upper / (2 * 3.689 * OVERHEAD / hours) < 1.4
    assert result.accident_verdict == "inconclusive"
    assert "technical risk" in result.accident_caveat.item()


def test_the_hours_that_are_named_would_decide():
    result = assess(two_flights(miss=20), "contact", tls=1e-6)
    hours = float(result.accident_reason.item().split("about ")[1].split()[0].replace(",", ""))
    assert hours == pytest.approx(result.accident_traffic_upper.item() * 16 / 60 / 1e-6, rel=0.12)


def test_plans_have_no_long_run_and_a_far_extrapolation_says_so():
    plans = replace(
        two_flights(0.2), flights=[replace(f, is_recorded=False) for f in two_flights(0.2).flights]
    )
    result = assess(plans, "contact")
    assert "traffic_upper" not in result and result.accident_verdict == "met"
    assert "Gaussian errors alone" in result.accident_caveat.item()


def test_a_blunder_ends_the_caveat_on_technical_risk():
    blunder = atmrisk.Uncertainty(blunder={"rate": 1e-5, "level": 1000})
    case = two_flights(0).with_uncertainty([recorded_flows.ERRORS, blunder])
    assert assess(case, "contact", precision=0.2).accident_caveat == ""


def test_a_planned_flight_has_the_rate_of_the_gas_model_as_its_upper_end():
    """Recorded traffic crosses its route at all places and heights, but never while it flies."""
    rng = np.random.default_rng(1)
    count, hours, speed = 3000, 50, 120.0
    rows = rng.uniform([0, -15, 0], [60 * hours, 15, 4000], (count, 3))
    traffic = [
        Flight(f"{n}", [time, time + 5], [x, x], [-5, 5], [z, z], is_recorded=True)
        for n, (time, x, z) in enumerate(rows)
    ]
    own = Flight("own", [600, 620], [-10, 10], [0, 0], [2000, 2000])
    near = [
        each
        for each in traffic
        if not 590 < each.time[0] < 620 or abs(each.altitude[0] - 2000) > 1500
    ]
    case = atmrisk.Scenario("gas", (own, *near), uncertainty=recorded_flows.ERRORS)
    result = assess(case, "contact", aircraft="own")
    flux = count / hours / (30 * 4000)
    truth = flux * 2 * 0.032 * 2 * 55 * math.hypot(speed, 60) / speed
    assert result.accident_rate < 1e-20
    assert truth < result.accident_traffic_upper < 2 * truth


def test_a_drone_without_exposure_gets_no_verdict(samples, tmp_path):
    text = fault_path("drone-without-exposure.toml").read_text()
    (tmp_path / "s.toml").write_text(text.replace("paris.json.gz", f"{samples}/adsb/paris.json.gz"))
    result = assess(
        atmrisk.load(tmp_path / "s.toml", mitigation="none"), "collision", aircraft="Drone"
    )
    assert result.accident_verdict == "inconclusive" and result.accident_traffic_upper > 1e-3


@pytest.mark.long
def test_windows_of_a_real_recording_hold_its_rate_and_pool_to_it(samples):
    day = atmrisk.load(
        samples / "adsb/switzerland.json.gz", uncertainty="recorded", floor="FL290", ceiling="FL410"
    )
    whole = assess(day, ["contact", "collision"], tls=2.5e-9)
    assert whole.accident_rate == pytest.approx(1.1e-9, rel=0.08, abs=0)
    assert whole.accident_verdict == "inconclusive"
    windows = [assess(day.with_window(15 * n, 15), "contact") for n in range(8)]
    holds = [
        w.accident_traffic_lower <= whole.accident_rate <= w.accident_traffic_upper for w in windows
    ]
    assert sum(holds) >= 7
    assert atmrisk.pool(*windows).accident_rate == pytest.approx(
        whole.accident_rate.item(), rel=0.1, abs=0
    )
    # This pair passes twice, and its risk comes from the pass overhead.
    (index,) = np.flatnonzero((whole.pass_a == "OOPRM") & (whole.pass_zone == "contact"))
    assert whole.pass_horizontal[index] < 0.1 and whole.pass_vertical[index] > 1100


@pytest.fixture(scope="module")
def days():
    return [assessed(OPPOSITE, seed, start=1000.0 * seed, rate_limit=1e-6) for seed in range(4)]


def test_a_pool_is_narrower_than_its_days_and_holds_the_truth(days):
    pooled = atmrisk.pool(*days)
    hours = [day.flight_hours.item() for day in days]
    assert pooled.flight_hours == pytest.approx(sum(hours))
    mean = np.average([day.rate.item() for day in days], weights=hours)
    assert pooled.rate.item() == pytest.approx(mean, abs=0, rel=1e-9)
    assert pooled.traffic_lower < OPPOSITE.rate < pooled.traffic_upper
    widths = [(each.traffic_upper / each.traffic_lower).item() for each in (pooled, *days)]
    assert widths[0] < min(widths[1:])
    assert pooled.accident_traffic_upper == 2 * pooled.traffic_upper
    assert (pooled.accident_verdict, pooled.rate_verdict) == ("not met", "not met")


def test_a_pool_refuses_what_would_count_twice_or_is_not_alike(days):
    with pytest.raises(atmrisk.InputError, match="count twice"):
        atmrisk.pool(days[0], days[0])
    with pytest.raises(atmrisk.InputError, match="--tls or --rate-limit"):
        atmrisk.pool(days[0], assessed(OPPOSITE, 9, start=9000.0))
    with pytest.raises(atmrisk.InputError, match="whole recordings"):
        atmrisk.pool(days[0], assess(two_flights(0), "contact", aircraft="E"))


def test_a_pool_refuses_a_users_contact_of_other_sizes():
    zones = [atmrisk.Zone(name="contact", horizontal=size, vertical=60) for size in (0.03, 0.04)]
    recordings = [OPPOSITE.recording(n, 1000.0 * n) for n in range(2)]
    days = [
        assess(replace(each, zones=(zone,)), "contact")
        for each, zone in zip(recordings, zones, strict=True)
    ]
    with pytest.raises(atmrisk.InputError, match="zones"):
        atmrisk.pool(*days)


def test_a_pool_has_no_more_grounds_than_its_days():
    recordings = [OPPOSITE.recording(n, 1000.0 * n) for n in range(2)]
    days = [assess(each.with_uncertainty("rnp1"), "contact") for each in recordings]
    pooled = atmrisk.pool(*days)
    assert pooled.accident_verdict == "inconclusive" and "no error" in pooled.accident_reason.item()


def test_the_command_pools_files_and_reports(days, cli, tmp_path):
    for number, day in enumerate(days):
        atmrisk.save_result(day, f"{number}.nc")
    ran = cli("pool", "0.nc", "1.nc", "--json", "--out", "o")
    assert ran.code == 3 and len(ran.json["recordings"]) == 2
    assert {"traffic_lower", "traffic_upper"} <= ran.json["accidents"].keys() & ran.json["zones"][
        0
    ].keys()
    assert "by recording" in (tmp_path / "o/report.html").read_text()
    assert json.loads(atmrisk.load_result("o/result.nc").attrs["options"])["tls"] == 5e-9


def hovering_between_jets(start, east=0.0):
    """A jet flies through the place of the drone every 10 minutes."""
    jets = [
        Flight(f"{n}", [10 * n, 10 * n + 4], [-8, 8], [0, 0], [2000] * 2, is_recorded=True)
        for n in range(20)
    ]
    drone = Flight("drone", [start, start + 3], [east] * 2, [0, 0], [2000] * 2)
    return atmrisk.Scenario("line", (drone, *jets), uncertainty=recorded_flows.ERRORS)


def test_traffic_on_a_line_is_not_spread_over_the_air_around_it():
    result = assess(hovering_between_jets(55), "contact", aircraft="drone", rate_limit=0.1)
    at_one_level = 2 * stats.norm.cdf(55 / (150 * math.sqrt(2))) - 1
    assert result.rate < 1e-20 and result.traffic_upper > 6 * OVERHEAD / OVERLAP * at_one_level
    assert result.rate_verdict == "inconclusive"


def test_levels_that_are_closer_than_usual_make_the_missed_pass_heavier():
    flights = [
        replace(each, id=f"{each.id}{n}", time=each.time + 10 * n)
        for n in range(3)
        for each in two_flights(miss=1.5, above=500).flights
    ]
    result = assess(replace(two_flights(0), flights=tuple(flights)), "contact")
    overlap = np.ptp(stats.norm.cdf([-555, -445], scale=150 * math.sqrt(2)))
    most = 3.689 * OVERHEAD / OVERLAP * overlap / result.flight_hours
    assert result.rate < 1e-20 and 0.75 < result.traffic_upper / most < 1.4
