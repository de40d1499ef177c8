"""How often a 95% interval holds a value that owes nothing to atmrisk, by kind of scenario."""

import math
from functools import partial

import numpy as np
from scipy import stats

import atmrisk
from atmrisk.analysis.estimation.candidates import find_candidates
from atmrisk.analysis.estimation.risk import estimate_sums
from atmrisk.analysis.execution.options import Options
from atmrisk.simulation.fleet import Fleet
from benchmarks.validation.coverage import HEADINGS, cells_of, with_total
from benchmarks.validation.table import Table
from tests.support import referee
from tests.support.build import plane, whole
from tests.support.referee.cases import KINDS, case, kind_of
from tests.support.refereed import assessed, stored_opinions

RUNS, CASES, PRECISION = 400, 2, 0.1
_TRUTH = {"precision": 0.012, "most_samples": 250_000}


def _row(name, cases):
    """A case is a truth, and a function from a seed to an estimate."""
    runs = []
    for index, (truth, estimate) in enumerate(cases):
        for seed in range(1000 * index, 1000 * index + RUNS // len(cases)):
            found = estimate(seed)
            value, lower, upper, status = (
                np.asarray(getattr(found, key)).item()
                for key in ("probability", "lower", "upper", "status")
            )
            runs.append((status == "converged", lower <= truth <= upper, value / truth))
    return [name, *cells_of(runs)]


def of_kind(kind):
    """Its first cases that are neither common nor negligible, and that the referee finds easy."""
    chosen = [
        number
        for number, each in stored_opinions().items()
        if kind_of(number) == kind
        and 1e-20 < each.probability < 0.05
        and each.relative_error < 0.06
    ]

    def estimator(number):
        if kind == "area":
            return lambda seed: assessed(number, seed=seed, precision=PRECISION)
        scenario = atmrisk.load(case(number))
        return lambda seed: whole(scenario, precision=PRECISION, seed=seed)

    truths = (referee.estimate(case(number), (number, 2), **_TRUTH) for number in chosen[:CASES])
    return _row(
        kind, [(truth.probability, estimator(n)) for truth, n in zip(truths, chosen, strict=False)]
    )


def of_flows():
    """One aircraft meets `n W p` of the other flow, if `p` is for a start uniform over `W`."""

    def route(name, east, north, altitude):
        end = {"east": -east, "north": -north, "altitude": altitude, "time": 6}
        return {"id": name, "east": east, "north": north, "altitude": altitude, "route": [end]}

    errors = {
        "navigation": {"along_track": 0.3, "cross_track": 0.3, "vertical": 70, "tails": "laplace"}
    }
    aircraft, window = [route("A", -22, 0, 35_000), route("B", -10, -18, 36_000)], 4
    keys = {"uncertainty": errors, "zone": [{"name": "zone", "horizontal": 1.25, "vertical": 300}]}
    shifted = [aircraft[0], aircraft[1] | {"uncertainty": {"timing": {"window": window}}}]
    chance = referee.estimate(keys | {"aircraft": shifted}, 0, **_TRUTH).probability
    flows = atmrisk.load(keys | {"aircraft": [each | {"per_hour": 12} for each in aircraft]})

    def estimate(seed):
        study = Options(precision=PRECISION, seed=seed, workers=1).study().started()
        return estimate_sums(
            find_candidates(Fleet(flows), flows.zones, (), 1), study
        ).expected_pairs

    return _row("flows", [(12 * 12 * window / 60 * chance, estimate)])


def _traffic():
    """Twenty opposite passes far apart, with frozen errors, and the chance of any entry."""
    misses, radius, size = np.linspace(3.6, 4.6, 20), 1.25, 0.4
    flights = [
        plane(f"{side}{n}", east, 200 * n + side * miss, track)
        for n, miss in enumerate(misses.tolist())
        for side, east, track in ((0, -8, 90), (1, 8, 270))
    ]
    errors = {"navigation": {"cross_track": size, "correlation_time": 1e4}}
    scenario = atmrisk.load(
        {"aircraft": flights, "uncertainty": errors, "duration": 2, "zone": "near-collision"}
    )
    chances = stats.norm.sf((misses - radius) / (size * math.sqrt(2)))
    return scenario, -math.expm1(np.log1p(-chances).sum())


def of_traffic():
    scenario, truth = _traffic()
    return _row(
        "40 aircraft", [(truth, lambda seed: whole(scenario, precision=PRECISION, seed=seed))]
    )


TABLES = {
    "kind-coverage": Table(
        ["Kind", *HEADINGS],
        [*(partial(of_kind, kind) for kind in KINDS), of_flows, of_traffic],
        with_total,
    )
}
