"""The test problems of the papers, with their known answers."""

import math

import numba
import numpy as np
from scipy import integrate, stats

from atmrisk import engine
from atmrisk.engine import Chain, Diffusion, Problem, in_continuous_time


def position(states, time):
    return states


def bridge(level, dt=0.01, corrected=True, guided=False, exact=True):
    """The Brownian bridge, whose maximum exceeds the level with chance `exp(-2 * level**2)`.

    Euler's steps have a little too much variance; `exact` takes that off.
    """
    times = np.linspace(0, 1, round(1 / dt) + 1)

    def volatility(x, t):
        return np.sqrt(1 - exact * dt / (1 - t).clip(min=dt))

    process = Diffusion(0.0, lambda x, t: x / (t - 1), volatility, times)

    def log_committor(x, t):
        return -2 * level * (level - x).clip(min=0) / (1 + dt / 2 - t)

    problem = Problem(process, position, level, log_committor if guided else None)
    return in_continuous_time(problem) if corrected else problem


def drifted(level, dt=0.02):
    process = Diffusion(
        0.0, lambda x, t: -1.0, lambda x, t: 1.0, np.linspace(0, 5, round(5 / dt) + 1)
    )
    return in_continuous_time(Problem(process, position, level))


def drifted_chance(level, time=5.0):
    late, early = (level + time) / np.sqrt(time), (time - level) / np.sqrt(time)
    return stats.norm.sf(late) + np.exp(-2 * level) * stats.norm.cdf(early)


def walk(level, steps=15, **options):
    """The end of so many Gaussian steps."""
    process = Chain(0.0, lambda x, t, dt, noise: x + noise[:, 0], np.arange(steps + 1))
    return Problem(process, position, level, at_end=True, **options)


def escape(level=4.0, dt=0.01):
    """`dX = -0.1 X dt + 0.3 dW` from 0.1 reaches the level before 0."""
    process = Diffusion(0.1, lambda x, t: -0.1 * x, lambda x, t: 0.3, np.arange(0, 400, dt))
    return in_continuous_time(Problem(process, position, level, killing=lambda x, t: -x))


def escape_answers(level=4.0):
    """The probability from the scale function, and the mean time from the Green's function."""
    x = np.linspace(0, level, 40_001)
    slope = np.exp(x**2 * 0.1 / 0.09)
    scale = integrate.cumulative_trapezoid(slope, x, initial=0)
    start, top = np.interp(0.1, x, scale), scale[-1]
    green = np.minimum(scale, start) * (top - np.maximum(scale, start)) / top
    return start / top, integrate.trapezoid(green * 2 / (0.09 * slope) * scale / start, x)


def _variable(noise, measure, level):
    """An event of one draw of the noise, as Gobet and Liu state their problems."""
    return Problem(Chain(measure, noise=noise), position, level)


@numba.njit(nogil=True)
def _extremes(noise):
    out = np.zeros((2, len(noise)))
    for row in range(len(noise)):
        z = 0.0
        for value in noise[row]:
            z += -0.01 * z + 0.1 * value
            out[0, row], out[1, row] = max(out[0, row], z), max(out[1, row], -z)
    return out


def maximum():
    return _variable(engine.Gaussian(100), lambda noise: _extremes(noise)[0], 3.6)


def oscillation():
    return _variable(engine.Gaussian(100), lambda noise: _extremes(noise).min(axis=0), 1.6)


def insurance(by_arrivals=False):
    """The largest loss: claims less premiums. Four claims in a year are as good as impossible."""
    sizes = engine.Gamma(2.5, 0.12)
    claims = engine.CompoundPoisson(0.005, sizes, slots=5, shakes="marks")

    def loss(times, amounts):
        return np.where(times <= 1, amounts.cumsum(axis=1) - times, 0).max(axis=1)

    if by_arrivals:
        noise = engine.Joint(engine.Gamma(1, 0.005, 5), engine.Gamma(2.5, 0.12, 5))
        return _variable(noise, lambda x: loss(x[:, :5].cumsum(axis=1), x[:, 5:]), 100)
    return _variable(claims, lambda x: loss(claims.unpack(x)[0], claims.unpack(x)[1][..., 0]), 100)


@numba.njit(nogil=True)
def _most_customers(arrivals, services):
    most, departures = np.zeros(len(arrivals)), np.empty(arrivals.shape[1])
    for row in range(len(arrivals)):
        first = second = 0.0
        gone = 0
        for k in range(arrivals.shape[1]):
            arrival = 10 * arrivals[row, k]
            if arrival == np.inf:
                break
            first = max(first, arrival) + services[row, k, 0]
            second = departures[k] = max(second, first) + services[row, k, 1]
            while departures[gone] < arrival:
                gone += 1
            most[row] = max(most[row], k + 1 - gone)
    return most


def queues():
    customers = engine.CompoundPoisson(5, engine.Gamma(1, size=2), slots=44)
    return _variable(customers, lambda x: _most_customers(*customers.unpack(x)), 21)


def _triangles(edges):
    graph = np.zeros((len(edges), 64, 64), np.float32)
    graph[:, *np.triu_indices(64, 1)] = edges
    return ((graph @ graph) * graph).sum(axis=(1, 2), dtype=float)


TOO_MANY_TRIANGLES = math.comb(64, 3) * 0.4**3


def graph():
    edges = engine.Partial(engine.Bernoulli(0.35, math.comb(64, 2)), share=0.1 / 0.65)
    return _variable(edges, _triangles, TOO_MANY_TRIANGLES)


@numba.njit(nogil=True)
def _longest_burst(uniforms):
    """Exact inter-arrival times (Dassios and Zhao 2013), two uniform numbers for each jump."""
    longest = np.zeros(len(uniforms))
    for row in range(len(uniforms)):
        time, excess, began = 0.0, 0.0, -1.0
        for k in range(0, uniforms.shape[1], 2):
            gap = -math.log(uniforms[row, k])
            rest = 1 + 2 * math.log(uniforms[row, k + 1]) / max(excess, 1e-300)
            if rest > 0:
                gap = min(gap, -math.log(rest) / 2)
            time += gap
            if time > 24:
                break
            excess = excess * math.exp(-2 * gap) + 1
            if gap >= 0.5 or began < 0:
                began = time
            longest[row] = max(longest[row], time - began)
    return longest


def hawkes():
    return _variable(engine.Uniform(500), _longest_burst, 11)


def two_sides(mirrored=True):
    """A standard Gaussian above 6 or below -5."""

    def sometimes_mirrored(rng, force):
        return np.where(rng.random(force.shape) < 0.2, 2 - force, force)

    noise = (
        engine.Randomised(engine.Gaussian(), sometimes_mirrored) if mirrored else engine.Gaussian()
    )
    return _variable(noise, lambda x: np.maximum(x[:, 0] / 6, -x[:, 0] / 5), 1)


def stationary_tail(level, steps=2000):
    """An autoregression whose stationary law is the standard Gaussian."""
    process = Chain(0.0, lambda x, t, dt, noise: 0.96 * x + 0.28 * noise[:, 0], np.arange(steps))
    return Problem(process, position, level)


def sum_of_normals(deviations=5.0, count=10):
    return _variable(engine.Gaussian(count), lambda x: x.sum(axis=1) / count**0.5, deviations)


def car_in_fog(scale):
    """It hits if a Rayleigh delay is over 3.5 s (Blom, Ma and Bakker 2018)."""
    return _variable(engine.Gamma(1), lambda x: scale * np.sqrt(2 * x[:, 0]), 3.5)


def car_in_fog_chance(scale):
    return math.exp(-(3.5**2) / (2 * scale**2))


FIBRE = {5: 1.63e-4, 5.5: 1.82e-5, 6: 1.37e-6, 6.2: 4.12e-7, 6.5: 4.93e-8, 7: 2.34e-10}
"""From a separate computation, to 4%. Jacquemart (2014), table 7.3, agrees but at 6.5."""


def fibre(level, sections=15, size=0.5):
    """The group delay of a fibre whose sections turn it about random axes (thesis, 7.4.2)."""

    def step(delay, time, dt, noise):
        bearing, angle = 2 * np.pi * noise.T
        axis = np.column_stack([np.cos(bearing), np.sin(bearing), 0 * bearing])
        along = axis * (axis * delay).sum(axis=1, keepdims=True)
        turned = np.cos(angle)[:, None] * (delay - along)
        return along + turned + np.sin(angle)[:, None] * np.cross(axis, delay) + size * axis

    process = Chain(np.zeros(3), step, np.arange(sections + 1), engine.Uniform(2))
    return Problem(process, lambda x, t: np.linalg.norm(x, axis=1), level, at_end=True)


def credit(defaults, firms=125, value=50.0, barrier=36.0):
    """So many firms default within a year (thesis, 7.4.3, with its table 7.5).

    The thesis states no first values. Here each firm is worth 50, and the volatility is at its
    mean. That takes five steps for each of the firms', which hold it fixed.
    """
    rate, own, common, pull, mean, shake, tied, substeps = 0.06, 0.4, 0.1, 3.5, 0.4, 0.7, -0.06, 5
    share = tied / math.sqrt(common)

    def step(state, time, dt, noise):
        volatility, logs, lowest = state[:, 0], state[:, 1 : 1 + firms], state[:, 1 + firms :]
        dt, market, kicks = dt[0], noise[:, 0], noise[:, 1 : 1 + substeps]
        shared = share * kicks.sum(axis=1) / substeps**0.5 + math.sqrt(1 - share**2) * market
        moves = common**0.5 * shared[:, None] + (1 - common) ** 0.5 * noise[:, 1 + substeps :]
        sizes = own * volatility[:, None]
        logs = logs + (rate - sizes**2 / 2) * dt + sizes * dt**0.5 * moves
        for kick in kicks.T:
            change = shake * np.sqrt(volatility * dt / substeps) * kick
            volatility = abs(volatility + pull * (mean - volatility) * dt / substeps + change)
        return np.column_stack([volatility, logs, np.minimum(lowest, logs)])

    start = np.append(mean, np.full(2 * firms, math.log(value / barrier)))
    process = Chain(start, step, np.linspace(0, 1, 21), engine.Gaussian(1 + substeps + firms))
    return Problem(
        process,
        lambda x, t: -np.partition(x[:, 1 + firms :], defaults - 1)[:, defaults - 1],
        0.0,
        at_end=True,
    )
