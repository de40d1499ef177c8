"""Every cut-off that could change a probability, made much finer.

Kernels freeze their constants when they compile. So this is a program, with a cache of its own.
"""

import json
import math
import sys

import atmrisk.commands.assess
from atmrisk.airspace.geometry.surface import Globe
from atmrisk.simulation import warm_up
from atmrisk.simulation.sampling.search import Search
from tests.analysis.routes.test_guidance import TURNING
from tests.support import copies, known_cases
from tests.support.build import assess, example, fault_path, globe, of_the_area, scenario

ON_ROUTES = {"guidance": "route", "wind": {"speed": 12}, "speed": {"along_track": 4}}
FINER = {
    "sampling.search._SHORTEST": 1e-12,
    "sampling.samples._IN_CELL": Search(25.0, False, math.inf),
    "sampling.samples._EARLIER": Search(20.0, True, math.inf),
    "sampling.samples._OTHER_PAIRS": Search(20.0, False, math.inf),
    "sampling.samples._TIMING": 2.0**-14,
    "sampling.paths._SAME_TIME": 1e-12,
    "sampling.draws.COMMON": 20.0,
    "sampling.draws.FAIRLY_COMMON": 26.0,
    "sampling.draws.RARE": 40.0,
    "sampling.draws.UNSEEN": 1e-30,
    "sampling.regimes._LOG_NEGLIGIBLE": math.log(1e-12),
    "sampling.given_blunders._LOG_SLIGHT": -35.0,
    "sampling.given_blunders._CERTAINTY": 28.0,
    "retiming.surveyed.LOG_UNSEEN": math.log(1e-18),
    "retiming.surveyed.LOG_UNAIMED": math.log(1e-12),
    "retiming.ways.PACE_DEVIATIONS": 20.0,
    "legs._MOST_HASTE": 24,
    "flows._SLOWEST": 6.0,
    "surveyed.LOG_SLIGHT": math.log(1e-15),
    "encounter._OTHER_PAIRS_FLOOR": 1e-14,
    "sources.matern.FORGOTTEN": 80.0,
    "sources.wind_modes.PANEL": 0.125,
    "sources.wind_modes.LEAST_VARIANCE": 1e-13,
    "stepping.transition._EVENT": Search(30.0, False, math.inf),
    "stepping.transition._DEPTH_RESOLUTION": 1e-5,
    "stepping.process._LEAST_STEPS": 40,
    "bounds.patches._SMALLEST": 1e-8,
    "bounds.screening._SLAB": 0.5,
    "areas._LONGEST_EDGE": 0.05,
}


def refine():
    modules = [each for name, each in sys.modules.items() if name.startswith("atmrisk.simulation")]
    for path, value in FINER.items():
        home, _, name = path.rpartition(".")
        usual = getattr(sys.modules[f"atmrisk.simulation.{home}"], name)
        for module in modules:
            if getattr(module, name, None) is usual:
                setattr(module, name, value)
    Globe.longest_leg = 5.0
    # A second process would compile the usual constants.
    warm_up.core_count = lambda: 1


def figures(seed):
    """By case, a figure under 1 and its relative error."""
    rough = {"navigation": {"along_track": 0.5, "cross_track": 0.5, "correlation_time": 1}}
    polar = globe("A", 80, -20, 60), globe("B", 84.3, 61.5, 262)
    outline = [{"lat": lat, "lon": lon} for lat, lon in ((60, 0), (60, 6), (61, 3))]
    area = [{"name": "R", "floor": 0, "ceiling": 50_000, "outline": outline}]
    cases = {
        "rough errors and a small zone": (example("head-on"), "collision", 0.004),
        "plain samples": (example("head-on"), "14,1000", 0.002),
        "a look-ahead": (known_cases.opposite(9, uncertainty=rough), "5,1000,0.7", 0.01),
        "a mixture": (example("rvsm-opposite"), "collision", 0.005),
        "a union": (example("rnp-route-spacing"), "collision", 0.005),
        "wind": (atmrisk.load(fault_path("wind-jets-rnp03.toml")), None, 0.003),
        "blunders": (known_cases.common("blunder"), "conflict", 0.01),
        "long legs by the pole": (
            scenario(*polar, uncertainty={"wind": {"speed": 8}}, duration=80),
            "conflict",
            0.004,
        ),
        "wind on a route": (scenario(*TURNING, uncertainty=ON_ROUTES), "3,900,0.2", 0.005),
        "flows": (example("right-angle-routes"), "collision", 0.005),
        "traffic": (copies.copies(30)[0], copies.ZONE, 0.02),
    }
    results = {
        name: assess(case, zone, precision=precision, seed=seed)
        for name, (case, zone, precision) in cases.items()
    }
    along_an_edge = scenario(globe("A", 59.93, 2, 90), uncertainty="rnp2", area=area, duration=5)
    results["an area"] = of_the_area(assess(along_an_edge, "nmac", precision=0.005, seed=seed))
    results["particles"] = assess(example("head-on"), "conflict", method="wr", seed=seed)
    found = {name: (r.probability.item(), r.relative_error.item()) for name, r in results.items()}
    size = atmrisk.size(example("fast-pair"), 1e-3, method="splitting", precision=0.05, seed=seed)
    found["a quantile"] = (
        size.value.item() / 100,
        ((size.upper - size.lower) / 4 / size.value).item(),
    )
    return found


if __name__ == "__main__":
    refine()
    print(json.dumps(figures(seed=2)))
