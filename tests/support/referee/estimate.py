"""Tunes the grid and the law of the latents, and then samples on a grid that it refines."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage, special

from tests.support import plain_loop
from tests.support.referee import noise
from tests.support.referee.aiming import Aims
from tests.support.referee.flight import Flight, Plan, State, interpolated
from tests.support.referee.latents import Latents, Law, effective, fitted
from tests.support.referee.wind import wind_of
from tests.support.referee.zones import Area, Cylinder, Tau

_STEPS, _EARLY_STEPS = 64, 16
_PILOT, _PILOT_ROUNDS, _BATCH = 1500, 12, 200
_PILOT_OF_KINDS = 6000
"""Each kind of blunder of each flight is another way to hit, and the pilot must find them all."""
_MOST_PARTS, _COARSER = 256, 4
_SETTLED = {False: 0.03, True: 0.12}
"""By whether paths are rough: the most that a grid four times as coarse may lose."""


class Opinion(NamedTuple):
    probability: float
    relative_error: float
    """With a fifth of what the last refinement changed."""
    effective_hits: float
    steps: int


class _Case:
    def __init__(self, keys):
        self.plans = [Plan(each, keys["uncertainty"]) for each in keys["aircraft"]]
        self.wind = wind_of(self.plans)
        self.end = keys.get("duration", np.inf)
        first = self.plans[0]
        if "area" in keys:
            self.zone = Area(**keys["area"][0])
        elif isinstance(zone := keys["zone"][0], str):
            self.zone = Tau(zone, first.altitude.mean())
        else:
            self.zone = Cylinder(**zone)
        barriers = [
            each.get("mitigation", keys.get("mitigation", "none")) for each in keys["aircraft"]
        ]
        self.barriers = [{} if each == "none" else _in_seconds(each) for each in barriers]
        sources = {name for plan in self.plans for name in plan.errors}
        has_rough_rate = bool(sources & {"navigation", "manoeuvre"})
        self.is_rough = "brownian" in sources or bool(has_rough_rate and self.zone.look_ahead)
        # A Brownian path's loss follows the root of the step only once that is short.
        self.fineness = 8 if "brownian" in sources else 2 if self.is_rough else 1
        self.is_shifted = "timing" in sources
        has_kinds = any("kind" in plan.errors.get("blunder", {}) for plan in self.plans)
        self.pilot = _PILOT_OF_KINDS if has_kinds else _PILOT
        probe = Latents(np.ones((1, 99)))
        self.flights(probe, np.random.default_rng(0))
        self.latents = probe.used
        # The grid runs on the first aircraft's clock, and has the corners of the plans.
        corners = np.concatenate([*(plan.time for plan in self.plans), [self.end]]) - first.time[0]
        self.corners = np.concatenate([corners - 1e-7, corners + 1e-7])
        self.grid = np.linspace(
            0,
            min(
                np.ptp(first.time) * (1 + self._lateness()),
                self.end - first.time[0] + 1e3 * self.is_shifted,
            ),
            _STEPS,
        )
        self.regrid(np.ones(_STEPS))

    def _lateness(self):
        errors = self.plans[0].errors
        speed = errors.get("speed", {})
        # A Laplace error reaches about three times as far as a Gaussian one.
        usual = speed.get("along_track", 0) * (3 if speed.get("tails") == "laplace" else 1)
        rare = 3 * speed.get("tail", {}).get("along_track", 0)
        knots = math.hypot(max(usual, rare), errors.get("wind", {}).get("speed", 0))
        slowest = 1 - 7 * knots / 60 / abs(self.plans[0].velocity).min()
        return 1 / max(slowest, 0.4) - 1 if errors.get("guidance") == "route" else 0.0

    def regrid(self, masses):
        """Steps are short where `masses`, which are by knot, are high."""
        if any(self.barriers):
            self.grid = np.arange(round(60 * self.grid[-1]) + 1) / 60
            return
        dense = ndimage.maximum_filter1d((masses / masses.max()) ** 0.25, 3)
        shares = np.cumsum(np.append(0, (dense[1:] + dense[:-1]) * np.diff(self.grid)))
        shares = 0.65 * shares / shares[-1] + 0.35 * self.grid / self.grid[-1]
        grid = np.interp(np.linspace(0, 1, _STEPS), shares, self.grid)
        self.grid = np.union1d(grid, self.corners[(self.corners > 0) & (self.corners < grid[-1])])

    def flights(self, latents, rng):
        drawn = self.wind.draw(latents, rng)
        return [
            Flight(plan, latents, wind, shift)
            for plan, (wind, shift) in zip(self.plans, drawn, strict=True)
        ]

    def times(self, flights):
        """By sample and knot. It begins earlier if the other aircraft does."""
        start = flights[0].start
        lead = (start - flights[-1].start).clip(1e-3, np.ptp(self.plans[-1].time) * 1.5)
        early = -lead * np.linspace(1, 0, _EARLY_STEPS, endpoint=False) ** 1.5
        if lead.max() <= 1e-3:
            return start + self.grid
        return start + np.hstack([early, np.broadcast_to(self.grid, (len(early), len(self.grid)))])

    def with_corners(self, flights, time):
        """Also either side of each time at which a sample's aircraft begins, turns or ends."""
        if any(self.barriers) or all(each.is_on_time for each in flights):
            return time
        corners = [each.corners() + side for each in flights for side in (-3e-7, 3e-7)]
        rows = max(len(each) for each in (time, *corners))
        time, *corners = (np.broadcast_to(each, (rows, each.shape[1])) for each in (time, *corners))
        # Those beyond the grid become spare knots in its first step.
        corners = np.hstack(corners)
        spare = time[:, :1] + np.diff(time[:, :2]) * np.linspace(0.1, 0.9, corners.shape[1])
        corners = np.where((corners > time[:, :1]) & (corners < time[:, -1:]), corners, spare)
        return np.sort(np.hstack([time, corners]))

    def relative(self, flights, states, time):
        """The last aircraft as seen from the first, or a lone one as seen from the ground."""
        flies = (time <= self.end) & flights[0].flies(time) & flights[-1].flies(time)
        if len(states) == 1:
            return states[0], flies
        return State(*(b - a for a, b in zip(*states, strict=True))), flies

    def aims(self, flights, time, looks):
        mean, flies = self.relative(flights, [each.at(time)[0] for each in flights], time)
        own = [noise.terms_of(each, time) for each in flights]
        terms = [t._replace(load=-t.load) for t in own[0] * (len(own) > 1)] + own[-1]
        return Aims(self.zone, mean, flies, time, terms, looks)

    def hits(self, flights, time, noises, parts, rng):
        """On so many parts of each step, and on every fourth knot of those."""
        shares = np.arange(parts) / parts
        fine = np.hstack(
            [
                (time[:, :-1, None] + np.diff(time)[..., None] * shares).reshape(len(time), -1),
                time[:, -1:],
            ]
        )
        states, levels, noises = [], [], iter(noises)
        for flight in flights:
            terms, (mean, level) = noise.terms_of(flight, fine), flight.at(fine)
            errors = noise.errors_of(
                terms, [noise.refined(next(noises), parts, rng) for _ in terms]
            )
            states.append(State(*(a + b for a, b in zip(mean, errors, strict=True))))
            levels.append(level)
        if any(self.barriers):
            states = _with_manoeuvres(states, self.barriers, fine, parts, rng)
        state, flies = self.relative(flights, states, fine)
        *state, flies, level = np.broadcast_arrays(*state, flies, np.maximum(levels[0], levels[-1]))
        return [
            self.zone.is_entered(
                State(*(each[:, ::n] for each in state)), flies[:, ::n], level[:, ::n]
            )
            for n in (1, _COARSER)
        ]


def _in_seconds(barriers):
    return {
        name: {
            key: float(each[:-2]) if str(each).endswith(" s") else each
            for key, each in keys.items()
        }
        for name, keys in barriers.items()
    }


def _with_manoeuvres(states, barriers, time, parts, rng):
    """The logics run at whole seconds, and their offsets are straight in between."""
    position, altitude, velocity, climb = (
        np.stack(np.broadcast_arrays(*each), axis=2)[:, ::parts]
        for each in zip(*(np.broadcast_arrays(*s) for s in states), strict=True)
    )
    flown = plain_loop.fly(
        plain_loop.Tracks(position, velocity / 60, altitude, climb / 60), barriers, rng
    )
    moved = []
    for own, state in enumerate(states):
        offset, rate = interpolated(time, time[:, ::parts], (flown.position - position)[..., own])
        rise, rising = interpolated(time, time[:, ::parts], (flown.altitude - altitude)[..., own])
        moved.append(
            State(*(a + b for a, b in zip(state, (offset, rise, rate, rising), strict=True)))
        )
    return moved


def _tuned(case, rng):
    """The law of the latents, fitted in rounds to ever more of the guessed chance of a hit."""
    law, finished = Law(case.latents), 0
    for _ in range(_PILOT_ROUNDS):
        values, log_ratio = law.draw(rng, case.pilot if case.latents else 1)
        flights = case.flights(latents := Latents(values), rng)
        masses = special.logsumexp(case.aims(flights, case.times(flights), 4).log_mass, axis=0)
        total = special.logsumexp(masses, axis=1)
        guess, enough = total.clip(max=0) + latents.log_factor, 0.1 * len(values)
        for power in 0.8 ** np.arange(80):
            weights = special.softmax(log_ratio + power * guess)
            if effective(weights) >= min(enough, 0.5 * effective(special.softmax(log_ratio))):
                break
        own = np.broadcast_to(np.exp(masses - total[:, None]), (len(weights), masses.shape[1]))
        case.regrid(
            (weights @ own)[-len(case.grid) :] / np.gradient(case.grid).clip(1e-3 * case.grid[-1])
            + 1e-300
        )
        law = fitted(values, weights, rng) if case.latents else law
        if (finished := finished + (power == 1)) == 3 - bool(case.latents):
            break
    return law


def _batch(case, law, parts, rng):
    """The weights of the hits, on the fine grid and on the coarser."""
    is_mitigated = any(case.barriers)
    count = _BATCH * (5 if is_mitigated else 1)
    values, log_ratio = law.draw(rng, count if case.latents else 1)
    flights = case.flights(latents := Latents(values), rng)
    time = case.with_corners(flights, case.times(flights))
    noises, log_weights = case.aims(flights, time, 7).draw(
        rng, count, 0.4 if is_mitigated else 0.03
    )
    weights = np.exp(log_weights + log_ratio + latents.log_factor)
    return weights * np.array(case.hits(flights, time, noises, parts, rng)).reshape(2, -1)


def estimate(keys, seed, precision=0.05, most_samples=6000):
    """The probability that the pair enters the zone, or the flight the area.

    A rough path's grid loses a share that goes with the root of the step, so what a grid four times
    as coarse loses is added once more. That is Richardson's extrapolation.
    """
    case, rng = _Case(keys), np.random.default_rng(seed)
    law, parts = _tuned(case, rng), _COARSER * (1 if any(case.barriers) else case.fineness)
    fine = coarse = np.zeros(0)
    while True:
        fine, coarse = np.hstack([(fine, coarse), _batch(case, law, parts, rng)])
        values, change = 2 * fine - coarse if case.is_rough else fine, fine - coarse
        if len(fine) < 3 * _BATCH:
            continue
        scale = max(fine.mean(), 1e-300)
        error, doubt = (np.std(each / scale) / math.sqrt(len(fine)) for each in (values, change))
        if (
            abs(change.mean()) / scale - 1.5 * doubt > _SETTLED[case.is_rough]
            and parts < _MOST_PARTS
        ):
            parts, fine, coarse = 2 * parts, fine[:0], coarse[:0]
        elif len(fine) >= most_samples or (error <= precision and effective(fine / scale) > 50):
            error = (
                math.hypot(error, 0.2 * change.mean() / scale) * scale / max(values.mean(), 1e-300)
            )
            return Opinion(
                float(values.mean()), error, effective(fine / scale), parts * len(case.grid)
            )
