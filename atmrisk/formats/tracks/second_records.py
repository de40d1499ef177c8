"""What a second record of an aircraft shows between the reports of the first."""

import numpy as np

from atmrisk.airspace.geometry.surface import Array
from atmrisk.formats.tracks.track import SECOND, Track, joined, lengths

# By so many nmi and ft a record can leave a straight line although its aircraft does not.
_NOISE = 0.15
_HEIGHT_NOISE = 100.0

_SHORTEST_DEVIATION = 15 * SECOND
"""A deviation is believed only between two main reports that are farther apart than this."""


def with_missed_deviations(main: Track, other: Track) -> Track:
    """Returns the main track, with the deviations that only the other record shows.

    A deviation is where the other record leaves its straight line between two reports of the main
    one. Only that is taken over, since two records can differ by a bias or by their clocks.
    """
    times = main.time[(main.time >= other.time[0]) & (main.time <= other.time[-1])]
    if len(times) < 2:
        return main
    between = (other.time > times[0]) & (other.time < times[-1]) & ~np.isin(other.time, times)
    extra = other.pick(between)
    line = _resampled(extra.time, times, _resampled(times, other.time, _points(other)))
    deviations = _points(extra) - line
    legs = np.searchsorted(times, extra.time)
    deviates = (lengths(deviations[:, :3]) > _NOISE) | (abs(deviations[:, 3]) > _HEIGHT_NOISE)
    # In a shorter time, no aircraft leaves its line by so much and comes back.
    deviates &= np.diff(times)[legs - 1] > _SHORTEST_DEVIATION
    points = _resampled(extra.time, main.time, _points(main)) + deviations
    extra = extra._replace(places=points[:, :3], altitude=points[:, 3])
    whole = joined([main, extra.pick(np.isin(legs, legs[deviates]))])
    return whole.pick(np.argsort(whole.time, kind="stable"))


def _points(track: Track) -> Array:
    """Returns a row for each report, with the three coordinates of its place and its altitude."""
    return np.column_stack([track.places, track.altitude])


def _resampled(times: Array, known: Array, points: Array) -> Array:
    """Interpolates points from the `known` times to other `times`."""
    return np.column_stack([np.interp(times, known, column) for column in points.T])
