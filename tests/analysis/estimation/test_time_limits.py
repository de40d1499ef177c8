"""Time limits, on a clock that counts samples, so that every run is repeatable."""

import itertools
import math
import statistics
from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest

import atmrisk
import atmrisk.report.page
from atmrisk import engine
from atmrisk.airspace.zones import NAMED_ZONES
from atmrisk.engine.running import clock
from atmrisk.simulation.encounter import Encounter
from atmrisk.simulation.fleet import Fleet
from atmrisk.simulation.layout import SAMPLE as SAMPLE_RECORD
from atmrisk.simulation.sampling import draws
from atmrisk.simulation.sampling.workspace import Workspace
from atmrisk.simulation.warm_up import warm_up
from tests.support import copies
from tests.support.build import assess, example, fault_path, plane, reference, scenario

SAMPLE, CALL = 1e-5, 1e-3


@pytest.fixture
def ticks(monkeypatch):
    """A call of a kernel takes 1 ms, a sample 0.01 ms, and one with a blunder 0.2 ms."""
    warm_up("surveys", "paths", "blunder-boxes", "blunders")
    now, run = SimpleNamespace(time=0.0), Workspace.run

    def timed(self, kernel, *arguments):
        cost = 1 if kernel is draws.samples.draw else 20
        rows = next(each for each in arguments[::-1] if hasattr(each, "shape"))
        now.time += CALL + cost * SAMPLE * len(rows)
        return run(self, kernel, *arguments)

    monkeypatch.setattr(Workspace, "run", timed)
    monkeypatch.setattr(clock, "time", SimpleNamespace(monotonic=lambda: now.time))
    return now


@pytest.mark.long
@pytest.mark.parametrize("spread", [0, 3])
def test_a_limit_that_cuts_the_last_stage_leaves_the_sum_unbiased(spread, ticks):
    traffic, truth = copies.copies(100, spread)
    assess(traffic, copies.ZONE)
    whole_run, ratios = ticks.time, []
    for seed, share in enumerate(np.linspace(0.75, 1.2, 24)):
        result = assess(traffic, copies.ZONE, seed=seed, time_limit=share * whole_run)
        ratios.append(result.expected_pairs.item() / truth)
    error = statistics.stdev(ratios) / math.sqrt(len(ratios))
    assert error < 0.01
    assert abs(statistics.fmean(ratios) - 1) < 3.5 * error


@pytest.mark.long
def test_400_copies_are_right_or_unconverged_at_any_limit(ticks):
    one = atmrisk.load(fault_path("lap-opp.toml"))
    (row,) = (r for r in reference("faults/estimates/probabilities") if r["scenario"] == "lap-opp")
    flights = tuple(
        replace(flight, id=f"{flight.id}{copy}", y=flight.y + 500 * copy)
        for copy in range(400)
        for flight in one.flights
    )
    traffic, truth, statuses = replace(one, flights=flights), 400 * float(row["probability"]), set()
    for seed, limit in enumerate([0.5, 2, 3, 4, 5, 6, 8, 20]):
        result = assess(traffic, seed=seed, time_limit=limit, limit=0.9 * truth)
        statuses.add(result.status.item())
        assert result.verdict.item() != "met"
        if result.status == "converged":
            error = math.hypot(result.relative_error.item(), float(row["relative_error"]))
            assert abs(result.probability.item() / truth - 1) < 3.5 * error
    assert statuses == {"converged", "unconverged"}


@pytest.mark.parametrize("limit", [0.01, 0.1, 0.4])
def test_a_limit_holds_with_blunders(limit, ticks):
    case = atmrisk.load(fault_path("blunder-plus-noise-fine.toml"))
    result = assess(case, time_limit=limit, precision=0.001)
    assert result.status == "unconverged"
    assert ticks.time < limit + 0.04


def test_the_time_that_easy_zones_leave_goes_to_the_hard_one(ticks):
    zones = ["5,1000", *(f"{radius},1000" for radius in (30, 31, 32, 33))]
    assess(atmrisk.load(fault_path("lap-opp.toml")), zones, time_limit=2, precision=0.001)
    assert ticks.time > 1.2


@pytest.mark.parametrize("command", ["size", "space"])
def test_a_search_that_is_cut_short_is_right_or_undecided(command, ticks):
    flights = plane("A", -75, 0, 90), plane("B", 75, 9 if command == "size" else 5, 270)
    options = {"seed": 1, "workers": 1} | ({"move": "B"} if command == "space" else {})
    search = partial(
        getattr(atmrisk, command), scenario(*flights, uncertainty="rnp1"), 1e-9, **options
    )
    truth, whole_run, outcomes = search().value.item(), ticks.time, set()
    for share in np.geomspace(0.02, 1.5, 25):
        found = search(time_limit=share * whole_run).squeeze("target")
        outcomes.add(found.outcome.item())
        assert found.outcome == "undecided" or found.lower - 0.03 < truth < found.upper + 0.03
    assert outcomes == {"solved", "undecided"}


@pytest.mark.parametrize("chance", [0.004, 0.05, 0.3])
def test_going_on_until_a_hit_adds_no_bias(chance):
    def draw(seed, count):
        hits = np.sort(np.random.default_rng(seed).random(count) < chance)
        return engine.Draws(np.where(hits, 0.0, -np.inf))

    coin = SimpleNamespace(sampler=lambda *_: engine.Sampler(draw))
    found = [
        engine.estimate(
            SimpleNamespace(bound=1.0, doubt=None),
            coin,
            samples=12,
            most_samples=600,
            until_hit=True,
            seed=seed,
        ).probability
        for seed in range(2000)
    ]
    assert abs(np.mean(found) - chance) < 3.5 * np.std(found) / math.sqrt(len(found))
    assert np.mean(np.equal(found, 0)) < (1 - chance) ** 600 + 0.03


@pytest.fixture
def hurried(monkeypatch):
    """Each look at the clock takes a second, so that a short limit ends at its first look."""
    seconds = itertools.count()
    monkeypatch.setattr(clock, "time", SimpleNamespace(monotonic=lambda: next(seconds)))


@pytest.mark.parametrize(
    "case",
    [
        lambda: copies.copies(30, 0)[0],
        lambda: example("head-on", mitigation=["controller", "tcas"]),
        lambda: example("right-angle-routes", mitigation="tcas"),
    ],
    ids=["traffic", "mitigated", "flows"],
)
def test_a_limit_that_ends_before_the_bounds_claims_nothing(case, hurried):
    result = assess(case(), "collision", time_limit=0.1, limit=0.5, sensitivity=True)
    assert result.status == "unconverged" and result.rate_status == "unconverged"
    assert result.lower == 0 and result.upper == 1 and result.expected_pairs_upper >= 1
    assert result.verdict == "inconclusive" and result.accident_verdict == "inconclusive"
    assert "nominal_pairs" not in result
    assert (result.sensitivity_upper == 1).all()
    if "risk_ratio" in result:
        assert result.risk_ratio_lower == 0 and result.risk_ratio_upper > 1
        assert result.induced_upper == 1
    assert "unconverged" in atmrisk.report.page.render(result)


def test_the_wind_is_not_factorised_once_the_time_is_up():
    windy = scenario(
        plane("A", -9, 0, 90), plane("B", 9, 0, 270), uncertainty={"wind": {"speed": 9}}
    )
    fleet = Fleet(windy)
    made = []
    with clock.cut_off_at(clock.Deadline.after(-1)):
        made.append(Workspace(fleet, (0, 1), fleet.stretches(0, 1)))
    assert not made and Workspace(fleet, (0, 1), fleet.stretches(0, 1)).modes


def test_a_running_kernel_is_stopped_at_the_cut_off():
    """All of these samples of a whole day's flight would take minutes."""
    flights = plane("A", 0, 0, 90), plane("B", 0, 3, 90)
    fleet = Fleet(scenario(*flights, uncertainty="rnp1", duration=1440))
    encounter = Encounter(fleet, NAMED_ZONES["collision"], 0, 1)
    proposal = draws.plain_proposal(encounter.volume, encounter.stretches, draws.RARE)
    drawn = np.zeros(1_000_000, SAMPLE_RECORD)
    arguments = proposal, draws.NO_WATCH, 1, drawn, np.zeros((len(drawn), 0))
    warm_up("paths")
    workspace = encounter.workspace
    with clock.cut_off_at(clock.Deadline.after(0.2)):
        workspace.run(draws.samples.draw, *arguments)
    assert drawn["log_weight"][-1] == 0
