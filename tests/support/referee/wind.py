"""The wind that the flights meet, by sample and span between the nodes of each plan.

It has a deviation of 1 on each axis, and is east + 1j * north.
"""

import numpy as np

_TUNED_MODES, _TUNED_DRIFT_MODES = 4, 3


def wind_of(plans):
    law = next((plan.errors["wind"] for plan in plans if "wind" in plan.errors), None)
    if law is None:
        return _Calm(plans)
    if len(plans) == 2 and any("timing" in plan.errors for plan in plans):
        return _ShiftedWind(plans, law)
    return _PlannedWind(plans, law)


def _points(plan, law):
    """The place, height and time of the middle of each span, in correlation lengths."""
    time = (plan.nodes[1:] + plan.nodes[:-1]) / 2
    state = plan.at(time)
    return (
        state.position / law.get("correlation_distance", 150),
        state.altitude / law.get("correlation_height", 10_000),
        time / _correlation_time(law),
    )


def _correlation_time(law):
    return law.get("correlation_time", 60)


def _correlation(points, others):
    gaps = map(np.subtract.outer, points, others)
    square = sum(abs(gap) ** 2 for gap in gaps)
    return np.exp(-square / 2)


def _modes(points):
    """By mode and point, with the largest mode first."""
    variances, modes = np.linalg.eigh(_correlation(points, points))
    kept = np.flatnonzero(variances > 1e-6 * variances[-1])[::-1]
    return (modes[:, kept] * np.sqrt(variances[kept])).T


def _drift_modes(points):
    """Modes of the same wind, with the one that moves a flight the most first."""
    modes = _modes(points)
    rotation, *_ = np.linalg.svd(np.cumsum(modes, axis=1), full_matrices=False)
    return rotation.T @ modes


def _gusts(modes, most_tuned, latents, rng):
    """The amount of each mode. Only the first modes are latents, whose law is tuned."""
    samples = len(latents.values)
    tuned = latents.normal(2 * min(len(modes), most_tuned)).reshape(samples, -1, 2)
    plain = rng.standard_normal((samples, len(modes) - tuned.shape[1], 2))
    return np.hstack([tuned, plain]) @ (1, 1j)


class _Calm:
    def __init__(self, plans):
        self.plans = plans

    def draw(self, latents, rng):
        """The wind and the shift of each plan. A shift of `None` is still to be drawn."""
        return [(np.zeros((1, len(plan.nodes) - 1)), None) for plan in self.plans]


class _PlannedWind:
    """No shift changes what the flights share, so they have the same modes."""

    def __init__(self, plans, law):
        points = [_points(plan, law) for plan in plans]
        joined = [np.concatenate(each) for each in zip(*points, strict=True)]
        ends = np.cumsum([len(plan.nodes) - 1 for plan in plans])
        self.modes = np.split(_modes(joined), ends[:-1], axis=1)

    def draw(self, latents, rng):
        gusts = _gusts(self.modes[0], _TUNED_MODES, latents, rng)
        return [(gusts @ modes, None) for modes in self.modes]


class _ShiftedWind:
    """Each flight has its own modes. The second's are drawn given the first's and the shifts."""

    def __init__(self, plans, law):
        self.plans = plans
        self.correlation_time = _correlation_time(law)
        self.points = [_points(plan, law) for plan in plans]
        self.modes = [_drift_modes(points) for points in self.points]
        self.readers = [np.linalg.pinv(modes).T for modes in self.modes]
        first, second = self.points
        self.spatial_correlation = _correlation(second[:2], first[:2])
        self.planned_lags = np.subtract.outer(second[2], first[2])

    def draw(self, latents, rng):
        shifts = [plan.shift(latents) for plan in self.plans]
        first, fresh = (_gusts(modes, _TUNED_DRIFT_MODES, latents, rng) for modes in self.modes)
        delays = np.broadcast_to(shifts[1] - shifts[0], (len(first), 1))
        second = np.array(list(map(self._second_gusts, delays, first, fresh)))
        winds = first @ self.modes[0], second @ self.modes[1]
        return list(zip(winds, shifts, strict=True))

    def _second_gusts(self, delay, first, fresh):
        lags = self.planned_lags + delay / self.correlation_time
        correlation = self.spatial_correlation * np.exp(-(lags**2) / 2)
        shared = self.readers[1] @ correlation @ self.readers[0].T
        variances, axes = np.linalg.eigh(np.eye(len(shared)) - shared @ shared.T)
        root = (axes * np.sqrt(variances.clip(0))) @ axes.T
        return shared @ first + root @ fresh
