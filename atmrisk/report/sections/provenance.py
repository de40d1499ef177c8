"""How to repeat the run."""

import json
from collections.abc import Iterator

import xarray as xr

from atmrisk.report import reading
from atmrisk.report.blocks import Block, Facts

CLOSING = (
    "With the same versions, a seed gives the same numbers on any count of cores. The result file "
    "holds the whole scenario, and can stand in for the input."
)


def blocks(result: xr.Dataset) -> Iterator[Block]:
    attrs = result.attrs
    versions = {"atmrisk": attrs["atmrisk_version"]} | json.loads(attrs["versions"])
    inputs = [
        fact
        for source in reading.scenario_facts(result)["sources"]
        for fact in (("Input", source["name"]), ("Its SHA-256", source["sha256"]))
    ]
    yield Facts(
        [
            ("Command", attrs["command"]),
            *inputs,
            *([("Seed", str(attrs["seed"]))] if "seed" in attrs else []),
            ("Versions", ", ".join(f"{name} {version}" for name, version in versions.items())),
            ("Run", f"{attrs['created']}, in {attrs['seconds']:.2f} s"),
        ]
    )
    if reading.options(result).get("time_limit"):
        yield "If the time limit ended this run, a repeat will differ within the intervals."
