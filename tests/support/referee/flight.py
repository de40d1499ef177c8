"""One aircraft given its latents: where it is, but for the errors that noise drives.

Places are east + 1j * north. Arrays are by sample and time, and broadcast.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

AXES = ("along_track", "cross_track", "vertical")
_NODES = 120
_LEAST_PACE, _HOVER = 0.1, 2 / 60


class State(NamedTuple):
    position: np.ndarray
    altitude: np.ndarray
    velocity: np.ndarray
    climb: np.ndarray


def interpolated(at, nodes, values):
    """`np.interp` row by row, and straight on beyond the ends. Also gives the slope."""
    rows = max(len(at), len(nodes), len(values))
    at, nodes, values = (
        np.broadcast_to(each, (rows, each.shape[1])) for each in (at, nodes, values)
    )
    apart = (np.ptp(nodes) + 1) * np.arange(rows)[:, None]
    index = np.searchsorted((nodes + apart).ravel(), at + apart) - 1
    first = nodes.shape[1] * np.arange(rows)[:, None]
    index = index.clip(first, first + nodes.shape[1] - 2)
    nodes, values = nodes.ravel(), values.ravel()
    slope = (values[index + 1] - values[index]) / (nodes[index + 1] - nodes[index])
    return values[index] + (at - nodes[index]) * slope, slope


class Plan:
    def __init__(self, aircraft, common):
        points = [aircraft | {"time": aircraft.get("start", 0)}, *aircraft["route"]]
        self.time, self.altitude = (
            np.array([p[key] for p in points], float) for key in ("time", "altitude")
        )
        self.position = np.array([complex(p["east"], p["north"]) for p in points])
        self.velocity, self.climb = (
            np.diff(each) / np.diff(self.time) for each in (self.position, self.altitude)
        )
        self.axis = self.velocity / abs(self.velocity)
        self.errors = common | aircraft.get("uncertainty", {})
        self.nodes = np.union1d(
            np.linspace(*self.time[[0, -1]], _NODES).round(9), self.time.round(9)
        )

    def leg(self, time):
        return np.searchsorted(self.time[1:-1], time)

    def at(self, time):
        leg = self.leg(time)
        lapse, velocity, climb = time - self.time[leg], self.velocity[leg], self.climb[leg]
        return State(
            self.position[leg] + lapse * velocity,
            self.altitude[leg] + lapse * climb,
            velocity,
            climb,
        )

    def shift(self, latents):
        """How late the whole flight is."""
        law = self.errors.get("timing", {})
        shift = np.zeros((1, 1))
        if law.get("spread"):
            scale = np.sqrt(latents.exponential()) if law.get("tails") == "laplace" else 1
            shift = shift + law["spread"] * scale * latents.normal()
        return shift + law["window"] * (latents.uniform() - 0.5) if law.get("window") else shift


def _running(steps):
    return np.pad(np.cumsum(steps, axis=1), ((0, 0), (1, 0)))


class Flight:
    def __init__(self, plan, latents, wind, shift=None):
        """`wind` is by sample and span between the plan's nodes, for a deviation of 1."""
        self.plan, errors, lapses = plan, plan.errors, np.diff(plan.nodes)
        self.start = plan.time[0] + (plan.shift(latents) if shift is None else shift)
        leg = plan.leg(plan.nodes[:-1] + lapses / 2)
        axis, speed = plan.axis[leg], abs(plan.velocity[leg])
        extra = errors["wind"]["speed"] / 60 * wind if "wind" in errors else np.zeros((1, len(leg)))
        if "speed" in errors:
            extra = extra + _speed_error(errors["speed"], latents) / 60 * axis
        self.ages = self.drift = None
        if extra.any() and errors.get("guidance") == "route":
            pace = 1 + (extra * axis.conj()).real * speed / np.maximum(speed, _HOVER) ** 2
            self.ages = _running(lapses / pace.clip(_LEAST_PACE))
        elif extra.any():
            self.drift = _running(extra * lapses)
        self.end = self.start + (np.ptp(plan.time) if self.ages is None else self.ages[:, -1:])
        self.navigation = _navigation(errors.get("navigation", {}), latents)
        self.manoeuvre = _manoeuvre(errors.get("manoeuvre", {}), latents)
        self.blunder = self._blunder(errors["blunder"], latents) if "blunder" in errors else None

    def planned_time(self, time):
        """With the pace."""
        if self.ages is None:
            return time - self.start + self.plan.time[0], 1.0
        return interpolated(time - self.start, self.ages, self.plan.nodes[None])

    @property
    def is_on_time(self):
        return self.ages is None and "timing" not in self.plan.errors

    def corners(self):
        """The real times of the plan's points."""
        plan = self.plan
        if self.ages is None:
            return self.start + plan.time - plan.time[0]
        return self.start + self.ages[:, np.searchsorted(plan.nodes, plan.time.round(9))]

    def axis(self, time):
        return self.plan.axis[self.plan.leg(self.planned_time(time)[0])]

    def flies(self, time):
        return (time >= self.start) & (time <= self.end)

    def _blunder(self, law, latents):
        """Its start, the velocity and the climb of its offset, and how long that grows."""
        life, rate = (self.end - self.start).max(), law["rate"] / 60
        chance = -np.expm1(-rate * life)
        start = np.where(
            latents.happens(chance), self.start - np.log1p(-chance * latents.uniform()) / rate, 1e6
        )
        sign = np.sign(latents.normal())
        heading, level, climb, duration = _blunder_kind(law, latents)
        time, pace = self.planned_time(start)
        veer = pace * self.plan.at(time).velocity * (np.exp(1j * sign * np.radians(heading)) - 1)
        turns = heading != 0
        ramp = np.where(turns, duration, np.minimum(level / climb, duration))
        return start, veer, sign * climb * np.logical_not(turns), ramp, duration

    def at(self, time):
        """Also gives the planned altitude."""
        planned, pace = self.planned_time(time)
        position, level, velocity, climb = self.plan.at(planned)
        altitude, velocity, climb = level, velocity * pace, climb * pace
        if self.drift is not None:
            offset, rate = interpolated(planned, self.plan.nodes[None], self.drift)
            position, velocity = position + offset, velocity + rate
        if self.blunder:
            start, veer, rise, ramp, duration = self.blunder
            out, back = time - start, time - start - duration
            minutes = out.clip(0, ramp) - back.clip(0, ramp)
            rate = 1.0 * ((out > 0) & (out < ramp)) - ((back > 0) & (back < ramp))
            position, velocity = position + minutes * veer, velocity + rate * veer
            altitude, climb = altitude + minutes * rise, climb + rate * rise
        return State(position, altitude, velocity, climb), level


def _speed_error(law, latents):
    """In knots. A Laplace error is the one with the same quantile as the Gaussian."""
    gaussian = latents.normal()
    laplace = -np.sign(gaussian) * (np.log(2) + special.log_ndtr(-abs(gaussian))) / np.sqrt(2)
    usual = law["along_track"] * (laplace if law.get("tails") == "laplace" else gaussian)
    if "tail" not in law:
        return usual
    tail = law["tail"]
    return np.where(latents.happens(tail["share"]), tail["along_track"] * laplace, usual)


def _blunder_kind(law, latents):
    """Its heading, level, vertical rate and duration. A level bust has a heading of 0."""
    listed = law.get("kind", [])
    own = [{key: law[key]} for key in ("level", "heading") if key in law]
    rest = 1 - sum(kind["share"] for kind in listed)
    kinds = [kind | {"share": rest / len(own)} for kind in own] + listed
    kinds = [kind for kind in kinds if kind["share"] > 1e-12]
    usual = {
        "heading": 0,
        "level": 0,
        "vertical_rate": law.get("vertical_rate", 1500),
        "duration": law.get("duration", 2),
    }
    index = latents.choice([kind["share"] for kind in kinds]) if len(kinds) > 1 else 0
    return [np.array([kind.get(key, usual[key]) for kind in kinds])[index] for key in usual]


def _navigation(law, latents):
    """The deviation on each axis. An exponential variance makes a Gaussian error a Laplace one."""
    sizes, tail, tails = [], law.get("tail", {}), law.get("tails", {})
    for axis in AXES:
        size = law.get(axis, 0.0)
        is_laplace = size and (tails if isinstance(tails, str) else tails.get(axis)) == "laplace"
        scale = np.sqrt(latents.exponential()) if is_laplace or axis in tail else 1.0
        size = size * scale if is_laplace else size
        sizes.append(
            np.where(latents.happens(tail["share"]), tail[axis] * scale, size)
            if axis in tail
            else size
        )
    return sizes


def _manoeuvre(law, latents):
    sizes = [law.get(axis, 0.0) for axis in AXES]
    for name, axes in (("turn", (0, 1)), ("level_change", (2,))):
        if name in law:
            happens = latents.happens(law[name]["share"])
            for axis in axes:
                sizes[axis] = np.where(happens, law[name].get(AXES[axis], 0.0), sizes[axis])
    return [sizes[0] / 60, sizes[1] / 60, sizes[2]]
