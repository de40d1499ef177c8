"""The wind's representation, against quadrature of the covariance that the docs define."""

import numpy as np
import pytest

from atmrisk.airspace.geometry.course import course_of
from atmrisk.simulation.fleet import Fleet
from tests.support import probes
from tests.support.build import globe, plane, scenario

LENGTHS = np.array([150, 150, 150, 10_000, 60])
ERROR = 2e-5
"""As the docs state it: a share of the wind's speed, times the time flown and looked ahead."""


def turning(name, *corners, speed=450):
    first, *route = (
        dict(zip(("east", "north", "altitude"), each, strict=True)) for each in corners
    )
    return {"id": name, **first, "speed": speed, "route": route}


CASES = {
    "drones": (plane("A", 0, 0, 90, 30), plane("B", 5, 0.11, 270, 30), 10),
    "formation": (plane("A", 0, 0, 90), plane("B", 0.3, 0.1, 90), 200),
    "hovering for a day": (plane("A", 0, 0, 90, 0), plane("B", 3, 0, 90, 0), 1440),
    "turns and climbs": (
        turning("A", (0, 0, 0), (90, 10, 30_000), (91, 12, 31_000), (100, 300, 31_000)),
        turning("B", (200, 200, 38_000), (95, 100, 20_000), (90, -200, 0)) | {"start": 3},
        45,
    ),
    "in trail on the globe": (globe("A", 60, 179, 80), globe("B", 60, 179.05, 80, 470), 100),
}


def path(fleet, flight, times):
    x, y, _, altitude = course_of(flight, fleet.surface).flown(fleet.surface, times)
    return np.column_stack([fleet.surface.place(x, y), altitude, times]) / LENGTHS


def true_deviation(fleet, time, look):
    """Of the relative error on one axis, in a wind of 1 nmi a minute."""
    nodes, weights = np.polynomial.legendre.leggauss(8)
    points, factors = [], []
    for sign, flight in zip((-1, 1), fleet.flights, strict=True):
        edges = np.union1d(np.linspace(flight.time[0], time, 50), flight.time[flight.time < time])
        lapses = np.diff(edges)[:, None] / 2
        points.append(path(fleet, flight, np.append(edges[:-1, None] + lapses * (nodes + 1), time)))
        factors.append(sign * np.append(lapses * weights, look))
    points, factors = np.concatenate(points), np.concatenate(factors)
    squares = ((points[:, None] - points) ** 2).sum(axis=2)
    return np.sqrt(factors @ np.exp(-squares / 2) @ factors)


@pytest.mark.parametrize("look", [0, 8])
@pytest.mark.parametrize("name", CASES)
def test_the_deviation_is_that_of_the_definition(name, look):
    *flights, duration = CASES[name]
    fleet = Fleet(scenario(*flights, uncertainty={"wind": {"speed": 60}}, duration=duration))
    for time in np.linspace(3.5, duration - 1e-3, 14):
        found = np.sqrt(probes.variances(fleet, 0, 1, (time, time, look, look))[0])
        truth = true_deviation(fleet, time, look)
        assert abs(found - truth) < ERROR * (time + look)
        assert abs(found / truth - 1) < 1e-3


@pytest.mark.parametrize("name", CASES)
def test_the_cheap_variance_is_never_too_small(name):
    *flights, duration = CASES[name]
    fleet = Fleet(scenario(*flights, uncertainty={"wind": {"speed": 60}}, duration=duration))
    for stretch in fleet.stretches(0, 1)[::3]:
        lapse = stretch["end"] - stretch["start"]
        cheap = np.polynomial.polynomial.polyval(lapse, stretch["wind_value"])
        assert np.sqrt(cheap) >= true_deviation(fleet, stretch["end"], 0)
