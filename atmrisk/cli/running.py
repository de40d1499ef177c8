"""What every analysing command does: load, analyse, deliver."""

import shlex
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import platformdirs
import xarray as xr

import atmrisk
from atmrisk.cli import progress
from atmrisk.cli.console import tell
from atmrisk.cli.groups import Effort, Output, Reading, Subject
from atmrisk.cli.output import deliver, output_folder


def run(
    command: str,
    files: Sequence[Path],
    output: Output,
    reading: Reading = Reading(),
    subject: Subject = Subject(),
    effort: Effort | None = None,
    **options: Any,
) -> xr.Dataset:
    """The other `options` go to the function of the command's name as they are."""
    options |= vars(subject) | (vars(effort) if effort else {})
    if zones := options.get("zone"):
        if len(zones) > 1:
            raise atmrisk.InputError(f"{command} takes one --zone; run it once for each")
        options["zone"] = zones[0]
    scenario = atmrisk.load(*files, **vars(reading))
    folder = output_folder(output.out, output.no_report)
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
    deliver(result, folder, output.no_report, output.json)
    return result
