"""How often the 95% interval of a mitigated probability under 1e-6 holds its independent value."""

from functools import partial

import atmrisk
from benchmarks.validation.coverage import HEADINGS, cells_of, with_total
from benchmarks.validation.table import Table
from tests.support.build import whole
from tests.support.rare_mitigated import CASES, stored_values

RUNS, PRECISION = 20, 0.1
FEWER_RUNS = {"advisory-into-a-third": 10}
"""Each of its runs spends the whole budget of samples."""


def run_of(name, number):
    """Whether it converged, whether it holds the value, and its share of that."""
    truth, seed = stored_values()[name].probability, 1000 * list(CASES).index(name) + number
    found = whole(atmrisk.load(CASES[name].scenario), precision=PRECISION, seed=seed)
    holds = found.lower <= truth <= found.upper
    return found.status == "converged", holds, found.probability / truth


def of_case(name):
    value = stored_values()[name]
    label = f"{name}: {value.probability:.1e}, {value.induced / value.probability:.0%} induced"
    return [
        label,
        *cells_of([run_of(name, number) for number in range(FEWER_RUNS.get(name, RUNS))]),
    ]


TABLES = {
    "rare-mitigation": Table(
        ["Case", *HEADINGS], [partial(of_case, name) for name in CASES], with_total
    )
}
