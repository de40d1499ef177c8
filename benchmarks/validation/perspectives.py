"""The default method on textbook problems, the thesis's further examples, and islands."""

from functools import partial

from scipy import stats

from atmrisk import engine
from benchmarks import models
from benchmarks.validation.papers import ours, repeat, spread
from benchmarks.validation.table import Table, known, shown


def by_default(name, problem, truth):
    result = engine.estimate(problem(), precision=0.1, seed=1, workers=1)
    return [name, known(truth), ours(result), f"`{result.settings['method']}`", str(result.status)]


def credit(defaults):
    problem = models.credit(defaults)
    plain = engine.estimate(problem, engine.MonteCarlo(), samples=100_000, seed=2, workers=1)
    return [
        str(defaults),
        shown(plain.probability, plain.lower, plain.upper, plain.status),
        ours(repeat(problem, engine.WeightedRedistribution(1000), 30)),
    ]


def islands(size):
    problem, cells = models.walk(40, steps=100), []
    for below in (0.0, 0.5):
        method = engine.Islands(2000, alpha=0.4, islands=2000 // size, interact_below=below)
        cells.append(spread(repeat(problem, method, 60)))
    return [str(size), *cells]


TEXTBOOK = [
    ("Ten normals, five deviations", models.sum_of_normals, stats.norm.sf(5)),
    *(
        (f"The car in fog, {mu}", partial(models.car_in_fog, mu), models.car_in_fog_chance(mu))
        for mu in (0.9, 0.6)
    ),
    *(
        (f"The fibre, {level}", partial(models.fibre, level), models.FIBRE[level])
        for level in (5, 6, 6.5, 7)
    ),
]
TABLES = {
    "textbook": Table(
        ["Problem", "Known", "Ours", "Chosen", "Status"],
        [partial(by_default, *row) for row in TEXTBOOK],
    ),
    "credit": Table(
        ["Defaults", "Plain Monte Carlo", "`wr`"], [partial(credit, n) for n in (40, 60, 90)]
    ),
    "islands": Table(
        ["Particles on an island", "Spread, left alone", "Spread, interacting"],
        [partial(islands, size) for size in (2, 10, 100, 2000)],
    ),
}
