"""Importance sampling of `plain_loop`, in its units. It shares no code with atmrisk.

Every random variable has a name, and is a function of one standard Gaussian, its score. The
scores of some variables are steered: they come from a law q in place of their true law p. The mean
of p / q over the samples, with 0 for a miss, is then the probability of a hit whatever q is. A
pilot fits q, and its samples are discarded.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from tests.support.plain_barriers import Controller
from tests.support.plain_loop import Tracks, enters, fly, planned_track

FROZEN = 1e4
"""An error with this correlation time, in minutes, is taken to be constant."""

LONGEST_WAIT = 200
"""A wait of so many seconds outlasts every case."""

AXES = ("along_track", "cross_track", "vertical")
BATCH, PILOT_BATCHES = 2500, (12, 2, 2, 2, 3, 3, 4, 6)
WIDE_DEVIATION, TWIN_VARIANCES = 3.5, (1.0, 2.5)
COMPONENTS, FITTING_STEPS, CLIPPED_HITS = 14, 12, 150
SHARES = (0.45, 0.3, 0.2, 0.05)
"""Of the samples, for the fitted Gaussians, each kind of twin, and the wide law."""


class Value(NamedTuple):
    """The errors are relative standard errors."""

    probability: float
    error: float
    induced: float
    induced_error: float


def sampled_value(case, rng, samples):
    """The probability that any pair of the case enters its zone, from fresh samples."""
    law = fitted_law(case, rng)
    _, weights, induced = weighted_hits(case, law, samples // BATCH, rng)
    return Value(*_mean_and_error(weights, samples), *_mean_and_error(weights[induced], samples))


def _mean_and_error(weights, samples):
    """The variance of a mean of n terms is (E[w²] - E[w]²) / n, and here it is divided by E[w]²."""
    total = weights.sum()
    if total == 0:
        return 0.0, 0.0
    return float(total / samples), math.sqrt((weights**2).sum() / total**2 - 1 / samples)


def steered_names(case):
    """These are the case's rare variables, and all navigation errors."""
    errors = [
        f"{plan['id']} {axis}" for plan in case.aircraft for axis in AXES if axis in plan["errors"]
    ]
    return list(dict.fromkeys([*case.rare, *errors]))


def weighted_hits(case, law, batches, rng):
    """For each hit: its steered scores, its weight p / q, and whether it is induced."""
    found = []
    for _ in range(batches):
        scores = law.draw(BATCH, rng)
        steered = dict(zip(steered_names(case), scores.T, strict=True))
        hit, induced = outcomes(case, _Variables(steered, rng))
        found.append((scores[hit], _weights(scores[hit], law), induced[hit]))
    return [np.concatenate(each) for each in zip(*found, strict=True)]


def _weights(scores, law):
    return np.exp(stats.norm.logpdf(scores).sum(axis=1) - law.log_density(scores))


def outcomes(case, variables):
    """By sample: whether a pair enters, and whether one enters that would not in open loop."""
    tracks = [_track(plan, case, variables) for plan in case.aircraft]
    planned = Tracks(*(np.stack(each, axis=-1) for each in zip(*tracks, strict=True)))
    barriers = [plan["barriers"] for plan in case.aircraft]
    flown = fly(planned, barriers, _ScriptedGenerator(case.aircraft, variables))
    assert not variables.steered, f"Nothing draws {list(variables.steered)}."
    entered = enters(flown, *case.zone)
    hit = entered.any(axis=1)
    unmitigated = enters(Tracks(*(each[hit] for each in planned)), *case.zone)
    induced = np.zeros_like(hit)
    induced[hit] = (entered[hit] & ~unmitigated).any(axis=1)
    return hit, induced


class _Variables:
    """Each method draws one variable for a batch, by the inverse of its distribution function."""

    def __init__(self, steered, rng):
        self.steered, self.rng = steered, rng

    def normal(self, name):
        return self.steered.pop(name) if name in self.steered else self.rng.normal(size=BATCH)

    def uniform(self, name):
        return special.ndtr(self.normal(name))

    def exponential(self, name):
        return -special.log_ndtr(-self.normal(name))

    def laplace(self, name):
        """With a scale of 1, the chance of a size beyond x is exp(-x), or 2 Phi(-|score|)."""
        score = self.normal(name)
        return -np.sign(score) * (math.log(2) + special.log_ndtr(-abs(score)))

    def wait(self, name, controller):
        """The seconds that lost messages and `more_delay` add to a controller's fixed delay.

        They are one variable, since only their sum matters. Exactly k messages are lost with the
        chance (1 - lost) lost^k, and the sum then exceeds w with the chance
        min(1, exp(-(w - k repeat) / more_delay)). The sum over k is inverted from a table.
        """
        lost, repeat, more_delay = (controller[key] for key in ("lost", "repeat", "more_delay"))
        rarity = self.exponential(name)
        if more_delay == 0:
            return repeat * np.floor(rarity / -math.log(lost))
        waits, losses = np.arange(0, LONGEST_WAIT, 0.25), np.arange(60)[:, None]
        longer = np.exp(-np.maximum(waits - losses * repeat, 0) / more_delay)
        beyond = ((1 - lost) * lost**losses * longer).sum(axis=0)
        return np.interp(rarity, -np.log(beyond), waits)


class _ScriptedGenerator:
    """It stands in for the generator of `fly`, and answers its calls in their known order."""

    def __init__(self, aircraft, variables):
        self.answers = self._script(aircraft, variables)

    def _answer(self, kind):
        expected, values = next(self.answers)
        assert kind == expected, f"The loop draws {kind} where the script has {expected}."
        return values

    def __getattr__(self, kind):
        return lambda *_, **__: self._answer(kind)

    @staticmethod
    def _script(aircraft, variables):
        def for_each_aircraft(draw, name, *parameters):
            columns = [draw(f"{name} {plan['id']}", *parameters) for plan in aircraft]
            return np.stack(columns, axis=1)

        def sensor_errors(own):
            errors = [variables.normal(f"{own} {way}") for way in ("east", "north", "up")]
            return np.array(errors)[..., None]

        yield "laplace", for_each_aircraft(variables.laplace, "altimeter of")
        for plan in aircraft:
            if "controller" in plan["barriers"]:
                own = f"{plan['id']} controller"
                keys = Controller.defaults | plan["barriers"]["controller"]
                waits = for_each_aircraft(variables.wait, f"{own} wait for", keys)
                # The loop gets the whole wait as a count of attempts, which need not be whole.
                yield "exponential", np.zeros_like(waits)
                yield "normal", sensor_errors(own)
                yield "geometric", 1 + waits / keys["repeat"]
            if "avoid" in plan["barriers"]:
                own = f"{plan['id']} avoid"
                yield "exponential", for_each_aircraft(variables.exponential, f"{own} delay for")
                yield "normal", sensor_errors(own)
                yield "random", for_each_aircraft(variables.uniform, f"{own} failure for")
            if "tcas" in plan["barriers"]:
                own = f"{plan['id']} tcas"
                yield "exponential", for_each_aircraft(variables.exponential, f"{own} delay for")
                yield "random", for_each_aircraft(variables.uniform, f"{own} failure for")
                yield "normal", variables.normal(f"{own} range")[:, None]
                yield "normal", variables.normal(f"{own} bearing")[:, None]


def _track(plan, case, variables):
    """One aircraft's open-loop track. Its velocity at a waypoint is that of the leg before."""
    seconds, instant = np.arange(case.flown[0], case.flown[1] + 1), 1e-3
    position, altitude = planned_track(plan, seconds)
    earlier_position, earlier_altitude = planned_track(plan, seconds - instant)
    velocity = (position - earlier_position) / instant
    climb = (altitude - earlier_altitude) / instant
    ahead = velocity / abs(velocity)
    anchor = round(case.meeting) - seconds[0]
    (along, along_rate), (across, across_rate), (up, up_rate) = (
        _navigation_error(plan, axis, anchor, len(seconds), variables) for axis in AXES
    )
    parts = (
        position + ahead * (along + 1j * across),
        velocity + ahead * (along_rate + 1j * across_rate),
        altitude + up,
        climb + up_rate,
    )
    return [np.broadcast_to(each, (BATCH, len(seconds))) for each in parts]


def _navigation_error(plan, axis, anchor, count, variables):
    """The error and its rate on one axis, by sample and second.

    The named variables are those of the second `anchor`. A Laplace error that wanders is a
    Gaussian one whose variance is drawn once from an exponential law.
    """
    errors, name = plan["errors"], f"{plan['id']} {axis}"
    if axis not in errors:
        return 0.0, 0.0
    is_laplace = errors.get("tails", {}).get(axis) == "laplace"
    if errors["correlation_time"] >= FROZEN:
        standard = variables.laplace(name) / 2**0.5 if is_laplace else variables.normal(name)
        return errors[axis] * standard[:, None], 0.0
    spread = variables.exponential(f"{name} variance") ** 0.5 if is_laplace else np.ones(BATCH)
    tau = 60 * errors["correlation_time"]
    state = np.array([variables.normal(name), variables.normal(f"{name} rate")])
    mirror = np.array([[1], [-1]])
    before = _wander(mirror * state, anchor, tau, variables.rng)
    after = _wander(state, count - anchor - 1, tau, variables.rng)
    states = np.array([*(mirror * each for each in reversed(before)), state, *after])
    error, scaled_rate = errors[axis] * spread[:, None] * states.transpose(1, 2, 0)
    return error, scaled_rate / tau


def _wander(state, steps, tau, rng):
    """The states of the following seconds. A state is the error, and its rate times tau.

    The covariance (1 + s / tau) exp(-s / tau) is that of a critically damped spring, whose state
    moves by the matrix M in a second. The stationary covariance of the state is I, so the noise
    of a step has the covariance I - M M'. Backwards in time, only the sign of the rate differs.
    """
    step = 1 / tau
    move = math.exp(-step) * np.array([[1 + step, step], [-step, 1 - step]])
    noise = np.linalg.cholesky(np.eye(2) - move @ move.T)
    states = []
    for _ in range(steps):
        state = move @ state + noise @ rng.normal(size=state.shape)
        states.append(state)
    return states


class _WideLaw:
    """Each rare score has its true law or a much wider one, with equal chances."""

    def __init__(self, case):
        is_rare = [name in case.rare for name in steered_names(case)]
        self.deviations = np.where(is_rare, WIDE_DEVIATION, 1.0)

    def draw(self, count, rng):
        shape = count, len(self.deviations)
        return rng.normal(size=shape) * np.where(rng.random(shape) < 0.5, self.deviations, 1)

    def log_density(self, scores):
        wide = stats.norm.logpdf(scores, scale=self.deviations)
        return (np.logaddexp(stats.norm.logpdf(scores), wide) - math.log(2)).sum(axis=1)


class _Gaussian:
    def __init__(self, mean, covariance, least_variance):
        variances, self.axes = np.linalg.eigh(covariance)
        self.mean, self.covariance = mean, covariance
        self.deviations = np.maximum(variances, least_variance) ** 0.5

    def draw(self, count, rng):
        return (
            self.mean + (rng.normal(size=(count, len(self.mean))) * self.deviations) @ self.axes.T
        )

    def log_density(self, scores):
        standard = (scores - self.mean) @ self.axes / self.deviations
        return -(standard**2).sum(axis=1) / 2 - np.log(self.deviations * math.tau**0.5).sum()


class _Mixture:
    def __init__(self, shares, laws):
        self.shares, self.laws = np.array(shares) / sum(shares), laws

    def draw(self, count, rng):
        counts = rng.multinomial(count, self.shares)
        return np.concatenate([law.draw(n, rng) for law, n in zip(self.laws, counts, strict=True)])

    def log_parts(self, scores):
        return np.stack([law.log_density(scores) for law in self.laws], axis=1) + np.log(
            self.shares
        )

    def log_density(self, scores):
        return special.logsumexp(self.log_parts(scores), axis=1)


def fitted_law(case, rng):
    """Gaussians that fit the hits, with safeguards against large weights.

    Each Gaussian has broader twins, which find the hits beside it, and some samples always come
    from the wide law with which the pilot starts. Each fit uses the hits of all rounds so far, as
    samples of the mixture of those rounds' laws.
    """
    law = wide = _WideLaw(case)
    laws, hits = [], []
    for batches in PILOT_BATCHES:
        laws.append(law)
        hits.append(weighted_hits(case, law, batches, rng)[0])
        scores = np.concatenate(hits)
        weights = _weights(scores, _Mixture(PILOT_BATCHES[: len(laws)], laws))
        fitted = _fitted_mixture(scores, _clipped(weights), rng)
        twins = [_broadened(fitted, variance) for variance in TWIN_VARIANCES]
        law = _Mixture(SHARES, [fitted, *twins, wide])
    return law


def _broadened(mixture, least_variance):
    laws = [_Gaussian(each.mean, each.covariance, least_variance) for each in mixture.laws]
    return _Mixture(mixture.shares**0.5, laws)


def _clipped(weights):
    """The heaviest hits count alike, so that a few of them cannot take over the fit."""
    heaviest = min(CLIPPED_HITS, len(weights) // 2 + 1)
    return np.minimum(weights / np.sort(weights)[-heaviest], 1)


def _distant_starts(scores, weights, rng):
    """Each start is drawn by its weight, times its squared distance from the earlier ones."""
    starts, distances = [], np.full(len(scores), 1e6)
    for _ in range(COMPONENTS):
        chances = weights * (distances + 1e-6)
        starts.append(rng.choice(scores, p=chances / chances.sum()))
        distances = np.minimum(distances, ((scores - starts[-1]) ** 2).sum(axis=1))
    return starts


def _fitted_mixture(scores, weights, rng):
    """Weighted expectation-maximisation. Two imagined hits pull each covariance towards I."""
    identity = np.eye(scores.shape[1])
    starts = _distant_starts(scores, weights, rng)
    mixture = _Mixture(np.ones(COMPONENTS), [_Gaussian(each, identity, 0) for each in starts])
    for _ in range(FITTING_STEPS):
        parts = special.softmax(mixture.log_parts(scores), axis=1).T * weights + 1e-30
        laws = []
        for part in parts:
            mean = part @ scores / part.sum()
            scatter = (scores - mean).T * part @ (scores - mean)
            laws.append(_Gaussian(mean, (scatter + 2 * identity) / (part.sum() + 2), 0))
        mixture = _Mixture(parts.sum(axis=1) + 1, laws)
    return mixture
