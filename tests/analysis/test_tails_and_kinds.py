"""Heavy tails of speed, several kinds of blunder and the wind of shifted flights.

Each truth is a closed form, a quadrature, or a simulation that is written from the definitions.
"""

import math

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import atmrisk
from atmrisk.analysis.estimation.candidates import find_candidates
from atmrisk.simulation.fleet import Fleet
from tests.support.build import assert_matches, assess

KNOTS = 450


def flight(name, origin, end, altitude=35_000, **more):
    first = {"id": name, "east": origin[0], "north": origin[1], "altitude": altitude}
    return first | {"speed": KNOTS, "route": [{"east": end[0], "north": end[1]}]} | more


def in_trail(errors, gap=3):
    aircraft = [flight("A", (0, 0), (150, 0)), flight("B", (0, 0), (150, 0), start=gap)]
    return atmrisk.load({"aircraft": aircraft, "uncertainty": errors, "zone": "separation"})


def laplace(deviation):
    return stats.laplace(0, deviation / math.sqrt(2))


SPEEDS = {
    "Laplace": ({"along_track": 5, "tails": "laplace"}, [(1, laplace(5))]),
    "very rare": ({"along_track": 2, "tails": {"along_track": "laplace"}}, [(1, laplace(2))]),
    "a tail": (
        {"along_track": 3, "tail": {"share": 0.03, "along_track": 20}},
        [(0.97, stats.norm(0, 3)), (0.03, laplace(20))],
    ),
    "only a tail": (
        {"along_track": 0.01, "tails": "laplace", "tail": {"share": 1e-4, "along_track": 9}},
        [(1 - 1e-4, laplace(0.01)), (1e-4, laplace(9))],
    ),
}


def over_two_speeds(parts, chance_given):
    """`chance_given(error, law)` is the chance of a hit, given the first aircraft's error."""
    total = 0.0
    for share, law in parts:
        errors = law.std() * np.linspace(-60, 60, 24_001)
        errors = errors[abs(errors) < 0.8 * KNOTS]
        given = sum(other * chance_given(errors, own) for other, own in parts)
        total += share * integrate.trapezoid(law.pdf(errors) * given, errors)
    return total


def assert_is_right_and_bounded(scenario, truth, precision=0.04):
    assert_matches(assess(scenario, precision=precision), truth)
    assert find_candidates(Fleet(scenario), scenario.zones, (), 1).bounds(0).sum() > truth


@pytest.mark.parametrize("name", SPEEDS)
def test_speed_tails_on_a_route(name):
    """The follower must be past 145 nmi when the leader ends its route."""
    speed, parts = SPEEDS[name]
    truth = over_two_speeds(
        parts, lambda error, law: law.sf(145 / (150 / (KNOTS + error) - 3 / 60) - KNOTS)
    )
    assert_is_right_and_bounded(in_trail({"speed": speed, "guidance": "route"}), truth)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(("core", "tail", "gap"), [(12, 40, 35), (4, 12, 50), (25, 1, 50)])
def test_a_leader_that_is_slow_enough_to_be_caught_as_the_window_ends(core, tail, gap, order):
    """In ten minutes the follower must gain all but 5 nmi of the gap."""
    speed = {"along_track": core, "tail": {"share": 0.03, "along_track": tail}}
    aircraft = [
        flight(name, (x, 0), (x + 320, 0)) for name, x in zip("AB"[::order], (0, gap), strict=True)
    ]
    keys = {"aircraft": aircraft[::order], "duration": 10, "zone": "separation"}
    scenario = atmrisk.load(keys | {"uncertainty": {"speed": speed, "guidance": "route"}})
    parts = [(0.97, stats.norm(0, core)), (0.03, laplace(tail))]
    truth = over_two_speeds(parts, lambda error, law: law.sf(error + 6 * (gap - 5)))
    assert_is_right_and_bounded(scenario, truth)


@pytest.mark.parametrize("name", SPEEDS)
def test_speed_tails_as_a_drift(name):
    """After 20 min the two have flown 20 and 17 min, and must have closed 17.5 nmi."""
    speed, parts = SPEEDS[name]
    truth = over_two_speeds(parts, lambda error, law: law.sf((17.5 * 60 + 20 * error) / 17))
    assert_is_right_and_bounded(in_trail({"speed": speed, "guidance": "heading"}), truth)


def test_the_tails_of_speed_and_navigation_are_independent():
    """The sum of four Laplace errors with scales `b` has the tail `sum(c exp(-x / b)) / 2`."""
    errors = {"speed": SPEEDS["Laplace"][0], "guidance": "heading"}
    sizes = 1.5, 1.3
    aircraft = []
    for name, start, size in zip("AB", (0, 3), sizes, strict=True):
        navigation = {"along_track": size, "tails": "laplace", "correlation_time": 1e5}
        own = {"start": start, "uncertainty": {"navigation": navigation}}
        aircraft.append(flight(name, (0, 0), (150, 0), **own))
    scenario = atmrisk.load({"aircraft": aircraft, "uncertainty": errors, "zone": "separation"})
    rng, scales = np.random.default_rng(1), np.array([5 / 3, 5 * 17 / 60, *sizes]) / math.sqrt(2)
    at_the_end = sum(
        math.prod(b**2 / (b**2 - other**2) for other in scales if other != b) * math.exp(-17.5 / b)
        for b in scales
    )
    # The gap may be least at the follower's start instead, which tilted samples add.
    tilt = 0.85 / scales[2] * np.array([0, 0, 1, 1])
    sides = rng.random((200_000, 4)) < (1 + tilt * scales) / 2
    drawn = rng.exponential(size=sides.shape) / np.where(sides, 1, -1)
    drawn /= 1 / scales - np.where(sides, tilt, -tilt)
    weights = np.exp(-drawn @ tilt) / np.prod(1 - (tilt * scales) ** 2)
    is_only_early = (drawn @ [3 / 20, 0, 1, 1] > 17.5) & (drawn.sum(axis=1) < 17.5)
    assert_is_right_and_bounded(scenario, at_the_end / 2 + weights @ is_only_early / len(weights))


@pytest.mark.long
@pytest.mark.parametrize("name", ["Laplace", "a tail"])
def test_speed_tails_at_a_crossing_with_a_thin_zone(name):
    speed, parts = SPEEDS[name]
    aircraft = [flight("A", (-150, 0), (150, 0)), flight("B", (0, -165), (0, 150))]
    errors = {"speed": speed, "guidance": "route"}

    def miss(other, own):
        return (165 * own - 150 * other) / np.hypot(own, other)

    def chance_given(error, law):
        own = KNOTS + error
        low, high = (
            optimize.newton(lambda other, edge=edge: miss(other, own) - edge, 1.1 * own)
            for edge in (0.054, -0.054)
        )
        return law.sf(low - KNOTS) - law.sf(high - KNOTS)

    scenario = atmrisk.load({"aircraft": aircraft, "uncertainty": errors, "zone": "collision"})
    assert_is_right_and_bounded(scenario, over_two_speeds(parts, chance_given))


BLUNDER = {
    "rate": 1e-4,
    "level": 400,
    "duration": 1,
    "kind": [
        {"share": 0.02, "level": 1000, "duration": 5},
        {"share": 0.1, "level": 2000, "vertical_rate": 1000, "duration": 3},
    ],
}


@pytest.mark.parametrize(
    "more", [{}, {"timing": {"spread": 0.2}}], ids=["on time", "early or late"]
)
def test_each_kind_of_blunder_adds_its_own_time_at_the_next_level(more):
    """One kind stays on that level, one crosses it twice, and the commonest never gets there."""
    aircraft = [flight("A", (0, 0), (150, 0)), flight("B", (150, 0), (0, 0), 36_000)]
    navigation = {"cross_track": 0.1, "correlation_time": 1e4}
    errors = {"navigation": navigation, "blunder": BLUNDER} | more
    scenario = atmrisk.load({"aircraft": aircraft, "uncertainty": errors, "zone": "collision"})
    overlap = 2 * stats.norm.cdf(0.054 / math.sqrt(0.02)) - 1
    passing = math.pi / 2 * 0.054 / 15
    minutes = 0.02 * (5 - 738 / 1500 + passing) + 0.1 * 2 * (262 / 1000 + passing)
    assert_is_right_and_bounded(scenario, overlap * 1e-4 / 60 * minutes)


@pytest.mark.long
def test_plain_samples_draw_each_kind_by_its_share_and_its_time_under_way():
    """At its first point, a flight is off its level by the chance that a blunder is under way."""
    kinds = [
        {"share": 0.25, "level": 1000, "duration": 12},
        {"share": 0.75, "level": 300, "duration": 2},
    ]
    errors = {"blunder": {"rate": 0.6, "vertical_rate": 6000, "kind": kinds}}
    aircraft = [flight("A", (0, 0), (15, 0), uncertainty=errors)]
    plans = atmrisk.load({"aircraft": aircraft})
    recorded = plans.with_flights(
        [type(each)(**vars(each) | {"is_recorded": True}) for each in plans.flights]
    )
    tracks = atmrisk.simulate(recorded, 20_000, step="1 min", seed=1)
    off = abs(tracks.groupby("id").first().filter(like="altitude").to_numpy() - 35_000)
    starts = np.linspace(-12 - 1 / 6, 0, 20_001)
    exposure = 0.25 * (starts + 12 + 1 / 6) + 0.75 * (starts + 2.05).clip(min=0)
    for share, level, duration in ((0.25, 1000, 12), (0.75, 300, 2)):
        is_held = (-starts > level / 6000) & (-starts < duration)
        truth = integrate.trapezoid(0.01 * share * np.exp(-0.01 * exposure) * is_held, starts)
        assert np.isclose(off, level).mean() == pytest.approx(truth, abs=4 * (truth / 2e4) ** 0.5)


@pytest.mark.parametrize(
    ("blunder", "words"),
    [
        ({"rate": 1, "kind": [{"share": 0.5, "level": 300}]}, "add up to 0.5"),
        ({"rate": 1, "level": 9, "kind": [{"share": 1, "level": 300}]}, "leaves nothing"),
        ({"rate": 1, "kind": [{"share": 1}]}, "kind 1: give each kind either"),
        ({"kind": [{"share": 1, "level": 300}]}, "how often"),
        ({"rate": 1, "kind": [{"share": 0.05, "level": 300}] * 20}, "more than 16"),
    ],
)
def test_kinds_that_make_no_sense_are_refused(blunder, words):
    with pytest.raises(atmrisk.InputError, match=words):
        in_trail({"blunder": blunder})


def in_a_shifted_wind(guidance, count, rng):
    """Whether B, which starts 2 to 4 min after A, comes within 14 nmi of it.

    The wind is 40 kt, with correlations of 150 nmi and 10 min. It is drawn at each minute's middle.
    """
    gaps, minutes = rng.uniform(2, 4, count), np.arange(20) + 0.5
    times = np.concatenate([np.tile(minutes, (count, 1)), minutes + gaps[:, None]], axis=1)
    places = np.tile(minutes * KNOTS / 60, 2)
    squares = (np.subtract.outer(places, places) / 150) ** 2
    squares = squares + ((times[:, :, None] - times[:, None]) / 10) ** 2
    factors = np.linalg.cholesky(np.exp(-squares / 2) + 1e-9 * np.eye(40))
    winds = 40 / 60 * (factors @ rng.normal(size=(count, 40, 2)))
    hits = 0
    for gap, wind in zip(gaps, winds[..., 0] + 1j * winds[..., 1], strict=True):
        tracks = []
        for start, own in ((0, wind[:20]), (gap, wind[20:])):
            steps, lapses = KNOTS / 60 + own, np.ones(20)
            if guidance == "route":
                steps, lapses = np.full(20, KNOTS / 60), KNOTS / 60 / steps.real
            tracks.append((start + np.append(0, lapses.cumsum()), np.append(0, steps.cumsum())))
        both = np.linspace(gap, min(tracks[0][0][-1], tracks[1][0][-1]), 60)
        hits += abs(np.interp(both, *tracks[0]) - np.interp(both, *tracks[1])).min() < 14
    return hits / count


@pytest.mark.long
@pytest.mark.parametrize("method", ["auto", "monte-carlo"])
@pytest.mark.parametrize("guidance", ["route", "heading"])
def test_a_shifted_flight_meets_the_wind_of_its_own_times(guidance, method):
    count = 20_000
    truth = in_a_shifted_wind(guidance, count, np.random.default_rng(1))
    aircraft = [
        flight("A", (0, 0), (150, 0)),
        flight("B", (0, 0), (150, 0), start=3, uncertainty={"timing": {"window": 2}}),
    ]
    errors = {"wind": {"speed": 40, "correlation_time": 10}, "guidance": guidance}
    scenario = atmrisk.load({"aircraft": aircraft, "uncertainty": errors})
    result = assess(scenario, "14 nmi,1000 ft", method=method, precision=0.05)
    assert_matches(result, truth, math.sqrt(1 / (truth * count)))


def test_kinds_and_bands_are_read_back_from_their_own_dump():
    blunder = {"rate": 1, "level": 400, "kind": {"share": 0.1, "heading": 9}}
    errors = atmrisk.Uncertainty(blunder=blunder, band={"below": 9000, "blunder": blunder})
    assert atmrisk.Uncertainty(**errors.model_dump(exclude_none=True)) == errors
