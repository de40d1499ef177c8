"""The plans of `resolve`, against closed forms and against trying every choice."""

import itertools
import json

import numpy as np
import pytest
from scipy import stats

import atmrisk
from atmrisk.analysis.resolving import checking
from atmrisk.engine import Result
from tests.support.build import ROOT, plane
from tests.support.winds import NOON, saved, weather

FORTY = ROOT / "tests" / "data" / "forty-flights.toml"
SPREAD = 0.1
TIMING = {"timing": {"spread": SPREAD}}


def lags_that_meet(one, other, radius=5):
    """Returns the least and the most by which one straight flight can be later, to come so near.

    It steps along the first path, and finds where the second lies within the radius of each point.
    """
    if abs(one.altitude[0] - other.altitude[0]) >= 1000:
        return None
    time = np.linspace(one.time[0], one.time[-1], 6000)
    place = np.interp(time, one.time, one.x + 1j * one.y)
    start, end = (other.x + 1j * other.y)[[0, -1]]
    seen = (place - start) * abs(end - start) / (end - start)
    is_near = abs(seen.imag) < radius
    half = np.sqrt(radius**2 - seen.imag[is_near] ** 2)
    shares = (seen.real[is_near] + np.array([-half, half])) / abs(end - start)
    is_flown = (shares[1] > 0) & (shares[0] < 1)
    lags = other.time[0] + shares.clip(0, 1) * np.ptp(other.time) - time[is_near]
    return (lags[:, is_flown].min(), lags[:, is_flown].max()) if is_flown.any() else None


def chance(lags, later=0.0, deviation=SPREAD * 2**0.5):
    if lags is None:
        return 0.0
    low, high = sorted(np.sign(sum(lags) - 2 * later or 1) * (np.array(lags) - later))
    return stats.norm.sf(low / deviation) - stats.norm.sf(high / deviation)


def chances_of(scenario, **options):
    pairs = itertools.combinations(scenario.flights, 2)
    return {(a.id, b.id): chance(lags_that_meet(a, b), **options) for a, b in pairs}


def star(count, uncertainty=TIMING, seed=0, **keys):
    """Flights that all pass near one point at nearly one time."""
    rng = np.random.default_rng(seed)
    aircraft = []
    for number in range(count):
        start = 60 * np.exp(1j * (np.pi * number / count + 0.1))
        end = -start + rng.normal(0, 4) + 1j * rng.normal(0, 4)
        route = [{"east": end.real, "north": end.imag}]
        flight = plane(f"F{number}", start.real, start.imag, None, start=rng.uniform(0, 2))
        aircraft.append(flight | {"route": route})
    return atmrisk.load(
        {"aircraft": aircraft, "uncertainty": uncertainty, "zone": "separation"} | keys
    )


def resolve(scenario, *target, **options):
    return atmrisk.resolve(scenario, *target, **{"seed": 1} | options)


def changes(result):
    columns = (result[f"change_{key}"].values.tolist() for key in ("id", "delay", "level"))
    return {name: (delay, feet) for name, delay, feet in zip(*columns, strict=True)}


def every_choice(scenario, most):
    """Returns the cost of each set of delays, and the chance of each pair with it."""
    count = len(scenario.flights)
    delays = np.array(list(itertools.product(range(most + 1), repeat=count)))
    chances = []
    for a, b in itertools.combinations(range(count), 2):
        lags = lags_that_meet(scenario.flights[a], scenario.flights[b])
        by_lag = np.array([chance(lags, later) for later in range(-most, most + 1)])
        chances.append(by_lag[delays[:, a] - delays[:, b] + most])
    return delays.sum(axis=1), np.transpose(chances)


@pytest.mark.long
def test_the_forty_flights_get_their_least_cost():
    filed = atmrisk.load(FORTY)
    result = resolve(filed, 1e-4, delay=10)
    assert (result.cost, result.least_cost, result.target_verdict) == (79, 79, "met")
    assert max(chances_of(atmrisk.moved(result)).values()) <= 1e-4
    assert result.compared_over.values[[0, 2]].tolist() == [40, 0]
    assert result.compared_pairs[0].item() == pytest.approx(27.1, rel=0.07)
    expected = sum(chances_of(atmrisk.moved(result)).values())
    assert result.expected_pairs.item() == pytest.approx(expected, rel=0.07)


def test_first_come_first_served_has_the_published_cost_of_the_forty_flights():
    result = resolve(atmrisk.load(FORTY), 1e-4, delay=40, time_limit=3)
    assert (result.compared_cost[1], result.compared_over[1]) == (196, 0)
    assert result.least_cost <= 79 <= result.cost <= 196


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("most", [2, 7])
def test_it_leaves_the_fewest_pairs_at_the_least_cost(seed, most):
    scenario = star(5, seed=seed)
    costs, chances = every_choice(scenario, most)
    left, cost = min(zip((chances > 1e-3).sum(axis=1), costs, strict=True))
    result = resolve(scenario, 1e-3, delay=most)
    assert (result.sizes["unresolved_pair"], result.cost) == (left, cost)
    assert result.target_verdict == ("not met" if left else "met")
    after = chances_of(atmrisk.moved(result))
    named = zip(result.unresolved_a.values, result.unresolved_b.values, strict=True)
    assert set(named) == {pair for pair, each in after.items() if each > 1e-3}


@pytest.mark.parametrize("expected", [2.5, 0.3, 1e-3])
def test_a_rate_is_met_at_about_the_least_cost(expected):
    scenario = star(5)
    hours = sum(np.ptp(flight.time) for flight in scenario.flights) / 60
    costs, chances = every_choice(scenario, 7)
    least, with_a_margin = (costs[chances.sum(axis=1) <= k * expected].min() for k in (1, 0.85))
    result = resolve(scenario, rate=expected / hours, delay=7)
    assert result.least_cost <= least <= result.cost <= with_a_margin
    assert sum(chances_of(atmrisk.moved(result)).values()) <= expected
    assert result.target_verdict == "met"


def test_a_rate_that_cannot_be_met_names_the_pairs_that_carry_it():
    result = resolve(star(5), rate=1e-6, delay=1)
    assert result.target_verdict == "not met"
    assert result.unresolved_probability.max() > 0.1


def test_sampled_curves_give_the_plans_of_the_closed_form():
    """An error along the track that hardly changes is a shift in time, at 8 nmi a minute."""
    errors = {"navigation": {"along_track": 8 * SPREAD, "correlation_time": 1e4}}
    scenario = star(4, errors)
    costs, chances = every_choice(scenario, 6)
    tight, loose = (costs[chances.max(axis=1) <= k * 1e-4].min() for k in (0.9, 1))
    result = resolve(scenario, 1e-4, delay=6)
    assert loose <= result.cost <= tight
    assert max(chances_of(atmrisk.moved(result)).values()) <= 1e-4
    assert "no flight has an error in time" in result.attrs["notes"]


def test_one_seed_gives_the_same_plans_on_any_count_of_workers():
    one, two = (resolve(star(7), 1e-3, levels=1, workers=count) for count in (1, 2))
    assert changes(one) == changes(two)
    assert one.probability == two.probability


def crossing(a=(), b=(), **keys):
    aircraft = [plane("A", -80, 0, 90) | dict(a), plane("B", 0, -80, 0) | dict(b)]
    stated = {"duration": 20, "uncertainty": TIMING, "zone": "separation"}
    return atmrisk.load({"aircraft": aircraft} | stated | keys)


def test_a_dispatcher_gets_the_cheapest_choices_with_their_risks():
    result = resolve(crossing(), 1e-4, move="B", levels=1, level_cost=4)
    rows = zip(result.choice_delay.values, result.choice_cruise.values, strict=True)
    assert list(rows) == [(2, 35_000), (0, 33_000), (0, 37_000)]
    # At right angles and 8 nmi a minute, they meet within so many minutes of each other.
    half = 5 * 2**0.5 / 8
    assert result.choice_probability[0].item() == pytest.approx(
        chance((-half, half), 2), rel=0.07, abs=0
    )
    assert result.choice_probability.values[1:].tolist() == [0, 0]


def test_of_two_choices_that_cost_the_same_the_safer_is_taken():
    result = resolve(crossing(), 1e-4, move="B", levels=1, level_cost=2)
    assert result.choice_delay.values.tolist() == [0, 0, 2]
    assert (result.change_delay.item(), abs(result.change_level.item())) == (0, 2000)


def test_a_delay_never_pushes_an_encounter_out_of_the_window():
    """A trails B on one route, and is so much faster that no delay keeps it from catching up."""
    scenario = crossing({"east": 0, "north": -100, "track": 0, "speed": 600}, duration=9)
    result = resolve(scenario, 1e-3, move="A", delay=1)
    assert result.target_verdict == "not met"
    assert atmrisk.moved(result).window == (0, 10)


def test_a_change_that_reaches_beyond_the_window_gets_a_warning():
    result = resolve(
        crossing({"track": None, "route": [{"east": 900, "north": 0}]}), 1e-3, move="A"
    )
    assert "may bring new conflicts outside the window" in result.attrs["notes"]
    assert "outside the window" not in resolve(star(2), 1e-3).attrs["notes"]


def test_no_delay_is_spent_on_the_noise_of_a_rate_that_it_cannot_change():
    ends = {"A": (-80, 36_000), "B": (80, 35_000)}
    aircraft = [
        {"id": name, "east": east, "north": 0, "altitude": feet, "speed": 480}
        | {"route": [{"east": -east, "north": 0}]}
        for name, (east, feet) in ends.items()
    ]
    scenario = atmrisk.load({"aircraft": aircraft, "uncertainty": "recorded"})
    result = resolve(scenario, rate=1e-8, zone="contact")
    assert (result.cost, result.target_verdict) == (0, "not met")


def test_a_dispatchers_delays_are_judged_in_the_winds_of_their_own_times(tmp_path):
    """A fading tailwind makes a late flight later still, so that 3 min do for the curves' 4."""
    wind = weather(lambda hours, *_: 31.1 - 15.55 * hours, hours=range(6), lons=range(-30, 13))
    saved(wind, tmp_path / "wind.nc")

    def plans(delay):
        routes = {"A": [(48, -25), (48, 9), (48, 11)], "B": [(46.66, 9), (49.34, 9)]}
        a, b = (
            {"id": name, "altitude": 35_000, "route": [{"lat": y, "lon": x} for y, x in route]}
            for name, route in routes.items()
        )
        aircraft = [a | {"airspeed": 450, "start": 20 + delay}, b | {"speed": 450, "start": 189.23}]
        stated = {
            "epoch": f"{NOON.astype('M8[s]')}Z",
            "weather": str(tmp_path / "wind.nc"),
            "zone": "separation",
        }
        return atmrisk.load(
            stated | {"aircraft": aircraft, "uncertainty": {"timing": {"spread": 0.5}}}
        )

    risks = [atmrisk.assess(plans(delay), seed=1).probability.item() for delay in range(5)]
    least = next(delay for delay, risk in enumerate(risks) if risk < 1e-3)
    assert resolve(plans(0), 1e-3, move="A").cost == least == 3


def test_plans_that_are_safe_in_their_window_stay():
    result = resolve(crossing(duration=7), 1e-3)
    assert (changes(result), result.target_verdict, result.attrs["window_end"]) == ({}, "met", 7)


def test_pairs_that_may_not_move_are_named_unless_only_one_aircraft_counts():
    scenario = star(3)
    result = resolve(scenario, 1e-3, move="F0")
    assert result.unresolved_advice.values.tolist() == ["neither may move"]
    assert resolve(scenario, 1e-3, aircraft="F0").target_verdict == "met"


def test_it_says_what_delay_would_help():
    result = resolve(crossing(), 1e-4, delay=1, move="B")
    assert (
        result.unresolved_advice.item()
        == "no allowed change parts them; a delay of 2 min for B would"
    )


SQUARE = [{"east": x, "north": y} for x, y in ((-9, 20), (9, 20), (9, 30), (-9, 30))]


@pytest.mark.parametrize(
    ("b", "keys", "levels"),
    [
        ({}, {"region": {"floor": "FL340"}}, [37_000]),
        ({}, {"region": {"ceiling": "FL360"}}, [33_000]),
        ({}, {"exempt": [{"outline": SQUARE, "floor": "FL360"}]}, [33_000]),
        ({}, {"area": [{"outline": SQUARE, "ceiling": "FL340"}]}, [37_000]),
        ({"type": "F100"}, {}, [33_000]),
    ],
)
def test_a_level_is_closed_by_the_region_an_area_or_a_ceiling(b, keys, levels):
    result = resolve(crossing(b=b, **keys), 1e-4, move="B", delay=0, levels=1)
    assert result.choice_cruise.values.tolist() == levels


def test_above_fl410_a_step_is_4000_ft():
    high = {"altitude": "FL450", "type": "GLF6"}
    result = resolve(crossing(high, high), 1e-4, move="B", delay=0, levels=1)
    assert result.choice_level.values.tolist() == [-4000, 4000]


@pytest.mark.parametrize(
    ("keys", "options", "words"),
    [
        ({"uncertainty": None}, {}, "nobody stated the errors"),
        ({"uncertainty": {"preset": ["rnp1", "rvsm"]}}, {"zone": "collision"}, "better navigation"),
        ({}, {"zone": "contact"}, "without a vertical error"),
        ({"uncertainty": "rvsm"}, {"zone": "contact"}, "kept apart only along track"),
    ],
)
def test_a_target_is_not_met_without_grounds(keys, options, words):
    result = resolve(crossing(**keys), 1e-4, **options)
    assert result.target_verdict == "inconclusive"
    assert words in result.target_reason.item()


@pytest.mark.long
@pytest.mark.parametrize(
    ("errors", "zone"),
    [
        ({"timing": {"spread": 0.2, "tails": "laplace", "window": 1}}, "separation"),
        (TIMING, "short-term"),
        (TIMING, "well-clear"),
        ({"preset": "prediction"}, "conflict"),
        ({"guidance": "route", "speed": {"along_track": 9}, "wind": {"speed": 10}}, "separation"),
        ({"preset": ["rnp1", "rvsm"], "blunder": {"rate": 0.01, "level": 1000}}, "near-collision"),
        ({"preset": "filed"}, "nmac"),
    ],
)
def test_the_new_plans_meet_the_target_with_any_errors_and_zone(errors, zone):
    result = resolve(star(4, errors), 1e-4, zone=zone, delay=60)
    assert result.cost > 0 == result.sizes["unresolved_pair"]
    again = atmrisk.assess(atmrisk.moved(result), zone, seed=2, precision=0.05)
    assert again.pair_lower.max() <= 1e-4


@pytest.mark.parametrize(
    ("keys", "options", "words"),
    [
        ({}, {}, "either a target"),
        ({}, {"target": 0.1, "rate": 1}, "either a target"),
        ({}, {"target": [0.1, 0.2]}, "not one probability"),
        ({}, {"target": 0.1, "delay": "30 s"}, "delay: '30 s' is neither 0 nor from 1"),
        ({}, {"target": 0.1, "levels": 1.5}, "levels: 1.5 is not a whole number"),
        ({}, {"target": 0.1, "move": "C"}, "no aircraft 'C'"),
        ({"mitigation": "tcas"}, {"target": 0.1}, "takes no mitigation"),
        ({"a": {"per_hour": 1}, "b": {"per_hour": 1}}, {"target": 0.1}, "these are flows"),
    ],
)
def test_what_it_cannot_do_is_refused_by_name(keys, options, words):
    with pytest.raises(atmrisk.InputError, match=words):
        atmrisk.resolve(crossing(**keys), **options)


def test_a_sweep_varies_the_target(tmp_path):
    scenario = star(4)
    costs, chances = every_choice(scenario, 6)
    targets = [0.3, 1e-6]
    swept = atmrisk.sweep(scenario, {"target": targets}, analysis=atmrisk.resolve, delay=6, seed=1)
    assert swept.cost.values.tolist() == [costs[chances.max(axis=1) <= p].min() for p in targets]
    atmrisk.report.write_html(swept, tmp_path / "sweep.html")
    assert "At least" in (tmp_path / "sweep.html").read_text("utf-8")
    assert atmrisk.report.write_csv(swept, tmp_path)


def test_the_command_writes_plans_that_read_back_and_exits_with_3_if_pairs_are_left(cli, tmp_path):
    atmrisk.save_result(atmrisk.check(star(5)), "star.nc")
    ran = cli("resolve", "star.nc", "--target", "1e-3", "--levels", 1, "--seed", 1, "--json")
    assert ran.code == 0
    assert set(ran.json["changes"][0]) == {"id", "delay", "level_change"}
    cost = sum(each["delay"] + abs(each["level_change"]) / 400 for each in ran.json["changes"])
    assert (ran.json["cost"], ran.json["unresolved"]) == (cost, [])
    assert max(chances_of(atmrisk.load("atmrisk-out/resolved.toml")).values()) <= 1e-3
    lines = (tmp_path / "atmrisk-out/changes.csv").read_text("utf-8-sig").splitlines()
    assert len(lines) == 1 + len(ran.json["changes"])
    assert "First come, first served" in (tmp_path / "atmrisk-out/report.html").read_text("utf-8")
    ran = cli("resolve", "star.nc", "--target", "1e-3", "--delay", 1, "--no-report", "--json")
    assert ran.code == 3
    assert {"a", "b", "probability"} <= json.loads(ran.out)["unresolved"][0].keys()
    assert "only once" in cli("resolve", "star.nc", "--target", "1e-3", "1e-4").err


def test_a_pair_that_was_not_checked_in_time_is_not_blamed_on_other_flights(monkeypatch):
    unchecked = Result.unfinished(1.0, "")
    monkeypatch.setattr(checking, "placed", lambda found, rows, *_: [unchecked] * len(rows))
    result = resolve(star(3, seed=0), 1e-3, delay=0)
    assert result.target_verdict == "inconclusive"
    assert all("--time-limit" in each for each in result.unresolved_advice.values)
