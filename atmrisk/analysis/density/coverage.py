"""Which cells of a map a recording would have shown traffic in, had there been any.

Receivers need a line of sight, so traffic that was heard shows that the air above is covered too.
"""

import math

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from atmrisk.airspace.geometry.surface import Array, Mask
from atmrisk.analysis.density.lattice import Lattice
from atmrisk.analysis.density.segments import Segments
from atmrisk.analysis.evidence.silences import RANGE, silences_of

_ABOVE_ALL = 2000.0
"""A file may have been cut off at some height, so no band so many ft over all of it is covered."""
_MOST_ACROSS = 150
"""Coverage is judged at up to so many places across the map, each for the cells nearest to it."""
_THINNING = 0.5
"""Of the traffic in a square of so many nmi, only the lowest point is looked at."""
_MUCH = 0.25
"""A place that is silent for this share of the recorded time gets a warning."""


def covered_cells(lattice: Lattice, traffic: Segments) -> Mask:
    """Says by band, row and column whether traffic that is no higher surrounds a cell nearby."""
    scales = np.array([each.mean() for each in lattice.nmi_per_unit])
    points = np.concatenate([traffic.start, traffic.end])[:, :3] * np.append(scales, 1)
    points = points[np.argsort(points[:, 2], kind="stable")]
    squares = pd.DataFrame(np.floor(points[:, :2] / _THINNING))
    highest = points[-1, 2]
    points = points[~squares.duplicated().to_numpy()]

    stride = math.ceil(lattice.counts[:2].max() / _MOST_ACROSS)
    nearest = [np.arange(count) // stride for count in lattice.counts[:2]]
    judged = (
        scale
        * lattice.centres(axis)[(np.unique(each) * stride + stride // 2).clip(max=len(each) - 1)]
        for axis, (scale, each) in enumerate(zip(scales, nearest, strict=True))
    )
    x, y = np.meshgrid(*judged)
    covered = np.zeros(lattice.shape, bool)
    for band, middle in enumerate(lattice.centres(2)):
        lower = points[points[:, 2] <= middle + lattice.steps[2] / 2, :2]
        if len(lower) > 1 and middle <= highest + _ABOVE_ALL:
            hull = shapely.linestrings(lower).convex_hull
            distances, _ = KDTree(lower).query(np.stack([x, y], -1), distance_upper_bound=RANGE)
            is_covered = np.isfinite(distances) & shapely.intersects_xy(hull, x, y)
            covered[band] = is_covered[np.ix_(nearest[1], nearest[0])]
    return covered


def is_partly_silent(lattice: Lattice, traffic: Segments, spells: Array) -> bool:
    """Says whether the recording has long silences in any square of twice the range."""
    scales = np.array([each.mean() for each in lattice.nmi_per_unit])
    counted = traffic.pick(traffic.counts)
    squares = np.floor(counted.start[:, :2] * scales / (2 * RANGE)).T
    passes = pd.Series(counted.start[:, 3]).groupby([*squares, counted.flight]).mean()
    silent = (silences_of(times.to_numpy(), spells) for _, times in passes.groupby(level=[0, 1]))
    return any(np.diff(each).sum() > _MUCH * np.diff(spells).sum() for each in silent)
