"""The `assess` command."""

import typer

from atmrisk.cli import LIMIT_NOT_MET
from atmrisk.cli import options as opt
from atmrisk.cli.groups import Effort, Output, Reading, Subject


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
    given = dict(locals())
    from atmrisk.cli.running import run
    from atmrisk.schema.kinds.assess import AREA_VERDICT, RATE_VERDICT, VERDICT

    result = run("assess", **given)
    for gate, _ in (VERDICT, AREA_VERDICT, RATE_VERDICT):
        if gate.name in result and (result[gate.name] != "met").any():
            raise typer.Exit(LIMIT_NOT_MET)
