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
from atmrisk.cli.output import Exports, deliver, output_folder
from atmrisk.formats.outlines import NO_MAP, Outline, outlined, read_outlines
from atmrisk.formats.tables.deviations import read_measured


def run(
    command: str,
    files: Sequence[Path],
    output: Output,
    reading: Reading = Reading(),
    subject: Subject | None = None,
    effort: Effort | None = None,
    exports: Exports = Exports(),
    **options: Any,
) -> xr.Dataset:
    """The other `options` go to the function of the command's name as they are."""
    options |= (vars(subject) if subject else {}) | (vars(effort) if effort else {})
    if zones := options.get("zone"):
        if len(zones) > 1:
            raise atmrisk.InputError(f"{command} takes one --zone; run it once for each")
        options["zone"] = zones[0]
    if command == "observe" and reading.uncertainty:
        raise atmrisk.InputError("observe simulates nothing; leave --uncertainty out")
    if command in ("observe", "backtest") and reading.mitigation:
        raise atmrisk.InputError(f"{command} is about what was flown; leave --mitigation out")
    scenario = atmrisk.load(*files, **vars(reading))
    return _analyse(command, [scenario], output, options, exports)


def _analyse(
    command: str,
    data: Sequence[Any],
    output: Output,
    options: dict[str, Any],
    exports: Exports = Exports(),
) -> xr.Dataset:
    folder = output_folder(output.out, output.no_report)
    outlines = _outlines(output, command not in ("ratio", "fit", "backtest") and data[0].geodetic)
    if command in ("assess", "ratio"):
        options["checkpoint"] = folder or platformdirs.user_cache_path("atmrisk")
    if options.get("scheduler") and options.get("workers"):
        raise atmrisk.InputError(
            "with --scheduler the cluster sets the workers; leave --workers out"
        )
    with progress.shown() as report_progress:
        if command not in ("check", "observe"):
            options["progress"] = report_progress
        result = getattr(atmrisk, command)(*data, **options)
    result = outlined(result, outlines) if outlines else result
    _note_the_command(result, options.get("seed"))
    if resumed := result.attrs.get("resumed_jobs"):
        tell(f"Resumed an interrupted run, with {resumed:,} jobs done.")
    deliver(result, folder, output.no_report, output.json, exports)
    return result


def _outlines(output: Output, has_map: bool) -> list[Outline]:
    """Read before the work, so that none of it is lost to a bad file."""
    if output.outlines and not has_map:
        raise atmrisk.InputError(NO_MAP)
    return [each for file in output.outlines or () for each in read_outlines(file)]


def run_ratio(
    models: Sequence[Path] | None, density: str | None, output: Output, **options: Any
) -> xr.Dataset:
    try:
        options["density"] = density and float(density)
    except ValueError:
        options["density"] = density
    return _analyse("ratio", models or (), output, options)


def run_fit(
    files: Sequence[Path],
    plans: Path | None,
    predict: str | None,
    reading: Reading,
    seed: int | None,
    output: Output,
) -> None:
    """The model is what the command is for, so its folder is always written."""
    folder = output_folder(output.out, False)
    given = {k: v for k, v in vars(reading).items() if v}
    _outlines(output, has_map=False)
    if reading.uncertainty or reading.exempt or reading.mitigation:
        raise atmrisk.InputError(
            "fit takes no --uncertainty, --exempt or --mitigation; leave it out"
        )
    if given and read_measured(files):
        raise atmrisk.InputError(
            f"--{next(iter(given)).replace('_', '-')} is for tracks, and these are deviations"
        )
    data: Sequence[Any] = [atmrisk.load(*files, **given)] if given else files
    result = atmrisk.fit(*data, plans=plans, predict=predict, seed=seed)
    _note_the_command(result, seed)
    deliver(result, folder, output.no_report, output.json)


def _note_the_command(result: xr.Dataset, seed: int | None) -> None:
    drawn = ["--seed", str(result.attrs["seed"])] if seed is None and "seed" in result.attrs else []
    result.attrs["command"] = shlex.join(["atmrisk", *sys.argv[1:], *drawn])
