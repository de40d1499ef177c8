"""The section that says how to repeat the run."""

import json
from collections.abc import Iterator, Sequence

import xarray as xr

from atmrisk.report import reading
from atmrisk.report.blocks import Block, Facts


def closing(results: Sequence[xr.Dataset]) -> str:
    held = "holds the whole scenario, and can stand in for the input"
    if any(reading.has_chain(each) or _has_a_logic(each) for each in results):
        held = "holds the scenario but for the author's own functions, which must be given again"
    return (
        "With the same versions, a seed gives the same numbers on any count of cores. The result "
        f"file {held}."
    )


def _has_a_logic(result: xr.Dataset) -> bool:
    return "scenario" in result.attrs and "logic" in reading.barriers(result)


def blocks(result: xr.Dataset) -> Iterator[Block]:
    attrs = result.attrs
    versions = {"atmrisk": attrs["atmrisk_version"]} | json.loads(attrs["versions"])
    facts = [("Command", attrs["command"])]
    if "seed" in attrs:
        facts.append(("Seed", str(attrs["seed"])))
    facts.append(("Versions", ", ".join(f"{name} {version}" for name, version in versions.items())))
    facts.append(("Run", f"{attrs['created']}, in {attrs['seconds']:.2f} s"))
    yield Facts(facts)
    if reading.options(result).get("time_limit"):
        yield "If the time limit ended this run, a repeat will differ within the intervals."
