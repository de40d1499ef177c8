"""atmrisk beside OpenTURNS on `head-on.toml`, zone `near-collision`.

OpenTURNS gets a compiled limit state, called on whole samples: the least distance of the
relative motion along straight segments of 4 s. That misses about 30% of the hits, which is not
held against it. It runs twice: on the whole window, and on a problem cut down by hand to the four
minutes around the encounter, which takes knowing the answer's shape.
"""

import argparse
from collections.abc import Callable

import numba
import numpy as np
import openturns as ot

import atmrisk
from benchmarks.cost import HEADING, ROOT, measure, row

RADIUS = 1.25
GRIDS = {
    "whole window": np.linspace(0, 20, 301),
    "cut down by hand": np.append(0, np.linspace(8, 12, 61)),
}


@numba.njit(fastmath=True)
def least_distances(noise: np.ndarray, times: np.ndarray) -> np.ndarray:
    deviations = np.sqrt(2 * (times[1:] ** 2 - times[:-1] ** 2))
    least = np.empty((len(noise), 1))
    for sample in range(len(noise)):
        x, y, best = 160.0, 17.0, 1e9
        for step in range(len(deviations)):
            dx = 0.25 * deviations[step] * noise[sample, 2 * step]
            dx -= 16 * (times[step + 1] - times[step])
            dy = 0.2 * deviations[step] * noise[sample, 2 * step + 1]
            share = min(max(-(x * dx + y * dy) / (dx * dx + dy * dy), 0.0), 1.0)
            best = min(best, (x + share * dx) ** 2 + (y + share * dy) ** 2)
            x, y = x + dx, y + dy
        least[sample] = np.sqrt(best)
    return least


def event_on(times: np.ndarray) -> ot.ThresholdEvent:
    size = 2 * (len(times) - 1)
    model = ot.PythonFunction(size, 1, func_sample=lambda x: least_distances(np.asarray(x), times))
    distance = ot.CompositeRandomVector(model, ot.RandomVector(ot.Normal(size)))
    return ot.ThresholdEvent(distance, ot.Less(), RADIUS)


def peer(make: Callable, times: np.ndarray, samples: int) -> Callable[[int], float]:
    def run(seed: int) -> float:
        ot.RandomGenerator.SetSeed(seed)
        algorithm = make(event_on(times))
        algorithm.setMaximumOuterSampling(samples // 1000)
        algorithm.setBlockSize(1000)
        algorithm.run()
        return algorithm.getResult().getProbabilityEstimate()

    return run


def cross_entropy(event: ot.ThresholdEvent) -> ot.CrossEntropyImportanceSampling:
    return ot.StandardSpaceCrossEntropyImportanceSampling(event, 0.25)


def ours(seed: int) -> float:
    scenario = atmrisk.load(ROOT / "scenarios" / "head-on.toml")
    result = atmrisk.assess(scenario, "near-collision", precision=0.01, seed=seed, workers=1)
    return result["probability"].item()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=12, help="seeds for each OpenTURNS row")
    runs = parser.parse_args().runs
    ot.TBB.Disable()
    ot.Log.Show(ot.Log.NONE)
    least_distances(np.zeros((1, 2)), np.arange(2.0))
    ours(0)
    own = measure(ours, range(200))
    print(HEADING, row("atmrisk `auto`", own), sep="\n", flush=True)
    ratios = {}
    for grid, times in GRIDS.items():
        costs = []
        for name, make in (
            ("subset sampling", ot.SubsetSampling),
            ("cross-entropy", cross_entropy),
        ):
            try:
                costs.append(measure(peer(make, times, 10_000), range(runs)))
                print(row(f"OpenTURNS {name}, {grid}", costs[-1]), flush=True)
            except TypeError as error:  # How OpenTURNS reports that its proposal has degenerated.
                print(f"| OpenTURNS {name}, {grid} | fails: {error} |||||", flush=True)
        ratios[grid] = min(cost.to_one_percent for cost in costs) / own.to_one_percent
    for grid, ratio in ratios.items():
        print(f"\nAgainst OpenTURNS's best, {grid}: {ratio:,.0f} times cheaper.")


if __name__ == "__main__":
    main()
