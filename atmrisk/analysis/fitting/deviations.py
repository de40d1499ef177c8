"""How far tracks are from their plans, or else from levels and straight legs."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from atmrisk.airspace.error_models.sources import AXES
from atmrisk.airspace.geometry.course import course_of, cut
from atmrisk.airspace.geometry.surface import Array, Surface
from atmrisk.airspace.scenario import Flight
from atmrisk.analysis.fitting.series import Series

# A level or a leg counts if it lasts from so many minutes, and a leg is cut at so many.
_SHORTEST = 5.0
_LONGEST = 30.0
LEAST_POINTS = 8

_LOWEST_LEVEL = 10_000.0
"""Lower down, aircraft keep altitudes on the local pressure, which a recording does not show."""
_LARGE = {"cross_track": 1.0, "vertical": 300.0}
_LARGE_DEVIATIONS = 6.0
"""A large deviation passes both that size and so many of the flight's own deviations."""

# Likewise for a bend in nmi that is taken for a turn.
_LEAST_BEND = 0.3
_BEND_DEVIATIONS = 8.0

_GAUSSIAN_MEDIAN = 0.6745
_GAUSSIAN_QUARTILE = 0.3186


class Excursion(NamedTuple):
    """A large deviation. Its times are in minutes."""

    flight: int
    axis: str
    size: float
    """It is in feet for a level, and in nmi for a heading."""
    noise: float
    """This is the deviation of the flight's ordinary error."""
    duration: float
    ramp: float
    """The time in which it grows to its size."""
    speed: float


@dataclass
class Deviations:
    series: dict[str, list[Series]] = field(default_factory=lambda: {axis: [] for axis in AXES})
    excursions: list[Excursion] = field(default_factory=list)
    watched: dict[str, list[float]] = field(default_factory=lambda: {axis: [] for axis in _LARGE})
    """The minutes of each series in which one would have been seen."""
    has_plans: bool = False
    """The trend along track is then the flight's shift in minutes, and its speed error."""

    def add(self, axis: str, series: Series) -> None:
        if len(series.time) >= LEAST_POINTS:
            self.series[axis].append(series)

    def keeps_cut(self, axis: str) -> bool:
        """Whether a large deviation counts even if only a part of it was seen."""
        return self.has_plans and axis == "vertical"

    def add_watched(self, axis: str, series: Series, speed: float = 0.0) -> Array:
        """Keeps large deviations apart, as blunders. Says which points are left.

        One that an end of the series cuts off may be an intended change, and stays in the series.
        Only a planned level shows that it is none.
        """
        time = series.time
        sizes = abs(series.values)
        scale = float(np.median(sizes)) / _GAUSSIAN_MEDIAN
        is_left = np.ones(len(time), bool)
        if self.keeps_cut(axis) and np.median(sizes) > _LARGE[axis] / 2:
            scale = min(scale, _noise_beside_a_long_bust(sizes))
        large = max(_LARGE[axis], _LARGE_DEVIATIONS * scale)
        for run in _runs(sizes > large / 2):
            is_cut = run.start == 0 or run.stop == len(time)
            if (peak := float(sizes[run].max())) < large or (is_cut and not self.keeps_cut(axis)):
                continue
            size = peak if speed else _height_held(sizes[run], scale)
            around = slice(max(run.start - 1, 0), run.stop + 1)
            self.excursions.append(
                Excursion(
                    series.flight, axis, size, scale, *_times_of(time, sizes, around, size), speed
                )
            )
            is_left &= (time < time[run.start] - 0.5) | (time > time[run.stop - 1] + 0.5)
        self.watched[axis].append(np.diff(time).clip(max=2).sum())
        self.add(axis, series._replace(time=time[is_left], values=series.values[is_left]))
        return is_left


def _noise_beside_a_long_bust(sizes: Array) -> float:
    """One that fills most of a series is its median, and would pass for its ordinary error."""
    around_it = np.median(abs(sizes - np.median(sizes))) / _GAUSSIAN_MEDIAN
    return float(min(around_it, np.quantile(sizes, 0.25) / _GAUSSIAN_QUARTILE))


def _height_held(sizes: Array, noise: float) -> float:
    """The peak is too high by the ordinary error, so all reports that near it are averaged."""
    return float(sizes[sizes >= sizes.max() - 2 * noise].mean())


def _times_of(time: Array, sizes: Array, around: slice, size: float) -> tuple[float, float]:
    """The duration and the ramp of a blunder, with the reports joined by straight lines.

    It is beyond the share `x` of its size for its duration plus `1 - 2 x` ramps.
    """
    early, late = sizes[around][:-1], sizes[around][1:]
    low, high = np.minimum(early, late), np.maximum(early, late)

    def minutes_beyond(share: float) -> float:
        parts = (high - share * size) / np.maximum(high - low, 1e-12)
        return float(np.diff(time[around]) @ parts.clip(0, 1))

    duration = minutes_beyond(0.5)
    return duration, float(
        np.clip(2 * (duration - minutes_beyond(0.75)), 0.01 * duration, duration)
    )


def _runs(marked: NDArray[np.bool_]) -> Iterator[slice]:
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False))
    return (slice(*each) for each in edges.reshape(-1, 2).tolist())


def reports_of(flight: Flight) -> Array:
    """Rows of the time, `x`, `y` and the altitude."""
    if flight.reports is None:
        return np.array([flight.time, flight.x, flight.y, flight.altitude])
    return flight.reports + np.array([flight.time[0], 0, 0, 0])[:, None]


def from_plan(
    found: Deviations, number: int, flight: Flight, plan: Flight, surface: Surface
) -> bool:
    """Each report is put on the nearest point of the route. Says whether it follows that."""
    time, x, y, altitude = reports_of(flight)
    end = plan.end if math.isfinite(plan.end) else plan.time[-1] + 1.5 * np.ptp(time)
    course, times = cut(course_of(plan, surface), surface, plan.time[0], end)
    starts = course.at(surface, times[:-1])
    lapses = np.diff(times)
    moves = course.speed > 0
    if not moves.any():
        return False
    ahead, up = surface.frame(*course.at(surface, times[:-1] + lapses / 2)[:3])
    offsets = surface.place(x, y)[:, None] - surface.place(*starts[:2])
    along, across = (np.einsum("plk,lk->pl", offsets, way) for way in (ahead, np.cross(ahead, up)))
    past = along - along.clip(0, course.speed * lapses)
    leg = np.argmin(np.where(moves, np.hypot(past, across), np.inf), axis=1)
    rows = np.arange(len(time))
    planned = times[leg] + along[rows, leg] / course.speed[leg]
    speed = float(np.mean(course.speed[leg]))
    is_on_it = abs(past[rows, leg]) < 0.5 * speed
    if (
        is_on_it.sum() < LEAST_POINTS
        or (np.maximum.accumulate(planned) - planned)[is_on_it].max() > 1
    ):
        return False

    time, planned, altitude, leg, rows = (
        each[is_on_it] for each in (time, planned, altitude, leg, rows)
    )
    is_left = found.add_watched("cross_track", Series(number, time, across[rows, leg]), speed)
    # On a climb, being ahead would pass for being high.
    levels = [course.flown(surface, planned + lead)[3] for lead in (-0.5, 0, 0.5)]
    if (is_level := np.ptp(levels, axis=0) < 1).sum() >= LEAST_POINTS:
        found.add_watched(
            "vertical", Series(number, time[is_level], (altitude - levels[1])[is_level])
        )
    if is_left.sum() >= LEAST_POINTS:
        flown = (planned[is_left, None] - times[:-1]).clip(0, lapses)
        flown[np.arange(len(flown)), leg[is_left]] = (planned - times[leg])[is_left]
        found.add(
            "along_track",
            _leads(number, time[is_left] - times[0], flown, course.speed, leg[is_left]),
        )
    return True


def _leads(number: int, time: Array, flown: Array, speeds: Array, leg: NDArray[np.intp]) -> Series:
    """`flown` has the planned minutes of each leg up to each report.

    With a speed error `e` they take `v / (v + e)` times as long. The trend is the tangent of that
    at the best shift and `e`, which Gauss and Newton's method finds.
    """
    fitted = np.zeros(2)
    for _ in range(4):
        real = np.maximum(speeds + fitted[1], 0.1 * speeds + 1e-9)
        paces = np.where(speeds > 0, speeds / real, 1)
        slopes = np.column_stack([-np.ones(len(time)), flown @ (paces / real * (speeds > 0))])
        trend = real[leg, None] * slopes
        leads = real[leg] * (flown @ paces + fitted[0] - time) + trend @ fitted
        fitted = np.linalg.lstsq(trend, leads)[0]
    return Series(number, time, leads, trend)


def from_tracks(flights: Sequence[Flight], surface: Surface) -> Deviations:
    found = Deviations()
    tracks = [reports_of(flight) for flight in flights]
    tracks = [track for track in tracks if track.shape[1] >= LEAST_POINTS]
    if not tracks:
        return found
    wobbles = np.array([_wobble(track, surface) for track in tracks])
    # A flight that turns all the time must not pass for one that wobbles.
    wobbles = wobbles.clip(max=3 * np.median(wobbles))
    for number, (track, wobble) in enumerate(zip(tracks, wobbles, strict=True)):
        for series in _on_levels(number, track[0], track[3]):
            found.add_watched("vertical", series)
        tolerance = max(_LEAST_BEND, _BEND_DEVIATIONS * wobble)
        for leg in _straight_legs(track, surface, tolerance):
            along, across = _along_and_across(leg, surface)
            found.add("cross_track", Series.around_a_line(number, leg[0], across))
            if np.ptp(leg[3]) < 1000:
                found.add("along_track", Series.around_a_line(number, leg[0], along))
    return found


def _on_levels(number: int, time: Array, altitude: Array) -> Iterator[Series]:
    heights = pd.Series(altitude, pd.to_timedelta(time, "min"))
    usual = heights.rolling(pd.Timedelta(minutes=_SHORTEST), center=True).median().to_numpy()
    thousands = 1000 * np.round(usual / 1000)
    levels = np.where(abs(usual - thousands) > 400, 500 * np.round(usual / 500), thousands)
    for level in np.unique(levels[levels >= _LOWEST_LEVEL]):
        for run in _runs(levels == level):
            own = time[run]
            off = altitude[run] - level
            scale = np.median(abs(off)) / _GAUSSIAN_MEDIAN
            # A climb or a descent at either end is cut off, with the minute in which it settles.
            is_near = abs(off) <= max(50, 3 * scale)
            first = own[is_near][0] + (1 if run.start or not is_near[0] else 0)
            last = own[is_near][-1] - (1 if run.stop < len(time) or not is_near[-1] else 0)
            if (
                last - first >= _SHORTEST
                and (kept := (own >= first) & (own <= last)).sum() >= LEAST_POINTS
            ):
                yield Series(number, own[kept], off[kept])


def _along_and_across(track: Array, surface: Surface) -> tuple[Array, Array]:
    """Against the shortest way from its first point to its last."""
    _, x, y, _ = track
    bearing, distance = surface.between(np.full(len(x), x[0]), np.full(len(x), y[0]), x, y)
    places = distance * np.exp(1j * np.radians(bearing - bearing[-1]))
    return places.real, places.imag


def _wobble(track: Array, surface: Surface) -> float:
    """The deviation from the chord of four minutes, where the flight is straightest."""
    time, x, y, _ = track
    early, late = np.searchsorted(time, time - 2), np.searchsorted(time, time + 2, "right") - 1
    chord, _ = surface.between(x[early], y[early], x[late], y[late])
    bearing, distance = surface.between(x[early], y[early], x, y)
    return (
        float(np.quantile(abs(distance * np.sin(np.radians(bearing - chord))), 0.25))
        / _GAUSSIAN_QUARTILE
    )


def _straight_legs(track: Array, surface: Surface, tolerance: float) -> Iterator[Array]:
    """By Douglas and Peucker's method. The minute on either side of a turn is left out."""
    time = track[0]
    if np.ptp(time) < _SHORTEST or len(time) < LEAST_POINTS:
        return
    off = abs(_along_and_across(track, surface)[1])
    if off.max() > tolerance:
        corner = time[off.argmax()]
        parts = [time <= corner - 1, time >= corner + 1]
    elif np.ptp(time) > _LONGEST:
        parts = [time < np.median(time), time >= np.median(time)]
    else:
        yield track
        return
    for part in parts:
        yield from _straight_legs(track[:, part], surface, tolerance) if part.any() else ()
