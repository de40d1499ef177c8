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


def walk(level, **options):
    """The end of 15 Gaussian steps."""
    process = Chain(0.0, lambda x, t, dt, noise: x + noise[:, 0], np.arange(16))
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
