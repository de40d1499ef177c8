"""Every cut-off that could change a probability, made much finer.

Kernels freeze their constants when they compile. So this is a program, with a cache of its own.
"""

import importlib
import json
import math
import sys

import pandas as pd

import atmrisk.commands.assess
from atmrisk.airspace.geometry.surface import Globe
from atmrisk.simulation import warm_up
from atmrisk.simulation.avoidance.layout import CYCLE
from atmrisk.simulation.sampling.search import Search
from tests.analysis.routes.test_guidance import TURNING
from tests.support import copies, known_cases, rare_mitigated
from tests.support.build import (
    assess,
    example,
    fault_path,
    globe,
    of_the_area,
    plane,
    scenario,
    whole,
)
from tests.support.containment import NAVIGATION, mission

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
    "avoidance.states.EVENT": Search(30.0, False, 0.1 * CYCLE),
    "sampling.tracks._EARLIER_STRATUM": Search(20.0, False, math.inf),
    "sampling.tracks.SPARE_SPEED": 3.0,
    "sampling.tracks.CLOSURE_FACTOR": 1.6,
    "sampling.tracks._SPARE_CLIMB": 4500.0,
    "sampling.tracks._LEAST_SKIP": 2,
    "sampling.tracks._MARGIN_CYCLES": 2,
    "retiming.surveyed.LOG_UNSEEN": math.log(1e-18),
    "retiming.surveyed.LOG_UNAIMED": math.log(1e-12),
    "retiming.survey._FAR_UNDER": 110.0,
    "retiming.ways.PACE_DEVIATIONS": 20.0,
    "retiming.ways._TANGENT_SHARE": 0.7,
    "retiming.ways._LOG_LAG_FACTOR": math.log(64.0),
    "retiming.lags._MOST_STEPS": 24,
    "retiming.lags.FASTEST": 8.0,
    "retiming.sampler._FAR": 72.0,
    "legs._MOST_HASTE": 24,
    "legs._MOST_EXTENSION": 8,
    "flows._SLOWEST": 6.0,
    "stretches._FAR": 1000.0,
    "surveyed.LOG_SLIGHT": math.log(1e-15),
    "encounter._OTHER_PAIRS_FLOOR": 1e-14,
    "sources.matern.FORGOTTEN": 80.0,
    "sources.smooth._DECIDED": 1e-14,
    "sources.smooth._VALUE_CURVING": 0.32,
    "sources.smooth._RATE_CURVING": 1.6,
    "sources.smooth._VALUE_STRAYING": 0.6,
    "sources.smooth._RATE_STRAYING": 4.0,
    "sources.timing._MOST_GAPS": 160,
    "sources.wind_modes.PANEL": 0.125,
    "sources.wind_modes.LEAST_VARIANCE": 1e-13,
    "stepping.transition._EVENT": Search(30.0, False, math.inf),
    "stepping.transition._ON_THE_WAY": Search(20.0, False, math.inf),
    "stepping.transition._DEPTH_RESOLUTION": 1e-5,
    "stepping.process._LEAST_STEPS": 40,
    "bounds.patches._SMALLEST": 1e-8,
    "bounds.screening._SLAB": 0.5,
    "bounds.screening.MAP_MARGIN": 1.1,
    "bounds.screening._HEAVY_MARGIN": 1.0,
    "areas._LONGEST_EDGE": 0.05,
    "alerts.limits.RAREST_SENSOR_ERROR": 1e-40,
    "alerts.limits._ERRING_CLIMB": 3000.0,
    "alerts.limits._EASING_IN": 4.0,
    "alerts.limits._ERRING_CLOSURE": 2.5,
    "alerts.chains._UNSEEN": 1e-12,
    "closed_loop.group._ROOM_FOR_POSITION": 1.0,
    "closed_loop.group._ROOM_FOR_LOOK_AHEAD": 6,
    "avoidance.motion._ON_TRACK": 1e-6,
    "avoidance.motion._ON_LEVEL": 1e-3,
    "closed_loop.group._UNSEEN": 1e-18,
    "closed_loop.nearness._SPARE": 1.3,
    "containment.search.CERTAINTY": 25.0,
    "containment.search.TOLERANCE": 2e-5,
    "containment.search._SHORTEST": 1e-11,
    "filtering.anchors._TIMES": 12,
    "filtering.anchors._LOOKS": 36,
}
"""By the constant's place in `atmrisk.simulation`."""
FINER_IN_ANALYSIS = {
    "estimation.candidates._UNAFFECTED": 1e-18,
    "estimation.candidates._UNFLOWN": 1e-9,
    "estimation.unions._MOST_TAIL": 1e-12,
    "estimation.polling.union._UNSEEN_SHARE": 1e-12,
    "search.quantiles._SLIGHT": 1e-10,
}


def refine():
    """A constant is replaced in each module that has imported it, too."""
    for package, finer in (("atmrisk.simulation", FINER), ("atmrisk.analysis", FINER_IN_ANALYSIS)):
        for path, value in finer.items():
            home, _, name = path.rpartition(".")
            usual = getattr(importlib.import_module(f"{package}.{home}"), name)
            for module in [each for key, each in sys.modules.items() if key.startswith("atmrisk.")]:
                if vars(module).get(name) is usual:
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
        "a headway": (atmrisk.load(fault_path("flow-wind-in-trail.toml")), None, 0.01),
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
    found |= _with_barriers(seed) | _given_reports(seed)
    size = atmrisk.size(example("fast-pair"), 1e-3, method="splitting", precision=0.05, seed=seed)
    found["a quantile"] = (
        size.value.item() / 100,
        ((size.upper - size.lower) / 4 / size.value).item(),
    )
    return found | _outside_a_volume(seed)


def _outside_a_volume(seed):
    errors = {"navigation": NAVIGATION, "brownian": {"cross_track": "2 m/min"}}
    result = atmrisk.contain(mission(errors), 1e-4, precision=0.02, seed=seed)
    return {"a volume": (result.probability.item(), 2 * result.relative_error.item())}


def _with_barriers(seed):
    cases = {
        "advisories": (example("level-off"), None, 0.03),
        "advisories and a tau": (example("level-off"), "well-clear", 0.02),
        "a third aircraft": (atmrisk.load(fault_path("domino.toml")), None, 0.02),
        "a rare failure": (
            atmrisk.load(rare_mitigated.CASES["wrong-altimeter"].scenario),
            None,
            0.05,
        ),
    }
    found = {}
    for name, (case, zone, precision) in cases.items():
        result = whole(case, precision=precision, seed=seed, zone=zone)
        found[name] = result.probability, result.relative_error
    return found


def _given_reports(seed):
    errors = {"navigation": {"along_track": 0.5, "cross_track": 0.5}}
    pair = scenario(plane("A", -40, 0, 90), plane("B", 40, 4, 270), uncertainty=errors, duration=8)
    report = {
        "id": "A",
        "time (min)": 2,
        "east (nmi)": -24,
        "north (nmi)": 0.3,
        "altitude (ft)": 35_000,
    }
    result = assess(pair, "1,1000,0.5", observed=pd.DataFrame([report]), precision=0.01, seed=seed)
    return {"reports": (result.probability.item(), result.relative_error.item())}


if __name__ == "__main__":
    refine()
    print(json.dumps(figures(seed=2)))
