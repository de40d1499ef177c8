"""The error sources against closed forms and plain Monte Carlo, and against the Reich model."""

from functools import partial

from benchmarks.validation.table import Table, known, shown
from tests.support import known_cases
from tests.support.build import assess


def _ours(result, prefix=""):
    return shown(*(result[prefix + name].item() for name in ("probability", "lower", "upper")))


def closed_form(name):
    scenario, zone, truth, _ = known_cases.RARE[name]()
    result = assess(scenario, zone, precision=0.01)
    return [name, known(truth), _ours(result, "area_" if scenario.areas else "")]


def plain(name):
    scenario = known_cases.common(name)
    results = (
        assess(scenario, "conflict", method=m, precision=0.01) for m in ("monte-carlo", "auto")
    )
    return [name, *map(_ours, results)]


def reich(name, tails):
    result = assess(known_cases.passing(name, tails), "collision", precision=0.005)
    formula = result["pair_reich"].item()
    return [
        name,
        tails,
        known(formula),
        _ours(result),
        f"{result['probability'].item() / formula:.3f}",
    ]


TABLES = {
    "closed-forms": Table(
        ["Case", "Known", "Ours"], [partial(closed_form, name) for name in known_cases.RARE]
    ),
    "plain": Table(
        ["Source", "`monte-carlo`", "`auto`"],
        [partial(plain, name) for name in known_cases.COMMON],
    ),
    "reich": Table(
        ["Passing", "Tails", "Reich", "Simulated", "Ratio"],
        [
            partial(reich, name, tails)
            for name in known_cases.PASSINGS
            for tails in ("gaussian", "laplace")
        ],
    ),
}
