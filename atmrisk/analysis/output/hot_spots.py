"""Where, at what level and when the risk arises."""

from collections.abc import Sequence

import numpy as np

from atmrisk.airspace.scenario import Scenario
from atmrisk.airspace.surface import Array
from atmrisk.analysis.output import dataset
from atmrisk.simulation.fleet import Fleet

_DEGREES, _NMI, _FEET, _MINUTES = 0.5, 30.0, 1000.0, 60.0


def hot_spot_variables(
    scenario: Scenario,
    fleet: Fleet,
    pairs: Sequence[tuple[int, int]],
    chances: Array,
    times: Array,
    planned: Array,
) -> dataset.Variables:
    """Expected entries in the cells that have any. A pair counts where its entry typically is.

    `chances` and `times` are by pair and zone, and a time is not a number without an estimate.
    Where aircraft are early or late, `planned` has the time in the first one's plan.
    """
    pair, zone = np.nonzero(np.isfinite(times) & (chances > 0))
    time, members = times[pair, zone], np.array(pairs, dtype=int).reshape(-1, 2)[pair]
    is_late = np.isfinite(planned := planned[pair, zone])
    members[is_late, 1] = members[is_late, 0]
    x, y, altitude = fleet.midway(members, np.where(is_late, planned, time))
    size, unit = _DEGREES if scenario.geodetic else _NMI, fleet.surface.unit
    into_hour = scenario.epoch.minute + scenario.epoch.second / 60 if scenario.epoch else 0.0
    places = [
        (x // size + 0.5) * size,
        (y // size + 0.5) * size,
        np.round(altitude / _FEET) * _FEET,
        (time + into_hour) // _MINUTES * _MINUTES - into_hour,
    ]
    cells, cell_of = np.unique(np.column_stack(places), axis=0, return_inverse=True)
    entries = np.zeros((len(cells), chances.shape[1]))
    np.add.at(entries, (cell_of.ravel(), zone), chances[pair, zone])
    units = {"x": unit, "y": unit, "altitude": "ft", "time": "min"}
    sizes = {"x": size, "y": size, "altitude": _FEET, "time": _MINUTES}
    return {"hot_spot_entries": (("hot_spot", "zone"), entries, {"units": "1"})} | {
        f"hot_spot_{name}": (
            "hot_spot",
            column,
            {"units": units[name], "cell": sizes[name]},
        )
        for name, column in zip(units, cells.T, strict=True)
    }
