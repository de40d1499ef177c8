"""Shows that a change moves no number and no word of any output.

Run `record FOLDER` before the change and after it, and then `compare BEFORE AFTER`. Every run has
a seed and no time limit. `redraw BEFORE FOLDER` only draws the stored results again, which is
enough for a change to the report.
"""

import argparse
import contextlib
import difflib
import io
import json
import os
import pickle
import re
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from rich.console import Console

import atmrisk
from atmrisk.cli.tables import print_result
from atmrisk.report import exports, page, records
from atmrisk.simulation.warm_up import warm_up
from benchmarks.cost import ROOT
from tests.analysis.estimation.test_polls import FROZEN, opposite_passes
from tests.analysis.evidence.test_backtest import TRUE, meetings
from tests.support.features import FEATURES, job_with
from tests.support.mitigated import through

SEEDED = {"seed": 1, "workers": 1}
ROUGH = SEEDED | {"precision": 0.2}
_TIMED = ("run_time", "product")
_FEATURE_SETS = [
    *([name] for name in FEATURES),
    ["timing spread", "wind"],
    ["guidance", "wind"],
    ["guidance", "blunder"],
    ["timing window", "area"],
    ["flows", "wind"],
    ["heavy tails", "look-ahead"],
    ["fitted", "area"],
    ["timing spread", "tcas"],
    ["globe", "recorded", "timing window"],
]


def _example(name, **options):
    return atmrisk.load(Path("scenarios", name), **options)


def _with_features(features, **options):
    job = job_with(features, np.random.default_rng(len("".join(features))))
    limits = {"limit": 1e-3, "rate_limit": 1e-2} if len(features) > 1 else {}
    return atmrisk.assess(
        job.scenario(), **job.options, **job.observed, **limits, **ROUGH | options
    )


def _tracks():
    return atmrisk.load(atmrisk.simulate(meetings(90, TRUE), seed=1))


def _fitted():
    heights = pd.DataFrame({"vertical (ft)": np.random.default_rng(1).laplace(0, 45, 300)})
    return atmrisk.fit(heights, seed=1)


def _fitted_levels():
    return _example("rvsm-opposite.toml", uncertainty=["rnp1", _fitted()])


def _traffic():
    return _example("channel-traffic.csv", uncertainty="recorded")


def _many_mitigated_pairs():
    aircraft = [
        through(f"{name}{number}", track, 480, 30_000, aside=side * 40.0 * number)
        for number in range(30)
        for name, track, side in (("A", 90, 1), ("B", 270, -1))
    ]
    errors = {"navigation": {"cross_track": 0.05, "vertical": 40}}
    keys = {"aircraft": aircraft, "duration": 4, "mitigation": {"tcas": {"responds": 0.3}}}
    return atmrisk.assess(atmrisk.load(keys | {"uncertainty": errors}), "nmac", **ROUGH)


def _poll():
    misses = np.random.default_rng(1).uniform(0, 2.2, 600)
    passes = opposite_passes(misses, FROZEN | {"blunder": {"rate": 1e-6, "heading": 10}})
    return atmrisk.assess(passes, **SEEDED, precision=0.07)


def _drone_ratio():
    scenario = _example("drone-air-risk.toml")
    return atmrisk.ratio(own=scenario, density=atmrisk.observe(scenario), zones="nmac", **ROUGH)


def _sweep(**options):
    return atmrisk.sweep(
        atmrisk.encounter, {"angle": [30, 90], "miss": [2, 6]}, progress=False, **options, **ROUGH
    )


def _answers():
    """The cases of the commands that search, and of those that read data."""
    plans = Path("tests", "data", "faults", "answers")
    return {
        "size": lambda: atmrisk.size(_example("fast-pair.toml"), [1e-3, 1e-9, 0.999], **ROUGH),
        "size ladder": lambda: atmrisk.size(
            _example("crossing.toml"), 1e-4, vary="ladder", **ROUGH
        ),
        "change": lambda: atmrisk.change(
            *(_traffic().with_window(start, 60) for start in (0, 60)), "conflict", **ROUGH
        ),
        "pool": lambda: atmrisk.pool(
            *(atmrisk.assess(_traffic().with_window(t, 60), "contact", **ROUGH) for t in (0, 60))
        ),
        "resolve": lambda: atmrisk.resolve(
            _example("three-aircraft.toml"), 1e-6, levels=1, **ROUGH
        ),
        "contain": lambda: atmrisk.contain(_example("crossing.toml"), [1e-2, 1e-6], **ROUGH),
        "rvsm": lambda: atmrisk.rvsm(_traffic(), "scenarios/channel-deviations.csv", 4e5, **ROUGH),
        "size by splitting": lambda: atmrisk.size(
            _example("fast-pair.toml"), 1e-2, method="splitting", **ROUGH
        ),
        "size fitted": lambda: atmrisk.size(_fitted_levels(), 1e-6, vary="vertical", **ROUGH),
        "space": lambda: atmrisk.space(
            _example("crossing.toml"), [1e-6, 1e-9], move="B", by="time", **ROUGH
        ),
        "space rate": lambda: atmrisk.space(
            _example("head-on.toml"), rate=1e-9, move="B", zone="collision", **ROUGH
        ),
        "compare": lambda: atmrisk.compare(
            _example("crossing.toml"), methods=["auto", "i2s"], runs=2, time_limit=1e4, **ROUGH
        ),
        "check": lambda: atmrisk.check(_traffic()),
        "observe": lambda: atmrisk.observe(_traffic(), ["conflict", "separation"]),
        "observe route": lambda: atmrisk.observe(_example("drone-air-risk.toml")),
        "observe grid": lambda: atmrisk.observe(_example("drone-air-risk.toml"), grid="2 km"),
        "fit table": _fitted,
        "fit forecasts": lambda: atmrisk.fit(_tracks(), predict=6, seed=1),
        "fit plans": lambda: atmrisk.fit(
            plans / "busts-tracks.csv.gz", plans=plans / "busts-plans.csv", seed=1
        ),
        "backtest": lambda: atmrisk.backtest(
            _tracks(), predict=6, uncertainty=atmrisk.Uncertainty(**TRUE), **SEEDED
        ),
        "ratio": lambda: atmrisk.ratio(mitigation="avoid", **ROUGH),
        "ratio density": _drone_ratio,
        "sweep": _sweep,
        "sweep size": partial(_sweep, analysis=atmrisk.size, target=1e-4),
        "reich": lambda: atmrisk.reich(["rnp1", "rvsm"], vertical=1000, opposite=0.1),
    }


def _assessments():
    def assess(name, zones=None, **options):
        return lambda: atmrisk.assess(_example(name), zones, **ROUGH | options)

    return {
        **{" + ".join(each): partial(_with_features, each) for each in _FEATURE_SETS},
        "splitting": partial(_with_features, ["timing spread"], method="splitting"),
        "monte-carlo": partial(_with_features, ["wind"], method="monte-carlo"),
        "wr": assess("crossing.toml", "conflict", method="wr"),
        "sensitivity": assess("three-aircraft.toml", limit=1e-3, rate_limit=1e-3, sensitivity=True),
        "blunders": assess("level-bust.toml"),
        "restricted": assess("restricted-area.toml", limit=1e-3),
        "level-off": assess("level-off.toml"),
        "routes": assess("right-angle-routes.toml"),
        "start window": assess("drone-take-off-window.toml", aircraft="Drone"),
        "fitted levels": lambda: atmrisk.assess(_fitted_levels(), rate_limit=1e-6, **ROUGH),
        "traffic": lambda: atmrisk.assess(_traffic(), ["conflict", "collision"], **ROUGH),
        "many mitigated pairs": _many_mitigated_pairs,
        "poll": _poll,
    }


def _timeless(result):
    result = result.copy()
    for name in _TIMED:
        if name in result:
            result[name] = result[name].copy(data=np.ones(result[name].shape))
    stamps = {"seconds": 0.0, "created": ""}
    return result.assign_attrs({key: stamps[key] for key in stamps if key in result.attrs})


def _outputs(result):
    """By file ending, the text of each."""
    described = {
        str(name): [each.dims, str(each.dtype), name in result.coords, each.attrs]
        for name, each in result.variables.items()
    }
    values = {str(name): each.values.tolist() for name, each in result.variables.items()}
    as_text = partial(json.dumps, indent=0, sort_keys=True, default=str)
    found = {"variables": as_text([described, result.attrs]), "values": as_text(values)}
    if "kind" not in result.attrs:
        return found
    found["json"] = json.dumps(
        dict(sorted(records.summarise(result).items())), indent=0, default=str
    )
    found["csv"] = "".join(
        f"{name}\n{content.decode()}"
        for name, content in sorted(exports.csv_tables(result).items())
    )
    if result.attrs["kind"] != "sweep":
        terminal = Console(file=io.StringIO(), width=120)
        print_result(terminal, result)
        found["txt"] = terminal.file.getvalue()
    if result.attrs["kind"] != "check":
        found["html"] = page.render(result)
    with contextlib.suppress(ValueError):
        found["geojson"] = exports.geojson(result, "encounters").decode()
    return found


def _store(folder, name, result):
    (folder / f"{name}.pickle").write_bytes(pickle.dumps(result))
    for ending, text in _outputs(result).items():
        (folder / f"{name}.{ending}").write_text(text, "utf-8")


def record(folder, pattern):
    warm_up()
    total = 0.0
    for name, run in (_assessments() | _answers()).items():
        if re.search(pattern, name):
            began = time.process_time()
            result = _timeless(run())
            seconds = time.process_time() - began
            total += seconds
            print(f"{name}: {seconds:.2f} core-s", flush=True)
            _store(folder, name, result)
    print(f"All: {total:.1f} core-s")


def redraw(before, folder, pattern):
    for path in sorted(before.glob("*.pickle")):
        if re.search(pattern, path.stem):
            _store(folder, path.stem, pickle.loads(path.read_bytes()))


def compare(before, after):
    """Prints the first lines that differ in each file, and says whether there were any."""
    differing = 0
    paths = [path for path in sorted(after.iterdir()) if path.suffix != ".pickle"]
    for path in paths:
        old, new = ((each / path.name).read_text("utf-8").splitlines() for each in (before, after))
        if old != new:
            differing += 1
            lines = difflib.unified_diff(old, new, n=0, lineterm="")
            print(path.name, *(f"  {line[:200]}" for line in list(lines)[2:10]), sep="\n")
    print(f"{differing} of {len(paths)} files differ.")
    return bool(differing)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("action", choices=["record", "redraw", "compare"])
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--only", default="", help="A pattern for the names of the cases.")
    arguments = parser.parse_args()
    folders = [each.absolute() for each in arguments.folders]
    if arguments.action == "compare":
        raise SystemExit(compare(*folders))
    folders[-1].mkdir(parents=True, exist_ok=True)
    # A result records the paths of its inputs, which must not depend on the checkout.
    os.chdir(ROOT)
    warnings.simplefilter("error")
    (record if arguments.action == "record" else redraw)(*folders, arguments.only)


if __name__ == "__main__":
    main()
