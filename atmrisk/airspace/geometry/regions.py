"""Which parts of a flight lie in a region, or in an area where pairs are exempt."""

from collections.abc import Sequence

import numpy as np
import shapely
from numpy.typing import NDArray

from atmrisk.airspace.geometry.course import Course, times_through
from atmrisk.airspace.geometry.surface import Array, Surface
from atmrisk.airspace.scenario import Area, Region


def _near(x: Array, outline: shapely.Geometry, surface: Surface) -> Array:
    """Brings longitudes within half a turn of the outline. On a plane it changes nothing."""
    middle = (outline.bounds[0] + outline.bounds[2]) / 2
    return x if surface.radius == np.inf else (x - middle + 180) % 360 - 180 + middle


def crossings(
    course: Course, times: Array, spaces: Sequence[Area | Region], surface: Surface
) -> Array:
    """Returns the times at which legs that `cut` has made enter or leave any of the spaces."""
    levels = [level for space in spaces for level in (space.floor, space.ceiling)]
    found = [times_through(course, levels)]
    for space in spaces:
        outline = space.outline
        if outline is None:
            continue
        x, y, _, _ = course.at(surface, times[:-1])
        to_x, to_y, _, _ = course.at(surface, times[1:])
        ends = np.array([[_near(x, outline, surface), y], [_near(to_x, outline, surface), to_y]])
        lines = shapely.linestrings(ends.transpose(2, 0, 1))
        legs = np.flatnonzero(shapely.intersects(lines, outline.boundary) & (course.speed > 0))
        points, which = shapely.get_coordinates(
            shapely.intersection(lines[legs], outline.boundary), return_index=True
        )
        legs = legs[which]
        shares = shapely.line_locate_point(lines[legs], shapely.points(points), normalized=True)
        found.append(times[legs] + shares * np.diff(times)[legs])
    return np.concatenate(found)


def is_inside(
    course: Course, times: Array, space: Area | Region, surface: Surface
) -> NDArray[np.bool_]:
    """Says which legs lie in the space.

    No leg may cross the edge of the space, because each is judged by its middle.
    """
    x, y, _, altitude = course.at(surface, (times[:-1] + times[1:]) / 2)
    return holds(space, x, y, altitude, surface)


def holds(
    space: Area | Region, x: Array, y: Array, altitude: Array, surface: Surface
) -> NDArray[np.bool_]:
    """Says which points lie in the space, which includes its floor and its ceiling."""
    inside = (altitude >= space.floor) & (altitude <= space.ceiling)
    if space.outline is None:
        return inside
    return inside & shapely.intersects_xy(space.outline, _near(x, space.outline, surface), y)
