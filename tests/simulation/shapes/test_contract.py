"""What every zone shape must get right. A new shape needs only a line in `EXAMPLES`."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pytest
import shapely

from atmrisk.simulation import shapes
from tests.support import brute_force, well_clear
from tests.support.build import assert_matches, assess, of_the_area, plane, scenario
from tests.support.known_cases import ring

TRIANGLE = [(-5, 3), (9, 2.5), (0, 12)]
ERRORS = {"navigation": {"along_track": 1, "cross_track": 1.2, "vertical": 250}}


class Example(NamedTuple):
    """Flight A passes the origin, where B stands still."""

    options: dict
    """Keys of the scenario."""
    inside: Callable
    """The definition, from A's position and height, and its velocity."""
    north: float
    """Of a flight that has a small chance of a hit."""
    pick: Callable = lambda result: result


EXAMPLES = {
    "cylinder": Example(
        {"zone": [{"name": "z", "horizontal": 2.5, "vertical": 400}]},
        lambda position, height, velocity: (abs(position) < 2.5) & (abs(height) < 400),
        -5,
    ),
    "tau": Example(
        {"zone": [{"name": "z", "horizontal": 2.5, "vertical": 400, "tau": "40 s"}]},
        lambda position, height, velocity: (
            well_clear.horizontally(position, velocity, 2.5, 40 / 60) & (abs(height) < 400)
        ),
        -5,
    ),
    "prism": Example(
        {
            "zone": ["nmac"],
            "area": [{"outline": ring(*TRIANGLE), "floor": 34_600, "ceiling": 35_400}],
        },
        lambda position, height, velocity: (
            shapely.contains_xy(shapely.Polygon(TRIANGLE), position.real, position.imag)
            & (abs(height) < 400)
        ),
        -0.3,
        of_the_area,
    ),
}
each_shape = pytest.mark.parametrize("name", [shape.name for shape in shapes.SHAPES])


def passing(example, north, errors, above=700, track=90):
    """A descends through the level of B."""
    flight = plane("A", -12, north, track, altitude=35_000 + above, vertical_rate=-250)
    still = plane("B", 0, 0, 0, 0, uncertainty="none")
    return scenario(flight, still, uncertainty=errors, duration=3, **example.options)


def on_a_grid(example, case, count, steps):
    flight, times = case.flights[0], np.linspace(0, 3, steps)
    errors, rng = case.uncertainty_of(flight), np.random.default_rng(1)
    states = brute_force.fly(flight, errors, times, count, rng, brute_force.projection(case))
    return np.any(
        [example.inside(state[0], state[2] - 35_000, state[1]) for state in states], axis=0
    )


@each_shape
def test_a_plan_without_errors_is_inside_just_when_the_definition_says_so(name):
    example, rng, outcomes = EXAMPLES[name], np.random.default_rng(2), []
    for _ in range(30):
        north, above, track = rng.uniform([-4, 300, 75], [8, 1100, 105]).tolist()
        case = passing(example, north, "none", above, track)
        result = example.pick(assess(case, aircraft="A"))
        outcomes.append(on_a_grid(example, case, 1, 600).item())
        assert (result.probability.item(), result.status.item()) == (outcomes[-1], "exact")
    assert 0 < sum(outcomes) < 30


@pytest.mark.parametrize(
    "method", ["auto", "monte-carlo", pytest.param("wr", marks=pytest.mark.long)]
)
@each_shape
def test_its_probability_is_that_of_a_simulation_of_the_definition(name, method):
    example = EXAMPLES[name]
    case = passing(example, example.north, ERRORS)
    truth, error = brute_force.share(on_a_grid(example, case, 20_000, 400))
    assert 0.003 < truth < 0.1
    result = assess(case, aircraft="A", method=method, precision=0.04)
    assert_matches(example.pick(result), truth, error)
