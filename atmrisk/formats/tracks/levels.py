"""Puts an aircraft that keeps a level exactly on it, unless it is really off that level.

A transponder reports in steps, and a level aircraft wanders among the nearest ones. If that were
kept, every pair on adjacent levels would lose its 1,000 ft. The error model stands for it instead.
A larger excursion, or an offset that lasts, is risk that no error model knows of, and stays.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from atmrisk.airspace.geometry.surface import Array
from atmrisk.formats.tracks.track import KNOT, Mask, Track

_LEVEL_STEP = 500.0
"""Levels are the multiples of so many ft."""
_OFF_LEVEL = 100.0
"""An aircraft within so many ft of a level is near it."""
_LOWEST_LEVEL = 2000.0
"""No aircraft is put on a level under so many ft."""
_SHORTEST_STAY = 1.0
"""An aircraft keeps a level if it stays near it for so many minutes, or for its whole track."""
_LEAST_SPEED = 60 * KNOT
"""An aircraft that is slower than this is not in cruise, and is not put on a level."""
_FINE_STEP = 25.0
"""Mode S reports altitudes in steps of so many ft."""
_COARSE_STEP = 100.0
"""Mode C reports altitudes in steps of so many ft."""


# An offset is steady if its mean is over this share of the wander, for this many minutes and
# reports. They are tuned: airliners that keep their level stay two steps off for up to two minutes.
_STEADY_SHARE = 0.75
_STEADY_TIME = 4.0
_STEADY_REPORTS = 7

_EASING = 300.0
"""The shift onto a level fades at so many ft a minute, so that it makes no steep step."""
PUT_ON_A_LEVEL = "were a transponder's step or two off a level and were put on it"


class Levelled(NamedTuple):
    """A track's altitudes after it was put on its levels."""

    altitude: Array
    is_held: Mask
    """These reports were put on a level."""
    is_beside: Mask
    """These reports are near a level on which the aircraft stays, and really off it."""


def hold_levels(track: Track, reported: Array) -> Levelled:
    """Puts a smoothed track on the levels that it keeps, wherever its offsets are only noise.

    `reported` has the altitudes of the track before it was smoothed.
    """
    level = np.round(track.altitude / _LEVEL_STEP) * _LEVEL_STEP
    is_held = np.zeros(track.size, bool)
    is_beside = np.zeros(track.size, bool)
    for stay in _stays(track, level):
        level[stay] += _usual_offset(reported[stay] - level[stay])
        offsets = reported[stay] - level[stay]
        smoothed = track.altitude[stay] - level[stay]
        is_held[stay] = _is_noise(offsets, smoothed, track.usual_lapse)
        is_beside[stay] = ~is_held[stay]
    if not is_held.any():
        return Levelled(track.altitude, is_held, is_beside)
    eased = track.altitude + _eased(level - track.altitude, is_held, track.time)
    # Easing must not make an excursion smaller.
    altitude = np.where(is_beside, track.altitude, eased)
    return Levelled(np.where(is_held, level, altitude), is_held, is_beside)


def _stays(track: Track, level: Array) -> list[slice]:
    """Returns the stretches in which an aircraft in cruise keeps near one level."""
    is_near = (abs(track.altitude - level) <= _OFF_LEVEL) & (level >= _LOWEST_LEVEL)
    is_new = np.append(True, (level[1:] != level[:-1]) | (is_near[1:] != is_near[:-1]))
    firsts = np.flatnonzero(is_new)
    lasts = np.append(firsts[1:], len(level)) - 1
    spans = track.time[lasts] - track.time[firsts]
    flown = np.append(0, np.cumsum(track.steps))
    stays = is_near[firsts] & ((spans >= _SHORTEST_STAY) | (len(firsts) == 1))
    stays &= flown[lasts] - flown[firsts] >= _LEAST_SPEED * spans
    return [slice(first, last + 1) for first, last in zip(firsts[stays], lasts[stays], strict=True)]


def _usual_offset(offsets: Array) -> float:
    """Returns the median offset of a stay that is mostly off its level, and otherwise 0.

    Such an aircraft, as one on a QNH, is held at that offset instead.
    """
    median = float(np.quantile(offsets, 0.5, method="nearest"))
    is_off = min(abs(median), abs(offsets.mean())) > _STEADY_SHARE * 2 * _FINE_STEP
    return median if is_off else 0.0


def _is_noise(offsets: Array, smoothed: Array, lapse: float) -> Mask:
    """Marks those of a stay's offsets from its level that the transponder's steps explain."""
    # Altitudes that were stored in metres come back a little off their steps.
    offsets = offsets.round()
    is_within_a_step = abs(smoothed.round()) <= _FINE_STEP
    if not _wanders(offsets):
        return is_within_a_step
    wander = 2 * _FINE_STEP if (offsets % _COARSE_STEP).any() else _COARSE_STEP
    count = max(round(_STEADY_TIME / lapse), _STEADY_REPORTS) | 1
    is_steady = abs(_running_means(offsets, count)) > _STEADY_SHARE * wander
    # The mean notices a steady offset late, and loses it early.
    is_at_its_end = ndimage.maximum_filter1d(is_steady, count) & ~is_within_a_step
    is_within_the_wander = np.maximum(abs(offsets), abs(smoothed.round())) <= wander
    return (is_within_a_step | is_within_the_wander) & ~is_steady & ~is_at_its_end


def _running_means(values: Array, count: int) -> Array:
    """Returns the mean of `count` values around each value.

    At the ends the window stops, and does not shrink.
    """
    count = min(count, len(values))
    sums = np.append(0, np.cumsum(values))
    firsts = (np.arange(len(values)) - count // 2).clip(0, len(values) - count)
    return (sums[firsts + count] - sums[firsts]) / count


def _wanders(offsets: Array) -> bool:
    """Says whether the altitude leaves its level more than once. One excursion is no flicker."""
    sides = np.sign(offsets)
    return bool(np.count_nonzero(sides[np.diff(sides, prepend=0) != 0]) > 1)


def _eased(shifts: Array, is_held: Mask, time: Array) -> Array:
    """Returns what is left at each report of the shifts of the held ones before and after it."""
    held = np.flatnonzero(is_held)
    after = np.searchsorted(held, np.arange(len(time)))
    eased = np.zeros(len(time))
    for nearest in (held[(after - 1).clip(min=0)], held[after.clip(max=len(held) - 1)]):
        left = (abs(shifts[nearest]) - _EASING * abs(time - time[nearest])).clip(min=0)
        eased = np.where(left > abs(eased), np.sign(shifts[nearest]) * left, eased)
    return eased
