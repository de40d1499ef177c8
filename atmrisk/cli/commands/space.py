"""The `space` command."""

from functools import partial
from typing import TYPE_CHECKING

import atmrisk
from atmrisk.cli import options as opt
from atmrisk.cli.groups import Effort, Output, Reading, Subject

if TYPE_CHECKING:
    import xarray as xr

    from atmrisk.cli.folder import Folder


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
    given = dict(locals())
    from atmrisk.cli.running import run

    run("space", write_more=_write_moved, **given)


def _write_moved(result: "xr.Dataset", folder: "Folder") -> None:
    """Writes the moved scenario of each solved target."""
    from atmrisk.cli.console import tell
    from atmrisk.formats.scenario.writer import write_scenario

    is_solved = result["outcome"].values == "solved"
    for target in result["target"].values[is_solved]:
        name = "moved.toml" if result.sizes["target"] == 1 else f"moved-{target:g}.toml"
        write = partial(write_scenario, atmrisk.moved(result, target))
        tell(f"Moved scenario: {folder.write_with(name, write)}")
