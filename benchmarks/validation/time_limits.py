"""Whether converged intervals hold the truth when a time limit cuts a run over many pairs."""

import statistics
from functools import partial

import numpy as np

from benchmarks.validation.coverage import with_total
from benchmarks.validation.table import Table
from tests.support import copies
from tests.support.build import assess

RUNS = 40


def of_copies(count, spread):
    """The limits are random, from 0.7 to 2.5 times the time of a run without one."""
    traffic, truth = copies.copies(count, spread)
    seconds = min(assess(traffic, copies.ZONE, seed=seed).attrs["seconds"] for seed in (0, 1))
    rng, holding, ratios = np.random.default_rng([count, spread]), [], []
    for limit in seconds * np.exp(rng.uniform(*np.log([0.7, 2.5]), RUNS)):
        result = assess(traffic, copies.ZONE, seed=int(rng.integers(2**31)), time_limit=limit)
        if result.rate_status == "converged":
            holding.append(
                bool(result.expected_pairs_lower <= truth <= result.expected_pairs_upper)
            )
            ratios.append(result.expected_pairs.item() / truth)
    error = statistics.stdev(ratios) / len(ratios) ** 0.5
    return [
        f"{count}, {'unequal' if spread else 'equal'} risks",
        *map(str, (RUNS, len(holding), sum(holding))),
        f"{statistics.fmean(holding):.1%}",
        f"{statistics.fmean(ratios):.3f} ± {error:.3f}",
    ]


TABLES = {
    "time-limits": Table(
        ["Copies", "Runs", "Converged", "Of those, hold it", "Coverage", "Mean over the truth"],
        [partial(of_copies, count, spread) for count in (30, 100, 200, 400) for spread in (0, 3)],
        with_total,
    )
}
