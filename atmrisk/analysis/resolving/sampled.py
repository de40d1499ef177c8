"""Curves for any errors, from bounds and samples. Only those that a choice runs into are made.

Most pairs that could meet at some lag and levels never come near each other in any good choice.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from atmrisk.airspace.geometry.surface import Array, Indices
from atmrisk.airspace.scenario import Flight
from atmrisk.airspace.zones import Zone
from atmrisk.analysis.estimation.candidates import Candidates, bounded, find_candidates
from atmrisk.analysis.execution.study import Study
from atmrisk.analysis.resolving.chances import rough_chances
from atmrisk.analysis.resolving.curves import Curves, Key
from atmrisk.analysis.resolving.freedom import Choice, Freedom
from atmrisk.engine.running.clock import check_time
from atmrisk.engine.running.parallel import child_seed
from atmrisk.simulation.bounds.screening import Screened

_CURVES_AT_ONCE = 150
"""So many curves share one fleet, which has a copy of each flight for each delay."""

Option = tuple[int, int, int]
"""An option has a flight, the index of its level, and its delay."""


class Learner:
    """Adds to the curves those that choices turn out to need."""

    def __init__(self, freedom: Freedom, zone: Zone, span: tuple[float, float]) -> None:
        self.curves = Curves(freedom.allowance.delay)
        self._freedom = freedom
        self._zone = zone
        self._span = span
        self._known: set[Key] = set()
        self._harmless: set[tuple[int, ...]] = set()
        """Each of these is a key and a lag at which samples were under the span."""
        self._lessons = 0

    def learn(self, choice: Choice, own: int | None, study: Study) -> bool:
        """Makes the curves of the pairs that matter in a choice, and says whether any was new.

        If `own` is given, only the pairs of that flight count.
        """
        self._lessons += 1
        study = replace(study, seed=child_seed(study.seed, self._lessons))
        freedom = self._freedom
        flights = [freedom.shifted(n, level, delay) for n, (level, delay) in enumerate(choice)]
        found, pairs = candidates_of(freedom, flights, self._zone, own, study)
        a, b = pairs.T
        entries = np.column_stack([pairs, choice[a, 0], choice[b, 0], choice[a, 1] - choice[b, 1]])
        rows = [
            row
            for row in np.flatnonzero(found.bounds(0) > self._span[0]).tolist()
            if tuple(entries[row, :4]) not in self._known
            and tuple(entries[row]) not in self._harmless
        ]
        chances = rough_chances(_only(found, rows), self._span, study)
        matters = chances > self._span[0]
        self._harmless.update(map(tuple, entries[rows][~matters]))
        keys = entries[rows][matters, :4]
        for first in range(0, len(keys), _CURVES_AT_ONCE):
            if study.progress:
                study.progress("Sampling pairs at each lag", first, len(keys))
            these = keys[first : first + _CURVES_AT_ONCE]
            seeded = replace(study, seed=child_seed(study.seed, first))
            self.curves.add(these, self._curves_of(these, seeded))
            self._known.update(map(tuple, these))
        return bool(len(keys))

    def _curves_of(self, keys: Indices, study: Study) -> Array:
        """Returns the chances at each lag, which the later of the two flights has as its delay."""
        most = self._freedom.allowance.delay
        wanted = [
            ((a, level_a, max(lag, 0)), (b, level_b, max(-lag, 0)))
            for a, b, level_a, level_b in keys.tolist()
            for lag in range(-most, most + 1)
        ]
        is_open = np.isfinite(self._freedom.costs)
        rows = [row for row, (one, other) in enumerate(wanted) if is_open[one] and is_open[other]]
        found, kept = bounded_options(
            self._freedom, [wanted[row] for row in rows], self._zone, study
        )
        chances = np.zeros(len(wanted))
        chances[np.array(rows)[kept]] = rough_chances(found, self._span, study)
        return chances.reshape(len(keys), -1)


def candidates_of(
    freedom: Freedom, flights: Sequence[Flight], zone: Zone, own: int | None, study: Study
) -> tuple[Candidates, Indices]:
    """Screens and bounds a choice's flights. It also returns the numbers of each pair's flights."""
    fleet, rows = freedom.fleet_of(flights)
    focus = () if own is None else (int(rows[own]),)
    found = find_candidates(fleet, [zone], focus, study.workers)
    check_time()
    return found, np.flatnonzero(rows >= 0)[found.pairs]


def bounded_options(
    freedom: Freedom, wanted: Sequence[tuple[Option, Option]], zone: Zone, study: Study
) -> tuple[Candidates, Indices]:
    """Bounds pairs of options, and says which of them the candidates are. The others cannot meet.

    The end of the window moves with the delay, so that no delay pushes an encounter past it.
    """
    options = {option: None for pair in wanted for option in pair}
    longest = max(delay for _, _, delay in options)
    fleet, rows = freedom.fleet_of((freedom.shifted(*each) for each in options), longest)
    row_of = dict(zip(options, rows.tolist(), strict=True))
    pairs = np.sort([[row_of[one], row_of[other]] for one, other in wanted], axis=1)
    delays = np.array([max(one[2], other[2]) for one, other in wanted])
    opens, closes = freedom.scenario.limits
    spans = np.column_stack([np.full(len(wanted), opens), closes + delays])
    if not fleet.has_retiming:
        spans = spans.clip(*fleet.window)
    kept = np.flatnonzero((pairs >= 0).all(axis=1))
    screened = Screened(pairs[kept], spans[kept], np.zeros(1))
    return bounded(fleet, [zone], screened, study.workers), kept


def _only(found: Candidates, rows: list[int]) -> Candidates:
    return replace(
        found,
        pairs=found.pairs[rows],
        spans=found.spans[rows],
        log_bounds=found.log_bounds[:, rows],
    )
