"""Adding independent estimates."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from atmrisk.airspace.surface import Array
from atmrisk.engine import Result, Status
from atmrisk.engine.result import MORE_TIME, shortfall
from atmrisk.simulation.runtime.records import Table

_MANY = 100


def add_up(results: Sequence[Result], leftover: float, precision: float) -> Result:
    """The sum, with `leftover`, a bound on all that was not estimated, in its upper end.

    The distances to the ends of the intervals add in quadrature (Zou and Donner 2008).
    """
    if len(results) == 1 and leftover == 0:
        return results[0]
    total = math.fsum(result.probability for result in results)
    found = [result for result in results if result.probability > 0]
    unknown = [result for result in results if result.probability == 0 and result.upper > 0]
    # Among many pairs with hits, one that was sampled without any is an ordinary zero of the sum.
    zeros = [each.upper for each in unknown if each.samples and len(found) >= _MANY]
    leftover += math.hypot(*zeros)
    leftover += math.fsum(each.upper for each in unknown if not (zeros and each.samples))
    samples = sum(result.samples for result in results)
    if leftover <= 1e-15 * total and all(result.status is Status.EXACT for result in found):
        return Result.exact(total)
    worst = max(unknown, key=lambda result: result.upper, default=None)
    if not found:
        if worst and worst.status is Status.UNCONVERGED:
            return Result.unfinished(leftover, worst.message)
        return Result.bounded(leftover, worst.message if worst else "negligible", samples)

    error = math.hypot(*(_relative_error(each) * each.probability / total for each in found))
    below = math.hypot(*(each.probability - each.lower for each in found))
    above = math.hypot(*(each.upper - each.probability for each in found))
    doubtful = [r for r in found if not r.trusted and r.upper - r.probability > precision * total]
    message = ""
    if doubtful:
        message = doubtful[0].message
    elif leftover > precision * total:
        message = "some pairs are only bounded; " + (worst.message if worst else MORE_TIME)
    elif error > precision:
        message = f"{shortfall(error, precision)}; {MORE_TIME}"
    status = Status.UNCONVERGED if message else Status.CONVERGED
    trusted = not doubtful and leftover <= precision * total
    return Result(
        total, total - below, total + above + leftover, error, status, message, samples, trusted
    )


def _relative_error(result: Result) -> float:
    """A single sample has no error of its own, and is taken to be as large as it."""
    return 1.0 if math.isnan(result.relative_error) else result.relative_error


def judged(result: Result, precision: float) -> Result:
    """With the status that it has for the user's precision, and not for its own target."""
    if result.probability == 0 or not result.trusted or result.status is Status.EXACT:
        return result
    if result.relative_error <= precision:
        return replace(result, status=Status.CONVERGED, message="")
    message = f"{shortfall(result.relative_error, precision)}; {MORE_TIME}"
    return replace(result, status=Status.UNCONVERGED, message=message)


@dataclass
class PairEstimates:
    """One zone's pairs. Those without an estimate have only their bound."""

    results: dict[int, Result]
    bounds: Array
    screened_out: float

    def __getitem__(self, pair: int) -> Result:
        if pair in self.results:
            return self.results[pair]
        if self.bounds[pair] == 0 and not self.screened_out:
            return Result.exact(0.0)
        return Result.bounded(self.bounds[pair] + self.screened_out, "negligible")

    def unknown(self, pairs: Table) -> float:
        """A bound on the pairs that have no estimate."""
        results = (self.results.get(pair) or Result.bounded(self.bounds[pair]) for pair in pairs)
        return self.screened_out + math.fsum(r.upper for r in results if r.probability == 0)

    def add_up(self, pairs: Table | range, precision: float) -> Result:
        results = [self.results[pair] for pair in pairs if pair in self.results]
        rest = math.fsum(self.bounds[pair] for pair in pairs if pair not in self.results)
        return add_up(results, rest + self.screened_out, precision)
