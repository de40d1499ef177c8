"""The `contain` command."""

from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any

from atmrisk.cli import options as opt
from atmrisk.cli.groups import Output, Reading

if TYPE_CHECKING:
    import xarray as xr

    from atmrisk.cli.folder import Folder


def contain(
    files: opt.Files,
    target: opt.Targets = None,
    per: opt.Per = None,
    aircraft: opt.Contained = None,
    zone: opt.PairZone = None,
    geoid_height: opt.GeoidHeight = None,
    take_off: opt.TakeOff = None,
    reading: Reading = Reading(),
    precision: opt.Precision = 0.05,
    time_limit: opt.TimeLimit = None,
    seed: opt.Seed = None,
    workers: opt.Workers = None,
    scheduler: opt.Scheduler = None,
    output: Output = Output(),
) -> None:
    """Size the volume around each flight's plan, which it leaves with at most a probability."""
    given: dict[str, Any] = dict(locals()) | {"targets": target, "per": per or "flight"}
    from atmrisk.cli.running import run

    del given["target"]
    run("contain", **given, write_more=_write_the_volumes)


def _write_the_volumes(result: "xr.Dataset", folder: "Folder") -> None:
    from atmrisk.cli.console import tell
    from atmrisk.report.volumes.files import files_of, untimely

    for name, content in files_of(result).items():
        tell(f"Volumes: {folder.write(name, content)}")
        if name == "intents.json":
            for text in untimely(result, datetime.now(UTC)):
                tell(f"Warning: {text}.")
