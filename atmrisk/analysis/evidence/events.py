"""When recorded pairs were inside a zone, at exact times."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from atmrisk.airspace.zones import Zone
from atmrisk.simulation.approach import spans_inside, turning_points
from atmrisk.simulation.fleet import Fleet
from atmrisk.simulation.runtime.records import Table

_SAME_EVENT = 1e-3
"""Minutes. The maps of two stretches differ a little, which must not part an event."""


def events_of(fleet: Fleet, stretches: Table, zone: Zone) -> Iterator[dict[str, Any]]:
    """For the stretches of one pair."""
    start, end = spans_inside(stretches, fleet.volume(zone)).T
    inside = np.flatnonzero(start < end)
    breaks = np.flatnonzero(start[inside[1:]] - end[inside[:-1]] > _SAME_EVENT) + 1
    for rows in np.split(inside, breaks) if len(inside) else ():
        parts = stretches[rows]
        parts["start"] = start[rows]
        parts["end"] = end[rows]
        a, b = (fleet.flights[parts[side][0]].id for side in "ab")
        times = {
            "start": start[rows[0]],
            "end": end[rows[-1]],
            "duration": end[rows[-1]] - start[rows[0]],
        }
        yield {"a": a, "b": b, "zone": zone.name, **times, **_closest(parts, zone)}


def _closest(parts: Table, zone: Zone) -> dict[str, float]:
    """The point of the least horizontal distance, and the most of the zone that was ever lost."""
    lapses = turning_points(parts, zone.vertical / zone.horizontal)
    horizontal = abs(parts["position"] + lapses * parts["velocity"])
    vertical = abs(parts["height"] + lapses * parts["climb"])
    best = horizontal.argmin()
    kept = np.maximum(horizontal / zone.horizontal, vertical / zone.vertical).min()
    return {
        "time": (parts["origin"] + lapses).flat[best],
        "horizontal": horizontal.flat[best],
        "vertical": vertical.flat[best],
        "severity": max(1 - kept, 0.0),
    }
