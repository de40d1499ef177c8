"""What the volumes meet: restricted areas, and the volumes of other flights."""

import itertools
from collections.abc import Sequence

import numpy as np
import shapely
from shapely import affinity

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
