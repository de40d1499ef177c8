"""Timings of atmrisk alone. Name the parts to run, or run them all."""

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import atmrisk
from atmrisk import engine
from benchmarks.traffic import COMMAND, generated_day
from tests.support.build import example, reference, scenario_path


def _median_seconds(run, count):
    return statistics.median(run(seed).attrs["seconds"] for seed in range(count))


def _process_seconds(*command):
    began = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - began


def sizing():
    """The nine rows of table 8.1 of the thesis, against one assessment to 1%."""
    pair, targets = example("fast-pair"), 10.0 ** -np.arange(2, 11)
    whole = _median_seconds(lambda seed: atmrisk.size(pair, targets, seed=seed, workers=1), 9)
    print(f"Nine sizes: {whole:.2f} core-s")
    for zone in pair.zones:
        one = _median_seconds(
            lambda seed, zone=zone: atmrisk.assess(
                pair, zone, precision=0.01, seed=seed, workers=1
            ),
            9,
        )
        print(f"  {whole / one:.1f} assessments of {zone.name}, at {one:.3f} core-s each")


def particles():
    """Splitting and weighted redistribution to 10% on the thesis's hardest row, on all cores."""
    for method in ("splitting", "wr"):
        results = [
            atmrisk.assess(
                example("fast-pair"), "within-0.2", method=method, precision=0.1, seed=seed
            )
            for seed in range(5)
        ]
        times = [result.attrs["seconds"] for result in results]
        worst = max(result["relative_error"].item() for result in results)
        print(f"{method}: {statistics.median(times):.1f} s; worst {max(times):.1f} s, {worst:.1%}")


def _distance(flying):
    return -np.linalg.norm(flying.position[:, 1, :2] - flying.position[:, 0, :2], axis=1)


def scores():
    """The score `distance`, built in and as a user's function, for 64 runs of splitting."""
    for zone in ("within-15", "within-10"):
        for score in ("distance", _distance):
            began = time.process_time()
            problem = atmrisk.problem(example("fast-pair"), zone, score=score)
            found = engine.estimate(problem, engine.Splitting(500), samples=64, seed=1, workers=1)
            seconds = time.process_time() - began
            print(f"{zone}, {score}: {seconds:.1f} core-s for {found.relative_error:.1%}")


def rows():
    """Core-seconds to 1% for every reference row, and as a multiple of the headline row's."""
    costs = {}
    for row in reference("probabilities"):
        scenario, pair = example(row["scenario"]), row["pair"].split() or None

        def run(seed, scenario=scenario, zone=row["zone"], pair=pair):
            return atmrisk.assess(scenario, zone, pair=pair, precision=0.01, seed=seed, workers=1)

        results = [run(seed) for seed in range(3)]
        name = " ".join([row["scenario"], row["zone"], row["pair"]]).strip()
        costs[name] = statistics.median(each.attrs["seconds"] for each in results)
    for name, cost in costs.items():
        print(f"{name}: {cost:.3f}, or {cost / costs['head-on near-collision']:.1f} times")


def mitigated():
    """Core-seconds to 5% for risks that are left after TCAS, with the unmitigated run."""
    cases = {
        "A head-on pass": example("head-on", mitigation={"tcas": {"responds": 0.7}}),
    }
    for name, case in cases.items():
        options = {"precision": 0.05, "workers": 1}
        results = [atmrisk.assess(case, "collision", seed=seed, **options) for seed in range(3)]
        chances = [each.probability.item() for each in results]
        seconds = [each.attrs["seconds"] for each in results]
        converged = sum(each.status.item() == "converged" for each in results)
        print(
            f"| {name} | {np.mean(chances):.2g} | {np.std(chances, ddof=1) / np.mean(chances):.0%}"
            f" | {converged} | {np.median(seconds):.1f} | {max(seconds):.1f} |"
        )


def report():
    """The page and the PDF of 1,000 generated flights, each by a process of its own."""
    with tempfile.TemporaryDirectory() as folder:
        result = Path(folder, "result.nc")
        atmrisk.save_result(atmrisk.assess(atmrisk.load(generated_day(1000)), seed=1), result)
        for name, options in (("report.html", []), ("report.pdf", ["--pdf"])):
            seconds = _process_seconds(*COMMAND, "report", result, *options)
            print(f"{name}: {Path(folder, name).stat().st_size / 1e6:.1f} MB in {seconds:.1f} s")


def cores():
    """The headline row on one core and on two."""
    head_on = example("head-on")

    def seconds(precision, seed, workers):
        options = {"precision": precision, "seed": seed, "workers": workers}
        return atmrisk.assess(head_on, "near-collision", **options).attrs["seconds"]

    for precision, runs in ((0.01, 61), (0.002, 5)):
        # By turns, since a virtual machine's speed drifts.
        times = [[seconds(precision, seed, workers) for workers in (1, 2)] for seed in range(runs)]
        one, two = np.median(times, axis=0)
        print(f"To {precision:.1%}: {one:.3f} s and {two:.3f} s, or {one / two:.2f} times")


def start_up():
    """Whole processes: importing the libraries, an assessment and the demo, warm and at first."""
    libraries = (
        "import numba, pydantic, pyproj, rich.console, scipy.special, shapely, typer, xarray"
    )
    assess = (*COMMAND, "assess", scenario_path("crossing"), "--no-report")
    commands = {"Imports alone": (sys.executable, "-c", libraries), "assess crossing.toml": assess}
    for name, command in commands.items():
        print(f"{name}: {statistics.median(_process_seconds(*command) for _ in range(7)):.2f} s")
    with tempfile.TemporaryDirectory() as folder:
        print(f"At first: {_process_seconds('env', f'NUMBA_CACHE_DIR={folder}', *assess):.0f} s")
    with tempfile.TemporaryDirectory() as folder:
        demo = ("env", f"NUMBA_CACHE_DIR={folder}", *COMMAND, "demo", "--out", folder)
        print(
            f"demo: {_process_seconds(*demo):.0f} s at first, then {_process_seconds(*demo):.0f} s"
        )


PARTS = {
    part.__name__: part
    for part in (rows, cores, start_up, sizing, particles, scores, mitigated, report)
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    for name in parser.parse_args().parts or PARTS:
        print(f"\n## {PARTS[name].__doc__}", flush=True)
        PARTS[name]()


if __name__ == "__main__":
    main()
