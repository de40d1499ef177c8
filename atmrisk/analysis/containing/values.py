"""The values of a result of `contain`."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import shapely

from atmrisk.airspace.inputs.units import METRES_PER_FOOT, METRES_PER_NMI
from atmrisk.airspace.scenario import Scenario
from atmrisk.analysis.containing import meetings
from atmrisk.analysis.containing.buffers import Goal
from atmrisk.analysis.containing.ellipsoid import Conversion
from atmrisk.analysis.containing.volumes import Volume
from atmrisk.analysis.estimation.risk import Risk
from atmrisk.analysis.estimation.sums import Part, add_up
from atmrisk.analysis.output import dataset
from atmrisk.engine import Result
from atmrisk.schema.declarations import Values
from atmrisk.schema.kinds import contain as declared

_NMI_PER_FOOT = METRES_PER_FOOT / METRES_PER_NMI


def _goal_values(prefix: str, goals: Sequence[Goal]) -> Values:
    return {
        f"{prefix}target": np.array([each.target for each in goals], float),
        f"{prefix}per": ["time" if each.is_per_time else "flight" for each in goals],
    }


def volume_values(volumes: Sequence[Volume], reasons: Sequence[str]) -> Values:
    """Returns the volumes and their blocks. `reasons` say why any has no verdict."""
    values = _goal_values("", [each.goal for each in volumes])
    values |= dataset.estimates(declared.OUTSIDE, [each.outside for each in volumes])
    for index, column in enumerate(declared.BUFFERS):
        values[column.name] = [each.buffers[index] for each in volumes]
        if any(each.banded for each in volumes):
            banded = [(each.banded or each.buffers)[index] for each in volumes]
            values[declared.BANDED[index].name] = banded
    return (
        values
        | _block_values(volumes)
        | {
            "id": [each.id for each in volumes],
            "message": [each.outside.message for each in volumes],
            "verdict": ["inconclusive" if each else "met" for each in reasons],
            "reason": reasons,
            "blocks": [len(each.blocks) for each in volumes],
            "area": list(map(_covered, volumes)),
            "reserved": list(map(_reserved, volumes)),
        }
    )


def _covered(volume: Volume) -> float:
    """Returns the square nmi under the blocks, of which each may share ground with others."""
    outlines = [each.outline for each in volume.blocks]
    if not outlines:
        return math.nan
    unshared = shapely.union_all(outlines).area / shapely.area(outlines).sum()
    return unshared * sum(each.area for each in volume.blocks)


def _reserved(volume: Volume) -> float:
    parts = (b.area * (b.ceiling - b.floor) * (b.end - b.start) for b in volume.blocks)
    return _NMI_PER_FOOT * sum(parts) or math.nan


def _block_values(volumes: Sequence[Volume]) -> Values:
    blocks = [block for each in volumes for block in each.blocks]
    rings = [shapely.get_coordinates(block.outline)[:-1] for block in blocks]
    x, y = np.concatenate([np.empty((0, 2)), *rings]).T
    values: Values = {
        f"block_{name}": np.array([getattr(block, name) for block in blocks], float)
        for name in ("start", "end", "floor", "ceiling", "area")
    }
    return values | {
        "block_volume": np.repeat(range(len(volumes)), [len(each.blocks) for each in volumes]),
        "block_corners": np.array(list(map(len, rings)), int),
        "corner_x": x,
        "corner_y": y,
    }


def height_values(conversion: Conversion | None) -> Values:
    if conversion is None:
        return {}
    least, most = conversion.to_ellipsoid
    return {
        "to_sea_level": conversion.to_sea,
        "to_ellipsoid_least": least,
        "to_ellipsoid_most": most,
    }


def touch_values(volumes: Sequence[Volume], scenario: Scenario) -> Values:
    touched = meetings.touched_areas(volumes, scenario.areas, scenario.geodetic)
    values = _goal_values("touch_", [volumes[number].goal for number, _ in touched])
    if nearest := meetings.nearest_area(volumes, scenario.areas, scenario.geodetic):
        values |= {"nearest_area": nearest[0].name, "nearest_distance": nearest[1]}
    return values | {
        "touch_id": [volumes[number].id for number, _ in touched],
        "touch_area": [scenario.areas[index].name for _, index in touched],
        "touch_time": np.array(list(touched.values()), float),
    }


def overlap_values(
    volumes: Sequence[Volume], geodetic: bool, risk: Risk, precision: float
) -> Values:
    """Returns the pairs whose volumes overlap, the riskiest first, and their share of the risk."""
    ids = [flight.id for flight in risk.candidates.fleet.flights]
    known = {frozenset((ids[a], ids[b])): each for (a, b), (each,) in risk.pairs.items()}
    (unlisted,) = risk.unlisted
    unknown = Result.bounded(min(unlisted, 1.0)) if unlisted else Result.exact(0.0)
    rows = []
    for (a, b), time in meetings.overlaps(volumes, geodetic).items():
        chance = known.get(frozenset((volumes[a].id, volumes[b].id)), unknown)
        rows.append((volumes[a].id, volumes[b].id, volumes[a].goal, time, chance))
    rows.sort(key=lambda row: (-row[4].probability, -row[4].upper))
    goals = list(dict.fromkeys(each.goal for each in volumes))
    pairs = [{frozenset(row[:2]) for row in rows if row[2] == goal} for goal in goals]
    overlapping = [
        _sum(known, each, unlisted if each - known.keys() else 0.0, precision) for each in pairs
    ]
    apart = [_sum(known, known.keys() - each, unlisted, precision) for each in pairs]
    return {
        **_goal_values("overlap_", [row[2] for row in rows]),
        **dataset.estimates(declared.COLLISION, [row[4] for row in rows]),
        "overlap_a": [row[0] for row in rows],
        "overlap_b": [row[1] for row in rows],
        "overlap_time": np.array([row[3] for row in rows], float),
        **_goal_values("goal_", goals),
        "goal_pairs": list(map(len, pairs)),
        **dataset.estimates(declared.AMONG_OVERLAPPING, overlapping),
        **dataset.estimates(declared.AMONG_THE_REST, apart),
    }


def _sum(
    known: Mapping[frozenset[str], Result],
    pairs: set[frozenset[str]],
    leftover: float,
    precision: float,
) -> Result:
    parts = [Part(each, each.upper, True) for pair, each in known.items() if pair in pairs]
    return add_up(parts, leftover, precision)
