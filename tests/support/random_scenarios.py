"""Awkward encounters, drawn at random: turns, climbs, shallow angles and mixed errors."""

import numpy as np

from atmrisk import Scenario, Uncertainty, Zone
from atmrisk.airspace.scenario import Flight
from atmrisk.airspace.zones import NAMED_ZONES


def random_uncertainty(rng):
    def size(typical, absent=0.2):
        return 0.0 if rng.random() < absent else typical * 3 ** rng.uniform(-1, 1)

    sources = {
        "brownian": {
            "along_track": size(0.2),
            "cross_track": size(0.15),
            "vertical": size(25, 0.6),
        },
        "speed": {"along_track": size(12, 0)},
        "navigation": {
            "along_track": size(0.7),
            "cross_track": size(0.7),
            "vertical": size(90, 0.5),
            "correlation_time": size(2, 0),
        },
    }
    chosen = rng.choice(list(sources), rng.choice([1, 1, 2, 3]), replace=False)
    return Uncertainty(**{name: sources[name] for name in chosen})


def random_flight(rng, name, duration, meeting, heading, speed, miss):
    """Passes at about `miss` nmi from the origin, near FL350, at the time of the meeting."""
    start = rng.uniform(0, 0.7 * meeting) if rng.random() < 0.25 else 0.0
    turns = np.sort(rng.uniform(start, duration, rng.choice([0, 0, 1, 3])))
    time = np.concatenate([[start], turns, [duration]])
    leg = min(np.searchsorted(time, meeting, side="right"), len(time) - 1) - 1
    headings = np.cumsum(rng.normal(0, 0.6, len(time) - 1))
    speeds = speed * np.where(np.arange(len(headings)) == leg, 1, rng.uniform(0.85, 1.15))
    velocity = speeds * np.exp(1j * (heading + headings - headings[leg]))
    climb = rng.choice([0, 0, 1], len(headings)) * rng.normal(0, 1200, len(headings))
    place, altitude = (np.append(0, np.cumsum(rate * np.diff(time))) for rate in (velocity, climb))
    place += miss * np.exp(2j * np.pi * rng.random()) - np.interp(meeting, time, place)
    altitude += 35000 + rng.choice([0, 0, 0, 400, 1000]) - np.interp(meeting, time, altitude)
    own = random_uncertainty(rng) if rng.random() < 0.15 else None
    return Flight(name, time, place.real, place.imag, altitude, uncertainty=own)


def random_scenario(seed, aircraft=None, miss=None):
    rng = np.random.default_rng(seed)
    duration = rng.uniform(6, 20)
    meeting = duration * rng.choice([0.02, 1.0, *rng.uniform(0.2, 0.9, 4)])
    heading, speed = rng.uniform(0, 2 * np.pi), rng.choice([2, 7.5, 7.5, 20])
    miss = rng.uniform(0, 9) if miss is None else miss
    flights = []
    for name in "ABCDEF"[: aircraft or rng.choice([2, 2, 2, 3, 4, 6])]:
        angle = rng.choice([0, rng.normal(0, 0.1), np.pi, *rng.uniform(0, 2 * np.pi, 2)])
        own_speed = speed * rng.choice([1, rng.uniform(0.9, 1.1), rng.uniform(0.5, 1.5)])
        flights.append(
            random_flight(rng, name, duration, meeting, heading + angle, own_speed, miss)
        )
    odd = Zone(name="odd", horizontal=rng.uniform(0.3, 3), vertical=400, look_ahead=1)
    zone = [*NAMED_ZONES.values(), odd][rng.integers(len(NAMED_ZONES) + 1)]
    return Scenario(f"random {seed}", tuple(flights), False, random_uncertainty(rng), (zone,))
