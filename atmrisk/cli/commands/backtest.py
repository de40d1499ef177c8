"""The `backtest` command."""

from atmrisk.cli import options as opt
from atmrisk.cli.groups import Output, Reading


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
    given = dict(locals())
    from atmrisk.cli.running import refuse_a_mitigation, run

    refuse_a_mitigation("backtest", reading)
    run("backtest", has_map=False, **given)
