"""`auto` on random scenarios, against other methods and against itself after a change of frame."""

import math
from collections import defaultdict
from functools import partial

import numpy as np

from atmrisk.engine import WeightedRedistribution
from benchmarks.validation.table import Table
from tests.support import brute_force
from tests.support.build import assess, deviations_apart, whole
from tests.support.random_scenarios import SYMMETRIES, checkable_scenario

COUNT, PRECISION = 300, 0.05
_PLAIN_ABOVE, _GRID_ABOVE = 1e-4, 0.01


def _by_another_method(case, auto, seed):
    chance = auto.probability.item()
    if chance > _PLAIN_ABOVE or not chance:
        return "`monte-carlo`", whole(case, "monte-carlo", 0.03 if chance > 3e-3 else 0.1, seed)
    for name, method in (("wr", WeightedRedistribution(500)), ("splitting", "splitting")):
        other = whole(case, method, 0.2, seed, time_limit=20)
        if other.status == "converged":
            return f"`{name}`", other
    return "No other method converged", None


def _against_the_grid(case, auto, seed):
    sources = [case.uncertainty_of(flight) for flight in case.flights]
    tails = [
        each.navigation.tail or any(each.navigation.laplace) for each in sources if each.navigation
    ]
    rough = any(each.brownian or each.wind or each.blunder for each in sources)
    if rough or any(tails) or not _GRID_ABOVE < auto.probability.item() < 0.99:
        return None
    found = brute_force.hits(case, case.zones[0], 2000, 1000, seed)
    truth, error = brute_force.share(np.any(list(found.values()), axis=0))
    return math.log(auto.probability.item() / truth) / math.hypot(error, auto.relative_error.item())


def checks(seed):
    """The seed and the estimate, then the name and the gap of each check."""
    case, rng = checkable_scenario(seed), np.random.default_rng(seed)
    auto = assess(case, precision=PRECISION, seed=10 * seed)
    name, other = _by_another_method(case, auto, 10 * seed + 1)
    gaps = {name: math.nan if other is None else deviations_apart(auto, other)}
    if (gap := _against_the_grid(case, auto, seed)) is not None:
        gaps["The grid"] = gap
    for number, change in enumerate(SYMMETRIES, start=2):
        again = whole(change(case, rng), "auto", PRECISION, 10 * seed + number)
        gaps[change.__name__.replace("_", " ").capitalize()] = deviations_apart(auto, again)
    if auto.status.item() == "exact":
        gaps = {"All checks of an exact 0 or 1": max(gaps.values(), key=abs)}
    elif auto.status.item() != "converged":
        gaps[f"`auto` was {auto.status.item()}"] = math.nan
    return [
        str(seed),
        f"{auto.probability.item():.3g}",
        *(f"{n}: {g:.2f}" for n, g in gaps.items()),
    ]


def summary(rows):
    gaps = defaultdict(list)
    for name, gap in (cell.rsplit(": ", 1) for row in rows for cell in row[2:]):
        gaps[name].append(float(gap))

    def figures(values):
        if np.isnan(values).all():
            return [""] * 4
        sizes = values.mean(), np.sqrt(np.mean(values**2)), abs(values).max()
        return [*(f"{size:.2f}" for size in sizes), str((abs(values) > 4).sum())]

    return [[name, str(len(each)), *figures(np.array(each))] for name, each in sorted(gaps.items())]


TABLES = {
    "random": Table(
        ["Check", "Scenarios", "Mean gap", "Root mean square", "Largest", "Over 4"],
        [partial(checks, seed) for seed in range(COUNT)],
        summary,
    )
}
