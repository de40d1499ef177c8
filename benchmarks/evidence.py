"""Time and memory of `observe`, `fit` and `backtest` on the Swiss file, and on ten copies of it.

Also what the band of a fitted model adds to an assessment. It needs `ATMRISK_SAMPLES`.
"""

import os
import subprocess
import tempfile
import time
from pathlib import Path

import pandas as pd

import atmrisk
from atmrisk.cli import LIMIT_NOT_MET
from benchmarks.traffic import COMMAND
from tests.support.build import example

SWISS = Path(os.environ.get("ATMRISK_SAMPLES", "."), "adsb/switzerland.json.gz")


def copies(count: int) -> pd.DataFrame:
    """One after the other in time."""
    one = pd.read_json(SWISS, dtype={"icao24": str, "callsign": str})
    return pd.concat(
        one.assign(
            timestamp=one["timestamp"] + pd.Timedelta(hours=2 * n),
            icao24=f"{n}" + one["icao24"].str[1:],
            callsign=f"{n}" + one["callsign"],
        )
        for n in range(count)
    )


def cost(folder: str, *words: object) -> str:
    began = time.perf_counter()
    with subprocess.Popen(
        [*COMMAND, *map(str, words)],
        cwd=folder,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    ) as run:
        _, status, usage = os.wait4(run.pid, 0)
    return (
        f"{time.perf_counter() - began:.0f} s, {usage.ru_maxrss / 2**20:.2f} GiB"
        + " (failed)" * (os.waitstatus_to_exitcode(status) not in (0, LIMIT_NOT_MET))
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        copies(10).to_csv(large := Path(folder, "large.csv"), index=False)
        for words in (
            "observe",
            "fit",
            "fit --predict 8min --out model",
            "backtest --uncertainty model/uncertainty.toml",
        ):
            costs = (cost(folder, *words.split(), path) for path in (SWISS, large))
            print(f"| `{words}` | {' | '.join(costs)} |", flush=True)

    traffic = atmrisk.load(SWISS)
    models = {
        "tracks": [atmrisk.fit(traffic, seed=1), "rvsm"],
        "forecasts": atmrisk.fit(traffic, predict=8, seed=1),
    }
    for name, plans, model, zone in (
        ("crossing", example("crossing"), "forecasts", "collision"),
        ("rvsm-opposite", example("rvsm-opposite"), "tracks", "collision"),
        ("Switzerland", traffic, "tracks", "collision"),
    ):
        fitted = plans.with_uncertainty(models[model])
        plain, banded = (
            atmrisk.assess(each, zone, seed=1).attrs["seconds"]
            for each in (fitted.variant(None), fitted)
        )
        print(
            f"| {name}, {model} | {plain:.2g} s | {banded:.2g} s | {banded / plain:.1f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
