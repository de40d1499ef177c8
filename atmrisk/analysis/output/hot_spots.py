"""Where, at what level and when the risk arises."""

from collections.abc import Sequence

import numpy as np

from atmrisk.airspace.geometry.surface import Array
from atmrisk.airspace.scenario import Scenario
from atmrisk.schema.declarations import Values, WithAttrs
from atmrisk.simulation.fleet import Fleet

# About so many cells span the studied flights on the map, in height and in time.
_CELLS_ACROSS = 45
_LEVELS = 10
_PERIODS = 12

_WIDTHS = np.outer(10.0 ** np.arange(-3, 3), [1, 2, 5]).ravel().round(3)
_FEET = np.array([100.0, 200, 500, 1000])
_MINUTES = np.array([1.0, 2, 5, 10, 15, 30, 60])


def _nearest(steps: Array, wanted: float) -> float:
    return float(steps[abs(np.log(steps / max(wanted, 1e-9))).argmin()])


def _cell_sizes(fleet: Fleet, studied: Sequence[int]) -> tuple[float, float, float]:
    """Round ones: in the unit of the map, in ft and in minutes. A few strays do not set them."""
    legs = fleet.tables.legs[:-1]
    owners = np.searchsorted(fleet.craft["first_leg"], np.arange(len(legs)), "right") - 1
    own = np.isin(owners, studied)
    times = np.concatenate([legs["start"][own], legs["end"][own]])
    x, y, altitude = fleet.midway(np.tile(owners[own], (2, 2)).T, times)
    if fleet.scenario.geodetic:
        x = np.angle(np.exp(1j * np.radians(x)) / np.exp(1j * np.radians(x)).sum(), deg=True)
    east, north, height = np.ptp(np.quantile([x, y, altitude], [0.01, 0.99], axis=1), axis=0)
    return (
        _nearest(_WIDTHS, max(east, north) / _CELLS_ACROSS),
        _nearest(_FEET, height / _LEVELS) if altitude.max() < 10_000 else 1000.0,
        _nearest(_MINUTES, (fleet.window[1] - fleet.window[0]) / _PERIODS),
    )


def hot_spot_variables(
    scenario: Scenario,
    fleet: Fleet,
    pairs: Sequence[tuple[int, int]],
    chances: Array,
    times: Array,
    planned: Array,
    studied: Sequence[int],
) -> Values:
    """Expected entries in the cells that have any. A pair counts where its entry typically is.

    `chances` and `times` are by pair and zone, and a time is not a number without an estimate.
    Where aircraft are early or late, `planned` has the time in the first one's plan.
    """
    pair, zone = np.nonzero(np.isfinite(times) & (chances > 0))
    time = times[pair, zone]
    members = np.array(pairs, dtype=int).reshape(-1, 2)[pair]
    is_late = np.isfinite(planned := planned[pair, zone])
    members[is_late, 1] = members[is_late, 0]
    x, y, altitude = fleet.midway(members, np.where(is_late, planned, time))
    size, feet, minutes = _cell_sizes(fleet, studied)
    into_hour = scenario.epoch.minute + scenario.epoch.second / 60 if scenario.epoch else 0.0
    places = [
        (x // size + 0.5) * size,
        (y // size + 0.5) * size,
        np.round(altitude / feet) * feet,
        (time + into_hour) // minutes * minutes - into_hour,
    ]
    cells, cell_of = np.unique(np.column_stack(places), axis=0, return_inverse=True)
    entries = np.zeros((len(cells), chances.shape[1]))
    np.add.at(entries, (cell_of.ravel(), zone), chances[pair, zone])
    return {
        "hot_spot_entries": entries,
        "hot_spot_x": WithAttrs(cells[:, 0], {"cell": size}),
        "hot_spot_y": WithAttrs(cells[:, 1], {"cell": size}),
        "hot_spot_altitude": WithAttrs(cells[:, 2], {"cell": feet}),
        "hot_spot_time": WithAttrs(cells[:, 3], {"cell": minutes}),
    }
