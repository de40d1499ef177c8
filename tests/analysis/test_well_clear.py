"""The well-clear volumes and the regions of TCAS's advisories."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import atmrisk
from atmrisk.airspace.zones import NAMED_ZONES
from tests.support import brute_force, well_clear
from tests.support.build import assert_agree, assert_matches, assess, plane, scenario

ZONES = list(well_clear.LAYERS)
each_zone = pytest.mark.parametrize("zone", ZONES)
NAVIGATION = {
    "navigation": {"along_track": 0.4, "cross_track": 0.4, "vertical": 120, "correlation_time": 1}
}


@pytest.mark.long
def test_every_entry_of_daidalus(avoidance):
    table = pd.read_csv(avoidance / "daidalus-entries.csv")
    zones = list(table.columns[12:])
    for row in table.to_numpy():
        aircraft = [
            plane(
                name,
                east,
                north,
                math.degrees(math.atan2(u, v)),
                math.hypot(u, v),
                altitude,
                vertical_rate=climb,
            )
            for name, (east, north, altitude, u, v, climb) in zip(
                "AB", row[:12].reshape(2, 6).tolist(), strict=True
            )
        ]
        result = assess(scenario(*aircraft, uncertainty="none", duration=3), zones)
        np.testing.assert_allclose(60 * result["pair_time"].values[0], row[12:], 0, 0.1)
        assert (result["probability"] == np.isfinite(row[12:])).all()


def test_the_time_of_an_exact_entry():
    """Head on at 16 nmi a minute, tau is reached at the range `r` with `r**2 - tau v r = D**2`."""
    case = scenario(plane("A", -40, 0, 90), plane("B", 40, 0, 270), uncertainty="none")
    lead = 16 * 35 / 60 / 2
    ranges = [lead + math.hypot(lead, 1.1), 4.5 + 16 * 2.5]
    assert assess(case, ["tcas-ra", "short-term"])["pair_time"].values[0] == pytest.approx(
        5 - np.divide(ranges, 16)
    )
    assert atmrisk.observe(case, "tcas-ra")["event_start"] == pytest.approx(5 - ranges[0] / 16)


def climbing(zone, errors, rare=0):
    """B climbs towards the level of A, into a higher layer, as they cross."""
    miss = {"tcas-ta": 5.6, "tcas-ra": 2.6, "well-clear": 2.2}[zone] + rare
    b = plane("B", miss, -9, 0, speed=300, altitude=18_300, vertical_rate=900)
    return scenario(
        plane("A", -9, 0, 90, speed=300, altitude=20_700), b, uncertainty=errors, duration=3
    )


@pytest.mark.parametrize(
    "errors",
    [
        NAVIGATION,
        pytest.param(
            {"brownian": {"along_track": 0.3, "cross_track": 0.3}, "speed": {"along_track": 12}},
            marks=pytest.mark.long,
        ),
    ],
)
@each_zone
@pytest.mark.long
def test_against_a_simulation_of_the_definition(zone, errors):
    case, rng, times = (
        climbing(zone, errors),
        np.random.default_rng(1),
        np.linspace(0, 3, 3001 if "brownian" in errors else 500),
    )
    flown = [
        brute_force.fly(f, case.uncertainty_of(f), times, 20_000, rng, brute_force.projection(case))
        for f in case.flights
    ]
    hits = np.zeros(20_000, bool)
    for time, a, b in zip(times, *flown, strict=True):
        apart = (other - one for one, other in zip(a, b, strict=True))
        hits |= well_clear.inside(zone, *apart, max(20_700, 18_300 + 900 * time))
    assert 0.003 < hits.mean() < 0.5
    assert_matches(assess(case, zone, precision=0.03), *brute_force.share(hits), slack=0.04)


SOURCES = {
    "tails": {"navigation": NAVIGATION["navigation"] | {"tails": "laplace"}},
    "wind": {"wind": {"speed": 15, "correlation_distance": 8}},
    "blunder": {"blunder": {"rate": 0.3, "heading": 30, "level": 1000}},
    "manoeuvre": {"manoeuvre": {"along_track": 8, "cross_track": 8, "vertical": 200}},
    "timing": {"timing": {"spread": 0.2}, "navigation": {"vertical": 150}},
    "route": {
        "guidance": "route",
        "speed": {"along_track": 12},
        "navigation": {"cross_track": 0.2, "vertical": 100},
    },
}


@pytest.mark.long
@pytest.mark.parametrize("source", SOURCES)
@each_zone
def test_with_every_source(zone, source):
    case = climbing(zone, SOURCES[source], rare=0.3)
    plain = assess(case, zone, method="monte-carlo", precision=0.04, seed=2)
    assert plain["status"] == "converged"
    assert_agree(assess(case, zone, precision=0.04), plain)


@pytest.mark.parametrize("zone", ["well-clear", "tcas-ra"])
def test_a_rare_miss_distance(zone):
    """Errors that never change leave the velocities as planned."""
    errors = {"navigation": {"cross_track": 0.5, "correlation_time": 1e4}}
    case = scenario(plane("A", -20, 0, 90), plane("B", 20, 6, 270), uncertainty=errors, duration=4)
    assert_matches(
        assess(case, zone), stats.norm.sf(6 - NAMED_ZONES[zone].horizontal, 0, math.sqrt(0.5))
    )


def test_a_rare_traffic_advisory_and_its_tau():
    errors = {"navigation": {"cross_track": 0.5, "correlation_time": 1e4}}
    case = scenario(plane("A", -20, 0, 90), plane("B", 20, 11, 270), uncertainty=errors, duration=4)
    assert_matches(
        assess(case, "tcas-ta"),
        stats.norm.sf(11 - math.hypot(1.3, 6.4), 0, math.sqrt(0.5)),
        slack=0.01,
    )
    reach = 11 - stats.norm.isf(1e-6, 0, math.sqrt(0.5))
    found = atmrisk.size(case, 1e-6, vary="tau", zone="tcas-ta", seed=1)
    assert found["value"] == pytest.approx(math.sqrt(reach**2 - 1.3**2) / 8, abs=0.005)
    moved = atmrisk.space(case, 1e-12, move="B", zone="tcas-ta", seed=1)
    assert 11 + moved["value"] == pytest.approx(
        math.hypot(1.3, 6.4) + stats.norm.isf(1e-12, 0, math.sqrt(0.5)), abs=0.03
    )


@pytest.mark.parametrize(
    ("zone", "height"), [("well-clear", 450), ("tcas-ra", 700), ("tcas-ta", 850)]
)
def test_a_rare_height(zone, height):
    errors = {"navigation": {"vertical": 130, "correlation_time": 1e4}}
    case = scenario(
        plane("A", -20, 0, 90),
        plane("B", 20, 0, 270, altitude=37_000),
        uncertainty=errors,
        duration=4,
    )
    assert_matches(
        assess(case, zone), stats.norm.sf(2000 - height, 0, 130 * math.sqrt(2)), slack=0.01
    )


def test_a_tau_in_seconds_needs_its_unit():
    with pytest.raises(atmrisk.InputError, match='write it like "35 s"'):
        scenario(
            plane("A", 0, 0, 90), zone={"name": "z", "horizontal": 1, "vertical": 450, "tau": 35}
        )
    with pytest.raises(atmrisk.InputError, match="has no look-ahead"):
        atmrisk.size(climbing("tcas-ra", NAVIGATION), 1e-6, vary="look-ahead", zone="tcas-ra")
