"""What the volumes meet: restricted areas, and the volumes of other flights."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
import shapely
from shapely import affinity

from atmrisk.airspace.geometry.surface import surface_for
from atmrisk.airspace.scenario import Area
from atmrisk.analysis.containing.volumes import Volume


def _meeting(
    outlines: Sequence[shapely.Geometry], others: Sequence[shapely.Geometry], geodetic: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Returns the indices of each two outlines that meet. Longitudes may be a whole turn apart."""
    tree = shapely.STRtree(others)
    found = [tree.query(np.array(outlines, object), "intersects")]
    if geodetic and abs(shapely.total_bounds([*outlines, *others])[::2]).max() > 180:
        for turn in (-360, 360):
            turned = [affinity.translate(each, turn) for each in outlines]
            found.append(tree.query(np.array(turned, object), "intersects"))
    first, second = np.hstack(found)
    return first, second


def touched_areas(
    volumes: Sequence[Volume], areas: Sequence[Area], geodetic: bool
) -> dict[tuple[int, int], float]:
    """Returns when a volume first touches an area, by the numbers of each two that touch."""
    blocks = [(number, block) for number, each in enumerate(volumes) for block in each.blocks]
    found: dict[tuple[int, int], float] = {}
    if not (blocks and areas):
        return found
    outlines = [block.outline for _, block in blocks]
    for row, index in zip(*_meeting(outlines, [a.outline for a in areas], geodetic), strict=True):
        number, block = blocks[row]
        if block.floor <= areas[index].ceiling and areas[index].floor <= block.ceiling:
            key = number, int(index)
            found[key] = min(found.get(key, np.inf), block.start)
    return dict(sorted(found.items()))


def nearest_area(
    volumes: Sequence[Volume], areas: Sequence[Area], geodetic: bool
) -> tuple[Area, float] | None:
    """Returns the area that is about the nearest to any block as seen from above, and the nmi."""
    outlines = [block.outline for each in volumes for block in each.blocks]
    if not (outlines and areas):
        return None
    ground = shapely.MultiPolygon(outlines)
    scales = np.array([math.cos(math.radians(ground.centroid.y)) if geodetic else 1.0, 1.0])
    flat = shapely.transform([ground, *(each.outline for each in areas)], lambda xy: xy * scales)
    turns = (-360, 0, 360) if geodetic else (0,)
    turned = [affinity.translate(flat[0], turn * scales[0]) for turn in turns]
    lines = shapely.shortest_line(np.array(turned, object)[:, None], flat[1:]).ravel()
    nearest = int(np.argmin(shapely.length(lines)))
    one, other = (shapely.get_coordinates(lines[nearest]) / scales)[:, :, None]
    _, nmi = surface_for(geodetic).between(*one, *other)
    return areas[nearest % len(areas)], float(nmi[0])


def overlaps(volumes: Sequence[Volume], geodetic: bool) -> dict[tuple[int, int], float]:
    """Returns when two flights' volumes for one goal first overlap, by the volumes' numbers."""
    found: dict[tuple[int, int], float] = {}
    for goal in dict.fromkeys(each.goal for each in volumes):
        numbers = [number for number, each in enumerate(volumes) if each.goal == goal]
        blocks = list(itertools.chain.from_iterable(volumes[each].blocks for each in numbers))
        if len(numbers) < 2 or not blocks:
            continue
        owners = np.repeat(numbers, [len(volumes[each].blocks) for each in numbers])
        start, end, floor, ceiling = np.transpose([block[:4] for block in blocks])
        outlines = [block.outline for block in blocks]
        a, b = _meeting(outlines, outlines, geodetic)
        since = np.maximum(start[a], start[b])
        meet = (owners[a] < owners[b]) & (since <= np.minimum(end[a], end[b]))
        meet &= np.maximum(floor[a], floor[b]) <= np.minimum(ceiling[a], ceiling[b])
        for one, other, time in zip(owners[a][meet], owners[b][meet], since[meet], strict=True):
            key = int(one), int(other)
            found[key] = min(found.get(key, np.inf), float(time))
    return dict(sorted(found.items()))
