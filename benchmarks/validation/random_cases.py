"""`auto` on random scenarios, against other methods and against itself after a change of frame."""

import math
from collections import defaultdict
from functools import partial

import numpy as np

from atmrisk.engine import WeightedRedistribution
from benchmarks.validation.table import Table
from tests.support import drawn_sizes, tilted_grid
from tests.support.build import assess, deviations_apart, whole
from tests.support.random_scenarios import SYMMETRIES, checkable_scenario

COUNT, PRECISION = 300, 0.05
_PLAIN_ABOVE = 1e-4


def _sources(case):
    return [case.uncertainty_of(flight) for flight in case.flights]


def _has_tails(case):
    laws = [each.navigation for each in _sources(case) if each.navigation]
    return any(law.tail or any(law.laplace) for law in laws)


def _gap(auto, truth, error):
    """Infinite if the other method found no hit."""
    if not truth:
        return math.inf
    return math.log(auto.probability.item() / truth) / math.hypot(error, auto.relative_error.item())


def _by_the_grid(case, auto, seed):
    """It has only Gaussian errors of single aircraft."""
    if _has_tails(case) or any(each.wind or each.blunder for each in _sources(case)):
        return {}
    look_ahead = case.zones[0].look_ahead
    rough = any(each.brownian or (each.navigation and look_ahead) for each in _sources(case))
    gap = _gap(auto, *tilted_grid.estimate(case, seed))
    return {f"The grid, {'rough' if rough else 'smooth'} paths": gap} if gap < math.inf else {}


def _by_particles(case, auto, seed, tries):
    for particles, seconds in tries:
        other = whole(case, WeightedRedistribution(particles), 0.15, seed, time_limit=seconds)
        if other.status == "converged":
            return {"`wr`": deviations_apart(auto, other)}
    return {"`wr`, unconverged": deviations_apart(auto, other)}


def _by_other_methods(case, auto, seed):
    chance = auto.probability.item()
    gaps = _by_the_grid(case, auto, seed) if auto.lower.item() and chance < 0.99 else {}
    if chance > _PLAIN_ABOVE or not chance:
        plain = whole(case, "monte-carlo", 0.03 if chance > 3e-3 else 0.1, seed)
        return gaps | {"`monte-carlo`": deviations_apart(auto, plain)}
    if _has_tails(case) and not any(each.blunder for each in _sources(case)):
        return {"Drawn sizes": _gap(auto, *drawn_sizes.estimate(case, seed))}
    return gaps | _by_particles(case, auto, seed, [(1000, 15), (3000, 60)][: 1 if gaps else 2])


def checks(seed):
    """The seed and the estimate, then the name and the gap of each check."""
    case, rng = checkable_scenario(seed), np.random.default_rng(seed)
    auto = assess(case, precision=PRECISION, seed=10 * seed)
    gaps = _by_other_methods(case, auto, 10 * seed + 1)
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
