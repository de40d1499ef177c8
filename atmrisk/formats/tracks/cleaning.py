"""Repairs to one recorded track, so that the recording's faults do not pass for risk."""

import itertools
from collections import Counter
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from atmrisk.airspace.surface import Array, Globe

TOLERANCE_NMI = 0.02
TOLERANCE_FT = 30.0

_FASTEST = 25.0
"""nmi/min."""
_STEEPEST = 12_000.0
"""ft/min."""
_JITTER = 5 / 60
"""Minutes by which a position can be older than its time stamp."""
_LEVEL_STEP, _OFF_LEVEL, _LEVEL_TIME = 500.0, 100.0, 1.0
_LONGEST_LEG = 10.0
_GLOBE = Globe()

Mask = NDArray[np.bool_]


class Track(NamedTuple):
    time: Array
    lat: Array
    lon: Array
    altitude: Array
    speed: Array

    def pick(self, rows: Mask | slice) -> "Track":
        return Track(*(column[rows] for column in self))

    @property
    def places(self) -> Array:
        return _GLOBE.place(self.lon, self.lat)

    @property
    def steps(self) -> Array:
        return np.linalg.norm(np.diff(self.places, axis=0), axis=1)


def drop_stale(track: Track, changes: Counter[str]) -> Track:
    """A receiver repeats the last position while it hears no new one."""
    repeated = (np.diff(track.lat) == 0) & (np.diff(track.lon) == 0)
    unknown = np.isnan(track.speed[1:])
    moving = track.speed[1:] > 20
    if unknown.any():
        moving |= unknown & (np.median(track.steps / np.diff(track.time)) > 1)
    stale = np.append(False, repeated & moving)
    changes["repeated a stale position and were skipped"] += int(stale.sum())
    return track.pick(~stale)


def drop_spikes(track: Track, changes: Counter[str]) -> Track:
    """Drops points that are farther from the median of their neighbours than can be flown."""
    if len(track.time) < 3:
        return track
    values = np.column_stack([track.places, track.altitude, track.time])
    size = min(9, len(values) - 1 + len(values) % 2)
    medians = scipy.ndimage.median_filter(values, size=(size, 1), mode="mirror")
    lapse = np.diff(track.time)
    nearest = np.minimum(np.append(lapse, np.inf), np.append(np.inf, lapse))
    flying_time = np.maximum(abs(medians[:, 4] - track.time), nearest) + _JITTER
    spike = np.linalg.norm((values - medians)[:, :3], axis=1) > _FASTEST * flying_time
    spike |= abs(values - medians)[:, 3] > 0.5 * _STEEPEST * flying_time
    changes["were spikes and were skipped"] += int(spike.sum())
    return track.pick(~spike)


def _jumps(track: Track) -> Mask:
    """The steps that no aircraft could fly."""
    lapse = np.diff(track.time) + _JITTER
    return (track.steps > _FASTEST * lapse) | (abs(np.diff(track.altitude)) > _STEEPEST * lapse)


def drop_strays(track: Track, changes: Counter[str]) -> Track:
    """Drops the shortest runs of points that jumps cut off, while they are only a few."""
    for size in (1, 1, 2, 3, 3):
        if not (jumps := _jumps(track)).any():
            break
        run = np.append(0, np.cumsum(jumps))
        stray = np.bincount(run)[run] <= min(size, len(run) // 3)
        changes["were spikes and were skipped"] += int(stray.sum())
        track = track.pick(~stray)
    return track


def split_at_jumps(track: Track, longest_gap: float) -> list[Track]:
    """No leg is drawn across a gap, nor where no aircraft could fly it."""
    jumps = (np.diff(track.time) > longest_gap) | _jumps(track)
    edges = [0, *(np.flatnonzero(jumps) + 1), len(track.time)]
    return [track.pick(slice(first, end)) for first, end in itertools.pairwise(edges)]


def retime(track: Track, changes: Counter[str]) -> Track:
    """Moves each position to the time at which the reported ground speed puts it.

    Positions are precise, but their age varies by seconds. Left as they are, they would give
    each leg a false speed, and a zone that looks ahead false conflicts.
    """
    known = track.speed > 60
    lapse = np.diff(track.time)
    if known.mean() < 0.9 or len(lapse) < 8 or np.median(lapse) > 0.5:
        return track
    speed = np.interp(track.time, track.time[known], track.speed[known]) / 60
    mean_speed = 0.5 * (speed[1:] + speed[:-1])
    lead = np.append(0.0, np.cumsum(track.steps / mean_speed - lapse))
    size = min(2 * round(0.75 / np.median(lapse)) + 1, len(lapse) | 1)
    usual = scipy.ndimage.median_filter(lead, size, mode="mirror")
    shift = lead - scipy.ndimage.uniform_filter1d(usual, size, mode="nearest")
    # More than this is no jitter, but a speed that disagrees with the positions.
    shift[(abs(shift) > 3 * _JITTER) | (abs(shift) < 1e-4)] = 0.0
    time = track.time + shift
    ordered = np.append(True, time[1:] > np.maximum.accumulate(time)[:-1] + 1e-6)
    if ordered.sum() < 2:
        return track
    changes["were moved in time, by seconds, to fit the reported speed"] += int(
        np.count_nonzero(shift[ordered])
    )
    changes["were out of order and were skipped"] += int((~ordered).sum())
    return track._replace(time=time).pick(ordered)


def hold_levels(track: Track, changes: Counter[str]) -> tuple[Track, Mask]:
    """Puts an aircraft that stays by a level on it. Also marks where that begins and ends."""
    level = np.round(track.altitude / _LEVEL_STEP) * _LEVEL_STEP
    near = abs(track.altitude - level) <= _OFF_LEVEL
    new = np.append(True, (level[1:] != level[:-1]) | (near[1:] != near[:-1]))
    firsts = np.flatnonzero(new)
    lasts = np.append(firsts[1:], len(level)) - 1
    span = track.time[lasts] - track.time[firsts]
    stays = (span >= _LEVEL_TIME) | (len(firsts) == 1)
    # An aircraft that keeps a full 100 ft off is not on that level.
    offset = np.add.reduceat(track.altitude - level, firsts) / (lasts - firsts + 1)
    stays &= near[firsts] & (abs(offset) < 0.9 * _OFF_LEVEL)
    altitude = np.where(stays[np.cumsum(new) - 1], level, track.altitude)
    changes[f"were up to {_OFF_LEVEL:.0f} ft off a level and were put on it"] += int(
        np.count_nonzero(altitude != track.altitude)
    )
    corners = np.zeros(len(level), dtype=bool)
    corners[firsts[stays]] = corners[lasts[stays]] = True
    return track._replace(altitude=altitude), corners


def thin(track: Track, kept: Mask, changes: Counter[str]) -> Track:
    """Douglas and Peucker's method, with distances taken at equal times."""
    values = np.column_stack([track.places / TOLERANCE_NMI, track.altitude / TOLERANCE_FT])
    up = _GLOBE.frame(track.lon, track.lat, track.lon)[1]
    kept = kept | np.append(True, np.diff(track.time // _LONGEST_LEG) > 0)
    kept[-1] = True
    while True:
        line = [np.interp(track.time, track.time[kept], column[kept]) for column in values.T]
        miss = values - np.column_stack(line)
        sideways = (miss[:, :3] ** 2).sum(axis=1) - (miss[:, :3] * up).sum(axis=1) ** 2
        excess = np.maximum(sideways, miss[:, 3] ** 2)
        worst = np.maximum.reduceat(excess, np.flatnonzero(kept))[np.cumsum(kept) - 1]
        if not (needed := (excess == worst) & (excess > 1)).any():
            break
        kept |= needed
    thinned = f"lay within {TOLERANCE_NMI} nmi and {TOLERANCE_FT:.0f} ft of a straight leg"
    changes[f"{thinned} and were thinned out"] += int((~kept).sum())
    return track.pick(kept)
