"""Random mitigated scenarios: `auto` beside plain Monte Carlo."""

from functools import partial

import numpy as np

from atmrisk.report.wording import number
from benchmarks.validation.table import Table
from tests.support.mitigated import KINDS, gaps_to_plain_samples

COUNT, PRECISION, SECONDS = 50, 0.1, 30
_GAPS = "Gaps of the total", "Of converged totals", "Of induced"


def compared(index):
    auto, plain, gaps = gaps_to_plain_samples(index, PRECISION, time_limit=SECONDS)
    figures = auto.probability, auto.induced / auto.probability, auto.status == "converged"
    values = *(each.item() for each in figures), *gaps.values(), plain.probability.item()
    return [KINDS[index % len(KINDS)], *(f"{float(each):.4g}" for each in values)]


def _sizes(gaps):
    """On a slow machine, no run of a kind may converge in time."""
    if not len(gaps):
        return ""
    return f"{gaps.mean():.2f}; {np.sqrt(np.mean(gaps**2)):.2f}; {abs(gaps).max():.2f}"


def summary(rows):
    def of(kind):
        own = np.array([row[1:] for row in rows if kind in (row[0], "**All**")], float)
        chances, shares, converged, total, induced, _ = own.T
        return [
            kind,
            f"{converged.sum():.0f} of {len(own)}",
            f"{number(chances.min(), 1)} to {number(chances.max(), 1)}",
            str((shares > 0.5).sum()),
            *map(_sizes, (total, total[converged == 1], induced)),
        ]

    return [of(kind) for kind in (*KINDS, "**All**")]


TABLES = {
    "mitigation": Table(
        ["Kind", "Converged", "Probabilities", "Mostly induced", *_GAPS],
        [partial(compared, index) for index in range(COUNT)],
        summary,
    )
}
