"""Searches outwards for the first shift at which a risk, which may rise again, meets a target."""

import math
from collections.abc import Callable

from atmrisk.airspace.geometry.moves import ShiftAxis
from atmrisk.analysis.search.curve import ROUGH, Crossing, Curve, is_known, level_of
from atmrisk.engine import Result

_GROWTH = 0.06
"""A step is at least this share of the distance so far. More is quicker, but can pass a gap."""
_DIP_HALVINGS = 6
"""A dip is narrowed down so many times. More would find narrower gaps, at two estimates each."""
_RESOLUTION = 1e-3
"""A jump in the risk is located to within this share of a step."""


class Scan:
    """A search in one direction. Its steps grow slowly, and it looks into every dip."""

    def __init__(
        self,
        risk: Callable[[float, float], Result],
        axis: ShiftAxis,
        farthest: float,
        unmoved: Result,
    ) -> None:
        self._risk = risk
        self._axis = axis
        self.farthest = farthest
        self.points = {0.0: unmoved}
        self.cut_short = False

    def first_crossing(self, target: float, precision: float) -> Crossing | None:
        """Returns the least distance that meets the target, or None if none was found."""
        safe = self._first_safe(target)
        if safe is None:
            return None
        unsafe = max(
            (x for x, p in self.points.items() if x < safe and p.lower > target), default=0.0
        )
        # A curve rises, so that it runs back from the safe shift.
        resolution = _RESOLUTION * self._axis.step
        curve = Curve(lambda x, error: self._risk(-x, error), -safe, -unsafe, resolution)
        curve.points = {-x: p for x, p in self.points.items() if unsafe <= x <= safe}
        found = curve.crossing(target, precision, self._axis.scale * precision)
        self.cut_short |= math.isnan(found.value)
        self.points |= {abs(x): point for x, point in curve.points.items()}
        return found._replace(
            value=abs(found.value), lower=abs(found.upper), upper=abs(found.lower)
        )

    def _at(self, distance: float) -> Result:
        if distance not in self.points:
            self.points[distance] = self._risk(distance, ROUGH)
        self.cut_short |= not is_known(self.points[distance])
        return self.points[distance]

    def _first_safe(self, target: float) -> float | None:
        """Steps outwards, and returns the first distance that surely meets the target."""
        visited = [0.0]
        while visited[-1] < self.farthest and not self.cut_short:
            step = max(self._axis.step, _GROWTH * visited[-1])
            visited.append(min(visited[-1] + step, self.farthest))
            if self._at(visited[-1]).upper <= target:
                return visited[-1]
            if len(visited) > 2 and (dip := self._in_dip(visited[-3:], target)) is not None:
                return dip
        return None

    def _in_dip(self, three: list[float], target: float) -> float | None:
        """Returns a distance that meets the target in a dip at the middle of three, if any does.

        Between two conflicts the risk falls and rises steeply, and a step can pass the gap.
        """
        left, middle, right = three
        for _ in range(_DIP_HALVINGS):
            low = self._at(middle)
            sides = [self._at(left), self._at(right)]
            if low.upper <= target:
                return middle
            is_above_a_side = low.lower > min(side.upper for side in sides)
            is_not_surely_lower = low.upper > max(side.lower for side in sides)
            if is_above_a_side or is_not_surely_lower:
                return None
            # Each flank is about straight in the logarithm, which limits how deep the dip can be.
            if level_of(low) * (level_of(low) / max(map(level_of, sides))) ** 2 > target:
                return None
            places = [left, 0.5 * (left + middle), middle, 0.5 * (middle + right), right]
            least = min((1, 2, 3), key=lambda index: level_of(self._at(places[index])))
            left, middle, right = places[least - 1 : least + 2]
        return middle if self._at(middle).upper <= target else None
