"""An encounter of which one aircraft is early or late, or both are."""

import math
from dataclasses import dataclass

import numpy as np

from atmrisk.engine.caching import cached_property
from atmrisk.engine.result import TINY
from atmrisk.simulation.encounter import Encounter
from atmrisk.simulation.layout import STRETCH
from atmrisk.simulation.retiming.lags import Lags, exact_lags, rough_lags
from atmrisk.simulation.retiming.survey import ways_of
from atmrisk.simulation.retiming.templates import templates_of
from atmrisk.simulation.retiming.ways import Pair
from atmrisk.simulation.runtime.geometry import Volume
from atmrisk.simulation.runtime.records import Table, Tables
from atmrisk.simulation.sampling.workspace import Workspace

LOG_UNAIMED = math.log(1e-7)
"""A way with under this share of the highest mass is left to the true law."""
LOG_UNSEEN = math.log(1e-9)
"""Two legs whose bound is under this share of the mass are not searched."""


@dataclass(frozen=True, eq=False)
class RetimedEncounter(Encounter):
    """Its stretches are templates."""

    @property
    def limits(self) -> tuple[float, float]:
        (opens, closes), (start, end) = self.fleet.limits, self.span
        return float(max(opens, start)), float(min(closes, end))

    @cached_property
    def area_templates(self) -> Table:
        return np.empty(0, STRETCH)

    def _ways(self, craft: Table, zone: Volume, lags: Lags, fine: bool) -> Table:
        pair = Pair(0, 1, zone, *self.limits, self.area_templates, np.zeros(2, STRETCH))
        (widths,) = self.fleet.pair_widths(craft, np.array([[0, 1]]), zone.reach)
        tables = Tables(craft, self.fleet.tables.legs)
        return ways_of(tables, pair, lags, widths, fine, LOG_UNAIMED)

    def ways(self, craft: Table, zone: Volume, fine: bool) -> Table:
        """With these two rows in place of the aircraft's."""
        return self._ways(craft, zone, self._lags, fine)

    def templates(self, ways: Table, log_floor: float) -> Table:
        """For the legs of the ways with a higher bound, in the order in which they are flown."""
        ways = ways[ways["log_bound"] > log_floor]
        if self.b == self.fleet.ground:
            found = self.area_templates[np.unique(ways["template"])]
        else:
            legs = np.divmod(np.unique((ways["leg_a"] << 32) + ways["leg_b"]), 1 << 32)
            found = templates_of(self.fleet.tables, self.a, self.b, np.column_stack(legs))
        found["start"], found["end"] = self.limits
        return found

    @cached_property
    def _rough_lags(self) -> Lags:
        return rough_lags(self.fleet.tables, self.a, self.b)

    @cached_property
    def workspace(self) -> Workspace:
        near = np.empty(0, STRETCH)
        if self.fleet.has_shared_error:
            ways = self._ways(self.craft, self.widened, self._rough_lags, False)
            near = self.templates(ways, math.log(TINY) - 20)
        return Workspace(self.fleet, (self.a, self.b), near)

    @cached_property
    def _lags(self) -> Lags:
        if not self.craft["route_wind"].any():
            return self._rough_lags
        return self.workspace.run(exact_lags, self.a, self.b)

    def log_bound(self, craft: Table, zone: Volume) -> float:
        return min(np.logaddexp.reduce(self.ways(craft, zone, False)["log_bound"]), 0.0)

    @cached_property
    def own_ways(self) -> Table:
        """A fine survey, which covers the heaviest tails and all jumps."""
        return self.ways(self.craft, self.widened, True)

    @cached_property
    def stretches(self) -> Table:
        ways = self.own_ways
        return self.templates(ways, np.logaddexp.reduce(ways["log_mass"]) + LOG_UNSEEN)

    def live(self, floor: float) -> Table:
        return self.templates(self.ways(self.craft, self.widened, False), math.log(floor))
