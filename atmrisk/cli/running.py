"""What every analysing command does: load, analyse, deliver."""

import shlex
import sys
from collections.abc import Mapping
from typing import Any

import platformdirs
import xarray as xr

import atmrisk
from atmrisk.cli import output, progress
from atmrisk.cli.console import tell

_FOR_LOADING = ("uncertainty", "start", "duration", "altitude_unit", "date_order", "fixes")


def run(command: str, given: Mapping[str, Any]) -> xr.Dataset:
    options = dict(given)
    loading = {name: options.pop(name) for name in _FOR_LOADING if name in options}
    no_report, as_json = options.pop("no_report"), options.pop("json")
    if zones := options.get("zone"):
        if len(zones) > 1:
            raise atmrisk.InputError(f"{command} takes one --zone; run it once for each")
        options["zone"] = zones[0]
    scenario = atmrisk.load(*options.pop("files"), **loading)
    folder = output.folder(options.pop("out", None), no_report)
    if command == "assess":
        options["checkpoint"] = folder or platformdirs.user_cache_path("atmrisk")
    if options.get("scheduler") and options.get("workers"):
        raise atmrisk.InputError(
            "with --scheduler the cluster sets the workers; leave --workers out"
        )
    with progress.shown() as report_progress:
        if command != "check":
            options["progress"] = report_progress
        result = getattr(atmrisk, command)(scenario, **options)
    if "seed" in result.attrs:
        seed = [] if options["seed"] is not None else ["--seed", str(result.attrs["seed"])]
        result.attrs["command"] = shlex.join(["atmrisk", *sys.argv[1:], *seed])
    if resumed := result.attrs.get("resumed_jobs"):
        tell(f"Resumed an interrupted run, with {resumed:,} jobs done.")
    output.deliver(result, folder, no_report, as_json)
    return result
