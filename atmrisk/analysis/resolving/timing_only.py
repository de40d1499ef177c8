"""Exact curves, for flights whose only error is to be early or late as a whole."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import special

from atmrisk.airspace.error_models.sources import Timing
from atmrisk.airspace.geometry.surface import Array
from atmrisk.airspace.scenario import Scenario
from atmrisk.airspace.zones import Zone
from atmrisk.analysis.resolving.curves import Curves
from atmrisk.analysis.resolving.freedom import Freedom
from atmrisk.analysis.resolving.lag_sets import lag_sets

_CELLS = 4000
"""The law of a lag is summed over so many cells to either side. The error is then under 0.2%."""
_UNSEEN = 0.01
"""Lags that together have under this share of the floor's probability are not looked at."""
_PUNCTUAL = Timing()

Survival = Callable[[Array], Array]
"""Such a function gives the chance that one flight is over so many minutes later than another."""


def has_timing_only(scenario: Scenario, zone: Zone) -> bool:
    """Says whether `exact_curves` holds for these errors and this zone."""
    if zone.look_ahead or zone.shape != "cylinder":
        return False
    for errors in {scenario.uncertainty_of(flight) for flight in scenario.flights}:
        others = [each for each in errors.sources if each is not errors.timing]
        if errors.band or any(any(each.axes) for each in others):
            return False
    return True


def exact_curves(freedom: Freedom, zone: Zone, floor: float) -> Curves:
    """Returns every curve that anywhere reaches the `floor`."""
    delay = freedom.allowance.delay
    laws = [freedom.scenario.uncertainty_of(each).timing or _PUNCTUAL for each in freedom.flights]
    distinct = {law: number for number, law in enumerate(dict.fromkeys(laws))}
    kinds = np.array([distinct[law] for law in laws])
    reach = delay + 2 * max(_reach_of(law, _UNSEEN * floor) for law in distinct)
    fleet, rows = freedom.fleet_of(freedom.variants.values(), reach)
    members = np.array(list(freedom.variants))[rows >= 0]
    sets = lag_sets(fleet, members[:, 0], zone, reach, freedom.scenario.limits)

    (a, level_a), (b, level_b) = members[sets.a].T, members[sets.b].T
    lags = np.arange(-delay, delay + 1)
    chances = np.empty((len(a), len(lags)))
    both, which = np.unique(kinds[a] * len(distinct) + kinds[b], return_inverse=True)
    by_kind = np.split(np.argsort(which, kind="stable"), np.cumsum(np.bincount(which))[:-1])
    listed = list(distinct)
    for kind, these in zip(both.tolist(), by_kind, strict=False):
        beyond = _survival(listed[kind // len(listed)], listed[kind % len(listed)])
        low, high = (end[these, None] - lags for end in (sets.low, sets.high))
        # The law is symmetric, and a difference of two small numbers keeps its precision.
        near = np.where(low + high > 0, low, -high)
        chances[these] = beyond(near) - beyond(near + (high - low))
    curves = Curves(delay)
    firsts = np.flatnonzero(np.diff(sets.a * len(fleet) + sets.b, prepend=-1))
    if len(firsts):
        chances = np.add.reduceat(chances, firsts)
        matters = chances.max(axis=1) > floor
        curves.add(np.column_stack([a, b, level_a, level_b])[firsts][matters], chances[matters])
    return curves


def _reach_of(law: Timing, chance: float) -> float:
    """Returns a shift in minutes that is exceeded with under this chance."""
    if law.tails == "laplace":
        return law.window / 2 - law.spread * math.log(chance) / math.sqrt(2)
    return law.window / 2 - law.spread * float(special.ndtri(min(chance, 0.1)))


@lru_cache(maxsize=256)
def _survival(one: Timing, other: Timing) -> Survival:
    laws = one, other
    if not any(law.reach for law in laws):
        return lambda minutes: (minutes < 0).astype(float)
    if not any(law.window or law.tails == "laplace" for law in laws):
        deviation = math.hypot(one.spread, other.spread)
        return lambda minutes: special.ndtr(-minutes / deviation)
    # A direct convolution adds only positive terms, and so keeps the far tail.
    width = (one.reach + other.reach) / _CELLS
    masses = np.ones(1)
    for law in laws:
        for part in _parts_of(law, width):
            masses = np.convolve(masses, part)
    edges = width * (np.arange(len(masses) + 1) - len(masses) / 2)
    beyond = np.append(np.cumsum(masses[::-1])[::-1], 0.0)
    return lambda minutes: np.interp(minutes, edges, beyond)


def _parts_of(law: Timing, width: float) -> list[Array]:
    """Returns the masses of a shift's `window` and of its `spread`, in cells centred on 0."""

    def masses(reach: float, beyond: Survival) -> Array:
        tails = beyond(width * (np.arange(math.ceil(reach / width) + 1) + 0.5))
        side = -np.diff(tails)
        return np.concatenate([side[::-1], [1 - 2 * tails[0]], side])

    parts = []
    reach = law.reach - law.window / 2
    if law.window:
        parts.append(masses(law.window / 2, lambda x: (0.5 - x / law.window).clip(min=0)))
    if law.spread and law.tails == "laplace":
        parts.append(masses(reach, lambda x: 0.5 * np.exp(-math.sqrt(2) * x / law.spread)))
    elif law.spread:
        parts.append(masses(reach, lambda x: special.ndtr(-x / law.spread)))
    return parts
