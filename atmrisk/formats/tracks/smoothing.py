"""Takes the noise out of a track, without making it faster than it was.

The smoother is that of Rauch, Tung and Striebel (1965) for a motion with random accelerations,
solved as one banded least-squares problem. The noise is estimated from the track, and so is the
acceleration at each time. A quiet stretch is therefore smoothed hard, and a turn hardly at all.
"""

import numpy as np
from scipy import linalg, ndimage

from atmrisk.airspace.geometry.surface import Array
from atmrisk.formats.tracks.track import (
    FLYABLE_CLIMB,
    JITTER,
    KNOT,
    SECOND,
    SPARSE_LAPSE,
    G,
    Track,
    high,
    lengths,
)

_MEMORY = 20 * SECOND
"""The smoother takes an acceleration to last for so long."""
_ROUNDS = 4
"""The smoother runs so many times, each with the accelerations that the run before has found."""
_NEIGHBOURS = 31
"""Noise must show in a third of so many reports, so that a brief deviation does not pass for it."""
_LONGEST_LAPSE = 15 * SECOND
"""Between reports that are farther apart, an aircraft can fly whatever looks like noise."""
_MOST_CORRECTION = 2.5
"""No altitude is moved by more than so many deviations of its noise."""
_SIDEWAYS_NOISE = 0.01
"""A track is smoothed across its path only if its noise there exceeds so many nmi."""
_ALONG_NOISE = 0.003
"""A track is smoothed along its path only if its noise there exceeds so many nmi."""
_HEIGHT_NOISE = 12.0
"""A track's altitudes are smoothed only if their noise exceeds so many ft."""
_MOST_NOISE = 0.3
"""The noise across a path is never taken to be more than so many nmi."""
_MOST_HEIGHT_NOISE = 100.0
"""The noise of altitudes is never taken to be more than so many ft."""
_FEET_PER_NMI = 6076.0


def smooth(track: Track) -> Track:
    """Smooths a track across its path, then along it, and in height. The times stay as they are."""
    time = track.time
    places = track.places
    altitude = track.altitude
    is_dense = track.size >= 8 and track.usual_lapse < _LONGEST_LAPSE + SECOND
    if track.usual_lapse > SPARSE_LAPSE:
        return _evened(track)
    fastest, steepest = _limits(track)
    if is_dense:
        noise = _sideways_noise(track)
        if noise.max() > _SIDEWAYS_NOISE:
            places = smoothed(time, places, noise, quiet=0.003 * G, hardest=0.3 * G)

    flown = np.append(0, np.cumsum(lengths(np.diff(places, axis=0))))
    progress = _progress(track, flown, fastest) if is_dense else flown
    places = _along(places, flown, _no_faster(time, np.maximum.accumulate(progress), fastest))

    if is_dense:
        noise = _noise(time, altitude).clip(max=_MOST_HEIGHT_NOISE)
        if noise.max() > _HEIGHT_NOISE:
            quiet, hardest = np.array([0.003, 0.1]) * G * _FEET_PER_NMI
            altitude = smoothed(time, altitude[:, None], noise, quiet, hardest)[:, 0]
            most = _MOST_CORRECTION * noise
            altitude = altitude.clip(track.altitude - most, track.altitude + most)
            altitude = altitude.clip(track.altitude.min(), track.altitude.max())
    # The inner call limits the climbs, and the outer one the descents.
    altitude = -_no_faster(time, -_no_faster(time, altitude, steepest), steepest)
    return track._replace(places=places, altitude=altitude)


def _evened(track: Track) -> Track:
    """Moves reports along their path, so that no short leg is much faster than the long ones.

    Among reports that are minutes apart, a short leg can be too fast by a rounded time.
    """
    lapses = np.diff(track.time)
    steps = track.steps
    fastest = 1.1 * (steps / lapses)[lapses > 1].max()
    if (steps <= fastest * lapses).all():
        return track
    flown = np.append(0, np.cumsum(steps))
    return track._replace(
        places=_along(track.places, flown, _no_faster(track.time, flown, fastest))
    )


def _progress(track: Track, flown: Array, fastest: float) -> Array:
    """Returns the smoothed distance along the path at each report, in nmi.

    The noise of that distance is the age of the positions, and has long tails.
    """
    time = track.time
    is_known = np.isfinite(track.speed)
    noise = _noise(time, flown)
    if noise.max() <= _ALONG_NOISE:
        return flown
    expected = np.zeros(track.size)
    hardest = 0.15 * G
    if is_known.mean() > 0.5:
        speed = ndimage.median_filter(track.speed[is_known], 5, mode="nearest")
        speed = np.interp(time, time[is_known], speed)
        reckoned = np.append(0, np.cumsum(np.diff(time) * (speed[1:] + speed[:-1]) / 2))
        if abs(reckoned[-1] - flown[-1]) < 0.1 * flown[-1]:
            # The reported speeds hold the accelerations, and leave little for the rest.
            expected = reckoned
            hardest = 0.03 * G
    noise = np.minimum(noise, JITTER * fastest)
    rest = (flown - expected)[:, None]
    return expected + smoothed(time, rest, noise, 0.002 * G, hardest, has_tails=True)[:, 0]


def _along(places: Array, flown: Array, progress: Array) -> Array:
    """Returns the places at the distances `progress` along a path.

    `flown` has the distances of the given places. Beyond its ends the path keeps its direction.
    """
    inside = progress.clip(0, flown[-1])
    reach = min(0.5, flown[-1] / 2)
    marks = np.append(inside, [reach, flown[-1] - reach])
    found = np.column_stack([np.interp(marks, flown, axis) for axis in places.T])
    second, last_but_one = found[-2:]
    beyond = (progress - inside)[:, None] / max(reach, 1e-9)
    return found[:-2] + beyond * np.where(beyond < 0, second - places[0], places[-1] - last_but_one)


def smoothed(
    time: Array, values: Array, noise: Array, quiet: float, hardest: float, has_tails: bool = False
) -> Array:
    """Smooths values that have a row for each time, and whose noise has the given deviations.

    The deviation of the acceleration is about `quiet` at least, and about `hardest` at most. The
    result `x` minimises `sum((values - x)**2 / noise**2) + sum(diff(slope(x))**2 / (q * span))`,
    where `q` is the square of the acceleration times its memory. Each round takes `q` from the one
    before. With tails the noise is Student's with three degrees of freedom, by reweighting.
    """
    lapses = np.diff(time).clip(min=0.1 * SECOND)
    spans = (lapses[:-1] + lapses[1:]) / 2
    early = 1 / lapses[:-1]
    late = 1 / lapses[1:]
    middle = -early - late
    weights = np.maximum(noise, 0.02 * noise.max()) ** -2
    squares = np.full(len(spans), hardest * (3 * quiet if has_tails else hardest))
    trust = np.ones(len(time))

    def bends(x: Array) -> Array:
        """Returns the change of slope at each inner point."""
        return early[:, None] * x[:-2] + middle[:, None] * x[1:-1] + late[:, None] * x[2:]

    given = bends(values)
    for _ in range(_ROUNDS):
        stiffness = 1 / (squares * _MEMORY * spans)
        bands = np.zeros((3, len(time)))
        # The unknown is the correction, which keeps the large coordinates out of the solve.
        pulls = np.zeros_like(values)
        bands[0] = weights * trust
        terms = (early, middle, late)
        for first, one in enumerate(terms):
            pulls[first : first + len(spans)] -= (stiffness * one)[:, None] * given
            for second in range(first, 3):
                bands[second - first, first : first + len(spans)] += stiffness * one * terms[second]
        correction = linalg.solveh_banded(bands, pulls, lower=True, check_finite=False)
        found = lengths(given + bends(correction)) / spans
        squares = np.minimum(ndimage.maximum_filter1d(found, 3), hardest) ** 2 + quiet**2
        if has_tails:
            trust = 4 / (3 + weights * lengths(correction) ** 2)
    return values + correction


def _off_the_chord(time: Array, values: Array) -> Array:
    """Returns how far each inner value lies off the straight line between its two neighbours."""
    share = (time[1:-1] - time[:-2]) / (time[2:] - time[:-2])
    share = share.reshape(-1, *[1] * (values.ndim - 1))
    return values[1:-1] - values[:-2] - share * (values[2:] - values[:-2])


def _local_deviation(misses: Array) -> Array:
    """Estimates the deviation of the noise at each report, from the misses of `_off_the_chord`.

    Taking differences of those removes a steady turn. For white noise they then have `sqrt(5)`
    times its deviation, and two thirds of them are within that.
    """
    sizes = ndimage.percentile_filter(abs(np.diff(misses)), 67, _NEIGHBOURS, mode="mirror")
    sizes = np.maximum(sizes, np.median(sizes))
    return np.concatenate([sizes[:1], sizes[:1], sizes, sizes[-1:]]) / np.sqrt(5)


def _noise(time: Array, values: Array) -> Array:
    """Estimates the deviation of the noise in each of the values."""
    return _local_deviation(_off_the_chord(time, values))


def _sideways_noise(track: Track) -> Array:
    """Estimates the deviation of the noise across the path at each report, in nmi."""
    right = np.cross(track.places[2:] - track.places[:-2], track.places[1:-1])
    misses = np.einsum("ij,ij->i", _off_the_chord(track.time, track.places), right)
    return _local_deviation(misses / lengths(right).clip(min=1e-9)).clip(max=_MOST_NOISE)


def _limits(track: Track) -> tuple[float, float]:
    """Returns the highest speed and climb that a leg may have, in nmi and in ft a minute.

    Neither is above that of the raw reports.
    """
    lapses = np.diff(track.time)
    reported = high(track.speed, 0.995)
    flown = track.net_speeds(30 * SECOND)
    if reported:
        speed = max(1.2 * reported + 5 * KNOT, 1.05 * high(flown, 0.9))
    else:
        speed = 1.3 * max(flown.max(), high(track.steps / lapses, 0.5)) + 10 * KNOT
    rises = [
        np.interp(track.time + side * 10 * SECOND, track.time, track.altitude) for side in (-1, 1)
    ]
    climb = max(1.3 * high(abs(rises[1] - rises[0]), 0.99) / (20 * SECOND), FLYABLE_CLIMB)
    steepest = (abs(np.diff(track.altitude)) / lapses).max()
    return min(speed, (track.steps / lapses).max()), min(climb, steepest)


def _no_faster(time: Array, values: Array, rate: float) -> Array:
    """Spreads every rise that is faster than `rate` evenly over the times before and after it."""
    line = rate * (time - time[0])
    rest = values - line
    if (np.diff(rest) <= 1e-9).all():
        return values
    return line + 0.5 * (np.minimum.accumulate(rest) + np.maximum.accumulate(rest[::-1])[::-1])
