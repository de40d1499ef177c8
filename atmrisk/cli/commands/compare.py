"""The `compare` command."""

from atmrisk.cli import options as opt
from atmrisk.cli.groups import Effort, Output, Reading, Subject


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
    given = dict(locals())
    from atmrisk.cli.running import run

    run("compare", **given)
