"""Core-seconds to 1% for one pair, by geometry, error model and zone.

It uses only the public interface, so it can measure any release: put a checkout of that first on
`PYTHONPATH`, and run this file by its path. Rows that a release refuses are left out.
"""

import argparse
import math
import statistics
import tempfile
import time
from pathlib import Path

import tomli_w

import atmrisk


def _flight(name, speed, *points):
    first, *route = (dict(zip(("east", "north", "altitude"), p, strict=True)) for p in points)
    return {"id": name, "speed": speed, **first, "route": route}


GEOMETRIES = {
    "climb across a turn": [
        _flight("A", 450, (-75, 0, 35_000), (0, 0, 35_000), (55, 40, 35_000)),
        _flight("B", 400, (13, -70, 26_000), (9.5, 25, 38_000), (8, 65, 38_000)),
    ],
    "opposite levels": [
        _flight("A", 460, (-75, 0, 35_000), (75, 0, 35_000)),
        _flight("B", 440, (75, 1, 35_700), (-75, 1, 35_700)),
    ],
    "overtake": [
        _flight("A", 480, (-80, 0, 35_000), (80, 0, 35_000)),
        _flight("B", 420, (-70, 3, 35_000), (70, 3, 35_000)),
    ],
}
_NAVIGATION = {"along_track": 0.3, "cross_track": 0.3, "vertical": 60}
_TAILS = {"navigation": _NAVIGATION | {"tails": "laplace"}}
_DRIFTS = {"speed": {"along_track": 3}, "wind": {"speed": 5}}
_BLUNDERS = {"blunder": {"rate": 1e-4, "heading": 20, "level": 1000}}
_MANOEUVRE = {"along_track": 1, "cross_track": 1, "vertical": 3}
ROWS = {
    "Gaussian navigation": ({"navigation": _NAVIGATION}, "collision"),
    "Laplace tails": (_TAILS, "collision"),
    "Tails, speed, wind, blunders": (_TAILS | _DRIFTS | _BLUNDERS, "collision"),
    "The same, looking ahead": (_TAILS | _DRIFTS | _BLUNDERS, "short-term"),
    "Tails, speed, wind, on route": (_TAILS | _DRIFTS | {"guidance": "route"}, "collision"),
    "Navigation and timing": ({"navigation": _NAVIGATION, "timing": {"spread": 1}}, "collision"),
    "Manoeuvres": ({"manoeuvre": _MANOEUVRE}, "collision"),
}
_WIDER = {"climb across a turn": (1, 9), "opposite levels": (2, 700), "overtake": (1, 9)}
"""For the large zone, a coordinate of B's points and what is added to it."""


def scenario(geometry: str, row: str) -> atmrisk.Scenario:
    errors, zone = ROWS[row]
    first, second = GEOMETRIES[geometry]
    if zone != "collision":
        index, more = _WIDER[geometry]
        key = ("east", "north", "altitude")[index]
        points = [each | {key: each[key] + more} for each in (second, *second["route"])]
        second = points[0] | {"route": points[1:]}
    with tempfile.TemporaryDirectory() as folder:
        keys = {"uncertainty": errors, "zone": zone, "aircraft": [first, second]}
        (path := Path(folder, "pair.toml")).write_text(tomli_w.dumps(keys))
        return atmrisk.load(path)


def cost(case: atmrisk.Scenario, seconds: float) -> list[str]:
    """Whole runs to 1%, or else one that is scaled by the square of the error that it reached."""
    atmrisk.assess(case, precision=0.5, time_limit=0.1, seed=0, workers=1)
    costs, logs, until = [], [], time.perf_counter() + seconds
    while not costs or (time.perf_counter() < until and len(costs) < 15):
        began = time.process_time()
        result = atmrisk.assess(
            case, precision=0.01, time_limit=seconds, seed=len(costs) + 1, workers=1
        )
        short = max(result.relative_error.item() / 0.01, 1)
        costs.append((time.process_time() - began) * short**2)
        logs.append(math.log(result.probability.item()))
    mean = math.exp(statistics.fmean(logs))
    return [f"{mean:.3g}", f"{statistics.median(costs):.3g}", f"{len(costs)}", result.status.item()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=20, help="for each row")
    parser.add_argument("--rows", type=int, nargs="*", default=range(len(ROWS)))
    parser.add_argument("--geometries", type=int, nargs="*", default=range(len(GEOMETRIES)))
    arguments = parser.parse_args()
    print("| Geometry | Errors | Probability | Core-s to 1% | Runs | Last status |")
    for geometry in (list(GEOMETRIES)[each] for each in arguments.geometries):
        for row in (list(ROWS)[each] for each in arguments.rows):
            try:
                case = scenario(geometry, row)
            except atmrisk.InputError:
                continue
            print("|", " | ".join([geometry, row, *cost(case, arguments.seconds)]), "|", flush=True)


if __name__ == "__main__":
    main()
