"""The commands."""

from importlib import resources
from pathlib import Path
from typing import Annotated

import typer

import atmrisk
from atmrisk.cli import LIMIT_NOT_MET
from atmrisk.cli import options as opt

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


def _version(wanted: bool) -> None:
    if wanted:
        print(f"atmrisk {atmrisk.__version__}")
        raise typer.Exit


@app.callback()
def _overview(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Air-traffic conflict and collision risk. Start with: atmrisk demo"""


@app.command()
def demo(
    precision: opt.Precision = 0.02,
    seed: opt.Seed = None,
    workers: opt.Workers = None,
    out: opt.Out = None,
    no_report: opt.NoReport = False,
    json: opt.Json = False,
) -> None:
    """Assess a built-in sector of twelve flights, and write the report."""
    with resources.as_file(resources.files("atmrisk.cli") / "demo.toml") as path:
        assess(
            [path],
            precision=precision,
            seed=seed,
            workers=workers,
            out=out,
            no_report=no_report,
            json=json,
        )


@app.command()
def check(
    files: opt.Files,
    zone: opt.Zones = None,
    pair: opt.Pair = None,
    aircraft: opt.Aircraft = None,
    uncertainty: opt.Uncertainty = None,
    start: opt.Start = None,
    duration: opt.Duration = None,
    json: opt.Json = False,
) -> None:
    """Show what was read, and the planned closest approaches."""
    from atmrisk.cli import output, progress

    scenario = atmrisk.load(*files, uncertainty=uncertainty, start=start, duration=duration)
    with progress.shown():
        result = atmrisk.check(scenario, zone or None, pair=pair, aircraft=aircraft)
    output.show(result, json)


@app.command()
def assess(
    files: opt.Files,
    zone: opt.Zones = None,
    pair: opt.Pair = None,
    aircraft: opt.Aircraft = None,
    uncertainty: opt.Uncertainty = None,
    start: opt.Start = None,
    duration: opt.Duration = None,
    method: opt.Method = "auto",
    score: opt.Score = None,
    precision: opt.Precision = 0.02,
    time_limit: opt.TimeLimit = None,
    seed: opt.Seed = None,
    workers: opt.Workers = None,
    limit: opt.Limit = None,
    out: opt.Out = None,
    no_report: opt.NoReport = False,
    json: opt.Json = False,
) -> None:
    """Estimate how likely aircraft are to enter each zone."""
    from atmrisk.cli import output, progress

    scenario = atmrisk.load(*files, uncertainty=uncertainty, start=start, duration=duration)
    folder = output.folder(out, no_report)
    with progress.shown() as report_progress:
        result = atmrisk.assess(
            scenario,
            zone or None,
            pair=pair,
            aircraft=aircraft,
            limit=limit,
            method=method,
            score=score,
            precision=precision,
            time_limit=time_limit,
            seed=seed,
            workers=workers,
            progress=report_progress,
        )
    output.deliver(result, folder, no_report, json)
    if limit is not None and (result["verdict"] != "met").any():
        raise typer.Exit(LIMIT_NOT_MET)


@app.command()
def compare(
    files: opt.Files,
    zone: opt.Zones = None,
    pair: opt.Pair = None,
    aircraft: opt.Aircraft = None,
    uncertainty: opt.Uncertainty = None,
    start: opt.Start = None,
    duration: opt.Duration = None,
    method: opt.Methods = None,
    runs: opt.Runs = 5,
    score: opt.Score = None,
    precision: opt.Precision = 0.1,
    time_limit: opt.TimeLimit = "5",
    seed: opt.Seed = None,
    workers: opt.Workers = None,
    out: opt.Out = None,
    no_report: opt.NoReport = False,
    json: opt.Json = False,
) -> None:
    """Run the methods side by side. The precision and the time limit are those of each run."""
    from atmrisk.cli import output, progress

    scenario = atmrisk.load(*files, uncertainty=uncertainty, start=start, duration=duration)
    folder = output.folder(out, no_report)
    with progress.shown() as report_progress:
        result = atmrisk.compare(
            scenario,
            zone or None,
            methods=method,
            runs=runs,
            pair=pair,
            aircraft=aircraft,
            score=score,
            precision=precision,
            time_limit=time_limit or "5",
            seed=seed,
            workers=workers,
            progress=report_progress,
        )
    output.deliver(result, folder, no_report, json)


@app.command()
def report(
    result: Annotated[Path, typer.Argument(metavar="RESULT.nc", show_default=False)],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Default: beside the result.")
    ] = None,
) -> None:
    """Draw the report of a saved result again, without simulating."""
    from atmrisk.cli import output
    from atmrisk.formats.files import read_document
    from atmrisk.formats.results import read_result

    output.write_report(read_result(read_document(result)), out or result.parent)
