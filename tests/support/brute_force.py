"""Plain Monte Carlo on a fine grid, from the definitions and with none of atmrisk's kernels."""

import itertools
from functools import lru_cache

import numpy as np
import pyproj
from scipy.linalg import expm


def _plan(flight, times, project):
    place = project(flight.x, flight.y)
    time, altitude = flight.time, flight.altitude
    if flight.onward:
        track, speed, climb = flight.onward
        place = np.append(place, place[-1] + 1e4 * speed / 60 * 1j ** (1 - track / 90))
        time, altitude = (
            np.append(time, time[-1] + 1e4),
            np.append(altitude, altitude[-1] + 1e4 * climb),
        )
    leg = (np.searchsorted(time, times, side="right") - 1).clip(0, len(time) - 2)
    velocity, climb = (
        (np.diff(place) / np.diff(time))[leg],
        (np.diff(altitude) / np.diff(time))[leg],
    )
    return np.interp(times, time, place), velocity, np.interp(times, time, altitude), climb


def _noise(rng, source, axis, count):
    along, cross, vertical = rng.standard_normal((3, count))
    horizontal = axis * (source.along_track * along + 1j * source.cross_track * cross)
    return np.array([horizontal, source.vertical * vertical])


@lru_cache(4096)
def _transition(tau, dt):
    """What carries a navigation error and its rate over a step, and a root of what it adds."""
    carry, steady = expm(np.array([[0, 1], [-1 / tau**2, -2 / tau]]) * dt), np.diag([1, tau**-2])
    variances, axes = np.linalg.eigh(steady - carry @ steady @ carry.T)
    return carry, axes * np.sqrt(variances.clip(min=0))


def fly(flight, errors, times, count, rng, project):
    """Yields the position, velocity, altitude and climb of all paths at each time."""
    place, velocity, altitude, climb = _plan(flight, times, project)
    axes = velocity / np.where(velocity == 0, 1, abs(velocity)) + (velocity == 0)
    born = max(flight.time[0], times[0])
    rough, smooth = np.zeros((2, count), complex), np.zeros((2, 2, count), complex)
    speed = rng.standard_normal(count) * (errors.speed.along_track / 60 if errors.speed else 0)
    if navigation := errors.navigation:
        tau = navigation.correlation_time
        smooth = np.array([_noise(rng, navigation, axes[0], count) / tau**k for k in (0, 1)])
    for k, (time, dt) in enumerate(zip(times, np.append(np.diff(times), 0), strict=True)):
        error, rate = rough + smooth[0], smooth[1]
        yield (
            place[k] + error[0],
            velocity[k] + rate[0] + speed * axes[k],
            altitude[k] + error[1].real,
            climb[k] + rate[1].real,
        )
        age, later = max(time - born, 0), max(time + dt - born, 0)
        rough = rough + np.outer([1, 0], speed * axes[k] * (later - age))
        if errors.brownian:
            rough += np.sqrt(later**2 - age**2) * _noise(rng, errors.brownian, axes[k], count)
        if navigation:
            carry, root = _transition(tau, round(dt, 12))
            fresh = np.array([_noise(rng, navigation, axes[k], count) for _ in range(2)])
            smooth = np.tensordot(carry, smooth, 1) + np.tensordot(root, fresh, 1)


def pierces(position, velocity, height, climb, length, radius, half_height):
    """Whether a straight line, for `length`, is inside horizontally and vertically at once."""
    climb = np.where(climb == 0, 1e-30, climb)
    edges = (np.array([[-half_height], [half_height]]) - height) / climb
    first, last = np.maximum(edges.min(axis=0), 0), np.minimum(edges.max(axis=0), length)
    best = -(position * velocity.conj()).real / (abs(velocity) ** 2 + 1e-30)
    return (first <= last) & (abs(position + best.clip(first, last) * velocity) < radius)


def projection(scenario):
    if not scenario.geodetic:
        return lambda x, y: x + 1j * y
    lon, lat = (np.mean(np.concatenate([getattr(f, k) for f in scenario.flights])) for k in "xy")
    project = pyproj.Proj(proj="stere", lon_0=lon, lat_0=lat, units="kmi")
    return lambda x, y: np.array([1, 1j]) @ project(x, y)


def hits(scenario, zone, count, steps, seed):
    """For each pair of ids, which paths enter the zone along the straight segments of a grid."""
    rngs = [np.random.default_rng(seed)] * len(scenario.flights)
    return hits_at(scenario, zone, count, np.linspace(*scenario.window, steps + 1), rngs)


def hits_at(scenario, zone, count, times, rngs):
    """The same on any grid, with a source of noise for each flight."""
    flights, project = scenario.flights, projection(scenario)
    paths = [
        fly(flight, scenario.uncertainty_of(flight), times, count, rng, project)
        for flight, rng in zip(flights, rngs, strict=True)
    ]
    pairs = list(itertools.combinations(range(len(flights)), 2))
    found, before = {pair: np.zeros(count, bool) for pair in pairs}, {}
    sizes = zone.horizontal, zone.vertical * (1 - 1e-9)
    for time, states in zip(times, zip(*paths, strict=True), strict=True):
        for a, b in pairs:
            if not all(flights[i].time[0] <= time <= flights[i].end + 1e-9 for i in (a, b)):
                continue
            now = [late - early for early, late in zip(states[a], states[b], strict=True)]
            found[a, b] |= pierces(*now, zone.look_ahead, *sizes)
            if last := before.get((a, b)):
                found[a, b] |= pierces(
                    last[0], now[0] - last[0], last[2], now[2] - last[2], 1, *sizes
                )
            before[a, b] = now
    return {(flights[a].id, flights[b].id): paths for (a, b), paths in found.items()}


def share(paths):
    """The probability and its relative standard error."""
    return paths.mean(), np.sqrt((1 - paths.mean()) / paths.sum())
