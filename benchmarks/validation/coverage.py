"""How often a 95% interval holds the reference value."""

import statistics
from functools import partial

from atmrisk.analysis.execution.study import METHODS
from benchmarks.validation.flights import ROWS
from benchmarks.validation.table import Table
from tests.support.build import assess, example

AUTO_SEEDS, OTHER_SEEDS = 400, 100
_FOR_OTHERS = (("fast-pair", "within-10", ""), ("head-on", "conflict", ""))


def _runs(key, method, precision, count):
    """For each run: whether it converged, whether it holds the value, and its share of that."""
    name, zone, pair = key
    scenario, truth = example(name), float(ROWS[key]["probability"])
    first = 1000 * list(ROWS).index(key)
    for seed in range(first, first + count):
        options = {"method": method, "precision": precision, "seed": seed}
        result = assess(scenario, zone, pair=pair.split() or None, **options)
        holds = result.lower.item() <= truth <= result.upper.item()
        yield result.status.item() == "converged", holds, result.probability.item() / truth


def cells_of(runs):
    converged = [holds for settled, holds, _ in runs if settled]
    ratios = [ratio for _, _, ratio in runs]
    error = statistics.stdev(ratios) / len(ratios) ** 0.5
    return [
        str(len(runs)),
        str(len(converged)),
        str(sum(converged)),
        f"{statistics.fmean(converged):.1%}" if converged else "",
        f"{statistics.fmean(ratios):.3f} ± {error:.3f}",
    ]


def of_auto(name):
    keys = [key for key in ROWS if key[0] == name]
    return [name, *cells_of([run for key in keys for run in _runs(key, "auto", 0.05, AUTO_SEEDS)])]


def of_method(method, key):
    runs = list(_runs(key, method, 0.2, OTHER_SEEDS))
    return [f"`{method}` on {key[0]}, {key[1]}", *cells_of(runs)]


def with_total(rows):
    runs, converged, holding = (sum(int(row[column]) for row in rows) for column in (1, 2, 3))
    total = [str(runs), str(converged), str(holding), f"{holding / converged:.1%}"]
    return [*rows, ["**All**", *total, ""]]


HEADINGS = ["Runs", "Converged", "Of those, hold it", "Coverage", "Mean over the reference"]
TABLES = {
    "coverage": Table(
        ["Scenario", *HEADINGS],
        [partial(of_auto, name) for name in dict.fromkeys(key[0] for key in ROWS)],
        with_total,
    ),
    "method-coverage": Table(
        ["Method", *HEADINGS],
        [partial(of_method, method, key) for key in _FOR_OTHERS for method in list(METHODS)[1:]],
        with_total,
    ),
}
