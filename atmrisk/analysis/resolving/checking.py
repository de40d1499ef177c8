"""Tests a choice with fresh samples of the flights as they would be flown."""

from dataclasses import replace

import numpy as np

from atmrisk.airspace.zones import Zone
from atmrisk.analysis.execution.study import Study
from atmrisk.analysis.resolving.chances import FINE, is_under, placed
from atmrisk.analysis.resolving.freedom import Choice, Freedom
from atmrisk.analysis.resolving.sampled import candidates_of
from atmrisk.engine import Result
from atmrisk.engine.running.parallel import child_seed

Pair = tuple[int, int]


class Checker:
    """Finds the pairs that are not shown to be under a probability.

    A pair is sampled once for each two options, so that it cannot pass by being tried again.
    """

    def __init__(self, freedom: Freedom, zone: Zone, probability: float) -> None:
        self._freedom = freedom
        self._zone = zone
        self._probability = probability
        self._results: dict[tuple[int, ...], Result] = {}
        self._checks = 0
        self.screened_out = 0.0
        """This is a bound on each pair that a check has not looked at."""

    def estimate_of(self, pair: Pair, choice: Choice) -> Result | None:
        """Returns what a check found for a pair, if any had to sample it."""
        return self._results.get((*pair, *choice[list(pair)].ravel().tolist()))

    def failing(self, choice: Choice, own: int | None, study: Study) -> dict[Pair, Result]:
        """Checks the pairs of a choice, or only those of the `own` flight."""
        self._checks += 1
        study = replace(study, seed=child_seed(study.seed, self._checks))
        flights = self._freedom.flown(choice)
        found, pairs = candidates_of(self._freedom, flights, self._zone, own, study)
        self.screened_out = max(self.screened_out, found.screened_out)
        bounds = found.bounds(0)
        rows = np.argsort(-bounds, kind="stable")[: np.count_nonzero(bounds > self._probability)]
        keys = {row: (*pairs[row].tolist(), *choice[pairs[row]].ravel().tolist()) for row in rows}
        new = np.array([row for row in rows if keys[row] not in self._results], int)
        span = self._probability, self._probability
        results = placed(found, new, span, FINE, study, "Checking the new plans")
        fresh = {keys[row]: each for row, each in zip(new, results, strict=True)}
        # A pair for which there was no time may get some later.
        self._results |= {key: each for key, each in fresh.items() if each.samples}
        known = self._results | fresh
        return {
            (key[0], key[1]): known[key]
            for key in keys.values()
            if not is_under(known[key], self._probability)
        }
