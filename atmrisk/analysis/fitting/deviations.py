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

# A level or a leg counts if it lasts this many minutes, and a leg is cut above this many.
_SHORTEST = 5.0
_LONGEST = 30.0
LEAST_POINTS = 8
"""A series of fewer points than this is left out."""

_LOWEST_LEVEL = 10_000.0
"""Under this many ft, aircraft fly by the local pressure, which a recording does not show."""
_LARGE = {"cross_track": 1.0, "vertical": 300.0}
"""A large deviation passes this size, in nmi or ft."""
_LARGE_DEVIATIONS = 6.0
"""A large deviation also passes this many standard deviations of its flight's error."""

# A bend is taken for a turn if it passes both this many nmi and this many standard deviations.
_LEAST_BEND = 0.3
_BEND_DEVIATIONS = 8.0

# These are the median and the lower quartile of the size of a standard Gaussian.
_GAUSSIAN_MEDIAN = 0.6745
_GAUSSIAN_QUARTILE = 0.3186

# The remaining numbers are tuned. Most trade the amount of data against the danger that an
# intention passes for an error.
_AROUND_A_BLUNDER = 0.5
"""This many minutes on either side of a large deviation are left out of its series."""
_LONGEST_GAP = 2
"""A gap between reports counts as watched for at most this many minutes."""
_LEAST_RAMP = 0.01
"""A blunder takes at least this share of its duration to reach its size."""
_ONWARD = 1.5
"""A plan without an end is followed for this many times the track's duration."""
_OFF_THE_ROUTE = 0.5
"""A report is left out if it lies this many minutes of flight beyond its nearest leg."""
_MOST_SETBACK = 1
"""A flight does not follow its plan if it goes back along it by more than this many minutes."""
_LEVEL_FOR = 0.5
"""A height counts only where the plan is level for this many minutes to either side."""
_LEVEL_SHARE = 0.05
"""On a short plan, this share of its time is enough."""
_AROUND = 2
"""A report's motion is that between the reports so many before it and after it."""
_WRONG_WAY = 1000
"""A leg that a flight moves against counts as so many times as far away."""
_HOVERING = 0.02
"""A leg under this share of its plan's top speed is a hover."""
_UNDER_WAY = 0.8
"""If a plan has a hover, a report counts only above this share of its leg's speed."""
_NEWTON_STEPS = 4
_SLOWEST = 0.1
"""A fitted speed is at least this share of the planned one."""
_MOST_WOBBLE = 3
"""A flight's wobble counts for at most this many times that of the median flight."""
_HALF_CHORD = 2
"""A wobble is measured against a chord that reaches this many minutes to either side."""
_MOST_CLIMB = 1000
"""A leg shows an along-track error only if its altitudes span under this many ft."""
_OFF_A_THOUSAND = 400
"""An altitude that is further than this many ft from a thousand is on a level between two."""
_SETTLING = 1
"""This many minutes are left out next to a turn, a climb or a descent."""

# An aircraft has reached its level within this many ft, or this many standard deviations.
_ON_LEVEL_FT = 50
_ON_LEVEL_DEVIATIONS = 3


class Excursion(NamedTuple):
    """An excursion is one large deviation. Its times are in minutes."""

    flight: int
    axis: str
    size: float
    """The size is in ft for a level, and in nmi for a heading."""
    noise: float
    """This is the standard deviation of the flight's ordinary error."""
    duration: float
    ramp: float
    """The deviation grows to its size in this time."""
    speed: float


@dataclass
class Deviations:
    """This collects the ordinary errors of all flights by axis, and their large deviations."""

    series: dict[str, list[Series]] = field(default_factory=lambda: {axis: [] for axis in AXES})
    excursions: list[Excursion] = field(default_factory=list)
    watched: dict[str, list[float]] = field(default_factory=lambda: {axis: [] for axis in _LARGE})
    """These are the minutes of each series in which a large deviation would have been seen."""
    has_plans: bool = False
    """With plans, the trend along track is the flight's shift in minutes and its speed error."""
    has_clock: bool = True
    """If this is false, the plans have no times of their own, and so the shifts mean nothing."""

    def add(self, axis: str, series: Series) -> None:
        if len(series.time) >= LEAST_POINTS:
            self.series[axis].append(series)

    def keeps_cut(self, axis: str) -> bool:
        """Says whether a large deviation counts even if only a part of it was seen."""
        return self.has_plans and axis == "vertical"

    def add_watched(self, axis: str, series: Series, speed: float = 0.0) -> Array:
        """Adds a series, with its large deviations kept apart, and returns which points are left.

        A large deviation that an end of the series cuts off may be an intended change, and stays in
        the series. Only a planned level shows that it is none.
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
            peak = float(sizes[run].max())
            if peak < large or (is_cut and not self.keeps_cut(axis)):
                continue
            size = peak if speed else _height_held(sizes[run], scale)
            around = slice(max(run.start - 1, 0), run.stop + 1)
            times = _times_of(time, sizes, around, size)
            self.excursions.append(Excursion(series.flight, axis, size, scale, *times, speed))
            is_before = time < time[run.start] - _AROUND_A_BLUNDER
            is_after = time > time[run.stop - 1] + _AROUND_A_BLUNDER
            is_left &= is_before | is_after
        self.watched[axis].append(np.diff(time).clip(max=_LONGEST_GAP).sum())
        self.add(axis, series._replace(time=time[is_left], values=series.values[is_left]))
        return is_left


def _noise_beside_a_long_bust(sizes: Array) -> float:
    """Returns the standard deviation of the ordinary error, in a series with a long level bust.

    A bust that fills most of a series is its median, and would pass for its ordinary error.
    """
    around_it = np.median(abs(sizes - np.median(sizes))) / _GAUSSIAN_MEDIAN
    return float(min(around_it, np.quantile(sizes, 0.25) / _GAUSSIAN_QUARTILE))


def _height_held(sizes: Array, noise: float) -> float:
    """Returns the size of a level bust.

    Its peak is too high by the ordinary error, so all reports that are that near it are averaged.
    """
    return float(sizes[sizes >= sizes.max() - 2 * noise].mean())


def _times_of(time: Array, sizes: Array, around: slice, size: float) -> tuple[float, float]:
    """Returns the duration and the ramp of a blunder, with straight lines between the reports.

    It is beyond the share `x` of its size for its duration plus `1 - 2 x` ramps.
    """
    early = sizes[around][:-1]
    late = sizes[around][1:]
    low = np.minimum(early, late)
    high = np.maximum(early, late)

    def minutes_beyond(share: float) -> float:
        parts = (high - share * size) / np.maximum(high - low, 1e-12)
        return float(np.diff(time[around]) @ parts.clip(0, 1))

    duration = minutes_beyond(0.5)
    ramp = 2 * (duration - minutes_beyond(0.75))
    return duration, float(np.clip(ramp, _LEAST_RAMP * duration, duration))


def _runs(marked: NDArray[np.bool_]) -> Iterator[slice]:
    """Returns a slice for each unbroken run of marked points."""
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False))
    return (slice(*each) for each in edges.reshape(-1, 2).tolist())


def reports_of(flight: Flight) -> Array:
    """Returns rows of the time, `x`, `y` and the altitude: of the reports, or else of the plan."""
    if flight.reports is None:
        return np.array([flight.time, flight.x, flight.y, flight.altitude])
    return flight.reports + np.array([flight.time[0], 0, 0, 0])[:, None]


def from_plan(
    found: Deviations, number: int, flight: Flight, plan: Flight, surface: Surface
) -> bool:
    """Adds a flight's deviations from its plan, and says whether it follows that plan.

    Each report is put on the nearest point of the route.
    """
    time, x, y, altitude = reports_of(flight)
    end = plan.end if math.isfinite(plan.end) else plan.time[-1] + _ONWARD * np.ptp(time)
    course, times = cut(course_of(plan, surface), surface, plan.time[0], end)
    starts = course.at(surface, times[:-1])
    lapses = np.diff(times)
    moves = course.speed > _HOVERING * course.speed.max()
    if not moves.any():
        return False
    ahead, up = surface.frame(*course.at(surface, times[:-1] + lapses / 2)[:3])
    offsets = surface.place(x, y)[:, None] - surface.place(*starts[:2])
    along = np.einsum("plk,lk->pl", offsets, ahead)
    across = np.einsum("plk,lk->pl", offsets, np.cross(ahead, up))
    past = along - along.clip(0, course.speed * lapses)
    rows = np.arange(len(time))
    later, earlier = (np.clip(rows + step, 0, len(rows) - 1) for step in (_AROUND, -_AROUND))
    progress = (along[later] - along[earlier]) / (time[later] - time[earlier]).clip(1e-9)[:, None]
    distances = np.where(moves, np.hypot(past, across), np.inf)
    # A route may come back along itself, and then the direction tells its legs apart.
    leg = np.argmin(distances * np.where(progress < 0, _WRONG_WAY, 1), axis=1)
    planned = times[leg] + along[rows, leg] / course.speed[leg]
    speed = float(np.mean(course.speed[leg]))
    is_on_it = abs(past[rows, leg]) < _OFF_THE_ROUTE * speed
    if not moves.all():
        # In a hover, a take-off or a landing, the place does not tell the time of the plan.
        is_on_it &= progress[rows, leg] > _UNDER_WAY * course.speed[leg]
    setbacks = np.maximum.accumulate(planned[is_on_it]) - planned[is_on_it]
    if is_on_it.sum() < LEAST_POINTS or setbacks.max() > _MOST_SETBACK:
        return False

    time, planned, altitude, leg, rows = (
        each[is_on_it] for each in (time, planned, altitude, leg, rows)
    )
    is_left = found.add_watched("cross_track", Series(number, time, across[rows, leg]), speed)
    # On a climb, being ahead would pass for being high.
    lapse = min(_LEVEL_FOR, _LEVEL_SHARE * np.ptp(times))
    levels = [course.flown(surface, planned + lead)[3] for lead in (-lapse, 0, lapse)]
    is_level = np.ptp(levels, axis=0) < 1
    if is_level.sum() >= LEAST_POINTS:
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
    """Returns how far a flight is ahead of its plan, with the trend of its shift and speed.

    `flown` has the planned minutes of each leg up to each report. With a speed error `e` they take
    `v / (v + e)` times as long. The trend is the tangent of that at the best shift and `e`, which
    Gauss and Newton's method finds.
    """
    fitted = np.zeros(2)
    for _ in range(_NEWTON_STEPS):
        real = np.maximum(speeds + fitted[1], _SLOWEST * speeds + 1e-9)
        paces = np.where(speeds > 0, speeds / real, 1)
        slowing = np.where(speeds > 0, paces / real, 0.0)
        slopes = np.column_stack([-np.ones(len(time)), flown @ slowing])
        trend = real[leg, None] * slopes
        leads = real[leg] * (flown @ paces + fitted[0] - time) + trend @ fitted
        fitted = np.linalg.lstsq(trend, leads)[0]
    return Series(number, time, leads, trend)


def from_tracks(flights: Sequence[Flight], surface: Surface) -> Deviations:
    """Returns the deviations of flights without plans, from their levels and straight legs."""
    found = Deviations()
    tracks = [reports_of(flight) for flight in flights]
    tracks = [track for track in tracks if track.shape[1] >= LEAST_POINTS]
    if not tracks:
        return found
    wobbles = np.array([_wobble(track, surface) for track in tracks])
    # A flight that turns all the time must not pass for one that wobbles.
    wobbles = wobbles.clip(max=_MOST_WOBBLE * np.median(wobbles))
    for number, (track, wobble) in enumerate(zip(tracks, wobbles, strict=True)):
        for series in _on_levels(number, track[0], track[3]):
            found.add_watched("vertical", series)
        tolerance = max(_LEAST_BEND, _BEND_DEVIATIONS * wobble)
        for leg in _straight_legs(track, surface, tolerance):
            along, across = _along_and_across(leg, surface)
            found.add("cross_track", Series.around_a_line(number, leg[0], across))
            if np.ptp(leg[3]) < _MOST_CLIMB:
                found.add("along_track", Series.around_a_line(number, leg[0], along))
    return found


def _on_levels(number: int, time: Array, altitude: Array) -> Iterator[Series]:
    """Yields a flight's deviations in height, for each spell in which it keeps a level."""
    heights = pd.Series(altitude, pd.to_timedelta(time, "min"))
    usual = heights.rolling(pd.Timedelta(minutes=_SHORTEST), center=True).median().to_numpy()
    thousands = 1000 * np.round(usual / 1000)
    is_between = abs(usual - thousands) > _OFF_A_THOUSAND
    levels = np.where(is_between, 500 * np.round(usual / 500), thousands)
    for level in np.unique(levels[levels >= _LOWEST_LEVEL]):
        for run in _runs(levels == level):
            times = time[run]
            off = altitude[run] - level
            scale = np.median(abs(off)) / _GAUSSIAN_MEDIAN
            # A climb or a descent at either end is cut off, with the minute in which it settles.
            is_near = abs(off) <= max(_ON_LEVEL_FT, _ON_LEVEL_DEVIATIONS * scale)
            first = times[is_near][0]
            if run.start or not is_near[0]:
                first += _SETTLING
            last = times[is_near][-1]
            if run.stop < len(time) or not is_near[-1]:
                last -= _SETTLING
            kept = (times >= first) & (times <= last)
            if last - first >= _SHORTEST and kept.sum() >= LEAST_POINTS:
                yield Series(number, times[kept], off[kept])


def _along_and_across(track: Array, surface: Surface) -> tuple[Array, Array]:
    """Returns a track's places along and across the shortest line between its two ends."""
    _, x, y, _ = track
    bearing, distance = surface.between(np.full(len(x), x[0]), np.full(len(x), y[0]), x, y)
    places = distance * np.exp(1j * np.radians(bearing - bearing[-1]))
    return places.real, places.imag


def _wobble(track: Array, surface: Surface) -> float:
    """Returns the standard deviation of a track from short chords, where it is straightest."""
    time, x, y, _ = track
    early = np.searchsorted(time, time - _HALF_CHORD)
    late = np.searchsorted(time, time + _HALF_CHORD, "right") - 1
    chord, _ = surface.between(x[early], y[early], x[late], y[late])
    bearing, distance = surface.between(x[early], y[early], x, y)
    off = abs(distance * np.sin(np.radians(bearing - chord)))
    return float(np.quantile(off, 0.25)) / _GAUSSIAN_QUARTILE


def _straight_legs(track: Array, surface: Surface, tolerance: float) -> Iterator[Array]:
    """Yields the straight parts of a track, by Douglas and Peucker's method.

    The minute on either side of a turn is left out.
    """
    time = track[0]
    if np.ptp(time) < _SHORTEST or len(time) < LEAST_POINTS:
        return
    off = abs(_along_and_across(track, surface)[1])
    if off.max() > tolerance:
        corner = time[off.argmax()]
        parts = [time <= corner - _SETTLING, time >= corner + _SETTLING]
    elif np.ptp(time) > _LONGEST:
        parts = [time < np.median(time), time >= np.median(time)]
    else:
        yield track
        return
    for part in parts:
        if part.any():
            yield from _straight_legs(track[:, part], surface, tolerance)
