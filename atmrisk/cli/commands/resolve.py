"""The `resolve` command."""

from functools import partial
from typing import TYPE_CHECKING

import typer

import atmrisk
from atmrisk.cli import LIMIT_NOT_MET
from atmrisk.cli import options as opt
from atmrisk.cli.groups import Output, Reading

if TYPE_CHECKING:
    import xarray as xr

    from atmrisk.cli.folder import Folder
    from atmrisk.formats.options import ReadOptions


def resolve(
    files: opt.Files,
    target: opt.Target = None,
    rate: opt.Rate = None,
    zone: opt.Zone = None,
    delay: opt.Delay = "15min",
    levels: opt.Levels = 0,
    level_cost: opt.LevelCost = "5min",
    move: opt.Movable = None,
    aircraft: opt.Aircraft = None,
    reading: Reading = Reading(),
    precision: opt.Precision = 0.02,
    time_limit: opt.TimeLimit = None,
    seed: opt.Seed = None,
    workers: opt.Workers = None,
    scheduler: opt.Scheduler = None,
    output: Output = Output(),
) -> None:
    """Delay flights and change their levels, until no pair is over a target."""
    given = {
        name: each for name, each in locals().items() if name not in ("files", "reading", "output")
    }
    from atmrisk.cli.running import analyse, with_one_zone
    from atmrisk.formats.loading import load_with

    scenario, read_options = load_with(files, vars(reading))
    read_options.refuse_unused()
    options = with_one_zone("resolve", given) | {"move": move or None}
    write = partial(_write_the_plans, scenario, read_options)
    result = analyse("resolve", [scenario], output, options, scenario.geodetic, write_more=write)
    if result.sizes["unresolved_pair"] or result["target_verdict"] == "not met":
        raise typer.Exit(LIMIT_NOT_MET)


def _write_the_plans(
    filed: "atmrisk.Scenario", options: "ReadOptions", result: "xr.Dataset", folder: "Folder"
) -> None:
    """Writes the new scenario, the list of changes, and the plans in the formats they came in."""
    from atmrisk.cli.console import tell
    from atmrisk.formats.refiling.changes import changes_between
    from atmrisk.formats.refiling.files import refiled
    from atmrisk.formats.scenario.writer import write_scenario
    from atmrisk.report.exports import changes_csv

    resolved = atmrisk.moved(result)
    tell(f"Scenario: {folder.write_with('resolved.toml', partial(write_scenario, resolved))}")
    tell(f"Changes: {folder.write('changes.csv', changes_csv(result))}")
    columns = (result[f"change_{key}"].values.tolist() for key in ("id", "delay", "steps"))
    changes = changes_between(filed, resolved, zip(*columns, strict=True))
    contents, warnings = refiled(filed, resolved, changes, options)
    for name, content in contents.items():
        tell(f"Plans: {folder.write(name, content)}")
    for text in warnings:
        tell(f"Warning: {text}.")
