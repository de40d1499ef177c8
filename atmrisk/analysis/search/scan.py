"""A search outwards for the first shift at which a risk, which may rise again, meets a target."""

import math
from collections.abc import Callable

from atmrisk.airspace.geometry.moves import ShiftAxis
from atmrisk.analysis.search.curve import ROUGH, Crossing, Curve, is_known, level_of
from atmrisk.engine import Result

_GROWTH = 0.06
_DIP_HALVINGS = 6


class Scan:
    """One direction. Steps grow slowly with the distance, and every dip is looked into."""

    def __init__(
        self,
        risk: Callable[[float, float], Result],
        way: ShiftAxis,
        farthest: float,
        unmoved: Result,
    ) -> None:
        self._risk = risk
        self._way = way
        self.farthest = farthest
        self.points = {0.0: unmoved}
        self.cut_short = False

    def first_crossing(self, target: float, precision: float) -> Crossing | None:
        safe = self._first_safe(target)
        if safe is None:
            return None
        unsafe = max(
            (x for x, p in self.points.items() if x < safe and p.lower > target), default=0.0
        )
        # A curve rises, so that it runs back from the safe shift.
        curve = Curve(lambda x, e: self._risk(-x, e), -safe, -unsafe, 1e-3 * self._way.step)
        curve.points = {-x: p for x, p in self.points.items() if unsafe <= x <= safe}
        found = curve.crossing(target, precision, self._way.scale * precision)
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
        visited = [0.0]
        while visited[-1] < self.farthest and not self.cut_short:
            step = max(self._way.step, _GROWTH * visited[-1])
            visited.append(min(visited[-1] + step, self.farthest))
            if self._at(visited[-1]).upper <= target:
                return visited[-1]
            if len(visited) > 2 and (dip := self._in_dip(visited[-3:], target)) is not None:
                return dip
        return None

    def _in_dip(self, three: list[float], target: float) -> float | None:
        """Between two conflicts the risk falls and rises steeply, and a step can pass the gap."""
        left, middle, right = three
        for _ in range(_DIP_HALVINGS):
            low = self._at(middle)
            sides = [self._at(left), self._at(right)]
            if low.upper <= target:
                return middle
            if low.lower > min(side.upper for side in sides) or low.upper > max(
                side.lower for side in sides
            ):
                return None
            # Each flank is about straight in the logarithm, which limits how deep the dip can be.
            if level_of(low) * (level_of(low) / max(map(level_of, sides))) ** 2 > target:
                return None
            places = [left, 0.5 * (left + middle), middle, 0.5 * (middle + right), right]
            least = min((1, 2, 3), key=lambda index: level_of(self._at(places[index])))
            left, middle, right = places[least - 1 : least + 2]
        return middle if self._at(middle).upper <= target else None
