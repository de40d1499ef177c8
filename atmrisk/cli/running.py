"""Takes the steps that every analysing command shares: load, analyse and deliver."""

import inspect
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import platformdirs
import typer
import xarray as xr

import atmrisk
from atmrisk.cli import LIMIT_NOT_MET, progress
from atmrisk.cli.console import nothing_printed, tell
from atmrisk.cli.groups import Effort, Output, Reading, Subject
from atmrisk.cli.output import Exports, WriteMore, deliver, output_folder
from atmrisk.formats.loading import load_with
from atmrisk.formats.outlines import NO_MAP, Outline, outlined, read_outlines
from atmrisk.formats.tables.reports import read_reports
from atmrisk.schema.kinds.assess import AREA_VERDICT, RATE_VERDICT, VERDICT


def run(
    command: str,
    files: Sequence[Path],
    output: Output,
    reading: Reading = Reading(),
    subject: Subject | None = None,
    effort: Effort | None = None,
    exports: Exports = Exports(),
    write_more: WriteMore | None = None,
    has_map: bool = True,
    **options: Any,
) -> xr.Dataset:
    """Loads the files as one scenario, and hands it to the function of the command's name.

    That function gets the other `options` as they are.
    """
    if subject:
        options |= vars(subject)
    if effort:
        options |= vars(effort)
    options = with_one_zone(command, options)
    scenario, read_options = load_with(files, vars(reading))
    if observed := options.get("observed"):
        options["observed"] = read_reports(
            observed, scenario, options["observed_error"], read_options
        )
    read_options.refuse_unused()
    has_map = has_map and scenario.geodetic
    return analyse(command, [scenario], output, options, has_map, exports, write_more)


def with_one_zone(command: str, options: dict[str, Any]) -> dict[str, Any]:
    """Unwraps `--zone`, which is a list so that a second one is refused and not overlooked."""
    if zones := options.get("zone"):
        if len(zones) > 1:
            raise atmrisk.InputError(f"{command} takes one --zone; run it once for each")
        return options | {"zone": zones[0]}
    return options


def exit_unless_met(result: xr.Dataset) -> None:
    """Exits with the code for a limit that is not met, if the user has set one such."""
    for gate in (VERDICT, AREA_VERDICT, RATE_VERDICT):
        if gate.verdict.name in result and (result[gate.verdict.name] != "met").any():
            raise typer.Exit(LIMIT_NOT_MET)


def refuse_a_mitigation(command: str, reading: Reading) -> None:
    if reading.mitigation:
        raise atmrisk.InputError(f"{command} is about what was flown; leave --mitigation out")


def analyse(
    command: str,
    data: Sequence[Any],
    output: Output,
    options: dict[str, Any],
    has_map: bool,
    exports: Exports = Exports(),
    write_more: WriteMore | None = None,
) -> xr.Dataset:
    """Runs an analysis, and delivers and returns its result.

    The analysis gets a checkpoint and a progress bar if it takes them.
    """
    function = getattr(atmrisk, command)
    takes = inspect.signature(function).parameters
    folder = output_folder(output.out, output.no_report)
    outlines = outlines_for(output, has_map)
    if "checkpoint" in takes:
        options["checkpoint"] = folder or platformdirs.user_cache_path("atmrisk")
    if options.get("scheduler") and options.get("workers"):
        raise atmrisk.InputError(
            "with --scheduler the cluster sets the workers; leave --workers out"
        )
    with nothing_printed(), progress.shown() as report_progress:
        if "progress" in takes:
            options["progress"] = report_progress
        result = function(*data, **options)
    if outlines:
        result = outlined(result, outlines)
    note_the_command(result, options.get("seed"))
    output.put_on(result)
    if resumed := result.attrs.get("resumed_jobs"):
        tell(f"Resumed an interrupted run, with {resumed:,} jobs done.")
    deliver(result, folder, output.no_report, output.json, exports, write_more)
    return result


def outlines_for(output: Output, has_map: bool) -> list[Outline]:
    """Reads the outlines. Call it before the work, so that none of that is lost to a bad file."""
    if output.outlines and not has_map:
        raise atmrisk.InputError(NO_MAP)
    return [each for file in output.outlines or () for each in read_outlines(file)]


def note_the_command(result: xr.Dataset, seed: int | None) -> None:
    """Records the command line in the result, with the seed added if one was drawn."""
    words = ["atmrisk", *sys.argv[1:]]
    if seed is None and "seed" in result.attrs:
        words += ["--seed", str(result.attrs["seed"])]
    result.attrs["command"] = shlex.join(words)
