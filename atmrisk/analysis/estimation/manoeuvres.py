"""Adds what barriers change to the pairs that were estimated in open loop.

A few plain closed-loop samples of each pair count the entries that manoeuvres cause and prevent.
The counts are nearly Poisson, and independent of the open-loop estimates. They are pooled, so that
together they resolve a sum although no single pair's would.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from atmrisk.airspace.geometry.surface import Array
from atmrisk.analysis.estimation.doubt import judged, with_unseen
from atmrisk.analysis.evidence.near_route import poisson_interval
from atmrisk.engine import Result, Status
from atmrisk.engine.result import MOST_IF_NONE, NORMAL_95
from atmrisk.engine.running.caching import cached_property
from atmrisk.schema.declarations import NO_ADVICE

_LEAST_ERROR = 1e-3
"""This floor on a relative error keeps the effective count of hits finite."""


class Counts(NamedTuple):
    """The entries that manoeuvres caused and prevented in so many samples of one pair."""

    caused: float
    prevented: float
    samples: float


class _Pooled(NamedTuple):
    """What manoeuvres add to the sum over some pairs."""

    change: float = 0.0
    below: float = 0.0
    """The interval of the change reaches so far below it, and `above` so far above."""
    above: float = 0.0
    caused: float = 0.0


@dataclass(frozen=True)
class Manoeuvres:
    """The counts of a zone's minor pairs, which correct their open-loop estimates."""

    bounds: Array
    """Each pair of the zone has a bound that allows for manoeuvres."""
    screened_out: float
    counts: Mapping[int, Counts]
    unflown: Mapping[int, float]
    """Each counted pair has a bound on the changes that its samples could not have shown."""
    precision: float

    @cached_property
    def causing(self) -> set[int]:
        """Returns the pairs in which a manoeuvre was seen to cause an entry."""
        return {pair for pair, counts in self.counts.items() if counts.caused}

    def added_to(self, result: Result, pairs: list[int], precision: float) -> Result:
        """Turns the open-loop sum over these pairs into the closed-loop one."""
        if not any(pair in self.counts for pair in pairs):
            return result
        change, below, above, caused = self._pooled(pairs)
        most = min(math.fsum(self.bounds[pairs]) + self.screened_out, len(pairs))
        value = min(max(result.probability + change, caused), most)
        upper = min(value + math.hypot(result.upper - result.probability, above), most)
        if not value:
            return Result.bounded(min(upper + self._unflown(pairs), most), NO_ADVICE)
        open_error = result.probability * result.relative_error if result.probability else 0.0
        error = math.hypot(open_error, (below + above) / (2 * NORMAL_95)) / value
        is_sound = result.trusted or not result.probability
        changed = replace(
            result,
            probability=value,
            lower=max(value - math.hypot(result.probability - result.lower, below), 0.0),
            upper=upper,
            relative_error=error,
            marks={**result.marks, "induced": (caused / value, above / (NORMAL_95 * value))},
            trusted=is_sound,
            effective_hits=max(error, _LEAST_ERROR) ** -2,
            status=Status.CONVERGED if is_sound else Status.UNCONVERGED,
        )
        return with_unseen(judged(changed, precision), self._unflown(pairs), precision, most)

    def added_to_a_bound(self, result: Result, pair: int) -> Result:
        """Returns the closed-loop bound of a pair that has no estimate, and showed no entry."""
        if pair not in self.counts:
            return result
        upper = result.upper + MOST_IF_NONE / max(self.counts[pair].samples, 1) + self.unflown[pair]
        return Result.bounded(min(upper, self.bounds[pair] + self.screened_out), NO_ADVICE)

    def with_unknown(self, bound: float, pairs: list[int]) -> float:
        """Adds to a bound what manoeuvres may do to these pairs beyond what was counted."""
        return bound + self._pooled(pairs).above + self._unflown(pairs)

    def _unflown(self, pairs: list[int]) -> float:
        return math.fsum(self.unflown.get(pair, 0.0) for pair in pairs)

    def _pooled(self, pairs: list[int]) -> _Pooled:
        """Pools the counts of these pairs, as if none had more samples than the one with fewest."""
        rows = [self.counts[pair] for pair in pairs if pair in self.counts]
        rows = [row for row in rows if row.samples]
        if not rows:
            return _Pooled()
        counts = np.array(rows)
        fewest = min(row.samples for row in rows)
        means = (counts[:, :2] / counts[:, 2:]).sum(axis=0)
        caused, prevented = means
        low, high = (abs(end / fewest - means) for end in poisson_interval(means * fewest))
        # The change is lowest if few entries are caused and many are prevented.
        below = math.hypot(low[0], high[1])
        above = math.hypot(high[0], low[1])
        return _Pooled(caused - prevented, below, above, caused)
