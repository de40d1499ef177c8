"""From a smooth track to a few straight legs."""

import numpy as np

from atmrisk.airspace.surface import Array
from atmrisk.formats.tracks.track import KNOT, SECOND, Mask, Track, lengths

TOLERANCE_NMI, TOLERANCE_FT = 0.02, 30.0
_SHARE_OF_A_MINUTE = 0.01
"""The tolerances of a slow aircraft are finer: this share of what it flies in a minute."""
_FINEST = 0.1
_LEVEL_STEP, _OFF_LEVEL, _LEVEL_TIME, _LOWEST_LEVEL = 500.0, 100.0, 1.0, 2000.0
_LEAST_SPEED_ON_A_LEVEL = 60 * KNOT
_LONGEST_LEG = 10.0
PUT_ON_A_LEVEL = f"were up to {_OFF_LEVEL:.0f} ft off a level and were put on it"
THINNED = (
    f"lay within {TOLERANCE_NMI} nmi and {TOLERANCE_FT:.0f} ft of a straight leg "
    "and were thinned out"
)


def hold_levels(track: Track) -> tuple[Array, Mask]:
    """The altitudes, with an aircraft that stays by a level put on it, and where it is on one."""
    level = np.round(track.altitude / _LEVEL_STEP) * _LEVEL_STEP
    is_near = (abs(track.altitude - level) <= _OFF_LEVEL) & (level >= _LOWEST_LEVEL)
    is_new = np.append(True, (level[1:] != level[:-1]) | (is_near[1:] != is_near[:-1]))
    firsts = np.flatnonzero(is_new)
    lasts = np.append(firsts[1:], len(level)) - 1
    spans, flown = track.time[lasts] - track.time[firsts], np.append(0, np.cumsum(track.steps))
    stays = is_near[firsts] & ((spans >= _LEVEL_TIME) | (len(firsts) == 1))
    stays &= flown[lasts] - flown[firsts] >= _LEAST_SPEED_ON_A_LEVEL * spans
    # An aircraft that keeps a full 100 ft off is not on that level.
    offsets = np.add.reduceat(track.altitude - level, firsts) / (lasts - firsts + 1)
    is_held = (stays & (abs(offsets) < 0.9 * _OFF_LEVEL))[np.cumsum(is_new) - 1]
    if not is_held.any():
        return track.altitude, is_held
    # The shift fades out before and after, so that it makes no steep step.
    held = np.flatnonzero(is_held)
    after = np.searchsorted(held, np.arange(track.size))
    shift = np.zeros(track.size)
    for nearest in (held[(after - 1).clip(min=0)], held[after.clip(max=len(held) - 1)]):
        fading = (1 - abs(track.time - track.time[nearest]) / (30 * SECOND)).clip(min=0)
        own = (level - track.altitude)[nearest] * fading
        shift = np.where(abs(own) > abs(shift), own, shift)
    return np.where(is_held, level, track.altitude + shift), is_held


def corners(time: Array, places: Array, altitude: Array, is_held: Mask) -> Mask:
    """The points to keep, by Douglas and Peucker's method with distances taken at equal times."""
    pace = lengths(np.diff(places, axis=0)).sum() / (time[-1] - time[0])
    fineness = min(max(_SHARE_OF_A_MINUTE * pace / TOLERANCE_NMI, _FINEST), 1)
    values = np.column_stack([places / TOLERANCE_NMI, altitude / TOLERANCE_FT]) / fineness
    up = places / lengths(places)[:, None]
    edges = np.diff(np.where(is_held, altitude, -np.inf).clip(min=-1e9)) != 0
    kept = is_held & (np.append(edges, True) | np.append(True, edges))
    kept |= np.append(True, np.diff(time // _LONGEST_LEG) > 0)
    kept[-1] = True
    while True:
        line = [np.interp(time, time[kept], column[kept]) for column in values.T]
        miss = values - np.column_stack(line)
        sideways = (miss[:, :3] ** 2).sum(axis=1) - (miss[:, :3] * up).sum(axis=1) ** 2
        excess = np.maximum(sideways, miss[:, 3] ** 2)
        worst = np.maximum.reduceat(excess, np.flatnonzero(kept))[np.cumsum(kept) - 1]
        if not (needed := (excess == worst) & (excess > 1)).any():
            return kept
        kept |= needed
