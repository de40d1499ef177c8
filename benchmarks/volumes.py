"""The cost of `contain` for one mission and for 200, and that of the map of the Swiss file.

The map needs `ATMRISK_SAMPLES`.
"""

import tempfile
import time
from pathlib import Path

import numpy as np
import tomli_w

import atmrisk
from benchmarks.evidence import SWISS, copies, cost
from tests.support.build import ROOT

_TARGETS = "--target 0.05 1e-3 1e-4 --per time flight flight --seed 1"
_NAVIGATION = {
    "along_track": "5 m",
    "cross_track": "5 m",
    "vertical": "3 m",
    "correlation_time": "10 s",
}
_ON_ROUTE = {"speed": {"along_track": "0.5 m/s"}, "timing": {"spread": "20 s"}, "guidance": "route"}
_MODELS = {
    "Navigation": {"navigation": _NAVIGATION},
    "With errors of speed and time": {"navigation": _NAVIGATION, **_ON_ROUTE},
    "The same, with Laplace tails": {"navigation": _NAVIGATION | {"tails": "laplace"}, **_ON_ROUTE},
    "The same, with blunders": {
        "navigation": _NAVIGATION | {"tails": "laplace"},
        "blunder": {"rate": 0.01, "heading": 30, "level": "30 m", "duration": "10 s"},
        **_ON_ROUTE,
    },
}


def missions(count: int, errors: dict) -> dict:
    """Returns missions of four legs and about 8 min, within 10 km and an hour of one another."""
    rng = np.random.default_rng(1)
    aircraft = []
    for number in range(count):
        steps = rng.normal(0, 0.014, (5, 2))
        points = rng.normal((47, 8), 0.03) + steps.cumsum(axis=0)
        aircraft.append(
            {
                "id": f"Drone{number}",
                "altitude": f"{rng.uniform(40, 120):.0f} m",
                "speed": "15 m/s",
                "start": rng.uniform(0, 60),
                "size": {"span": "1 m", "length": "1 m", "height": "0.5 m"},
                "route": [{"lat": lat, "lon": lon} for lat, lon in points.tolist()],
            }
        )
    return {"epoch": "2027-05-04T09:00:00Z", "uncertainty": errors, "aircraft": aircraft}


def core_seconds(errors: dict) -> float:
    mission = atmrisk.load(ROOT / "scenarios" / "valley-mission.plan")
    mission = mission.with_uncertainty(atmrisk.Uncertainty(**errors))
    atmrisk.contain(mission, 0.1, per="time")  # This loads the kernels.
    began = time.process_time()
    atmrisk.contain(mission, [0.05, 1e-3, 1e-4], per=["time", "flight", "flight"], seed=1)
    return time.process_time() - began


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for name, errors in _MODELS.items():
            Path(folder, "many.toml").write_text(tomli_w.dumps(missions(200, errors)))
            one = core_seconds(errors)
            many = cost(folder, "contain", "many.toml", *_TARGETS.split())
            print(f"| {name} | {one:.1f} core-s | {many} |", flush=True)
        copies(10).to_csv(large := Path(folder, "large.csv"), index=False)
        costs = (cost(folder, "observe", path, "--grid", "500m") for path in (SWISS, large))
        print(f"| `observe --grid 500m` | {' | '.join(costs)} |")


if __name__ == "__main__":
    main()
