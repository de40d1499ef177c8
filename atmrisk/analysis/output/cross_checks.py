"""Closed forms for single pairs, where their assumptions hold."""

import math
from collections.abc import Sequence

import numpy as np

from atmrisk.airspace.error_models.overlap import Difference, law_of, log_within
from atmrisk.airspace.error_models.sources import Navigation
from atmrisk.airspace.error_models.uncertainty import Uncertainty
from atmrisk.airspace.scenario import EVERYWHERE
from atmrisk.airspace.zones import Zone
from atmrisk.schema.declarations import Values
from atmrisk.simulation.fleet import Fleet
from atmrisk.simulation.runtime.records import Record

_MOST_PAIRS = 10
"""Only this many of the riskiest pairs are checked, to save time in traffic."""
_PARALLEL = math.sin(math.radians(1))
"""Tracks are parallel if the sine of the angle between them is under this."""
_PASSED = 4
"""The pass must lie this many standard deviations within the time in which both fly straight."""

_JUST_INSIDE = 1 - 1e-9
"""This factor on a zone's height keeps a pair that is exactly that far apart outside it."""
_SAME_SPEED = 1e-6
"""Speeds that differ by no more than this many nmi a minute are the same."""

# Reich counts entries, which is a probability only while a second one is unlikely. So his form is
# given only under these limits on the overlap, and on what the side and the top add to it.
_MOST_OVERLAP = 0.1
_MOST_EXTRA = 0.3


def cross_check_variables(
    fleet: Fleet,
    errors: Sequence[Uncertainty],
    pairs: Sequence[tuple[int, int]],
    zones: Sequence[Zone],
    has_reports: bool,
) -> Values:
    """Returns both closed forms by pair and zone, with NaN where one does not apply."""
    values = np.full((2, len(pairs), len(zones)), np.nan)
    for index, (a, b) in enumerate(pairs[:_MOST_PAIRS]):
        sources = errors[a], errors[b]
        if not all(each.straight_variances(0) for model in sources for each in model.sources):
            continue
        if fleet.scenario.has_flows or fleet.is_mitigated or has_reports or fleet.scenario.chain:
            continue
        found = _pass(fleet, a, b)
        if found is None:
            continue
        for column, stated in enumerate(zones):
            zone = fleet.zone_among(stated, (a, b))
            if zone.shape == "cylinder" and not zone.look_ahead and found.is_whole(sources, zone):
                values[0, index, column] = found.paielli_erzberger(sources, zone)
                values[1, index, column] = found.reich(sources, zone)
    return {"pair_paielli_erzberger": values[0], "pair_reich": values[1]}


class _Pass:
    """A pass is two aircraft that fly straight and level throughout, seen when nearest."""

    def __init__(self, fleet: Fleet, stretch: Record, time: float, margin: float) -> None:
        self.velocity = complex(stretch["velocity"])
        self.height = float(stretch["height"])
        self.position = complex(stretch["position"]) + (time - stretch["origin"]) * self.velocity
        self.across = 1j * self.velocity / abs(self.velocity)
        self.margin = margin
        legs = fleet.tables.legs
        craft = fleet.tables.craft
        self.axes = [legs["axis"][stretch[f"leg_{n}"]] * stretch[f"turn_{n}"] for n in "ab"]
        self.ages = [time - craft["start"][stretch[n]] for n in "ab"]

    def _variance(self, sources: Sequence[Uncertainty], direction: complex | None) -> float:
        """Returns the relative error's variance along a direction, or vertically for `None`."""
        total = 0.0
        for errors, axis, age in zip(sources, self.axes, self.ages, strict=True):
            by_source = np.array([each.straight_variances(age) for each in errors.sources])
            variances = by_source.reshape(-1, 3).sum(axis=0)
            if direction is None:
                weights = [0.0, 0.0, 1.0]
            else:
                turn = direction / axis
                weights = [turn.real**2, turn.imag**2, 0.0]
            total += variances @ weights
        return total

    def is_whole(self, sources: Sequence[Uncertainty], zone: Zone) -> bool:
        """Says whether the whole pass through the zone lies in the time in which both fly."""
        along = math.sqrt(self._variance(sources, 1j * self.across))
        return zone.horizontal + _PASSED * along < self.margin * abs(self.velocity)

    def paielli_erzberger(self, sources: Sequence[Uncertainty], zone: Zone) -> float:
        """Returns the Gaussian mass of the strip that the zone sweeps, or NaN for heavy tails.

        The errors are frozen as they are at the pass.
        """
        if any(e.navigation and (e.navigation.tail or any(e.navigation.laplace)) for e in sources):
            return math.nan
        horizontal = abs(self.position), zone.horizontal, self._variance(sources, self.across)
        vertical = self.height, zone.vertical * _JUST_INSIDE, self._variance(sources, None)
        logs = [
            float(log_within(gap, size, np.array(variance)))
            for gap, size, variance in (horizontal, vertical)
        ]
        return math.exp(sum(logs))

    def reich(self, sources: Sequence[Uncertainty], zone: Zone) -> float:
        """Returns the entries in one passing on parallel tracks, by the front, side and top.

        A cylinder's top has a quarter of pi of a box's area. Its side is curved, so that the
        lateral speed adds only to second order.
        """
        parallel = abs((self.axes[0] / self.axes[1]).imag) < _PARALLEL
        one, other = (each.navigation or Navigation() for each in sources)
        only_navigation = all(
            each is model.navigation for model in sources for each in model.sources
        )
        if not (parallel and only_navigation and one.correlation_time == other.correlation_time):
            return math.nan
        overlap = 1.0
        extra = 0.0
        for axis, gap, size in (
            (1, abs(self.position), zone.horizontal),
            (2, self.height, zone.vertical * _JUST_INSIDE),
        ):
            difference = Difference(law_of(one, axis), law_of(other, axis))
            if axis == 1 and size**2 > self._variance(sources, self.across):
                return math.nan  # Reich's aircraft is small beside the lateral error.
            overlap *= math.exp(difference.log_overlap(gap, size))
            if overlap > 0:
                speed = difference.edge_speed(gap, size, one.correlation_time) / abs(self.velocity)
                extra += math.pi / 4 * (speed**2 if axis == 1 else speed * zone.horizontal / size)
        if extra < _MOST_EXTRA and overlap < _MOST_OVERLAP:
            return overlap * (1 + extra)
        return math.nan


def _pass(fleet: Fleet, a: int, b: int) -> _Pass | None:
    """Returns the pair's pass, unless a plan is not straight and level or a region applies."""
    stretches = fleet.stretches(a, b)
    craft, legs = fleet.tables
    for row in craft[[a, b]]:
        if row["changes_band"] or fleet.scenario.region != EVERYWHERE or fleet.scenario.exempt:
            return None
        flown = legs[row["first_leg"] : row["last_leg"] + 1]
        if (
            flown["climb"].any()
            or np.ptp(flown["speed"]) > _SAME_SPEED
            or (flown["axis"] != flown["axis"][0]).any()
        ):
            return None
    if not len(stretches) or not (speed := abs(stretches["velocity"])).all():
        return None
    times = (
        stretches["origin"] - (stretches["position"] * stretches["velocity"].conj()).real / speed**2
    )
    best = np.argmin(abs(times - times.clip(stretches["start"], stretches["end"])))
    margin = min(times[best] - stretches["start"][0], stretches["end"][-1] - times[best])
    return _Pass(fleet, stretches[best], times[best], margin)
