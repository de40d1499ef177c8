"""The heights of a plan along its route, from the rates and speeds of its type.

Distances here are flown through the air, since a type's gradient is the same in any wind.
"""

import itertools
import math
from collections.abc import Callable

import numpy as np
from scipy import optimize

from atmrisk.airspace.air.performance import EDGES, Performance
from atmrisk.airspace.geometry.surface import Array
from atmrisk.formats.readers.icao.routes import Route

_NEAR_ITS_LEVEL = 100.0


def profile_of(
    route: Route, distances: Array, performance: Performance, warn: Callable[[str], None]
) -> tuple[Array, Array]:
    """Returns the corners of the profile in nmi and ft, for points at these `distances`."""
    miles, heights = _before_the_descent(route, distances, performance)
    miles, heights = _with_the_descent(miles, heights, distances[-1], route, performance, warn)
    highest = max(point.level for point in route.points)
    if heights.max() < highest - _NEAR_ITS_LEVEL:
        warn(f"it is too short to reach {highest:,.0f} ft, and tops out at {heights.max():,.0f} ft")
    return miles, heights


def _way(start: float, end: float, knots: float, performance: Performance) -> tuple[Array, Array]:
    """Returns the nmi and the ft at the corners of a climb or a descent, at most this fast."""
    phase = performance.climb if end > start else performance.descent
    low, high = sorted((start, end))
    heights = np.array([low, *EDGES[(low < EDGES) & (high > EDGES)], high])
    if end < start:
        heights = heights[::-1]
    bands = np.searchsorted(EDGES, (heights[1:] + heights[:-1]) / 2)
    minutes = abs(np.diff(heights)) / phase.rates[bands]
    return np.append(0, np.cumsum(minutes * np.minimum(phase.knots[bands], knots) / 60)), heights


def _before_the_descent(
    route: Route, distances: Array, performance: Performance
) -> tuple[Array, Array]:
    """Returns the corners of the profile as if it never had to land.

    A cruise climb is steady, and ends where another level begins or where the descent does.
    """
    points = route.points
    miles = [0.0]
    heights = [points[0].level if math.isnan(route.first) else route.first]
    levels = [(point.level, point.top) for point in points]
    changes = [0, *(n for n in range(1, len(levels)) if levels[n] != levels[n - 1]), None]
    for first, after in itertools.pairwise(changes):
        assert first is not None
        level, top = levels[first]
        knots = points[first].speed
        along, passed = _way(heights[-1], level, knots, performance)
        miles.extend(max(distances[first], miles[-1]) + along)
        heights.extend(passed)
        if top is not None:
            until = distances[-1] - _way(top, route.last, points[-1].speed, performance)[0][-1]
            if after is not None:
                until = min(distances[after], until)
            soonest = miles[-1] + _way(level, top, knots, performance)[0][-1]
            miles.append(max(soonest, until))
            heights.append(top)
    return np.array(miles), np.array(heights)


def _with_the_descent(
    miles: Array,
    heights: Array,
    whole: float,
    route: Route,
    performance: Performance,
    warn: Callable[[str], None],
) -> tuple[Array, Array]:
    """Ends a profile after `whole` nmi at the destination, and descends as late as it can."""

    def descent_from(distance: float) -> tuple[Array, Array]:
        height = float(np.interp(distance, miles, heights))
        return _way(height, route.last, route.points[-1].speed, performance)

    def excess(distance: float) -> float:
        return descent_from(distance)[0][-1] - (whole - distance)

    if excess(0.0) > 0:
        gradient = abs(heights[0] - route.last) / whole
        warn(f"it needs {gradient:,.0f} ft in a mile to reach its destination")
        return np.array([0.0, whole]), np.array([heights[0], route.last])
    top = optimize.brentq(excess, 0.0, whole, xtol=1e-9)
    along, passed = descent_from(top)
    is_before = miles < top
    return np.append(miles[is_before], whole - along[-1] + along), np.append(
        heights[is_before], passed
    )
