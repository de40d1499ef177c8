"""Finds where a rising probability passes a target, when only noisy estimates of it are known.

The number that it rises with is a *place*, such as the size of a zone. Rough estimates first find
two neighbours, which are near the target and surely on either side of it. One precise estimate in
between then gives the place, by interpolation in the log of the probability. The ends of the three
intervals give the interval of the place in the same manner.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import special

from atmrisk.analysis.estimation.doubt import doubt_of
from atmrisk.engine import Result, Status
from atmrisk.engine.result import TINY

ROUGH = 0.1
"""Points that only guide the search get this precision."""
_NEIGHBOUR = 0.6 * ROUGH
"""The neighbours of a target get this precision, so that their side of it is sure."""

# Neighbours aim at the first distance from a target, in the log of the probability, and may be as
# far as the second. Nearer ones interpolate better, but are harder to tell from the target.
_SIDE = 0.4
_WIDEST_SIDE = 1.0

_FINEST = 0.4
"""The middle estimate aims no finer than this factor on the precision, which limits its cost."""
_MOST_TRIES = 40
"""The search for neighbours gives up after so many rounds."""
_WIDEST_INTERVAL = 5
"""An interval wider than so many standard errors is tried again. A 95% interval has 3.9."""

# A sketch ends at the lowest probability over the first factor, and aims at it over the second.
_SKETCH_FLOOR = 10
_SKETCH_AIM = 30
# Above this probability the curve bends, so that neighbours must be within a small factor.
_LIKELY = 0.3
_LIKELY_STEP = 1.5

# A new place keeps this share of an interval from its ends. More is safer, and less is quicker.
_SKETCH_MARGIN = 0.25
_MIDDLE_MARGIN = 0.02
# The margin of a neighbour grows with each try. Its cap cycles, so that no place is tried for ever.
_FIRST_MARGIN = 0.01
_MARGIN_GROWTH = 3
_MOST_MARGIN = 0.45
_MARGIN_STEP = 0.1
_MARGIN_CYCLE = 3

_MOST_PROBABILITY = 0.999
"""Interpolation takes any higher probability as this, which keeps its probit finite."""


class Crossing(NamedTuple):
    """The place at which the probability passes a target, with its 95% interval."""

    value: float
    lower: float
    upper: float
    status: Status
    doubt: str = ""
    """This says why an estimate that the crossing rests on is not trusted."""


def level_of(result: Result) -> float:
    """Returns the probability, or its bound where that is all that is known."""
    return result.probability or result.upper


@dataclass
class Curve:
    """The estimates that have been made between the places `low` and `high`."""

    estimate: Callable[[float, float], Result]
    """This makes a fresh estimate, given a place and a precision."""
    low: float
    high: float
    resolution: float
    """A jump is located to within this."""
    points: dict[float, Result] = field(default_factory=dict)

    def at(self, place: float, precision: float = ROUGH) -> Result:
        """Returns the estimate at a place, which is made anew only if it is missing or rougher."""
        known = self.points.get(place)
        if known is None or (known.probability > 0 and known.relative_error > precision):
            known = self.estimate(place, precision)
            self.points[place] = known
        return known

    def sketch(self, lowest: float, decades: float = 1.2) -> None:
        """Adds points until, down to `lowest`, neighbours are within so many powers of ten."""
        pending = [(self.low, self.high)]
        while pending:
            left, right = pending.pop()
            ends = self.at(left), self.at(right)
            below, above = map(level_of, ends)
            step = _LIKELY_STEP if above > _LIKELY else 10**decades
            flat = above <= max(below, lowest / _SKETCH_FLOOR) * step
            if flat or right - left <= self.resolution or not all(map(is_known, ends)):
                continue
            bottom = max(below, lowest / _SKETCH_AIM)
            wanted = special.ndtr(0.5 * (_probit(bottom) + _probit(above)))
            middle = _between(left, right, below, above, wanted, _SKETCH_MARGIN)
            pending += [(left, middle), (middle, right)]

    def crossing(self, target: float, precision: float, error: float) -> Crossing:
        """Finds the place of a target that lies between the probabilities at the two ends.

        Neighbours on both sides give the slope, and a fresh estimate in between gives the place.
        That is made to `precision`, or finer if the place would have more than this `error`.
        """
        below, above = self._neighbours(target)
        ends = self.at(below), self.at(above)
        if not all(is_known(point) for x, point in self.points.items() if below <= x <= above):
            return self._unknown()
        if above - below <= self.resolution:
            exact = all(end.status is Status.EXACT for end in ends)
            status = Status.EXACT if exact else Status.CONVERGED
            return Crossing(below, below, above, status, doubt_of(ends[0]) or doubt_of(ends[1]))
        levels = [level_of(end) for end in ends]
        if _far_sides(levels, target, 2 * _WIDEST_SIDE):
            # The curve can have any shape between them, so that only the safe end is known.
            doubt = doubt_of(ends[0]) or doubt_of(ends[1])
            return Crossing(below, below, above, Status.UNCONVERGED, doubt)
        slope = math.log(max(levels[1], TINY) / max(levels[0], TINY)) / (above - below)
        finer = min(max(slope * error, _FINEST * precision), precision)
        middle = _between(below, above, levels[0], levels[1], target, _MIDDLE_MARGIN)
        found = self._through((below, middle, above), target, finer, precision)
        narrow = found.upper - found.lower <= _WIDEST_INTERVAL * error
        if narrow or not below < found.value < above:
            return found
        # A wide interval leans on a rough neighbour: one is close, or the middle is off.
        if all(is_known(self.at(place, finer)) for place in (below, above)):
            again = self._through((below, found.value, above), target, finer, precision)
            if again.status is Status.CONVERGED and not again.doubt and below < again.value < above:
                return again
        return found

    def _unknown(self) -> Crossing:
        """Returns the crossing of a search whose time ran out."""
        return Crossing(math.nan, self.low, self.high, Status.UNCONVERGED)

    def _through(
        self, places: tuple[float, float, float], target: float, finer: float, precision: float
    ) -> Crossing:
        """Interpolates through a fresh estimate at the middle place."""
        below, middle, above = places
        centre = self.estimate(middle, finer)
        self.points[middle] = centre
        if not is_known(centre):
            return self._unknown()
        three = self.points[below], centre, self.points[above]

        def passes(side: Callable[[Result], float], beyond: float, short: float) -> float:
            logs = np.log(np.maximum.accumulate([max(side(each), TINY) for each in three]))
            return float(np.interp(math.log(target), logs, places, left=short, right=beyond))

        lower = passes(lambda each: each.upper, above, self.low)
        upper = passes(lambda each: each.lower, self.high, below)
        sound = centre.probability > 0 and centre.trusted and centre.relative_error <= precision
        status = Status.CONVERGED if sound else Status.UNCONVERGED
        doubt = next(filter(None, map(doubt_of, three)), "")
        return Crossing(passes(level_of, above, below), lower, upper, status, doubt)

    def _neighbours(self, target: float) -> tuple[float, float]:
        """Returns places near the target that are surely on either side of it, or else the ends."""
        for attempt in range(_MOST_TRIES):
            places = sorted(self.points)
            above = next((x for x in places if self.points[x].lower > target), self.high)
            sure = (x for x in places[::-1] if x < above and self.points[x].upper < target)
            below = next(sure, self.low)
            ends = self.at(below), self.at(above)
            levels = [level_of(end) for end in ends]
            sides = _far_sides(levels, target, _WIDEST_SIDE)
            if not sides or above - below <= self.resolution or not all(map(is_known, ends)):
                break
            # Interpolation can stall at a jump or a bend, so that later tries tend to the middle.
            cap = _MOST_MARGIN - _MARGIN_STEP * (attempt % _MARGIN_CYCLE)
            margin = 0.5 if levels[0] == 0 else min(_FIRST_MARGIN * _MARGIN_GROWTH**attempt, cap)
            for sign in sides:
                wanted = min(target * math.exp(sign * _SIDE), 0.5 * (1 + target))
                self.at(_between(below, above, levels[0], levels[1], wanted, margin), _NEIGHBOUR)
        return below, above


def _far_sides(levels: list[float], target: float, widest: float) -> list[int]:
    """Lists the neighbours that are too far from the target: -1 for the lower, 1 for the upper."""
    return [
        sign
        for sign, level in zip((-1, 1), levels, strict=True)
        if sign * math.log(max(level, TINY) / target) > widest
    ]


def is_known(result: Result) -> bool:
    """Says whether there is an estimate or a bound. There is neither if time ran out first."""
    return result.status is not Status.UNCONVERGED or result.probability > 0


def _probit(probability: float) -> float:
    return float(special.ndtri(min(max(probability, TINY), _MOST_PROBABILITY)))


def _between(
    left: float, right: float, below: float, above: float, wanted: float, margin: float
) -> float:
    """Interpolates on the scale on which a Gaussian tail is straight, away from the ends."""
    rise = _probit(above) - _probit(below)
    share = (_probit(wanted) - _probit(below)) / rise if rise > 0 and below > TINY else 0.5
    return left + (right - left) * min(max(share, margin), 1 - margin)
