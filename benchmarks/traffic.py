"""Whole days of traffic, each in a process of its own, with the default zones and errors.

The real files are taken from the folder `ATMRISK_SAMPLES`, if that is set. A count stands for
so many generated flights, and `-disturbed` after it adds `rvsm`, wind and blunders.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj

import atmrisk

COMMAND = (sys.executable, "-m", "atmrisk")
SAMPLES = {
    "switzerland": ["adsb/switzerland.json.gz"],
    "switzerland-20-min": [
        "adsb/switzerland.json.gz",
        "--start",
        "12:30",
        "--duration",
        "20",
        "--uncertainty",
        "prediction",
    ],
    "switzerland-tcas": [
        "adsb/switzerland.json.gz",
        *("--uncertainty", "rvsm", "--mitigation", "tcas"),
    ],
    "europe": ["so6/europe.so6.gz"],
    "SIM-02": ["bluesky/SIM-02.scn.gz"],
}
_GENERATED = "3000", "30000", "30000-disturbed"
_DISTURBED = """[uncertainty]
guidance = "heading"
wind = { speed = "5 kt" }
blunder = { rate = "1e-5 /h", heading = 20, level = 1000 }
"""
_AIRPORTS, _RADIUS, _FULL_DAY = 300, 1000.0, 30_000


def generated_day(flights: int, seed: int = 1) -> pd.DataFrame:
    """Flights between random airports of a continent 2,000 nmi across, which nobody separates.

    They start at the rate of 30,000 a day, so that fewer flights are a shorter time at the same
    density. Each climbs, cruises on a level for its direction, turns twice and descends.
    """
    rng, geod = np.random.default_rng(seed), pyproj.Geod(ellps="WGS84")
    airports = _RADIUS * np.sqrt(rng.random(_AIRPORTS)) * np.exp(2j * np.pi * rng.random(_AIRPORTS))
    lengths = abs(np.subtract.outer(airports, airports))
    chances = ((lengths > 250) * np.exp(-lengths / 350)).ravel()
    origin, goal = np.divmod(
        rng.choice(len(chances), flights, p=chances / chances.sum()), _AIRPORTS
    )
    way, length = airports[goal] - airports[origin], lengths[origin, goal]

    top = 110 / length
    shares = np.column_stack([0 * top, top, 0.45 + 0 * top, 0.55 + 0 * top, 1 - top, 1 + 0 * top])
    aside = rng.normal(0, 8, (flights, 6)) * [0, 0.5, 1, 1, 0.5, 0] / length[:, None]
    places = airports[origin, None] + way[:, None] * (shares + 1j * aside)
    level = 30_000 + 2000 * rng.integers(0, 5, flights) + 1000 * (way.real > 0)
    speed = rng.normal(7.5, 0.3, flights)[:, None] * [0.75, 1, 1, 1, 0.75]
    minutes = np.column_stack([0 * top, np.cumsum(abs(np.diff(places)) / speed, axis=1)])
    minutes += rng.uniform(0, 1440 * flights / _FULL_DAY, flights)[:, None]
    ones = np.ones(places.size)
    lon, lat, _ = geod.fwd(
        10 * ones, 48 * ones, 90 - np.angle(places.ravel(), deg=True), 1852 * abs(places.ravel())
    )
    altitude = np.maximum(level[:, None] * [0, 1, 1, 1, 1, 0], 3000)
    names = np.repeat([f"F{number}" for number in range(flights)], 6)
    columns = {
        "time (min)": minutes.ravel(),
        "lat": lat,
        "lon": lon,
        "altitude (ft)": altitude.ravel(),
    }
    return pd.DataFrame({"id": names, **columns})


def measure(name: str, arguments: list[str], folder: str) -> None:
    command = [*COMMAND, "assess", *arguments]
    began = time.perf_counter()
    with subprocess.Popen(
        [*command, "--json", "--seed", "1", "--out", folder],
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
    ) as run:
        found = json.load(run.stdout)
        peak = os.wait4(run.pid, 0)[2].ru_maxrss / 2**20
    seconds, result = time.perf_counter() - began, atmrisk.load_result(Path(folder, "result.nc"))
    statuses = "/".join(sorted(set(result["rate_status"].values)))
    counts = f"{found['flights']:,} | {len(found['approaches']):,}"
    costs = f"{seconds:.0f} s | {peak:.2f} GiB"
    print(f"| {name} | {counts} | {costs} | {statuses} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("days", nargs="*", help=", ".join([*SAMPLES, *_GENERATED]))
    samples = os.environ.get("ATMRISK_SAMPLES")
    print(
        "| Traffic | Flights | Pairs listed | Time | Memory | Status of the rates |",
        "|---" * 6 + "|",
        sep="\n",
    )
    for day in parser.parse_args().days or [*(SAMPLES if samples else ()), *_GENERATED]:
        with tempfile.TemporaryDirectory() as folder:
            if day in SAMPLES:
                measure(
                    day, [str(Path(samples or ".", SAMPLES[day][0])), *SAMPLES[day][1:]], folder
                )
            else:
                count, _, disturbed = day.partition("-")
                generated_day(int(count)).to_csv(path := Path(folder, "day.csv"), index=False)
                (errors := Path(folder, "errors.toml")).write_text(_DISTURBED)
                more = [f"--uncertainty={each}" for each in ("rnp1", "rvsm", errors) if disturbed]
                measure(f"generated {disturbed}".strip(), [str(path), *more], folder)


if __name__ == "__main__":
    main()
