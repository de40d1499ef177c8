"""Thins a smooth track to a few straight legs."""

import numpy as np

from atmrisk.airspace.geometry.surface import Array
from atmrisk.formats.tracks.track import Mask, lengths

TOLERANCE_NMI = 0.02
"""A leg may miss a point by so many nmi. More would give fewer legs, but a less true track."""
TOLERANCE_FT = 30.0
"""A leg may miss a point's altitude by so many ft."""
_SHARE_OF_A_MINUTE = 0.01
"""The tolerances of a slow aircraft are finer: this share of what it flies in a minute."""
_FINEST = 0.1
"""However slow an aircraft is, its tolerances are at least this share of the usual ones."""
_TOLERANCE_BESIDE_A_LEVEL = 10.0
"""Just beside a level, a leg may miss by only so many ft. That is under half a transponder's step,
so that an offset of a step or two is not lost."""
_LONGEST_LEG = 10.0
"""The first point in every period of so many minutes is kept, however straight the track is."""
THINNED = (
    f"lay within {TOLERANCE_NMI} nmi and {TOLERANCE_FT:.0f} ft of a straight leg "
    "and were thinned out"
)


def corners(
    time: Array, places: Array, altitude: Array, is_held: Mask, is_beside: Mask | bool = False
) -> Mask:
    """Marks the points to keep, by Douglas and Peucker's method with distances at equal times.

    `is_held` marks the points on a level, and `is_beside` those that are a little off one.
    """
    speed = lengths(np.diff(places, axis=0)).sum() / (time[-1] - time[0])
    fineness = min(max(_SHARE_OF_A_MINUTE * speed / TOLERANCE_NMI, _FINEST), 1)
    values = np.column_stack([places / TOLERANCE_NMI, altitude / TOLERANCE_FT]) / fineness
    strictness = np.where(is_beside, max(fineness * TOLERANCE_FT / _TOLERANCE_BESIDE_A_LEVEL, 1), 1)
    up = places / lengths(places)[:, None]
    edges = np.diff(np.where(is_held, altitude, -np.inf).clip(min=-1e9)) != 0
    kept = is_held & (np.append(edges, True) | np.append(True, edges))
    kept |= np.append(True, np.diff(time // _LONGEST_LEG) > 0)
    kept[-1] = True
    while True:
        line = [np.interp(time, time[kept], column[kept]) for column in values.T]
        miss = values - np.column_stack(line)
        sideways = (miss[:, :3] ** 2).sum(axis=1) - (miss[:, :3] * up).sum(axis=1) ** 2
        excess = np.maximum(sideways, (strictness * miss[:, 3]) ** 2)
        worst = np.maximum.reduceat(excess, np.flatnonzero(kept))[np.cumsum(kept) - 1]
        needed = (excess == worst) & (excess > 1)
        if not needed.any():
            return kept
        kept |= needed
