"""`auto` beside the referee, on cases that were drawn without asking atmrisk.

The referee's opinions do not depend on atmrisk, and so are kept in `tests/data/referee.csv` and
`tests/data/referee-named.csv`. Run this module to draw them anew.
"""

import csv
import math
import sys
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from benchmarks.cost import ROOT
from benchmarks.validation.table import Table
from tests.support import referee
from tests.support.referee.cases import case, kind_of
from tests.support.referee.named_cases import NAMES, named_case, seed_of
from tests.support.refereed import LEAST_HITS, beside_the_referee

COUNT, _FIRST_TRY, _SECOND_TRY = 1000, 5000, 30_000
_NAMED_PRECISION, _NAMED_SAMPLES = 0.03, 60_000


def opinion(number):
    """A case that the referee finds hard gets a second, longer run, which replaces the first."""
    found = referee.estimate(case(number), (number, 0), most_samples=_FIRST_TRY)
    if found.effective_hits < LEAST_HITS:
        found = referee.estimate(case(number), (number, 1), 0.1, _SECOND_TRY)
    return [number, *(f"{each:.4g}" for each in found)]


def named_opinion(name):
    found = referee.estimate(named_case(name), seed_of(name), _NAMED_PRECISION, _NAMED_SAMPLES)
    return [name, *(f"{each:.4g}" for each in found)]


def store(name, rows):
    with (ROOT / "tests" / "data" / f"{name}.csv").open("w", newline="", buffering=1) as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["case", *referee.Opinion._fields])
        table.writerows(rows)


def compared(number):
    result, gap = beside_the_referee(number, precision=0.05, time_limit=10)
    return [
        str(number),
        kind_of(number),
        result.status.item(),
        f"{result.probability.item():.3g}",
        f"{gap:.2f}",
    ]


def summary(rows):
    kinds = defaultdict(list)
    for _, kind, status, _, gap in rows:
        for name in (kind, "**All**"):
            kinds[name].append((status, float(gap)))
    kinds["**All**"] = kinds.pop("**All**")

    def cells(found):
        gaps = np.array(
            [gap for status, gap in found if status == "converged" and not math.isnan(gap)]
        )
        others = [gap for status, gap in found if status != "converged" and not math.isnan(gap)]
        return [
            str(len(found)),
            str(len(gaps)),
            f"{gaps.mean():.2f}",
            f"{np.sqrt(np.mean(gaps**2)):.2f}",
            f"{abs(gaps).max():.1f}",
            f"{np.mean(abs(gaps) < 1.96):.1%}",
            f"{sum(gap < -4 for gap in others)} of {len(others)}",
        ]

    return [[name, *cells(found)] for name, found in kinds.items()]


TABLES = {
    "referee": Table(
        [
            "Kind",
            "Cases",
            "Compared",
            "Mean gap",
            "Root mean square",
            "Largest",
            "Within 1.96",
            "Others too low",
        ],
        [partial(compared, number) for number in range(COUNT)],
        summary,
    )
}

if __name__ == "__main__":
    with ProcessPoolExecutor(int(sys.argv[1]) if sys.argv[1:] else None) as pool:
        store("referee-named", pool.map(named_opinion, NAMES))
        store("referee", pool.map(opinion, range(COUNT)))
