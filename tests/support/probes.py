"""Ways to look at what the inner kernels do, which Python cannot call."""

import numpy as np

from atmrisk.simulation import sources
from atmrisk.simulation.bounds.tail_bounds import pair_covariance
from atmrisk.simulation.runtime.geometry import Cell, Motion
from atmrisk.simulation.runtime.jit import entry
from atmrisk.simulation.runtime.records import Tables, bare_paths, bare_tables
from atmrisk.simulation.sampling.motion import drifted, motion_at
from atmrisk.simulation.sampling.paths import begin_flight, knot_at, new_sample
from atmrisk.simulation.sampling.search import pair_straying
from atmrisk.simulation.sampling.workspace import Workspace

_DIRECTIONS = np.exp(1j * np.linspace(0, 2 * np.pi, 24, endpoint=False))


@entry
def _sample(arrays, stretches, times, seed, out):
    paths = bare_paths(arrays)
    for sample in range(len(out)):
        new_sample(paths, seed, sample)
        for column in range(len(times)):
            stretch, time = stretches[column], times[column]
            a = knot_at(paths, stretch.a, stretch.leg_a, time)
            b = knot_at(paths, stretch.b, stretch.leg_b, time)
            plan = drifted(paths, stretch, time)
            motion, row = (
                motion_at(paths, stretch, plan, paths.knots[a], paths.knots[b]),
                out[sample],
            )
            row[column, 0], row[column, 1] = motion.position, motion.height
            row[column, 2], row[column, 3] = motion.velocity, motion.climb


def stretches_at(fleet, a, b, times):
    stretches = fleet.stretches(a, b)
    stretches = stretches[np.searchsorted(stretches["end"], np.atleast_1d(times))]
    return Workspace(fleet, [a, b], stretches).refined(stretches)


def errors(fleet, a, b, times, count, seed=7, own_frame=False):
    """Of `b` as seen from `a`, by sample and time. The times are drawn in their given order."""
    stretches, out = stretches_at(fleet, a, b, times), np.empty((count, len(times), 4), complex)
    Workspace(fleet, [a, b], stretches).run(_sample, stretches, np.array(times, float), seed, out)
    lapse, turn = times - stretches["origin"], -stretches["turn_a"] if own_frame else 1
    return Motion(
        (out[..., 0] - stretches["position"] - lapse * stretches["velocity"]) / turn,
        out[..., 1].real - stretches["height"] - lapse * stretches["climb"],
        (out[..., 2] - stretches["velocity"]) / turn,
        out[..., 3].real - stretches["climb"],
    )


@entry
def _delays(arrays, aircraft, out):
    paths = bare_paths(arrays)
    for sample in range(len(out)):
        new_sample(paths, 7, sample)
        begin_flight(paths, aircraft)
        last = paths.craft[aircraft].last_leg
        out[sample] = paths.legs[last].end - paths.plans[last].end


def delays(fleet, aircraft, count):
    """At the end of its last leg."""
    out, stretches = np.empty(count), fleet.stretches(aircraft, fleet.ground)
    Workspace(fleet, [aircraft], stretches).run(_delays, aircraft, out)
    return out


@entry
def _covariance(arrays, stretches, cell):
    return pair_covariance(bare_tables(arrays), stretches[0], cell)


def variances(fleet, a, b, cell):
    """What the bounds take a pair's variance to be in a cell: by direction, and then vertically."""
    tables = Tables(fleet.tables.craft.copy(), fleet.tables.legs)
    sources.assume_overall(tables.craft)
    found = _covariance(tables, stretches_at(fleet, a, b, [cell[1]]), Cell(*map(float, cell)))
    return np.append(found.mean + (found.skew / _DIRECTIONS**2).real, found.vertical)


def by_direction(motion, look):
    """Errors that look ahead, with a last axis that matches that of `variances`."""
    horizontal = (motion.position + look * motion.velocity)[..., None] / _DIRECTIONS
    return np.append(horizontal.real, (motion.height + look * motion.climb)[..., None], axis=-1)


@entry
def _bridge(arrays, stretches, times, look, seed, out, strayings):
    paths, stretch = bare_paths(arrays), stretches[0]
    for sample in range(len(out)):
        new_sample(paths, seed, sample)
        ends = (
            knot_at(paths, stretch.a, stretch.leg_a, times[0]),
            knot_at(paths, stretch.a, stretch.leg_a, times[-1]),
            knot_at(paths, stretch.b, stretch.leg_b, times[0]),
            knot_at(paths, stretch.b, stretch.leg_b, times[-1]),
        )
        plan = drifted(paths, stretch, times[0])
        found, row = pair_straying(paths, stretch, ends, look), strayings[sample]
        row[0] = found.covariance.mean + found.covariance.skew.real
        row[1] = found.slack - min(found.bend.real, 0.0)
        for column in range(len(times)):
            a = knot_at(paths, stretch.a, stretch.leg_a, times[column])
            b = knot_at(paths, stretch.b, stretch.leg_b, times[column])
            motion = motion_at(paths, stretch, plan, paths.knots[a], paths.knots[b])
            out[sample, column] = motion.position.real + look * motion.velocity.real


def bridges(fleet, a, b, times, look, count):
    """Paths along the first axis of the map, with what the search allows between their two ends.

    That is the variance of a Brownian bridge, and a margin for the mean.
    """
    out, strayings = np.empty((count, len(times))), np.empty((count, 2))
    stretches = stretches_at(fleet, a, b, times[-1:])
    Workspace(fleet, [a, b], stretches).run(
        _bridge, stretches, times, float(look), 3, out, strayings
    )
    return out, *strayings.T


def share_crossing(paths, variance, margin, certainty, ratio):
    """Of the paths, those that cross a line which the search would only just call clear.

    The line is `ratio` times as far from the last knot as from the first.
    """
    shares = np.linspace(0, 1, paths.shape[1])
    chord = paths[:, :1] + shares * (paths[:, -1:] - paths[:, :1])
    first = np.sqrt(0.5 * certainty * variance / ratio)[:, None]
    line = margin[:, None] + first * (1 + shares * (ratio - 1))
    return (paths - chord < -line - 1e-9).any(axis=1).mean()
