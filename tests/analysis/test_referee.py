"""atmrisk against the referee, and the referee against closed forms."""

import ast
import math

import pytest
from scipy import stats

import atmrisk
from tests.support import referee
from tests.support.build import ROOT, assess
from tests.support.referee.cases import KINDS, case, kind_of
from tests.support.referee.named_cases import NAMES, named_case
from tests.support.refereed import (
    assessed,
    beside_the_referee,
    gap_to,
    named_opinions,
    stored_opinions,
)


def test_the_referee_imports_nothing_of_atmrisk():
    files, seen = list((ROOT / "tests" / "support" / "referee").glob("*.py")), set()
    while files:
        seen.add(file := files.pop())
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = [
                    f"{getattr(node, 'module', '')}.{each.name}".strip(".") for each in node.names
                ]
                assert not any(name.startswith("atmrisk") for name in names), file
                paths = (
                    ROOT / f"{n.replace('.', '/')}.py"
                    for name in names
                    for n in (name, name.rpartition(".")[0])
                )
                files += [path for path in paths if path.exists() and path not in seen]
    assert ROOT / "tests" / "support" / "plain_barriers.py" in seen


def _opposite(errors, miss, above=0):
    def flight(name, east, north, altitude):
        end = {"east": -east, "north": north, "altitude": altitude, "time": 8}
        return {"id": name, "east": east, "north": north, "altitude": altitude, "route": [end]}

    aircraft = [flight("A", -30, 0, 35_000), flight("B", 30, miss, 35_000 + above)]
    return {
        "aircraft": aircraft,
        "uncertainty": errors,
        "zone": [{"horizontal": 1, "vertical": 100}],
    }


def _frozen(**sizes):
    return {"navigation": sizes | {"correlation_time": 1e4}}


def _laplace_difference_beyond(gap, deviation):
    x = gap * math.sqrt(2) / deviation
    return (2 + x) / 4 * math.exp(-x)


WALL = [{"east": x, "north": y} for x, y in ((-200, 3), (200, 3), (200, 90), (-200, 90))]
KNOWN = {
    "Gaussian": (_opposite(_frozen(cross_track=0.5), 5), stats.norm.sf(4 / math.sqrt(0.5))),
    "Laplace": (
        _opposite(_frozen(vertical=60, tails="laplace"), 0, 1000),
        _laplace_difference_beyond(900, 60) - _laplace_difference_beyond(1100, 60),
    ),
    "a rough path to a wall": (
        {
            "aircraft": _opposite({}, 0)["aircraft"][:1],
            "uncertainty": {"brownian": {"cross_track": 0.075}},
            "area": [{"outline": WALL, "floor": 0, "ceiling": 50_000}],
        },
        2 * stats.norm.sf(3 / 0.6),
    ),
}


@pytest.mark.parametrize("name", KNOWN)
def test_the_referee_finds_closed_forms(name):
    keys, truth = KNOWN[name]
    found = referee.estimate(keys, 1)
    assert found.relative_error < 0.1
    assert abs(math.log(found.probability / truth)) < 3.5 * found.relative_error


def test_a_stored_opinion_is_that_of_the_present_cases():
    stored = stored_opinions()
    assert len(stored) == 1000
    again = referee.estimate(case(2), 7)
    error = math.hypot(again.relative_error, stored[2].relative_error)
    assert abs(math.log(again.probability / stored[2].probability)) < 3.5 * error


@pytest.mark.long
@pytest.mark.parametrize("kind", KINDS)
def test_auto_agrees_with_the_referee(kind):
    numbers = [number for number in range(5 * len(KINDS)) if kind_of(number) == kind]
    judged = [beside_the_referee(number, precision=0.1) for number in numbers]
    judged = [(result, gap) for result, gap in judged if not math.isnan(gap)]
    assert all(abs(gap) < 4 for _, gap in judged)
    # An upper end of 1 would pass that, so most must also have an estimate of the stated width.
    converged = [result for result, _ in judged if result.status == "converged"]
    assert len(converged) >= max(3, len(judged) - 1)
    assert all(result.relative_error <= 0.1 for result in converged)
    assert all(result.upper < 1.6 * result.lower for result in converged)


@pytest.mark.long
@pytest.mark.parametrize("name", NAMES)
def test_auto_agrees_with_the_referee_on_a_named_case(name):
    # A sample is slow where blunders, a look-ahead and timing come together.
    precision = 0.12 if name == "kinds of level bust with a look-ahead and timing" else 0.05
    result = assess(atmrisk.load(named_case(name)), precision=precision, time_limit=60)
    assert result.status.item() == "converged", result.message.item()
    assert abs(gap_to(named_opinions()[name], result)) < 4


def test_a_blunder_that_lasts_just_until_the_other_flight_begins():
    """Those few starts hold a tenth of the risk. A run that seldom draws them ends too low.

    The value is the referee's, from 40,000 samples.
    """
    for seed in range(4):
        result = assessed(833, precision=0.01, seed=seed)
        assert result.status.item() == "converged"
        assert abs(gap_to(referee.Opinion(2.63e-5, 0.013, 1e3, 0), result)) < 3.5


def test_the_radius_of_a_traffic_advisory_has_the_heavy_tails_of_the_velocity():
    """The run does not find the way, so the bound is all that it has. That is loose, not void."""
    result, truth = assessed(711, time_limit=2), stored_opinions()[711].probability
    assert result.lower < truth < result.upper < math.sqrt(truth)
