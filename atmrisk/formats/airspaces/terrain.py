"""Lets the limits of restricted areas follow the ground that the flights themselves state."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import shapely

from atmrisk.airspace.geometry.surface import Array
from atmrisk.airspace.inputs.errors import some
from atmrisk.airspace.inputs.remarks import warning
from atmrisk.airspace.scenario import Area, Scenario

_NEAR = 3.0
"""A leg tells of the ground under the areas within about so many nmi of it."""
_SLIGHT = 30.0
"""A limit that moves by fewer ft than this gets no warning."""
_MOST_NAMED = 3


def with_areas_over_the_routes(scenario: Scenario, grounds: Mapping[float, float]) -> Scenario:
    """Widens each area whose limits are above the ground, to hold over the routes' ground too.

    `grounds` has the altitude of the ground that led to each such limit, by the limit.
    """
    legs, lowest, highest = _legs_with_a_ground(scenario)
    if not (len(legs) and grounds):
        return scenario
    tree = shapely.STRtree(legs)
    areas = []
    moved = []
    for area in scenario.areas:
        near = tree.query(area.outline, "dwithin", _reach(area, scenario.geodetic))
        down = up = 0.0
        if len(near) and area.floor in grounds:
            down = max(grounds[area.floor] - float(lowest[near].min()), 0.0)
        if len(near) and area.ceiling in grounds:
            up = max(float(highest[near].max()) - grounds[area.ceiling], 0.0)
        areas.append(area._replace(floor=area.floor - down, ceiling=area.ceiling + up))
        if max(down, up) > _SLIGHT:
            moved.append(area.name)
    text = (
        f"the routes state another ground than the one for {some(moved, _MOST_NAMED)}, whose "
        "limits above the ground were widened to hold over both; check the ground elevation"
    )
    remarks = (*scenario.remarks, warning(text)) if moved else scenario.remarks
    return replace(scenario, areas=tuple(areas), remarks=remarks)


def _reach(area: Area, geodetic: bool) -> float:
    """Returns `_NEAR` in the scenario's coordinates, on the globe as degrees of longitude."""
    if not geodetic:
        return _NEAR
    latitude = min(np.abs(area.outline.bounds[1::2]).max(), 89.0)
    return float(_NEAR / 60 / np.cos(np.radians(latitude)))


def _legs_with_a_ground(scenario: Scenario) -> tuple[Array, Array, Array]:
    """Returns the legs as lines, with the lowest and the highest ground under each."""
    rows = [np.empty((0, 2, 3))]
    for flight in scenario.flights:
        if flight.ground is not None and not flight.is_recorded:
            points = np.column_stack([flight.x, flight.y, flight.ground])
            rows.append(np.stack([points, np.concatenate([points[1:], points[-1:]])], axis=1))
    ends = np.concatenate(rows)
    # A line of no length has no distance.
    lines = shapely.linestrings(ends[..., :2] + [[0, 0], [1e-9, 0]])
    return lines, ends[..., 2].min(axis=1), ends[..., 2].max(axis=1)
