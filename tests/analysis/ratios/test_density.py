"""From recorded traffic near a route to a density, for invented gases of aircraft."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special

import atmrisk
from atmrisk.airspace.barriers.mitigation import Mitigation
from atmrisk.airspace.scenario import Flight
from atmrisk.analysis.ratios.air_risk import density_of
from atmrisk.analysis.ratios.setting import OwnFlight, Setting
from atmrisk.formats.encounters.loading import load_model
from tests.support.build import assert_holds, fault_path, scenario

FEET = 1852 / 0.3048
RADIUS, MINUTES = 4.0, 600
LAYERS = """# labels_initial
"L", "v"
# G_initial
0 1
0 0
# r_initial
2 3
# N_initial
1 9
1 0 0
0 0 1
# boundaries
0 3000 9000
{slow} {slow}.01 {fast} {fast}.01
"""
NEVER = {"avoid": {"detects": 0}}


@pytest.fixture
def model(tmp_path):
    def write(slow=30, fast=200):
        (path := tmp_path / f"{slow}-{fast}.txt").write_text(LAYERS.format(slow=slow, fast=fast))
        return path

    return write


def gas(count, knots, low, high, seed=1):
    """Level chords of a disc, uniform in place and in heading, and their density."""
    rng = np.random.default_rng(seed)
    flights = []
    for number in range(count):
        aside = rng.uniform(-RADIUS, RADIUS)
        half = np.sqrt(RADIUS**2 - aside**2)
        ends = (1j * aside + np.array([-half, half])) * np.exp(2j * np.pi * rng.random())
        lasts = 2 * half / knots * 60
        times = number / (count - 1) * (MINUTES - lasts) + np.array([0, lasts])
        altitude = np.full(2, rng.uniform(low, high))
        name = f"{seed}-{number}"
        flights.append(Flight(name, times, ends.real, ends.imag, altitude, is_recorded=True))
    return flights, count / (MINUTES / 60 * knots * 2 * RADIUS * (high - low) / FEET)


def plan(*points):
    """Each point is a time, a complex place, an altitude, and perhaps the ground's elevation."""
    keys = "time", "east", "north", "altitude", "ground_elevation"
    rows = [(time, place.real, place.imag, *heights) for time, place, *heights in points]
    route = [dict(zip(keys, each, strict=False)) for each in rows]
    return scenario({"id": "Own", "route": route}, duration=None, uncertainty="none")


def observed(own, *flights):
    return atmrisk.observe(replace(own, flights=(*own.flights, *flights)), "nmac")


def density(seen, own, *models):
    traffic = [(1 / len(models), load_model(each)) for each in models]
    own = OwnFlight(own, own.flights[0]) if isinstance(own, atmrisk.Scenario) else own
    return density_of(seen, Setting(traffic, own, Mitigation(**NEVER), None))


def assert_covers(found, truth):
    """Within 3.5 standard errors, of an interval that is narrow enough to tell."""
    value, lower, upper = found.aircraft
    assert value - 1.8 * (value - lower) < truth < value + 1.8 * (upper - value)
    assert upper < 1.5 * lower


def warnings_of(found):
    return " ".join(each.line for each in found.remarks if each.line.startswith("warning"))


@pytest.mark.long
def test_the_speed_is_that_of_the_layer_and_of_the_mixture_at_the_route(model):
    own = plan((0, -2, 1500), (4, 2, 1500))
    flights, truth = gas(600, 60, 900, 2100)
    seen = observed(own, *flights)
    found = density(seen, own, model(slow=30), model(slow=90))
    assert_covers(found, truth)
    assert not warnings_of(found)

    as_a_model = density(seen, [(1.0, load_model(model()))], model(slow=60))
    assert_covers(as_a_model, truth)
    assert "flies at other heights" in warnings_of(as_a_model)

    before_the_stages = seen.drop_vars(["route_stage_flux", "route_density"])
    assert_covers(density(before_the_stages, own, model(slow=60)), truth)
    assert "slower than the model's" in warnings_of(density(seen, own, model(slow=120)))


@pytest.mark.long
def test_the_space_under_rising_ground_does_not_thin_the_traffic(model):
    """The route keeps 200 ft over a slope, above which the gas is uniform."""
    own = plan((0, -2, 200, 0), (4, 2, 1200, 1000))
    flights, truth = gas(1200, 30, 0, 1800)
    assert_covers(density(observed(own, *flights), own, model()), truth)


@pytest.mark.long
def test_each_place_counts_for_the_time_that_is_spent_there(model):
    own = plan((0, 0, 0), (1, 0, 2000), (99, 0, 2000), (100, 0, 0))
    flights, truth = gas(1200, 30, 1400, 2600)
    assert_covers(density(observed(own, *flights), own, model()), truth)


def test_an_aircraft_that_circles_counts_for_all_its_time(model):
    own = plan((0, 0, 1500), (5, 0, 1500))
    times = np.linspace(0, 60, 601)
    places = 0.5 * np.exp(1j * times)
    circling = Flight("Glider", times, places.real, places.imag, 0 * times + 1500, is_recorded=True)
    found = density(observed(own, circling), own, model())
    assert found.aircraft.value == pytest.approx(1 / (np.pi * 1000 / FEET), rel=0.01)
    assert found.aircraft.upper / found.aircraft.value == pytest.approx(5.572, abs=0.001)


def test_no_pass_gives_the_upper_end_of_a_poisson_count(model):
    own = plan((0, -2, 1500), (4, 2, 1500))
    found = density(observed(own, *gas(300, 30, 5000, 6000)[0]), own, model())
    width = 2 + 2 * 4 / np.pi
    upper = 3.689 / (MINUTES / 60 * width * 1000 / FEET * 30)
    assert found.aircraft == pytest.approx((0, 0, upper), rel=0.01)


@pytest.mark.long
def test_a_route_through_two_layers_meets_the_traffic_of_each(model):
    """The own aircraft circles at 100 kt, in dense and slow traffic and then in the opposite.

    Its climb between the two takes 1/41 of the time, and adds up to 2% of the entries.
    """
    minutes = np.linspace(0, 82, 411)
    places = 2.9 * np.exp(1j * minutes * 100 / 60 / 2.9)
    altitudes = np.interp(minutes, [40, 42], [1500, 6000])
    own = plan(*zip(minutes.tolist(), places.tolist(), altitudes.tolist(), strict=True))
    slow, dense = gas(900, 30, 900, 2100)
    fast, sparse = gas(300, 200, 5400, 6600, seed=2)
    seen = observed(own, *slow, *fast)
    options = {"zones": "nmac", "precision": 0.03, "seed": 1, "workers": 1}
    result = atmrisk.ratio(model(), own=own, mitigation=NEVER, density=seen, **options)
    closures = [2 / np.pi * (100 + v) * special.ellipe(400 * v / (100 + v) ** 2) for v in (30, 200)]
    swept = 20 / 41 * np.dot([dense, sparse], closures)
    assert_holds(result, "unmitigated_rate", swept * 1000 * 200 / FEET**2, slack=0.02)
    assert_holds(result, "encounter_rate", swept * 6 * 6000 / FEET, slack=0.02)


@pytest.mark.long
def test_the_rate_of_a_drone_under_faster_traffic(cli):
    route = fault_path("density.toml")
    assert cli("observe", route, "--out", "seen", "--no-report").code == 0
    options = "--own", route, "--density", "seen/result.nc", "--mitigation", "avoid", "--seed", 1
    more = "--zone", "nmac", "--precision", 0.02, "--workers", 1, "--json", "--no-report"
    (zone,) = cli("ratio", fault_path("two.txt"), *options, *more).json["zones"]
    assert zone["unmitigated_rate"] == pytest.approx(0.54, rel=0.07)
