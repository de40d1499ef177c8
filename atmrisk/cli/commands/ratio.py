"""The `ratio` command."""

import typer

from atmrisk.cli import LIMIT_NOT_MET
from atmrisk.cli import options as opt
from atmrisk.cli.groups import Output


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
    options = dict(locals()) | {"density": _number_or_file(density)}
    from atmrisk.cli.running import analyse

    del options["models"], options["output"]
    result = analyse("ratio", models or (), output, options, has_map=False)
    if limit is not None and (result["limit_verdict"] != "met").any():
        raise typer.Exit(LIMIT_NOT_MET)


def _number_or_file(text: str | None) -> float | str | None:
    try:
        return text and float(text)
    except ValueError:
        return text
