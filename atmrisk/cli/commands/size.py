"""The `size` command."""

from atmrisk.cli import options as opt
from atmrisk.cli.groups import Effort, Output, Reading, Subject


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
    given = dict(locals())
    from atmrisk.cli.running import run

    run("size", **given)
