import numpy as np
import pytest

import atmrisk
from tests.analysis.evidence.test_backtest import meetings
from tests.support.build import (
    ROOT,
    assess,
    example,
    from_text,
    globe,
    plane,
    scenario,
    scenario_path,
)
from tests.support.fleets import lanes

QUICK = {"precision": 0.2, "seed": 1, "workers": 1}
AWKWARD = [
    "<script>alert(1)</script>",
    "=1+1",
    "$x^$ 東京",
    "_hidden",
    "{{ 7*7 }}",
    "\x1b[2J" + "W" * 150,
]


def _crowd(count):
    rng = np.random.default_rng(1)
    flights = [
        globe(
            f"FLT{n}",
            *rng.uniform([40, 170], [55, 180]).tolist(),
            rng.uniform(0, 360),
            altitude=30_000 + 1000 * (n % 9),
        )
        for n in range(count)
    ]
    return scenario(*flights, uncertainty="rnp0.3", duration=3)


def _awkward():
    flights = (globe(name, 50 + 0.1 * n, 5, 90) for n, name in enumerate(AWKWARD))
    zone = {"name": "<i>$z$", "horizontal": 5, "vertical": 900}
    return scenario(*flights, name=AWKWARD[0], zone=[zone], uncertainty="rnp1", duration=3)


def _drone_with_a_short_window():
    path = scenario_path("drone-take-off-window")
    text = path.read_text().replace('"60 min"', '"4 min"').replace('"10:00"', '"10:16"')
    return from_text(text.replace("valley-traffic.csv", str(path.with_name("valley-traffic.csv"))))


_WEAK = {"controller": {"lost": 0.9, "manoeuvre": "vertical"}, "tcas": {"responds": 0.2}}
_MAKERS = {
    "pair": lambda: assess(
        example("crossing"), ["conflict", "collision"], limit=1e-7, sensitivity=True, precision=0.2
    ),
    "no risk": lambda: assess(scenario(plane("A", 0, 0, 90), plane("B", 0, 0, 90, altitude=39000))),
    "certain": lambda: assess(
        scenario(plane("A", -8, 0, 90), plane("B", 8, 0, 270), uncertainty="none"), "collision"
    ),
    "alone": lambda: assess(scenario(plane("A", 0, 0, 90, speed=0))),
    "bounded": lambda: assess(
        example("head-on"), "collision", method="monte-carlo", time_limit=0.2
    ),
    "no time": lambda: assess(example("three-aircraft"), time_limit=1e-6),
    "area": lambda: assess(example("restricted-area"), precision=0.2),
    "flows": lambda: assess(example("right-angle-routes"), precision=0.2),
    "starts": lambda: assess(_drone_with_a_short_window(), aircraft="Drone", precision=0.3),
    "mitigated": lambda: assess(
        example(
            "level-off",
            uncertainty=atmrisk.Uncertainty(navigation={"vertical": 600}),
            mitigation=_WEAK,
        ),
        "nmac",
        precision=0.3,
    ),
    "fitted": lambda: assess(
        example("head-on", uncertainty=[atmrisk.fit(_wandering(), predict=4, seed=1), "rvsm"]),
        "collision",
        precision=0.2,
    ),
    "channel": lambda: assess(
        atmrisk.load(ROOT / "scenarios" / "channel-traffic.csv", uncertainty="recorded"),
        ["separation", "collision"],
        precision=0.2,
    ),
    "awkward": lambda: assess(_awkward(), precision=0.2),
    "crowd": lambda: assess(_crowd(1000), "separation", precision=0.3),
    "size": lambda: atmrisk.size(example("fast-pair"), [1e-6, 1e-30], **QUICK),
    "ladder": lambda: atmrisk.size(example("crossing"), 1e-7, vary="ladder", **QUICK),
    "space": lambda: atmrisk.space(example("head-on"), 1e-9, move="B", **QUICK),
    "compare": lambda: atmrisk.compare(
        example("fast-pair"), "within-15", methods=["auto", "monte-carlo"], runs=2, **QUICK
    ),
}


def _wandering():
    return atmrisk.simulate(
        lanes(40, {"manoeuvre": {"cross_track": 5, "vertical": 20}}), step=0.5, seed=1
    )


_OF_DATA = {
    "sweep": lambda: atmrisk.sweep(
        lambda angle, miss: atmrisk.encounter(angle, miss=miss, uncertainty="rnp1"),
        {"angle": [30, 90], "miss": [1, 4, 12]},
        zones="collision",
        **QUICK,
    ),
    "ratio": lambda: atmrisk.ratio(mitigation="avoid", density=0.01, time_limit=1, seed=1),
    "observe": lambda: atmrisk.observe(example("drone-take-off-window"), "5,2000"),
    "fit": lambda: atmrisk.fit(_wandering(), predict=4, seed=1),
    "backtest": lambda: atmrisk.backtest(
        atmrisk.simulate(meetings(40, "prediction"), seed=1),
        predict=8,
        uncertainty="prediction",
        seed=1,
    ),
}


class _Results(dict):
    def __missing__(self, name):
        self[name] = (_MAKERS | _OF_DATA)[name]()
        return self[name]


@pytest.fixture(scope="session")
def results():
    return _Results()


@pytest.fixture(
    params=[
        pytest.param(name, marks=[pytest.mark.long] * (name == "mitigated")) for name in _MAKERS
    ]
)
def any_result(request, results):
    return results[request.param]
