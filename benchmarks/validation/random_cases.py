"""`auto` on random scenarios, against other methods and against itself after a change of frame."""

import math
from collections import defaultdict
from functools import partial

import numpy as np

from atmrisk.engine import WeightedRedistribution
from benchmarks.validation.table import Table
from tests.support import tilted_grid
from tests.support.build import assess, deviations_apart, whole
from tests.support.random_scenarios import SYMMETRIES, checkable_scenario

COUNT, PRECISION = 300, 0.05
_PLAIN_ABOVE = 1e-4


def _by_another_method(case, auto, seed):
    chance = auto.probability.item()
    if chance > _PLAIN_ABOVE or not chance:
        plain = whole(case, "monte-carlo", 0.03 if chance > 3e-3 else 0.1, seed)
        return {"`monte-carlo`": deviations_apart(auto, plain)}
    # Where the grid can serve, no long run is needed.
    for particles, seconds in ((500, 15), (3000, 90))[: 2 - _is_gaussian(case)]:
        other = whole(case, WeightedRedistribution(particles), 0.2, seed, time_limit=seconds)
        if other.status == "converged":
            return {"`wr`": deviations_apart(auto, other)}
    return {} if _is_gaussian(case) else {"`wr`, unconverged": deviations_apart(auto, other)}


def _is_gaussian(case):
    """And without wind, which the grid lacks."""
    return not any(
        each.wind or each.blunder or ((n := each.navigation) and (n.tail or any(n.laplace)))
        for each in map(case.uncertainty_of, case.flights)
    )


def _by_the_grid(case, auto, seed):
    if not _is_gaussian(case) or not auto.lower.item() or auto.probability.item() > 0.99:
        return {}
    truth, error = tilted_grid.estimate(case, seed)
    gap = math.log(auto.probability.item() / truth) / math.hypot(error, auto.relative_error.item())
    rough = any(
        each.brownian or (each.navigation and case.zones[0].look_ahead)
        for each in map(case.uncertainty_of, case.flights)
    )
    return {f"The grid, {'rough' if rough else 'smooth'} paths": gap}


def checks(seed):
    """The seed and the estimate, then the name and the gap of each check."""
    case, rng = checkable_scenario(seed), np.random.default_rng(seed)
    auto = assess(case, precision=PRECISION, seed=10 * seed)
    gaps = _by_another_method(case, auto, 10 * seed + 1) | _by_the_grid(case, auto, seed)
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
        sizes = values.mean(), np.sqrt(np.mean(values**2)), values.min(), values.max()
        return [f"{size:.2f}" for size in sizes]

    return [[name, str(len(each)), *figures(np.array(each))] for name, each in sorted(gaps.items())]


TABLES = {
    "random": Table(
        ["Check", "Scenarios", "Mean gap", "Root mean square", "Lowest", "Highest"],
        [partial(checks, seed) for seed in range(COUNT)],
        summary,
    )
}
