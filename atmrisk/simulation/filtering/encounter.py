"""An encounter that is conditioned on reports of where its aircraft have been."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from atmrisk.engine import Problem
from atmrisk.simulation.encounter import Approach, Encounter
from atmrisk.simulation.filtering.forecast import Forecast
from atmrisk.simulation.filtering.kalman import Filtered


@dataclass(frozen=True, eq=False, kw_only=True)
class ObservedEncounter(Encounter):
    """Its fleet is that of the time that is left. The filter has that of the whole window."""

    filtered: Filtered

    can_be_anchored: ClassVar[bool] = False

    @property
    def hasty_below(self) -> int:
        """A forecast makes no survey."""
        return 0

    @property
    def forecast_log_bound(self) -> float:
        return Forecast(self.filtered, [self]).log_bound

    def problem(self, encounters: Sequence[Encounter], approach: Approach) -> Problem:
        bound = math.fsum(each.rough_bound for each in encounters)
        return Forecast(self.filtered, encounters).problem(bound)
