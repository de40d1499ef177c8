import itertools
import math

import numpy as np
import pytest

import atmrisk
from atmrisk.simulation.encounter import Encounter
from atmrisk.simulation.fleet import Fleet
from atmrisk.simulation.sampling.blunder_boxes import choose_boxes
from atmrisk.simulation.sampling.draws import plain_proposal
from atmrisk.simulation.sampling.given_blunders import BOX, NO_BLUNDER, bounds_given
from tests.support.build import assert_matches, assess, plane, scenario
from tests.support.known_cases import BUST, opposite


@pytest.mark.parametrize("width", [1e-3, 0])
def test_boxes_close_in_on_a_narrow_span_of_starts_and_keep_all_the_mass(width):
    """A span of no width is never met by a box's middle, so that halving alone would not end."""
    craft = Fleet(opposite(uncertainty={"blunder": BUST})).tables.craft[:2]

    def bounds(boxes, by_mass):
        first, last = boxes["first"][:, 0], boxes["last"][:, 0]
        wide = (first <= math.pi + width) & (last >= math.pi)
        central = abs((first + last) / 2 - math.pi - width / 2) < width / 2
        return np.where([central if by_mass else wide, central], 0.0, -np.inf)

    boxes, choices, _ = choose_boxes(craft, (True, False), 10, bounds, -math.inf)
    chances = np.diff(choices["end"], prepend=0)
    near = (boxes["first"][:, 0] > math.pi - 0.01) & (boxes["last"][:, 0] < math.pi + 0.01)
    assert chances[near].sum() > 0.89
    assert chances @ np.exp(choices["log_weight"]) == pytest.approx(
        BUST["rate"] * 10 / 60, abs=0, rel=1e-6
    )


def _random_pair(rng):
    """They may begin, turn and end within a blunder of each other."""

    def flight(name):
        times = np.sort(rng.uniform([0, 2, 5], [3, 5, 8]))
        steps = np.diff(times) * rng.uniform(2, 8) * np.exp(1j * np.cumsum(rng.normal(0, [9, 0.7])))
        places = np.cumsum([0, *steps])
        places += rng.normal(0, 1.5) - np.interp(4.5, times, places)
        levels = 30_000 + rng.normal(0, 1200) + np.cumsum(rng.choice([0, 0, 900], 3))
        first, *route = (
            {"east": place.real, "north": place.imag, "altitude": level, "time": time}
            for place, level, time in zip(places, levels, times, strict=True)
        )
        return {"id": name, "start": first.pop("time"), **first, "route": route}

    sort = (
        {"heading": rng.uniform(5, 60)} if rng.random() < 0.5 else {"level": rng.uniform(200, 2e3)}
    )
    errors = {"blunder": {"rate": 1e-4, "duration": rng.uniform(0.3, 3), **sort}}
    zone = {"horizontal": rng.uniform(0.2, 4), "vertical": rng.uniform(100, 900)}
    zone |= {"name": "zone", "look_ahead": rng.choice([0, 0.5, 2.5, 8])}
    return atmrisk.load(
        {"aircraft": [flight("A"), flight("B")], "uncertainty": errors, "zone": [zone]}
    )


def test_no_fatal_start_hides_in_a_box_that_is_taken_to_be_harmless():
    rng, fatal, hidden = np.random.default_rng(1), 0, 0
    for _ in range(300):
        scenario = _random_pair(rng)
        pair = Encounter(Fleet(scenario), scenario.zones[0], 0, 1)
        proposal = plain_proposal(pair.volume, pair.stretches, 1.0, pair.craft)
        edges = np.linspace(pair.craft["start"][0], pair.craft["end"][0], 12 * 16 + 1)

        def bounds(edges, pair=pair, proposal=proposal):
            spans = [(*span, kind) for kind in (0, 1) for span in itertools.pairwise(edges)]
            boxes = np.array([[span, (0, 1, NO_BLUNDER)] for span in spans], BOX)
            return pair.workspace.run(bounds_given, proposal, boxes, False)

        if len(pair.stretches):
            is_fatal = (bounds(edges)[1] == 0).reshape(-1, 16).any(axis=1)
            fatal += is_fatal.sum()
            hidden += (is_fatal & (bounds(edges[::16])[0] < 0)).sum()
    assert fatal > 500
    assert hidden == 0


def test_a_short_level_bust_that_is_seen_only_by_looking_ahead():
    """It is predicted within 200 ft of the other level for 400 / 1,500 minutes of starts.

    So is the return from a bust the other way, and either aircraft can make both.
    """
    errors = {"blunder": {"rate": 1e-5, "level": 300, "duration": 2}}
    zone = {"name": "zone", "horizontal": 0.3, "vertical": 200, "look_ahead": 2.5}
    aircraft = plane("A", -40, 0, 90, 300), plane("B", 40, 0.18, 270, 300, "FL380")
    truth = 2 * 1e-5 / 60 * (400 / 1500 + 2 * 0.24 / 10)
    for seed in range(4):
        case = scenario(*aircraft, uncertainty=errors, zone=[zone])
        assert_matches(assess(case, seed=seed), truth)
