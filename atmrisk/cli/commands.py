"""The commands. Each lists its options, and hands them to the function of the same name."""

from dataclasses import replace
from importlib import resources
from typing import TYPE_CHECKING, Annotated, Any

import typer

import atmrisk
from atmrisk.cli import LIMIT_NOT_MET
from atmrisk.cli import options as opt
from atmrisk.cli.groups import Effort, Output, Reading, Subject, with_groups
from atmrisk.cli.reich import reich

if TYPE_CHECKING:
    import xarray as xr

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


def _run(command: str, **given: Any) -> "xr.Dataset":
    from atmrisk.cli.running import run

    return run(command, **given)


@app.command()
@with_groups
def demo(
    precision: opt.Precision = 0.05,
    seed: opt.Seed = None,
    workers: opt.Workers = None,
    output: Output = Output(),
) -> None:
    """Assess a built-in sector of twelve flights, and write the report."""
    effort = Effort(precision=precision, seed=seed, workers=workers)
    with resources.as_file(resources.files("atmrisk.cli") / "demo.toml") as path:
        _run("assess", files=[path], effort=effort, output=output)


@app.command()
@with_groups
def check(
    files: opt.Files,
    zones: opt.Zones = None,
    subject: Subject = Subject(),
    reading: Reading = Reading(),
    json: opt.Json = False,
    tracks: opt.Tracks = None,
) -> None:
    """Show what was read, and the planned closest approaches."""
    output = Output(no_report=True, json=json)
    result = _run(
        "check", files=files, zones=zones, subject=subject, reading=reading, output=output
    )
    if tracks:
        from atmrisk.cli.output import write_tracks

        write_tracks(result, tracks)


@app.command()
@with_groups
def assess(
    files: opt.Files,
    zones: opt.Zones = None,
    subject: Subject = Subject(),
    reading: Reading = Reading(),
    method: opt.Method = "auto",
    effort: Effort = Effort(),
    limit: opt.Limit = None,
    rate_limit: opt.RateLimit = None,
    tls: opt.Tls = 5e-9,
    sensitivity: opt.Sensitivity = False,
    observed: opt.Observed = None,
    observed_error: opt.ObservedError = None,
    output: Output = Output(),
) -> None:
    """Estimate how likely aircraft are to enter each zone."""
    result = _run("assess", **locals())
    gates = (result[name] for name in ("verdict", "area_verdict", "rate_verdict") if name in result)
    if any((verdicts != "met").any() for verdicts in gates):
        raise typer.Exit(LIMIT_NOT_MET)


@app.command()
@with_groups
def size(
    files: opt.Files,
    target: opt.Targets = None,
    rate: opt.Rates = None,
    vary: opt.Vary = "horizontal",
    zone: opt.Zone = None,
    subject: Subject = Subject(),
    reading: Reading = Reading(),
    method: opt.Method = "auto",
    effort: Effort = Effort(),
    output: Output = Output(),
) -> None:
    """Find the largest zone whose probability is at most each target."""
    _run("size", **locals())


@app.command()
@with_groups
def space(
    files: opt.Files,
    move: opt.Move,
    target: opt.Targets = None,
    rate: opt.Rates = None,
    by: opt.By = "lateral",
    zone: opt.Zone = None,
    subject: Subject = Subject(),
    reading: Reading = Reading(),
    method: opt.Method = "auto",
    effort: Effort = Effort(),
    output: Output = Output(),
) -> None:
    """Find the smallest shift of some aircraft that brings the risk down to each target."""
    _run("space", **locals())


@app.command()
@with_groups
def compare(
    files: opt.Files,
    zones: opt.Zones = None,
    subject: Subject = Subject(),
    reading: Reading = Reading(),
    methods: opt.Methods = None,
    runs: opt.Runs = 5,
    effort: Effort = Effort(precision=0.1, time_limit="5"),
    output: Output = Output(),
) -> None:
    """Run the methods side by side. The precision and the time limit are those of each run."""
    _run("compare", **locals())


@app.command()
@with_groups
def observe(
    files: opt.Files,
    zones: opt.Zones = None,
    near: opt.Near = None,
    reading: Reading = Reading(),
    output: Output = Output(),
    csv: opt.Csv = False,
    geojson: opt.GeoJson = False,
) -> None:
    """List what happened in a recording: losses of separation, passings and nearby traffic."""
    from atmrisk.cli.output import DEFAULT_FOLDER, Exports

    if csv or geojson:
        output = replace(output, out=output.out or DEFAULT_FOLDER)
    wanted = Exports(csv=csv, geojson=geojson)
    _run(
        "observe",
        files=files,
        zones=zones,
        near=near,
        reading=reading,
        output=output,
        exports=wanted,
    )


@app.command()
@with_groups
def fit(
    files: opt.Data,
    plans: opt.Plans = None,
    predict: opt.Predict = None,
    reading: Reading = Reading(),
    seed: opt.Seed = None,
    output: Output = Output(),
) -> None:
    """Fit an error model to tracks or to measured deviations, and write uncertainty.toml."""
    from atmrisk.cli.running import run_fit

    run_fit(files, plans, predict, reading, seed, output)


@app.command()
@with_groups
def backtest(
    files: opt.Files,
    predict: opt.Predict = "8min",
    zone: opt.Radius = None,
    reading: Reading = Reading(),
    seed: opt.Seed = None,
    workers: opt.Workers = None,
    output: Output = Output(),
) -> None:
    """Compare the forecasts of an error model, given by --uncertainty, with what happened."""
    zone = zone or ["separation"]
    _run("backtest", **locals())


@app.command()
@with_groups
def ratio(
    models: opt.Models = None,
    mitigation: opt.OwnMitigation = None,
    intruder: opt.Intruder = None,
    own: opt.Own = None,
    aircraft: opt.OwnAircraft = None,
    shares: opt.Shares = None,
    zones: opt.RatioZones = None,
    density: opt.Density = None,
    collision_share: opt.CollisionShare = 0.1,
    limit: opt.RatioLimit = None,
    method: opt.RatioMethod = "auto",
    precision: opt.Precision = 0.05,
    time_limit: opt.TimeLimit = None,
    seed: opt.Seed = None,
    workers: opt.Workers = None,
    scheduler: opt.Scheduler = None,
    output: Output = Output(),
) -> None:
    """Estimate the risk ratio of a mitigation over an encounter model."""
    given = dict(locals())
    from atmrisk.cli.running import run_ratio

    result = run_ratio(**given)
    if limit is not None and (result["limit_verdict"] != "met").any():
        raise typer.Exit(LIMIT_NOT_MET)


app.command()(reich)


@app.command()
def report(
    results: opt.Results,
    out: opt.Beside = None,
    pdf: opt.Pdf = False,
    csv: opt.Csv = False,
    geojson: opt.GeoJson = False,
    outlines: opt.Outlines = None,
) -> None:
    """Draw one report of saved results, without simulating."""
    from atmrisk.cli.output import Exports, redraw
    from atmrisk.formats.files import read_document
    from atmrisk.formats.outlines import has_map
    from atmrisk.formats.results import read_result

    documents = list(map(read_document, results))
    datasets = list(map(read_result, documents))
    if outlines:
        # If no result has a map, the first one says so.
        for index in [n for n, each in enumerate(datasets) if has_map(each)] or [0]:
            datasets[index] = atmrisk.with_outlines(datasets[index], *outlines)
    sha256s = [each.source.sha256 for each in documents]
    redraw(datasets, sha256s, out or results[0].parent, Exports(pdf, csv, geojson))
