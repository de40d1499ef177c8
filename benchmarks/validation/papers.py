"""The engine on the problems of the papers, at the papers' counts of particles."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import stats

from atmrisk import engine
from benchmarks import models
from benchmarks.validation.table import Table, known, shown


def repeat(problem, method, runs):
    return engine.estimate(problem, method, samples=runs, seed=1, workers=1)


def ours(result):
    return shown(result.probability, result.lower, result.upper)


def spread(result):
    """The relative standard deviation of one run."""
    estimates = np.exp([log for log, _ in result.runs])
    return f"{estimates.std(ddof=1) / estimates.mean():.0%}" if estimates.any() else "no hit"


def bias(level, paper):
    truth, cells = math.exp(-2 * level**2), []
    for corrected, exact, theirs in (
        (False, False, paper[:1]),
        (True, False, paper[1:]),
        (True, True, ()),
    ):
        problem = models.bridge(level, corrected=corrected, guided=True, exact=exact)
        result = repeat(problem, engine.WeightedRedistribution(5000), 60)
        cells += [ours(result), f"{truth / result.probability - 1:+.0%}", *theirs]
    return [f"{level}", known(truth), *cells]


def regions(level, kind, paper):
    problem = models.drifted(level)
    if kind != "plain":
        make = engine.committor_by_equation
        if kind == "recursion":
            make = partial(engine.committor_by_recursion, points=5 * level + 11, paths=10, seed=1)
        problem = replace(problem, importance=make(problem.process, level, -2.0))
    result = repeat(problem, engine.FixedSplitting(1000, kept=0.5), 30)
    return [
        f"{level}",
        kind,
        known(models.drifted_chance(level)),
        ours(result),
        spread(result),
        paper,
    ]


def i2s(level, name, paper):
    levels = np.sqrt(np.arange(1, 2 * level**2 / math.log(2) - 0.5) * math.log(2) / 2).tolist()
    method = {
        "splitting": engine.FixedSplitting(5000, levels),
        "I2S, `alpha` 0.05": engine.I2S(5000, levels, alpha=0.05),
        "I2S, automatic": engine.I2S(5000, levels),
    }[name]
    result = repeat(models.bridge(level, dt=0.005), method, 30)
    return [f"{level}", name, known(math.exp(-2 * level**2)), ours(result), spread(result), paper]


def tuning(level, width, paper_alpha, paper):
    problem, method = models.walk(level, width=width), engine.WeightedRedistribution(5000)
    result = repeat(problem, method, 200)
    tunings = (engine.estimate(problem, method, samples=1, seed=seed) for seed in range(40))
    alpha = np.mean([each.settings["alpha"] for each in tunings if each.settings])
    law = stats.norm(scale=math.sqrt(15))
    event = f"above {level}" if width == math.inf else f"{level} to {level + width}"
    truth = law.sf(level) - law.sf(level + width)
    return [event, known(truth), ours(result), spread(result), paper, f"{alpha:.2f}", paper_alpha]


def escape(selection):
    method = engine.FixedSplitting(2000, kept=0.25, selection=selection)
    result, (truth, time) = repeat(models.escape(dt=0.02), method, 20), models.escape_answers()
    mean, error = result.marks["time"]
    cells = [known(truth), ours(result), spread(result)]
    return [selection, *cells, f"{time:.2f}", f"{mean:.2f} ± {2.09 * error:.2f}"]


def roots(top, count, power=0.5):
    return [top * (k / count) ** power for k in range(1, count)]


LOSSES = [100 * (k / 5) ** 2 for k in range(1, 5)]
SHAKEN = {
    # The problem, its answer, the levels, the particles, and (force, paper's spread) for each.
    "maximum": (
        models.maximum,
        "0.977e-7 to 1.004e-7",
        roots(3.6, 5),
        10**5,
        (0.25, "22%"),
        (0.1, "7%"),
    ),
    "oscillation": (
        models.oscillation,
        "3.97e-7 to 4.37e-7",
        roots(1.6, 5),
        10**5,
        (0.1, "31%"),
        (0.1, "6%"),
    ),
    "insurance": (
        models.insurance,
        "1.042e-6 to 1.188e-6",
        LOSSES,
        10**4,
        (0.6, "38%"),
        (0.2, "40%"),
    ),
    "queues": (
        models.queues,
        "4.638e-10 to 5.121e-10",
        roots(20, 10),
        10**4,
        (0.3, "84%"),
        (0.1, "27%"),
    ),
    "graph": (
        models.graph,
        "about 2.19e-6",
        roots(models.TOO_MANY_TRIANGLES, 5, 0.2),
        10**4,
        (1.0, "42%"),
        (1.0, "16%"),
    ),
    "Hawkes": (
        models.hawkes,
        "3.25e-6 to 3.81e-6",
        [3.5, 5.5, 7.5, 9.5],
        10**4,
        (0.1, "86%"),
        (0.1, "37%"),
    ),
    "two sides": (models.two_sides, "2.876e-7", roots(1, 5), 10**4, (0.25, "none"), (0.25, "24%")),
}


def shaken(name):
    make, truth, levels, count, (ips_force, ips_paper), (pop_force, pop_paper) = SHAKEN[name]
    ips = repeat(
        make(), engine.Shaking(count, levels, ips_force, shakes=1, selection="survivors"), 20
    )
    problem = models.insurance(by_arrivals=True) if name == "insurance" else make()
    pop = repeat(
        problem, engine.ParallelOnePath(count, levels, pop_force, chains=count // 1000 + 10), 20
    )
    return [name, truth, ours(ips), spread(ips), ips_paper, ours(pop), spread(pop), pop_paper]


def other(name):
    problem, truth, runs = models.drifted(5), models.drifted_chance(5), 50
    if name == "RESTART, steady state":
        problem, truth = models.stationary_tail(5), stats.norm.sf(5)
    method = {
        "adaptive splitting": engine.Splitting(1000),
        "fixed branching": engine.Branching(1000),
        "RESTART": engine.Restart(1000),
        "RESTART, steady state": engine.Restart(50, roots(5, 8), retrials=5, steady_after=200),
        "importance sampling": engine.Importance(1000, lambda x, t: 2.0, resample_below=0),
    }[name]
    result = repeat(problem, method, runs)
    return [name, known(truth), ours(result), spread(result)]


def quantile(level):
    target = models.drifted_chance(level)
    problem = models.drifted(math.inf)
    found = engine.survival(
        problem, [target], engine.Splitting(2000), precision=0.1, seed=1, workers=1
    )
    value, lower, upper = (found[name].item() for name in ("quantile", "lower", "upper"))
    return [known(target), f"{level}", f"{value:.3f} ({lower:.3f} to {upper:.3f})"]


def rows(function, *cases):
    return [partial(function, *(case if isinstance(case, tuple) else [case])) for case in cases]


_SPREADS = ["Known", "Ours", "Spread", "Paper's"]
TABLES = {
    "bias": Table(
        [
            "Level",
            "Known",
            "On the grid",
            "Bias",
            "Paper's",
            "Corrected",
            "Bias",
            "Paper's",
            "Exact steps",
            "Bias",
        ],
        rows(
            bias,
            (2, ("52%", "3%")),
            (2.6, ("65%", "8%")),
            (3.2, ("99%", "8%")),
            (3.8, ("202%", "19%")),
            (5, ("150%", "22%")),
        ),
    ),
    "regions": Table(
        ["Level", "Regions", *_SPREADS],
        rows(
            regions,
            *(
                (level, kind, plain if kind == "plain" else best)
                for level, plain, best in ((5, "20%", "14%"), (9, "40%", "21%"), (12, "99%", "23%"))
                for kind in ("plain", "equation", "recursion")
            ),
        ),
    ),
    "i2s": Table(
        ["Level", "Method", *_SPREADS],
        rows(
            i2s,
            *(
                (level, name, paper)
                for level, papers in ((2.8, ("20%", "17%", "none")), (4, ("61%", "36%", "none")))
                for name, paper in zip(
                    ("splitting", "I2S, `alpha` 0.05", "I2S, automatic"), papers, strict=True
                )
            ),
        ),
    ),
    "tuning": Table(
        ["End of the walk", *_SPREADS, "Mean `alpha`", "Paper's"],
        rows(
            tuning,
            (15, math.inf, "1.07", "11%"),
            (20, math.inf, "1.43", "26%"),
            (25, math.inf, "1.78", "42%"),
            (15, 0.2, "1.07", "none"),
            (20, 0.2, "1.43", "none"),
            (25, 0.2, "1.79", "none"),
        ),
    ),
    "escape": Table(
        ["Selection", "Known", "Ours", "Spread", "Known mean time", "Ours"],
        rows(escape, "multinomial", "survivors"),
    ),
    "shaking": Table(
        ["Problem", "Known", "Particles", "Spread", "Paper's", "POP", "Spread", "Paper's"],
        rows(shaken, *SHAKEN),
    ),
    "others": Table(
        ["Method", "Known", "Ours", "Spread"],
        rows(
            other,
            "adaptive splitting",
            "fixed branching",
            "RESTART",
            "RESTART, steady state",
            "importance sampling",
        ),
    ),
    "quantiles": Table(["Probability", "Known level", "Ours"], rows(quantile, 5, 9)),
}
