"""Maps the density of recorded traffic, and the risk that it brings to one aircraft.

The density is the time that aircraft spent in a cell, over its volume and the recorded time.
`docs/guides/air-risk.md` gives the gas model that turns it into a rate.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyproj

from atmrisk.airspace.geometry.surface import Array, Indices
from atmrisk.airspace.inputs.remarks import Remark, caveat, warning
from atmrisk.airspace.scenario import EVERYWHERE, Flight, Scenario
from atmrisk.analysis.density.counts import NONE_SEEN, Counts
from atmrisk.analysis.density.coverage import RANGE, covered_cells, is_partly_silent
from atmrisk.analysis.density.lattice import Lattice
from atmrisk.analysis.density.route_rate import Watched, route_values, swept_by
from atmrisk.analysis.density.segments import Segments, middle_longitude, segments_of
from atmrisk.analysis.evidence.near_route import recorded_hours
from atmrisk.schema.declarations import Figure, Values, WithAttrs
from atmrisk.schema.kinds import observe as declared
from atmrisk.simulation.fleet import Fleet

# Around a route, the map reaches so many cells but at least so many nmi, and so many ft.
_CELLS_AROUND = 10
_NMI_AROUND = 3.0
_FEET_AROUND = 2000.0

_SLOW_SHARE = 0.1
"""A pass that was missed is taken to be as slow as this share of the time flown in its band."""
_SLOWEST = 20 / 60


class _Hours(NamedTuple):
    starts: Array
    recorded: Array


class TrafficMap:
    """The traffic of a fleet in cells of some nmi: all of it, or that around an `own` flight."""

    def __init__(
        self, scenario: Scenario, fleet: Fleet, size: float, own: Flight | None, spells: Array
    ) -> None:
        self._spells = spells
        self._size = size
        self._own_id = own and own.id
        middle = middle_longitude(fleet)
        self._traffic = segments_of(fleet, middle)
        self._route = segments_of(Fleet(_alone(scenario, own)), middle) if own else None
        self._ground = scenario.ground
        if own and own.ground is not None:
            self._ground = float(own.ground.min())
        self.lattice = self._lattice(scenario.geodetic)
        self._hours = _Hours(*recorded_hours(scenario, spells))
        self._pieces = self.lattice.pieces_of(self._traffic, self._hours.starts[0])
        self._flights = self._traffic.flight[self._pieces.segment]
        self._slow = self._slow_speeds()
        self._is_known = covered_cells(self.lattice, self._traffic)
        self._is_known.flat[self._pieces.cell] = True

    def remarks(self) -> Iterator[Remark]:
        """Warns if a map without a route, which has one recorded time, was heard unevenly."""
        if self._route is None and is_partly_silent(self.lattice, self._traffic, self._spells):
            yield warning(
                "parts of the map have no traffic for much of the recorded time, and their "
                "density is too low if no receiver heard them then; map them with --own, or "
                "with --start and --duration"
            )

    def _lattice(self, geodetic: bool) -> Lattice:
        if self._route is None:
            counted = self._traffic.pick(self._traffic.counts)
            points = np.concatenate([counted.start, counted.end])
            return Lattice.around(points, self._size, 0.0, self._ground, geodetic)
        points = np.concatenate([self._route.start, self._route.end])
        above = points + np.array([0, 0, _FEET_AROUND, 0])
        below = points - np.array([0, 0, _FEET_AROUND, 0])
        if self._ground is not None:
            below[:, 2] = below[:, 2].clip(min=min(self._ground, points[:, 2].min()))
        margin = max(_CELLS_AROUND * self._size, _NMI_AROUND)
        both = np.concatenate([above, below])
        return Lattice.around(both, self._size, margin, self._ground, geodetic)

    def _slow_speeds(self) -> Array:
        """Returns a slow speed for each band, from the traffic in it, or else from that nearest."""
        traffic = self._traffic
        speeds = []
        for middle in self.lattice.centres(2):
            apart = abs((traffic.start[:, 2] + traffic.end[:, 2]) / 2 - middle)
            near = np.flatnonzero(apart <= apart.min() + self.lattice.steps[2] / 2)
            near = near[np.argsort(traffic.speed[near], kind="stable")]
            flown = np.cumsum(traffic.minutes[near])
            speeds.append(traffic.speed[near[np.searchsorted(flown, _SLOW_SHARE * flown[-1])]])
        return np.maximum(speeds, _SLOWEST)

    def _exposures(self, cells: Indices, hours: Array | float) -> Array:
        """Returns the cubic nmi times the minutes for which each of some cells was watched."""
        _, rows, _ = np.unravel_index(cells, self.lattice.shape)
        return 60 * hours * self.lattice.volumes[rows]

    def _one_pass(self, hours: Array | float) -> Array:
        """Returns the density that one slow pass adds to a cell, by any hours, band and row."""
        watched = 60 * np.expand_dims(hours, (-1, -2)) * self.lattice.volumes
        return (self._size / self._slow)[:, None] / watched

    def _dense(self, figure: Figure, weights: Array, usual: Array) -> tuple[Values, Counts]:
        """Returns a figure for every cell. `usual` is the weight of one pass, by band and row."""
        counts = Counts.of(self._pieces.cell, self._flights, weights)
        bands, rows, _ = np.unravel_index(counts.keys, self.lattice.shape)
        lower, upper = counts.ends(usual[bands, rows])
        bound = np.where(self._is_known, NONE_SEEN * usual[..., None].astype(np.float32), np.nan)
        arrays = bound.copy(), 0 * bound, bound
        values = {}
        for column, array, seen in zip(
            figure.columns, arrays, (counts.total, lower, upper), strict=True
        ):
            array.flat[counts.keys] = seen
            values[column.name] = self._mapped(array)
        return values, counts

    def _mapped(self, array: np.ndarray) -> WithAttrs:
        return WithAttrs(array, {"grid_mapping": "crs"} if self.lattice.geodetic else {})

    def values(self) -> Values:
        hours = self._hours.recorded.sum()
        weights = self._pieces.minutes / self._exposures(self._pieces.cell, hours)
        values, counts = self._dense(declared.DENSITY, weights, self._one_pass(hours))
        passes = np.zeros(self.lattice.shape, np.int32)
        passes.flat[counts.keys] = counts.passes
        states = self._is_known.astype(np.int8) + (passes > 0)
        values |= {"grid_passes": self._mapped(passes), "grid_state": self._mapped(states)}
        values |= self._axes() | self._by_band() | self._by_hour()
        if self._route is not None:
            values |= self._of_the_own(self._route, weights)
        return values

    def _axes(self) -> Values:
        lattice = self.lattice
        x, y, heights = map(lattice.centres, range(3))
        east, north, up = (
            {"axis": a, "cell": s} for a, s in zip("XYZ", lattice.steps, strict=True)
        )
        values: Values = {"hour": self._hours.starts, "hours_recorded": self._hours.recorded}
        if lattice.geodetic:
            east |= {"standard_name": "longitude", "units": "degrees_east"}
            north |= {"standard_name": "latitude", "units": "degrees_north"}
            values["crs"] = WithAttrs(0, pyproj.CRS("EPSG:4326").to_cf())
        if self._ground is not None:
            up["ground"] = self._ground
        return values | {
            "grid_x": WithAttrs(x, east),
            "grid_y": WithAttrs(y, north),
            "grid_height": WithAttrs(heights, up | {"positive": "up"}),
        }

    def _by_band(self) -> Values:
        """Returns the mean density over the known cells of each band."""
        count = self.lattice.shape[0]
        watched = (
            60 * self._hours.recorded.sum() * (self._is_known.sum(axis=2) @ self.lattice.volumes)
        )
        bands, _, _ = np.unravel_index(self._pieces.cell, self.lattice.shape)
        counts = Counts.of(bands, self._flights, self._pieces.minutes)
        usual = self._size * np.sqrt(self._is_known.sum(axis=(1, 2))) / self._slow
        table = np.array([NONE_SEEN * usual, 0 * usual, NONE_SEEN * usual])
        table[:, counts.keys] = counts.total, *counts.ends(usual[counts.keys])
        table /= np.where(watched > 0, watched, np.nan)
        names = (column.name for column in declared.BAND_DENSITY.columns)
        return dict(zip(names, table, strict=True)) | {
            "band_passes": np.bincount(counts.keys, counts.passes, count).astype(int),
            "band_known": self._is_known.mean(axis=(1, 2)),
        }

    def _by_hour(self) -> Values:
        """Returns the cells that had traffic in each hour, and the bound on all others."""
        starts, recorded = self._hours
        cells = math.prod(self.lattice.shape)
        hours = (np.searchsorted(starts, self._pieces.time, "right") - 1).clip(min=0)
        weights = self._pieces.minutes / self._exposures(self._pieces.cell, recorded[hours])
        counts = Counts.of(hours * cells + self._pieces.cell, self._flights, weights)
        places = np.unravel_index(counts.keys, (len(starts), *self.lattice.shape))
        usual = self._one_pass(recorded)
        figures = counts.total, *counts.ends(usual[places[:3]])
        values: Values = {"visit_passes": counts.passes.astype(np.int32)}
        for name, indices in zip(("hour", "band", "row", "column"), places, strict=True):
            values[f"visit_{name}"] = indices.astype(np.int32)
        for column, each in zip(declared.VISIT_DENSITY.columns, figures, strict=True):
            values[column.name] = each.astype(np.float32)
        return values | {"unvisited_upper": (NONE_SEEN * usual).astype(np.float32)}

    def _of_the_own(self, route: Segments, densities: Array) -> Values:
        """Returns the own aircraft's rate in each cell, and its mean along the known route."""
        speed = float(np.average(route.speed, weights=route.minutes))
        traffic = self._traffic
        weights = densities * swept_by(traffic.speed, traffic.climb, speed)[self._pieces.segment]
        usual = self._one_pass(self._hours.recorded.sum())
        usual *= swept_by(self._slow, 0 * self._slow, speed)[:, None]
        values, _ = self._dense(declared.OWN_RATE, weights, usual)
        watched = Watched(self.lattice, traffic, self._hours.recorded.sum(), self._is_known, usual)
        return values | route_values(watched, route, speed) | {"own_id": self._own_id}


def _alone(scenario: Scenario, own: Flight) -> Scenario:
    """Returns the own flight's whole plan. One without an end lasts as long as the window."""
    start, end = scenario.window
    duration = end - start if own.onward else None
    return Scenario(own.id, (own,), scenario.geodetic, duration=duration).with_uncertainty("none")


def remarks_on(values: Values, scenario: Scenario) -> Iterator[Remark]:
    yield caveat("the map lacks aircraft that do not report, which near the ground may be most")
    yield Remark(
        f"a cell of the map is unknown unless traffic at or under its height was recorded within "
        f"{RANGE:g} nmi and around it"
    )
    if scenario.exempt:
        yield Remark("the map also has the traffic in the exempt areas")
    if values.get("own_known", 1) < 0.999:
        yield warning(
            f"the recording does not cover {math.ceil(100 - 100 * values['own_known'])}% of the "
            f"flight of {values['own_id']}, and the risk there is unknown"
        )
    if "own_id" in values and scenario.region != EVERYWHERE:
        yield warning("the region plays no part in the map around a route")
