"""Importance sampling on the grid of `brute_force`, for rare events with Gaussian errors.

It shares nothing with atmrisk's kernels, nor with their survey of the ways into a zone. A path is
linear in its noise, so that flying unit noises gives every covariance. The proposal is a mixture
of shifts of the noise, each towards one pair's zone at one time.
"""

import itertools
import math

import numpy as np
from scipy import special

from tests.support import brute_force

_STEPS, _LOOKS, _SHIFTS, _BATCH = 300, 49, 200, 1500
_DIRECTIONS = np.exp(2j * np.pi * np.arange(180) / 180)
_STARTING_NOISES = 9


class _Replay:
    """Stands in for a generator, and deals out the rows of a table."""

    def __init__(self, table):
        self.rows = iter(table)

    def standard_normal(self, shape):
        wanted = math.prod(np.atleast_1d(shape)[:-1])
        return np.reshape(list(itertools.islice(self.rows, wanted)), shape)


class _Response:
    """A flight's plan, and how each noise moves it, by time."""

    def __init__(self, scenario, flight, times, looks):
        errors, project = scenario.uncertainty_of(flight), brute_force.projection(scenario)
        each_step = 3 * bool(errors.brownian) + 6 * bool(errors.navigation)
        self.size = each_step * len(times) + _STARTING_NOISES
        units = _Replay(np.eye(self.size, self.size + 1))
        flown = brute_force.fly(flight, errors, times, self.size + 1, units, project)
        states = [np.array(each) for each in zip(*flown, strict=True)]
        self.plan = [each[:, -1:] for each in states]
        self.slopes = [each[:, :-1] - each[:, -1:] for each in states]
        self.flying = (flight.time[0] <= times) & (times <= flight.end)
        place, velocity, altitude, climb = self.slopes

        def moment(value, rate, mirror):
            pairs = itertools.product(enumerate((value, rate)), repeat=2)
            return sum(
                (a * mirror(b)).sum(1)[:, None] * looks ** (i + j) for (i, a), (j, b) in pairs
            )

        self.moments = np.array(
            [
                moment(place, velocity, np.conj),
                moment(place, velocity, np.asarray),
                moment(altitude, climb, np.asarray),
            ]
        )

    def shift(self, step, look, pull, lift):
        place, velocity, altitude, climb = (each[step] for each in self.slopes)
        return ((place + look * velocity) * pull.conj()).real + (altitude + look * climb) * lift


def _ways_in(one, other, zone, times, looks):
    """By time and look: the squared distance in deviations, and the tilts that close it."""
    place, velocity, height, climb = (b - a for a, b in zip(one.plan, other.plan, strict=True))
    place, height = place + looks * velocity, height + looks * climb
    square, skew, vertical = one.moments + other.moments
    slack = 0.5 * (np.gradient(times)[:, None] + zone.look_ahead / (_LOOKS - 1))
    best, pull = np.zeros(place.shape), np.zeros_like(place)
    for way in _DIRECTIONS:
        gap = (place / way).real - zone.horizontal - slack * abs((velocity / way).real)
        tilt = gap.clip(min=0) / (0.5 * (square + skew / way**2).real).clip(min=1e-12)
        best, pull = np.maximum(best, tilt * gap), np.where(tilt * gap > best, -way * tilt, pull)
    gap = (abs(height) - zone.vertical * (1 - 1e-6) - slack * abs(climb)).clip(min=0)
    lift = gap / vertical.real.clip(min=1e-12)
    squares = np.where((one.flying & other.flying)[:, None], best + lift * gap, np.inf)
    return squares, pull, -np.sign(height) * lift


def _survey(scenario, zone, times):
    looks = np.linspace(0, zone.look_ahead, _LOOKS if zone.look_ahead else 1)
    responses = [_Response(scenario, flight, times, looks) for flight in scenario.flights]
    pairs = list(itertools.combinations(range(len(responses)), 2))
    ways = [_ways_in(responses[a], responses[b], zone, times, looks) for a, b in pairs]
    return looks, responses, pairs, *map(np.array, zip(*ways, strict=True))


def _grid(scenario, zone):
    """Both sides of every turn, and steps that are fine where the risk is."""
    turns = np.concatenate([flight.time for flight in scenario.flights])
    fixed = np.concatenate([turns, turns - 1e-7, np.linspace(*scenario.window, 40)])
    fixed = np.unique(fixed.clip(*scenario.window))
    times = np.union1d(fixed, np.linspace(*scenario.window, _STEPS // 2))
    squares = _survey(scenario, zone, times)[3].min(axis=(0, 2))
    density = special.softmax(-0.25 * np.minimum(squares[1:], squares[:-1])) * np.diff(times)
    gathered = np.append(0, np.cumsum(density + 1e-9 * density.max()))
    return np.union1d(fixed, np.interp(np.linspace(0, gathered[-1], _STEPS), gathered, times))


def _shifts(scenario, zone, times, rng):
    """For each flight, a table by noise and by member of the mixture."""
    looks, responses, pairs, squares, pulls, lifts = _survey(scenario, zone, times)
    chances = special.softmax(-0.4 * squares.ravel())
    shifts = [np.zeros((each.size, _SHIFTS)) for each in responses]
    for member, flat in enumerate(rng.choice(chances.size, _SHIFTS, p=chances)):
        pair, step, look = at = np.unravel_index(flat, squares.shape)
        for flight, sign in zip(pairs[pair], (-1, 1), strict=True):
            shift = responses[flight].shift(step, looks[look], pulls[at], lifts[at])
            shifts[flight][:, member] = sign * shift
    return shifts


def estimate(scenario, seed, precision=0.08, batches=12):
    """The chance that any pair enters the first zone, and its relative standard error."""
    rng, zone = np.random.default_rng(seed), scenario.zones[0]
    times = _grid(scenario, zone)
    shifts, weights = _shifts(scenario, zone, times, rng), np.empty(0)
    energy = sum((each**2).sum(axis=0) for each in shifts)[:, None] / 2
    for _ in range(batches):
        members = rng.integers(_SHIFTS, size=_BATCH)
        noises = [rng.standard_normal((len(each), _BATCH)) + each[:, members] for each in shifts]
        found = brute_force.hits_at(scenario, zone, _BATCH, times, [*map(_Replay, noises)])
        ratios = sum(each.T @ noise for each, noise in zip(shifts, noises, strict=True)) - energy
        inverse = np.exp(math.log(_SHIFTS) - special.logsumexp(ratios, axis=0))
        weights = np.append(weights, inverse * np.any(list(found.values()), axis=0))
        error = (
            weights.std() / weights.mean() / math.sqrt(len(weights)) if weights.any() else np.inf
        )
        if error < precision:
            break
    return weights.mean(), error
